"""A table's whole layout. What the author has said stands, and the rest is worked out."""

import re

from metapoly.inputs.printed import is_blank
from metapoly.papers import words
from metapoly.papers.detect import frame
from metapoly.papers.detect.axis import Numbers, TableAxis, axis_of
from metapoly.papers.detect.direction import direction, other_ways, ratio_direction
from metapoly.papers.detect.groups import name_groups
from metapoly.papers.detect.labels import column_labels, own_labels, row_labels
from metapoly.papers.detect.variables import name_variables
from metapoly.papers.layout import Corrections, TableLayout, correct_lines
from metapoly.papers.printed_table import PrintedTable


def _empty_variables(
    table: PrintedTable, rows: TableAxis, columns: TableAxis, left: int
) -> set[int]:
    """Return the rows of a matrix that have no numbers, as the first may, and are no headings."""
    names = {line.words.casefold() for line in columns.lines}
    return {
        at
        for at in rows.with_role("heading")
        if any(cell.text and is_blank(cell.text) for cell in table.cells[at][left:])
        or re.match(r"\(?\d{1,2}[.) ]", rows.lines[at].words)
        or rows.lines[at].words.casefold() in names - {""}
    }


def _axes(
    table: PrintedTable, top: int, left: int, told: Corrections, is_matrix: bool = False
) -> tuple[TableAxis, TableAxis]:
    """Return the rows and the columns, given how many of each hold the labels."""
    roles = {at: x for at in range(len(table.cells)) if (x := told.get(f"row.{at + 1}.role"))}
    over = column_labels(table, top, left)
    beside, sections = row_labels(table, top, left, over, roles)
    by_row: list[Numbers] = [
        [cell.numbers if y >= top and x >= left else None for x, cell in enumerate(row)]
        for y, row in enumerate(table.cells)
    ]
    notes = words.footnotes(table.notes)
    # A name on both sides is a variable's, even one such as PR or SE. M with F is a sex.
    sides = [{*labels} for labels in own_labels(table, top, left)]
    twins = sides[0] & sides[1] if is_matrix else set()
    twins |= {"F", "M"} if any({"F", "M"} <= side and "SD" not in side for side in sides) else set()
    rows = axis_of(beside, by_row, notes, twins, is_column=False)
    columns = axis_of(over, [*zip(*by_row, strict=True)], notes, twins, is_column=True)
    for line in (*rows.lines[:top], *columns.lines[:left]):
        line.role = "label"
    for at in sections:
        rows.lines[at].role = "heading"
    meanings = {key: value for key, value in told.items() if key.endswith(("role", "holds"))}
    correct_lines(rows.lines, "row", meanings)
    correct_lines(columns.lines, "column", meanings)
    return rows, columns


def layout_of(table: PrintedTable, told: Corrections, level: int | None = None) -> TableLayout:
    """Return the layout of a table that has cells. The groups may be named at a given `level`."""
    height, width = len(table.cells), len(table.cells[0])
    left = min(int(told.get("label_columns") or frame.label_columns(table)), width)
    top = min(int(told.get("heading_rows") or frame.heading_rows(table, left)), height)
    rows, columns = _axes(table, top, left, told)
    corner = " ".join(cell.text for row in table.cells[:top] for cell in row[:left])
    groups = told.get("groups") or direction(rows, columns, f"{table.caption} {corner}")
    if groups == "matrix":
        variables = {
            f"row.{at + 1}.role": "data" for at in _empty_variables(table, rows, columns, left)
        }
        rows, columns = _axes(table, top, left, {**variables, **told}, is_matrix=True)
    ratios = told.get("ratios") or ratio_direction(rows, columns)
    others = [] if "groups" in told else [*other_ways(rows, columns, groups)]
    for axis, way in ((columns, "across"), (rows, "down")):
        if way == groups:
            name_groups(axis, level)
        else:
            name_variables(axis)
    correct_lines(rows.lines, "row", told)
    correct_lines(columns.lines, "column", told)
    return TableLayout(groups, ratios, top, left, rows.lines, columns.lines, others, told)
