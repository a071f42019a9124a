"""Columns whose levels fall on opposite sides of zero: a matter of sign, or of scope."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from metapoly.analysis.questions.survey import Levels, Survey
from metapoly.core.normal import Floats, Integers
from metapoly.inputs.doubt import Doubt, Offer
from metapoly.inputs.values import is_flipped, is_signed
from metapoly.wording import argument, count, join, quote

_ALPHA = 0.05
_MOST_LEVELS = 60
_MOST_ASKED = 2  # columns; others mostly echo these, and are asked about once these are settled
_OPPOSITES = ("high|low", "increas|decreas", "up|down", "more|less", "positi|negati", "pos|neg")


class Split(NamedTuple):
    """The evidence that some levels lie below zero and others above, and which lie below."""

    p: float
    below: list[int]


def _split(y: Floats, v: Floats, codes: Integers, units: Integers) -> Split:
    """Each level's mean, with one τ² for all. A cluster counts once in each of its levels."""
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
    """Within any one of the separate reviews."""
    parts = [survey.parts == part for part in np.flatnonzero(np.bincount(survey.parts) > 3)]
    arrays = survey.y, survey.v, levels.codes, survey.units
    p, below = min((_split(*(x[part] for x in arrays)) for part in parts), default=(1.0, []))
    return Split(p * len(parts) or float(not parts), below)


def opposite_sides(survey: Survey) -> dict[str, Split]:
    """By name, the columns that pass Holm's test, the strongest first."""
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
    """The labels that ask for a reversal, if the column is one of signs, or of yes and no."""
    signed = is_signed(levels.filled)
    flips = {label: is_flipped(label, signed) for label in levels.filled}
    known = None not in flips.values() and (signed or levels.hint == "direction")
    return [label for label, flip in flips.items() if flip] if known else None


def _are_opposites(labels: Sequence[str]) -> bool:
    """Whether they are two words such as 'higher' and 'lower'. Plain high and low are ratings."""
    words = sorted(label.casefold() for label in labels)
    stems = (sorted(pair.split("|")) for pair in _OPPOSITES)
    fits = len(words) == 2 and any(all(map(str.startswith, words, pair)) for pair in stems)
    return fits and words != ["high", "low"]


def repeats_the_sign(survey: Survey, levels: Levels) -> bool:
    """Whether the column only says which side of zero each estimate is on."""
    sizes = np.bincount(levels.codes)
    below = np.bincount(levels.codes, survey.y < 0), np.bincount(levels.codes, survey.y > 0)
    against = np.minimum(*below)[[bool(label) for label in levels.labels]].sum()
    negative = {x.casefold() for x, *n in zip(levels.labels, *below, strict=True) if n[0] > n[1]}
    if negative - {""} and all(word.startswith("neg") or word in "-−–" for word in negative):
        return bool(against <= 0.25 * sizes.sum())
    # Were the signs truly to be flipped, some estimates would by chance lie on the other side.
    turned = np.where((below[0] > below[1])[levels.codes], -survey.y, survey.y)
    spread = np.sqrt(np.maximum(survey.v, turned.var()))
    expected = ndtr(-turned.mean() / spread).sum()
    return bool(negative and expected > 2.5 and against < expected / 5)


def _reversal(levels: Levels, labels: Sequence[str]) -> Offer:
    shown = join((quote(label) if label else "with nothing" for label in labels), "or", 4)
    label = f"Reverse the {count(levels.rows(labels), 'row')} marked {shown}"
    return Offer(label, {"reverse": tuple(f"{levels.name}={each}" for each in labels)})


def _apart(survey: Survey, levels: Levels) -> Offer:
    each = (*survey.asked.each, levels.column.name)
    return Offer(f"Make a review for each {quote(levels.name)}", {"each": each})


def _of_direction(survey: Survey, levels: Levels, split: Split | None) -> Doubt | None:
    name, marked = quote(levels.name), _marked(levels)
    if marked == [] or (marked is None and len(levels.filled) != 2 and not split):
        return None
    if marked:
        offers = [_reversal(levels, marked)]
        rows = f"{count(levels.rows(marked), 'row')} marked {quote(marked[0])}"
        message = f"{name} changes no sign, though it has {rows}."
    else:
        # The likelier one first: that which puts the result on the side of most rows.
        rarest = sorted(levels.filled, key=lambda label: levels.rows([label]))[:2]
        below = [levels.labels[code] for code in split.below] if split else []
        offers = [_reversal(levels, [x]) for x in sorted(rarest, key=lambda x: x not in below)]
        message = f"{name} has {join(map(quote, levels.filled))}, and changes no sign."
        if "" in levels.labels:
            label = f"{offers[0].label}, and leave out the {levels.rows([''])} with no mark"
            offers.append(Offer(label, {**offers[0].changes, "exclude": (f"{levels.name}=",)}))
    if split and not marked:
        offers.append(_apart(survey, levels))
    fix = None
    if levels.hint in ("direction", "better"):
        fix = (
            f"If those must be reversed, use {offers[0].typed}. If not, use --ignore "
            f"{argument(levels.name)}."
        )
    keep = "Keep every sign as it is"
    return Doubt(
        "direction_column", "sign", message, (levels.name,), tuple(offers), fix, keep_label=keep
    )


def _of_split(survey: Survey, levels: Levels, split: Split) -> Doubt:
    below = [levels.labels[code] for code in split.below]
    above = [label for label in levels.labels if label not in below]
    offers = [_apart(survey, levels)]
    # Several outcomes of one paper are a matter of scope. Whole papers may run the other way.
    within = len(np.unique([levels.codes, survey.units], axis=1).T) > survey.units.max() + 1
    of_sign = len(levels.labels) == 2 and not within
    if len(levels.labels) <= 3:
        reversals = [_reversal(levels, each) for each in (below, above) if any(each)]
        offers = [*reversals, *offers] if of_sign else [*offers, *reversals]
    sides = [join((quote(x) if x else "no value" for x in each), most=3) for each in (below, above)]
    message = (
        f"The rows with {sides[0]} for {quote(levels.name)} pool below zero, and those with "
        f"{sides[1]} above it. Do they measure the same thing, the same way round?"
    )
    topic, keep = ("sign" if of_sign else "scope"), "Pool them together as they are"
    return Doubt("opposite_sides", topic, message, (levels.name,), tuple(offers), keep_label=keep)  # type: ignore[arg-type]


def holds_outcomes(survey: Survey, codes: Integers) -> bool:
    """Where nearly every study has a value of its own, those are its instruments, not outcomes."""
    values, units = len(np.unique(codes)), survey.units.max() + 1
    within = len(np.unique([codes, survey.units], axis=1).T) > units
    return bool(values > 1 and (within or values <= units / 2))


def _of_outcomes(survey: Survey, levels: Levels, split: Split | None) -> Doubt:
    name, typed = quote(levels.name), argument(levels.name)
    message = f"{name} holds {len(levels.filled)} outcomes, which are pooled together."
    fix = (
        f"Pool them apart with --each {typed}, or choose with --where. To pool them all, use "
        f"--ignore {typed}."
    )
    offers = _of_split(survey, levels, split).offers if split else (_apart(survey, levels),)
    keep = "Pool them together"
    return Doubt("several_outcomes", "scope", message, (levels.name,), offers, fix, keep_label=keep)


def about_columns(survey: Survey, spoken_of: Sequence[str]) -> Iterator[Doubt]:
    """At most one doubt for each column, apart from those that another doubt has `spoken_of`."""
    sheet, splits, unexplained = survey.sheet, opposite_sides(survey), []
    ruled = {sheet.body.names[rule.column] for rule in sheet.reversals if rule.column is not None}
    for levels in (x for x in survey.columns if x.name not in (*ruled, *spoken_of)):
        split, used = splits.get(levels.name), survey.is_used(levels)
        named = levels.hint in ("direction", "better") and "reverse" not in sheet.reading.roles
        signs = {*levels.filled} <= {"1", "-1", "+1"} and "-1" in levels.filled
        if levels.hint == "outcome":
            if not used and holds_outcomes(survey, levels.codes):
                yield _of_outcomes(survey, levels, split)
        elif named or (not used and (signs or _are_opposites(levels.filled))):
            if not repeats_the_sign(survey, levels) and (x := _of_direction(survey, levels, split)):
                yield x
        elif split and not used and not repeats_the_sign(survey, levels):
            unexplained.append((split.p, _of_split(survey, levels, split)))
    kept = sheet.options.keep
    ranked = [doubt for _, doubt in sorted(unexplained, key=lambda pair: pair[0])]
    # An answer to keep the strongest as it is goes for the columns that echo it.
    yield from [] if ranked and ranked[0].key in kept else ranked[:_MOST_ASKED]
