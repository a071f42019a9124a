"""The cells below a header, by row and by column."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePath

import numpy as np

from metapoly.core.normal import Floats
from metapoly.errors import Place
from metapoly.inputs.cells.grid import Grid, Row, label_of
from metapoly.inputs.values import is_missing, parse_number
from metapoly.notes import Note


class Column:
    """What one column holds."""

    def __init__(self, at: int, name: str, rows: list[Row]) -> None:
        self.at, self.name, self._rows = at, name, rows

    @property
    def texts(self) -> list[str]:
        """Its cell in each row."""
        return [cells[self.at] for _, cells in self._rows]

    @cached_property
    def counts(self) -> dict[str, int]:
        """How many rows have each value that is not missing."""
        return {text: times for text, times in Counter(self.texts).items() if not is_missing(text)}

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
    def filled(self) -> int:
        """How many of its cells are not missing."""
        return sum(self.counts.values())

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


@dataclass(frozen=True)
class Body:
    """The `rows` of `grid` that lie below its `header` row, with a cell for each of the `names`."""

    grid: Grid
    header: int
    names: list[str]
    rows: list[Row]
    _columns: dict[int, Column] = field(default_factory=dict, init=False, repr=False)

    def column(self, at: int) -> Column:
        """The column at that position."""
        if at not in self._columns:
            self._columns[at] = Column(at, self.names[at], self.rows)
        return self._columns[at]

    def place(self, column: int | None = None, row: int | None = None) -> Place:
        """Where a cell is. Without a row, that is in the header."""
        name = None if column is None else self.names[column]
        return self.grid.at(self.header if row is None else row, name)

    @property
    def where(self) -> str:
        """The words that lead a message about this sheet."""
        return f"In {replace(self.grid.place, file=PurePath(self.grid.place.file or '').name)}"

    def note(self, code: str, message: str) -> Note:
        """A note that says which sheet it is about."""
        return Note(code, f"{self.where}: {message}")
