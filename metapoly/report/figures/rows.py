"""A table with an interval drawn in each row: the layout of forest and leave-one-out plots.

Everything is placed in inches from measured text, so the figure grows to fit what it holds.
"""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle
from matplotlib.ticker import MaxNLocator

from metapoly.report.figures.canvas import GREY, styled, text_width, wrap

_LINE, _PADDING = 0.14, 0.05
_MARGIN, _GAP = 0.12, 0.2
_NAME_WIDTH, _PLOT_WIDTH, _AXIS_HEIGHT = 2.5, 2.7, 0.5
_BOLD = ("heading", "pool")


class Row(NamedTuple):
    """`cells` are the name, a number left of the plot, and those right of it."""

    style: Literal["heading", "study", "unpooled", "pool", "prediction", "gap"]
    cells: Sequence[str] = ("",)
    rho: float | None = None
    low: float | None = None
    high: float | None = None
    size: float = 0.3  # the marker's area, as a share of the largest


class Sheet(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Row]
    footer: Sequence[str]
    axis_label: str
    reference: float  # a dashed line
    from_zero: bool


def draw_sheet(sheet: Sheet, part: slice = slice(None)) -> Figure:
    """Any `part` of the rows has the same columns and axis as the whole."""
    with styled([*sheet.header, *sheet.footer, *(row.cells[0] for row in sheet.rows)]):
        return _draw(sheet, part)


def _axis(sheet: Sheet) -> tuple[tuple[float, float], list[float]]:
    """The limits, and the ticks within them."""
    values = [x for row in sheet.rows for x in (row.rho, row.low, row.high) if x is not None]
    values = np.clip([*values, sheet.reference, *[0.0] * sheet.from_zero], -1, 1).tolist()
    margin = max(0.05 * (max(values) - min(values)), 0.005)
    low, high = min(values) - margin, max(values) + margin
    ticks = np.round(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high), 6)
    return (low, high), [tick + 0.0 for tick in ticks if max(low, -1) <= tick <= min(high, 1)]


def _draw(sheet: Sheet, part: slice) -> Figure:
    everything = [Row("heading", sheet.header), *sheet.rows]
    names = {
        (row.cells[0], bold): wrap(row.cells[0], _NAME_WIDTH, bold)
        for row, bold in ((row, row.style in _BOLD) for row in everything)
    }
    widths = [max(text_width(line, bold) for (_, bold), lines in names.items() for line in lines)]
    for column in range(1, len(sheet.header)):
        filled = (row for row in everything if len(row.cells) > column)
        cells = {(len(row.cells[column]), row.style in _BOLD): row.cells[column] for row in filled}
        widths.append(max(text_width(cell, bold) for (_, bold), cell in cells.items()) + 0.03)
    widths.insert(2, _PLOT_WIDTH)
    rights = [_MARGIN - _GAP + edge for edge in accumulate(width + _GAP for width in widths)]
    width, plot_right = rights[-1] + _MARGIN, rights.pop(2)

    rows = [everything[0], *sheet.rows[part]]
    lines = [names[row.cells[0], row.style in _BOLD] for row in rows]
    heights = [
        _LINE / 2 if row.style == "gap" else len(name) * _LINE + _PADDING
        for row, name in zip(rows, lines, strict=True)
    ]
    heights[0] += _PADDING
    bottoms = [_MARGIN + edge for edge in accumulate(heights)]
    last = part.stop is None or part.stop >= len(sheet.rows)
    footer = [line for text in sheet.footer if last for line in wrap(text, width - 2 * _MARGIN)]
    height = bottoms[-1] + _PADDING + _AXIS_HEIGHT + len(footer) * _LINE + _MARGIN

    figure = Figure((width, height))
    top, bottom = bottoms[0], bottoms[-1] + _PADDING
    box = (plot_right - _PLOT_WIDTH) / width, 1 - bottom / height, _PLOT_WIDTH / width
    axes = figure.add_axes((*box, (bottom - top) / height))
    _dress(axes, sheet, top, bottom)

    def write(x: float, y: float, text: str, side: str, style: str = "study") -> None:
        weight, colour = (
            "bold" if style in _BOLD else "normal",
            GREY if style == "unpooled" else "k",
        )
        place = x / width, 1 - (y + 0.3 * _LINE) / height
        figure.text(*place, text, ha=side, va="baseline", weight=weight, color=colour)

    for row, name, edge, extent in zip(rows, lines, bottoms, heights, strict=True):
        middle = edge - extent / 2
        for at, line in enumerate(name):
            write(_MARGIN, middle + (at - (len(name) - 1) / 2) * _LINE, line, "left", row.style)
        for right, cell in zip(rights[1:], row.cells[1:], strict=False):
            write(right, middle, cell, "right", row.style)
        _mark(axes, row, middle)
    for at, line in enumerate(footer):
        write(_MARGIN, bottom + _AXIS_HEIGHT + (at + 0.5) * _LINE, line, "left")
    rule = (_MARGIN / width, 1 - top / height), 1 - 2 * _MARGIN / width, 0
    figure.add_artist(Rectangle(*rule, fill=False, linewidth=0.7, transform=figure.transFigure))
    return figure


def _dress(axes: Axes, sheet: Sheet, top: float, bottom: float) -> None:
    limits, ticks = _axis(sheet)
    axes.set(xticks=ticks, xticklabels=[f"{tick:g}" for tick in ticks], yticks=[])
    axes.set(xlim=limits, ylim=(bottom, top))
    axes.set_xlabel(sheet.axis_label)
    axes.spines["left"].set_visible(False)
    if limits[0] <= 0 <= limits[1]:
        axes.axvline(0, color="0.3", linewidth=0.6, zorder=0)
    axes.axvline(sheet.reference, color="0.5", linewidth=0.7, linestyle="--", zorder=0)


def _mark(axes: Axes, row: Row, y: float) -> None:
    colour = GREY if row.style == "unpooled" else "k"
    if row.low is not None and row.high is not None:
        if row.style == "pool" and row.rho is not None:
            corners = [(row.low, y), (row.rho, y - 0.065), (row.high, y), (row.rho, y + 0.065)]
            axes.add_patch(Polygon(corners, facecolor="k", edgecolor="k", linewidth=0.5))
            return
        if row.style == "prediction":
            corner, length = (row.low, y - 0.025), row.high - row.low
            axes.add_patch(Rectangle(corner, length, 0.05, fc="0.75", ec="k", linewidth=0.6))
            return
        axes.plot([row.low, row.high], [y, y], color=colour, linewidth=0.9, solid_capstyle="butt")
    if row.rho is not None and abs(row.rho) > 1:
        axes.plot(math.copysign(1, row.rho), y, ">" if row.rho > 0 else "<", color=colour, ms=4)
    elif row.rho is not None:
        fill = "w" if row.style == "unpooled" else "0.55"
        side = max(9 * math.sqrt(row.size), 2.2)
        axes.plot(
            row.rho, y, "s", ms=side, mfc=fill, mec=colour, mew=0.6, zorder=1.5 + (fill == "w")
        )
