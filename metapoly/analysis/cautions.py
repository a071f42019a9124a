"""Notes on what the review as a whole rests on."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from metapoly.analysis.dataset import Dataset
from metapoly.effects.estimate import StudyEstimate
from metapoly.errors import InputError
from metapoly.messages import flag
from metapoly.notes import Note
from metapoly.wording import join, quote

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
            f"The reliabilities of {studies} were not used. "
            + flag("correct_reliability")
            + " applies them."
        )
        yield Note("reliability_unused", message)


def ratios(data: Dataset) -> Iterator[Note]:
    """Where adjusted estimates are pooled with crude ones, or a series of ratios is no trend."""
    adjusted = np.array([each.kind == "adjusted" for each in data.estimates])
    if 0 < adjusted.sum() < len(adjusted):
        apart = []
        for chosen, name in ((adjusted, "adjusted"), (~adjusted, "crude")):
            with suppress(InputError):
                found = data.refit(chosen).pooled
                limits = f"[{found.ci_low:z.3f}, {found.ci_high:z.3f}]"
                apart.append(f"ρ = {found.rho:z.3f} {limits} for the {found.k:,} {name}")
        yield Note(
            "adjusted_and_crude",
            "Adjusted and crude estimates are pooled together, though they are of different "
            "things. "
            f"Apart, they give {' and '.join(apart)}. To keep one kind, use "
            + flag("where", "kind=adjusted")
            + " or "
            + flag("where", "kind!=adjusted")
            + ".",
        )
    poor = [
        x.study.id
        for x in data.entries
        if x.study.ratios and any(n.code == "poor_fit" for n in x.notes)
    ]
    if poor:
        message = (
            f"One correlation does not fit the ratios of {join(map(quote, poor), most=4)}. A "
            "U-shaped "
            "series, say, can give a ρ near zero. Look at the plot of the ratios."
        )
        yield Note("no_trend", message)
