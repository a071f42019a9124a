"""Reading a review."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

from metapoly import options
from metapoly.api.collector import collector_paused
from metapoly.api.keywords import OtherReading
from metapoly.api.signatures import with_keywords
from metapoly.errors import InputError, refusal
from metapoly.inputs.model import check_arguments, typed
from metapoly.inputs.review import InputFile, ReviewInput
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.sources import open_review
from metapoly.inputs.study import Study
from metapoly.notes import Note
from metapoly.tabular import Rows, Tabular


@dataclass(frozen=True)
class Review(Tabular):
    """Checked input, as `metapoly.load` returns it, ready for `metapoly.analyze`."""

    title: str | None
    studies: tuple[Study, ...] = field(repr=False)
    settings: Mapping[str, Any]
    files: Rows[InputFile]
    notes: tuple[Note, ...]
    _input: ReviewInput = field(repr=False, compare=False)

    def _summary(self) -> Mapping[str, Any]:
        return {"title": self.title, "studies": len(self.studies), "notes": self.notes}

    def records(self) -> list[dict[str, Any]]:
        """Return a row for each study, with the keys that it was given, as a dict."""
        return [*map(typed, self.studies)]


READING = (*Reading.model_fields, "name")  # the keywords of `load`
_SHARED_FIELDS = ("title", "studies", "settings", "files", "notes")


@with_keywords(Reading)
def load(
    source: Any,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    layout: options.Layout | None = None,
    encoding: str | None = None,
    header: int | None = None,
    ignore: Any = None,
    missing: Any = None,
    use: str | None = None,
    hidden: str | None = None,
    name: str | None = None,
    **reading: Unpack[OtherReading],
) -> Review:
    """Read and check the studies of a review.

    Parameters
    ----------
    source : path, list of paths, bytes, file object, mapping, list of mappings or DataFrame
        Study files, sheets (CSV, Excel, OpenDocument, SPSS or Stata) or folders of them; or the
        same content as Python values.
    columns : mapping, optional
        For a spreadsheet with names of its own: ``{"mean": "Average"}``.
    sheet : str, optional
        Which sheet of a workbook to read.
    layout : {"cells", "categories", "effects"}, optional
        What a row of the spreadsheet holds, if its columns fit more than one layout.
    encoding : str, optional
        The encoding of files that are not UTF-8 or UTF-16.
    header : int, optional
        The number of the row that holds the columns' names.
    ignore : str or list of str, optional
        Columns to leave unread.
    missing : value or list, optional
        Codes that stand for a missing value: 99 in any column, or ``"age=99"`` in one.
    use : str, optional
        Where a row holds several forms: "table", "groups", "correlation", or a key such as "d".
    hidden : {"keep", "skip"}, optional
        Whether rows that are hidden or filtered out are pooled.
    name : str, optional
        The name of a file that is given as bytes, or as a file object that has none.
    **reading
        Any other key of a study file's `data` block, such as `sample`, `exclude`, `leave_out` or
        `reverse`. The manual's page on spreadsheets lists them. A reading's `data`, less its
        `file`, can be given whole.

        {keywords}

    Returns
    -------
    Review

    Raises
    ------
    InputError
        With every problem that was found.

    Examples
    --------
    >>> load([{"id": "A", "correlation": {"r": 0.3, "n": 50}}]).studies[0].id
    'A'
    """
    given: dict[str, Any] = {
        "columns": columns or None,
        "sheet": sheet,
        "layout": layout,
        "encoding": encoding,
    }
    given |= {"header": header, "ignore": ignore, "missing": missing, "use": use, "hidden": hidden}
    read = read_leniently(source, name=name, **given, **reading)
    if read.problems:
        raise InputError(read.problems)
    return Review(**{key: getattr(read, key) for key in _SHARED_FIELDS}, _input=read)


def reading_and_settings(keywords: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the keywords that are those of `load`, and the rest."""
    reading = {key: value for key, value in keywords.items() if key in READING}
    return reading, {key: value for key, value in keywords.items() if key not in READING}


def read_leniently(source: Any, name: str | None = None, **reading: Any) -> ReviewInput:
    """What `load` reads, with its problems listed in it rather than raised."""
    options = check_arguments(Reading, **reading)
    with collector_paused():
        return open_review(source, options.encoding, name).read(options)


def as_input(source: Any, **reading: Any) -> ReviewInput:
    """From a `Review`, with whatever the caller has replaced in it; or from what `load` takes."""
    if not isinstance(source, Review):
        source = load(source, **reading)
    elif given := [name for name, value in reading.items() if value is not None]:
        raise refusal(f"'{given[0]}' has no effect on a review that is loaded.", "Give it to load.")
    read = replace(source._input, **{name: getattr(source, name) for name in _SHARED_FIELDS})
    # Another reading of its files would say nothing of studies that the caller has put in.
    return read if source.studies is source._input.studies else replace(read, again=None)
