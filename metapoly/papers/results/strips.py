"""A strip is one variable's numbers along one set of groups. Every result is made of strips."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from metapoly.inputs.printed import PrintedNumbers, is_blank, plain_number, read_cell
from metapoly.papers.layout import TableLine
from metapoly.papers.results.group_numbers import SECONDS, GroupNumbers, numbers_of_group
from metapoly.papers.results.offer import RowColumn
from metapoly.papers.results.view import TableView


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
            *(x.holds for x in self.figures if x), (x.word for x in self.cells if x.word in SECONDS)
        )

    @property
    def labels(self) -> list[str]:
        """The names of the groups."""
        return [line.name for line in self.groups]

    def each(self, part: str) -> list[str | None]:
        """Return each group's 'first' or 'second' number, or None where it has none."""
        return [(getattr(x.numbers, part) or None) if x else None for x in self.figures]

    def part(self, chosen: Sequence[int]) -> "Strip":
        """Return it with only some of its groups."""
        kept = {
            key: [values[at] for at in chosen]
            for key in ("places", "groups", "figures", "sizes")
            if (values := getattr(self, key))
        }
        return replace(self, total=None, **kept)  # type: ignore[arg-type]


Kinded = Sequence[tuple[Strip, str]]  # strips, each with the kind of its numbers


def strips_of(view: TableView) -> Iterator[Strip]:
    """Yield a strip for each variable in each set of groups, in the order of the table."""
    totals = {sample: view.total_of(sample) for sample in view.sets}
    for variable in view.bundles(view.variables, "data", "level"):
        for sample, groups in view.sets.items():
            each = [numbers_of_group(view, variable, lines) for lines in groups]
            total = numbers_of_group(view, variable, totals[sample])
            places = [lines[0] for lines in groups]
            for key in dict.fromkeys(key for found in each for key in found):
                line, named = view.variables[key[0]], [view.groups[at] for at in places]
                figures = [found.get(key) for found in each]
                yield Strip(key[0], line, sample, places, named, figures, total.get(key))


def _lines_beside(view: TableView, first: Strip, last: Strip) -> range:
    """Return a variable's lines, with its heading and any lines of p values that follow it."""
    start, end = first.at - (view.variables[first.at - 1].role == "heading"), last.at + 1
    for line in view.variables[end:]:
        if line.role != "p" and not (line.role == "data" and line.title == last.variable.title):
            break
        end += 1
    return range(start, end)


def p_values(view: TableView, strips: Sequence[Strip]) -> Iterator[tuple[str, RowColumn]]:
    """Yield the p values beside these strips of one variable, each with any < and with its cell."""
    first, groups = strips[0], view.groups
    later = [lines[0][0] for lines in view.sets.values() if lines[0][0] > first.places[-1]]
    near = range(first.places[0] - 1, min(later, default=len(groups)))
    of_p = {
        at
        for at, x in enumerate(groups)
        if x.role == "p" and (at in near or x.within in ("", first.sample))
    }
    under = {at for at, line in enumerate(groups) if at in near and line.role != "label"}
    for y in _lines_beside(view, first, strips[-1]):
        for x in sorted(of_p | under if view.variables[y].role == "p" else of_p):
            cell = read_cell(view.cell(view.spot(y, x)).text)
            if cell and (cell.p or (cell.first and not (cell.second or cell.limits))):
                yield plain_number(cell.p or cell.bound + cell.first, True), view.spot(y, x)


def blanks_of(view: TableView, strips: Sequence[Strip]) -> dict[str, dict[str, str]]:
    """Return the corrections that would give one variable's sizes, contents and empty cells."""
    first = strips[0]
    named = zip(first.places, first.labels, strict=True)
    sizes = {view.group_key(at, "size"): f"People in {label}" for at, label in named}
    empty = {
        view.spot(strip.at, at): label
        for strip in strips
        for at, label, figure in zip(strip.places, strip.labels, strip.figures, strict=True)
        if not figure
    }
    return {
        "n": {} if first.size_remark else sizes,
        "holds": {view.variable_key(first.at, "holds"): "They are"},
        "cell": {f"cell.{y + 1}.{x + 1}": label for (y, x), label in empty.items()},
    }


def has_unreadable_cell(view: TableView, strip: Strip) -> bool:
    """Return whether a group's cell has something in it, though it gave no numbers."""
    pairs = zip(strip.places, strip.figures, strict=True)
    cells = (view.cell(view.spot(strip.at, at)) for at, figure in pairs if not figure)
    return not all(cell.is_copy or is_blank(cell.text) for cell in cells)
