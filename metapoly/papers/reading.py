"""A paper's tables, each with its layout and its results, under the author's corrections.

A correction's key starts with its table's id: '4.spread', '4.column.3.size', '4.cell.2.3', and for
one result '4.2.risk'. 'mark.1' is a table that the author has marked out in a PDF.
"""

import hashlib
import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from metapoly.core.normal import numpy_defaults
from metapoly.errors import InputError, Place, refusal, suggest
from metapoly.host import checkpoint
from metapoly.inputs.values import parse_number
from metapoly.papers import words
from metapoly.papers.detect.complete import layout_of
from metapoly.papers.detect.panels import panels
from metapoly.papers.formats.opening import open_paper
from metapoly.papers.layout import Corrections, TableLayout, check_correction, with_cells_corrected
from metapoly.papers.printed_table import Area, PrintedPaper, PrintedTable
from metapoly.papers.results.settling import PaperResult, settle
from metapoly.papers.results.table_offers import offers_of
from metapoly.wording import join, quote

MARK = "mark"
_NO_CELLS = "No rows were found in this table. Copy it from the paper, and paste it."
_NOT_UNDERSTOOD = (
    "metapoly could not make sense of this table. Paste the rows that you want with their "
    "headings, or type them."
)
_NO_TABLES = "No tables were found. Copy a table from the paper, and paste it."
_NONE_IN_PDF = "No tables were found. If there is one, mark it out on its page, or paste it."


@dataclass
class ReadTable:
    """A table as it was read. `unused` says why, for each row from 0 that is in no result."""

    id: str
    printed: PrintedTable
    layout: TableLayout | None = None
    results: list[PaperResult] = field(default_factory=list)
    unused: dict[int, str] = field(default_factory=dict)

    @property
    def problem(self) -> str | None:
        """Why it could not be read at all, with what to do."""
        return self.printed.problem or (None if self.layout else _NO_CELLS)

    @property
    def label(self) -> str:
        """What the paper calls it; or its id, if nothing."""
        return self.printed.label or f"Table {self.id}"

    @property
    def page(self) -> int | None:
        """The page of a PDF on which it starts."""
        return self.printed.areas[0].page if self.printed.areas else None

    def row_label(self, row: int) -> str:
        """Return what a row is called, or its first words."""
        line = self.layout.rows[row].title if self.layout else ""
        return line or next((cell.text for cell in self.printed.cells[row] if cell.text), "")


@dataclass
class ReadPaper:
    """A paper's tables under `corrections`. One that could not be opened has only a `problem`."""

    file: str
    citation: dict[str, object] = field(default_factory=dict)
    pages: int | None = None  # of a PDF
    tables: list[ReadTable] = field(default_factory=list)
    corrections: Corrections = field(default_factory=dict)
    problem: str | None = None
    sha256: str = ""  # its first digits

    def result(self, name: str) -> tuple[ReadTable, PaperResult]:
        """Return the result with this id, and its table."""
        found = {result.id: (table, result) for table in self.tables for result in table.results}
        if name not in found:
            spans = [f"{x.results[0].id} to {x.results[-1].id}" for x in self.tables if x.results]
            fix = f"Its results are {join(spans)}." if spans else "It has none."
            raise refusal(f"The paper has no result {quote(name)}.", fix, Place(self.file))
        return found[name]


def digest(content: bytes) -> str:
    """Return enough of a file's SHA-256 to tell it from any other paper."""
    return hashlib.sha256(content).hexdigest()[:12]


def unread(name: str, error: InputError) -> ReadPaper:
    """Return a paper that has only the reason why it could not be opened."""
    return ReadPaper(name, problem=f"{error.problems[0].message} {error.problems[0].fix}")


def numbered_tables(paper: PrintedPaper) -> Iterator[tuple[str, PrintedTable]]:
    """Yield each table, or each part of one, with its id: its own number, if it has one."""
    seen = Counter[str]()
    for at, table in enumerate(paper.tables, 1):
        own = re.search(r"\b[A-Z]?\d+[A-Za-z]?$", table.label)
        name = own[0] if own else str(at)
        for part in panels(table) if table.cells else [table]:
            seen[name] += 1
            yield name if seen[name] == 1 else f"{name}-{seen[name]}", part


def marked_areas(corrections: Corrections) -> tuple[Area, ...]:
    """Return the areas that are marked out, with their edges as shares of the page."""
    areas = []
    for text in (text for key, text in corrections.items() if key.partition(".")[0] == MARK):
        page, *edges = (parse_number(part.strip()) or 0 for part in text.split(","))
        left, top, right, bottom = edges if len(edges) == 4 else (0, 0, 0, 0)
        if not (1 <= page < 1e6 and 0 <= left < right <= 100 and 0 <= top < bottom <= 100):
            raise refusal(
                f"{quote(text)} marks out no part of a page.",
                "Give the page, and the left, top, right and bottom edges as percentages of it "
                "from its top left corner, such as 7,5,10,95,60.",
            )
        areas.append(Area(int(page), left / 100, top / 100, right / 100, bottom / 100))
    return tuple(areas)


@numpy_defaults()
def read_table(name: str, table: PrintedTable, in_text: set[str], told: Corrections) -> ReadTable:
    """Return a table's results. `in_text` is what the paper's text says of its tables' numbers."""
    checkpoint()
    of_table, of_results = dict[str, str](), dict[str, dict[str, str]]()
    for key, value in told.items():
        number, _, rest = key.partition(".")
        if number.isdigit():
            of_results.setdefault(f"{name}.{number}", {})[rest] = value
        else:
            check_correction(table, key, value)
            of_table[key] = value
    if table.problem or not table.cells:
        return ReadTable(name, table)
    table = with_cells_corrected(table, of_table)
    layout = layout_of(table, of_table)
    offers, unused = offers_of(table, layout, in_text)
    numbered = {f"{name}.{at}": offer for at, offer in enumerate(offers, 1)}
    return ReadTable(name, table, layout, settle(numbered, of_results), unused)


def sizes_elsewhere(paper: ReadPaper, result: PaperResult) -> tuple[str, dict[str, int]] | None:
    """Return another table's label, and its sizes for the same groups, if a result lacks them.

    They are only suggested, since the two tables may not be of the same people.
    """
    if "n" not in result.needs or "order" not in result.orders:
        return None
    wanted = {label.casefold(): label for label in result.orders["order"].labels}
    others = [(table, other) for table in paper.tables for other in table.results]
    for table, other in others:
        summary = next(iter(other.study.values()))
        labels = [label.casefold() for label in summary.get("labels") or summary.get("rows") or ()]
        sizes = summary.get("totals") or summary.get("n")
        is_elsewhere = not result.id.startswith(f"{table.id}.") and other.sample == result.sample
        if is_elsewhere and isinstance(sizes, list) and sorted(labels) == sorted(wanted):
            return table.label, {wanted[x]: size for x, size in zip(labels, sizes, strict=True)}
    return None


class PaperFile:
    """A paper's printed tables, which can be read under any corrections, as often as wanted."""

    def __init__(self, name: str, content: bytes, marked: Sequence[Area] = ()) -> None:
        printed = open_paper(name, content, marked)
        self.tables, self._in_text = dict(numbered_tables(printed)), words.said_in(printed.text)
        problem = None if self.tables else _NONE_IN_PDF if printed.pages else _NO_TABLES
        self._about = ReadPaper(
            name, printed.citation, printed.pages or None, problem=problem, sha256=digest(content)
        )
        self._last: dict[str, tuple[Corrections, ReadTable]] = {}

    def _table(self, name: str, told: Corrections) -> ReadTable:
        if name not in self._last or self._last[name][0] != told:
            try:
                table = read_table(name, self.tables[name], self._in_text, told)
            except InputError:
                raise
            except (ArithmeticError, LookupError, ValueError):  # one odd table costs only itself
                logging.getLogger(__name__).debug("Table %s was not read.", name, exc_info=True)
                table = ReadTable(name, replace(self.tables[name], problem=_NOT_UNDERSTOOD))
            self._last[name] = told, table
        return self._last[name][1]

    def read(self, corrections: Corrections) -> ReadPaper:
        """Return its tables and results. A correction that names nothing in it is refused."""
        by_table: dict[str, dict[str, str]] = {name: {} for name in (*self.tables, MARK)}
        for key, value in corrections.items():
            name, _, rest = key.partition(".")
            if name not in by_table:
                fix = "Start a correction with its table's number, as in 4.spread. "
                message = f"The paper has no table {quote(name)}."
                raise refusal(message, fix + suggest("", self.tables), Place(self._about.file))
            by_table[name][rest] = value
        tables = [self._table(name, by_table[name]) for name in self.tables]
        return replace(self._about, tables=tables, corrections=corrections)
