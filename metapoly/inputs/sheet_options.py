"""What a sheet's author says about it: the `data` block, the flags and the keywords of `load`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator

from metapoly import options
from metapoly.errors import Place, refusal, suggest
from metapoly.inputs.model import Model
from metapoly.inputs.tree import squash
from metapoly.inputs.values import ByName, Choice, Flag, Names, Text, complaint, number
from metapoly.wording import plain, quote

ROW = "row"  # in place of a column: the row's number
_SINGULAR = {
    "columns": "column",
    "constants": "constant",
    "row_types": "row_type",
    "labels": "label",
}


def _row_number(value: Any) -> int:
    if not ((row := number(value)).is_integer() and row >= 1):
        raise complaint(f"{plain(row)} is not the number of a row.", "The first row is 1.")
    return int(row)


class SheetOptions(Model):
    """Each is a key of a study file's `data` block, a flag, and a keyword of `load`."""

    literal_keys: ClassVar = frozenset({"sheet", "ignore", "missing", "order", "control"})

    sheet: Text | None = None
    """The sheet of a workbook."""
    header: Annotated[int, BeforeValidator(_row_number)] | None = None
    """The number of the row that holds the columns' names."""
    columns: ByName = {}  # noqa: RUF012
    """For each name that metapoly knows, the sheet's own."""
    ignore: Names = ()
    """Columns to leave unread."""
    missing: Names = ()
    """Codes that stand for a missing value: 99 in any column, or age=99 in one."""
    use: Text | None = None
    """Where a row holds several forms: table, groups, correlation, or a key such as d."""
    hidden: Choice[Literal["keep", "skip"]] | None = None
    """Whether rows that are hidden or filtered out are pooled."""
    layout: Choice[options.Layout] | None = None
    """What a row holds, if the columns fit several layouts."""
    encoding: Text | None = None
    """The code page of a text file that is not UTF-8."""
    fallback: ByName = {}  # noqa: RUF012
    """For a known name, a column to read where the usual one is empty."""
    constants: ByName = {}  # noqa: RUF012
    """For a known name, the value of every row that gives none."""
    row_types: Names = ()
    """Columns that say what each row's numbers are. COLUMN=WORD:se explains a word in one."""
    match: Names = ()
    """With a row per category: further columns that the rows of one effect share."""
    control: Names = ()
    """With a row per category: the labels of control rows. Each other row is compared with one."""
    sample: Names = ()
    """Columns whose values, together, name a sample. With 'row', every row is its own."""
    shared_controls: Flag = False
    """Rows that repeat one group's numbers form a cluster."""
    reverse: Names = ()
    """Rows whose sign is flipped, as COLUMN=VALUE."""
    order: Names = ()
    """Categories from low to high. Others come last, or where a * stands."""
    pair: Names = ()
    """The two columns that name each row's variables, in either order."""
    exclude: Names = ()
    """Rows to leave out, as COLUMN=VALUE, COLUMN!=VALUE or row=7."""
    bad_rows: Choice[Literal["stop", "skip"]] | None = None
    """Whether a row with a problem stops the run, or is left out with its reason."""
    keep: Names = ()
    """Questions that were answered by keeping things as read."""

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
    return _SINGULAR.get(key, key)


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
