"""The lines under a table's headings become rows. A cell that wraps makes several lines one."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from metapoly.inputs.printed import read_cell
from metapoly.papers.formats.pdf.columns import PhraseRow, Reach, Span, row_of
from metapoly.papers.formats.pdf.ink import Rectangle
from metapoly.papers.formats.pdf.lines import TextLine

_OPEN_END = re.compile(r"(?i)([-–±,;/(&]|\b(of|and|or|in|to|for|with|the|at|per|by|from|on))$")


def _has_values(row: PhraseRow) -> bool:
    return any(cell[0].is_value for place, cell in row.items() if place[0])


def _overlap(one: Reach, other: Reach) -> bool:
    return one[0] <= other[1] and other[0] <= one[1]


def _is_unfinished(above: str, below: str) -> bool:
    """Return whether a cell's line needs the next, as '12.3 ±' does, or '1.3' over '(0.9–1.9)'."""
    is_bracketed = below.startswith((*"([±",)) and not (
        read_cell(above) and re.search(r"[(\[]", above)
    )
    return bool(is_bracketed or _OPEN_END.search(above) or above.count("(") > above.count(")"))


def _label_goes_on(label: str, more: str, above: PhraseRow, row: PhraseRow) -> bool:
    """Return whether a line starts small under a capital, or has no number under a numbered one."""
    is_lower = more[:1].islower() and not label[:1].islower()
    is_unnumbered = bool(re.match(r"\d+\. ", label)) and not more[:1].isdigit()
    return (is_lower and (len(label) > 15 or not _has_values(row))) or (
        is_unnumbered and not _has_values(above)
    )


def _goes_on(above: PhraseRow, row: PhraseRow, gap: float, pitch: float) -> bool:
    """Return whether a line is more of the row above it. `gap` and the usual `pitch` are in ems."""
    shared = [(above[x][-1].text, row[y][0].text) for x in above for y in row if _overlap(x, y)]
    if not shared:  # cells that are centred or at the foot of their row, beside a wrapped label
        are_its_numbers = not _has_values(above) and row[min(row)][0].is_value and len(row) > 1
        return gap < (1.5 if are_its_numbers else 0.85)
    numbers = [(x, y) for x, y in shared if read_cell(y) and (read_cell(x) or _OPEN_END.search(x))]
    if gap > 1.7 or not all(_is_unfinished(*pair) for pair in numbers):
        return False
    if _has_values(above) and _has_values(row):
        return bool(numbers)
    is_wrapped = gap < 0.88 * pitch or all(_is_unfinished(*pair) for pair in shared)
    return is_wrapped or _label_goes_on(*shared[0], above, row)


def _is_listed_inside(above: PhraseRow, row: PhraseRow, line: TextLine) -> bool:
    """Return whether the file lists a line before the row above it ends, so that it is in that."""
    end = max(phrase.order for cell in above.values() for phrase in cell)
    is_full_row = _has_values(row) and _has_values(above) and len(row) > 1
    return max(phrase.order for phrase in line.phrases) < end and not is_full_row


def _lift_labels(rows: list[PhraseRow]) -> None:
    """Move a label that is centred beside its levels to the first of them, where it is listed."""
    for at, row in enumerate(rows):
        top = at
        while (0, 0) in row and top and (0, 0) not in rows[top - 1]:
            if (
                min((cell[0].order for cell in rows[top - 1].values()), default=0)
                <= row[0, 0][0].order
            ):
                break
            top -= 1
        if top < at:
            rows[top][0, 0] = row.pop((0, 0))


def body_rows(
    lines: Sequence[TextLine], spans: Sequence[Span], rules: Sequence[Rectangle]
) -> list[PhraseRow]:
    """Return the rows under the headings, with wrapped cells put together."""
    whole = dict.fromkeys(
        line for line in lines if line.has_values and not line.phrases[0].is_value
    )
    pitch = median(
        [(y.base - x.base) / x.size for x, y in pairwise(lines) if x in whole and y in whole] or [0]
    )
    in_turn = [below.phrases[0].order > above.phrases[-1].order for above, below in pairwise(whole)]
    is_listed_by_row = sum(in_turn) > 0.7 * len(in_turn)  # as most files are
    rows: list[PhraseRow] = []
    for before, line in pairwise([*lines[:1], *lines]):
        row, gap = row_of(line, spans, "body"), (line.base - before.base) / line.size
        is_first = not rows or any(before.base < x[1] < line.base - 0.5 * line.size for x in rules)
        is_inside = (
            not is_first and is_listed_by_row and gap < 2 and _is_listed_inside(rows[-1], row, line)
        )
        if is_first or not (is_inside or _goes_on(rows[-1], row, gap, pitch)):
            rows.append(row)
            continue
        for place, cell in row.items():
            same = next((other for other in rows[-1] if _overlap(other, place)), place)
            rows[-1].setdefault(same, []).extend(cell)
    _lift_labels(rows)
    return [*filter(None, rows)]
