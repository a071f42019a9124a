"""A review, from its estimates to its findings."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from metapoly._version import __version__
from metapoly.analysis import assumptions, cautions, moderators
from metapoly.analysis.approach import choose
from metapoly.analysis.cluster_means import cluster_means
from metapoly.analysis.dataset import Dataset, Evidence
from metapoly.analysis.description import SheetReading
from metapoly.analysis.entries import Entry
from metapoly.analysis.equivalents import equivalents_of
from metapoly.analysis.findings import Findings, Skipped, StudyResult
from metapoly.analysis.groupings import pooled_across
from metapoly.analysis.moderator_table import moderator_table
from metapoly.analysis.outcome import Outcome
from metapoly.analysis.questions.ask import Inquiry
from metapoly.analysis.sensitivity import Progress, other_correction, sensitivity, unwatched
from metapoly.analysis.small_study import small_study
from metapoly.analysis.usual import usual_measure
from metapoly.core.distributions import critical
from metapoly.core.normal import numpy_defaults
from metapoly.effects.estimate import on_scale
from metapoly.effects.fit import normality
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.messages import flag
from metapoly.notes import Note
from metapoly.pooling.heterogeneity import shared_error
from metapoly.pooling.pool import integrates_prediction
from metapoly.pooling.results import Pooled, to_correlation
from metapoly.tabular import Rows


@numpy_defaults()
def run(
    review: ReviewInput,
    asked: Settings,
    entries: Sequence[Entry],
    inquiry: Inquiry,
    everything: bool,
    progress: Progress = unwatched,
) -> Outcome:
    """With `everything`, the analyses that a report needs are run where they apply.

    The findings have no readings yet: those are of whole sheets, which may hold several reviews.
    """
    choice = choose(Evidence(review, entries), asked)
    data, whole, skipped = choice.data, choice.data.whole, list[Skipped]()
    settings = data.settings
    if whole.pooled.ci == "reference":
        settings = settings.model_copy(update={"ci": "reference"})
    notes = [*review.notes, *inquiry.notes, *data.notes, *choice.notes(), *whole.notes]
    notes += [*cautions.reliability(data), *cautions.rare_margins(data), *cautions.ratios(data)]
    if "cluster_r" not in asked.model_fields_set:
        notes += shared_error(whole.fit, whole.heterogeneity)

    subgroups = moderators.subgroups(choice, asked.by) if asked.by else None
    regression, bubbles = (
        moderators.regression(choice, asked.regress) if asked.regress else (None, None)
    )
    table = moderator_table(choice, skipped)
    cumulative = moderators.cumulative(data, asked.cumulative) if asked.cumulative else None
    refits = sensitivity(data, skipped, progress) if everything or asked.sensitivity else None
    supposed = assumptions.copulas(data, roughly=refits is None)
    notes += assumptions.copula_warning(data, supposed)
    varied = (supposed, assumptions.populations(data)) if refits else ()
    asymmetry, filled = (
        small_study(choice, skipped) if everything or asked.small_study else (None, None)
    )

    weights = dict(zip(data.ids, whole.weights.tolist(), strict=True))
    quantile = critical(settings.level)
    findings = Findings(
        version=__version__,
        title=review.title,
        settings=settings,
        studies=Rows(
            _study(each, weights.get(each.study.id), settings, quantile) for each in entries
        ),
        pooled=whole.pooled,
        heterogeneity=whole.heterogeneity,
        normality=normality([e.estimate for e in entries if e.estimate and not e.study.exclude]),
        notes=tuple(notes),
        subgroups=subgroups,
        regression=regression,
        cumulative=cumulative,
        sensitivity=refits,
        small_study=asymmetry,
        skipped=Rows(skipped),
        files=review.files,
        readings=Rows(),
        pooled_across=pooled_across(review, [x.study for x in entries if x.study.id in weights]),
        provisional=inquiry.is_open,
        uncorrected=_uncorrected(data),
        moderator_table=table,
        usual=usual_measure(data),
        equivalents=Rows(equivalents_of(whole.pooled, asked.risk)),
        assumptions=Rows(filter(None, varied)),
    )
    return Outcome(
        *(findings, review, asked, tuple(entries), inquiry),
        complete=everything or (asked.sensitivity and asked.small_study),
        reason=choice.reason,
        by_likelihood=data.effects.curves is not None,
        integrated_prediction=integrates_prediction(whole.fit),
        fit=whole.fit,
        filled=filled,
        bubbles=bubbles,
        clusters=cluster_means(data),
    )


def _uncorrected(data: Dataset) -> Pooled | None:
    if all(each.attenuation == 1 for e in data.evidence.entries if (each := e.estimate)):
        return None
    return other_correction(data).whole.pooled


def with_readings(outcome: Outcome, readings: Rows[SheetReading]) -> Outcome:
    """The same, with these as its readings."""
    return replace(outcome, findings=replace(outcome.findings, readings=readings))


def completed(outcome: Outcome, progress: Progress = unwatched) -> Outcome:
    """The same, with the analyses that a report needs."""
    if outcome.complete:
        return outcome
    found = run(outcome.review, outcome.asked, outcome.entries, outcome.inquiry, True, progress)
    return with_readings(found, outcome.findings.readings)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _study(entry: Entry, weight: float | None, settings: Settings, quantile: float) -> StudyResult:
    study, estimate, notes = entry.study, entry.estimate, entry.notes
    described = StudyResult(
        study.id,
        notes=notes,
        cluster=study.cluster,
        source=study.source or (study.picked.where if study.picked else None),
        variables=study.variables,
        citation=study.citation,
        picked=study.picked,
        moderators=dict(study.moderators),
        adjusted_for=study.ratios.adjusted_for if study.ratios else None,
    )
    if estimate is None:
        return described
    limits: list[Any] = [None, None]
    if found := on_scale(estimate, settings.scale):
        raw = [found[0] + side * quantile * found[1] for side in (-1, 1)]
        limits = [to_correlation(limit, settings.scale) for limit in raw]
        if settings.scale == "r" and limits != raw:
            notes += (Note("interval_clipped", "Its interval runs past ±1, and is cut off there."),)
    if weight is None and not study.exclude and math.isfinite(estimate.rho):
        ways = " " + flag("scale", "r") + " includes it." if estimate.se > 0 else ""
        if entry.has_likelihood_past_one:
            ways = (
                " " + flag("scale", "r") + " and " + flag("approach", "one-stage") + " include it."
            )
        notes += (Note("left_out", "It is left out of the pool." + ways),)
    elif weight is not None and settings.approach == "one-stage":
        notes = tuple(_in_one_stage(note) for note in notes)
    return replace(
        described,
        kind=estimate.kind,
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
        crude_rho=_finite(estimate.crude),
    )


def _in_one_stage(note: Note) -> Note:
    added = {
        "monotone_adjusted": " That is for its own ρ only: the pool uses the counts as they are.",
        "out_of_range": " The pool uses its likelihood, which needs none.",
    }
    return replace(note, message=note.message + added.get(note.code, ""))
