"""All that one table offers, and for each of its other rows, the reason that it gives nothing."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

from metapoly.inputs.printed import read_cell
from metapoly.papers import words
from metapoly.papers.cells import is_whole
from metapoly.papers.detect.axis import NO_NUMBERS, REGRESSION
from metapoly.papers.detect.complete import layout_of
from metapoly.papers.layout import TableLayout
from metapoly.papers.order import are_levels, overlap
from metapoly.papers.printed_table import PrintedCell, PrintedTable
from metapoly.papers.results.correlations import correlation_offers
from metapoly.papers.results.counts import count_offers
from metapoly.papers.results.kinds import Wording, kind_of, settle_unclear, with_percent_first
from metapoly.papers.results.means import mean_offers
from metapoly.papers.results.offer import PaperOffer, RowColumn
from metapoly.papers.results.ratios import ratio_offers
from metapoly.papers.results.sizes import find_sizes
from metapoly.papers.results.strips import Strip, strips_of
from metapoly.papers.results.tallies import StripCounts, implied_sizes
from metapoly.papers.results.view import TableView

REPEATED = "These are the same people at different times, and not groups of different people."
_SERVES = "Its counts go with the ratios in other rows."
_IN_OTHER_ROWS = "Its correlations stand in the other rows."
_IMPLIED = "The sizes follow from the table's counts and percentages."
_WHY_NOT = {
    "no spread": "Its numbers have no SD or interval, and are not counts or percentages.",
    "no value": "It has ranges or bounds, and no mean, median or count.",
    "estimate": "These are estimated percentages, with no counts behind them.",
    "person_time": "Person-time gives a correlation only beside ratios.",
    "regression": REGRESSION,
    "alone": "It has numbers for one group only, so nothing is compared.",
}
_BY_ROLE = {
    "label": "It heads the columns.",
    "heading": "It is a heading.",
    "size": "It gives the sizes.",
    "total": "It is a total.",
    "p": "It holds p values.",
}


def _by_sample(view: TableView, wording: Wording) -> Iterator[list[tuple[Strip, str]]]:
    """Yield the strips of each set of groups, with their sizes and their kinds."""
    strips = [*strips_of(view)]
    for strip in strips:
        find_sizes(view, strip)
    for sample in view.sets:
        own = [*with_percent_first([x for x in strips if x.sample == sample])]
        kinds = [kind_of(x, wording) for x in own]
        settle_unclear(kinds, own)
        yield [*zip(own, kinds, strict=True)]


def _imply_sizes(view: TableView, strips: Sequence[tuple[Strip, str]]) -> None:
    """Where the table gives no sizes, take those that its counts and percentages leave possible."""
    if any(x.sizes or x.size_remark for x, _ in strips):
        return
    tallies = [StripCounts(x, kind) for x, kind in strips if kind == "count"]
    shared = implied_sizes(tallies)
    for strip, kind in strips:
        sizes = shared or (implied_sizes([StripCounts(strip, kind)]) if kind == "count" else [])
        # One base all the way down a column is that of the whole sample.
        if sizes and (view.is_across or len({*sizes}) > 1):
            strip.sizes, strip.size_remark = sizes, _IMPLIED


def _is_regression(strip: Strip, wording: Wording) -> bool:
    is_named = (strip.holds | wording.holds) & {"mean", "median", "sd"} or any(
        x.plus_minus for x in strip.cells
    )
    return not is_named and bool(
        words.REGRESSION.search(wording.texts[0]) or "regression" in " ".join(wording.texts)
    )


def _have_one_size(view: TableView) -> bool:
    """Return whether many lines have nearly one size, as items that most people answered do."""
    lines = [at for at, line in enumerate(view.variables) if line.role == "size"]
    groups = [each[0] for bundles in view.sets.values() for each in bundles]
    cells = (view.numbers(view.spot(at, group)) for group in groups for at in lines)
    sizes = [int(cell.first) for cell in cells if cell and cell.first.isdigit()]
    return len(sizes) > 6 and min(sizes) > 0.8 * max(sizes)


def _are_bare_numbers(view: TableView, strip: Strip) -> bool:
    """Return whether a table's columns have lone numbers, and no sign of being groups of people."""
    are_named = are_levels(strip.labels) or any(map(words.GROUPS.search, strip.labels))
    are_counted = strip.holds & {"n", "percent"} or all(map(is_whole, strip.cells))
    is_bare = all(cell.is_lone for cell in strip.cells) and bool(view.table.caption)
    return is_bare and not (strip.sizes or are_named or are_counted)


def _are_no_groups(view: TableView, strip: Strip, kind: str) -> bool:
    """Return whether rows only describe one sample: its variables, or its make-up."""
    if "groups" in view.layout.told or kind == "fraction":
        return False
    if view.is_across:
        return _are_bare_numbers(view, strip)
    if kind in ("count", "percent", "unclear"):
        named = sum(line.role == "data" and bool(line.name) for line in view.variables)
        return not strip.sizes and named < 2
    labels = strip.labels
    recur = sum(view.groups[lines[0][0]].name == labels[0] for lines in view.sets.values()) > 1
    if not strip.sizes and all(
        re.fullmatch(rf"{re.escape(strip.sample)}[A-Z]*\d+", x) for x in labels
    ):
        return bool(strip.sample)  # the items of a scale
    if words.are_times(labels) or are_levels(labels) or (recur and len(labels) < 6):
        return False
    if strip.sizes:
        return _have_one_size(view)
    means = [abs(float(cell.first or 0)) for cell in strip.cells]
    return max(means) > (2.5 if len(means) < 5 else 1.5) * min(means)


def _group_offers(
    view: TableView, in_text: set[str], why: dict[RowColumn, str]
) -> Iterator[PaperOffer]:
    """Yield the means and counts. `why` is given the reason for each cell that gives nothing."""
    wording, means = Wording(view), list[tuple[Strip, str]]()
    for strips in _by_sample(view, wording):
        _imply_sizes(view, strips)
        tallies = []
        for strip, kind in strips:
            is_centre = kind in ("mean", "median", "unclear")
            if len(strip.cells) < 2:  # among levels, the empty cells may turn out to be zeros
                why |= dict.fromkeys(strip.spots, _WHY_NOT["alone"])
            has_groups = len(strip.groups if kind in ("count", "percent") else strip.cells) > 1
            if not has_groups or _are_no_groups(view, strip, kind):
                kind = "alone"
            elif is_centre and _is_regression(strip, wording):
                kind = "regression"
            if kind in _WHY_NOT:
                why |= dict.fromkeys(strip.spots, _WHY_NOT[kind])
            elif is_centre:
                means.append((strip, kind))
            elif kind != "ratio":
                tallies.append(StripCounts(strip, kind))
        yield from count_offers(view, tallies)
    yield from mean_offers(view, wording, means, in_text)


def _without(layout: TableLayout, along: str, lines: set[int]) -> TableLayout:
    """Return the layout with some lines out of use, as the other way's variables."""
    layout = replace(layout, rows=[*layout.rows], columns=[*layout.columns])
    side = layout.rows if along == "across" else layout.columns
    for at in lines:
        side[at] = replace(side[at], role="other")
    return layout


def _offers(
    table: PrintedTable, layout: TableLayout, in_text: set[str], why: dict[RowColumn, str]
) -> list[PaperOffer]:
    if layout.groups == "matrix":
        return [*correlation_offers(TableView(table, layout, "across"))]
    along = layout.ratios
    turned = (
        layout if along == layout.groups else layout_of(table, {**layout.told, "groups": along})
    )
    view = TableView(table, turned, along)
    wording = Wording(view)
    samples = [*_by_sample(view, wording)]
    ratios = [x for strips in samples for x in ratio_offers(view, wording, strips)]
    spots = (
        spot for strips in samples for x, kind in strips if kind == "ratio" for spot in x.spots
    )
    taken = {spot[along != "across"] for spot in spots}
    others = _group_offers(
        TableView(table, _without(layout, along, taken), layout.groups), in_text, why
    )
    # The cases of a series are part of it, and no result beside it.
    serving = {spot for x in ratios if along == layout.groups for spot in x.helpers}
    offers = sorted(
        [*ratios, *(x for x in others if not {*x.cells} <= serving)], key=lambda x: min(x.cells)
    )
    return [*offers, *_other_comparisons(table, layout, in_text, offers)]


def _other_comparisons(
    table: PrintedTable, layout: TableLayout, in_text: set[str], first: Sequence[PaperOffer]
) -> Iterator[PaperOffer]:
    """Yield what a two-way table also compares, such as men with women within each tertile."""
    grids = (
        x for x in first if x.block == "ratios" or x.summary.keys() & {"counts", "percentages"}
    )
    crossed = {spot for offer in grids for spot in (*offer.cells, *offer.helpers)}
    has_groups = any(not _are_times(x) and are_levels(x.labels) for x in first if x.labels)
    for way, level in layout.other_ways:
        turned = layout_of(table, {**layout.told, "groups": way}, level)
        if has_groups and way != layout.groups:  # a size in a label is of all those groups together
            for line in turned.columns if way == "across" else turned.rows:
                line.size = ""
        view = TableView(table, turned, way)
        for offer in _group_offers(view, in_text, {}):
            # Counts are out of the sizes along one side, unless each cell gives its own base.
            has_bases = any(cell.fraction for spot in offer.cells if (cell := view.numbers(spot)))
            can_turn = offer.block == "groups" or has_bases or _are_times(offer)
            is_new = way == layout.groups or (can_turn and not crossed & {*offer.cells})
            if is_new and "cell" not in offer.asks:
                if has_groups:  # its p values are of the comparison that it was laid out for
                    offer.checks = [check for check in offer.checks if check.name != "p"]
                offer.is_other_way = True
                yield offer


def _are_times(offer: PaperOffer) -> bool:
    return offer.block != "ratios" and bool(offer.labels) and words.are_times(offer.labels)


def _are_cases_and_controls(labels: Sequence[str]) -> bool:
    has_cases = any(re.search(r"(?i)\bcases?\b", label) for label in labels)
    return has_cases and any(map(words.CONTROLS.search, labels))


def _warn(offer: PaperOffer, table: PrintedTable, layout: TableLayout) -> None:
    """Add the reasons, warnings and doubts that can apply to an offer of any kind."""
    if _are_times(offer):
        offer.reason = offer.reason or REPEATED
    elif any(map(words.CRUDE.search, offer.labels)) and any(
        map(words.ADJUSTED.search, offer.labels)
    ):
        offer.reason = "These are the same people, with and without adjustment."
    elif offer.labels and overlap(offer.labels):
        offer.reason = "These groups overlap, so some people are in several."
    if offer.reason and "usable" in layout.told and offer.summary.keys() - {"labels", "n"}:
        offer.doubts.append(f"The reviewer chose to use this, against the advice: {offer.reason}")
        offer.reason = ""
    sides = offer.labels, offer.summary.get("columns", [])
    if offer.block != "ratios" and any(map(_are_cases_and_controls, sides)):
        offer.warnings.append(
            "If people were sampled as cases and controls, ρ needs each group's share of the "
            "population."
        )
    if offer.block == "table" and words.may_be_nested(offer.labels):
        offer.doubts.append("Those who died may be counted in the other group too.")
    headings = product(range(layout.heading_rows), sorted({column for _, column in offer.cells}))
    doubts = (table.cells[y][x].doubt for y, x in (*offer.cells, *offer.helpers, *headings))
    offer.doubts += filter(None, dict.fromkeys(doubts))


def _tell_apart(offers: Sequence[PaperOffer]) -> None:
    """Where offers would have the same names, add the headings in which their rows differ."""
    alike: dict[object, list[PaperOffer]] = {}
    for offer in offers:
        alike.setdefault((offer.variables, offer.sample, offer.is_other_way), []).append(offer)
    for same in alike.values():
        shared = set.intersection(*({*offer.row.split(": ")} for offer in same))
        for offer in same:
            own = [part for part in offer.row.split(": ") if part not in shared]
            offer.sample = ", ".join(filter(None, [offer.sample, *own]))


def _is_unreadable(cell: PrintedCell) -> bool:
    return len(re.findall(r"\d+(?:[.,]\d+)*", cell.text)) > 2 and not (
        cell.is_copy or read_cell(cell.text)
    )


def _reason(table: PrintedTable, layout: TableLayout, at: int, by_row: Mapping[int, str]) -> str:
    """Return why a row is in no result. `by_row` has what was found of some rows' numbers."""
    line = layout.rows[at]
    if (
        line.role != "label"
        and sum(map(_is_unreadable, table.cells[at][layout.label_columns :])) > 1
    ):
        return "Its cells hold more than one result each, or other text. Correct them to one each."
    of_columns = (x.reason for x in layout.columns if x.role == "other" and x.reason != NO_NUMBERS)
    own = _BY_ROLE.get(line.role) or line.reason or by_row.get(at)
    return own or next(of_columns, "No groups or correlations were found in it.")


def offers_of(
    table: PrintedTable, layout: TableLayout, in_text: set[str]
) -> tuple[list[PaperOffer], dict[int, str]]:
    """Return a table's offers in the order of its rows, and the reason for each row that has none.

    `in_text` is what the paper's running text says that means come with: 'sd', 'se' or both.
    """
    why: dict[RowColumn, str] = {}
    offers = _offers(table, layout, in_text, why)
    settled = {doubt for offer in offers for doubt in offer.settles}
    for offer in offers:
        offer.doubts = [doubt for doubt in offer.doubts if doubt not in settled]
        _warn(offer, table, layout)
    _tell_apart(offers)
    by_row = {row: _SERVES for x in offers if x.block == "ratios" for row, _ in x.helpers}
    paired = tuple({name for x in offers if x.block == "correlation" for name in x.variables})
    by_row |= {at: _IN_OTHER_ROWS for at, x in enumerate(layout.rows) if x.name.endswith(paired)}
    by_row |= {row: reason for (row, _), reason in reversed(why.items())}
    used = {row for offer in offers for row, _ in offer.cells}
    unused = (at for at in range(len(layout.rows)) if at not in used)
    return offers, {at: _reason(table, layout, at, by_row) for at in unused}
