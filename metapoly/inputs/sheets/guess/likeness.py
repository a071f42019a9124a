"""How much a column looks like a size, a mean, a spread or a correlation.

The values rule a role in or out, and the words of the name only put the candidates in order. A
score near zero is a column that merely could be the thing.
"""

from collections.abc import Collection

import numpy as np

from metapoly.inputs.sheets.body import Column
from metapoly.inputs.sheets.guess.words import words_in
from metapoly.inputs.unusable import why_unusable


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


WORDS = {
    "n": _words(
        "n ni size total sample samples samplesize rep reps replicates participants subjects "
        "patients num number ss"
    ),
    "mean": _words("mean means m mi x xbar avg ave average mw mittelwert media média moyenne"),
    "sd": _words("sd sds sdi s std stdev dev deviation de dp et sa"),
    "se": _words("se sei sem error err ee"),
    "variance": _words("var variance v vi"),
    "events": _words("events event cases deaths dead e r pos positive responders ereignisse"),
    "r": _words("r ri rho cor corr correl correlation pearson pearsons spearman rxy"),
    "z": _words("z zr zi fisher fishers"),
    "hedges_g": _words("g hedges hedge"),
    "cohens_d": _words("d cohen cohens smd"),
    "effect": _words("es effect yi estimate effectsize coefficient coef value"),
    "other": _words(
        "id year yr age p pval ci lower upper lb ub lci uci min max alpha rel reliability prop "
        "t f chi percent perc pct female male women weight df page items latitude longitude"
    ),
}
_EARLIER = _words("pre baseline before bl")
_DERIVED = _words("delta change diff corrected adj adjusted abs log ln")
SPREADS = ("sd", "se", "variance")


def by_name(words: Collection[str], wanted: Collection[str], spared: Collection[str] = ()) -> float:
    """For words of the `wanted` quantities, less for those of any other that is not `spared`."""
    found = {quantity for quantity, known in WORDS.items() if not known.isdisjoint(words)}
    others = found - {*wanted, *spared, "effect"}
    lesser = 1.5 * (not _EARLIER.isdisjoint(words)) + 0.75 * (not _DERIVED.isdisjoint(words))
    return 3 * (not found.isdisjoint(wanted)) - 3 * bool(others) - lesser


def spread_named(words: Collection[str]) -> str | None:
    """Which spread a name speaks of."""
    return next((spread for spread in SPREADS if not WORDS[spread].isdisjoint(words)), None)


def could_be_size(column: Column) -> bool:
    """Whether it counts people, and not years or rows."""
    values = column.values
    if not column.is_whole or np.median(values) < 2 or np.mean(values > 0) < 0.9:
        return False
    years = np.mean((values > 1900) & (values < 2100)) > 0.9
    steps = np.diff(values)
    return not (
        years or (len(values) > 5 and np.mean((steps == 0) | (steps == 1)) > 0.95 and steps.any())
    )


def size_score(column: Column) -> float | None:
    """As the size of a whole sample."""
    if not could_be_size(column) or np.median(column.values) < 4:
        return None
    varied = len(column.counts) / column.filled
    large = min(float(np.log10(np.median(column.values))), 2)
    return by_name(words_in(column.name), ["n"], ["r", "events"]) + large / 2 + varied / 2


def coefficient_score(column: Column, role: str) -> float | None:
    """As a correlation, Fisher's z or a standardised difference. Only r may go unnamed."""
    values, words = column.values, words_in(column.name)
    if not column.is_numeric or column.is_whole or len(column.counts) < min(3, column.filled):
        return None
    sizes, named = np.abs(values), not WORDS[role].isdisjoint(words)
    general = not WORDS["effect"].isdisjoint(words)
    if why_unusable(column.name) and not (named and values.min() < 0):
        return None
    within = np.mean(sizes <= (1 if role == "r" else 2.5 if role == "z" else 5))
    if within < (0.9 if named else 0.99) or not (named or general or role == "r"):
        return None
    if role != "r" and not named and not WORDS["r"].isdisjoint(words):
        return None
    score = by_name(words, [role], ["events", "mean", *(["r"] if role == "z" else [])])
    unlikely = np.median(sizes) < 0.03 or values.min() > 0.55  # variances, or reliabilities
    return score + 1.5 * general + 0.75 * bool(values.min() < 0) - 1.5 * bool(unlikely)


def fits_variance(value: Column, size: Column, variance: Column, role: str) -> bool:
    """Whether a column of sampling variances is near what r or z would have, from so many."""
    with np.errstate(all="ignore"):
        expected = (1 - value.numbers**2) ** 2 if role == "r" else 1
        ratios = np.abs(np.log(variance.numbers * (size.numbers - 2) / expected))
    ratios = ratios[np.isfinite(ratios)]
    return not len(ratios) or bool(np.median(ratios) < 0.5)
