"""Rules such as Multiplier=-1, which pick rows by a column's value."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from metapoly.inputs.cells.grid import label_of
from metapoly.inputs.sheets.apply.samples import Sample
from metapoly.inputs.sheets.named_columns import STUDY_NAMES
from metapoly.inputs.sheets.numbers import name_key, value_key
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.reading import ROW, conditions_by_column, in_words
from metapoly.inputs.sheets.study_names import filled_down
from metapoly.inputs.values import is_missing


class Rule(NamedTuple):
    """The `rows` that one column's conditions pick, those in words, and which were `met`."""

    column: str
    rows: frozenset[int]
    said: str
    met: frozenset[str]

    def picks(self, sample: Sample) -> bool:
        """Return whether it picks any of a sample's rows."""
        return any(record.row in self.rows for record in sample.records)


def _names(plan: Plan, samples: Sequence[Sample]) -> Iterator[tuple[int, str]]:
    """Yield each name that a row answers to, though it be typed on the first row alone."""
    if plan.study is not None:
        yield from zip(dict(plan.body.rows), filled_down(plan.body, plan.study), strict=True)
    for sample in samples:
        own = sample.records[-1:] if plan.reading.control else sample.records
        # A rule picks whole rows, so it cannot name one of a row's several correlations.
        names = [sample.name] if sample.variables else [sample.id.text, sample.name]
        yield from ((x.row, name) for x in own for name in names)


def _cells(plan: Plan, samples: Sequence[Sample], at: int) -> Iterator[tuple[int, str]]:
    """Yield each row's cell. One that is typed on a study's first row alone is the study's."""
    cells = {number: texts[at] for number, texts in plan.body.rows}
    for first, *rest in (sample.records for sample in samples if not plan.reading.control):
        if rest and not any(record.texts[at] for record in rest):
            cells |= {record.row: first.texts[at] for record in rest}
    yield from cells.items()


def rows_by_value(
    plan: Plan, samples: Sequence[Sample], name: str
) -> dict[object, set[int]] | None:
    """Return the rows that have each value of a column, or None if it is not this sheet's."""
    at, pairs = next(iter(plan.body.find(name)), None), list[tuple[int, str]]()
    if at is not None:
        pairs += _cells(plan, samples, at)
    elif name == ROW:
        pairs += ((number, str(number)) for number, _ in plan.body.rows)
    found: dict[object, set[int]] = {}
    if name.casefold() in STUDY_NAMES if at is None else at == plan.study:
        for row, text in _names(plan, samples):
            found.setdefault(name_key(text), set()).add(row)
    by_text: dict[str, list[int]] = {}
    for row, text in pairs:
        by_text.setdefault(text, []).append(row)
    for text, rows in by_text.items():
        for key in {value_key(text), value_key(label_of(text)), "" if is_missing(text) else None}:
            found.setdefault(key, set()).update(rows)
    return found or None


def rules_of(plan: Plan, samples: Sequence[Sample], conditions: Sequence[str]) -> Iterator[Rule]:
    """Yield a rule for each column. Its = are alternatives, and its != pick the rows with none."""
    for (name, negated), values in conditions_by_column(plan.body.names, conditions).items():
        if holding := rows_by_value(plan, samples, name):
            keys = {
                x: k if (k := name_key(y)) in holding else value_key(y) for x, y in values.items()
            }
            met = {text: holding.get(key, set()) for text, key in keys.items()}
            rows = frozenset[int]().union(*met.values())
            # A control is not left out or flipped for lacking what marks the other arms.
            controls = {x.records[0].row for x in samples if plan.reading.control and x.records[1:]}
            rows = frozenset(dict(plan.body.rows)) - rows - controls if negated else rows
            said = in_words(name, negated, values.values())
            yield Rule(name, rows, said, frozenset(filter(met.get, met)))
