"""Finding the tab that holds the studies, its header, and the match that fits that best."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from metapoly.errors import InputError, Problem
from metapoly.inputs.cells.grid import Grid
from metapoly.inputs.doubt import Offer, Undecided
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.detect.layout_errors import no_layout, several_pairs, which_is_high
from metapoly.inputs.sheets.detect.match import Match, matches_for
from metapoly.inputs.sheets.detect.ratios import ratio_splits
from metapoly.inputs.sheets.exports import export_of
from metapoly.inputs.sheets.named_columns import check_named
from metapoly.inputs.sheets.reading import Reading, SplitColumn
from metapoly.inputs.sheets.tidy import has_numbers
from metapoly.inputs.sheets.vocabulary import WORKBOOK_SHEETS
from metapoly.inputs.values import parse_number
from metapoly.messages import flag
from metapoly.options import LAYOUTS
from metapoly.wording import join, quote

_HEADER_WITHIN = 50  # rows of titles and remarks that may stand above it
# What in a heading marks several numbers in a cell, how they are printed, and their names.
_COMPOSITES = (
    (r"\b(mean|m)\W+sd\b\W*", "spread", ("mean", "SD")),
    (r"\b(mean|m)\W+sem?\b\W*", "spread", ("mean", "SE")),
    (r"\bmedian\W+(iqr|q1\W+q3)\b\W*", "interval", ("median", "Q1", "Q3")),
    (r"\bmedian\W+(range|min\W+max)\b\W*", "interval", ("median", "min", "max")),
    (r"\(?\b(events|n)\s*/\s*(total|n)\b\W*", "fraction", ("events", "total")),
)


def _composites(body: Body, reading: Reading) -> Iterator[SplitColumn]:
    """Yield a split for each column that is headed like 'Mean (SD)' or 'n/N'."""
    for (at, heading), (pattern, shape, parts) in product(enumerate(body.headings), _COMPOSITES):
        if mark := re.search(pattern, heading[:200], re.IGNORECASE):
            into = [f"{heading[: mark.start()]} {part} {heading[mark.end() :]}" for part in parts]
            yield SplitColumn(column=body.names[at], shape=shape, into=into)  # type: ignore[arg-type]


def _headers(grid: Grid, position: int, given: Reading) -> Iterator[tuple[Body, Reading]]:
    """Yield the row as a header: alone, joined with the row above, and with its cells split."""
    number, cells = grid.rows[position]
    reading = given.updated(header=number or None, export=given.export or export_of(cells))
    repeats = len({*filter(None, cells)}) < sum(map(bool, cells))
    joins = repeats and position and grid.rows[position - 1][0] == number - 1
    depths = [given.header_rows] if given.header_rows or not joins else [None, 2]
    for splits, depth in product((ratio_splits, _composites), depths):
        plain = reading.updated(header_rows=depth)
        body = Body(grid, plain)
        new = tuple(splits(body, plain))
        if new:
            yield Body(grid, split := plain.updated(split=new)), split
        elif splits is ratio_splits:
            yield body, plain


def _has_pair(match: Match) -> bool:
    return "n_low" in match.roles or "nonevents_low" in match.roles


def _merit(match: Match) -> tuple[bool, int, int, int]:
    usable = match.labels is not None or not _has_pair(match)
    return usable and bool(match.forms), len(match.direct), len(match.forms), len(match.own_roles)


def _best(matches: list[Match]) -> Match:
    """Return the best of one layout's matches, or ask which pair of groups is meant."""
    best = max(matches, key=_merit)
    sided = (x for x in filter(_has_pair, matches) if len(x.forms) > len(matches[0].forms))
    rivals = [match for match in sided if _merit(match)[:3] == _merit(best)[:3]]
    if best.forms and not _merit(best)[0]:
        raise which_is_high(rivals or [best])
    if len(rivals) > 1:
        raise several_pairs(rivals)
    return best


def _layouts(reading: Reading) -> list[str]:
    return [reading.layout or "effects"] if reading.layout or reading.correlations else [*LAYOUTS]


def _fitting(body: Body, reading: Reading) -> dict[str, list[Match]]:
    """Return the matches of each layout that fits. Those that fit only loosely give way."""
    found = {layout: matches_for(body, reading, layout) for layout in _layouts(reading)}
    direct = {k: matches for k, matches in found.items() if any(x.direct for x in matches)}
    return direct or {k: matches for k, matches in found.items() if any(x.forms for x in matches)}


def _fit(grid: Grid, position: int, given: Reading) -> Match | None:
    for body, reading in _headers(grid, position, given):
        if len(fitting := _fitting(body, reading)) > 1:
            message = f"The columns fit more than one layout: {join(map(LAYOUTS.get, fitting))}."
            fix = "Choose with " + flag("layout") + f": {join(fitting, 'or')}."
            offers = (Offer(f"Read {LAYOUTS[x]}", {"layout": x}) for x in fitting)
            raise Undecided(Problem(message, fix, body.place(), code="several_layouts"), offers)
        if fitting:
            return _best(*fitting.values())
    return None


def _count_numbers(cells: list[str]) -> int:
    return sum(parse_number(cell) is not None for cell in cells)


def _find_in(grid: Grid, given: Reading) -> Match | None:
    """Find the header. Of several rows that could be it, the one just above the numbers is."""
    if given.header:
        named = (at for at, (number, _) in enumerate(grid.rows) if number == given.header)
        return next((_fit(grid, at, given) for at in named), None)
    found = None
    for position, (_, cells) in enumerate(grid.rows[:_HEADER_WITHIN]):
        if found and has_numbers(cells):
            break
        try:
            repeated = found and cells == found.body.headings
            found = found if repeated else _fit(grid, position, given) or found
        except InputError:
            # Two words in a row of data, such as '30/N', may pass for the names of groups.
            if _count_numbers(cells) < 3:
                raise
    return found


def _found_in_each(grids: list[Grid], given: Reading) -> tuple[list[Match], list[Grid]]:
    """Return the tabs that fit, and those that fit only loosely beside a tab with usual names."""
    matches, unclear = list[Match](), list[tuple[Grid, InputError]]()
    for grid in grids:
        try:
            matches += filter(None, [_find_in(grid, given)])
        except InputError as error:
            if grid.place.sheet in WORKBOOK_SHEETS:
                raise
            unclear.append((grid, error))
    if not any(match.direct for match in matches):
        for _, first in unclear:
            raise first
        return matches, []
    return _direct_ones(matches, [grid for grid, _ in unclear])


def _direct_ones(matches: list[Match], aside: list[Grid]) -> tuple[list[Match], list[Grid]]:
    kept = [x for x in matches if x.direct or x.body.grid.place.sheet in WORKBOOK_SHEETS]
    return kept, [x.body.grid for x in matches if not any(x is each for each in kept)] + aside


def nearest_matches(grids: list[Grid], given: Reading) -> list[Match]:
    """Return a match in each layout, for the tab with most numbers and its likeliest header."""
    grid = max(grids[:20], key=lambda x: sum(_count_numbers(row) for _, row in x.rows[:200]))

    def names(position: int) -> int:
        cells = grid.rows[position][1]
        return sum(cell[:1].isalpha() for cell in cells) - _count_numbers(cells)

    numbers = [number for number, _ in grid.rows]
    position = max(range(min(len(numbers), _HEADER_WITHIN)), key=names)
    position = numbers.index(Body(grid, given).header) if given.header else position
    *_, (body, reading) = _headers(grid, position, given)
    return [match for layout in _layouts(given) for match in matches_for(body, reading, layout)]


def find_matches(grids: list[Grid], given: Reading) -> tuple[list[Match], list[Grid]]:
    """Return the match of each tab to read, and the other tabs that may hold studies."""
    matches, aside = _found_in_each(grids, given)
    if not matches:
        tried = nearest_matches(grids, given)
        check_named([tried[0].body], given)
        raise no_layout(tried)
    hidden = [match.body.grid for match in matches if match.body.grid.hidden]
    if len(hidden) < len(matches):
        matches, aside = [x for x in matches if not x.body.grid.hidden], hidden + aside
    _refuse_several([match.body.grid for match in matches])
    return matches, aside


def _refuse_several(grids: list[Grid]) -> None:
    tabs = [grid.place.sheet or "" for grid in grids]
    if len(tabs) > 1 and not set(tabs) <= set(WORKBOOK_SHEETS):
        message = f"More than one sheet holds studies: {join(map(quote, tabs))}."
        fix, place = "Choose one with " + flag("sheet") + ".", replace(grids[0].place, sheet=None)
        offers = (Offer(f"Read {quote(tab)}", {"sheet": tab}) for tab in tabs)
        raise Undecided(Problem(message, fix, place, code="several_sheets"), offers)
