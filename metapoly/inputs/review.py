"""A review: checked studies, and where each came from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from metapoly.errors import NOWHERE, Place, Problem
from metapoly.inputs.doubt import Doubt
from metapoly.inputs.study import Study
from metapoly.inputs.tree import Path, locate
from metapoly.notes import Note
from metapoly.tabular import NO_ROWS, Rows, Tabular
from metapoly.wording import count

if TYPE_CHECKING:
    from metapoly.inputs.sheets.apply.sheet import ReadSheet
    from metapoly.inputs.sheets.file import UnreadSheet


@dataclass(frozen=True)
class InputFile(Tabular):
    """A file that was read, and the SHA-256 of its bytes."""

    path: str
    sha256: str


@dataclass(frozen=True)
class ReviewInput:
    """The public `Review`, with where everything in it was typed."""

    title: str | None
    studies: tuple[Study, ...]
    settings: Mapping[str, Any] = field(default_factory=dict)
    files: Rows[InputFile] = NO_ROWS
    notes: tuple[Note, ...] = ()
    real_paths: tuple[str, ...] = ()  # of the files, which no output may replace
    study_places: Mapping[str, Place] = field(default_factory=dict)  # by id
    setting_places: Mapping[str, Place] = field(default_factory=dict)
    entries: Mapping[str, Any] = field(default_factory=dict)  # by id, each study as it was read
    sheets: tuple["ReadSheet", ...] = ()
    unread: tuple["UnreadSheet", ...] = ()
    doubts: tuple[Doubt, ...] = ()  # besides those of the sheets
    problems: tuple[Problem, ...] = ()  # with any, `studies` are only those that have none
    # Reads the same files with changes to their options. None if the studies are no longer theirs.
    again: Callable[[Mapping[str, Any]], "ReviewInput"] | None = None
    # Estimates that have been worked out, which every other reading of these files may use.
    estimates: dict[Any, Any] = field(default_factory=dict)

    @property
    def apart(self) -> tuple[str, ...]:
        """The moderators across whose values nothing may be pooled."""
        return ("outcome",) * any(sheet.reading.export for sheet in self.sheets)

    def counted(self, number: int) -> str:
        """So many studies, or so many effects if some share a cluster."""
        named = [study.cluster for study in self.studies if study.cluster]
        shared = len(set(named)) < len(named)
        return count(number, "effect") if shared else count(number, "study", "studies")

    def place_within(self, study: Study, path: Path) -> Place:
        if path[0] == "moderators" and self.place_of(study).tabular:
            return self.place_of(study, str(path[1]))
        return locate(self.entries.get(study.id), path, self.place_of(study))

    def place_of(self, study: Study, moderator: str | None = None) -> Place:
        place = self.study_places.get(study.id, NOWHERE)
        return replace(place, column=moderator) if moderator and place.tabular else place
