"""What a draft comes to, by the same steps as `metapoly run` takes for its study file."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from metapoly.analysis.check import check_review
from metapoly.analysis.description import SheetReading
from metapoly.analysis.each import Part, Reviews, run_each, run_one
from metapoly.analysis.outcome import Outcome
from metapoly.analysis.path_analysis import Paths
from metapoly.analysis.pooled_matrix import Cells
from metapoly.analysis.run import completed
from metapoly.analysis.sensitivity import Progress
from metapoly.analysis.subsets import prepare
from metapoly.errors import NOWHERE, InputError, Problem
from metapoly.inputs.gatherer import StudyDocument
from metapoly.inputs.opened import Opened
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.sheets.apply.sheet import ReadSheet
from metapoly.inputs.sheets.file import UnreadSheet
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.sources import Upload, data_block, open_review
from metapoly.page.draft import Draft, bare_name
from metapoly.tabular import Rows
from metapoly.wording import quote


@dataclass
class Result:
    """`review` is as it was read. It has one of `parts` for each result, or else `problems`."""

    review: ReviewInput
    parts: list[Part] = field(default_factory=list)
    readings: Sequence[SheetReading] = ()
    cells: Cells | None = None
    paths: Paths | None = None
    problems: Sequence[Problem] = ()
    sheet_names: list[str] = field(default_factory=list)  # of the workbook

    @property
    def outcomes(self) -> list[Outcome]:
        """Those of the parts that have one."""
        return [part.outcome for part in self.parts if part.outcome]

    @property
    def reviews(self) -> Reviews:
        """The parts, with any matrix and paths."""
        return Reviews(self.parts, Rows(self.readings), self.cells, self.paths)

    @property
    def sheets(self) -> list[ReadSheet | UnreadSheet]:
        """The sheet of each of the readings."""
        return [*self.review.sheets, *self.review.unread]

    @property
    def is_split(self) -> bool:
        """Whether there is a review for each value of something."""
        return bool(self.parts and self.parts[0].where)

    @cached_property
    def moderators(self) -> list[str]:
        """The names of them all."""
        return [*{name: None for study in self.review.studies for name in study.moderators}]

    def completed(self, at: int, progress: Progress) -> Part:
        """One of the parts, with every analysis of a report."""
        if outcome := self.parts[at].outcome:
            self.parts[at] = self.parts[at]._replace(outcome=completed(outcome, progress))
        return self.parts[at]


def our_fault() -> Problem:
    """Log the exception that is being handled, and say so in words."""
    logging.getLogger(__name__).exception("metapoly met a fault of its own.")
    return Problem(
        "metapoly met a fault of its own here. Nothing that you typed is lost.",
        "Undo the last change. The terminal has the details, which would help in a bug report.",
    )


def _analysed(review: ReviewInput, progress: Progress) -> Result:
    problems = review.problems
    if not problems:
        try:
            chosen, asked = prepare(review, {})
            if asked.each:
                return Result(review, *run_each(chosen, asked, False, progress))
            outcome = run_one(chosen, asked, False, progress)
            return Result(review, [Part({}, outcome)], outcome.findings.readings)
        except InputError as error:
            problems = error.problems
    return Result(review, [], check_review(review, {}).readings, problems=problems)


class Analyst:
    """Works out results. It remembers the last, and the cells of the last sheet."""

    def __init__(self) -> None:
        self._sheet: tuple[object, Opened] = None, Opened()
        self._last: tuple[object, Result] | None = None

    def _opened(self, draft: Draft, encoding: str | None) -> Opened:
        if (named := draft.named_sheet) is None:
            return Opened()
        if draft.sheet is None:
            message = f"The studies are in the sheet {quote(bare_name(named))}, which is not open."
            return Opened(problems=[Problem(message, "Drop that sheet on this page too.")])
        if self._sheet[0] != (key := (draft.sheet, encoding)):
            self._sheet = None, Opened()  # so that two are never in memory together
            self._sheet = key, open_review(Upload(*draft.sheet[:2]), encoding)
        return self._sheet[1]

    def _anew(self, draft: Draft, progress: Progress) -> Result:
        document = StudyDocument(draft.tree, NOWHERE)
        data = data_block(document)
        opened = self._opened(draft, data.encoding if data else None)
        sheets = [
            x if isinstance(x, StudyDocument) else replace(x, data=data) for x in opened.parts
        ]
        review = replace(opened, parts=[document, *sheets]).read(Reading())
        grids = (grid for x in sheets if not isinstance(x, StudyDocument) for grid in x.grids)
        names = [grid.place.sheet for grid in grids if grid.place.sheet]
        return replace(_analysed(review, progress), sheet_names=names)

    def result(self, draft: Draft, progress: Progress) -> Result:
        """That of the draft as it stands. There always is one, so that Undo stays in reach."""
        if not self._last or self._last[0] != (draft.tree, draft.sheet):
            self._last = None
            try:
                self._last = (draft.tree, draft.sheet), self._anew(draft, progress)
            except Exception:
                return Result(ReviewInput(None, ()), problems=[our_fault()])
        return self._last[1]
