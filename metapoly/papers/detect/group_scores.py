"""How much the names at one level of a table's headings look like groups of people."""

from itertools import groupby

from metapoly.papers import words
from metapoly.papers.detect.axis import TableAxis
from metapoly.papers.order import are_levels

SURE = 3  # a score at which the names are taken for groups
TIMES = -4  # that of occasions on which the same people were measured
NO_NAMES = -9  # that of a level at which nothing is compared
_BY_CHANCE = -2


def _sets_at(axis: TableAxis, level: int) -> list[list[str]]:
    """Return the names at one level, in the sets that are alike at every other level."""
    sets: dict[tuple[str, ...], dict[str, None]] = {}
    for labels in (axis.labels[at] for at in axis.with_role("data")):
        own = labels[level].name
        if own and not words.TOTAL.fullmatch(own):
            others = tuple(label.name for label in labels if label.name not in ("", own))
            sets.setdefault(others, {})[own] = None
    return [[*names] for names in sets.values() if len(names) > 1]


def _sized_names(axis: TableAxis, level: int) -> set[str]:
    """Return the names at one level that come with a size, in their own label or just under it."""
    found = set()
    for labels in axis.labels:
        for label in labels[level:]:
            if label.name not in ("", labels[level].name):
                break
            if label.size:
                found.add(labels[level].name)
    return found


def _is_closed_by_p(axis: TableAxis, level: int) -> bool:
    """Return whether the names at one level come in several runs that each end with a p."""
    runs = groupby(axis.with_role("data", "p"), key=lambda at: axis.lines[at].role)
    names = [{axis.labels[at][level].name for at in run} for role, run in runs if role == "data"]
    return len(names) > 1 and all(len(run) > 1 for run in names)


def group_score(axis: TableAxis, level: int) -> float:
    """Return how much the names at one level look like groups. Below 0, they do not."""
    if not (sets := _sets_at(axis, level)):
        return NO_NAMES
    names, longest = [name for each in sets for name in each], max(sets, key=len)
    lines = {tuple(label.name for label in axis.labels[at]) for at in axis.with_role("data")}
    if len(names) < 0.4 * len(lines) and level + 1 < axis.depth:
        return _BY_CHANCE  # a few labels, such as Yes and No, happen to recur under other headings
    outer = (label.name for labels in axis.labels for label in labels[:level])
    if words.are_times(longest) or (
        all(map(str.isdigit, longest)) and any(map(words.TIME.search, outer))
    ):
        return TIMES
    have_sizes = len(_sized_names(axis, level) & {*names}) >= 0.8 * len({*names})
    ordered = sum(len(each) for each in sets if len(each) < 11 and are_levels(each))
    worded = sum(bool(words.GROUPS.search(name)) and len(name) < 60 for name in names)
    recur = len(names) >= 2 * len({*names}) and len(longest) < 6
    have_units = sum(bool(words.UNITS.search(name)) for name in names) >= 0.4 * len(names)
    return (
        3 * have_sizes
        + 3 * min(max(ordered, 2 * worded) / len(names), 1)
        + 3.5 * _is_closed_by_p(axis, level)
        + 1.5 * recur
        - 2 * have_units
    )


def best_level(axis: TableAxis) -> tuple[float, int]:
    """Return the score of the level of heading that best names groups, and that level."""
    scores = ((group_score(axis, level), level) for level in range(axis.depth))
    return max(scores, default=(NO_NAMES, -1))
