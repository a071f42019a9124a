"""Where a table's headings and labels end and its numbers begin."""

import re
from collections.abc import Sequence

from metapoly.inputs.printed import is_blank, read_cell
from metapoly.papers.printed_table import PrintedCell, PrintedTable
from metapoly.papers.words import TIME, read_label

_MOST_HEADING_ROWS = 8


def is_value(cell: PrintedCell) -> bool:
    """Return whether a cell has numbers that could not be a label."""
    numbers = cell.numbers
    return bool(numbers and numbers.is_value)


def has_words(cell: PrintedCell) -> bool:
    """Return whether a cell has text of its own that is no number, dash or 'ns'."""
    return not (
        cell.is_copy
        or is_blank(cell.text)
        or read_cell(cell.text)
        or re.fullmatch(r"(?i)\W*(n\.?s\.?)?\W*", cell.text)
    )


def _counts_up(cells: Sequence[PrintedCell]) -> bool:
    """Return whether the cells are 1, 2, 3 and so on, or start at 0, as names may."""
    texts = [
        x.text.strip("().+≥> ") for x in cells if x.text and not x.is_copy and not has_words(x)
    ]
    return len(texts) > 1 and any(
        texts == [str(x + start) for x in range(len(texts))] for start in (0, 1)
    )


def _numbers_the_rows(table: PrintedTable, body: Sequence[Sequence[PrintedCell]]) -> bool:
    """Return whether the first column's numbers only count the rows, or give their times."""
    stand_before_words = all(has_words(row[1]) for row in body if row[0].text and row[1:])
    counts = len(body[0]) > 2 and (_counts_up([row[0] for row in body]) or stand_before_words)
    return counts or bool(TIME.search(table.cells[0][0].text))


def label_columns(table: PrintedTable) -> int:
    """Return how many columns at the left name the rows."""
    body = table.cells[table.heading_rows or 1 :] or table.cells
    body = [row for row in body if any(map(is_value, row))]
    for at, column in enumerate(zip(*body, strict=True)):
        filled = [cell for cell in column if not (cell.is_copy or is_blank(cell.text))]
        has_values = sum(map(is_value, filled)) > len(filled) * 0.6
        if has_values and (at or not _numbers_the_rows(table, body)):
            # In a matrix the first columns are nearly empty, and they are no labels.
            return next((x for x in range(at, 0, -1) if any(row[x - 1].text for row in body)), 0)
    return 1


def _is_heading(row: Sequence[PrintedCell], labels: int, marked: bool, is_first: bool) -> bool:
    """Return whether a row at the top is a heading. The file may have `marked` it as one."""
    cells, corner = row[labels:], row[0].text
    values, words = sum(map(is_value, cells)), sum(map(has_words, cells))
    if _counts_up(cells) or 0 < values < words:
        return True
    if values:  # whole numbers may name the columns, unless their row is called 'n' or the like
        numbers = (x for cell in cells if (x := cell.numbers) and x.first)
        are_names = all(x.first.isdigit() and not x.second for x in numbers)
        label = read_label(corner if labels else "")
        is_set_apart = marked or (is_first and labels > 0 and not corner)
        return are_names and is_set_apart and not (label.holds and not label.name)
    own = [cell for cell in cells if cell.text and cell.text != corner]
    has_only_p = corner and len(own) == 1 and not words and not is_first
    return marked or not any(cell.text for cell in row) or (bool(own) and not has_only_p)


def _spans_all(row: Sequence[PrintedCell], labels: int) -> bool:
    return (
        len(row) > labels + 1
        and len({cell.text for cell in row[labels:]}) == 1
        and has_words(row[labels])
        and not row[0].text
    )


def _is_title(table: PrintedTable, labels: int) -> bool:
    """Return whether the first row is a title, with the headings under it."""
    is_one_text = len({cell.text for cell in table.cells[0]} - {""}) == 1
    return (
        is_one_text and len(table.cells) > 2 and _is_heading(table.cells[1], labels, False, False)
    )


def _starts_sections(table: PrintedTable, at: int, labels: int) -> bool:
    """Return whether a heading over all the columns is the first of several down the table."""
    row, above = table.cells[at], table.cells[at - 1]
    if not (at and _spans_all(row, labels) and read_label(row[-1].text).name):
        return False
    return len(names_in(above, labels)) > 1 and any(
        _spans_all(x, labels) for x in table.cells[at + 2 :]
    )


def heading_rows(table: PrintedTable, labels: int) -> int:
    """Return how many rows at the top name the columns."""
    for at, row in enumerate(table.cells[:_MOST_HEADING_ROWS]):
        is_heading = _is_heading(row, labels, at < table.heading_rows, not at)
        if _starts_sections(table, at, labels) or not (
            is_heading or (not at and _is_title(table, labels))
        ):
            return at
    return min(len(table.cells), table.heading_rows)


def names_in(row: Sequence[PrintedCell], labels: int) -> list[str]:
    """Return the texts in a row after its `labels`, each spanning one once."""
    return [cell.text for cell in row[labels:] if cell.text and not cell.is_copy]
