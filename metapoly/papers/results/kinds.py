"""What a strip's numbers are: counts, percentages, means, medians or ratios."""

import math
from collections.abc import Sequence
from functools import cached_property

from metapoly.inputs.printed import PrintedNumbers
from metapoly.papers import words
from metapoly.papers.cells import is_reference
from metapoly.papers.results.checks import bases_for, percent_fits
from metapoly.papers.results.strips import Strip, TableView

CENTRES = frozenset({"mean", "median", "geometric"})
_SPREADS = frozenset({"sd", "se"})


class Wording:
    """What a table says of all its numbers: in its caption, its corner and its general notes."""

    def __init__(self, view: TableView) -> None:
        table, layout = view.table, view.layout
        self.corner = " ".join(
            dict.fromkeys(
                x.text
                for row in table.cells[: layout.heading_rows]
                for x in row[: layout.label_columns]
            )
        )
        used = {x for row in table.cells for cell in row for x in words.read_label(cell.text).marks}
        on_caption = {*words.read_label(table.caption).marks, *words.read_label(self.corner).marks}
        general = [
            text
            for mark, text in view.notes.items()
            if not {*mark} & (used - on_caption) or text.startswith(("Data", "Values"))
        ]
        self.texts = [table.caption, self.corner, *general]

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
    return (
        (cell.second, cell.first)
        if percent_first or cell.percent == "first"
        else (cell.first, cell.second)
    )


def _could_count(cell: PrintedNumbers, percent_first: bool = False) -> bool:
    count, percent = count_and_percent(cell, percent_first)
    return count.isdigit() and not cell.plus_minus and 0 <= float(percent or 0) <= 100


def fitting_share(strip: Strip, percent_first: bool = False) -> float:
    """Return the share of groups whose numbers fit as a count and its percentage, by column or row."""
    pairs = [x and count_and_percent(x.numbers, percent_first) for x in strip.figures]
    if not all(_could_count(x, percent_first) for x in strip.cells):
        return 0
    across = [sum(float(x[0]) for x in pairs if x)] * len(pairs)
    shares = [
        sum(
            not x[1] or percent_fits(float(x[0]), float(n), x[1])
            for x, n in zip(pairs, bases, strict=True)
            if x
        )
        for bases in filter(None, (strip.sizes, across))
    ]
    return max(shares) / len(strip.cells)


def is_percent_first(strip: Strip) -> bool:
    """Return whether cells with no % sign are written as in '23.1 (45)'."""
    return all(x.second for x in strip.cells) and fitting_share(strip, True) == 1 > fitting_share(
        strip
    )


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
    return (
        0 < low <= ratio <= high
        and abs(math.log(ratio**2 / (low * high))) < 0.25 * math.log(high / low) + 0.03
    )


def is_ratio(strip: Strip, wording: Wording) -> bool:
    """Return whether a strip holds ratios with their intervals."""
    cells, holds = [x for x in strip.cells if len(x.limits) == 2 and x.first], strip.holds
    if strip.variable.is_told:
        return bool(holds & (words.RATIOS | {"per_sd", "per_unit"}))
    if not cells or holds & CENTRES or any(float(x.limits[0]) < 0 or x.second for x in cells):
        return False
    if holds & words.RATIOS:
        return True
    is_centred = sum(map(_is_centred_as_ratio, cells)) >= 0.7 * len(cells)
    is_said = (
        wording.holds & words.RATIOS
        and not wording.holds & CENTRES
        and not words.RATE.search(strip.variable.name)
    )
    return (
        is_centred
        and bool(is_said or any(map(is_reference, strip.cells)))
        and not holds & {"quartiles", "range"}
    )


def _of_pairs(strip: Strip, general: frozenset[str]) -> str:
    """Return the kind of cells such as '12 (4)', where the labels may be a whole table's."""
    cells, own = strip.cells, strip.holds
    could_count = all(map(_could_count, cells))
    if any(x.plus_minus for x in cells):
        return "median" if "median" in own and "mean" not in own else "mean"
    if could_count and any(x.percent for x in cells):
        return "count"
    if fitting_share(strip) == 1 or is_percent_first(strip):
        return "count"
    if strip.sizes and could_count and not (fitting_share(strip) or _is_near_sizes(strip)):
        own -= {"percent"} if "n" not in own else set()  # as in 'Body fat (%)'
    for holds in (own, general):
        is_centre, is_count = bool(holds & (CENTRES | _SPREADS)), bool(holds & {"n", "percent"})
        if "percent" in holds and holds & {"se", "ci"} and not holds & (CENTRES | {"n"}):
            return "estimate"
        if is_centre and not (is_count and could_count):
            return "median" if "median" in holds and not holds & {"mean", "sd", "se"} else "mean"
        if is_count and could_count and not is_centre and (holds is own or not general & CENTRES):
            return "count"
    if not could_count:
        return (
            "count"
            if "percent" in own and all(_could_count(x, True) for x in cells) and "n" in own
            else "mean"
        )
    if strip.sizes and (fitting_share(strip) >= 0.5 or _is_near_sizes(strip)):
        return "count"
    return "count" if any("." in x.second for x in cells) and not strip.sizes else "unclear"


def _of_lone(strip: Strip, general: frozenset[str]) -> str:
    cells, own = strip.cells, strip.holds
    if own & CENTRES and "percent" not in own:
        return "no spread"
    are_whole = all(x.first.isdigit() for x in cells)
    is_percent = "percent" in own and not ("n" in own and are_whole)
    if (
        any(x.percent for x in cells)
        or is_percent
        or (not own and general & {"percent", "n"} == {"percent"} and not are_whole)
    ):
        return "percent" if all(0 <= float(x.first) <= 100 for x in cells) else "no spread"
    return "count" if are_whole else "no spread"


def kind_of(strip: Strip, wording: Wording) -> str:
    """Return 'count', 'percent', 'fraction', 'mean', 'median', 'ratio', or why it is none of them."""
    cells, own = strip.cells, strip.holds
    if is_ratio(strip, wording):
        return "ratio"
    if "person_time" in own and not any(x.fraction for x in cells):
        return "person_time"
    if all(x.fraction or x.first == "0" for x in cells) and any(x.fraction for x in cells):
        return "fraction" if all(y.isdigit() for x in cells for y in x.fraction) else "no spread"
    if not all(x.first for x in cells) or any(x.bound for x in cells):
        return "no value"
    if strip.variable.is_told:
        return (
            "median"
            if "median" in own
            else "mean"
            if own & CENTRES
            else "count"
            if "n" in own and all(map(_could_count, cells))
            else _of_lone(strip, own)
        )
    if any(x.second for x in cells):
        return _of_pairs(strip, wording.holds)
    if any(x.limits for x in cells):
        is_share = any(x.percent for x in cells) or (
            "percent" in own and "ci" in own | wording.holds and not own & CENTRES
        )
        is_median = (
            "median" in own
            or own & {"quartiles"}
            or (not own & CENTRES and "median" in wording.holds)
        )
        return "estimate" if is_share else "median" if is_median else "mean"
    return _of_lone(strip, wording.holds)


def settle_unclear(kinds: list[str], strips: Sequence[Strip]) -> None:
    """Take whole numbers such as '12 (40)' as counts, where a group's percentages share a base."""
    unclear = [at for at, kind in enumerate(kinds) if kind == "unclear"]
    counted = [x for x, kind in zip(strips, kinds, strict=True) if kind in ("count", "unclear")]

    def share_bases(one: Strip, other: Strip) -> bool:
        pairs = [
            (x.numbers, y.numbers)
            for x, y in zip(one.figures, other.figures, strict=False)
            if x and y and x.numbers.second and y.numbers.second
        ]
        spans = [
            [
                bases_for(float(count), percent)
                for count, percent in map(count_and_percent, pair)
                if count.isdigit()
            ]
            for pair in pairs
        ]
        return len(pairs) > 1 and all(
            len(x) == 2 and max(x[0][0], x[1][0]) <= min(x[0][1], x[1][1]) for x in spans
        )

    for at in unclear:
        own = strips[at]
        if not own.sizes and any(
            share_bases(own, x) for x in counted[:200] if x is not own and x.sample == own.sample
        ):
            kinds[at] = "count"
        elif own.sizes and not _is_near_sizes(own):
            kinds[at] = "mean"
