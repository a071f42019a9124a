"""Options that several subcommands share. Their values are checked by the rules for files."""

from collections.abc import Iterable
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


Paths = Annotated[
    list[Path],
    typer.Argument(metavar="PATH", readable=False, help="Study files, spreadsheets or folders."),
]
Format = Annotated[str | None, option("text|json|csv", "The form of the output.", "--format")]
Output = Annotated[Path | None, option("FILE", "Write the output to a file.", "--output", "-o")]
Column = Annotated[
    list[str] | None,
    option("KNOWN=YOURS", "Map a spreadsheet column, as in mean=Average. Repeatable."),
]
Sheet = Annotated[str | None, option("NAME", "The sheet of a workbook to read.")]
Layout = Annotated[str | None, option("cells|categories|effects", "What a spreadsheet row holds.")]
Encoding = Annotated[str | None, option("NAME", "The files' encoding, if not UTF-8 or UTF-16.")]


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


def read(
    paths: list[Path],
    column: list[str] | None,
    sheet: str | None,
    layout: Any,
    encoding: str | None,
) -> "ReviewInput":
    from metapoly.api.loading import as_input

    columns = pairs(column, "--column", "mean=Average")
    return as_input(paths, columns=columns, sheet=sheet, layout=layout, encoding=encoding)
