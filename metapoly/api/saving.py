"""Saving a figure or a report for the caller."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from metapoly.errors import MetapolyWarning, refusal
from metapoly.report import files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from metapoly.report.blocks import Document

Destination = str | os.PathLike[str]


def checked(path: Destination, suffixes: Sequence[str], inputs: Iterable[str]) -> Path:
    if not isinstance(path, (str, os.PathLike)):
        raise refusal(f"A value of type {type(path).__name__} is not a path.", "Give a file name.")
    files.check_output(Path(path), suffixes)
    files.check_distinct([Path(path)], inputs)
    return Path(path)


def saved(
    draw: Callable[[], "Figure"], path: Destination | None, inputs: Iterable[str] = ()
) -> "Figure":
    from metapoly.report.figures import canvas

    if path is None:
        return draw()
    path = checked(path, files.FIGURE_FORMATS, inputs)
    figure = draw()
    files.write_all({path: canvas.to_bytes(figure, path.suffix)})
    for note in canvas.missing_glyphs(figure, path.suffix):
        warnings.warn(note.message, MetapolyWarning, stacklevel=3)
    return figure


def rendered(document: "Document", path: Path) -> bytes:
    """Return a document in the form that the name of `path` asks for."""
    if path.suffix.lower() == ".xlsx":
        from metapoly.report.workbook import as_workbook

        try:
            return as_workbook(document)
        except OSError as error:  # the workbook is put together in temporary files
            raise files.unwritable(path, error.strerror or error) from None
    if path.suffix.lower() == ".docx":
        from metapoly.report.word import as_word

        return as_word(document)
    from metapoly.report.html import as_html

    return as_html(document).encode()


def reported(
    make: Callable[[], "Document"],
    path: Destination | None,
    supplement: Destination | None,
    inputs: Sequence[str],
) -> str:
    """The report as HTML, whichever form it is saved in."""
    target = None if path is None else checked(path, files.REPORT_FORMATS, inputs)
    extra = None if supplement is None else checked(supplement, files.SUPPLEMENT_FORMATS, inputs)
    files.check_distinct(filter(None, (target, extra)), inputs)
    document = make()
    page = rendered(document, Path("report.html"))
    contents = {extra: rendered(document.supplement(), extra)} if extra else {}
    if target:
        contents[target] = rendered(document, target) if target.suffix.lower() == ".docx" else page
    files.write_all(contents)
    return page.decode()
