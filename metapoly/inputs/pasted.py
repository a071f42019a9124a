"""A table as it comes from the clipboard: from a spreadsheet with tabs, or from a PDF without."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from metapoly.errors import refusal
from metapoly.inputs import limits
from metapoly.inputs.ratios import REFERENCE
from metapoly.inputs.sheets.vocabulary import stems
from metapoly.inputs.tree import squash
from metapoly.inputs.values import is_missing
from metapoly.wording import join, quote

_NUMBER = r"[-−–+]?(?:\d+(?:[.,·]\d+)*|\.\d+)%?"
_NOTHING = r"(?i:ref(?:erence|erent)?\.?|NA|NR|[-–—])"
_BRACKET = rf"[(\[](?:[^A-Za-z()\[\]]|to)*[)\]]|\({_NOTHING}\)"
_CELL = rf"{_NUMBER}(?: *(?:/|±|\+/-) *{_NUMBER})?(?: *(?:{_BRACKET}))?[*†‡]*|{_NOTHING}"
_ROW_END = re.compile(rf"(?:^| )({_CELL}) *$")
# Within a cell, a dash that follows a digit separates the ends of an interval.
_PART = re.compile(r"(?:(?<![\d%])(?<![\d%] )[-−–+])?(?:\d+(?:[.,·]\d+)*|\.\d+)%?")
_TOTAL = re.compile(r"(?i)(grand )?(totals?|all|overall|sum)( \W.*| n| sample| participants)?")
_SIZED = re.compile(r"([^\t()]*?)\s*\(\s*[nN]\s*=\s*([\d.,]+)\s*\)")  # a group and its size
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_LONGEST = 50_000  # characters


class Pasted(NamedTuple):
    """The `header` has a name for each column of `cells`, or is empty. So have the `labels`."""

    header: list[str]
    labels: list[str]
    cells: list[list[str]]
    remarks: list[str]


def _is_cell(text: str) -> bool:
    return not text or bool(re.fullmatch(_CELL, text))


def _has_numbers(row: Sequence[str]) -> bool:
    cells = row if _is_cell(row[0]) else row[1:]
    return all(map(_is_cell, cells)) and bool(_PART.search("".join(cells)))


def _split(line: str) -> list[str]:
    """Without tabs, the numbers at the line's end are its cells, and the rest is its label."""
    if "\t" in line:
        return [cell.strip() for cell in line.split("\t")]
    line, cells = line.strip(), list[str]()
    while found := _ROW_END.search(line):
        line, cells = line[: found.start()].rstrip(), [found[1], *cells]
    return [line, *cells] if line else cells


def _rows(lines: Sequence[list[str]]) -> tuple[list[str], list[list[str]]]:
    """Labels and cells. Rows are cut to one width, since a label may end in a number."""
    widths = [len(row) - (not _is_cell(row[0])) for row in lines]
    width = min(widths) if max(widths) - min(widths) == 1 else max(widths)
    if any(len(row) > width for row in lines) and all(len(row) >= width for row in lines):
        return [" ".join(row[:-width]) for row in lines], [row[-width:] for row in lines]
    labels = [row[0] if not _is_cell(row[0]) else "" for row in lines]
    cells = [row[bool(label) :] for label, row in zip(labels, lines, strict=True)]
    return labels, [row + [""] * (max(widths) - len(row)) for row in cells]


def _header(line: str, width: int) -> list[str]:
    for separator in ("\t", " {2,}", " "):
        if len(names := re.split(separator, line.strip(" "))) in (width, width + 1):
            return [name.strip() for name in names[-width:]]
    return []


def read_pasted(text: str) -> Pasted:
    """The table in `text`, without any row or column of totals.

    >>> read_pasted("No Yes\\nGrade 1 12 (40%) 18 (60%)\\nNever 20 5\\nTotal 32 23").cells
    [['12 (40%)', '18 (60%)'], ['20', '5']]
    """
    lines = [line.replace("\u00a0", " ") for line in text.splitlines() if line.strip()]
    if len(text) > _LONGEST or len(lines) > limits.CATEGORIES + 2 or any(x[2_000:] for x in lines):
        raise limits.too_many_categories()
    split = [_split(line) for line in lines]
    body = [at for at, row in enumerate(split) if _has_numbers(row)]
    if body[1:] and "\t" in lines[body[0]] and not split[body[0]][0] and split[body[1]][0]:
        body = body[1:]  # an empty corner, and then columns that are named by numbers
    if not body:
        fix = "Copy the rows of a table, with or without their labels."
        raise refusal("There are no numbers in what was pasted.", fix)
    labels, cells = _rows([split[at] for at in body])
    header = _header(lines[body[0] - 1], len(cells[0])) if body[0] else []
    if body[0] and len(sizes := _SIZED.findall(lines[body[0] - 1])) == len(cells[0]) > 1:
        header = [name.strip() for name, _ in sizes]
        labels, cells = ["n", *labels], [[n for _, n in sizes], *cells]
    if not any(labels) and header and len(cells[0]) > 2 and not split[body[0] - 1][0]:
        header, labels, cells = header[1:], [x[0] for x in cells], [x[1:] for x in cells]
    rows = [at for at, label in enumerate(labels) if not _TOTAL.fullmatch(label)]
    remarks = ["The row of totals was left out."] if len(rows) < len(labels) else []
    if unread := [x for at, x in enumerate(lines) if at > body[0] and at not in body]:
        remarks.append(f"{join((quote(x.strip()) for x in unread), most=3)} could not be read.")
    kept = [cells[at] for at in rows]
    return Pasted(header, [labels[at] for at in rows] if any(labels) else [], kept, remarks)


def _parts(cell: str) -> list[str]:
    if REFERENCE.fullmatch(cell):
        return ["1"]
    return [""] if is_missing(cell) else _PART.findall(re.sub(r",(?= )|,(?=\d+\.)", " ", cell))


def as_grid(pasted: Pasted) -> Pasted:
    """For a table of counts or shares: one number in each cell, and no column of totals."""
    header, labels, cells, remarks = pasted
    if labels[:1] == ["n"] and labels[1:]:
        labels, cells = labels[1:], cells[1:]
    if header and _TOTAL.fullmatch(header[-1]):
        header, cells = header[:-1], [row[:-1] for row in cells]
        remarks = [*remarks, "The column of totals was left out."]
    if any(_parts(cell)[1:] for row in cells for cell in row):
        remarks = [*remarks, "Only the first number in each cell was taken."]
    firsts = [["".join(_parts(cell)[:1]) for cell in row] for row in cells]
    return Pasted(header, labels, [*map(_whole, firsts)], remarks)


def _whole(cells: list[str]) -> list[str]:
    """Among whole numbers, a comma can only mark thousands."""
    joined = [cell.replace(",", "") if _THOUSANDS.fullmatch(cell) else cell for cell in cells]
    return joined if all(map(str.isdigit, joined)) else cells


def _quantities(name: str) -> list[str]:
    """Those that a name such as 'Mean (SD)' stands for; none if any word is unknown."""
    found = [stems().get(squash(word)) for word in re.split(r"[(±/]", name) if squash(word)]
    return [each.role for each in found if each] if all(found) else []


def as_columns(pasted: Pasted, room: int) -> Pasted:
    """For numbers by category, which have `room` for so many in a row.

    A cell such as '8.8 ± 4.2' is split. The header is then of quantities, if all of it is known.
    """
    header, labels, cells, remarks = pasted
    is_across = len(cells) == 1 and len(cells[0]) > 1 and all(_parts(x)[1:] for x in cells[0])
    if is_across:  # one outcome, with the groups across the top and no sizes
        labels, cells = ["n", ""], [[""] * len(cells[0]), *cells]
    if labels[:1] == ["n"] and labels[2:] and not all(map(_quantities, labels)):
        raise refusal("Several outcomes were pasted.", "Copy the heading and one outcome's row.")
    if labels[:1] == ["n"] or (labels and all(map(_quantities, labels))):
        header, labels, cells = labels, header, [list(row) for row in zip(*cells, strict=True)]
    names = [_quantities(name) for name in header]
    split = [[_parts(re.sub(r"\([^(]*%\)", "", cell)) for cell in row] for row in cells]
    widths = [max(map(len, column)) for column in zip(*split, strict=True)]
    known = [*map(len, names)] == widths
    if not known and widths[-1:] == [1] and widths.count(1) == 1 and widths[1:]:
        # In 'mean ± SD n', the one number that stands alone is the size, which comes first.
        widths, split = [1, *widths[:-1]], [[row[-1], *row[:-1]] for row in split]
    rows = [
        [x for parts, w in zip(row, widths, strict=True) for x in [*parts, *[""] * w][:w]]
        for row in split
    ]
    if rows:  # a column of sizes may have commas for thousands
        rows = [
            [*row] for row in zip(*(_whole([*x]) for x in zip(*rows, strict=True)), strict=True)
        ]
    if not known and sum(widths) > room:
        remarks = [*remarks, f"Only the first {room} of {sum(widths)} numbers in a row were taken."]
    return Pasted([x for some in names for x in some] if known else [], labels, rows, remarks)
