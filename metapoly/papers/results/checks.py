"""Tests of a reading against what else the table prints. See "Papers" in docs/methods.md.

Each allows for the rounding of every printed digit.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import chdtr, chdtrc, fdtrc, gammaln, stdtr

from metapoly.core.normal import Floats

_P_SLACK = 0.05  # of a p, for the small differences between programs


def half_step(text: str) -> float:
    """Return the most by which rounding can have moved a printed number."""
    digits, _, power = text.lower().partition("e")
    return 0.5 * 10.0 ** (min(int(power or 0), 100) - len(digits.partition(".")[2]))


def percent_fits(count: float, base: float, percent: str) -> bool:
    """Return whether a count out of a base gives a printed percentage, rounded or cut short."""
    off = 100 * count / base - float(percent) if base else math.inf
    # A number that was rounded twice is a tenth of a step further out.
    return (
        -1.1 * half_step(percent) - 1e-9
        <= off
        <= (2 if "." in percent else 1.1) * half_step(percent) + 1e-9
    )


def is_nudged(count: float, base: float, percent: str) -> bool:
    """Return whether a percentage is out by only one in its last decimal."""
    return (
        "." in percent
        and base > 0
        and abs(100 * count / base - float(percent)) < 3 * half_step(percent)
    )


def bases_for(count: float, percent: str) -> tuple[float, float]:
    """Return the least and the greatest whole base that give a count this percentage."""
    share, step = float(percent), half_step(percent) + 1e-9
    if not (count and share > step):
        return max(count, 1), math.inf
    return math.ceil(100 * count / (share + step)), math.floor(100 * count / (share - step))


def p_fits(printed: str, ranges: Sequence[tuple[float, float]]) -> bool:
    """Return whether a printed p, such as '0.03' or '<0.001', is in any of these ranges."""
    number = printed.lstrip("<>")
    low, high = float(number) - half_step(number), float(number) + half_step(number)
    low, high = (0 if printed[0] == "<" else low), (1 if printed[0] == ">" else high)
    return any(
        least * (1 - _P_SLACK) <= high and low <= most * (1 + _P_SLACK) for least, most in ranges
    )


def is_exact(printed: str) -> bool:
    """Return whether a p says enough that a wrong reading would seldom give it."""
    return printed[0] not in "<>" and 0 < float(printed) < 0.995 and half_step(printed) < 0.01


def _tests_of_means(n: Floats, mean: Floats, variance: Floats) -> Iterator[float]:
    """Yield the p of the F test, of Welch's test, and of a linear trend."""
    k, total = len(n), n.sum()
    within, centred = ((n - 1) * variance).sum() / (total - k), mean - (n * mean).sum() / total
    yield fdtrc(k - 1, total - k, (n * centred**2).sum() / (k - 1) / within)
    weight = n / variance
    loose = ((1 - weight / weight.sum()) ** 2 / (n - 1)).sum()
    between = (weight * (mean - (weight * mean).sum() / weight.sum()) ** 2).sum() / (k - 1)
    yield fdtrc(k - 1, (k * k - 1) / (3 * loose), between / (1 + 2 * (k - 2) * loose / (k * k - 1)))
    score = np.arange(k) - (n * np.arange(k)).sum() / total
    yield fdtrc(1, total - k, (n * score * centred).sum() ** 2 / (n * score**2).sum() / within)


def p_of_means(
    n: Sequence[str], means: Sequence[str], spreads: Sequence[str], are_ses: bool
) -> list[tuple[float, float]]:
    """Return the range of p that each usual test could give, for numbers that round to these."""
    sizes, mean, spread = (np.array(x, dtype=float) for x in (n, means, spreads))
    if sizes.min() < 2:
        return []
    step, spread_step = (np.array([*map(half_step, x)]) for x in (means, spreads))
    away = mean - (sizes * mean).sum() / sizes.sum()
    apart, together = (
        mean + np.sign(away + 1e-12 * np.arange(len(n))[::-1] - 1e-13) * step,
        mean - away.clip(-step, step),
    )
    scale = sizes if are_ses else 1
    with np.errstate(all="ignore"):
        least = _tests_of_means(sizes, apart, np.maximum(spread - spread_step, 1e-9) ** 2 * scale)
        most = _tests_of_means(sizes, together, (spread + spread_step) ** 2 * scale)
        return [(min(pair), max(pair)) for pair in zip(least, most, strict=True)]


def _fisher(counts: Floats) -> float:
    (first, second), top = counts.sum(axis=1), counts[:, 0].sum()
    x = np.arange(max(0, top - second), min(first, top) + 1)
    logs = -(
        gammaln(x + 1)
        + gammaln(first - x + 1)
        + gammaln(top - x + 1)
        + gammaln(second - top + x + 1)
    )
    chances = np.exp(logs - logs.max())
    return chances[chances <= chances[int(counts[0, 0] - x[0])] * (1 + 1e-7)].sum() / chances.sum()


def p_of_counts(table: Sequence[Sequence[float]]) -> list[tuple[float, float]]:
    """Return the p of χ², with and without Yates's correction, of a trend, and of Fisher's test."""
    counts = np.array(table, dtype=float)
    counts = counts[counts.sum(axis=1) > 0][:, counts.sum(axis=0) > 0]
    if min(counts.shape) < 2 or counts.min() < 0:
        return []
    total, df = counts.sum(), (len(counts) - 1) * (counts.shape[1] - 1)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / total
    found = [chdtrc(df, ((counts - expected) ** 2 / expected).sum())]
    rows, columns = (
        np.arange(len(x)) - x @ np.arange(len(x)) / total
        for x in (counts.sum(axis=1), counts.sum(axis=0))
    )
    trend = (
        (rows @ counts @ columns) ** 2
        / (counts.sum(axis=1) @ rows**2)
        / (counts.sum(axis=0) @ columns**2)
    )
    found.append(chdtrc(1, total * trend))
    if df == 1:
        found.append(chdtrc(1, ((np.abs(counts - expected) - 0.5).clip(0) ** 2 / expected).sum()))
        found += [_fisher(counts)] if total < 100_000 and not (counts % 1).any() else []
    return [(p, p) for p in found]


def p_of_correlation(r: str, n: float) -> list[tuple[float, float]]:
    """Return the range of p for a correlation that rounds to this one."""
    ends = np.clip(abs(float(r)) + half_step(r) * np.array([1, -1]), 0, 1 - 1e-12)
    least, most = 2 * stdtr(n - 2, -ends * np.sqrt(max(n - 2, 0) / (1 - ends**2)))
    return [(least, most)]


def overall_mean_gap(n: Sequence[str], means: Sequence[str], overall: str) -> float:
    """Return how much further the overall mean is from that of the groups than rounding allows."""
    sizes = np.array(n, dtype=float)
    gap = abs(sizes @ np.array(means, dtype=float) / max(sizes.sum(), 1) - float(overall))
    return gap - half_step(overall) - max(map(half_step, means)) - 1e-9


def overall_spread_fits(
    n: Sequence[str], means: Sequence[str], spreads: Sequence[str], overall: str, are_ses: bool
) -> bool:
    """Return whether the whole sample's printed SD, or SE, follows from those of the groups."""
    sizes, mean, spread = (np.array(x, dtype=float) for x in (n, means, spreads))
    total, variance = max(sizes.sum(), 2), spread**2 * (sizes if are_ses else 1)
    whole = ((sizes - 1).clip(0) @ variance + sizes @ (mean - sizes @ mean / total) ** 2) / (
        total - 1
    )
    found = math.sqrt(whole / (total if are_ses else 1))
    return (
        abs(found - float(overall))
        <= half_step(overall) + max(map(half_step, spreads)) + 0.02 * found
    )


def scatter(means: Sequence[str], spreads: Sequence[str]) -> float:
    """Return the χ² of the means about their centre if the spreads are SEs, at its greatest."""
    mean = np.array(means, dtype=float)
    weight = np.array([max(float(x) - half_step(x), 1e-9) for x in spreads]) ** -2
    away = np.abs(mean - weight @ mean / weight.sum()) + np.array([*map(half_step, means)])
    return weight @ away**2


def is_too_even(chi_squared: float, df: int) -> bool:
    """Return whether means lie closer together than chance allows, were their spreads SEs."""
    return df > 0 and chdtr(df, chi_squared) < 0.001


def crude_ratio(measure: str, cases: Sequence[float], bases: Sequence[float]) -> float:
    """Return the second category's ratio against the first. A base counts the cases too."""
    first, second = (
        x / ((n - x) if measure == "or" else n) if x and n > x else math.nan
        for x, n in zip(cases, bases, strict=True)
    )
    return second / first
