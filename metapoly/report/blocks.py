"""The parts that a report is made of. HTML and Word are two ways of writing them down."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from metapoly.report import numbers
from metapoly.report.advice import for_report
from metapoly.report.layout import Table
from metapoly.wording import join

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
    """A long plot comes in several `figures`, which each fit a page. `alt` says what it shows."""

    name: str
    caption: str
    figures: Sequence["Figure"]
    alt: str


class Card(NamedTuple):
    """One study: its result and notes, beside its numbers as they were entered."""

    title: str
    lines: Sequence[str]
    notes: Sequence[str]
    table: Table | None
    rest: str


class Contents(NamedTuple):
    """Stands for a list of the headings."""


class Long(NamedTuple):
    """A part that a large review has in its supplement. It is made only if it is shown."""

    title: str
    make: Callable[[], Iterable["Block"]]


Block = Heading | Paragraph | Items | Table | Picture | Card | Contents | Long


def unfolded(blocks: Iterable[Block]) -> Iterator[Block]:
    """With each long part in its place."""
    for block in blocks:
        yield from unfolded(block.make()) if isinstance(block, Long) else [block]


def typeset(block: Block, worded: Callable[[str], str] = for_report) -> Block:
    """Return a block as it is shown: with true minus signs, and its advice `worded` without flags.

    The names that lead a table's rows stay as they were typed.
    """

    def shown(text: str) -> str:
        return numbers.typeset(worded(text))

    match block:
        case Paragraph():
            return block._replace(text=shown(block.text))
        case Items():
            return block._replace(texts=[*map(shown, block.texts)])
        case Table():
            return block._replace(rows=[(x[0], *map(numbers.typeset, x[1:])) for x in block.rows])
        case Picture():
            return block._replace(alt=shown(block.alt))
        case Card():
            lines, notes = ([*map(shown, x)] for x in (block.lines, block.notes))
            return block._replace(lines=lines, notes=notes)
    return block


class Document(NamedTuple):
    """The long parts of one that `is_large` are folded in HTML, and left out of the Word file."""

    title: str
    blocks: Sequence[Block]
    is_large: bool = False

    @property
    def long_parts(self) -> list[Long]:
        """Those that make its supplement."""
        return [block for block in self.blocks if isinstance(block, Long)]

    def whole(self) -> "Document":
        """With everything in its place."""
        return Document(self.title, [*unfolded(self.blocks)])

    def for_paper(self) -> "Document":
        """All of a small review; of a large one, what goes in the paper."""
        if not self.is_large:
            return self.whole()
        titles = join((x.title[0].lower() + x.title[1:] for x in self.long_parts), most=10)
        text = f"The supplement has these parts: {titles}. It is a separate file."
        rest = [block for block in self.blocks if not isinstance(block, Long | Contents)]
        return Document(self.title, [*rest, Heading("Supplement"), Paragraph(text)])

    def supplement(self) -> "Document":
        """The long parts alone."""
        blocks: list[Block] = [Contents()]
        for part in self.long_parts:
            first, *rest = unfolded([part])
            blocks += [Heading(part.title), *([] if isinstance(first, Heading) else [first]), *rest]
        return Document(f"Supplement: {self.title}", blocks)

    @property
    def headings(self) -> list[tuple[int, Heading]]:
        """Those of the first level, each with its position."""
        found = ((at, x) for at, x in enumerate(self.blocks) if isinstance(x, Heading))
        return [(at, heading) for at, heading in found if heading.level == 1]
