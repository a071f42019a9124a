"""From a file's bytes to its printed tables. What is in a file, not its name, says what it is."""

import email
import re
from collections.abc import Sequence
from dataclasses import replace

from metapoly.errors import InputError, Place, refusal
from metapoly.inputs import limits
from metapoly.inputs.text import decode
from metapoly.papers.formats.markup import read_html, read_xml
from metapoly.papers.formats.pdf.process import in_pdf_process
from metapoly.papers.formats.text import read_text
from metapoly.papers.formats.word import read_word
from metapoly.papers.printed_table import Area, PrintedPaper

SUFFIXES = (".pdf", ".xml", ".nxml", ".html", ".htm", ".xhtml", ".mhtml", ".mht", ".docx", ".doc")
_SAVE_AS_DOCX = "Open it in Word, and save it as .docx with no password."
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": ("This is an old or a locked Word file.", _SAVE_AS_DOCX),
    rb"\{\\rtf": ("This is a file in Rich Text Format.", _SAVE_AS_DOCX),
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\x00|MM\x00\*|RIFF": (
        "This is a picture, so its numbers cannot be read.",
        "Use the paper's PDF, web page or XML, or type the numbers.",
    ),
}
_IS_HTML = re.compile(
    r"(?is)\s*(<\?xml.*?>\s*|<!--.*?-->\s*){0,9}"
    r"<(!doctype +html|html|head|meta|body|div|table|span|p|b|style|google-sheets\S*)[\s>]"
)
_LONGEST_PASTE = 500_000  # characters


def is_pdf(content: bytes) -> bool:
    """Return whether a file is a PDF."""
    return b"%PDF-" in content[:1024]


def _page_in_archive(content: bytes) -> bytes:
    """Return the HTML of a page that a browser saved as a single file."""
    parts = email.message_from_bytes(content).walk()
    found = next(
        (x.get_payload(decode=True) for x in parts if x.get_content_subtype() == "html"), b""
    )
    return found if isinstance(found, bytes) else b""


def _read(name: str, content: bytes, marked: Sequence[Area]) -> PrintedPaper:
    if is_pdf(content):
        return in_pdf_process("read_pdf", content, marked)
    if marked:
        raise refusal("Only in a PDF can a table be marked out.", "Copy the table, and paste it.")
    if content.startswith(b"PK"):
        return read_word(content)
    for start, (message, fix) in _REFUSED.items():
        if re.match(start, content):
            raise refusal(message, fix)
    if re.match(rb"(?i)(From|MIME-Version):", content) and b"multipart/related" in content[:4096]:
        content = _page_in_archive(content)
    try:
        text = decode(content, name, stray_controls=True)[0]
    except InputError:
        text = content.decode(errors="replace")  # a stray byte does no harm to the numbers
        if text.count("\ufffd") + text.count("\0") > len(text) / 50:
            fix = "Give a paper as PDF, XML, HTML or .docx. If it is one, download it again."
            raise refusal("This file is damaged, or is no paper.", fix, code="damaged") from None
    if _IS_HTML.match(text[:20_000]) or name.lower().endswith((".html", ".htm")):
        return read_html(text)
    if re.match(r"\s*<[?!a-zA-Z]", text[:1_000]):
        return read_xml(content)
    if name.lower().endswith(SUFFIXES) or not text.strip():
        what = "damaged" if text.strip() else "empty"
        raise refusal(f"The file is {what}.", "Download or copy it again.", code=what)
    if len(text) > _LONGEST_PASTE:
        raise limits.exceeded(f"the limit is {_LONGEST_PASTE:,} characters for a table as text")
    return read_text(text)


def open_paper(name: str, content: bytes, marked: Sequence[Area] = ()) -> PrintedPaper:
    """Return a paper's tables and citation. In a PDF, the author may have `marked` more tables."""
    try:
        if len(content) > limits.PAPER_BYTES:
            raise limits.too_many_bytes(Place(name), limits.PAPER_BYTES)
        paper = _read(name, content, marked)
        if len(paper.tables) > limits.PAPER_TABLES:
            raise limits.exceeded(f"the limit is {limits.PAPER_TABLES} tables in a paper")
        if sum(len(row) for table in paper.tables for row in table.cells) > limits.PAPER_CELLS:
            raise limits.too_many_cells()
    except InputError as error:
        raise InputError(replace(x, place=Place(name)) for x in error.problems) from None
    paper.citation = {key: value for key, value in paper.citation.items() if value}
    return paper


def picture_of(content: bytes, page: int, area: Area | None = None) -> bytes:
    """Return a PNG of an area of a PDF, or of a whole page."""
    return in_pdf_process("picture", content, page, area)
