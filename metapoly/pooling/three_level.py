"""Variance components for effects within clusters, without any k×k matrix.

A cluster's covariance is a diagonal plus two matrices of rank one:

    V = diag((1 - r) v + τ²_within) + τ²_between 1 1' + r √v √v'

so its inverse is a diagonal less two such matrices, and every product is a sum by cluster.
"""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from metapoly.core.normal import Floats, Integers
from metapoly.pooling.variance import unweighted_sum_of_squares

_NEAR, _STEP, _SETTLED = 0.1, 1e-5, 1e-6  # on the scale of the search


class Clusters:
    """Which effects belong together."""

    def __init__(self, labels: Integers) -> None:
        counts = np.bincount(labels)
        self.index, self.sizes = (np.cumsum(counts > 0) - 1)[labels], counts[counts > 0]
        self._order = np.argsort(self.index, kind="stable")
        self._starts = np.cumsum(self.sizes) - self.sizes

    def __len__(self) -> int:
        return len(self.sizes)

    def sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values[self._order], self._starts)

    def by_size(self) -> list[Integers]:
        """The members of all clusters of each size, as an array of shape (clusters, size)."""
        return [
            self._order[self._starts[self.sizes == size, None] + np.arange(size)]
            for size in np.unique(self.sizes)
        ]


class Precision:
    """The inverse of V, for all clusters at once."""

    def __init__(self, v: Floats, clusters: Clusters, r: float, between: float, within: float):
        self.clusters = clusters
        self.diagonal = 1 / ((1 - r) * v + within)[:, None]
        self.log_determinant = -float(np.log(self.diagonal).sum())  # of V
        self.parts: list[Floats] = []
        for vector in (np.full_like(v, between**0.5), np.sqrt(r * v)):
            if vector.any():
                solved = self.times(vector[:, None])
                growth = 1 + clusters.sums(vector[:, None] * solved)
                self.parts.append(solved / np.sqrt(growth)[clusters.index])
                self.log_determinant += float(np.log(growth).sum())

    def times(self, columns: Floats) -> Floats:
        product = self.diagonal * columns
        for part in self.parts:
            product -= part * self.clusters.sums(part * columns)[self.clusters.index]
        return product

    @property
    def trace(self) -> float:
        return float(self.diagonal.sum() - sum((part**2).sum() for part in self.parts))


def deviance(
    y: Floats, basis: Floats, precision: Precision, restricted: bool
) -> tuple[float, Floats, float]:
    """Minus twice the log-likelihood, its gradient in the two components, and the weighted Q."""
    product = precision.times(np.column_stack([basis, y, np.ones_like(y)]))
    weighted, gram = product[:, :-2], basis.T @ product[:, :-2]
    inverse = np.linalg.inv(gram)
    coefficients = inverse @ (y @ weighted)
    pull = product[:, -2] - weighted @ coefficients
    q = max(float(pull @ (y - basis @ coefficients)), 0.0)

    sums = precision.clusters.sums
    value = precision.log_determinant + q
    gradient = np.array(
        [product[:, -1].sum() - (sums(pull) ** 2).sum(), precision.trace - pull @ pull]
    )
    if restricted:
        value += np.linalg.slogdet(gram)[1]
        gradient -= [((part @ inverse) * part).sum() for part in (sums(weighted), weighted)]
    return value, gradient, q


def _close_by(objective: Callable[[Floats], tuple[float, Floats]], x: Floats) -> Floats | None:
    """A minimum very near `x` and inside the bounds, by Newton's method with one Hessian."""
    if x.min() <= _NEAR:
        return None
    gradient = objective(x)[1]
    hessian = np.array([objective(x + step)[1] - gradient for step in _STEP * np.eye(2)]) / _STEP
    if np.linalg.eigvalsh(hessian)[0] <= 0:
        return None
    longest = _NEAR
    while (length := np.abs(step := np.linalg.solve(hessian, gradient)).max()) < longest:
        x, longest = x - step, length / 10
        if length < _SETTLED:
            return x
        gradient = objective(x)[1]
    return None


def estimate_components(
    y: Floats,
    v: Floats,
    basis: Floats,
    clusters: Clusters,
    r: float,
    restricted: bool,
    near: tuple[float, float] | None = None,
) -> tuple[float, float]:
    """τ² between and within clusters. Some cluster must hold more than one effect.

    The search starts from `near`, or else from the best point of a grid.
    """
    terms = basis.shape[1]
    if len(y) == terms:
        return 0.0, 0.0
    # If the moderators alone can fit each cluster's mean, nothing is left to vary between them.
    explained = (clusters.sums(basis) ** 2 / clusters.sizes[:, None]).sum()
    free = np.array([explained < len(clusters) - 1e-8, True])
    # The search runs on a scale that is linear near zero and logarithmic beyond the unit.
    unit = float(np.quantile(v, 0.1))

    def objective(x: Floats) -> tuple[float, Floats]:
        precision = Precision(v, clusters, r, *(unit * np.expm1(x)))
        value, gradient, _ = deviance(y, basis, precision, restricted)
        return value, gradient * unit * np.exp(x)

    total = unweighted_sum_of_squares(y, basis)
    usual = total / (len(y) - terms) / unit
    levels = np.log1p(usual * np.array([0, 0.03, 0.2, 0.8]))
    starts = itertools.product(*(levels if each else [0.0] for each in free))
    if near is None:
        start = min(map(np.array, starts), key=lambda x: objective(x)[0])
    else:
        start = np.log1p(np.array(near) / unit)
    bounds = [(0, np.log1p(100 * (total + v.max()) / unit) * each) for each in free]
    if near is not None and free.all() and (close := _close_by(objective, start)) is not None:
        return float(unit * np.expm1(close[0])), float(unit * np.expm1(close[1]))
    settings = {"ftol": 1e-15, "gtol": 1e-9}
    found = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=settings)
    between, within = unit * np.expm1(found.x)
    return float(between), float(within)
