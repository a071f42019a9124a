"""One study's cells, by the shape of what they hold: one value, one per category, or a grid."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

from metapoly.errors import refusal
from metapoly.inputs import limits
from metapoly.inputs.cells.grid import Coded, label_of
from metapoly.inputs.sheets.apply.conditions import value_key
from metapoly.inputs.sheets.apply.records import Cell, Record, bad_cell, listed
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.sheets.roles import CORNERS, METAFOR, SIDES, stand_in
from metapoly.inputs.tree import PlacedList
from metapoly.wording import plain, quote

OTHERS = "*"  # in an order of categories: the place of those that it does not name
Labels = PlacedList | list[str] | None
_OUTCOME = ["no event", "event"]


def constant(records: list[Record], role: str) -> Cell:
    """The one value that these rows give for `role`. It need be typed only once."""
    if len(records) == 1:
        return records[0].cell(role)
    cells = [record.cell(role) for record in records]
    given = [cell for cell in cells if cell]
    for cell in given:
        if cell.text != given[0].text:
            raise refusal(
                f"{quote(cell.text)} disagrees with {quote(given[0].text)} in row "
                f"{given[0].spot[0]}, where one value is needed.",
                "Make them the same; or, if the column means something else, use --ignore.",
                records[0].plan.body.grid.at(*cell.spot),
                "inconsistent",
            )
    return (given or cells)[0]


def _less(total: float | None, part: Cell, number: float | None) -> Cell:
    """What is left of `total`, as a cell in the place of `part`."""
    return part if total is None or number is None else part._replace(text=plain(total - number))


def _ranks(cells: Sequence[Cell], order: Sequence[str]) -> tuple[list[tuple[float, float]], bool]:
    """What each cell is sorted by, and whether the cells are text with no order of its own."""
    keys = [value_key(cell.text) for cell in cells]
    ranks = [cell.text.rank if isinstance(cell.text, Coded) else None for cell in cells]
    seen = list(dict.fromkeys(keys))
    is_text = None in ranks and any(isinstance(key, str) for key in keys)
    own = [seen.index(key) for key in keys] if is_text else keys if None in ranks else ranks
    said = {value_key(label): at for at, label in reversed([*enumerate(order)])}
    rest = said.get(OTHERS, len(order))
    places = (
        said.get(value_key(label_of(x.text)), said.get(value_key(x.text), rest)) for x in cells
    )
    return [(place, float(x or 0)) for place, x in zip(places, own, strict=True)], is_text


class Axis:
    """The categories of one variable in one study, from low to high.

    Those that `order` names go by that. Otherwise numbers go by value, and text keeps the order in
    which it first appears: it is never sorted.
    """

    def __init__(self, records: list[Record], role: str, order: Sequence[str]) -> None:
        body = records[0].plan.body
        self.records, self.role = records, role
        cells = [record.cell(role) for record in records]
        for cell in (cell for cell in cells if not cell.text):
            fix = "Fill it in on every row."
            raise bad_cell(body, cell, "The category is missing.", fix, "missing_value")
        if len({cell.text for cell in cells}) > limits.CATEGORIES:
            raise limits.too_many_categories(body.grid.at(*cells[0].spot))
        keys, self.is_text = _ranks(cells, order)
        position = {key: index for index, key in enumerate(sorted(set(keys)))}
        self.positions = [position[key] for key in keys]
        self.members: list[list[Record]] = [[] for _ in position]
        for at, record in zip(self.positions, records, strict=True):
            self.members[at].append(record)
        self.names = [x[0].labelled(x[0].plan.roles[role][0]) for x in self.members]

    def each(self, role: str) -> list[Cell]:
        """One cell of `role` for each category; all rows of a category must agree on it."""
        return [constant(records, role) for records in self.members]

    def labels(self) -> PlacedList:
        """Those of a column of labels, or else the categories themselves."""
        labels = self.each(f"{self.role}_label")
        return listed(labels if all(cell.text for cell in labels) else self.names)


class Shape(ABC):
    """The rows of one study, in any layout. `order` is the author's for the categories."""

    def __init__(self, records: list[Record], reading: Reading, order: Sequence[str]) -> None:
        self.records, self.first, self.body = records, records[0], records[0].plan.body
        self.reading, self.order = reading, order

    def one(self, quantity: str) -> Cell:
        """A quantity that the study has once."""
        return constant(self.records, quantity)

    @abstractmethod
    def each(self, quantity: str, axis: str = "rows") -> list[Cell]:
        """A quantity that it has for each category."""

    @abstractmethod
    def grid(self, quantity: str) -> list[list[Cell]]:
        """A quantity that it has for each cell of a table."""

    @abstractmethod
    def labels(self, key: str) -> tuple[Labels, Labels]:
        """Those of the rows and of the columns, for the form that `key` marks."""

    @property
    def axes(self) -> list[Axis]:
        """The variables whose categories are rows of the sheet."""
        return []

    def events(self) -> list[Cell]:
        """As typed, or from the totals and the people without the event."""
        parts = zip(*map(self.each, ("events", "nonevents", "n")), strict=True)
        return [events or _less(n.number, rest, rest.number) for events, rest, n in parts]

    def event_percentages(self) -> list[list[Cell]]:
        """The percentages without and with the event, in each category."""
        given, events = self.each("event_percent"), self.each("events")
        rows = []
        for cell in events if any(x.text.endswith("%") for x in events) else given:
            cell = cell._replace(text=cell.text.rstrip("% "))
            rows.append([_less(100, cell, cell.number), cell])
        return rows


class EffectRow(Shape):
    """A study in one row."""

    def each(self, quantity: str, axis: str = "rows") -> list[Cell]:
        cells = [self.first.cell(f"{quantity}_{side}") for side in SIDES]
        as_in_metafor = self.reading.by_letters and self.reading.groups == METAFOR
        if quantity == "events" and not any(cells) and as_in_metafor:
            return [self.first.cell("count12"), self.first.cell("count22")]
        return cells if axis == "rows" else []

    def grid(self, quantity: str) -> list[list[Cell]]:
        cells = [self.first.cell(quantity + corner) for corner in CORNERS]
        if not any(cells) and quantity == "count" and any(self.each("nonevents")):
            cells = [self.first.cell(stand_in(quantity + corner) or "") for corner in CORNERS]
        return [cells[:2], cells[2:]]

    def labels(self, key: str) -> tuple[Labels, Labels]:
        sides = list(self.reading.groups or ())
        if key == "counts" and self.first.cell("count22"):
            return (list(METAFOR), _OUTCOME) if self.reading.by_letters else (None, None)
        tested = "condition" in "".join(sides)
        columns = ["test negative", "test positive"] if tested else _OUTCOME
        if key == "counts":
            return sides, columns
        return (sides if any(self.each("n")) else None), None


class CategoryRows(Shape):
    """A study with a row for each category."""

    def _across(self, quantity: str) -> list[str]:
        numbered = (re.fullmatch(rf"{quantity}(\d+)", role) for role in self.reading.roles)
        return [f"{quantity}{at}" for at in sorted(int(found[1]) for found in numbered if found)]

    @cached_property
    def _headings(self) -> list[Cell]:
        """The labels of a printed table's columns, on a first row that has no category."""
        if self.first.cell("category").text or len(self.records) < 2:
            return []
        roles = (role for name in ("count", "percent", "proportion") for role in self._across(name))
        return [cell for cell in map(self.first.cell, roles) if cell.text]

    @cached_property
    def axes(self) -> list[Axis]:
        axis = Axis(self.records[bool(self._headings) :], "category", self.order)
        _refuse_repeats(axis.records, [*axis.positions], "category", "category")
        return [axis]

    def each(self, quantity: str, axis: str = "rows") -> list[Cell]:
        if axis == "rows":
            is_cases = quantity == "events" and "cases" in self.reading.roles
            return self.axes[0].each("cases" if is_cases else quantity)
        return []

    def grid(self, quantity: str) -> list[list[Cell]]:
        """A table as a paper prints it: count1, count2 and so on run across."""
        columns = [self.each(role) for role in self._across(quantity)]
        while columns and not any(columns[-1]):
            columns.pop()
        if not columns and quantity == "count" and any(self.each("nonevents")):
            columns = [self.each("nonevents"), self.each("events")]
        return [list(row) for row in zip(*columns, strict=True)]

    def labels(self, key: str) -> tuple[Labels, Labels]:
        return self.axes[0].labels(), listed(self._headings)


class CellRows(Shape):
    """A table with a row for each cell."""

    @cached_property
    def axes(self) -> list[Axis]:
        return [Axis(self.records, role, self.order) for role in ("row", "col")]

    def each(self, quantity: str, axis: str = "rows") -> list[Cell]:
        found = self.axes[axis == "columns"]
        return found.each(quantity if quantity == "n" else f"{found.role}_{quantity}")

    def grid(self, quantity: str) -> list[list[Cell]]:
        rows, columns = self.axes
        keys = list(zip(rows.positions, columns.positions, strict=True))
        _refuse_repeats(self.records, [*keys], "cell", "col")
        role = "n" if quantity == "count" and self.counts_are_n else quantity
        cells = {key: record.cell(role) for key, record in zip(keys, self.records, strict=True)}
        for row, across in enumerate(rows.names if any(cells.values()) else ()):
            for column, down in enumerate(columns.names):
                if (row, column) not in cells:
                    raise refusal(
                        f"No {quantity} is given for {quote(across.text)} by {quote(down.text)}.",
                        f"Add a row for it, with a {quantity} of 0 if the cell is empty.",
                        self.body.grid.at(*self.first.cell(role).spot),
                        "missing_value",
                    )
        if not any(cells.values()):
            return []
        return [[cells[i, j] for j in range(len(columns.names))] for i in range(len(rows.names))]

    @property
    def counts_are_n(self) -> bool:
        """Whether the column called n holds the counts."""
        roles = self.reading.roles
        return "count" not in roles and not (
            "base" in roles and {"percent", "proportion"} & {*roles}
        )

    def labels(self, key: str) -> tuple[Labels, Labels]:
        return self.axes[0].labels(), self.axes[1].labels()


def _refuse_repeats(records: list[Record], keys: list[object], what: str, role: str) -> None:
    first: dict[object, int] = {}
    for key, record in zip(keys, records, strict=True):
        if first.setdefault(key, record.row) != record.row:
            raise refusal(
                f"This {what} is given twice, here and in row {first[key]}.",
                "Remove one. If they belong to different samples, give each its own study name.",
                record.plan.body.grid.at(*record.cell(role).spot),
                "given_twice",
            )


SHAPES: dict[str, Callable[[list[Record], Reading, Sequence[str]], Shape]] = {
    "effects": EffectRow,
    "categories": CategoryRows,
    "cells": CellRows,
}
