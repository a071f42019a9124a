"""A study's cells as the block that a study file would have, for any declared form."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from metapoly.inputs.forms import Declared, Key
from metapoly.inputs.ratios import SINGLE
from metapoly.inputs.sheets.apply.records import Cell, block, listed
from metapoly.inputs.sheets.apply.shapes import CellRows, Shape
from metapoly.inputs.sheets.roles import ways
from metapoly.inputs.sheets.vocabulary import design_in
from metapoly.inputs.tree import PlacedDict, PlacedList
from metapoly.inputs.values import plainly_decimal
from metapoly.wording import plain

Cells = Any  # a cell, or lists or a mapping of them; None where nothing is typed
_BY_AXIS = ("n", "population", "percentiles")  # what a table may have for its rows or its columns
_WITH_N = "effects", "counts"


class Filled(NamedTuple):
    """A form with whatever the study gives of it. It can be used if nothing is `lacking`."""

    form: Declared
    values: dict[str, Cells]
    lacking: list[str]
    mixed: bool = False  # its groups' spreads were of different kinds, and are now SDs


def cells_in(value: Cells) -> Iterator[Cell]:
    """Yield every cell, however deep."""
    if isinstance(value, Cell):
        yield value
    elif value:
        for part in value.values() if isinstance(value, dict) else value:
            yield from cells_in(part)


def _per_category(shape: Shape, key: Key, axis: str = "rows") -> Cells:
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
    # Beside a correlation, n may count other units than the table. The checks say if it does.
    total = sum(cell.number or 0 for cell in cells_in(shape.grid("count")))
    agrees = abs((shape.first.cell("n").number or 0) - total) <= 0.5
    return shape.one("n") if agrees and (shape.plan.layout, form.lead.name) == _WITH_N else None


def _of_table(shape: Shape, form: Declared, key: Key, so_far: dict[str, Cells]) -> Cells:
    if key.name == "n":
        return _table_size(
            shape, form, base.text.casefold() if (base := so_far.get("base")) else ""
        )
    if key.columns.per != "cell":
        found = {axis: _per_category(shape, key, axis) for axis in ("rows", "columns")}
        return {axis: cells for axis, cells in found.items() if any(cells_in(cells))}
    grid = shape.grid(key.columns.quantities[0])
    if key.name != "percentages" or any(cells_in(grid)) or isinstance(shape, CellRows):
        return grid
    so_far["base"] = Cell("row", (shape.first.row, ""))
    return shape.event_percentages()


def _value(shape: Shape, form: Declared, key: Key, so_far: dict[str, Cells]) -> Cells:
    if form.block == "table" and (key.columns.per == "cell" or key.name in _BY_AXIS):
        return _of_table(shape, form, key, so_far)
    if key.columns.per == "category":
        return _per_category(shape, key)
    cells = [*map(shape.one, key.columns.quantities)]
    if key.name == "sign" and cells[0].text in ("-", "−", "–"):  # elsewhere a dash means 'missing'
        return cells[0]._replace(text="negative")
    if key.name == "design":  # the checks tell of a word that is not quite a design
        return cells[0]._replace(text=design_in(cells[0].text))
    return so_far.get(key.name) or (cells[0] if len(cells) == 1 else cells)


def _gaps(shape: Shape, form: Declared, key: Key, value: Cells) -> list[str]:
    """Return the columns of the empty cells. A group of one has no spread, an empty one no mean."""
    if form.block == "ratios" and key.name in ("estimate", "log_estimate", "ci", "se"):
        return []  # the reference has none, and what else is missing is a slip that says its cell
    if key.columns.per == "category" and key.name not in ("n", "totals", "events"):
        sizes = (cell.number for cell in shape.each("n"))
        value = [part for part, n in zip(value, sizes, strict=True) if n is None or n > 1]
    return [cell.spot[1] or key.name for cell in cells_in(value) if not cell]


def _meet(shape: Shape, form: Declared, choices: Sequence[Key], values: Cells) -> list[str] | None:
    """Add one of the keys that meet a need to `values`. Return its gaps, or None for no key."""
    plan, roles = shape.plan, shape.first.kind.roles

    def rank(given: tuple[Key, Cells]) -> tuple[bool, bool]:
        there = (way for way in ways(plan.layout, form, given[0]) if roles.keys() >= {*way})
        first = any(map({*plan.reading.last_choice}.isdisjoint, there))
        return bool(_gaps(shape, form, *given)), not first

    found = [(key, x) for key in choices if any(cells_in(x := _value(shape, form, key, values)))]
    if not found:
        values[choices[0].name] = None
        return None
    key, value = min(found, key=rank) if found[1:] else found[0]
    values[key.name] = value
    return _gaps(shape, form, key, value)


def _absent(shape: Shape, form: Declared, choices: Sequence[Key]) -> str:
    """Return the sheet's own column for any one of these keys, which the study leaves empty."""
    own = shape.first.kind.roles
    roles = (way[0] for key in choices for way in ways(shape.plan.layout, form, key))
    return next((shape.body.names[own[x][0]] for x in roles if x in own), choices[0].name)


def _extras(shape: Shape, form: Declared, values: dict[str, Cells]) -> dict[str, Cells]:
    """Return `values` with the optional keys that the study gives and that the others allow."""
    for key in (key for key in form.may if key.name not in values):
        cells = [*cells_in(value := _value(shape, form, key, values))]
        # Counts are only extras to ratios, so ones with gaps are passed over.
        if any(cells) and (form.block != "ratios" or all(cells)):
            values[key.name] = value
    # The width of the IQR is chosen only where the quartiles and the range have gaps.
    unwanted = ("quartiles", "range") * ("iqr" in values) + (
        "ci_level",
    ) * values.keys().isdisjoint(("ci", "interval"))
    return {key: value for key, value in values.items() if key not in unwanted}


def _as_sd(sd: Cell, se: Cell, variance: Cell, n: Cell) -> Cell:
    number, size = (se or variance).number or 0, n.number or 0
    if sd or min(number, size) <= 0:
        return sd
    square = number**2 * size if se else number
    return (se or variance)._replace(text=plainly_decimal(plain(square**0.5)))


def _with_sds(shape: Shape, filled: Filled) -> Filled:
    """Give each group an SD, where some have that and others only an SE or a variance."""
    sds = [*map(_as_sd, *map(shape.each, ("sd", "se", "variance", "n")))]
    rest = {k: v for k, v in filled.values.items() if k not in ("sd", "se", "variance")}
    whole = rest != filled.values and all([*sds, *rest["mean"], *(rest["n"] or [None])])
    return Filled(filled.form, rest | {"sd": sds}, [], True) if whole else filled


def fill(shape: Shape, form: Declared) -> Filled | None:
    """Return a form with what the study gives of it, or None if that is nothing that marks it."""
    values: dict[str, Cells] = {}
    if (lacking := _meet(shape, form, [form.lead], values)) is None:
        return None
    for choices in form.needs:
        gaps = _meet(shape, form, choices, values)
        lacking += [_absent(shape, form, choices)] if gaps is None else gaps
    filled = Filled(form, _extras(shape, form, values), lacking)
    return _with_sds(shape, filled) if lacking and form.lead.name == "mean" else filled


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
    """Return the form under its block's name, with its labels."""
    row, form = shape.first.row, filled.form
    entries = {key: _placed(value, row) for key, value in filled.values.items()}
    if form.block != "correlation" and form.lead.name not in SINGLE:
        rows, columns = shape.labels(form.lead.name)
        entries |= {"rows": rows, "columns": columns} if form.block == "table" else {"labels": rows}
    return block(row, **{form.block: block(row, **entries)})
