"""A table's columns, which lie between the gaps that run down it, and each line's cells in them."""

import re
from collections.abc import Iterator, Sequence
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


def _cut(phrase: Phrase) -> list[Phrase]:
    """Return the cells in a phrase that holds several with hardly a gap between them."""
    words = phrase.words
    if read_cell(phrase.text) or not re.match(r"[-−–<]? ?[\d.]", phrase.text) or len(words) > 40:
        return [phrase]
    for end in range(len(words) - 1, 0, -1):
        head, rest = joined(words[:end]), joined(words[end:])
        if (
            read_cell(head.text)
            and not head.text.endswith(",")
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


def _start_of_numbers(rows: Sequence[Sequence[Phrase]], edge: float) -> float:
    """Return where the second column starts. A row with no label starts there, far from `edge`."""
    start = min(row[1].left for row in rows)
    far = max((edge + start) / 2, edge + 60)
    return min([start, *(row[0].left for row in rows if row[0].is_value and row[0].left > far)])


def _spans_two(phrase: Phrase, rows: Sequence[Sequence[Phrase]]) -> bool:
    """Return whether a phrase reaches over two cells in many of these rows."""
    covered = (
        sum(x.left < phrase.right - 1 and x.right > phrase.left + 1 for x in row) for row in rows
    )
    return sum(cells > 1 for cells in covered) > len(rows) // 3


def column_spans(head: Sequence[TextLine], body: Sequence[TextLine]) -> list[Span]:
    """Return the columns: the stretches between the gaps that run down nearly all the rows."""
    firsts = [line.phrases[0] for line in body]
    if not (rows := [line.phrases for line in body if len(line.phrases) > 1]):
        return _merged(sorted((x.left, x.right) for x in firsts))
    start, fullest = (
        _start_of_numbers(rows, min(x.left for x in firsts)),
        sorted(rows, key=len, reverse=True)[:6],
    )
    cells = (
        x for row in rows for x in row if x.left >= start - 1 or (x.is_value and x.right > start)
    )
    if not (
        spans := _merged(sorted((x.left, x.right) for x in cells if not _spans_two(x, fullest)))
    ):
        return []
    # A long label may reach into the first column of numbers, which is a column all the same.
    if labels := [x for x in firsts if x.left < min(start - 1, spans[0][0])]:
        spans.insert(
            0, (min(x.left for x in labels), min(max(x.right for x in labels), spans[0][0] - 4))
        )
    # A column that is empty, as the last of a matrix may be, shows only in the headings.
    beyond = (x for line in head[-1:] for x in line.phrases if x.left > spans[-1][1] + 12)
    return [*spans, *((x.left, x.right) for x in beyond)]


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
    ends = range(1, len(phrase.words)) if len(over) > 1 else ()
    halves = ((joined(phrase.words[:at]), joined(phrase.words[at:])) for at in ends)
    apart = (x for x in halves if [_overlapped(half, spans) for half in x] == [over[:1], over[1:]])
    cuts = [(head, rest) for head, rest in apart if _is_cut(head, rest, part)]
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


def with_cells_apart(lines: Sequence[TextLine]) -> list[TextLine]:
    """Return the lines with cells that nearly touch set apart."""
    return [
        TextLine(x.base, x.size, [cell for phrase in x.phrases for cell in _cut(phrase)])
        for x in lines
    ]
