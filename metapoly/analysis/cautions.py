"""Notes on what the review as a whole rests on."""

from collections.abc import Iterator

import numpy as np

from metapoly.analysis.dataset import Dataset
from metapoly.effects.estimate import StudyEstimate
from metapoly.notes import Note

_RARE_THRESHOLD = 1.645  # beyond it lie fewer than 5%


def _has_rare_margin(estimate: StudyEstimate) -> bool:
    cuts = (*estimate.row_thresholds, *estimate.column_thresholds)
    return estimate.kind == "tetrachoric" and max(map(abs, cuts), default=0) > _RARE_THRESHOLD


def rare_margins(data: Dataset) -> Iterator[Note]:
    share = float(np.dot(data.whole.weights, [*map(_has_rare_margin, data.estimates)]))
    if share > 50:
        yield Note(
            "rare_margins",
            f"{min(share, 100):.0f}% of the weight lies in 2×2 tables with a category under 5%. "
            "There ρ leans hardest on latent normality, which such tables cannot test: other "
            "shapes can move it by 0.1 or more. Report an odds ratio or the risks beside it.",
        )


def reliability(data: Dataset) -> Iterator[Note]:
    given = sum(bool(entry.study.reliability) for entry in data.entries)
    rest, studies = len(data.entries) - given, data.review.counted(given)
    if data.asked.correct_reliability:
        message = (
            f"{studies} gave a reliability, and {'was' if given == 1 else 'were'} corrected for it."
        )
        others = f" The other {rest:,} gave none, and are pooled as they stand." * bool(rest)
        message = (
            message + others if given else "No study gives a reliability, so none was corrected."
        )
        yield Note("reliability", message)
    elif given:
        message = (
            f"The reliabilities of {studies} were not used. --correct-reliability applies them."
        )
        yield Note("reliability_unused", message)
