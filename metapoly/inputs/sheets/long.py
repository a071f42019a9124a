"""Layouts with several rows to a study: a row per cell, and a row per category."""

from collections.abc import Callable

from metapoly.errors import refusal
from metapoly.inputs import limits
from metapoly.inputs.sheets.records import Cell, Record, block, listed
from metapoly.inputs.tree import PlacedDict, PlacedList
from metapoly.inputs.values import parse_number
from metapoly.wording import quote


class Axis:
    """The categories of one variable in one study, from low to high.

    Numbers go by value. Text keeps the order in which it first appears, and is never sorted.
    """

    def __init__(self, records: list[Record], role: str) -> None:
        header = records[0].header
        self.records, self.role, self.grid = records, role, header.grid
        cells = [record.cell(role) for record in records]
        for cell in cells:
            if not cell.text:
                message = "The category is missing."
                raise refusal(message, "Fill it in on every row.", self.grid.at(*cell.spot))
        numbers = [parse_number(cell.text) for cell in cells]
        declared = self.grid.orders.get(header.names[header.roles[role]])
        keys: list[float | str] = [" ".join(cell.text.casefold().split()) for cell in cells]
        self.by_appearance = None in numbers and not declared
        if declared:
            rank = {name: index for index, name in enumerate(declared)}
            keys = [rank.get(cell.text, -1) for cell in cells]
        elif None not in numbers:
            keys = [number or 0.0 for number in numbers]
        order = list(dict.fromkeys(keys)) if self.by_appearance else sorted(set(keys))
        if len(order) > limits.CATEGORIES:
            raise limits.too_many_categories(self.grid.at(*cells[0].spot))
        position = {key: index for index, key in enumerate(order)}
        self.positions, self.size = [position[key] for key in keys], len(order)

    def each(self, role: str) -> list[Cell]:
        """One cell of `role` for each category; all rows of a category must agree on it."""
        members: list[list[Record]] = [[] for _ in range(self.size)]
        for position, record in zip(self.positions, self.records, strict=True):
            members[position].append(record)
        if role == self.role:
            return [records[0].cell(role) for records in members]
        return [constant(records, role) for records in members]

    def labels(self) -> PlacedList:
        labels = self.each(f"{self.role}_label")
        return listed(labels if all(cell.text for cell in labels) else self.each(self.role))

    def optional(self, role: str) -> PlacedList | None:
        cells = self.each(role)
        return listed(cells) if any(cells) else None


def constant(records: list[Record], role: str) -> Cell:
    """The one value that these rows give for `role`. It need be typed only once."""
    cells = [record.cell(role) for record in records]
    given = [cell for cell in cells if cell]
    for cell in given:
        if cell.text != given[0].text:
            raise refusal(
                f"{quote(cell.text)} disagrees with {quote(given[0].text)} in row "
                f"{given[0].spot[0]}, where one value is needed.",
                "Make them the same, or rename the column if it means something else.",
                records[0].header.grid.at(*cell.spot),
            )
    return (given or cells)[0]


def _refuse_repeats(records: list[Record], keys: list[object], what: str, role: str) -> None:
    first: dict[object, int] = {}
    for key, record in zip(keys, records, strict=True):
        if first.setdefault(key, record.row) != record.row:
            raise refusal(
                f"This {what} is given twice, here and in row {first[key]}.",
                "Remove one. If they belong to different samples, give each its own study name.",
                record.header.grid.at(*record.cell(role).spot),
            )


def from_cells(records: list[Record], note_order: Callable[[Axis], None]) -> PlacedDict:
    header, first = records[0].header, records[0].row
    rows, columns = Axis(records, "row"), Axis(records, "col")
    keys = list(zip(rows.positions, columns.positions, strict=True))
    _refuse_repeats(records, list(keys), "cell", "col")
    role = "count" if "count" in header.roles else "n"
    cells = {key: record.cell(role) for key, record in zip(keys, records, strict=True)}

    counts = PlacedList()
    for row in range(rows.size):
        for column in range(columns.size):
            if (row, column) not in cells:
                raise refusal(
                    f"No count is given for {quote(rows.each('row')[row].text)} by "
                    f"{quote(columns.each('col')[column].text)}.",
                    "Add a row for it, with a count of 0 if the cell is empty.",
                    header.grid.at(first, header.names[header.roles[role]]),
                )
        counts.add(listed(cells[row, column] for column in range(columns.size)), cells[row, 0].spot)
    note_order(rows)
    note_order(columns)
    population = block(
        first, rows=rows.optional("row_population"), columns=columns.optional("col_population")
    )
    table = block(
        first,
        rows=rows.labels(),
        columns=columns.labels(),
        counts=counts,
        n=constant(records, "n") if role == "count" else None,
        population=population,
    )
    return block(first, table=table)


def from_categories(records: list[Record], note_order: Callable[[Axis], None]) -> PlacedDict:
    first, axis = records[0].row, Axis(records, "category")
    _refuse_repeats(records, list(axis.positions), "category", "category")
    note_order(axis)
    sizes, population = listed(axis.each("n")), axis.optional("population")
    if (events := axis.optional("events")) and not axis.optional("mean"):
        selected = block(first, rows=population)
        table = block(first, rows=axis.labels(), events=events, totals=sizes, population=selected)
        return block(first, table=table)

    intervals = PlacedList()
    for low, high in zip(axis.each("ci_low"), axis.each("ci_high"), strict=True):
        intervals.add(listed([low, high]) if low or high else None, low.spot)
    spreads = {role: axis.optional(role) for role in ("sd", "se", "variance")}
    spreads["ci"] = intervals if any(intervals) else None
    # Sheets often carry an SE or interval worked out from the SD. The most direct one is used.
    given = {role: values for role, values in spreads.items() if values}
    spread = dict(list(given.items())[:1])
    groups = block(
        first,
        labels=axis.labels(),
        n=sizes,
        mean=listed(axis.each("mean")),
        **spread,
        ci_level=constant(records, "ci_level") if "ci" in spread else None,
        overall_sd=None if spread else constant(records, "overall_sd"),
        population=population,
    )
    return block(first, groups=groups)
