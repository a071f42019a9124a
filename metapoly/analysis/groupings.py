"""Columns with few values, by which an author may choose rows or name samples."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from metapoly.inputs.cells.grid import label_of
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.sheets.body import Column
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.study_names import study_names
from metapoly.inputs.study import Study
from metapoly.inputs.values import parse_number
from metapoly.tabular import Rows, Tabular
from metapoly.wording import plain

_FEW_VALUES, _MOST_VALUES = (
    60,
    300,
)  # a column has more than a few only if they are words that repeat
_MOST_WORDS, _MOST_CODES = 12, 6  # of a column that is worth naming beside the result


@dataclass(frozen=True)
class GroupingLevel(Tabular):
    """One `value` of a column, and how many `rows` have it. An empty cell's value is ''."""

    value: str
    rows: int


@dataclass(frozen=True)
class Grouping(Tabular, rows="levels"):
    """A column with few values, and whether some study's rows differ in it."""

    column: str
    levels: Rows[GroupingLevel]
    varies_within_studies: bool


def _grouping(name: str, texts: Sequence[str], varies: bool) -> Grouping:
    return Grouping(name, Rows(GroupingLevel(*each) for each in Counter(texts).items()), varies)


def _extra_values(values: Sequence[object], studies: Sequence[object]) -> int:
    """Count the values that studies have beyond one each. An empty cell is no value."""
    pairs = {pair for pair in zip(studies, values, strict=True) if pair[1] not in ("", None)}
    return len(pairs) - len({study for study, _ in pairs})


def shown_values(column: Column) -> list[str]:
    """Return a column's value in each row, as its grouping has it."""
    labels = {text: " ".join(label_of(text).split()) for text in column.counts}
    return [labels.get(text, "") for text in column.texts]


def _has_few_values(column: Column) -> bool:
    values = len(column.counts)
    if values <= _FEW_VALUES:
        return True
    return values <= min(_MOST_VALUES, column.filled / 3) and not column.is_numeric


def groupings_of(plan: Plan, used: Iterable[int]) -> Iterator[Grouping]:
    """Yield each column but the `used` ones that has few values, of which one repeats."""
    studies, taken = study_names(plan, set(), []), {*used, plan.study}
    for column in (plan.body.column(at) for at in plan.body.shown if at not in taken):
        texts = shown_values(column) if _has_few_values(column) else []
        if 1 < len({*texts}) < len(texts):
            yield _grouping(column.name, texts, _extra_values(texts, studies) > 0)


def _could_be_kinds(values: set[object], rows: int) -> bool:
    """Return whether these are words that repeat, or a few small numbers that may be codes."""
    if any(isinstance(value, str) and parse_number(value) is None for value in values):
        return len(values) <= max(_MOST_WORDS, min(_MOST_VALUES, rows / 3))
    codes = all(isinstance(value, int) and abs(value) < 10 for value in values)
    return codes and len(values) <= min(_MOST_CODES, rows / 2)


def _described(review: ReviewInput, pooled: Sequence[Study]) -> tuple[list[Any], list[str]]:
    """Return each effect's moderators, with any label that it has, and the study that it is of."""
    labels, papers = dict[str, dict[str, str]](), dict[str, str]()
    for sheet in review.sheets:
        heading = {role: sheet.body.names[at] for at, role in sheet.data.items()}.get("effect")
        for sample in filter(None, (sheet.shared_samples.get(study.id) for study in pooled)):
            papers[sample.id.text] = sample.name
            labels[sample.id.text] = {heading: sample.label} if heading else {}
    rows = [labels.get(study.id, {}) | study.moderators for study in pooled]
    return rows, [study.cluster or papers.get(study.id, study.id) for study in pooled]


def pooled_across(review: ReviewInput, pooled: Sequence[Study]) -> Rows[Grouping]:
    """Return the columns in which the `pooled` effects of one study differ, with the most first.

    Those with many values come after all the others.
    """
    (rows, studies), found = _described(review, pooled), dict[Grouping, int]()
    if len({*studies}) == len(rows):
        return Rows()
    for name in dict.fromkeys(x for row in rows for x in row):
        values = [row.get(name) for row in rows]
        extra = _extra_values(values, studies)
        if extra and _could_be_kinds({*values} - {None}, len(rows)):
            found[_grouping(name, [*map(_as_text, values)], True)] = extra
    return Rows(sorted(found, key=lambda x: (len(x.levels) > _MOST_WORDS + 1, -found[x])))


def _as_text(value: object) -> str:
    return plain(value) if isinstance(value, float) else "" if value is None else str(value)
