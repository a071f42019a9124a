"""From a review as it was read to its result, or to one for each of its subsets."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from metapoly.analysis.description import SheetReading, readings_of
from metapoly.analysis.entries import Entry, estimate_review
from metapoly.analysis.outcome import Outcome
from metapoly.analysis.questions.ask import inquire
from metapoly.analysis.run import run, with_readings
from metapoly.analysis.sensitivity import Progress
from metapoly.analysis.subsets import Value, shown, split
from metapoly.errors import InputError, refusal
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.variables import VARIABLES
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
            "get them all from analyze_each."
            + " To pool different variables together, set pool_variables."
            * (name == VARIABLES),
        )


def run_one(review: ReviewInput, asked: Settings, everything: bool, progress: Progress) -> Outcome:
    """The outcome of a review that is not to be split."""
    require_one(review, asked)
    entries, inquiry = estimate_review(review, asked), inquire(review, asked)
    outcome = run(review, asked, entries, inquiry, everything, progress)
    pooled = {study.id for study in outcome.findings.studies if study.included}
    return with_readings(outcome, readings_of(review, asked, inquiry, entries, pooled))


def _own_rows(readings: Sequence[SheetReading], outcome: Outcome) -> tuple[SheetReading, ...]:
    own = {study.id for study in outcome.findings.studies}
    return tuple(
        replace(x, rows=tuple(row for row in x.rows if row.study in own)) for x in readings
    )


def run_each(
    review: ReviewInput, asked: Settings, everything: bool, progress: Progress
) -> tuple[list[Part], tuple[SheetReading, ...]]:
    """Each subset's outcome, whose readings list only its own rows; and the whole readings."""
    parts, subsets, first_error = [], split(review, asked.each), None
    inquiry, entries = inquire(review, asked), list[Entry]()
    for done, (where, subset) in enumerate(subsets, 1):
        titled = replace(subset, title=", ".join(f"{k}: {shown(v)}" for k, v in where.items()))
        try:
            entries += (own := estimate_review(titled, asked))
            parts.append(Part(where, run(titled, asked, own, inquiry, everything)))
        except InputError as error:
            first_error = first_error or error
            parts.append(Part(where, None, error.problems[0].message))
        progress(done, len(subsets))
    if first_error and not any(part.outcome for part in parts):
        raise first_error
    studies = (study for part in parts if part.outcome for study in part.outcome.findings.studies)
    readings = readings_of(review, asked, inquiry, entries, {x.id for x in studies if x.included})
    for at, (_, outcome, _) in enumerate(parts):
        if outcome:
            parts[at] = parts[at]._replace(
                outcome=with_readings(outcome, _own_rows(readings, outcome))
            )
    return parts, readings
