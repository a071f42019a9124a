"""The variance of the true effects, by whichever estimator the model and the clusters call for."""

import numpy as np

from metapoly.core.normal import Floats
from metapoly.pooling import three_level, variance
from metapoly.pooling.method import Components, Effects, Method


def are_independent(effects: Effects) -> bool:
    return effects.clusters is None or np.bincount(effects.clusters).max() == 1


def estimate_components(
    effects: Effects, method: Method, basis: Floats, near: Components | None = None
) -> Components:
    """Given `near`, the likelihood's nearest maximum uphill from there, and not its highest."""
    y, v = effects.y, effects.v
    if not method.random:
        return Components()
    if effects.clusters is None or are_independent(effects):
        return Components(variance.estimate_tau2(y, v, basis, method.tau2, near and near.between))
    clusters, restricted = three_level.Clusters(effects.clusters), method.tau2 == "reml"
    return Components(
        *three_level.estimate_components(y, v, basis, clusters, method.cluster_r, restricted, near)
    )
