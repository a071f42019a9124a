"""A row's correlation as the coefficient that it is said to be, and its precision on our scale."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from metapoly.inputs.correlation import fix_for_other_kind
from metapoly.inputs.sheets.apply.records import Cell, Record
from metapoly.inputs.sheets.apply.summaries import Filled
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.statistics import UNKNOWN, UNUSABLE, VALUES
from metapoly.inputs.sheets.vocabulary import value_statistics
from metapoly.inputs.study import FORMS
from metapoly.inputs.values import plainly_decimal
from metapoly.wording import quote

_FISHERS_Z = next(form for form in FORMS if form.lead.name == "z")
_AS_Z = {"se": "z_se", "variance": "z_variance"}


class Chosen(NamedTuple):
    """What a study's cells come to: the form that is `used`, or else the `reason` for none.

    `others` are the other forms that it gives whole. It is `incomplete` if it gives one only in
    part. A `doubtful` cell calls its correlation something else.
    """

    used: Filled | None = None
    others: tuple[Filled, ...] = ()
    incomplete: bool = False
    reason: str | None = None
    doubtful: Cell | None = None


def _as_fishers_z(filled: Filled, cell: Cell) -> Chosen:
    renamed = {"r": "z", **_AS_Z}
    values = {renamed.get(k, k): v for k, v in filled.values.items() if k != "ci_level"}
    if values.pop("ci", None) and len(values) == 1:
        return Chosen(reason="its Fisher's z has neither n nor a standard error.", doubtful=cell)
    return Chosen(Filled(_FISHERS_Z, values, []))


def _statements(record: Record, lead: Cell) -> Iterator[tuple[Cell, tuple[str, ...], bool]]:
    """Yield what the row's types, and then the reading, say of its value, and if the author did."""
    plan = record.kind.plan
    yield from ((record.labelled(x.column), found, x.named) for x, found in record.kind.said)
    for word in (word for at in plan.body.find(lead.spot[1]) for word in plan.holds.get(at, ())):
        yield lead._replace(text=word), value_statistics("fisher" if word == "z" else word), False


def of_stated_kind(filled: Filled, record: Record) -> Chosen:
    """Return a correlation as the first coefficient that it is said to be."""
    values, lead = dict(filled.values), filled.form.lead.name
    if values.pop("kind", None) and (kind := record.kind.plan.constants.get("kind")):
        values["kind"] = Cell(kind, (record.row, ""))  # a column of kinds counts as row types
    filled = filled._replace(values=values)
    for cell, said, named in _statements(record, values[lead]):
        if chosen := said and _as_said(filled, cell, said, named):
            return chosen
    return Chosen(filled)


def _as_said(filled: Filled, cell: Cell, said: tuple[str, ...], named: bool) -> Chosen | None:
    statistic, *kind = said
    if kind and statistic == "r":
        return Chosen(filled._replace(values=filled.values | {"kind": cell._replace(text=kind[0])}))
    if statistic == "z" and filled.form.lead.name == "r":
        return _as_fishers_z(filled, cell)
    if statistic == UNUSABLE:
        reason = f"{quote(cell.spot[1])} says that its coefficient is {quote(cell.text)}."
        fix = fix_for_other_kind(cell.text)
        return Chosen(reason=reason + " " + fix if fix else reason, doubtful=cell)
    # A correlation is often worked out from another statistic, whose name stays beside it.
    other = statistic in {*VALUES, UNKNOWN} - {"r", "z"} and not named
    return Chosen(filled, doubtful=cell) if other else None


def _holding(cell: Cell, number: float) -> Cell:
    return cell._replace(text=plainly_decimal(repr(number)))


def _bare_precision(record: Record) -> dict[str, Cell]:
    """Return a bare SE or variance as that of z, which is all it can be with no r in the sheet."""
    for key in filter(record.cell, _AS_Z):
        if "r" not in record.kind.roles or "z" in record.kind.plan.held(key):
            return {_AS_Z[key]: record.cell(key)}
    return {}


def on_its_scale(filled: Filled, record: Record) -> Filled:
    """Return a correlation with its SE, variance or interval as that of Fisher's z, where it is."""
    plan = record.kind.plan
    values = {key: value for key, value in filled.values.items() if value is not None}
    values |= {
        _AS_Z[key]: values.pop(key) for key in _AS_Z.keys() & values if "z" in plan.held(key)
    }
    lacks_precision = "z" in values and values.keys().isdisjoint(_AS_Z.values())
    if lacks_precision and (bare := _bare_precision(record)):
        return Filled(filled.form, values | bare, [])
    if "z" in plan.held("ci_low") and "ci" in values:
        values["ci"] = [*map(_as_r, values["ci"])]
    return filled._replace(values=values)


def _as_r(cell: Cell) -> Cell:
    return cell if cell.number is None else _holding(cell, math.tanh(cell.number))


def with_log_errors(filled: Filled, plan: Plan) -> Filled:
    """Return ratios with the SE of each logarithm, where a variance or the ratio's SE is given."""
    held, errors = plan.held("se"), filled.values.get("se")
    if not errors or {"variance", "ratio"}.isdisjoint(held):
        return filled

    def converted(cell: Cell, ratio: Cell) -> Cell:
        number, size = cell.number or 0, ratio.number or 1
        size = 1 if "ratio" not in held else size if "estimate" in filled.values else math.exp(size)
        power = 0.5 if "variance" in held else 1
        return _holding(cell, number**power / size) if number > 0 else cell

    ratios = filled.values[filled.form.lead.name]
    return filled._replace(values=filled.values | {"se": [*map(converted, errors, ratios)]})
