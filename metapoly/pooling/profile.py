"""Maximising the one-stage likelihood, and finding where its profiles fall to a given height.

A point is (μ, τ). Several searches run at once, along the last axis.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from metapoly.core.curves import Curves
from metapoly.core.normal import Flags, Floats, Integers
from metapoly.errors import refusal
from metapoly.pooling.marginal import Surface, common, marginal

MU, TAU = 0, 1
_GAIN = 1e-6  # in log-likelihood; the step that would gain this little is taken unchecked
_QUADRATURE_ERROR = 1e-3  # at worst, under a vast τ; losing less than this is no loss
_MAX_STEPS = 200
FARTHEST = 50.0


class Summit(NamedTuple):
    point: Floats
    value: Floats
    gradient: Floats
    information: Floats


class Likelihood:
    """The likelihood of one review, under the fixed or the random model."""

    def __init__(self, curves: Curves, random: bool) -> None:
        self.curves, self.random = curves, random
        self.least_tau = 0.01 * curves.se.min()  # anything less is zero for every purpose
        weights = curves.se**-2.0
        start = np.array([[weights @ curves.centre / weights.sum()], [0.0]])
        self.fixed = self.best = self._climb(common, start, np.array([[True], [False]]))
        if random:
            mean = curves.centre.mean(keepdims=True)
            start = np.array([mean, self._generous_tau(mean)])
            found = self._climb(marginal, start, np.array([[True], [True]]))
            if found.value > self.fixed.value and found.point[TAU] > 2 * self.least_tau:
                self.best = found

    def _generous_tau(self, mu: Floats) -> Floats:
        """A start from above, which finds a summit at τ > 0 even if τ = 0 is one too."""
        spread = np.sqrt(((self.curves.centre - mu[:, None]) ** 2).mean(axis=1))
        return np.maximum(0.7 * spread, 30 * self.least_tau)

    def profile(self, point: Floats, held: Integers) -> Summit:
        """The highest likelihood with one coordinate of each point held where it is."""
        if not self.random:
            surface = common(self.curves, point)
            return Summit(point, surface.value, surface.gradient, surface.information)
        restart = (held == MU) & (point[TAU] < 3 * self.least_tau)
        start = np.array([point[MU], np.where(restart, self._generous_tau(point[MU]), point[TAU])])
        found = self._climb(marginal, start, np.array([held != MU, held != TAU]))
        edge = common(self.curves, point)
        better = (held == MU) & (edge.value > found.value)
        return Summit(
            np.where(better, point * [[1], [0]], found.point),
            np.where(better, edge.value, found.value),
            np.where(better, edge.gradient, found.gradient),
            np.where(better[:, None], edge.information, found.information),
        )

    def _climb(
        self, surface_at: Callable[[Curves, Floats], Surface], point: Floats, free: Flags
    ) -> Summit:
        """Newton's method in the free coordinates. A step that loses height is halved."""
        evaluate = partial(surface_at, self.curves)
        base, height, step = point, np.full(point.shape[1], -np.inf), np.zeros_like(point)
        stuck = np.zeros(point.shape[1], bool)  # on a summit, as far as rounding error can tell
        for _ in range(_MAX_STEPS):
            point = base + step
            surface = evaluate(point)
            newton = self._step(surface, point, free)
            gain = (surface.gradient * newton).sum(axis=0) / 2
            noise = 1e-9 * (1 + np.abs(surface.value))
            rose = surface.value >= height - noise - _QUADRATURE_ERROR
            stuck |= ~rose & (np.abs(step).max(axis=0) < 1e-3 * self.least_tau)
            if (stuck | (rose & (gain < _GAIN + noise))).all():
                last = newton * ~stuck
                change = surface.curvature * last + surface.cross * last[::-1]
                value, gradient = surface.value + gain * ~stuck, surface.gradient - change
                return Summit(point + last, value, gradient, surface.information)
            base, height = np.where(rose, point, base), np.where(rose, surface.value, height)
            step = np.where(rose, newton, step / 2) * ~stuck
        raise refusal("The one-stage likelihood has no clear maximum.", "Use approach: two-stage.")

    def _step(self, surface: Surface, point: Floats, free: Flags) -> Floats:
        gradient, tau = surface.gradient * free, point[TAU]
        # Where the surface is flat or bends up, the step is as long as is allowed.
        longest = np.array([np.maximum(tau, 0.5), np.maximum(tau, 50 * self.least_tau)])
        curvature = np.maximum(surface.curvature, np.abs(gradient) / longest + 1e-12)
        cross = surface.cross * free.all(axis=0)
        cross = cross * (cross * cross < 0.8 * curvature.prod(axis=0))
        step = (curvature[::-1] * gradient - cross * gradient[::-1]) / (
            curvature.prod(axis=0) - cross * cross
        )
        # τ comes down gradually, so as not to leap over a summit on its way to zero.
        lowest = np.where(tau > 30 * self.least_tau, tau / 4, self.least_tau)
        held_up = free[TAU] & (tau + step[TAU] < lowest)
        return np.where(held_up, [gradient[MU] / curvature[MU], lowest - tau], step)

    def limits(
        self, held: Integers, side: Floats, guess: Floats, cutoff: Callable[[Summit], Floats]
    ) -> Floats:
        """Where each profile's deviance reaches its `cutoff`, about `guess` from the estimate.

        The root of the deviance is nearly straight, so Newton's method is applied to that.
        """
        which = np.arange(len(held))
        origin, earlier = self.best.point[held, 0], None
        point = self.best.point.repeat(len(held), axis=1)
        farthest = np.where((held == TAU) & (side < 0), origin - self.least_tau, FARTHEST)
        distance, inside, outside = np.minimum(guess, farthest), 0 * guess, np.inf + guess
        for _ in range(_MAX_STEPS):
            point[held, which] = origin + side * distance
            summit = self.profile(point, held)
            point = summit.point.copy()
            root = np.sqrt(2 * np.maximum(self.best.value - summit.value, 0))
            target = np.sqrt(cutoff(summit))
            short = root < target
            inside, outside = np.where(short, distance, inside), np.where(short, outside, distance)
            rate = np.maximum(-side * summit.gradient[held, which], 1e-300) / np.maximum(root, 1e-3)
            if earlier:  # the cutoff moves too
                moved = np.where(distance == earlier[0], np.inf, distance - earlier[0])
                rate = np.clip(rate - (target - earlier[1]) / moved, rate / 10, 2 * rate)
            earlier = distance, target
            newton = distance + np.clip((target - root) / rate, -distance, 2 * distance)
            usable = (newton >= inside) & (newton <= outside) & (newton > 0)
            following = np.where(usable, newton, np.minimum((inside + outside) / 2, 3 * distance))
            following = np.minimum(following, farthest)
            if (np.abs(following - distance) <= np.where(usable, 1e-4, 1e-7) * distance).all():
                return origin + side * following
            distance = following
        raise refusal("The one-stage interval could not be found.", "Use approach: two-stage.")
