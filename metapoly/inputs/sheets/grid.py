"""CSV, TSV, xlsx and DataFrames as rows of text."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from metapoly.errors import InputError, Place, refusal, suggest
from metapoly.inputs import limits
from metapoly.inputs.text import decode
from metapoly.inputs.tree import fold
from metapoly.inputs.values import plainly_decimal
from metapoly.notes import Note
from metapoly.wording import quote

_TEXT = (".csv", ".tsv", ".tab", ".txt")
_UNSUPPORTED = (".xls", ".ods", ".xlsb", ".numbers")
_DELIMITERS = ",;\t|"
UNCOMPUTED = "a formula with no saved value"

Row = tuple[int, list[str]]  # its number as a spreadsheet shows it, and its cells


@dataclass(frozen=True)
class Grid:
    """One sheet, without its empty rows."""

    rows: list[Row]
    place: Place
    delimited: bool = False
    # For a DataFrame's ordered categoricals: each column's categories, from low to high.
    orders: Mapping[str, list[str]] = field(default_factory=dict)

    def at(self, row: int, column: str | None = None) -> Place:
        return replace(self.place, line=row, column=column)


def is_frame(source: Any) -> bool:
    return hasattr(source, "columns") and hasattr(source, "itertuples")


def is_spreadsheet(path: Path, content: bytes) -> bool:
    return path.suffix.lower() in (*_TEXT, *_UNSUPPORTED, ".xlsx") or content[:4] == b"PK\x03\x04"


def read_grids(
    path: Path, content: bytes, encoding: str | None, notes: list[Note], raw: bool = False
) -> list[Grid]:
    """Every sheet of the file. Raw data are allowed to be larger than summaries."""
    place = Place(str(path), tabular=True)
    if path.suffix.lower() in (".ods", ".xlsb", ".numbers") or content[:4] == b"\xd0\xcf\x11\xe0":
        raise refusal(
            "This kind of workbook cannot be read: it is not .xlsx, or it has a password.",
            "Save it as .xlsx or CSV, without a password.",
            place,
        )
    if content[:4] == b"PK\x03\x04" or path.suffix.lower() == ".xlsx":
        return _workbook(content, place, raw)
    text, guessed = decode(content, str(path), encoding)
    notes += guessed
    return [_delimited(text, place, limits.RAW_VALUES if raw else limits.VALUES)]


def choose_sheet(grids: list[Grid], name: str | None) -> list[Grid]:
    """The sheet called `name`; or all of them, for no name or a file that has no sheets."""
    names = [grid.place.sheet for grid in grids if grid.place.sheet]
    if name is None or not names:
        return grids
    chosen = [grid for grid in grids if fold(grid.place.sheet or "") == fold(name)]
    if not chosen:
        message = f"The workbook has no sheet {quote(name)} with anything in it."
        raise refusal(message, suggest(name, names), Place(grids[0].place.file))
    return chosen[:1]


def _delimited(text: str, place: Place, most: int) -> Grid:
    delimiter = _find_delimiter(text)
    if text.count(delimiter) + text.count("\n") > most:
        raise limits.too_many_values(place, most)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, number = [], 0
    try:
        for number, cells in enumerate(reader, 1):
            cells = [cell.strip() for cell in cells]
            # An unclosed quote would swallow the studies after it without a trace.
            if any("\n" in cell and _looks_like_rows(cell, delimiter) for cell in cells):
                raise csv.Error
            if any(cells):
                rows.append((number, cells))
    except csv.Error:
        raise refusal(
            "A cell here runs on over the rows after it, or is far too long.",
            "Look for a quotation mark that is not closed.",
            replace(place, line=max(number, 1)),
        ) from None
    return Grid(rows, place, delimited=True)


def _looks_like_rows(cell: str, delimiter: str) -> bool:
    number = re.compile(rf"{re.escape(delimiter)}\s*-?[\d.]")
    return any(len(number.findall(line)) >= 2 for line in cell.split("\n")[1:])


def _find_delimiter(text: str) -> str:
    """The delimiter that splits the most lines alike, counting names before numbers.

    Decimal commas can be as regular as the semicolons between them, but not in the header.
    """
    sample = text[:60_000].split("\n")[:200]

    def score(delimiter: str) -> tuple[int, int]:
        try:
            rows = [row for row in csv.reader(sample, delimiter=delimiter) if len(row) > 1]
        except csv.Error:
            return 0, 0
        widths = [len(row) for row in rows]
        usual = max(set(widths), key=widths.count, default=0)
        return widths.count(usual), usual

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    if len(text) > 60_000 and "\n" not in text[:60_000]:
        return max(_DELIMITERS, key=text.count)
    return max(scores, key=scores.__getitem__)


def _workbook(content: bytes, place: Place, raw: bool) -> list[Grid]:
    most_bytes = limits.RAW_FILE_BYTES if raw else limits.UNPACKED_BYTES
    most = limits.RAW_VALUES if raw else limits.VALUES
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = [part for part in archive.infolist() if "/media/" not in part.filename]
            if sum(part.file_size for part in parts) > most_bytes:
                what = f"the limit is {most_bytes // 10**6} MB for a workbook once unpacked"
                raise limits.exceeded(what, place)
            uncomputed = False
            for xml in (archive.read(part) for part in parts if "worksheets/" in part.filename):
                uncomputed |= bool(re.search(rb"</f>(<v ?/>|<v></v>)?</c>", xml))
                if not raw and _filled_rows(xml) > limits.SHEET_ROWS:
                    what = f"the limit is {limits.SHEET_ROWS:,} rows in a sheet; CSV allows more"
                    raise limits.exceeded(what, place)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns about styles and other features
            grids = _sheets(content, place, most, values=True)
            if uncomputed:
                grids = _mark_uncomputed(grids, _sheets(content, place, most, values=False))
        return [grid for grid in grids if grid.rows] or [Grid([], place)]
    except InputError:
        raise
    except Exception:  # a damaged archive makes zipfile and openpyxl raise almost anything
        raise refusal(
            "The file is damaged, or is not an .xlsx workbook.",
            "Open it in a spreadsheet program and save it again as .xlsx or CSV.",
            place,
        ) from None


def _filled_rows(xml: bytes) -> int:
    return sum(b"v>" in row or b"is>" in row for row in xml.split(b"row>"))


def _sheets(content: bytes, place: Place, most: int, values: bool) -> list[Grid]:
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=values, keep_links=False
    )
    grids, cells = [], 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the declared size may be wrong
        rows = []
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            cells += len(row) or 1
            if cells > most:
                raise limits.too_many_values(place, most)
            if any(texts := [cell_text(value) for value in row]):
                rows.append((number, texts))
        grids.append(Grid(rows, replace(place, sheet=sheet.title)))
    book.close()
    return grids


def _mark_uncomputed(values: list[Grid], formulas: list[Grid]) -> list[Grid]:
    """A formula that no spreadsheet program has worked out must not pass for an empty cell."""

    def merge(computed: Mapping[int, list[str]], typed: Iterable[Row]) -> Iterator[Row]:
        for number, cells in typed:
            shown = computed.get(number, []) + [""] * len(cells)
            yield number, [s or (c and UNCOMPUTED) for s, c in zip(shown, cells, strict=False)]

    return [
        replace(grid, rows=list(merge(dict(grid.rows), typed.rows)))
        for grid, typed in zip(values, formulas, strict=True)
    ]


def cell_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        # A stored number is never ambiguous, so it must not look like the thousands of '1.234'.
        return plainly_decimal(repr(float(value)))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return unicodedata.normalize("NFC", str(value).strip())


def frame_grid(frame: Any) -> Grid:
    """A DataFrame as it would be saved: the header is row 1."""
    if frame.size > limits.VALUES:
        raise limits.too_many_values(Place())
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    texts = ([cell_text(value) for value in row] for row in [list(frame.columns), *cells])
    orders = {
        cell_text(name): [cell_text(category) for category in dtype.categories]
        for name, dtype in frame.dtypes.items()
        if getattr(dtype, "ordered", False)
    }
    rows = [(number, row) for number, row in enumerate(texts, 1) if any(row)]
    return Grid(rows, Place("the DataFrame", tabular=True), orders=orders)
