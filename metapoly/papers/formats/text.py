"""A table as it comes from the clipboard: with tabs or commas between its cells, or only spaces."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from metapoly.inputs.printed import PrintedNumbers, is_blank, read_cell
from metapoly.papers.printed_table import (
    CAPTION,
    PrintedPaper,
    captioned,
    cell_of,
    fill_grid,
    tidy,
)

_MOST_WORDS = 9  # in one cell, as in '1.30 (95% CI 0.88 to 1.93)'
_SIZE_END = re.compile(r"(?i)(?<=\d\))\s+|(?<=[\s(]n = \d\d)\s+(?=\D)")
_STATISTICS = ("SD", "SE", "OR", "HR", "RR")
_TAILS = re.compile(r"\(.*|\[.*|[±=/+-]|[\d<>≤≥].*|SD|SE|CI|IQR|OR|HR|RR|[Vv]alue|[Tt]rend")


def _is_one_cell(words: Sequence[str]) -> bool:
    """Return whether these words make one cell. Bare numbers side by side are separate cells."""
    text = " ".join(words)
    if text.count("(") + text.count("[") != text.count(")") + text.count("]"):
        return False
    bare = re.sub(r"[(\[].*?[)\]]", "()", text)
    if re.search(r"[\d%)*]\s+[-−–<>+]?[\d.]", bare) or re.match(r"[-−–] ", bare):
        return False
    return bool(read_cell(text)) or (len(words) == 1 and (is_blank(text) or text.upper() == "NS"))


def _split(line: str) -> tuple[str, list[str]]:
    """Return a line's label, and the cells that follow it to the end of the line."""
    words = line.split()
    cells: dict[int, list[str]] = {len(words): []}  # from each word on, if the rest is all cells
    for start in reversed(range(len(words))):
        for end in range(min(start + _MOST_WORDS, len(words)), start, -1):
            if end in cells and _is_one_cell(words[start:end]):
                cells[start] = [" ".join(words[start:end]), *cells[end]]
                break
    return " ".join(words[: min(cells)]), cells[min(cells)]


def _by_capitals(line: str) -> list[str]:
    """Return a line's headings, if each starts with a capital, or is one such as 'p' or 'n'."""
    found: list[str] = []
    for word in re.findall(r"\([^()]*\)\S*|\S+", line):
        could_start = word[0].isupper() or word in ("p", "n", "%") or word.startswith("p-")
        is_own_column = word in _STATISTICS and found[-1:] in (["Mean"], ["N"], ["n"])
        if not found or is_own_column or (could_start and not _TAILS.fullmatch(word)):
            found.append(word)
        else:
            found[-1] += f" {word}"
    return found


def _heading_row(line: str, width: int, is_labelled: bool) -> list[str]:
    """Return a line of headings, split in the surest way that gives one for each column."""
    line = line.strip()
    for cells in (
        re.split(r"\s{2,}", line),
        _SIZE_END.split(line),
        _by_capitals(line),
        line.split(),
    ):
        if len(cells) in (width, width + is_labelled):
            return [""] * (width + 1 - len(cells)) + cells
    return [tidy(line)]


def _with_thousands(cells: Sequence[str]) -> list[str]:
    joined = re.sub(r"(?<![^\t])(\d{1,2})\t(\d{3})(?![\d.])", r"\1 \2", "\t".join(cells))
    return joined.split("\t")


def _width(rows: Sequence[tuple[str, list[str]]]) -> int:
    """Return how many cells the rows have. A number at the end of a label is not one of them."""
    counts = Counter(len(cells) for _, cells in rows if cells)
    labels = [label for label, cells in rows if cells]
    usual = min(counts, key=lambda width: (-counts[width], width))
    if len(labels) > 1 and len({*labels}) == 1 and labels[0] and usual > 2:
        return usual - 1  # as in Grade 1, Grade 2
    with_p = [
        x for _, x in rows if len(x) == usual + 1 and re.fullmatch(r"[<>]? ?0?[.,]\d+\W*|NS", x[-1])
    ]
    return usual + bool(with_p)


def _has_data(cells: Sequence[str]) -> bool:
    return any(x and (x.first or x.fraction) and not x.size for x in map(read_cell, cells))


def _untabbed(lines: Sequence[str]) -> list[list[str]]:
    rows = [_split(line[:1_000]) for line in lines]
    rows = [row if _has_data(row[1]) else (tidy(x), []) for row, x in zip(rows, lines, strict=True)]
    if (start := next((at for at, (_, cells) in enumerate(rows) if cells), None)) is None:
        return []
    body = rows[start:]
    # With more cells than the headings have words, some spaces must mark thousands.
    joined = [(label, _with_thousands(cells) if cells else []) for label, cells in body]
    is_even = len({len(cells) for _, cells in joined if cells}) == 1
    body = joined if start and is_even and _width(body) > len(lines[0].split()) else body
    width = _width(body)
    grid = [[" ".join([label, *cells[:-width]]).strip(), *cells[-width:]] for label, cells in body]
    is_labelled = any(row[0] for row in grid)
    top = [_heading_row(line, width, is_labelled) for line in lines[:start]]
    return [row[1:] if row[1:] and not is_labelled else row for row in (*top, *grid)]


def _delimited(lines: Sequence[str]) -> list[list[str]]:
    """Return the rows, if every line has the same few cells between commas, semicolons or bars."""
    lines = [x[:2_000] for x in lines if not re.fullmatch(r"[-|: ]+", x)]  # Markdown's rule
    for mark in "|;,":
        rows = [
            *csv.reader(
                (line.strip().strip("|") if mark == "|" else line for line in lines), delimiter=mark
            )
        ]
        grid = [row for row in rows if len(row) == max(map(len, rows)) > 2]
        is_whole = all(x.count("(") == x.count(")") for row in grid for x in row)
        has_cells = sum(_has_data(row[1:]) for row in grid) >= len(grid) / 2
        if (
            len(grid) > max(1, 0.7 * len(rows))
            and is_whole
            and has_cells
            and not _has_data(grid[0][:1])
        ):
            return rows
    return []


def _with_corner(rows: list[list[str]]) -> list[list[str]]:
    # Selecting a table often starts after its empty corner.
    if rows[1:] and len(rows[0]) == min(map(len, rows[1:])) - 1 > 1 and rows[0][0].strip():
        has_labels = not read_cell(rows[1][0])
        rows[0] = [""] * has_labels + rows[0]
    return rows


def read_text(text: str) -> PrintedPaper:
    """Return the table in pasted text, with any caption above it and any notes below.

    >>> table = read_text("No Yes\\nGrade 1 12 (40%) 18 (60%)\\nGrade 2 20 5").tables[0]
    >>> [cell.text for cell in table.cells[1]]
    ['Grade 1', '12 (40%)', '18 (60%)']
    """
    lines = [line for line in text.splitlines() if line.strip(" \t`")]
    if sum("\t" in line.strip() for line in lines) > len(lines) / 3:
        rows = _tabbed(lines)
    else:
        rows = _delimited(lines) or _spaced(lines)
    # Lines of one cell above the table are its caption, and those below it its notes.
    full = [at for at, row in enumerate(rows) if len(row) > 1] or [0, -1]
    above, below = (
        tidy(" ".join(row[0] for row in x)) for x in (rows[: full[0]], rows[full[-1] + 1 :])
    )
    table = captioned(above)
    table.notes, rows = below[:5_000], _with_corner(rows[full[0] : full[-1] + 1])
    cells = ([cell_of(x, indent=len(x) - len(x.lstrip(" ")) > 1) for x in row] for row in rows)
    fill_grid(table, cells)
    return PrintedPaper([table] if table.cells or table.problem else [])


def _tabbed(lines: Sequence[str]) -> list[list[str]]:
    """A spreadsheet puts quotes round a cell that has several lines."""
    with suppress(csv.Error):
        return [*csv.reader((f"{line}\n" for line in lines), delimiter="\t", strict=True)]
    return [line.split("\t") for line in lines]


def _spaced(lines: Sequence[str]) -> list[list[str]]:
    """Return the rows of text as a PDF viewer copies it, with a row for its caption and notes."""
    start, end = bool(lines and CAPTION.match(lines[0].strip())), len(lines)
    while end > start and _is_note(lines[end - 1]):
        end -= 1
    return [
        *([x] for x in lines[:start]),
        *_untabbed(lines[start:end]),
        *([x] for x in lines[end:]),
    ]


def _is_note(line: str) -> bool:
    label, cells = _split(line[:1_000])
    first = read_cell(cells[0]) if cells else None
    return not cells or bool(re.search(r"(?i)\bp ?[<=]?$", label) or (first and first.p))


def bare_numbers(text: str) -> list[list[PrintedNumbers]]:
    """Return the rows of pasted text that has only cells of numbers, or none if it has words."""
    rows = []
    for line in filter(str.strip, text[:50_000].splitlines()):
        label, cells = ("", line.split("\t")) if "\t" in line else _split(line[:1_000])
        found = [PrintedNumbers() if is_blank(cell) else read_cell(cell) for cell in cells]
        if label or None in found:
            return []
        rows.append([cell for cell in found if cell is not None])
    return rows
