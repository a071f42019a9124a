"""Checks studies from any number of documents and sheets, and makes one review of them."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import ValidationError

from metapoly.errors import Place, Problem
from metapoly.inputs import limits
from metapoly.inputs.checking import check_study, id_of, problems_of
from metapoly.inputs.doubt import Doubt
from metapoly.inputs.review import InputFile, ReviewInput
from metapoly.inputs.several_effects import as_studies, listed_effects
from metapoly.inputs.study import MADE_UP, SEVERAL, SUMMARIES, Study, StudyFile
from metapoly.inputs.tree import Path, find_key, fold, locate
from metapoly.inputs.variables import Pair, variable_key
from metapoly.messages import term
from metapoly.notes import Note
from metapoly.tabular import Rows
from metapoly.wording import join, quote

if TYPE_CHECKING:
    from metapoly.inputs.sheets.apply.sheet import ReadSheet
    from metapoly.inputs.sheets.file import UnreadSheet

_ONLY_A_BOUND = (
    "Only a bound, such as 'p < .05' or 'n.s.', is given for {studies}. That cannot be pooled, and "
    "leaving it out can bias the result: papers mostly print null results in that way."
)


class StudyDocument(NamedTuple):
    """A tree of text from any reader, and where it starts."""

    tree: Any
    place: Place


class Gatherer:
    """Checks documents one by one, keeping every problem for a single report at the end."""

    def __init__(
        self, files: Mapping[str, InputFile], notes: Iterable[Note], problems: Iterable[Problem]
    ) -> None:
        self.files = files  # by real path
        self.notes, self.problems = [*notes], [*problems]
        self.sheets: list[ReadSheet] = []
        self.unread: list[UnreadSheet] = []
        self.typed: list[Study] = []
        self._bounded: set[str] = set()
        self._titles: dict[str, None] = {}
        self._studies: list[Study] = []
        self._places: dict[str, Place] = {}
        self._entries: dict[str, Any] = {}
        self._ids: dict[str, Place] = {}
        self._papers: dict[str, str] = {}  # the cluster of each entry that has several effects
        self._variables: Pair | None = None  # those at the top of the latest document
        self._settings: dict[str, Any] = {}
        self._setting_places: dict[str, Place] = {}

    def add(self, document: StudyDocument) -> None:
        """A study file's studies and settings. The sheet of its `data` block is added apart."""
        tree, self._variables = document.tree, None
        entries: list[tuple[Any, Path]]
        if isinstance(tree, list):
            entries = [(entry, (index,)) for index, entry in enumerate(tree)]
        elif isinstance(tree, Mapping) and is_one_study(tree):
            entries = [(tree, ())]
        else:
            entries = self._add_header(document)
        for entry, path in entries if self._has_room(len(entries), document.place) else ():
            place = locate(tree, path, document.place)
            if listed_effects(entry):
                self._add_effects(entry, place)
            else:
                self._add_typed(entry, place)

    def _add_typed(self, entry: Any, place: Place) -> None:
        if len(self.problems) < limits.PROBLEMS:
            study, problems, bound = check_study(entry, place)
            study = self._with_variables(study)
            self._add_study(id_of(entry), place, entry, study, problems, bound)
            self.typed += filter(None, [study])

    def _add_effects(self, entry: Any, place: Place) -> None:
        paper, studies = id_of(entry) or "", as_studies(entry)
        if not self._has_room(len(studies), place):
            return
        if id_of(studies[0]) != paper:
            self._add_study(paper, place, entry, None, (), False)  # no other may have its name
            self._papers[paper.casefold()] = str(studies[0].get(find_key(studies[0], "cluster")))
        for at, study in enumerate(studies):
            self._add_typed(study, locate(entry, ("effects", at), place))

    def _with_variables(self, study: Study | None) -> Study | None:
        if study and self._variables and not study.variables:
            return study.model_copy(update={"variables": self._variables})
        return study

    def change_typed(self, change: Callable[[Study], Study]) -> None:
        """Put each typed study through `change`."""
        typed = {*map(id, self.typed)}
        self._studies = [change(study) if id(study) in typed else study for study in self._studies]

    def add_sheet(self, sheet: "ReadSheet", is_named: bool) -> None:
        """A sheet's studies, which have been checked. It `is_named` by the latest document."""
        self.sheets.append(sheet)
        self.notes += sheet.notes
        for draft in (
            sheet.drafts if self._has_room(len(sheet.drafts), sheet.body.grid.place) else ()
        ):
            study = self._with_variables(draft.study) if is_named else draft.study
            checked = study, draft.problems, draft.bound
            self._add_study(draft.sample.id.text, draft.place, draft.tree, *checked)

    def add_unread(self, sheet: "UnreadSheet") -> None:
        """A sheet that could not be read at all."""
        self.unread.append(sheet)
        self.problems += sheet.problems

    def _has_room(self, studies: int, place: Place) -> bool:
        if not (fits := len(self._ids) + studies <= limits.STUDIES):
            self.problems += limits.too_many_studies(place).problems
        return fits

    def _add_header(self, document: StudyDocument) -> list[tuple[Any, Path]]:
        header, entries = document.tree, list[tuple[Any, Path]]()
        if isinstance(header, Mapping):
            key = find_key(header, "studies")
            if key is not None and isinstance(header[key], list):
                entries = [(entry, (key, index)) for index, entry in enumerate(header[key])]
                header = {**header, key: []}
        try:
            file = StudyFile.model_validate(header)
        except ValidationError as error:
            self.problems += problems_of(error, *document, None)
            return entries
        self._variables = file.variables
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

    def _add_study(
        self,
        name: str | None,
        place: Place,
        entry: Any,
        study: Study | None,
        problems: Iterable[Problem],
        bound: bool,
    ) -> None:
        self.problems += problems
        if name and name in self._ids:
            first = f"; the first is in {self._ids[name]}" if str(self._ids[name]) else ""
            message = f"The id {quote(name)} is used twice{first}."
            fix = (
                "Give each effect its own id. If they share a paper or a sample, give them the "
                "same cluster too" + term(", or list them under one study's 'effects'", "") + "."
            )
            self.problems.append(Problem(message, fix, place, name, "id_twice"))
            return
        if name:
            self._ids[name] = place
        if study:
            self._studies.append(study)
            self._places[study.id], self._entries[study.id] = place, entry
            self._bounded.update([study.id] if bound else [])

    def finish(self) -> ReviewInput:
        """The review, with every problem that was found."""
        if not self.problems and not self._studies:
            self.problems.append(
                Problem(
                    "There are no studies.",
                    term(
                        "List them under 'studies:'. `metapoly init` writes an example to "
                        "start from.",
                        "Type one, or open a sheet.",
                    ),
                    Place(", ".join(file.path for file in self.files.values()) or None),
                )
            )
        fix = "Look for other numbers in the paper, or ask its authors."
        bounds = Doubt("only_a_bound", _ONLY_A_BOUND, (), (), fix, self._bounded, "entered")
        examples = [
            each.id for each in self._studies if each.id.startswith(MADE_UP) and not each.exclude
        ]
        if 0 < len(examples) < sum(not each.exclude for each in self._studies):
            message = f"Made-up examples are pooled with your studies: {join(examples, most=3)}."
            self.notes.append(Note("made_up", f"{message} Delete their rows."))
        return ReviewInput(
            "; ".join(self._titles) or None,
            _unify_spelling(self._studies, self._papers),
            self._settings,
            Rows(self.files.values()),
            tuple(self.notes),
            tuple(self.files),
            self._places,
            self._setting_places,
            self._entries,
            sheets=tuple(self.sheets),
            unread=tuple(self.unread),
            doubts=(bounds,) if self._bounded else (),
            problems=tuple(_in_reading_order(self.problems)),
        )


def is_one_study(tree: Mapping[Any, Any]) -> bool:
    """Whether a document is a single study, with no 'studies' above it."""
    keys = {fold(str(key)) for key in tree}
    return "studies" not in keys and bool(keys & {"id", *SEVERAL, *SUMMARIES})


def _in_reading_order(problems: Iterable[Problem]) -> list[Problem]:
    distinct = list(dict.fromkeys(problems))
    files = {
        file: order for order, file in enumerate(dict.fromkeys(p.place.file for p in distinct))
    }
    return sorted(distinct, key=lambda p: (files[p.place.file], p.place.line or 0))


def _unify_spelling(studies: list[Study], papers: Mapping[str, str]) -> tuple[Study, ...]:
    """Make 'Year' and 'year' one moderator, and likewise for clusters and variables.

    A cluster that names one of the `papers` with several effects is the cluster of those.
    """
    names: dict[str, str] = {}
    clusters: dict[str, str] = {}
    variables: dict[str, str] = {}
    unified, spelled = [], set[str]()
    for study in studies:
        moderators = study.moderators
        if not spelled.issuperset(moderators):
            moderators = {names.setdefault(fold(k), k): v for k, v in moderators.items()}
            spelled.update(moderators)
        cluster = study.cluster and _cluster_meant(study.cluster, papers)
        cluster = cluster and clusters.setdefault(cluster.casefold(), cluster)
        pair = study.variables and tuple(
            variables.setdefault(variable_key(name), name) for name in study.variables
        )
        if (moderators.keys(), cluster, pair) != (
            study.moderators.keys(),
            study.cluster,
            study.variables,
        ):
            changes = {"moderators": moderators, "cluster": cluster, "variables": pair}
            study = study.model_copy(update=changes)
        unified.append(study)
    return tuple(unified)


def _cluster_meant(name: str, papers: Mapping[str, str]) -> str:
    chain = [name]
    while (name := " ".join(papers.get(name.casefold(), name).split())) not in chain:
        chain.append(name)
    return min(chain[chain.index(name) :])  # papers that name each other are all one
