"""A result as it is being worked out from a table: its numbers as printed, and its evidence."""

from dataclasses import dataclass, field
from typing import Any

from metapoly.tabular import Tabular

RowColumn = tuple[int, int]  # a cell's row and column


@dataclass(frozen=True)
class TableCheck(Tabular):
    """A test of a reading against the table's own sums and tests, and what it found in words."""

    name: str
    passed: bool
    message: str


@dataclass
class PaperOffer:
    """The numbers in its `summary` are text, as printed. Its cells are counted from 0."""

    variables: tuple[str, str]
    block: str  # the key of its summary in a study
    summary: dict[str, Any]
    cells: list[RowColumn]  # those with its own numbers
    row: str  # what the table calls it
    sample: str = ""
    helpers: list[RowColumn] = field(default_factory=list)  # cells that give sizes, or check it
    checks: list[TableCheck] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # warnings that keep it from being confirmed
    settles: list[str] = field(default_factory=list)  # doubts that its checks lift from the table
    remarks: list[str] = field(default_factory=list)
    asks: list[str] = field(default_factory=list)  # questions that no missing key shows
    # For a question, the corrections to the table that would answer it, each with its label.
    blanks: dict[str, dict[str, str]] = field(default_factory=dict)
    lacks_levels: bool = False  # so that its percentages do not add up to 100
    is_inconclusive: bool = False  # a check did not fit, for what may be a sound reason
    reason: str = ""  # why it cannot be used
    is_other_way: bool = False  # a comparison that the table allows, and was not laid out for

    @property
    def labels(self) -> list[str]:
        """The names of its groups, if it has any."""
        return self.summary.get("labels") or self.summary.get("rows") or []
