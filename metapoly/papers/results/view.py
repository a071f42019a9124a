"""A table seen with its groups along one side, so that the rest need not know which side."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby

from metapoly.inputs.printed import PrintedNumbers, plain_number
from metapoly.papers import words
from metapoly.papers.layout import TableLayout, TableLine
from metapoly.papers.printed_table import PrintedCell, PrintedTable
from metapoly.papers.results.offer import RowColumn


def _with_plain_numbers(cell: PrintedNumbers, decimal_comma: bool) -> PrintedNumbers:
    def plain(text: str) -> str:
        return text and plain_number(text, decimal_comma)

    lone = {key: plain(getattr(cell, key)) for key in ("first", "second", "size", "p")}
    pairs = {key: tuple(map(plain, getattr(cell, key))) for key in ("fraction", "limits", "extra")}
    return cell._replace(**lone, **pairs)  # type: ignore[arg-type]


class TableView:
    """`groups` and `variables` are its columns and rows if it is seen 'across', or the reverse."""

    def __init__(self, table: PrintedTable, layout: TableLayout, along: str) -> None:
        self.table, self.layout, self.is_across = table, layout, along == "across"
        lines = layout.rows, layout.columns
        self.variables, self.groups = lines if self.is_across else lines[::-1]
        self.notes = words.footnotes(table.notes)
        self._numbers: dict[RowColumn, PrintedNumbers | None] = {}

    def spot(self, variable: int, group: int) -> RowColumn:
        """Return the row and column where two lines meet."""
        return (variable, group) if self.is_across else (group, variable)

    def group_key(self, at: int, part: str) -> str:
        """Return the key of a correction to a group's line, such as 'column.3.size'."""
        return f"{'column' if self.is_across else 'row'}.{at + 1}.{part}"

    def variable_key(self, at: int, part: str) -> str:
        """Return the key of a correction to a variable's line."""
        return f"{'row' if self.is_across else 'column'}.{at + 1}.{part}"

    def cell(self, spot: RowColumn) -> PrintedCell:
        """Return the cell as printed."""
        return self.table.cells[spot[0]][spot[1]]

    @cached_property
    def _has_decimal_comma(self) -> bool:
        rows, left = self.table.cells[self.layout.heading_rows :], self.layout.label_columns
        text = " ".join(cell.text for row in rows for cell in row[left:])
        commas = re.findall(r"\d,\d{1,2}(?![\d.])|\b0,\d", text)
        return len(commas) > len(re.findall(r"\d[.·]\d{1,2}(?!\d)|\b0\.\d", text))

    @cached_property
    def is_zero_if_empty(self) -> bool:
        """Whether the author or the notes say that an empty cell is a count of nobody."""
        return "empty" in self.layout.told or bool(words.ZERO_IF_EMPTY.search(self.table.notes))

    def numbers(self, spot: RowColumn) -> PrintedNumbers | None:
        """Return a cell's numbers, written plainly."""
        if spot not in self._numbers:
            found = self.cell(spot).numbers
            self._numbers[spot] = found and _with_plain_numbers(found, self._has_decimal_comma)
        return self._numbers[spot]

    def bundles(self, lines: Sequence[TableLine], *roles: str) -> list[list[int]]:
        """Return the lines with these roles, with neighbours of the same name together."""

        def name(at: int) -> tuple[str, ...]:
            return lines[at].within, lines[at].name, lines[at].size if lines is self.groups else ""

        chosen = (at for at, line in enumerate(lines) if line.role in roles)
        return [[*run] for _, run in groupby(chosen, key=name)]

    @cached_property
    def sets(self) -> dict[str, list[list[int]]]:
        """The lines of each group, by the heading under which groups are compared."""
        found: dict[str, list[list[int]]] = {}
        for bundle in self.bundles(self.groups, "data", "level"):
            found.setdefault(self.groups[bundle[0]].within, []).append(bundle)
        return found

    def total_of(self, sample: str) -> list[int]:
        """Return the lines of the total that goes with a set of groups, if there is one."""
        totals = self.bundles(self.groups, "total")
        headings = [sample, ""] if len(self.sets) == 1 else [sample]
        return next(
            (x for each in headings for x in totals if self.groups[x[0]].within == each), []
        )
