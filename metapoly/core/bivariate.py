"""Cell probabilities of the bivariate normal, as functions of z = atanh ρ.

At the corner where row threshold a meets column threshold b, the distribution function changes at
the rate (Plackett's identity, written in z)

    f(z) = exp(-D (1 + e^2z) - S (1 + e^-2z)) / (2π cosh z),   D = (a - b)²/8,  S = (a + b)²/8

so a table's probabilities at one z follow from those at another by integrating f between the two.
f is analytic and bounded within π/4 of the real axis, which fixes how many Gauss-Legendre nodes a
step needs: about ten from independence to ρ = 0.5, and two or three for the steps after that.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from metapoly.core.normal import Floats, gauss_legendre, with_edges
from metapoly.core.tails import tail_cells

_QUADRATURE_ERROR = 1e-15
# Differences of the distribution function are good to about 1e-15, so to 8 digits down to here.
PRECISE_ABOVE = 1e-7
_FLOOR = 1e-14


class Grid(NamedTuple):
    """What does not depend on ρ: the thresholds, -D and -S at each corner, and the cells."""

    row_thresholds: Floats
    column_thresholds: Floats
    minus_d: Floats
    minus_s: Floats
    proportions: Floats


class Cells(NamedTuple):
    """Each cell's probability π, with π'/π and π''/π in z."""

    probability: Floats
    slope: Floats
    bend: Floats
    log_probability: Floats | None  # given only where some probability may have underflowed


def make_grid(row_thresholds: Floats, column_thresholds: Floats, proportions: Floats) -> Grid:
    rows = row_thresholds[:, None]
    gap, total = rows - column_thresholds, rows + column_thresholds
    return Grid(
        row_thresholds, column_thresholds, gap * gap * -0.125, total * total * -0.125, proportions
    )


@cache
def _rule(size: int) -> tuple[Floats, Floats]:
    """A quadrature rule with the end point added at no weight, to get f there in the same pass."""
    nodes, weights = gauss_legendre(size)
    return np.append(nodes, 1.0)[:, None], np.append(weights, 0.0)[:, None]


def _nodes_needed(length: float) -> int:
    if length < 1e-12:
        return 1
    ellipse = math.asinh(math.pi / 2 / length)
    return math.ceil(math.log(length / _QUADRATURE_ERROR) / (2 * ellipse))


def step_cells(grid: Grid, z: Floats, step: Floats) -> Floats:
    """How π changes from z to z + step, then π' and π'' there; shape (3, s, r, k)."""
    nodes, weights = _rule(_nodes_needed(float(np.abs(step).max())))
    growth = np.exp(z + nodes * step)
    up = growth * growth + 1
    down = up / (growth * growth)
    height = growth / (up * math.pi)

    kernel = grid.minus_d * up[:, None, None]
    kernel += grid.minus_s * down[:, None, None]
    np.exp(kernel, out=kernel)

    rows, columns, size = grid.proportions.shape
    corners = np.zeros((3, rows + 1, columns + 1, size))
    change, rate, acceleration = corners[:, 1:-1, 1:-1]
    np.einsum("nijk,nk->ijk", kernel, height * weights * step, out=change)
    np.multiply(kernel[-1], height[-1], out=rate)
    up, down = up[-1], down[-1]
    log_rate = grid.minus_d * (2 * up - 2) - grid.minus_s * (2 * down - 2) + (2 / up - 1)
    np.multiply(rate, log_rate, out=acceleration)

    strips = corners[:, 1:] - corners[:, :-1]
    return strips[:, :, 1:] - strips[:, :, :-1]


def resolve_cells(grid: Grid, z: Floats, table: Floats, wanted: Floats) -> Cells:
    """Turn π, π' and π'' into ratios, working out afresh the `wanted` cells that are very unlikely.

    Somebody observed in such a cell can decide the estimate. An empty one only needs a floor.
    """
    probability = table[0]
    if probability.min() > PRECISE_ABOVE:
        slope, bend = table[1:] / probability
        return Cells(probability, slope, bend, None)

    probability = np.maximum(probability, _FLOOR)
    slope, bend = table[1:] / probability
    hard = np.nonzero((probability <= PRECISE_ABOVE) & (wanted > 0))
    row, column, study = hard
    if not len(row):
        return Cells(probability, slope, bend, None)

    x, y = with_edges(grid.row_thresholds), with_edges(grid.column_thresholds)
    log_probability = np.log(probability)
    log_probability[hard], slope[hard], bend[hard] = tail_cells(
        x[row, study], x[row + 1, study], y[column, study], y[column + 1, study], z[study]
    )
    return Cells(np.exp(log_probability), slope, bend, log_probability)


def independence(proportions: Floats) -> Floats:
    return proportions.sum(axis=1, keepdims=True) * proportions.sum(axis=0)


def cells_at(grid: Grid, z: Floats) -> Cells:
    table = step_cells(grid, np.zeros_like(z), z)
    table[0] += independence(grid.proportions)
    return resolve_cells(grid, z, table, grid.proportions)


def log_probabilities(cells: Cells) -> Floats:
    return np.log(cells.probability) if cells.log_probability is None else cells.log_probability


def margins(cuts: Floats) -> Floats:
    """Each category's share, from thresholds of shape (k, s - 1)."""
    return np.diff(ndtr(with_edges(cuts.T)), axis=0).T


def probabilities(row_thresholds: Floats, column_thresholds: Floats, z: Floats) -> Floats:
    """π to within rounding error of the total, with the stack along the first axis."""
    rows, columns = margins(row_thresholds).T, margins(column_thresholds).T
    grid = make_grid(row_thresholds.T, column_thresholds.T, rows[:, None] * columns)
    with np.errstate(under="ignore"):
        cells = independence(grid.proportions) + step_cells(grid, np.zeros_like(z), z)[0]
    return np.maximum(cells, 1e-300).transpose(2, 0, 1)
