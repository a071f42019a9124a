"""`extract`: what papers offer, and taking results into a study file."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from metapoly.cli import options, streams
from metapoly.cli.options import option
from metapoly.errors import InputError, Problem, refusal
from metapoly.wording import argument, join, quote

if TYPE_CHECKING:
    from metapoly.papers.picking import Pick
    from metapoly.papers.reading import ReadPaper


def _files(paths: Sequence[str]) -> list[Path]:
    """Return the papers, with each folder's in its place."""
    from metapoly.papers.formats.opening import SUFFIXES

    found = []
    for path in options.expanded(paths):
        inside = sorted(path.glob("*")) if path.is_dir() else []
        found += [x for x in inside if x.suffix.lower() in SUFFIXES and x.name[0] not in ".~"] or [
            path
        ]
    return found


def _read(
    files: Sequence[Path], told: Mapping[str, str]
) -> tuple[list["ReadPaper"], list[Problem]]:
    """Return the papers, and the problems of those that could not be read. The others go on."""
    from metapoly.api.papers import read_source
    from metapoly.papers.reading import unread
    from metapoly.report.progress import progress_bar

    papers, problems = [], list[Problem]()
    with progress_bar("Reading") as bar:
        for done, file in enumerate(files, 1):
            try:
                papers.append(read_source(sys.stdin.buffer if str(file) == "-" else file, told))
            except InputError as error:
                papers.append(unread(str(file), error))
                problems += error.problems
            bar.update(done, len(files))
    if len(problems) >= len(papers):
        raise InputError(problems)
    return papers, problems


def _take(paper: "ReadPaper", ids: Sequence[str], to: Path, pick: "Pick") -> None:
    from metapoly.api.papers import as_paper
    from metapoly.inputs.variables import pair_names
    from metapoly.inputs.yaml_editor import whole_tree
    from metapoly.papers.picking import results_named, variables_in
    from metapoly.report.numbers import fixed
    from metapoly.report.papers import result_title

    study = as_paper(paper).take(ids, to, *pick)
    for result in (paper.result(each)[1] for each in results_named({}, paper, ids, pick)):
        rho = "" if result.rho is None else f"ρ = {fixed(result.rho)}. {result.direction}"
        streams.tell([f"Took {result.id}, {result_title(result)}, as {quote(study)}. {rho}"])
        streams.tell(["Its sign will be flipped."] * pick.reverse)
        failed = [check.message for check in result.checks if not check.passed]
        if "risk" in result.needs:
            failed.append(
                f"It is pooled only with a risk. Give it one in {to}, or run with --risk."
            )
        streams.tell([*failed, *result.warnings], "Warning: ")
    named = variables_in(whole_tree(to.read_text("utf-8"), str(to)))
    pairs = dict.fromkeys(pair_names((first, second) for first, second in named))
    if any(table.id in ids for table in paper.tables):
        advice = "Where two names mean the same, use --merge-variable."
        streams.tell([f"To pool every pair as one matrix, use --pooled-matrix. {advice}"], "Note: ")
    elif len(pairs) > 1 and not pick.variables:
        listed = join(map(quote, pairs), most=4)
        message = (
            f"The file now has {len(pairs)} pairs of variables, which are pooled apart: {listed}."
        )
        streams.tell(
            [f"{message} Where two mean the same, make their names alike there."], "Note: "
        )
    streams.tell([f"Wrote {to}. Next: metapoly run {argument(str(to))}"])


def extract(
    papers: Annotated[
        list[str],
        options.paths("PDF, XML, HTML or Word files, or folders. - reads a pasted table.", "PAPER"),
    ],
    find: Annotated[
        list[str] | None, option("TEXT", "Show only the results with these words. Repeatable.")
    ] = None,
    take: Annotated[
        list[str] | None,
        option("ID", "Add this result, or this table's correlations, to a study file. Repeatable."),
    ] = None,
    to: Annotated[Path | None, option("FILE.yaml", "That study file. It need not exist.")] = None,
    variables: Annotated[
        tuple[str, str] | None, option("X Y", "The review's names for what is taken.")
    ] = None,
    name: Annotated[
        str | None, option("ID", "The study's id, in place of author and year.", "--name")
    ] = None,
    reverse: Annotated[
        bool, typer.Option("--reverse", help="Flip the sign of what is taken.")
    ] = False,
    corrections: Annotated[
        list[str] | None,
        option(
            "KEY=VALUE", "Answer a question or correct a table: 4.spread=se. Repeatable.", "--set"
        ),
    ] = None,
    format: options.Format = None,
    output: options.Output = None,
    everything: Annotated[bool, typer.Option("--all", help="Show every result in full.")] = False,
) -> None:
    """List the results in papers' tables, or take some into a study file.

    The exit code is 1 if some of the papers cannot be read, and 2 if none can.
    """
    from metapoly.api.papers import as_paper
    from metapoly.cli.outputs import Outputs
    from metapoly.papers.picking import Pick
    from metapoly.papers.search import narrowed
    from metapoly.report import data
    from metapoly.report.papers import COLUMNS, paper_text, result_records

    files, told = _files(papers), options.pairs(corrections, "--set", "4.spread=se")
    if (take or told) and len(files) > 1:
        raise refusal("--take and --set are for one paper at a time.", "Name just that paper.")
    if (take or to or variables or name or reverse) and not (take and to):
        raise refusal("Taking needs both --take and --to.", "Write --take 4.1 --to review.yaml.")
    format, outputs = options.output_format(format, output), Outputs(output, {})
    outputs.protect(files)
    read, problems = _read(files, told)
    if take and to:
        _take(read[0], take, to, Pick(variables, name, reverse))
        if format == "text" and not (find or output or everything):
            return
    shown = [narrowed(paper, ",".join(find)) for paper in read] if find else read
    if format == "text":
        console = outputs.console()
        texts = [paper_text(x, console, everything, y) for x, y in zip(read, shown, strict=True)]
        outputs.finish(f"\n\n{'=' * console.width}\n".join(texts), for_people=True)
        if not take and any(table.results for paper in shown for table in paper.tables):
            streams.tell(
                ["To add a result to a review, give its number: --take ID --to review.yaml"]
            )
    elif format == "json":
        outputs.finish(data.to_json({"papers": [*map(as_paper, shown)]}), for_people=False)
    else:
        rows = (record.values() for paper in shown for record in result_records(paper))
        outputs.finish(data.to_csv([COLUMNS, *rows]), for_people=False)
    if problems:
        streams.complain(problems)
        raise typer.Exit(1)
