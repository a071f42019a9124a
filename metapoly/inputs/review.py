"""A review: checked studies, gathered from any number of documents."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pydantic import ValidationError

from metapoly.errors import NOWHERE, InputError, Place, Problem
from metapoly.inputs import limits
from metapoly.inputs.model import describe, faults_of
from metapoly.inputs.study import SUMMARIES, Study, StudyFile
from metapoly.inputs.tree import Path, find_key, fold, locate
from metapoly.notes import Note
from metapoly.wording import quote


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

    def place_of(self, study: Study) -> Place:
        return self.study_places.get(study.id, NOWHERE)


class Document(NamedTuple):
    """A tree of text from any reader, and where it starts."""

    tree: Any
    place: Place


class Gatherer:
    """Checks documents one by one, keeping every problem for a single report at the end."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.notes: list[Note] = []
        self.files: dict[str, InputFile] = {}  # by real path
        self._titles: dict[str, None] = {}
        self._studies: list[Study] = []
        self._places: dict[str, Place] = {}
        self._ids: dict[str, Place] = {}
        self._settings: dict[str, Any] = {}
        self._setting_places: dict[str, Place] = {}

    def add(self, document: Document) -> None:
        tree = document.tree
        entries: list[tuple[Any, Path]] = []
        if isinstance(tree, list):
            entries = [(entry, (index,)) for index, entry in enumerate(tree)]
        elif isinstance(tree, Mapping) and _is_one_study(tree):
            entries = [(tree, ())]
        else:
            entries = self._add_header(document)
        if len(self._ids) + len(entries) > limits.STUDIES:
            raise limits.too_many_studies(document.place)
        for entry, path in entries:
            if len(self.problems) >= limits.PROBLEMS:
                break
            self._add_study(entry, locate(tree, path, document.place))

    def _add_header(self, document: Document) -> list[tuple[Any, Path]]:
        header, entries = document.tree, list[tuple[Any, Path]]()
        if isinstance(header, Mapping):
            key = find_key(header, "studies")
            if key is not None and isinstance(header[key], list):
                entries = [(entry, (key, index)) for index, entry in enumerate(header[key])]
                header = {**header, key: []}
        try:
            file = StudyFile.model_validate(header)
        except ValidationError as error:
            self._record(error, document, None)
            return entries
        if file.title:
            self._titles[file.title] = None
        given = file.analysis.model_dump(exclude_unset=True) if file.analysis else {}
        for name, value in given.items():
            place = locate(document.tree, ("analysis", name), document.place)
            if self._settings.setdefault(name, value) != value:
                message = f"'{name}' is set differently in {self._setting_places[name]}."
                self.problems.append(Problem(message, "Set it in one file only.", place))
            self._setting_places.setdefault(name, place)
        return entries

    def _add_study(self, entry: Any, place: Place) -> None:
        name = entry.get(find_key(entry, "id")) if isinstance(entry, Mapping) else None
        name = " ".join(str(name).split()) if isinstance(name, (str, int, float)) else None
        if name and name in self._ids:
            first = f"; the first is in {self._ids[name]}" if str(self._ids[name]) else ""
            self.problems.append(
                Problem(
                    f"The id {quote(name)} is used twice{first}.",
                    "Give each effect its own id. If they share a paper or a sample, give them "
                    "the same 'cluster' too.",
                    place,
                    name,
                )
            )
        elif name:
            self._ids[name] = place
        try:
            self._studies.append(Study.model_validate(entry))
            self._places[self._studies[-1].id] = place
        except ValidationError as error:
            self._record(error, Document(entry, place), name)

    def _record(self, error: ValidationError, document: Document, study: str | None) -> None:
        for fault in faults_of(error):
            place = locate(document.tree, fault.path, document.place)
            message = fault.message if place.column else describe(fault)
            self.problems.append(Problem(message, fault.fix, place, study))

    def finish(self) -> ReviewInput:
        if not self.problems and not self._studies:
            self.problems.append(
                Problem(
                    "There are no studies.",
                    "List them under 'studies:'. `metapoly init` writes an example to start from.",
                    Place(", ".join(file.path for file in self.files.values()) or None),
                )
            )
        if self.problems:
            raise InputError(_in_reading_order(self.problems))
        return ReviewInput(
            "; ".join(self._titles) or None,
            _unify_spelling(self._studies),
            self._settings,
            tuple(self.files.values()),
            tuple(self.notes),
            tuple(self.files),
            self._places,
            self._setting_places,
        )


def _is_one_study(tree: Mapping[Any, Any]) -> bool:
    keys = {fold(str(key)) for key in tree}
    return "studies" not in keys and bool(keys & {"id", *SUMMARIES})


def _in_reading_order(problems: Iterable[Problem]) -> list[Problem]:
    distinct = list(dict.fromkeys(problems))
    files = {
        file: order for order, file in enumerate(dict.fromkeys(p.place.file for p in distinct))
    }
    return sorted(distinct, key=lambda p: (files[p.place.file], p.place.line or 0))


def _unify_spelling(studies: list[Study]) -> tuple[Study, ...]:
    """Make 'Year' and 'year' one moderator, and 'Lee 2019' and 'lee 2019' one cluster."""
    names: dict[str, str] = {}
    clusters: dict[str, str] = {}
    unified = []
    for study in studies:
        moderators = {names.setdefault(fold(k), k): v for k, v in study.moderators.items()}
        cluster = study.cluster and clusters.setdefault(study.cluster.casefold(), study.cluster)
        if moderators != study.moderators or cluster != study.cluster:
            study = study.model_copy(update={"moderators": moderators, "cluster": cluster})
        unified.append(study)
    return tuple(unified)
