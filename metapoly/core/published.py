"""The table iteration as Zhang, Liu and Pan print it (Algorithms 2 and 3), rows as predictor.

In the paper's symbols, `predictor` is e_x, `response` is E_Y and `within` is e_ij. The covariance
Σ = D B Dᵀ of the responses is diagonal, so B and D are never built.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metapoly.core.normal import (
    Flags,
    Floats,
    Integers,
    category_means,
    interval,
    thresholds,
    with_edges,
)

MAX_ITERATIONS = 100
_TOLERANCE = 1e-8
_BOUNDARY = 1 - 1e-6
_NUDGE = 1e-5
_CELLS_AT_ONCE = 200_000


class Sweep(NamedTuple):
    """One pass of the iteration: its regression, and the predictor for the next pass."""

    rho: Floats
    variance: Floats
    response: Floats
    next_predictor: Floats


class Solution(NamedTuple):
    rho: Floats
    variance: Floats
    predictor: Floats
    iterations: Integers
    converged: Flags


def single_cell_rows(proportions: Floats) -> Flags:
    return np.count_nonzero(proportions, axis=1) == 1


def _conditional_means(given: Floats, cuts: Floats, rho: Floats) -> Floats:
    """E(one latent variable | its category, the other = `given`); shape (given, category, k)."""
    spread = np.sqrt(1 - rho * rho)
    centre = rho * given[:, None]
    limits = (with_edges(cuts) - centre) / spread
    low, high = limits[:, :-1], limits[:, 1:]
    _, at_low, at_high = interval(low, high)
    return centre + spread * np.clip(at_low - at_high, low, high)


def _sweep(proportions: Floats, n: Floats, rho: Floats, predictor: Floats) -> Sweep:
    row_margin, column_margin = proportions.sum(axis=1), proportions.sum(axis=0)
    in_row = proportions / np.where(row_margin > 0, row_margin, 1)[:, None]
    in_column = proportions / np.where(column_margin > 0, column_margin, 1)

    within = _conditional_means(predictor, thresholds(column_margin), rho)
    response = (in_row * within).sum(axis=1)
    spread = (in_row * (within - response[:, None]) ** 2).sum(axis=1)
    # A row with one filled cell has no spread and would take all the weight. It gets the spread
    # it would have if half a person more lay one latent SD away.
    row_size = n * row_margin
    spread = np.where(single_cell_rows(proportions), 0.5 / (row_size + 0.5), spread)
    weight = row_size / np.maximum(spread, 1e-30)
    variance = 1 / (weight * predictor**2).sum(axis=0)
    slope = np.clip(variance * (weight * predictor * response).sum(axis=0), -_BOUNDARY, _BOUNDARY)

    column_means = (in_column * within).sum(axis=0)
    back = _conditional_means(column_means, thresholds(row_margin), slope)
    return Sweep(slope, variance, response, (in_row * back.swapaxes(0, 1)).sum(axis=1))


def start(proportions: Floats) -> tuple[Floats, Floats]:
    """Pearson's r between the category numbers, and the rows' mean latent values."""
    row_margin, column_margin = proportions.sum(axis=1), proportions.sum(axis=0)
    scores = []
    for margin in (row_margin, column_margin):
        number = np.cumsum(margin > 0, axis=0)
        centred = number - (margin * number).sum(axis=0)
        scores.append(centred / np.sqrt((margin * centred**2).sum(axis=0)))
    pearson = np.einsum("ijk,ik,jk->k", proportions, *scores)
    predictor = category_means(thresholds(row_margin), row_margin)
    return np.clip(pearson, -_BOUNDARY, _BOUNDARY), predictor


def sweeps(proportions: Floats, n: Floats) -> Iterator[tuple[Solution, Floats]]:
    """The state after each pass, with that pass's responses. The arrays are reused."""
    rho, predictor = start(proportions)
    size = len(rho)
    state = Solution(rho, np.empty(size), predictor, np.zeros(size, int), np.zeros(size, bool))
    response = np.empty_like(predictor)
    active = np.arange(size)
    for _ in range(MAX_ITERATIONS):
        result = _sweep(proportions[..., active], n[active], rho[active], predictor[:, active])
        settled = np.abs(result.rho - rho[active]) <= _TOLERANCE
        ran_away = np.abs(result.rho) >= _BOUNDARY
        rho[active], state.variance[active] = result.rho, result.variance
        response[:, active] = result.response
        state.iterations[active] += 1
        state.converged[active] = settled & ~ran_away
        yield state, response
        predictor[:, active] = result.next_predictor
        active = active[~(settled | ran_away)]
        if not len(active):
            return


def solve(proportions: Floats, n: Floats) -> Solution:
    *_, (state, _) = sweeps(proportions, n)
    return state


def influence(proportions: Floats, n: Floats, solution: Solution) -> Floats:
    """The derivative of ρ in each cell's proportion, through the whole fixed point.

    The state x = (ρ, predictor) solves x = F(x, P), so dx/dP = (I - ∂F/∂x)⁻¹ ∂F/∂P. Both
    derivatives of a sweep F are central differences.
    """
    rows, columns, size = proportions.shape
    point = np.vstack([solution.rho, solution.predictor, proportions.reshape(-1, size)])
    states = rows + 1
    # Cells move in proportion to their size, so an empty one stays empty.
    nudge = _NUDGE * np.vstack([1 - np.abs(point[:1]), np.ones((rows, size)), point[states:]])

    jacobian = np.empty((len(point), states, size))
    at_once = max(1, _CELLS_AT_ONCE // proportions.size)
    for first in range(0, len(point), at_once):
        chosen = np.arange(first, min(first + at_once, len(point)))
        shift = np.zeros((len(point), len(chosen), size))
        shift[chosen, np.arange(len(chosen))] = nudge[chosen]
        moved = (point[:, None, None] + np.stack([shift, -shift], axis=1)).reshape(len(point), -1)
        table = moved[states:].reshape(rows, columns, -1)
        result = _sweep(
            table / table.sum(axis=(0, 1)), np.tile(n, 2 * len(chosen)), moved[0], moved[1:states]
        )
        after = np.vstack([result.rho, result.next_predictor]).reshape(states, 2, -1, size)
        width = 2 * np.where(nudge[chosen] > 0, nudge[chosen], 1)
        jacobian[chosen] = ((after[:, 0] - after[:, 1]) / width).swapaxes(0, 1)

    feedback = np.eye(states) - jacobian[:states].transpose(2, 1, 0)
    rho_row = np.linalg.pinv(feedback)[:, 0]
    return np.einsum("kx,cxk->ck", rho_row, jacobian[states:]).reshape(proportions.shape)
