"""What a sheet's author says about it: the `data` block, the flags and the keywords of `load`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator

from metapoly import options
from metapoly.errors import Place, refusal, suggest
from metapoly.inputs.model import Model
from metapoly.inputs.shown import Shown, declarations
from metapoly.inputs.tree import squash
from metapoly.inputs.values import ByName, Choice, Flag, Names, Text, complaint, number
from metapoly.wording import plain, quote

ROW = "row"  # in place of a column: the row's number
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


_RowNumber = Annotated[int, BeforeValidator(_row_number)]
_BadRows = Choice[Literal["stop", "skip"]]


class SheetOptions(Model):
    """Each is a key of a study file's `data` block, a flag, and a keyword of `load`."""

    literal_keys: ClassVar = frozenset({"sheet", "ignore", "missing", "order", "control"})

    exclude: Annotated[Names, _rule("Leave out rows where", "The report lists them.")] = ()
    """Leave out the rows with this value. With != in place of =, the rows without it."""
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
    layout: Annotated[Choice[options.Layout] | None, Shown("Layout", _LAYOUT)] = None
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
    encoding: Annotated[Text | None, Shown("Encoding", _LAYOUT, "NAME")] = None
    """The code page of a text file that is not UTF-8."""

    columns: Annotated[ByName, _by_role("Column meanings", "column", common=True)] = {}  # noqa: RUF012
    """For a name that metapoly knows, the sheet's own column, as in mean=Average."""
    fallback: Annotated[ByName, _by_role("Fallback columns", "fallback")] = {}  # noqa: RUF012
    """For a known name, a column to read where the usual one is empty, as in n=Enrolled."""
    constants: Annotated[ByName, _by_role("Values for every row", "constant", "VALUE")] = {}  # noqa: RUF012
    """For a known name, the value of every row that gives none, as in ci_level=0.9."""
    row_types: Annotated[Names, Shown("Kinds of number", _COLUMNS, "COLUMN", "row_type")] = ()
    """Columns that say what each row's numbers are. COLUMN=WORD:se explains a word in one."""
    ignore: Annotated[Names, _of_column("Columns not read", _COLUMNS)] = ()
    """Columns to leave unread."""

    def updated(self, **changes: Any) -> "SheetOptions":
        """With `changes` in place of single values, and added to lists and mappings."""
        merged = {name: getattr(self, name) for name in SheetOptions.model_fields}
        for name, value in changes.items():
            if name == "columns":  # a column has one meaning, so a new one replaces the old
                value = {k: v for k, v in merged[name].items() if v not in value.values()} | value
            elif isinstance(value, dict):
                value = merged[name] | value
            elif isinstance(value, tuple):
                value = tuple(dict.fromkeys(merged[name] + value))
            merged[name] = value
        return SheetOptions.model_construct(**merged)

    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        fields = SheetOptions.model_fields.items()
        return {name: x for name, field in fields if (x := getattr(self, name)) != field.default}


class Data(SheetOptions):
    """A sheet that holds the studies, and how to read it."""

    file: Text
    """Its path, from the folder of this study file."""


def flag_name(key: str) -> str:
    """The flag of an option or a setting, without its dashes."""
    return found.flag if (found := declarations(SheetOptions).get(key)) else key


def arguments(changes: Mapping[str, Any]) -> Iterator[str]:
    """Options and settings as the arguments of a command."""
    for key, value in changes.items():
        flag = "--" + flag_name(key).replace("_", "-")
        if isinstance(value, bool):
            yield flag if value else f"--no-{flag[2:]}"
            continue
        if isinstance(value, Mapping):
            value = [f"{known}={theirs}" for known, theirs in value.items()]
        for each in value if isinstance(value, (list, tuple)) else [value]:
            yield from (flag, str(each))


def positions(names: Sequence[str], wanted: str) -> list[int]:
    """Where a column that the user named is. Its exact spelling wins: r and R may both be there."""
    exact = [at for at, name in enumerate(names) if name == wanted]
    word = squash(wanted)
    return exact or [at for at, name in enumerate(names) if word and squash(name) == word]


def split_condition(names: Sequence[str], text: str) -> tuple[str, bool, str]:
    """The column, whether it is !=, and the value. A column's name may itself hold an =."""
    splits = [
        (text[:at].removesuffix("!").strip(), text[:at].endswith("!"), text[at + 1 :].strip())
        for at, char in enumerate(text)
        if char == "="
    ]
    if not splits:
        raise refusal(f"{quote(text)} is not a condition.", "Write it as COLUMN=VALUE.")
    return next((each for each in splits if each[0] in names), splits[0])


def _named_columns(names: Sequence[str], given: SheetOptions) -> Iterator[str]:
    yield from (*given.columns.values(), *given.fallback.values(), *given.ignore)
    yield from (*given.match, *given.pair)
    yield from (code.rpartition("=")[0].strip() for code in given.missing)
    for text in given.row_types:
        yield text if text in names or "=" not in text else split_condition(names, text)[0]
    ruled = (split_condition(names, text)[0] for text in (*given.reverse, *given.exclude))
    yield from (name for name in (*ruled, *given.sample) if name != ROW)


def check_named(headers: Sequence[tuple[Place, list[str]]], given: SheetOptions) -> None:
    """Each column that the options name must be in at least one of the sheets that were read."""
    names = [name for _, cells in headers for name in cells if name]
    for theirs in filter(None, _named_columns(names, given)):
        if headers and not positions(names, theirs):
            message = f"There is no column {quote(theirs)}."
            fix = suggest(theirs, dict.fromkeys(names))
            raise refusal(message, fix, headers[0][0], "no_such_column")
