"""`init`, `schema` and `convert`: the subcommands that write study files or describe them."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from metapoly.cli import options, streams
from metapoly.cli.options import Column, Encoding, Layout, Sheet, option
from metapoly.errors import Place, refusal
from metapoly.report import files

_YAML = (".yaml", ".yml")


def init(
    file: Annotated[Path, typer.Argument(readable=False, help="Its name.")] = Path("review.yaml"),
) -> None:
    """Write a commented study file to start from."""
    from importlib.resources import files as resources

    files.check_output(file, _YAML, replace=False)
    files.write_all({file: resources(__package__).joinpath("starter.yaml").read_bytes()})
    name = str(file) if shlex.quote(str(file)) == str(file) else f'"{file}"'
    streams.tell([f"Wrote {file}, with made-up studies to replace.", f"Next: metapoly run {name}"])


def schema() -> None:
    """Print the JSON Schema of study files, for editors."""
    from metapoly.inputs.study import json_schema

    streams.emit(json.dumps(json_schema(), indent=2))


def convert(
    file: Annotated[
        Path, typer.Argument(metavar="SHEET", readable=False, help="CSV, TSV or xlsx.")
    ],
    output: Annotated[
        Path | None, option("FILE.yaml", "Write to a new file instead.", "--output", "-o")
    ] = None,
    column: Column = None,
    sheet: Sheet = None,
    layout: Layout = None,
    encoding: Encoding = None,
) -> None:
    """Print a spreadsheet as a YAML study file."""
    from metapoly.inputs.yaml_writer import write_review

    if file.suffix.lower() in _YAML or file.is_dir():
        raise refusal(
            "This is not a spreadsheet.", "Name a CSV, TSV or xlsx file.", Place(str(file))
        )
    if output:
        files.check_output(output, _YAML, replace=False)
    review = options.read([file], column, sheet, layout, encoding)
    text = write_review(review.studies, [f"Converted from {file.name}.", *review.notes])
    if output:
        files.write_all({output: text.encode()})
    else:
        streams.emit(text)
    streams.tell(review.notes, "Note: ")
    streams.tell([f"Wrote {output}"] if output else [])
