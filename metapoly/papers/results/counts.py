"""Counts and percentages by group: one variable to a line, or several lines that are its levels."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from metapoly.papers import words
from metapoly.papers.order import proposed_order
from metapoly.papers.results import checks
from metapoly.papers.results.levels import NEARLY_100, by_variable
from metapoly.papers.results.naming import corner_name, group_variable, sample_name, variable_name
from metapoly.papers.results.offer import PaperOffer, TableCheck
from metapoly.papers.results.strips import blanks_of, has_unreadable_cell, p_values
from metapoly.papers.results.tallies import (
    AGREE,
    StripCounts,
    check_percentages,
    check_totals,
    percent_gaps,
    sums,
)
from metapoly.papers.results.view import TableView
from metapoly.wording import join, quote

_TWO_NAMES = re.compile(r"([^\W\d_][\w-]*|I+) ?[/:] ?([^\W\d_][\w-]*)")
_OUT_OF = re.compile(r"(?i)\bn(o\.?)? ?/ ?(n|total\b)")
_EVERYBODY = re.compile(r"(?i)total|n$|part|pati|subj")
_ADD_UP = TableCheck("sums", True, "The levels add up to each group's size.")
ByGroup = Sequence[Sequence[Any]]  # a row for each group


def _lacks_cells(
    view: TableView, run: Sequence[StripCounts], levels: Sequence[StripCounts]
) -> bool:
    """Return whether a cell is unreadable, or empty with nothing to show that it counts nobody."""
    if any(has_unreadable_cell(view, tally.strip) for tally in run):
        return True
    empty = {at for tally in run for at, figure in enumerate(tally.strip.figures) if not figure}
    if not empty or view.is_zero_if_empty:
        return False
    gaps, sizes, found = percent_gaps(levels), levels[0].bases, sums(levels)
    return len(levels) < 2 or not all(
        gaps[at] <= NEARLY_100 or sizes[at:][:1] == [found[at]] for at in empty
    )


def _offer(
    view: TableView,
    run: Sequence[StripCounts],
    name: str,
    summary: dict[str, Any],
    tested: ByGroup = (),
    levels: Sequence[StripCounts] = (),
) -> PaperOffer:
    """`tested` has the counts that a printed p would be of. `levels` has all the lines."""
    strips = [tally.strip for tally in run]
    first, printed = strips[0], [*p_values(view, strips)]
    totals = [spot for strip in strips if strip.total for spot in strip.total.spots]
    offer = PaperOffer(
        *((group_variable(view, first), name), "table", {"rows": first.labels} | summary),
        cells=[spot for strip in strips for spot in strip.spots],
        row=first.variable.title,
        sample=sample_name(view, first),
        helpers=[*first.size_spots, *(spot for _, spot in printed), *totals],
        remarks=[first.size_remark] if first.size_remark else [],
        asks=["cell"] if _lacks_cells(view, run, levels or run) else [],
        blanks=blanks_of(view, strips),
    )
    ranges = checks.p_of_counts(tested) if printed and tested and not offer.asks else []
    if any(checks.is_exact(p) and checks.p_fits(p, ranges) for p, _ in printed):
        offer.checks.append(TableCheck("p", True, "The printed p follows from the counts."))
    offer.checks += check_totals(run)
    return offer


def _as_counts(grid: ByGroup, levels: Sequence[str]) -> dict[str, Any]:
    return {"columns": [*levels], "counts": [[*map(str, row)] for row in grid]}


def _as_percentages(grid: ByGroup, levels: Sequence[str], sizes: Sequence[str]) -> dict[str, Any]:
    summary = {"columns": [*levels], "percentages": [[*row] for row in grid], "base": "row"}
    return summary | ({"n": [*sizes]} if sizes else {})


def _of_percentages(view: TableView, tally: StripCounts) -> PaperOffer:
    """Return the offer of one line that has each group's percentage, and no counts."""
    sizes, grid = (
        tally.strip.sizes,
        [[str(100 - Decimal(x or 0)), x or "0"] for x in tally.percents],
    )
    tested = [[float(x) * int(n) / 100 for x in row] for row, n in zip(grid, sizes, strict=False)]
    summary = _as_percentages(grid, ["no", "yes"], sizes)
    offer = _offer(view, [tally], variable_name(view, tally.strip), summary, tested)
    if tally.is_across and len(grid) > 2:
        offer.reason = (
            "These percentages share the row out among the groups, and its size is not given."
        )
    return offer


def _two_levels(tally: StripCounts) -> tuple[str, ...]:
    """Return the names in a label such as 'Sex (M/F)', if cells such as '14/9' count those two."""
    if not (tally.has_own_bases and tally.bases):
        return ()
    if tally.can_be_checked and not tally.misfits(tally.bases):
        return ()
    if named := _TWO_NAMES.search(_OUT_OF.sub("", tally.strip.variable.words)):
        return () if _EVERYBODY.match(named[2]) else named.groups()
    both = [str(x + y) for x, y in zip(tally.counts, tally.bases, strict=True)]
    return ("first", "second") if both == tally.strip.sizes else ()


def _of_two_levels(view: TableView, tally: StripCounts, levels: Sequence[str]) -> PaperOffer:
    strip, grid = tally.strip, [*zip(tally.counts, tally.bases, strict=True)]
    offer = _offer(view, [tally], variable_name(view, strip), _as_counts(grid, levels), grid)
    have_percentages = all(len(x.extra) == 2 and "." in "".join(x.extra) for x in strip.cells)
    if any(cell.extra for cell in strip.cells) and not have_percentages:
        offer.reason = "Its cells hold more than two counts."
    elif [str(sum(row)) for row in grid] == strip.sizes:
        offer.checks.append(_ADD_UP)
    return offer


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
    return bases if len(misfits) > 1 else []


def _of_one_line(view: TableView, tally: StripCounts) -> PaperOffer:
    """Return the offer of one line, which counts those in each group who have something."""
    if tally.is_percent:
        return _of_percentages(view, tally)
    if levels := _two_levels(tally):
        return _of_two_levels(view, tally, levels)
    fewer = _fewer_people(tally)
    bases = fewer or tally.bases
    summary = {"events": [*map(str, tally.counts)]} | (
        {"totals": [*map(str, bases)]} if bases else {}
    )
    tested = [[n - x, x] for x, n in zip(tally.counts, bases, strict=False)]
    offer = _offer(view, [tally], variable_name(view, tally.strip), summary, tested)
    if fewer:
        offer.remarks.append(f"The percentages show that only {join(fewer)} people have a value.")
    elif bases and not tally.strip.size_remark:
        offer.checks[:0] = check_percentages([tally], [bases])
    return offer


def _checks_of_levels(
    whole: Sequence[StripCounts], known: Sequence[StripCounts]
) -> list[TableCheck]:
    """`known` are the levels without those such as 'Missing', which percentages may leave out."""
    sizes = known[0].bases
    found = check_percentages(whole, [sums(whole), sizes, sums(known)])
    if len(known) < len(whole) and found and not found[0].passed:
        found = check_percentages(known, [sums(known)])
    if known[0].is_percent:
        if max(percent_gaps(whole)) <= NEARLY_100:
            found.append(TableCheck("sums", True, "The percentages add up to 100."))
    elif sizes == sums(whole):
        found.append(_ADD_UP)
    elif AGREE not in found and any(x > n for x, n in zip(sums(whole), sizes, strict=False)):
        found.append(TableCheck("sums", False, "The levels add up to more than a group's size."))
    return found


def _of_all_levels(
    view: TableView, whole: Sequence[StripCounts], known: Sequence[StripCounts]
) -> PaperOffer:
    first, levels = known[0].strip, [x.strip.variable.name or "no name" for x in known]
    name = first.variable.within.rpartition(": ")[2] or (
        corner_name(view) if view.is_across else ""
    )
    name = name or " / ".join(levels)[:100]
    if known[0].is_percent:
        grid = zip(*([x or "0" for x in tally.percents] for tally in known), strict=True)
        offer = _offer(view, known, name, _as_percentages([*grid], levels, first.sizes))
        offer.lacks_levels = len(known) < len(whole)
    else:
        counts = [*zip(*(tally.counts for tally in known), strict=True)]
        offer = _offer(view, known, name, _as_counts(counts, levels), counts)
    offer.row = first.variable.within or " / ".join(levels)
    return offer


def _against_the_rest(
    view: TableView, known: Sequence[StripCounts], of_all: PaperOffer
) -> Iterator[PaperOffer]:
    groups, name = of_all.variables
    for tally in known:
        line, totals = tally.strip.variable, [*map(str, sums(known))]
        own = {"events": [*map(str, tally.counts)], "totals": totals}
        offer = (
            _of_percentages(view, tally)
            if tally.is_percent
            else _offer(view, [tally], "", own, levels=known)
        )
        level = line.name or "no name"
        offer.variables = groups, f"{name}: {level}" if line.within else level
        offer.remarks.append(f"{quote(level)} is set against the other levels.")
        yield offer


def _of_levels(view: TableView, whole: Sequence[StripCounts]) -> list[PaperOffer]:
    """Return the table of all the levels; and, if they show no order, each against the rest."""
    known = [x for x in whole if not words.MISSING.search(x.strip.variable.name)] or whole
    if len(known) < 2:
        return [_of_one_line(view, known[0])]
    offers, names = (
        [_of_all_levels(view, whole, known)],
        [x.strip.variable.name or "no name" for x in known],
    )
    if len(known) > 2 and not (whole[0].strip.variable.role == "level" or proposed_order(names)):
        offers[0].asks.append("levels")
        offers += _against_the_rest(view, known, offers[0])
    found, sizes = _checks_of_levels(whole, known), known[0].bases
    if not known[0].is_percent and any(x < n for x, n in zip(sums(whole), sizes, strict=False)):
        for offer in offers:  # the others may have no value, or be in a level that was not read
            offer.remarks.append(f"The levels count {sum(sums(whole))} of {sum(sizes)} people.")
            offer.is_inconclusive = AGREE not in check_percentages(
                whole, [sums(whole), sums(known)]
            )
    left_out = [quote(x.strip.variable.name) for x in whole if x not in known]
    for offer in offers:
        offer.checks[:0] = found
        offer.remarks += [f"{join(left_out)} is no level, and is left out."] if left_out else []
    return offers


def count_offers(view: TableView, tallies: Sequence[StripCounts]) -> Iterator[PaperOffer]:
    """Yield the offers of one set of groups."""
    for lines in by_variable(view, tallies):
        if len(lines) > 1 or len(lines[0].strip.cells) > 1 or view.is_zero_if_empty:
            yield from _of_levels(view, lines)
