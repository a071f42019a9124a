"""A table's likelihood when its latent variables are tied by a copula other than the normal one.

Each family is indexed by z = atanh ρ, where ρ is the correlation of the variables' normal scores,
so that it estimates what the normal model does. For a negative ρ, the rows are mirrored. With the
two families turned end for end, that gives all four rotations of each (Nelsen, 2006).
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import ndtr

from metapoly.core.normal import Floats

Z = np.linspace(-2.3, 2.3, 461)
_FLOOR = 1e-14  # a cell's probability is a difference, and is rounding error below this
Copula = Callable[[Floats, Floats, Floats], Floats]


def clayton(u: Floats, v: Floats, theta: Floats) -> Floats:
    """(u^-θ + v^-θ - 1)^(-1/θ). The variables are tied most closely where both are low."""
    low, high = np.minimum(u, v), np.maximum(u, v)
    return low * np.exp(-np.log1p((low / high) ** theta - low**theta) / theta)


def gumbel(u: Floats, v: Floats, theta: Floats) -> Floats:
    """With the usual parameter 1 + θ. The variables are tied most closely where both are high."""
    far, near = -np.log(np.minimum(u, v)), -np.log(np.maximum(u, v))
    return np.exp(-far * (1 + (near / far) ** (1 + theta)) ** (1 / (1 + theta)))


@cache
def parameters(copula: Copula) -> Floats:
    """θ at each |z| in `Z`, by Hoeffding's formula for the covariance of the normal scores."""
    theta, step = np.geomspace(1e-3, 60, 36), 0.125
    u = ndtr(np.arange(-4.5, 4.6, step))
    excess = copula(u[:, None], u, theta[:, None, None]) - u[:, None] * u
    z = np.arctanh(np.minimum(excess.sum(axis=(1, 2)) * step**2, 0.9999))
    return np.exp(np.interp(np.log(np.maximum(np.abs(Z), 1e-9)), np.log(z), np.log(theta)))


def _rising(counts: Floats, copula: Copula, theta: Floats) -> Floats:
    shares = counts / counts.sum(axis=(1, 2), keepdims=True)
    u, v = (shares.sum(axis=axis).cumsum(axis=1).clip(1e-15, 1 - 1e-15) for axis in (2, 1))
    below = np.zeros((len(theta), len(counts), u.shape[1] + 1, v.shape[1] + 1))
    below[..., 1:-1, 1:-1] = copula(u[:, :-1, None], v[:, None, :-1], theta[:, None, None, None])
    below[..., 1:, -1], below[..., -1, 1:] = u, v
    cells = np.diff(np.diff(below, axis=2), axis=3)
    return np.einsum("kij,zkij->kz", counts, np.log(np.maximum(cells, _FLOOR)))


def log_likelihoods(counts: Floats, copula: Copula, turned: bool) -> Floats:
    """Of tables of shape (k, s, r) at their own margins, for each of `Z`."""
    counts, theta = counts[:, ::-1, ::-1] if turned else counts, parameters(copula)
    with np.errstate(under="ignore"):
        falling = _rising(counts[:, ::-1], copula, theta[Z < 0])
        return np.hstack([falling, _rising(counts, copula, theta[Z >= 0])])
