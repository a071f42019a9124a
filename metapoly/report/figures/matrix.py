"""The pairs panel and the heat map of a correlation matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from metapoly.core.normal import Floats
from metapoly.errors import refusal
from metapoly.matrix.result import Matrix
from metapoly.matrix.variables import Variable
from metapoly.report import common
from metapoly.report.figures.canvas import Canvas, styled, text_width, wrap, wrapped
from metapoly.report.numbers import fixed, typeset

MOST_PANELS = 30
_PANEL = 1.0  # inches
_MOST_POINTS = 1_500
_MOST_NAMED, _MOST_NUMBERED = 120, 30


def _positions(variable: Variable) -> Floats:
    """Categories are drawn evenly spaced, whatever their codes."""
    if variable.levels is None:
        return variable.values
    return np.where(
        np.isnan(variable.values), np.nan, variable.levels.searchsorted(variable.values)
    )


def _limits(variable: Variable, values: Floats) -> tuple[float, float]:
    if variable.levels is not None:
        return -0.6, max(len(variable.levels), 1) - 0.4
    known = values[~np.isnan(values)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    margin = 0.06 * (high - low) or max(abs(low), 1)
    return low - margin, high + margin


def _ticks(axis: Any, variable: Variable) -> None:
    if variable.levels is None:
        axis.set_major_locator(MaxNLocator(3, prune="both"))
        return
    labels = variable.labels
    # Words do not fit under a small panel, so those categories go by number.
    if max(map(len, labels), default=0) > 3:
        labels = [str(at + 1) for at in range(len(labels))]
    step = -(-len(labels) // 6) or 1
    axis.set_ticks(range(0, len(labels), step), labels[::step])


def pairs_panel(matrix: Matrix, ax: Axes | None = None) -> Figure:
    variables, size = matrix.variables, len(matrix.variables)
    if size > MOST_PANELS:
        message = f"A pairs panel of {size} columns cannot be read; the limit is {MOST_PANELS}."
        raise refusal(message, "Choose some with --columns, or draw the heat map.")
    panel = max(_PANEL, 4 / size)
    with styled(matrix.types):
        names = [wrap(each.name, 0.9 * panel) for each in variables]
        left, top = 0.65, 0.2 + 0.15 * max(map(len, names))
        width, height = left + size * panel + 0.1, top + size * panel + 0.35
        canvas = Canvas((width, height), ax)
        extent = 0.94 * panel / width, 0.94 * panel / height
        for i, j in np.ndindex(size, size):
            corner = (left + j * panel) / width, 1 - (top + (i + 0.94) * panel) / height
            x, y = corner[0] + extent[0] / 2, corner[1] + extent[1] / 2
            rho, se = float(matrix.pairs.rho[i, j]), float(matrix.pairs.se[i, j])
            if i == 0:
                name = "\n".join(names[j])
                canvas.text(x, 1 - (top - 0.06) / height, name, ha="center", va="bottom")
            if j > i:
                canvas.text(x, y, fixed(rho), ha="center", va="bottom", size=12)
                canvas.text(x, y, f"SE {fixed(se)}", ha="center", va="top", color="0.35")
                continue
            (axes := canvas.panel((*corner, *extent))).set(xticks=[], yticks=[])
            if i == size - 1:
                _ticks(axes.xaxis, variables[j])
            if j == 0 < i:
                _ticks(axes.yaxis, variables[i])
            axes.spines[:].set_visible(True)
            axes.tick_params(labelsize=7, length=2)
            if i == j:
                _histogram(axes, variables[i])
            else:
                _scatter(axes, variables[j], variables[i], rho)
    return canvas.figure


def _histogram(axes: Axes, variable: Variable) -> None:
    values = _positions(variable)
    limits = _limits(variable, values)
    bins: Any = np.linspace(*limits, 17)
    if variable.levels is not None:
        bins = np.arange(max(len(variable.levels), 1) + 1) - 0.5
    axes.hist(values[~np.isnan(values)], bins, color="0.7", ec="k", lw=0.4)
    axes.set_xlim(limits)


def _scatter(axes: Axes, across: Variable, up: Variable, rho: float) -> None:
    x, y = _positions(across), _positions(up)
    axes.set(xlim=_limits(across, x), ylim=_limits(up, y))
    both = ~np.isnan(x + y)
    x, y = x[both], y[both]
    if not len(x):
        return
    if across.levels is not None and up.levels is not None:
        cells, counts = np.unique([x, y], axis=1, return_counts=True)
        largest = (55 / (max(len(across.levels), len(up.levels)) + 1)) ** 2
        axes.scatter(cells[0], cells[1], largest * counts / counts.max(), color="0.7", linewidth=0)
    else:
        rng = np.random.default_rng(0)
        shown = rng.permutation(len(x))[:_MOST_POINTS]
        jitter = rng.uniform(-0.25, 0.25, (2, len(shown)))
        jitter *= [[across.levels is not None], [up.levels is not None]]
        axes.plot(
            x[shown] + jitter[0],
            y[shown] + jitter[1],
            ".",
            color="0.65",
            ms=2,
            mew=0,
            rasterized=True,
        )
    if abs(rho) <= 1:
        angle, opening = np.linspace(0, 2 * np.pi, 73), np.arccos(rho) / 2
        ellipse = (
            x.mean() + x.std() * np.cos(angle + opening),
            y.mean() + y.std() * np.cos(angle - opening),
        )
        axes.plot(*ellipse, "k", linewidth=0.9)
        axes.plot(*_smooth(x, y, across.levels is not None), "k--", linewidth=0.9)


def _smooth(x: Floats, y: Floats, by_category: bool) -> tuple[Floats, Floats]:
    if by_category or len(np.unique(x)) < 12:
        levels, index = np.unique(x, return_inverse=True)
        return levels, np.bincount(index, y) / np.bincount(index)
    from statsmodels.nonparametric.smoothers_lowess import lowess

    with np.errstate(all="ignore"):  # it divides by zero where most values are tied
        return tuple(lowess(y, x, it=0, delta=0.02 * np.ptp(x)).T)


def heat_map(
    variables: Sequence[str], rho: Floats, provisional: bool = False, ax: Axes | None = None
) -> Figure:
    """Draw a correlation matrix in colours. A cell with no value is grey."""
    size = len(variables)
    named, numbered = size <= _MOST_NAMED, size <= _MOST_NUMBERED
    with styled(variables):
        names = [wrapped(name, 1.7) for name in variables] * named
        lines = max((name.count("\n") + 1 for name in names), default=1)
        room = max((text_width(line) for name in names for line in name.split("\n")), default=0.4)
        side = max(size * max(0.36 if numbered else 0.14, 0.15 * lines), 2.4) if named else 8
        canvas = Canvas((side + room + 1.3, side + room + 0.4), ax, "compressed")
        (axes := canvas.plot()).set_facecolor("0.6")
        image = axes.imshow(rho, "RdBu", vmin=-1, vmax=1, interpolation="nearest")
        axes.spines[:].set_visible(False)
        if named:
            axes.set_xticks(range(size), names, rotation=90)
            axes.set_yticks(range(size), names)
            axes.tick_params(length=0)
        else:
            axes.set(xlabel="Column, counting from 0", ylabel="Column, counting from 0")
        for (i, j), value in np.ndenumerate(rho) if numbered else ():
            colour = "w" if abs(value) > 0.6 else "k"
            text = typeset(fixed(float(value), 2))
            axes.text(j, i, text, ha="center", va="center", size=7, color=colour)
        canvas.figure.colorbar(image, ax=axes, label="Correlation", shrink=min(1, 4 / side))
        if provisional:
            canvas.title(wrapped(common.PROVISIONAL, side))
    return canvas.figure
