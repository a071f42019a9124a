"""Reading a review."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from metapoly import options
from metapoly.api.collector import collector_paused
from metapoly.errors import refusal
from metapoly.inputs.review import InputFile, ReviewInput
from metapoly.inputs.sheets.columns import SheetOptions
from metapoly.inputs.sources import read_review
from metapoly.inputs.study import Study
from metapoly.notes import Note


@dataclass(frozen=True)
class Review:
    """Checked input, as `metapoly.load` returns it, ready for `metapoly.analyze`."""

    title: str | None
    studies: tuple[Study, ...] = field(repr=False)
    settings: Mapping[str, Any]
    files: tuple[InputFile, ...]
    notes: tuple[Note, ...]
    _input: ReviewInput = field(repr=False, compare=False)


_SHARED_FIELDS = ("title", "studies", "settings", "files", "notes")


def load(
    source: Any,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    layout: options.Layout | None = None,
    encoding: str | None = None,
) -> Review:
    """Read and check the studies of a review.

    Parameters
    ----------
    source : path, list of paths, mapping, list of mappings or DataFrame
        Study files, spreadsheets (CSV, TSV or xlsx) or folders of them; or the same content as
        Python values.
    columns : mapping, optional
        For a spreadsheet with names of its own: ``{"mean": "Average"}``.
    sheet : str, optional
        Which sheet of a workbook to read.
    layout : {"cells", "categories", "effects"}, optional
        What a row of the spreadsheet holds, if its columns fit more than one layout.
    encoding : str, optional
        The encoding of files that are not UTF-8 or UTF-16.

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
    if not isinstance(columns or {}, Mapping):
        raise refusal("'columns' must be a mapping.", "Write columns={'mean': 'Average'}.")
    mapping = {str(ours): str(theirs) for ours, theirs in (columns or {}).items()}
    sheet, encoding = (None if name is None else str(name) for name in (sheet, encoding))
    with collector_paused():
        read = read_review(source, SheetOptions(mapping, sheet, layout), encoding)
    return Review(**{name: getattr(read, name) for name in _SHARED_FIELDS}, _input=read)


def as_input(source: Any, **reading: Any) -> ReviewInput:
    """From a `Review`, with whatever the caller has replaced in it; or from what `load` takes."""
    if not isinstance(source, Review):
        source = load(source, **reading)
    elif given := [name for name, value in reading.items() if value is not None]:
        raise refusal(f"'{given[0]}' has no effect on a review that is loaded.", "Give it to load.")
    return replace(source._input, **{name: getattr(source, name) for name in _SHARED_FIELDS})
