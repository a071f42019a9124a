"""What is pooled, and how."""

from typing import Any, NamedTuple

import numpy as np

from metapoly import options
from metapoly.core.curves import Curves
from metapoly.core.normal import Floats, Integers

MEAN = np.ones(1)  # the contrast that picks the constant
NO_INFORMATION = 1e4  # a variance that gives a study no weight to speak of


class Effects(NamedTuple):
    """Estimates on the pooling scale, their variances, and a number for each one's cluster.

    Given `curves`, pooling is in one stage: it works from those, and not from `y` and `v`.
    """

    y: Floats
    v: Floats
    clusters: Integers | None = None
    curves: Curves | None = None

    def select(self, chosen: Any) -> "Effects":
        clusters = None if self.clusters is None else self.clusters[chosen]
        curves = self.curves and self.curves.select(chosen)
        return Effects(self.y[chosen], self.v[chosen], clusters, curves)

    def as_estimates(self) -> "Effects":
        return self._replace(curves=None)


class Method(NamedTuple):
    """The settings that pooling needs, with nothing left unset.

    `if_dominated` is what to do where so few studies hold the weight that `ci` is too narrow.
    `near` is where to start the search for τ², if a like fit has shown that.
    """

    model: options.Model = "random"
    tau2: options.Tau2 = "reml"
    ci: options.Interval = "wald"
    scale: options.Scale = "z"
    level: float = 0.95
    cluster_r: float = 0.0
    if_dominated: options.IfDominated = "ignore"
    near: "Components | None" = None

    @property
    def random(self) -> bool:
        return self.model == "random"

    @property
    def is_automatic(self) -> bool:
        """Whether `ci` was left unset, so that each analysis takes the inference that holds."""
        return self.if_dominated == "widen"

    @property
    def usual_interval(self) -> options.Interval:
        """The interval where neither the profile nor the robust one can be had."""
        return "hksj-floor" if self.random else "wald"

    def estimates_only(self) -> "Method":
        """For a fit whose intervals are not wanted."""
        return self._replace(ci="wald", if_dominated="ignore")


class Components(NamedTuple):
    """τ² between clusters and within them. An independent study is a cluster of its own."""

    between: float = 0.0
    within: float = 0.0

    @property
    def total(self) -> float:
        return self.between + self.within
