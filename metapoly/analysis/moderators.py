"""Subgroups, meta-regression and cumulative analysis, by a study's moderators."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from metapoly.analysis.dataset import Dataset
from metapoly.analysis.findings import Cumulative, Subgroup, Subgroups, refit
from metapoly.analysis.names import moderator_name
from metapoly.core.normal import Flags, Floats
from metapoly.errors import InputError, Problem, refusal
from metapoly.notes import Note
from metapoly.pooling.difference import difference, untested
from metapoly.pooling.engine import NoMaximum
from metapoly.pooling.method import NO_INFORMATION
from metapoly.pooling.pool import pool
from metapoly.pooling.regression import (
    MOST_TERMS,
    Bubbles,
    Column,
    Regression,
    check_design,
    make_design,
    regress,
)
from metapoly.wording import count, join, plain, quote

_MOST_STEPS = 2_000
_TWO_STAGE_SHOWN = Note(
    "no_maximum", "This is the two-stage result, which rests on how monotone tables are adjusted."
)


class _Moderator:
    """Its value in each pooled study; None where it is missing."""

    def __init__(self, data: Dataset, asked: str) -> None:
        self.data, self.name = data, moderator_name(data.review, asked)
        typed: Iterable[Any] = (entry.study.moderators.get(self.name) for entry in data.entries)
        if self.name == "kind":
            typed = (estimate.kind for estimate in data.estimates)
        spelled: dict[str, str] = {}
        self.values = [
            spelled.setdefault(x.casefold(), x) if isinstance(x, str) else x for x in typed
        ]
        self.known = np.array([value is not None for value in self.values])
        if not self.known.any():
            message = f"No study that is pooled has a value for {quote(self.name)}."
            raise refusal(message, "Fill it in under 'moderators'.")

    def levels(self) -> list[Any]:
        return [x if x is None or isinstance(x, str) else plain(x) for x in self.values]

    def numbers_or_levels(self, must_be_numbers: bool = False) -> list[Any]:
        """A stray word among numbers must not quietly turn a year into categories."""
        words = [at for at, value in enumerate(self.values) if isinstance(value, str)]
        if not words:
            return self.values
        if not must_be_numbers and 2 * len(words) > self.known.sum():
            return self.levels()
        raise InputError(
            Problem(
                f"The moderator {quote(self.name)} is used as a number, but here it is "
                f"{quote(self.values[at])}.",
                "Type a number, or NA if it is not known (in a sheet, --missing names other words "
                "for that). For categories, use words throughout.",
                self.data.review.place_of(self.data.entries[at].study, self.name),
                self.data.ids[at],
            )
            for at in words[:10]
        )


def _pick(values: Sequence[Any], chosen: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(value for value, keep in zip(values, chosen, strict=True) if keep)


def _missing_note(names: Sequence[str], left_out: Sequence[str]) -> tuple[Note, ...]:
    message = (
        f"Left out of this analysis alone, for want of {join(map(quote, names), 'or')}: "
        f"{join(left_out, most=20)}."
    )
    return (Note("missing_moderator", message),) if left_out else ()


def subgroup_design(data: Dataset, asked: str) -> tuple[Flags, Floats]:
    moderator = _Moderator(data, asked)
    design = make_design({moderator.name: _pick(moderator.levels(), moderator.known)})
    return moderator.known, design.matrix


def subgroups(data: Dataset, asked: str) -> Subgroups:
    moderator = _Moderator(data, asked)
    values, known = moderator.levels(), moderator.known.copy()
    levels = list(dict.fromkeys(_pick(values, known)))
    if not any(isinstance(value, str) for value in moderator.values):
        levels.sort(key=float)
    if len(levels) > MOST_TERMS:
        message = f"{quote(moderator.name)} has {len(levels)} values; the limit is {MOST_TERMS}."
        raise refusal(message, "Merge them, or use a meta-regression if they are numbers.")
    notes = _missing_note([moderator.name], _pick(data.ids, ~known))
    groups, fits, unbounded = [], {}, []
    for level in levels:
        chosen = np.array([value == level for value in values])
        effects = data.effects.select(chosen)
        try:
            found = pool(effects, data.method)
        except NoMaximum:
            unbounded.append(quote(level))
            if (effects.v >= NO_INFORMATION).all():  # all beyond ±1, so there is nothing to show
                known &= ~chosen
                continue
            found = pool(effects.as_estimates(), data.method)
            found = found._replace(notes=(*found.notes, _TWO_STAGE_SHOWN))
        fits[level] = found.fit
        members = _pick(data.ids, chosen)
        groups.append(Subgroup(level, members, found.pooled, found.heterogeneity, found.notes))

    reason = (
        f"Every study in {join(unbounded)} is perfectly monotone or at ±1, so the likelihood sets "
        "no limit on its correlation."
    )
    test, on_test = untested(reason) if unbounded else difference(fits)
    return Subgroups(moderator.name, tuple(groups), test, _pick(data.ids, ~known), notes + on_test)


def _columns(data: Dataset, asked: Sequence[str]) -> tuple[Flags, dict[str, Column], list[str]]:
    """The studies that have every moderator, their values, and the moderators that some lack."""
    moderators = [_Moderator(data, name) for name in asked]
    known = np.logical_and.reduce([moderator.known for moderator in moderators])
    if not known.any():
        raise refusal("No study has a value for every moderator.", "Use fewer moderators.")
    columns = {each.name: _pick(each.numbers_or_levels(), known) for each in moderators}
    return known, dict(columns), [each.name for each in moderators if not each.known.all()]


def regression_design(data: Dataset, asked: Sequence[str]) -> tuple[Flags, Floats]:
    known, columns, _ = _columns(data, asked)
    check_design(design := make_design(columns), data.method)
    return known, design.matrix


def regression(data: Dataset, asked: Sequence[str]) -> tuple[Regression, Bubbles]:
    known, columns, lacking = _columns(data, asked)
    found, bubbles = regress(data.effects.select(known), data.method, columns)
    left_out = _pick(data.ids, ~known)
    notes = _missing_note(lacking, left_out) + found.notes
    return replace(found, studies=_pick(data.ids, known), left_out=left_out, notes=notes), bubbles


def cumulative(data: Dataset, asked: str) -> Cumulative:
    moderator = _Moderator(data, asked)
    values = np.array(moderator.numbers_or_levels(must_be_numbers=True), dtype=float)
    levels = np.unique(values[moderator.known]).tolist()
    if len(levels) > _MOST_STEPS:
        message = (
            f"{quote(moderator.name)} has {count(len(levels), 'value')}, too many to add in turn."
        )
        raise refusal(message, f"Round it, so that it has at most {_MOST_STEPS:,}.")
    steps, left_out = [], _pick(data.ids, ~moderator.known)
    notes = _missing_note([moderator.name], left_out)
    for level in levels:
        try:
            steps.append(refit(plain(level), data.refit(values <= level)))
        except NoMaximum as error:  # the first few studies may all be monotone
            message = f"There is no result up to {plain(level)}. {error.problems[0].message}"
            notes += (Note("no_result", message),)
    return Cumulative(moderator.name, tuple(steps), left_out, notes)
