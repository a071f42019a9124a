"""An outcome summarised by ordered group, in the forms that papers print it."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from metapoly.inputs.model import Fault, Model, dotted_thousands, exactly_one, length, same_length
from metapoly.inputs.table import population_faults
from metapoly.inputs.values import (
    Coefficient,
    Count,
    Flag,
    Level,
    Number,
    OrMissing,
    Positive,
    Share,
    Spread,
    Text,
    truth,
)
from metapoly.wording import count, plain, rounded

PER_GROUP_SPREADS = ("sd", "se", "variance", "ci")
_SPREADS = (*PER_GROUP_SPREADS, "overall_sd", "standardized")
_STATISTICS = ("t", "d", "point_biserial")


class Groups(Model):
    """A continuous outcome in ordered groups, listed from low to high."""

    synonyms: ClassVar = {
        **{"m": "mean", "sem": "se", "var": "variance", "std": "sd", "sds": "sd", "counts": "n"},
        **{"cohens_d": "d", "rpb": "point_biserial", "r_pb": "point_biserial"},
        **{"r": "point_biserial", "prevalence": "population", "categories": "labels"},
    }

    n: tuple[Count, ...]
    """The number of people in each group."""
    mean: tuple[OrMissing[Number], ...] | None = None
    """The outcome's mean in each group."""
    sd: tuple[OrMissing[Spread], ...] | None = None
    """The outcome's standard deviation in each group."""
    labels: tuple[Text, ...] | None = None
    """Labels of the groups, from low to high."""
    se: tuple[OrMissing[Spread], ...] | None = None
    """In place of sd: the standard error of each mean."""
    variance: tuple[OrMissing[Spread], ...] | None = None
    """In place of sd: the variance in each group."""
    ci: tuple[OrMissing[tuple[Number, Number]], ...] | None = None
    """In place of sd: the confidence interval of each mean, as [low, high]."""
    ci_level: Level = 0.95
    """The level of those intervals."""
    overall_sd: Positive | None = None
    """In place of sd: the standard deviation of the whole sample (not the pooled one)."""
    standardized: Flag = False
    """In place of sd: the means are z scores of the whole sample."""
    t: Number | None = None
    """In place of two means: Student's t, positive if the second group is higher."""
    d: Number | None = None
    """In place of two means: Cohen's d, positive if the second group is higher."""
    point_biserial: Coefficient | None = None
    """In place of two means: the point-biserial r, positive if the second group is higher."""
    population: tuple[Share, ...] | None = None
    """If people were sampled by group: each group's proportion of the population."""

    @classmethod
    def shape_faults(cls, given: Mapping[str, Any]) -> Iterator[Fault]:
        given = {k: v for k, v in given.items() if k != "standardized" or truth(v) is not False}
        size = length(given, "n")
        if size == 0:
            yield Fault(("n",), "The list is empty.", "Give the size of each group.")
        yield from same_length(given, ("mean", "labels", *PER_GROUP_SPREADS), size, "group")
        yield from dotted_thousands(given, "n")
        fix = "Add 'mean' and 'sd'; or, for two groups, 't', 'd' or 'point_biserial'."
        yield from exactly_one(given, ("mean", *_STATISTICS), fix, "The groups have no outcome.")
        if "ci_level" in given and "ci" not in given:
            yield Fault(("ci_level",), "'ci_level' is given without 'ci'.", "Remove it.")

        if "mean" in given:
            yield from exactly_one(
                given,
                _SPREADS,
                "Add 'sd' for each group (or 'se', 'variance' or 'ci'), or 'overall_sd' for the "
                "whole sample, or 'standardized: true' if the means are z scores.",
                "Means and group sizes alone do not give a correlation: the outcome's spread is "
                "missing.",
            )
            if "population" in given and ("overall_sd" in given or "standardized" in given):
                message = "Reweighting to a population needs the spread within each group."
                yield Fault(("population",), message, "Give 'sd', 'se', 'variance' or 'ci'.")
        elif statistic := next((key for key in _STATISTICS if key in given), None):
            if size not in (None, 0, 2):
                message = f"'{statistic}' compares two groups, but 'n' has {size}."
                yield Fault(("n",), message, "Give the size of each of the two groups.")
            for key in _SPREADS:
                if key in given:
                    yield Fault((key,), f"'{key}' does not go with '{statistic}'.", "Remove it.")

    def value_faults(self) -> Iterator[Fault]:
        if any(0 < size < 1 for size in self.n):
            yield Fault(
                ("n",),
                f"A group cannot hold less than one person, but the sizes are {rounded(self.n)}.",
                "Type numbers of people, not proportions.",
            )
        if self.population is not None:
            yield from population_faults(("population",), self.population, self.n)
        if self.mean is None:
            if min(self.n) < 1 or sum(self.n) < 3:
                message = "The groups are too small to have been compared."
                yield Fault(("n",), message, "Check their sizes against the paper.")
            if abs(self.point_biserial or 0) == 1:
                message = "A point-biserial r of 1 or -1 leaves the outcome no spread."
                yield Fault(("point_biserial",), message, "Check it against the paper.")
            return

        # An empty group has no mean, and a group of one has no spread.
        for key, needed_above in (("mean", 0), *((key, 1) for key in PER_GROUP_SPREADS)):
            for index, value in enumerate(getattr(self, key) or ()):
                if value is None and self.n[index] > needed_above:
                    yield Fault(
                        (key, index),
                        f"The value for this group of {plain(self.n[index])} is missing.",
                        "Type it in. If the paper does not give it, enter the study in another "
                        "form, or remove its numbers and give the reason under 'exclude'.",
                    )
        yield from self._interval_faults()
        yield from self._overall_sd_faults()

    def _interval_faults(self) -> Iterator[Fault]:
        for index, (limits, mean) in enumerate(zip(self.ci or (), self.mean or (), strict=False)):
            if limits is None or mean is None:
                continue
            low, high = limits
            if not low <= mean <= high or abs(low + high - 2 * mean) > (high - low) / 2:
                yield Fault(
                    ("ci", index),
                    f"The interval {rounded(limits)} is not centred on its mean, {plain(mean)}.",
                    "Type it as [low, high]. It must be the interval of an arithmetic mean, not "
                    "a range, an interquartile range or that of a geometric mean.",
                )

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
                "under 'sd', once for each group.",
            )
