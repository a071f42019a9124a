"""Tetrachoric and polychoric correlations for a stack of tables of one shape."""

from typing import Literal, NamedTuple

import numpy as np

from metapoly.core import monotone, published, scoring
from metapoly.core.bivariate import Cells, Grid, cells_at, log_probabilities, make_grid
from metapoly.core.normal import NEGLIGIBLE, TINY, Flags, Floats, Integers, thresholds

_CELLS_PER_CHUNK = 16_000  # keeps the quadrature's work arrays in the processor's cache


class Selection(NamedTuple):
    """Sampling by category of one variable, whose shares in the population are known."""

    variable: Literal["rows", "columns"]
    population: Floats  # shape (k, categories)

    def part(self, chosen: slice | Flags) -> "Selection":
        return Selection(self.variable, self.population[chosen])


class TableFit(NamedTuple):
    """One value per table. Numbers are NaN where `estimable` is false."""

    rho: Floats
    se: Floats
    z: Floats  # atanh ρ, which stays exact where ρ rounds to ±1
    z_se: Floats
    known_threshold_variance: Floats  # of z, were the thresholds not estimated
    g2: Floats
    row_thresholds: Floats
    column_thresholds: Floats
    n: Floats
    rows_used: Integers
    columns_used: Integers
    iterations: Integers
    converged: Flags
    estimable: Flags
    adjusted: Flags


class _Core(NamedTuple):
    z: Floats
    variance: Floats
    known_threshold_variance: Floats
    iterations: Integers
    converged: Flags
    cells: Cells


def fit_tables(
    counts: Floats,
    method: Literal["irls", "published"] = "irls",
    se: Literal["full", "published"] = "full",
    selection: Selection | None = None,
) -> TableFit:
    """Estimate ρ from counts of shape (k, s, r), with s, r ≥ 2.

    Empty rows and columns may stay in place: they have no effect.
    """
    size = max(1, _CELLS_PER_CHUNK // counts[0].size)
    parts = []
    with np.errstate(under="ignore"):
        for at in range(0, len(counts), size):
            chunk = counts[at : at + size].transpose(1, 2, 0).astype(float, order="C")
            chosen = selection and selection.part(slice(at, at + size))
            parts.append(_fit_chunk(chunk, method, se, chosen))
    if len(parts) == 1:
        return parts[0]
    return TableFit(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def _fit_chunk(counts: Floats, method: str, se: str, selection: Selection | None) -> TableFit:
    rows, columns, size = counts.shape
    n = counts.sum(axis=(0, 1))
    rows_used, columns_used = np.full(size, rows), np.full(size, columns)
    adjusted, degenerate = np.zeros((2, size), bool)
    empty = counts <= NEGLIGIBLE * n
    total = n
    if empty.any():
        counts[empty] = 0
        rows_used -= empty.all(axis=1).sum(axis=0)
        columns_used -= empty.all(axis=0).sum(axis=0)
        degenerate = (rows_used < 2) | (columns_used < 2)
        # A placeholder keeps the stack whole. Its results are blanked below.
        counts[..., degenerate] = 1
        total = np.where(degenerate, rows * columns, n)
        adjusted = monotone.is_monotone(counts)
        if adjusted.any():
            counts[..., adjusted] = monotone.shrink(counts[..., adjusted])

    proportions = counts / total
    if selection:
        proportions = reweight(counts, selection)
    row_margin, column_margin = proportions.sum(axis=1), proportions.sum(axis=0)
    grid = make_grid(thresholds(row_margin), thresholds(column_margin), proportions)

    if method == "irls":
        z, iterations, converged, cells = scoring.solve(grid, row_margin, column_margin)
        effect, information = scoring.influence(grid, z, cells)
        variance = _variance(effect, cells.probability, counts, total, selection)
        core = _Core(z, variance, 1 / (total * information), iterations, converged, cells)
    else:
        core = _fit_published(grid, counts, total, se, selection)

    log_ratio = np.log(np.maximum(proportions, TINY)) - log_probabilities(core.cells)
    g2 = np.maximum(2 * total * np.einsum("ijk,ijk->k", proportions, log_ratio), 0)
    z_se = np.sqrt(core.variance)
    numbers = (
        np.tanh(core.z),
        z_se / np.cosh(core.z) ** 2,
        core.z,
        z_se,
        core.known_threshold_variance,
        g2,
        grid.row_thresholds.T,
        grid.column_thresholds.T,
    )
    if degenerate.any():
        for values in numbers:
            values[degenerate] = np.nan
        core.iterations[degenerate] = 0
    estimable = ~degenerate
    flags = (core.converged & estimable, estimable, adjusted)
    return TableFit(*numbers, n, rows_used, columns_used, core.iterations, *flags)


def _fit_published(
    grid: Grid, counts: Floats, n: Floats, se: str, selection: Selection | None
) -> _Core:
    solution = published.solve(grid.proportions, n)
    variance = solution.variance
    if se == "full":
        effect = published.influence(grid.proportions, n, solution)
        variance = _variance(effect, grid.proportions, counts, n, selection)
        variance[~solution.converged] = np.nan  # there is no fixed point to differentiate
    z = np.arctanh(solution.rho)
    variance = variance * np.cosh(z) ** 4
    unknown = np.full_like(z, np.nan)
    return _Core(z, variance, unknown, solution.iterations, solution.converged, cells_at(grid, z))


def reweight(counts: Floats, selection: Selection) -> Floats:
    """The population's proportions, from counts with the stack along the last axis."""
    within = 1 if selection.variable == "rows" else 0
    sampled = np.maximum(counts.sum(axis=within, keepdims=True), TINY)
    return counts / sampled * np.expand_dims(selection.population.T, within)


def _variance(
    effect: Floats, probability: Floats, counts: Floats, n: Floats, selection: Selection | None
) -> Floats:
    """Sampling variance of a statistic that one person in each cell moves by `effect` / n."""
    if selection is None:
        centred = effect - np.einsum("ijk,ijk->k", probability, effect)
        return np.einsum("ijk,ijk,ijk->k", probability, centred, centred) / n
    # Each category of the selected variable is a sample of its own, of fixed size.
    within = 1 if selection.variable == "rows" else 0
    share = np.maximum(probability.sum(axis=within, keepdims=True), TINY)
    centred = effect - (probability * effect).sum(axis=within, keepdims=True) / share
    sampled = counts.sum(axis=within, keepdims=True)
    return (probability * centred**2 * share / np.where(sampled > 0, sampled, np.inf)).sum((0, 1))
