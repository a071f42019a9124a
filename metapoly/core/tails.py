"""Bivariate normal rectangles too unlikely for differences of the distribution function.

The probability is integrated directly, in logarithms:

    π = ∫ φ(x) [Φ(t_high) - Φ(t_low)] dx,     t = y cosh z - x sinh z

over the rectangle's x range, where y is its lower or upper edge.
"""

import numpy as np

from metapoly.core.normal import TINY, Floats, gauss_legendre, interval, log_density

_NODES = 32
_REACH = 72.0  # squared distance past which the integrand has fallen by e^-36
_LAYER = 8.0  # conditional SDs over which the bracket above climbs from one half to one
_BATCH = 512


def tail_cells(
    x_low: Floats, x_high: Floats, y_low: Floats, y_high: Floats, z: Floats
) -> tuple[Floats, Floats, Floats]:
    """log π, π'/π and π''/π of each rectangle, with derivatives in z."""
    sign = np.where(z < 0, -1.0, 1.0)
    y_low, y_high = np.minimum(sign * y_low, sign * y_high), np.maximum(sign * y_low, sign * y_high)
    # The narrower side is integrated over, because the other is found by subtraction.
    swap = x_high - x_low > y_high - y_low
    sides = np.where(swap, [y_low, y_high, x_low, x_high], [x_low, x_high, y_low, y_high])
    strength = np.maximum(np.abs(z), 1e-12)
    log_probability, slope, bend = np.concatenate(
        [
            _integrate(sides[:, at : at + _BATCH], strength[at : at + _BATCH])
            for at in range(0, len(z), _BATCH)
        ],
        axis=1,
    )
    return log_probability, sign * slope, bend


def _windows(sides: Floats, z: Floats) -> tuple[Floats, Floats]:
    """Five stretches of x, on each of which the integrand is smooth and not negligible.

    Where the regression line y = ρx runs inside the rectangle the integrand follows φ(x), with a
    thin layer at each end. Outside, it follows a normal curve about ρy with the conditional SD.
    """
    x_low, x_high, y_low, y_high = sides
    rho, spread = np.tanh(z), 1 / np.cosh(z)
    layer = np.minimum(_LAYER * spread, (y_high - y_low) / 2)
    joints = np.clip(np.array([y_low, y_low + layer, y_high - layer, y_high]) / rho, x_low, x_high)
    start, end = np.vstack([x_low, joints]), np.vstack([joints, x_high])

    centre, scale = np.zeros_like(start), np.ones_like(start)
    centre[0], centre[-1] = rho * y_low, rho * y_high
    scale[0] = scale[-1] = spread
    reach = np.sqrt((np.clip(centre, start, end) - centre) ** 2 + _REACH * scale**2)
    return np.clip(centre - reach, start, end), np.clip(centre + reach, start, end)


def _integrate(sides: Floats, z: Floats) -> Floats:
    start, end = _windows(sides, z)
    nodes, weights = gauss_legendre(_NODES)
    x = (start + nodes[:, None, None] * (end - start)).reshape(-1, len(z))
    width = (weights[:, None, None] * (end - start)).reshape(-1, len(z))
    log_weight = np.where(width > 0, np.log(np.maximum(width, TINY)) + log_density(x), -np.inf)
    log_weight[0] = np.maximum(log_weight[0], -1e300)  # a rectangle of no width at all

    edges = sides[2:, None]
    t = edges * np.cosh(z) - x * np.sinh(z)
    t_rate = edges * np.sinh(z) - x * np.cosh(z)
    log_bracket, *at_edges = interval(t[0], t[1])
    log_terms = log_weight + log_bracket
    peak = log_terms.max(axis=0)
    share = np.exp(log_terms - peak)
    total = share.sum(axis=0)

    hazard = np.array(at_edges) * (share / total)
    slope = (hazard * t_rate).sum(axis=1)
    bend = (hazard * t * (1 - t_rate * t_rate)).sum(axis=1)
    return np.array([peak + np.log(total), slope[1] - slope[0], bend[1] - bend[0]])
