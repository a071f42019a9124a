"""Which way a table's groups run: across the top, down the side, or neither, in a matrix."""

import math
import re
from collections.abc import Callable, Iterator
from copy import deepcopy
from itertools import pairwise
from statistics import median

from metapoly.inputs.printed import PrintedNumbers, plain_number
from metapoly.papers import words
from metapoly.papers.cells import could_be_count, is_correlation, is_reference, value
from metapoly.papers.detect.axis import TableAxis
from metapoly.papers.detect.group_scores import NO_NAMES, SURE, TIMES, best_level, group_score
from metapoly.papers.detect.groups import name_groups
from metapoly.papers.detect.variables import name_variables


def _correlation_counts(columns: TableAxis) -> Iterator[int]:
    """Yield how many numbers there are in each column that is mostly of correlations."""
    for at in columns.with_role("data"):
        cells = [cell for cell in columns.cells(at) if cell.first and value(cell.first) != 1]
        is_other = columns.lines[at].holds & (words.RATIOS | {"mean", "sd"})
        if cells and sum(map(is_correlation, cells)) >= 0.6 * len(cells) and not is_other:
            yield len(cells)


def _is_matrix(rows: TableAxis, columns: TableAxis, caption: str) -> bool:
    if not (lengths := [*_correlation_counts(columns)]) or re.search("(?i)loading", caption):
        return False
    steps = {after - before for before, after in pairwise(lengths)}
    is_triangle = steps in ({1}, {-1}) and min(lengths) <= 2
    is_named = any("r" in line.holds for line in (*rows.lines, *columns.lines))
    are_twins = len({x.words for x in rows.lines} & {x.words for x in columns.lines} - {""}) > 1
    is_named = is_named or are_twins
    is_said = bool(re.search(r"(?i)correlat|fornell|discriminant validity", caption))
    return (
        is_triangle or is_named or (is_said and 2 * len(lengths) >= len(columns.with_role("data")))
    )


def _base(cell: PrintedNumbers) -> float:
    """Return what a count is out of, by its fraction or its percentage; or 0 for other cells."""
    if cell.fraction:
        return value(cell.fraction[1])
    is_count = plain_number(cell.first).isdigit() and not cell.plus_minus
    return (
        100 * value(cell.first) / percent
        if is_count and 0 < (percent := value(cell.second)) <= 100
        else 0
    )


def _mean(cell: PrintedNumbers) -> float:
    """Return the size of a mean that has a spread; or 0 for other cells."""
    has_spread = (cell.second or cell.limits) and not cell.fraction
    return abs(value(cell.first)) if has_spread and not _base(cell) else 0


def _steps(
    axis: TableAxis, other: TableAxis, measure: Callable[[PrintedNumbers], float]
) -> list[float]:
    """Return how far neighbouring lines differ by a `measure`, on the log scale."""
    places = other.with_role("data")
    measured = [
        [measure(cell) if (cell := axis.numbers[at][place]) else 0 for place in places]
        for at in axis.with_role("data")
    ]
    pairs = (pair for lines in pairwise(measured) for pair in zip(*lines, strict=True))
    return [abs(math.log(one / two)) for one, two in pairs if one > 0 and two > 0]


def _is_steadier(
    axis: TableAxis, other: TableAxis, measure: Callable[[PrintedNumbers], float]
) -> bool:
    own, others = _steps(axis, other, measure), _steps(other, axis, measure)
    return bool(own and others) and 3 * median(own) + 0.02 < median(others)


def _is_sum_of(axis: TableAxis, at: int, others: list[int]) -> bool:
    """Return whether most of a line's numbers are the sums of those in the other lines."""
    columns = zip(*(axis.numbers[x] for x in (at, *others)), strict=True)
    sums = [
        value(own.first) == sum(value(x.first) for x in rest if x) for own, *rest in columns if own
    ]
    return sum(sums) > len(sums) / 2


def _has_sizes(groups: TableAxis, variables: TableAxis) -> bool:
    """Return whether a line of sizes gives each group its own, and is not just their total."""
    as_groups, variables = deepcopy(variables), deepcopy(variables)
    name_groups(as_groups)
    name_variables(variables)
    data = [at for at in as_groups.with_role("data") if as_groups.lines[at].holds != {"percent"}]
    for at in variables.with_role("size"):
        sizes = [value(cell.first or cell.size) for cell in variables.cells(at)]
        others = [x for x in data if x != at]
        # Where each variable has its own n, those are nearly all the same.
        are_alike = len(sizes) > 5 and min(sizes) > 0.85 * max(sizes) and best_level(groups)[0] < 1
        if len(sizes) > 1 and not (
            len(others) > 1 and (are_alike or _is_sum_of(variables, at, others))
        ):
            return True
    return False


def _evidence(groups: TableAxis, variables: TableAxis) -> float:
    """Return how much speaks for groups along this axis."""
    score = best_level(groups)[0]
    is_bare = not any(x.name for labels in groups.labels for x in labels)
    if score == NO_NAMES and is_bare and not any(line.holds for line in groups.lines):
        score = 0
    p_values = max((len(groups.cells(at)) for at in groups.with_role("p")), default=0)
    has_p_for_each = p_values >= 0.7 * len(variables.with_role("data")) > 0
    return (
        score
        + 2 * has_p_for_each
        + 4 * _has_sizes(groups, variables)
        + 2 * _is_steadier(groups, variables, _mean)
        + 6 * _is_steadier(variables, groups, _base)
    )


def _counts_by_level(columns: TableAxis) -> bool:
    """Return whether the columns are counts that cross the rows, so that either way would do."""
    of_ratios = words.RATIOS | {"ci", "person_time"}
    data = [at for at in columns.with_role("data") if not columns.lines[at].holds & of_ratios]
    cells = [cell for at in data for cell in columns.cells(at)]
    names = {x[-1].name or x[0].name for at in data if (x := columns.labels[at])} - {""}
    are_counts = sum(map(could_be_count, cells)) > 0.4 * len(cells)
    has_means = any(columns.lines[at].holds & {"mean", "median"} for at in data)
    return are_counts and (len(names) > 1 or not columns.depth) and not has_means


def direction(rows: TableAxis, columns: TableAxis, caption: str) -> str:
    """Return 'across', 'down' or 'matrix'. With no better evidence, groups run across."""
    if _is_matrix(rows, columns, caption):
        return "matrix"
    across, down = _evidence(columns, rows), _evidence(rows, columns)
    if across > TIMES and _counts_by_level(columns) and not _has_sizes(rows, columns):
        return "across"
    return "down" if down > max(across + 1, 0.5) or (across <= TIMES and down >= 0) else "across"


def ratio_direction(rows: TableAxis, columns: TableAxis) -> str:
    """Return which way any series of ratios run: the way in which references meet intervals."""
    cells = [
        (y, x, cell) for y, row in enumerate(rows.numbers) for x, cell in enumerate(row) if cell
    ]
    references = [(y, x) for y, x, cell in cells if is_reference(cell)]
    # An interval may have a column of its own, after that of its ratio.
    intervals = [
        (y, x - (not cell.first)) for y, x, cell in cells if cell.limits and not is_reference(cell)
    ]
    in_rows, in_columns = {y for y, _ in intervals}, {x for _, x in intervals}
    across = sum(y in in_rows for y, _ in references)
    down = sum(x in in_columns for _, x in references)
    if across == down:
        across, down = (any(x.holds & words.RATIOS for x in axis.lines) for axis in (rows, columns))
    return "across" if across > down else "down"


def other_ways(rows: TableAxis, columns: TableAxis, groups: str) -> Iterator[tuple[str, int]]:
    """Yield each other direction and level of heading along which a two-way table compares."""
    for way, axis in {"across": columns, "down": rows}.items() if groups != "matrix" else ():
        taken = best_level(axis)[1] if way == groups else None
        least = SURE if way in ("down", groups) else 0
        for level in range(axis.depth):
            score = group_score(axis, level)
            if level != taken and (score == TIMES or score >= least):
                yield way, level
