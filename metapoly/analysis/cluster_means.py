"""One estimate for each cluster, for a forest plot with a row for each."""

from typing import NamedTuple

import numpy as np

from metapoly.analysis.dataset import Dataset
from metapoly.core.distributions import critical
from metapoly.pooling.results import to_correlation
from metapoly.pooling.three_level import Clusters, Precision


class ClusterMean(NamedTuple):
    """`weight` is its percentage of the pooled result."""

    name: str
    effects: int
    rho: float
    ci_low: float
    ci_high: float
    weight: float


def cluster_means(data: Dataset) -> tuple[ClusterMean, ...]:
    """Each cluster's weighted mean, under the fitted variance within clusters."""
    if not data.clustered:
        return ()
    fit, method, clusters = data.whole.fit, data.method, Clusters(data.units)
    precision = Precision(fit.effects.v, clusters, method.cluster_r, 0, fit.components.within)
    weights = precision.times(np.ones((len(data.units), 1)))[:, 0]
    total = clusters.sums(weights)
    mean, margin = (
        clusters.sums(weights * fit.effects.y) / total,
        critical(method.level) / total**0.5,
    )
    firsts = (data.entries[at].study for at in np.unique(data.units, return_index=True)[1])
    rows = np.array([mean, mean - margin, mean + margin, clusters.sums(data.whole.weights)]).T
    return tuple(
        ClusterMean(study.cluster or study.id, size, rho, low, high, row[3])
        for study, size, row in zip(firsts, clusters.sizes.tolist(), rows.tolist(), strict=True)
        for rho, low, high in [[to_correlation(x, method.scale) for x in row[:3]]]
    )
