"""A document's tables and lists as an Excel workbook, with a sheet for each."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell

from metapoly.report.advice import for_report
from metapoly.report.blocks import Block, Card, Document, Heading, Items
from metapoly.report.layout import Table
from metapoly.wording import printable

_NUMBER = re.compile(r"-?(0|[1-9]\d{0,2}(,\d{3})*|[1-9]\d{0,14})(\.\d+)?")
_LONGEST_NAME, _LONGEST_TEXT = 27, 32_000  # Excel's limits, with room for a number


def _rows(block: Block) -> Iterator[Sequence[str]]:
    if isinstance(block, Table):
        yield from (block.header, *block.rows, ())
    elif isinstance(block, Items):
        yield from ([text] for text in block.texts)
    elif isinstance(block, Card):
        yield from (
            [block.title, *block.lines, block.rest, *block.notes],
            *_rows(block.table or Items(())),
        )


def _cell(sheet: Any, text: str, is_name: bool) -> Any:
    if _NUMBER.fullmatch(text) and not is_name:
        return float(text.replace(",", ""))
    cell = WriteOnlyCell(sheet, printable(text)[:_LONGEST_TEXT])
    cell.data_type = "s"  # and so never a formula
    return cell


def _fill(book: Any, document: Document) -> None:
    title = document.title
    sheet: Any = None
    for block in document.blocks:
        if isinstance(block, Heading):
            sheet, title = None, block.text
        for row in _rows(block):
            if sheet is None:
                name = re.sub(r"[\\/*?:\[\]']", " ", printable(title))[:_LONGEST_NAME]
                sheet = book.create_sheet(f"{len(book.sheetnames) + 1} {name}".strip())
                sheet.column_dimensions["A"].width = 40
                sheet.append([_cell(sheet, title, True)])
            sheet.append([_cell(sheet, for_report(text), not at) for at, text in enumerate(row)])


def as_workbook(document: Document) -> bytes:
    """Return a document's tables and lists as a workbook, without its figures and running text."""
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    try:
        _fill(book, document)
        book.save(content)
    except Exception as error:
        for sheet in book.worksheets:  # one left open would print a traceback when it is collected
            for writing in map(vars(sheet).get, ("_rows", "_writer")):
                with suppress(Exception):
                    writing.close()  # type: ignore[union-attr]
        if not str(error).startswith("IO_"):  # which is how lxml says that it could not write
            raise
        raise OSError(f"the disk may be full ({error})") from None
    return content.getvalue()
