"""A correlation matrix as text, JSON and CSV."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from rich.cells import cell_len

from metapoly._version import __version__
from metapoly.core.normal import Floats
from metapoly.matrix.result import PAIR_COLUMNS, Matrix, pair_rows
from metapoly.matrix.variables import Variable
from metapoly.report import numbers
from metapoly.report.data import to_csv, to_plain
from metapoly.report.layout import Console, Table, bullets, joined, titled
from metapoly.wording import count

_LONGEST_HEADING = 7


def _described(variable: Variable) -> str:
    if variable.levels is None:
        return "continuous"
    return f"ordinal, {count(len(variable.levels), 'category', 'categories')}"


def triangle(names: Sequence[str], values: Any, digits: int, console: Console) -> Iterator[str]:
    """The lower triangle, in strips of as many columns as fit. Long names go by number."""
    headings = list(names)
    if max(cell_len(console.safe(name)) for name in names) > _LONGEST_HEADING:
        headings = [str(at + 1) for at in range(len(names))]
        names = [f"{number} {name}" for number, name in zip(headings, names, strict=True)]
    cells = [[numbers.fixed(x, digits) for x in row[:at]] for at, row in enumerate(values.tolist())]
    widest = max(len(cell) for row in (*cells, map(console.safe, headings)) for cell in row)
    first = min(max(cell_len(console.safe(name)) for name in names), 24)
    step = max((console.width - first) // (widest + 2), 1)
    for start in range(0, len(names) - 1, step):
        header = headings[start : min(start + step, len(names) - 1)]
        rows = [
            (name, *(row[start:] + [""] * step)[: len(header)])
            for name, row in zip(names[start:], cells[start:], strict=True)
        ]
        yield from [""] * bool(start)
        yield from console.table_lines(Table(("", *header), rows))


def matrix_text(matrix: Matrix, console: Console, nearest: Floats | None = None) -> str:
    names, pairs = list(matrix.types), matrix.pairs
    kinds: dict[str, list[str]] = {}
    for variable in matrix.variables:
        kinds.setdefault(_described(variable), []).append(variable.name)
    rule = "Two ordinal columns give a polychoric correlation, one a polyserial, none Pearson's."
    rule += " The method is the published one." * (matrix.method == "published")
    listed = bullets((f"{kind}: {', '.join(some)}" for kind, some in kinds.items()), console)
    blocks = [
        ["Columns", *listed, *console.wrap(rule, "  ")],
        ["Correlations", *triangle(names, pairs.rho, 3, console)],
        *titled("Warnings", [note for note in matrix.notes if note.warning], console),
        ["Standard errors", *triangle(names, pairs.se, 3, console)],
    ]
    sizes = pairs.n[np.triu_indices(len(names), 1)]
    if sizes.min() == sizes.max():
        blocks.append([f"n = {sizes[0]:,} for every pair"])
    else:
        blocks.append(["People with both values", *triangle(names, pairs.n, 0, console)])
    if nearest is not None:
        moved = numbers.fixed(float(np.nanmax(np.abs(nearest - pairs.rho))), 4)
        title = f"Nearest positive definite matrix (largest change {moved})"
        blocks.append([title, *triangle(names, nearest, 3, console)])
    return joined(blocks + titled("Notes", [x for x in matrix.notes if not x.warning], console))


def matrix_dict(matrix: Matrix) -> dict[str, Any]:
    columns = [
        {"name": each.name, "type": each.type, "categories": each.labels or None}
        for each in matrix.variables
    ]
    return to_plain(
        {"version": __version__, "method": matrix.method, "columns": columns}
        | {key: getattr(matrix.pairs, key) for key in ("rho", "se", "n")}
        | {"positive_definite": matrix.positive_definite, "notes": matrix.notes}
    )


def matrix_csv(matrix: Matrix, nearest: Floats | None = None) -> str:
    """A row for each pair."""
    if nearest is None:
        return to_csv([PAIR_COLUMNS, *pair_rows(matrix)])
    moved = nearest[np.triu_indices(len(nearest), 1)].tolist()
    rows = ((*row, value) for row, value in zip(pair_rows(matrix), moved, strict=True))
    return to_csv([(*PAIR_COLUMNS, "nearest"), *rows])
