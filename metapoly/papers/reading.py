"""A paper's tables, each with its layout and its results."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from metapoly.core.normal import numpy_defaults
from metapoly.host import checkpoint
from metapoly.papers import words
from metapoly.papers.detect.complete import layout_of
from metapoly.papers.detect.frame import panels
from metapoly.papers.layout import Corrections, TableLayout, check_correction, with_cells_corrected
from metapoly.papers.printed_table import PrintedPaper, PrintedTable
from metapoly.papers.results.offers import offers_of
from metapoly.papers.results.settling import Given, PaperResult, settle

NO_CELLS = "No rows were found in this table. Copy it from the paper, and paste it."


@dataclass
class ReadTable:
    """A table as it was read. `unused` says, for each row that is in no result, why."""

    id: str
    printed: PrintedTable
    layout: TableLayout | None = None
    results: list[PaperResult] = field(default_factory=list)
    unused: dict[int, str] = field(default_factory=dict)

    @property
    def problem(self) -> str | None:
        """Why it could not be read at all, with what to do."""
        return self.printed.problem or (None if self.layout else NO_CELLS)


def numbered_tables(paper: PrintedPaper) -> Iterator[tuple[str, PrintedTable]]:
    """Yield each table, or each part of one, with its id: its own number, if it has one."""
    seen = Counter[str]()
    for at, table in enumerate(paper.tables, 1):
        own = re.search(r"\b[A-Z]?\d+[A-Za-z]?$", table.label)
        name = own[0] if own else str(at)
        for part in panels(table) if table.cells else [table]:
            seen[name] += 1
            yield name if seen[name] == 1 else f"{name}-{seen[name]}", part


def spreads_in_text(paper: PrintedPaper) -> set[str]:
    """Return 'sd', 'se' or both, as far as the paper says how it presents its means."""
    said = re.findall(
        r"(?i)(?:presented|expressed|reported|shown|given|described|summari[sz]ed|are|were)\b[^.]{0,60}?(\bmeans?\b.{0,45})",
        paper.text,
    )
    return words.stated_spreads(said)


@numpy_defaults()
def read_table(
    name: str,
    table: PrintedTable,
    in_text: set[str],
    told: Corrections,
    answers: Mapping[str, Given],
) -> ReadTable:
    """Return a table's results under the author's corrections, and their `answers` by result."""
    checkpoint()
    for key, value in told.items():
        check_correction(table, key, value)
    if table.problem or not table.cells:
        return ReadTable(name, table)
    table = with_cells_corrected(table, told)
    layout = layout_of(table, told)
    offers, unused = offers_of(table, layout, in_text)
    results = settle({f"{name}.{at}": offer for at, offer in enumerate(offers, 1)}, answers)
    return ReadTable(name, table, layout, results, unused)
