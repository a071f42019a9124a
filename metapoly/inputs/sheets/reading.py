"""The reading of a sheet: a study file's `data` block, and the flags and keywords that match it."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, WithJsonSchema

from metapoly.errors import refusal
from metapoly.inputs.model import Model
from metapoly.inputs.shown import Shown, declarations
from metapoly.inputs.tree import fold
from metapoly.inputs.values import ByName, Choice, Flag, Names, Text, as_list, complaint, number
from metapoly.options import Layout
from metapoly.wording import join, plain, quote

ROW = "row"  # in place of a column: the row's number
NO_REASON = "no reason given"
# Keys about whole studies, which change none of the numbers.
RULE_KEYS = ("reverse", "sample", "shared_controls", "pair", "bad_rows", "keep", "leave_out")
# The keys that a saved reading has once for all its tabs.
ACROSS_TABS = ("exclude", "missing", "order", "hidden", "encoding", *RULE_KEYS)
# A change to one of these may leave a column without a meaning, so the reading is completed anew.
REOPENING = {
    "columns",
    "correlations",
    "fallback",
    "ignore",
    "use",
    "layout",
    "header",
    "header_rows",
    "row_types",
}
_ROWS, _LAYOUT, _COLUMNS = "Rules for rows", "How the sheet is laid out", "Meanings of columns"


def _rule(label: str, hint: str) -> Shown:
    return Shown(label, _ROWS, "COLUMN=VALUE", "", "columns", ("=", "!="), hint, common=True)


def _of_column(label: str, group: str, common: bool = False) -> Shown:
    return Shown(label, group, "COLUMN", among="columns", common=common)


def _by_role(label: str, flag: str, value: str = "YOURS", common: bool = False) -> Shown:
    return Shown(label, _COLUMNS, f"KNOWN={value}", flag, common=common)


def _row_number(value: Any) -> int:
    if not ((row := number(value)).is_integer() and row >= 1):
        raise complaint(f"{plain(row)} is not the number of a row.", "The first row is 1.")
    return int(row)


def _as_entries(value: Any) -> Any:
    """Turn each 'NAME=REASON' into an entry of `leave_out`."""
    keys = "study", "reason"
    entries = [value] if isinstance(value, Mapping) else as_list(value)
    return [
        dict(zip(keys, re.split(r"=(?![^(]*\))", x, maxsplit=1), strict=False))
        if isinstance(x, str)
        else x
        for x in entries
    ]


class LeftOut(Model):
    """A study that its reviewer has left out."""

    literal_keys: ClassVar = frozenset({"study"})

    study: Text
    """Its name, as the results show it."""
    reason: Text = NO_REASON
    """Why it is left out. The report gives this."""
    numbers: Text | None = None
    """Its numbers in the sheet, by which it is still found if it is renamed."""
    where: Text | None = None
    """A condition such as outcome=mood, where another effect of the study has the same numbers."""
    whole: Flag = True
    """Whether every effect with that name goes, or only the one with those numbers."""


class SplitColumn(Model):
    """A column whose cells each hold several numbers."""

    column: Text
    """Its heading."""
    shape: Choice[Literal["spread", "fraction", "limits", "interval"]]
    """How a cell is printed: 12.5 (3.1), 8/40, 0.88–1.93, or 1.30 (0.88–1.93)."""
    into: Names
    """A name for each of the numbers, by which the rest of the reading calls it."""


_RowNumber = Annotated[int, BeforeValidator(_row_number)]
_BadRows = Choice[Literal["stop", "skip"]]
_LeftOut = Annotated[tuple[LeftOut, ...], BeforeValidator(_as_entries)]
_OneOrMore = Annotated[Text | Names, WithJsonSchema({"type": ["string", "number", "array"]})]


class Reading(Model):
    """How a sheet is read. What a partial reading leaves unsaid is worked out from the headings."""

    literal_keys: ClassVar = frozenset({"sheet", "ignore", "missing", "order", "control"})
    has_categories: ClassVar = False

    complete: Annotated[Flag | None, Shown("Follow the saved reading", _LAYOUT)] = None
    """Whether the reading is the whole plan, so that nothing is guessed. Saving sets it."""
    exclude: Annotated[Names, _rule("Leave out rows where", "The report lists them.")] = ()
    """Leave out the rows with this value. With != in place of =, the rows without it."""
    leave_out: Annotated[_LeftOut, Shown("Studies left out", _ROWS, "STUDY=REASON")] = ()
    """Leave out a whole study by its name, with a reason for the report."""
    reverse: Annotated[Names, _rule("Flip the sign where", "For scales that run backwards.")] = ()
    """Flip the sign of the rows with this value."""
    sample: Annotated[Names, _of_column("One sample for each", _ROWS, common=True)] = ()
    """Rows that agree in these columns share a sample, and form a cluster."""
    shared_controls: Annotated[Flag, Shown("Cluster shared controls", _ROWS)] = False
    """Rows that repeat one group's numbers form a cluster."""
    bad_rows: Annotated[_BadRows | None, Shown("Rows with a problem", _ROWS)] = None
    """Whether a row with a problem stops the run, or is left out with its reason."""
    hidden: Annotated[Choice[Literal["keep", "skip"]] | None, Shown("Hidden rows", _ROWS)] = None
    """Whether rows that are hidden or filtered out are pooled."""
    missing: Annotated[Names, Shown("Codes for missing values", _ROWS, "CODE")] = ()
    """Codes that stand for a missing value: 99 in any column, or age=99 in one."""
    keep: Annotated[Names, Shown("Kept as read", _ROWS, "QUESTION")] = ()
    """Questions that were answered by keeping things as read."""
    sheet: Annotated[Text | None, Shown("Tab", _LAYOUT, "NAME", among="sheets")] = None
    """The tab of a workbook."""
    header: Annotated[_RowNumber | None, Shown("Header row", _LAYOUT, "ROW")] = None
    """The number of the row that holds the columns' names."""
    header_rows: Annotated[_RowNumber | None, Shown("Rows of headings", _LAYOUT, "1|2")] = None
    """2 if the row above the header names groups of columns, as 'Control' above 'Mean' and 'SD'."""
    layout: Annotated[Choice[Layout] | None, Shown("Layout", _LAYOUT)] = None
    """What a row holds, if the columns fit several layouts."""
    use: Annotated[Text | None, Shown("Form to use", _LAYOUT, "FORM")] = None
    """The form to read, or to prefer of several: table, groups, correlation, or one such as d."""
    order: Annotated[Names, Shown("Order of categories", _LAYOUT, "LABEL")] = ()
    """Categories from low to high. Others come last, or where a * stands."""
    control: Annotated[Names, Shown("Control arms", _LAYOUT, "LABEL")] = ()
    """With a row per arm: the labels of control rows. Each other row is compared with one."""
    match: Annotated[Names, _of_column("One comparison for each", _LAYOUT)] = ()
    """With a row per category or arm: further columns that the rows of one effect share."""
    pair: Annotated[Names, _of_column("Pair of variables", _LAYOUT)] = ()
    """The two columns that name each row's variables, in either order."""
    correlations: Annotated[
        Names, Shown("Columns of correlations", _LAYOUT, "COLUMN", "correlation", "columns")
    ] = ()
    """Columns that each hold one pair's correlation. COLUMN=X with Y names its variables."""
    encoding: Annotated[Text | None, Shown("Encoding", _LAYOUT, "NAME")] = None
    """The code page of a text file that is not UTF-8."""
    columns: Annotated[ByName, _by_role("Column meanings", "column", common=True)] = {}  # noqa: RUF012
    """For a name that metapoly knows, the sheet's own column, as in mean=Average."""
    fallback: Annotated[dict[Text, _OneOrMore], _by_role("Fallback columns", "fallback")] = {}  # noqa: RUF012
    """For a known name, a column to read where the usual one is empty, as in n=Enrolled."""
    constants: Annotated[ByName, _by_role("Values for every row", "constant", "VALUE")] = {}  # noqa: RUF012
    """For a known name, the value of every row that gives none, as in ci_level=0.9."""
    holds: Annotated[ByName, Shown("What a column holds", _COLUMNS, "COLUMN=WORD")] = {}  # noqa: RUF012
    """More about a column's numbers, as in rho=spearman."""
    row_types: Annotated[Names, Shown("Kinds of number", _COLUMNS, "COLUMN", "row_type")] = ()
    """Columns that say what each row's numbers are. COLUMN=WORD:se explains a word in one."""
    ignore: Annotated[Names, _of_column("Columns not read", _COLUMNS)] = ()
    """Columns to leave unread."""
    moderators: Names = ()
    """The columns that are moderators, unless they give a study its numbers."""
    forms: Names = ()
    """The forms that come first where a row holds several, such as groups.mean."""
    last_choice: Names = ()
    """Known names whose columns are read only where a row has no other, such as se beside sd."""
    groups: Names = ()
    """What two groups side by side are called, low then high."""
    letters: Flag = False
    """Whether a 2×2 table is given as metafor's a, b, c and d."""
    split: tuple[SplitColumn, ...] = ()
    """Columns whose cells each hold several numbers."""
    export: Choice[Literal["revman", "cochrane"]] | None = None
    """The program that wrote the sheet, whose rows of totals are not studies."""
    alternatives: tuple[ByName, ...] = ()
    """Other columns that could fill a slot. They are asked about until one is chosen."""
    tabs: tuple["Reading", ...] = ()
    """A reading for each of several tabs. The other keys apply to them all."""

    def given(self) -> dict[str, Any]:
        """Return the keys of the reading that differ from their defaults."""
        fields = Reading.model_fields.items()
        return {name: x for name, field in fields if (x := getattr(self, name)) != field.default}

    def as_block(self) -> dict[str, Any]:
        """Return those keys as plain lists, mappings and text."""
        return self.model_dump(mode="json", exclude_defaults=True, exclude={"file"})

    def fallbacks(self) -> Iterator[tuple[str, str]]:
        """Yield each known name with each of its fallback columns."""
        for known, names in self.fallback.items():
            yield from ((known, name) for name in ([names] if isinstance(names, str) else names))

    def updated(self, **changes: Any) -> "Reading":
        """Return it with `changes` in place of single values, and added to lists and mappings."""
        merged = {name: getattr(self, name) for name in Reading.model_fields}
        if columns := changes.get("columns"):
            parts = {each.column: each.into[0] for each in self.split}
            changes["columns"] = {known: parts.get(x, x) for known, x in columns.items()}
            merged |= self._outdated_by(changes["columns"])
        spare = [*changes.get("fallback", {}).values()]
        merged["ignore"] = tuple(name for name in merged["ignore"] if name not in spare)
        if {*map(str.casefold, changes.get("order", ()))} & {*map(str.casefold, self.order)}:
            merged["order"] = ()  # two orders of the same labels cannot be added up
        if self.complete and not REOPENING.isdisjoint(changes):
            merged["complete"] = False
        for name, value in changes.items():
            if isinstance(value, dict):
                value = merged[name] | value
            elif isinstance(value, tuple):
                value = (*merged[name], *(each for each in value if each not in merged[name]))
            merged[name] = value
        return Reading.model_construct(**merged)

    def _outdated_by(self, columns: Mapping[str, str]) -> dict[str, Any]:
        """Return its keys without what they said of columns that are given a new meaning."""
        moved = {name for known, name in columns.items() if self.columns.get(known) != name}
        kept = {k: v for k, v in self.columns.items() if v not in moved or k == "cluster"}
        limits = ("ci_low", "ci_high") * (
            columns.get("ratio") in moved and self.complete is not None
        )
        return {
            "columns": {known: name for known, name in kept.items() if known not in limits},
            "holds": {name: words for name, words in self.holds.items() if name not in moved},
            "ignore": tuple(name for name in self.ignore if name not in moved),
            "alternatives": tuple(x for x in self.alternatives if x.keys().isdisjoint(columns)),
            "groups": () if moved.intersection(self._sides()) else self.groups,
        }

    def _sides(self) -> list[str]:
        return [name for known, name in self.columns.items() if known.endswith(("_low", "_high"))]


class Data(Reading):
    """A sheet that holds the studies, and how to read it."""

    file: Text
    """Its path, from the folder of this study file."""


def typed_flags(changes: Mapping[str, Any]) -> Iterator[tuple[str, str | bool]]:
    """Yield keys of a reading or of the settings as flags' names, each with one value."""
    for key, value in changes.items():
        name = found.flag if (found := declarations(Reading).get(key)) else key
        if isinstance(value, Mapping):
            value = [f"{known}={theirs}" for known, theirs in value.items()]
        for each in value if isinstance(value, (list, tuple)) else [value]:
            yield name, each if isinstance(each, bool) else str(each)


def split_condition(names: Sequence[str], text: str) -> tuple[str, bool, str]:
    """Return a condition's column, whether it is !=, and its value. A heading may hold an =."""
    splits = [
        (text[:at].removesuffix("!").strip(), text[:at].endswith("!"), text[at + 1 :].strip())
        for at, char in enumerate(text)
        if char == "="
    ]
    if not splits:
        raise refusal(f"{quote(text)} is not a condition.", "Write it as COLUMN=VALUE.")
    return next((each for each in splits if each[0] in names), splits[0])


def split_row_type(names: Sequence[str], text: str) -> tuple[str, str]:
    """Return the column of an entry of `row_types` or `correlations`, and what follows its =."""
    return (text, "") if text in names or "=" not in text else split_condition(names, text)[::2]


def conditions_by_column(
    names: Sequence[str], conditions: Sequence[str]
) -> dict[tuple[str, bool], dict[str, str]]:
    """Return each condition with its value, by its column and whether it is !=."""
    found: dict[tuple[str, bool], dict[str, str]] = {}
    spelled = {fold(name): name for name in names} | {ROW: ROW}
    spelled.setdefault("id", spelled.get("study", "study"))
    for text in conditions:
        name, negated, value = split_condition(names, text)
        name = name if name in names else spelled.setdefault(fold(name), name)
        found.setdefault((name, negated), {})[text] = value
    return found


def in_words(name: str, negated: bool, values: Iterable[str]) -> str:
    """Return conditions on one column as words, such as "'use' is not 'yes'"."""
    shown = join((quote(value) if value else "empty" for value in values), "or")
    return f"{'the row' if name == ROW else quote(name)} is {'not ' * negated}{shown}"
