"""What a PDF says of itself, as far as its first page bears that out."""

import html
import re
from collections.abc import Mapping
from itertools import islice

from metapoly.papers.printed_table import DOI, tidy

_YEAR = r"\b((?:19|20)\d\d)\b"
_PUBLISHED = re.compile(rf"(?is)(?:published|©|copyright)(?:(?!receiv|accept).){{0,40}}?{_YEAR}")
_FILE_NAME = re.compile(r"(?i)\.(docx?|indd|pdf)|\d\.\.\d")
_CREATORS = re.compile(rb"(?s)<dc:creator>((?:(?!</?dc:creator>).){0,20000}+)</dc:creator>")


def _borne_out(text: str, first_page: str) -> list[str]:
    """Return a list's names if the page has most of them, and else those that lead and it has."""
    parts = (part.strip(" ,") for part in re.split(r";| and |,(?= ?\S+ \S)", tidy(text)))
    names = [name for name in parts if " " in name]
    is_named = [name.split()[-1] in first_page for name in names]
    return names if sum(is_named) > len(names) / 2 else names[: [*is_named, False].index(False)]


def _authors(said: str, content: bytes, first_page: str) -> list[str]:
    """Return the longest list of authors in the PDF's metadata that its first page bears out.

    A PDF's author is often whoever made the file, or drew one of its figures.
    """
    blocks = (x[1].decode(errors="replace") for x in islice(_CREATORS.finditer(content), 50))
    lists = [said, *(html.unescape(re.sub(r"<[^<>]*>", ";", block)) for block in blocks)]
    return max((_borne_out(text, first_page) for text in lists), key=len)


def citation_of(said: Mapping[str, str], content: bytes, first_page: str) -> dict[str, object]:
    """Return the fields of a citation, given the PDF's 'Title', 'Author' and 'Subject'."""
    years = re.findall(rf"{_YEAR}(?![.\d/-]\d)", DOI.sub("", said["Subject"]))
    is_title = len(said["Title"].split()) > 3 and not _FILE_NAME.search(said["Title"])
    return {
        "authors": _authors(said["Author"], content, first_page),
        "year": "".join((years or _PUBLISHED.findall(first_page))[:1]),
        "title": said["Title"] if is_title else "",
        "doi": "".join(DOI.findall(f"{said['Subject']} {first_page}")[:1]),
    }
