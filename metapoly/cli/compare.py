"""`compare`."""

from typing import Annotated

import typer

from metapoly.cli import flags, options


@flags.takes("data")
def compare(
    context: typer.Context,
    first: Annotated[str, options.paths("A study file, sheet or folder.", "FIRST")],
    second: Annotated[str, options.paths("Another extraction of the same papers.", "SECOND")],
    format: options.Format = None,
    output: options.Output = None,
    where: options.Where = None,
) -> None:
    """List the differences between two extractions.

    The exit code is 0 if they agree, 1 if they do not, and 2 if one cannot be read.
    """
    from metapoly.api import comparison
    from metapoly.cli.outputs import Outputs
    from metapoly.report.comparison import comparison_csv, comparison_text
    from metapoly.report.data import to_json

    format, outputs = options.output_format(format, output), Outputs(output, {})
    found = comparison.compare(first, second, **flags.reading(context), **flags.settings(context))
    outputs.protect([*found.first.files, *found.second.files])
    if format == "text":
        outputs.finish(comparison_text(found, outputs.console()), for_people=True)
    else:
        outputs.finish(to_json(found) if format == "json" else comparison_csv(found), False)
    raise typer.Exit(0 if found.agree else 1)
