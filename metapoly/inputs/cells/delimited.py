"""CSV and its relatives."""

import csv
import re
from collections import Counter
from dataclasses import replace
from pathlib import PurePath
from typing import Literal

from metapoly.errors import InputError, refusal
from metapoly.inputs.cells.grid import Budget, Grid, Row
from metapoly.inputs.values import parse_number
from metapoly.notes import Note
from metapoly.wording import join

_DELIMITERS = ",;\t|"
_SAMPLE = 60_000  # characters from which the delimiter is judged


def read(text: str, budget: Budget, notes: list[Note]) -> Grid:
    delimiter = _find_delimiter(text)
    budget.spend(text.count(delimiter) + text.count("\n"))
    lines = text.split("\n")
    reader = csv.reader((x + "\n" for x in lines), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    number, start, stray = 0, 0, []
    shared: dict[str, str] = {}  # most cells repeat, and one copy of each saves much memory
    try:
        for cells in reader:
            record, start = lines[start : reader.line_num], reader.line_num
            found = [cells]
            if len(record) > 1 and _swallowed_rows(record, delimiter, start == len(lines)):
                found = [_split_alone(line, delimiter) for line in record]
                widths = {len(each) for each in found if each}
                if len(widths | {len(row) for _, row in rows[-1:]}) > 1:
                    raise csv.Error
                stray.append(number + 1)
            for each in found:
                number += 1
                if any(each := [shared.setdefault(cell, cell.strip()) for cell in each]):
                    rows.append((number, each))
    except csv.Error:
        raise _runs_on(budget, number + 1) from None
    if stray:
        name = PurePath(budget.place.file or "").name
        message = f"In {name}, a stray quotation mark in row {join(stray)} was taken as text."
        notes.append(Note("stray_quote", message))
    quoted = all(line.startswith('"') for line in lines if line)
    return Grid(_with_row_names(rows) if quoted or delimiter != "," else rows, budget.place, True)


def _runs_on(budget: Budget, row: int) -> InputError:
    return refusal(
        "A cell here runs on over the rows after it, or is far too long.",
        "Look for a quotation mark that is not closed.",
        replace(budget.place, line=row),
    )


def _split_alone(line: str, delimiter: str) -> list[str]:
    quoting: Literal[0, 3] = csv.QUOTE_NONE if line.count('"') % 2 else csv.QUOTE_MINIMAL
    return next(csv.reader([line], delimiter=delimiter, quoting=quoting, skipinitialspace=True), [])


def _swallowed_rows(lines: list[str], delimiter: str, at_end: bool) -> bool:
    """Whether a record's later lines are rows in their own right, not lines of a long cell."""
    first, *others = (_split_alone(line, delimiter) for line in lines)
    if at_end and "".join(lines).count('"') % 2:  # never closed
        return any(len(cells) > 1 for cells in others)

    def numbers(cells: list[str]) -> set[int]:
        return {at for at, cell in enumerate(cells) if parse_number(cell.strip()) is not None}

    usual = numbers(first)
    return any(
        len(cells) == len(first) and 2 * len(usual & numbers(cells)) >= max(len(usual), 1)
        for cells in others
    )


def _with_row_names(rows: list[Row]) -> list[Row]:
    """R's write.table starts each row with its name, and gives that column no heading."""
    if len(rows) < 2 or any(len(cells) != len(rows[0][1]) + 1 for _, cells in rows[1:]):
        return rows
    (number, names), *body = rows
    distinct = len({cells[0] for _, cells in body}) == len(body)
    return [(number, ["", *names]), *body] if distinct and any(c[-1] for _, c in body) else rows


def _find_delimiter(text: str) -> str:
    """The delimiter that splits the most lines alike, and then that leaves the most numbers whole.

    Decimal commas can be as regular as the semicolons between them.
    """
    if len(text) > _SAMPLE and "\n" not in text[:_SAMPLE]:
        return max(_DELIMITERS, key=text.count)
    sample = text[:_SAMPLE].split("\n")[:200]

    def score(delimiter: str) -> tuple[int, int, int]:
        try:
            rows = [row for row in csv.reader(sample, delimiter=delimiter) if len(row) > 1]
        except csv.Error:
            return 0, 0, 0
        if not rows:
            return 0, 0, 0
        ((usual, alike),) = Counter(map(len, rows)).most_common(1)
        cells = [cell.strip() for row in rows[:20] for cell in row]
        numbers = sum(parse_number(cell) is not None for cell in cells)
        # A header that is one short, for want of a name over R's row names, is no less regular.
        unnamed = delimiter != "," and len(rows[0]) == usual - 1
        return alike + unnamed, numbers, usual

    if re.fullmatch(r'("[^"]*" )+"[^"]*"', sample[0]):  # as R's write.table saves it
        return " "
    return max(_DELIMITERS, key=score)
