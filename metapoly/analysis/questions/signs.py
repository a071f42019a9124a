"""Columns that speak of direction, and columns whose levels fall on opposite sides of zero.

A sign is right or wrong by the scales that a paper used. Results that disagree may just as well be
subgroups, so those are always offered first unless a heading speaks of direction.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from metapoly.analysis.questions.survey import Levels, Survey
from metapoly.core.normal import Floats, Integers
from metapoly.inputs.doubt import Doubt, Offer, is_kept, remedy
from metapoly.inputs.values import is_flipped, is_signed
from metapoly.messages import flag
from metapoly.wording import count, join, quote

_ALPHA = 0.05
_MOST_LEVELS = 60
_MOST_ASKED = 2  # columns; others mostly echo these, and are asked about once these are settled
_CLEAR = ("direction", "better")  # what a heading says that leaves little doubt
_OPPOSITES = ("high|low", "increas|decreas", "up|down", "more|less", "positi|negati", "pos|neg")


class Split(NamedTuple):
    """The evidence that some levels lie below zero and others above, and which lie below."""

    p: float
    below: list[int]


def _split(y: Floats, v: Floats, codes: Integers, units: Integers) -> Split:
    """Test the levels' means, with one τ² for all. A cluster counts once in each of its levels."""
    cells, cell = np.unique(codes * (units.max() + 1) + units, return_inverse=True)
    weight = np.bincount(cell, 1 / v)
    y, v = np.bincount(cell, y / v) / weight, np.bincount(cell) / weight
    present, level = np.unique(cells // (units.max() + 1), return_inverse=True)
    if len(y) < len(present) + 2:
        return Split(1.0, [])
    total = np.bincount(level, 1 / v)
    q = float(np.sum((y - (np.bincount(level, y / v) / total)[level]) ** 2 / v))
    spread = float(np.sum(total - np.bincount(level, 1 / v**2) / total))
    w = 1 / (v + max(q - (len(y) - len(present)), 0) / max(spread, 1e-300))
    z = np.bincount(level, w * y) / np.sqrt(np.bincount(level, w))
    judged = np.where(np.bincount(level) > 1, z, 0)
    p = float(ndtr(-min(judged.max(), -judged.min()))) * max(len(present) - 1, 1)
    return Split(p, present[z < 0].tolist())


def _strongest_split(survey: Survey, levels: Levels) -> Split:
    """Return the strongest within any one of the separate reviews."""
    parts = [survey.parts == part for part in np.flatnonzero(np.bincount(survey.parts) > 3)]
    arrays = survey.y, survey.v, levels.codes, survey.units
    p, below = min((_split(*(x[part] for x in arrays)) for part in parts), default=(1.0, []))
    return Split(p * len(parts) or float(not parts), below)


def opposite_sides(survey: Survey) -> dict[str, Split]:
    """Return, by name, the columns that pass Holm's test, the strongest first."""
    testable = (
        x for x in survey.columns if 1 < len(x.labels) <= min(_MOST_LEVELS, len(x.codes) / 2)
    )
    found = sorted(((_strongest_split(survey, x), x.name) for x in testable), key=lambda x: x[0].p)
    passed = {}
    for rank, (split, name) in enumerate(found):
        if split.p > _ALPHA / (len(found) - rank):
            break
        passed[name] = split
    return passed


def _marked(levels: Levels) -> list[str] | None:
    """Return the labels that ask for a reversal, if the column is one of signs or of yes and no."""
    signed = is_signed(levels.filled)
    flips = {label: is_flipped(label, signed) for label in levels.filled}
    known = None not in flips.values() and (signed or levels.hint == "direction")
    return [label for label, flip in flips.items() if flip] if known else None


def _are_opposites(labels: Sequence[str]) -> bool:
    """Return whether they are 1 and -1, or words such as 'higher' and 'lower'."""
    words = sorted(label.casefold() for label in labels)
    stems = (sorted(pair.split("|")) for pair in _OPPOSITES)
    fits = len(words) == 2 and any(all(map(str.startswith, words, pair)) for pair in stems)
    return (fits and words != ["high", "low"]) or {"-1"} <= {*words} <= {"1", "-1", "+1"}


def repeats_the_sign(survey: Survey, levels: Levels) -> bool:
    """Return whether the column only says which side of zero each estimate is on."""
    below, above = np.bincount(levels.codes, survey.y < 0), np.bincount(levels.codes, survey.y > 0)
    against = np.minimum(below, above)[[*map(bool, levels.labels)]].sum()
    negative = {levels.labels[code].casefold() for code in np.flatnonzero(below > above)}
    if negative - {""} and all(word.startswith("neg") or word in "-−–" for word in negative):
        return bool(against <= 0.25 * len(levels.codes))
    # Were the signs truly to be flipped, some estimates would by chance lie on the other side.
    turned = np.where((below > above)[levels.codes], -survey.y, survey.y)
    expected = ndtr(-turned.mean() / np.sqrt(np.maximum(survey.v, turned.var()))).sum()
    return bool(negative and expected > 2.5 and against < expected / 5)


def _reversal(levels: Levels, labels: Sequence[str]) -> Offer:
    shown = join((quote(label) if label else "with nothing" for label in labels), "or", 4)
    label = f"Reverse the {count(levels.rows(labels), 'row')} marked {shown}"
    changes = {"reverse": tuple(f"{levels.name}={each}" for each in labels)}
    return Offer(f"{label}, if their papers' scales run the other way", changes)


def _apart(survey: Survey, levels: Levels) -> Offer:
    each = (*survey.asked.each, levels.column.name)
    return Offer(f"Make a review for each {quote(levels.name)}", {"each": each})


def _either_way(levels: Levels, split: Split | None) -> Iterator[Offer]:
    """Yield reversals of either of two labels. That which agrees with most rows comes first."""
    below = [levels.labels[code] for code in split.below] if split else []
    rarest = sorted(levels.filled, key=lambda label: levels.rows([label]))[:2]
    offers = [_reversal(levels, [x]) for x in sorted(rarest, key=lambda x: x not in below)]
    yield from offers
    if "" in levels.labels:
        label = f"{offers[0].label}, and leave out the {levels.rows([''])} with no mark"
        yield Offer(label, {**offers[0].changes, "exclude": (f"{levels.name}=",)})


def _of_direction(survey: Survey, levels: Levels, split: Split | None) -> Iterator[Doubt]:
    """Yield the doubt for a column whose heading speaks of direction."""
    name, marked = quote(levels.name), _marked(levels)
    if marked:
        offers, rows = [_reversal(levels, marked)], count(levels.rows(marked), "row")
        message = f"{name} changes no sign, though it has {rows} marked {quote(marked[0])}."
    elif marked is None and (len(levels.filled) == 2 or split):
        offers = [*_either_way(levels, split), *[_apart(survey, levels)] * bool(split)]
        message = f"{name} has {join(map(quote, levels.filled))}, and changes no sign."
    else:
        return
    fix = (
        remedy("those must be reversed", offers[0], levels.name) if levels.hint in _CLEAR else None
    )
    yield Doubt(
        "direction_column", message, [levels.name], offers, fix, keep="Keep every sign as it is"
    )


def _of_split(survey: Survey, levels: Levels, split: Split) -> Doubt:
    below = [levels.labels[code] for code in split.below]
    sides = below, [label for label in levels.labels if label not in below]
    reversals = [_reversal(levels, each) for each in sides if any(each) and len(levels.labels) <= 3]
    low, high = (join((quote(x) if x else "no value" for x in each), most=3) for each in sides)
    message = (
        f"The rows with {low} for {quote(levels.name)} pool below zero, and those with {high} "
        "above it. Do they measure the same thing, the same way round?"
    )
    offers, keep = [_apart(survey, levels), *reversals], "Pool them together as they are"
    return Doubt("opposite_sides", message, [levels.name], offers, keep=keep)


def holds_outcomes(survey: Survey, codes: Integers) -> bool:
    """Return False where nearly every study has its own value, as for an instrument."""
    values = len(np.unique(codes))
    return values > 1 and (survey.varies_within(codes) or bool(values <= survey.clusters / 2))


def _of_outcomes(survey: Survey, levels: Levels, split: Split | None) -> Doubt:
    name = levels.name
    message = f"{quote(name)} holds {len(levels.filled)} outcomes, which are pooled together."
    fix = "Pool them apart with " + flag("each", name) + ", or choose with " + flag("where")
    fix += ". To pool them all, use " + flag("ignore", name) + "."
    offers = _of_split(survey, levels, split).offers if split else [_apart(survey, levels)]
    return Doubt("several_outcomes", message, [name], offers, fix, keep="Pool them together")


def _speaks_of_direction(survey: Survey, levels: Levels) -> bool:
    if levels.hint in _CLEAR and "reverse" not in survey.sheet.plan.roles:
        return True
    hinted = levels.hint in (*_CLEAR, "may_be_direction")
    return hinted and _are_opposites(levels.filled) and not survey.is_used(levels)


def _about_column(survey: Survey, levels: Levels, split: Split | None) -> Iterator[Doubt]:
    used = survey.is_used(levels)
    if levels.hint == "outcome":
        if not used and holds_outcomes(survey, levels.codes):
            yield _of_outcomes(survey, levels, split)
    elif _speaks_of_direction(survey, levels):
        yield from () if repeats_the_sign(survey, levels) else _of_direction(survey, levels, split)
    elif split and not used and not repeats_the_sign(survey, levels):
        yield _of_split(survey, levels, split)


def about_columns(survey: Survey, spoken_of: Sequence[str]) -> Iterator[Doubt]:
    """Yield at most one doubt for each column, but for those that another has `spoken_of`."""
    sheet, splits = survey.sheet, opposite_sides(survey)
    settled = sheet.plan.positions([*(rule.column for rule in sheet.reversals), *spoken_of])
    columns = (levels for levels in survey.columns if levels.column.at not in settled)
    doubts = [
        x for levels in columns for x in _about_column(survey, levels, splits.get(levels.name))
    ]
    ranked = [doubt for doubt in doubts if doubt.code == "opposite_sides"]
    yield from (doubt for doubt in doubts if doubt not in ranked)
    ranked.sort(key=lambda doubt: splits[doubt.columns[0]].p)
    # An answer to keep the strongest as it is goes for the columns that echo it.
    yield from ranked[: _MOST_ASKED * (not ranked or not is_kept(ranked[0], sheet.reading))]
