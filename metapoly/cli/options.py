"""Arguments and options that several subcommands share, other than the declared settings."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from metapoly.errors import refusal, suggest
from metapoly.wording import quote

COMMON = "Most used"  # the first heading in --help
FORMATS = ("text", "json", "csv")


def option(metavar: str, help: str, *names: str, group: str | None = None) -> Any:
    """Declare an option that takes a value. `group` is its heading in `--help`."""
    return typer.Option(
        *names,
        metavar=metavar,
        help=help,
        show_default=False,
        readable=False,
        rich_help_panel=group,
    )


def paths(help: str, metavar: str = "PATH") -> Any:
    """Declare an argument that names files."""
    return typer.Argument(metavar=metavar, help=help, show_default=False)


Paths = Annotated[list[str], paths("Study files, spreadsheets or folders.")]
Format = Annotated[str | None, option("text|json|csv", "The form of the output.", "--format")]
Output = Annotated[Path | None, option("FILE", "Write the output to a file.", "--output", "-o")]
Where = Annotated[
    list[str] | None,
    option("CONDITION", 'Use a subset: outcome=grade, or "year>=2010". Repeatable.'),
]
Reliability = Annotated[bool | None, typer.Option(help="Correct for unreliable measures.")]
Everything = Annotated[bool, typer.Option("--all", help="Print everything, however long.")]
Strict = Annotated[
    bool,
    typer.Option("--strict", help="Exit with 1 if a question is open, or paths cannot be fitted."),
]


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
