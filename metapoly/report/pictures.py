"""The figures of a review, each with its caption."""

from collections.abc import Callable
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metapoly.analysis.findings import Findings, Skipped
from metapoly.analysis.outcome import Outcome
from metapoly.analysis.sensitivity import or_skipped
from metapoly.report import numbers
from metapoly.report.blocks import Picture
from metapoly.report.figures import forest, orchard, ratios, scatter
from metapoly.report.figures.rows import Sheet, draw_sheet
from metapoly.report.results import (
    headline,
    leave_one_out_sentences,
    regression_sentences,
    small_study_sentences,
)

_ROWS_PER_PAGE, _MOST_ON_ONE = 40, 54
_CLOSING = ("pool", "prediction", "gap")


class Plot(NamedTuple):
    """The `caption` may have {level} and {unit}. A `complete` one needs a report's analyses."""

    make: Callable[[Outcome, Axes | None], Sheet | Figure]
    caption: str
    alt: Callable[[Findings], str]
    complete: bool = False


PLOTS = {
    "Forest plot": Plot(
        lambda outcome, _: forest.forest_sheet(outcome.findings),
        "A square's area shows the study's weight. A diamond spans a pooled result's {level} "
        "confidence interval, and the dashed line marks the overall estimate.",
        headline,
    ),
    "Orchard plot": Plot(
        orchard.orchard,
        "Each circle is one effect. The open point is the estimate, the thick bar its {level} "
        "confidence interval, and any thin bar the prediction interval.",
        headline,
    ),
    "Forest plot by cluster": Plot(
        orchard.by_cluster,
        "Each row is the weighted mean of one cluster's effects, with its {level} confidence "
        "interval, cut off at ±1. The diamond spans that of the pooled result.",
        headline,
    ),
    "Plot of the ratios": Plot(
        ratios.ratio_plot,
        "Each study's printed ratios with their {level} confidence intervals, at the middle of "
        "their categories. The curve is what the pooled ρ implies at that study's risk.",
        headline,
    ),
    "Funnel plot": Plot(
        scatter.funnel,
        "The shading shows how significant a study at each point would be by itself. A gap "
        "in the white area may be a sign of publication bias.",
        lambda findings: " ".join(small_study_sentences(findings)) or headline(findings),
        complete=True,
    ),
    "Bubble plot": Plot(
        scatter.bubble,
        "The fitted correlation with its {level} confidence interval. Any other moderators "
        "are averaged over.",
        lambda findings: " ".join(regression_sentences(findings)) or headline(findings),
    ),
    "Leave-one-out plot": Plot(
        lambda outcome, _: forest.leave_one_out_sheet(outcome.findings),
        "Each row is the pooled result without that {unit}.",
        lambda findings: " ".join(leave_one_out_sentences(findings)),
        complete=True,
    ),
}


def pages(sheet: Sheet) -> list[Figure]:
    """A long plot in even parts that each fit a printed page."""
    parts = 1 if len(sheet.rows) <= _MOST_ON_ONE else -(-len(sheet.rows) // _ROWS_PER_PAGE)
    cuts = [len(sheet.rows) * part // parts for part in range(parts)]
    for at in range(1, parts):
        # A heading stays with its first study, and a diamond with its last.
        while sheet.rows[cuts[at] - 1].style == "heading" or sheet.rows[cuts[at]].style in _CLOSING:
            cuts[at] -= 1
    return [draw_sheet(sheet, slice(*ends)) for ends in zip(cuts, [*cuts[1:], None], strict=True)]


def whole_figure(outcome: Outcome, name: str, ax: Axes | None = None) -> Figure:
    """One of the `PLOTS`, in one piece however long."""
    made = PLOTS[name].make(outcome, ax)
    return draw_sheet(made, ax=ax) if isinstance(made, Sheet) else made


def picture(outcome: Outcome, name: str, skipped: list[Skipped]) -> list[Picture]:
    """One of the `PLOTS` for a report; or none, with the reason added to `skipped`."""
    findings, plot = outcome.findings, PLOTS[name]
    unit = findings.sensitivity and findings.sensitivity.unit
    caption = plot.caption.format(level=numbers.level(findings.settings.level), unit=unit)
    with or_skipped(name, skipped):
        made = plot.make(outcome, None)
        figures = pages(made) if isinstance(made, Sheet) else [made]
        return [Picture(name, caption, figures, f"{name}. {plot.alt(findings)}")]
    return []
