"""The parts that a report is made of. HTML and Word are two ways of writing them down."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from metapoly.report.layout import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Heading(NamedTuple):
    text: str
    level: int = 1


class Paragraph(NamedTuple):
    text: str
    style: Literal["plain", "headline", "quotable", "aside"] = "plain"


class Items(NamedTuple):
    texts: Sequence[str]
    style: Literal["notes", "warnings", "references", "plain"] = "notes"


class Picture(NamedTuple):
    """A long plot comes in several `figures`, which each fit a page."""

    name: str
    caption: str
    figures: Sequence["Figure"]


class Card(NamedTuple):
    """One study: its result and notes, beside its numbers as they were entered."""

    title: str
    lines: Sequence[str]
    notes: Sequence[str]
    table: Table | None
    rest: str


class Contents(NamedTuple):
    """Stands for a list of the headings."""


Block = Heading | Paragraph | Items | Table | Picture | Card | Contents


class Document(NamedTuple):
    title: str
    blocks: Sequence[Block]

    @property
    def headings(self) -> list[tuple[int, Heading]]:
        """Those of the first level, each with its position."""
        found = ((at, x) for at, x in enumerate(self.blocks) if isinstance(x, Heading))
        return [(at, heading) for at, heading in found if heading.level == 1]
