"""The differences between two extractions, as text and CSV."""

import math
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any

from metapoly.comparison.differences import Difference, Differences, Extraction
from metapoly.report import numbers
from metapoly.report.data import to_csv
from metapoly.report.entered import show
from metapoly.report.layout import Console, joined, titled
from metapoly.wording import count, join


def _result(name: str, side: Extraction) -> str:
    result = (
        "nothing to pool"
        if side.pools == 1
        else f"pooled apart for {side.pools} pairs of variables"
    )
    if pooled := side.pooled:
        result = (
            f"ρ = {numbers.fixed(pooled.rho)} {numbers.interval(pooled.ci_low, pooled.ci_high)}"
        )
    files = f" ({join(side.files, most=3)})" * bool(side.files)
    return f"{name}{files}: {count(side.studies, 'study', 'studies')}, {result}"


def _lines(number: int, found: Difference, console: Console) -> Iterator[str]:
    moves = "it does not move the pooled ρ"
    if found.shift is None:
        moves = "without it there is nothing to pool"
    elif found.shift:
        size = f"{found.shift:+.3f}" if abs(found.shift) >= 0.0005 else "less than 0.001"
        moves = f"the second moves the pooled ρ by {size}"
    yield from console.wrap(f"{found.study}, {found.field}: {moves}.", f"{number:>3}. ")
    for name, value, place in (
        ("first: ", found.first, found.first_place),
        ("second:", found.second, found.second_place),
    ):
        shown = "nothing" if value in (None, {}) else show(value)
        yield from console.wrap(shown + f"  ({place})" * bool(place), f"     {name} ")
    if found.hint:
        yield from console.wrap(f"{found.hint[0].upper()}{found.hint[1:]}.", "     ")


def comparison_text(found: Differences, console: Console) -> str:
    blocks = []
    if found.differences:
        listed = (
            line for pair in enumerate(found.differences, 1) for line in _lines(*pair, console)
        )
        blocks.append(["Differences, with the largest first", *listed])
    # Rounded down, so that 100% means all.
    share = numbers.percent(math.floor(1000 * (found.agreement or 0) + 1e-9) / 10)
    lines = [_result("First", found.first), _result("Second", found.second)]
    lines.append(f"{count(found.matched, 'study', 'studies')} matched by name")
    lines[-1] += (
        f", in which {share} of {count(found.values, 'value')} agree." if found.values else "."
    )
    lines.append(
        "The two agree." if found.agree else f"{count(len(found.differences), 'difference')}."
    )
    blocks += titled("Notes", found.notes, console)
    return joined([*blocks, [part for line in lines for part in console.wrap(line, "", "  ")]])


def difference_records(found: Differences) -> list[dict[str, Any]]:
    records = [asdict(each) for each in found.differences]
    return [
        {k: (show(v) or None) if isinstance(v, (dict, tuple)) else v for k, v in x.items()}
        for x in records
    ]


COLUMNS = [field.name for field in fields(Difference)]


def comparison_csv(found: Differences) -> str:
    return to_csv([COLUMNS, *(record.values() for record in difference_records(found))])
