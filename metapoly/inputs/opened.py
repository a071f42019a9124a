"""A review's files once they are open. They can be read under any options, as often as wanted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from metapoly.errors import InputError, Problem
from metapoly.inputs.gatherer import Gatherer, StudyDocument
from metapoly.inputs.review import InputFile, ReviewInput
from metapoly.inputs.sheets.reading import Reading
from metapoly.notes import Note

if TYPE_CHECKING:
    from metapoly.inputs.sheets.file import SheetFile


@dataclass
class Opened:
    """The documents and sheets of a review, and what was met in opening them."""

    parts: list["StudyDocument | SheetFile"] = field(default_factory=list)
    files: dict[str, InputFile] = field(default_factory=dict)  # by real path
    notes: list[Note] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    estimates: dict[Any, Any] = field(default_factory=dict)

    def read(self, flags: Reading) -> ReviewInput:
        """Return the review under `flags`. Its problems are listed in it, and are not raised."""
        gatherer, by_block = Gatherer(self.files, self.notes, self.problems), []
        for part in self.parts:
            if isinstance(part, StudyDocument):
                gatherer.add(part)
            elif isinstance(sheets := part.read(flags), list):
                unless = {"use": None} if flags.use else {}  # the flag has taken its place
                by_block += [(sheets, part.data.model_copy(update=unless))] if part.data else []
                for sheet in sheets:
                    gatherer.add_sheet(sheet, is_named=bool(part.data))
            else:
                gatherer.add_unread(sheets)
        if not (self.problems or gatherer.unread) and (gatherer.sheets or flags.given()):
            try:
                _apply_and_report(gatherer, flags, by_block)
            except InputError as error:
                gatherer.problems = [*error.problems]  # any others may only follow from this
        again = partial(self._read_changed, flags)
        return replace(gatherer.finish(), again=again, estimates=self.estimates)

    def _read_changed(self, flags: Reading, changes: Mapping[str, Any]) -> ReviewInput:
        return self.read(flags.updated(**changes))


def _apply_and_report(gatherer: Gatherer, flags: Reading, by_block: list[Any]) -> None:
    """Apply the flags' rules to typed studies, and report whatever had no effect anywhere."""
    # These are slow to import, and a study file that is run without flags needs none of them.
    from metapoly.inputs.sheets import leftovers
    from metapoly.inputs.sheets.named_columns import check_named
    from metapoly.inputs.typed_rules import TypedRules

    rules = TypedRules(flags, gatherer.typed)
    if gatherer.sheets:
        check_named([sheet.body for sheet in gatherer.sheets], flags, rules.names)
    elif gatherer.typed:
        rules.check()
    if flags.exclude or flags.reverse or flags.leave_out:
        gatherer.change_typed(rules.applied)
    gatherer.notes += [
        note for sheet in gatherer.sheets for note in leftovers.unused_columns(sheet)
    ]
    for sheets, given in (*by_block, (gatherer.sheets, flags)):
        gatherer.notes += leftovers.unused_keys(sheets, given, rules.met)
