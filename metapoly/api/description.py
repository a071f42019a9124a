"""How a review's files are read, however wrong their contents."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from metapoly._version import __version__
from metapoly.analysis.check import Checked, check_review
from metapoly.analysis.description import CellProblem, SheetReading, located
from metapoly.api.collector import collector_paused
from metapoly.api.loading import READING, Review, as_input, read_leniently
from metapoly.errors import InputError
from metapoly.inputs.model import check_arguments
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.notes import Note
from metapoly.report.data import to_plain
from metapoly.report.layout import SCREENFUL, Console, stdout_encoding
from metapoly.report.reading import check_text


@dataclass(frozen=True, repr=False)
class Description:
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
    readings: tuple[SheetReading, ...]
    problems: tuple[CellProblem, ...]
    provisional: bool
    notes: tuple[Note, ...]
    _checked: Checked = field(compare=False)

    def __str__(self) -> str:
        return check_text(self._checked, Console(stdout_encoding()))

    def __repr__(self) -> str:
        return check_text(self._checked, Console(stdout_encoding(), lines=SCREENFUL))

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
    problems, notes = tuple(map(located, checked.problems)), tuple(checked.review_notes)
    return Description(__version__, checked.readings, problems, provisional, notes, checked)


def describe(source: Any, **keywords: Any) -> Description:
    """Show how each sheet is read, with its problems and the questions that it leaves open.

    Parameters
    ----------
    source : Review, or anything that `load` takes
    **keywords
        Those of `load`, and any settings of `analyze` for the results of the choices.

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
    reading = {key: keywords.pop(key) for key in READING if key in keywords}
    review = (as_input if isinstance(source, Review) else read_leniently)(source, **reading)
    if review.problems and not (review.sheets or review.unread or review.entries or review.files):
        raise InputError(review.problems)
    return description_of(review, keywords)
