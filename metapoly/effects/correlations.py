"""Estimates from correlations that a paper has already computed."""

import math

from metapoly.core.distributions import critical
from metapoly.effects.estimate import Estimate, fisher
from metapoly.inputs.correlation import Correlation
from metapoly.notes import Note
from metapoly.wording import plain


def estimate_correlation(given: Correlation) -> Estimate:
    r, notes = given.r, []
    if given.se is not None:
        se = given.se
    elif given.ci is not None:
        se, scale = _se_from_interval(r, *given.ci, critical(given.ci_level))
        message = (
            f"The standard error, {se:.4g}, was worked out from the {plain(100 * given.ci_level)}% "
            f"interval, which is symmetric on the {scale} scale."
        )
        notes.append(Note("converted", message))
    else:
        assert given.n is not None
        se = (1 - r * r) / math.sqrt(given.n - 3)
    if abs(r) == 1:
        notes.append(Note("out_of_range", f"A correlation of exactly {r:.0f} has no Fisher z."))
    z, z_se = fisher(r, se)
    return Estimate(
        given.kind, r, se, given.n, notes=tuple(notes), _z=z, _z_se=z_se, _summary=given
    )


def _se_from_interval(r: float, low: float, high: float, quantile: float) -> tuple[float, str]:
    """Papers give r ± a margin as well as Fisher's interval. The midpoint tells which."""
    z_low, z_high = math.atanh(low), math.atanh(high)
    if abs((low + high) / 2 - r) < abs(math.tanh((z_low + z_high) / 2) - r):
        return (high - low) / (2 * quantile), "r"
    return (z_high - z_low) / (2 * quantile) * (1 - r * r), "Fisher z"
