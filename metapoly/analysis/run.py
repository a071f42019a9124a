"""A review, from its estimates to its findings."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from metapoly._version import __version__
from metapoly.analysis import moderators
from metapoly.analysis.dataset import Dataset
from metapoly.analysis.entries import Entry
from metapoly.analysis.findings import Findings, Skipped, StudyResult
from metapoly.analysis.names import check_moderator_names
from metapoly.analysis.sensitivity import sensitivity
from metapoly.analysis.small_study import small_study
from metapoly.analysis.weakness import two_stage_is_weak
from metapoly.core.distributions import critical
from metapoly.effects.estimate import Estimate, on_scale
from metapoly.inputs.review import Review
from metapoly.inputs.settings import Settings
from metapoly.notes import Note
from metapoly.pooling.results import to_correlation

_NOTHING = Estimate("pearson", math.nan, math.nan, None, converged=False)


def run(review: Review, asked: Settings, entries: Sequence[Entry], everything: bool) -> Findings:
    """With `everything`, the analyses that a report needs are run where they apply."""
    check_moderator_names(review, asked)
    data = Dataset(review, asked, entries)
    settings, whole, skipped = data.settings, data.pool(), list[Skipped]()
    weights = dict(zip(data.ids, whole.weights.tolist(), strict=True))
    quantile = critical(settings.level)
    return Findings(
        version=__version__,
        title=review.title,
        settings=settings,
        studies=tuple(
            _study(each, weights.get(each.study.id), settings, quantile) for each in entries
        ),
        pooled=whole.pooled,
        heterogeneity=whole.heterogeneity,
        notes=(*review.notes, *data.notes, *whole.notes, *two_stage_is_weak(data, whole)),
        subgroups=moderators.subgroups(data, settings.by) if settings.by else None,
        regression=moderators.regression(data, settings.regress) if settings.regress else None,
        cumulative=moderators.cumulative(data, settings.cumulative)
        if settings.cumulative
        else None,
        sensitivity=sensitivity(data, whole, skipped)
        if everything or settings.sensitivity
        else None,
        small_study=small_study(data, skipped) if everything or settings.small_study else None,
        skipped=tuple(skipped),
        files=review.files,
        _review=review,
        _asked=asked,
        _entries=tuple(entries),
    )


def completed(findings: Findings) -> Findings:
    """The same findings, with the analyses that a report needs."""
    tried = any(each.analysis.startswith(("Small-study", "Egger")) for each in findings.skipped)
    if findings.sensitivity and (findings.small_study or tried):
        return findings
    return run(findings._review, findings._asked, findings._entries, everything=True)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _study(entry: Entry, weight: float | None, settings: Settings, quantile: float) -> StudyResult:
    study, estimate, notes = entry.study, entry.estimate or _NOTHING, entry.notes
    limits: list[Any] = [None, None]
    if found := on_scale(estimate, settings.scale):
        raw = [found[0] + side * quantile * found[1] for side in (-1, 1)]
        limits = [to_correlation(limit, settings.scale) for limit in raw]
        if settings.scale == "r" and limits != raw:
            notes += (Note("interval_clipped", "Its interval runs past ±1, and is cut off there."),)
    if weight is None and not study.exclude and math.isfinite(estimate.rho):
        ways = " The r scale and one-stage pooling can include it." * bool(study.groups)
        notes += (Note("left_out", f"It is left out of the pool.{ways}"),)
    elif weight is not None and settings.approach == "one-stage":
        notes = tuple(_in_one_stage(note) for note in notes)
    return StudyResult(
        id=study.id,
        kind=estimate.kind if entry.estimate else None,
        n=estimate.n,
        rho=_finite(estimate.rho),
        se=_finite(estimate.se),
        ci_low=limits[0],
        ci_high=limits[1],
        weight=weight or 0.0,
        included=weight is not None,
        notes=notes,
        converged=estimate.converged,
        iterations=estimate.iterations,
        row_thresholds=estimate.row_thresholds,
        column_thresholds=estimate.column_thresholds,
        fit=estimate.fit,
        cluster=study.cluster,
        source=study.source,
        moderators=dict(study.moderators),
    )


def _in_one_stage(note: Note) -> Note:
    added = {
        "monotone_adjusted": " That is for its own ρ only: the pool uses the counts as they are.",
        "out_of_range": " The pool uses its likelihood, which needs none.",
    }
    return replace(note, message=note.message + added.get(note.code, ""))
