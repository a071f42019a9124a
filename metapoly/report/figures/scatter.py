"""The funnel plot and the bubble plot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from metapoly.analysis.outcome import Outcome
from metapoly.core.distributions import critical
from metapoly.core.normal import Floats
from metapoly.errors import refusal
from metapoly.messages import flag
from metapoly.pooling.regression import Trend
from metapoly.report import common, numbers
from metapoly.report.figures.canvas import Canvas, styled, wrap, wrapped
from metapoly.report.labels import label_of

_WIDTH = 6.2
_FLAT = 1.5  # times the largest SE of any study
# Outermost first: the level within which each shade is drawn.
_CONTOURS = (
    (0.99, "0.82", "0.01 < p < 0.05"),
    (0.95, "0.66", "0.05 < p < 0.1"),
    (0.9, "1", "p > 0.1"),
)
_BEYOND = "0.94"


def funnel(outcome: Outcome, ax: Axes | None = None) -> Figure:
    """The shades show where a study would be significant by itself, so they centre on zero."""
    pooled, filled = outcome.findings.pooled, outcome.filled
    points = np.array([outcome.fit.effects.y, np.sqrt(outcome.fit.effects.v)])
    added = np.array([filled.y, np.sqrt(filled.v)]) if filled else np.empty((2, 0))
    name = "Effect" if common.is_clustered(outcome.findings) else "Study"
    if outcome.by_likelihood:
        # A likelihood that is nearly flat at the fit has a vast working SE, which would dwarf the
        # rest.
        own = [e.estimate.z_se for e in outcome.entries if e.estimate and not e.study.exclude]
        limit = max(_FLAT * np.nanmax(own), points[1].min())
        points, added = (each[:, each[1] <= limit] for each in (points, added))
        hidden = pooled.k - points.shape[1]
        name = "Working estimate" + f" ({hidden} too vague to show)" * bool(hidden)
    y, se = points

    with styled():
        canvas = Canvas((_WIDTH, 4.8), ax)
        (axes := canvas.plot((0.12, 0.23, 0.85, 0.67))).set_facecolor(_BEYOND)
        bottom, shades = 1.08 * se.max(), [Patch(fc=_BEYOND, ec="0.3", lw=0.5, label="p < 0.01")]
        for level, shade, label in _CONTOURS:
            edge = critical(level) * bottom
            axes.fill([0, -edge, edge], [0, bottom, bottom], color=shade, linewidth=0)
            shades.append(Patch(fc=shade, ec="0.3", lw=0.5, label=label))
        dot: dict[str, Any] = {"ms": 5 if len(y) <= 200 else 2, "mew": 0.6, "clip_on": False}
        marks = axes.plot(y, se, "o", mfc="k", mec="w", label=name, **dot)
        if added.size:
            marks += axes.plot(*added, "D", mfc="w", mec="k", label="Added by trim-and-fill", **dot)
        whose = "Provisional" if outcome.findings.provisional else "Pooled"
        label = f"{whose}, ρ = {numbers.typeset(numbers.fixed(pooled.rho))}"
        marks.append(axes.axvline(pooled.estimate, color="k", ls="--", lw=0.9, label=label))

        reach = 1.04 * critical(0.99) * bottom
        low, high = min(-reach, *y, *added[0]), max(reach, *y, *added[0])
        if pooled.scale == "r":
            low, high = max(low, min(-1, *y, *added[0])), min(high, max(1, *y, *added[0]))
        margin = 0.04 * (high - low)
        axes.set(xlim=(low - margin, high + margin), ylim=(bottom, 0), ylabel="Standard error")
        axes.set_xlabel("Fisher's z" if pooled.scale == "z" else "Correlation")
        if pooled.scale == "z":
            _correlation_axis(axes)
        canvas.legend(handles=[*marks, *shades[::-1]], ncols=3)
    return canvas.figure


def _correlation_axis(axes: Axes) -> None:
    low, high = axes.get_xlim()
    candidates = MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(*np.tanh([low, high]))
    ticks: list[float] = []
    for rho in sorted({round(x, 6) + 0.0 for x in candidates if abs(x) < 0.999} | {0.0}, key=abs):
        z = np.arctanh(rho)
        if low <= z <= high and all(abs(z - np.arctanh(x)) > (high - low) / 14 for x in ticks):
            ticks.append(rho)
    top = axes.secondary_xaxis("top")
    top.set_xticks(np.arctanh(ticks), [numbers.typeset(f"{rho:g}") for rho in ticks])
    top.set_xlabel("Correlation")


def bubble(outcome: Outcome, ax: Axes | None = None) -> Figure:
    """A panel for each moderator of the meta-regression."""
    findings, bubbles = outcome.findings, outcome.bubbles
    found = findings.regression
    if found is None or bubbles is None:
        message = "A bubble plot shows a meta-regression, and none was asked for."
        raise refusal(message, "Name a moderator with " + flag("regress") + ".")
    trends = (x._replace(moderator=label_of(x.moderator, findings)) for x in bubbles.trends)
    bubbles = bubbles._replace(trends=tuple(trends))
    by_id = {study.id: study.rho for study in findings.studies}
    rho = np.array([by_id[name] for name in found.studies], dtype=float)
    weights = np.array(bubbles.weights)
    area = np.maximum(weights / weights.max() * min(260, 9_000 / len(rho)), 5)
    with styled(str(x) for trend in bubbles.trends for x in (trend.moderator, *trend.along)):
        heights = [_height(trend) for trend in bubbles.trends]
        canvas = Canvas((_WIDTH, sum(heights) + 0.4), ax, "constrained")
        panels = canvas.panels(heights)
        band = common.ci_name(findings)
        for axes, trend in zip(panels, bubbles.trends, strict=True):
            draw = _by_category if isinstance(trend.along[0], str) else _by_number
            draw(axes, trend, rho, area, band)
        legend = canvas.legend(*panels[0].get_legend_handles_labels(), ncols=3)
        if findings.provisional:
            canvas.title(common.PROVISIONAL)
        handles: Any = legend.legend_handles
        handles[0].set_sizes([50])
    return canvas.figure


def _height(trend: Trend) -> float:
    if not isinstance(trend.along[0], str):
        return 3.5 + 0.15 * len(wrap(trend.moderator, 5))
    lines = max(len(wrap(str(level), 1.8)) for level in trend.along)
    return 0.7 + 0.15 * len(wrap(trend.moderator, 3.5)) + len(trend.along) * max(0.65, 0.17 * lines)


def _bubbles(axes: Axes, x: Any, y: Any, area: Floats) -> None:
    style: dict[str, Any] = {
        "facecolor": (0.5, 0.5, 0.5, 0.3),
        "edgecolor": "0.25",
        "linewidth": 0.6,
    }
    axes.scatter(x, y, area, label="Estimate (area shows weight)", zorder=2, **style)


def _by_number(axes: Axes, trend: Trend, rho: Floats, area: Floats, band: str) -> None:
    _bubbles(axes, trend.values, rho, area)
    axes.plot(trend.along, trend.rho, "k", linewidth=1.3, label="Fitted")
    axes.fill_between(trend.along, trend.low, trend.high, color="0.88", lw=0, zorder=0, label=band)
    whole = all(float(value).is_integer() for value in trend.values)
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=whole))
    axes.set(xlabel=wrapped(trend.moderator, 5), ylabel="Correlation")
    axes.margins(0.05, 0.08)


def _by_category(axes: Axes, trend: Trend, rho: Floats, area: Floats, band: str) -> None:
    position = {level: at for at, level in enumerate(trend.along)}
    spread = (np.arange(len(rho)) * 0.618 % 1 - 0.5) * 0.35  # even, and the same every time
    _bubbles(axes, rho, np.array([position[value] for value in trend.values]) + spread - 0.1, area)
    at = np.arange(len(position)) + 0.3
    axes.plot(trend.rho, at, "kD", ms=5, label="Fitted")
    axes.hlines(at, trend.low, trend.high, "k", linewidth=1.3, label=band)
    axes.set_yticks(range(len(at)), [wrapped(str(level), 1.8) for level in trend.along])
    axes.set(xlabel="Correlation", ylim=(len(at) - 0.45, -0.55))
    axes.set_title(wrapped(trend.moderator, 3.5), fontsize="medium", loc="left")
    axes.margins(x=0.06)
