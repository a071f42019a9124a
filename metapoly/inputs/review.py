"""A review: checked studies, and where each came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from metapoly.errors import NOWHERE, Place
from metapoly.inputs.reading import Doubt, SheetReading
from metapoly.inputs.study import Study
from metapoly.inputs.tree import Path, locate
from metapoly.notes import Note


@dataclass(frozen=True)
class InputFile:
    """A file that was read, and the SHA-256 of its bytes."""

    path: str
    sha256: str


@dataclass(frozen=True)
class ReviewInput:
    """The public `Review`, with where everything in it was typed."""

    title: str | None
    studies: tuple[Study, ...]
    settings: Mapping[str, Any] = field(default_factory=dict)
    files: tuple[InputFile, ...] = ()
    notes: tuple[Note, ...] = ()
    real_paths: tuple[str, ...] = ()  # of the files, which no output may replace
    study_places: Mapping[str, Place] = field(default_factory=dict)  # by id
    setting_places: Mapping[str, Place] = field(default_factory=dict)
    entries: Mapping[str, Any] = field(default_factory=dict)  # by id, each study as it was read
    readings: tuple[SheetReading, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    apart: tuple[str, ...] = ()  # moderators across whose values nothing may be pooled

    def place_within(self, study: Study, path: Path) -> Place:
        if path[0] == "moderators" and self.place_of(study).tabular:
            return self.place_of(study, str(path[1]))
        return locate(self.entries.get(study.id), path, self.place_of(study))

    def place_of(self, study: Study, moderator: str | None = None) -> Place:
        place = self.study_places.get(study.id, NOWHERE)
        return replace(place, column=moderator) if moderator and place.tabular else place
