"""One study's cells, by the shape of what they hold: one value, one per category, or a grid."""

import re
from abc import ABC, abstractmethod
from functools import cached_property

from metapoly.errors import refusal
from metapoly.inputs import limits
from metapoly.inputs.sheets.records import Cell, Record, listed
from metapoly.inputs.sheets.sides import METAFOR
from metapoly.inputs.sheets.vocabulary import CORNERS, LETTERS, SIDES, stand_in
from metapoly.inputs.tree import PlacedList
from metapoly.wording import plain, quote

Labels = PlacedList | list[str] | None
_OUTCOME = ["no event", "event"]


def constant(records: list[Record], role: str) -> Cell:
    """The one value that these rows give for `role`. It need be typed only once."""
    cells = [record.cell(role) for record in records]
    given = [cell for cell in cells if cell]
    for cell in given:
        if cell.text != given[0].text:
            raise refusal(
                f"{quote(cell.text)} disagrees with {quote(given[0].text)} in row "
                f"{given[0].spot[0]}, where one value is needed.",
                "Make them the same; or, if the column means something else, use --ignore.",
                records[0].plan.grid.at(*cell.spot),
            )
    return (given or cells)[0]


def _less(total: float | None, part: Cell, number: float | None) -> Cell:
    """What is left of `total`, as a cell in the place of `part`."""
    return part if total is None or number is None else part._replace(text=plain(total - number))


class Axis:
    """The categories of one variable in one study, from low to high.

    Numbers go by value. Text keeps the order in which it first appears, and is never sorted.
    """

    def __init__(self, records: list[Record], role: str) -> None:
        plan = records[0].plan
        self.records, self.role, grid = records, role, plan.grid
        cells = [record.cell(role) for record in records]
        for cell in cells:
            if not cell.text:
                message = "The category is missing."
                raise refusal(message, "Fill it in on every row.", grid.at(*cell.spot))
        numbers, declared = [cell.number for cell in cells], grid.orders.get(plan.name(role))
        keys: list[float | str] = [" ".join(cell.text.casefold().split()) for cell in cells]
        self.by_appearance = None in numbers and not declared
        if declared:
            rank = {name: index for index, name in enumerate(declared)}
            keys = [rank.get(cell.text, -1) for cell in cells]
        elif None not in numbers:
            keys = [number or 0.0 for number in numbers]
        order = list(dict.fromkeys(keys)) if self.by_appearance else sorted(set(keys))
        if len(order) > limits.CATEGORIES:
            raise limits.too_many_categories(grid.at(*cells[0].spot))
        position = {key: index for index, key in enumerate(order)}
        self.positions = [position[key] for key in keys]
        self.members: list[list[Record]] = [[] for _ in order]
        for at, record in zip(self.positions, records, strict=True):
            self.members[at].append(record)
        self.names = [members[0].labelled(plan.roles[role][0]) for members in self.members]

    def each(self, role: str) -> list[Cell]:
        """One cell of `role` for each category; all rows of a category must agree on it."""
        return [constant(records, role) for records in self.members]

    def labels(self) -> PlacedList:
        labels = self.each(f"{self.role}_label")
        return listed(labels if all(cell.text for cell in labels) else self.names)


class Shape(ABC):
    def __init__(self, records: list[Record]) -> None:
        self.records, self.first, self.plan = records, records[0], records[0].plan

    def one(self, quantity: str) -> Cell:
        return constant(self.records, quantity)

    @abstractmethod
    def each(self, quantity: str, axis: str = "rows") -> list[Cell]: ...

    @abstractmethod
    def grid(self, quantity: str) -> list[list[Cell]]: ...

    @abstractmethod
    def labels(self, key: str) -> tuple[Labels, Labels]:
        """Those of the rows and of the columns, for the form that `key` marks."""

    @property
    def axes(self) -> list[Axis]:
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
    @cached_property
    def _by_letters(self) -> bool:
        columns = self.plan.roles.get("count22", ())
        return any(self.plan.effective_names[at].removesuffix("i") in LETTERS for at in columns)

    def each(self, quantity: str, axis: str = "rows") -> list[Cell]:
        cells = [self.first.cell(f"{quantity}_{side}") for side in SIDES]
        as_in_metafor = self._by_letters and self.plan.labels == METAFOR
        if quantity == "events" and not any(cells) and as_in_metafor:
            return [self.first.cell("count12"), self.first.cell("count22")]
        return cells if axis == "rows" else []

    def grid(self, quantity: str) -> list[list[Cell]]:
        cells = [self.first.cell(quantity + corner) for corner in CORNERS]
        if not any(cells) and quantity == "count" and any(self.each("nonevents")):
            cells = [self.first.cell(stand_in(quantity + corner) or "") for corner in CORNERS]
        return [cells[:2], cells[2:]]

    def labels(self, key: str) -> tuple[Labels, Labels]:
        sides = list(self.plan.labels or ())
        if key == "counts" and self.first.cell("count22"):
            return (list(METAFOR), _OUTCOME) if self._by_letters else (None, None)
        tested = "condition" in "".join(sides)
        columns = ["test negative", "test positive"] if tested else _OUTCOME
        if key == "counts":
            return sides, columns
        return (sides if any(self.each("n")) else None), None


class CategoryRows(Shape):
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
        axis = Axis(self.records[bool(self._headings) :], "category")
        _refuse_repeats(axis.records, [*axis.positions], "category", "category")
        return [axis]

    def each(self, quantity: str, axis: str = "rows") -> list[Cell]:
        if axis == "rows":
            return self.axes[0].each(quantity)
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
    @cached_property
    def axes(self) -> list[Axis]:
        return [Axis(self.records, "row"), Axis(self.records, "col")]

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
                        self.plan.grid.at(self.first.row, self.plan.name(role)),
                    )
        if not any(cells.values()):
            return []
        return [[cells[i, j] for j in range(len(columns.names))] for i in range(len(rows.names))]

    @property
    def counts_are_n(self) -> bool:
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
            raise refusal(
                f"This {what} is given twice, here and in row {first[key]}.",
                "Remove one. If they belong to different samples, give each its own study name.",
                record.plan.grid.at(*record.cell(role).spot),
            )


SHAPES = {"effects": EffectRow, "categories": CategoryRows, "cells": CellRows}
