"""An outcome summarised by ordered group, in the forms that papers print it."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal

from metapoly.inputs import forms
from metapoly.inputs.forms import Columns, Form, form_faults
from metapoly.inputs.model import Fault, Model, dotted_thousands, length, same_length
from metapoly.inputs.sampling import Bands, band_faults, design_faults, population_faults
from metapoly.inputs.values import (
    WHY_EXCLUDED,
    Choice,
    Coefficient,
    Count,
    Flag,
    Level,
    Number,
    OrMissing,
    Positive,
    PValue,
    Share,
    Sign,
    Spread,
    Tails,
    Text,
    truth,
)
from metapoly.messages import term
from metapoly.wording import count, plain, rounded

_CENTRES = ("mean", "geometric_mean", "median")
_SPREADS = ("sd", "se", "variance", "ci", "geometric_sd", "quartiles", "range", "iqr")
PER_GROUP = ("n", *_CENTRES, *_SPREADS)
_Numbers = tuple[OrMissing[Number], ...] | None
_Spreads = tuple[OrMissing[Spread], ...] | None
_Pairs = tuple[OrMissing[tuple[Number, Number]], ...] | None

_DESIGN = "population percentiles"
_MEANS = Form(
    "Means by group, with SDs, SEs, variances or intervals",
    "{n: [44, 18, 6], mean: [8.8, 10.8, 10.6], sd: [4.2, 3.1, 5.8]}",
    needs="n sd|se|variance|ci|overall_sd|standardized",
    may=f"ci_level distribution {_DESIGN}",
    rank=0,
)
_GEOMETRIC = Form(
    "Geometric means, with intervals or geometric SDs",
    "{n: [60, 55], geometric_mean: [1.42, 2.10], ci: [[1.15, 1.75], [1.68, 2.62]]}",
    needs="n ci|geometric_sd",
    may=f"ci_level distribution {_DESIGN}",
)
_MEDIANS = Form(
    "Medians, with quartiles, a range or the IQR's width",
    "{n: [40, 45], median: [12.1, 15.4], quartiles: [[9.2, 17.0], [11.3, 22.1]]}",
    needs="n quartiles|range|iqr",
    may=f"quartiles range distribution {_DESIGN}",
)


def _statistic(reports: str, example: str, rank: int, needs: str = "n", may: str = "") -> Form:
    example = f"{{n: [30, 34], {example}}}"
    return Form(reports, example, needs, f"{may} {_DESIGN}", rank, two_groups=True)


def _each(*names: str) -> Columns:
    return Columns(*names, per="category")


class Groups(Model):
    """A continuous outcome in ordered groups, listed from low to high."""

    holds_data: ClassVar = True
    literal_keys: ClassVar = frozenset({"sign"})
    synonyms: ClassVar = {
        **{"m": "mean", "sem": "se", "var": "variance", "std": "sd", "sds": "sd", "counts": "n"},
        **{"cohens_d": "d", "rpb": "point_biserial", "r_pb": "point_biserial", "g": "hedges_g"},
        **{"r": "point_biserial", "prevalence": "population", "categories": "labels"},
        **{"medians": "median", "mdn": "median", "md": "median", "gm": "geometric_mean"},
    }
    hints: ClassVar = dict.fromkeys(
        ("adjusted_mean", "adj_mean", "ls_mean", "lsmean"),
        ("Adjusted means hold other variables fixed.", "Enter the unadjusted ones."),
    )

    n: Annotated[tuple[Count, ...], forms.SIZES]
    """The number of people in each group."""
    mean: Annotated[_Numbers, _MEANS, _each("mean m mi | average avg")] = None
    """The outcome's mean in each group."""
    sd: Annotated[_Spreads, _each("sd sdi std stdev standard_deviation | std_dev s")] = None
    """The outcome's standard deviation in each group."""
    labels: tuple[Text, ...] | None = None
    """Labels of the groups, from low to high."""
    se: Annotated[_Spreads, _each("se sem standard_error")] = None
    """In place of sd: the standard error of each mean."""
    variance: Annotated[_Spreads, _each("variance var")] = None
    """In place of sd: the variance in each group."""
    ci: Annotated[_Pairs, _each(*forms.INTERVAL)] = None
    """The confidence interval of each mean, as [low, high]."""
    ci_level: Annotated[Level, forms.LEVEL] = 0.95
    """The level of those intervals."""
    overall_sd: Annotated[Positive | None, Columns("overall_sd")] = None
    """In place of sd: the standard deviation of the whole sample (not the pooled one)."""
    standardized: Annotated[Flag, Columns("standardized standardised", text=True)] = False
    """In place of sd: the means are z scores of the whole sample."""
    distribution: Annotated[
        Choice[Literal["normal", "lognormal"]] | None, Columns("distribution", text=True)
    ] = None
    """Whether the outcome is normal, or lognormal: positive, and skewed to the right."""
    geometric_mean: Annotated[_Numbers, _GEOMETRIC, _each("geometric_mean | geomean gm")] = None
    """The outcome's geometric mean in each group."""
    geometric_sd: Annotated[_Spreads, _each("geometric_sd | gsd")] = None
    """In place of ci: each group's geometric SD, a factor of at least 1."""
    median: Annotated[_Numbers, _MEDIANS, _each("median | mdn med")] = None
    """The outcome's median in each group."""
    quartiles: Annotated[_Pairs, _each("q1 | lower_quartile p25", "q3 | upper_quartile p75")] = None
    """Each group's first and third quartiles, as [low, high]."""
    range: Annotated[_Pairs, _each("min | minimum", "max | maximum")] = None
    """Each group's smallest and largest value, as [low, high]."""
    iqr: Annotated[_Spreads, _each("iqr | iqr_width")] = None
    """In place of quartiles: the width of each group's interquartile range."""
    t: Annotated[Number | None, _statistic("The t of two groups", "t: 2.15", 2), forms.T] = None
    """Student's t, positive if the second group is higher."""
    d: Annotated[
        Number | None, _statistic("Cohen's d", "d: 0.45", 3), Columns("cohens_d cohen_d | d")
    ] = None
    """Cohen's d, positive if the second group is higher."""
    point_biserial: Annotated[
        Coefficient | None,
        _statistic("A point-biserial r", "point_biserial: 0.27", 4),
        Columns("point_biserial rpb"),
    ] = None
    """The point-biserial r, positive if the second group is higher."""
    hedges_g: Annotated[
        Number | None, _statistic("Hedges' g", "hedges_g: 0.44", 8), Columns("hedges_g | hedge_g g")
    ] = None
    """Hedges' g, positive if the second group is higher."""
    f: Annotated[
        Spread | None,
        _statistic("The F of two groups", "f: 4.62, sign: positive", 9, "n sign"),
        Columns("f | f_value f_statistic"),
    ] = None
    """F with one numerator df, from a comparison of these two groups alone."""
    p: Annotated[
        PValue | None,
        _statistic("The exact p of two groups", "p: 0.035, sign: positive", 12, "n sign", "tails"),
        forms.P,
    ] = None
    """The exact p of Student's t."""
    tails: Annotated[Tails, forms.TAILS] = 2
    """Whether that p is one-tailed or two-tailed."""
    sign: Annotated[Sign | None, forms.SIGN] = None
    """The direction: positive if the second group is higher, or else negative."""
    population: Annotated[tuple[Share, ...] | None, forms.POPULATION] = None
    """If people were sampled by group: each group's proportion of the population."""
    percentiles: Annotated[Bands | None, forms.PERCENTILES] = None
    """For groups with gaps between them: where each lies in the population, as [from, to]."""

    @classmethod
    def shape_faults(cls, given: Mapping[str, Any]) -> Iterator[Fault]:
        given = {k: v for k, v in given.items() if k != "standardized" or truth(v) is not False}
        size = length(given, "n")
        if size == 0:
            yield Fault(("n",), "The list is empty.", "Give the size of each group.")
        yield from same_length(given, ("labels", *PER_GROUP), size, "group")
        yield from dotted_thousands(given, "n")
        # That 'n' is missing is said once, as for any key that is always needed.
        yield from form_faults(cls, {"n": True} | given, "The groups have no outcome.")
        yield from design_faults(given)
        if "iqr" in given and given.keys() & ("quartiles", "range"):
            message = "'iqr' is for papers that give neither the quartiles nor the range."
            yield Fault(("iqr",), message, "Remove it.")
        for key in given.keys() & ("population", "percentiles", "distribution"):
            if given.keys() & ("overall_sd", "standardized") and given[key] != "normal":
                message = f"'{key}' needs the spread within each group."
                yield Fault((key,), message, "Give SDs, SEs, variances or intervals.")

    @property
    def centres(self) -> tuple[float | None, ...] | None:
        return self.mean or self.geometric_mean or self.median

    def value_faults(self) -> Iterator[Fault]:
        if any(0 < size < 1 for size in self.n):
            yield Fault(
                ("n",),
                f"A group cannot hold less than one person, but the sizes are {rounded(self.n)}.",
                "Type numbers of people, not proportions.",
            )
        if self.population is not None:
            yield from population_faults(("population",), self.population, self.n)
        if self.percentiles is not None:
            yield from band_faults(("percentiles",), self.percentiles, self.n)
        yield from forms.tail_faults(self.p, self.tails)
        if self.centres is None:
            if min(self.n) < 1 or sum(self.n) < 3:
                message = "The groups are too small to have been compared."
                yield Fault(("n",), message, "Check their sizes against the paper.")
            if abs(self.point_biserial or 0) == 1:
                message = "A point-biserial r of 1 or -1 leaves the outcome no spread."
                yield Fault(("point_biserial",), message, "Check it against the paper.")
            return

        # An empty group has no mean, and a group of one has no spread.
        for key, needed_above in {
            **dict.fromkeys(_CENTRES, 0),
            **dict.fromkeys(_SPREADS, 1),
        }.items():
            for index, value in enumerate(getattr(self, key) or ()):
                if value is None and self.n[index] > needed_above:
                    yield Fault(
                        (key, index),
                        f"The value for this group of {plain(self.n[index])} is missing.",
                        "Type it in. If the paper does not give it, enter the study in another "
                        "form, or remove its numbers and give " + WHY_EXCLUDED + ".",
                    )
        if faults := list(self._logarithm_faults()):
            yield from faults
            return
        yield from self._interval_faults()
        yield from self._quantile_faults()
        yield from self._overall_sd_faults()

    def _logarithm_faults(self) -> Iterator[Fault]:
        if self.geometric_mean and self.distribution == "normal":
            message = "Geometric means describe a lognormal outcome."
            yield Fault(("distribution",), message, "Remove the distribution.")
        for index, factor in enumerate(self.geometric_sd or ()):
            if factor is not None and factor < 1:
                message = f"A geometric SD is a factor of at least 1, and {plain(factor)} is not."
                yield Fault(("geometric_sd", index), message, "For an SD of logs, give exp(SD).")
        if not (self.geometric_mean or self.distribution == "lognormal"):
            return
        for key in (*_CENTRES, "quartiles", "range", *["ci"] * bool(self.geometric_mean)):
            for index, value in enumerate(getattr(self, key) or ()):
                if value is not None and (value[0] if isinstance(value, tuple) else value) <= 0:
                    message = "A lognormal outcome is above zero, and this value is not."
                    yield Fault((key, index), message, "Check it, and that the outcome is skewed.")

    def _interval_faults(self) -> Iterator[Fault]:
        scale = math.log if self.geometric_mean else float
        for index, (limits, mean) in enumerate(
            zip(self.ci or (), self.centres or (), strict=False)
        ):
            if limits is None or mean is None:
                continue
            low, high = map(scale, limits) if limits[0] <= limits[1] else (1, 0)
            if (
                not low <= scale(mean) <= high
                or abs(low + high - 2 * scale(mean)) > (high - low) / 2
            ):
                yield Fault(
                    ("ci", index),
                    f"The interval {rounded(limits)} is not centred on its mean, {plain(mean)}.",
                    "Type it as [low, high]. It must be a confidence interval, not a range or "
                    "quartiles. A geometric mean "
                    + term("goes under 'geometric_mean', and no other does", "is a form of its own")
                    + ".",
                )

    def _quantile_faults(self) -> Iterator[Fault]:
        for index, median in enumerate(self.median or ()):
            ordered = [] if median is None else [median]
            for key in ("quartiles", "range"):
                if ordered and (pairs := getattr(self, key)) and pairs[index]:
                    ordered = [pairs[index][0], *ordered, pairs[index][1]]
                    if any(low > high for low, high in pairwise(ordered)):
                        yield Fault(
                            (key, index),
                            f"With the median, these are out of order: {rounded(ordered)}.",
                            "Type them as [low, high], and check them against the paper.",
                        )
                        break

    def _overall_sd_faults(self) -> Iterator[Fault]:
        total = sum(self.n)
        if self.overall_sd is None or self.mean is None or total <= 1:
            return
        groups = [(n, mean) for n, mean in zip(self.n, self.mean, strict=True) if mean is not None]
        centre = sum(n * mean for n, mean in groups) / total
        least = (sum(n * (mean - centre) ** 2 for n, mean in groups) / (total - 1)) ** 0.5
        if least > 1.02 * self.overall_sd:
            yield Fault(
                ("overall_sd",),
                f"These {count(len(groups), 'mean')} alone give the sample an SD of {least:.4g}, "
                f"so {plain(self.overall_sd)} is too small.",
                "It may be a standard error, or the pooled SD within groups. Give a pooled SD "
                + term("under 'sd'", "as the SD")
                + ", once for each group.",
            )
