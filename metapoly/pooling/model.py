"""The linear model behind every result: a pool is a regression on a constant.

It takes estimates and variances, whether they are the studies' own or working ones, and the
variance components. See "The model" and "Intervals and tests" in docs/methods.md.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import chdtri, fdtrc

from metapoly import options
from metapoly.core.distributions import chi_squared_p, critical, two_sided
from metapoly.core.normal import TINY, Floats
from metapoly.notes import Note
from metapoly.pooling import robust
from metapoly.pooling.method import MEAN, Components, Effects, Method
from metapoly.pooling.profile import Profile
from metapoly.pooling.reference import Reference
from metapoly.pooling.results import Inference, JointTest
from metapoly.pooling.three_level import Clusters, Precision

NO_SPREAD = 1e-10  # of the estimates' scatter, as a share of what the model expects


@dataclass(frozen=True)
class Fit:
    """Coefficients and covariances are those of `basis`; `to_terms` maps them to the design's.

    `covariance` and `residual_df` or `sandwich` give Wald-type inference. That is what is reported,
    unless `ci` is profile or reference.
    """

    effects: Effects
    method: Method
    basis: Floats
    to_terms: Floats
    components: Components
    coefficients: Floats
    model_covariance: Floats  # before any Hartung-Knapp or robust adjustment
    weights: Floats
    clusters: int | None
    covariance: Floats
    ci: options.Interval
    residual_df: int | None
    sandwich: robust.Sandwich | None
    notes: tuple[Note, ...]
    profile: Profile | None = None

    @property
    def tau2(self) -> float:
        return self.components.total

    @property
    def units(self) -> int:
        """How many independent things there are: clusters, or studies."""
        return self.clusters or len(self.basis)

    @cached_property
    def reference(self) -> Reference:
        within, r = self.components.within, self.method.cluster_r
        return Reference(self.effects, self.basis, self.coefficients, within, r)

    def model_variance(self, contrast: Floats) -> float:
        row = contrast @ self.to_terms
        return float(row @ self.model_covariance @ row)

    def wald(self, contrast: Floats) -> Inference:
        row = contrast @ self.to_terms
        estimate = float(row @ self.coefficients)
        se = math.sqrt(max(float(row @ self.covariance @ row), TINY))
        df = self.sandwich.df(row[None]) if self.sandwich else self.residual_df
        margin = critical(self.method.level, df) * se
        p = two_sided(estimate / se, df)
        return Inference(estimate, se, df, estimate - margin, estimate + margin, p)

    @cached_property
    def wald_mean(self) -> Inference:
        return self.wald(MEAN)

    def infer(self, contrast: Floats) -> Inference:
        if self.ci == "reference":
            row = contrast @ self.to_terms
            return self.reference.infer(row, float(row @ self.coefficients), self.method.level)
        if self.profile:
            return self.profile.mean
        return self.wald_mean if contrast is MEAN else self.wald(contrast)

    def test(self, contrasts: Floats) -> JointTest | None:
        """That all the contrasts are zero. None if there are too few clusters to say."""
        rows = np.linalg.qr((contrasts @ self.to_terms).T)[0].T
        values, size = rows @ self.coefficients, len(rows)
        if self.ci == "reference":  # its statistic is the χ² that has the same p value
            p = self.reference.p_value(rows)
            return JointTest(float(chdtri(size, np.clip(p, TINY, 1))), size, None, p)
        if self.sandwich:
            return self.sandwich.test(rows, values)
        if 1 < (self.clusters or 0) <= self.basis.shape[1]:
            return None  # the terms could be nothing but the differences between the clusters
        wald = float(values @ np.linalg.pinv(rows @ self.covariance @ rows.T) @ values)
        if (df := self.residual_df) is None:
            return JointTest(wald, size, None, chi_squared_p(wald, size))
        return JointTest(wald / size, size, df, float(fdtrc(size, df, wald / size)))


def least_squares(y: Floats, basis: Floats, weights: Floats | float = 1.0) -> Any:
    from statsmodels.regression.linear_model import WLS  # slow to import

    # With as many terms as studies it also works out a residual variance of 0/0, which is unused.
    with np.errstate(divide="ignore", invalid="ignore"):
        return WLS(y, basis, weights, hasconst=False).fit(cov_type="fixed scale")


def fit_linear(
    effects: Effects, method: Method, basis: Floats, triangle: Floats, components: Components
) -> Fit:
    """`basis` and `triangle` are the QR factors of the design."""
    y, v, terms = effects.y, effects.v, basis.shape[1]
    blocks, units = [], None
    labels = (
        np.arange(len(y)) if effects.clusters is None and method.ci == "cr2" else effects.clusters
    )
    if labels is None:
        weights = 1 / (v + components.total)
        result = least_squares(y, basis, weights)
    else:
        clusters = Clusters(labels)
        blocks, units = robust.factorise(v, clusters, method.cluster_r, *components), len(clusters)
        white = robust.whiten(blocks, np.column_stack([y, basis]))
        result = least_squares(white[:, 0], white[:, 1:])
        precision = Precision(v, clusters, method.cluster_r, *components)
        weights = precision.times(np.ones((len(y), 1)))[:, 0]

    covariance = model_covariance = result.cov_params()
    df, sandwich, notes = len(y) - terms, None, []
    ci = method.ci if df else "wald"
    if ci in ("profile", "reference"):  # the engine adds these, wherever they exist
        ci = method.usual_interval
    if ci == "cr2":
        sandwich = robust.Sandwich(blocks, result.model.wexog, result.wresid)
        spread = np.linalg.eigvals(np.linalg.solve(covariance, sandwich.covariance)).real.max()
        if sandwich.estimable and spread > NO_SPREAD:
            covariance = sandwich.covariance
        else:
            notes.append(_NOT_ROBUST if not sandwich.estimable else _IDENTICAL)
            sandwich, ci = None, "hksj-floor"
    if ci in ("hksj", "hksj-floor"):
        inflation = float(result.ssr) / df
        if ci == "hksj" and inflation < NO_SPREAD:
            notes.append(_IDENTICAL)
            ci = "hksj-floor"
        covariance = covariance * (inflation if ci == "hksj" else max(inflation, 1))
        if units and units > terms:
            df = units - terms
    return Fit(
        effects=effects,
        method=method,
        basis=basis,
        to_terms=np.linalg.inv(triangle),
        components=components,
        coefficients=result.params,
        model_covariance=model_covariance,
        weights=weights,
        clusters=units,
        covariance=covariance,
        ci=ci,
        residual_df=None if ci == "wald" else df,
        sandwich=sandwich,
        notes=tuple(notes),
    )


_IDENTICAL = Note(
    "identical_studies",
    "The estimates agree exactly, so an interval based on their scatter would have no width. The "
    "floored Hartung-Knapp interval is given instead.",
)
_NOT_ROBUST = Note(
    "not_robust",
    "An estimate here rests on a single study or cluster, so cluster-robust standard errors "
    "cannot be "
    "worked out. Floored Hartung-Knapp intervals from the model are given instead; they may be "
    "too narrow.",
)
