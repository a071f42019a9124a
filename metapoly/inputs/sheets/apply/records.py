"""The rows below a header, as cells that know their role and their place."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from metapoly.errors import InputError, refusal
from metapoly.inputs.cells.grid import BROKEN, UNCOMPUTED, label_of
from metapoly.inputs.forms import Declared
from metapoly.inputs.sheets import statistics
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.reading import Reading, RowType
from metapoly.inputs.sheets.roles import TEXT_ROLES, Roles, lacking
from metapoly.inputs.study import FORMS
from metapoly.inputs.tree import PlacedDict, PlacedList
from metapoly.inputs.values import is_missing, parse_number
from metapoly.wording import argument

_BY_NAME = {form.name: form for form in FORMS}


class Cell(NamedTuple):
    """A cell's text, with its row and the name of its column. It is false if it is missing."""

    text: str
    spot: tuple[int, str]

    def __bool__(self) -> bool:
        return not is_missing(self.text)

    @property
    def number(self) -> float | None:
        """None if it holds none."""
        return parse_number(self.text)


@dataclass(frozen=True)
class RowPlan:
    """The roles of the rows of one type, and the forms that those allow."""

    body: Body
    roles: Roles
    constants: Mapping[str, str]
    forms: Sequence[Declared] = ()
    said: Sequence[tuple[RowType, tuple[str, ...]]] = ()  # by each column of row types


class Record(NamedTuple):
    """One row."""

    row: int
    texts: list[str]
    plan: RowPlan

    def at(self, index: int) -> Cell:
        """The cell in that column."""
        return Cell(self.texts[index], (self.row, self.plan.body.names[index]))

    def labelled(self, index: int) -> Cell:
        """With the label that SPSS or Stata has for its code, if any."""
        return Cell(label_of(self.texts[index]), (self.row, self.plan.body.names[index]))

    def cell(self, role: str) -> Cell:
        """The first of the role's columns that is filled, or else the role's constant."""
        columns = self.plan.roles.get(role, ())
        for at in columns:
            if not is_missing(self.texts[at]):
                return self.labelled(at) if role in TEXT_ROLES else self.at(at)
        if columns and role not in self.plan.constants:
            return self.at(columns[0])
        return Cell(self.plan.constants.get(role, ""), (self.row, ""))


def _allowed(reading: Reading, roles: Roles) -> list[Declared]:
    given, forms = roles.keys() | reading.constants.keys(), map(_BY_NAME.__getitem__, reading.forms)
    return [form for form in forms if not lacking(reading.layout, form, given)[1]]


def _retyped(reading: Reading, roles: Roles, row_type: RowType, said: tuple[str, ...]) -> Roles:
    chosen = (each.partition("=") for each in said if "=" in each)
    roles = {**roles, **{role: (int(at),) for role, _, at in chosen}}
    if row_type.named and said and said[0] in (*statistics.VALUES, statistics.UNKNOWN):
        roles = statistics.value_retyped(roles, None if said[0] == statistics.UNKNOWN else said[0])
    changed = statistics.groups_retyped(roles, said, reading.layout)
    # 'Median' beside an SD says what the paper printed, and not what the sheet still holds.
    converted = said == ("median",) and not row_type.named and not _allowed(reading, changed)
    return roles if converted else changed


def _plan(body: Body, reading: Reading, words: tuple[str, ...]) -> RowPlan:
    said = [
        (x, x.statistics.get(word, ())) for x, word in zip(reading.row_types, words, strict=True)
    ]
    roles = reading.roles
    # Spreads come first, since an IQR is what lets a median be used.
    for row_type, found in sorted(said, key=lambda x: statistics.SPREAD_WORDS.isdisjoint(x[1])):
        roles = _retyped(reading, roles, row_type, found)
    return RowPlan(body, roles, reading.constants, _allowed(reading, roles), said)


def records_of(body: Body, reading: Reading) -> list[Record]:
    """Each row, with the roles that its type gives it."""
    plans: dict[tuple[str, ...], RowPlan] = {}
    records = []
    for number, cells in body.rows:
        if (words := tuple(cells[each.column] for each in reading.row_types)) not in plans:
            plans[words] = _plan(body, reading, words)
        records.append(Record(number, cells, plans[words]))
    return records


def slack(cell: Cell) -> float:
    """Half the last digit that was typed."""
    digits = re.search(r"[.,](\d+)$", cell.text)
    return 0.5 * 10.0 ** -(len(digits[1]) if digits else 12 * ("e" in cell.text.lower()))


def listed(cells: Iterable[Cell]) -> PlacedList:
    """A list of a study file."""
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


def bad_cell(body: Body, cell: Cell, message: str, fix: str, code: str) -> InputError:
    """An error at that cell."""
    return refusal(message, fix, body.grid.at(*cell.spot), code)


def refuse_broken(cells: Iterable[Cell], body: Body) -> None:
    """Refuse the first cell whose formula failed, or was never worked out."""
    for cell in (cell for cell in cells if cell.text in BROKEN):
        if cell.text == UNCOMPUTED:
            fix = "Open the workbook in a spreadsheet program and save it, or type the value."
            raise bad_cell(body, cell, f"The cell holds {cell.text}.", fix, "failed_formula")
        fix = (
            "Fix the formula; or, to take such cells as empty, use --missing "
            f"{argument(cell.text)}."
        )
        raise bad_cell(body, cell, f"The cell holds the error {cell.text}.", fix, "failed_formula")
