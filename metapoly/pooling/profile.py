"""Profile-likelihood intervals for μ and τ. See "The profile interval" in docs/methods.md."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, stdtrit

from metapoly.core.curves import Curves
from metapoly.core.distributions import critical, two_sided
from metapoly.core.normal import Floats, Integers
from metapoly.pooling.likelihood import MU, TAU, Likelihood, Maximum
from metapoly.pooling.results import Inference

_LEAST_INFORMATION = 1e-12  # a study whose likelihood is flat or convex here has none
_LARGEST_QUANTILE = 20.0  # p is reported as no less than 6e-89
_FARTHEST = 50.0  # from the estimate, in z; a limit that far out is ±1
# A limit is found when the next step is this share of its distance from the estimate.
_NEWTON_TOLERANCE, _BISECTION_TOLERANCE = 1e-4, 1e-7
# The cutoff jumps where the best τ does, and Newton's method can cycle there. Bisection cannot.
_BISECT_AFTER, _MOST_STEPS = 20, 120


class Profile(NamedTuple):
    mean: Inference
    tau2: float
    tau2_limits: tuple[float, float] | None


def profile(curves: Curves, random: bool, level: float) -> Profile:
    likelihood = Likelihood(curves, random)
    mu, tau = map(float, likelihood.best.point[:, 0])
    se = 1 / math.sqrt(np.maximum(likelihood.best.information, _LEAST_INFORMATION).sum())
    quantile = critical(level)
    # Each search is the coordinate to hold, the side to look on, and a guess at the distance.
    searches = [(MU, -1, se * quantile), (MU, 1, se * quantile)]
    if random:
        searches.append((TAU, 1, se * quantile))
        if 2 * (likelihood.best.value - likelihood.fixed.value) > quantile**2:
            searches.append((TAU, -1, min(tau / 2, se)))
    held, sides, guesses = map(np.array, zip(*searches, strict=True))
    limits = _limits(likelihood, held, sides, guesses, quantile)
    low, high, tau_high, tau_low = map(float, [*limits, 0, 0][:4])
    mean = Inference(mu, se, None, low, high, _p_value(likelihood))
    return Profile(mean, tau**2, (tau_low**2, tau_high**2) if random else None)


def _cutoff(maximum: Maximum, quantile: float) -> Floats:
    """The deviance at which a value of μ is rejected, corrected for few studies.

    If all the variance lay between m equally precise studies, Student's t would be exact. If none
    did, the normal `quantile` would be. The two are mixed by the share that does, under that μ.
    """
    w = np.maximum(maximum.information, _LEAST_INFORMATION)
    total, squares, cubes = ((w**power).sum(axis=1) for power in (1, 2, 3))
    share = np.minimum(maximum.point[TAU] ** 2 * squares / total, 1)
    m = np.maximum(total * squares / cubes, 2)
    student = m * np.log1p(stdtrit(m - 1, ndtr(-quantile)) ** 2 / (m - 1))
    return (1 - share) * quantile**2 + share * student


def _limits(
    likelihood: Likelihood, held: Integers, side: Floats, guess: Floats, quantile: float
) -> Floats:
    """Where each profile's deviance reaches its cutoff.

    The root of the deviance is nearly straight, so Newton's method is applied to that, within a
    bracket of the distances known to be `inside` and `outside` the interval.
    """
    best, searches = likelihood.best, np.arange(len(held))
    origin, point = best.point[held, 0], best.point.repeat(len(held), axis=1)
    farthest = np.where((held == TAU) & (side < 0), origin - likelihood.least_tau, _FARTHEST)
    distance, inside, outside = np.minimum(guess, farthest), 0 * guess, np.inf + guess
    previous = None
    for iteration in range(_MOST_STEPS):
        point[held, searches] = origin + side * distance
        found = likelihood.profile(point, held)
        point = found.point.copy()
        root = np.sqrt(2 * np.maximum(best.value - found.value, 0))
        target = np.sqrt(np.where(held == MU, _cutoff(found, quantile), quantile**2))
        inside = np.where(root < target, distance, inside)
        outside = np.where(root < target, outside, distance)

        rate = np.maximum(-side * found.gradient[held, searches], 1e-300) / np.maximum(root, 1e-3)
        if previous:  # the cutoff moves too, which a secant allows for
            moved = np.where(distance == previous[0], np.inf, distance - previous[0])
            rate = np.clip(rate - (target - previous[1]) / moved, rate / 10, 2 * rate)
        previous = distance, target
        newton = distance + np.clip((target - root) / rate, -distance, 2 * distance)
        arrived = np.abs(newton - distance) <= _NEWTON_TOLERANCE * distance
        usable = (newton >= inside) & (newton <= outside) & (newton > 0)
        usable &= arrived | (iteration < _BISECT_AFTER)
        bisected = np.minimum((inside + outside) / 2, 3 * distance)
        following = np.minimum(np.where(usable, newton, bisected), farthest)
        tolerance = np.where(usable, _NEWTON_TOLERANCE, _BISECTION_TOLERANCE)
        if (np.abs(following - distance) <= tolerance * distance).all():
            break
        distance = following
    return origin + side * following


def _p_value(likelihood: Likelihood) -> float:
    """The level at which the interval just reaches zero."""
    null = likelihood.profile(np.zeros((2, 1)), np.array([MU]))
    deviance = max(2 * float((likelihood.best.value - null.value)[0]), 0)

    def excess(quantile: float) -> float:
        return float(_cutoff(null, quantile)[0]) - deviance

    if excess(_LARGEST_QUANTILE) <= 0:
        return two_sided(_LARGEST_QUANTILE)
    return two_sided(brentq(excess, 0, _LARGEST_QUANTILE)) if excess(0) < 0 else 1.0
