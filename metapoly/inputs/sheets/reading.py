"""The reading of a sheet: the whole plan, as plain data. Columns are given by their position."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from metapoly.inputs.sheets.roles import Roles

Scale = Literal["r", "z", "unclear"]
# What the name of a column that is not read suggests. It can only lead to a question.
Hint = Literal[
    "id", "direction", "better", "inclusion", "exclusion", "outcome", "variable", "design"
]


class RowType(NamedTuple):
    """A column that says what each row's numbers are: for each of its words, some statistics.

    Only if its author `named` it does it turn a column of correlations into other statistics.
    """

    column: int
    statistics: Mapping[str, tuple[str, ...]]
    named: bool = False


class Naming(NamedTuple):
    """The columns that name a study, and the one that tells the effects of a paper apart."""

    study: int | None = None
    year: int | None = None
    effect: int | None = None
    sums: frozenset[int] = frozenset()  # the numbers of rows that add up the others


@dataclass(frozen=True)
class Reading:
    """What every column and row of a sheet means."""

    layout: str
    roles: Roles
    constants: Mapping[str, str]  # by role
    forms: tuple[str, ...]  # the names of them all, in order of preference
    # Where a form can take one of several roles: 0 for the first choice, and more for others.
    reluctance: Mapping[tuple[str, str], int]
    groups: tuple[str, str] | None  # the labels of two groups side by side, low then high
    by_letters: bool  # a 2×2 table is given as metafor's a, b, c and d
    total_tests: bool  # whether a t or p with the total n alone is the test of a correlation
    row_types: tuple[RowType, ...]
    coefficients: Mapping[int, tuple[str, ...]]  # the statistics that whole columns hold
    scales: Mapping[str, Scale]  # of a correlation's se, variance and ci
    degrees_of_freedom: tuple[int, ...]
    naming: Naming
    skipped: Mapping[int, str]  # by their numbers, rows that are no study, and what each is
    ignored: frozenset[int]
    reserved: frozenset[int]  # columns of data, which are no moderators even where they are unused
    export: str | None = None  # the program that wrote the sheet
    apart: tuple[str, ...] = ()  # columns across whose values nothing may be pooled
    hints: Mapping[int, Hint] = field(default_factory=dict)
