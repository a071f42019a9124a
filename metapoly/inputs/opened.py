"""A review's files once they are open. They can be read under any options, as often as wanted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from metapoly.errors import InputError, Problem
from metapoly.inputs.gatherer import Document, Gatherer
from metapoly.inputs.review import InputFile, ReviewInput
from metapoly.inputs.sheet_options import SheetOptions, check_named
from metapoly.notes import Note

if TYPE_CHECKING:
    from metapoly.inputs.sheets.file import SheetFile


@dataclass
class Opened:
    """The documents and sheets of a review, and what was met in opening them."""

    parts: list["Document | SheetFile"] = field(default_factory=list)
    files: dict[str, InputFile] = field(default_factory=dict)  # by real path
    notes: list[Note] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    estimates: dict[Any, Any] = field(default_factory=dict)

    def read(self, options: SheetOptions) -> ReviewInput:
        """The review under `options`. Its problems are listed in it, and are not raised."""
        gatherer = Gatherer(self.files, self.notes, self.problems)
        for part in self.parts:
            if isinstance(part, Document):
                gatherer.add(part)
            elif isinstance(sheets := part.read(options), list):
                for sheet in sheets:
                    gatherer.add_sheet(sheet)
            else:
                gatherer.add_unread(sheets)
        if not (self.problems or gatherer.unread):
            try:
                check_named([(x.body.place(), x.body.names) for x in gatherer.sheets], options)
            except InputError as error:
                gatherer.problems = [*error.problems]  # any others may only follow from this
        again = partial(self._read_changed, options)
        return replace(gatherer.finish(), again=again, estimates=self.estimates)

    def _read_changed(self, options: SheetOptions, changes: Mapping[str, Any]) -> ReviewInput:
        return self.read(options.updated(**changes))
