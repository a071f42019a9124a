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

from metapoly.errors import refusal
from metapoly.report.figures.canvas import (
    FONT_SIZE,
    GREY,
    Canvas,
    StyledFigure,
    styled,
    text_width,
    wrap,
)
from metapoly.report.numbers import typeset

_LINE, _PADDING = 0.14, 0.05
_MARGIN, _GAP = 0.12, 0.2
_NAME_WIDTH, _PLOT_WIDTH, _TICKS_HEIGHT = 2.5, 2.7, 0.26
_LEAST_PLOT, _LEAST_SCALE = 1.3, 0.6  # inches; and type of about 5 points
_BOLD = ("heading", "pool")


class Row(NamedTuple):
    """`cells` are the name, a number left of the plot, and those right of it.

    `extra` are columns of text that follow the name.
    """

    style: Literal["heading", "study", "unpooled", "pool", "review", "prediction", "gap"]
    cells: Sequence[str] = ("",)
    rho: float | None = None
    low: float | None = None
    high: float | None = None
    size: float = 0.3  # the marker's area, as a share of the largest
    extra: Sequence[str] = ()


class Sheet(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Row]
    footer: Sequence[str]
    axis_label: str
    reference: float | None  # a dashed line
    from_zero: bool
    extra: Sequence[str] = ()
    limits: tuple[float, float] | None = None
    directions: Sequence[str] = ()
    inches: float | None = None


def draw_sheet(sheet: Sheet, part: slice = slice(None), ax: Axes | None = None) -> Figure:
    """Any `part` of the rows has the same columns and axis as the whole."""
    rows = [row._replace(cells=[row.cells[0], *map(typeset, row.cells[1:])]) for row in sheet.rows]
    sheet = sheet._replace(rows=rows, footer=[*map(typeset, sheet.footer)])
    texts = [*sheet.header, *sheet.footer, *sheet.extra, *sheet.directions, sheet.axis_label]
    with styled([*texts, *(text for row in sheet.rows for text in (row.cells[0], *row.extra))]):
        return _draw(sheet, part, ax)


def _axis(sheet: Sheet, inches: float) -> tuple[tuple[float, float], list[float]]:
    """The limits, and the ticks within them."""
    values = [x for row in sheet.rows for x in (row.rho, row.low, row.high) if x is not None]
    values = np.clip(
        [*values, sheet.reference or values[0], *[0.0] * sheet.from_zero], -1, 1
    ).tolist()
    margin = max(0.05 * (max(values) - min(values)), 0.005)
    low, high = sheet.limits or (min(values) - margin, max(values) + margin)
    ticks = np.round(
        MaxNLocator(min(max(int(2.6 * inches), 4), 9), steps=[1, 2, 5, 10]).tick_values(low, high),
        6,
    )
    return (low, high), [tick + 0.0 for tick in ticks if max(low, -1) <= tick <= min(high, 1)]


class _Columns(NamedTuple):
    """The lines of each text, and the widths of the text columns, the numbers and the plot."""

    lines: dict[tuple[str, bool, bool], list[str]]  # by the text, if bold, and if a name
    texts: list[float]
    numbers: list[float]
    plot: float

    @property
    def width(self) -> float:
        widths = [*self.texts, *self.numbers, self.plot]
        return sum(widths) + _GAP * (len(widths) - 1) + 2 * _MARGIN


def _texts(row: Row) -> list[tuple[str, bool, bool]]:
    return [(x, row.style in _BOLD, not at) for at, x in enumerate((row.cells[0], *row.extra))]


def _measure(rows: Sequence[Row], name_width: float) -> _Columns:
    lines, texts = {}, [0.0] * len(_texts(rows[0]))
    # A row with no extra cells, such as a heading, may run on across their columns.
    for row in sorted(rows, key=lambda row: len(row.extra) < len(texts) - 1):
        spare = sum(width + _GAP for width in texts[len(row.extra) + 1 :])
        for at, key in enumerate(_texts(row)):
            if key not in lines:
                lines[key] = wrap(
                    key[0], name_width + spare if key[2] else name_width / 2 + 0.2, key[1]
                )
            texts[at] = max(texts[at], *(text_width(line, key[1]) - spare for line in lines[key]))
    numbers = []
    for column in range(1, len(rows[0].cells)):
        filled = (row for row in rows if len(row.cells) > column)
        cells = {(len(row.cells[column]), row.style in _BOLD): row.cells[column] for row in filled}
        numbers.append(max(text_width(cell, bold) for (_, bold), cell in cells.items()) + 0.03)
    return _Columns(lines, texts, numbers, _PLOT_WIDTH)


def _fit(rows: Sequence[Row], inches: float | None) -> tuple[_Columns, float]:
    """The plot gives way first, then the names wrap, and last the whole is scaled down."""
    for name_width in (_NAME_WIDTH, 1.8, 1.3):
        columns = _measure(rows, name_width)
        room = columns.plot + (inches or columns.width) - columns.width
        if room >= _LEAST_PLOT:
            return columns._replace(plot=room), 1.0
    columns = columns._replace(plot=_LEAST_PLOT)
    if (scale := (inches or 0) / columns.width) < _LEAST_SCALE:
        least = math.ceil(25.4 * _LEAST_SCALE * columns.width)
        message = "At this width, the plot's text would be too small to read."
        raise refusal(message, f"Make it at least {least} mm wide, or show fewer columns.")
    return columns, scale


def _draw(sheet: Sheet, part: slice, ax: Axes | None) -> Figure:
    everything = [Row("heading", sheet.header, extra=sheet.extra), *sheet.rows]
    columns, scale = _fit(everything, sheet.inches)
    widths = [*columns.texts, columns.numbers[0], columns.plot, *columns.numbers[1:]]
    rights = [_MARGIN - _GAP + edge for edge in accumulate(width + _GAP for width in widths)]
    lefts = [right - width for right, width in zip(rights, columns.texts, strict=False)]
    width, plot_right = columns.width, rights.pop(len(lefts) + 1)

    rows = [everything[0], *sheet.rows[part]]
    lines = [[columns.lines[key] for key in _texts(row)] for row in rows]
    heights = [
        _LINE / 2 if row.style == "gap" else max(map(len, texts)) * _LINE + _PADDING
        for row, texts in zip(rows, lines, strict=True)
    ]
    heights[0] += _PADDING
    bottoms = [_MARGIN + edge for edge in accumulate(heights)]
    last = part.stop is None or part.stop >= len(sheet.rows)
    footer = [line for text in sheet.footer if last for line in wrap(text, width - 2 * _MARGIN)]
    limits, ticks = _axis(sheet, columns.plot)
    centre = plot_right - columns.plot / 2
    zero = plot_right - columns.plot * min(max(limits[1] / (limits[1] - limits[0]), 0), 1)
    rooms = zero - 2 * _MARGIN, width - zero - 2 * _MARGIN
    arrows = zip(("← {}", "{} →"), sheet.directions, rooms, strict=False)
    sides = [wrap(arrow.format(words), min(room, 2.0)) for arrow, words, room in arrows]
    label = wrap(sheet.axis_label, 2 * min(centre, width - centre) - 2 * _MARGIN)
    top, bottom = bottoms[0], bottoms[-1] + _PADDING
    label_top = bottom + _TICKS_HEIGHT + _LINE * max(map(len, sides), default=0)
    footer_top = label_top + _LINE * (len(label) + 0.7)
    height = footer_top + len(footer) * _LINE + _MARGIN

    canvas = Canvas((width * scale, height * scale), ax)
    scale *= canvas.scale
    box = (plot_right - columns.plot) / width, 1 - bottom / height, columns.plot / width
    axes = canvas.panel((*box, (bottom - top) / height))
    axes.set(xticks=ticks, xticklabels=[typeset(f"{tick:g}") for tick in ticks], yticks=[])
    axes.set(xlim=limits, ylim=(bottom, top))
    axes.tick_params(labelsize=FONT_SIZE * scale, length=3.5 * scale, pad=3.5 * scale)
    axes.spines["left"].set_visible(False)
    if limits[0] <= 0 <= limits[1]:
        axes.axvline(0, color="0.3", linewidth=0.6, zorder=0)
    if sheet.reference is not None:
        axes.axvline(sheet.reference, color="0.5", linewidth=0.7, linestyle="--", zorder=0)

    def write(x: float, y: float, texts: Sequence[str], side: str, style: str = "study") -> None:
        """`y` is the top of the first line."""
        font = {"weight": "bold" if style in _BOLD else "normal", "size": FONT_SIZE * scale}
        colour = GREY if style == "unpooled" else "k"
        for at, text in enumerate(filter(None, texts)):
            place = x / width, 1 - (y + (at + 0.8) * _LINE) / height
            canvas.text(*place, text, fontdict=font, ha=side, va="baseline", color=colour)

    middles = [edge - extent / 2 for edge, extent in zip(bottoms, heights, strict=True)]
    for row, texts, middle in zip(rows, lines, middles, strict=True):
        for left, text in zip(lefts, texts, strict=False):
            write(left, middle - len(text) * _LINE / 2, text, "left", row.style)
        for right, cell in zip(rights[len(lefts) :], row.cells[1:], strict=False):
            write(right, middle - _LINE / 2, [cell], "right", row.style)
    _mark(axes, rows, middles, limits, scale)
    if isinstance(figure := canvas.figure, StyledFigure):
        figure.study_rows = [
            (row.cells[0], (edge - extent) / height, edge / height)
            for row, edge, extent in zip(rows, bottoms, heights, strict=True)
            if row.style in ("study", "unpooled")
        ]
    for text, shift, side in zip(sides, (-0.06, 0.06), ("right", "left"), strict=False):
        write(zero + shift, bottom + _TICKS_HEIGHT, text, side)
    write(centre, label_top, label, "center")
    write(_MARGIN, footer_top, footer, "left")
    rule = (_MARGIN / width, 1 - top / height), 1 - 2 * _MARGIN / width, 0
    canvas.frame.add_artist(Rectangle(*rule, fill=False, linewidth=0.7, transform=canvas.transform))
    return figure


def _mark(
    axes: Axes,
    rows: Sequence[Row],
    middles: Sequence[float],
    limits: tuple[float, float],
    scale: float,
) -> None:
    """An arrowhead stands at the edge for whatever lies beyond it."""
    ends = max(limits[0], -1), min(limits[1], 1)
    bars, squares = [], []
    for row, y in zip(rows, middles, strict=True):
        colour = GREY if row.style == "unpooled" else "k"
        known = [x for x in (row.rho, row.low, row.high) if x is not None]
        for end, head, past in (
            (ends[0], "<", min(known, default=2) < ends[0]),
            (ends[1], ">", max(known, default=-2) > ends[1]),
        ):
            if past:
                axes.plot(end, y, head, color=colour, ms=4 * scale, clip_on=False)
        if row.low is not None and row.high is not None:
            if row.style in ("pool", "review") and row.rho is not None:
                corners = [(row.low, y), (row.rho, y - 0.065), (row.high, y), (row.rho, y + 0.065)]
                axes.add_artist(Polygon(corners, facecolor="k", edgecolor="k", linewidth=0.5))
                continue
            if row.style == "prediction":
                corner, length = (row.low, y - 0.025), row.high - row.low
                axes.add_artist(Rectangle(corner, length, 0.05, fc="0.75", ec="k", linewidth=0.6))
                continue
            bars.append((y, row.low, row.high, colour))
        if row.rho is not None and ends[0] <= row.rho <= ends[1]:
            area = (scale * max(9 * math.sqrt(row.size), 2.2)) ** 2
            squares.append((row.rho, y, area, "w" if row.style == "unpooled" else "0.55", colour))
    if bars:
        heights, lows, highs, colours = zip(*bars, strict=True)
        axes.hlines(heights, lows, highs, list(colours), linewidth=0.9, zorder=2)
    if squares:
        across, down, areas, fills, edges = zip(*squares, strict=True)
        axes.scatter(
            across, down, areas, fills, marker="s", edgecolors=edges, linewidths=0.6, zorder=1.5
        )
