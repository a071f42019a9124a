"""`run` and `check`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from metapoly.cli import flags, options, streams
from metapoly.cli.options import Format, Output, Paths, option
from metapoly.errors import refusal

if TYPE_CHECKING:
    from metapoly.api.analysis import Analysis
    from metapoly.api.each import Analyses
    from metapoly.cli.outputs import Outputs
    from metapoly.inputs.review import ReviewInput
    from metapoly.inputs.settings import Settings

Text = str | None
File = Path | None
_FILES = "Figures and other files"
_FIGURE = "as SVG, PDF, PNG or TIFF."


@flags.takes("analysis", "data")
def run(
    context: typer.Context,
    paths: Paths,
    format: Format = None,
    output: Output = None,
    report: Annotated[
        File,
        option("FILE", "Write the full report: .html, or .docx for Word.", group=options.COMMON),
    ] = None,
    supplement: Annotated[
        File,
        option("FILE", "Write the long tables and plots: .docx, .html or .xlsx.", group=_FILES),
    ] = None,
    orchard: Annotated[
        File, option("FILE", f"Write the orchard plot, {_FIGURE}", group=_FILES)
    ] = None,
    cluster_forest: Annotated[
        File, option("FILE", f"Write the forest plot by cluster, {_FIGURE}", group=_FILES)
    ] = None,
    ratio_plot: Annotated[
        File, option("FILE", f"Write the plot of the ratios, {_FIGURE}", group=_FILES)
    ] = None,
    forest: Annotated[
        File, option("FILE", f"Write the forest plot, {_FIGURE}", group=_FILES)
    ] = None,
    funnel: Annotated[
        File, option("FILE", f"Write the funnel plot, {_FIGURE}", group=_FILES)
    ] = None,
    bubble: Annotated[
        File, option("FILE", f"Write the bubble plot, {_FIGURE}", group=_FILES)
    ] = None,
    leave_one_out: Annotated[
        File, option("FILE", f"Write the leave-one-out plot, {_FIGURE}", group=_FILES)
    ] = None,
    heat_map: Annotated[
        File, option("FILE", f"Write the pooled matrix's heat map, {_FIGURE}", group=_FILES)
    ] = None,
    path_diagram: Annotated[
        File, option("FILE", f"Write the path diagram, {_FIGURE}", group=_FILES)
    ] = None,
    export_matrix: Annotated[
        File,
        option(
            "FILE.R", "Write the matrix and its covariance, for lavaan or metaSEM.", group=_FILES
        ),
    ] = None,
    everything: options.Everything = False,
    strict: options.Strict = False,
) -> None:
    """Run the meta-analysis.

    Options override the files' settings. The first value listed is the default.
    """
    from metapoly.cli.outputs import Outputs

    format = options.output_format(format, output)
    figures = {"forest": forest, "funnel": funnel, "bubble": bubble, "without": leave_one_out}
    figures |= {"orchard": orchard, "clusters": cluster_forest, "ratios": ratio_plot}
    figures |= {"heat_map": heat_map, "diagram": path_diagram}
    outputs = Outputs(output, figures, report, everything, supplement, export_matrix)
    review = _read(paths, context)
    if review.problems:
        _stop(review, context, everything)
    outputs.protect(review.real_paths)

    from metapoly.analysis.subsets import prepare

    implied = {"pooled_matrix": True} if heat_map or path_diagram or export_matrix else {}
    review, asked = prepare(review, flags.settings(context) | implied)
    found = (_run_each if asked.each else _run_one)(review, asked, outputs, format)
    if found.provisional and (output or format == "csv"):
        streams.tell(["The result is provisional. `metapoly check` lists its questions."])
    if strict and (found.provisional or (asked.paths and not getattr(found, "paths", None))):
        raise typer.Exit(1)


def _read(paths: list[str], context: typer.Context) -> "ReviewInput":
    from metapoly.api.loading import read_leniently

    return read_leniently(options.expanded(paths), **flags.reading(context))


def _stop(review: "ReviewInput", context: typer.Context, everything: bool) -> NoReturn:
    """List the problems, and then any questions whose answers would let the run go on."""
    from metapoly.analysis.check import check_review

    readings = check_review(review, flags.settings(context)).readings
    streams.complain(review.problems, readings, everything)
    raise typer.Exit(2)


def _run_one(
    review: "ReviewInput", asked: "Settings", outputs: "Outputs", format: str
) -> "Analysis":
    from metapoly.api.analysis import outcome_of
    from metapoly.api.reviews import analysis_of
    from metapoly.report import data, sections, text
    from metapoly.report.progress import progress_bar

    with progress_bar("Analysing") as bar:
        everything = outputs.wants_report or "without" in outputs.figures
        found = analysis_of(review, asked, everything, bar.update)
    outputs.draw(
        forest=found.forest,
        funnel=found.funnel,
        bubble=found.bubble,
        orchard=found.orchard,
        ratios=found.ratio_plot,
        clusters=found.cluster_forest,
        without=found.leave_one_out_plot,
    )
    if outputs.wants_report:
        from metapoly.report.document import review_document

        outputs.write_report(review_document(outcome_of(found)))
    if format == "text":
        outputs.finish(text.review_text(found, outputs.console()), for_people=True)
    else:
        outputs.finish(data.to_json(found) if format == "json" else data.review_csv(found), False)
    if format == "csv":  # its rows have no place for notes on the whole review
        streams.tell(sections.warnings(found), "Warning: ")
        streams.tell(sections.routine_notes(found), "Note: ")
    return found


def _run_each(
    review: "ReviewInput", asked: "Settings", outputs: "Outputs", format: str
) -> "Analyses":
    from metapoly.api.each import analyses_of, reviews_of
    from metapoly.report import data, r_export, summary
    from metapoly.report.progress import progress_bar

    if outputs.figures.keys() - {"forest", "heat_map", "diagram"}:
        message = "These studies make several reviews, and only the forest plot sums those up."
        raise refusal(message, "Choose one with --where, or use --report, which has every plot.")
    with progress_bar("Analysing") as bar:
        found = analyses_of(review, asked, outputs.wants_report, bar.update)
    reviews = reviews_of(found)
    outputs.draw(forest=found.forest, heat_map=found.heat_map, diagram=found.path_diagram)
    if outputs.script:
        outputs.add(outputs.script, r_export.r_script(reviews.matrix, found.provisional))
    if outputs.wants_report:
        from metapoly.report.document import summary_document

        outputs.write_report(summary_document(review.title, reviews))
    if format == "text":
        outputs.finish(summary.summary_text(reviews, outputs.console()), for_people=True)
    else:
        text = data.to_json(found.to_dict()) if format == "json" else summary.summary_csv(reviews)
        outputs.finish(text, for_people=False)
    if format == "csv":
        remarks = summary.remarks(reviews)
        streams.tell(remarks["Warnings"] if reviews.cells else (), "Warning: ")
        streams.tell(remarks["Notes"], "Note: ")
    if outputs.script:
        streams.tell(r_export.export_cautions(reviews.matrix, found.provisional), "Note: ")
    return found


@flags.takes("analysis", "data")
def check(
    context: typer.Context,
    paths: Paths,
    format: Annotated[Text, option("text|json", "The form of the output.", "--format")] = None,
    save: Annotated[
        File,
        option("FILE.yaml", "Save the complete reading as a study file.", group=options.COMMON),
    ] = None,
    everything: options.Everything = False,
    strict: options.Strict = False,
) -> None:
    """Show how the files are read, and list every question, problem and likely slip."""
    if (format := options.output_format(format)) == "csv":
        raise refusal("`check` has no CSV form.", "Use --format json.")
    if save:
        from metapoly.report import files

        files.check_output(save, (".yaml", ".yml"), replace=False)
    review = _read(paths, context)

    from metapoly.api.description import checked_of, description_of
    from metapoly.report import data, reading

    found = description_of(review, flags.settings(context))
    checked = checked_of(found)
    if format == "json":
        streams.emit(data.to_json(found))
    elif not checked.problems:
        streams.say(reading.check_text(checked, streams.console(everything=everything)))
    if checked.problems:
        streams.complain(checked.problems, () if format == "json" else found.readings, everything)
        raise typer.Exit(2)
    if save:
        _save(review, checked.settings, save, found.provisional)
    if found.provisional and strict:
        raise typer.Exit(1)


def _save(
    review: "ReviewInput", settings: Mapping[str, Any], path: Path, provisional: bool
) -> None:
    from metapoly.analysis.saved_reading import study_file_for
    from metapoly.report import files

    files.write_all({path: study_file_for(review, settings, path).encode()})
    still_open = " Its questions are still open." * provisional
    streams.tell([f"The reading is saved in {path}.{still_open}"])
