"""The labels of each row and column, from the outermost heading to the line's own."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from metapoly.inputs.printed import PrintedNumbers, read_cell
from metapoly.papers.printed_table import PrintedCell, PrintedTable
from metapoly.papers.words import LIMITS, P_VALUE, TEST, TIME, read_label

Texts = list[str]  # one for each level of heading


def _stretches(inner: Texts) -> list[list[int]]:
    """Return the runs of columns in which a pattern of headings, such as T1 T2 T3, repeats."""
    names = [read_label(text).name or " ".join(sorted(read_label(text).holds)) for text in inner]
    repeated = [at for at, name in enumerate(names) if name and names.count(name) > 1]
    found: list[list[int]] = []
    for at in repeated:
        if names[at] == names[repeated[0]]:
            found.append([])
        found[-1].append(at)
    return found if all(len(run) > 1 for run in found) else []


def _spread(outer: Sequence[PrintedCell], inner: Texts) -> Texts:
    """Return a row of headings with each put over all the columns that it is meant for."""
    texts, stretches = [cell.text for cell in outer], _stretches(inner)
    inside = range(stretches[0][0], stretches[-1][-1] + 1) if stretches else range(0)
    starts = [at for at in inside if texts[at] and (at == inside[0] or texts[at] != texts[at - 1])]
    heads = [texts[at] for at in starts if not P_VALUE.search(read_label(texts[at]).name)]
    if len(heads) == len(stretches) > 1:
        for head, stretch in zip(heads, stretches, strict=True):
            for at in range(stretch[0], stretch[-1] + 1):
                texts[at] = head if texts[at] in ("", *heads) else texts[at]
    return texts


def _are_one(upper: Texts, lower: Texts) -> bool:
    """Return whether two rows of headings are the two lines of one, as 'Children' and '(6–12)'."""
    pairs = {
        (read_label(x).name, read_label(y).name)
        for x, y in zip(upper, lower, strict=True)
        if x != y
    }
    pairs = {pair for pair in pairs if all(pair)}
    return len(pairs) > 1 and len({x for x, _ in pairs}) == len(pairs) == len({y for _, y in pairs})


def column_labels(table: PrintedTable, heading_rows: int, label_columns: int) -> list[Texts]:
    """Return the headings over each column."""
    levels: list[Texts] = []
    inner: Texts = []
    for row in reversed(table.cells[:heading_rows]):
        cells = row[label_columns:]
        texts = _spread(cells, inner) if inner else [cell.text for cell in cells]
        if levels and _are_one(texts, lower := levels[0][label_columns:]):
            texts = [
                " ".join(dict.fromkeys(pair)).strip() for pair in zip(texts, lower, strict=True)
            ]
            del levels[0]
        if any(texts):
            levels.insert(0, [""] * label_columns + texts)
        if any(read_label(text)[:2] != read_label("")[:2] for text in texts):
            inner = [x if at == 0 or x != texts[at - 1] else "" for at, x in enumerate(texts)]
            inner = texts if len(levels) > 1 else inner
    found = [[level[at] for level in levels] for at in range(len(table.cells[0]))]
    for at in range(label_columns + 1, len(found) if levels else 0):
        before = [row[at - 1].numbers for row in table.cells[heading_rows:]]
        if _shares_heading(found[at - 1], found[at], [*filter(None, before)]):
            found[at] = found[at - 1]
    return found


def _shares_heading(before: Texts, own: Texts, cells_before: Sequence[PrintedNumbers]) -> bool:
    """Return whether a heading such as '95% CI' or 'n (%)' has two columns."""
    holds = read_label(before[-1]).holds
    names_two = len(holds) > 1 or bool(holds & LIMITS)
    has_both = any(cell.limits or (cell.first and cell.second) for cell in cells_before)
    return not own[-1] and {*own} <= {"", *before} and names_two and not has_both


def _is_section(row: Sequence[PrintedCell], data: Sequence[int]) -> bool:
    """Return whether a row has no numbers of its own but for tests, and so heads those below."""
    found = [row[at].numbers for at in data]
    if len(filled := [*filter(None, found)]) == 1 and len(data) > 2:
        return bool(filled[0].p or filled[0].bound)
    return not any(x and x._replace(p="") != PrintedNumbers() for x in found)


class _Heading(NamedTuple):
    text: str
    indent: float
    has_indented_rows: bool = False


class _Outline:
    """The headings that are in force, as a table is read from top to bottom."""

    def __init__(self) -> None:
        self.open: list[_Heading] = []
        self.run = 0  # headings since the last row of numbers

    def heading(self, text: str, indent: float) -> None:
        """A heading replaces the last one at its depth. Two in a row are one inside the other."""
        if self.run:
            newest = len(self.open) - self.run
            self.open = [x for at, x in enumerate(self.open) if x.indent < indent or at >= newest]
        else:
            self.open = [
                x
                for x in self.open
                if x.indent < indent or (x.indent == indent and not x.has_indented_rows)
            ]
            if self.open and self.open[-1].indent == indent:
                self.open.pop()
        self.open.append(_Heading(text, indent))
        self.run += 1

    def row(self, indent: float) -> Texts:
        """Return the headings over a row of numbers. One ends where the indent under it does."""
        while self.open and not self.run:
            if not (self.open[-1].has_indented_rows and indent <= self.open[-1].indent):
                break
            self.open.pop()
        if self.run and indent > self.open[-1].indent:
            self.open[-1] = self.open[-1]._replace(has_indented_rows=True)
        self.run = 0
        return [heading.text for heading in self.open[-2:]]


def _carried_labels(row: Sequence[PrintedCell], above: Texts, label_columns: int) -> Texts:
    """Return a row's labels. An empty one to the left of another goes on from the row above."""
    cells = row[:label_columns]
    texts = [
        "" if at and x.is_copy and x.text == cells[at - 1].text else x.text
        for at, x in enumerate(cells)
    ]
    first = next((at for at, text in enumerate(texts) if text), 0)
    return [*above[:first], *texts[first:]] if above else texts


def _data_columns(columns: Sequence[Texts], label_columns: int) -> list[int]:
    """Return the columns whose headings name no test or p value."""
    every, found = range(label_columns, len(columns)), []
    for at in every:
        name = " ".join(read_label(text).name for text in dict.fromkeys(columns[at])).strip()
        found += [] if P_VALUE.search(name) or TEST.search(name) else [at]
    return found or [*every]


def _section_heading(row: Sequence[PrintedCell], label: str) -> str:
    """Return the words of a row that has no numbers: its `label`, or its only text."""
    texts = [
        cell.text for cell in row if cell.text and not cell.is_copy and not read_cell(cell.text)
    ]
    return label or (texts[0] if len(texts) == 1 else "")


def row_labels(
    table: PrintedTable,
    heading_rows: int,
    label_columns: int,
    columns: Sequence[Texts],
    told: dict[int, str],
) -> tuple[list[Texts], set[int]]:
    """Return each row's two headings and own labels, and which rows are headings.

    `told` has the roles that the author gave, by row.
    """
    data = _data_columns(columns, label_columns)
    found, sections = [[""] * (2 + label_columns) for _ in table.cells], set()
    tops = [[row[at].text for row in table.cells[:heading_rows]] for at in range(label_columns)]
    corner = [next(filter(None, texts), "") for texts in tops]
    # A row with numbers may also head the indented rows below it, as their `parent`.
    outline, own, parent = _Outline(), list[str](), _Heading("", 0)
    for at, row in list(enumerate(table.cells))[heading_rows:]:
        first = next((x for x, cell in enumerate(row[:label_columns]) if cell.text), 0)
        indent = row[first].indent + (0 if own and own[0] else 100 * first)
        if told[at] == "heading" if at in told else _is_section(row, data):
            sections.add(at)
            if text := _section_heading(row, row[first].text):
                outline.heading(text, indent)
                own, parent, found[at][-1] = [], _Heading("", 0), text
            continue
        own = _carried_labels(row, own, label_columns)
        # A row with no label stays under whatever heading is open.
        heads = outline.row(indent if any(own) else 0 if outline.run else math.inf)
        if parent.text and indent > parent.indent and label_columns == 1:
            heads = [*heads, parent.text]
        elif any(own):
            parent = _Heading(own[-1], indent)
        pairs = zip(corner, own, strict=True)
        timed = [f"{top} {x}" if x.isdigit() and TIME.search(top) else x for top, x in pairs]
        found[at] = [*["", "", *heads][-2:], *timed]
    return found, sections


def own_labels(table: PrintedTable, heading_rows: int, label_columns: int) -> tuple[Texts, Texts]:
    """Return each row's innermost label as it is printed, and each column's."""

    def last(cells: Sequence[PrintedCell]) -> str:
        return next((cell.text for cell in reversed(cells) if cell.text), "")

    beside = [last(row[:label_columns]) for row in table.cells[heading_rows:]]
    columns = [*zip(*table.cells, strict=True)][label_columns:]
    over = [last(column[:heading_rows]) for column in columns]
    return [""] * heading_rows + beside, [""] * label_columns + over
