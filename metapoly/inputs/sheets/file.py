"""A file of sheets, which can be read again and again under other options."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from metapoly.errors import InputError, Problem, refusal
from metapoly.inputs.cells.grid import Grid, choose_sheet
from metapoly.inputs.doubt import Doubt, Undecided
from metapoly.inputs.sheet_options import Data, SheetOptions, check_named
from metapoly.inputs.sheets.apply.rules import RULE_KEYS
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.guess.header import check_options, find_matches, nearest_matches
from metapoly.inputs.sheets.guess.match import Match
from metapoly.inputs.sheets.roles import Roles
from metapoly.inputs.sheets.sheet import ReadSheet, read_sheet
from metapoly.notes import Note
from metapoly.wording import argument, quote

_REMEMBERED = 4  # readings of the numbers; one of a very large sheet takes much memory
_LARGE = 500_000  # cells


class UnreadSheet(NamedTuple):
    """A sheet that could not be read: its cells, what stopped it, and any way out."""

    body: Body
    options: SheetOptions
    problems: tuple[Problem, ...]
    doubt: Doubt | None
    recorded: bool
    roles: Roles  # of the columns that are recognised so far


def _about_other_sheets(read: Match, others: list[Grid]) -> list[Note]:
    notes, chosen = [], argument(read.grid.place.sheet or "")
    if read.grid.hidden and not read.options.sheet:
        message = (
            f"The sheet that was read is hidden. If it is the right one, use --sheet {chosen}."
        )
        notes.append(Note("hidden_sheet", message))
    for grid in others:
        name = grid.place.sheet or ""
        message = (
            f"The {'hidden ' if grid.hidden else ''}sheet {quote(name)} may also hold studies, and "
            f"was not read. Choose with --sheet {chosen} or --sheet {argument(name)}."
        )
        notes.append(Note("hidden_sheet" if grid.hidden else "sheet_skipped", message))
    return notes


@dataclass
class SheetFile:
    """The `grids` of one file, and the `data` block that names it, if one does."""

    grids: list[Grid]
    data: Data | None = None
    _numbers: dict[str, list[ReadSheet]] = field(default_factory=dict, repr=False)

    def read(self, given: SheetOptions) -> list[ReadSheet] | UnreadSheet:
        """Its sheets of studies. The `given` options add to the block's, and win over them."""
        options = self.data.updated(**given.given()) if self.data else given
        try:
            sheets = self._read_numbers(options)
            if self.data:
                check_named([(x.body.place(), x.body.names) for x in sheets], self.data)
            return [replace(x.under(options), recorded=bool(self.data)) for x in sheets]
        except InputError as error:
            doubt = error.doubt if isinstance(error, Undecided) else None
            body, roles = self._likely_body(options, error.problems[0])
            return UnreadSheet(body, options, error.problems, doubt, bool(self.data), roles)

    def _read_numbers(self, options: SheetOptions) -> list[ReadSheet]:
        check_options(options)
        key = repr({k: v for k, v in options.given().items() if k not in RULE_KEYS})
        if (sheets := self._numbers.get(key)) is not None:
            return sheets
        matches, others = find_matches(self.grids, options)
        if not (sheets := [sheet for sheet in map(read_sheet, matches) if sheet.drafts]):
            place = matches[0].grid.place
            raise refusal("There is nothing below the header.", "Add the studies.", place, "empty")
        notes = [*_about_other_sheets(matches[0], others), *sheets[0].notes]
        sheets[0] = replace(sheets[0], notes=notes)
        large = sum(len(x.body.rows) * len(x.body.names) for x in sheets) > _LARGE
        if not (large and self._numbers):
            self._numbers = dict([*self._numbers.items()][1 - _REMEMBERED :]) | {key: sheets}
        return sheets

    def _likely_body(self, options: SheetOptions, problem: Problem) -> tuple[Body, Roles]:
        """The cells to show for a file that cannot be read, and any roles that they have."""
        body, roles = Body(self.grids[0], 0, [], []), dict[str, tuple[int, ...]]()
        try:
            grids = choose_sheet(self.grids, problem.place.sheet or options.sheet)
            if grids[0].rows:
                plain = SheetOptions.model_construct(header=options.header, layout="cells")
                body = nearest_matches(grids[:1], plain)[0].body()[0]
                laid_out = options.updated(layout=options.layout or "effects")
                roles = max((x.roles for x in nearest_matches(grids[:1], laid_out)), key=len)
        except InputError:
            pass
        return body, roles
