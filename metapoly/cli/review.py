"""`run` and `check`."""

from pathlib import Path
from typing import Annotated

import typer

from metapoly.cli import options, streams
from metapoly.cli.options import Column, Encoding, Format, Layout, Output, Paths, Sheet, option
from metapoly.errors import refusal
from metapoly.wording import count

Text = str | None
File = Path | None
_FIGURE = "as SVG, PDF or PNG."


def run(
    paths: Paths,
    format: Format = None,
    output: Output = None,
    report: Annotated[File, option("FILE.html", "Write the full report, with figures.")] = None,
    forest: Annotated[File, option("FILE", f"Write the forest plot, {_FIGURE}")] = None,
    funnel: Annotated[File, option("FILE", f"Write the funnel plot, {_FIGURE}")] = None,
    bubble: Annotated[File, option("FILE", f"Write the bubble plot, {_FIGURE}")] = None,
    leave_one_out: Annotated[
        File, option("FILE", f"Write the leave-one-out plot, {_FIGURE}")
    ] = None,
    by: Annotated[
        list[str] | None, option("MODERATOR", "Pool subgroups, and test their difference.")
    ] = None,
    regress: Annotated[
        list[str] | None, option("MODERATOR", "Meta-regression. Repeatable.")
    ] = None,
    cumulative: Annotated[Text, option("MODERATOR", "Add the studies in this order.")] = None,
    sensitivity: Annotated[
        bool | None, typer.Option(help="Leave-one-out, influence, and other choices.")
    ] = None,
    small_study: Annotated[
        bool | None, typer.Option(help="Egger's and the rank test, and trim-and-fill.")
    ] = None,
    model: Annotated[
        Text, option("random|fixed", "Whether true correlations may differ.", "--model")
    ] = None,
    approach: Annotated[
        Text, option("auto|two-stage|one-stage", "Pool estimates, or likelihoods; auto picks.")
    ] = None,
    tau2: Annotated[
        Text, option("reml|pm|dl|ml", "The estimator of the variance between studies.")
    ] = None,
    ci: Annotated[
        Text, option("NAME", "The interval: hksj-floor, hksj, wald, cr2, profile or reference.")
    ] = None,
    scale: Annotated[Text, option("z|r", "Pool Fisher's z, or the correlations.")] = None,
    level: Annotated[Text, option("0.95", "The level of every interval.")] = None,
    method: Annotated[Text, option("irls|published", "The estimator for tables.")] = None,
    se: Annotated[Text, option("full|published", "Each study's standard error.")] = None,
    cluster_r: Annotated[Text, option("0", "The correlation of errors within a cluster.")] = None,
    column: Column = None,
    sheet: Sheet = None,
    layout: Layout = None,
    encoding: Encoding = None,
) -> None:
    """Run the meta-analysis.

    Options override the files' settings. The first value listed is the default.
    """
    from metapoly.cli.outputs import Outputs

    if by and len(by) > 1:
        fix = "Run it once for each, or use --regress, which takes several."
        raise refusal("--by takes one moderator.", fix)
    format = options.output_format(format, output)
    figures = {"forest": forest, "funnel": funnel, "bubble": bubble, "without": leave_one_out}
    outputs = Outputs(output, figures, report)
    review = options.read(paths, column, sheet, layout, encoding)
    outputs.protect(review.real_paths)

    from metapoly.api.reviews import analysis_of
    from metapoly.report import data, text

    settings = {
        "model": model,
        "approach": approach,
        "tau2": tau2,
        "ci": ci,
        "scale": scale,
        "level": level,
        "method": method,
        "se": se,
        "cluster_r": cluster_r,
        "by": by[0] if by else None,
        "regress": regress or None,
        "cumulative": cumulative,
        "sensitivity": sensitivity,
        "small_study": small_study,
    }
    found = analysis_of(review, settings, everything=bool(report or leave_one_out))
    outputs.draw(
        forest=found.forest,
        funnel=found.funnel,
        bubble=found.bubble,
        without=found.leave_one_out_plot,
    )
    if report:
        outputs.add(report, found.report())
    if format == "text":
        outputs.finish(text.review_text(found, outputs.console()), for_people=True)
    else:
        outputs.finish(data.to_json(found) if format == "json" else data.review_csv(found), False)
    if format == "csv":  # its rows have no place for notes on the whole review
        streams.tell(found.notes, "Note: ")


def check(
    paths: Paths,
    column: Column = None,
    sheet: Sheet = None,
    layout: Layout = None,
    encoding: Encoding = None,
) -> None:
    """List every problem and likely slip in the files."""
    review = options.read(paths, column, sheet, layout, encoding)

    from metapoly.analysis.check import check_review
    from metapoly.report.layout import bullets, by_message

    checked, screen = check_review(review), streams.console()
    lines = []
    for title, items in (
        ("Check these against the papers", by_message(checked.slips)),
        ("Notes", [*map(str, checked.review_notes), *by_message(checked.notes)]),
    ):
        lines += [title, *bullets(items, screen), ""] if items else []
    doubts = f" {count(len(checked.slips), 'warning')}." * bool(checked.slips)
    studies = count(len(review.studies), "study", "studies")
    streams.say(
        "\n".join([*lines, f"No errors. {studies} read, {checked.pooled:,} to pool.{doubts}"])
    )
