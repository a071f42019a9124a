"""A table as a paper prints it: a grid of text, with its caption, notes and place on the page."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from metapoly.inputs import limits
from metapoly.inputs.printed import RAISED, PrintedNumbers, read_cell

IS_PICTURE = (
    "This table is a picture, so its numbers cannot be read. Look for the paper's web page or XML, "
    "or type the numbers."
)
TOO_LARGE = (
    f"This table has more than {limits.TABLE_CELLS:,} cells, which is the limit. Paste the rows "
    "that you want, with their headings."
)
CAPTION = re.compile(
    r"((?i:(?:supplementa\w+ |appendix |e)?(?:table|tabla|tabela|tabelle|tableau|tab\.)) ?"
    r"(?:[A-Z]?\d{1,3}[A-Za-z]?|[IVX]{1,5}))\b[ .:|—–-]*(.*)",
    re.DOTALL,
)
DOI = re.compile(r"\b10\.\d{4,9}/[^\s\"<>]*\w")
_INDENT = " \u00a0\u2002\u2003\u2007\u3000"


class Area(NamedTuple):
    """Part of a PDF's page, in points from its top left corner once it is `turned` upright."""

    page: int  # from 1
    left: float
    top: float
    right: float
    bottom: float
    turned: int = 0  # quarter turns, clockwise


class PrintedCell(NamedTuple):
    """One cell. Footnote marks are raised characters in its text, such as ᵃ."""

    text: str = ""
    rows: int = 1  # how many it spans
    columns: int = 1
    indent: float = 0
    area: Area | None = None
    doubt: str = ""  # why the text may not be what the page shows
    is_copy: bool = False  # a place that a cell above or to the left spans

    @property
    def numbers(self) -> PrintedNumbers | None:
        """Those in its text, unless they belong to a neighbour that spans it."""
        return None if self.is_copy else read_cell(self.text)


@dataclass
class PrintedTable:
    """`cells` is a rectangle, in which a cell that spans several places stands in each of them."""

    label: str = ""
    caption: str = ""
    notes: str = ""
    cells: list[list[PrintedCell]] = field(default_factory=list)
    areas: list[Area] = field(default_factory=list)
    heading_rows: int = 0  # as far as the file says
    problem: str | None = None


@dataclass
class PrintedPaper:
    """A file's tables, the fields of its `citation`, and its running text."""

    tables: list[PrintedTable]
    citation: dict[str, object] = field(default_factory=dict)
    text: str = ""
    pages: int = 0  # of a PDF


def raised(text: str) -> str:
    """Return superscript text in raised characters, so that a mark cannot pass for a digit."""
    text = re.sub(r"[\s,()]", "", text).replace("−", "-").replace("–", "-")
    return "".join(RAISED.get(x) or RAISED.get(x.lower(), x) for x in text)


def tidy(text: str) -> str:
    """Return text on one line, with single spaces."""
    return " ".join(text.split())


def cell_of(text: str, rows: int = 1, columns: int = 1, indent: float = 0) -> PrintedCell:
    """Return a cell with tidy lines of text. Wide spaces before the text count as an indent."""
    start = text.lstrip(" \t\r\n")
    lines = filter(None, map(tidy, text[:2_000].split("\n")))
    return PrintedCell(
        "\n".join(lines), rows, columns, indent + len(start) - len(start.lstrip(_INDENT))
    )


def _unstacked(row: list[PrintedCell]) -> list[list[PrintedCell]]:
    """Split a row whose cells each hold several rows, one to a line."""
    stacks = [cell.text.split("\n") for cell in row]
    numbers = [x for x in stacks if x[1:] and all((y := read_cell(z)) and y.first for z in x)]
    depth = max(map(len, numbers), default=0)
    height = max(map(len, stacks))
    has_labels = any(len(x) >= depth and x not in numbers for x in stacks)
    if not (depth and has_labels and height <= depth + 1 and all(len(x) == depth for x in numbers)):
        return [[cell._replace(text=tidy(cell.text)) for cell in row]]
    stacks = [[""] * (height - depth) + x if x in numbers else x + [""] * height for x in stacks]
    return [
        [
            cell._replace(text=x[at], indent=cell.indent + (at >= height - depth > 0))
            for cell, x in zip(row, stacks, strict=True)
        ]
        for at in range(height)
    ]


def fill_grid(table: PrintedTable, rows: Iterable[Sequence[PrintedCell]]) -> PrintedTable:
    """Give a table its `rows`, which list each cell once, as HTML does."""
    places, height = dict[tuple[int, int], PrintedCell](), 0
    for height, row in enumerate(rows, 1):
        left = 0
        for cell in row:
            while (height, left) in places:
                left += 1
            spanned = [
                (y, x) for y in range(min(cell.rows, 200)) for x in range(min(cell.columns, 200))
            ]
            for down, across in spanned:
                places[height + down, left + across] = cell._replace(is_copy=bool(down or across))
            if max(len(places), height * left) > limits.TABLE_CELLS:
                table.problem = TOO_LARGE
                return table
    width = max((left + 1 for _, left in places), default=0)
    if height * width > limits.TABLE_CELLS:
        table.problem = TOO_LARGE
        return table
    grid = ([places.get((y + 1, x), PrintedCell()) for x in range(width)] for y in range(height))
    table.cells = [line for row in grid if row for line in _unstacked(row)]
    return table


def captioned(caption: str, label: str = "") -> PrintedTable:
    """Return an empty table. Without a `label`, one such as 'Table 2' is taken from the caption."""
    caption, label = tidy(caption)[:2_000], tidy(label).rstrip(".:")[:60]
    if (found := CAPTION.match(caption)) and label.casefold() in ("", found[1].casefold()):
        return PrintedTable(found[1], found[2])
    return PrintedTable(label, caption)
