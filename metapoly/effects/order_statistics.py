"""A group's mean and SD from its median and other quantiles. See "Medians" in docs/methods.md."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from metapoly.core.gaps import band_cumulants
from metapoly.core.normal import Floats, density

_STRONGEST = 0.9  # the ρ up to which the groups are near enough to normal for `unbiased`


class Weights(NamedTuple):
    """What the minimum, quartiles, median and maximum each count for in the mean, and in the SD."""

    for_mean: Floats
    for_sd: Floats
    extra: tuple[float, float]  # the variance of each beyond that of the sample's own, over σ²
    # By Cornish and Fisher's expansion, in SDs: the mean's bias per unit of skewness, and the SD's
    # per unit of kurtosis and of squared skewness. Last, the share that `extra` adds to SD².
    bias: tuple[float, float, float, float]


@lru_cache(maxsize=4096)
def weights(n: float, quartiles: bool, extremes: bool) -> Weights:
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
    extra = max(float(extra_mean), 0), max(float(extra_sd), 0)
    on_skewness = float(for_mean @ (places**2 - 1)) / 6
    on_kurtosis = float(for_sd @ (places**3 - 3 * places)) / 24
    on_square = -float(for_sd @ (2 * places**3 - 5 * places)) / 36
    return Weights(for_mean, for_sd, extra, (on_skewness, on_kurtosis, on_square, extra[1]))


def unbiased(
    mean: Floats, sd: Floats, bias: Floats, bands: Floats, rho: Floats
) -> tuple[Floats, Floats]:
    """The formulas take each group as normal. Cut from a correlated variable, it is not quite."""
    r = np.nan_to_num(rho).clip(-_STRONGEST, _STRONGEST)[:, None]
    _, v, third, fourth = band_cumulants(bands)
    within = 1 - r * r * (1 - v)
    skewness, kurtosis = r**3 * third / within**1.5, r**4 * fourth / within**2
    on_skewness, on_kurtosis, on_square, noise = np.moveaxis(bias, -1, 0)
    sd = sd / (1 + on_kurtosis * kurtosis + on_square * skewness**2) / np.sqrt(1 + noise)
    return mean - sd * on_skewness * skewness, sd


def is_skewed(n: Sequence[float], spans: Sequence[Sequence[float]]) -> bool:
    """Whether the groups' (low, median, high) are more symmetric as logarithms."""
    if min(low for low, _, _ in spans) <= 0:
        return False

    def lean(scaled: Sequence[Sequence[float]]) -> float:
        each = ((low + high - 2 * mid) / (high - low or 1) for low, mid, high in scaled)
        return abs(sum(size * skew for size, skew in zip(n, each, strict=True)))

    return lean([[*map(math.log, span)] for span in spans]) < lean(spans)
