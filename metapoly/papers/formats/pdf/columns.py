"""A region's lines become a grid: columns from the gaps, and rows from lines that belong together."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median

from metapoly.inputs.printed import is_blank, read_cell
from metapoly.papers.formats.pdf.ink import Box
from metapoly.papers.formats.pdf.lines import Phrase, TextLine, joined

Span = tuple[float, float]
Row = dict[tuple[int, int], list[Phrase]]  # by its first and last column, a cell's lines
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


def heading_lines(lines: Sequence[TextLine], rules: Sequence[Box]) -> int:
    """Return how many lines head the columns. `rules` are those across the whole table."""
    if (at := next((at for at, line in enumerate(lines) if line.has_values), None)) is None:
        return 1
    start = lines[at].phrases[1].left
    for top in range(at, 0, -1):  # the lines over the first numbers may be headings in the body
        last = lines[top - 1]
        own = [x for x in last.phrases if not _P_VALUE.fullmatch(x.text)]
        is_ruled_off = any(
            x.base < rule[1] < last.base and x.phrases[2:]
            for x in lines[: top - 1]
            for rule in rules
        )
        is_label = all(x.right < start for x in own[1:]) and own[:1] and own[0].left < start - 10
        is_section = len(own) == 1 and is_ruled_off and not _SIZE.search(last.text)
        if top == 1 or not (is_label or is_section or not own):
            return top
    return 0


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


def _placed(
    phrase: Phrase, spans: Sequence[Span], is_heading: bool
) -> Iterator[tuple[tuple[int, int], Phrase]]:
    """Yield a phrase with its first and last column, or its parts if it is several cells."""
    over = _overlapped(phrase, spans) or [_nearest(phrase.middle, spans)]
    for at in range(1, len(phrase.words)) if over[1:] else ():
        head, rest = joined(phrase.words[:at]), joined(phrase.words[at:])
        is_between = _overlapped(head, spans) == over[:1] and _overlapped(rest, spans) == over[1:]
        is_apart = rest.left - head.right > 0.38 * phrase.size or (
            re.search(r"\d\)$", head.text) and rest.text[0] != "(" and "=" in head.text
        )
        if is_between and (
            is_apart if is_heading else read_cell(rest.text) and not read_cell(phrase.text)
        ):
            yield (over[0], over[0]), head
            yield from _placed(rest, spans, is_heading)
            return
    yield (over[0], over[-1]), phrase


def row_of(line: TextLine, spans: Sequence[Span], is_heading: bool) -> Row:
    """Return a line's cells by their columns."""
    if (
        not is_heading
        and len(own := [x for x in line.phrases if not _P_VALUE.fullmatch(x.text)]) == 1
        and not read_cell(own[0].text)
        and _overlapped(own[0], spans)[1:]
    ):
        rest = row_of(
            TextLine(line.base, line.size, [x for x in line.phrases if x is not own[0]]),
            spans,
            False,
        )
        return rest | {(0, 0): own}  # words over several columns head the rows below
    row: Row = {}
    for place, phrase in (x for each in line.phrases for x in _placed(each, spans, is_heading)):
        if row and place[0] <= (last := max(row))[1]:
            if last[0] < place[0] and not is_heading:  # a long label ends where its numbers start
                row[last[0], place[0] - 1] = row.pop(last)
            else:  # two phrases in one column are one cell
                phrase, place = (
                    joined([*row.pop(last)[0].words, *phrase.words]),
                    (last[0], place[1]),
                )
        row[place] = [phrase]
    return row


def _goes_on(above: Row, row: Row, gap: float, pitch: float) -> bool:
    """Return whether a line is more of the row above it. `pitch` is the usual gap between rows."""
    size = next(iter(row.values()))[0].size
    shared = [
        (cell[-1].text, row[place][0].text)
        for at, cell in above.items()
        for place in row
        if place[0] <= at[1] and at[0] <= place[1]
    ]
    if not shared:
        is_label_above = all(last == 0 for _, last in above) and not any(
            x[0].is_value for x in above.values()
        )
        return gap < 0.85 * size or (
            is_label_above
            and gap < 1.5 * size
            and sum(x[0].is_value for x in row.values()) > 1
            and min(row)[0] == 1
            and row[min(row)][0].is_value
        )
    if gap > 1.7 * size or any(
        read_cell(b)
        and read_cell(a)
        and not (b[0] in "([±" and "(" not in a and "[" not in a)
        and not _OPEN_END.search(a)
        for a, b in shared
        if not is_blank(b)
    ):
        return False
    has_values = any(cell[0].is_value for place, cell in row.items() if place[0])
    had_values = any(cell[0].is_value for place, cell in above.items() if place[0])
    runs_on = all(
        _OPEN_END.search(a)
        or a.count("(") > a.count(")")
        or b[0] in "([±"
        or (b[0].islower() and not a[0].islower() and (len(a) > 15 or not has_values))
        for a, b in shared
    )
    return (
        runs_on
        and not (
            has_values
            and had_values
            and (0, 0) in row
            and not any(b[0] in "([±" or _OPEN_END.search(a) for a, b in shared[1:])
        )
    ) or (gap < 0.88 * pitch and not (has_values and had_values))


def body_rows(lines: Sequence[TextLine], spans: Sequence[Span], rules: Sequence[Box]) -> list[Row]:
    """Return the rows under the headings, with wrapped cells put together."""
    rows: list[Row] = []
    full = [any(y.is_value for y in x.phrases) and not x.phrases[0].is_value for x in lines]
    gaps = [
        b.base - a.base
        for a, b, both in zip(lines, lines[1:], pairwise(full), strict=False)
        if all(both)
    ]
    whole = [line for line, is_full in zip(lines, full, strict=True) if is_full]
    is_by_row = (
        sum(b.phrases[0].order > a.phrases[-1].order for a, b in pairwise(whole))
        > 0.7 * (len(whole) - 1)
        > 0
    )
    for at, line in enumerate(lines):
        row, gap = row_of(line, spans, False), line.base - lines[at - 1].base
        is_ruled = any(lines[at - 1].base < x[1] < line.base - 0.5 * line.size for x in rules)
        # Most files list a row's cells in turn, so a line that is listed before the end of the row above is part of it.
        is_inside = (
            is_by_row
            and bool(rows)
            and gap < 2 * line.size
            and line.phrases[0].order < max(x.order for cell in rows[-1].values() for x in cell)
        )
        is_inside = is_inside and not any(
            cell[0].is_value and rows[-1][place][-1].is_value
            for place, cell in row.items()
            if place in rows[-1]
        )
        if (
            rows
            and not is_ruled
            and (is_inside or _goes_on(rows[-1], row, gap, median(gaps) if gaps else 0))
        ):
            for place, cell in row.items():
                same = next((x for x in rows[-1] if x[0] <= place[1] and place[0] <= x[1]), place)
                rows[-1].setdefault(same, []).extend(cell)
        else:
            rows.append(row)
    return rows


def with_cells_apart(lines: Sequence[TextLine]) -> list[TextLine]:
    """Return the lines with cells that nearly touch set apart."""
    return [
        TextLine(x.base, x.size, [cell for phrase in x.phrases for cell in _cut(phrase)])
        for x in lines
    ]
