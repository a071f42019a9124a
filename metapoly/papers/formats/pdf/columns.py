"""A region's lines become a grid: columns from the gaps, and rows from lines that belong together."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median
from typing import Literal

from metapoly.inputs.printed import is_blank, read_cell
from metapoly.papers.formats.pdf.ink import Rectangle
from metapoly.papers.formats.pdf.lines import Phrase, TextLine, joined

Span = tuple[float, float]
Reach = tuple[int, int]  # a cell's first and last column
PhraseRow = dict[Reach, list[Phrase]]  # the lines of each cell
TablePart = Literal["heading", "last heading", "body"]
_P_VALUE = re.compile(r"(?i)(p ?)?[<=>]? ?0?\.\d+\D{0,4}|n\.?s\.?")
_SIZE = re.compile(r"(?i)^\W*n ?=")
_OPEN_END = re.compile(r"(?i)([-–±,;/(&]|\b(of|and|or|in|to|for|with|the|at|per|by|from|on))$")


def _cut(phrase: Phrase) -> list[Phrase]:
    """Return the cells in a phrase that holds several with hardly a gap between them."""
    words = phrase.words
    if read_cell(phrase.text) or not re.match(r"[-−–<]? ?[\d.]", phrase.text) or len(words) > 40:
        return [phrase]
    for end in range(len(words) - 1, 0, -1):
        head, rest = joined(words[:end]), joined(words[end:])
        if (
            read_cell(head.text)
            and head.text.count("(") == head.text.count(")")
            and head.right < rest.left - 1
        ):
            tail = _cut(rest)
            return [head, *tail] if all(read_cell(x.text) for x in tail) else [phrase]
    return [phrase]


def heading_lines(lines: Sequence[TextLine], rules: Sequence[Rectangle]) -> int:
    """Return how many lines head the columns. `rules` are those across the whole table."""
    if (first := next((at for at, line in enumerate(lines) if line.has_values), None)) is None:
        return 1
    start = lines[first].phrases[1].left

    def headings(line: TextLine) -> list[Phrase]:
        over = (x for x in line.phrases if x.right > start and x.left > line.phrases[0].left - 1)
        return [x for x in over if not (_P_VALUE.fullmatch(x.text) or is_blank(x.text))]

    for top in range(1, first + 1):
        is_ruled = any(lines[top - 1].base < rule[1] < lines[top].base for rule in rules)
        is_done = all(len(headings(x)) < 2 and not _SIZE.search(x.text) for x in lines[top:first])
        if is_ruled and is_done and any(headings(x) for x in lines[:top]):
            return top
    own = [
        at for at in range(first) if any(x.left > start - 30 or not at for x in headings(lines[at]))
    ]
    return max(own, default=-1) + 1


def column_spans(head: Sequence[TextLine], body: Sequence[TextLine]) -> list[Span]:
    """Return the columns: the stretches between the gaps that run down nearly all the rows."""
    rows = [x.phrases for x in body if x.phrases[1:]]
    if not rows:
        return _merged(sorted((x.left, x.right) for line in body for x in line.phrases))
    # A phrase that reaches over two of another row's is in neither column, but spans both.
    fullest = sorted(rows, key=len, reverse=True)[:6]
    edge, start = min(x.phrases[0].left for x in body), min(row[1].left for row in rows)
    start = min(
        [
            start,
            *(
                row[0].left
                for row in rows
                if row[0].is_value and row[0].left > max((edge + start) / 2, edge + 60)
            ),
        ]
    )
    phrases = [
        x for row in rows for x in row if x.left >= start - 1 or (x.is_value and x.right > start)
    ]
    phrases = [
        x
        for x in phrases
        if sum(
            sum(y.left < x.right - 1 and y.right > x.left + 1 for y in other) > 1
            for other in fullest
        )
        <= len(fullest) // 3
    ]
    spans = _merged(sorted((x.left, x.right) for x in phrases))
    # A long label may reach into the first column of numbers, which is a column all the same.
    labels = (
        [
            x
            for line in body
            for x in line.phrases[:1]
            if x.left < start - 1 and x.left < spans[0][0]
        ]
        if spans
        else []
    )
    spans[:0] = (
        [(min(x.left for x in labels), min(max(x.right for x in labels), spans[0][0] - 4))]
        if labels
        else []
    )
    # A column that is empty, as the last of a matrix may be, shows only in the headings.
    return [
        *spans,
        *(
            (x.left, x.right)
            for line in head[-1:]
            for x in line.phrases
            if spans and x.left > spans[-1][1] + 12
        ),
    ]


def _merged(spans: Sequence[Span]) -> list[Span]:
    found: list[Span] = []
    for left, right in spans:
        if found and left < found[-1][1] + 1:
            found[-1] = found[-1][0], max(right, found[-1][1])
        else:
            found.append((left, right))
    return found


def _overlapped(phrase: Phrase, spans: Sequence[Span]) -> list[int]:
    return [
        at for at, (left, right) in enumerate(spans) if phrase.left < right and phrase.right > left
    ]


def _nearest(x: float, spans: Sequence[Span]) -> int:
    return min(range(len(spans)), key=lambda at: max(spans[at][0] - x, x - spans[at][1]))


def _is_cut(head: Phrase, rest: Phrase, part: TablePart) -> bool:
    """Return whether two parts of a phrase, each in its own columns, are two cells."""
    if part == "body":
        return bool(read_cell(rest.text)) and not read_cell(f"{head.text} {rest.text}")
    ends_in_size = re.search(r"= ?[\d,]+\)$", head.text) and rest.text[0] != "("
    starts_anew = part == "last heading" and (rest.text[0].isupper() or rest.text[0].isdigit())
    return bool(rest.left - head.right > 0.38 * head.size or ends_in_size or starts_anew)


def _placed(
    phrase: Phrase, spans: Sequence[Span], part: TablePart
) -> Iterator[tuple[Reach, Phrase]]:
    """Yield a phrase with its first and last column, or its parts if it is several cells."""
    over = _overlapped(phrase, spans) or [_nearest(phrase.middle, spans)]
    cuts = [
        (joined(phrase.words[:at]), joined(phrase.words[at:]))
        for at in range(1, len(phrase.words) if over[1:] else 0)
    ]
    cuts = [
        x
        for x in cuts
        if [_overlapped(y, spans) for y in x] == [over[:1], over[1:]] and _is_cut(*x, part)
    ]
    if cuts:
        head, rest = max(cuts, key=lambda x: x[1].left - x[0].right)
        yield (over[0], over[0]), head
        yield from _placed(rest, spans, part)
    else:
        yield (over[0], over[-1]), phrase


def row_of(line: TextLine, spans: Sequence[Span], part: TablePart) -> PhraseRow:
    """Return a line's cells by their columns."""
    row, phrases = PhraseRow(), line.phrases
    own = [x for x in phrases if not _P_VALUE.fullmatch(x.text)]
    if (
        part == "body"
        and len(own) == 1
        and not read_cell(own[0].text)
        and _overlapped(own[0], spans)[1:]
    ):
        # Words over several columns head the rows below.
        row, phrases = {(0, 0): own}, [x for x in phrases if x is not own[0]]
    for place, phrase in (x for each in phrases for x in _placed(each, spans, part)):
        if row and place[0] <= (last := max(row))[1]:
            if last[0] < place[0] and part == "body":  # a long label ends where its numbers start
                row[last[0], place[0] - 1] = row.pop(last)
            else:  # two phrases in one column are one cell
                place, phrase = (
                    (last[0], place[1]),
                    joined([*row.pop(last)[0].words, *phrase.words]),
                )
        row[place] = [phrase]
    return row


def _has_values(row: PhraseRow) -> bool:
    return any(cell[0].is_value for place, cell in row.items() if place[0])


def _is_unfinished(above: str, below: str) -> bool:
    """Return whether a cell's line needs the next one, as '12.3 ±' or '1.30' over '(0.9–1.9)' does."""
    is_bracketed = below[0] in "([±" and not (read_cell(above) and re.search(r"[(\[]", above))
    return bool(is_bracketed or _OPEN_END.search(above) or above.count("(") > above.count(")"))


def _goes_on(above: PhraseRow, row: PhraseRow, gap: float, pitch: float) -> bool:
    """Return whether a line is more of the row above it. `gap` and the usual `pitch` are in ems."""
    shared = [
        (cell[-1].text, row[place][0].text)
        for at, cell in above.items()
        for place in row
        if place[0] <= at[1] and at[0] <= place[1]
    ]
    if (
        not shared
    ):  # cells that are centred or at the foot of their row, beside a label of two lines
        are_its_numbers = not _has_values(above) and row[min(row)][0].is_value and len(row) > 1
        return gap < 0.85 or (are_its_numbers and gap < 1.5)
    numbers = [(a, b) for a, b in shared if read_cell(b) and (read_cell(a) or _OPEN_END.search(a))]
    if gap > 1.7 or not all(_is_unfinished(*pair) for pair in numbers):
        return False
    if _has_values(above) and _has_values(row):
        return bool(numbers)
    label, more = shared[0]
    is_lower = (
        more[0].islower() and not label[0].islower() and (len(label) > 15 or not _has_values(row))
    )
    is_unnumbered = re.match(r"\d+\. ", label) and not more[0].isdigit() and not _has_values(above)
    return bool(
        is_lower
        or is_unnumbered
        or gap < 0.88 * pitch
        or all(_is_unfinished(*pair) for pair in shared)
    )


def _lift_labels(rows: list[PhraseRow]) -> None:
    """Move a label that is centred beside its levels to the first of them, where it is listed."""
    for at, row in enumerate(rows):
        top = at
        while (
            (0, 0) in row
            and top
            and (0, 0) not in rows[top - 1]
            and min(cell[0].order for cell in rows[top - 1].values()) > row[0, 0][0].order
        ):
            top -= 1
        if top < at:
            rows[top][0, 0] = row.pop((0, 0))


def body_rows(
    lines: Sequence[TextLine], spans: Sequence[Span], rules: Sequence[Rectangle]
) -> list[PhraseRow]:
    """Return the rows under the headings, with wrapped cells put together."""
    whole = [x for x in lines if x.has_values and not x.phrases[0].is_value]
    gaps = [(b.base - a.base) / a.size for a, b in pairwise(lines) if a in whole and b in whole]
    in_turn = [b.phrases[0].order > a.phrases[-1].order for a, b in pairwise(whole)]
    rows: list[PhraseRow] = []
    for before, line in pairwise([*lines[:1], *lines]):
        row, gap = row_of(line, spans, "body"), (line.base - before.base) / line.size
        if not rows or any(before.base < x[1] < line.base - 0.5 * line.size for x in rules):
            rows.append(row)
            continue
        # Most files list a row's cells in turn, so what is listed before a row ends is part of it.
        end = max(x.order for cell in rows[-1].values() for x in cell)
        is_inside = sum(in_turn) > 0.7 * len(in_turn) and max(x.order for x in line.phrases) < end
        is_inside = (
            is_inside
            and gap < 2
            and not (_has_values(row) and _has_values(rows[-1]) and len(row) > 1)
        )
        if is_inside or _goes_on(rows[-1], row, gap, median(gaps or [0])):
            for place, cell in row.items():
                same = next((x for x in rows[-1] if x[0] <= place[1] and place[0] <= x[1]), place)
                rows[-1].setdefault(same, []).extend(cell)
        else:
            rows.append(row)
    _lift_labels(rows)
    return [*filter(None, rows)]


def with_cells_apart(lines: Sequence[TextLine]) -> list[TextLine]:
    """Return the lines with cells that nearly touch set apart."""
    return [
        TextLine(x.base, x.size, [cell for phrase in x.phrases for cell in _cut(phrase)])
        for x in lines
    ]
