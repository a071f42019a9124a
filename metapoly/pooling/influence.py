"""How much one study, or one cluster, moves the pooled result."""

import math
from dataclasses import dataclass

from metapoly.core.distributions import chi_squared_p
from metapoly.core.normal import Flags
from metapoly.pooling.method import MEAN
from metapoly.pooling.model import Fit


@dataclass(frozen=True)
class Influence:
    """Deletion diagnostics. `residual`, `dffits` and `dfbetas` are for single studies only.

    `influential` follows metafor's rules of thumb: |dffits| > 3/√(k - 1), Cook's distance above
    the median of χ² on 1 df, a hat value above 3/k, or |dfbetas| > 1.
    """

    label: str
    residual: float | None
    dffits: float | None
    dfbetas: float | None
    cooks_distance: float
    covariance_ratio: float
    hat: float
    influential: bool


def influence(label: str, whole: Fit, rest: Fit, omitted: Flags) -> Influence:
    y, v, clusters, _ = whole.effects
    before, after = whole.wald_mean, rest.wald_mean
    shift = before.estimate - after.estimate
    hat = float(whole.weights[omitted].sum() / whole.weights.sum())
    units = whole.units
    variances = before.se**2, after.se**2
    residual = dffits = dfbetas = None
    if clusters is None:
        inflation = after.se**2 / rest.model_variance(MEAN)
        own = inflation * (v[omitted].item() + rest.tau2)
        residual = (y[omitted].item() - after.estimate) / math.sqrt(own + after.se**2)
        dffits = shift / math.sqrt(hat * own)
        dfbetas = shift / math.sqrt(inflation / (1 / (v + rest.tau2)).sum())
    else:
        variances = whole.model_variance(MEAN), rest.model_variance(MEAN)
    cook = shift**2 / variances[0]
    influential = (
        abs(dffits or 0) > 3 / math.sqrt(units - 1)
        or chi_squared_p(cook, 1) < 0.5
        or hat > 3 / units
        or abs(dfbetas or 0) > 1
    )
    ratio = variances[1] / variances[0]
    return Influence(label, residual, dffits, dfbetas, cook, ratio, hat, influential)
