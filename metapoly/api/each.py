"""A review for each value of a moderator."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from metapoly.analysis.description import SheetReading
from metapoly.analysis.each import Part, run_each
from metapoly.analysis.run import completed
from metapoly.analysis.sensitivity import Progress, unwatched
from metapoly.analysis.subsets import Value
from metapoly.api.analysis import Analysis
from metapoly.api.reviews import read_and_prepare
from metapoly.api.saving import Destination, reported, saved
from metapoly.errors import refusal
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.variables import VARIABLES
from metapoly.report import summary
from metapoly.report.layout import SCREENFUL, Console, stdout_encoding

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class SubsetAnalysis(Analysis):
    where: Mapping[str, Value]


@dataclass(frozen=True)
class NotPooled:
    where: Mapping[str, Value]
    reason: str


@dataclass(frozen=True, repr=False)
class Analyses:
    """Several reviews, as `metapoly.analyze_each` returns them. It prints as their summary.

    Attributes
    ----------
    reviews : tuple of Analysis
        Each also has `where`, the moderators' values for it. Iterating gives these.
    not_pooled : tuple
        The subsets with no result, each with its `where` and `reason`.
    readings, provisional
        As in `Analysis`. Each review's own readings list only its own rows.
    """

    reviews: tuple[SubsetAnalysis, ...]
    not_pooled: tuple[NotPooled, ...]
    readings: tuple[SheetReading, ...]
    provisional: bool
    _parts: Sequence[Part] = field(compare=False)
    _review: ReviewInput = field(compare=False)

    def __iter__(self) -> Iterator[SubsetAnalysis]:
        return iter(self.reviews)

    def __len__(self) -> int:
        return len(self.reviews)

    def __getitem__(self, position: int) -> SubsetAnalysis:
        return self.reviews[position]

    def __str__(self) -> str:
        return summary.summary_text(self._parts, Console(stdout_encoding()))

    def __repr__(self) -> str:
        return summary.summary_text(self._parts, Console(stdout_encoding(), lines=SCREENFUL))

    def to_dict(self) -> dict[str, Any]:
        """Everything, as the JSON output has it."""
        return summary.summary_dict(self._parts, self.readings)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each review."""
        import pandas as pd

        return pd.DataFrame(summary.summary_records(self._parts))

    def forest(self, path: Destination | None = None) -> "Figure":
        """The summary forest plot. `path` and the result are as for `Analysis.forest`."""
        from metapoly.report.figures import forest, rows

        sheet = forest.summary_sheet(self._parts)
        return saved(lambda: rows.draw_sheet(sheet), path, self._review.real_paths)

    def report(self, path: Destination | None = None, supplement: Destination | None = None) -> str:
        """The summary and every review. The arguments are as for `Analysis.report`."""
        from metapoly.report.document import summary_document

        def whole() -> list[Part]:
            return [x._replace(outcome=x.outcome and completed(x.outcome)) for x in self._parts]

        review = self._review
        return reported(
            lambda: summary_document(review.title, whole()), path, supplement, review.real_paths
        )


def analyses_of(
    review: ReviewInput, asked: Settings, everything: bool = False, progress: Progress = unwatched
) -> Analyses:
    parts, readings = run_each(review, asked, everything, progress)
    reviews = tuple(
        SubsetAnalysis(**vars(part.outcome.findings), _outcome=part.outcome, where=part.where)
        for part in parts
        if part.outcome
    )
    failed = tuple(NotPooled(part.where, part.reason) for part in parts if part.reason)
    return Analyses(reviews, failed, readings, reviews[0].provisional, parts, review)


def parts_of(analyses: Analyses) -> Sequence[Part]:
    return analyses._parts


def analyze_each(source: Any, each: Any = None, **settings: Any) -> Analyses:
    """Run a separate review for each value of a moderator, or each combination of several.

    Parameters
    ----------
    source : Review, or anything that `load` takes
    each : str or list of str, optional
        The moderators. It can be left out if the file sets it, if the studies name their
        `variables`, or for an export of several outcomes.
    **settings
        As for `analyze`.

    Returns
    -------
    Analyses

    Raises
    ------
    InputError
        If the input is malformed, or no subset can be pooled.

    Examples
    --------
    >>> studies = [
    ...     {"id": "A", "correlation": {"r": 0.41, "n": 120}, "moderators": {"outcome": "sleep"}},
    ...     {"id": "B", "correlation": {"r": 0.12, "n": 90}, "moderators": {"outcome": "mood"}},
    ... ]
    >>> [(x.where, round(x.pooled.rho, 2)) for x in analyze_each(studies, "outcome")]
    [({'outcome': 'sleep'}, 0.41), ({'outcome': 'mood'}, 0.12)]
    """
    review, asked = read_and_prepare(source, settings | {"each": each})
    has_pairs = any(study.variables for study in review.studies)
    each = asked.each or review.apart or (VARIABLES,) * has_pairs
    if not (asked := asked.model_copy(update={"each": each})).each:
        raise refusal("Nothing says how to split the studies.", "Write each='outcome'.")
    return analyses_of(review, asked)
