"""A strip of counts or percentages, and the checks that such strips allow."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from metapoly.papers.results import checks
from metapoly.papers.results.kinds import count_and_percent
from metapoly.papers.results.offer import TableCheck
from metapoly.papers.results.strips import Strip
from metapoly.wording import quote

AGREE = TableCheck("percentages", True, "The percentages agree with the counts.")


class StripCounts:
    """A strip as counts and percentages, with a base for each group if its cell has one."""

    def __init__(self, strip: Strip, kind: str) -> None:
        self.strip, self.is_percent = strip, kind == "percent"
        pairs = [
            count_and_percent(x.numbers, self.is_percent) if x else ("", "") for x in strip.figures
        ]
        self.counts = [int(count) if count.isdigit() else 0 for count, _ in pairs]
        self.percents = [percent for _, percent in pairs]
        own = [x.numbers.fraction[1] if x and x.numbers.fraction else "" for x in strip.figures]
        self.has_own_bases = any(own)
        bases = [x or n for x, n in zip(own, strip.sizes or [""] * len(own), strict=True)]
        self.bases = [*map(int, bases)] if all(bases) else []

    def misfits(self, bases: Sequence[float]) -> list[int]:
        """Return the groups whose printed percentage is not their count out of these bases."""
        rows = enumerate(zip(self.counts, bases, self.percents, strict=True))
        return [
            at
            for at, (count, base, percent) in rows
            if percent and not checks.percent_fits(count, base, percent)
        ]

    @property
    def can_be_checked(self) -> bool:
        """Whether it has counts with percentages, beyond those that any base would fit."""
        return not self.is_percent and any(
            x and n for x, n in zip(self.percents, self.counts, strict=True)
        )

    @property
    def is_across(self) -> bool:
        """Whether its percentages are of its own total across the groups, or it has none."""
        if self.has_own_bases or not any(self.percents):
            return not self.has_own_bases
        whole = abs(sum(float(x or 0) for x in self.percents) - 100) <= 0.51 * len(self.percents)
        shares = [100 * x / max(sum(self.counts), 1) for x in self.counts]
        near = sum(
            abs(x - float(percent or 0)) < 1
            for x, percent in zip(shares, self.percents, strict=True)
        )
        return whole and (self.is_percent or near > 0 or not self.bases)


def sums(run: Sequence[StripCounts]) -> list[int]:
    """Return each group's sum over these lines."""
    return [sum(column) for column in zip(*(tally.counts for tally in run), strict=True)]


def percent_gaps(run: Sequence[StripCounts]) -> list[float]:
    """Return how far each group's percentages are from adding up to 100, beyond their rounding."""
    columns = [[*filter(None, each)] for each in zip(*(x.percents for x in run), strict=True)]
    return [abs(sum(map(float, x)) - 100) - sum(map(checks.half_step, x)) - 1e-9 for x in columns]


class _Misfit(NamedTuple):
    """A count whose printed percentage is not its share of a base."""

    counted: int
    base: float
    percent: str
    group: str

    @property
    def check(self) -> TableCheck:
        count, base, percent, group = self
        found = f"is {100 * count / base:.1f}%" if base else "is no percentage"
        message = f"In {quote(group)}, {count} of {base} {found}, but {percent}% is printed."
        low, high = checks.bases_for(count, percent)
        if 0.7 * base <= low <= high < base:
            message += (
                f" That fits if only {low if low == high else f'{low} to {high}'} have a value."
            )
        return TableCheck("percentages", False, message)


def _misfits(run: Sequence[StripCounts], bases: Sequence[Sequence[float]]) -> list[_Misfit]:
    """`bases` has one for each group in each line."""
    return [
        _Misfit(tally.counts[at], own[at], tally.percents[at], tally.strip.labels[at])
        for tally, own in zip(run, bases, strict=True)
        for at in tally.misfits(own)
    ]


def check_percentages(
    run: Sequence[StripCounts], sizes: Sequence[Sequence[float]]
) -> list[TableCheck]:
    """Percentages may be out of any of these `sizes`, of each line's total, or of everybody."""
    if not any(tally.can_be_checked for tally in run):
        return []
    width, sizes = len(run[0].counts), [each for each in sizes if each]
    ways: list[Sequence[Sequence[float]]] = [[each] * len(run) for each in sizes]
    if any(tally.is_across for tally in run):
        ways.append([[sum(tally.counts)] * width for tally in run])
    if len(run) > 1:
        ways += [[[sum(each)] * width] * len(run) for each in sizes]
    if not (fewest := min((_misfits(run, way) for way in ways), key=len)):
        return [AGREE]
    # Authors nudge a last decimal to make a column add up to 100, which is no slip.
    slips = [x.check for x in fewest if not checks.is_nudged(x.counted, x.base, x.percent)]
    return slips[:1]


def check_totals(run: Sequence[StripCounts]) -> Iterator[TableCheck]:
    """Yield whether the groups add up to the total that is printed beside them."""
    fits = []
    for tally in run:
        strip, found = tally.strip, sum(tally.counts)
        printed = count_and_percent(strip.total.numbers)[0] if strip.total else ""
        if not (re.fullmatch("0|[1-9][0-9]*", printed) and all(strip.figures)) or tally.is_percent:
            continue
        # A column of sizes is no total of the counts, and a total may count people in no group.
        is_short = 0.9 * int(printed) < found < int(printed) and not tally.can_be_checked
        if found > int(printed) or is_short:
            message = f"The groups add up to {found}, but the total is printed as {printed}."
            yield TableCheck("total", False, message)
            return
        fits.append(found == int(printed))
    if fits and all(fits):
        yield TableCheck("total", True, "The groups add up to the total.")


def implied_sizes(tallies: Sequence[StripCounts]) -> list[str]:
    """Return each group's size, if the percentages of some lines leave only one possible."""
    usable = [x for x in tallies if x.can_be_checked and not (x.is_across or x.has_own_bases)]
    sizes = []
    for at in range(len(usable[0].counts) if usable else 0):
        spans = [checks.bases_for(x.counts[at], x.percents[at]) for x in usable if x.percents[at]]
        low = max((span[0] for span in spans), default=0)
        high = min((span[1] for span in spans), default=math.inf)
        sizes.append(str(int(low)) if low == high else "")
    return sizes if all(sizes) else []
