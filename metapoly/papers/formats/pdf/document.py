"""A whole PDF: its tables, and pictures of its pages. This runs in a process apart."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import pypdfium2

from metapoly.errors import refusal
from metapoly.inputs import limits
from metapoly.papers.formats.pdf import regions
from metapoly.papers.formats.pdf.citation import citation_of
from metapoly.papers.formats.pdf.grid import NOT_FOUND, table_in
from metapoly.papers.formats.pdf.ink import ink_of
from metapoly.papers.formats.pdf.page_text import PageText
from metapoly.papers.formats.pdf.regions import Region
from metapoly.papers.printed_table import IS_PICTURE, Area, PrintedPaper, PrintedTable, tidy

# Only a page with such a line is read closely. U+FFFE ends a line that has a hyphen.
_MENTION = re.compile(
    r"(?im)(?:^|\ufffe)\W{0,2}(?:supplementa\w+ |appendix |e)?"
    r"t ?a ?b(?: ?l ?e|la|ela|elle|leau|\.)\s*[A-Z]?[\dIVX]"
)
_LONGEST_SIDE = 1_800  # pixels of a picture


def _open(content: bytes) -> Any:
    try:
        document = pypdfium2.PdfDocument(content)
    except pypdfium2.PdfiumError as error:
        if "password" in str(error).lower() or "security" in str(error).lower():
            fix = (
                "Open it with its password and save a copy with none, or use the paper's web page."
            )
            raise refusal("The PDF is locked with a password.", fix, code="locked") from None
        fix = "Download it again, or use the paper's web page."
        raise refusal("The PDF is damaged.", fix, code="damaged") from None
    if len(document) > limits.PAPER_PAGES:
        document.close()
        raise limits.exceeded(f"the limit is {limits.PAPER_PAGES} pages for one paper")
    return closing(document)


def _plain_text(document: Any, at: int) -> str:
    with closing(document[at]) as page, closing(page.get_textpage()) as text:
        return text.get_text_range(errors="replace")[:50_000]


def _ways_up(document: Any, at: int) -> dict[int, PageText]:
    """Return what a page shows, by the quarter turns that make each part of it upright."""
    with closing(document[at]) as page, closing(page.get_textpage()) as text:
        return {turned: PageText(ink) for turned, ink in ink_of(page, text).items()}


def _heading_letters(table: PrintedTable) -> list[str]:
    """Return the same for headings that differ only in how they are wrapped and spanned."""
    texts = (cell.text for row in table.cells[: table.heading_rows] for cell in row[1:])
    return sorted(re.sub(r"\W", "", "".join(texts)))


def _continues(table: PrintedTable, more: PrintedTable) -> bool:
    """Return whether `more` is the rest of a table, with the same columns."""
    if not (table.cells and more.cells and len(table.cells[0]) == len(more.cells[0])):
        return False
    return _heading_letters(table) == _heading_letters(more)


def _joined(tables: Iterable[PrintedTable]) -> list[PrintedTable]:
    """Return the tables, with each part that goes on from an earlier page added to its start."""
    found: list[PrintedTable] = []
    for table in tables:
        namesakes = (
            x for x in reversed(found) if table.label.casefold() in ("", x.label.casefold())
        )
        if not (last := next(namesakes, None)):
            found.append(table)
        elif _continues(last, table):
            last.cells += table.cells[table.heading_rows :]
            last.areas += table.areas
            last.notes = f"{last.notes} {table.notes}".strip()
        elif not last.cells:  # that was only a mention, or a list of the tables
            found[found.index(last)] = table
        elif table.cells:
            table.label, table.caption = last.label, last.caption
            found.append(table)
    return found


class _Found(NamedTuple):
    """What lies on one side of a caption. Nothing else of its page is kept, to save memory."""

    table: PrintedTable
    region: Region
    page_height: float

    @property
    def has_rows(self) -> bool:
        return self.region.rows_of_numbers > 1


def _beside_captions(document: Any, texts: Sequence[str]) -> Iterator[tuple[_Found, _Found]]:
    """Yield what is under each caption, and what is over it."""
    for at in (at for at, text in enumerate(texts) if _MENTION.search(text)):
        for turned, page in _ways_up(document, at).items():
            for caption in page.captions:
                sides = regions.below(page, caption), regions.above(page, caption)
                under, over = (
                    _Found(table_in(page, x, at + 1, turned), x, page.ink.height) for x in sides
                )
                yield under, over


def _later_parts(document: Any, texts: Sequence[str], start: _Found) -> Iterator[PrintedTable]:
    """Yield the parts of a table on the next pages that repeat its headings, with no caption."""
    region, area = start.region, start.table.areas[0]
    for at in range(area.page, len(texts)):
        reaches_foot = region.lines and region.bottom > 0.8 * start.page_height
        if not (reaches_foot and tidy(region.lines[0].text)[:8] in texts[at]):
            return
        page = _ways_up(document, at).get(area.turned)
        if not (page and (more := regions.continuation(page, region))):
            return
        region = more
        yield table_in(page, region, at + 1, area.turned)


def _tables(document: Any, texts: Sequence[str]) -> Iterator[PrintedTable]:
    """Yield each caption's table. A paper puts its captions all above or all below."""
    found = [*_beside_captions(document, texts)]
    votes = sum(over.has_rows - under.has_rows for under, over in found)
    for under, over in found:
        is_nothing_under = not under.region.rows_of_numbers and under.table.problem != IS_PICTURE
        is_over = over.has_rows and (votes > 0 or (votes == 0 and is_nothing_under))
        chosen = over if is_over else under
        yield chosen.table
        yield from _later_parts(document, texts, chosen)


def _with_gaps_shown(tables: list[PrintedTable]) -> list[PrintedTable]:
    """Return the tables, with one that says so for each number that they skip."""
    numbers = {
        int(x[1]): at
        for at, table in enumerate(tables)
        if (x := re.fullmatch(r"(?i)table ?(\d{1,2})", table.label))
    }
    for number in reversed(range(1, min(max(numbers, default=0), 2 * len(numbers) + 2))):
        if number not in numbers:
            at = min(place for later, place in numbers.items() if later > number)
            tables.insert(at, PrintedTable(f"Table {number}", problem=NOT_FOUND))
    return tables


def _marked(document: Any, area: Area, number: int) -> PrintedTable:
    """Return the table in shares of a page as it is shown, whichever way up its text is."""
    if not 1 <= area.page <= len(document):
        fix = f"It has {len(document)}, counted from 1."
        raise refusal(f"The paper has no page {area.page}.", fix)
    with closing(document[area.page - 1]) as shown:
        rotation = shown.get_rotation() // 90
    found = [PrintedTable(problem="No table was found there. If it is a picture, type it.")]
    for turned, page in _ways_up(document, area.page - 1).items():
        left, top, right, bottom = area[1:5]
        for _ in range((turned - rotation) % 4):
            left, top, right, bottom = 1 - bottom, left, 1 - top, right
        width, height = page.ink.width, page.ink.height
        region = regions.within(page, (left * width, top * height, right * width, bottom * height))
        found += [table_in(page, region, area.page, turned)] if region.lines else []
    table = max(found, key=lambda each: len(each.cells))
    table.caption, table.label = f"{table.label} {table.caption}".strip(), f"Marked table M{number}"
    return table


def _is_scan(document: Any, texts: Sequence[str]) -> bool:
    """Return whether even the fullest page shows hardly a word. Text from OCR is not drawn."""
    fullest = max(range(len(texts)), key=lambda at: len(texts[at]))
    return sum(len(page.words) for page in _ways_up(document, fullest).values()) < 8


def read_pdf(content: bytes, marked: Sequence[Area] = ()) -> PrintedPaper:
    """Return a PDF's tables, and then those in the areas that the author `marked` out."""
    with _open(content) as document:
        texts = [_plain_text(document, at) for at in range(len(document))]
        tables = _joined(_tables(document, texts))
        if not any(table.cells for table in tables) and _is_scan(document, texts):
            message = "The PDF is a scan: its pages are pictures, with no text that can be trusted."
            fix = "Look for the paper's web page or XML, or type the numbers."
            raise refusal(message, fix, code="scanned")
        tables = _with_gaps_shown(tables)
        tables += [_marked(document, area, number) for number, area in enumerate(marked, 1)]
        said = {x: tidy(document.get_metadata_value(x)) for x in ("Title", "Author", "Subject")}
        return PrintedPaper(
            tables, citation_of(said, content, texts[0]), tidy(" ".join(texts)), len(texts)
        )


def picture(content: bytes, number: int, area: Area | None) -> bytes:
    """Return a PNG of an area, upright; or, with none, of the whole page as it is shown."""
    with _open(content) as document, closing(document[number - 1]) as page:
        turns = (area.turned - page.get_rotation() // 90) % 4 if area else 0
        width, height = page.get_size()[:: -1 if turns % 2 else 1]
        area = area or Area(number, 0, 0, width, height)
        scale = min(2.5, _LONGEST_SIDE / max(area.right - area.left, area.bottom - area.top, 1))
        crop = [max(x, 0) for x in (area.left, height - area.bottom, width - area.right, area.top)]
        image = page.render(scale, 90 * turns, crop, draw_annots=False, may_draw_forms=False)
        image.to_pil().save(file := io.BytesIO(), "PNG", compress_level=3)
        return file.getvalue()
