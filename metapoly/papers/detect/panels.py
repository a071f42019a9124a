"""A table whose columns get other headings on the way down is several tables."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from metapoly.papers.detect.frame import has_words, heading_rows, is_value, label_columns, names_in
from metapoly.papers.printed_table import PrintedCell, PrintedTable
from metapoly.papers.words import TEST_RESULT, read_label


def _starts(row: Sequence[PrintedCell], labels: int) -> set[int]:
    return {at for at, cell in enumerate(row) if at >= labels and cell.text and not cell.is_copy}


def _is_new_heading(
    row: Sequence[PrintedCell], top: Sequence[Sequence[PrintedCell]], labels: int
) -> bool:
    """Return whether a row among the numbers heads the columns, as those at the `top` do."""
    words = [
        cell
        for cell in row[labels:]
        if has_words(cell) and re.search(r"[^\W\d]", cell.text[:60]) and len(cell.text) < 60
    ]
    if all(TEST_RESULT.match(cell.text) for cell in words) or any(map(is_value, row[labels:])):
        return False
    if len(words) > 1:
        return True
    spans = (cell.columns for old in top for cell in old[labels : labels + 1] if cell.columns > 1)
    return words[0] is row[labels] and not row[0].text and words[0].columns in spans


def _only_statistics(row: Sequence[PrintedCell], labels: int) -> bool:
    found = [*map(read_label, names_in(row, labels))]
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
                if any(read_label(y).name or read_label(y).holds for y in names_in(x, labels))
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
            if names_in(x, labels) not in [names_in(y, labels) for y in top]
        ]
        has_numbers = (
            any(is_value(x) for row in rows for x in row[labels:])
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
