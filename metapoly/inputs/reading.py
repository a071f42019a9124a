"""How a sheet is to be read, how it was read, and what was doubtful in that."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator

from metapoly import options
from metapoly.errors import Place, refusal, suggest
from metapoly.inputs.model import Model
from metapoly.inputs.tree import squash
from metapoly.inputs.values import Choice, Names, Text, complaint, number
from metapoly.wording import plain, quote


def _row_number(value: Any) -> int:
    if not ((row := number(value)).is_integer() and row >= 1):
        raise complaint(f"{plain(row)} is not the number of a row.", "The first row is 1.")
    return int(row)


def _mapping(value: Any) -> Any:
    if not isinstance(value, Mapping):
        raise complaint("'columns' must be a mapping.", "Write it as {'mean': 'Average'}.")
    return value


class SheetOptions(Model):
    """Each is a key of a study file's `data` block, a flag, and a keyword of `load`."""

    literal_keys: ClassVar = frozenset({"sheet", "ignore", "missing"})

    sheet: Text | None = None
    """The sheet of a workbook."""
    header: Annotated[int, BeforeValidator(_row_number)] | None = None
    """The number of the row that holds the columns' names."""
    columns: Annotated[dict[Text, Text], BeforeValidator(_mapping)] = {}  # noqa: RUF012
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

    def updated(self, **changes: Any) -> "SheetOptions":
        """With `changes` in place of single values, and added to lists and mappings."""
        merged = {name: getattr(self, name) for name in SheetOptions.model_fields}
        for name, value in changes.items():
            if isinstance(value, dict):
                free = {k: v for k, v in merged[name].items() if v not in value.values()}
                merged[name] = free | value
            elif isinstance(value, tuple):
                merged[name] = tuple(dict.fromkeys(merged[name] + value))
            else:
                merged[name] = value
        return SheetOptions.model_construct(**merged)


class Data(SheetOptions):
    """A sheet that holds the studies, and how to read it."""

    file: Text
    """Its path, from the folder of this study file."""


@dataclass(frozen=True)
class ColumnReading:
    """`use` is data, check, moderator or unused. `meaning` is the name that metapoly knows."""

    name: str
    use: str
    meaning: str | None = None


@dataclass(frozen=True)
class SheetReading:
    """How one sheet was read. `direction` says which way the sign runs."""

    file: str | None
    sheet: str | None
    header: int
    layout: str
    columns: tuple[ColumnReading, ...]
    direction: str | None
    options: SheetOptions  # that give this reading again
    recorded: bool = False  # in a study file


@dataclass(frozen=True)
class Doubt:
    """A warning that applies only if the studies being pooled bear it out.

    `values` holds, by id, what each study concerned has in `column`. It applies when `any` of them
    is pooled or is `entered` at all, when a value `repeats` across clusters, when the values are
    `mixed`, or when the column is `used` as a moderator. `otherwise` reads the sheet the other way,
    and returns what would then be pooled in place of the studies that it first gave. The message
    may have `{studies}` for those concerned, and `{number}` for how many values they have.
    """

    code: str
    message: str
    fix: str
    values: Mapping[str, str]
    when: Literal["any", "entered", "repeats", "mixed", "used"] = "any"
    column: str | None = None
    otherwise: Callable[[], tuple[Sequence[str], Sequence[Any]]] | None = field(
        default=None, compare=False
    )


def check_named(headers: Sequence[tuple[Place, list[str]]], options: SheetOptions) -> None:
    """Each column that the options name must be in at least one of the sheets that were read."""
    names = [name for _, cells in headers for name in cells if name]
    coded = [code.rpartition("=")[0].strip() for code in options.missing]
    for theirs in filter(None, (*options.columns.values(), *options.ignore, *coded)):
        if headers and not positions(names, theirs):
            message = f"There is no column {quote(theirs)}."
            raise refusal(message, suggest(theirs, dict.fromkeys(names)), headers[0][0])


def positions(names: Sequence[str], wanted: str) -> list[int]:
    """Where a column that the user named is. Its exact spelling wins: r and R may both be there."""
    exact = [at for at, name in enumerate(names) if name == wanted]
    return exact or [at for at, name in enumerate(names) if name and squash(name) == squash(wanted)]
