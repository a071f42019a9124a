"""Pictures that fit a review of any size on one page: the orchard plot, and clusters in a row."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metapoly.analysis.findings import Findings, StudyResult
from metapoly.analysis.outcome import Outcome
from metapoly.analysis.subsets import shown
from metapoly.errors import refusal
from metapoly.inputs.variables import VARIABLES, is_named_by
from metapoly.pooling.regression import Fitted
from metapoly.pooling.results import Pooled
from metapoly.report import common, numbers
from metapoly.report.figures.canvas import Canvas, styled, wrap
from metapoly.report.figures.forest import cluster_sheet
from metapoly.report.figures.rows import Sheet
from metapoly.report.labels import label_of

_WIDTH = 6.2
_MOST_BEDS, _MOST_MODERATORS = 14, 6
_CIRCLE: dict[str, Any] = {"mfc": (0.4, 0.5, 0.55, 0.3), "mec": (0.3, 0.4, 0.45, 0.6), "mew": 0.4}
_MOST_NAMED = 50  # clusters


class _Bed(NamedTuple):
    """One row of the orchard."""

    name: str
    result: Pooled | Fitted
    studies: Sequence[StudyResult]


def _members(findings: Findings, level: Fitted) -> list[StudyResult]:
    def has_level(study: StudyResult) -> bool:
        if level.moderator == VARIABLES and VARIABLES not in study.moderators:
            return is_named_by(study.variables, level.level)
        value = study.kind if level.moderator == "kind" else study.moderators.get(level.moderator)
        return value is not None and shown(value).casefold() == level.level.casefold()

    return [study for study in findings.studies if study.included and has_level(study)]


def _categories(outcome: Outcome) -> Iterator[list[_Bed]]:
    """The rows of each categorical moderator that was analysed."""
    findings = outcome.findings
    by_id = {study.id: study for study in findings.studies}
    if found := findings.subgroups:
        name = label_of(found.moderator, findings)
        yield [
            _Bed(f"{name}: {x.level}", x.pooled, [by_id[at] for at in x.studies])
            for x in found.groups
        ]
    levels = [*(findings.regression.levels if findings.regression else ())]
    tabulated = findings.moderator_table[: _MOST_MODERATORS + 1]  # of more, none stands out
    levels += (x for entry in tabulated for x in entry.levels if len(tabulated) <= _MOST_MODERATORS)
    seen = {found.moderator if found else None}
    for name in dict.fromkeys(level.moderator for level in levels if level.effects):
        own = {level.level: level for level in levels[::-1] if level.moderator == name}
        if name not in seen:
            yield [
                _Bed(f"{label_of(name, findings)}: {x.level}", x, _members(findings, x))
                for x in [*own.values()][::-1]
            ]


def _beds(outcome: Outcome) -> list[_Bed]:
    findings = outcome.findings
    beds = [_Bed("All", findings.pooled, [study for study in findings.studies if study.included])]
    for some in _categories(outcome):
        beds += some if len(beds) + len(some) <= _MOST_BEDS else []
    return beds


def _label(bed: _Bed, findings: Findings) -> str:
    size = common.counted(len(bed.studies), findings)
    return "\n".join([*wrap(bed.name, 1.6)[:2], f"({size})"])


def orchard(outcome: Outcome, ax: Axes | None = None) -> Figure:
    """Each level's estimate and intervals, over its effects (Nakagawa et al., 2021)."""
    findings, beds = outcome.findings, _beds(outcome)
    # On the r scale an SE shrinks towards ±1, which would make the largest effects look best known.
    studies = [study for study in beds[0].studies if study.rho is not None and study.se]
    precision = {x.id: max(1 - (x.rho or 0) ** 2, 0.19) / (x.se or 1) for x in studies}
    unit = min(90, 9_000 / len(studies) + 8) / np.quantile([*precision.values()], 0.95)
    with styled(bed.name for bed in beds):
        tall = 1.5 if len(beds) == 1 else min(0.85, 7.2 / len(beds))
        canvas = Canvas((_WIDTH, tall * len(beds) + 1.1), ax, "constrained")
        axes = canvas.plot()
        axes.plot([], [], "o", ms=6, label="Effect (area shows precision)", **_CIRCLE)
        for at, (_, result, members) in enumerate(beds):
            rho, size = np.array([(x.rho, precision[x.id]) for x in members if x.id in precision]).T
            crowd = np.exp(
                -(((rho[:, None] - rho[:: len(rho) // 300 + 1]) / (0.4 * rho.std() + 0.01)) ** 2)
            ).sum(axis=1)
            spread = 0.76 * (np.arange(len(rho)) * 0.618 % 1 - 0.5) * crowd / crowd.max()
            # Markers of a few sizes make a far smaller file than one shape for each effect.
            widths = np.round(2 * np.sqrt(np.clip(unit * size, 2, 300))) / 2
            for width in np.unique(widths):
                own = widths == width
                axes.plot(rho[own], at + spread[own], "o", ms=width, zorder=1, **_CIRCLE)
            if result.pi_low is not None and result.pi_high is not None:
                axes.hlines(
                    at, result.pi_low, result.pi_high, "k", lw=1, label="Prediction interval"
                )
            axes.hlines(
                at, result.ci_low, result.ci_high, "k", lw=3.5, label=common.ci_name(findings)
            )
            axes.plot(result.rho, at, "o", mfc="w", mec="k", ms=6, mew=1.3, label="Estimate")
        axes.axvline(0, color="0.3", linewidth=0.6, zorder=0)
        axes.set_yticks(range(len(beds)), [_label(bed, findings) for bed in beds])
        axes.set(xlabel="Correlation", ylim=(len(beds) - 0.45, -0.55))
        axes.tick_params(axis="y", length=0)
        handles = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
        canvas.legend([*handles.values()], [*handles], ncols=4)
        if findings.provisional:
            canvas.title(common.PROVISIONAL)
    return canvas.figure


def by_cluster(outcome: Outcome, ax: Axes | None = None) -> Sheet | Figure:
    """A forest plot with a row for each cluster. With many, the rows have no names."""
    findings, pooled = outcome.findings, outcome.findings.pooled
    if not common.is_clustered(findings):
        raise refusal("No studies share a cluster.", "Use the forest plot.")
    if len(outcome.clusters) <= _MOST_NAMED:
        return cluster_sheet(findings, outcome.clusters)
    rho, low, high = np.array(sorted((x.rho, x.ci_low, x.ci_high) for x in outcome.clusters)).T
    with styled():
        canvas = Canvas((_WIDTH, 5), ax, "constrained")
        axes, places = canvas.plot(), np.linspace(0, 1, len(rho))
        axes.hlines(places, low, high, "0.6", linewidth=min(100 / len(rho), 0.9))
        axes.plot(
            rho,
            places,
            "k.",
            ms=min(600 / len(rho), 3) + 1,
            label=f"Cluster, with its {common.ci_name(findings)}",
        )
        corners = (
            [pooled.ci_low, pooled.rho, pooled.ci_high, pooled.rho],
            [-0.06, -0.04, -0.06, -0.08],
        )
        axes.fill(
            *corners,
            "k",
            label=f"Pooled, {numbers.typeset(numbers.result(pooled, findings.settings.level))}",
        )
        axes.axvline(0, color="0.3", linewidth=0.6, zorder=0)
        axes.axvline(pooled.rho, color="0.5", linewidth=0.7, linestyle="--", zorder=0)
        axes.set(
            xlabel="Correlation",
            yticks=[],
            ylabel=f"{len(rho):,} clusters, in order of size of effect",
        )
        canvas.legend(ncols=2)
        if findings.provisional:
            canvas.title(common.PROVISIONAL)
    return canvas.figure
