"""Each kind of study's log-likelihood in z. See "Likelihoods" in docs/methods.md."""

import numpy as np

from metapoly.core.bivariate import (
    PRECISE_ABOVE,
    independence,
    log_probabilities,
    make_grid,
    resolve_cells,
    step_cells,
)
from metapoly.core.curves import SPACING, Curves, interpolate
from metapoly.core.groups import GroupFit, full_variance, make_design, reweighting_bias
from metapoly.core.normal import NEGLIGIBLE, TINY, Flags, Floats, thresholds
from metapoly.core.tables import Selection, TableFit, reweight

_CELLS_AT_ONCE = 40_000  # keeps the work arrays in the processor's cache
_DIFFERENCE_STEP = 1e-3  # in z, for numerical derivatives
_NEAR_ONE = 0.99  # stands in for an estimate at or past 1


def rough_z(rho: Floats) -> Floats:
    """Fisher's z, made finite for an estimate at or past ±1."""
    return np.arctanh(np.where(np.abs(rho) >= 1, _NEAR_ONE * np.sign(rho), rho))


def normal_curves(knots: Floats, z: Floats, se: Floats) -> Curves:
    gap = knots - z[:, None]
    second = np.broadcast_to(-(se[:, None] ** -2.0), gap.shape)
    return interpolate(knots, np.array([second * gap**2 / 2, second * gap, second]), z, se, 0 * z)


def group_curves(
    knots: Floats,
    n: Floats,
    fit: GroupFit,
    population: Floats | None = None,
    inflation: Floats | float = 1.0,
) -> Curves:
    """The quasi-likelihood, whose slope in ρ is (estimate - ρ) / Var(estimate | ρ).

    The variance is that at the hypothesised ρ, so a study's weight does not follow its estimate.
    In z the curve would level off towards ±1, and never rule out a vast τ. So from its steepest
    point on each side it runs straight on. `inflation` is by how much the variance exceeds that
    from exact means and SDs.
    """
    if population is not None:  # small in one study, this bias would add up over many
        bias = reweighting_bias(make_design(n.T, population.T), fit.rho)
        fit = fit._replace(rho=np.where(np.abs(fit.rho) < 1, fit.rho / (1 + bias), fit.rho))
    z = knots[:, None] + _DIFFERENCE_STEP * np.array([-1, 0, 1])[:, None, None]
    rho = np.tanh(z)
    at_once = max(1, _CELLS_AT_ONCE // (z.size * n.shape[1]))
    variances = []
    for at in range(0, len(n), at_once):
        chosen = slice(at, at + at_once)
        shares = None if population is None else population[chosen].T[:, None, None]
        design = make_design(n[chosen].T[:, None, None], shares)
        variances.append(full_variance(design, rho))
    variance = inflation * np.concatenate(variances, axis=-1)
    below, slope, above = (fit.rho - rho) / np.cosh(z) ** 2 / variance
    second = (above - below) / (2 * _DIFFERENCE_STEP)
    third = (above - 2 * slope + below) / _DIFFERENCE_STEP**2

    steepest = np.where(
        slope > 0, np.maximum.accumulate(slope[::-1])[::-1], np.minimum.accumulate(slope)
    )
    curved = slope == steepest
    slope, second, third = steepest, second * curved, third * curved
    # The slope's integral over each piece, by the Hermite rule with two derivatives at each end.
    rise = (
        (slope[:-1] + slope[1:]) * (SPACING / 2)
        + (second[:-1] - second[1:]) * (SPACING**2 / 10)
        + (third[:-1] + third[1:]) * (SPACING**3 / 120)
    )
    value = np.vstack([np.zeros(len(n)), rise.cumsum(axis=0)])
    centre = rough_z(fit.rho)
    return interpolate(
        knots,
        np.array([value.T, slope.T, second.T]),
        centre,
        se=fit.se * np.sqrt(inflation) * np.cosh(centre) ** 2,
        boundary=np.sign(fit.rho) * (np.abs(fit.rho) >= 1),
    )


def disattenuated(
    knots: Floats, curves: Curves, attenuation: Floats, estimate: Floats, se: Floats
) -> Curves:
    """The likelihoods of the true ρ, where `curves` are those of `attenuation` × ρ."""
    rho = np.tanh(knots)[:, None]
    seen = attenuation * rho
    rate = attenuation * (1 - rho**2) / (1 - seen**2)
    value, slope, second = curves.derivatives(np.arctanh(seen))
    second = second * rate**2 + 2 * slope * rate * (seen * rate - rho)
    centre = rough_z(estimate)
    boundary = np.where(np.abs(estimate) >= 1, np.sign(estimate), curves.boundary)
    derivatives = np.array([value.T, (slope * rate).T, second.T])
    return interpolate(knots, derivatives, centre, se * np.cosh(centre) ** 2, boundary)


def table_curves(
    knots: Floats,
    counts: Floats,
    fit: TableFit,
    span: Floats,
    selection: Selection | None,
    sign: Floats,
) -> Curves:
    """The multinomial likelihood of the counts as they stand, at their own thresholds.

    It is scaled so that its curvature allows for the thresholds having been estimated. `span`,
    of shape (2, k), is the range of z in which even very unlikely cells must be exact. Where
    `sign` is -1, the finished curve is mirrored.
    """
    at_once = max(1, _CELLS_AT_ONCE // (counts[0].size * len(knots)))
    parts = []
    for at in range(0, len(counts), at_once):
        chosen = slice(at, at + at_once)
        chunk = counts[chosen].transpose(1, 2, 0)
        total = chunk.sum(axis=(0, 1))
        chunk = np.where(chunk > NEGLIGIBLE * total, chunk, 0.0)
        proportions = reweight(chunk, selection.part(chosen)) if selection else chunk / total
        parts.append(_per_person(knots, proportions, span[:, chosen]))
    scale = fit.n * fit.known_threshold_variance / fit.z_se**2
    derivatives = np.concatenate([values for values, _ in parts], axis=1) * scale[:, None]
    exact = np.concatenate([flags for _, flags in parts])

    mirrored, centre = sign < 0, sign * fit.z
    derivatives[:, mirrored] = derivatives[:, mirrored, ::-1]
    derivatives[1, mirrored] *= -1
    exact[mirrored] = exact[mirrored, ::-1]
    return interpolate(knots, derivatives, centre, fit.z_se, np.sign(centre) * fit.adjusted, exact)


def _per_person(knots: Floats, proportions: Floats, span: Floats) -> tuple[Floats, Flags]:
    """Σ P log(π / P) and its two derivatives, shape (3, k, knots); and where they are exact."""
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
