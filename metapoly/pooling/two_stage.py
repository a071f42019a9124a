"""Two-stage pooling: a weighted mean of the studies' estimates."""

import math

import numpy as np

from metapoly.core.distributions import critical
from metapoly.inputs.settings import Settings
from metapoly.notes import Note
from metapoly.pooling.cautions import few_studies, low_df
from metapoly.pooling.model import Effects, Fit, fit_model
from metapoly.pooling.results import Pool, Pooled, to_correlation

MEAN = np.ones(1)  # the contrast that picks the constant


def pool_two_stage(effects: Effects, settings: Settings, tau2_interval: bool = True) -> Pool:
    return summarise(fit_model(effects, settings), tau2_interval)


def summarise(fit: Fit, tau2_interval: bool = True) -> Pool:
    settings, k = fit.settings, len(fit.basis)
    mean = fit.infer(MEAN)
    values = [mean.estimate, mean.low, mean.high]
    if settings.model == "random" and k > 1:
        spread = critical(settings.level, mean.df) * math.sqrt(fit.tau2 + mean.se**2)
        values += [mean.estimate - spread, mean.estimate + spread]
    rho, low, high, *prediction = (to_correlation(value, settings.scale) for value in values)
    pooled = Pooled(
        model=settings.model,
        k=k,
        rho=rho,
        ci_low=low,
        ci_high=high,
        pi_low=prediction[0] if prediction else None,
        pi_high=prediction[1] if prediction else None,
        p=mean.p,
        scale=settings.scale,
        estimate=mean.estimate,
        se=mean.se,
        ci=fit.ci,
        df=mean.df,
        clusters=fit.solved.clusters,
    )
    notes = (*fit.notes, *few_studies(pooled), *low_df(fit.ci, mean.df, "the pooled correlation"))
    if settings.scale == "r" and (beyond := [f"{x:.3f}" for x in values if abs(x) > 1]):
        message = (
            f"On the r scale the pooled result runs past ±1 (to {', '.join(beyond)}), and is cut "
            "off there. The z scale does not have this fault."
        )
        notes += (Note("interval_clipped", message),)
    weights = 100 * fit.solved.weights / fit.solved.weights.sum()
    if weights.min() < 0:
        message = (
            "Some weights are negative, because effects that are assumed to correlate (cluster_r) "
            "differ widely in precision. The result can then lie outside all the estimates. "
            "Compare it with cluster_r: 0."
        )
        notes += (Note("negative_weights", message),)
    return Pool(pooled, fit.heterogeneity(tau2_interval), weights, notes)
