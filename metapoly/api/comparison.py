"""Comparing two extractions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

from metapoly.api.keywords import AllKeywords
from metapoly.api.loading import as_input, reading_and_settings
from metapoly.api.signatures import with_keywords
from metapoly.comparison.differences import Differences, compare_reviews
from metapoly.errors import InputError, Problem
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.reading import Reading
from metapoly.report import comparison
from metapoly.report.data import to_plain
from metapoly.report.layout import Console, stdout_encoding
from metapoly.report.progress import progress_bar

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Comparison(Differences):
    """Two extractions of one review. It prints as the command does, and is named as the JSON is.

    Attributes
    ----------
    agree : bool
        Whether there is no difference.
    differences : tuple
        Each has `study`, `field`, the `first` and `second` values with `first_place` and
        `second_place`, any `hint`, and the `shift` in the first's pooled ρ if it took the second's
        value. The largest shift comes first.
    first, second
        Each has its `files`, its number of `studies` and its `pooled` result.
    matched, values, agreement
        The number of studies in both, of their values, and the share of those that agree.
    notes, version
    """

    def __str__(self) -> str:
        return comparison.comparison_text(self, Console(stdout_encoding()))

    def _summary(self) -> Mapping[str, Any]:
        return {"matched": self.matched, "differences": len(self.differences), "agree": self.agree}

    def to_dict(self) -> dict[str, Any]:
        """Everything, as the JSON output has it."""
        return to_plain(self)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each difference."""
        import pandas as pd

        return pd.DataFrame(comparison.difference_records(self), columns=comparison.COLUMNS)


@with_keywords(Settings, Reading)
def compare(first: Any, second: Any, **settings: Unpack[AllKeywords]) -> Comparison:
    """List the differences between two people's extractions of the same papers.

    Parameters
    ----------
    first, second : Review, or anything that `load` takes
    **settings
        As for `analyze`. They apply to both; to read each in its own way, `load` them first.

        {keywords}

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If either cannot be read.

    Examples
    --------
    >>> ours = [{"id": "Müller 2019", "correlation": {"r": 0.41, "n": 120}}]
    >>> theirs = [{"id": "muller (2019)", "correlation": {"r": 0.14, "n": 120}}]
    >>> [(x.field, x.first, x.second) for x in compare(ours, theirs).differences]
    [('r', 0.41, 0.14)]
    """
    reading, asked = reading_and_settings(settings)
    reviews, problems = [], list[Problem]()
    for source in (first, second):
        try:
            reviews.append(as_input(source, **reading))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    with progress_bar("Comparing") as bar:
        return Comparison(**vars(compare_reviews(reviews, asked, bar.update)))
