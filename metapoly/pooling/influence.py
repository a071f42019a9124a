"""How much one study, or one cluster, moves the pooled result."""

import math
from dataclasses import dataclass

import numpy as np

from metapoly.core.distributions import chi_squared_p
from metapoly.core.normal import Flags
from metapoly.pooling.method import MEAN
from metapoly.pooling.model import Fit
from metapoly.pooling.three_level import Clusters, Precision
from metapoly.tabular import Tabular


@dataclass(frozen=True)
class Influence(Tabular):
    """Deletion diagnostics.

    `influential` follows metafor's rules of thumb: |dffits| > 3/√(k - 1), Cook's distance above
    the median of χ² on 1 df, a hat value above 3/k, or |dfbetas| > 1.
    """

    label: str
    residual: float
    dffits: float
    dfbetas: float
    cooks_distance: float
    covariance_ratio: float
    hat: float
    influential: bool


def influence(label: str, whole: Fit, rest: Fit, omitted: Flags) -> Influence:
    """A cluster is taken as one study: its effects' weighted mean, with that mean's variance."""
    y, v, clusters, _ = whole.effects
    before, after = whole.wald_mean, rest.wald_mean
    shift = before.estimate - after.estimate
    hat = float(whole.weights[omitted].sum() / whole.weights.sum())
    units, variances = whole.units, (before.se**2, after.se**2)
    if clusters is None:
        weights, inflation = 1 / (v + rest.tau2), after.se**2 / rest.model_variance(MEAN)
    else:
        precision = Precision(v, Clusters(clusters), whole.method.cluster_r, *rest.components)
        weights, inflation = precision.times(np.ones((len(y), 1)))[:, 0], 1.0
        variances = whole.model_variance(MEAN), rest.model_variance(MEAN)
    own = inflation / float(weights[omitted].sum())
    mean = float(np.average(y[omitted], weights=weights[omitted]))
    residual = (mean - after.estimate) / math.sqrt(own + variances[1])
    dffits = shift / math.sqrt(hat * own)
    dfbetas = shift / math.sqrt(inflation / weights.sum())
    cook = shift**2 / variances[0]
    influential = (
        abs(dffits) > 3 / math.sqrt(units - 1)
        or chi_squared_p(cook, 1) < 0.5
        or hat > 3 / units
        or abs(dfbetas) > 1
    )
    ratio = variances[1] / variances[0]
    return Influence(label, residual, dffits, dfbetas, cook, ratio, hat, influential)
