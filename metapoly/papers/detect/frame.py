"""Where a table's headings and labels end and its numbers begin, and where it starts afresh."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from metapoly.inputs.printed import PrintedNumbers, is_blank, read_cell
from metapoly.papers.printed_table import PrintedCell, PrintedTable
from metapoly.papers.words import TIME, read_label

_MOST_HEADING_ROWS = 8


def numbers_of(cell: PrintedCell) -> PrintedNumbers | None:
    """Return a cell's numbers, unless they are those of a neighbour that spans it."""
    return None if cell.is_copy else read_cell(cell.text)


def _is_value(cell: PrintedCell) -> bool:
    """Return whether a cell has numbers that could not be a label, as '<25' or '18–29' could."""
    numbers = numbers_of(cell)
    return bool(numbers and (numbers.first or numbers.fraction) and not numbers.bound)


def _has_words(cell: PrintedCell) -> bool:
    return not (
        cell.is_copy
        or is_blank(cell.text)
        or read_cell(cell.text)
        or re.fullmatch(r"(?i)\W*(n\.?s\.?)?\W*", cell.text)
    )


def _counts_up(cells: Sequence[PrintedCell]) -> bool:
    """Return whether the cells are 1, 2, 3 and so on, or start at 0, as names may."""
    texts = [
        x.text.strip("().+≥> ") for x in cells if x.text and not x.is_copy and not _has_words(x)
    ]
    return len(texts) > 1 and any(
        texts == [str(x + start) for x in range(len(texts))] for start in (0, 1)
    )


def label_columns(table: PrintedTable) -> int:
    """Return how many columns at the left name the rows."""
    body = table.cells[table.heading_rows or 1 :] or table.cells
    body = [row for row in body if any(map(_is_value, row))]
    for at, column in enumerate(zip(*body, strict=True)):
        filled = [cell for cell in column if not (cell.is_copy or is_blank(cell.text))]
        is_numbering = (
            not at
            and len(body[0]) > 2
            and (_counts_up(column) or all(_has_words(row[1]) for row in body if row[0].text))
        )
        is_numbering = is_numbering or (not at and bool(TIME.search(table.cells[0][0].text)))
        if sum(map(_is_value, filled)) > len(filled) * 0.6 and not is_numbering:
            # In a matrix the first columns are nearly empty, and they are no labels.
            return next((x for x in range(at, 0, -1) if any(row[x - 1].text for row in body)), 0)
    return 1


def _is_heading(row: Sequence[PrintedCell], labels: int, marked: bool, is_first: bool) -> bool:
    """Return whether a row at the top is a heading. The file may have `marked` it as one."""
    values, words = sum(map(_is_value, row[labels:])), sum(map(_has_words, row[labels:]))
    if _counts_up(row[labels:]) or (values and values < words):
        return True
    if values:
        simple = all(
            x.first.isdigit() and not x.second
            for x in map(numbers_of, row[labels:])
            if x and x.first
        )
        name = read_label(row[0].text) if labels else read_label("")
        is_sizes = name.holds and not name.name
        return simple and not is_sizes and (marked or (is_first and labels > 0 and not row[0].text))
    own = [cell for cell in row[labels:] if cell.text and cell.text != row[0].text]
    is_p = row[0].text and len(own) == 1 and not words and not is_first
    return marked or not any(cell.text for cell in row) or (bool(own) and not is_p)


def _spans_all(row: Sequence[PrintedCell], labels: int) -> bool:
    return (
        len(row) > labels + 1
        and len({cell.text for cell in row[labels:]}) == 1
        and _has_words(row[labels])
        and not row[0].text
    )


def heading_rows(table: PrintedTable, labels: int) -> int:
    """Return how many rows at the top name the columns."""
    for at, row in enumerate(table.cells[:_MOST_HEADING_ROWS]):
        is_title = not at and len({cell.text for cell in row} - {""}) == 1 and table.cells[2:]
        is_title = is_title and _is_heading(table.cells[1], labels, False, False)
        # A heading over all the columns is the first of its kind, if there are more further down.
        is_first_section = (
            at > 0
            and _spans_all(row, labels)
            and read_label(row[-1].text).name
            and any(_spans_all(x, labels) for x in table.cells[at + 2 :])
            and len(_names(table.cells[at - 1], labels)) > 1
        )
        if is_first_section or not (
            is_title or _is_heading(row, labels, at < table.heading_rows, not at)
        ):
            return at
    return min(len(table.cells), table.heading_rows)


def _names(row: Sequence[PrintedCell], labels: int) -> list[str]:
    return [cell.text for cell in row[labels:] if cell.text and not cell.is_copy]


def _starts(row: Sequence[PrintedCell], labels: int) -> set[int]:
    return {at for at, cell in enumerate(row) if at >= labels and cell.text and not cell.is_copy}


def _is_new_heading(
    row: Sequence[PrintedCell], top: Sequence[Sequence[PrintedCell]], labels: int
) -> bool:
    """Return whether a row among the numbers heads the columns, as one of those at the `top` does."""
    words = [
        cell
        for cell in row[labels:]
        if _has_words(cell) and re.search(r"[^\W\d]", cell.text[:60]) and len(cell.text) < 60
    ]
    if not words or any(map(_is_value, row[labels:])):
        return False
    if len(words) > 1:
        return True
    spans = (cell.columns for old in top for cell in old[labels : labels + 1] if cell.columns > 1)
    return words[0] is row[labels] and not row[0].text and words[0].columns in spans


def _only_statistics(row: Sequence[PrintedCell], labels: int) -> bool:
    found = [*map(read_label, _names(row, labels))]
    return sum(bool(x.holds and not x.name) for x in found) > len(found) / 2


def _renewed(
    top: list[list[PrintedCell]], new: list[list[PrintedCell]], labels: int
) -> list[list[PrintedCell]]:
    """Return the headings once each `new` row has taken the place of the one most like it."""
    kept = [*top]
    for row in new:
        kind, starts = _only_statistics(row, labels), _starts(row, labels)
        alike = [x for x in kept if _only_statistics(x, labels) == kind]
        old = min(alike, key=lambda x: len(_starts(x, labels) ^ starts), default=None)
        kept = [x for x in kept if x is not old]
        if not kind:  # other groups have other sizes
            kept = [
                x
                for x in kept
                if any(read_label(y).name or read_label(y).holds for y in _names(x, labels))
            ]
    return sorted(
        [*kept, *new],
        key=lambda row: sum(x.rows == 1 and not x.is_copy and bool(x.text) for x in row[labels:]),
    )


def panels(table: PrintedTable) -> Iterator[PrintedTable]:
    """Yield the table, or its parts if the columns get other headings on the way down."""
    labels = label_columns(table)
    start = heading_rows(table, labels)
    top, at, part = table.cells[:start], start, 1
    while top and at < len(table.cells) and part < 26:
        end = at
        while end < len(table.cells) and _is_new_heading(table.cells[end], top, labels):
            end += 1
        new = [
            x
            for x in table.cells[at:end]
            if _names(x, labels) not in [_names(y, labels) for y in top]
        ]
        has_numbers = (
            any(_is_value(x) for row in rows for x in row[labels:])
            for rows in (table.cells[start:at], table.cells[end : end + 3])
        )
        if new and all(has_numbers):
            yield _part(table, top, table.cells[start:at], part)
            top, start, part = _renewed(top, new, labels), end, part + 1
        at = max(end, at + 1)
    yield _part(table, top, table.cells[start:], part) if part > 1 else table


def _part(
    table: PrintedTable, top: list[list[PrintedCell]], body: list[list[PrintedCell]], part: int
) -> PrintedTable:
    label = f"{table.label} (part {part})".strip() if part > 1 else table.label
    return replace(table, label=label, cells=[*top, *body], heading_rows=len(top))
