"""The rows below a header, as cells that know their role and their place."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from metapoly.errors import InputError, refusal
from metapoly.inputs.cells.grid import BROKEN, UNCOMPUTED, label_of
from metapoly.inputs.forms import Declared
from metapoly.inputs.sheets import statistics
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.plan import Plan, RowType
from metapoly.inputs.sheets.roles import TEXT_ROLES, Roles
from metapoly.inputs.tree import PlacedDict, PlacedList
from metapoly.inputs.values import is_missing, parse_number
from metapoly.messages import flag


class Cell(NamedTuple):
    """A cell's text, with its row and the name of its column. It is false if it is missing."""

    text: str
    spot: tuple[int, str]

    def __bool__(self) -> bool:
        return not is_missing(self.text)

    @property
    def number(self) -> float | None:
        """Its number, or None."""
        return parse_number(self.text)


class RowKind(NamedTuple):
    """The rows of one type: their `roles`, the `forms` that those allow, and what was `said`."""

    plan: Plan
    roles: Roles
    forms: Sequence[Declared]
    said: Sequence[tuple[RowType, tuple[str, ...]]]  # by each column of row types


class Record(NamedTuple):
    """One row."""

    row: int
    texts: list[str]
    kind: RowKind

    def at(self, column: int) -> Cell:
        """Return the cell in that column."""
        return Cell(self.texts[column], (self.row, self.kind.plan.body.names[column]))

    def labelled(self, column: int) -> Cell:
        """Return that cell with the label that SPSS or Stata has for its code, if any."""
        return Cell(label_of(self.texts[column]), (self.row, self.kind.plan.body.names[column]))

    def cell(self, role: str) -> Cell:
        """Return the first of the role's cells that is filled, or else the role's constant."""
        columns, constants = self.kind.roles.get(role, ()), self.kind.plan.constants
        for at in columns:
            if not is_missing(self.texts[at]):
                return self.labelled(at) if role in TEXT_ROLES else self.at(at)
        if columns and role not in constants:
            return self.at(columns[0])
        return Cell(constants.get(role, ""), (self.row, ""))


def _retyped(plan: Plan, roles: Roles, row_type: RowType, said: tuple[str, ...]) -> Roles:
    chosen = (each.partition("=") for each in said if "=" in each)
    roles = {**roles, **{role: (int(at),) for role, _, at in chosen}}
    if row_type.named and {*said[:1]} & {*statistics.VALUES, statistics.UNKNOWN}:
        roles = statistics.value_retyped(roles, said[0])
    changed = statistics.groups_retyped(roles, said, plan.layout)
    # 'Median' beside an SD says what the paper printed, and not what the sheet still holds.
    converted = said == ("median",) and not row_type.named and not plan.allowed(changed)
    return roles if converted else changed


def records_of(plan: Plan) -> list[Record]:
    """Return each row, with the roles that its type gives it."""
    types = plan.row_types()

    @cache
    def kind_of(*words: str) -> RowKind:
        said = [(x, x.statistics.get(word, ())) for x, word in zip(types, words, strict=True)]
        roles = plan.roles
        # Spreads come first, since an IQR is what lets a median be used.
        for each in sorted(said, key=lambda x: statistics.SPREAD_WORDS.isdisjoint(x[1])):
            roles = _retyped(plan, roles, *each)
        return RowKind(plan, roles, plan.allowed(roles), said)

    return [Record(n, x, kind_of(*(x[each.column] for each in types))) for n, x in plan.body.rows]


def listed(cells: Iterable[Cell]) -> PlacedList:
    """Return the cells as a list of a study file."""
    values = PlacedList()
    for cell in cells:
        values.add(cell.text, cell.spot)
    return values


def block(row: int, **entries: Cell | PlacedList | PlacedDict | list[str] | None) -> PlacedDict:
    """Return a block of a study file, without the entries that the sheet leaves empty."""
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
    """Return an error at that cell."""
    return refusal(message, fix, body.grid.at(*cell.spot), code)


def refuse_broken(cells: Iterable[Cell], body: Body) -> None:
    """Refuse the first cell whose formula failed, or was never worked out."""
    for cell in (cell for cell in cells if cell.text in BROKEN):
        if cell.text == UNCOMPUTED:
            fix = "Open the workbook in a spreadsheet program and save it, or type the value."
            raise bad_cell(body, cell, f"The cell holds {cell.text}.", fix, "failed_formula")
        fix = "Fix the formula; or, to take such cells as empty, use "
        fix += flag("missing", cell.text) + "."
        raise bad_cell(body, cell, f"The cell holds the error {cell.text}.", fix, "failed_formula")
