"""What a latent correlation comes to as a standardised difference, and as ratios."""

import math

import numpy as np
from scipy.special import logit

from metapoly.core.normal import Floats
from metapoly.core.ratios import ODDS, band_risks
from metapoly.core.slopes import log_ratio_per_sd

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
    risks = np.full(len(rho), risk)
    return np.exp(log_ratio_per_sd(rho, risks, np.full(len(rho), ODDS), risks))
