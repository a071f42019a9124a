"""What one group has for one variable, put together from the cells that hold its parts."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from metapoly.inputs.printed import PrintedNumbers
from metapoly.papers import words
from metapoly.papers.cells import is_whole
from metapoly.papers.results.offer import RowColumn
from metapoly.papers.results.view import TableView

SECONDS = frozenset({"sd", "se", "percent"})  # what may follow a first number


class GroupNumbers(NamedTuple):
    """A mean, count or ratio with what goes with it, and the cells that it was read from."""

    numbers: PrintedNumbers
    spots: list[RowColumn]
    holds: frozenset[str]


class _Piece(NamedTuple):
    """One cell, with the lines that meet in it and the statistics that they name."""

    spot: RowColumn
    variable: int
    group: int
    holds: frozenset[str]
    numbers: PrintedNumbers | None


def _added(whole: PrintedNumbers, piece: _Piece) -> PrintedNumbers:
    """Return a group's numbers with those of a further cell, such as its SD or its interval."""
    if (cell := piece.numbers) is None or (whole.is_reference and not cell.limits):
        return whole
    if cell.limits and not whole.limits:
        return whole._replace(limits=cell.limits)
    if not (lone := cell.first or cell.second):
        return whole
    is_spread = piece.holds & {"sd", "se"} and not whole.second
    if piece.holds & words.LIMITS and len(whole.limits) < 2 and not is_spread:
        return whole._replace(limits=(*whole.limits, lone))
    if whole.second:
        return whole
    percent = whole.percent or ("second" if cell.percent else "")
    return whole._replace(second=lone, percent=percent, plus_minus=cell.plus_minus)


def _is_other_half(run: Sequence[_Piece], piece: _Piece) -> bool:
    """Return whether a lone number goes with one before it, under a heading that is over both."""
    cells = [x.numbers for x in (*run, piece) if x.numbers]
    are_lone = all(cell._replace(percent="").is_lone for cell in cells)
    is_shared = piece.holds == run[0].holds != {"n"} and piece.variable == run[0].variable
    return are_lone and is_shared and 1 < len(cells) <= (3 if piece.holds & words.LIMITS else 2)


def _starts_run(view: TableView, piece: _Piece, own: frozenset[str]) -> bool:
    """Return whether a cell starts a mean, count or ratio. `own` is what its nearest label says."""
    if not piece.numbers:
        return bool(own & words.LEADING) and not view.cell(piece.spot).is_copy
    if not (piece.numbers.first or piece.numbers.fraction):
        return False
    return bool(own & words.LEADING) or not own & (SECONDS | words.LIMITS)


def _runs(view: TableView, variables: Sequence[int], groups: Sequence[int]) -> list[list[_Piece]]:
    """Return the cells where some lines meet, in runs that each make one mean, count or ratio."""
    runs: list[list[_Piece]] = []
    for y, x in ((y, x) for y in variables for x in groups):
        variable, group, spot = view.variables[y], view.groups[x], view.spot(y, x)
        piece = _Piece(spot, y, x, variable.holds | group.holds, view.numbers(spot))
        own = variable.holds if x == groups[0] else group.holds
        if not runs or (_starts_run(view, piece, own) and not _is_other_half(runs[-1], piece)):
            runs.append([])
        runs[-1].append(piece)
    return runs


def _size_among(runs: Sequence[Sequence[_Piece]]) -> tuple[str, _Piece | None]:
    """Return a group's size and its cell, if one gives that beside the group's other numbers."""
    sizes = [
        (first.numbers.first, first)
        for first, *rest in runs
        if first.numbers and is_whole(first.numbers) and "n" in first.holds
        if not any(x.numbers for x in rest)
    ]
    has_others = sum(any(x.numbers for x in run) for run in runs) > 1
    return max(sizes, key=lambda size: int(size[0])) if sizes and has_others else ("", None)


def _footnoted_size(view: TableView, spot: RowColumn) -> str:
    note = view.notes.get(words.read_label(view.cell(spot).text).marks or "?", "")
    return "".join(words.sizes_in(note)) if re.fullmatch(r"(?i)n ?= ?\d+\W*", note) else ""


def _joined(run: Sequence[_Piece]) -> PrintedNumbers | None:
    """Return a run's numbers as if they stood in one cell. An interval with no ratio is nothing."""
    first, *rest = [x for x in run if x.numbers] or run
    numbers = first.numbers
    if not numbers or (first is not run[0] and run[0].holds & words.RATIOS and not numbers.first):
        return None
    for piece in rest:
        numbers = _added(numbers, piece)
    if len(numbers.limits) == 1:  # the width of an interquartile range
        return numbers._replace(second=numbers.second or numbers.limits[0], limits=())
    return numbers


def numbers_of_group(
    view: TableView, variables: Sequence[int], groups: Sequence[int]
) -> dict[tuple[int, object], GroupNumbers]:
    """Return what one group has for one variable. Its lines may hold several, as means and medians.

    Each is keyed by its variable's line and what it holds, which the other groups' will share.
    """
    runs, found = _runs(view, variables, groups), dict[tuple[int, object], GroupNumbers]()
    size, size_piece = _size_among(runs)
    runs = [run for run in runs if run[0] is not size_piece]
    for run in runs:
        if not (numbers := _joined(run)):
            continue
        filled = [piece for piece in run if piece.numbers]
        numbers = numbers._replace(
            size=numbers.size or size or _footnoted_size(view, filled[0].spot)
        )
        spots = [piece.spot for piece in (*filled, size_piece) if piece]
        holds = frozenset[str]().union(*(piece.holds for piece in filled))
        kind = view.groups[run[0].group].holds if len(runs) > 1 and len(groups) > 1 else None
        found.setdefault((run[0].variable, kind), GroupNumbers(numbers, spots, holds))
    return found
