"""The rows below a header, as cells that know their role and their place."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from metapoly.errors import InputError, Problem, refusal
from metapoly.inputs import limits
from metapoly.inputs.sheets.columns import Header
from metapoly.inputs.sheets.grid import UNCOMPUTED, Grid, Row
from metapoly.inputs.sheets.numbers import number_reader
from metapoly.inputs.tree import PlacedDict, PlacedList, fold
from metapoly.inputs.values import is_missing
from metapoly.wording import quote

_TEXT_ROLES = frozenset(
    {"study", "effect", "source", "cluster", "reverse", "exclude", "kind"}
    | {"row_label", "col_label", "category_label"}
)


class Cell(NamedTuple):
    text: str
    spot: tuple[int, str]

    def __bool__(self) -> bool:
        return not is_missing(self.text)


class Record(NamedTuple):
    row: int
    texts: list[str]
    header: Header

    def at(self, index: int) -> Cell:
        return Cell(self.texts[index], (self.row, self.header.names[index]))

    def cell(self, role: str) -> Cell:
        index = self.header.roles.get(role)
        return Cell("", (self.row, "")) if index is None else self.at(index)


def listed(cells: Iterable[Cell]) -> PlacedList:
    values = PlacedList()
    for cell in cells:
        values.add(cell.text, cell.spot)
    return values


def block(row: int, **entries: Cell | PlacedList | PlacedDict | list[str] | None) -> PlacedDict:
    """A block of a study file, without the entries that the sheet leaves empty."""
    result = PlacedDict()
    for key, value in entries.items():
        if isinstance(value, Cell):
            if value:
                result.put(key, value.text, value.spot)
        elif value:
            spots = value.spots if isinstance(value, PlacedList) else [row]
            result.put(key, value, spots[0])
    return result


def body_rows(grid: Grid, position: int) -> list[Row]:
    """The rows below the header at `position`, all as wide as it is."""
    (header_row, names), rows = grid.rows[position], grid.rows[position + 1 :]
    seen = Counter(fold(name) for name in names if name)
    if repeated := [name for name in names if seen[fold(name)] > 1]:
        message = f"There are two columns called {quote(repeated[0])}."
        raise refusal(message, "Rename or remove one.", grid.at(header_row, repeated[0]))
    if len(rows) * len(names) > limits.RAW_VALUES:
        raise limits.too_many_values(grid.place, limits.RAW_VALUES)

    usual = Counter(len(cells) for _, cells in rows).most_common(1)
    problems = []
    for number, cells in rows:
        longer = len(cells) > len(names) and (len(cells) != usual[0][0] or any(cells[len(names) :]))
        if grid.delimited and longer:
            problems.append(
                Problem(
                    f"The row has {len(cells)} cells, but the header has {len(names)}.",
                    "Look for a comma inside a number or a name, and remove it or quote the cell.",
                    grid.at(number),
                )
            )
        if UNCOMPUTED in cells[: len(names)]:
            problems.append(
                Problem(
                    f"The cell holds {UNCOMPUTED}.",
                    "Open the workbook in a spreadsheet program and save it, or type the value.",
                    grid.at(number, names[cells.index(UNCOMPUTED)]),
                )
            )
        if len(problems) >= limits.PROBLEMS:
            break
    if problems:
        raise InputError(problems)
    padding = [""] * len(names)
    fitted = ((number, (cells + padding)[: len(names)]) for number, cells in rows)
    # A header repeated part-way down, as after pasting two exports together, is not data.
    return [(number, cells) for number, cells in fitted if cells != names and any(cells)]


def read_records(header: Header) -> list[Record]:
    column = header.roles["study"]
    below = header.grid.rows[header.position + 1 :]
    if not below:
        raise refusal("There is nothing below the header.", "Add the studies.", header.grid.place)
    named = Counter(cells[column] for _, cells in below if len(cells) > column and cells[column])
    if (len(below) if header.layout == "effects" else len(named)) > limits.STUDIES:
        raise limits.too_many_studies(header.grid.place)
    if header.layout != "effects" and max(named.values(), default=0) > limits.CATEGORIES**2:
        raise limits.too_many_categories(header.grid.place)

    rows = body_rows(header.grid, header.position)
    texts = {index for role, index in header.roles.items() if role in _TEXT_ROLES}
    numeric = [index for index in header.roles.values() if index not in texts]
    read = number_reader(cells[index] for _, cells in rows for index in numeric)
    return [
        Record(number, [c if i in texts else read(c) for i, c in enumerate(cells)], header)
        for number, cells in rows
    ]
