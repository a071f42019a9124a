"""Which lines of counts are the levels of one variable, and which stand each by itself."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from metapoly.papers import words
from metapoly.papers.order import are_levels
from metapoly.papers.results.tallies import StripCounts, percent_gaps, sums
from metapoly.papers.results.view import TableView

_MOST_LEVELS = 30
NEARLY_100 = 0.11  # beyond rounding


def _groups_shared_out(run: Sequence[StripCounts]) -> list[bool]:
    """Return, for each group, whether these lines add up to its size or to 100%."""
    gaps = percent_gaps(run)
    counted = zip(gaps, sums(run), run[0].bases or [-1] * len(gaps), strict=True)
    return [gap <= NEARLY_100 or found == size for gap, found, size in counted]


def _nearly_share_out(run: Sequence[StripCounts]) -> bool:
    """Return whether these lines share out at least half the groups, so one may have a slip."""
    fits = _groups_shared_out(run)
    is_near = max(percent_gaps(run)) < 12 or not any(any(tally.percents) for tally in run)
    return is_near and sum(fits) >= len(fits) / 2 and len(run) + len(fits) > 4


def _are_loose_levels(block: Sequence[StripCounts], is_whole_table: bool) -> bool:
    """Return whether the lines under a heading are levels, though they add up to no sizes."""
    if any(tally.is_percent or tally.has_own_bases for tally in block):
        return False
    names = [tally.strip.variable.name for tally in block]
    is_pair = len(names) == 2 and sum(bool(words.NEGATED.search(name)) for name in names) == 1
    is_ordered = are_levels(names) or (is_pair and bool(block[0].strip.variable.within))
    if not (sizes := block[0].bases):
        is_headed = block[0].strip.variable.within and any(x.can_be_checked for x in block)
        is_across = sum(tally.is_across for tally in block) > len(block) / 2
        return is_across and bool(is_headed or is_ordered or is_whole_table)
    is_nearly_all = all(
        0.85 * n <= found <= 1.02 * n for found, n in zip(sums(block), sizes, strict=True)
    )
    return is_nearly_all and (is_ordered or all(x.is_across and x.can_be_checked for x in block))


def _first_variable(lines: Sequence[StripCounts], starts_block: bool, is_whole_table: bool) -> int:
    """Return how many of these lines make the first variable among them."""
    ends = range(2, min(len(lines), _MOST_LEVELS) + 1)
    whole = (end for end in ends if all(_groups_shared_out(lines[:end])))
    nearly = (end for end in ends if _nearly_share_out(lines[:end]))
    loose = (
        end
        for end in reversed(ends if starts_block else ())
        if _are_loose_levels(lines[:end], is_whole_table and end == len(lines))
    )
    end = next(whole, 0) or next(nearly, 0) or next(loose, 1)
    # Levels that nobody has add nothing to the sums.
    while 1 < end < len(lines) and not (any(lines[end].counts) or lines[end].is_percent):
        end += 1
    return end


def _blocks(
    view: TableView, tallies: Sequence[StripCounts]
) -> Iterator[tuple[list[StripCounts], bool]]:
    """Yield the lines that follow each other under a heading, and whether they are a bare table."""
    lines = view.variables
    starts = [
        at
        for at, x in enumerate(lines)
        if x.role in ("data", "level") and x.title != lines[at - 1].title
    ]
    places = {at: place for place, at in enumerate(starts)}

    def block_of(numbered: tuple[int, StripCounts]) -> object:
        at, tally = numbered
        return tally.strip.variable.within, tally.is_percent, places.get(tally.strip.at, -1) - at

    for _, pairs in groupby(enumerate(tallies), key=block_of):
        block = [tally for _, tally in pairs]
        yield block, len(block) == len(places) and not view.table.caption


def by_variable(view: TableView, tallies: Sequence[StripCounts]) -> Iterator[list[StripCounts]]:
    """Yield the lines of each variable. What the author has said of a line's role stands."""

    def told(tally: StripCounts) -> str:
        return view.layout.told.get(view.variable_key(tally.strip.at, "role"), "")

    for block, is_bare in _blocks(view, tallies):
        for role, alike in groupby(block, key=told):
            lines = [*alike]
            while lines:
                if role:
                    end = len(lines) if role == "level" else 1
                else:
                    end = _first_variable(lines, lines[0] is block[0], is_bare and lines == block)
                yield lines[:end]
                lines = lines[end:]
