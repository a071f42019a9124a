"""Subgroups, meta-regression and cumulative analysis, by a study's moderators."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from metapoly.analysis.approach import Choice
from metapoly.analysis.dataset import Dataset
from metapoly.analysis.findings import Cumulative, Subgroup, Subgroups, refit
from metapoly.analysis.moderator_values import Moderator, design_for, pick, regression_design
from metapoly.errors import refusal
from metapoly.notes import Note
from metapoly.pooling.design import MOST_TERMS
from metapoly.pooling.difference import difference, untested
from metapoly.pooling.engine import NoMaximum
from metapoly.pooling.method import NO_INFORMATION
from metapoly.pooling.pool import pool
from metapoly.pooling.regression import Bubbles, Regression, bubbles, regress
from metapoly.tabular import Rows
from metapoly.wording import count, join, plain, quote

_MOST_STEPS = 2_000
IN_ONE_STAGE = Note(
    "one_stage_chosen",
    "Unlike the pooled result, this was fitted in one stage, because the bias of small studies' "
    "own "
    "estimates would pass for an effect.",
)
_OWN_APPROACH = {
    one: Note("own_approach", f"It is pooled in {stages}, as it would be alone, unlike the whole.")
    for one, stages in ((True, "one stage"), (False, "two stages"))
}
_TWO_STAGE_SHOWN = Note(
    "no_maximum", "This is the two-stage result, which rests on how monotone tables are adjusted."
)


def missing_note(names: Sequence[str], left_out: Sequence[str]) -> tuple[Note, ...]:
    """Names the studies that an analysis lacks."""
    message = (
        f"Left out of this analysis alone, for want of {join(map(quote, names), 'or')}: "
        f"{join(left_out, most=20)}."
    )
    return (Note("missing_moderator", message),) if left_out else ()


def subgroups(choice: Choice, asked: str) -> Subgroups:
    """Each level pooled by itself, by the approach that suits it."""
    data = choice.data
    moderator = Moderator(data, asked)
    values, known = moderator.levels(), moderator.known.copy()
    levels = list(dict.fromkeys(pick(values, known)))
    if not any(isinstance(value, str) for value in moderator.values):
        levels.sort(key=float)
    if len(levels) > MOST_TERMS:
        message = f"{quote(moderator.name)} has {len(levels)} values; the limit is {MOST_TERMS}."
        raise refusal(message, "Merge them, or use a meta-regression if they are numbers.")
    notes = missing_note([moderator.name], pick(data.ids, ~known))
    groups, fits, unbounded = [], {}, []
    for level in levels:
        chosen = np.array([value == level for value in values])
        own = choice.for_subset(chosen)
        effects = own.effects.select(chosen)
        try:
            found = pool(effects, own.method)
            if own.one_stage != data.one_stage and chosen.sum() > 1:
                found = found._replace(notes=(*found.notes, _OWN_APPROACH[own.one_stage]))
        except NoMaximum:
            unbounded.append(quote(level))
            if (effects.v >= NO_INFORMATION).all():  # all beyond ±1, so there is nothing to show
                known &= ~chosen
                continue
            found = pool(effects.as_estimates(), data.method)
            found = found._replace(notes=(*found.notes, _TWO_STAGE_SHOWN))
        fits[level] = found.fit
        members = pick(data.ids, chosen)
        groups.append(Subgroup(level, members, found.pooled, found.heterogeneity, found.notes))

    reason = (
        f"Every study in {join(unbounded)} is perfectly monotone or at ±1, so the likelihood sets "
        "no limit on its correlation."
    )
    test, on_test = untested(reason) if unbounded else difference(fits)
    return Subgroups(moderator.name, Rows(groups), test, pick(data.ids, ~known), notes + on_test)


def regression(choice: Choice, asked: Sequence[str]) -> tuple[Regression, Bubbles]:
    """One model of all that `asked` names."""
    data, apart = choice.for_design(lambda data: regression_design(data, asked))
    known, design, moderators = design_for(data, asked)
    found, fit = regress(data.effects.select(known), data.method, design)
    left_out = pick(data.ids, ~known)
    notes = missing_note([each.name for each in moderators if not each.known.all()], left_out)
    notes += (*(note for each in moderators for note in each.notes()), *found.notes)
    notes += (IN_ONE_STAGE,) if apart else ()
    found = replace(found, studies=pick(data.ids, known), left_out=left_out, notes=notes)
    return found, bubbles(fit, design)


def cumulative(data: Dataset, asked: str) -> Cumulative:
    moderator = Moderator(data, asked)
    values = np.array(moderator.numbers_or_levels(must_be_numbers=True), dtype=float)
    levels = np.unique(values[moderator.known]).tolist()
    if len(levels) > _MOST_STEPS:
        message = (
            f"{quote(moderator.name)} has {count(len(levels), 'value')}, too many to add in turn."
        )
        raise refusal(message, f"Round it, so that it has at most {_MOST_STEPS:,}.")
    steps, left_out = [], pick(data.ids, ~moderator.known)
    notes = missing_note([moderator.name], left_out)
    for level in levels:
        try:
            steps.append(refit(plain(level), data.refit(values <= level)))
        except NoMaximum as error:  # the first few studies may all be monotone
            message = f"There is no result up to {plain(level)}. " + error.problems[0].message
            notes += (Note("no_result", message),)
    return Cumulative(moderator.name, Rows(steps), left_out, notes)
