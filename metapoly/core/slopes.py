"""ρ from an odds, risk or hazard ratio per SD of the exposure. See "Ratios" in docs/methods.md.

Each ρ gives each value of the exposure X a risk. The logistic, Poisson or proportional hazards
regression on X that fits those risks has a slope m(ρ), and the estimate solves m(ρ) = b.
"""

import numpy as np
from scipy.special import expit, ndtr, ndtri

from metapoly.core.normal import Floats, Integers, density
from metapoly.core.ratios import HAZARD, ODDS, RatioFit, link

_X = np.linspace(-8, 8, 401)
_DESIGN = np.column_stack([np.ones_like(_X), _X])
_LONGEST_STEP, _BOUND, _TOLERANCE, _MOST_STEPS, _NUDGE = 0.3, 2.0, 1e-8, 100, 1e-5


def log_ratio_per_sd(rho: Floats, risk: Floats, measure: Integers, case_share: Floats) -> Floats:
    """Return the slope that a regression on X would find in a very large sample.

    Where that sample's `case_share` is not the `risk`, controls were sampled at another rate.
    """
    truth = ndtr((rho[:, None] * _X + ndtri(risk)[:, None]) / np.sqrt(1 - rho[:, None] ** 2))
    truth = truth.clip(1e-300, 1 - 1e-12)
    cases = density(_X) * truth * (case_share / risk)[:, None]
    people = cases + density(_X) * (1 - truth) * ((1 - case_share) / (1 - risk))[:, None]
    # With a steady hazard, this is the share of the follow-up that is spent at risk.
    people = people * np.where(measure[:, None] == HAZARD, truth / -np.log1p(-truth), 1)
    is_odds = measure[:, None] == ODDS
    coefficients = np.column_stack([link(case_share[:, None], measure)[0], np.zeros(len(rho))])
    for _ in range(_MOST_STEPS):
        linear = coefficients @ _DESIGN.T
        fitted = np.where(is_odds, expit(linear), np.exp(linear.clip(max=100)))
        weights = people * fitted * (1 - fitted * is_odds)
        information = (_DESIGN.T * weights[:, None]) @ _DESIGN
        score = (cases - people * fitted) @ _DESIGN
        step = np.linalg.solve(information, score[..., None])[..., 0]
        coefficients += step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        if np.abs(step).max() < 1e-11:
            break
    return coefficients[:, 1]


def fit_slopes(
    log_ratio: Floats, se: Floats, risk: Floats, measure: Integers, case_share: Floats
) -> RatioFit:
    """Return each study's z and its SE, by Newton's method and the delta method."""
    z, iterations = np.zeros(len(se)), np.zeros(len(se), dtype=int)
    for _ in range(_MOST_STEPS):
        with np.errstate(under="ignore"):
            fitted, nudged = (
                log_ratio_per_sd(np.tanh(x), risk, measure, case_share) for x in (z, z + _NUDGE)
            )
        rate = np.maximum((nudged - fitted) / _NUDGE, 1e-12)
        step = (z + ((log_ratio - fitted) / rate).clip(-_LONGEST_STEP, _LONGEST_STEP)).clip(
            -_BOUND, _BOUND
        ) - z
        if not (moving := np.abs(step) > _TOLERANCE).any():
            break
        z, iterations = z + step * moving, iterations + moving
    converged, none = ~moving & (np.abs(z) < _BOUND), np.zeros(len(z), dtype=int)
    return RatioFit(z, se / rate, 0.0 * none, (log_ratio / se) ** 2, none, iterations, converged)
