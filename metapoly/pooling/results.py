"""What pooling returns. Field names are the keys of the JSON output."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metapoly import options
from metapoly.tabular import Tabular


@dataclass(frozen=True)
class Pooled(Tabular):
    """A pooled result. `rho` and the limits are correlations; `estimate` and `se` are on `scale`.

    `ci` names the kind of interval that was used, and `df` its degrees of freedom, if it has any.
    """

    model: options.Model
    k: int
    rho: float
    ci_low: float
    ci_high: float
    pi_low: float | None
    pi_high: float | None
    p: float
    scale: options.Scale
    estimate: float
    se: float
    ci: options.Interval
    df: float | None
    clusters: int | None = None


@dataclass(frozen=True)
class Heterogeneity(Tabular):
    """`tau2` is on the pooling scale, and `i2` is a percentage.

    With clusters, `tau2` is the sum of `tau2_between` and `tau2_within`, and has no interval.
    """

    tau2: float
    tau2_ci_low: float | None
    tau2_ci_high: float | None
    i2: float
    q: float
    q_df: int
    q_p: float
    tau2_between: float | None = None
    tau2_within: float | None = None


@dataclass(frozen=True)
class JointTest(Tabular):
    """A chi-squared statistic on `df`; or, if there is a `df_denominator`, an F statistic."""

    statistic: float
    df: int
    df_denominator: float | None
    p: float


class Inference(NamedTuple):
    """One coefficient or contrast, on the pooling scale."""

    estimate: float
    se: float
    df: float | None
    low: float
    high: float
    p: float


def to_correlation(value: float, scale: options.Scale) -> float:
    return float(np.tanh(value)) if scale == "z" else min(max(float(value), -1.0), 1.0)
