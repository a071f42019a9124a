"""The lines over a table's columns become rows of headings, each over the columns that it is for."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from metapoly.papers.formats.pdf.columns import PhraseRow, Span, row_of
from metapoly.papers.formats.pdf.ink import Rectangle
from metapoly.papers.formats.pdf.lines import Phrase, TextLine, joined


@dataclass
class _Heading:
    """The lines of one cell, and the first and last column that it is over."""

    lines: list[Phrase]
    first: int
    last: int

    @property
    def left(self) -> float:
        return min(x.left for x in self.lines)

    @property
    def right(self) -> float:
        return max(x.right for x in self.lines)

    def is_above(self, other: "_Heading") -> bool:
        return self.lines[-1].base < other.lines[0].base - 0.7 * other.lines[0].size

    def shares_columns(self, other: "_Heading") -> bool:
        return self.first <= other.last and other.first <= self.last


def _unstretched(line: TextLine, lines: Sequence[TextLine]) -> TextLine:
    """Return a line in which the words of a wrapped cell are one phrase, however far apart."""
    phrases, starts = (
        [*line.phrases[:1]],
        {x.order: x for other in lines if other.base > line.base for x in other.phrases},
    )
    for before, phrase in pairwise(line.phrases):
        after = starts.get(phrase.words[-1].order + 1)
        if (
            phrase.order == before.words[-1].order + 1
            and after
            and abs(after.left - before.left) < 1
            and after.right > phrase.left
        ):
            phrase = joined([*phrases.pop().words, *phrase.words])
        phrases.append(phrase)
    return TextLine(line.base, line.size, phrases)


def _cells(
    lines: Sequence[TextLine], spans: Sequence[Span], rules: Sequence[Rectangle]
) -> list[_Heading]:
    """Return the cells. A file lists the lines of a wrapped cell straight after each other."""
    placed = [
        (place, x)
        for line in lines
        for place, (x,) in row_of(
            _unstretched(line, lines), spans, "last heading" if line is lines[-1] else "heading"
        ).items()
    ]
    placed.sort(key=lambda x: x[1].order)
    cells: list[_Heading] = []
    for at, (place, phrase) in enumerate(placed):
        own, after = _Heading([phrase], *place), placed[at + 1][1] if at + 1 < len(placed) else None
        above = (
            cells[-1]
            if cells and cells[-1].is_above(own) and cells[-1].shares_columns(own)
            else None
        )
        starts_row = (
            after and above and abs(after.base - phrase.base) < 1 and after.left > phrase.right
        )
        if (
            above
            and not starts_row
            and not any(
                above.lines[-1].base < x[1] < phrase.base and x[0] < phrase.middle < x[2]
                for x in rules
            )
        ):
            cells[-1] = _Heading(
                [*above.lines, phrase], min(above.first, own.first), max(above.last, own.last)
            )
        else:
            cells.append(own)
    return cells


def _reach(
    cell: _Heading, cells: Sequence[_Heading], spans: Sequence[Span], rules: Sequence[Rectangle]
) -> tuple[int, int]:
    """Return the columns under a heading: those of the rule under it, or as far as it is aligned."""
    under, line = [x for x in cells if cell.is_above(x) and x.first], cell.lines[-1]
    taken = {0} | {
        at
        for x in cells
        if x is not cell and not (x.is_above(cell) or cell.is_above(x))
        for at in range(x.first, x.last + 1)
    }
    free = {at for x in under for at in range(x.first, x.last + 1)} | {
        *range(cell.first, cell.last + 1)
    }
    free |= {at for at in range(len(spans)) if not any(x.first <= at <= x.last for x in cells)}
    ways = [
        (a, b)
        for a in range(cell.first + 1)
        for b in range(cell.last, len(spans))
        if {*range(a, b + 1)} <= free - taken
    ]
    if not (ways and any(x.shares_columns(cell) for x in under) or ways[1:] and under):
        return cell.first, cell.last
    lowest = max(x.lines[0].base for x in under)
    for rule in sorted(
        (
            x
            for x in rules
            if line.base < x[1] < lowest and x[0] - 3 <= cell.left and cell.right <= x[2] + 3
        ),
        key=lambda x: x[1],
    )[:1]:
        ruled = [
            at
            for at, (left, right) in enumerate(spans)
            if rule[0] <= (left + right) / 2 <= rule[2] and at
        ]
        if ruled and not taken & {*ruled}:
            return ruled[0], ruled[-1]
    edges = [[*span] for span in spans]
    for x in (x for x in under if x.first == x.last):
        edges[x.first] = [min(edges[x.first][0], x.left), max(edges[x.first][1], x.right)]
    lefts = [x.left for x in under if x.first == cell.first]
    if any(abs(x - cell.left) < 1 for x in lefts) and all(
        abs(x.left - spans[x.first][0]) < 12 for x in under[:3]
    ):
        return max((way for way in ways if way[0] == cell.first), key=lambda way: way[1])
    off = {(a, b): abs(edges[a][0] + edges[b][1] - cell.left - cell.right) / 2 for a, b in ways}
    centred = [way for way in ways if off[way] < min(off.values()) + 0.6 * line.size]
    return max(centred, key=lambda way: way[1] - way[0])


def heading_rows(
    lines: Sequence[TextLine], spans: Sequence[Span], rules: Sequence[Rectangle]
) -> list[PhraseRow]:
    """Return the headings, with each column's own in the last row."""
    cells = sorted(_cells(lines, spans, rules), key=lambda x: (-round(x.lines[-1].base), x.first))
    for cell in (x for x in cells if x.first == x.last > 0 and any(map(x.is_above, cells))):
        middle, (left, right) = (cell.left + cell.right) / 2, spans[cell.first]
        is_aligned = any(
            abs(x.left - cell.left) < 1 or abs(x.right - cell.right) < 1
            for x in cells
            if cell.is_above(x)
        )
        beside = cell.first + (middle > right + 2) - (middle < left - 2)  # it stands between two
        if (
            not is_aligned
            and 0 < beside < len(spans)
            and not any(
                x.first <= beside <= x.last
                for x in cells
                if not (x.is_above(cell) or cell.is_above(x))
            )
        ):
            cell.first, cell.last = sorted((cell.first, beside))
    for cell in (x for x in cells if x.first):
        cell.first, cell.last = _reach(cell, cells, spans, rules)
    rows: list[PhraseRow] = [{}]  # from the bottom up
    depths = dict[int, int]()
    for cell in cells:
        place, below = (
            (cell.first, cell.last),
            [depths[x] for x in range(cell.first, cell.last + 1) if x in depths],
        )
        depth = max(below, default=0)
        if place in rows[depth]:
            rows[depth][place][:0] = cell.lines
            continue
        depth += bool(below)
        rows += [{}] * (depth == len(rows))
        rows[depth][place] = cell.lines
        depths |= dict.fromkeys(range(cell.first, cell.last + 1), depth)
    return [row for row in reversed(rows) if row]
