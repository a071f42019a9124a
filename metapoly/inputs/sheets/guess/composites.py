"""Columns that hold several numbers in each cell, as papers print them: '12.5 (3.1)' or '8/40'."""

import re
from dataclasses import replace

from metapoly.inputs.cells.grid import Grid

_NUMBER = r"([-+−]?\d*[.,]?\d+)"
_OPEN, _CLOSE = r"\s*[(\[]\s*", r"\s*[)\]]"
_WITH_SPREAD = re.compile(rf"{_NUMBER}\s*(?:[(\[]|±|\+/?-)\s*±?\s*{_NUMBER}\s*[)\]]?")
WITH_LIMITS = re.compile(
    rf"{_NUMBER}{_OPEN}{_NUMBER}\s*(?:[-–—;]|,\s|,(?=\d+\.)|to)\s*{_NUMBER}{_CLOSE}"
)
LIMITS = re.compile(rf"[(\[]?\s*{_NUMBER}\s*(?:[-–—;]|,\s|,(?=\d+\.)|to)\s*{_NUMBER}\s*[)\]]?")
_OUT_OF = re.compile(rf"{_NUMBER}\s*/\s*{_NUMBER}")
# What in a name marks such a column, what its cells look like, and the names of its parts.
_KINDS = (
    (r"\b(mean|m)\W+sd\b\W*", _WITH_SPREAD, ("mean", "SD")),
    (r"\b(mean|m)\W+sem?\b\W*", _WITH_SPREAD, ("mean", "SE")),
    (r"\bmedian\W+(iqr|q1\W+q3)\b\W*", WITH_LIMITS, ("median", "Q1", "Q3")),
    (r"\bmedian\W+(range|min\W+max)\b\W*", WITH_LIMITS, ("median", "min", "max")),
    (r"\(?\b(events|n)\s*/\s*(total|n)\b\W*", _OUT_OF, ("events", "total")),
)


def split_composites(grid: Grid, position: int) -> Grid | None:
    """With a column for each number, or None if the header at `position` has no such column."""
    number, names = grid.rows[position]
    found = {
        at: (
            cell,
            [f"{name[: mark.start()]} {part} {name[mark.end() :]}".strip() for part in parts],
        )
        for at, name in enumerate(names)
        for pattern, cell, parts in _KINDS
        if (mark := re.search(pattern, name[:200], re.IGNORECASE))
    }
    if not found:
        return None

    def pieces(at: int, text: str) -> list[str]:
        if at not in found:
            return [text]
        cell, parts = found[at]
        numbers = cell.fullmatch(text[:100])
        return list(numbers.groups()) if numbers else [text, *[""] * (len(parts) - 1)]

    header = [
        part for at, name in enumerate(names) for part in (found[at][1] if at in found else [name])
    ]
    body = [
        (row, [piece for at, text in enumerate(cells) for piece in pieces(at, text)])
        for row, cells in grid.rows[position + 1 :]
    ]
    return replace(grid, rows=[*grid.rows[:position], (number, header), *body])
