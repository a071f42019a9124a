"""Inference that integrates over τ. See "When τ is barely known" in docs/methods.md.

The coefficients have a flat prior, and τ the reference prior of Bodnar et al. (2017). Given τ the
coefficients are normal, so their posterior is a mixture of normals over a grid of τ. With clusters,
τ is the SD between them, and the variance within them stays at its estimate.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, ndtr

from metapoly.core.distributions import critical
from metapoly.core.normal import Floats
from metapoly.pooling.method import Effects
from metapoly.pooling.results import Inference
from metapoly.pooling.three_level import Clusters, Precision

_COARSE, _FINE = 50, 70  # points in log τ: to find the posterior, then to integrate over it
_LEAST_TAU, _MOST_TAU = 1e-3, 1e5  # times the smallest SE, and times the estimates' own scale
_NEGLIGIBLE = 14.0  # this far below its mode, the log posterior adds nothing


class Reference:
    """`fitted` are any coefficients near the data's. There must be more units than terms."""

    def __init__(
        self, effects: Effects, basis: Floats, fitted: Floats, within: float, cluster_r: float
    ) -> None:
        # Each unit (a study or a cluster) is reduced to its weighted mean row, with variance v.
        # What varies within clusters has sums of squares that do not depend on τ.
        rows, v = np.column_stack([basis, effects.y - basis @ fitted]), effects.v
        self._inner = np.zeros((rows.shape[1],) * 2)
        if effects.clusters is not None:
            clusters = Clusters(effects.clusters)
            precision = Precision(v, clusters, cluster_r, 0, within)
            weights = precision.times(np.ones((len(v), 1)))
            v = 1 / clusters.sums(weights)[:, 0]
            means = clusters.sums(weights * rows) * v[:, None]
            centred = rows - means[clusters.index]
            self._inner, rows = centred.T @ precision.times(centred), means
        self._rows, self._v, self._within = rows, v, within

        scale = np.sqrt(np.median(v) + (rows[:, -1] ** 2).mean())
        coarse = np.geomspace(_LEAST_TAU * np.sqrt(v.min()), _MOST_TAU * scale, _COARSE)
        log_density = self._given(coarse**2)[0]
        kept = np.flatnonzero(log_density > log_density.max() - _NEGLIGIBLE)
        low, high = coarse[np.clip([kept[0] - 1, kept[-1] + 1], 0, _COARSE - 1)]
        self._tau2 = np.geomspace(low, high, _FINE) ** 2
        log_density, shift, self._covariances = self._given(self._tau2)
        self._coefficients = fitted + shift
        self._mass = np.exp(log_density - log_density.max())
        self._mass /= self._mass.sum()

    def _given(self, tau2: Floats) -> tuple[Floats, Floats, Floats]:
        """At each τ²: the log posterior density of log τ, the coefficients and their covariance."""
        w = 1 / (self._v + tau2[:, None])
        squares = self._inner + np.array([(self._rows.T * each) @ self._rows for each in w])
        gram, moment = squares[:, :-1, :-1], squares[:, :-1, -1]
        covariances = np.linalg.inv(gram)
        coefficients = np.einsum("tij,tj->ti", covariances, moment)
        q = squares[:, -1, -1] - (moment * coefficients).sum(axis=1)
        restricted = (np.log(w).sum(axis=1) - np.linalg.slogdet(gram)[1] - q) / 2
        log_prior = np.log(tau2) + np.log((w * w).sum(axis=1)) / 2  # τ √Σw², times τ for the log
        return restricted + log_prior, coefficients, covariances

    def _limits(self, row: Floats, level: float, added: Floats | float) -> tuple[float, float]:
        means, sds = self._coefficients @ row, np.sqrt(row @ self._covariances @ row + added)
        reach = 10 * sds

        def quantile(share: float) -> float:
            return brentq(
                lambda x: self._mass @ ndtr((x - means) / sds) - share,
                (means - reach).min(),
                (means + reach).max(),
                xtol=1e-9 * sds.min(),
                maxiter=500,
            )

        return quantile((1 - level) / 2), quantile((1 + level) / 2)

    def infer(self, row: Floats, estimate: float, level: float) -> Inference:
        """The SE is the one that would give a normal interval of the same width."""
        low, high = self._limits(row, level, 0.0)
        low, high = min(low, estimate), max(high, estimate)
        ratios = self._coefficients @ row / np.sqrt(row @ self._covariances @ row)
        p = 2 * float(min(self._mass @ ndtr(ratios), self._mass @ ndtr(-ratios)))
        return Inference(estimate, (high - low) / (2 * critical(level)), None, low, high, p)

    def predict(self, row: Floats, level: float) -> tuple[float, float]:
        """The interval for the true effect of a new study."""
        return self._limits(row, level, self._tau2 + self._within)

    def p_value(self, rows: Floats) -> float:
        """That several contrasts are all zero: Wald's p value at each τ, averaged."""
        if len(rows) == 1:
            return self.infer(rows[0], 0.0, 0.95).p
        values = (self._coefficients @ rows.T)[..., None]
        wald = values.mT @ np.linalg.solve(rows @ self._covariances @ rows.T, values)
        return float(self._mass @ chdtrc(len(rows), wald[:, 0, 0]))
