"""The linear model behind every two-stage result: a pool is a regression on a constant."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import fdtrc

from metapoly import options
from metapoly.core.distributions import chi_squared_p, critical, two_sided
from metapoly.core.normal import Floats, Integers
from metapoly.errors import refusal
from metapoly.inputs.settings import Settings
from metapoly.notes import Note
from metapoly.pooling import robust, three_level, variance
from metapoly.pooling.results import Heterogeneity, JointTest

_NO_SPREAD = 1e-10


class Effects(NamedTuple):
    """Estimates on the pooling scale, their variances, and a number for each one's cluster."""

    y: Floats
    v: Floats
    clusters: Integers | None = None

    def select(self, chosen: Any) -> "Effects":
        clusters = None if self.clusters is None else self.clusters[chosen]
        return Effects(self.y[chosen], self.v[chosen], clusters)


class Inference(NamedTuple):
    estimate: float
    se: float
    df: float | None
    low: float
    high: float
    p: float


class _Solved(NamedTuple):
    result: Any  # statsmodels' fit
    between: float
    within: float
    q: float
    weights: Floats
    blocks: list[robust.Block] | None
    clusters: int | None


@dataclass(frozen=True)
class Fit:
    """Coefficients and covariances are those of `basis`; `to_terms` maps them to the design's."""

    effects: Effects
    settings: Settings
    basis: Floats
    to_terms: Floats
    solved: _Solved
    covariance: Floats
    ci: options.Interval
    residual_df: int | None
    sandwich: robust.Sandwich | None
    notes: tuple[Note, ...]

    @property
    def tau2(self) -> float:
        return self.solved.between + self.solved.within

    def model_variance(self, contrast: Floats) -> float:
        """The variance if the model is right, before any Hartung-Knapp or robust adjustment."""
        row = contrast @ self.to_terms
        return float(row @ self.solved.result.cov_params() @ row)

    def infer(self, contrast: Floats) -> Inference:
        row = contrast @ self.to_terms
        estimate = float(row @ self.solved.result.params)
        se = math.sqrt(max(float(row @ self.covariance @ row), 1e-300))
        df = self.sandwich.df(row[None]) if self.sandwich else self.residual_df
        margin = critical(self.settings.level, df) * se
        p = two_sided(estimate / se, df)
        return Inference(estimate, se, df, estimate - margin, estimate + margin, p)

    def test(self, contrasts: Floats) -> JointTest | None:
        """That all the contrasts are zero. None if there are too few clusters to say."""
        rows = np.linalg.qr((contrasts @ self.to_terms).T)[0].T
        values, size = rows @ self.solved.result.params, len(rows)
        wald = float(values @ np.linalg.pinv(rows @ self.covariance @ rows.T) @ values)
        if self.sandwich:
            eta = self.sandwich.df(rows)
            df = eta - size + 1
            statistic = wald / size * df / eta
        elif 1 < (self.solved.clusters or 0) <= self.basis.shape[1]:
            return None  # the terms could be nothing but the differences between the clusters
        elif self.residual_df is None:
            return JointTest(wald, size, None, chi_squared_p(wald, size))
        else:
            df, statistic = self.residual_df, wald / size
        return JointTest(statistic, size, df, float(fdtrc(size, df, statistic))) if df > 0 else None

    def heterogeneity(self, with_interval: bool = True) -> Heterogeneity:
        y, v, _ = self.effects
        independent = self.solved.clusters in (None, len(y))
        df, q = len(y) - self.basis.shape[1], self.solved.q
        random = self.settings.model == "random"
        low = high = None
        if random and df and independent and with_interval:
            low, high = variance.q_profile(y, v, self.basis, self.settings.level)
        three_levels = random and not independent
        return Heterogeneity(
            tau2=self.tau2,
            tau2_ci_low=low,
            tau2_ci_high=high,
            i2=variance.i_squared(self.tau2 if random else None, q, v, self.basis),
            q=q if df else 0.0,
            q_df=df,
            q_p=chi_squared_p(q, df),
            tau2_between=self.solved.between if three_levels else None,
            tau2_within=self.solved.within if three_levels else None,
        )


def fit_model(effects: Effects, settings: Settings, design: Floats | None = None) -> Fit:
    """`design` has full rank and a constant first column. `settings.ci` is already resolved."""
    design = np.ones((len(effects.y), 1)) if design is None else design
    if design.shape[1] > 1 and effects.v.min() < 1e-14 * effects.v.max():
        message = "The studies' standard errors are too unequal for a regression to be worked out."
        raise refusal(
            message, "Check the smallest one, and use scale: z if a correlation is near ±1."
        )
    basis, triangle = np.linalg.qr(design)
    solve = _solve_independent if effects.clusters is None else _solve_clustered
    solved = solve(effects, settings, basis)
    result, terms = solved.result, basis.shape[1]
    covariance, df = result.cov_params(), len(basis) - terms
    ci = settings.ci if df else "wald"
    sandwich, notes = None, []

    if ci == "cr2":
        assert solved.blocks and solved.clusters
        sandwich = robust.Sandwich(solved.blocks, result.model.wexog, result.wresid)
        flat = np.linalg.eigvals(np.linalg.solve(covariance, sandwich.covariance)).real.max()
        if sandwich.estimable and flat > _NO_SPREAD:
            covariance = sandwich.covariance
        else:
            notes.append(_NOT_ROBUST if not sandwich.estimable else _IDENTICAL)
            sandwich, ci = None, "hksj-floor"
    if ci in ("hksj", "hksj-floor"):
        inflation = float(result.ssr) / df
        if ci == "hksj" and inflation < _NO_SPREAD:
            notes.append(_IDENTICAL)
            ci = "hksj-floor"
        covariance = covariance * (inflation if ci == "hksj" else max(inflation, 1))
        if solved.clusters and solved.clusters > terms:
            df = solved.clusters - terms
    return Fit(
        effects,
        settings,
        basis,
        np.linalg.inv(triangle),
        solved,
        covariance,
        ci,
        None if ci == "wald" else df,
        sandwich,
        tuple(notes),
    )


def _least_squares(y: Floats, basis: Floats, weights: Floats | float = 1.0) -> Any:
    from statsmodels.regression.linear_model import WLS  # slow to import

    # With as many terms as studies it also works out a residual variance of 0/0, which is unused.
    with np.errstate(divide="ignore", invalid="ignore"):
        return WLS(y, basis, weights, hasconst=False).fit(cov_type="fixed scale")


def _solve_independent(effects: Effects, settings: Settings, basis: Floats) -> _Solved:
    y, v, _ = effects
    tau2 = variance.estimate_tau2(y, v, basis, settings.tau2) if settings.model == "random" else 0.0
    weights = 1 / (v + tau2)
    result = _least_squares(y, basis, weights)
    return _Solved(result, tau2, 0.0, variance.cochran_q(y, v, basis), weights, None, None)


def _solve_clustered(effects: Effects, settings: Settings, basis: Floats) -> _Solved:
    y, v, labels = effects
    assert labels is not None
    clusters, r = three_level.Clusters(labels), settings.cluster_r
    between = within = 0.0
    if settings.model == "random" and len(clusters) == len(y):
        between = variance.estimate_tau2(y, v, basis, settings.tau2)
    elif settings.model == "random":
        restricted = settings.tau2 == "reml"
        between, within = three_level.estimate_components(y, v, basis, clusters, r, restricted)
    blocks = robust.factorise(v, clusters, r, between, within)
    white = robust.whiten(blocks, np.column_stack([y, basis]))
    *_, q = three_level.deviance(y, basis, three_level.Precision(v, clusters, r, 0, 0), False)
    weights = three_level.Precision(v, clusters, r, between, within).times(np.ones((len(y), 1)))
    result = _least_squares(white[:, 0], white[:, 1:])
    return _Solved(result, between, within, q, weights[:, 0], blocks, len(clusters))


_IDENTICAL = Note(
    "identical_studies",
    "The estimates agree exactly, so an interval based on their scatter would have no width. The "
    "floored Hartung-Knapp interval is given instead.",
)
_NOT_ROBUST = Note(
    "not_robust",
    "An estimate here rests on a single cluster, so cluster-robust standard errors cannot be "
    "worked out. Floored Hartung-Knapp intervals from the model are given instead; they may be "
    "too narrow.",
)
