"""One-stage pooling: the studies' own likelihoods, multiplied, with profile intervals."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, stdtrit

from metapoly.core.curves import Curves
from metapoly.core.distributions import chi_squared_p, critical, two_sided
from metapoly.core.normal import Floats
from metapoly.errors import refusal
from metapoly.inputs.settings import Settings
from metapoly.pooling.cautions import few_studies
from metapoly.pooling.profile import MU, TAU, Likelihood, Summit
from metapoly.pooling.results import Heterogeneity, Pool, Pooled
from metapoly.pooling.variance import i_squared

_LARGEST_QUANTILE = 20.0  # p is reported as no less than 6e-89


def pool_one_stage(curves: Curves, settings: Settings) -> Pool:
    k = len(curves.se)
    random = settings.model == "random" and k > 1
    _require_maximum(curves, random)
    likelihood = Likelihood(curves, random)
    mu, tau = map(float, likelihood.best.point[:, 0])
    weights = np.maximum(likelihood.best.information[0], 1e-12)
    se = 1 / math.sqrt(weights.sum())
    quantile = critical(settings.level)
    searches = [(MU, side, se * quantile) for side in (-1, 1)]
    if random:
        searches.append((TAU, 1, se * quantile))
        if 2 * (likelihood.best.value - likelihood.fixed.value) > quantile**2:
            searches.append((TAU, -1, min(tau / 2, se)))
    held, sides, guesses = map(np.array, zip(*searches, strict=True))
    limits = likelihood.limits(
        held,
        sides,
        guesses,
        lambda summit: np.where(held == MU, _cutoff(summit, quantile), quantile**2),
    )
    low, high, tau_high, tau_low = map(float, [*limits, 0, 0][:4])

    # Maximum likelihood leaves τ² short by about the variance of μ, so that is counted twice. For
    # equally precise studies this is the exact interval of a new normal observation.
    variance = tau**2 + 2 * se**2 * k / max(k - 1, 1)
    spread = critical(settings.level, k - 1) * math.sqrt(variance) if random else 0
    pooled = Pooled(
        model=settings.model,
        k=k,
        rho=math.tanh(mu),
        ci_low=math.tanh(low),
        ci_high=math.tanh(high),
        # The profile interval can be lopsided, and a prediction is never the surer of the two.
        pi_low=math.tanh(min(mu - spread, low)) if random else None,
        pi_high=math.tanh(max(mu + spread, high)) if random else None,
        p=_p_value(likelihood),
        scale="z",
        estimate=mu,
        se=se,
        ci="profile",
        df=None,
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


def _cutoff(summit: Summit, quantile: float) -> Floats:
    """The deviance at which a value of μ is rejected, corrected for few studies.

    If all the variance lay between m equally precise studies, Student's t would be exact. If none
    did, the normal `quantile` would be. The two are mixed by the share that does, under that μ.
    """
    weights = np.maximum(summit.information, 1e-12)
    total, squares, cubes = ((weights**power).sum(axis=1) for power in (1, 2, 3))
    share = np.minimum(summit.point[TAU] ** 2 * squares / total, 1)
    m = np.maximum(total * squares / cubes, 2)
    exact = m * np.log1p(stdtrit(m - 1, ndtr(-quantile)) ** 2 / (m - 1))
    return (1 - share) * quantile**2 + share * exact


def _p_value(likelihood: Likelihood) -> float:
    """The level at which the interval just reaches zero."""
    null = likelihood.profile(np.zeros((2, 1)), np.array([MU]))
    deviance = max(2 * float((likelihood.best.value - null.value)[0]), 0)

    def excess(quantile: float) -> float:
        return float(_cutoff(null, quantile)[0]) - deviance

    if excess(_LARGEST_QUANTILE) <= 0:
        return two_sided(_LARGEST_QUANTILE)
    return two_sided(brentq(excess, 0, _LARGEST_QUANTILE)) if excess(0) < 0 else 1.0
