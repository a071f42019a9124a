"""`init`, `schema` and `convert`: the subcommands that write study files or describe them."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from metapoly.cli import flags, streams
from metapoly.cli.options import option
from metapoly.errors import Place, refusal
from metapoly.report import files

_YAML = (".yaml", ".yml")


def init(
    file: Annotated[Path, typer.Argument(readable=False, help="Its name.")] = Path("review.yaml"),
) -> None:
    """Write a study file (.yaml) or an extraction workbook (.xlsx) to start from."""
    from importlib.resources import files as resources

    files.check_output(file, (*_YAML, ".xlsx"), replace=False)
    if file.suffix.lower() == ".xlsx":
        from metapoly.inputs.workbook import extraction_workbook

        files.write_all({file: extraction_workbook()})
    else:
        files.write_all({file: resources(__package__).joinpath("starter.yaml").read_bytes()})
    name = str(file) if shlex.quote(str(file)) == str(file) else f'"{file}"'
    streams.tell([f"Wrote {file}, with made-up studies to replace.", f"Next: metapoly run {name}"])


def schema() -> None:
    """Print the JSON Schema of study files, for editors."""
    from metapoly.inputs.schema import json_schema

    streams.emit(json.dumps(json_schema(), indent=2))


@flags.takes("data")
def convert(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(metavar="SHEET", readable=False, help="A CSV file or a workbook.")
    ],
    output: Annotated[
        Path | None, option("FILE.yaml", "Write to a new file instead.", "--output", "-o")
    ] = None,
) -> None:
    """Print a spreadsheet as a YAML study file."""
    from metapoly.analysis.questions.ask import inquire
    from metapoly.analysis.subsets import split_by
    from metapoly.api.loading import as_input
    from metapoly.inputs.settings import Settings
    from metapoly.inputs.yaml_writer import write_review
    from metapoly.notes import Note

    if file.suffix.lower() in _YAML or file.is_dir():
        raise refusal(
            "This is not a spreadsheet.", "Name a CSV file or a workbook.", Place(str(file))
        )
    if output:
        files.check_output(output, _YAML, replace=False)
    review = as_input(file, **flags.reading(context))
    inquiry = inquire(review, Settings(each=review.apart), every_moderator=True)
    notes = [*review.notes, *inquiry.notes]
    for question in (question for questions in inquiry.questions for question in questions):
        message = f"Provisional. {question.message} `metapoly check` offers the choices."
        notes.append(Note("open_question", message))
    text = write_review(
        review.studies, [f"Converted from {file.name}.", *notes], split_by(review, Settings())
    )
    if output:
        files.write_all({output: text.encode()})
    else:
        streams.emit(text)
    streams.tell_notes(notes)
    streams.tell([f"Wrote {output}"] if output else [])
