"""Several reviews: one for each value of a moderator, or for each pair of variables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, overload

from metapoly.analysis.description import SheetReading
from metapoly.analysis.each import Reviews, label, run_each
from metapoly.analysis.path_analysis import Paths
from metapoly.analysis.pooled_matrix import PooledMatrix
from metapoly.analysis.run import completed
from metapoly.analysis.sensitivity import Progress, unwatched
from metapoly.analysis.subsets import Value, shown
from metapoly.api.analysis import Analysis
from metapoly.api.collector import collector_paused
from metapoly.api.saving import Destination, checked, reported, saved
from metapoly.errors import suggest
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.variables import PAIR, VARIABLES, names_pair, variable_key
from metapoly.report import common, files, r_export, summary
from metapoly.report.layout import Console, stdout_encoding
from metapoly.tabular import Rows, Tabular
from metapoly.wording import quote

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class SubsetAnalysis(Analysis):
    """One of several reviews. `where` has the moderators' values for it."""

    where: Mapping[str, Value]

    def _summary(self) -> Mapping[str, Any]:
        return {"where": label(self.where), **super()._summary()}


@dataclass(frozen=True)
class NotPooled(Tabular):
    """A subset that has no result, and the `reason`."""

    where: Mapping[str, Value]
    reason: str


@dataclass(frozen=True)
class Analyses(Tabular):
    """Several reviews, as `metapoly.analyze_each` returns them. It prints as their summary.

    A review is found by its position, or by its name: ``found["sleep"]``. A pair of variables can
    be given either way round, as in ``found["Mood", "Sleep"]``, and so can the values of several
    moderators be given together. A number is a position, so the year 2019 is ``found["2019"]``.

    Attributes
    ----------
    reviews : tuple of Analysis
        Each also has `where`, the moderators' values for it. Iterating gives these.
    not_pooled : tuple
        The subsets with no result, each with its `where` and `reason`.
    readings, provisional
        As in `Analysis`. Each review's own readings list only its own rows.
    matrix
        With `pooled_matrix` or `paths`: `variables`, `rho`, `pairs`, `covariance` and `notes`.
    paths
        With `paths`: `coefficients`, `indirect`, `total`, `r2` and `test`. It is None if the
        matrix cannot bear the model, and the first of the matrix's notes then says why.
    """

    reviews: Rows[SubsetAnalysis]
    not_pooled: Rows[NotPooled]
    readings: Rows[SheetReading]
    provisional: bool
    matrix: PooledMatrix | None = field(compare=False)
    paths: Paths | None
    _reviews: Reviews = field(compare=False)
    _review: ReviewInput = field(compare=False)

    def __iter__(self) -> Iterator[SubsetAnalysis]:
        return iter(self.reviews)

    def __len__(self) -> int:
        return len(self.reviews)

    def __contains__(self, wanted: object) -> bool:
        return any(each is wanted or _is_called(each.where, each, wanted) for each in self.reviews)

    @overload
    def __getitem__(self, position: slice) -> tuple[SubsetAnalysis, ...]: ...
    @overload
    def __getitem__(self, position: int | str | tuple[Value, ...]) -> SubsetAnalysis: ...
    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice) or hasattr(position, "__index__"):
            return self.reviews[position]
        for each in (each for each in self.reviews if _is_called(each.where, each, position)):
            return each
        for failed in (x for x in self.not_pooled if _is_called(x.where, None, position)):
            raise KeyError(f"{quote(label(failed.where))} has no result. {failed.reason}")
        raise KeyError(
            f"No review is called {quote(position)}. {suggest(str(position), self.keys())}"
        )

    def keys(self) -> list[str]:
        """Return the name of each review."""
        return [label(each.where) for each in self.reviews]

    def items(self) -> list[tuple[str, SubsetAnalysis]]:
        """Return each review with its name."""
        return [*zip(self.keys(), self.reviews, strict=True)]

    def __str__(self) -> str:
        return summary.summary_text(self._reviews, Console(stdout_encoding()))

    def _summary(self) -> Mapping[str, Any]:
        shown = {"reviews": tuple(self.keys()), "not_pooled": self.not_pooled}
        more = {"matrix": self.matrix, "paths": self.paths, "provisional": self.provisional or None}
        return shown | more | {"warnings": len(self._warnings()) - self.provisional or None}

    def _warnings(self) -> list[str]:
        said = summary.remarks(self._reviews)["Warnings"]
        return [f"{common.PROVISIONAL}."] * self.provisional + [f"Warning: {x}" for x in said]

    def to_dict(self) -> dict[str, Any]:
        """Everything, as the JSON output has it."""
        return summary.summary_dict(self._reviews)

    def records(self) -> list[dict[str, Any]]:
        """Return a row for each review, as a dict."""
        return summary.summary_records(self._reviews.parts)

    def forest(self, path: Destination | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """The summary forest plot. The arguments and the result are as for `Analysis.forest`."""
        from metapoly.report.figures import forest, rows

        sheet = forest.summary_sheet(self._reviews.parts)
        return saved(lambda: rows.draw_sheet(sheet, ax=ax), path, self._review.real_paths)

    def heat_map(self, path: Destination | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """The pooled matrix in colours. The arguments and the result are as for `forest`."""
        from metapoly.report.matrix_chapters import draw_heat_map

        return saved(lambda: draw_heat_map(self._reviews, ax), path, self._review.real_paths)

    def path_diagram(
        self, path: Destination | None = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """The path model as boxes and arrows. The arguments and the result are as for `forest`."""
        from metapoly.report.matrix_chapters import draw_diagram

        return saved(lambda: draw_diagram(self._reviews, ax), path, self._review.real_paths)

    def export_matrix(self, path: Destination | None = None) -> str:
        """Return the matrix and its covariance as an R script, for lavaan or metaSEM.

        Parameters
        ----------
        path : path, optional
            Also save it here, under a name that ends in .R.

        Returns
        -------
        str
        """
        script = r_export.r_script(self._reviews.matrix, self.provisional)
        if path is not None:
            target = checked(path, files.SCRIPT_FORMATS, self._review.real_paths)
            files.write_all({target: script.encode()})
        return script

    def report(self, path: Destination | None = None, supplement: Destination | None = None) -> str:
        """The summary and every review. The arguments are as for `Analysis.report`."""
        from metapoly.report.document import summary_document

        def whole() -> Reviews:
            parts = self._reviews.parts
            parts = [x._replace(outcome=x.outcome and completed(x.outcome)) for x in parts]
            return self._reviews._replace(parts=parts)

        review = self._review
        return reported(
            lambda: summary_document(review.title, whole()), path, supplement, review.real_paths
        )


def _is_called(where: Mapping[str, Value], found: Analysis | None, wanted: Any) -> bool:
    """Return whether `wanted` is a review's name, its values, or its two variables."""
    values = wanted if isinstance(wanted, tuple) else [wanted]
    if not all(isinstance(value, Value) for value in values):
        return False
    typed = ", ".join(map(shown, values))
    pair = found.studies[0].variables if found and {*where} <= {VARIABLES, PAIR} else None
    return variable_key(typed) == variable_key(label(where)) or names_pair(pair, typed)


def analyses_of(
    review: ReviewInput, asked: Settings, everything: bool = False, progress: Progress = unwatched
) -> Analyses:
    """Return the public result of a review that has been prepared, and is to be split."""
    with collector_paused():
        found = run_each(review, asked, everything, progress)
    return Analyses(
        reviews=Rows(
            SubsetAnalysis(**vars(x.outcome.findings), _outcome=x.outcome, where=x.where)
            for x in found.parts
            if x.outcome
        ),
        not_pooled=Rows(NotPooled(part.where, part.reason) for part in found.parts if part.reason),
        readings=found.readings,
        provisional=found.provisional,
        matrix=found.cells and found.cells.matrix,
        paths=found.paths,
        _reviews=found,
        _review=review,
    )


def reviews_of(analyses: Analyses) -> Reviews:
    """Return what lies behind several reviews."""
    return analyses._reviews
