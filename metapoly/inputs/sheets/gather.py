"""From a file's sheets to checked studies, with a way to read each doubtful sheet the other way."""

from dataclasses import replace
from functools import partial

from metapoly.errors import Place, refusal
from metapoly.inputs.cells.grid import Grid
from metapoly.inputs.gatherer import Gatherer
from metapoly.inputs.reading import SheetOptions
from metapoly.inputs.sheets.exports import OUTCOME
from metapoly.inputs.sheets.header import check_options, find_plans
from metapoly.inputs.sheets.studies import Sheet
from metapoly.inputs.study import Study
from metapoly.notes import Note
from metapoly.wording import argument, quote

_READ_TWICE_UP_TO = 200_000  # cells; a larger sheet is not read again to show the other result


def gather(
    grids: list[Grid], options: SheetOptions, gatherer: Gatherer
) -> list[tuple[Place, list[str]]]:
    """Returns the header of each sheet that was read."""
    check_options(options)
    plans, unread = find_plans(grids, options)
    sheets = [Sheet(plan) for plan in plans]
    if not any(sheet.reading for sheet in sheets):
        raise refusal("There is nothing below the header.", "Add the studies.", sheets[0].place)
    read = argument(sheets[0].place.sheet or "")
    if plans[0].grid.hidden and not options.sheet:
        message = f"The sheet that was read is hidden. If it is the right one, use --sheet {read}."
        gatherer.notes.append(Note("hidden_sheet", message))
    for grid in unread:
        name = grid.place.sheet or ""
        message = (
            f"The {'hidden ' * grid.hidden}sheet {quote(name)} may also hold studies, and was not "
            f"read. Choose with --sheet {read} or --sheet {argument(name)}."
        )
        gatherer.notes.append(Note("hidden_sheet" if grid.hidden else "sheet_skipped", message))
    for sheet in sheets:
        _add(sheet, gatherer)
    return [(plan.place(), plan.names) for plan in plans]


def _add(sheet: Sheet, gatherer: Gatherer) -> None:
    plan = sheet.plan
    gatherer.notes += sheet.notes
    gatherer.problems += sheet.problems
    gatherer.readings += [sheet.reading] if sheet.reading else []
    gatherer.apart += [OUTCOME] if plan.export else []
    gatherer.add_studies(sheet.entries, sheet.place)
    ids = [entry.tree["id"] for entry in sheet.entries]
    small = len(plan.grid.rows) * len(plan.names) <= _READ_TWICE_UP_TO and not plan.export
    for doubt, changes in sheet.suspicions:
        again = None
        if changes and small:
            again = partial(_read_again, plan.grid, plan.options.updated(**changes), ids)
        if doubt.values:
            message = f"{sheet.where}: {doubt.message}"
            gatherer.doubts.append(replace(doubt, message=message, otherwise=again))


def _read_again(
    grid: Grid, options: SheetOptions, ids: list[str]
) -> tuple[list[str], tuple[Study, ...]]:
    gather([grid], options, gatherer := Gatherer())
    return ids, gatherer.finish().studies
