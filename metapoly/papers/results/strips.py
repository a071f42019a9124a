"""The numbers of each variable along each set of groups, gathered from the cells that hold them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from metapoly.inputs.printed import PrintedNumbers, is_blank, plain_number, read_cell
from metapoly.papers import words
from metapoly.papers.cells import is_whole
from metapoly.papers.layout import TableLayout, TableLine
from metapoly.papers.printed_table import PrintedCell, PrintedTable
from metapoly.papers.results.offer import RowColumn

_SECOND = {"sd", "se", "percent"}
_LIMITS = {"ci", "quartiles", "range"}


class GroupNumbers(NamedTuple):
    """One group's numbers for one variable, and the cells that they were put together from."""

    numbers: PrintedNumbers
    spots: list[RowColumn]
    holds: frozenset[str]


class _Place(NamedTuple):
    spot: RowColumn
    variable: int
    group: int
    holds: frozenset[str]
    numbers: PrintedNumbers | None


@dataclass
class Strip:
    """One variable in each of a set of groups. A group whose cell is empty has None."""

    at: int  # the variable's line
    variable: TableLine
    sample: str
    places: list[int]  # each group's first line
    groups: list[TableLine]
    figures: list[GroupNumbers | None]
    total: GroupNumbers | None = None
    sizes: list[str] = field(default_factory=list)  # empty if any is not known
    size_spots: list[RowColumn] = field(default_factory=list)
    size_remark: str = ""  # where the sizes come from, if not from the table's own line for them

    @property
    def cells(self) -> list[PrintedNumbers]:
        """The numbers of the groups that have any."""
        return [x.numbers for x in self.figures if x]

    @property
    def spots(self) -> list[RowColumn]:
        """The cells that hold them."""
        return [spot for x in self.figures if x for spot in x.spots]

    @property
    def holds(self) -> frozenset[str]:
        """The statistics that its own labels name."""
        if self.variable.is_told:
            return self.variable.holds
        return frozenset().union(
            *(x.holds for x in self.figures if x), (x.word for x in self.cells if x.word in _SECOND)
        )

    @property
    def labels(self) -> list[str]:
        """The names of the groups."""
        return [line.name for line in self.groups]


def _with_plain_numbers(cell: PrintedNumbers, decimal_comma: bool) -> PrintedNumbers:
    def plain(text: str) -> str:
        return text and plain_number(text, decimal_comma)

    lone = {key: plain(getattr(cell, key)) for key in ("first", "second", "size", "p")}
    pairs = {key: tuple(map(plain, getattr(cell, key))) for key in ("fraction", "limits", "extra")}
    return cell._replace(**lone, **pairs)  # type: ignore[arg-type]


def _added(whole: PrintedNumbers, place: _Place) -> PrintedNumbers:
    """Return a group's numbers with those of a further cell, such as its SD or its interval."""
    if (cell := place.numbers) is None or (whole.is_reference and not cell.limits):
        return whole
    lone, own = cell.first or cell.second, place.holds
    if cell.limits and not whole.limits:
        return whole._replace(limits=cell.limits)
    if (
        lone
        and own & _LIMITS
        and len(whole.limits) < 2
        and not (own & _SECOND - {"percent"} and not whole.second)
    ):
        return whole._replace(limits=(*whole.limits, lone))
    if lone and not whole.second:
        percent = whole.percent or "second" * bool(cell.percent)
        return whole._replace(second=lone, percent=percent, plus_minus=cell.plus_minus)
    return whole


def _leads(place: _Place, own: frozenset[str]) -> bool:
    """Return whether a cell starts a figure. `own` is what its line holds, by the nearest label."""
    if place.numbers and not (place.numbers.first or place.numbers.fraction):
        return False
    return bool(own & words.LEADING) or not own & (_SECOND | _LIMITS)


def _is_other_half(run: Sequence[_Place], place: _Place) -> bool:
    """Return whether a lone number goes with one before it, under a heading that is over both."""
    cells = [x.numbers for x in (*run, place) if x.numbers]
    are_lone = all(x._replace(first="", percent="") == PrintedNumbers() for x in cells)
    is_shared = (
        place.holds == run[0].holds and place.holds != {"n"} and place.variable == run[0].variable
    )
    return are_lone and is_shared and 1 < len(cells) <= 2 + bool(place.holds & _LIMITS)


class TableView:
    """A table with its layout, seen with its groups along one side: 'across' or 'down'."""

    def __init__(self, table: PrintedTable, layout: TableLayout, along: str) -> None:
        self.table, self.layout, self.is_across = table, layout, along == "across"
        lines = layout.rows, layout.columns
        self.variables, self.groups = lines if self.is_across else lines[::-1]
        self.notes = words.footnotes(table.notes)

    def spot(self, variable: int, group: int) -> RowColumn:
        """Return the row and column where two lines meet."""
        return (variable, group) if self.is_across else (group, variable)

    def cell(self, spot: RowColumn) -> PrintedCell:
        """Return the cell as printed."""
        return self.table.cells[spot[0]][spot[1]]

    @cached_property
    def _has_decimal_comma(self) -> bool:
        text = " ".join(
            cell.text
            for row in self.table.cells[self.layout.heading_rows :]
            for cell in row[self.layout.label_columns :]
        )
        return len(re.findall(r"\d,\d{1,2}(?![\d.])|\b0,\d", text)) > len(
            re.findall(r"\d[.·]\d{1,2}(?!\d)|\b0\.\d", text)
        )

    def numbers(self, spot: RowColumn) -> PrintedNumbers | None:
        """Return a cell's numbers, written plainly."""
        found = None if (cell := self.cell(spot)).is_copy else read_cell(cell.text)
        return found and _with_plain_numbers(found, self._has_decimal_comma)

    def _footnoted_size(self, spot: RowColumn) -> str:
        note = self.notes.get(words.read_label(self.cell(spot).text).marks or "?", "")
        return "".join(words.sizes_in(note)) if re.fullmatch(r"(?i)n ?= ?\d+\W*", note) else ""

    def figures(
        self, variables: Sequence[int], groups: Sequence[int]
    ) -> dict[tuple[int, str], GroupNumbers]:
        """Return what one group has for one variable: a figure for each mean, count or ratio."""
        places = [
            _Place(
                spot := self.spot(y, x),
                y,
                x,
                self.variables[y].holds | self.groups[x].holds,
                self.numbers(spot),
            )
            for y in variables
            for x in groups
        ]
        runs: list[list[_Place]] = []
        for place in places:
            own = (
                self.groups[place.group].holds
                if place.group != groups[0]
                else self.variables[place.variable].holds
            )
            is_empty = not place.numbers and (
                self.cell(place.spot).is_copy or not own & words.LEADING
            )
            if not runs or (
                _leads(place, own) and not is_empty and not _is_other_half(runs[-1], place)
            ):
                runs.append([])
            runs[-1].append(place)
        found = {}
        size = _size_among(runs)
        for run in (run for run in runs if run[0] is not size):
            if not (filled := [x for x in run if x.numbers]) or (
                filled[0] is not run[0]
                and run[0].holds & words.RATIOS
                and not filled[0].numbers.first
            ):  # type: ignore[union-attr]
                continue
            numbers = filled[0].numbers or PrintedNumbers()
            for place in filled[1:]:
                numbers = _added(numbers, place)
            if len(numbers.limits) == 1:  # the width of an interquartile range
                numbers = numbers._replace(second=numbers.second or numbers.limits[0], limits=())
            own_size = (size and size.numbers and size.numbers.first) or self._footnoted_size(
                filled[0].spot
            )
            numbers = numbers._replace(size=numbers.size or own_size)
            key = (
                run[0].variable,
                f"{sorted(self.groups[run[0].group].holds) if runs[1 + bool(size) :] and groups[1:] else ''}",
            )
            spots = [x.spot for x in (*filled, *[size] * bool(size)) if x]
            found.setdefault(
                key, GroupNumbers(numbers, spots, frozenset().union(*(x.holds for x in filled)))
            )
        return found

    def bundles(self, lines: Sequence[TableLine], *roles: str) -> list[list[int]]:
        """Return the lines with these roles, with neighbours of the same name together."""
        chosen = (at for at, line in enumerate(lines) if line.role in roles)
        return [
            [*run]
            for _, run in groupby(
                chosen,
                key=lambda at: (
                    lines[at].within,
                    lines[at].name,
                    lines[at].size if lines is self.groups else "",
                ),
            )
        ]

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
        own = [x for x in totals if self.groups[x[0]].within == sample]
        return (
            own
            or [x for x in totals if len(self.sets) == 1 and not self.groups[x[0]].within]
            or [[]]
        )[0]

    def p_values(self, strips: Sequence[Strip]) -> Iterator[tuple[str, RowColumn]]:
        """Yield the p values printed beside these strips of one variable, with any < before them."""
        first, last = strips[0], strips[-1]
        rows = [*range(first.at - (self.variables[first.at - 1].role == "heading"), last.at + 1)]
        for at in range(last.at + 1, len(self.variables)):
            line = self.variables[at]
            if line.role != "p" and not (line.role == "data" and line.title == last.variable.title):
                break
            rows.append(at)
        later = [x[0][0] for x in self.sets.values() if x[0][0] > first.places[-1]]
        near = range(first.places[0] - 1, min(later, default=len(self.groups)))
        for y in rows:
            for x, line in enumerate(self.groups):
                is_p = (
                    line.role == "p"
                    and (x in near or not line.within or line.within == first.sample)
                ) or (self.variables[y].role == "p" and x in near and line.role != "label")
                cell = (is_p and read_cell(self.cell(self.spot(y, x)).text)) or PrintedNumbers()
                if cell.p or (cell.first and not (cell.second or cell.limits)):
                    yield plain_number(cell.p or cell.bound + cell.first, True), self.spot(y, x)

    def strips(self) -> Iterator[Strip]:
        """Yield a strip for each variable in each set of groups, in the order of the table."""
        order = [(y, x) for y in self.bundles(self.variables, "data", "level") for x in self.sets]
        for variable, sample in order:
            groups = self.sets[sample]
            each = [self.figures(variable, lines) for lines in groups]
            total = self.figures(variable, lines) if (lines := self.total_of(sample)) else {}
            for key in dict.fromkeys(key for found in each for key in found):
                places = [lines[0] for lines in groups]
                named = [self.groups[at] for at in places]
                figures = [found.get(key) for found in each]
                yield Strip(
                    key[0], self.variables[key[0]], sample, places, named, figures, total.get(key)
                )

    def blanks(self, strips: Sequence[Strip]) -> dict[str, dict[str, str]]:
        """Return the corrections that would give one variable's sizes, contents and empty cells."""
        first = strips[0]
        groups, variables = ("column", "row") if self.is_across else ("row", "column")
        named = [*zip(first.places, first.labels, strict=True)]
        empty = {
            self.spot(strip.at, at): label
            for strip in strips
            for at, label, figure in zip(strip.places, strip.labels, strip.figures, strict=True)
            if not figure
        }
        sizes = {f"{groups}.{at + 1}.size": f"People in {label}" for at, label in named}
        return {
            "n": {} if first.size_remark else sizes,
            "holds": {f"{variables}.{first.at + 1}.holds": "They are"},
            "cell": {f"cell.{y + 1}.{x + 1}": label for (y, x), label in empty.items()},
        }

    def is_unreadable(self, strip: Strip, group: int) -> bool:
        """Return whether a group's cell has something in it, though it gave no numbers."""
        cell = self.cell(self.spot(strip.at, strip.places[group]))
        return not (strip.figures[group] or cell.is_copy or is_blank(cell.text))


def _size_among(runs: Sequence[Sequence[_Place]]) -> _Place | None:
    """Return the cell that gives a group's size beside its other numbers, if one does."""
    leaders = [run[0] for run in runs if any(x.numbers for x in run)]
    sizes = [
        run[0]
        for run in runs
        if run[0].numbers
        and is_whole(run[0].numbers)
        and "n" in run[0].holds
        and not any(x.numbers for x in run[1:])
    ]
    return max(sizes, key=lambda x: int(x.numbers.first)) if sizes and leaders[1:] else None  # type: ignore[union-attr]
