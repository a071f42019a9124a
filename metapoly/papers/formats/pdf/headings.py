"""The lines over a table's columns become rows of headings, each spanning its own columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product, zip_longest

from metapoly.papers.formats.pdf.columns import PhraseRow, Reach, Span, row_of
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

    @property
    def columns(self) -> range:
        return range(self.first, self.last + 1)

    def is_level_with(self, other: "_Heading") -> bool:
        return not (self.is_above(other) or other.is_above(self))

    def is_above(self, other: "_Heading") -> bool:
        return self.lines[-1].base < other.lines[0].base - 0.7 * other.lines[0].size

    def shares_columns(self, other: "_Heading") -> bool:
        return self.first <= other.last and other.first <= self.last


def _unstretched(line: TextLine, lines: Sequence[TextLine]) -> TextLine:
    """Return a line in which the words of a wrapped cell are one phrase, however far apart."""
    starts = {x.order: x for other in lines if other.base > line.base for x in other.phrases}
    phrases = [*line.phrases[:1]]
    for before, phrase in pairwise(line.phrases):
        under = starts.get(phrase.words[-1].order + 1)
        is_under_both = under and abs(under.left - before.left) < 1 and under.right > phrase.left
        is_one = is_under_both and phrase.order == before.words[-1].order + 1
        phrases.append(joined([*phrases.pop().words, *phrase.words]) if is_one else phrase)
    return TextLine(line.base, line.size, phrases)


def _wraps(
    cell: _Heading, line: _Heading, after: Phrase | None, rules: Sequence[Rectangle]
) -> bool:
    """Return whether a cell goes on in a line, which the file lists next, and then `after`."""
    phrase = line.lines[0]
    starts_row = after and abs(after.base - phrase.base) < 1 and after.left > phrase.right
    between = (rule for rule in rules if cell.lines[-1].base < rule[1] < phrase.base)
    is_ruled_off = any(rule[0] < phrase.middle < rule[2] for rule in between)
    return cell.is_above(line) and cell.shares_columns(line) and not (starts_row or is_ruled_off)


def _cells(
    lines: Sequence[TextLine], spans: Sequence[Span], rules: Sequence[Rectangle]
) -> list[_Heading]:
    """Return the cells. A file lists the lines of a wrapped cell straight after each other."""
    placed = []
    for line in lines:
        row = row_of(
            _unstretched(line, lines), spans, "last heading" if line is lines[-1] else "heading"
        )
        placed += [_Heading(cell, *place) for place, cell in row.items()]
    placed.sort(key=lambda heading: heading.lines[0].order)
    cells: list[_Heading] = []
    for own, after in zip_longest(placed, [heading.lines[0] for heading in placed[1:]]):
        if cells and _wraps(above := cells[-1], own, after, rules):
            first, last = min(above.first, own.first), max(above.last, own.last)
            cells[-1] = _Heading([*above.lines, *own.lines], first, last)
        else:
            cells.append(own)
    return cells


def _widen_if_between(cell: _Heading, cells: Sequence[_Heading], spans: Sequence[Span]) -> None:
    """Put a heading that stands between two columns over both."""
    under = [x for x in cells if cell.is_above(x)]
    if not under or any(
        abs(x.left - cell.left) < 1 or abs(x.right - cell.right) < 1 for x in under
    ):
        return
    middle, (left, right) = (cell.left + cell.right) / 2, spans[cell.first]
    beside = cell.first + (middle > right + 2) - (middle < left - 2)
    is_taken = any(beside in x.columns for x in cells if x.is_level_with(cell))
    if 0 < beside < len(spans) and not is_taken:
        cell.first, cell.last = sorted((cell.first, beside))


def _ruled(
    cell: _Heading, under: Sequence[_Heading], spans: Sequence[Span], rules: Sequence[Rectangle]
) -> list[int]:
    """Return the columns over which the rule under a heading runs, if it has one."""
    top, bottom = cell.lines[-1].base, max(x.lines[0].base for x in under)
    own = (
        x for x in rules if top < x[1] < bottom and x[0] - 3 <= cell.left and cell.right <= x[2] + 3
    )
    left, _, right, _ = min(own, key=lambda rule: rule[1], default=(0, 0, -1, 0))
    return [at for at, span in enumerate(spans) if at and left <= sum(span) / 2 <= right]


def _aligned(
    cell: _Heading, under: Sequence[_Heading], spans: Sequence[Span], ways: Sequence[Reach]
) -> Reach:
    """Return the widest of the `ways` with which a heading is flush left, or else centred."""
    is_flush = any(abs(x.left - cell.left) < 1 for x in under if x.first == cell.first)
    if is_flush and all(abs(x.left - spans[x.first][0]) < 12 for x in under[:3]):
        return max((way for way in ways if way[0] == cell.first), key=lambda way: way[1])
    edges = [*spans]
    for x in (x for x in under if x.first == x.last):
        edges[x.first] = min(edges[x.first][0], x.left), max(edges[x.first][1], x.right)
    off = {(a, b): abs(edges[a][0] + edges[b][1] - cell.left - cell.right) / 2 for a, b in ways}
    near = min(off.values()) + 0.6 * cell.lines[-1].size
    return max((way for way in ways if off[way] < near), key=lambda way: way[1] - way[0])


def _reach(
    cell: _Heading, cells: Sequence[_Heading], spans: Sequence[Span], rules: Sequence[Rectangle]
) -> Reach:
    """Return the columns under a heading: those of its rule, or as far as it is aligned."""
    under = [x for x in cells if cell.is_above(x) and x.first]
    taken = {0, *(at for x in cells if x is not cell and x.is_level_with(cell) for at in x.columns)}
    bare = {*range(len(spans))} - {at for x in cells for at in x.columns}
    free = (bare | {at for x in (cell, *under) for at in x.columns}) - taken
    every = product(range(cell.first + 1), range(cell.last, len(spans)))
    ways = [(first, last) for first, last in every if free.issuperset(range(first, last + 1))]
    if not (under and ways) or (len(ways) == 1 and not any(map(cell.shares_columns, under))):
        return cell.first, cell.last
    if (ruled := _ruled(cell, under, spans, rules)) and taken.isdisjoint(ruled):
        return ruled[0], ruled[-1]
    return _aligned(cell, under, spans, ways)


def heading_rows(
    lines: Sequence[TextLine], spans: Sequence[Span], rules: Sequence[Rectangle]
) -> list[PhraseRow]:
    """Return the headings, with each column's own in the last row."""
    cells = sorted(_cells(lines, spans, rules), key=lambda x: (-round(x.lines[-1].base), x.first))
    for cell in (x for x in cells if x.first == x.last > 0):
        _widen_if_between(cell, cells, spans)
    for cell in (x for x in cells if x.first):
        cell.first, cell.last = _reach(cell, cells, spans, rules)
    rows: dict[int, PhraseRow] = {}  # by their height, from 0 at the bottom
    heights: dict[int, int] = {}  # by column, that of its highest heading so far
    for cell in cells:
        place = cell.first, cell.last
        top = max((heights[at] for at in cell.columns if at in heights), default=-1)
        if place in rows.get(top, {}):  # it is over just the same columns, so the two are one
            rows[top][place][:0] = cell.lines
        else:
            rows.setdefault(top + 1, {})[place] = cell.lines
            heights |= dict.fromkeys(cell.columns, top + 1)
    return [rows[height] for height in sorted(rows, reverse=True)]
