"""The pooled correlation, with its intervals and cautions."""

import math
from typing import NamedTuple

from metapoly.core.distributions import critical
from metapoly.core.normal import Floats
from metapoly.notes import Note
from metapoly.pooling.cautions import few_studies, low_df
from metapoly.pooling.engine import fit_model
from metapoly.pooling.heterogeneity import heterogeneity
from metapoly.pooling.method import MEAN, Effects, Method
from metapoly.pooling.model import Fit
from metapoly.pooling.results import Heterogeneity, Inference, Pooled, to_correlation

_PARTS = ("estimate", *["confidence interval"] * 2, *["prediction interval"] * 2)


class Pool(NamedTuple):
    pooled: Pooled
    heterogeneity: Heterogeneity
    weights: Floats  # percentages
    notes: tuple[Note, ...]
    fit: Fit


def pool(effects: Effects, method: Method, in_full: bool = True) -> Pool:
    """Unless it is wanted `in_full`, the prediction interval and that of τ² are left out."""
    fit = fit_model(effects, method)
    mean = fit.infer(MEAN)
    values = [mean.estimate, mean.low, mean.high, *(prediction(fit, MEAN, mean) if in_full else ())]
    rho, low, high, *predicted = (to_correlation(value, method.scale) for value in values)
    pooled = Pooled(
        model=method.model,
        k=len(effects.y),
        rho=rho,
        ci_low=low,
        ci_high=high,
        pi_low=predicted[0] if predicted else None,
        pi_high=predicted[1] if predicted else None,
        p=mean.p,
        scale=method.scale,
        estimate=mean.estimate,
        se=mean.se,
        ci=fit.ci,
        df=mean.df,
        clusters=fit.clusters,
    )
    notes = (*fit.notes, *few_studies(pooled), *low_df(fit.ci, mean.df, "the pooled correlation"))
    named = zip(_PARTS, values, strict=False)
    if method.scale == "r" and (
        beyond := [*dict.fromkeys(x for x, value in named if abs(value) > 1)]
    ):
        message = (
            f"On the r scale, the {' and the '.join(beyond)} ran past ±1, and had to be cut off "
            "there."
        )
        notes += (Note("interval_clipped", message),)
    weights = 100 * fit.weights / fit.weights.sum()
    if weights.min() < 0:
        notes += (_NEGATIVE_WEIGHTS,)
    return Pool(pooled, heterogeneity(fit, in_full), weights, notes, fit)


def integrates_prediction(fit: Fit) -> bool:
    """Whether the prediction interval averages over τ, and does not take it as known."""
    one_stage = fit.effects.curves is not None and fit.units == len(fit.basis)
    enough = fit.units > fit.basis.shape[1]
    return enough and (one_stage or fit.ci == "reference" or fit.method.is_automatic)


def prediction(fit: Fit, contrast: Floats, mean: Inference) -> tuple[float, ...]:
    """The limits for a new study's true effect, where `mean` is that of the `contrast`."""
    if not fit.method.random or len(fit.basis) == 1:
        return ()
    if integrates_prediction(fit):
        low, high = fit.reference.predict(contrast @ fit.to_terms, fit.method.level)
        return min(low, mean.low), max(high, mean.high)
    margin = critical(fit.method.level, mean.df) * math.sqrt(fit.tau2 + mean.se**2)
    return mean.estimate - margin, mean.estimate + margin


_NEGATIVE_WEIGHTS = Note(
    "negative_weights",
    "Some weights are negative, because effects that are assumed to correlate differ "
    "widely in precision. The result can then lie outside all the estimates. Compare it with "
    "the result at a correlation of 0.",
)
