"""What a PDF says of itself, as far as its first page bears that out."""

import re
from collections.abc import Mapping

from metapoly.papers.printed_table import DOI

_YEAR = r"\b((?:19|20)\d\d)\b"
_PUBLISHED = re.compile(rf"(?is)(?:published|©|copyright)(?:(?!receiv|accept).){{0,40}}?{_YEAR}")
_FILE_NAME = re.compile(r"(?i)\.(docx?|indd|pdf)|\d\.\.\d")


def citation_of(said: Mapping[str, str], first_page: str) -> dict[str, object]:
    """Return the fields of a citation, given the PDF's 'Title', 'Author' and 'Subject'."""
    names = (name.strip(" ,") for name in re.split(r";| and |,(?= ?\S+ \S)", said["Author"]))
    years = re.findall(rf"{_YEAR}(?![.\d/-]\d)", DOI.sub("", said["Subject"]))
    is_title = len(said["Title"].split()) > 3 and not _FILE_NAME.search(said["Title"])
    return {
        # A PDF's author is often whoever made the file, unless the page names them too.
        "authors": [name for name in names if " " in name and name.split()[-1] in first_page],
        "year": "".join((years or _PUBLISHED.findall(first_page))[:1]),
        "title": said["Title"] if is_title else "",
        "doi": "".join(DOI.findall(f"{said['Subject']} {first_page}")[:1]),
    }
