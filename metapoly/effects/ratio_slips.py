"""Slips in a series of ratios. One that is `IMPOSSIBLE` keeps its study out, and no other."""

import math
from collections.abc import Iterator

from metapoly.inputs.model import Fault
from metapoly.inputs.ratios import Ratios
from metapoly.inputs.tree import Path
from metapoly.inputs.values import decimals
from metapoly.wording import join, plain, rounded

IMPOSSIBLE = "impossible_ratios"
_LOPSIDED = 0.15  # of an interval's half width, beyond rounding; exact intervals stay within this


def widths(given: Ratios) -> list[float]:
    """Of each interval on the log scale, or each SE. It is 0 where there is none."""
    if given.ci:
        return [math.log(x[1] / x[0]) if x and min(x) > 0 else 0.0 for x in given.ci]
    return [se or 0.0 for se in given.se or ()]


def is_floating(given: Ratios) -> bool:
    """Whether the reference has an interval of its own, as every other ratio has."""
    pairs = zip(given.logs, widths(given), strict=True)
    return 0 in given.logs and all(width for log, width in pairs if log is not None)


def references(given: Ratios) -> list[int]:
    """The categories with a ratio of 1 and no interval; or, if they float, the first with 1."""
    if is_floating(given):
        return [given.logs.index(0)]
    pairs = enumerate(zip(given.logs, widths(given), strict=True))
    return [at for at, (log, width) in pairs if log == 0 and not width]


def _of_reference(given: Ratios, lead: str) -> Iterator[Fault]:
    found, one = references(given), 1 if given.estimate else 0
    if not found:
        message = f"No category is the reference, with {one} and no interval."
        yield Fault((lead, 0), message, "List the reference category too.", IMPOSSIBLE)
    elif found[1:]:
        message = f"Categories {join(at + 1 for at in found)} each look like the reference."
        yield Fault((lead, found[1]), message, "Give the others their intervals.", IMPOSSIBLE)
    elif given.floating and not is_floating(given):
        message = "The intervals are said to float, but not every category has one."
        yield Fault(("floating",), message, "Give the reference its interval too.", IMPOSSIBLE)
    elif not any(
        log is not None and width
        for at, (log, width) in enumerate(zip(given.logs, widths(given), strict=True))
        if at not in found
    ):
        yield Fault((lead,), "No category has a ratio with its interval.", "Add them.", IMPOSSIBLE)


def _of_interval(ratio: float, low: float, high: float, path: Path) -> Iterator[Fault]:
    shown, check = f"The interval {rounded((low, high))}", "Check all three against the paper."
    if not low <= ratio <= high:
        yield Fault(path, f"{shown} does not hold its ratio, {plain(ratio)}.", check, IMPOSSIBLE)
    elif low == 0:
        message = f"{shown} starts at 0, so it gives no standard error."
        yield Fault(path, message, "Type more digits, or leave this ratio empty.", IMPOSSIBLE)
    else:
        half = 0.5 * 10.0 ** -max(map(decimals, (ratio, low, high)))
        slack = half * (1 / ratio + 0.5 / low + 0.5 / high) + _LOPSIDED * math.log(high / low) / 2
        if abs(math.log(ratio / (middle := math.sqrt(low * high)))) > slack + 1e-9:
            message = (
                f"{shown} is centred on {middle:.3g} on the log scale, and not on {plain(ratio)}."
            )
            yield Fault(path, message, check, "lopsided_interval")


def _of_single(given: Ratios) -> Iterator[Fault]:
    assert given.single and given.interval
    yield from _of_interval(given.single[1], *given.interval, ("interval",))
    if given.interval[0] == given.interval[1]:
        message = "The interval has no width, so it gives no standard error."
        yield Fault(("interval",), message, "Type more digits.", IMPOSSIBLE)
    if (given.exposed_percent or 1) < 1:
        message = f"Under 1% are exposed, if {plain(given.exposed_percent or 0)} is a percentage."
        yield Fault(("exposed_percent",), message, "Type 25 for 25%.", "looks_like_proportion")


def ratio_slips(given: Ratios) -> Iterator[Fault]:
    """Each with the path of its cell."""
    lead = "estimate" if given.estimate else "log_estimate"
    yield from _of_single(given) if given.single else _of_reference(given, lead)
    for at, (log, width) in enumerate(zip(given.logs, widths(given), strict=True)):
        limits = given.ci[at] if given.ci else None
        if log is not None and limits and given.estimate:
            yield from _of_interval(given.estimate[at] or 1, *limits, ("ci", at))
        if log and not width and (not limits or limits[0] == limits[1]):
            message, fix = "This ratio has no interval.", "Add it, or leave the ratio empty."
            yield Fault(("ci" if given.ci else "se", at), message, fix, IMPOSSIBLE)
    people = given.n if given.design != "person-time" else None
    for at, (cases, n) in enumerate(zip(given.cases or (), people or (), strict=False)):
        if cases > n or (cases == n and given.design == "case-control"):
            message = f"There are {plain(cases)} cases among only {plain(n)} people."
            yield Fault(("cases", at), message, "Check whether the two are swapped.", IMPOSSIBLE)
    total, among = sum(given.cases or ()) or given.total_cases, sum(people or ()) or given.total_n
    if total and among and total >= among and not (given.cases and people and total > among):
        message = f"There are {plain(total)} cases in all, among only {plain(among)} people."
        key = "cases" if given.cases else "total_cases"
        yield Fault((key,), message, "Check both against the paper.", IMPOSSIBLE)
