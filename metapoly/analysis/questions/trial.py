"""What a review comes to under another reading or other settings."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from metapoly.analysis.entries import bare_entries
from metapoly.analysis.subsets import Subset, Value, prepare, split
from metapoly.errors import InputError
from metapoly.inputs.doubt import Offer
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.checks.slot_questions import next_slot
from metapoly.pooling.results import Pooled

# A choice matters if it moves ρ by this share of its SE, the SE by this share, or the rows by this.
_OF_RHO, _OF_SE, _OF_ROWS = 0.5, 0.2, 0.05
_SKIP = {"bad_rows": "skip"}


class PooledPart(NamedTuple):
    """One review's result, and the ids of the studies in it."""

    where: dict[str, Value]
    pooled: Pooled
    ids: list[str]


Result = list[PooledPart]  # one for each review; none if nothing can be pooled


def result_of(review: ReviewInput, asked: Settings) -> Result:
    """Return what `run` would give for a review that has been prepared."""
    # These load the optimisers, which `check` does without unless it has something to ask.
    from metapoly.analysis.approach import choose
    from metapoly.analysis.dataset import Evidence
    from metapoly.pooling.pool import pool

    found = []
    for where, part in split(review, asked.each) if asked.each else [Subset({}, review)]:
        try:
            data = choose(Evidence(part, bare_entries(part, asked)), asked).data
            found.append(PooledPart(where, pool(data.effects, data.method, False).pooled, data.ids))
        except InputError:
            continue
    return found


def has_only_bad_rows(review: ReviewInput) -> bool:
    """Return whether leaving out some rows would rid the review of every problem."""
    of_rows = {x for sheet in review.sheets for draft in sheet.drafts for x in draft.problems}
    return bool(review.problems) and of_rows.issuperset(review.problems)


def _read_with(review: ReviewInput, offer: Offer) -> tuple[Offer, ReviewInput]:
    """Return the review under an offer. It then says if rows with a problem are left out."""
    assert review.again
    changes = {k: v for k, v in offer.changes.items() if k not in Settings.model_fields}
    if not has_only_bad_rows(other := review.again(changes)):
        return offer, other
    bad = sum(bool(draft.problems) for sheet in other.sheets for draft in sheet.drafts)
    label = f"{offer.label}, and leave out the {bad:,} with a problem"
    return Offer(label, {**offer.changes, **_SKIP}), review.again(changes | _SKIP)


def _lacks_a_slot(review: ReviewInput, offer: Offer) -> bool:
    """Return whether an offer names a form of which a slot is still to be filled."""
    sheets: list[Any] = [*review.sheets, *review.unread]
    return "use" in offer.changes and any(
        x for each in sheets for x in next_slot(each.plan, each.given)
    )


def try_offer(
    review: ReviewInput, given: Mapping[str, Any], offer: Offer
) -> tuple[Offer, Result] | None:
    """Return the offer as it must be typed in order to run, and its result; or None if it cannot.

    `given` are the settings so far. An offer that leads only to a further question has no result.
    """
    if review.again is None or offer.partial:
        return (offer, []) if review.again else None
    offer, other = _read_with(review, offer)
    if _lacks_a_slot(other, offer) or (review.unread and any(x.doubt for x in other.unread)):
        return offer, []
    if other.problems:
        return None
    settings = {**given, **{k: v for k, v in offer.changes.items() if k in Settings.model_fields}}
    with suppress(InputError):
        if result := result_of(*prepare(replace(other, settings=review.settings), settings)):
            return offer, result
    return None


def _shift(before: Pooled, after: Pooled, same_rows: bool) -> float:
    slope = 1 - before.rho**2 if before.scale == "z" else 1
    moves = [abs(after.rho - before.rho) / (_OF_RHO * slope * min(before.se, after.se) or 1e-300)]
    if same_rows:
        widths = [each.ci_high - each.ci_low for each in (before, after)]
        ratios = after.se / (before.se or 1e-300), widths[1] / (widths[0] or 1e-300)
        moves += [abs(ratio - 1) / _OF_SE for ratio in ratios]
        moves.append(abs(after.k - before.k) / (_OF_ROWS * before.k))
    return max(moves)


def difference(before: Result, after: Result) -> float:
    """Return how far two results differ, where 1 is just enough to matter."""
    if not (before and after):
        return float("inf")
    shifts = [
        _shift(old.pooled, new.pooled, old.where == new.where)
        for new in after
        for old in before
        if old.where.items() <= new.where.items()
    ]
    return max(shifts, default=float("inf"))
