"""Estimates from correlations that a paper has already computed."""

import math

from metapoly.core.distributions import critical
from metapoly.effects.estimate import StudyEstimate, fisher
from metapoly.inputs.correlation import Correlation
from metapoly.notes import Note
from metapoly.wording import plain


def estimate_correlation(given: Correlation) -> StudyEstimate:
    r, notes = given.r, []
    if given.se is not None:
        se = given.se
    elif given.ci is not None:
        se, scale = _se_from_interval(given)
        message = (
            f"The standard error, {se:.4g}, was worked out from the {plain(100 * given.ci_level)}% "
            f"interval, taken as symmetric on the {scale} scale."
        )
        notes.append(Note("converted", message))
    else:
        assert given.n is not None
        se = (1 - r * r) / math.sqrt(given.n - 3)
    if abs(r) == 1:
        lacks = "no Fisher z" if se else "no standard error, and no Fisher z"
        notes.append(Note("out_of_range", f"A correlation of exactly {r:.0f} has {lacks}."))
    return StudyEstimate(given, given.kind, given.n, r, se, *fisher(r, se), notes=tuple(notes))


def _se_from_interval(given: Correlation) -> tuple[float, str]:
    """Papers give r ± a margin as well as Fisher's interval. The midpoint tells which."""
    assert given.ci is not None
    (low, high), span = given.ci, 2 * critical(given.ci_level)
    on_r, on_z = given.off_centre()
    if on_r < on_z:
        return (high - low) / span, "r"
    return (math.atanh(high) - math.atanh(low)) / span * (1 - given.r**2), "Fisher z"
