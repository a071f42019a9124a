"""The default table estimator: weighted regression on the exact cell probabilities.

With P the observed proportions, π the model's and u = π'/π, the through-the-origin regression of
P - π on π' with weights 1/π has slope ΣPu / Σπu². It is zero at the two-step maximum-likelihood
estimate. Dividing by the observed curvature instead of Σπu² (Newton's step) leads to the same
point in fewer passes.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from metapoly.core.bivariate import Cells, Grid, log_probabilities, resolve_cells, step_cells
from metapoly.core.normal import TINY, Flags, Floats, Integers, category_means

# Newton's error is about the square of its last step.
_TOLERANCE = 1e-7
_LONGEST_STEP = 1.0
_BOUND = 40.0
_BISECT_AFTER = 60
_MAX_ITERATIONS = 200
_WORTH_DROPPING = 32  # converged tables; fewer cost less to carry along than to remove


class Solution(NamedTuple):
    z: Floats
    iterations: Integers
    converged: Flags
    cells: Cells


def start(grid: Grid, row_margin: Floats, column_margin: Floats) -> Floats:
    """One regression on the categories' mean latent values, the same whichever way round."""
    x = category_means(grid.row_thresholds, row_margin)
    y = category_means(grid.column_thresholds, column_margin)
    retained = np.sqrt((row_margin * x * x).sum(axis=0) * (column_margin * y * y).sum(axis=0))
    observed = np.einsum("ijk,ik,jk->k", grid.proportions, x, y) / retained
    z = np.arctanh(observed * 0.9999) / retained
    return np.minimum(np.maximum(z, -1.5), 1.5)


def solve(grid: Grid, row_margin: Floats, column_margin: Floats) -> Solution:
    """Find each table's root of the score, keeping a bracket around it."""
    first = start(grid, row_margin, column_margin)
    bound = np.full_like(first, _BOUND)
    independent = row_margin[:, None] * column_margin
    return _iterate(grid, independent, np.zeros_like(first), first, -bound, bound, 1)


def _iterate(
    grid: Grid, probability: Floats, z: Floats, step: Floats, low: Floats, high: Floats, first: int
) -> Solution:
    iterations = np.full(len(z), first)
    for iteration in range(first, _MAX_ITERATIONS + 1):
        table = step_cells(grid, z, step)
        table[0] += probability
        probability, z = table[0], z + step
        cells = resolve_cells(grid, z, table, grid.proportions)

        score = np.einsum("ijk,ijk->k", grid.proportions, cells.slope)
        curvature = np.einsum("ijk,ijk->k", grid.proportions, cells.slope**2 - cells.bend)
        # Where the likelihood is not concave, this is a full step uphill. A score that is only
        # rounding error is no reason for one: a symmetric table must stay at zero.
        floor = np.abs(score) / _LONGEST_STEP + np.where(curvature > 0, TINY, 1e-6)
        newton = score / np.maximum(curvature, floor)
        done = (np.abs(newton) < _TOLERANCE) | (high - low < _TOLERANCE)
        remaining = len(z) - int(np.count_nonzero(done))
        if not remaining or iteration == _MAX_ITERATIONS:
            break

        rising = score > 0
        low, high = np.where(rising, z, low), np.where(rising, high, z)
        target = z + newton
        trusted = (target > low) & (target < high) & (iteration < _BISECT_AFTER)
        step = newton
        if not trusted.all():
            halfway = np.clip((low + high) / 2 - z, -_LONGEST_STEP, _LONGEST_STEP)
            step = np.where(trusted, newton, halfway)
        # A converged table stands still, so its result does not depend on the rest of the stack.
        moving = ~done
        step = step * moving
        iterations += moving

        if len(z) - remaining >= max(_WORTH_DROPPING, remaining):
            rest = _iterate(
                Grid(*(part[..., moving] for part in grid)),
                probability[..., moving],
                z[moving],
                step[moving],
                low[moving],
                high[moving],
                iteration + 1,
            )
            return _merge(Solution(_polish(z, newton), iterations, done, cells), rest, moving)
    return Solution(_polish(z, newton), iterations, done, cells)


def _polish(z: Floats, newton: Floats) -> Floats:
    return z + newton * (np.abs(newton) < _TOLERANCE)


def _merge(whole: Solution, part: Solution, where: Flags) -> Solution:
    cells = whole.cells
    if cells.log_probability is not None or part.cells.log_probability is not None:
        logs = log_probabilities(cells)
        logs[..., where] = log_probabilities(part.cells)
        cells = cells._replace(log_probability=logs)
    for into, values in zip((*whole[:3], *cells[:3]), (*part[:3], *part.cells[:3]), strict=True):
        into[..., where] = values
    return whole._replace(cells=cells)


def influence(grid: Grid, z: Floats, cells: Cells) -> tuple[Floats, Floats]:
    """How far one person in each cell moves z, thresholds included; and the information Σπu².

    The first is (u - A - B) / Σπu², where A and B carry the score's response to the row and column
    thresholds. They are summed by parts here, which needs Φ only at the corners.
    """
    u = cells.slope
    down = u[:-1] - u[1:]
    mixed = down[:, :-1] - down[:, 1:]
    a, b = grid.row_thresholds[:, None], grid.column_thresholds
    cosh, sinh = np.cosh(z), np.sinh(z)
    by_row = down[:, -1] + np.einsum("ijk,ijk->ik", ndtr(b * cosh - a * sinh), mixed)
    by_column = u[-1, :-1] - u[-1, 1:] + np.einsum("ijk,ijk->jk", ndtr(a * cosh - b * sinh), mixed)

    effect = u.copy()
    effect[:-1] -= np.add.accumulate(by_row[::-1])[::-1, None]
    effect[:, :-1] -= np.add.accumulate(by_column[::-1])[::-1]
    information = np.einsum("ijk,ijk,ijk->k", cells.probability, u, u)
    return effect / information, information
