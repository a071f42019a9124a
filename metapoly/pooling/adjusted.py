"""Estimates adjusted for publication bias. See "Adjusted estimates" in docs/methods.md."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import log_ndtr

from metapoly.core.distributions import critical
from metapoly.core.normal import Floats, log_density
from metapoly.errors import refusal
from metapoly.notes import Note
from metapoly.pooling.cautions import low_df
from metapoly.pooling.engine import fit_model
from metapoly.pooling.method import Effects, Method
from metapoly.pooling.results import to_correlation
from metapoly.pooling.small_study import against
from metapoly.tabular import Tabular

_INTERCEPT = np.array([1.0, 0.0])
_SIGNIFICANT = critical(0.95)  # one-sided p = 0.025
# A result that is not significant is at most this much likelier to appear.
_MOST_ODDS = math.log(100)
_LEAST_ODDS = math.log(1e-6)
_STEP = 1e-5


@dataclass(frozen=True)
class Adjusted(Tabular):
    name: Literal["pet", "peese", "selection"]
    rho: float
    ci_low: float
    ci_high: float
    notes: tuple[Note, ...] = ()


def extrapolated(
    name: Literal["pet", "peese"], effects: Effects, method: Method, sizes: Floats
) -> Adjusted:
    """The effect in an infinitely large study, from a regression on 1/√n or on 1/n."""
    fit = fit_model(effects, method, against(sizes ** (-0.5 if name == "pet" else -1), "size"))
    found = fit.infer(_INTERCEPT)
    rho, low, high = (
        to_correlation(x, method.scale) for x in (found.estimate, found.low, found.high)
    )
    return Adjusted(name, rho, low, high, (*fit.notes, *low_df(fit.ci, found.df, "its intercept")))


def _deviance(parameters: Floats, y: Floats, v: Floats) -> tuple[float, Floats]:
    """Minus the log-likelihood of μ, τ² and log δ, with its gradient.

    A result that is not significant appears δ times as often as one that is.
    """
    mean, tau2, log_odds = parameters
    total = v + tau2
    residual, cut = (y - mean) / total**0.5, (_SIGNIFICANT * v**0.5 - mean) / total**0.5
    below = log_odds + log_ndtr(cut)
    appears = np.logaddexp(below, log_ndtr(-cut))
    on_cut = math.expm1(log_odds) * np.exp(log_density(cut) - appears)
    hidden = np.count_nonzero(y <= _SIGNIFICANT * v**0.5)
    value = (residual**2 / 2 + np.log(total) / 2 + appears).sum() - hidden * log_odds
    gradient = [
        -((residual + on_cut) / total**0.5).sum(),
        ((1 - residual**2 - on_cut * cut) / (2 * total)).sum(),
        np.exp(below - appears).sum() - hidden,
    ]
    return float(value), np.array(gradient)


def _limit(best: Floats, step: float, cutoff: float, y: Floats, v: Floats, bounds: Any) -> float:
    """The mean, on the side of `step`, at which the profile likelihood has fallen by `cutoff`."""
    target = _deviance(best, y, v)[0] + cutoff

    def excess(mean: float) -> float:
        def at_mean(others: Floats) -> tuple[float, Floats]:
            value, gradient = _deviance(np.append(mean, others), y, v)
            return value, gradient[1:]

        starts = best[1:], [best[1] + (mean - best[0]) ** 2 * (bounds[0][1] is None), best[2]]
        return (
            min(minimize(at_mean, x, (), "L-BFGS-B", True, bounds=bounds).fun for x in starts)
            - target
        )

    inner = best[0]
    for outer in best[0] + step * 2.0 ** np.arange(1, 12):
        if excess(outer) > 0:
            return brentq(excess, inner, outer, xtol=1e-4 * abs(step))
        inner = outer
    return math.copysign(math.inf, step)


def selection_model(effects: Effects, method: Method, sign: float) -> Adjusted:
    """Vevea and Hedges's one-step model. Significance in the direction `sign` is favoured."""
    unit = float(np.median(effects.v)) ** 0.5
    y, v = sign * effects.y / unit, effects.v / unit**2
    side = "positive" if sign > 0 else "negative"
    significant = int(np.count_nonzero(y > _SIGNIFICANT * v**0.5))
    if significant in (0, len(y)):
        which = "Every" if significant else "No"
        message = f"{which} study is significantly {side}, so selection cannot be estimated."
        raise refusal(message, "Leave it out.")
    if len(y) < 3 + method.random:
        raise refusal("There are too few studies for its three parameters.", "Leave it out.")

    spread, centre = float(y.var()) * method.random, float(np.average(y, weights=1 / (v + y.var())))
    bounds = [(None, None), (0, None if method.random else 0), (_LEAST_ODDS, _MOST_ODDS)]
    fits = [
        minimize(
            _deviance,
            start,
            (y, v),
            "L-BFGS-B",
            True,
            bounds=bounds,
            options={"ftol": 1e-15, "gtol": 1e-9},
        )
        for start in ([centre, spread, 0], [centre, 0, 0], [centre / 2, spread / 2, -1.5])
    ]
    best = min(fits, key=lambda fit: fit.fun).x
    free = np.array([True, best[1] > 10 * _STEP, True])  # τ² at zero is held there
    steps = _STEP * np.eye(3)[free]
    information = np.array(
        [_deviance(best + x, y, v)[1] - _deviance(best - x, y, v)[1] for x in steps]
    )
    information = information[:, free] / (2 * _STEP)
    if not _LEAST_ODDS < best[2] < _MOST_ODDS or np.linalg.eigvalsh(information)[0] <= 0:
        raise refusal("Its likelihood has no clear maximum for these studies.", "Leave it out.")

    se = math.sqrt(np.linalg.inv(information)[0, 0])
    limits = [best[0] + side * critical(method.level) * se for side in (-1, 1)]
    if method.is_automatic:
        cutoff = critical(method.level, max(len(y) - 3, 1) if method.random else None) ** 2 / 2
        limits = [_limit(best, side * se, cutoff, y, v, bounds[1:]) for side in (-1, 1)]
    message = (
        f"{significant} of the {len(y)} studies {'is' if significant == 1 else 'are'} "
        f"significantly {side}. Other results are "
        f"estimated to be {math.exp(best[2]):.2g} times as likely to be published."
    )
    if min(significant, len(y) - significant) < 3:
        message += " That rests on very few studies."
    rho, *ends = (to_correlation(sign * unit * x, method.scale) for x in (best[0], *limits))
    return Adjusted("selection", rho, min(ends), max(ends), (Note("selection", message),))
