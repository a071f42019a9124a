"""Critical values and p values. No degrees of freedom means the normal distribution."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri, stdtr, stdtrit


def critical(level: float, df: float | None = None) -> float:
    upper = (1 + level) / 2
    return float(ndtri(upper) if df is None else stdtrit(df, upper))


def two_sided(statistic: float, df: float | None = None) -> float:
    return 2 * float(ndtr(-abs(statistic)) if df is None else stdtr(df, -abs(statistic)))


def chi_squared_p(statistic: float, df: int) -> float:
    return float(chdtrc(df, statistic)) if df > 0 else 1.0


def holm(values: Sequence[float]) -> list[float]:
    """The p values, adjusted for their number."""
    p = np.array(values, dtype=float)
    order, adjusted = np.argsort(p), np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1).tolist()
