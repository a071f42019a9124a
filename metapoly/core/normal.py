"""The univariate normal distribution, cut into ordered categories."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx, log_ndtr, ndtri

Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]
Integers = NDArray[np.integer[Any]]

# Stands in for an infinite threshold. The mass beyond it is 2e-33, so an empty outer category
# drops out of every formula without a special case.
EDGE = 12.0
# A share of the sample this small is rounding error, and counts as empty.
NEGLIGIBLE = 1e-15
TINY = 1e-300
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


def numpy_defaults() -> np.errstate:
    """Far tails underflow by design, whatever the calling program has told numpy to do about it."""
    return np.errstate(all="warn", under="ignore")


def log_density(x: Floats) -> Floats:
    return -0.5 * x * x - LOG_ROOT_TWO_PI


def density(x: Floats) -> Floats:
    return np.exp(log_density(x))


def thresholds(margin: Floats) -> Floats:
    """Normal quantiles of the cumulative proportions along the first axis.

    Each comes from its nearer tail, so a rare top category is as precise as a rare bottom one.
    """
    below = np.add.accumulate(margin[:-1])
    above = np.add.accumulate(margin[:0:-1])[::-1]
    distance = np.minimum(-ndtri(np.minimum(below, above)), EDGE)
    return np.copysign(distance, below - above)


def with_edges(cuts: Floats) -> Floats:
    """The s + 1 category limits that go with s - 1 thresholds."""
    limits = np.empty((len(cuts) + 2, *cuts.shape[1:]))
    limits[0], limits[1:-1], limits[-1] = -EDGE, cuts, EDGE
    return limits


def category_means(cuts: Floats, margin: Floats) -> Floats:
    """Mean latent value in each category (the paper's e_x); 0 for an empty one."""
    height = np.zeros((len(cuts) + 2, *cuts.shape[1:]))
    height[1:-1] = density(cuts)
    return (height[:-1] - height[1:]) / np.where(margin > 0, margin, np.inf)


def truncated_moments(cuts: Floats, margin: Floats) -> list[Floats]:
    """Raw moments 0 to 4 of the latent variable within each category."""
    limits = with_edges(cuts)
    term = density(limits)
    share = np.where(margin > 0, margin, np.inf)
    moments = [np.ones_like(margin), category_means(cuts, margin)]
    for order in (2, 3, 4):
        term = term * limits
        moments.append((order - 1) * moments[-2] + (term[:-1] - term[1:]) / share)
    return moments


def interval(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """The log of the mass Φ(high) - Φ(low), then φ(low) and φ(high) over that mass.

    All three keep their precision however far out in either tail the interval lies.
    """
    mirror = low + high > 0
    near, far = np.where(mirror, -low, high), np.where(mirror, -high, low)
    log_near = log_ndtr(near)
    kept = np.maximum(-np.expm1(np.minimum(log_ndtr(far) - log_near, 0)), 1e-30)
    at_near = math.sqrt(2 / math.pi) / erfcx(near * -math.sqrt(0.5)) / kept
    at_far = at_near * np.exp(np.minimum((near - far) * (near + far) / 2, 0))
    at_low, at_high = np.where(mirror, at_near, at_far), np.where(mirror, at_far, at_near)
    return log_near + np.log(kept), at_low, at_high


@cache
def gauss_legendre(size: int) -> tuple[Floats, Floats]:
    """Nodes and weights on the interval from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2
