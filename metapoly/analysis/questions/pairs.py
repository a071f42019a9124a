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


def _pair_of_columns(survey: Survey) -> tuple[Levels, Levels] | None:
    if len(named := [x for x in survey.columns if x.hint == "variable"]) == 2:
        return named[0], named[1]
    if not any(study.correlation for study in survey.studies):
        return None
    texts = [(x, {y.casefold() for y in x.filled}) for x in survey.columns if not x.is_numeric]
    alike = [(a, b) for (a, ours), (b, theirs) in combinations(texts, 2) if ours & theirs]
    chances = [_never_agree(*pair) for pair in alike]
    return alike[int(np.argmin(chances))] if alike and min(chances) * len(alike) < _ALPHA else None


def about_pairs(survey: Survey) -> Iterator[Doubt]:
    """Two text columns that draw on the same values."""
    if survey.sheet.options.pair or not (pair := _pair_of_columns(survey)):
        return
    codes = numbered([frozenset(words) for words in zip(*map(_words, pair), strict=True)])
    if any(map(survey.is_used, pair)) or not holds_outcomes(survey, codes):
        return
    names, fix = tuple(levels.name for levels in pair), None
    message = (
        f"{join(map(quote, names))} hold {codes.max() + 1} pairs of variables, which are pooled "
        "together."
    )
    offer = Offer(
        "Make a review for each pair, in either order",
        {"pair": names, "each": (*survey.asked.each, PAIR)},
    )
    if pair[0].hint == "variable":
        fix = (
            f"Pool them apart with {offer.typed}. To pool them all, use --ignore "
            f"{argument(names[0])}."
        )
    yield Doubt(
        "several_outcomes", "scope", message, names, (offer,), fix, keep_label="Pool them together"
    )
