"""A study's cells as the block that a study file would have, for any declared form."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from metapoly.inputs.forms import Declared, Key
from metapoly.inputs.sheets.apply.records import Cell, block, listed
from metapoly.inputs.sheets.apply.shapes import CellRows, Shape
from metapoly.inputs.sheets.roles import ways
from metapoly.inputs.tree import PlacedDict, PlacedList
from metapoly.inputs.values import plainly_decimal
from metapoly.wording import plain

Cells = Any  # a cell, or lists or a mapping of them; None where nothing is typed


class Filled(NamedTuple):
    """A form with whatever the study gives of it. It can be used if nothing is `lacking`."""

    form: Declared
    values: dict[str, Cells]
    lacking: list[str]
    mixed: bool = False  # its groups' spreads were of different kinds, and are now SDs


def cells_in(value: Cells) -> Iterator[Cell]:
    """Every cell, however deep."""
    if isinstance(value, Cell):
        yield value
    elif value:
        for part in value.values() if isinstance(value, dict) else value:
            yield from cells_in(part)


def _per_category(shape: Shape, key: Key, axis: str = "rows") -> Cells:
    assert key.columns
    if key.name == "events":
        events = shape.events()
        return None if any(cell.text.endswith("%") for cell in events) else events
    parts = [shape.each(quantity, axis) for quantity in key.columns.quantities]
    return parts[0] if len(parts) == 1 else [list(pair) for pair in zip(*parts, strict=True)]


def _table_size(shape: Shape, form: Declared, base: str) -> Cells:
    if base in ("row", "column"):
        return shape.each("n", base + "s")
    if form.lead.name not in ("counts", "events"):
        return shape.one("n")
    if isinstance(shape, CellRows):
        return None if shape.counts_are_n else shape.one("n")
    # Beside a correlation, n may count other units than the table. `checks` says if it does.
    total = sum(cell.number or 0 for cell in cells_in(shape.grid("count")))
    agrees = shape.reading.layout == "effects" and abs((shape.one("n").number or 0) - total) <= 0.5
    return shape.one("n") if agrees and form.lead.name == "counts" else None


def _value(shape: Shape, form: Declared, key: Key, so_far: dict[str, Cells]) -> Cells:
    assert key.columns
    if key.columns.per == "cell":
        grid = shape.grid(key.columns.quantities[0])
        if (
            key.name == "percentages"
            and not any(cells_in(grid))
            and shape.reading.layout != "cells"
        ):
            so_far["base"] = Cell("row", (shape.first.row, ""))
            return shape.event_percentages()
        return grid
    if form.block == "table" and key.name == "n":
        base = so_far.get("base")
        return _table_size(shape, form, base.text.casefold() if base else "")
    if form.block == "table" and key.name in ("population", "percentiles"):
        found = {axis: _per_category(shape, key, axis) for axis in ("rows", "columns")}
        return {axis: cells for axis, cells in found.items() if any(cells_in(cells))}
    if key.columns.per == "category":
        return _per_category(shape, key)
    cells = [shape.one(quantity) for quantity in key.columns.quantities]
    if key.name == "sign" and cells[0].text in ("-", "−", "–"):  # elsewhere a dash means 'missing'
        return cells[0]._replace(text="negative")
    return so_far.get(key.name) or (cells[0] if len(cells) == 1 else cells)


def _gaps(value: Cells, key: Key, shape: Shape, form: Declared) -> list[Cell]:
    """The empty cells. A group of one has no spread, and an empty one no mean."""
    if form.block == "ratios" and key.name in ("estimate", "log_estimate", "ci", "se"):
        return []  # the reference has none, and what else is missing is a slip that says its cell
    if key.columns and key.columns.per == "category" and key.name not in ("n", "totals", "events"):
        sizes = (cell.number for cell in shape.each("n"))
        value = [part for part, n in zip(value, sizes, strict=True) if n is None or n > 1]
    return [cell for cell in cells_in(value) if not cell]


def _reluctance(shape: Shape, form: Declared, key: Key) -> int:
    roles, reading = shape.first.plan.roles, shape.reading
    there = (way for way in ways(reading.layout, form, key) if roles.keys() >= {*way})
    return min(
        (max(reading.reluctance.get((form.name, x), 0) for x in way) for way in there), default=1
    )


def _absent(shape: Shape, form: Declared, choices: Sequence[Key]) -> str:
    """The sheet's own column for any one of these keys, which the study leaves empty."""
    plan = shape.first.plan
    roles = (way[0] for key in choices for way in ways(shape.reading.layout, form, key))
    return next(
        (plan.body.names[plan.roles[x][0]] for x in roles if x in plan.roles), choices[0].name
    )


def _as_sds(shape: Shape) -> list[Cell] | None:
    """Each group's SD, where some have that and others only a standard error or a variance."""
    found = []
    for sd, se, variance, n in zip(*map(shape.each, ("sd", "se", "variance", "n")), strict=True):
        given = se or variance
        if not sd and min(given.number or 0, n.number or 0) > 0:
            square = (given.number or 0) ** 2 * (n.number or 0) if se else given.number
            sd = given._replace(text=plainly_decimal(plain((square or 0) ** 0.5)))
        found.append(sd)
    return found if all(found) else None


def fill(shape: Shape, form: Declared) -> Filled | None:
    """None if the study gives nothing of what marks the form."""
    values: dict[str, Cells] = {}
    lacking: list[str] = []
    for choices in [(form.lead,), *form.needs]:
        given = [
            (key, x) for key in choices if any(cells_in(x := _value(shape, form, key, values)))
        ]
        if not given and choices[0] is form.lead:
            return None
        # One that is whole comes first, and beside a direct form, one under its own name.
        key, value = (
            given[0]
            if len(given) == 1
            else min(
                given,
                key=lambda pair: (
                    bool(_gaps(pair[1], pair[0], shape, form)),
                    _reluctance(shape, form, pair[0]),
                ),
                default=(choices[0], None),
            )
        )
        values[key.name] = value
        gaps = (
            [cell.spot[1] or key.name for cell in _gaps(value, key, shape, form)] if value else []
        )
        lacking += gaps if given else [_absent(shape, form, choices)]
    for key in form.may:
        given_cells = (
            [] if key.name in values else [*cells_in(value := _value(shape, form, key, values))]
        )
        # Counts are only extras to ratios, so ones with gaps are passed over.
        if any(given_cells) and (form.block != "ratios" or all(given_cells)):
            values[key.name] = value
    if "iqr" in values:  # it was chosen only because these have gaps
        values = {key: x for key, x in values.items() if key not in ("quartiles", "range")}
    if "ci" not in values:
        values.pop("ci_level", None)
    spread = next((key for key in ("sd", "se", "variance") if key in values), None)
    if (
        lacking
        and spread
        and form.lead.name == "mean"
        and all([*values["mean"], *(values["n"] or [None])])
        and (sds := _as_sds(shape))
    ):
        return Filled(
            form, {k: v for k, v in values.items() if k != spread} | {"sd": sds}, [], True
        )
    return Filled(form, values, lacking)


def _placed(value: Cells, row: int) -> Any:
    if isinstance(value, Cell):
        return value
    if isinstance(value, dict):
        return block(row, **{key: _placed(part, row) for key, part in value.items()})
    if all(isinstance(part, Cell) for part in value):
        return listed(value)
    rows = PlacedList()
    for part in value:
        rows.add(listed(part) if any(part) else None, part[0].spot)
    return rows


def as_block(filled: Filled, shape: Shape) -> PlacedDict:
    """The form under its block's name, with its labels."""
    row, form = shape.first.row, filled.form
    entries = {key: _placed(value, row) for key, value in filled.values.items()}
    if form.block != "correlation":
        rows, columns = shape.labels(form.lead.name)
        entries |= {"rows": rows, "columns": columns} if form.block == "table" else {"labels": rows}
    return block(row, **{form.block: block(row, **entries)})
