"""Q, I² and the interval of τ². See "Heterogeneity" in docs/methods.md."""

from collections.abc import Iterator

import numpy as np

from metapoly.core.distributions import chi_squared_p
from metapoly.messages import key
from metapoly.notes import Note
from metapoly.pooling import three_level, variance, working
from metapoly.pooling.likelihood import NotSettled
from metapoly.pooling.method import Effects
from metapoly.pooling.model import Fit
from metapoly.pooling.results import Heterogeneity

_WORTH_A_NOTE = 25.0  # percentage points of I² that lie between clusters


def _at_fixed_fit(fit: Fit) -> Effects:
    """Q asks whether τ is zero, so its working estimates are those of that model."""
    if fit.effects.curves is None or fit.tau2 == 0:
        return fit.effects
    try:
        return working.settle(fit.effects, fit.method._replace(model="fixed"), fit.basis)[0]
    except NotSettled:  # studies so far apart that Q is vast either way
        return fit.effects


def heterogeneity(fit: Fit, with_interval: bool = True) -> Heterogeneity:
    method, basis = fit.method, fit.basis
    y, v, labels, _ = _at_fixed_fit(fit)
    df, independent = len(y) - basis.shape[1], fit.units == len(y)
    if labels is None:
        q = variance.cochran_q(y, v, basis)
    else:
        precision = three_level.Precision(v, three_level.Clusters(labels), method.cluster_r, 0, 0)
        *_, q = three_level.deviance(y, basis, precision, restricted=False)
    limits = fit.profile.tau2_limits if fit.profile else None
    if not limits and method.random and df and independent and with_interval:
        limits = variance.q_profile(fit.effects.y, fit.effects.v, basis, method.level)
    three_levels = method.random and not independent
    return Heterogeneity(
        tau2=fit.tau2,
        tau2_ci_low=limits[0] if limits else None,
        tau2_ci_high=limits[1] if limits else None,
        i2=variance.i_squared(fit.tau2 if method.random else None, q, v, basis),
        q=q if df else 0.0,
        q_df=df,
        q_p=chi_squared_p(q, df),
        tau2_between=fit.components.between if three_levels else None,
        tau2_within=fit.components.within if three_levels else None,
    )


def shared_error(fit: Fit, spread: Heterogeneity) -> Iterator[Note]:
    """A note if clusters differ by no more than errors shared within each would explain."""
    labels = fit.effects.clusters
    if labels is None or not 1 < fit.units < len(labels) or not spread.tau2_between:
        return
    between = spread.i2 * spread.tau2_between / spread.tau2
    clusters, w = three_level.Clusters(labels), 1 / fit.effects.v
    total = clusters.sums(w)
    means = clusters.sums(w * fit.effects.y) / total
    variances = (clusters.sums(np.sqrt(w)) / total) ** 2
    q = variance.cochran_q(means, variances, np.full((fit.units, 1), fit.units**-0.5))
    if between >= _WORTH_A_NOTE and chi_squared_p(q, fit.units - 1) > 0.05:
        yield Note(
            "shared_sampling_error",
            f"If the effects in a cluster come from the same people, the part of I² that lies "
            f"between clusters ({between:.0f}%) may be only the sampling error that they share. "
            "The confidence interval holds either way, but τ², I², Q and the prediction interval "
            "would overstate the heterogeneity. If the samples are separate, set "
            + key("cluster_r", 0)
            + ".",
        )
