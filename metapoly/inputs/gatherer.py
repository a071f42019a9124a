"""Checks studies from any number of documents and sheets, and makes one review of them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from pydantic import ValidationError

from metapoly.errors import InputError, Place, Problem
from metapoly.inputs import limits
from metapoly.inputs.model import describe, faults_of
from metapoly.inputs.reading import Data, Doubt, SheetReading
from metapoly.inputs.review import InputFile, ReviewInput
from metapoly.inputs.study import FORMS, MADE_UP, SUMMARIES, Study, StudyFile, exclusion_reason
from metapoly.inputs.tree import Path, find_key, fold, locate
from metapoly.inputs.unusable import is_bound
from metapoly.inputs.values import is_missing
from metapoly.notes import Note
from metapoly.wording import argument, join, quote

_POSSIBLE_CODE = re.compile(r"(-?(?:9{2,}|88+)|-9) is |'([^\d']{1,30})' is not a number")
_ONLY_A_BOUND = (
    "only_a_bound",
    "Only a bound, such as 'p < .05' or 'n.s.', is given for {studies}. That cannot be pooled, and "
    "leaving it out can bias the result: papers mostly print null results in that way.",
    "Look for other numbers in the paper, or ask its authors.",
)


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
        self.readings: list[SheetReading] = []
        self.doubts: list[Doubt] = []
        self.apart: list[str] = []
        self._bounded: dict[str, str] = {}
        self._titles: dict[str, None] = {}
        self._studies: list[Study] = []
        self._places: dict[str, Place] = {}
        self._entries: dict[str, Any] = {}
        self._ids: dict[str, Place] = {}
        self._settings: dict[str, Any] = {}
        self._setting_places: dict[str, Place] = {}

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems += error.problems

    def add(self, document: Document) -> Data | None:
        """Returns the document's `data` block, whose sheet is the caller's to read."""
        tree, data = document.tree, None
        entries: list[tuple[Any, Path]] = []
        if isinstance(tree, list):
            entries = [(entry, (index,)) for index, entry in enumerate(tree)]
        elif isinstance(tree, Mapping) and _is_one_study(tree):
            entries = [(tree, ())]
        else:
            entries, data = self._add_header(document)
        self._make_room(len(entries), document.place)
        for entry, path in entries:
            self._add_study(entry, locate(tree, path, document.place))
        return data

    def add_studies(self, entries: Iterable[tuple[Any, dict[str, Any]]], sheet: Place) -> None:
        """A sheet's studies, each with moderators that need no checking."""
        for tree, moderators in entries:
            self._make_room(1, sheet)
            self._add_study(tree, locate(tree, ("id",), sheet), moderators)

    def _make_room(self, studies: int, place: Place) -> None:
        if len(self._ids) + studies > limits.STUDIES:
            raise limits.too_many_studies(place)

    def _add_header(self, document: Document) -> tuple[list[tuple[Any, Path]], Data | None]:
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
            return entries, None
        if file.title:
            self._titles[file.title] = None
        given = file.analysis.model_dump(exclude_unset=True) if file.analysis else {}
        for name, value in given.items():
            place = locate(document.tree, ("analysis", name), document.place)
            if self._settings.setdefault(name, value) != value:
                message = f"'{name}' is set differently in {self._setting_places[name]}."
                self.problems.append(Problem(message, "Set it in one file only.", place))
            self._setting_places.setdefault(name, place)
        return entries, file.data

    def _add_study(self, entry: Any, place: Place, moderators: Any = None) -> None:
        if len(self.problems) >= limits.PROBLEMS:
            return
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
            study = Study.model_validate(entry)
        except ValidationError as error:
            if (unpooled := self._without_numbers(entry)) is None:
                self._record(error, Document(entry, place), name)
                return
            study = unpooled
        if moderators:
            study = study.model_copy(update={"moderators": moderators})
        self._studies.append(study)
        self._places[study.id], self._entries[study.id] = place, entry

    def _without_numbers(self, entry: Any) -> Study | None:
        """An excluded study may be incomplete, and one that gives only 'p < .05' is not pooled."""
        if not isinstance(entry, Mapping):
            return None
        rest = {key: value for key, value in entry.items() if fold(str(key)) not in SUMMARIES}
        blocks = [
            entry[key] for key in entry.keys() - rest.keys() if isinstance(entry[key], Mapping)
        ]
        leads = {form.lead.name for form in FORMS}
        bounds = [v for x in blocks for k, v in x.items() if fold(str(k)) in leads and is_bound(v)]
        reason = rest.pop(find_key(rest, "exclude"), None)
        if is_missing(reason) or exclusion_reason(reason) is None:
            reason = bounds and f"it gives only {quote(bounds[0])}, which is not a number."
        else:
            bounds = []
        try:
            study = Study.model_validate(rest | {"exclude": reason}) if reason else None
        except ValidationError:
            return None
        if study and bounds:
            self._bounded[study.id] = bounds[0]
        return study

    def _record(self, error: ValidationError, document: Document, study: str | None) -> None:
        for fault in faults_of(error):
            place = locate(document.tree, fault.path, document.place)
            message, fix = fault.message if place.column else describe(fault), fault.fix
            if place.column and (code := _POSSIBLE_CODE.match(message)):
                typed = argument(code[1] or code[2])
                fix += f" If it stands for a missing value, use --missing {typed}."
            self.problems.append(Problem(message, fix, place, study))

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
        examples = [
            each.id for each in self._studies if each.id.startswith(MADE_UP) and not each.exclude
        ]
        if 0 < len(examples) < sum(not each.exclude for each in self._studies):
            message = f"Made-up examples are pooled with your studies: {join(examples, most=3)}."
            self.notes.append(Note("made_up", f"{message} Delete their rows."))
        return ReviewInput(
            "; ".join(self._titles) or None,
            _unify_spelling(self._studies),
            self._settings,
            tuple(self.files.values()),
            tuple(self.notes),
            tuple(self.files),
            self._places,
            self._setting_places,
            self._entries,
            tuple(self.readings),
            (
                *self.doubts,
                *[Doubt(*_ONLY_A_BOUND, self._bounded, "entered")] * bool(self._bounded),
            ),
            tuple(dict.fromkeys(self.apart)),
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
    unified, spelled = [], set[str]()
    for study in studies:
        moderators = study.moderators
        if not spelled.issuperset(moderators):
            moderators = {names.setdefault(fold(k), k): v for k, v in moderators.items()}
            spelled.update(moderators)
        cluster = study.cluster and clusters.setdefault(study.cluster.casefold(), study.cluster)
        if moderators.keys() != study.moderators.keys() or cluster != study.cluster:
            study = study.model_copy(update={"moderators": moderators, "cluster": cluster})
        unified.append(study)
    return tuple(unified)
