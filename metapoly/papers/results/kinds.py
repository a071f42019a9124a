"""What a strip's numbers are: counts, percentages, means, medians or ratios."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from metapoly.inputs.printed import PrintedNumbers
from metapoly.papers import words
from metapoly.papers.cells import is_reference
from metapoly.papers.results.checks import bases_for, percent_fits
from metapoly.papers.results.strips import Strip
from metapoly.papers.results.view import TableView

CENTRES = frozenset({"mean", "median", "geometric"})
_SPREADS = frozenset({"sd", "se"})


class Wording:
    """What a table says of all its numbers: in its caption, its corner and its general notes."""

    def __init__(self, view: TableView) -> None:
        table, top, left = view.table, view.layout.heading_rows, view.layout.label_columns
        self.corner = " ".join(
            dict.fromkeys(x.text for row in table.cells[:top] for x in row[:left])
        )
        used = {x for row in table.cells for cell in row for x in words.read_label(cell.text).marks}
        on_caption = {*words.read_label(table.caption).marks, *words.read_label(self.corner).marks}
        general = [
            text
            for mark, text in view.notes.items()
            if not {*mark} & (used - on_caption) or text.startswith(("Data", "Values"))
        ]
        self.texts = [table.caption, self.corner, *general]
        said = " ".join([table.caption, table.notes, *(line.words for line in view.variables)])
        self.says_floating = bool(words.FLOATING.search(said))

    @cached_property
    def sentences(self) -> list[str]:
        """Those of the texts."""
        return [x for text in self.texts for x in words.sentences(text)]

    @cached_property
    def holds(self) -> frozenset[str]:
        """The statistics that they name."""
        return frozenset().union(*(words.statistics_in(x)[0] for x in self.sentences))


def count_and_percent(cell: PrintedNumbers, percent_first: bool = False) -> tuple[str, str]:
    """Return a cell's count and its percentage, either of which may be missing."""
    if cell.fraction:
        return cell.fraction[0], cell.first or cell.second
    is_backwards = percent_first or cell.percent == "first"
    return (cell.second, cell.first) if is_backwards else (cell.first, cell.second)


def _could_count(cell: PrintedNumbers, percent_first: bool = False) -> bool:
    count, percent = count_and_percent(cell, percent_first)
    return count.isdigit() and not cell.plus_minus and 0 <= float(percent or 0) <= 100


def _fitting_share(strip: Strip, percent_first: bool = False) -> float:
    """Return the share of groups that fit as a count and its percentage, by column or by row."""
    if not all(_could_count(cell, percent_first) for cell in strip.cells):
        return 0
    filled = [(at, x.numbers) for at, x in enumerate(strip.figures) if x]
    pairs = {at: count_and_percent(cell, percent_first) for at, cell in filled}
    total = sum(float(count) for count, _ in pairs.values())

    def fitting(bases: Sequence[float]) -> int:
        return sum(
            not x[1] or percent_fits(float(x[0]), bases[at], x[1]) for at, x in pairs.items()
        )

    by_size = fitting([*map(float, strip.sizes)]) if strip.sizes else 0
    return max(by_size, fitting([total] * len(strip.figures))) / len(filled)


def _turned(strip: Strip) -> Strip:
    """Return a strip whose pairs are marked as having the percentage first."""
    figures = [
        x and x._replace(numbers=x.numbers._replace(percent="first" if x.numbers.second else ""))
        for x in (strip.total, *strip.figures)
    ]
    return replace(strip, total=figures[0], figures=figures[1:])


def _could_turn(strip: Strip) -> bool:
    pairs = [cell for cell in strip.cells if cell.second or cell.first != "0"]
    return bool(pairs) and all(x.second and not x.percent and _could_count(x, True) for x in pairs)


def with_percent_first(strips: Sequence[Strip]) -> Iterator[Strip]:
    """Yield the strips, marking those written as in '23.1 (45)' with no % sign.

    The sizes may show that, or the label, or another such strip that has the same bases.
    """
    possible = [_turned(x) for x in strips[:200] if _could_turn(x) and not x.holds & CENTRES]
    for strip in strips:
        is_possible = _could_turn(strip)
        fits = is_possible and _fitting_share(strip, True) == 1 > _fitting_share(strip)
        if is_possible and not all(map(_could_count, strip.cells)) and not fits:
            is_said = strip.holds >= {"percent", "n"} or (
                strip.variable.is_told and "n" in strip.holds
            )
            others = [x for x in possible if x.at != strip.at]
            is_one = len(others) < len(possible)
            fits = is_said or (is_one and sum(_share_bases(_turned(strip), x) for x in others) > 1)
        yield _turned(strip) if fits else strip


def _is_near_sizes(strip: Strip) -> bool:
    """Return whether the percentages could be out of the groups, less some people with no value."""
    pairs = (
        (x.numbers, int(n))
        for x, n in zip(strip.figures, strip.sizes, strict=True)
        if x and x.numbers.second
    )
    spans = ((*bases_for(float(x.first), x.second), n) for x, n in pairs)
    return all(low <= n and high >= 0.8 * n for low, high, n in spans)


def _is_centred_as_ratio(cell: PrintedNumbers) -> bool:
    ratio, low, high = map(float, (cell.first or 0, *cell.limits))
    if not 0 < low <= ratio <= high:
        return False
    return abs(math.log(ratio / low * ratio / high)) < 0.25 * math.log(high / low) + 0.03


def _is_ratio(strip: Strip, wording: Wording) -> bool:
    """Return whether a strip holds ratios with their intervals."""
    cells, own = [x for x in strip.cells if len(x.limits) == 2 and x.first], strip.holds
    if strip.variable.is_told:
        return bool(own & (words.RATIOS | {"per_sd", "per_unit"}))
    if not cells or own & CENTRES or any(float(x.limits[0]) < 0 or x.second for x in cells):
        return False
    if own & words.RATIOS:
        return True
    if own & {"quartiles", "range"} or sum(map(_is_centred_as_ratio, cells)) < 0.7 * len(cells):
        return False
    is_said = wording.holds & words.RATIOS and not wording.holds & CENTRES
    is_rate = words.RATE.search(strip.variable.name)
    return bool(is_said and not is_rate) or any(map(is_reference, strip.cells))


def _named_pair(own: frozenset[str], general: frozenset[str], could_count: bool) -> str:
    """Return the kind of cells such as '12 (4)' by their labels, or else by the table's words."""
    for holds in (own, general):
        is_centre = bool(holds & (CENTRES | _SPREADS))
        is_count = could_count and bool(holds & {"n", "percent"})
        if "percent" in holds and holds & {"se", "ci"} and not holds & (CENTRES | {"n"}):
            return "estimate"
        if is_centre and not is_count:
            return "median" if "median" in holds and not holds & {"mean", "sd", "se"} else "mean"
        if is_count and not is_centre:
            return "count"
    return ""


def _of_pairs(strip: Strip, general: frozenset[str]) -> str:
    """Return the kind of cells such as '12 (4)': by their signs, their sums, and then the words."""
    cells, own = strip.cells, strip.holds
    if any(cell.plus_minus for cell in cells):
        return "median" if "median" in own and "mean" not in own else "mean"
    could_count, share = all(map(_could_count, cells)), _fitting_share(strip)
    if (could_count and any(x.percent for x in cells)) or share == 1:
        return "count"
    is_sized = could_count and bool(strip.sizes)
    is_near = is_sized and _is_near_sizes(strip)
    if is_sized and not (share or is_near or "n" in own):
        own -= {"percent"}  # as in 'Body fat (%)'
    if named := _named_pair(own, general, could_count):
        return named
    if not could_count:
        return "mean"
    looks_counted = share >= 0.5 or is_near if is_sized else any("." in x.second for x in cells)
    return "count" if looks_counted else "unclear"


def _of_lone(strip: Strip, general: frozenset[str]) -> str:
    """Return the kind of cells that have one number each."""
    cells, own = strip.cells, strip.holds
    if own & CENTRES and "percent" not in own:
        return "no spread"
    are_whole = all(cell.first.isdigit() for cell in cells)
    by_label = "percent" in own and not ("n" in own and are_whole)
    by_table = not (own or are_whole) and general & {"percent", "n"} == {"percent"}
    if by_label or by_table or any(cell.percent for cell in cells):
        return "percent" if all(0 <= float(x.first) <= 100 for x in cells) else "no spread"
    return "count" if are_whole else "no spread"


def _of_limits(strip: Strip, general: frozenset[str]) -> str:
    """Return the kind of cells such as '12 (9–17)' that are no ratios."""
    own = strip.holds
    is_share = "percent" in own and "ci" in own | general and not own & CENTRES
    if is_share or any(cell.percent for cell in strip.cells):
        return "estimate"
    is_median = own & {"median", "quartiles"} or ("median" in general and not own & CENTRES)
    return "median" if is_median else "mean"


def _as_told(strip: Strip) -> str:
    own = strip.holds
    if own & CENTRES:
        return "median" if "median" in own else "mean"
    return "count" if "n" in own and all(map(_could_count, strip.cells)) else _of_lone(strip, own)


def kind_of(strip: Strip, wording: Wording) -> str:
    """Return 'count', 'percent', 'fraction', 'mean', 'median', 'ratio', or what else it is."""
    cells = strip.cells
    has_fractions = any(cell.fraction for cell in cells)
    if _is_ratio(strip, wording):
        return "ratio"
    if "person_time" in strip.holds and not has_fractions:
        return "person_time"
    if has_fractions and all(cell.fraction or cell.first == "0" for cell in cells):
        return (
            "fraction" if all(x.isdigit() for cell in cells for x in cell.fraction) else "no spread"
        )
    if any(cell.bound or not cell.first for cell in cells):
        return "no value"
    if strip.variable.is_told:
        return _as_told(strip)
    if any(cell.second for cell in cells):
        return _of_pairs(strip, wording.holds)
    return (_of_limits if any(cell.limits for cell in cells) else _of_lone)(strip, wording.holds)


def _share_bases(one: Strip, other: Strip) -> bool:
    """Return whether two strips' percentages could be out of the same base in each group."""
    both = [
        (x.numbers, y.numbers) for x, y in zip(one.figures, other.figures, strict=True) if x and y
    ]
    pairs = [[*map(count_and_percent, pair)] for pair in both if all(x.second for x in pair)]
    if len(pairs) < min(len(one.cells), 2) or not all(
        count.isdigit() for pair in pairs for count, _ in pair
    ):
        return False
    spans = [[bases_for(float(count), percent) for count, percent in pair] for pair in pairs]
    return all(max(first[0], second[0]) <= min(first[1], second[1]) for first, second in spans)


def settle_unclear(kinds: list[str], strips: Sequence[Strip]) -> None:
    """Take whole numbers such as '12 (40)' as counts, where a group's percentages share a base."""
    counted = [x for x, kind in zip(strips, kinds, strict=True) if kind in ("count", "unclear")]
    for at, own in enumerate(strips):
        if kinds[at] != "unclear":
            continue
        if own.sizes:
            kinds[at] = "unclear" if _is_near_sizes(own) else "mean"
        elif any(_share_bases(own, other) for other in counted[:200] if other is not own):
            kinds[at] = "count"
