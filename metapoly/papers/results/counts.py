"""Counts and percentages by group: one variable to a line, or several lines that are its levels."""

import math
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby, islice
from typing import Any

from metapoly.papers import words
from metapoly.papers.order import are_levels, proposed_order
from metapoly.papers.results import checks
from metapoly.papers.results.kinds import count_and_percent, is_percent_first
from metapoly.papers.results.naming import corner_name, group_variable, sample_name, variable_name
from metapoly.papers.results.offer import PaperOffer, TableCheck
from metapoly.papers.results.strips import Strip, TableView
from metapoly.wording import join, quote

_MOST_LEVELS = 30
_TWO_NAMES = re.compile(r"([^\W\d_][\w-]*|I+) ?[/:] ?([^\W\d_][\w-]*)")
AGREE = TableCheck("percentages", True, "The percentages agree with the counts.")


class StripCounts:
    """A strip as counts and percentages, with a base for each group if its cell has one."""

    def __init__(self, strip: Strip, kind: str) -> None:
        self.strip, self.is_percent = strip, kind == "percent"
        backwards = self.is_percent or (kind == "count" and is_percent_first(strip))
        pairs = [count_and_percent(x.numbers, backwards) if x else ("", "") for x in strip.figures]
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


def _sums(run: Sequence[StripCounts]) -> list[int]:
    return [sum(column) for column in zip(*(x.counts for x in run), strict=True)]


def _percent_gaps(run: Sequence[StripCounts]) -> list[float]:
    """Return how far each group's percentages are from adding up to 100, beyond their rounding."""
    columns = zip(*(x.percents for x in run), strict=True)
    return [
        abs(sum(float(x or 0) for x in column) - 100)
        - 1e-9
        - sum(checks.half_step(x) for x in column if x)
        for column in columns
    ]


def _is_whole(run: Sequence[StripCounts]) -> bool:
    """Return whether these lines share out each group, or nearly each, so that one may be a slip."""
    by_percent = [gap <= 0.11 for gap in _percent_gaps(run)]
    by_count = [
        x == n for x, n in zip(_sums(run), run[0].bases or [-1] * len(by_percent), strict=True)
    ]
    fits = [x or y for x, y in zip(by_percent, by_count, strict=True)]
    near = all(gap < 12 for gap in _percent_gaps(run)) or not any(
        x for each in run for x in each.percents
    )
    return all(fits) or (near and sum(fits) >= len(fits) / 2 and len(run) + len(fits) > 4)


def _is_loose_variable(block: Sequence[StripCounts], is_all: bool) -> bool:
    """Return whether the lines under a heading are levels, though they do not add up to any sizes.

    `is_all` says that the table has no other lines, and no caption, as when it was pasted.
    """
    sums, sizes = _sums(block), block[0].bases
    if len(block) < 2 or any(x.is_percent or x.has_own_bases for x in block):
        return False
    is_ordered = are_levels([x.strip.variable.name for x in block])
    if not sizes:
        has_percents = any(x.can_be_checked for x in block)
        is_headed = has_percents and block[0].strip.variable.within
        is_across = sum(x.is_across for x in block) > len(block) / 2
        return is_across and bool(is_headed or is_ordered or is_all)
    is_nearly_all = all(0.85 * n <= x <= n for x, n in zip(sums, sizes, strict=True))
    return is_nearly_all and (is_ordered or all(x.is_across and x.can_be_checked for x in block))


def _runs(
    block: Sequence[StripCounts], told: Sequence[str], is_all: bool
) -> Iterator[list[StripCounts]]:
    """Yield the lines of each variable. The author may have `told` a line's role."""
    at, size = 0, len(block)
    while at < size:
        same = next((end for end in range(at, size) if told[end] != told[at]), size)
        if told[at]:
            end = same if told[at] == "level" else at + 1
        else:
            ends = (
                x for x in range(at + 2, min(same, at + _MOST_LEVELS) + 1) if _is_whole(block[at:x])
            )
            loose = (
                x
                for x in range(min(same, _MOST_LEVELS), 1, -1)
                if not at and _is_loose_variable(block[:x], is_all and x == size)
            )
            end = next(ends, 0) or next(loose, at + 1)
            while (
                end - at > 1
                and end < same
                and not any(block[end].counts)
                and not block[end].is_percent
            ):
                end += 1
        yield [*block[at:end]]
        at = end


def _disagreement(tally: StripCounts, bases: Sequence[float], at: int) -> TableCheck:
    count, base, group = tally.counts[at], bases[at], tally.strip.labels[at]
    found = f"is {100 * count / base:.1f}%" if base else "is no percentage"
    message = f"In {quote(group)}, {count} of {base} {found}, but {tally.percents[at]}% is printed."
    low, high = checks.bases_for(count, tally.percents[at])
    if 0.7 * base <= low <= high < base:
        message += f" That fits if only {low if low == high else f'{low} to {high}'} have a value."
    return TableCheck("percentages", False, message)


def _check_percentages(
    run: Sequence[StripCounts], bases: Sequence[Sequence[float]]
) -> Iterator[TableCheck]:
    """The percentages may be out of any of these `bases`, or of each line's own total."""
    if not any(x.can_be_checked for x in run):
        return
    width = len(run[0].counts)
    ways = [[each] * len(run) for each in bases if each]
    ways += [[[sum(x.counts)] * width for x in run]] * any(x.is_across for x in run)
    ways += [[[sum(each)] * width] * len(run) for each in bases if each and run[1:]]
    misfits = [
        [(x, n, at) for x, n in zip(run, way, strict=True) for at in x.misfits(n)] for way in ways
    ]
    if not (fewest := min(misfits, key=len)):
        yield AGREE
    elif any(bases) or len(fewest) == 1:
        # Authors nudge a last decimal to make a column add up to 100, which is no slip.
        far = (
            x
            for x in fewest
            if not checks.is_nudged(x[0].counts[x[2]], x[1][x[2]], x[0].percents[x[2]])
        )
        yield from (_disagreement(*x) for x in islice(far, 1))


def _check_totals(run: Sequence[StripCounts]) -> Iterator[TableCheck]:
    totals = [
        (x, count_and_percent(x.strip.total.numbers)[0])
        for x in run
        if x.strip.total and not x.is_percent and all(x.strip.figures)
    ]
    totals = [
        (x, int(total)) for x, total in totals if total.isdigit() and not is_percent_first(x.strip)
    ]
    # A column of sizes is no total of the counts, and a total may count people who are in no group.
    wrong = [
        (x, total)
        for x, total in totals
        if sum(x.counts) > total or total * 0.9 < sum(x.counts) < total and not x.can_be_checked
    ]
    if wrong:
        message = f"The groups add up to {sum(wrong[0][0].counts)}, but the total is printed as {wrong[0][1]}."
        yield TableCheck("total", False, message)
    elif totals and all(sum(x.counts) == total for x, total in totals):
        yield TableCheck("total", True, "The groups add up to the total.")


def _offer(
    view: TableView,
    run: Sequence[StripCounts],
    name: str,
    summary: dict[str, Any],
    tested: Sequence[Sequence[float]],
) -> PaperOffer:
    """`tested` is the table of counts that a printed p would be of."""
    first = run[0].strip
    cells = [spot for x in run for spot in x.strip.spots]
    offer = PaperOffer(
        (group_variable(view, first), name),
        "table",
        {"rows": first.labels} | summary,
        cells,
        first.variable.title,
        sample_name(view, first),
    )
    offer.blanks = view.blanks([x.strip for x in run])
    offer.asks += ["cell"] * any(not all(x.strip.figures) for x in run)
    offer.remarks += filter(None, [first.size_remark])
    printed = [*view.p_values([x.strip for x in run])]
    offer.helpers = [
        *first.size_spots,
        *(spot for _, spot in printed),
        *(spot for x in run if x.strip.total for spot in x.strip.total.spots),
    ]
    ranges = checks.p_of_counts(tested) if printed and tested and not offer.asks else []
    if any(checks.is_exact(p) and checks.p_fits(p, ranges) for p, _ in printed):
        offer.checks.append(TableCheck("p", True, "The printed p follows from the counts."))
    offer.checks += _check_totals(run)
    return offer


def _as_percentages(
    grid: Sequence[Sequence[str]], names: Sequence[str], sizes: Sequence[str]
) -> dict[str, Any]:
    return {"columns": [*names], "percentages": [[*row] for row in grid], "base": "row"} | (
        {"n": [*sizes]} if sizes else {}
    )


def _two_levels(tally: StripCounts) -> tuple[str, ...]:
    """Return the names in a label such as 'Sex (M/F)', if cells such as '14/9' count those two."""
    label = tally.strip.variable
    found = _TWO_NAMES.search(re.sub(r"(?i)\bn(o\.?)? ?/ ?(n|total\b)", "", label.words))
    sums = [str(x + n) for x, n in zip(tally.counts, tally.bases, strict=False)]
    is_of_size = tally.can_be_checked and tally.bases and not tally.misfits(tally.bases)
    if (
        tally.has_own_bases
        and tally.bases
        and not is_of_size
        and (found or sums == tally.strip.sizes)
    ):
        return (
            (found.groups() if found else ("first", "second"))
            if not (found and re.match("(?i)total|n$|no\\b\\.|" + "part|pati|subj", found[2]))
            else ()
        )
    return ()


def _fewer_people(tally: StripCounts) -> list[int]:
    """Return smaller bases, if the percentages of several groups each leave just one possible."""
    if not (tally.can_be_checked and tally.bases) or tally.has_own_bases or tally.is_across:
        return []
    bases, misfits = [*tally.bases], tally.misfits(tally.bases)
    for at in misfits:
        low, high = checks.bases_for(tally.counts[at], tally.percents[at])
        if not 0.25 * bases[at] <= low == high < bases[at]:
            return []
        bases[at] = int(low)
    return bases if misfits[1:] else []


def _single(view: TableView, tally: StripCounts) -> PaperOffer:
    strip, name = tally.strip, variable_name(view, tally.strip)
    if tally.is_percent:
        grid = [[str(100 - Decimal(x or 0)), x or "0"] for x in tally.percents]
        tested = [
            [float(x) * int(n) / 100 for x in row]
            for row, n in zip(grid, strip.sizes, strict=False)
        ]
        offer = _offer(
            view, [tally], name, _as_percentages(grid, ["no", "yes"], strip.sizes), tested
        )
        offer.reason = (
            ""
            if not tally.is_across or len(grid) == 2
            else "These percentages share the row out among the groups, and its size is not given."
        )
        return offer
    counts, bases = tally.counts, tally.bases
    if names := _two_levels(tally):
        pairs = [[*pair] for pair in zip(counts, bases, strict=True)]
        offer = _offer(
            view,
            [tally],
            name,
            {"columns": [*names], "counts": [[*map(str, x)] for x in pairs]},
            pairs,
        )
        if any(x.extra for x in strip.cells) and not all(
            len(x.extra) == 2 and "." in "".join(x.extra) for x in strip.cells
        ):
            offer.reason = "Its cells hold more than two counts."
        elif [str(sum(x)) for x in pairs] == strip.sizes:
            offer.checks.append(TableCheck("sums", True, "The levels add up to each group's size."))
        return offer
    fewer = _fewer_people(tally)
    bases = fewer or bases
    summary = {"events": [*map(str, counts)]} | ({"totals": [*map(str, bases)]} if bases else {})
    offer = _offer(
        view, [tally], name, summary, [[n - x, x] for x, n in zip(counts, bases, strict=False)]
    )
    if fewer:
        offer.remarks.append(f"The percentages show that only {join(fewer)} people have a value.")
    elif bases and not strip.size_remark:
        offer.checks[:0] = _check_percentages([tally], [bases])
    return offer


def _of_levels(
    view: TableView, whole: Sequence[StripCounts], is_told: bool
) -> Iterator[PaperOffer]:
    """Yield the table of all the levels; and, if they show no order, each against the rest."""
    run = [x for x in whole if not words.MISSING.search(x.strip.variable.name)] or whole
    names, name, first = (
        [x.strip.variable.name or "no name" for x in run],
        run[0].strip.variable.within.rpartition(": ")[2]
        or corner_name(view) * view.is_across
        or " / ".join(x.strip.variable.name for x in run)[:100],
        run[0],
    )
    grid = [[*row] for row in zip(*(x.counts for x in run), strict=True)]
    if len(run) < 2:
        yield _single(view, first)
        return
    if first.is_percent:
        summary = _as_percentages(
            [[x or "0" for x in row] for row in zip(*(x.percents for x in whole), strict=True)],
            [x.strip.variable.name for x in whole],
            first.strip.sizes,
        )
    else:
        summary = {"columns": names, "counts": [[*map(str, row)] for row in grid]}
    found = [*_check_percentages(whole, [_sums(whole), first.bases, _sums(run)])]
    if len(run) < len(whole) and found and not found[0].passed:
        found = [*_check_percentages(run, [_sums(run)])]
    if first.is_percent:
        found += [TableCheck("sums", True, "The percentages add up to 100.")] * (
            max(_percent_gaps(whole)) <= 0.11
        )
    elif first.bases == _sums(whole):
        found.append(TableCheck("sums", True, "The levels add up to each group's size."))
    elif (
        first.bases
        and AGREE not in found
        and any(x > n for x, n in zip(_sums(whole), first.bases, strict=True))
    ):
        found.append(TableCheck("sums", False, "The levels add up to more than a group's size."))
    offers = [_offer(view, run, name, summary, [] if first.is_percent else grid)]
    offers[0].row = first.strip.variable.within or " / ".join(names)
    if run[2:] and not (is_told or proposed_order(names)):
        offers[0].asks.append("levels")
        for tally, level in zip(run, names, strict=True):
            own = {"events": [*map(str, tally.counts)], "totals": [*map(str, _sums(run))]}
            offers.append(
                _single(view, tally) if first.is_percent else _offer(view, [tally], "", own, [])
            )
            offers[-1].variables = (
                offers[0].variables[0],
                f"{name}: {level}" if first.strip.variable.within else level,
            )
            offers[-1].remarks.append(f"{quote(level)} is set against the other levels.")
    for offer in offers:
        offer.checks[:0] = found
        if (
            left := [quote(x.strip.variable.name) for x in whole if x not in run]
        ) and not first.is_percent:
            offer.remarks.append(f"{join(left)} is no level, and is left out.")
        yield offer


def implied_sizes(tallies: Sequence[StripCounts]) -> list[str]:
    """Return each group's size, if the percentages of several lines leave only one that is possible."""
    usable = [x for x in tallies if x.can_be_checked and not (x.is_across or x.has_own_bases)]
    sizes = []
    for at in range(len(usable[0].counts) if usable else 0):
        spans = [checks.bases_for(x.counts[at], x.percents[at]) for x in usable if x.percents[at]]
        low, high = (
            max((x for x, _ in spans), default=0),
            min((x for _, x in spans), default=math.inf),
        )
        sizes.append(str(int(low)) if low == high else "")
    return sizes if all(sizes) else []


def count_offers(view: TableView, tallies: Sequence[StripCounts]) -> Iterator[PaperOffer]:
    """Yield the offers of one set of groups."""
    axis, places = (
        "row" if view.is_across else "column",
        {
            at: n
            for n, at in enumerate(
                x
                for x, line in enumerate(view.variables)
                if line.role in ("data", "level") and line.title != view.variables[x - 1].title
            )
        },
    )
    numbered = [
        (x.strip.variable.within, x.is_percent, places.get(x.strip.at, -1) - n)
        for n, x in enumerate(tallies)
    ]
    for _, pairs in groupby(zip(numbered, tallies, strict=True), key=lambda pair: pair[0]):
        block = [tally for _, tally in pairs]
        told = [view.layout.told.get(f"{axis}.{x.strip.at + 1}.role", "") for x in block]
        for run in _runs(block, told, len(block) == len(places) and not view.table.caption):
            is_told = run[0].strip.variable.role == "level"
            yield from (_of_levels(view, run, is_told) if run[1:] else [_single(view, run[0])])
