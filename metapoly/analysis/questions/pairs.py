"""Sheets whose rows are correlations between different pairs of variables."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from metapoly.analysis.questions.sides import holds_outcomes
from metapoly.analysis.questions.survey import Levels, Survey, numbered
from metapoly.inputs.doubt import Doubt, Offer
from metapoly.inputs.sheets.apply.rules import PAIR
from metapoly.wording import argument, join, quote

_ALPHA = 0.05


def _words(levels: Levels) -> np.ndarray:
    return np.array([label.casefold() for label in levels.labels])[levels.codes]


def _never_agree(first: Levels, second: Levels) -> float:
    """The chance that two columns on one scale agree as seldom as these. Two variables never do."""
    a, b = _words(first), _words(second)
    given = (a != "") & (b != "")
    a, b = a[given], b[given]
    if len({*a, *b}) < 3 or given.mean() < 0.7 or np.mean(a == b) > 0.02:
        return 1.0
    chance = sum(np.mean(a == word) * np.mean(b == word) for word in {*a} & {*b})
    return float((1 - chance) ** len(a))


def _pairs_of_columns(survey: Survey) -> list[tuple[Levels, Levels]]:
    """Those that name a row's variables, and any others that do so more broadly or narrowly."""
    if len(named := [x for x in survey.columns if x.hint == "variable"]) == 2:
        return [(named[0], named[1])]
    if not any(study.correlation for study in survey.studies):
        return []
    texts = [(x, {y.casefold() for y in x.filled}) for x in survey.columns if not x.is_numeric]
    alike = [(a, b) for (a, ours), (b, theirs) in combinations(texts, 2) if ours & theirs]
    chances = [_never_agree(*pair) for pair in alike]
    if not alike or min(chances) * len(alike) > _ALPHA:
        return []
    best = alike[int(np.argmin(chances))]
    # A broader pair, such as the constructs behind two measures, stands beside them in the sheet.
    step = best[1].column.at - best[0].column.at
    others = [(a, b) for a, b in alike if b.column.at - a.column.at == step and (a, b) != best]
    broader = [(a, b) for a, b in others if _follows(a, best[0]) and _follows(b, best[1])]
    return [*broader[:2], best]


def _follows(broad: Levels, narrow: Levels) -> bool:
    """Whether each value of `narrow` goes with one of `broad`, or nearly so."""
    links = len(np.unique([broad.codes, narrow.codes], axis=1).T)
    return 1 < len(broad.labels) < len(narrow.labels) and links < 1.3 * len(narrow.labels)


def about_pairs(survey: Survey) -> Iterator[Doubt]:
    """Two text columns that draw on the same values."""
    if survey.sheet.options.pair or not (pairs := _pairs_of_columns(survey)):
        return
    codes = numbered([frozenset(words) for words in zip(*map(_words, pairs[0]), strict=True)])
    if any(survey.is_used(x) for pair in pairs for x in pair) or not holds_outcomes(survey, codes):
        return
    names, each, fix = [(a.name, b.name) for a, b in pairs], (*survey.asked.each, PAIR), None
    offers = tuple(
        Offer(f"Make a review for each pair of {join(map(quote, x))}", {"pair": x, "each": each})
        for x in names
    )
    message = (
        f"{join(map(quote, names[0]))} hold {codes.max() + 1} pairs of variables, which are "
        "pooled together."
    )
    if pairs[0][0].hint == "variable":
        fix = (
            f"Pool them apart with {offers[0].typed}. To pool them all, use --ignore "
            f"{argument(names[0][0])}."
        )
    columns = tuple(name for pair in names for name in pair)
    yield Doubt(
        "several_outcomes", "scope", message, columns, offers, fix, keep_label="Pool them together"
    )
