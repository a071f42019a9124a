"""Papers as Word documents. Hidden text and deleted changes are left out, and no link is opened."""

import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence

from metapoly.errors import refusal
from metapoly.inputs import limits
from metapoly.papers.formats.markup import (
    Element,
    check_cell_count,
    name_of,
    parse_xml,
    whole_number,
    within,
)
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

# What the font Symbol draws, by the last byte of its code.
_SYMBOLS = {0xB1: "±", 0x2D: "−", 0xA3: "≤", 0xB3: "≥", 0xB4: "×", 0xD7: "·", 0x63: "χ", 0x62: "β"}
_SPECIAL = {"tab": " ", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}
_UNSEEN = {"del", "moveFrom", "Fallback", "pPr", "txbxContent"}
_CAPTION_LINES = 3  # a label, a title and a subtitle may each be a paragraph


def _setting(element: Element, path: str, attribute: str = "val") -> str | None:
    """Return a property such as 'rPr/vanish': None if it is absent, and '' if it has no value."""
    found = element.find("/".join(f"{{*}}{step}" for step in path.split("/")))
    values = () if found is None else found.items()
    value = next((x for name, x in values if name.rpartition("}")[2] == attribute), "")
    return None if found is None else value


def _is_on(element: Element, path: str) -> bool:
    return _setting(element, path) not in (None, "0", "false", "off")


def _number(element: Element, path: str, attribute: str = "val") -> int:
    return whole_number(_setting(element, path, attribute), 0)


def _symbol(code: int) -> str:
    return _SYMBOLS.get(code % 256) or chr(code % 256 if 32 <= code % 256 < 64 else 0xFFFD)


def _text(element: Element) -> str:
    """Return what a reader sees of an element, with a line for each paragraph."""
    name = name_of(element)
    if name in _UNSEEN or (name == "r" and _is_on(element, "rPr/vanish")):
        return ""
    if name == "t":
        return "".join(
            _symbol(ord(x)) if "\uf000" <= x <= "\uf0ff" else x for x in element.text or ""
        )
    if name == "sym":
        code = next((x for key, x in element.items() if key.endswith("char")), "")
        return _symbol(int(code, 16)) if code and not code.strip("0123456789abcdefABCDEF") else ""
    text = _SPECIAL.get(name, "") + "".join(map(_text, element))
    if name == "r" and _setting(element, "rPr/vertAlign") == "superscript":
        return raised(text)
    return f"{text}\n" if name == "p" else text


def _children(element: Element, *names: str) -> Iterator[Element]:
    """Yield those with these names, looking inside content controls and tracked insertions."""
    for child in element:
        if name_of(child) in names:
            yield child
        elif name_of(child) in ("sdt", "sdtContent", "customXml", "ins", "body"):
            yield from _children(child, *names)


def _cell(element: Element) -> PrintedCell:
    indent = sum(_number(element, "p/pPr/ind", side) for side in ("left", "start", "firstLine"))
    runs = [run for run in within(element, "r") if _text(run).strip()]
    is_bold = bool(runs) and all(_is_on(run, "rPr/b") for run in runs)
    across = max(_number(element, "tcPr/gridSpan"), 1)
    return cell_of(_text(element), 1, across, indent / 20 - 0.5 * is_bold)


def _rows(table: Element) -> list[list[PrintedCell]]:
    """Return the rows as HTML lists them, where a cell that spans rows is only in the first."""
    rows: list[list[PrintedCell]] = []
    above: dict[int, tuple[list[PrintedCell], int]] = {}  # by column: a cell's row, and its place
    for element in _children(table, "tr"):
        if _setting(element, "trPr/del") is not None:
            continue
        column = min(_number(element, "trPr/gridBefore"), 200)
        rows.append([PrintedCell()] * column)
        for each in _children(element, "tc"):
            cell = _cell(each)
            if _setting(each, "tcPr/vMerge") in ("", "continue") and column in above:
                row, at = above[column]
                row[at] = row[at]._replace(rows=row[at].rows + 1)
            else:
                above[column] = rows[-1], len(rows[-1])
                rows[-1].append(cell)
            column += cell.columns
    return rows


def _paragraphs(blocks: Sequence[Element]) -> Iterator[str]:
    """Yield the text of the paragraphs with which `blocks` start, skipping empty ones."""
    for block in blocks:
        if name_of(block) != "p":
            return
        yield from filter(None, [tidy(_text(block))])


def _captioned(before: Sequence[str], after: Sequence[str], are_below: bool) -> PrintedTable:
    """Return an empty table with its caption and notes. `before` runs upward from the table."""
    above = next((at for at, text in enumerate(before) if CAPTION.match(text)), None)
    if are_below and after and CAPTION.match(after[0]):
        table, after = captioned(after[0]), after[1:]
    else:
        table = captioned("" if above is None else " ".join(before[above::-1]))
    for text in after:
        if CAPTION.match(text) or len(text) > 600:
            break
        table.notes = f"{table.notes} {text}".strip()
    return table


def _tables(blocks: Sequence[Element]) -> Iterator[PrintedTable]:
    are_below = None  # whether captions stand under their tables, as the first table shows
    for at, block in enumerate(blocks):
        is_table = name_of(block) == "tbl"
        if not (is_table or [*within(block, "drawing", "pict", "object")]):
            continue
        before = [*_paragraphs(blocks[max(at - 8, 0) : at][::-1])][:_CAPTION_LINES]
        after = [*_paragraphs(blocks[at + 1 : at + 7])]
        if is_table:
            are_below = not any(map(CAPTION.match, before)) if are_below is None else are_below
            table = _captioned(before, after, are_below)
            table.heading_rows = sum(_is_on(x, "trPr/tblHeader") for x in _children(block, "tr"))
            yield fill_grid(table, _rows(block))
        elif before and CAPTION.match(before[0]) and len(before[0]) < 300 and not are_below:
            table = captioned(before[0])
            table.problem = IS_PICTURE
            yield table


def _document(content: bytes) -> Element:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "word/document.xml" not in archive.namelist():
                fix = "Give a paper as PDF, XML, HTML or .docx. A spreadsheet is opened as a sheet."
                raise refusal("This is an archive or an office file, but no Word document.", fix)
            with archive.open("word/document.xml") as file:
                text = file.read(limits.PAPER_BYTES + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeError):
        fix = "Download it again, or save a new copy from Word."
        raise refusal("The Word document is damaged.", fix, code="damaged") from None
    if len(text) > limits.PAPER_BYTES:
        raise limits.exceeded(f"the limit is {limits.PAPER_BYTES // 10**6} MB of text, unpacked")
    return parse_xml(text)


def read_word(content: bytes) -> PrintedPaper:
    """Return the tables of a .docx file. Of its citation, only a DOI at its top can be trusted."""
    root = _document(content)
    check_cell_count(root, "tc")
    blocks = [*_children(root, "p", "tbl")]
    text = tidy(" ".join(_text(block) for block in blocks if name_of(block) == "p"))
    return PrintedPaper([*_tables(blocks)], {"doi": "".join(DOI.findall(text[:1_500])[:1])}, text)
