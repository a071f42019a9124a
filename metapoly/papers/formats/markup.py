"""Papers as XML (JATS, or with CALS tables) and as saved web pages. Nothing they name is loaded."""

import html
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from lxml import etree

from metapoly.errors import refusal
from metapoly.inputs import limits
from metapoly.papers.printed_table import (
    CAPTION,
    DOI,
    IS_PICTURE,
    PrintedCell,
    PrintedPaper,
    PrintedTable,
    captioned,
    cell_of,
    fill_grid,
    raised,
    tidy,
)

Element = Any  # lxml has no type annotations
_BLOCKS = {"br", "break", "p", "div", "li", "list-item", "title", "tr", "fn", "label", "dd"}
_UNSEEN = {"script", "style", "template", "noscript", "tex-math", "annotation", "button", "head"}
_HIDDEN = re.compile(
    r"display\s*:\s*none|visibility\s*:\s*hidden|(font-size|opacity)\s*:\s*0(px|pt)?\s*(;|$)"
)
_INDENTED = re.compile(r"(?:padding-left|margin-left|text-indent)\s*:\s*(\d+\.?\d*)")


def parse_xml(content: bytes) -> Element:
    """Return the root of an XML file, without its entities expanded or its DTD loaded."""
    parser = etree.XMLParser(resolve_entities=False, no_network=True, load_dtd=False)
    try:
        return etree.fromstring(content.lstrip(), parser)
    except etree.XMLSyntaxError as error:
        message = f"The file is damaged: its XML breaks off or goes wrong at line {error.lineno}."
        raise refusal(
            message, "Download it again, or use the paper's PDF.", code="damaged"
        ) from None


def name_of(element: Element) -> str:
    """Return an element's name without its namespace; or '' for a comment or an entity."""
    return re.split("[}:]", element.tag)[-1] if isinstance(element.tag, str) else ""


def within(element: Element, *names: str) -> Iterator[Element]:
    """Yield the elements with these names, at any depth and in any namespace."""
    return element.iter(*(f"{{*}}{name}" for name in names))


def check_cell_count(root: Element, *names: str) -> None:
    """Refuse a paper with too many cells, which have these names, before any is read."""
    if next(islice(within(root, *names), limits.PAPER_CELLS, None), None) is not None:
        raise limits.too_many_cells()


def _is_hidden(element: Element) -> bool:
    if name_of(element) in _UNSEEN or element.get("hidden") is not None:
        return True
    classes = element.get("class", "").split()
    return bool(
        _HIDDEN.search(element.get("style", "").lower())
        or {"sr-only", "visually-hidden"} & {*classes}
    )


def _text(element: Element | None) -> str:
    """Return what a reader sees of an element, with a line for each block in it."""
    if element is None:
        return ""
    if element.tag is etree.Entity:
        return html.unescape(element.text)
    if not (name := name_of(element)) or _is_hidden(element):
        return ""
    parts = [(element.text or "").replace("\n", " ")]
    for child in element:
        parts += [_text(child), (child.tail or "").replace("\n", " ")]
    text = "".join(parts)
    is_mark = name == "xref" and element.get("ref-type") in ("table-fn", "fn") and len(text) < 5
    return raised(text) if name == "sup" or is_mark else f"\n{text}\n" if name in _BLOCKS else text


def whole_number(text: str | None, default: int = 1) -> int:
    """Return the small whole number in an attribute, or `default` if it has none."""
    return int(text) if text and text.isascii() and text.isdigit() and len(text) < 6 else default


def _cell(element: Element, columns: list[str]) -> PrintedCell:
    """`columns` are the names by which a CALS table says what a cell spans."""
    ends = [columns.index(x) for key in ("namest", "nameend") if (x := element.get(key)) in columns]
    across = abs(ends[-1] - ends[0]) + 1 if ends else whole_number(element.get("colspan"))
    down = whole_number(element.get("rowspan")) + whole_number(element.get("morerows"), 0)
    styles = " ".join(x.get("style", "") for x in element.iter(etree.Element))
    indent = sum(map(float, _INDENTED.findall(styles)))
    text = _text(element)
    # Rows under a bold label are often not indented, and the next bold label ends them.
    is_bold = "" != tidy(text) == tidy(" ".join(map(_text, within(element, "bold", "b", "strong"))))
    return cell_of(text, max(down, 1), max(across, 1), indent - 0.5 * is_bold)


def _own_rows(table: Element) -> Iterator[Element]:
    """Yield the rows that are shown, but not those of a table inside a cell."""
    for child in table.iterchildren(etree.Element):
        if not _is_hidden(child) and name_of(child) != "tfoot":
            yield from [child] if name_of(child) in ("tr", "row") else _own_rows(child)


def _filled(table: PrintedTable, element: Element) -> PrintedTable:
    rows, columns = (
        [*_own_rows(element)],
        [x.get("colname", "") for x in within(element, "colspec")],
    )
    table.notes = tidy(" ".join([*map(_text, within(element, "tfoot")), table.notes]))[:5_000]
    table.heading_rows = sum(name_of(row.getparent()) == "thead" for row in rows)
    cells = (
        [
            _cell(x, columns)
            for x in row
            if name_of(x) in ("td", "th", "entry") and not _is_hidden(x)
        ]
        for row in rows
    )
    return fill_grid(table, cells)


def _child(element: Element, name: str) -> Element | None:
    return element.find(f"{{*}}{name}")


def _xml_tables(root: Element) -> Iterator[PrintedTable]:
    wraps = [*within(root, "table-wrap")] or [*within(root, "table")]
    for wrap in wraps:
        about = _text(_child(wrap, "caption")), _text(_child(wrap, "label"))
        notes = " ".join(map(_text, within(wrap, "table-wrap-foot", "legend", "table-footnote")))
        grids = [*within(wrap, "table")]
        for grid in grids or [None]:
            table = captioned(*about)
            table.notes, table.problem = notes, None if grids else IS_PICTURE
            yield table if grid is None else _filled(table, grid)


def _xml_citation(root: Element) -> dict[str, object]:
    if (front := next(within(root, "article-meta"), None)) is None:
        return {}

    def first(name: str, inside: Element = front) -> str:
        return tidy(_text(next(within(inside, name), None)))

    people = (x for x in within(front, "contrib") if x.get("contrib-type", "author") == "author")
    names = (
        f"{first('surname', x)}, {first('given-names', x)}".strip(", ") or first("collab", x)
        for x in people
    )
    ids = (_text(x) for x in within(front, "article-id") if x.get("pub-id-type") == "doi")
    return {
        "authors": [*filter(None, names)],
        "year": next((first("year", x) for x in within(front, "pub-date")), ""),
        "title": first("article-title"),
        "journal": first("journal-title", root),
        "doi": tidy(next(ids, "")),
    }


def read_xml(content: bytes) -> PrintedPaper:
    """Return the tables and the citation of a paper's XML."""
    root = parse_xml(content)
    check_cell_count(root, "td", "th", "entry", "table")
    text = " ".join(_text(x) for x in within(root, "abstract", "body"))
    return PrintedPaper([*_xml_tables(root)], _xml_citation(root), tidy(text))


def _surroundings(table: Element) -> tuple[str, str]:
    """Return the caption and the notes, which a web page puts before and after the table."""
    caption, node, notes = tidy(_text(_child(table, "caption"))), table, ""
    for _ in range(4):
        before = [
            tidy(_text(x))
            for x, _ in zip(node.itersiblings(preceding=True), range(3), strict=False)
            if not [*within(x, "table")]
        ]
        for after, _ in zip(node.itersiblings(etree.Element), range(3), strict=False):
            text = tidy(_text(after))
            if [*within(after, "table", "h2", "h3")] or CAPTION.match(text):
                break
            is_long = len(text) > 600 and not re.search("foot|note|legend", after.get("class", ""))
            notes += "" if is_long else f" {text}"
        starts = [at for at, text in enumerate(before) if CAPTION.match(text) and len(text) < 800]
        if starts and not CAPTION.match(caption):
            caption = " ".join([*reversed(before[: starts[0] + 1]), caption])
        node = node.getparent()
        if CAPTION.match(caption) or node is None or len([*within(node, "table")]) > 1:
            break
    return caption, notes


def _html_tables(root: Element) -> Iterator[PrintedTable]:
    for element in within(root, "table", "figure"):
        if name_of(element) == "figure":
            caption = tidy(_text(next(within(element, "figcaption"), None)))
            if CAPTION.match(caption) and not [*within(element, "table")]:
                table = captioned(caption)
                table.problem = IS_PICTURE if [*within(element, "img")] else _NOT_SAVED
                yield table
        elif not ([*within(element, "table")][1:] or _is_hidden(element)):
            caption, notes = _surroundings(element)
            table = captioned(caption)
            table.notes = notes
            yield _filled(table, element)


_NOT_SAVED = (
    "The saved page has only a link to this table. Open the table on the journal's site, and save "
    "or copy it from there."
)


def read_html(text: str) -> PrintedPaper:
    """Return the tables and the citation of a saved web page, or of HTML from the clipboard."""
    parser = etree.HTMLParser(no_network=True, encoding="utf-8")
    if (root := etree.fromstring(text.encode(errors="replace"), parser)) is None:
        return PrintedPaper([])
    check_cell_count(root, "td", "th", "table")
    said: dict[str, list[str]] = {}
    for meta in within(root, "meta"):
        said.setdefault(meta.get("name", "").lower(), []).append(tidy(meta.get("content", "")))

    def first(*names: str) -> str:
        return next((said[name][0] for name in names if name in said), "")

    citation: dict[str, object] = {
        "authors": said.get("citation_author") or said.get("dc.creator", []),
        "year": "".join(
            re.findall(r"\d{4}", first("citation_publication_date", "citation_date", "dc.date"))[:1]
        ),
        "title": first("citation_title", "dc.title"),
        "journal": first("citation_journal_title"),
        "doi": "".join(DOI.findall(first("citation_doi", "dc.identifier"))[:1]),
    }
    tables = [*_html_tables(root)]
    # A page may hold each table twice, once for a larger view.
    distinct = {repr(table.cells or table.label): table for table in reversed(tables)}
    return PrintedPaper([*reversed(distinct.values())], citation, tidy(_text(root)))
