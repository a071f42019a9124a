"""Finding the sheet that holds the studies, its header, and the match that fits that best."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from metapoly.errors import InputError, Problem, refusal, suggest
from metapoly.inputs.cells.grid import Grid, choose_sheet
from metapoly.inputs.doubt import Offer, undecided
from metapoly.inputs.sheet_options import SheetOptions, check_named
from metapoly.inputs.sheets.guess import sides, vocabulary
from metapoly.inputs.sheets.guess.composites import split_composites
from metapoly.inputs.sheets.guess.exports import as_plain_sheet
from metapoly.inputs.sheets.guess.match import Match, asks_for, matches_for
from metapoly.inputs.sheets.guess.misfit import misfit, several_pairs, which_is_high
from metapoly.inputs.sheets.guess.ratios import ratio_names, split_ratios
from metapoly.inputs.study import FORMS
from metapoly.inputs.tree import squash
from metapoly.inputs.values import parse_number
from metapoly.options import LAYOUTS
from metapoly.wording import join, quote

_HEADER_WITHIN = 50  # rows of titles and remarks that may stand above it
_WIDEST = 20_000
# The sheets of the workbook that `metapoly init` writes, which are read together.
WORKBOOK_SHEETS = ("Tables", "Groups", "Two groups", "Correlations", "Ratios")


def _names(grid: Grid, position: int) -> Iterator[list[str]]:
    """The row as it stands; and with the row above, where 'Control' heads 'Mean', 'SD' and 'N'."""
    number, names = grid.rows[position]
    yield names
    repeated = {name for name, times in Counter(map(squash, names)).items() if name and times > 1}
    if position and repeated and grid.rows[position - 1][0] == number - 1:
        above, heading, joined = grid.rows[position - 1][1], "", []
        for at in range(max(len(above), len(names))):
            over, name = ("".join(row[at : at + 1]) for row in (above, names))
            heading = over or heading
            joined.append(f"{heading} {name}".strip() if squash(name) in repeated else name or over)
        yield joined


def _has_pair(match: Match) -> bool:
    return "n_low" in match.roles or "nonevents_low" in match.roles


def _merit(match: Match) -> tuple[bool, int, int, int]:
    usable = match.labels is not None or not _has_pair(match)
    return usable and bool(match.forms), len(match.direct), len(match.forms), len(match.own_roles)


def _best(matches: list[Match]) -> Match:
    best = max(matches, key=_merit)
    sided = [
        match for match in matches if _has_pair(match) and len(match.forms) > len(matches[0].forms)
    ]
    rivals = [match for match in sided if _merit(match)[:3] == _merit(best)[:3]]
    if best.forms and not _merit(best)[0]:
        raise which_is_high(rivals or [best])
    if len(rivals) > 1:
        raise several_pairs(rivals)
    return best


def _fit(grid: Grid, position: int, options: SheetOptions) -> Match | None:
    grid = split_ratios(grid, position, options.columns) or grid
    for names in _names(grid, position):
        layouts = [options.layout] if options.layout else list(LAYOUTS)
        found = {x: matches_for(grid, position, names, x, options) for x in layouts}
        fitting = {
            x: matches for x, matches in found.items() if any(match.forms for match in matches)
        }
        direct = {x: ps for x, ps in fitting.items() if any(_merit(match)[1] for match in ps)}
        if len(fitting := direct or fitting) > 1:
            problem = Problem(
                f"The columns fit more than one layout: {join(LAYOUTS[x] for x in fitting)}.",
                f"Choose with --layout {join(fitting, 'or')}.",
                grid.at(grid.rows[position][0]),
                code="several_layouts",
            )
            raise undecided(problem, (Offer(f"Read {LAYOUTS[x]}", {"layout": x}) for x in fitting))
        if fitting:
            return _best(*fitting.values())
    for names in _names(grid, position):
        joined = [
            *grid.rows[:position],
            (grid.rows[position][0], names),
            *grid.rows[position + 1 :],
        ]
        split = split_composites(replace(grid, rows=joined), position)
        if split and (match := _fit(split, position, options)):
            return match
    return None


def _find_in(grid: Grid, options: SheetOptions) -> Match | None:
    """Of several rows that could be the header, the one just above the numbers is."""
    found = None
    for position, (number, cells) in enumerate(grid.rows):
        if options.header is not None:
            if number == options.header:
                found = _fit(grid, position, options)
        elif position >= _HEADER_WITHIN or (found and has_numbers(cells)):
            break
        elif len(cells) <= _WIDEST and not (found and cells == found.names):
            try:
                found = _fit(grid, position, options) or found
            except InputError:
                # Two words in a row of data, such as '30/N', may pass for the names of groups.
                if sum(parse_number(cell) is not None for cell in cells) < 3:
                    raise
    if found and found.export:
        plain = as_plain_sheet(grid, found.position, found.export)
        gone = {number for number, _ in grid.rows} - {number for number, _ in plain.rows}
        found = _fit(plain, found.position, options)
        return found and replace(found, summaries=tuple(sorted(gone)))
    return found


def has_numbers(cells: Sequence[str]) -> bool:
    """Whether any of the cells is a number."""
    return any(parse_number(cell) is not None for cell in cells)


def check_options(options: SheetOptions) -> None:
    """Refuse options that name no known column or form, whatever the sheet."""
    known = {"year"} | {name for layout in LAYOUTS for name in vocabulary.meanings(layout)}
    known |= {name for names in ratio_names().values() for name in names}
    known |= {squash(name) for name, _ in vocabulary.spellings(vocabulary.STUDY.parts[0])}
    for ours in (*options.columns, *options.fallback, *options.constants):
        if squash(ours) not in {*known, *vocabulary.LETTERS} and not sides.readings(ours):
            roles = {m.role for x in LAYOUTS for m in vocabulary.meanings(x).values()}
            choices = ["study", *sorted(role for role in roles if not role[-1].isdigit())]
            raise refusal(
                f"{quote(ours)} is not a column name that metapoly knows.",
                "The known name comes first and the sheet's own second, as in --column "
                f"mean=Average. {suggest(ours, choices)}",
            )
    if len(options.pair) not in (0, 2):
        raise refusal("'pair' names two columns.", "Give --pair twice, once for each.")
    for theirs in options.columns.values():
        # One column may both name the studies and say which belong together.
        others = {k for k, v in options.columns.items() if v == theirs} - {"cluster"}
        if len(others) > 1:
            raise refusal(f"The column {quote(theirs)} is given two meanings.", "Keep one.")
    if options.use and not any(asks_for(options.use, form) for form in FORMS):
        choices = [*dict.fromkeys(x for form in FORMS for x in (form.block, form.lead.name))]
        raise refusal(f"{quote(options.use)} is not a form to use.", suggest(options.use, choices))


def _likely_header(grid: Grid, options: SheetOptions) -> int:
    def names(at: int) -> int:
        cells = set(grid.rows[at][1])
        numbers = sum(parse_number(cell) is not None for cell in cells)
        return sum(cell[:1].isalpha() for cell in cells) - numbers

    if options.header is None:
        return max(range(min(len(grid.rows), _HEADER_WITHIN)), key=names)
    for position, (number, _) in enumerate(grid.rows):
        if number == options.header:
            return position
    message = f"Row {options.header} is empty, so it cannot be the header."
    raise refusal(message, "Give the number of the row that holds the names.", grid.place)


def _candidates(grids: list[Grid], options: SheetOptions) -> tuple[list[Match], list[Grid]]:
    """Beside a sheet of studies under the usual names, those that fit only loosely are set
    aside."""
    matches: list[Match] = []
    unclear: list[tuple[Grid, InputError]] = []
    for grid in grids:
        try:
            matches += filter(None, [_find_in(grid, options)])
        except InputError as error:
            if grid.place.sheet in WORKBOOK_SHEETS:
                raise
            unclear.append((grid, error))
    if not any(match.direct for match in matches):
        if unclear:
            raise unclear[0][1]
        return matches, []
    kept = [match for match in matches if match.direct or match.grid.place.sheet in WORKBOOK_SHEETS]
    loose = [match.grid for match in matches if not any(match is each for each in kept)]
    return kept, loose + [grid for grid, _ in unclear]


def nearest_matches(grids: list[Grid], options: SheetOptions) -> list[Match]:
    """For sheets that fit no layout: the row that looks most like a header, in each layout."""
    tried = []
    for grid in grids[: 1 if options.header else 20]:
        position = _likely_header(grid, options)
        names = list(_names(grid, position))[-1][:_WIDEST]
        for layout in [options.layout] if options.layout else LAYOUTS:
            tried += matches_for(grid, position, names, layout, options)
    return tried


def find_matches(grids: list[Grid], options: SheetOptions) -> tuple[list[Match], list[Grid]]:
    """The match of each sheet to read, and the other sheets that may hold studies."""
    grids = choose_sheet(grids, options.sheet)
    if not grids[0].rows:
        raise refusal(
            "The file is empty.", "Add a header row and the studies.", grids[0].place, "empty"
        )
    matches, aside = _candidates(grids, options)
    if not matches:
        tried = nearest_matches(grids, options)
        check_named([(match.place(), match.names) for match in tried], options)
        raise misfit(tried)

    shown = [match for match in matches if not match.grid.hidden] or matches
    sheets = [match.grid.place.sheet or "" for match in shown]
    if len(shown) > 1 and not set(sheets) <= set(WORKBOOK_SHEETS):
        problem = Problem(
            f"More than one sheet holds studies: {join(map(quote, sheets))}.",
            "Choose one with --sheet.",
            replace(grids[0].place, sheet=None),
            code="several_sheets",
        )
        raise undecided(problem, (Offer(f"Read {quote(x)}", {"sheet": x}) for x in sheets))
    return shown, [
        match.grid for match in matches if match.grid.place.sheet not in (*sheets, None)
    ] + aside
