"""What a latent correlation comes to as a standardised difference, and as ratios."""

import math

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from metapoly.core.normal import Floats, density
from metapoly.core.ratios import band_risks

_THIRDS = np.array([[0, 1 / 3], [2 / 3, 1]])


def median_split_d(rho: Floats) -> Floats:
    """The difference between the halves of a median split, in their own SDs."""
    half_mean = rho * math.sqrt(2 / math.pi)
    return 2 * half_mean / np.sqrt(1 - half_mean**2)


def between_thirds(rho: Floats, risk: float) -> tuple[Floats, Floats]:
    """The odds ratio and the risk ratio of the top third against the bottom one."""
    bands = np.tile(_THIRDS, (len(rho), 1, 1))
    bottom, top = band_risks(bands, np.full(len(rho), risk), np.arctanh(rho))[0].T
    return np.exp(logit(top) - logit(bottom)), top / bottom


def odds_ratio_per_sd(rho: Floats, risk: float) -> Floats:
    """What a logistic regression of the outcome on X would find in the whole population."""
    x = np.linspace(-8, 8, 801)
    design, weights = np.column_stack([np.ones_like(x), x]), density(x)
    truth = ndtr((rho[:, None] * x + ndtri(risk)) / np.sqrt(1 - rho[:, None] ** 2))
    coefficients = np.tile([logit(risk), 0.0], (len(rho), 1))
    for _ in range(100):
        fitted = expit(coefficients @ design.T)
        information = design.T * (weights * fitted * (1 - fitted))[:, None] @ design
        step = np.linalg.solve(information, ((weights * (truth - fitted)) @ design)[..., None])[
            ..., 0
        ]
        coefficients += step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        if np.abs(step).max() < 1e-10:
            break
    return np.exp(coefficients[:, 1])
