"""The subcommands and their exit codes. Each imports what it needs when it runs."""

import os
import sys
from typing import Annotated

import typer

from metapoly._version import __version__
from metapoly.cli import compare, extract, files, matrix, page, review, simulate, streams
from metapoly.cli.flags import Command
from metapoly.errors import InputError

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("open", cls=Command)(page.open_page)
app.command(cls=Command)(extract.extract)
for command in (review.run, review.check, compare.compare, files.init, files.schema, files.convert):
    app.command(cls=Command)(command)
app.command(cls=Command)(matrix.matrix)
app.command(cls=Command)(simulate.simulate)


def _version(asked: bool) -> None:
    if asked:
        streams.say(f"metapoly {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Meta-analysis of polychoric and polyserial correlations from published summaries.

    In the browser: metapoly open. In the terminal: metapoly check sheet.xlsx, then metapoly run
    sheet.xlsx; or, to start from a paper, metapoly extract paper.pdf.
    """


def execute(arguments: list[str] | None) -> None:
    """Run the command that the arguments name, and exit with its code."""
    try:
        # On Windows, patterns are expanded for paths alone: --missing "*" is no pattern.
        app(arguments, prog_name="metapoly", windows_expand_args=False)
    except InputError as error:
        streams.complain(error.problems)
        sys.exit(2)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
