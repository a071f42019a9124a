"""A sheet as rows of cells, whatever it was saved as.

A cell is its text, with the digits as they were typed. One that has more to it is a `Percent` or is
`Coded`, and one that holds an error is in `BROKEN`.
"""

import datetime
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from metapoly.errors import Place, refusal, suggest
from metapoly.inputs import limits
from metapoly.inputs.tree import fold
from metapoly.inputs.values import plainly_decimal
from metapoly.wording import quote

UNCOMPUTED = "a formula with no saved value"
# What a spreadsheet shows where a formula failed. #N/A is not here: it stands for a missing value.
BROKEN = frozenset(
    {UNCOMPUTED, "#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"}
    | {"#ERROR!"}
)

Row = tuple[int, list[str]]  # its number as a spreadsheet shows it, and its cells


class Percent(str):
    """The text '0.2', from a cell that shows 20%."""

    __slots__ = ()


class Coded(str):
    """A category with a `label` from SPSS or Stata, or a `rank` in an ordered categorical."""

    label: str = ""
    rank: int | None = None


def coded(text: str, label: str = "", rank: int | None = None) -> Coded:
    """A cell that has more to it than its text."""
    cell = Coded(text)
    cell.label, cell.rank = label, rank
    return cell


def label_of(text: str) -> str:
    """What a cell shows."""
    return (text.label or text) if isinstance(text, Coded) else text


@dataclass(frozen=True)
class Grid:
    """One sheet, without its empty rows."""

    rows: list[Row]
    place: Place
    delimited: bool = False
    hidden_rows: frozenset[int] = frozenset()
    hidden: bool = False

    @cached_property
    def width(self) -> int:
        """How many columns a workbook's sheet has. In a text file, only the header says."""
        return 0 if self.delimited else max((len(cells) for _, cells in self.rows), default=0)

    def at(self, row: int, column: str | None = None) -> Place:
        return replace(self.place, line=row, column=column)


class Budget:
    """Counts a file's cells as they are read, so that one past the limit is refused early."""

    def __init__(self, place: Place, raw: bool) -> None:
        self.place, self.raw, self._spent = place, raw, 0
        self.most = limits.RAW_VALUES if raw else limits.SHEET_VALUES

    def check(self, cells: int) -> None:
        """Refuse the file if it has no room for so many more cells."""
        if self._spent + cells > self.most:
            raise limits.too_many_values(self.place, self.most)

    def spend(self, cells: int) -> None:
        """Count cells that have been read."""
        self.check(cells)
        self._spent += cells


def choose_sheet(grids: list[Grid], name: str | None) -> list[Grid]:
    """The sheet called `name`; or all of them, for no name or a file that has no sheets."""
    names = [grid.place.sheet for grid in grids if grid.place.sheet]
    if name is None or not names:
        return grids
    chosen = [grid for grid in grids if fold(grid.place.sheet or "") == fold(name)]
    if not chosen:
        message = f"The workbook has no sheet {quote(name)} with anything in it."
        raise refusal(message, suggest(name, names), Place(grids[0].place.file))
    return chosen[:1]


def set_cell(cells: list[str], column: int, text: str) -> None:
    cells += [""] * (column + 1 - len(cells))
    cells[column] = text


def fill_merged(
    rows: Mapping[int, list[str]], merged: Iterable[tuple[int, int, int]], budget: Budget
) -> None:
    """A cell merged over several rows holds for each. `merged` is (first row, last row, column)."""
    end = max(rows, default=0)
    for first, last, column in merged:
        if text := next(iter(rows.get(first, [])[column:]), ""):
            below = range(first + 1, min(last, end) + 1)
            budget.spend(len(below))
            for number in filter(rows.__contains__, below):
                set_cell(rows[number], column, text)


def cell_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        # A stored number is never ambiguous, so it must not look like the thousands of '1.234'.
        return plainly_decimal(repr(float(value)))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return unicodedata.normalize("NFC", str(value).strip())


def is_frame(source: Any) -> bool:
    return hasattr(source, "columns") and hasattr(source, "itertuples")


def frame_grid(frame: Any, raw: bool = False, labels: Mapping[Any, Any] | None = None) -> Grid:
    """A DataFrame as it would be saved: the header is row 1. `labels` are by column and code."""
    Budget(Place(), raw).spend(frame.size)
    if new := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(new)
    if narrow := [name for name, dtype in frame.dtypes.items() if dtype == "float32"]:
        # By way of their shortest digits: a 32-bit 0.2 is 0.20000000298 in 64 bits.
        frame = frame.astype(dict.fromkeys(narrow, str)).astype(dict.fromkeys(narrow, float))
    cells = frame.astype(object).where(frame.notna().to_numpy(), None).to_numpy().tolist()
    texts = [[cell_text(value) for value in row] for row in [list(frame.columns), *cells]]
    for at, (name, dtype) in enumerate(frame.dtypes.items()):
        ranked = enumerate(dtype.categories if getattr(dtype, "ordered", False) else ())
        codes = [coded(cell_text(category), rank=rank) for rank, category in ranked]
        named = (labels or {}).get(name, {}).items()
        codes += [coded(cell_text(code), cell_text(label)) for code, label in named]
        typed = {str(cell): cell for cell in codes}
        for row in texts[1:] if typed else ():
            row[at] = typed.get(row[at], row[at])
    rows = [(number, row) for number, row in enumerate(texts, 1) if any(row)]
    return Grid(rows, Place("the DataFrame", tabular=True))
