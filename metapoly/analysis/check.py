"""Everything that can be said about a review short of reporting its result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from metapoly.analysis.choices import merge, resolve, starts_in_one_stage
from metapoly.analysis.clusters import cluster_keys
from metapoly.analysis.description import SheetReading, readings_of
from metapoly.analysis.entries import Entry, estimate_review, pooled_entries
from metapoly.analysis.questions.ask import inquire
from metapoly.analysis.questions.trial import result_of
from metapoly.analysis.subsets import prepare, values_of
from metapoly.core.normal import numpy_defaults
from metapoly.errors import InputError, Problem
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.notes import Note
from metapoly.tabular import Rows


class Checked(NamedTuple):
    """Each of `notes` comes with the study that it is about, and for a warning its place."""

    readings: Rows[SheetReading]
    problems: tuple[Problem, ...]
    studies: int
    pooled: int
    notes: list[tuple[str, Note]]
    review_notes: list[Note]
    settings: Mapping[str, Any]  # those that the caller gave


def _pooled(
    review: ReviewInput, asked: Settings, entries: Sequence[Entry]
) -> tuple[set[str], list[Note]]:
    """The ids of the studies that would be pooled, and the notes on the settings."""
    one_stage = starts_in_one_stage(asked)
    studies = [entry.study for entry in pooled_entries(entries, asked, one_stage)]
    *_, notes = resolve(asked, cluster_keys(studies, review), review, one_stage, False)
    # Whether an estimate beyond ±1 counts depends on the approach, which only a fit can settle.
    if len(studies) < sum(entry.is_pooled(asked, one_stage=True) for entry in entries):
        return {name for part in result_of(review, asked) for name in part.ids}, notes
    return {study.id for study in studies}, notes


@numpy_defaults()
def check_review(review: ReviewInput, settings: Mapping[str, Any]) -> Checked:
    """It goes as far as the review's problems allow, and lists them rather than raising them."""
    given = {key: value for key, value in settings.items() if value is not None}
    read, problems = len(review.studies), review.problems
    asked, entries, pooled, on_settings = Settings(), tuple[Entry, ...](), set[str](), list[Note]()
    try:
        asked = merge(review, settings)
        review, asked = prepare(review, settings)
        for name in asked.each:
            values_of(review, name)
        entries = estimate_review(review, asked)
        pooled, on_settings = _pooled(review, asked, entries)
    except InputError as error:
        problems = problems or error.problems
    # With no estimates there is nothing to survey, but an unread sheet still has its question.
    surveyed = review if entries else replace(review, studies=(), problems=problems)
    inquiry = inquire(surveyed, asked, every_moderator=True)
    notes = [
        (f"{entry.study.id} ({entry.place})" if note.warning else entry.study.id, note)
        for entry in entries
        for note in entry.notes
        if not (note.warning and entry.study.exclude)
    ]
    readings = readings_of(replace(review, problems=problems), asked, inquiry, entries, pooled)
    return Checked(
        readings,
        problems,
        read,
        len(pooled),
        notes,
        [*review.notes, *inquiry.notes, *on_settings],
        given,
    )
