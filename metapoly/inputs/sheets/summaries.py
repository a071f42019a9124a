"""A study's cells as the block that a study file would have, for any declared form."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from metapoly.inputs.forms import Declared, Key
from metapoly.inputs.sheets.records import Cell, block, listed
from metapoly.inputs.sheets.shapes import CellRows, Shape
from metapoly.inputs.sheets.vocabulary import ways
from metapoly.inputs.tree import PlacedDict, PlacedList

Cells = Any  # a cell, or lists or a mapping of them; None where nothing is typed


class Filled(NamedTuple):
    """A form with whatever the study gives of it. It can be used if nothing is `lacking`."""

    form: Declared
    values: dict[str, Cells]
    lacking: list[str]


def cells_in(value: Cells) -> Iterator[Cell]:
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
    agrees = shape.plan.layout == "effects" and abs((shape.one("n").number or 0) - total) <= 0.5
    return shape.one("n") if agrees and form.lead.name == "counts" else None


def _value(shape: Shape, form: Declared, key: Key, so_far: dict[str, Cells]) -> Cells:
    assert key.columns
    if key.columns.per == "cell":
        grid = shape.grid(key.columns.quantities[0])
        if key.name == "percentages" and not any(cells_in(grid)) and shape.plan.layout != "cells":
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


def _gaps(value: Cells, key: Key, shape: Shape) -> list[Cell]:
    """The empty cells. A group of one has no spread, and an empty one no mean."""
    if key.columns and key.columns.per == "category" and key.name not in ("n", "totals", "events"):
        sizes = (cell.number for cell in shape.each("n"))
        value = [part for part, n in zip(value, sizes, strict=True) if n is None or n > 1]
    return [cell for cell in cells_in(value) if not cell]


def _is_loose(shape: Shape, form: Declared, key: Key) -> bool:
    plan = shape.plan
    own = (plan.own_roles.issuperset(way) for way in ways(plan.layout, form, key))
    return form in plan.direct and not any(own)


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
                    bool(_gaps(pair[1], pair[0], shape)),
                    _is_loose(shape, form, pair[0]),
                ),
                default=(choices[0], None),
            )
        )
        values[key.name] = value
        gaps = [cell.spot[1] or key.name for cell in _gaps(value, key, shape)] if value else []
        lacking += gaps if given else [key.name]
    for key in form.may:
        if key.name not in values and any(cells_in(value := _value(shape, form, key, values))):
            values[key.name] = value
    if "ci" not in values:
        values.pop("ci_level", None)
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
    row, form = shape.first.row, filled.form
    entries = {key: _placed(value, row) for key, value in filled.values.items()}
    if form.block != "correlation":
        rows, columns = shape.labels(form.lead.name)
        entries |= {"rows": rows, "columns": columns} if form.block == "table" else {"labels": rows}
    return block(row, **{form.block: block(row, **entries)})
