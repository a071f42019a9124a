"""Cells as their author meant them: codes for 'missing' emptied, and numbers in one style."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from metapoly.inputs.cells.grid import Percent
from metapoly.inputs.sheet_options import positions
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.numbers import number_reader
from metapoly.inputs.values import parse_number
from metapoly.wording import plain

# Where a cell that shows 20% must not be taken for 0.2.
_COUNTED = re.compile(
    r"(n|(non)?events|count|percent|event_percent|.*percentile_(from|to))[\d_]*(low|high)?"
)
_MARK = re.compile("[.,]")
_STARRED = re.compile(r"([-+−]?[\d.,]*\d)\s?[*†]+")  # as a paper marks significance


def empty_codes(body: Body, codes: Sequence[str], spared: Collection[int | None]) -> Counter[int]:
    """Empty the cells that hold one of `codes`, and count them by column.

    A code for any column leaves the `spared` ones alone.
    """
    found = Counter[int]()
    for entry in codes:
        name, _, code = (part.strip() for part in entry.rpartition("="))
        value = parse_number(code)
        everywhere = (at for at in range(len(body.names)) if at not in spared)
        for at in positions(body.names, name) if name else everywhere:
            texts = {cells[at] for _, cells in body.rows}
            coded = {
                x for x in texts if x == code or (value is not None and parse_number(x) == value)
            }
            for _, cells in body.rows if coded else ():
                if cells[at] in coded:
                    cells[at] = ""
                    found[at] += 1
    return found


def tidy_numbers(
    body: Body, numeric: Mapping[int, str], trusted: Collection[int], words: Collection[int | None]
) -> None:
    """Rewrite the numbers in every column but those of `words`. `numeric` are roles by column.

    The `trusted` columns say which mark is the decimal one, if they can.
    """
    rows = [cells for _, cells in body.rows]
    marked = {at: {cells[at] for cells in rows if _MARK.search(cells[at])} for at in numeric}
    telling = [text for at in numeric if at in trusted for text in marked[at]]
    read = number_reader(telling or set[str]().union(*marked.values()))
    for at in (at for at in range(len(body.names)) if at not in words):
        rewritten = {text: read(text) for text in {cells[at] for cells in rows}}
        if at in numeric:
            rewritten |= dict.fromkeys(("nan", "NaN"), "")  # as pandas writes a missing value
            rewritten |= {x: found[1] for x in rewritten if (found := _STARRED.fullmatch(x))}
        changed = {old: new for old, new in rewritten.items() if new != old}
        if _COUNTED.fullmatch(numeric.get(at, "")):
            in_percent = "%" in body.names[at]  # as under 'Events (%)'
            for cells in rows:
                cells[at] = _counted(cells[at], changed, in_percent)
        elif changed:
            for cells in rows:
                cells[at] = changed.get(cells[at], cells[at])


def _counted(text: str, changed: Mapping[str, str], in_percent: bool) -> str:
    if isinstance(text, Percent):
        return f"{plain(100 * float(text))}%"
    text = changed.get(text, text)
    return f"{text}%" if in_percent and parse_number(text) is not None else text
