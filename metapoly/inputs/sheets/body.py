"""The cells below a header, by row and by column, with a name of its own for every column."""

import copy
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import zip_longest
from pathlib import PurePath

import numpy as np

from metapoly.core.normal import Floats
from metapoly.errors import Place, Problem, refusal
from metapoly.inputs.cells.body import fitted_rows
from metapoly.inputs.cells.grid import Grid, Row, label_of
from metapoly.inputs.sheets.exports import EXPORTS, study_rows
from metapoly.inputs.sheets.numbers import numbers_in
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.tree import squash
from metapoly.inputs.values import is_missing, parse_number
from metapoly.notes import Note

_WIDEST = 20_000  # columns


class Column:
    """What one column holds. `texts` has its cell in each row."""

    def __init__(self, at: int, name: str, rows: list[Row]) -> None:
        self.at, self.name, self.texts = at, name, [cells[at] for _, cells in rows]
        self.counts = {x: times for x, times in Counter(self.texts).items() if not is_missing(x)}
        self.filled = sum(self.counts.values())

    @cached_property
    def numbers(self) -> Floats:
        """Its number in each row, or NaN."""
        parsed = {text: parse_number(text.rstrip("*")) for text in self.counts}
        found = np.array([parsed.get(text) for text in self.texts], dtype=float)
        return np.where(np.abs(found) < 1e100, found, np.nan)

    @cached_property
    def values(self) -> Floats:
        """The numbers that it has."""
        return self.numbers[~np.isnan(self.numbers)]

    @property
    def is_numeric(self) -> bool:
        """Whether most of its cells that are filled hold numbers."""
        return len(self.values) > 0.6 * self.filled

    @property
    def is_whole(self) -> bool:
        """Whether nearly all its numbers are whole."""
        return self.is_numeric and bool(np.mean(self.values % 1 == 0) >= 0.9)

    @property
    def words(self) -> dict[str, str]:
        """Each of its values, with the label that it is shown by."""
        return {text: label_of(text) for text in self.counts}


def _joined(above: Sequence[str], names: Sequence[str]) -> list[str]:
    """Put the heading above in front of each name that repeats, as in 'Control mean'."""
    times, heading, joined = Counter(map(squash, filter(None, names))), "", []
    for over, name in zip_longest(above, names, fillvalue=""):
        heading = over or heading
        joined.append(f"{heading} {name}".strip() if times[squash(name)] > 1 else name or over)
    return joined


def _distinct(headings: Sequence[str]) -> list[str]:
    """Name the columns: 'mean #1' and 'mean #2' where one repeats, and '(column 3)' for none."""
    times, seen, names = Counter(headings), Counter[str](), []
    for at, heading in enumerate(headings, 1):
        seen[heading] += 1
        numbered = f"{heading} #{seen[heading]}" if times[heading] > 1 else heading
        names.append(numbered if heading else f"(column {at})")
    return names


def _header_position(grid: Grid, header: int | None) -> int:
    for position, (number, _) in enumerate(grid.rows):
        if header in (None, number):
            return position
    message = f"Row {header} is empty, so it cannot be the header."
    raise refusal(message, "Give the number of the row that holds the names.", grid.place)


class Body:
    """A sheet as the reading's header, export and splits leave it.

    `headings` are as they were typed, and `names` are the same made distinct. The rows are a fresh
    copy, which is made when they are first wanted.
    """

    def __init__(self, grid: Grid, reading: Reading) -> None:
        self.grid, self._position = grid, _header_position(grid, reading.header)
        self.header, typed = grid.rows[self._position]
        if (reading.header_rows or 1) > 1 and self._position:
            typed = _joined(grid.rows[self._position - 1][1], typed)
        self._typed = [*typed, *[""] * (grid.width - len(typed))][:_WIDEST]
        self._export = EXPORTS.get(reading.export or "")
        headings = [*self._typed, *(self._export.added_to(typed) if self._export else ())]
        splits = {each.column: each for each in reading.split}
        self._splits = {at: splits[x] for at, x in enumerate(_distinct(headings)) if x in splits}
        for at in sorted(self._splits, reverse=True):
            headings[at : at + 1] = self._splits[at].into
        self.headings, self.names = headings, _distinct(headings)
        self._columns: dict[int, Column] = {}

    @cached_property
    def _fitted(self) -> tuple[list[Row], list[Problem]]:
        return fitted_rows(self.grid, self._position, len(self._typed))

    @cached_property
    def rows(self) -> list[Row]:
        """Those below the header, with a cell for each name."""
        rows = self._fitted[0]
        rows = study_rows(self._export, self._typed, rows) if self._export else rows
        for at, split in sorted(self._splits.items(), reverse=True):
            size = len(split.into)
            for _, cells in rows:
                parts = numbers_in(cells[at], split.shape) or [cells[at]]
                cells[at : at + 1] = [*parts, *[""] * size][:size]
        return rows

    @property
    def long_rows(self) -> list[Problem]:
        """A problem for each row that has more cells than the header."""
        return self._fitted[1]

    @property
    def export_totals(self) -> set[int]:
        """The numbers of the rows that an export has as headings and totals."""
        return {number for number, _ in self._fitted[0]} - {number for number, _ in self.rows}

    def without(self, numbers: Collection[int]) -> "Body":
        """Return the same sheet without those rows."""
        rows, other = self.rows, copy.copy(self)
        other.rows, other._columns = [row for row in rows if row[0] not in numbers], {}
        return other

    @cached_property
    def _index(self) -> dict[tuple[int, str], list[int]]:
        found: dict[tuple[int, str], list[int]] = {}
        for at, (name, heading) in enumerate(zip(self.names, self.headings, strict=True)):
            for key in enumerate((name, heading, _spaced(name), _plainly(name), _plainly(heading))):
                found.setdefault(key, []).append(at)
        for split in self._splits.values():  # its heading goes on naming its first part
            found.setdefault((0, split.column), found.get((0, "".join(split.into[:1])), []))
        return found

    def find(self, wanted: str) -> list[int]:
        """Return where the column of that name is. Its exact spelling wins, as r over R."""
        keys = enumerate((wanted, wanted, _spaced(wanted), _plainly(wanted), _plainly(wanted)))
        return next((self._index[key] for key in keys if key[1] and key in self._index), [])

    def has_just_one(self, name: str) -> bool:
        """Return whether one column, and no other, has exactly that name."""
        return len(self._index.get((2, _spaced(name)), ())) == 1

    def column(self, at: int) -> Column:
        """Return the column at that position."""
        if at not in self._columns:
            self._columns[at] = Column(at, self.names[at], self.rows)
        return self._columns[at]

    @property
    def shown(self) -> list[int]:
        """The columns that have a heading or a value."""
        return [at for at, heading in enumerate(self.headings) if heading or self.column(at).filled]

    def place(self, column: int | None = None) -> Place:
        """Return where the header is, or one name in it."""
        return self.grid.at(self.header, None if column is None else self.names[column])

    @property
    def where(self) -> str:
        """The words that lead a message about this sheet."""
        return f"In {replace(self.grid.place, file=PurePath(self.grid.place.file or '').name)}"

    def note(self, code: str, message: str) -> Note:
        """Return a note that says which sheet it is about."""
        return Note(code, f"{self.where}: " + message)


def _spaced(name: str) -> str:
    return " ".join(name.split())


def _plainly(name: str) -> str:
    return squash(name) or re.sub(r"\s", "", name)
