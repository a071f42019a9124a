"""The path diagram."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle

from metapoly.analysis.path_analysis import PathCoefficient, Paths
from metapoly.core.normal import Floats
from metapoly.errors import refusal
from metapoly.report import common, numbers
from metapoly.report.figures.canvas import FONT_SIZE, Canvas, styled, text_width, wrap
from metapoly.report.figures.path_layout import lay_out

MOST_PATHS = 40
_MOST_WITH_INTERVALS = 8
_NAME_WIDTH, _LINE, _MARGIN = 1.15, 0.145, 0.1  # inches
_SMALL = 0.9  # the labels' type, as a share of the names'


def _label(path: PathCoefficient, with_interval: bool) -> list[str]:
    interval = numbers.interval(path.ci_low, path.ci_high, 2)
    return [*map(numbers.typeset, [numbers.fixed(path.estimate, 2), *[interval] * with_interval])]


def _size(texts: list[list[str]], share: float, padding: tuple[float, float]) -> Floats:
    """Return the width and height that hold any of the texts."""
    widest = max(text_width(line) for lines in texts for line in lines)
    return share * np.array([widest, _LINE * max(map(len, texts))]) + padding


def _draw_arrow(axes: Axes, points: Floats, is_dashed: bool, scale: float) -> None:
    tip = points[-1]
    back = np.flatnonzero(np.hypot(*(points - tip).T) > 0.08)[-1]
    along = (tip - points[back]) / np.hypot(*(tip - points[back]))
    base, side = tip - 0.09 * along, 0.03 * along[::-1] * [1, -1]
    line = np.vstack([points[:back], base]).T
    axes.plot(*line, color="k", lw=0.9 * scale, ls=(0, (4, 2.5)) if is_dashed else "-", zorder=1)
    axes.add_patch(Polygon([tip, base + side, base - side], fc="k", ec="none", zorder=1))


def path_diagram(paths: Paths, provisional: bool, ax: Axes | None = None) -> Figure:
    """Draw each variable as a box, and each path as an arrow: dashed if its interval has zero."""
    rows = paths.coefficients
    if len(rows) > MOST_PATHS:
        message = f"A diagram of {len(rows)} paths cannot be read; the limit is {MOST_PATHS}."
        raise refusal(message, "Report the table of paths.")
    names = [*dict.fromkeys(name for x in rows for name in (x.predictor, x.outcome))]
    with styled(names):
        explained = {name: [f"R² = {numbers.fixed(x, 2)}"] for name, x in paths.r2.items()}
        texts = [wrap(name, _NAME_WIDTH) + explained.get(name, []) for name in names]
        labels = [_label(x, len(rows) <= _MOST_WITH_INTERVALS) for x in rows]
        box, label = _size(texts, 1, (0.16, 0.14)), _size(labels, _SMALL, (0.06, 0.04))
        box = np.maximum(box, (0.7, 0.4))
        links = [(names.index(x.predictor), names.index(x.outcome)) for x in rows]
        placed = lay_out(links, box.tolist(), label.tolist())

        parts = (placed.boxes, box / 2), (placed.labels, label / 2), (np.vstack(placed.arrows), 0)
        low = np.min([(x - half).min(axis=0) for x, half in parts], axis=0) - _MARGIN
        high = np.max([(x + half).max(axis=0) for x, half in parts], axis=0) + _MARGIN
        caveat = wrap(f"{common.PROVISIONAL}.", high[0] - low[0] - _MARGIN) * provisional
        high[1] += _LINE * len(caveat)
        canvas = Canvas(high - low, ax)
        axes, font = canvas.plot((0, 0, 1, 1)), FONT_SIZE * canvas.scale
        axes.set(xlim=(low[0], high[0]), ylim=(high[1], low[1]), aspect="equal")
        axes.set_axis_off()
        for path, points, spot, lines in zip(rows, *placed[1:], labels, strict=True):
            _draw_arrow(axes, points, path.ci_low <= 0 <= path.ci_high, canvas.scale)
            white = {"fc": "w", "ec": "none", "pad": 1}
            axes.text(
                spot[0],
                spot[1],
                "\n".join(lines),
                size=_SMALL * font,
                ha="center",
                va="center",
                bbox=white,
            )
        for centre, lines in zip(placed.boxes, texts, strict=True):
            axes.add_patch(Rectangle(centre - box / 2, *box, fc="w", ec="k", lw=0.8, zorder=2))
            axes.text(centre[0], centre[1], "\n".join(lines), size=font, ha="center", va="center")
        if caveat:
            axes.text(low[0] + _MARGIN / 2, high[1], "\n".join(caveat), size=font, va="bottom")
    return canvas.figure
