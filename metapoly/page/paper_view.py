"""What the Papers step shows: the papers, one table with its cells marked, and its results."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from metapoly.inputs.variables import pair_key
from metapoly.page.draft import Draft
from metapoly.page.library import paper_in
from metapoly.papers import picking
from metapoly.papers.layout import CONTENTS, OF_LINE, ROLES, TableLine
from metapoly.papers.printed_table import Area
from metapoly.papers.reading import ReadPaper, ReadTable, sizes_elsewhere
from metapoly.papers.results.offer import RowColumn
from metapoly.papers.results.questions import Blank
from metapoly.papers.results.scales import GroupOrder
from metapoly.papers.results.settling import PaperResult
from metapoly.papers.search import narrowed

MOST_SHOWN = 400  # results in one list
_MOST_PAIRS = 6  # of the review's, each of which gets a button


class CellMark(NamedTuple):
    """How a cell is marked ('own', 'other' or 'offered'), and the result that a click selects."""

    kind: str
    result: PaperResult


class OrderRow(NamedTuple):
    """One group in the list that orders them, and the orders that its buttons would give."""

    label: str
    is_used: bool
    raised: str  # with it one place nearer the low end
    toggled: str  # with it left out, or put back


def typed_order(order: list[int] | tuple[int, ...]) -> str:
    """Return an order as a correction's value."""
    return ",".join(map(str, order))


def order_rows(scale: GroupOrder) -> Iterator[OrderRow]:
    """Yield the groups from low to high, and then any that are left out."""
    order = [*scale.order]
    for at, number in enumerate(order):
        raised = [*order[: at - 1], number, order[at - 1], *order[at + 1 :]] if at else []
        rest = [x for x in order if x != number] if len(order) > 2 else []
        yield OrderRow(scale.labels[number - 1], True, typed_order(raised), typed_order(rest))
    for number, label in enumerate(scale.labels, 1):
        if number not in order:
            at = sum(x < number for x in order)
            yield OrderRow(label, False, "", typed_order([*order[:at], number, *order[at:]]))


def line_summary(line: TableLine) -> str:
    """Return what a row or column is taken to be, in a few words."""
    if line.role not in ("data", "level"):
        return ROLES.get(line.role, "Labels")
    holds = next((words for words, x in CONTENTS.values() if {*x.split()} == line.holds), "")
    size = f"n = {line.size}" if line.size else ""
    return ", ".join(filter(None, [holds, size])) or (
        "Numbers" if line.role == "data" else "A level"
    )


@dataclass
class PapersView:
    """The `papers` by their digests, and what the address asks to see of them."""

    draft: Draft
    papers: dict[str, ReadPaper]
    query: Mapping[str, str]

    @cached_property
    def digest(self) -> str:
        """That of the paper on show: the one asked for, or else the first that has results."""
        useful = (key for key, x in self.papers.items() if any(t.results for t in x.tables))
        asked = self.query.get("paper", "")
        return asked if asked in self.papers else next(useful, next(iter(self.papers)))

    @property
    def paper(self) -> ReadPaper:
        """The paper on show."""
        return self.papers[self.digest]

    @cached_property
    def table(self) -> ReadTable | None:
        """The table on show: the one asked for, or else the first that has results."""
        tables, asked = self.paper.tables, self.query.get("table")
        return min(tables, key=lambda x: (x.id != asked, not x.results), default=None)

    @cached_property
    def result(self) -> PaperResult | None:
        """The result that is selected. A table's only result is."""
        results = self.table.results if self.table else []
        only = results[0] if len(results) == 1 else None
        return next((x for x in results if x.id == self.query.get("result")), only)

    @cached_property
    def picked(self) -> dict[str, dict[str, picking.Held]]:
        """For each paper, its results that are in the review."""
        return {key: picking.held_results(self.draft.tree, x) for key, x in self.papers.items()}

    def name_of(self, digest: str) -> str:
        """Return what a paper's study is called in the review, or would be."""
        typed = "" if self.picked[digest] else paper_in(self.draft, digest).study
        return typed or picking.study_name(self.draft.tree, self.papers[digest])

    def told(self, key: str) -> str:
        """Return the value of a correction to the table on show, or ''."""
        return self.paper.corrections.get(f"{self.table.id}.{key}", "") if self.table else ""

    @property
    def corrections(self) -> dict[str, str]:
        """Those to the table on show and to its results."""
        lead = f"{self.table.id}." if self.table else "."
        return {key: x for key, x in self.paper.corrections.items() if key.startswith(lead)}

    @cached_property
    def marks(self) -> dict[RowColumn, CellMark]:
        """The cells that are in use, counted from 1. Those of the selected result stand out."""
        results = reversed(self.table.results) if self.table else ()
        found = {cell: CellMark("offered", x) for x in results for cell in x.cells}
        if result := self.result:
            found |= dict.fromkeys(result.other_cells, CellMark("other", result))
            found |= dict.fromkeys(result.cells, CellMark("own", result))
        return found

    def marks_in(self, area: Area) -> Iterator[tuple[Area, CellMark]]:
        """Yield the marked cells in one picture of the table, each with its place on the page."""
        for (row, column), mark in sorted(self.marks.items(), key=lambda item: item[0]):
            place = self.table.printed.cells[row - 1][column - 1].area if self.table else None
            if place and place.page == area.page and area.top <= place.top <= area.bottom:
                yield place, mark

    @property
    def line(self) -> tuple[str, TableLine] | None:
        """The row or column that is being corrected, with its key, such as 'row.3'."""
        axis, _, number = self.query.get("line", "").partition(".")
        layout = self.table.layout if self.table else None
        lines = {"row": layout.rows, "column": layout.columns}.get(axis, []) if layout else []
        found = {str(at): line for at, line in enumerate(lines, 1)}.get(number)
        return (f"{axis}.{number}", found) if found else None

    def line_controls(self) -> Iterator[tuple[str, str, Mapping[str, str], str]]:
        """Yield the key, label and choices of each control for that line, and what was read."""
        key, line = self.line or ("", TableLine())
        for part, (label, choices) in OF_LINE.items():
            found = (
                ROLES.get(line.role, "")
                if part == "role"
                else ""
                if choices
                else getattr(line, part)
            )
            yield f"{key}.{part}", label, choices, found

    @cached_property
    def elsewhere(self) -> tuple[str, dict[str, int]] | None:
        """Another table's label and its sizes, if the selected result lacks them."""
        return sizes_elsewhere(self.paper, self.result) if self.result else None

    def suggested(self, blank: Blank) -> str:
        """Return the size that another table has for the group that a blank asks about."""
        sizes = self.elsewhere[1].items() if self.elsewhere else ()
        return next((str(size) for label, size in sizes if blank.label == f"People in {label}"), "")

    @property
    def pairs(self) -> dict[int, list[str]]:
        """The review's latest pairs of variables, each by its place among all that it names."""
        named = enumerate(picking.variables_in(self.draft.tree))
        first = {pair_key((x[0], x[1])): (at, x) for at, x in reversed([*named])}
        return dict(sorted([*first.values()][:_MOST_PAIRS]))

    @cached_property
    def found(self) -> dict[str, ReadPaper]:
        """The papers with only what the search finds."""
        return {key: narrowed(x, self.query.get("find", "")) for key, x in self.papers.items()}
