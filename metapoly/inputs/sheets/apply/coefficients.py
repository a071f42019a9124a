"""A row's correlation as the coefficient that it is said to be, on the scale of its precision."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from metapoly.inputs.correlation import fix_for_other_kind
from metapoly.inputs.sheets.apply.records import Cell, Record
from metapoly.inputs.sheets.apply.summaries import Filled
from metapoly.inputs.sheets.reading import Reading, Scale
from metapoly.inputs.sheets.statistics import UNKNOWN, UNUSABLE, VALUES
from metapoly.inputs.study import FORMS
from metapoly.wording import quote

_FISHERS_Z = next(form for form in FORMS if form.lead.name == "z")
_AS_Z = {"se": "z_se", "variance": "z_variance"}


class Stated(NamedTuple):
    """The correlation, or why it cannot be pooled; and a cell that calls it something else."""

    result: Filled | str
    doubtful: Cell | None = None


def _as_fishers_z(filled: Filled, cell: Cell) -> Stated:
    renamed = {"r": "z", **_AS_Z}
    values = {renamed.get(k, k): v for k, v in filled.values.items() if k != "ci_level"}
    if values.pop("ci", None) and len(values) == 1:
        return Stated("its Fisher's z has neither n nor a standard error.", cell)
    return Stated(Filled(_FISHERS_Z, values, []))


def of_stated_kind(filled: Filled, record: Record, reading: Reading) -> Stated:
    """By the first of the row's types, and of its column's heading, that names a coefficient."""
    filled = filled._replace(values={k: v for k, v in filled.values.items() if k != "kind"})
    lead = filled.form.lead.name
    row, name = filled.values[lead].spot
    said = [(record.labelled(x.column), found, x.named) for x, found in record.plan.said]
    said += [
        (Cell(name, (row, name)), found, False)
        for at, found in reading.coefficients.items()
        if record.plan.body.names[at] == name
    ]
    for cell, (statistic, *kind), named in ((a, b, c) for a, b, c in said if b):
        if kind and statistic == "r":
            values = filled.values | {"kind": cell._replace(text=kind[0])}
            return Stated(filled._replace(values=values))
        if statistic == "z" and lead == "r":
            return _as_fishers_z(filled, cell)
        if statistic == UNUSABLE:
            message = f"{quote(cell.spot[1])} says that its coefficient is {quote(cell.text)}."
            return Stated(f"{message} {fix_for_other_kind(cell.text) or ''}".strip(), cell)
        # A correlation is often worked out from another statistic, whose name stays beside it.
        if statistic in (*VALUES, UNKNOWN) and statistic not in ("r", "z") and not named:
            return Stated(filled, cell)
    return Stated(filled)


def on_its_scale(filled: Filled, record: Record, scales: Mapping[str, Scale]) -> Filled:
    """With a standard error, variance or interval as that of Fisher's z, where it is."""
    values = {key: value for key, value in filled.values.items() if value is not None}
    if "z" in values and not values.keys() & _AS_Z.values():
        # With no r in the sheet, a bare 'se' can only be that of z.
        for key in (key for key in _AS_Z if record.cell(key)):
            if "r" not in record.plan.roles or scales.get(key) == "z":
                return Filled(filled.form, values | {_AS_Z[key]: record.cell(key)}, [])
    for key in values.keys() & _AS_Z.keys():
        if scales.get(key) == "z":
            values[_AS_Z[key]] = values.pop(key)
    if scales.get("ci") == "z" and "ci" in values:
        values["ci"] = [
            cell if cell.number is None else cell._replace(text=repr(math.tanh(cell.number)))
            for cell in values["ci"]
        ]
    return filled._replace(values=values)
