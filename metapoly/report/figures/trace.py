"""How the published iteration's support points and slope settle."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from metapoly.effects.trace import Trace
from metapoly.report.figures.canvas import Canvas, styled
from metapoly.report.numbers import fixed


def convergence_trace(trace: Trace, ax: Axes | None = None) -> Figure:
    with styled():
        canvas = Canvas((7.2, 3.9), ax, "constrained")
        points, slopes = canvas.panels([1], 2)
        points.plot(trace.predictor, trace.response, ".-", color="0.6", ms=4, linewidth=0.7)
        first, last = ((trace.predictor[at], trace.response[at]) for at in (0, -1))
        points.plot(*first, "o", mfc="w", mec="k", ms=6, label="Support points, first pass")
        points.plot(*last, "ko", ms=3.5, label="Support points, last pass")
        span = 1.15 * np.array([trace.predictor.min(), trace.predictor.max()])
        end = "Published estimate" if trace.converged else "Not converged; last value"
        for rho, style, name in (
            (trace.rho[0], ":", "Start, Pearson's r"),
            (trace.rho[-1], "-", end),
            (trace.exact, "--", "Default estimate"),
        ):
            points.plot(span, rho * span, style, color="k", lw=0.9, label=f"{name}: {fixed(rho)}")
            slopes.axhline(rho, linestyle=style, color="k", linewidth=0.9)
        points.set(xlabel="Mean latent X of each row", ylabel="Mean latent Y of each row")
        slopes.plot(trace.rho, "o-", color="0.45", ms=3.5, linewidth=0.8)
        slopes.set(xlabel="Pass", ylabel="Slope, ρ")
        slopes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
        canvas.legend(*points.get_legend_handles_labels(), ncols=2)
    return canvas.figure
