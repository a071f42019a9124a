"""A whole PDF: its tables, its citation, and pictures of its pages. This runs in a process apart."""

import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

import pypdfium2

from metapoly.errors import refusal
from metapoly.inputs import limits
from metapoly.papers.formats.pdf import columns, regions
from metapoly.papers.formats.pdf.headings import heading_rows
from metapoly.papers.formats.pdf.ink import ink_of
from metapoly.papers.formats.pdf.lines import Phrase
from metapoly.papers.formats.pdf.regions import PageText, Region
from metapoly.papers.printed_table import (
    DOI,
    IS_PICTURE,
    Area,
    PrintedCell,
    PrintedPaper,
    PrintedTable,
    captioned,
    fill_grid,
    tidy,
)

_MENTION = re.compile(
    r"(?im)^\W{0,2}(?:supplementa\w+ |appendix |e)?t ?a ?b(?: ?l ?e|la|ela|elle|leau|\.)\s*[A-Z]?[\dIVX]"
)
_NOT_FOUND = "The rows of this table were not found. Mark it out on the page, or copy and paste it."
_HIDDEN = (
    "The PDF has hidden text where this table is. It was left out, but compare the numbers with "
    "the page."
)
_OVERLAID = "The PDF has other text on top of this cell. Compare the numbers with the page."
_LONGEST_SIDE = 1_800  # pixels of a picture


def _open(content: bytes) -> Any:
    try:
        document = pypdfium2.PdfDocument(content)
    except pypdfium2.PdfiumError as error:
        if "password" in str(error).lower() or "security" in str(error).lower():
            fix = "Open it with its password and save or print a copy with none, or use the paper's web page."
            raise refusal("The PDF is locked with a password.", fix, code="locked") from None
        raise refusal(
            "The PDF is damaged.", "Download it again, or use the paper's web page.", code="damaged"
        ) from None
    if len(document) > limits.PAPER_PAGES:
        document.close()
        raise limits.exceeded(f"the limit is {limits.PAPER_PAGES} pages for one paper")
    return closing(document)


def _cell(lines: Sequence[Phrase], width: int, indent: float, area: Area) -> PrintedCell:
    text = re.sub(r"(?<=[a-z])-\n(?=[a-z])", "", "\n".join(x.text for x in lines))
    box = area._replace(
        left=min(x.left for x in lines),
        top=lines[0].base - 0.9 * lines[0].size,
        right=max(x.right for x in lines),
        bottom=lines[-1].base + 0.28 * lines[-1].size,
    )
    is_overlaid = any(
        b.left < a.right - 0.45 * a.size
        for x in lines
        for a, b in zip(x.words, x.words[1:], strict=False)
        if min(a.size, b.size) > 0.87 * max(a.size, b.size)
    )
    doubt = next((x.doubt for x in lines if x.doubt), _OVERLAID * is_overlaid)
    return PrintedCell(tidy(text), 1, width, indent, box, doubt)


def _indents(rows: Sequence[columns.PhraseRow]) -> list[float]:
    """Return each row's indent, in steps of three points. Labels that are centred have none."""
    firsts = [row[min(row)][0] for row in rows]
    labels = [x for x, row in zip(firsts, rows, strict=True) if min(row)[0] == 0]
    lefts, middles = (
        Counter(round(getattr(x, side) / 3) for x in labels) for side in ("left", "middle")
    )
    edge = min((x.left for x in labels), default=0)
    return [
        round((x.left - edge) / 3) * (len(lefts) <= len(middles) and x in labels) - 0.5 * x.is_bold
        for x in firsts
    ]


def _grid(page_text: PageText, region: Region, area: Area) -> tuple[list[list[PrintedCell]], int]:
    """Return a region's rows of cells, and how many of them are headings."""
    lines = columns.with_cells_apart(region.lines)
    across = page_text.rules_between(region.top, region.bottom, region)
    top = columns.heading_lines(lines, across)
    if not (spans := columns.column_spans(lines[:top], lines[top:])):
        return [], 0
    head = heading_rows(lines[:top], spans, page_text.ink.rules)
    body = columns.body_rows(lines[top:], spans, across)
    is_hiding = any(
        region.left < x[0] < region.right and lines[0].base < x[3] < lines[-1].base + 1
        for x in page_text.ink.hidden
    )
    grid = []
    for row, indent in zip([*head, *body], [0.0] * len(head) + _indents(body), strict=True):
        cells, at = list[PrintedCell](), 0
        for first, last in (x for x in sorted(row)):
            if first >= at:
                cell = _cell(row[first, last], last - first + 1, indent * (not first), area)
                cells += [
                    *[PrintedCell()] * (first - at),
                    cell._replace(doubt=cell.doubt or _HIDDEN * is_hiding),
                ]
                at = last + 1
        grid.append(cells)
    return grid, len(head)


def _table(page_text: PageText, region: Region, page: int, turned: int) -> PrintedTable:
    table, ends = captioned(region.caption), [x for line in region.lines for x in line.phrases]
    table.notes = region.notes[:5_000]
    if not ends:
        has_image = any(
            box[1] < region.bottom + 60 and box[3] > region.top - 40 and box[2] - box[0] > 100
            for box in page_text.ink.images
        )
        table.problem = IS_PICTURE if has_image else _NOT_FOUND
        table.areas = [Area(page, 0, 0, page_text.ink.width, page_text.ink.height, turned)]
        return table
    words = [
        x
        for x in page_text.words
        if region.left <= x.middle <= region.right and region.top <= x.base <= region.bottom
    ]
    left, right = (
        min(x.left for x in (*ends, *words)) - 8,
        max(x.right for x in (*ends, *words)) + 8,
    )
    table.areas = [
        Area(
            page,
            max(left, 0),
            max(region.top, 0),
            min(right, page_text.ink.width),
            min(region.bottom, page_text.ink.height),
            turned,
        )
    ]
    rows, table.heading_rows = _grid(page_text, region, table.areas[0])
    return fill_grid(table, rows)


def _leaves(document: Any, at: int) -> dict[int, PageText]:
    with closing(document[at]) as page, closing(page.get_textpage()) as text:
        return {turned: PageText(ink) for turned, ink in ink_of(page, text).items()}


def _rows(region: Region) -> int:
    return sum(any(map(regions.is_number, line.phrases[1:])) for line in region.lines)


def _continues(table: PrintedTable, more: PrintedTable) -> bool:
    """Return whether `more` is the rest of a table, with the same columns."""
    is_same = more.label.casefold() in ("", table.label.casefold()) and bool(
        table.cells and more.cells
    )
    heads = [
        [re.sub(r"\W", "", x.text) for row in each.cells[: each.heading_rows] for x in row[1:]]
        for each in (table, more)
    ]
    return (
        is_same
        and len(table.cells[0]) == len(more.cells[0])
        and sorted("".join(heads[0])) == sorted("".join(heads[1]))
    )


def _joined(tables: Iterator[PrintedTable]) -> list[PrintedTable]:
    found: list[PrintedTable] = []
    for table in tables:
        last = next(
            (x for x in reversed(found) if table.label.casefold() in ("", x.label.casefold())), None
        )
        if last and _continues(last, table):
            last.cells += table.cells[table.heading_rows :]
            last.areas += table.areas
            last.notes = f"{last.notes} {table.notes}".strip()
        elif last and not last.cells:  # that was only a mention, or a list of the tables
            found[found.index(last)] = table
        elif table.cells or not last:
            table.label, table.caption = (
                (last.label, last.caption) if last else (table.label, table.caption)
            )
            found.append(table)
    return found


def _tables(document: Any, texts: Sequence[str]) -> Iterator[PrintedTable]:
    found, votes = [], 0
    for at, text in enumerate(texts):
        for turned, page_text in (_leaves(document, at) if _MENTION.search(text) else {}).items():
            for caption in page_text.captions():
                ways = regions.below(page_text, caption), regions.above(page_text, caption)
                votes += (_rows(ways[1]) > 1) - (_rows(ways[0]) > 1)
                # Only the tables are kept of a page, so that a long paper takes little memory.
                found.append(
                    (
                        [_table(page_text, x, at + 1, turned) for x in ways],
                        ways,
                        page_text.ink.height,
                    )
                )
    for tables, ways, height in found:
        is_above = _rows(ways[1]) > 1 and (
            votes > 0 or (not _rows(ways[0]) and not tables[0].problem == IS_PICTURE and votes == 0)
        )
        table, region = tables[is_above], ways[is_above]
        yield table
        page, turned = table.areas[0].page, table.areas[0].turned
        while (
            region.lines
            and region.bottom > 0.8 * height
            and page < len(texts)
            and tidy(region.lines[0].text)[:8] in texts[page]
        ):
            page_text = _leaves(document, page).get(turned)  # type: ignore[assignment]
            if not (
                page_text
                and (
                    more := regions.from_line(
                        page_text, region.lines[0].text, region.left - 30, region.right + 30
                    )
                )
            ):
                break
            region, page = more, page + 1
            yield _table(page_text, region, page, turned)


def _citation(document: Any, first_page: str) -> dict[str, object]:
    said = {key: tidy(document.get_metadata_value(key)) for key in ("Title", "Author", "Subject")}
    names = re.split(r";| and |,(?= ?\S+ \S)", said["Author"])
    doi = DOI.search(f"{said['Subject']} {first_page}")
    years = re.findall(
        r"(?is)(?:published|©|copyright)(?:(?!receiv|accept).){0,40}?\b((?:19|20)\d\d)\b",
        first_page,
    )
    is_title = len(said["Title"].split()) > 3 and not re.search(
        r"(?i)\.(docx?|indd|pdf)|\d\.\.\d", said["Title"]
    )
    return {
        # What a PDF calls its author is often whoever made the file, unless the page names them too.
        "authors": [
            name for x in names if " " in (name := x.strip(" ,")) and name.split()[-1] in first_page
        ],
        "year": "".join(
            (
                re.findall(r"\b((?:19|20)\d\d)\b(?![.\d/-]\d)", DOI.sub("", said["Subject"]))
                or years
            )[:1]
        ),
        "title": said["Title"] * is_title,
        "doi": doi[0] if doi else "",
    }


def _text_of(document: Any, at: int) -> str:
    with closing(document[at]) as page, closing(page.get_textpage()) as text:
        return text.get_text_range(errors="replace")[:50_000]


def read_pdf(content: bytes, marked: Sequence[Area] = ()) -> PrintedPaper:
    """Return a PDF's tables, and then those in the areas that the author `marked` out."""
    with _open(content) as document:
        texts = [_text_of(document, at) for at in range(len(document))]
        fullest = max(range(len(texts)), key=lambda at: len(texts[at]), default=0)
        tables = _joined(_tables(document, texts))
        if not any(x.cells for x in tables) and (
            not texts or sum(len(x.words) for x in _leaves(document, fullest).values()) < 8
        ):
            fix = "Look for the paper's web page or XML, or type the numbers."
            raise refusal(
                "The PDF is a scan: its pages are pictures, with no text that can be trusted.",
                fix,
                code="scanned",
            )
        for at, area in enumerate(marked, 1):
            table = _marked(document, area)
            table.caption = f"{table.label} {table.caption}".strip()
            table.label = f"Marked table M{at}"
            tables.append(table)
        return PrintedPaper(
            tables, _citation(document, texts[0]), tidy(" ".join(texts)), len(texts)
        )


def _marked(document: Any, area: Area) -> PrintedTable:
    """Return the table in an area of a page as it is shown, whichever way up its text is."""
    if not 1 <= area.page <= len(document):
        raise refusal(
            f"The paper has no page {area.page}.", f"It has {len(document)}, counted from 1."
        )
    with closing(document[area.page - 1]) as page:
        shown, (width, height) = page.get_rotation() // 90, page.get_size()
    found = [PrintedTable(problem="No text was found there. If it is a picture, type the numbers.")]
    for turned, page_text in _leaves(document, area.page - 1).items():
        box, side, other = (
            (area.left * width, area.top * height, area.right * width, area.bottom * height),
            height,
            width,
        )
        for _ in range((turned - shown) % 4):
            box, side, other = (side - box[3], box[0], side - box[1], box[2]), other, side
        if (region := regions.within(page_text, box)).lines:
            found.append(_table(page_text, region, area.page, turned))
    return max(found, key=lambda x: len(x.cells))


def picture(content: bytes, page: int, area: Area | None) -> bytes:
    """Return a PNG of an area, upright; or, with none, of the whole page as it is shown."""
    with _open(content) as document, closing(document[page - 1]) as page_text:
        turns = (area.turned - page_text.get_rotation() // 90) % 4 if area else 0
        width, height = page_text.get_size()[:: -1 if turns % 2 else 1]
        area = area or Area(page, 0, 0, width, height)
        scale = min(2.5, _LONGEST_SIDE / max(area.right - area.left, area.bottom - area.top, 1))
        crop = area.left, height - area.bottom, width - area.right, area.top
        image = page_text.render(
            scale, 90 * turns, [max(x, 0) for x in crop], draw_annots=False, may_draw_forms=False
        ).to_pil()
        image.save(file := io.BytesIO(), "PNG", compress_level=3)
        return file.getvalue()
