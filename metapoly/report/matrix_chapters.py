"""The chapters and figures of a report on a pooled matrix and its paths."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from metapoly.analysis.each import Reviews
from metapoly.analysis.findings import Skipped
from metapoly.analysis.sensitivity import or_skipped
from metapoly.errors import refusal
from metapoly.messages import flag
from metapoly.notes import NO_PATHS
from metapoly.report import chapters, pooled_matrix
from metapoly.report.blocks import Block, Heading, Items, Paragraph, Picture
from metapoly.report.figures.matrix import heat_map
from metapoly.report.figures.path_diagram import path_diagram
from metapoly.report.layout import Table
from metapoly.report.references import cited_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DIAGRAM = (
    "Standardised paths. An arrow is dashed if its confidence interval includes zero. Correlations "
    "between predictors, and between residuals, are not drawn."
)


def draw_heat_map(reviews: Reviews, ax: "Axes | None" = None) -> "Figure":
    """Return the heat map of the pooled matrix."""
    matrix = reviews.matrix
    return heat_map(matrix.variables, matrix.rho.to_numpy(), reviews.provisional, ax)


def draw_diagram(reviews: Reviews, ax: "Axes | None" = None) -> "Figure":
    """Return the path diagram, or refuse with the reason that there is no model."""
    if reviews.paths:
        return path_diagram(reviews.paths, reviews.provisional, ax)
    for note in (x for x in reviews.notes if x.code == NO_PATHS):
        raise refusal(note.message, "Put that right, or leave the diagram out.")
    raise refusal("No path model was asked for.", "Give its equations with " + flag("paths") + ".")


FIGURES: dict[str, Callable[[Reviews], "Figure"]] = {
    "Heat map": draw_heat_map,
    "Path diagram": draw_diagram,
}


def matrix_chapters(reviews: Reviews) -> Iterator[Block]:
    """Yield the path model, the matrix, and the paragraphs of results and methods."""
    assert reviews.cells
    cells, paths, level, skipped = reviews.cells, reviews.paths, reviews.level, list[Skipped]()
    if paths:
        section, alt = pooled_matrix.paths_section(paths, level), pooled_matrix.path_sentences
        yield Heading(section.title)
        with or_skipped("Path diagram", skipped):
            yield Picture(
                "Path diagram", _DIAGRAM, [draw_diagram(reviews)], " ".join(alt(paths, level))
            )
        yield from (x if isinstance(x, Table) else Paragraph(x) for x in section.parts)
    about = " ".join(pooled_matrix.matrix_sentences(cells.matrix))
    gaps = " A grey cell is a pair that no study gives." * (cells.matrix.positive_definite is None)
    yield Heading("Pooled matrix")
    yield Picture("Heat map", f"The pooled correlations.{gaps}", [draw_heat_map(reviews)], about)
    yield pooled_matrix.pairs_table(cells.matrix, level)
    yield Items([note.message for note in reviews.notes if not note.warning])
    yield from chapters.not_run(skipped)
    methods = pooled_matrix.methods_paragraph(cells, paths)
    yield Heading("Results")
    yield Paragraph(pooled_matrix.results_paragraph(cells, paths, level), "quotable")
    yield from (Heading("Methods"), Paragraph(methods, "quotable"))
    yield from chapters.titled("References", Items(cited_in(methods), "references"), 2)
