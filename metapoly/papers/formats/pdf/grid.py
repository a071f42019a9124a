"""A region of a page becomes a printed table, whose cells know their places and any doubt."""

from collections.abc import Sequence
from itertools import pairwise

from metapoly.papers.formats.pdf import columns
from metapoly.papers.formats.pdf.headings import heading_rows
from metapoly.papers.formats.pdf.lines import Phrase, unbroken
from metapoly.papers.formats.pdf.page_text import PageText
from metapoly.papers.formats.pdf.regions import Region
from metapoly.papers.formats.pdf.rows import body_rows
from metapoly.papers.printed_table import (
    IS_PICTURE,
    Area,
    PrintedCell,
    PrintedTable,
    captioned,
    fill_grid,
    tidy,
)

NOT_FOUND = "The rows of this table were not found. Mark it out on the page, or copy and paste it."
_HIDDEN = (
    "The PDF has hidden text where this table is. It was left out, but compare the numbers with "
    "the page."
)
_OVERLAID = "The PDF has other text on top of this cell. Compare the numbers with the page."


def _is_overlaid(phrase: Phrase) -> bool:
    """Return whether two of a phrase's words, in type of one size, are drawn on each other."""
    pairs = ((x, y) for x, y in pairwise(phrase.words) if 0.87 < x.size / y.size < 1 / 0.87)
    return any(after.left < before.right - 0.45 * before.size for before, after in pairs)


def _cell(
    lines: Sequence[Phrase], width: int, indent: float, area: Area, doubt: str
) -> PrintedCell:
    box = area._replace(
        left=min(line.left for line in lines),
        top=lines[0].base - 0.9 * lines[0].size,
        right=max(line.right for line in lines),
        bottom=lines[-1].base + 0.28 * lines[-1].size,
    )
    doubt = _OVERLAID if any(map(_is_overlaid, lines)) else doubt
    return PrintedCell(
        tidy(unbroken(lines)),
        1,
        width,
        indent,
        box,
        next((x.doubt for x in lines if x.doubt), doubt),
    )


def _indents(rows: Sequence[columns.PhraseRow]) -> list[float]:
    """Return each row's indent, in steps of three points. Labels that are centred have none."""
    firsts = [row[min(row)][0] for row in rows]
    labels = [first for first, row in zip(firsts, rows, strict=True) if min(row)[0] == 0]
    lefts, middles = ({round(getattr(x, side) / 3) for x in labels} for side in ("left", "middle"))
    edge, indented = (
        min((x.left for x in labels), default=0),
        labels if len(lefts) <= len(middles) else [],
    )
    steps = [round((x.left - edge) / 3) if x in indented else 0 for x in firsts]
    for at in range(1, len(steps)):  # a sign such as < may set a label a little further in
        steps[at] = steps[at - 1] if steps[at] == steps[at - 1] + 1 > 1 else steps[at]
    return [step - 0.5 * first.is_bold for step, first in zip(steps, firsts, strict=True)]


def _row(row: columns.PhraseRow, indent: float, area: Area, doubt: str) -> list[PrintedCell]:
    cells, at = list[PrintedCell](), 0
    for (first, last), lines in sorted(row.items(), key=lambda item: item[0]):
        if first >= at:
            cells += [PrintedCell()] * (first - at)
            cells.append(_cell(lines, last - first + 1, 0 if first else indent, area, doubt))
            at = last + 1
    return cells


def _fill(table: PrintedTable, page: PageText, region: Region) -> PrintedTable:
    lines = columns.with_cells_apart(region.lines)
    across = region.rules(page, region.top, region.bottom)
    top = columns.heading_lines(lines, across)
    if not (spans := columns.column_spans(lines[:top], lines[top:])):
        return table
    head, body = (
        heading_rows(lines[:top], spans, page.ink.rules),
        body_rows(lines[top:], spans, across),
    )
    hidden = (box for box in page.ink.hidden if region.left < box[0] < region.right)
    doubt = _HIDDEN if any(lines[0].base < box[3] < lines[-1].base + 1 for box in hidden) else ""
    table.heading_rows = len(head)
    rows = zip([*head, *body], [0.0] * len(head) + _indents(body), strict=True)
    return fill_grid(table, (_row(row, indent, table.areas[0], doubt) for row, indent in rows))


def table_in(page: PageText, region: Region, number: int, turned: int) -> PrintedTable:
    """Return the table in a region of page `number`. One with no rows shows the whole page."""
    table, ink = captioned(region.caption), page.ink
    table.notes = region.notes[:5_000]
    if not region.lines:
        wide = (box for box in ink.images if box[2] - box[0] > 100)
        has_image = any(box[1] < region.bottom + 60 and box[3] > region.top - 40 for box in wide)
        table.problem = IS_PICTURE if has_image else NOT_FOUND
        table.areas = [Area(number, 0, 0, ink.width, ink.height, turned)]
        return table
    words = [
        x
        for x in page.words
        if region.left <= x.middle <= region.right and region.top <= x.base <= region.bottom
    ]
    words += [phrase for line in region.lines for phrase in line.phrases]
    left, right = (
        max(min(x.left for x in words) - 8, 0),
        min(max(x.right for x in words) + 8, ink.width),
    )
    table.areas = [
        Area(number, left, max(region.top, 0), right, min(region.bottom, ink.height), turned)
    ]
    return _fill(table, page, region)
