"""The rows below a header."""

from collections import Counter

from metapoly.errors import Problem
from metapoly.inputs import limits
from metapoly.inputs.cells.grid import Grid, Row


def fitted_rows(grid: Grid, position: int, width: int) -> tuple[list[Row], list[Problem]]:
    """Those below the header at `position`, with `width` cells; and those that have too many."""
    names, rows = grid.rows[position][1], grid.rows[position + 1 :]
    if len(rows) * width > limits.RAW_VALUES:
        raise limits.too_many_values(grid.place, limits.RAW_VALUES)
    usual = Counter(len(cells) for _, cells in rows).most_common(1)
    problems = [
        Problem(
            f"The row has {len(cells)} cells, but the header has {width}.",
            "Look for a comma inside a number or a name, and remove it or quote the cell.",
            grid.at(number),
            code="long_row",
        )
        for number, cells in (rows if grid.delimited else ())
        if len(cells) > width and (len(cells) != usual[0][0] or any(cells[width:]))
    ]
    padding = [""] * width
    names = (names + padding)[:width]
    fitted = ((number, (cells + padding)[:width]) for number, cells in rows)
    # A header repeated part-way down, as after pasting two exports together, is not data.
    kept = [(number, cells) for number, cells in fitted if cells != names and any(cells)]
    return kept, problems[: limits.PROBLEMS]
