"""The table of moderators that papers print: each by itself, with its levels and its test."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np

from metapoly.analysis.approach import Choice
from metapoly.analysis.dataset import Dataset
from metapoly.analysis.findings import Skipped, Tabulated
from metapoly.analysis.moderator_values import Moderator, pick
from metapoly.analysis.moderators import IN_ONE_STAGE
from metapoly.analysis.names import tabulated
from metapoly.core.distributions import holm
from metapoly.core.normal import Flags, Floats
from metapoly.errors import InputError, refusal
from metapoly.notes import Note
from metapoly.pooling.design import MOST_TERMS, Design, levels_of
from metapoly.pooling.difference import one_study_each
from metapoly.pooling.pool import pool
from metapoly.pooling.regression import Fitted, regress
from metapoly.tabular import Rows
from metapoly.wording import join, quote

_MOST_LEVELS = 12  # for 'all'; text with more is mostly names and remarks


def _in_model(data: Dataset, name: str) -> tuple[Flags, list[str], Moderator]:
    """The studies that are modelled; and the levels that are not, since each has only one."""
    moderator, units = Moderator(data, name), defaultdict(set)
    values = moderator.numbers_or_levels()
    for value, unit in zip(values, data.units.tolist(), strict=True):
        units[value].add(unit)
    alone = [x for x, own in units.items() if isinstance(x, str) and len(own) == 1]
    alone = alone if data.method.random or data.clustered else []
    return moderator.known & np.array([x not in alone for x in values]), alone, moderator


def _design(data: Dataset, name: str) -> tuple[Flags, Floats]:
    chosen, _, moderator = _in_model(data, name)
    if not chosen.any():
        raise refusal("No level has two studies.", "Merge its levels.")
    return chosen, Design({name: pick(moderator.numbers_or_levels(), chosen)}).matrix


def _by_itself(data: Dataset, name: str, level: str, chosen: Flags) -> Fitted:
    effects = data.effects.select(chosen)
    found = pool(effects.as_estimates(), data.method, in_full=False).pooled
    counts = len(set(data.units[chosen].tolist())), found.k
    return Fitted(name, level, *counts, found.rho, found.ci_low, found.ci_high)


def _entry(choice: Choice, name: str, most_levels: int) -> Tabulated:
    data = choice.data
    typed = Moderator(data, name).numbers_or_levels()
    if len(order := levels_of(typed)) > most_levels:
        raise refusal(f"{quote(name)} has {len(order):,} categories.", "Merge some of them.")
    data, apart = choice.for_design(lambda data: _design(data, name))
    chosen, alone, moderator = _in_model(data, name)
    values, known = moderator.numbers_or_levels(), moderator.known
    counts = len(set(data.units[known].tolist())), int(known.sum())
    notes = [*moderator.notes(), *[IN_ONE_STAGE] * apart]
    testable = len(order) - len(alone) > 1 or not alone
    if alone:
        ending = "The test is of the others." if testable else "So there is no test."
        notes.append(Note("not_tested", f"{one_study_each(alone)} {ending}"))
    levels = [
        _by_itself(data, name, level, np.array([value == level for value in values]))
        for level in (alone if testable else order)
    ]
    if not testable:
        return Tabulated(name, *counts, Rows(levels), None, None, None, None, None, tuple(notes))
    found, _ = regress(
        data.effects.select(chosen), data.method, Design({name: pick(values, chosen)})
    )
    levels = [*found.levels, *levels]
    return Tabulated(
        *(name, *counts),
        levels=Rows(sorted(levels, key=lambda each: order.index(each.level)) if order else levels),
        slope=None if order else found.coefficients[1],
        test=found.test,
        p=found.test.p if found.test else None,
        p_holm=None,
        r2=found.r2,
        notes=(*notes, *(note for note in found.notes if note.code != "few_studies")),
    )


def moderator_table(choice: Choice, skipped: list[Skipped]) -> Rows[Tabulated]:
    """A moderator that was named must be usable. One that 'all' adds is skipped if it is not."""
    named, others = tabulated(choice.data.review, choice.asked)
    entries, unusable = [_entry(choice, name, MOST_TERMS) for name in named], []
    for name in others:
        with suppress(InputError):
            if (entry := _entry(choice, name, _MOST_LEVELS)).test:
                entries.append(entry)
                continue
        unusable.append(quote(name))
    if unusable:
        reason = (
            f"It leaves out {join(unusable, most=20)}: each has one value, over {_MOST_LEVELS} "
            "categories, words among its numbers, or too few studies."
        )
        skipped.append(Skipped("Part of the moderator table", reason))
    adjusted = iter(holm([each.p for each in entries if each.p is not None]))
    return Rows(x if x.p is None else replace(x, p_holm=next(adjusted)) for x in entries)
