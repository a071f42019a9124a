"""Finding the sheet that holds the studies, its header, and the plan that fits that best."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from metapoly.errors import InputError, refusal, suggest
from metapoly.inputs.cells.grid import Grid, choose_sheet
from metapoly.inputs.reading import SheetOptions, check_named
from metapoly.inputs.sheets import sides, vocabulary
from metapoly.inputs.sheets.composites import split_composites
from metapoly.inputs.sheets.exports import as_plain_sheet
from metapoly.inputs.sheets.misfit import misfit, which_is_high
from metapoly.inputs.sheets.plan import Plan, asks_for, plans_for
from metapoly.inputs.study import FORMS
from metapoly.inputs.tree import squash
from metapoly.inputs.values import parse_number
from metapoly.options import LAYOUTS
from metapoly.wording import join, quote

_HEADER_WITHIN = 50  # rows of titles and remarks that may stand above it
_WIDEST = 20_000
# The sheets of the workbook that `metapoly init` writes, which are read together.
WORKBOOK_SHEETS = ("Tables", "Groups", "Two groups", "Correlations")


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


def _has_pair(plan: Plan) -> bool:
    return "n_low" in plan.roles or "nonevents_low" in plan.roles


def _merit(plan: Plan) -> tuple[bool, int, int, int]:
    usable = plan.labels is not None or not _has_pair(plan)
    return usable and bool(plan.forms), len(plan.direct), len(plan.forms), len(plan.own_roles)


def _best(plans: list[Plan]) -> Plan:
    best = max(plans, key=_merit)
    sided = [plan for plan in plans if _has_pair(plan) and len(plan.forms) > len(plans[0].forms)]
    rivals = [plan for plan in sided if _merit(plan)[:2] == _merit(best)[:2]]
    if best.forms and not _merit(best)[0]:
        raise which_is_high(best, len(rivals))
    if len(rivals) > 1:
        sizes = (" with ".join(quote(p.name(r)) for r in p.roles if r[:2] == "n_") for p in rivals)
        raise refusal(
            f"The columns hold more than one pair of groups: {join(sizes, 'and', 4)}.",
            "Leave out the sizes of those that are not wanted, with --ignore NAME.",
            best.place(),
        )
    return best


def _fit(grid: Grid, position: int, options: SheetOptions) -> Plan | None:
    for names in _names(grid, position):
        layouts = [options.layout] if options.layout else list(LAYOUTS)
        found = {x: plans_for(grid, position, names, x, options) for x in layouts}
        fitting = {x: plans for x, plans in found.items() if any(plan.forms for plan in plans)}
        direct = {x: ps for x, ps in fitting.items() if any(_merit(plan)[1] for plan in ps)}
        if len(fitting := direct or fitting) > 1:
            raise refusal(
                f"The columns fit more than one layout: {join(LAYOUTS[x] for x in fitting)}.",
                f"Choose with --layout {join(fitting, 'or')}.",
                grid.at(grid.rows[position][0]),
            )
        if fitting:
            return _best(*fitting.values())
    for names in _names(grid, position):
        joined = [
            *grid.rows[:position],
            (grid.rows[position][0], names),
            *grid.rows[position + 1 :],
        ]
        split = split_composites(replace(grid, rows=joined), position)
        if split and (plan := _fit(split, position, options)):
            return plan
    return None


def _find_in(grid: Grid, options: SheetOptions) -> Plan | None:
    """Of several rows that could be the header, the one just above the numbers is."""
    found = None
    for position, (number, cells) in enumerate(grid.rows):
        if options.header is not None:
            if number == options.header:
                found = _fit(grid, position, options)
        elif position >= _HEADER_WITHIN or (found and has_numbers(cells)):
            break
        elif len(cells) <= _WIDEST and not (found and cells == found.names):
            found = _fit(grid, position, options) or found
    if found and found.export:
        grid = as_plain_sheet(grid, found.position, found.export)
        return _fit(grid, found.position, options)
    return found


def has_numbers(cells: Sequence[str]) -> bool:
    return any(parse_number(cell) is not None for cell in cells)


def check_options(options: SheetOptions) -> None:
    known = {name for layout in LAYOUTS for name in vocabulary.meanings(layout)}
    known |= {squash(name) for name, _ in vocabulary.spellings(vocabulary.STUDY.parts[0])}
    for ours, theirs in options.columns.items():
        if squash(ours) not in {*known, *vocabulary.LETTERS} and not sides.readings(ours):
            roles = {m.role for x in LAYOUTS for m in vocabulary.meanings(x).values()}
            choices = ["study", *sorted(role for role in roles if not role[-1].isdigit())]
            raise refusal(
                f"{quote(ours)} is not a column name that metapoly knows.",
                "The known name comes first and the sheet's own second, as in --column "
                f"mean=Average. {suggest(ours, choices)}",
            )
        # One column may both name the studies and say which belong together.
        others = {k for k, v in options.columns.items() if v == theirs} - {"cluster"}
        if len(others) > 1:
            raise refusal(f"The column {quote(theirs)} is given two meanings.", "Keep one.")
    if options.use and not any(asks_for(options.use, form) for form in FORMS):
        choices = [*dict.fromkeys(x for form in FORMS for x in (form.block, form.lead.name))]
        raise refusal(f"{quote(options.use)} is not a form to use.", suggest(options.use, choices))


def _likely_header(grid: Grid, options: SheetOptions) -> int:
    if options.header is None:
        rows = range(min(len(grid.rows), _HEADER_WITHIN))
        return max(rows, key=lambda at: len({c for c in grid.rows[at][1] if c[:1].isalpha()}))
    for position, (number, _) in enumerate(grid.rows):
        if number == options.header:
            return position
    message = f"Row {options.header} is empty, so it cannot be the header."
    raise refusal(message, "Give the number of the row that holds the names.", grid.place)


def _candidates(grids: list[Grid], options: SheetOptions) -> tuple[list[Plan], list[Grid]]:
    """Beside a sheet of studies under the usual names, those that fit only loosely are set
    aside."""
    plans: list[Plan] = []
    unclear: list[tuple[Grid, InputError]] = []
    for grid in grids:
        try:
            plans += filter(None, [_find_in(grid, options)])
        except InputError as error:
            if grid.place.sheet in WORKBOOK_SHEETS:
                raise
            unclear.append((grid, error))
    if not any(plan.direct for plan in plans):
        if unclear:
            raise unclear[0][1]
        return plans, []
    kept = [plan for plan in plans if plan.direct or plan.grid.place.sheet in WORKBOOK_SHEETS]
    loose = [plan.grid for plan in plans if not any(plan is each for each in kept)]
    return kept, loose + [grid for grid, _ in unclear]


def find_plans(grids: list[Grid], options: SheetOptions) -> tuple[list[Plan], list[Grid]]:
    """The plan of each sheet to read, and the other sheets that may hold studies."""
    grids = choose_sheet(grids, options.sheet)
    if not grids[0].rows:
        raise refusal("The file is empty.", "Add a header row and the studies.", grids[0].place)
    plans, aside = _candidates(grids, options)
    if not plans:
        tried = []
        for grid in grids[: 1 if options.header else 20]:
            position = _likely_header(grid, options)
            names = list(_names(grid, position))[-1][:_WIDEST]
            for layout in [options.layout] if options.layout else LAYOUTS:
                tried += plans_for(grid, position, names, layout, options)
        check_named([(plan.place(), plan.names) for plan in tried], options)
        raise misfit(tried)

    shown = [plan for plan in plans if not plan.grid.hidden] or plans
    sheets = [plan.grid.place.sheet or "" for plan in shown]
    if len(shown) > 1 and not set(sheets) <= set(WORKBOOK_SHEETS):
        raise refusal(
            f"More than one sheet holds studies: {join(map(quote, sheets))}.",
            "Choose one with --sheet.",
            replace(grids[0].place, sheet=None),
        )
    return shown, [
        plan.grid for plan in plans if plan.grid.place.sheet not in (*sheets, None)
    ] + aside
