"""Sheets whose rows are correlations between different pairs of variables."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from metapoly.analysis.questions.signs import holds_outcomes
from metapoly.analysis.questions.survey import Levels, Survey, links, numbered
from metapoly.inputs.doubt import Doubt, Offer, advice
from metapoly.inputs.variables import PAIR
from metapoly.messages import flag
from metapoly.wording import join, quote

_ALPHA = 0.05


def _words(levels: Levels) -> np.ndarray:
    return np.array([label.casefold() for label in levels.labels])[levels.codes]


def _never_agree(first: Levels, second: Levels) -> float:
    """Return the chance that two columns on one scale agree as seldom as two variables do."""
    words = numbered(["", *map(str.casefold, (*first.labels, *second.labels))])[1:]
    given = first.given & second.given
    a, b = words[first.codes[given]], words[len(first.labels) + second.codes[given]]
    if given.mean() < 0.7 or np.mean(a == b) > 0.02:
        return 1.0
    of_a, of_b = (np.bincount(x, minlength=len(words) + 1) / len(x) for x in (a, b))
    return float((1 - of_a @ of_b) ** len(a)) if np.count_nonzero(of_a + of_b) > 2 else 1.0


def _sharing_values(survey: Survey) -> list[tuple[Levels, Levels]]:
    texts = [(x, {*map(str.casefold, x.filled)}) for x in survey.columns if not x.is_numeric]
    alike = [(a, b) for (a, ours), (b, theirs) in combinations(texts, 2) if ours & theirs]
    return alike * any(study.correlation for study in survey.studies)


def _pairs_of_columns(survey: Survey) -> list[tuple[Levels, Levels]]:
    """Return those that name a row's variables, after any others that do so more broadly."""
    if len(named := [x for x in survey.columns if x.hint == "variable"]) == 2:
        return [(named[0], named[1])]
    alike = _sharing_values(survey)
    chances = [_never_agree(*pair) for pair in alike]
    if not alike or min(chances) * len(alike) > _ALPHA:
        return []
    best = alike[int(np.argmin(chances))]
    return [*[pair for pair in alike if _is_broader(pair, best)][:2], best]


def _is_broader(broad: tuple[Levels, Levels], narrow: tuple[Levels, Levels]) -> bool:
    """Return whether one pair stands beside another as the constructs behind two measures do."""
    pairs = [*zip(broad, narrow, strict=True)]
    return len({a.column.at - b.column.at for a, b in pairs}) == 1 and all(
        1 < len(a.labels) < len(b.labels) and links(a.codes, b.codes) < 1.3 * len(b.labels)
        for a, b in pairs
    )


def about_pairs(survey: Survey) -> Iterator[Doubt]:
    """Yield a doubt for two text columns that draw on the same values."""
    if survey.sheet.reading.pair or not (pairs := _pairs_of_columns(survey)):
        return
    codes = numbered([*map(frozenset, zip(*map(_words, pairs[0]), strict=True))])
    if any(map(survey.is_used, sum(pairs, ()))) or not holds_outcomes(survey, codes):
        return
    names, each = [(a.name, b.name) for a, b in pairs], (*survey.asked.each, PAIR)
    label = "Make a review for each pair of "
    offers = [Offer(label + join(map(quote, x)), {"pair": x, "each": each}) for x in names]
    message = f"{join(map(quote, names[0]))} hold {codes.max() + 1} pairs of variables, which are "
    fix = "Pool them apart with " + advice(**offers[0].changes) + ". To pool them all, use "
    fix += flag("ignore", names[0][0]) + "."
    doubt = Doubt("several_outcomes", message + "pooled together.", sum(names, ()), offers, fix)
    yield doubt._replace(
        fix=fix if pairs[0][0].hint == "variable" else None, keep="Pool them together"
    )
