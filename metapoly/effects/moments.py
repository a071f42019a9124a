"""Each form of a groups summary as means and SDs, on a scale where the outcome is normal."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from metapoly.core.distributions import critical
from metapoly.effects import order_statistics
from metapoly.effects.correlations import SIDED, t_from_p
from metapoly.effects.estimate import Conversion
from metapoly.inputs.groups import Groups
from metapoly.notes import Note
from metapoly.wording import join, plain, quote, rounded

# In one group: the variance of its mean, their covariance, and the variance of its SD.
Noise = tuple[float, float, float]


class Moments(NamedTuple):
    """`sd` is None without a spread per group. `extra` is the noise that a conversion adds."""

    mean: list[float]
    sd: list[float] | None
    notes: tuple[Note, ...] = ()
    conversion: Conversion | None = None
    extra: list[Noise] | None = None
    logarithmic: bool = False
    bias: list[tuple[float, float, float, float]] | None = None  # see `order_statistics.Weights`


def _note(message: str) -> tuple[Note, ...]:
    return (Note("converted", message),)


def _sd_from_intervals(groups: Groups, scale: Callable[[float], float] = float) -> list[float]:
    return [
        (scale(ci[1]) - scale(ci[0]))
        * math.sqrt(n)
        / (2 * critical(groups.ci_level, max(n - 1, 1)))
        if ci
        else 0.0
        for ci, n in zip(groups.ci or (), groups.n, strict=True)
    ]


def as_printed(groups: Groups) -> Moments:
    """Arithmetic means, with SDs from whichever spread is given."""
    mean = [value or 0.0 for value in groups.mean or ()]
    if groups.se is not None:
        sd = [(se or 0) * math.sqrt(n) for se, n in zip(groups.se, groups.n, strict=True)]
        origin = "the standard errors"
    elif groups.variance is not None:
        sd, origin = [math.sqrt(variance or 0) for variance in groups.variance], "the variances"
    elif groups.ci is not None:
        sd = _sd_from_intervals(groups)
        origin = f"the {plain(100 * groups.ci_level)}% intervals, taken as t intervals"
    else:
        return Moments(mean, None if groups.sd is None else [x or 0.0 for x in groups.sd])
    return Moments(mean, sd, _note(f"SDs were worked out from {origin}: {rounded(sd)}."))


_LOGNORMAL = Conversion(
    "The means and SDs of a skewed outcome were converted to those of its logarithm for {} "
    "(Higgins et al., 2008), with standard errors that allow for that by metapoly's own method.",
    True,
)
# The large-sample noise of a lognormal SD comes from values too rare to be in a small sample. These
# constants, fitted by simulation, shrink it to what a sample of n has.
_SHRINK, _SHRINK_RATE, _SHRINK_POWER = 12.0, 4.0, 0.9
_MOST_LOG_VARIANCE = 9.0


def _lognormal_noise(variance: float, n: float) -> Noise:
    if variance < 1e-4 or n <= 1:
        return 0.0, 0.0, 0.0
    v = min(variance, _MOST_LOG_VARIANCE)
    first, second, fourth = (math.expm1(power * v) for power in (1, 2, 4))
    share = 1 / (1 + _SHRINK * math.exp(_SHRINK_RATE * v) / n**_SHRINK_POWER) / n
    of_mean = 4 * first - 2 * second + fourth / 4 - v
    shared = 3 * second - 4 * first - fourth / 2
    of_variance = 4 * first - 4 * second + fourth - 2 * v * v
    return share * of_mean, share * shared / (2 * v**0.5), share * of_variance / (4 * v)


def _from_means(groups: Groups) -> Moments:
    printed = as_printed(groups)
    if groups.distribution != "lognormal":
        return printed
    pairs = list(zip(printed.mean, printed.sd or (), strict=True))
    variances = [2 * math.log(math.hypot(1, sd / mean)) if mean else 0.0 for mean, sd in pairs]
    mean = [math.log(m or 1) - v / 2 for m, v in zip(printed.mean, variances, strict=True)]
    sd = [math.sqrt(variance) for variance in variances]
    message = (
        f"The outcome was taken as lognormal. Its logarithm has means {rounded(mean)} and SDs "
        f"{rounded(sd)}."
    )
    extra = [*map(_lognormal_noise, variances, groups.n)]
    return Moments(mean, sd, printed.notes + _note(message), _LOGNORMAL, extra, True)


_GEOMETRIC = Conversion(
    "Geometric means and their spreads were analysed on the log scale for {} (Higgins et al., "
    "2008)."
)


def _from_geometric_means(groups: Groups) -> Moments:
    mean = [math.log(value or 1) for value in groups.geometric_mean or ()]
    sd, origin = [math.log(factor or 1) for factor in groups.geometric_sd or ()], "geometric SDs"
    if groups.ci:
        sd = _sd_from_intervals(groups, math.log)
        origin = f"{plain(100 * groups.ci_level)}% t intervals"
    message = (
        f"The geometric means and their {origin} give the outcome's logarithm means "
        f"{rounded(mean)} and SDs {rounded(sd)}."
    )
    return Moments(mean, sd, _note(message), _GEOMETRIC, logarithmic=True)


_MEDIANS = Conversion(
    "Means (Luo et al., 2018) and SDs (Wan et al., 2014) were estimated from medians with "
    "quartiles or ranges for {}, weighting the two where both were given (Shi et al., 2020), on "
    "the log scale where the outcome was skewed, and with corrections to their bias and standard "
    "errors by metapoly's own method.",
    True,
)


def _quartiles_of_widths(groups: Groups) -> list[tuple[float, float] | None]:
    """A width shows no skew, so the quartiles lie evenly about the median, on the normal scale."""
    pairs: list[tuple[float, float] | None] = []
    for median, width in zip(groups.median or (), groups.iqr or (), strict=False):
        half, centre = (width or 0) / 2, median or 0
        centre = math.hypot(centre, half) if groups.distribution == "lognormal" else centre
        pairs.append(None if median is None else (centre - half, centre + half))
    return pairs


def _from_medians(groups: Groups) -> Moments:
    nothing: Sequence[None] = [None] * len(groups.n)
    quartiles, rows = groups.quartiles or _quartiles_of_widths(groups), []
    for median, inner, outer in zip(
        groups.median or (), quartiles or nothing, groups.range or nothing, strict=True
    ):
        middle = 1.0 if median is None else median
        inner = inner or (middle, middle)
        rows.append([(outer or inner)[0], inner[0], middle, inner[1], (outer or inner)[1]])
    values = np.array(rows)
    logarithmic = groups.distribution == "lognormal" or (
        groups.distribution is None
        and not groups.iqr
        and order_statistics.is_skewed(groups.n, values[:, ::2].tolist())
    )
    mean, sd, bias, extra = [], [], [], list[Noise]()
    for n, quantiles in zip(groups.n, np.log(values) if logarithmic else values, strict=True):
        for_mean, for_sd, (of_mean, of_sd), own = order_statistics.weights(
            max(n, 2), bool(quartiles), bool(groups.range)
        )
        bias.append(own)
        mean.append(float(for_mean @ quantiles))
        sd.append(max(float(for_sd @ (quantiles - quantiles[2])), 0))
        extra.append((of_mean * sd[-1] ** 2, 0.0, of_sd * sd[-1] ** 2))
    spreads = {"quartiles": groups.quartiles, "ranges": groups.range, "IQR widths": groups.iqr}
    given = join(["medians", *(name for name, spread in spreads.items() if spread)])
    why = ", on which they are more symmetric" * (groups.distribution is None)
    message = (
        f"Means {rounded(mean)} and SDs {rounded(sd)} were estimated from the {given}"
        f"{f', on the log scale{why}' * logarithmic}. The standard error allows for that."
    )
    if groups.iqr and groups.distribution is None:
        message += (
            " A width cannot show skew: if the outcome is skewed, say distribution: lognormal."
        )
    return Moments(mean, sd, _note(message), _MEDIANS, extra, logarithmic, bias)


def _two_groups(
    name: str, to_d: Callable[[Groups], float], conversion: Conversion | None = None
) -> Callable[[Groups], Moments]:
    def convert(groups: Groups) -> Moments:
        d = to_d(groups)
        second = quote(groups.labels[1]) if groups.labels else "the second group"
        message = (
            f"{name.format(sided=SIDED[groups.tails])} was converted to means {d:.4g} pooled SDs "
            f"apart, with {second} as the high one and equal SDs in both."
        )
        return Moments([0.0, d], [1.0, 1.0], _note(message), conversion)

    return convert


def _d_from_t(groups: Groups, t: float | None = None) -> float:
    return (t or groups.t or 0.0) * math.sqrt(1 / groups.n[0] + 1 / groups.n[1])


def _d_from_point_biserial(groups: Groups) -> float:
    r = groups.point_biserial or 0.0
    return _d_from_t(groups, r * math.sqrt((sum(groups.n) - 2) / (1 - r * r)))


def hedges_correction(df: float) -> float:
    """The exact factor by which g is smaller than d."""
    half = max(df, 2) / 2
    return math.exp(math.lgamma(half) - math.lgamma(half - 0.5)) / math.sqrt(half)


def _d_from_g(groups: Groups) -> float:
    return (groups.hedges_g or 0.0) / hedges_correction(sum(groups.n) - 2)


def _d_from_f(groups: Groups) -> float:
    return _d_from_t(groups, math.sqrt(groups.f or 0) * (-1 if groups.sign == "negative" else 1))


def _d_from_p(groups: Groups) -> float:
    return _d_from_t(groups, t_from_p(groups.p or 1, groups.tails, sum(groups.n) - 2, groups.sign))


_TO_D = "was converted to a standardised mean difference for {}"
# By the key that marks each form.
CONVERSIONS: dict[str, Callable[[Groups], Moments]] = {
    "mean": _from_means,
    "geometric_mean": _from_geometric_means,
    "median": _from_medians,
    "t": _two_groups("t", _d_from_t),
    "d": _two_groups("Cohen's d", lambda groups: groups.d or 0.0),
    "point_biserial": _two_groups("The point-biserial r", _d_from_point_biserial),
    "hedges_g": _two_groups(
        "Hedges' g",
        _d_from_g,
        Conversion(f"Hedges' g {_TO_D}, undoing its correction (Hedges, 1981)."),
    ),
    "f": _two_groups("F", _d_from_f, Conversion(f"An F statistic {_TO_D} (Rosenthal, 1991).")),
    "p": _two_groups(
        "The {sided} p",
        _d_from_p,
        Conversion(f"An exact p value {_TO_D} (Rosenthal, 1991).", True),
    ),
}


def moments(groups: Groups) -> Moments:
    return next(x(groups) for key, x in CONVERSIONS.items() if getattr(groups, key) is not None)
