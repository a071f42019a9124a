"""A group's mean and SD from its median and other quantiles. See "Medians" in docs/methods.md."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from metapoly.core.normal import Floats, density


@lru_cache(maxsize=4096)
def weights(n: float, quartiles: bool, extremes: bool) -> tuple[Floats, Floats, float, float]:
    """What the minimum, quartiles, median and maximum each count for in the mean, and in the SD.

    With them, how far the variance of each exceeds that of the sample's own, in units of σ².
    """
    # Blom's approximation to where each is expected to lie.
    shares = (np.array([1, (n + 3) / 4, (n + 1) / 2, (3 * n + 1) / 4, n]) - 0.375) / (n + 0.25)
    places = ndtri(shares)
    if quartiles and extremes:  # Luo et al. (2018), and Shi et al. (2020)
        outer, inner = 2.2 / (2.2 + n**0.75), 0.7 - 0.72 / n**0.55
        on_range = 1 / (1 + 0.07 * n**0.6)
    elif quartiles:  # Luo et al. (2018), and Wan et al. (2014)
        outer, inner, on_range = 0.0, 0.7 + 0.39 / n, 0.0
    else:
        outer, inner, on_range = 4 / (4 + n**0.75), 0.0, 1.0
    for_mean = np.array([outer / 2, inner / 2, 1 - outer - inner, inner / 2, outer / 2])
    for_sd = np.array([on_range, 1 - on_range, 0, 1 - on_range, on_range]) / 2
    for_sd /= np.where(for_sd > 0, places, 1)
    height = density(places)
    covariance = np.minimum.outer(shares, shares) * (1 - np.maximum.outer(shares, shares))
    covariance /= (n + 2) * np.outer(height, height)
    extra_mean = for_mean @ covariance @ for_mean - 1 / n
    extra_sd = for_sd @ covariance @ for_sd - 1 / (2 * n)
    return for_mean, for_sd, max(float(extra_mean), 0), max(float(extra_sd), 0)


def is_skewed(n: Sequence[float], spans: Sequence[Sequence[float]]) -> bool:
    """Whether the groups' (low, median, high) are more symmetric as logarithms."""
    if min(low for low, _, _ in spans) <= 0:
        return False

    def lean(scaled: Sequence[Sequence[float]]) -> float:
        each = ((low + high - 2 * mid) / (high - low or 1) for low, mid, high in scaled)
        return abs(sum(size * skew for size, skew in zip(n, each, strict=True)))

    return lean([[*map(math.log, span)] for span in spans]) < lean(spans)
