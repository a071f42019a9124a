"""Estimates from correlations that a paper has already computed, or tested."""

import math

from scipy.special import stdtrit

from metapoly.core.distributions import critical
from metapoly.effects.estimate import Conversion, StudyEstimate, fisher
from metapoly.inputs.correlation import Correlation
from metapoly.notes import Note
from metapoly.wording import plain

_FROM_Z = Conversion("Fisher's z was transformed back to a correlation for {}.")
_FROM_T = Conversion("The correlation was recovered from its t statistic for {} (Rosenthal, 1991).")
_FROM_P = Conversion(
    "The correlation was recovered from its exact two-sided p value for {} (Rosenthal, 1991).", True
)
_RANKS = {
    "spearman": Conversion(
        "Spearman's correlation was converted by ρ = 2 sin(πr/6) for {} (Kruskal, 1958), with its "
        "own variance (Bonett & Wright, 2000).",
        True,
    ),
    "kendall": Conversion(
        "Kendall's τ was converted by ρ = sin(πτ/2) for {} (Kruskal, 1958), with its own variance "
        "(Fieller et al., 1957).",
        True,
    ),
}
SIDED = {1: "one-sided", 2: "two-sided"}
_KENDALL_VARIANCE = 0.437  # times n - 4, of Fisher's z of τ


def t_from_p(p: float, tails: int, df: float, sign: str | None) -> float:
    return math.copysign(stdtrit(df, p / tails), -1 if sign == "negative" else 1)


def _coefficient(given: Correlation) -> tuple[float, str | None, Conversion | None]:
    """r, with the statistic that it was worked out from."""
    if given.r is not None:
        return given.r, None, None
    if given.z is not None:
        return math.tanh(given.z), "Fisher's z", _FROM_Z
    assert given.n is not None
    t = given.t if given.p is None else t_from_p(given.p, given.tails, given.n - 2, given.sign)
    assert t is not None
    r = t / math.hypot(t, math.sqrt(given.n - 2))
    return (r, "t", _FROM_T) if given.p is None else (r, f"the {SIDED[given.tails]} p", _FROM_P)


def _z_variance(r: float, n: float, kind: str) -> float:
    if kind == "kendall":
        return _KENDALL_VARIANCE / (n - 4)
    return (1 + (kind == "spearman") * r * r / 2) / (n - 3)


def _standard_error(given: Correlation, r: float) -> tuple[float, list[Note]]:
    if given.se or given.variance:
        return given.se or math.sqrt(given.variance or 0), []
    if given.ci is not None:
        se, scale = _se_from_interval(given, r)
        message = (
            f"The standard error, {se:.4g}, was worked out from the {plain(100 * given.ci_level)}% "
            f"interval, taken as symmetric on the {scale} scale."
        )
        return se, [Note("converted", message)]
    z_se = given.z_se or math.sqrt(given.z_variance or _z_variance(r, given.n or 0, given.kind))
    return (1 - r * r) * z_se, []


def estimate_correlation(given: Correlation) -> StudyEstimate:
    r, origin, conversion = _coefficient(given)
    se, notes = _standard_error(given, r)
    if origin:
        notes.append(Note("converted", f"The correlation, {r:.4g}, was worked out from {origin}."))
    if given.kind in _RANKS:
        scale, angle = (2, math.pi / 6) if given.kind == "spearman" else (1, math.pi / 2)
        rho = r if abs(r) == 1 else scale * math.sin(angle * r)
        message = (
            f"The {given.kind.capitalize()} correlation of {r:.4g} was converted to {rho:.4g}, "
            "the Pearson correlation of normal variables that gives it."
        )
        notes.append(Note("converted", message))
        r, se, conversion = rho, se * scale * angle * math.cos(angle * r), _RANKS[given.kind]
    if abs(r) == 1:
        lacks = "no Fisher z" if se else "no standard error, and no Fisher z"
        notes.append(Note("out_of_range", f"A correlation of exactly {r:.0f} has {lacks}."))
    numbers = r, se, *fisher(r, se)
    return StudyEstimate(
        given, given.kind, given.n, *numbers, notes=tuple(notes), conversion=conversion
    )


def _se_from_interval(given: Correlation, r: float) -> tuple[float, str]:
    """Papers give r ± a margin as well as Fisher's interval. The midpoint tells which."""
    assert given.ci is not None
    (low, high), span = given.ci, 2 * critical(given.ci_level)
    on_r, on_z = given.off_centre()
    if on_r < on_z:
        return (high - low) / span, "r"
    return (math.atanh(high) - math.atanh(low)) / span * (1 - r**2), "Fisher z"
