"""A block of bare numbers that is pasted into the grid fills its boxes, as in a spreadsheet."""

from collections.abc import Mapping, Sequence

from metapoly.inputs import limits
from metapoly.inputs.printed import PrintedNumbers
from metapoly.page.study_form import layout_of
from metapoly.papers.formats.text import bare_numbers

# The boxes side by side that a cell with several numbers can fill.
_TOGETHER = {
    "second": [("mean", "sd"), ("mean", "se")],
    "fraction": [("events", "n")],
    "limits": [("ci_low", "ci_high"), ("q1", "q3"), ("min", "max")],
}


def _parts(cell: PrintedNumbers, quantities: Sequence[str]) -> list[str] | None:
    """Return a cell's numbers for the boxes that hold these `quantities`, if they suit them."""
    shapes = [shape for shape in _TOGETHER if getattr(cell, shape)]
    if cell.extra or cell.size or cell.p or cell.bound or len(shapes) > 1:
        return None
    numbers = [*filter(None, [cell.first, cell.second, *cell.fraction, *cell.limits])]
    if not shapes:
        return numbers or [""]
    boxes = tuple(quantities[len(numbers) - 2 : len(numbers)])
    return numbers if boxes in _TOGETHER[shapes[0]] and not cell.percent else None


def filled(typing: Mapping[str, str], name: str, text: str) -> dict[str, str]:
    """Return the boxes that a paste into the box `name` fills; or none, if it does not just fit."""
    layout, rows = layout_of(typing), bare_numbers(text)
    if not (layout and rows):
        return {}
    patterns = [column.pattern for column in layout.columns]
    quantities = [column.quantity for column in layout.columns]
    places = {x.format(y): (y, at) for y in range(layout.height) for at, x in enumerate(patterns)}
    if name not in places:
        return {}
    top, left = places[name]
    if layout.has_cells:  # the grid grows to take them
        patterns = [f"{layout.form.name}.{{}}.{at}" for at in range(left + max(map(len, rows)))]
    if top + len(rows) > (limits.CATEGORIES if layout.is_open_ended else 2):
        return {}
    found: dict[str, str] = {}
    for row, cells in enumerate(rows, top):
        at = left
        for cell in cells:
            parts = _parts(cell, quantities[at:])
            if parts is None or at + len(parts) > min(len(patterns), limits.CATEGORIES):
                return {}
            found |= {x.format(row): part for x, part in zip(patterns[at:], parts, strict=False)}
            at += len(parts)
    return found
