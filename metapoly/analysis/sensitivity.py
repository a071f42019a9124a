"""Does the result depend on one study, or on the choices made?"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from metapoly.analysis.approach import choose
from metapoly.analysis.dataset import Dataset, Evidence
from metapoly.analysis.entries import bare_entries
from metapoly.analysis.findings import Refit, Sensitivity, Skipped, refit
from metapoly.analysis.risk import assumed_risk, with_risks_times
from metapoly.errors import InputError
from metapoly.notes import FLAGS, Note
from metapoly.pooling.influence import Influence, influence
from metapoly.pooling.pool import pool
from metapoly.tabular import Rows
from metapoly.wording import join

LEAVE_ONE_OUT = "Leave-one-out and influence diagnostics"
_MOST_UNITS = 2_000  # leaving each out in turn takes time that grows as the square of their number
TAU2_NAMES = {"reml": "REML", "pm": "Paule-Mandel", "dl": "DerSimonian-Laird", "ml": "ML"}
Progress = Callable[[int, int], None]  # takes how much is done, and how much there is


def unwatched(done: int, total: int) -> None:
    pass


@contextmanager
def or_skipped(analysis: str, skipped: list[Skipped]) -> Iterator[None]:
    """An analysis that the data do not allow is listed with the reason, and the run goes on."""
    try:
        yield
    except InputError as error:
        skipped.append(Skipped(analysis, error.problems[0].message))


def sensitivity(data: Dataset, skipped: list[Skipped], progress: Progress) -> Sensitivity:
    unit = "cluster" if data.clustered else "study"
    units, most = int(data.units.max()) + 1, _MOST_UNITS
    refits: list[Refit] = []
    diagnostics: list[Influence] = []
    if units == 1 or units > most:
        reason = f"There is only one {unit}." if units == 1 else f"There are over {most:,} of them."
        skipped.append(Skipped(LEAVE_ONE_OUT, reason))
    else:
        refits, diagnostics = _leave_one_out(data, skipped, progress)
    others, notes = [refit("As reported", data.whole)], list[Note]()
    for other, ids in _alternatives(data, skipped):
        others.append(other)
        notes += _other_studies(other.label, data.ids, ids)
    return Sensitivity(unit, Rows(refits), Rows(diagnostics), Rows(others), tuple(notes))


def _other_studies(label: str, usual: Sequence[str], used: Sequence[str]) -> Iterator[Note]:
    for verb, some, others in (("leaves out", usual, set(used)), ("adds", used, set(usual))):
        if names := [name for name in some if name not in others]:
            yield Note("other_studies", f"{label}: this {verb} {join(names, most=8)}.")


def _leave_one_out(
    data: Dataset, skipped: list[Skipped], progress: Progress
) -> tuple[list[Refit], list[Influence]]:
    refits, diagnostics = [], []
    for unit, first in zip(*np.unique(data.units, return_index=True), strict=True):
        study, omitted = data.entries[first].study, data.units == unit
        label = (data.clustered and study.cluster) or study.id
        with or_skipped(f"Leaving out {label}", skipped):
            rest = data.refit(~omitted)
            refits.append(refit(label, rest))
            diagnostics.append(influence(label, data.whole.fit, rest.fit, omitted))
        progress(int(unit) + 1, int(data.units.max()) + 1)
    return refits, diagnostics


def _changes(data: Dataset) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each other reasonable choice. None returns a setting to its default."""
    settings = data.settings
    if settings.model == "random":
        yield "Fixed-effect model", {"model": "fixed"}
    else:
        yield "Random-effects model", {"model": "random", "ci": None}
    if settings.model == "random":
        for name in ("reml", "ml") if data.clustered or data.one_stage else TAU2_NAMES:
            if name != settings.tau2:
                unset = {"ci": None} if settings.ci == "profile" else {}
                yield f"τ² by {TAU2_NAMES[name]}", {"tau2": name, **unset}
    if any(entry.study.reliability for entry in data.entries):
        done = settings.correct_reliability
        yield (
            f"{'Not corrected' if done else 'Corrected'} for reliability",
            {"correct_reliability": not done},
        )
    if data.one_stage:
        yield "Two-stage pooling", other_approach(data)
        return
    yield ("r scale", {"scale": "r"}) if settings.scale == "z" else ("z scale", {"scale": "z"})
    if data.clustered:
        other = 0.0 if settings.cluster_r else 0.5
        yield f"Correlation of {other:g} within clusters", {"cluster_r": other}
    if settings.method == "published":
        yield "Default estimator (irls)", {"method": "irls", "se": "full"}
    elif any(entry.study.table for entry in data.entries):
        yield "Published estimator", {"method": "published"}
    yield "One-stage pooling", other_approach(data)


def other_correction(data: Dataset) -> Dataset:
    """The same studies, with the correction for reliability if they lack it, or else without."""
    review = replace(data.review, studies=tuple(entry.study for entry in data.entries))
    asked = data.asked.model_copy(
        update={"correct_reliability": not data.asked.correct_reliability}
    )
    return choose(Evidence(review, bare_entries(review, asked)), asked).data


def other_approach(data: Dataset) -> dict[str, Any]:
    """The changes that switch approach, resetting whatever only one of them supports."""
    unset = dict.fromkeys(("ci", "tau2", "scale", "method", "se", "cluster_r"))
    return {"approach": "two-stage" if data.one_stage else "one-stage", **unset}


def _alternatives(data: Dataset, skipped: list[Skipped]) -> Iterator[tuple[Refit, list[str]]]:
    """Each with the studies that it pools."""
    for label, changes in _changes(data):
        with or_skipped(label, skipped):
            corrects = "correct_reliability" in changes
            other = other_correction(data) if corrects else data.under(**changes)
            change = changes.get("approach") or changes.get("method") or ""
            yield refit(label, pool(other.effects, other.method, in_full=False), change), other.ids

    for label, factor in (("Assumed risk halved", 0.5), ("Assumed risk doubled", 2)):
        if any(assumed_risk(entry.study) for entry in data.entries):
            with or_skipped(label, skipped):
                review = with_risks_times(data.review, factor)
                other = choose(Evidence(review, bare_entries(review, data.asked)), data.asked).data
                yield refit(label, pool(other.effects, other.method, in_full=False)), other.ids

    # One-stage pooling takes these two in its stride, so they are no reason for doubt there.
    flags = FLAGS - {"monotone_adjusted", "out_of_range"} if data.one_stage else FLAGS
    sound = [flags.isdisjoint(note.code for note in e.notes) for e in data.entries]
    exact = [not (each.conversion and each.conversion.approximate) for each in data.estimates]
    for kept, what in ((sound, "flagged"), (exact, "approximately converted")):
        if any(kept) and not all(kept):
            label = "Without " + data.review.counted(kept.count(False)).replace(" ", f" {what} ")
            with or_skipped(label, skipped):
                rest = pool(data.effects.select(np.array(kept)), data.method, in_full=False)
                yield refit(label, rest, what), [*compress(data.ids, kept)]
        elif kept is sound or not any(kept):
            reason = f"{'No' if all(kept) else 'Every'} study is {what}."
            skipped.append(Skipped(f"Without {what} studies", reason))
