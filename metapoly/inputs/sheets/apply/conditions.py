"""Rules such as Multiplier=-1, which pick rows by a column's value."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from metapoly.errors import suggest
from metapoly.inputs.cells.grid import label_of
from metapoly.inputs.sheet_options import ROW, positions, split_condition
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.values import is_missing, parse_number
from metapoly.notes import Note
from metapoly.wording import join, quote


class Rule(NamedTuple):
    """The numbers of the `rows` that one column's conditions pick, and those in words."""

    column: int | None
    rows: frozenset[int]
    said: str


def value_key(text: str) -> float | str:
    """The same for values that differ only in letter case, spaces or how a number is written."""
    number = parse_number(text)
    return " ".join(text.casefold().split()) if number is None else number


def _holding(body: Body, at: int | None, value: str) -> set[int]:
    wanted = value_key(value)
    if at is None:
        return {number for number, _ in body.rows if number == wanted}
    texts = {
        text
        for text in set(body.column(at).texts)
        if wanted in (value_key(text), value_key(label_of(text)))
        or (not value and is_missing(text))
    }
    return {number for number, cells in body.rows if cells[at] in texts}


def _unmatched(body: Body, at: int | None, name: str, value: str) -> Note:
    hint = "" if at is None else f" {suggest(value, body.column(at).words.values())}"
    return body.note("rule_unused", f"no row has {quote(value)} for {quote(name)}.{hint}")


def rules_of(body: Body, conditions: Sequence[str], notes: list[Note]) -> Iterator[Rule]:
    """One for each column. Its = are alternatives, and its != pick the rows that have none."""
    by_column: dict[tuple[str, bool], list[str]] = {}
    for text in conditions:
        name, negated, value = split_condition(body.names, text)
        by_column.setdefault((name, negated), []).append(value)
    for (name, negated), values in by_column.items():
        at = next(iter(positions(body.names, name)), None)
        if at is None and name != ROW:  # a column of another sheet
            continue
        found = {value: _holding(body, at, value) for value in values}
        notes += [_unmatched(body, at, name, value) for value, rows in found.items() if not rows]
        rows = set[int]().union(*found.values())
        shown = join((quote(value) if value else "empty" for value in values), "or")
        said = f"{'the row' if at is None else quote(name)} is {'not ' if negated else ''}{shown}"
        yield Rule(at, frozenset({n for n, _ in body.rows} - rows if negated else rows), said)
