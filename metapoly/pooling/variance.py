"""The variance between independent studies, τ². `basis` is a design with orthonormal columns.

statsmodels' own estimators are not used: its DerSimonian-Laird value can be negative, and its
Paule-Mandel one is silently reset to zero at tight tolerances.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri

from metapoly import options
from metapoly.core.normal import Floats

_SCAN = 40


class _Weighted(NamedTuple):
    """The weighted regression at each of several values of τ², which run along the first axis."""

    weights: Floats
    residuals: Floats
    gram: Floats
    trace: Floats  # of W - W X (X'WX)⁻¹ X'W

    @property
    def q(self) -> Floats:
        return (self.weights * self.residuals**2).sum(axis=1)


def _regress(y: Floats, v: Floats, basis: Floats, tau2: Floats | float) -> _Weighted:
    weights = 1 / (v + np.reshape(tau2, (-1, 1)))
    weighted = basis.T * weights[:, None]
    gram = weighted @ basis
    solved = np.linalg.solve(gram, weighted)
    trace = weights.sum(axis=1) - np.einsum("tpk,tpk->t", solved, weighted)
    trace = np.maximum(trace, 1e-16 * weights.max(axis=1))  # less than that is rounding error
    return _Weighted(weights, y - solved @ y @ basis.T, gram, trace)


def cochran_q(y: Floats, v: Floats, basis: Floats) -> float:
    return float(_regress(y, v, basis, 0).q[0])


def unweighted_sum_of_squares(y: Floats, basis: Floats) -> float:
    return float(((y - basis @ (y @ basis)) ** 2).sum())


def _solve_q(y: Floats, v: Floats, basis: Floats, target: float) -> float:
    """The τ² at which the generalised Q, which only falls, comes down to `target`."""
    if cochran_q(y, v, basis) <= target:
        return 0.0
    return brentq(
        lambda tau2: target / _regress(y, v, basis, tau2).q[0] - 1,
        0,
        2 * unweighted_sum_of_squares(y, basis) / target,
        xtol=1e-12 * v.min(),
        rtol=1e-12,
        maxiter=500,
    )


def _maximise(y: Floats, v: Floats, basis: Floats, restricted: bool, near: float | None) -> float:
    """The likelihood can have several maxima. Keep the highest, or the first uphill from `near`."""

    def score(tau2: Floats | float) -> Floats:
        fit = _regress(y, v, basis, tau2)
        expected = fit.trace if restricted else fit.weights.sum(axis=1)
        return ((fit.weights * fit.residuals) ** 2).sum(axis=1) / expected - 1

    least, most = 0.01 * v.min(), 4 * (unweighted_sum_of_squares(y, basis) + v.max())
    scan = np.append(0, least * (most / least) ** np.linspace(0, 1, _SCAN))
    scan = scan if near is None else np.sort(np.append(scan, min(near, most)))
    rising = score(scan) > 0
    brackets = np.flatnonzero(rising[:-1] & ~rising[1:])

    def root(at: np.integer[Any]) -> float:
        ends = score(scan[at])[0], score(scan[at + 1])[0]
        if ends[0] * ends[1] > 0:  # one end is the root, but for rounding error
            return float(scan[at + np.argmin(np.abs(ends))])
        return brentq(lambda x: score(x)[0], scan[at], scan[at + 1], xtol=1e-10 * least, rtol=1e-12)

    if near is not None:
        start = np.searchsorted(scan, min(near, most))
        uphill = brackets[brackets >= start] if rising[start] else brackets[brackets < start][::-1]
        return root(uphill[0]) if len(uphill) else 0.0
    maxima = [0.0, *map(root, brackets)]
    fit = _regress(y, v, basis, np.array(maxima))
    deviance = fit.q - np.log(fit.weights).sum(axis=1)
    return maxima[np.argmin(deviance + restricted * np.linalg.slogdet(fit.gram)[1])]


def estimate_tau2(
    y: Floats, v: Floats, basis: Floats, estimator: options.Tau2, near: float | None = None
) -> float:
    df = len(y) - basis.shape[1]
    if df == 0:
        return 0.0
    if estimator == "dl":
        fit = _regress(y, v, basis, 0)
        return max(float((fit.q[0] - df) / fit.trace[0]), 0.0)
    if estimator == "pm":
        return _solve_q(y, v, basis, df)
    return _maximise(y, v, basis, estimator == "reml", near)


def q_profile(y: Floats, v: Floats, basis: Floats, level: float) -> tuple[float, float]:
    df, tail = len(y) - basis.shape[1], (1 - level) / 2
    return _solve_q(y, v, basis, chdtri(df, tail)), _solve_q(y, v, basis, chdtri(df, 1 - tail))


def i_squared(tau2: float | None, q: float, v: Floats, basis: Floats) -> float:
    """A percentage: from τ² and the typical sampling variance, or from Q if there is no τ²."""
    df = len(v) - basis.shape[1]
    if tau2 is None:
        return 100 * (q - df) / q if q > df > 0 else 0.0
    if tau2 == 0:
        return 0.0
    trace = float(_regress(0 * v, v, basis, 0).trace[0])
    return 100 * tau2 / (tau2 + df / trace)
