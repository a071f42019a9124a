"""A contingency table, in the forms that papers print it."""

import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, WithJsonSchema

from metapoly.inputs import forms
from metapoly.inputs.forms import Columns, Form, form_faults, form_of
from metapoly.inputs.model import GRIDS, Fault, Model, dotted_thousands, length, same_length
from metapoly.inputs.sampling import (
    Percentiles,
    Population,
    band_faults,
    design_faults,
    population_faults,
)
from metapoly.inputs.values import (
    Choice,
    Coefficient,
    Count,
    Percentage,
    Positive,
    Proportion,
    Share,
    Text,
    as_list,
)
from metapoly.messages import term
from metapoly.wording import count, plain

_DESIGN = "population percentiles"
_COUNTS = Form(
    "Counts of people in a table",
    "{counts: [[40, 25, 10], [12, 30, 33]]}",
    may=f"n {_DESIGN}",
    rank=1,
)
_EVENTS = Form(
    "Events and totals in each category",
    "{events: [12, 30], totals: [150, 145]}",
    needs="totals",
    may=f"n {_DESIGN}",
    rank=1,
)
_PERCENTAGES = Form(
    "A table of percentages",
    "{percentages: [[62.5, 37.5], [41.0, 59.0]], base: row, n: [80, 100]}",
    needs="base n",
    may=_DESIGN,
    rank=7,
)
_PROPORTIONS = Form(
    "A table of proportions",
    "{proportions: [[0.31, 0.19], [0.21, 0.29]], base: total, n: 200}",
    needs="base n",
    may=_DESIGN,
    rank=7,
)
_ODDS_RATIO = Form(
    "An unadjusted odds ratio",
    "{odds_ratio: 2.45, margins: [0.60, 0.75], n: 300}",
    needs="margins n",
    may=_DESIGN,
)
_PHI = Form("Phi", "{phi: 0.25, margins: [0.60, 0.75], n: 300}", needs="margins n", may=_DESIGN)
_Counts = tuple[Count, ...]
Sizes = Annotated[
    _Counts,
    BeforeValidator(as_list),
    WithJsonSchema({"type": ["number", "array"], "items": {"type": "number"}}),
]


class Table(Model):
    """Two ordered variables. Rows and columns both run from low to high."""

    holds_data: ClassVar = True
    synonyms: ClassVar = {
        **{"cols": "columns", "percent": "percentages", "or": "odds_ratio", "data": "counts"},
        **{"cells": "counts", "frequencies": "counts", "prevalence": "population"},
    }

    counts: Annotated[
        tuple[_Counts, ...] | None, _COUNTS, Columns("count counts freq frequency", per="cell")
    ] = None
    """The number of people in each cell, a list for each row."""
    rows: tuple[Text, ...] | None = None
    """Labels of the rows, from low to high."""
    columns: tuple[Text, ...] | None = None
    """Labels of the columns, from low to high."""
    percentages: Annotated[
        tuple[tuple[Percentage, ...], ...] | None,
        _PERCENTAGES,
        Columns("percent percentage percentages | pct", per="cell"),
    ] = None
    """The percentage in each cell, a list for each row."""
    proportions: Annotated[
        tuple[tuple[Proportion, ...], ...] | None,
        _PROPORTIONS,
        Columns("proportion proportions", per="cell"),
    ] = None
    """The proportion in each cell, a list for each row."""
    base: Annotated[
        Choice[Literal["total", "row", "column"]] | None, Columns("base", text=True)
    ] = None
    """What adds up to 100%: the total, each row or each column."""
    events: Annotated[
        _Counts | None,
        _EVENTS,
        Columns("events event | cases x pos positive deaths responders", per="category"),
    ] = None
    """How many in each category had the event."""
    totals: Annotated[_Counts | None, forms.SIZES] = None
    """The number of people in each category."""
    odds_ratio: Annotated[Positive | None, _ODDS_RATIO, Columns("odds_ratio | or")] = None
    """The unadjusted odds ratio, above 1 if high goes with high."""
    phi: Annotated[Coefficient | None, _PHI, Columns("phi")] = None
    """The phi coefficient of a 2x2 table."""
    margins: Annotated[
        tuple[Share, Share] | None, Columns("row_margin", "col_margin column_margin")
    ] = None
    """The proportions of the sample in the first row and in the first column."""
    n: Annotated[Sizes | None, forms.N] = None
    """The sample size, or that of each row or column if those are the base."""
    population: Annotated[Population | None, forms.POPULATION] = None
    """For case-control and other selected samples."""
    percentiles: Annotated[Percentiles | None, forms.PERCENTILES] = None
    """For extreme groups, and other categories with gaps between them."""

    @classmethod
    def shape_faults(cls, given: Mapping[str, Any]) -> Iterator[Fault]:
        yield from form_faults(cls, given, "The table has no numbers.")
        yield from design_faults(given)
        if (declared := form_of(cls, given)) is None:
            return
        form = declared.lead.name
        rows: int | None = 2
        columns: int | None = 2
        if form in GRIDS:
            rows, columns = yield from _grid_shape(given, form)
        elif form == "events":
            rows = length(given, "events")
            if rows == 0:
                yield Fault(("events",), "The list is empty.", "Give a count for each category.")
            yield from same_length(given, ["totals"], rows, "row")
        yield from same_length(given, ["rows"], rows, "row")
        yield from same_length(given, ["columns"], columns, "column")

        base = str(given.get("base")).strip().casefold()
        if base in ("row", "column") and "n" in given:
            sizes = {"n": given["n"] if isinstance(given["n"], list) else [given["n"]]}
            yield from same_length(sizes, ["n"], rows if base == "row" else columns, base)
        elif length(given, "n") not in (None, 1):
            yield Fault(("n",), "'n' is the total, so it is one number.", "Add the sizes up.")
        for key in ("events", "totals", "n") if "n" in given else ("counts", "events", "totals"):
            yield from dotted_thousands(given, key)

    def value_faults(self) -> Iterator[Fault]:
        faults = [*self._sum_faults(), *self._event_faults(), *self._phi_faults()]
        yield from faults
        if faults:
            return
        counts = self.to_counts()
        total = sum(map(sum, counts))
        if 0 < total < 1e-6:
            yield Fault((), "The counts add up to almost nothing.", "Type numbers of people.")
        if self.n and (self.counts or self.events):
            whole = all(cell.is_integer() for row in counts for cell in row)
            if abs(total - self.n[0]) > (1e-9 if whole else 0.5):
                yield Fault(
                    ("n",),
                    f"'n' is {plain(self.n[0])}, but the counts add up to {plain(total)}.",
                    "Check both against the paper. Leave out any totals, and type percentages "
                    + term("under 'percentages'", "as percentages")
                    + ".",
                )
        margins: dict[str, list[float]] = {
            "rows": [*map(sum, counts)],
            "columns": [*map(sum, zip(*counts, strict=True))],
        }
        for axis, sizes in margins.items():
            if (shares := getattr(self.population, axis, None)) is not None:
                yield from population_faults(("population", axis), shares, sizes)
            if (bands := getattr(self.percentiles, axis, None)) is not None:
                yield from band_faults(("percentiles", axis), bands, sizes)

    def _blocks(self) -> list[Sequence[float]]:
        """The sets of percentages or proportions that each make a whole."""
        grid = self.percentages or self.proportions or ()
        if self.base == "total":
            return [[cell for row in grid for cell in row]]
        return list(grid if self.base == "row" else zip(*grid, strict=True))

    def _sum_faults(self) -> Iterator[Fault]:
        key, whole = ("percentages", 100) if self.percentages else ("proportions", 1)
        for index, (block, size) in enumerate(zip(self._blocks(), self.n or (), strict=False)):
            # Each entry may have been rounded to a whole percent.
            allowed = whole * min(0.005 * len(block), 0.05) + 1e-9
            if size > 0 and abs(sum(block) - whole) > allowed:
                which = (
                    "They add"
                    if self.base == "total"
                    else f"The ones in {self.base} {index + 1} add"
                )
                yield Fault(
                    (key,),
                    f"{which} up to {plain(sum(block))}, not {whole}.",
                    "Check the numbers, and that 'base' names what adds up to a whole.",
                )

    def _event_faults(self) -> Iterator[Fault]:
        for index, (events, total) in enumerate(
            zip(self.events or (), self.totals or (), strict=True)
        ):
            if events > total:
                message = f"There are {plain(events)} events among only {plain(total)} people."
                yield Fault(("events", index), message, "Check whether the two are swapped.")

    def _phi_faults(self) -> Iterator[Fault]:
        if self.phi is None or self.margins is None:
            return
        row, column = self.margins
        scale = math.sqrt(row * (1 - row) * column * (1 - column))
        least = (max(0, row + column - 1) - row * column) / scale
        most = (min(row, column) - row * column) / scale
        if not least - 1e-9 <= self.phi <= most + 1e-9:
            yield Fault(
                ("phi",),
                f"With these margins phi must lie between {least:.3f} and {most:.3f}.",
                "Check phi, and that the margins are those of the first row and first column.",
            )

    def to_counts(self) -> list[list[float]]:
        """The table as counts. Fractions are kept: rounding would only add error."""
        if self.counts is not None:
            return [list(row) for row in self.counts]
        if self.events is not None and self.totals is not None:
            return [
                [n - events, events] for events, n in zip(self.events, self.totals, strict=True)
            ]
        assert self.n is not None
        if self.margins is not None:
            row, column = self.margins
            first = self._first_cell(row, column)
            shares = [[first, row - first], [column - first, 1 - row - column + first]]
            return [[self.n[0] * x if x > 1e-12 else 0.0 for x in pair] for pair in shares]

        blocks = [
            [size * cell / (sum(block) or 1) for cell in block]
            for block, size in zip(self._blocks(), self.n, strict=True)
        ]
        if self.base == "total":
            width = len((self.percentages or self.proportions or ((),))[0])
            return [blocks[0][at : at + width] for at in range(0, len(blocks[0]), width)]
        return blocks if self.base == "row" else [list(row) for row in zip(*blocks, strict=True)]

    def _first_cell(self, row: float, column: float) -> float:
        if self.phi is not None:
            return row * column + self.phi * math.sqrt(row * (1 - row) * column * (1 - column))
        assert self.odds_ratio is not None
        return _plackett(self.odds_ratio, row, column)


def _plackett(ratio: float, row: float, column: float) -> float:
    """The first cell's share, from the quadratic that the odds ratio and margins impose."""
    if ratio < 1:
        return row - _plackett(1 / ratio, row, 1 - column)
    excess = ratio - 1
    root = math.sqrt(
        1 + 2 * excess * (row + column - 2 * row * column) + (excess * (row - column)) ** 2
    )
    return 2 * ratio * row * column / (1 + (row + column) * excess + root)


def _grid_shape(
    given: Mapping[str, Any], key: str
) -> Generator[Fault, None, tuple[int | None, int | None]]:
    grid = given[key]
    if not isinstance(grid, list) or not all(isinstance(row, list) for row in grid):
        return None, None
    if not any(grid):
        yield Fault((key,), "The table is empty.", "Type its rows, such as [[10, 5], [3, 12]].")
        return None, None
    uneven = [index for index, row in enumerate(grid) if len(row) != len(grid[0])]
    for index in uneven:
        yield Fault(
            (key, index),
            f"Row {index + 1} has {count(len(grid[index]), 'number')}, but row 1 has "
            f"{len(grid[0])}.",
            "Give every row the same length, with 0 for an empty cell, and no comma in a number.",
        )
    return len(grid), None if uneven else len(grid[0])
