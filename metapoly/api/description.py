"""How a review's files are read, however wrong their contents."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Unpack

from metapoly._version import __version__
from metapoly.analysis.check import Checked, check_review
from metapoly.analysis.description import CellProblem, SheetReading, located
from metapoly.api.collector import collector_paused
from metapoly.api.keywords import AllKeywords
from metapoly.api.loading import Review, as_input, read_leniently, reading_and_settings
from metapoly.api.signatures import with_keywords
from metapoly.errors import InputError
from metapoly.inputs.model import check_arguments
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.reading import Reading
from metapoly.notes import Note
from metapoly.report.data import to_plain
from metapoly.report.layout import Console, stdout_encoding
from metapoly.report.reading import check_text
from metapoly.tabular import Rows, Tabular


@dataclass(frozen=True, repr=False)
class Description(Tabular):
    """What `metapoly.describe` returns. It prints as `check` does, and is named as its JSON is.

    Attributes
    ----------
    readings : tuple
        For each sheet: its five `answers`, its `columns`, `groupings`, `rows` and `problems`, the
        complete reading as `data`, and its `questions`, whose `choices` have the `keywords` to add
        and the `rho` that they give.
    problems : tuple
        Every problem, in a sheet or not, with its `code`, `message`, `fix`, `row` and `column`.
    provisional : bool
        True while a question is open.
    notes : tuple of Note
        Those about the review as a whole.
    version
    """

    version: str
    readings: Rows[SheetReading]
    problems: Rows[CellProblem]
    provisional: bool
    notes: tuple[Note, ...]
    _checked: Checked = field(compare=False)

    def __str__(self) -> str:
        return check_text(self._checked, Console(stdout_encoding()))

    def _summary(self) -> Mapping[str, Any]:
        counts = {"studies": self._checked.studies, "pooled": self._checked.pooled}
        questions = sum(len(reading.questions) for reading in self.readings)
        return counts | {"problems": len(self.problems), "questions": questions}

    def _warnings(self) -> list[str]:
        asked = (f"Question: {x.message}" for reading in self.readings for x in reading.questions)
        return [
            *(f"Problem: {x.message}" for x in self.problems[:10]),
            *asked,
            *super()._warnings(),
        ]

    def records(self) -> list[dict[str, Any]]:
        """Return what became of each row of each sheet, as dicts."""
        sheets = ((x, {"file": x.file, "sheet": x.sheet}) for x in self.readings)
        return [named | row for reading, named in sheets for row in reading.records()]

    def to_dict(self) -> dict[str, Any]:
        """Everything, as `check --format json` has it."""
        return to_plain(self)


def checked_of(description: Description) -> Checked:
    """What lies behind a description."""
    return description._checked


def description_of(review: ReviewInput, settings: Mapping[str, Any]) -> Description:
    """For a review as it was read, with any problems in it."""
    check_arguments(Settings, **settings)
    with collector_paused():
        checked = check_review(review, settings)
    provisional = any(reading.questions for reading in checked.readings)
    problems, notes = Rows(map(located, checked.problems)), tuple(checked.review_notes)
    return Description(__version__, checked.readings, problems, provisional, notes, checked)


@with_keywords(Settings, Reading)
def describe(source: Any, **keywords: Unpack[AllKeywords]) -> Description:
    """Show how each sheet is read, with its problems and the questions that it leaves open.

    Parameters
    ----------
    source : Review, or anything that `load` takes
    **keywords
        Those of `load`, and any settings of `analyze` for the results of the choices.

        {keywords}

    Returns
    -------
    Description

    Raises
    ------
    InputError
        Only if no file can be opened, or a keyword is wrong.

    Examples
    --------
    >>> sheet = b"Study,r,N\\nAlder,0.31,120\\nBirch,high,85"
    >>> [row.status for row in describe(sheet, name="made-up.csv").readings[0].rows]
    ['pooled', 'problem']
    """
    reading, settings = reading_and_settings(keywords)
    review = (as_input if isinstance(source, Review) else read_leniently)(source, **reading)
    if review.problems and not (review.sheets or review.unread or review.entries or review.files):
        raise InputError(review.problems)
    return description_of(review, settings)
