"""OpenDocument workbooks.

They are read here because calamine drops error cells, percent formats and hidden rows, and each of
those can change a result.
"""

import zipfile
from dataclasses import replace
from xml.etree.ElementTree import Element

from metapoly.inputs.cells.grid import (
    BROKEN,
    UNCOMPUTED,
    Budget,
    Grid,
    Percent,
    cell_text,
    fill_merged,
)

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "text", "style")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def read(archive: zipfile.ZipFile, budget: Budget) -> list[Grid]:
    from defusedxml.ElementTree import iterparse

    budget.check(_filled_cells(archive))
    grids, hiding_styles = [], set()
    rows: dict[int, list[str]] = {}
    hidden, merged, number = set[int](), list[tuple[int, int, int]](), 1
    with archive.open("content.xml") as xml:
        for _, element in iterparse(xml):
            if element.tag == f"{_STYLE}style":
                if any(part.get(f"{_TABLE}display") == "false" for part in element):
                    hiding_styles.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_TABLE}table-row":
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                if cells := _cells(element, number, merged, budget):
                    budget.spend((repeats - 1) * len(cells))
                    numbers = range(number, number + repeats)
                    rows |= {each: list(cells) for each in numbers}
                    if element.get(f"{_TABLE}visibility", "visible") != "visible":
                        hidden.update(numbers)
                number += repeats
                element.clear()
            elif element.tag == f"{_TABLE}table":
                fill_merged(rows, merged, budget)
                place = replace(budget.place, sheet=element.get(f"{_TABLE}name"))
                away = element.get(f"{_TABLE}style-name") in hiding_styles
                grids.append(
                    Grid([*rows.items()], place, hidden_rows=frozenset(hidden), hidden=away)
                )
                rows, hidden, merged, number = {}, set(), [], 1
    return grids


def _filled_cells(archive: zipfile.ZipFile) -> int:
    """A count from the raw bytes, which is many times quicker than parsing them."""
    with archive.open("content.xml") as xml:
        chunks = iter(lambda: xml.read(1 << 22), b"")
        return sum(chunk.count(b"office:value-type=") for chunk in chunks)


def _cells(
    row: Element, number: int, merged: list[tuple[int, int, int]], budget: Budget
) -> list[str]:
    cells: list[str] = []
    column = 0
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if cell.tag == f"{_TABLE}table-cell" and (text := _text(cell)):
            budget.spend(column - len(cells) + repeats)
            cells += [""] * (column - len(cells)) + [text] * repeats
            if (spanned := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                merged.append((number, number + spanned - 1, column))
        column += repeats
    return cells


def _text(cell: Element) -> str:
    for space in cell.iter(f"{_TEXT}s"):
        space.text = " "
    paragraphs = cell.findall(f"{_TEXT}p")
    shown = cell_text("\n".join("".join(each.itertext()) for each in paragraphs))
    kind = cell.get(f"{_OFFICE}value-type")
    if cell.get(f"{_CALC}value-type") == "error" or shown in BROKEN:
        return shown if shown in BROKEN or shown == "#N/A" else "#ERROR!"
    if kind in ("float", "percentage", "currency"):
        value = cell_text(float(cell.attrib[f"{_OFFICE}value"]))
        return Percent(value) if kind == "percentage" else value
    if kind in ("boolean", "date"):
        return cell.attrib[f"{_OFFICE}{kind}-value"].capitalize()
    return UNCOMPUTED if cell.get(f"{_TABLE}formula") and not (kind or paragraphs) else shown
