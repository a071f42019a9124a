"""Where a study's numbers come from: the paper's citation, and the cells that were picked."""

import hashlib
from typing import Annotated, Any, ClassVar, Literal

from pydantic import PlainValidator

from metapoly.inputs.model import Model, typed
from metapoly.inputs.values import Choice, Names, Text

PickedStatus = Literal["confirmed", "unchecked", "conflict"]
# A table's checks say nothing of these keys, so changing one leaves the checks standing.
_NOT_CHECKED = {"labels", "rows", "columns", "risk", "population", "adjusted_for", "kind"}


class Citation(Model):
    """A paper's reference, in fields. Any of them may be left out."""

    synonyms: ClassVar = {"author": "authors", "number": "issue", "page": "pages"}
    has_categories: ClassVar = False

    authors: Names = ()
    """Their names, in order."""
    year: Text | None = None
    """The year of publication."""
    title: Text | None = None
    """The paper's title."""
    journal: Text | None = None
    """The journal's name."""
    volume: Text | None = None
    """The journal's volume."""
    issue: Text | None = None
    """The issue within that volume."""
    pages: Text | None = None
    """The pages, or the article's number."""
    doi: Text | None = None
    """The DOI, such as 10.1000/xyz123."""
    url: Text | None = None
    """An address, for a paper with no DOI."""

    def __str__(self) -> str:
        lead = "; ".join(self.authors[:6]) + "; et al." * bool(self.authors[6:])
        lead, title = (lead, self.title) if lead else (self.title or "", None)
        lead += f" ({self.year})" * bool(self.year)
        volume = (self.volume or "") + f"({self.issue})" * bool(self.issue)
        where = ", ".join(filter(None, [self.journal, volume, self.pages]))
        parts = (part.strip() for part in (lead, title, where) if part)
        sentences = [part if part[-1] in ".?!" else f"{part}." for part in parts]
        return " ".join(filter(None, [*sentences, self.doi and f"doi:{self.doi}", self.url]))


def doi_key(doi: str) -> str:
    """Return the same for a DOI in any case, and with or without its web address."""
    return doi.casefold().rpartition("doi.org/")[2]


def _citation(value: Any) -> Citation | str:
    if isinstance(value, (str, int, float)):
        return " ".join(str(value).split())
    return Citation.model_validate(value)


# Left to itself, Pydantic would report a fault in the fields once for each of the two forms.
TextOrCitation = Annotated[
    Citation | str, PlainValidator(_citation, json_schema_input_type=Citation | str)
]


class Picked(Model):
    """The place in a paper from which a result was picked. It changes no number."""

    literal_keys: ClassVar = frozenset({"file", "table", "row"})

    file: Text | None = None
    """The name of the paper's file, which is never read again."""
    sha256: Text | None = None
    """The start of that file's SHA-256, by which further results find their study."""
    table: Text | None = None
    """The table's label."""
    page: Text | None = None
    """The page of the PDF, counted from 1."""
    row: Text | None = None
    """What the table calls the row."""
    cells: Text | None = None
    """The rows and columns of its numbers, counted from 1 with the headings."""
    status: Choice[PickedStatus] = "unchecked"
    """What the table's own sums and tests said of the reading."""
    checks: Names = ()
    """What each of them found."""
    notes: Names = ()
    """What the author corrected or filled in, and any doubt."""
    fingerprint: Text | None = None
    """A digest of the numbers as they were picked, which shows if they have been changed."""

    @property
    def where(self) -> str:
        """The table, page and row, in words."""
        row = self.row and f"row '{self.row}'"
        parts = [self.table, self.page and f"page {self.page}", row]
        return ", ".join(filter(None, parts)) or self.file or "a paper"


def fingerprint(summary: Model | None) -> str:
    """Return a short digest of a summary's numbers, however they were typed."""
    given = typed(summary) if summary else {}
    numbers = sorted((key, value) for key, value in given.items() if key not in _NOT_CHECKED)
    return "x" + hashlib.sha256(repr(numbers).encode()).hexdigest()[:8]
