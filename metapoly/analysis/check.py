"""Everything that can be said about a review short of pooling it."""

from typing import NamedTuple

from metapoly.analysis.choices import merge, resolve, starts_in_one_stage
from metapoly.analysis.clusters import cluster_keys
from metapoly.analysis.entries import estimate_review, pooled_entries
from metapoly.analysis.names import check_moderator_names
from metapoly.inputs.review import ReviewInput
from metapoly.notes import SLIPS, Note


class Checked(NamedTuple):
    """`slips` and `notes` are messages, each with the study that it is about."""

    pooled: int
    slips: list[tuple[str, str]]
    notes: list[tuple[str, str]]
    review_notes: list[Note]


def check_review(review: ReviewInput) -> Checked:
    asked = merge(review, {})
    check_moderator_names(review, asked)
    entries = estimate_review(review, asked)
    one_stage = starts_in_one_stage(asked)
    pooled = pooled_entries(entries, asked, one_stage)
    keys = cluster_keys([entry.study for entry in pooled], review)
    slips, notes = [], []
    for entry in entries:
        for note in entry.notes:
            if note.code in SLIPS:
                slips.append((f"{entry.study.id} ({entry.place})", note.message))
            else:
                notes.append((entry.study.id, note.message))
    *_, on_settings = resolve(asked, keys, review, one_stage, all_normal=False)
    return Checked(len(pooled), slips, notes, [*review.notes, *on_settings])
