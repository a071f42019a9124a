"""Each study's log-likelihood as a function of z = atanh ρ, for one-stage pooling.

A curve is worked out once, with two derivatives, at evenly spaced knots. Between them it is the
quintic that matches all three, which is exact to about 1e-9 per person and costs the same to
evaluate whatever the size of the table.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from metapoly.core.bivariate import (
    PRECISE_ABOVE,
    independence,
    log_probabilities,
    make_grid,
    resolve_cells,
    step_cells,
)
from metapoly.core.groups import GroupFit, full_variance, make_design
from metapoly.core.normal import NEGLIGIBLE, TINY, Flags, Floats, thresholds
from metapoly.core.tables import Selection, TableFit, reweight

SPACING = 0.125
_REACH = 5.0
_CELLS_AT_ONCE = 40_000
_NUDGE = 1e-3
_SHOULDERS = (-0.5, -1e-3)
_DIES_AWAY = -5.0  # a curve that is lower than this at both ends has no shoulders


class Curves(NamedTuple):
    """Log-likelihoods that peak at zero. Studies run along the last axis of any z given."""

    pieces: Floats  # shape (6, k, knots + 1); the first and last run on for ever
    centre: Floats  # a normal approximation, to start searches from
    se: Floats
    rises_to: Floats  # +1 or -1 if the likelihood is highest at that ρ, else 0
    shoulders: Floats  # shape (k, 2): where a curve starts to level off, and where it has

    def select(self, chosen: Any) -> "Curves":
        return Curves(self.pieces[:, chosen], *(part[chosen] for part in self[1:]))

    def _locate(self, z: Floats) -> tuple[Floats, Floats]:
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
        bend, slope = c[5], c[5] * t + c[4]
        value = slope * t + c[3]
        slope = bend * t + slope
        for order in (2, 1, 0):
            bend, slope, value = bend * t + slope, slope * t + value, value * t + c[order]
        return value, slope / SPACING, bend * (2 / SPACING**2)


def join(parts: Sequence[Curves]) -> Curves:
    pieces, *rest = zip(*parts, strict=True)
    return Curves(np.concatenate(pieces, axis=1), *map(np.concatenate, rest))


def knots_for(estimates: Floats) -> Floats:
    """Knots, symmetric about zero, that reach well past every estimate of z."""
    reach = max(_REACH, np.ceil(np.nanmax(np.abs(estimates), initial=0)) + 1)
    count = round(reach / SPACING)
    return np.arange(-count, count + 1) * SPACING


def normal_curves(knots: Floats, z: Floats, se: Floats) -> Curves:
    gap = knots - z[:, None]
    bend = np.broadcast_to(-(se[:, None] ** -2.0), gap.shape)
    return _assemble(knots, np.array([bend * gap**2 / 2, bend * gap, bend]), z, se, 0 * z)


def rough_z(rho: Floats) -> Floats:
    """Fisher's z, made finite for an estimate at or past ±1."""
    return np.arctanh(np.where(np.abs(rho) >= 1, 0.99 * np.sign(rho), rho))


def group_curves(
    knots: Floats, n: Floats, fit: GroupFit, population: Floats | None = None
) -> Curves:
    """The quasi-likelihood, whose slope in ρ is (estimate - ρ) / Var(estimate | ρ).

    The variance is that at the hypothesised ρ, so a study's weight does not follow its estimate.
    In z the curve would level off towards ±1, and never rule out a vast τ. So from its steepest
    point on each side it runs straight on.
    """
    z = knots[:, None] + _NUDGE * np.array([-1, 0, 1])[:, None, None]
    rho = np.tanh(z)
    at_once = max(1, _CELLS_AT_ONCE // (z.size * n.shape[1]))
    variances = []
    for at in range(0, len(n), at_once):
        chosen = slice(at, at + at_once)
        shares = None if population is None else population[chosen].T[:, None, None]
        design = make_design(n[chosen].T[:, None, None], shares)
        variances.append(full_variance(design, rho))
    below, slope, above = (fit.rho - rho) / np.cosh(z) ** 2 / np.concatenate(variances, axis=-1)
    bend, third = (above - below) / (2 * _NUDGE), (above - 2 * slope + below) / _NUDGE**2
    steepest = np.where(
        slope > 0, np.maximum.accumulate(slope[::-1])[::-1], np.minimum.accumulate(slope)
    )
    bend, third, slope = bend * (slope == steepest), third * (slope == steepest), steepest
    rise = (
        (slope[:-1] + slope[1:]) * (SPACING / 2)
        + (bend[:-1] - bend[1:]) * (SPACING**2 / 10)
        + (third[:-1] + third[1:]) * (SPACING**3 / 120)
    )
    value = np.vstack([np.zeros(len(n)), rise.cumsum(axis=0)])
    centre = rough_z(fit.rho)
    return _assemble(
        knots,
        np.array([value.T, slope.T, bend.T]),
        centre,
        fit.se * np.cosh(centre) ** 2,
        np.sign(fit.rho) * (np.abs(fit.rho) >= 1),
    )


def table_curves(
    knots: Floats,
    counts: Floats,
    fit: TableFit,
    span: Floats,
    selection: Selection | None = None,
    sign: Floats | float = 1.0,
) -> Curves:
    """The multinomial likelihood of the counts as they stand, at their own thresholds.

    It is scaled so that its curvature allows for the thresholds having been estimated. `span`,
    of shape (2, k), is the range of z in which even very unlikely cells must be exact. Where
    `sign` is -1, the finished curve is mirrored.
    """
    at_once = max(1, _CELLS_AT_ONCE // (counts[0].size * len(knots)))
    parts, trusted = [], []
    for at in range(0, len(counts), at_once):
        chosen = slice(at, at + at_once)
        chunk = counts[chosen].transpose(1, 2, 0)
        total = chunk.sum(axis=(0, 1))
        chunk = np.where(chunk > NEGLIGIBLE * total, chunk, 0.0)
        proportions = reweight(chunk, selection.part(chosen)) if selection else chunk / total
        with np.errstate(under="ignore"):
            part, precise = _per_person(knots, proportions, span[:, chosen])
        parts.append(part)
        trusted.append(precise)
    scale = fit.n * fit.known_threshold_variance / fit.z_se**2
    table = np.concatenate(parts, axis=1) * scale[:, None]
    exact, centre = np.concatenate(trusted), sign * fit.z
    mirrored = np.broadcast_to(np.less(sign, 0), len(counts))
    table[:, mirrored], exact[mirrored] = table[:, mirrored, ::-1], exact[mirrored, ::-1]
    table[1, mirrored] *= -1
    return _assemble(knots, table, centre, fit.z_se, np.sign(centre) * fit.adjusted, exact)


def _per_person(knots: Floats, proportions: Floats, span: Floats) -> tuple[Floats, Flags]:
    """The log-likelihood and its derivatives, shape (3, k, knots); and where they are exact."""
    rows, columns, size = proportions.shape
    cuts = thresholds(proportions.sum(axis=1)), thresholds(proportions.sum(axis=0))
    grid = make_grid(*(np.repeat(part, len(knots), axis=-1) for part in (*cuts, proportions)))
    z = np.tile(knots, size)
    step = SPACING * np.sign(z)
    table = step_cells(grid, z - step, step)

    # Each knot's probabilities follow from those of its neighbour on the side towards zero.
    probability, middle = table[0].reshape(rows, columns, size, -1), len(knots) // 2
    probability[..., middle] = independence(proportions)
    for outward in (probability[..., middle:], probability[..., middle::-1]):
        np.cumsum(outward, axis=-1, out=outward)

    # Very unlikely cells are slow to work out, so far from every estimate they are not.
    near = (knots >= span[0, :, None] - 2 * SPACING) & (knots <= span[1, :, None] + 2 * SPACING)
    exact = near | ((probability > PRECISE_ABOVE) | (proportions[..., None] == 0)).all(axis=(0, 1))
    cells = resolve_cells(grid, z, table, grid.proportions * near.ravel())
    saturated = np.log(np.maximum(proportions, TINY)).repeat(len(knots), axis=-1)
    terms = log_probabilities(cells) - saturated, cells.slope, cells.bend - cells.slope**2
    sums = [np.einsum("ijk,ijk->k", grid.proportions, term) for term in terms]
    return np.reshape(sums, (3, size, -1)), exact


def _assemble(
    knots: Floats,
    table: Floats,
    centre: Floats,
    se: Floats,
    rises_to: Floats,
    exact: Flags | None = None,
) -> Curves:
    """Quintics between the exact knots around `centre`, and a parabola beyond them."""
    size, count = table.shape[1:]
    table = table * np.array([1, SPACING, SPACING**2 / 2])[:, None, None]
    (v0, s0, b0), (v1, s1, b1) = table[..., :-1], table[..., 1:]
    gap, turn, flex = v1 - v0 - s0 - b0, s1 - s0 - 2 * b0, b1 - b0
    inner = np.zeros((6, size, count + 1))
    inner[:3, :, 1:-1] = table[..., :-1]
    inner[3, :, 1:-1] = 10 * gap - 4 * turn + flex
    inner[4, :, 1:-1] = -15 * gap + 7 * turn - 2 * flex
    inner[5, :, 1:-1] = 6 * gap - 3 * turn + flex

    index, above = np.arange(count), knots > centre[:, None]
    exact = np.ones_like(above) if exact is None else exact
    first = np.where(~exact & ~above, index + 1, 0).max(axis=1)
    last = np.where(~exact & above, index - 1, count - 1).min(axis=1)
    start = np.arange(-1, count)  # the knot at which each piece starts
    for edge, side, outside in (
        (first, -1, start < first[:, None]),
        (last, 1, start >= last[:, None]),
    ):
        value, slope, bend = table[:, np.arange(size), edge, None]
        falling = side * slope < 0  # a curve that is still rising has all but levelled off
        slope, bend, t = slope * falling, np.minimum(bend, 0) * falling, start - edge[:, None]
        inner *= ~outside
        inner[0] += outside * (value + (slope + bend * t) * t)
        inner[1] += outside * (slope + 2 * bend * t)
        inner[2] += outside * bend

    curves = Curves(inner, centre, se, rises_to, np.empty((size, len(_SHOULDERS))))
    inner[0] -= np.maximum(curves.value(centre), inner[0].max(axis=1))[:, None]
    ends, top = inner[0][:, [1, -1]], inner[0].max(axis=1, keepdims=True)
    higher = np.where(ends[:, :1] > ends[:, 1:], -1, 1)
    for at, height in enumerate(_SHOULDERS):
        reached = np.where(inner[0, :, 1:] >= top + height, higher * knots, knots[-1])
        curves.shoulders[:, at] = higher[:, 0] * reached.min(axis=1)
    curves.shoulders[ends.max(axis=1) < _DIES_AWAY] = np.inf
    return curves
