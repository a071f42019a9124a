"""Options that several subcommands share. Their values are checked by the rules for files."""

import functools
import glob
import inspect
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from metapoly.errors import refusal, suggest
from metapoly.wording import quote

if TYPE_CHECKING:
    from metapoly.inputs.review import ReviewInput

FORMATS = ("text", "json", "csv")


def option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False, readable=False)


def paths(help: str, metavar: str = "PATH") -> Any:
    return typer.Argument(metavar=metavar, help=help, show_default=False)


Paths = Annotated[list[str], paths("Study files, spreadsheets or folders.")]
Format = Annotated[str | None, option("text|json|csv", "The form of the output.", "--format")]
Output = Annotated[Path | None, option("FILE", "Write the output to a file.", "--output", "-o")]
Column = Annotated[
    list[str] | None,
    option("KNOWN=YOURS", "Map a spreadsheet column, as in mean=Average. Repeatable."),
]
Sheet = Annotated[str | None, option("NAME", "The sheet of a workbook to read.")]
Layout = Annotated[str | None, option("cells|categories|effects", "What a spreadsheet row holds.")]
Header = Annotated[str | None, option("ROW", "The row of a sheet that holds the names.")]
Ignore = Annotated[list[str] | None, option("COLUMN", "Leave a column unread. Repeatable.")]
Missing = Annotated[
    list[str] | None, option("CODE", "A code for a missing value: 99, or age=99. Repeatable.")
]
Use = Annotated[
    str | None, option("table|groups|correlation", "Which form to use, of several in a row.")
]
Hidden = Annotated[str | None, option("keep|skip", "Whether to pool a sheet's hidden rows.")]
Where = Annotated[
    list[str] | None,
    option("CONDITION", 'Use a subset: outcome=grade, or "year>=2010". Repeatable.'),
]
Each = Annotated[list[str] | None, option("MODERATOR", "A review for each value. Repeatable.")]
Reliability = Annotated[bool | None, typer.Option(help="Correct for unreliable measures.")]
Encoding = Annotated[str | None, option("NAME", "The files' encoding, if not UTF-8 or UTF-16.")]


Everything = Annotated[bool, typer.Option("--all", help="Print everything, however long.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with 1 while a question is open.")]


def _repeatable(metavar: str, help: str) -> Any:
    return Annotated[list[str] | None, option(metavar, f"{help} Repeatable.")]


def _single(metavar: str, help: str, *names: str) -> Any:
    return Annotated[str | None, option(metavar, help, *names)]


_SHEET_FLAGS = {
    "column": Column,
    "fallback": _repeatable("KNOWN=YOURS", "A column to read where the usual one is empty."),
    "constant": _repeatable("KNOWN=VALUE", "A value for every row, as in ci_level=0.9."),
    "row_type": _repeatable("COLUMN", "A column that says what each row's numbers are."),
    "use": Use,
    "missing": Missing,
    "ignore": Ignore,
    "sample": _repeatable("COLUMN", "Rows with the same values here share a sample."),
    "shared_controls": Annotated[
        bool | None, typer.Option(help="Cluster the rows that repeat one group's numbers.")
    ],
    "control": _repeatable("LABEL", "With a row for each arm: the label of a control."),
    "match": _repeatable("COLUMN", "A column that an arm shares with its control."),
    "reverse": _repeatable("COLUMN=VALUE", "Flip the sign of these rows."),
    "order": _repeatable("LABEL", "The categories, from low to high."),
    "pair": _repeatable("COLUMN", "The two columns that name a row's variables."),
    "exclude": _repeatable("COLUMN=VALUE", "Leave out these rows; or row=7."),
    "bad_rows": _single("stop|skip", "Whether a row with a problem stops the run."),
    "hidden": Hidden,
    "keep": _repeatable("QUESTION", "Answer a question by keeping things as read."),
    "sheet": Sheet,
    "header": Header,
    "layout": Layout,
    "encoding": Encoding,
}
_POOLING_FLAGS = {
    "where": Where,
    "each": Each,
    "correct_reliability": Reliability,
    "population": _single("SHARE", "The high group's share of the population, as in 0.01."),
    "risk": _single("SHARE", "The outcome's risk, for ratios and their equivalents, as in 0.05."),
    "model": _single("random|fixed", "Whether true correlations may differ.", "--model"),
    "approach": _single("auto|two-stage|one-stage", "Pool estimates, or likelihoods; auto picks."),
    "tau2": _single("reml|pm|dl|ml", "The estimator of the variance between studies."),
    "ci": _single("NAME", "The interval: hksj-floor, hksj, wald, cr2, profile or reference."),
    "scale": _single("z|r", "Pool Fisher's z, or the correlations."),
    "level": _single("0.95", "The level of every interval."),
    "method": _single("irls|published", "The estimator for tables."),
    "se": _single("full|published", "Each study's standard error."),
    "cluster_r": _single("0", "The correlation of errors within a cluster."),
}
Command = Callable[..., None]


def _with_flags(flags: dict[str, Any], command: Command) -> Command:
    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        command(**{name: value for name, value in given.items() if name not in flags})

    own = inspect.signature(command)
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in flags.items()
    ]
    with_flags.__signature__ = own.replace(parameters=[*own.parameters.values(), *added])  # type: ignore[attr-defined]
    with_flags.__annotations__ = command.__annotations__ | flags
    return with_flags


def reads_sheets(command: Command) -> Command:
    """Give a command the flags for sheets, which `reading` then finds in its context."""
    return _with_flags(_SHEET_FLAGS, command)


def pools(command: Command) -> Command:
    """Give a command the flags on which a pooled result depends, which `settings` then finds."""
    return _with_flags(_POOLING_FLAGS, command)


def pairs(given: Iterable[str] | None, flag: str, example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for each in given or ():
        name, equals, value = (part.strip() for part in each.partition("="))
        if not (name and equals and value):
            raise refusal(f"{flag} cannot use {quote(each)}.", f"Write it as {flag} {example}.")
        if found.setdefault(name, value) != value:
            raise refusal(f"{flag} is given twice for {quote(name)}.", "Keep one.")
    return found


def output_format(given: str | None, output: Path | None = None) -> str:
    """The format that was asked for, or else the one that the output's name suggests."""
    suffix = output.suffix.lower().lstrip(".") if output else ""
    chosen = given.strip().lower() if given else suffix if suffix in FORMATS else "text"
    if chosen not in FORMATS:
        raise refusal(f"{quote(given)} is not a format.", suggest(chosen, FORMATS))
    return chosen


def expanded(paths: Iterable[str | Path]) -> list[Path]:
    """On Windows the shell leaves patterns such as *.yaml to the program."""
    found = []
    for path in map(Path, paths):
        matches = glob.glob(str(path)) if os.name == "nt" and not path.exists() else []  # noqa: PTH207
        found += sorted(map(Path, matches)) or [path]
    return found


def reading(context: typer.Context) -> dict[str, Any]:
    """The keywords of `load`, from the command's flags."""
    from metapoly.inputs.sheet_options import SheetOptions, flag_name

    given = {key: context.params[flag_name(key)] for key in SheetOptions.model_fields}
    for key, example in (
        ("columns", "mean=Average"),
        ("fallback", "n=Size"),
        ("constants", "n=20"),
    ):
        given[key] = pairs(given[key], f"--{flag_name(key)}", example)
    return {key: value if value or value is False else None for key, value in given.items()}


def settings(context: typer.Context) -> dict[str, Any]:
    """The flags that are named after a setting."""
    from metapoly.inputs.settings import Settings

    given = {k: v for k, v in context.params.items() if k in Settings.model_fields}
    given["labels"] = pairs(context.params.get("label"), "--label", '"age_m=Mean age"')
    return {key: None if value in ((), [], {}) else value for key, value in given.items()}


def read(paths: Iterable[str | Path], context: typer.Context) -> "ReviewInput":
    from metapoly.api.loading import as_input

    return as_input(expanded(paths), **reading(context))
