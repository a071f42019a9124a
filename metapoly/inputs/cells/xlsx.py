"""Excel workbooks. openpyxl streams the values; what it leaves out is read from the XML."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

from metapoly.host import warnings_ignored
from metapoly.inputs.cells.grid import (
    UNCOMPUTED,
    Budget,
    Grid,
    Percent,
    cell_text,
    fill_merged,
    set_cell,
)

_STRICT = b"http://purl.oclc.org/ooxml/"
_USUAL = b"http://schemas.openxmlformats.org/"
_STRICT_NAME = re.compile(re.escape(_STRICT) + rb"(\w+)/")
_ROW = re.compile(rb"<(?:\w+:)?row\b([^>]*)>")
_CELL = re.compile(rb"<(?:\w+:)?c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>)", re.DOTALL)
_FORMULA = re.compile(rb"<(?:\w+:)?f\b")
_VALUE = re.compile(rb"<(?:\w+:)?v>[^<]|<(?:\w+:)?is>")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_CHUNK = 1 << 22
_ESCAPED = re.compile("_x(00[01][0-9A-Fa-f])_")  # how Excel saves a control character


def is_percent_format(code: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", code)


def read(archive: zipfile.ZipFile, content: bytes, budget: Budget) -> list[Grid]:
    from openpyxl.reader.excel import ExcelReader

    if _STRICT in archive.read("_rels/.rels"):
        content = _from_strict(archive)
    with warnings_ignored("openpyxl"):  # it warns about styles and other features
        reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        reader.read()
        paths = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        percent, grids = _percent_styles(reader.archive), []
        for sheet in reader.wb.worksheets:
            rows = _values(sheet, budget)
            with reader.archive.open(paths[sheet.title]) as xml:
                hidden = _apply_marks(xml, rows, percent, budget)
            place = replace(budget.place, sheet=sheet.title)
            shown = sheet.sheet_state == "visible"
            grids.append(Grid(sorted(rows.items()), place, hidden_rows=hidden, hidden=not shown))
        reader.wb.close()
    return grids


def _from_strict(archive: zipfile.ZipFile) -> bytes:
    """Strict OOXML differs, for a table of values, only in the names of its namespaces."""
    rewritten = io.BytesIO()
    with zipfile.ZipFile(rewritten, "w") as copy:
        for name in archive.namelist():
            if name.endswith((".xml", ".rels")):
                copy.writestr(name, _STRICT_NAME.sub(_USUAL + rb"\1/2006/", archive.read(name)))
    return rewritten.getvalue()


def _text(value: Any) -> str:
    if isinstance(value, str) and "_x" in value:
        value = _ESCAPED.sub(lambda found: chr(int(found[1], 16)), value)
    return cell_text(value)


def _values(sheet: Any, budget: Budget) -> dict[int, list[str]]:
    sheet.reset_dimensions()  # the declared size may be wrong
    rows, shared = {}, dict[str, str]()
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        budget.spend(len(row) or 1)
        if any(texts := [shared.setdefault(text, text) for text in map(_text, row)]):
            rows[number] = texts
    return rows


def _percent_styles(archive: zipfile.ZipFile) -> set[bytes]:
    from defusedxml.ElementTree import fromstring
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = fromstring(archive.read("xl/styles.xml"))
    codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
    for each in styles.iterfind("{*}numFmts/{*}numFmt"):
        codes[each.get("numFmtId", "")] = each.get("formatCode", "")
    used = (codes.get(each.get("numFmtId", ""), "") for each in styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % at for at, code in enumerate(used) if is_percent_format(code)}


def _attribute(attributes: bytes, name: bytes) -> bytes:
    found = re.search(rb"\s" + name + rb"""=["']([^"']*)""", attributes)
    return found[1] if found else b""


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def _xml_rows(xml: IO[bytes]) -> Iterator[tuple[bytes, bytes]]:
    """Each row's attributes and content. What follows the rows comes with the last one."""
    pending = b""
    while chunk := xml.read(max(_CHUNK, len(pending))):
        pending += chunk
        pieces = _ROW.split(pending)
        if len(pieces) > 1:
            yield from zip(pieces[1:-2:2], pieces[2:-2:2], strict=True)
            pending = b"<row" + pieces[-2] + b">" + pieces[-1]
    pieces = _ROW.split(pending)
    yield from zip(pieces[1::2], pieces[2::2], strict=True)


def _apply_marks(
    xml: IO[bytes], rows: dict[int, list[str]], percent: set[bytes], budget: Budget
) -> frozenset[int]:
    """Mark percentages and uncomputed formulas, and fill merged cells. Returns the hidden rows."""
    hidden, number, content = set(), 0, b""
    for attributes, content in _xml_rows(xml):
        number = int(float(_attribute(attributes, b"r") or number + 1))
        if _attribute(attributes, b"hidden") in (b"1", b"true"):
            hidden.add(number)
        if not (_FORMULA.search(content) or any(b's="%s"' % s in content for s in percent)):
            continue
        column = -1
        for cell, inside in _CELL.findall(content):
            letters = _attribute(cell, b"r").rstrip(b"0123456789")
            column = _column(letters) if letters else column + 1
            if _VALUE.search(inside):
                numeric = _attribute(cell, b"t") in (b"", b"n")
                if numeric and _attribute(cell, b"s") in percent:
                    rows[number][column] = Percent(rows[number][column])
            # A formula whose result is "" is saved as text, with an empty value.
            elif _FORMULA.search(inside) and _attribute(cell, b"t") != b"str":
                set_cell(rows.setdefault(number, []), column, UNCOMPUTED)
    merged = ((int(top), int(end), _column(left)) for left, top, end in _MERGED.findall(content))
    fill_merged(rows, merged, budget)
    return frozenset(hidden)
