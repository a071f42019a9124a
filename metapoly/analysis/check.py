"""Everything that can be said about a review short of reporting its result."""

from typing import NamedTuple

from metapoly.analysis.choices import resolve, starts_in_one_stage
from metapoly.analysis.clusters import cluster_keys
from metapoly.analysis.doubts import doubt_notes
from metapoly.analysis.entries import estimate_review, pooled_entries
from metapoly.analysis.subsets import prepare, values_of
from metapoly.core.normal import numpy_defaults
from metapoly.inputs.review import ReviewInput
from metapoly.notes import Note


class Checked(NamedTuple):
    """Each of `notes` comes with the study that it is about, and for a warning its place."""

    pooled: int
    notes: list[tuple[str, Note]]
    review_notes: list[Note]


@numpy_defaults()
def check_review(review: ReviewInput, settings: dict[str, object]) -> Checked:
    review, asked = prepare(review, settings)
    for name in asked.each:
        values_of(review, name)
    entries = estimate_review(review, asked)
    one_stage = starts_in_one_stage(asked)
    pooled = [entry.study for entry in pooled_entries(entries, asked, one_stage)]
    notes = [
        (f"{entry.study.id} ({entry.place})" if note.warning else entry.study.id, note)
        for entry in entries
        for note in entry.notes
        if not (note.warning and entry.study.exclude)
    ]
    *_, on_settings = resolve(asked, cluster_keys(pooled, review), review, one_stage, False)
    doubts = doubt_notes(review, asked, pooled, every_moderator=True)
    return Checked(len(pooled), notes, [*review.notes, *doubts, *on_settings])
