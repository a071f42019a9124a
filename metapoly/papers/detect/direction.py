"""Which way a table's groups run: across the top, down the side, or neither, in a matrix."""

import math
import re
from collections.abc import Iterator
from copy import deepcopy
from itertools import pairwise
from statistics import median

from metapoly.inputs.printed import PrintedNumbers
from metapoly.papers import words
from metapoly.papers.detect.lines import (
    TIMES,
    TableAxis,
    group_level,
    group_score,
    is_reference,
    name_groups,
    name_variables,
    value,
)


def is_correlation(cell: PrintedNumbers) -> bool:
    """Return whether a cell starts with a number that a correlation could be."""
    return (
        bool(re.search("[.,]", cell.first))
        and abs(value(cell.first)) <= 1
        and not (cell.plus_minus or cell.bound)
    )


def _is_matrix(rows: TableAxis, columns: TableAxis, caption: str) -> bool:
    fitting = [
        cells
        for at in columns.with_role("data")
        if (cells := [x for x in columns.numbers[at] if x and x.first and value(x.first) != 1])
        and sum(map(is_correlation, cells)) >= 0.6 * len(cells)
        and not columns.lines[at].holds & {"mean", "sd", "or", "rr", "hr"}
    ]
    lengths = [*map(len, fitting)]
    is_triangle = (
        len(lengths) > 1
        and {b - a for a, b in pairwise(lengths)} in ({1}, {-1})
        and min(lengths) <= 2
    )
    said = re.search(r"(?i)correlat|fornell|discriminant validity", caption)
    is_named = any("r" in line.holds for line in (*rows.lines, *columns.lines))
    mostly = len(fitting) >= 0.5 * len(columns.with_role("data"))
    return bool(fitting and (is_triangle or is_named or (said and mostly))) and not re.search(
        "(?i)loading", caption
    )


def _steps(axis: TableAxis, other: TableAxis, part: str) -> Iterator[float]:
    """Yield how far neighbouring lines differ in their means, or in what their counts are out of."""

    def measure(cell: PrintedNumbers | None) -> float:
        if not cell or not (cell.second or cell.limits or cell.fraction):
            return 0
        if cell.fraction:
            return value(cell.fraction[1]) * (part == "base")
        is_count = (
            cell.first.replace(",", "").isdigit()
            and not cell.plus_minus
            and 0 < value(cell.second) <= 100
        )
        if is_count:
            return value(cell.first) / value(cell.second) * (part == "base")
        return abs(value(cell.first)) * (part == "mean")

    places = other.with_role("data")
    for first, second in pairwise(axis.with_role("data")):
        pairs = (
            (measure(axis.numbers[first][at]), measure(axis.numbers[second][at])) for at in places
        )
        yield from (abs(math.log(one / two)) for one, two in pairs if one > 0 and two > 0)


def _is_steadier(axis: TableAxis, other: TableAxis, part: str) -> bool:
    own, others = [*_steps(axis, other, part)], [*_steps(other, axis, part)]
    return bool(own and others) and 3 * median(own) + 0.02 < median(others)


def _has_sizes(groups: TableAxis, variables: TableAxis) -> bool:
    """Return whether a line of sizes gives each group its own, and is not just their total."""
    as_groups = deepcopy(variables)
    name_groups(as_groups)
    name_variables(variables := deepcopy(variables))
    for at in variables.with_role("size"):
        sizes = [value(x.first or x.size) for x in variables.numbers[at] if x]
        others = [
            x
            for x in as_groups.with_role("data")
            if x != at and as_groups.lines[x].holds != {"percent"}
        ]
        sums = [
            sum(value(cell.first) for x in others if (cell := variables.numbers[x][place]))
            for place in range(len(groups.lines))
        ]
        is_sum = (
            sum(
                bool(x) and value(x.first) == total
                for x, total in zip(variables.numbers[at], sums, strict=True)
                if x
            )
            > len(sizes) / 2
        )
        is_per_variable = (
            len(sizes) > 5
            and min(sizes) > 0.85 * max(sizes)
            and others[1:]
            and group_level(groups)[0] < 1
        )
        if sizes[1:] and not (is_sum and others[1:]) and not is_per_variable:
            return True
    return False


def _evidence(groups: TableAxis, variables: TableAxis) -> float:
    """Return how much speaks for groups along this axis."""
    score = group_level(groups)[0]
    if score == -9 and not any(label.name for labels in groups.labels for label in labels):
        score = -9 if any(line.holds for line in groups.lines) else 0
    filled = max((sum(map(bool, groups.numbers[at])) for at in groups.with_role("p")), default=0)
    score += 2 * (filled >= 0.7 * len(variables.with_role("data")) > 0)
    score += 4 * _has_sizes(groups, variables)
    return (
        score
        + 2 * _is_steadier(groups, variables, "mean")
        + 6 * _is_steadier(variables, groups, "base")
    )


def _counts_by_level(rows: TableAxis, columns: TableAxis) -> bool:
    """Return whether the columns are counts that cross the rows, so that either way would do."""
    data = [
        at
        for at in columns.with_role("data")
        if not columns.lines[at].holds & (words.RATIOS | {"ci", "person_time"})
    ]
    cells = [x for at in data for x in columns.numbers[at] if x]
    counts = [
        x
        for x in cells
        if x.first.replace(",", "").isdigit() and not (x.plus_minus or x.fraction or x.limits)
    ]
    names = {labels[-1].name or labels[0].name for at in data if (labels := columns.labels[at])} - {
        ""
    }
    is_crossed = len(counts) > 0.4 * len(cells) and (len(names) > 1 or not any(columns.labels))
    return is_crossed and not any(columns.lines[at].holds & {"mean", "median"} for at in data)


def direction(rows: TableAxis, columns: TableAxis, caption: str) -> str:
    """Return 'across', 'down' or 'matrix'. With no better evidence, groups run across."""
    if _is_matrix(rows, columns, caption):
        return "matrix"
    across, down = _evidence(columns, rows), _evidence(rows, columns)
    if across > TIMES and _counts_by_level(rows, columns) and not _has_sizes(rows, columns):
        return "across"
    return "down" if down > max(across + 1, 0.5) or across <= TIMES < 0 <= down else "across"


def ratio_direction(rows: TableAxis, columns: TableAxis) -> str:
    """Return which way any series of ratios run: the way in which references meet intervals."""
    cells = {
        (y, x): cell for y, row in enumerate(rows.numbers) for x, cell in enumerate(row) if cell
    }
    references = [spot for spot, cell in cells.items() if is_reference(cell)]
    limited = [spot for spot, cell in cells.items() if cell.limits and not is_reference(cell)]
    # An interval may have a column of its own, after that of its ratio.
    in_rows, in_columns = {y for y, _ in limited}, {x - (not cells[y, x].first) for y, x in limited}
    across, down = (
        sum(y in in_rows for y, _ in references),
        sum(x in in_columns for _, x in references),
    )
    if across == down:
        across, down = (any(x.holds & words.RATIOS for x in axis.lines) for axis in (rows, columns))
    return "across" if across > down else "down"


def other_ways(rows: TableAxis, columns: TableAxis, groups: str) -> list[tuple[str, int]]:
    """Return each other direction and level of heading along which a two-way table compares."""
    found = []
    for way, axis in {"across": columns, "down": rows}.items() if groups != "matrix" else ():
        scores = [group_score(axis, level) for level in range(len(axis.labels[0]))]
        taken = group_level(axis)[1] if way == groups else None
        least = 3 if way == "down" or way == groups else 0
        found += [
            (way, at) for at, x in enumerate(scores) if at != taken and (x == TIMES or x >= least)
        ]
    return found
