"""Each study's printed ratios against its categories' percentiles, with the pooled ρ's curve."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from scipy.special import ndtr, ndtri

from metapoly.analysis.outcome import Outcome
from metapoly.core.distributions import critical
from metapoly.core.ratios import band_risks, link
from metapoly.effects.ratios import MEASURE_NAMES, ratio_stack
from metapoly.errors import refusal
from metapoly.inputs.ratios import Ratios
from metapoly.report import common, numbers
from metapoly.report.figures.canvas import Canvas, styled, wrap

MOST_PANELS = 20
_PERCENTILES = np.linspace(0.02, 0.98, 97)


def _panel(axes: Axes, given: Ratios, rho: float, level: float) -> str:
    stack = ratio_stack([given])
    middles, reference = 50 * stack.bands[0].sum(axis=1), stack.reference[0]
    in_bands = band_risks(stack.bands, stack.risk, np.arctanh([rho]))[0]
    along = ndtr((rho * ndtri(_PERCENTILES) + ndtri(stack.risk[0])) / math.sqrt(1 - rho**2))
    curve = (
        link(along[None].clip(1e-12, 1 - 1e-12), stack.measure)[0][0]
        - link(in_bands, stack.measure)[0][0, reference]
    )
    axes.plot(
        100 * _PERCENTILES, np.exp(curve), color="0.45", lw=1.2, label="Implied by the pooled ρ"
    )
    logs, margins, own = stack.log_ratio[0], critical(level) * stack.se[0], ~np.isnan(stack.se[0])
    axes.vlines(middles[own], np.exp(logs - margins)[own], np.exp(logs + margins)[own], "k", lw=0.9)
    axes.plot(middles[own], np.exp(logs[own]), "ks", ms=3.5, label="Printed ratio")
    axes.plot(middles[reference], 1, "s", mfc="w", mec="k", ms=3.5, label="Reference")
    axes.axhline(1, color="0.8", lw=0.6, zorder=0)
    axes.set(yscale="log", xlim=(0, 100), xticks=[0, 50, 100])
    return f"{MEASURE_NAMES[stack.measure[0]]}, risk {100 * stack.risk[0]:.3g}%"


def ratio_plot(outcome: Outcome, ax: Axes | None = None) -> Figure:
    """A panel for each study, since each has its own reference and risk. Of many, the heaviest."""
    findings = outcome.findings
    pairs = zip(outcome.entries, findings.studies, strict=True)
    weights = {
        at: result.weight
        for at, (x, result) in enumerate(pairs)
        if x.study.ratios and not x.study.ratios.is_slope and result.included
    }
    if not weights:
        raise refusal("No study that is pooled gives ratios by category.", "Leave this plot out.")
    studies = [
        outcome.entries[at].study
        for at in sorted(sorted(weights, key=lambda at: -weights[at])[:MOST_PANELS])
    ]
    across, rho = (
        min(len(studies), 4 if studies[9:] else 3),
        min(max(findings.pooled.rho, -0.99), 0.99),
    )
    down = -(-len(studies) // across)
    with styled(study.id for study in studies):
        canvas = Canvas((6.2, 1.45 * down + 0.9), ax, "constrained")
        panels = canvas.panels([1] * down, across)
        for at, axes in enumerate(panels[1:], 1):
            axes.sharey(panels[0])
            axes.tick_params(axis="y", which="both", labelleft=at % across == 0)
        for axes, study in zip(panels, studies, strict=False):
            assert study.ratios
            about = _panel(
                axes, study.ratios, -rho if study.reverse else rho, findings.settings.level
            )
            axes.set_title(
                f"{wrap(study.id, 5.2 / across)[0]}\n{about}", fontsize="small", loc="left"
            )
        for axes in panels[len(studies) :]:
            axes.remove()
        low, high = panels[0].get_ylim()
        panels[0].yaxis.set_major_locator(
            LogLocator(
                subs=(1,)
                if high > 200 * low
                else (1, 2, 3, 5)
                if high > 4 * low
                else (1, 1.5, 2, 3, 4, 5, 6, 7, 8)
            )
        )
        panels[0].yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        panels[0].yaxis.set_minor_formatter(NullFormatter())
        if ax is None:
            canvas.figure.supylabel("Ratio (log scale)", fontsize="medium")
        else:
            panels[down // 2 * across].set_ylabel("Ratio (log scale)")
        title = (
            "Percentile of the exposure\n\nPooled ρ = "
            f"{numbers.typeset(numbers.fixed(findings.pooled.rho))}"
        )
        title += (
            f". The {len(studies)} heaviest of {len(weights):,}."
            if len(studies) < len(weights)
            else ""
        )
        title += f". {common.PROVISIONAL}." if findings.provisional else ""
        canvas.legend(
            *panels[0].get_legend_handles_labels(),
            ncols=3,
            title=title,
            alignment="center",
        ).get_title().set_multialignment("center")
    return canvas.figure
