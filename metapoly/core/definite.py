"""Pairs are estimated one by one, so together they need not form a possible correlation matrix."""

import numpy as np

from metapoly.core.normal import Floats

_LEAST_EIGENVALUE = 1e-6
_TOLERANCE = 1e-9
_MAX_ITERATIONS = 1_000


def is_positive_definite(matrix: Floats) -> bool:
    try:
        np.linalg.cholesky(matrix - 1e-12 * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def nearest_positive_definite(matrix: Floats) -> Floats:
    """The correlation matrix with the least sum of squared differences from `matrix`.

    Higham's method projects in turn on the definite matrices and on those with a unit diagonal.
    statsmodels' `corr_nearest` does too, but stops only at its iteration limit, with a warning.
    """
    if is_positive_definite(matrix):
        return matrix
    unit, correction = matrix, np.zeros_like(matrix)
    for _ in range(_MAX_ITERATIONS):
        start = unit - correction
        values, vectors = np.linalg.eigh(start)
        definite = (vectors * np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T
        correction, unit = definite - start, definite.copy()
        np.fill_diagonal(unit, 1)
        if np.abs(np.diag(definite) - 1).max() < _TOLERANCE:
            break
    scale = np.sqrt(np.diag(definite))
    nearest = (definite + definite.T) / (2 * np.outer(scale, scale))
    np.fill_diagonal(nearest, 1)
    return nearest
