"""Each study's likelihood L(z), averaged over z ~ N(m, s²). See "One stage" in docs/methods.md.

The integrand L(z) N(z; m, s²) is, but for a constant, the posterior of that study's z. It can be
very narrow (N = 500,000) or very lopsided (an empty cell), so Gauss-Legendre nodes are laid out
afresh on each side of its mode, as far as it takes to die away. Where a likelihood levels off, the
bend gets intervals of its own, since under a large s it is far narrower than the rest.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metapoly.core.curves import Curves
from metapoly.core.normal import LOG_ROOT_TWO_PI, Floats, gauss_legendre

_NODES = 18  # in each interval
_DEPTH = 26.0  # the integral stops where the log of the integrand is this far below its mode
_FARTHEST = 12.0  # or this many s from the mode
_NEAR_MODE = 0.1  # squared distance from the mode, in posterior SDs, that is near enough
_MOST_MODE_STEPS, _MOST_REACH_STEPS = 100, 30
_UNDERFLOW = -700.0
_STUDIES_AT_ONCE = 500  # bounds the memory
_SIDES = np.array([-1.0, 1.0])[:, None, None]


class Posterior(NamedTuple):
    """Arrays of shape (nodes, points, k); `log_marginal` has no first axis."""

    z: Floats
    weights: Floats  # these add up to 1 over the nodes
    slope: Floats  # of log L
    log_marginal: Floats

    def mean(self, values: Floats) -> Floats:
        return np.einsum("npk,npk->pk", self.weights, values)


def in_parts(curves: Curves) -> Iterator[tuple[slice, Curves]]:
    for start in range(0, len(curves.se), _STUDIES_AT_ONCE):
        part = slice(start, start + _STUDIES_AT_ONCE)
        chosen = curves.select(part)
        yield part, chosen._replace(pieces=np.ascontiguousarray(chosen.pieces))


def posterior(curves: Curves, m: Floats, s: Floats, with_slope: bool = False) -> Posterior:
    """`m` and `s` > 0 have shape (points, k), or (points, 1) if the studies share them."""
    mode = _mode(curves, m, s)
    reach = _reach(curves, m, s, mode)
    edges = np.array([mode - reach[0], mode, mode + reach[1]])
    if np.isfinite(curves.plateau).any():
        bends = np.clip(curves.plateau.T[:, None], edges[0], edges[-1])
        edges = np.sort(np.concatenate([edges, bends]), axis=0)
    widths = edges[1:] - edges[:-1]
    nodes, node_weights = (part[:, None, None, None] for part in gauss_legendre(_NODES))
    z = (edges[:-1] + nodes * widths).reshape(-1, *mode.shape)

    value, slope = curves.derivatives(z)[:2] if with_slope else (curves.value(z), np.empty(0))
    log_terms = value - ((z - m) / s) ** 2 / 2
    peak = log_terms.max(axis=0)
    terms = np.exp(np.maximum(log_terms - peak, _UNDERFLOW))
    terms *= (node_weights * widths).reshape(z.shape)
    total = terms.sum(axis=0)
    return Posterior(z, terms / total, slope, peak + np.log(total / s) - LOG_ROOT_TWO_PI)


def _mode(curves: Curves, m: Floats, s: Floats) -> Floats:
    """By Newton's method, with a limit on the step that shrinks so that it cannot cycle."""
    precision = s**-2.0
    mode = m + (curves.centre - m) / (1 + precision * curves.se**2)
    longest = np.maximum(s, 1)
    for _ in range(_MOST_MODE_STEPS):
        _, slope, second = curves.derivatives(mode)
        curvature = precision + np.maximum(-second, 0)
        step = (slope - (mode - m) * precision) / curvature
        if (step * step * curvature).max() < _NEAR_MODE:
            break
        mode = mode + np.clip(step, -longest, longest)
        longest = longest * 0.9
    return mode


def _reach(curves: Curves, m: Floats, s: Floats, mode: Floats) -> Floats:
    """How far below and above the mode the integrand is down by _DEPTH, give or take half."""
    precision, farthest = s**-2.0, _FARTHEST * s
    value, _, second = curves.derivatives(mode)
    top = value - (mode - m) ** 2 * precision / 2
    reach = np.sqrt(2 * _DEPTH / (precision + np.maximum(-second, 0)))
    for _ in range(_MOST_REACH_STEPS):
        edge = mode + _SIDES * reach
        value, slope, _ = curves.derivatives(edge)
        depth = np.maximum(top - value + (edge - m) ** 2 * precision / 2, 1e-3)
        # Newton's step on the root of the depth, which is exact for a parabola.
        deepening = _SIDES * ((edge - m) * precision - slope)
        step = 2 * (np.sqrt(_DEPTH * depth) - depth) / np.maximum(deepening, depth / reach)
        reach = np.minimum(np.maximum(reach + step, reach / 10), farthest)
        if ((np.abs(depth - _DEPTH) < _DEPTH / 2) | ((reach == farthest) & (depth < _DEPTH))).all():
            break
    return reach
