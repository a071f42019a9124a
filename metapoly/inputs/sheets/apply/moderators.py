"""The columns that give no study its numbers, as moderators."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from metapoly.core.normal import Integers
from metapoly.inputs.cells.grid import BROKEN, label_of
from metapoly.inputs.sheets.apply.records import Record
from metapoly.inputs.sheets.apply.samples import Sample
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.study import RESERVED, moderator_value
from metapoly.inputs.tree import fold
from metapoly.inputs.values import parse_number
from metapoly.notes import Note
from metapoly.wording import join, quote


class ModeratorColumn(NamedTuple):
    """A column's distinct `texts`, their `values`, and which of them each sample has."""

    name: str  # as a moderator, which may differ from the column's own
    at: int
    texts: list[str]
    values: list[Any]
    codes: Integers

    def each(self) -> list[Any]:
        """Return its value in each sample."""
        return [self.values[code] for code in self.codes.tolist()]


def _only_text(records: Sequence[Record], at: int) -> str | None:
    """Return the one text that the rows have in a column, or None if they disagree."""
    text, *others = {record.texts[at] for record in records} - {""} or {""}
    return None if others else text


def _has_labelled_ends(texts: Collection[str]) -> bool:
    """Return whether these are numbers of which only the ends have labels, as in '18 or under'."""
    if not (labelled := [text for text in texts if label_of(text) != text]):
        return False
    numbers = sorted(x for text in texts if (x := parse_number(text)) is not None)
    is_code = any(re.fullmatch(r"-\d+|9[789]+|88+", text) for text in labelled)  # such as 'refused'
    ends = {*numbers[:1], *numbers[-1:]}
    return len(numbers) > 2 and ends.issuperset(map(parse_number, labelled)) and not is_code


def _column(name: str, at: int, texts: Sequence[str]) -> ModeratorColumn:
    levels = {text: code for code, text in enumerate(dict.fromkeys(texts))}
    shown = levels if _has_labelled_ends(levels) else map(label_of, levels)
    values = [None if text in BROKEN else moderator_value(text) for text in shown]
    codes = np.array([levels[text] for text in texts], dtype=np.int32)
    name = " ".join((f"reported_{fold(name)}" if fold(name) in RESERVED else name).split())
    return ModeratorColumn(name, at, [*levels], values, codes)


def _add(found: dict[str, ModeratorColumn], column: ModeratorColumn) -> None:
    if (twin := found.get(fold(column.name))) and twin.each() != column.each():
        column = column._replace(name=f"{column.name} (column {column.at + 1})")
    found.setdefault(fold(column.name), column)  # an exact copy of a column adds nothing


def moderator_columns(
    plan: Plan, samples: Sequence[Sample], columns: Iterable[int], notes: list[Note]
) -> list[ModeratorColumn]:
    """Return those of `columns` that are constant within each study. A control's row is spared."""
    body, found, varying = plan.body, dict[str, ModeratorColumn](), []
    single = plan.reading.control or all(len(sample.records) == 1 for sample in samples)
    rows = [sample.records[-1].texts for sample in samples]
    for at in columns:
        texts: Any = (
            [x[at] for x in rows] if single else [_only_text(x.records, at) for x in samples]
        )
        if None in texts:
            varying.append(quote(body.names[at]))
        elif any(texts):
            _add(found, _column(body.headings[at] or body.names[at], at, texts))
    notes += _told(body, [*found.values()], varying)
    return [*found.values()]


def _told(body: Body, columns: list[ModeratorColumn], varying: list[str]) -> Iterator[Note]:
    if varying:
        message = f"{join(varying)} varies within a study, so it is not a moderator."
        yield body.note("columns_ignored", message)
    if broken := [quote(x.name) for x in columns if not BROKEN.isdisjoint(x.texts)]:
        message = f"cells with a failed formula were taken as empty in {join(broken)}."
        yield body.note("broken_cells", message)
    if names := join((quote(column.name) for column in columns), most=12):
        yield body.note("moderators", f"the other columns are moderators: {names}.")
