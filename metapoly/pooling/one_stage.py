"""One-stage pooling: the studies' own likelihoods, multiplied, with profile intervals."""

import math

import numpy as np

from metapoly.core.curves import Curves
from metapoly.core.distributions import chi_squared_p, critical, two_sided
from metapoly.core.normal import Floats
from metapoly.errors import refusal
from metapoly.inputs.settings import Settings
from metapoly.pooling.cautions import few_studies
from metapoly.pooling.profile import MU, TAU, Likelihood
from metapoly.pooling.results import Heterogeneity, Pool, Pooled
from metapoly.pooling.variance import i_squared


def pool_one_stage(curves: Curves, settings: Settings) -> Pool:
    k = len(curves.se)
    random = settings.model == "random" and k > 1
    _require_maximum(curves, random)
    likelihood = Likelihood(curves, random)
    mu, tau = map(float, likelihood.best.point[:, 0])
    weights = np.maximum(likelihood.best.information[0], 1e-12)
    se = 1 / math.sqrt(weights.sum())
    df = _effective_studies(weights) - 1 if random else None

    plain = critical(settings.level) ** 2
    corrected = plain if df is None else _deviance(critical(settings.level, df), df)
    searches = [(MU, side, corrected, se * math.sqrt(corrected)) for side in (-1, 1)]
    if random:
        searches.append((TAU, 1, plain, se * math.sqrt(plain)))
        if 2 * (likelihood.best.value - likelihood.fixed.value) > plain:
            searches.append((TAU, -1, plain, min(tau / 2, se)))
    limits = likelihood.limits(*map(np.array, zip(*searches, strict=True)))
    low, high, tau_high, tau_low = map(float, [*limits, 0, 0][:4])

    null = likelihood.profile(np.zeros((2, 1)), np.array([MU]))
    deviance = max(2 * float((likelihood.best.value - null.value)[0]), 0)
    spread = critical(settings.level, k - 1) * math.hypot(tau, se) if random else 0
    pooled = Pooled(
        model=settings.model,
        k=k,
        rho=math.tanh(mu),
        ci_low=math.tanh(low),
        ci_high=math.tanh(high),
        # The profile interval can be lopsided, and a prediction is never the surer of the two.
        pi_low=math.tanh(min(mu - spread, low)) if random else None,
        pi_high=math.tanh(max(mu + spread, high)) if random else None,
        p=two_sided(_statistic(deviance, df), df),
        scale="z",
        estimate=mu,
        se=se,
        ci="profile",
        df=df,
    )

    q = max(-2 * float(likelihood.fixed.value[0]), 0) if k > 1 else 0.0
    within = np.maximum(likelihood.fixed.information[0], 1e-12)
    heterogeneity = Heterogeneity(
        tau2=tau**2,
        tau2_ci_low=tau_low**2 if random else None,
        tau2_ci_high=tau_high**2 if random else None,
        i2=i_squared(tau**2 if random else None, q, 1 / within, np.full((k, 1), k**-0.5)),
        q=q,
        q_df=k - 1,
        q_p=chi_squared_p(q, k - 1),
    )
    return Pool(pooled, heterogeneity, 100 * weights / weights.sum(), few_studies(pooled))


def _require_maximum(curves: Curves, random: bool) -> None:
    if curves.rises_to.all() and (random or np.ptp(curves.rises_to) == 0):
        raise refusal(
            "Every study is perfectly monotone or at ±1, so the one-stage likelihood has no "
            "maximum.",
            "Use approach: two-stage, which adjusts such tables, and report that it did.",
        )


def _effective_studies(weights: Floats) -> float:
    """The number of equally precise studies that need the same small-sample correction."""
    share = weights / weights.sum()
    return max(float((share**2).sum() / (share**3).sum()), 2.0)


def _deviance(t: float, df: float) -> float:
    """For df + 1 equally precise studies, the likelihood-ratio statistic that goes with t."""
    return (df + 1) * math.log1p(t * t / df)


def _statistic(deviance: float, df: float | None) -> float:
    """The inverse of `_deviance`; with no df, the normal deviate."""
    return math.sqrt(deviance if df is None else df * math.expm1(min(deviance / (df + 1), 600)))
