"""A study, and a file of studies."""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, PlainValidator, WithJsonSchema

from metapoly.inputs import limits
from metapoly.inputs.correlation import Correlation
from metapoly.inputs.forms import forms_of
from metapoly.inputs.groups import Groups
from metapoly.inputs.model import Fault, Model, exactly_one
from metapoly.inputs.provenance import Picked, TextOrCitation, fingerprint
from metapoly.inputs.ratios import Ratios
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.reading import Data
from metapoly.inputs.study_matrix import StudyMatrix
from metapoly.inputs.table import Table
from metapoly.inputs.tree import fold
from metapoly.inputs.values import (
    Flag,
    Names,
    Reliability,
    Text,
    as_list,
    complaint,
    is_missing,
    is_nan,
    parse_number,
    text,
    truth,
)
from metapoly.inputs.variables import Variables
from metapoly.wording import quote

FORMAT_VERSION = 1
MADE_UP = "Made-up example"  # how the studies in a new workbook are named
SUMMARIES = ("table", "groups", "correlation", "ratios")
SEVERAL = ("effects", "matrix")  # the keys that give one paper several results
FORMS = [
    form for model in (Table, Groups, Correlation, Ratios) for form in forms_of(model).values()
]
FORM_BY_NAME = {form.name: form for form in FORMS}
RESERVED = ("kind", "exclude", "reverse", "cluster", "table", "correlation")  # no moderator names
Moderator = int | float | str


def moderator_value(value: Any) -> Moderator | None:
    if is_missing(value) or str(value).strip().casefold() in ("nan", ".nan"):
        return None
    if isinstance(value, bool):
        return str(value).lower()
    parsed = parse_number(str(value)) if isinstance(value, (str, Real)) else None
    if parsed is None or not abs(parsed) < 2**53:
        return text(value)
    return int(parsed) if parsed.is_integer() else parsed


def _block(value: Any) -> Any:
    if not isinstance(value, Mapping):
        raise complaint("Moderators need names.", "Write them as {year: 2019, setting: clinic}.")
    return value


def exclusion_reason(value: Any) -> Any:
    """`exclude: no` must not exclude a study with the reason "no"."""
    if is_nan(value):
        return None
    word = str(value).strip(" .").casefold()
    answer = False if word in ("none", "keep", "kept", "include", "included") else truth(word)
    return value if answer is None else "no reason given" if answer else None


def _version(value: Any) -> int:
    if parse_number(str(value)) != FORMAT_VERSION:
        raise complaint(
            f"This release of metapoly reads format version {FORMAT_VERSION}, not {quote(value)}.",
            f"Upgrade metapoly, or write 'version: {FORMAT_VERSION}' if that is what the file is.",
        )
    return FORMAT_VERSION


def _unlisted_effects(value: Any) -> None:
    """Sound `effects` have become studies before any is checked, so these are not sound."""
    raise complaint(
        "'effects' takes a list of results, in a study that has an id and no numbers of its own.",
        "Start each result with '- ', and put all of the paper's numbers in that list.",
    )


_OptionalText = Annotated[Text | None, BeforeValidator(lambda x: None if is_nan(x) else x)]
ModeratorValue = Annotated[
    Moderator | None,
    PlainValidator(moderator_value),
    WithJsonSchema({"type": ["string", "number", "boolean", "null"]}),
]


class Study(Model):
    """One effect, as its paper reports it: a table, groups, a correlation or ratios."""

    holds_data: ClassVar = True
    synonyms: ClassVar = {
        "name": "id",
        "study": "id",
        "means": "groups",
        "notes": "source",
        "results": "effects",
        "reference": "citation",
    }
    literal_keys: ClassVar = frozenset({"id", "source"})

    id: Text
    """A name that no other study in the review has."""
    table: Table | None = None
    groups: Groups | None = None
    correlation: Correlation | None = None
    ratios: Ratios | None = None
    effects: Annotated[None, BeforeValidator(_unlisted_effects)] = None
    """Several results of one paper, in place of one. They share its other keys, and a cluster."""
    matrix: StudyMatrix | None = None
    """A correlation matrix, each cell of which is one of the paper's effects."""
    variables: Variables | None = None
    """The two variables that are correlated. Different pairs are not pooled together."""
    citation: TextOrCitation | None = None
    """The paper's reference, as text or in fields."""
    picked: Picked | None = None
    source: _OptionalText = None
    """Where in the paper the numbers are."""
    moderators: Annotated[dict[Text, ModeratorValue], BeforeValidator(_block)] = {}  # noqa: RUF012
    """Features of the study, for subgroups and meta-regression."""
    cluster: _OptionalText = None
    """The same name for effects that share a paper or a sample."""
    reverse: Flag = False
    """One scale runs the other way in this study: flip the sign."""
    reverse_variables: Names = ()
    """The variables whose scales run the other way in this study. Each flips all its pairs."""
    exclude: Annotated[Text | None, BeforeValidator(exclusion_reason)] = None
    """Why the study is not pooled. It is still shown in every output."""
    reliability: Annotated[
        tuple[Reliability, ...] | None,
        BeforeValidator(as_list),
        WithJsonSchema({"type": ["number", "array"], "items": {"type": "number"}}),
    ] = None
    """The reliability of one measure or of both, for correct_reliability."""

    @classmethod
    def shape_faults(cls, given: Mapping[str, Any]) -> Iterator[Fault]:
        needs_numbers = not (exclusion_reason(given.get("exclude")) or given.keys() & SEVERAL)
        if "matrix" in given and given.keys() & SUMMARIES:
            fix = "List the paper's other results under 'effects', each with its 'variables'."
            yield Fault(("matrix",), "A study with a matrix has no other numbers of its own.", fix)
        if needs_numbers or given.keys() & SUMMARIES:
            fix = "Add 'table', 'groups', 'correlation' or 'ratios', lined up with 'id'."
            yield from exactly_one(given, SUMMARIES, fix, "The study has no data.")

    def value_faults(self) -> Iterator[Fault]:
        if self.matrix:  # a study's own has become its effects before any is checked
            message = "A matrix belongs to a study, and not to one of its effects."
            yield Fault(("matrix",), message, "Line it up with the study's 'id'.")
        if self.reliability is not None and len(self.reliability) not in (1, 2):
            message = "There is one reliability for each of the two measures."
            yield Fault(("reliability",), message, "Write it as [0.81, 0.64], or give just one.")
        for name in self.moderators:
            if fold(name) == "kind":
                message = "'kind' is a built-in moderator: the kind of correlation."
                yield Fault(("moderators", name), message, "Give this one another name.")
            elif fold(name) in RESERVED:
                message = f"{quote(name)} would have no effect as a moderator."
                yield Fault(("moderators", name), message, "Line it up with 'id', or rename it.")
        if len(self.moderators) > limits.CATEGORIES * 5:
            message = f"There are more than {limits.CATEGORIES * 5} moderators, which is the limit."
            yield Fault(("moderators",), message, "Keep those that the analysis needs.")

    @classmethod
    def holding(cls, summary: Table | Groups | Correlation | Ratios, **given: Any) -> "Study":
        """A study made from values that are known to be sound, without checking them."""
        given[type(summary).__name__.lower()] = summary
        return cls.model_construct(**given)

    @property
    def summary(self) -> Table | Groups | Correlation | Ratios | None:
        return self.table or self.groups or self.correlation or self.ratios

    @property
    def paper(self) -> str:
        """Its id, without what tells it from the other effects of its paper."""
        return self.cluster if self.cluster and self.id.startswith(f"{self.cluster} (") else self.id

    @property
    def is_changed_since_picked(self) -> bool:
        """Whether its numbers are no longer those that were picked from a paper."""
        return bool(
            self.picked and self.picked.fingerprint not in (None, fingerprint(self.summary))
        )


class StudyFile(Model):
    """A review for metapoly."""

    synonyms: ClassVar = {"settings": "analysis", "options": "analysis", "study": "studies"}

    version: Annotated[int, BeforeValidator(_version)] = FORMAT_VERSION
    """The version of the file format."""
    title: Text | None = None
    """What the review is about."""
    variables: Variables | None = None
    """The two variables that every study in this file correlates, unless it names its own."""
    data: Data | None = None
    analysis: Settings | None = None
    studies: tuple[Study, ...] = ()
    """The studies, each starting with '- id:'."""
