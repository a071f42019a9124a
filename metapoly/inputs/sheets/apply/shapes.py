"""One study's cells, by the shape of what they hold: one value, one per category, or a grid."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product
from typing import Any

from metapoly.inputs import limits
from metapoly.inputs.cells.grid import Coded, label_of
from metapoly.inputs.sheets.apply.records import Cell, Record, bad_cell, listed
from metapoly.inputs.sheets.numbers import value_key
from metapoly.inputs.sheets.roles import CORNERS, METAFOR, SIDES
from metapoly.inputs.tree import PlacedList
from metapoly.messages import flag
from metapoly.wording import plain, quote

OTHERS = "*"  # in an order of categories: the place of those that it does not name
Labels = PlacedList | list[str] | None
_OUTCOME = ["no event", "event"]


def constant(records: list[Record], role: str) -> Cell:
    """Return the one value that these rows give for `role`. It need be typed only once."""
    if len(records) == 1:
        return records[0].cell(role)
    cells = [record.cell(role) for record in records]
    given = [cell for cell in cells if cell]
    for cell in (cell for cell in given if cell.text != given[0].text):
        first = f"{quote(given[0].text)} in row {given[0].spot[0]}"
        message = f"{quote(cell.text)} disagrees with {first}, where one value is needed."
        fix = "Make them the same; or, if the column means something else, use " + flag("ignore")
        raise bad_cell(records[0].kind.plan.body, cell, message, fix + ".", "inconsistent")
    return (given or cells)[0]


def _less(total: float | None, part: Cell, number: float | None) -> Cell:
    """Return what is left of `total`, as a cell in the place of `part`."""
    return part if total is None or number is None else part._replace(text=plain(total - number))


def _own_ranks(cells: Sequence[Cell]) -> tuple[list[Any], bool]:
    """Return the order that the cells have of themselves, and whether they are plain text."""
    ranks = [cell.text.rank if isinstance(cell.text, Coded) else None for cell in cells]
    keys = [value_key(cell.text) for cell in cells]
    if None in ranks and any(isinstance(key, str) for key in keys):
        return [*map(keys.index, keys)], True
    return keys if None in ranks else ranks, False


def _ranks(cells: Sequence[Cell], order: Sequence[str]) -> tuple[list[tuple[int, Any]], bool]:
    """Return what each cell is sorted by, and whether they are text with no order of its own."""
    said = {value_key(label): at for at, label in reversed([*enumerate(order)])}
    rest, (own, is_text) = said.get(OTHERS, len(order)), _own_ranks(cells)
    places = (said.get(value_key(label_of(x)), said.get(value_key(x), rest)) for x, _ in cells)
    return [*zip(places, own, strict=True)], is_text


class Axis:
    """The categories of one variable in one study, from low to high.

    Those that `order` names go by that. Otherwise numbers go by value, and text keeps the order in
    which it first appears: it is never sorted.
    """

    def __init__(self, records: list[Record], role: str, order: Sequence[str]) -> None:
        body = records[0].kind.plan.body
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
        self.names = [x[0].labelled(x[0].kind.roles[role][0]) for x in self.members]

    def each(self, role: str) -> list[Cell]:
        """Return one cell of `role` for each category; all rows of a category must agree on it."""
        return [constant(records, role) for records in self.members]

    def labels(self) -> PlacedList:
        """Return the labels in a column of labels, or else the categories themselves."""
        labels = self.each(f"{self.role}_label")
        return listed(labels if all(cell.text for cell in labels) else self.names)


class Shape(ABC):
    """The rows of one study, in any layout."""

    def __init__(self, records: list[Record]) -> None:
        self.records, self.first, self.plan = records, records[0], records[0].kind.plan
        self.body = self.plan.body
        self.order = *self.plan.reading.control, *self.plan.reading.order

    def one(self, quantity: str) -> Cell:
        """Return a quantity that the study has once."""
        return constant(self.records, quantity)

    @abstractmethod
    def each(self, quantity: str, axis: str = "rows") -> list[Cell]:
        """Return a quantity that it has for each category."""

    @abstractmethod
    def grid(self, quantity: str) -> list[list[Cell]]:
        """Return a quantity that it has for each cell of a table."""

    @abstractmethod
    def labels(self, key: str) -> tuple[Labels, Labels]:
        """Return the labels of the rows and of the columns, for the form that `key` marks."""

    @property
    def axes(self) -> list[Axis]:
        """The variables whose categories are rows of the sheet."""
        return []

    def events(self) -> list[Cell]:
        """Return the events as typed, or from the totals and the people without the event."""
        parts = zip(*map(self.each, ("events", "nonevents", "n")), strict=True)
        return [events or _less(n.number, rest, rest.number) for events, rest, n in parts]

    def event_percentages(self) -> list[list[Cell]]:
        """Return the percentages without and with the event, in each category."""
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
        as_in_metafor = self.plan.reading.letters and self.plan.reading.groups == METAFOR
        if quantity == "events" and not any(cells) and as_in_metafor:
            return [self.first.cell("count12"), self.first.cell("count22")]
        return cells if axis == "rows" else []

    def grid(self, quantity: str) -> list[list[Cell]]:
        cells = [self.first.cell(quantity + corner) for corner in CORNERS]
        if not any(cells) and quantity == "count" and any(self.each("nonevents")):
            cells = [
                self.first.cell(f"{x}_{side}") for side in SIDES for x in ("nonevents", "events")
            ]
        return [cells[:2], cells[2:]]

    def labels(self, key: str) -> tuple[Labels, Labels]:
        sides = list(self.plan.reading.groups)
        if key == "counts" and self.first.cell("count22"):
            return (list(METAFOR), _OUTCOME) if self.plan.reading.letters else (None, None)
        tested = "condition" in "".join(sides)
        columns = ["test negative", "test positive"] if tested else _OUTCOME
        if key == "counts":
            return sides, columns
        return (sides if any(self.each("n")) else None), None


class CategoryRows(Shape):
    """A study with a row for each category."""

    def _across(self, quantity: str) -> list[str]:
        numbered = (re.fullmatch(rf"{quantity}(\d+)", role) for role in self.plan.roles)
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
            is_cases = quantity == "events" and "cases" in self.plan.roles
            return self.axes[0].each("cases" if is_cases else quantity)
        return []

    def grid(self, quantity: str) -> list[list[Cell]]:
        """Return a table as a paper prints it: count1, count2 and so on run across."""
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
        if not any(cells.values()):
            return []
        down, across = range(len(rows.names)), range(len(columns.names))
        for row, column in sorted({*product(down, across)} - cells.keys()):
            pair = f"{quote(rows.names[row].text)} by {quote(columns.names[column].text)}"
            message, cell = f"No {quantity} is given for {pair}.", self.first.cell(role)
            fix = f"Add a row for it, with a {quantity} of 0 if the cell is empty."
            raise bad_cell(self.body, cell, message, fix, "missing_value")
        return [[cells[row, column] for column in across] for row in down]

    @property
    def counts_are_n(self) -> bool:
        """Whether the column called n holds the counts."""
        roles = self.plan.roles
        return "count" not in roles and not (
            "base" in roles and {"percent", "proportion"} & {*roles}
        )

    def labels(self, key: str) -> tuple[Labels, Labels]:
        return self.axes[0].labels(), self.axes[1].labels()


def _refuse_repeats(records: list[Record], keys: list[object], what: str, role: str) -> None:
    first: dict[object, int] = {}
    for key, record in zip(keys, records, strict=True):
        if first.setdefault(key, record.row) != record.row:
            message = f"This {what} is given twice, here and in row {first[key]}."
            fix = "Remove one. If a column such as sex or outcome tells them apart, name it with "
            fix += flag("match") + ", which keeps them in one paper's cluster."
            raise bad_cell(record.kind.plan.body, record.cell(role), message, fix, "given_twice")


SHAPES: dict[str, Callable[[list[Record]], Shape]] = {
    "effects": EffectRow,
    "categories": CategoryRows,
    "cells": CellRows,
}
