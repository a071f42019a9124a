"""Recognising a review on which two-stage pooling is weak. docs/validation.md has the evidence."""

from collections.abc import Iterator

from metapoly.analysis.dataset import Dataset
from metapoly.effects.estimate import Estimate
from metapoly.inputs.table import Table
from metapoly.notes import Note
from metapoly.pooling.results import Pool


def _is_thin(estimate: Estimate, pooled_rho: float) -> bool:
    """Whether a study's weight is tied to its estimate."""
    if any(note.code == "monotone_adjusted" for note in estimate.notes):
        return True
    summary, strength = estimate._summary, abs(pooled_rho)
    if isinstance(summary, Table) and estimate.kind == "tetrachoric":
        return strength > 0.45 and min(x for row in summary.to_counts() for x in row if x) < 5
    cuts = [len(each) for each in (estimate.row_thresholds, estimate.column_thresholds) if each]
    return bool(cuts) and strength > 0.7 and (estimate.n or 0) < (100 if 1 in cuts else 50)


def two_stage_is_weak(data: Dataset, whole: Pool) -> Iterator[Note]:
    thin = [_is_thin(estimate, whole.pooled.rho) for estimate in data.estimates]
    many = whole.weights[thin].sum() >= 15 or sum(thin) >= len(thin) / 5
    if data.one_stage or sum(thin) < 2 or not many:
        return
    advice = "Use --approach one-stage (approach: one-stage), which does not have this fault."
    if data.clustered:
        advice = (
            "One-stage pooling (--approach one-stage) does not have this fault, but needs "
            "independent studies. `metapoly simulate` on this review shows how much it matters."
        )
    yield Note(
        "two_stage_weak",
        f"{sum(thin)} of the {len(thin)} studies had to be adjusted, or are small for so high a "
        "correlation. On such studies two-stage pooling can be biased, and its interval can miss "
        f"too often. {advice}",
    )
