"""Samples that are not a cross-section: selected by category, or with categories left out."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from metapoly.inputs.model import Fault, Model, exactly_one
from metapoly.inputs.values import Percentage, Share
from metapoly.wording import count, plain, rounded

Bands = tuple[tuple[Percentage, Percentage], ...]


def population_faults(
    key: tuple[str, ...], shares: Sequence[float], sampled: Sequence[float]
) -> Iterator[Fault]:
    if len(shares) != len(sampled):
        yield Fault(
            key,
            f"The population has {count(len(shares), 'proportion')} for "
            f"{count(len(sampled), 'category', 'categories')}.",
            "Give one for each category: a prevalence of 1% is [0.99, 0.01].",
        )
    elif abs(sum(shares) - 1) > 0.005 * len(shares) + 1e-9:
        message = f"The population's proportions add up to {plain(sum(shares))}, not 1."
        yield Fault(key, message, "A prevalence of 1% is [0.99, 0.01].")
    elif min(sampled) == 0:
        message = "A category that nobody was sampled from cannot be reweighted."
        yield Fault(key, message, "Merge it with a neighbour, in the sample and the population.")


class Population(Model):
    """For a sample selected on one variable: that variable's proportions in the population."""

    rows: tuple[Share, ...] | None = None
    """If people were sampled by row: each row's proportion of the population."""
    columns: tuple[Share, ...] | None = None
    """If people were sampled by column: each column's proportion of the population."""

    @classmethod
    def shape_faults(cls, given: Mapping[str, Any]) -> list[Fault]:
        fix = "Write population: {rows: [0.99, 0.01]}, or the same with 'columns'."
        return exactly_one(given, ("rows", "columns"), fix, "The selected variable is not named.")


def band_faults(key: tuple[str, ...], bands: Bands, sampled: Sequence[float]) -> Iterator[Fault]:
    fix = "Give [from, to] for each category, from low to high: [[0, 25], [75, 100]]."
    if len(bands) != len(sampled):
        categories = count(len(sampled), "category", "categories")
        yield Fault(key, f"There are {len(bands)} pairs of percentiles for {categories}.", fix)
    elif narrow := [band for band in bands if band[1] - band[0] < 0.01]:
        yield Fault(key, f"The percentiles {rounded(narrow[0])} hold nobody.", fix)
    elif clash := [pair for pair in pairwise(bands) if pair[0][1] > pair[1][0]]:
        first, second = map(rounded, clash[0])
        yield Fault(key, f"The percentiles {first} and {second} overlap or are out of order.", fix)
    elif bands[-1][1] <= 1:
        yield Fault(key, "The percentiles all lie below 1%.", "Type 25 for 25%, not 0.25.")
    elif min(sampled) == 0 or len(bands) < 2:
        message = "Percentiles need at least two categories, each with somebody in it."
        yield Fault(key, message, "Remove an empty category, and its percentiles.")


class Percentiles(Model):
    """For categories with gaps between them: where each lies in the population, as [from, to]."""

    rows: Bands | None = None
    """The percentiles of each row, such as [[0, 25], [75, 100]]."""
    columns: Bands | None = None
    """The percentiles of each column."""

    @classmethod
    def shape_faults(cls, given: Mapping[str, Any]) -> Iterator[Fault]:
        if not given:
            fix = "Write percentiles: {rows: [[0, 25], [75, 100]]}, or the same with 'columns'."
            yield Fault((), "The variable with gaps is not named.", fix)


def design_faults(given: Mapping[str, Any]) -> Iterator[Fault]:
    if "percentiles" in given and "population" in given:
        message = "'percentiles' already says how much of the population each category holds."
        yield Fault(("population",), message, "Remove 'population'.")
