"""`matrix`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from metapoly.cli import options, streams
from metapoly.cli.options import Format, Output, option
from metapoly.errors import refusal

Sheet = Annotated[str | None, option("NAME", "The tab of a workbook to read.")]
Encoding = Annotated[str | None, option("NAME", "The file's encoding, if not UTF-8 or UTF-16.")]

Names = list[str] | None
File = Path | None


def _split(given: Names) -> list[str]:
    """Lists are separated by commas. A name that holds one goes in double quotes."""
    import csv

    rows = csv.reader((each.replace("\n", " ") for each in given or ()), skipinitialspace=True)
    return [name.strip() for row in rows for name in row if name.strip()]


def matrix(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", readable=False, help="A sheet with a row per person.")
    ],
    columns: Annotated[Names, option("A,B,...", "Use only these columns.")] = None,
    drop: Annotated[Names, option("A,B,...", "Leave these columns out.")] = None,
    ordinal: Annotated[Names, option("A,B,...", "Take these as ordered categories.")] = None,
    continuous: Annotated[Names, option("A,B,...", "Take these as continuous.")] = None,
    order: Annotated[
        Names, option("A=LOW,...,HIGH", "The order of a text column. Repeatable.")
    ] = None,
    missing: Annotated[Names, option("VALUE,...", "Values that mean missing, such as -99.")] = None,
    weights: Annotated[str | None, option("COLUMN", "How many people each row stands for.")] = None,
    method: Annotated[str, option("irls|published", "The estimator for tables.")] = "irls",
    nearest: Annotated[
        bool, typer.Option("--nearest", help="Add the nearest positive definite matrix.")
    ] = False,
    entry: Annotated[
        tuple[str, str] | None, option("A B", "Print these two columns as a study, to paste.")
    ] = None,
    id: Annotated[str | None, option("NAME", "That study's name.", "--id")] = None,
    format: Format = None,
    output: Output = None,
    pairs: Annotated[File, option("FILE", "Write the pairs panel, as SVG, PDF or PNG.")] = None,
    heat_map: Annotated[File, option("FILE", "Write the heat map.")] = None,
    trace: Annotated[File, option("FILE", "Write the convergence trace of two columns.")] = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
) -> None:
    """Estimate a latent correlation matrix from raw data."""
    from metapoly.api.matrix import correlation_matrix, internal
    from metapoly.cli.outputs import Outputs
    from metapoly.report.data import to_json
    from metapoly.report.matrix import matrix_csv, matrix_text

    if entry and (columns or format or nearest):
        message = (
            "--entry prints two columns as YAML, so it takes no --columns, --format or --nearest."
        )
        raise refusal(message, "Leave those out.")
    if id and not entry:
        raise refusal("--id names the study that --entry prints.", "Add --entry and two columns.")
    format = options.output_format(format, output)
    outputs = Outputs(output, {"pairs": pairs, "heat": heat_map, "trace": trace})
    outputs.protect([file])
    orders = options.pairs(order, "--order", "sleep=poor,fair,good")
    chosen: Any = method
    found = correlation_matrix(
        file,
        columns=entry or _split(columns),
        drop=_split(drop),
        ordinal=_split(ordinal),
        continuous=_split(continuous),
        order={name: _split([labels]) for name, labels in orders.items()},
        missing=_split(missing),
        weights=weights,
        method=chosen,
        sheet=sheet,
        encoding=encoding,
    )
    first, second, *others = found.types
    if trace and others:
        raise refusal("The trace is that of one pair.", "Choose it with --columns A,B.")
    outputs.draw(
        pairs=found.pairs_panel,
        heat=found.heat_map,
        trace=lambda: found.convergence_trace(first, second),
    )
    fixed = found.nearest_positive_definite().to_numpy() if nearest else None
    if entry:
        outputs.finish(found.study_entry(first, second, id=id), for_people=False)
    elif format == "text":
        outputs.finish(matrix_text(internal(found), outputs.console(), fixed), for_people=True)
    elif format == "json":
        outputs.finish(to_json(found.to_dict() | {"nearest": fixed}), for_people=False)
    else:
        outputs.finish(matrix_csv(internal(found), fixed), for_people=False)
    if entry or format == "csv":
        streams.tell_notes(found.notes)
