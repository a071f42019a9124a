"""A file of sheets, which can be read again and again under other readings."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from metapoly.errors import InputError, Problem, refusal
from metapoly.inputs.cells.grid import Grid, choose_sheet
from metapoly.inputs.doubt import Doubt, Undecided
from metapoly.inputs.sheets.apply.leaving_out import samples_meant
from metapoly.inputs.sheets.apply.sheet import ReadSheet, read_sheet
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.detect import complete, header
from metapoly.inputs.sheets.detect.layout_errors import nearest_form
from metapoly.inputs.sheets.named_columns import check_named, check_reading, check_saved
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.reading import RULE_KEYS, Data, Reading
from metapoly.inputs.sheets.vocabulary import WORKBOOK_SHEETS
from metapoly.messages import flag
from metapoly.notes import Note
from metapoly.wording import quote

_REMEMBERED = 4  # readings of the numbers; one of a very large sheet takes much memory
_LARGE = 500_000  # cells


class UnreadSheet(NamedTuple):
    """A sheet that could not be read: what its headings say so far, and what stopped it."""

    plan: Plan
    given: Reading
    flags: Reading
    problems: Sequence[Problem]
    doubt: Doubt | None
    recorded: bool
    other_tabs: list[str]

    @property
    def body(self) -> Body:
        """Its cells."""
        return self.plan.body


def _about_other_tabs(read: Grid, others: list[Grid], given: Reading) -> Iterator[Note]:
    chosen = flag("sheet", read.place.sheet or "")
    if read.hidden and not given.sheet:
        message = "The sheet that was read is hidden. If it is the right one, use "
        yield Note("hidden_sheet", message + chosen + ".")
    for grid, name in ((grid, grid.place.sheet or "") for grid in others):
        message = (
            f"The {'hidden ' * grid.hidden}sheet {quote(name)} may also hold studies, and was "
        )
        message += "not read. Choose with " + chosen + " or " + flag("sheet", name) + "."
        yield Note("hidden_sheet" if grid.hidden else "sheet_skipped", message)


def _detected(grids: list[Grid], given: Reading) -> list[ReadSheet]:
    matches, others = header.find_matches(grids, given)
    remarks, sheets = [*_about_other_tabs(matches[0].body.grid, others, given)], []
    for match in matches:
        reading, notes = complete.completed(match)
        if (sheet := read_sheet(match.body.grid, reading)).drafts:
            sheets.append(replace(sheet, notes=[*remarks, *notes, *sheet.notes]))
            remarks = []
    return sheets


def _as_saved(grids: list[Grid], reading: Reading) -> list[ReadSheet]:
    grid = next((grid for grid in grids if not grid.hidden), grids[0])
    check_saved(Body(grid, reading), reading)
    return [sheet for sheet in [read_sheet(grid, reading)] if sheet.drafts]


def _read(grids: list[Grid], reading: Reading) -> list[ReadSheet]:
    """Return the sheets with studies. Only a reading that is not complete leads to detection."""
    if not (grids := choose_sheet(grids, reading.sheet))[0].rows:
        fix = "Add a header row and the studies."
        raise refusal("The file is empty.", fix, grids[0].place, "empty")
    if not reading.tabs:
        return (_as_saved if reading.complete else _detected)(grids, reading)
    shared = {key: value for key, value in reading.given().items() if key != "tabs"}
    tabs = [x for x in reading.tabs if not reading.sheet or x.sheet == grids[0].place.sheet]
    return [x for tab in tabs for x in _of_tab(grids, tab, shared)] + _begun(grids, tabs, shared)


def _of_tab(grids: list[Grid], tab: Reading, shared: dict[str, Any]) -> list[ReadSheet]:
    if sheets := _read(grids, tab.updated(**shared)):
        check_named([sheets[0].body], tab)
    return sheets


def _begun(grids: list[Grid], tabs: list[Reading], shared: dict[str, Any]) -> list[ReadSheet]:
    """Read the tabs of our workbook that had no studies when the reading was saved."""
    names, reading = {*WORKBOOK_SHEETS} - {tab.sheet for tab in tabs}, Reading().updated(**shared)
    filled = (grid for grid in grids if grid.place.sheet in names and grid.rows[1:])
    return [sheet for grid in filled for sheet in _detected([grid], reading)]


@dataclass
class SheetFile:
    """The `grids` of one file, and the `data` block that names it, if one does."""

    grids: list[Grid]
    data: Data | None = None
    _numbers: dict[str, list[ReadSheet]] = field(default_factory=dict, repr=False)

    def read(self, flags: Reading) -> list[ReadSheet] | UnreadSheet:
        """Return its sheets of studies. The `flags` add to the block, and win over it."""
        given = self.data.updated(**flags.given()) if self.data else flags
        try:
            sheets = self._read_numbers(given)
            if self.data:
                check_named([sheet.body for sheet in sheets], self.data)
        except InputError as error:
            return self._unread(given, flags, error)
        samples = [draft.sample for sheet in sheets for draft in sheet.drafts]
        left_out = {
            x.id.text: entry for entry in given.leave_out for x in samples_meant(entry, samples)
        }
        ruled = (sheet.under(given, left_out) for sheet in sheets)
        return [replace(sheet, flags=flags, recorded=bool(self.data)) for sheet in ruled]

    def _read_numbers(self, given: Reading) -> list[ReadSheet]:
        check_reading(given)
        key = repr({k: v for k, v in given.given().items() if k not in RULE_KEYS})
        if not (sheets := self._numbers.get(key) or _read(self.grids, given)):
            place = self.grids[0].place
            raise refusal("There is nothing below the header.", "Add the studies.", place, "empty")
        large = sum(len(x.body.rows) * len(x.body.names) for x in sheets) > _LARGE
        if not (large and self._numbers):
            remembered = {**self._numbers, key: sheets}
            self._numbers.clear()
            self._numbers |= [*remembered.items()][-_REMEMBERED:]
        return sheets

    def _unread(self, given: Reading, flags: Reading, error: InputError) -> UnreadSheet:
        """Return the cells to show for a file that cannot be read, with their roles so far."""
        plan = Plan(Body(replace(self.grids[0], rows=[(0, [])]), Reading()), Reading())
        for reading in (given.updated(complete=False), Reading()):
            with suppress(InputError):
                grids = choose_sheet(self.grids, error.problems[0].place.sheet or given.sheet)
                if grids[0].rows:
                    plan = complete.partial_plan(
                        nearest_form(header.nearest_matches(grids, reading))[0]
                    )
                break
        tabs = [grid.place.sheet or "" for grid in self.grids if grid is not plan.body.grid]
        doubt = error.doubt if isinstance(error, Undecided) else None
        return UnreadSheet(
            plan, given, flags, error.problems, doubt, bool(self.data), [*filter(None, tabs)]
        )
