"""From a review as it was read to its result, or to one for each of its subsets."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from metapoly.analysis.description import SheetReading, readings_of
from metapoly.analysis.entries import Entry, estimate_review
from metapoly.analysis.outcome import Outcome
from metapoly.analysis.path_analysis import Paths, fit_paths
from metapoly.analysis.pooled_matrix import Cells, PooledMatrix, pool_matrix
from metapoly.analysis.questions.ask import inquire
from metapoly.analysis.run import run, with_readings
from metapoly.analysis.sensitivity import Progress
from metapoly.analysis.subsets import Value, shown, split
from metapoly.core.normal import numpy_defaults
from metapoly.errors import InputError, refusal
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.variables import VARIABLES
from metapoly.messages import flag
from metapoly.notes import NO_PATHS, Note
from metapoly.tabular import Rows
from metapoly.wording import argument, join, quote


class Part(NamedTuple):
    """One subset's outcome, or the reason that it has none."""

    where: dict[str, Value]
    outcome: Outcome | None
    reason: str | None = None


class Reviews(NamedTuple):
    """Several reviews, how their sheets were read, and any matrix and paths of their pairs."""

    parts: list[Part]
    readings: Rows[SheetReading]
    cells: Cells | None = None
    paths: Paths | None = None

    @property
    def outcomes(self) -> list[Outcome]:
        """Those of the parts that have one. There is at least one."""
        return [part.outcome for part in self.parts if part.outcome]

    @property
    def provisional(self) -> bool:
        """Whether a question about a sheet is open."""
        return self.outcomes[0].findings.provisional

    @property
    def level(self) -> float:
        """The level of the intervals."""
        return self.outcomes[0].asked.level

    @property
    def notes(self) -> list[Note]:
        """Those on the matrix and on the paths. Each review has its own as well."""
        results = self.cells and self.cells.matrix, self.paths
        return [note for each in results if each for note in each.notes]

    @property
    def matrix(self) -> PooledMatrix:
        """The matrix, for an output that needs it."""
        if self.cells is None:
            raise refusal("No matrix was asked for.", "Use " + flag("pooled_matrix") + ".")
        return self.cells.matrix


def label(where: Mapping[str, Value]) -> str:
    return ", ".join(map(shown, where.values()))


def require_one(review: ReviewInput, asked: Settings) -> None:
    if asked.each and len(subsets := split(review, asked.each)) > 1:
        name, value = next(iter(subsets[0].where.items()))
        raise refusal(
            f"These studies make {len(subsets)} reviews, by {join(map(quote, asked.each))}.",
            f"Choose one with where, as in {argument(f'{name}={shown(value)}')}; or, in Python, "
            "get them all from analyze_each."
            + " To pool different variables together, set pool_variables."
            * (name == VARIABLES),
        )


def run_one(review: ReviewInput, asked: Settings, everything: bool, progress: Progress) -> Outcome:
    """The outcome of a review that is not to be split."""
    require_one(review, asked)
    entries, inquiry = estimate_review(review, asked), inquire(review, asked)
    outcome = run(review, asked, entries, inquiry, everything, progress)
    pooled = {study.id for study in outcome.findings.studies if study.included}
    return with_readings(outcome, readings_of(review, asked, inquiry, entries, pooled))


def _with_own_rows(parts: Sequence[Part], readings: Sequence[SheetReading]) -> Iterator[Part]:
    """Yield each part with the readings, in which it has only the rows of its own studies."""
    studies = [part.outcome.findings.studies if part.outcome else () for part in parts]
    part_of = {study.id: at for at, own in enumerate(studies) for study in own}
    rows = defaultdict(list)
    for sheet, reading in enumerate(readings):
        for row in reading.rows:
            rows[part_of.get(row.study or ""), sheet].append(row)
    for at, part in enumerate(parts):
        own = Rows(replace(x, rows=Rows(rows[at, sheet])) for sheet, x in enumerate(readings))
        yield part._replace(outcome=part.outcome and with_readings(part.outcome, own))


def run_each(review: ReviewInput, asked: Settings, everything: bool, progress: Progress) -> Reviews:
    """Each subset's outcome, whose readings list only its own rows; and any matrix of them."""
    parts, subsets, first_error = [], split(review, asked.each), None
    inquiry, entries = inquire(review, asked), list[Entry]()
    for done, (where, subset) in enumerate(subsets, 1):
        titled = replace(subset, title=", ".join(f"{k}: {shown(v)}" for k, v in where.items()))
        try:
            entries += (own := estimate_review(titled, asked))
            parts.append(Part(where, run(titled, asked, own, inquiry, everything)))
        except InputError as error:
            first_error = first_error or error
            parts.append(Part(where, None, error.problems[0].message))
        progress(done, len(subsets))
    if first_error and not any(part.outcome for part in parts):
        raise first_error
    studies = (study for part in parts if part.outcome for study in part.outcome.findings.studies)
    readings = readings_of(review, asked, inquiry, entries, {x.id for x in studies if x.included})
    reviews = Reviews([*_with_own_rows(parts, readings)], readings)
    return _with_matrix(reviews, review, asked) if asked.wants_matrix else reviews


@numpy_defaults()
def _with_matrix(reviews: Reviews, review: ReviewInput, asked: Settings) -> Reviews:
    """A path model that the matrix cannot bear costs only itself."""
    cells = pool_matrix(review, reviews.outcomes)
    try:
        return reviews._replace(cells=cells, paths=fit_paths(cells, asked) if asked.paths else None)
    except InputError as error:
        problem = error.problems[0]
    told = Note(NO_PATHS, f"The path model was not fitted. {problem.message} " + problem.fix)
    notes = (told, *cells.matrix.notes)
    return reviews._replace(cells=cells._replace(matrix=replace(cells.matrix, notes=notes)))
