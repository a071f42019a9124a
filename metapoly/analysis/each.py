"""From a review as it was read to its result, or to one for each of its subsets."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from metapoly.analysis.entries import estimate_review
from metapoly.analysis.outcome import Outcome
from metapoly.analysis.run import run
from metapoly.analysis.sensitivity import Progress
from metapoly.analysis.subsets import Value, shown, split
from metapoly.errors import InputError, refusal
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.wording import argument, join, quote


class Part(NamedTuple):
    """One subset's outcome, or the reason that it has none."""

    where: dict[str, Value]
    outcome: Outcome | None
    reason: str | None = None


def label(where: Mapping[str, Value]) -> str:
    return ", ".join(map(shown, where.values()))


def require_one(review: ReviewInput, asked: Settings) -> None:
    if asked.each and len(subsets := split(review, asked.each)) > 1:
        name, value = next(iter(subsets[0].where.items()))
        raise refusal(
            f"These studies make {len(subsets)} reviews, by {join(map(quote, asked.each))}.",
            f"Choose one with where, as in {argument(f'{name}={shown(value)}')}; or, in Python, "
            "get them all from analyze_each.",
        )


def run_each(
    review: ReviewInput, asked: Settings, everything: bool, progress: Progress
) -> list[Part]:
    parts, subsets, first_error = [], split(review, asked.each), None
    for done, (where, subset) in enumerate(subsets, 1):
        titled = replace(subset, title=", ".join(f"{k}: {shown(v)}" for k, v in where.items()))
        try:
            outcome = run(titled, asked, estimate_review(titled, asked), everything)
            parts.append(Part(where, outcome))
        except InputError as error:
            first_error = first_error or error
            parts.append(Part(where, None, error.problems[0].message))
        progress(done, len(subsets))
    if first_error and not any(part.outcome for part in parts):
        raise first_error
    return parts
