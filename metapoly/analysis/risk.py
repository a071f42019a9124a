"""The risk of the outcome, for ratios whose counts do not show it."""

from dataclasses import replace

from metapoly.effects.ratios import counted_risk, risk_of
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.study import Study

_HIGHEST = 0.95


def _at(study: Study, risk: float) -> Study:
    assert study.ratios
    return study.model_copy(update={"ratios": study.ratios.model_copy(update={"risk": risk})})


def with_risk(review: ReviewInput, risk: float | None) -> ReviewInput:
    """The review, with `risk` for the ratios that have none."""
    if risk is None:
        return review
    studies = (_at(x, risk) if x.ratios and not risk_of(x.ratios) else x for x in review.studies)
    return replace(review, studies=tuple(studies))


def assumed_risk(study: Study) -> float | None:
    """The risk that its estimate rests on, unless that was counted."""
    return study.ratios.risk if study.ratios and not counted_risk(study.ratios) else None


def with_risks_times(review: ReviewInput, factor: float) -> ReviewInput:
    """The review, with each risk that was not counted multiplied by `factor`."""
    studies = (
        _at(x, min(factor * risk, _HIGHEST)) if (risk := assumed_risk(x)) else x
        for x in review.studies
    )
    return replace(review, studies=tuple(studies))
