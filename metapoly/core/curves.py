"""Log-likelihoods in z = atanh ρ, stored so that they are quick to evaluate anywhere.

A curve is given with two derivatives at evenly spaced knots. Between them it is the quintic Hermite
interpolant, which is exact to about 1e-9 per person and costs the same whatever the size of the
table. Beyond them it is a parabola. `likelihoods.py` works out the values at the knots.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from metapoly.core.normal import Flags, Floats, Integers

SPACING = 0.125  # between knots
_LEAST_REACH = 5.0  # of the knots, on either side of zero; ρ = 0.9999
# A curve that is above this at either end of the knots levels off, and does not die away.
_LEVELS_OFF_ABOVE = -5.0
# Such a curve bends from rising to level between these depths below its maximum.
_PLATEAU_DEPTHS = (0.5, 1e-3)


class Curves(NamedTuple):
    """Log-likelihoods whose maximum is zero. Studies run along the last axis of any z given."""

    pieces: Floats  # polynomial coefficients, shape (6, k, knots + 1); the outer two never end
    centre: Floats  # a normal approximation, to start searches from
    se: Floats
    boundary: Floats  # +1 or -1 if the likelihood is highest at that ρ, else 0
    plateau: Floats  # shape (k, 2): the z at each of _PLATEAU_DEPTHS; infinite if there is none

    def select(self, chosen: Any) -> "Curves":
        return Curves(self.pieces[:, chosen], *(part[chosen] for part in self[1:]))

    def _locate(self, z: Floats) -> tuple[Floats, Floats]:
        """The coefficients of the piece that holds each z, and how far along it z lies."""
        _, studies, count = self.pieces.shape
        position = z * (1 / SPACING) + count / 2
        piece = np.minimum(np.maximum(position, 0), count - 1).astype(np.intp)
        flat = self.pieces.reshape(6, -1)
        return flat.take(piece + np.arange(0, studies * count, count), axis=1), position - piece

    def value(self, z: Floats) -> Floats:
        c, t = self._locate(z)
        return ((((c[5] * t + c[4]) * t + c[3]) * t + c[2]) * t + c[1]) * t + c[0]

    def derivatives(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """The value, slope and second derivative, by Horner's rule."""
        c, t = self._locate(z)
        second, slope = c[5], c[5] * t + c[4]
        value = slope * t + c[3]
        slope = second * t + slope
        for order in (2, 1, 0):
            second, slope, value = second * t + slope, slope * t + value, value * t + c[order]
        return value, slope / SPACING, second * (2 / SPACING**2)


def join(parts: Sequence[Curves]) -> Curves:
    pieces, *rest = zip(*parts, strict=True)
    return Curves(np.concatenate(pieces, axis=1), *map(np.concatenate, rest))


def knots_for(estimates: Floats) -> Floats:
    """Knots, symmetric about zero, that reach well past every estimate of z."""
    reach = max(_LEAST_REACH, np.ceil(np.nanmax(np.abs(estimates), initial=0)) + 1)
    count = round(reach / SPACING)
    return np.arange(-count, count + 1) * SPACING


def interpolate(
    knots: Floats,
    derivatives: Floats,
    centre: Floats,
    se: Floats,
    boundary: Floats,
    exact: Flags | None = None,
) -> Curves:
    """`derivatives` are the value, slope and second derivative, of shape (3, k, knots).

    Only the unbroken run of `exact` knots around each `centre` is used.
    """
    taylor = derivatives * np.array([1, SPACING, SPACING**2 / 2])[:, None, None]
    pieces = _quintics(taylor)
    index, above = np.arange(len(knots)), knots > centre[:, None]
    exact = np.ones_like(above) if exact is None else exact
    first = np.where(~exact & ~above, index + 1, 0).max(axis=1)
    last = np.where(~exact & above, index - 1, len(knots) - 1).min(axis=1)
    _extend(pieces, taylor, first, side=-1)
    _extend(pieces, taylor, last, side=1)

    curves = Curves(pieces, centre, se, boundary, np.empty(0))
    pieces[0] -= np.maximum(curves.value(centre), pieces[0].max(axis=1))[:, None]
    return curves._replace(plateau=_plateau(knots, pieces[0]))


def _quintics(taylor: Floats) -> Floats:
    """The polynomials that match the value and two derivatives at both ends of each piece."""
    _, size, count = taylor.shape
    (value0, slope0, half_second0), (value1, slope1, half_second1) = (
        taylor[..., :-1],
        taylor[..., 1:],
    )
    # What the parabola from the left knot leaves to be made up at the right one.
    in_value = value1 - value0 - slope0 - half_second0
    in_slope = slope1 - slope0 - 2 * half_second0
    in_second = half_second1 - half_second0
    pieces = np.zeros((6, size, count + 1))
    pieces[:3, :, 1:-1] = taylor[..., :-1]
    pieces[3, :, 1:-1] = 10 * in_value - 4 * in_slope + in_second
    pieces[4, :, 1:-1] = -15 * in_value + 7 * in_slope - 2 * in_second
    pieces[5, :, 1:-1] = 6 * in_value - 3 * in_slope + in_second
    return pieces


def _extend(pieces: Floats, taylor: Floats, edge: Integers, side: int) -> None:
    """Replace the pieces beyond each curve's `edge` knot by the parabola that continues it."""
    _, size, count = taylor.shape
    t = np.arange(-1, count) - edge[:, None]  # from the edge to the start of each piece
    outside = t < 0 if side < 0 else t >= 0
    value, slope, half_second = taylor[:, np.arange(size), edge, None]
    falling = side * slope < 0  # a curve that is still rising has all but levelled off
    slope, half_second = slope * falling, np.minimum(half_second, 0) * falling
    pieces *= ~outside
    pieces[0] += outside * (value + (slope + half_second * t) * t)
    pieces[1] += outside * (slope + 2 * half_second * t)
    pieces[2] += outside * half_second


def _plateau(knots: Floats, values: Floats) -> Floats:
    """`values` are those at the start of each piece, so the first lies before the knots."""
    ends, top = values[:, [1, -1]], values.max(axis=1, keepdims=True)
    side = np.where(ends[:, :1] > ends[:, 1:], -1, 1)
    reached = [
        np.where(values[:, 1:] >= top - depth, side * knots, knots[-1]).min(axis=1)
        for depth in _PLATEAU_DEPTHS
    ]
    levels_off = ends.max(axis=1, keepdims=True) >= _LEVELS_OFF_ABOVE
    return np.where(levels_off, side * np.transpose(reached), np.inf)
