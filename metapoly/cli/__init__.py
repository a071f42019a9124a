"""The command: arguments and exit codes. Each subcommand imports what it needs when it runs."""

import atexit
import gc
import os
import re
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from metapoly._version import __version__
from metapoly.cli import compare, files, matrix, page, review, simulate, streams
from metapoly.errors import InputError


class _Command(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        """Without the Python types that typer prints after an argument's name."""
        return re.sub(r" <[\w\[\]]+>", lambda found: " " * len(found[0]), super().get_help(ctx))


app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("open", cls=_Command)(page.open_page)
for command in (review.run, review.check, compare.compare, files.init, files.schema, files.convert):
    app.command(cls=_Command)(command)
app.command(cls=_Command)(matrix.matrix)
app.command(cls=_Command)(simulate.simulate)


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
    sheet.xlsx.
    """


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        # The process is ours. Collecting garbage while libraries load, and again on the way out,
        # would be a fifth of a short run.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    try:
        # On Windows, patterns are expanded for paths alone: --missing "*" is no pattern.
        app(arguments, prog_name="metapoly", windows_expand_args=False)
    except InputError as error:
        streams.complain(error.problems)
        sys.exit(2)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
