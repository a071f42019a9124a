"""Each study with its estimate and every note about it. This is all that `check` needs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from metapoly.effects.estimate import StudyEstimate, on_scale, reverse, with_notes
from metapoly.effects.fit import with_fit_notes
from metapoly.effects.label_slips import label_slips, order_slips
from metapoly.effects.ratio_slips import ratio_slips
from metapoly.effects.reliability import corrected
from metapoly.effects.rounding import with_rounding
from metapoly.effects.slips import review_slips
from metapoly.effects.summaries import estimate_summaries
from metapoly.errors import NOWHERE, InputError, Place, Problem
from metapoly.inputs.model import describe
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.study import Study
from metapoly.messages import joined, key, term
from metapoly.notes import WHY_LEFT_OUT, Note

NO_PUBLISHED_SE = (
    "There is no published standard error for a reweighted sample.",
    "Use " + key("se", "full") + ".",
)
_GIVE_RHO = ("out_of_range", "looks_skewed", "unequal_spread", "looks_like_se", "adjustment")
_REMEMBERED = 30_000  # estimates
_REVERSED = Note(
    "reversed",
    "The sign was flipped, because the study is marked " + term("'reverse'", "as reversed") + ".",
)
_VARIABLE_REVERSED = Note(
    "reversed", "The sign was flipped, because the study or one of its variables is reversed."
)
_CHANGED = Note(
    "changed_since_picked",
    "Its numbers were changed after they were picked from the paper, so its checks do not apply.",
)


class Entry(NamedTuple):
    study: Study
    estimate: StudyEstimate | None
    place: Place = NOWHERE

    @property
    def notes(self) -> tuple[Note, ...]:
        reason = self.study.exclude
        excluded = (Note("excluded", "Excluded: " + reason),) if reason else ()
        changed = (_CHANGED,) if self.study.is_changed_since_picked else ()
        return excluded + changed + (self.estimate.notes if self.estimate else ())

    @property
    def has_likelihood_past_one(self) -> bool:
        groups, estimate = self.study.groups, self.estimate
        if estimate is None or not estimate.converged:
            return False
        corrected = estimate.attenuation < 1 and abs(estimate.rho * estimate.attenuation) < 1
        return corrected or bool(groups and not groups.percentiles)

    def is_pooled(self, asked: Settings, one_stage: bool) -> bool:
        estimate = self.estimate
        if self.study.exclude or estimate is None:
            return False
        if one_stage and self.has_likelihood_past_one:
            return True
        return on_scale(estimate, asked.scale) is not None


def _own_estimates(review: ReviewInput, settings: Settings) -> Iterator[StudyEstimate]:
    """That of each summary. One that another reading of the same files had is not made again."""
    summaries = [summary for study in review.studies if (summary := study.summary)]
    known, keys = review.estimates, [(id(x), settings.method, settings.se) for x in summaries]
    found = {
        key: x
        for key, own in zip(keys, summaries, strict=True)
        if (x := known.get(key)) and x.summary is own
    }
    new = {key: own for key, own in zip(keys, summaries, strict=True) if key not in found}
    made = estimate_summaries([*new.values()], settings.method, settings.se)
    found.update(zip(new, with_rounding(made), strict=True))
    if len(known) > _REMEMBERED:
        known.clear()
    known.update(found)
    return (found[key] for key in keys)


def _as_typed(note: Note) -> Note:
    """A note made before the sign was flipped must not seem to disagree with the result."""
    if note.code in _GIVE_RHO:
        return Note(note.code, note.message + " That is before the sign is flipped.")
    return note


def bare_entries(review: ReviewInput, settings: Settings) -> list[Entry]:
    """Each study with its estimate, and without the notes that take other studies to find."""
    problems = [
        Problem(*NO_PUBLISHED_SE, review.place_of(study), study.id)
        for study in review.studies
        if settings.se == "published" and getattr(study.summary, "population", None)
    ]
    if problems:
        raise InputError(problems)
    estimates, entries = _own_estimates(review, settings), []
    for study in review.studies:
        estimate = next(estimates) if study.summary else None
        if estimate and study.reliability and settings.correct_reliability:
            estimate = corrected(estimate, study.reliability)
        if estimate and study.reverse:
            told = _VARIABLE_REVERSED if study.variables else _REVERSED
            estimate = replace(reverse(estimate), notes=(*map(_as_typed, estimate.notes), told))
        entries.append(Entry(study, estimate, review.place_of(study)))
    return entries


def _placed_slips(study: Study, review: ReviewInput) -> Iterator[Note]:
    """Those in its ratios, each led by its cell."""
    for slip in ratio_slips(study.ratios) if study.ratios else ():
        place = review.place_within(study, ("ratios", *slip.path))
        where = f"{text[0].upper()}{text[1:]}: " if (text := str(replace(place, file=None))) else ""
        yield Note(
            slip.code, f"{where}{slip.message if place.column else describe(slip)} {slip.fix}"
        )


def estimate_review(review: ReviewInput, settings: Settings) -> tuple[Entry, ...]:
    """Each study with its estimate and every note."""
    entries = bare_entries(review, settings)
    for at, (study, estimate, _) in enumerate(entries):
        slips = [*label_slips(study.summary, study.reverse), *_placed_slips(study, review)]
        if estimate and slips:
            entries[at] = entries[at]._replace(estimate=with_notes(estimate, slips))
    live = [(at, each.estimate) for at, each in enumerate(entries) if not each.study.exclude]
    compared = [(at, estimate) for at, estimate in live if estimate and estimate.converged]
    studies = [entries[at].study for at, _ in compared]
    for (at, _), estimate in zip(compared, with_fit_notes([e for _, e in compared]), strict=True):
        entries[at] = entries[at]._replace(estimate=estimate)
    for position, note in [
        *review_slips(studies, [estimate for _, estimate in compared]),
        *order_slips([each.summary for each in studies], [each.reverse for each in studies]),
    ]:
        at, estimate = compared[position]
        noted = with_notes(entries[at].estimate or estimate, [note])
        entries[at] = entries[at]._replace(estimate=noted)
    return tuple(entries)


def pooled_entries(entries: Sequence[Entry], asked: Settings, one_stage: bool) -> list[Entry]:
    pooled = [entry for entry in entries if entry.is_pooled(asked, one_stage)]
    if not pooled:
        raise InputError(map(_why_not_pooled, entries[:20]))
    return pooled


def _why_not_pooled(entry: Entry) -> Problem:
    reasons = [note.message for note in entry.notes if note.code in WHY_LEFT_OUT]
    fix = "Add a study that can be pooled, or check this one against its paper."
    if entry.study.exclude and entry.study.summary:
        fix = (
            term("Remove 'exclude' from a study", "Put a study back")
            + ", or add one that can be pooled."
        )
    return Problem(joined(["Nothing is left to pool.", *reasons]), fix, entry.place, entry.study.id)
