"""The one-stage likelihood: each study's curve, averaged over z ~ N(μ, τ²).

The integrand can be a spike (N = 500,000) or a cliff beside a plateau (an empty cell), so the
nodes are laid out afresh on each side of its mode, as far as it takes to die away. A cliff gets
stretches of its own, since under a large τ it is far narrower than the rest.
"""

from typing import NamedTuple

import numpy as np

from metapoly.core.curves import Curves
from metapoly.core.normal import LOG_ROOT_TWO_PI, Floats, gauss_legendre

_NODES = 18  # in each stretch
_FALL = 26.0  # in the log of the integrand, at the ends of the window
_SIDES = np.array([-1.0, 1.0])[:, None, None]


class Surface(NamedTuple):
    """The log-likelihood at several points (μ, τ), which run along the last axis."""

    value: Floats
    gradient: Floats  # in μ, then τ
    curvature: Floats  # minus the second derivative in μ, then τ
    cross: Floats  # minus the mixed derivative
    information: Floats  # each study's curvature in μ; shape (points, k)


def common(curves: Curves, point: Floats) -> Surface:
    """The surface along τ = 0, where every study has the same z."""
    value, slope, bend = curves.derivatives(point[0, :, None] + np.zeros_like(curves.se))
    zero = np.zeros_like(point[0])
    gradient = np.array([slope.sum(axis=1), zero])
    return Surface(value.sum(axis=1), gradient, np.array([-bend.sum(axis=1), zero]), zero, -bend)


def marginal(curves: Curves, point: Floats) -> Surface:
    """The surface at τ > 0. Its derivatives follow from the moments of ε = (z - μ) / τ."""
    mu, tau = point[:, :, None]
    mode, reach = _window(curves, mu, tau)
    nodes, weights = gauss_legendre(_NODES)
    joints = np.array([mode + reach[0], mode, mode + reach[1]])
    if np.isfinite(curves.shoulders).any():
        shoulders = np.clip(curves.shoulders.T[:, None], joints[0], joints[-1])
        joints = np.sort(np.concatenate([joints, shoulders]), axis=0)
    widths = joints[1:] - joints[:-1]
    z = (joints[:-1] + nodes[:, None, None, None] * widths).reshape(-1, *mode.shape)
    epsilon = (z - mu) / tau
    square = epsilon * epsilon
    log_terms = curves.value(z) - square / 2
    peak = log_terms.max(axis=0)
    terms = np.exp(np.maximum(log_terms - peak, -700))
    terms *= (weights[:, None, None, None] * widths).reshape(z.shape)
    total = terms.sum(axis=0)
    terms /= total

    first, second = (terms * epsilon).sum(axis=0), (terms * square).sum(axis=0)
    epsilon -= first
    square -= second
    information = (1 - np.einsum("npk,npk,npk->pk", terms, epsilon, epsilon)) / tau**2
    in_tau = 3 * second - 1 - np.einsum("npk,npk,npk->pk", terms, square, square)
    mixed = 2 * first - np.einsum("npk,npk,npk->pk", terms, epsilon, square)
    return Surface(
        (peak + np.log(total / tau) - LOG_ROOT_TWO_PI).sum(axis=1),
        np.array([first.sum(axis=1), (second - 1).sum(axis=1)]) / point[1],
        np.array([information.sum(axis=1), in_tau.sum(axis=1) / point[1] ** 2]),
        mixed.sum(axis=1) / point[1] ** 2,
        information,
    )


def _window(curves: Curves, mu: Floats, tau: Floats) -> tuple[Floats, Floats]:
    """A point near each integrand's mode, and how far it reaches on either side."""
    precision = tau**-2.0
    mode = mu + (curves.centre - mu) / (1 + precision * curves.se**2)
    longest = np.maximum(tau, 1)
    for _ in range(100):
        value, slope, bend = curves.derivatives(mode)
        sharpness = precision + np.maximum(-bend, 0)
        step = (slope - (mode - mu) * precision) / sharpness
        if (step * step * sharpness).max() < 0.1:
            break
        mode = mode + np.clip(step, -longest, longest)
        longest = longest * 0.9

    top = value - (mode - mu) ** 2 * precision / 2
    reach = np.sqrt(2 * _FALL / sharpness)
    for _ in range(30):
        edge = mode + _SIDES * reach
        value, slope, _ = curves.derivatives(edge)
        fall = np.maximum(top - value + (edge - mu) ** 2 * precision / 2, 1e-3)
        # Newton's step on the root of the fall, which is exact for a parabola.
        outward = _SIDES * ((edge - mu) * precision - slope)
        step = 2 * (np.sqrt(_FALL * fall) - fall) / np.maximum(outward, fall / reach)
        reach = np.minimum(np.maximum(reach + step, reach / 10), 12 * tau)
        if ((np.abs(fall - _FALL) < _FALL / 2) | ((reach == 12 * tau) & (fall < _FALL))).all():
            break
    return mode, _SIDES * reach
