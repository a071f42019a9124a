"""The marginal log-likelihood ℓ(μ, τ) of independent studies, and its maxima.

A point is (μ, τ). Several searches run at once, along the last axis.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from metapoly.core.curves import Curves
from metapoly.core.normal import Flags, Floats, Integers
from metapoly.pooling.marginal import in_parts, posterior

MU, TAU = 0, 1
_ZERO_TAU = 0.01  # as a share of the smallest SE; anything less is zero for every purpose
_SMALL_TAU = 30  # times that zero
_CONVERGED = 1e-6  # a Newton step that would gain less log-likelihood than this is the last
_ROUNDING_ERROR = 1e-9  # relative, in the log-likelihood
_QUADRATURE_ERROR = 1e-3  # at worst, under a vast τ; losing less than this is no loss
_LONGEST_MU_STEP = 0.5  # or τ, if that is more
_MOST_CORRELATION = 0.8  # squared, between μ and τ; beyond it they are stepped separately
_CAREFUL_AFTER, _MOST_STEPS = 50, 200


class Surface(NamedTuple):
    value: Floats
    gradient: Floats  # in μ, then τ
    curvature: Floats  # minus the second derivative in μ, then τ
    cross: Floats  # minus the mixed derivative
    information: Floats  # each study's curvature in μ; shape (points, k)


class Maximum(NamedTuple):
    point: Floats
    value: Floats
    gradient: Floats
    information: Floats


def _fixed_surface(curves: Curves, point: Floats) -> Surface:
    """Along τ = 0, where every study has the same z."""
    value, slope, second = curves.derivatives(point[MU, :, None] + np.zeros_like(curves.se))
    zero = np.zeros_like(point[MU])
    gradient, curvature = np.array([slope.sum(axis=1), zero]), np.array([-second.sum(axis=1), zero])
    return Surface(value.sum(axis=1), gradient, curvature, zero, -second)


def _random_surface(curves: Curves, point: Floats) -> Surface:
    """At τ > 0. The derivatives follow from the posterior moments of ε = (z - μ) / τ."""
    mu, tau = point[:, :, None]
    terms = []
    for _, part in in_parts(curves):
        found = posterior(part, mu, tau)
        epsilon = (found.z - mu) / tau
        square = epsilon * epsilon
        mean, mean_square = found.mean(epsilon), found.mean(square)
        epsilon -= mean
        square -= mean_square
        terms.append(
            [
                found.log_marginal,
                mean / tau,
                (mean_square - 1) / tau,
                (1 - found.mean(epsilon * epsilon)) / tau**2,
                (3 * mean_square - 1 - found.mean(square * square)) / tau**2,
                (2 * mean - found.mean(epsilon * square)) / tau**2,
            ]
        )
    by_study = np.concatenate(terms, axis=-1)
    total = by_study.sum(axis=-1)
    return Surface(total[0], total[1:3], total[3:5], total[5], information=by_study[3])


class Likelihood:
    """`best` is the maximum under the model, and `fixed` the maximum at τ = 0."""

    def __init__(self, curves: Curves, random: bool) -> None:
        self.curves, self.random = curves, random
        self.least_tau = _ZERO_TAU * curves.se.min()
        weights = curves.se**-2.0
        start = np.array([[weights @ curves.centre / weights.sum()], [0.0]])
        self.fixed = self.best = self._maximise(_fixed_surface, start, np.array([[True], [False]]))
        if random:
            mean = curves.centre.mean(keepdims=True)
            start = np.array([mean, self._large_tau(mean)])
            found = self._maximise(_random_surface, start, np.array([[True], [True]]))
            if found.value > self.fixed.value and found.point[TAU] > 2 * self.least_tau:
                self.best = found

    def _large_tau(self, mu: Floats) -> Floats:
        """A start from above, which finds a maximum at τ > 0 even if τ = 0 is one too."""
        spread = np.sqrt(((self.curves.centre - mu[:, None]) ** 2).mean(axis=1))
        return np.maximum(0.7 * spread, _SMALL_TAU * self.least_tau)

    def profile(self, point: Floats, held: Integers) -> Maximum:
        """The highest likelihood with one coordinate of each point held where it is."""
        at_zero = _fixed_surface(self.curves, point)
        if not self.random:
            return Maximum(point, at_zero.value, at_zero.gradient, at_zero.information)
        restart = (held == MU) & (point[TAU] < 3 * self.least_tau)
        start = np.array([point[MU], np.where(restart, self._large_tau(point[MU]), point[TAU])])
        found = self._maximise(_random_surface, start, np.array([held != MU, held != TAU]))
        better = (held == MU) & (at_zero.value > found.value)
        return Maximum(
            np.where(better, point * [[1], [0]], found.point),
            np.where(better, at_zero.value, found.value),
            np.where(better, at_zero.gradient, found.gradient),
            np.where(better[:, None], at_zero.information, found.information),
        )

    def _maximise(
        self, surface_at: Callable[[Curves, Floats], Surface], point: Floats, free: Flags
    ) -> Maximum:
        """Newton's method in the `free` coordinates. A step that loses likelihood is halved."""
        base, reached, step = point, np.full(point.shape[1], -np.inf), np.zeros_like(point)
        stalled = np.zeros(point.shape[1], bool)  # at a maximum, as far as can be told
        for iteration in range(_MOST_STEPS):
            point = base + step
            surface = surface_at(self.curves, point)
            newton = self._newton_step(surface, point, free)
            gain = (surface.gradient * newton).sum(axis=0) / 2
            noise = _ROUNDING_ERROR * (1 + np.abs(surface.value))
            # Forgiving small losses is quicker, but could cycle. So a long search demands gains.
            forgiven = noise + _QUADRATURE_ERROR if iteration < _CAREFUL_AFTER else -noise
            rose = surface.value >= reached - forgiven
            stalled |= ~rose & (np.abs(step).max(axis=0) < 1e-3 * self.least_tau)
            if (stalled | (rose & (gain < _CONVERGED + noise))).all():
                break
            base, reached = np.where(rose, point, base), np.where(rose, surface.value, reached)
            step = np.where(rose, newton, step / 2) * ~stalled
        else:
            raise NotSettled
        last = newton * ~stalled
        gradient = surface.gradient - surface.curvature * last - surface.cross * last[::-1]
        return Maximum(point + last, surface.value + gain * ~stalled, gradient, surface.information)

    def _newton_step(self, surface: Surface, point: Floats, free: Flags) -> Floats:
        gradient, tau = surface.gradient * free, point[TAU]
        # Where the surface is flat or convex, the step is as long as is allowed.
        longest = np.array(
            [np.maximum(tau, _LONGEST_MU_STEP), np.maximum(tau, 50 * self.least_tau)]
        )
        curvature = np.maximum(surface.curvature, np.abs(gradient) / longest + 1e-12)
        cross = surface.cross * free.all(axis=0)
        cross = cross * (cross * cross < _MOST_CORRELATION * curvature.prod(axis=0))
        determinant = curvature.prod(axis=0) - cross * cross
        step = (curvature[::-1] * gradient - cross * gradient[::-1]) / determinant
        # τ comes down gradually, so as not to pass over a maximum on its way to zero.
        lowest = np.where(tau > _SMALL_TAU * self.least_tau, tau / 4, self.least_tau)
        too_low = free[TAU] & (tau + step[TAU] < lowest)
        return np.where(too_low, [gradient[MU] / curvature[MU], lowest - tau], step)


class NotSettled(ArithmeticError):
    """A search for the one-stage maximum did not end."""
