"""Which rows are one study, and what each study is called."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from metapoly.inputs import limits
from metapoly.inputs.cells.grid import label_of
from metapoly.inputs.sheet_options import SheetOptions, positions
from metapoly.inputs.sheets.apply.conditions import value_key
from metapoly.inputs.sheets.apply.records import Cell, Record
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.reading import Naming, Reading
from metapoly.inputs.values import is_missing
from metapoly.notes import Note
from metapoly.wording import count, join, quote

_DITTO = ('"', "〃", "”", "''", "ditto")


class Sample(NamedTuple):
    """The rows of one effect. `paper` is the name that it shares with others, if it does."""

    id: Cell
    records: list[Record]
    label: str = ""  # tells it from the others of its paper
    paper: Cell | None = None
    unusable: str | None = None  # why it cannot be pooled, whatever its numbers


def _typed_names(body: Body, column: int) -> list[str]:
    names = [" ".join(label_of(text).split()) for text in body.column(column).texts]
    return ["" if name.casefold() in _DITTO else name for name in names]


def study_names(body: Body, naming: Naming) -> list[str]:
    """The name in each row. One that has none goes with the study above it."""
    if naming.study is None:
        return [f"Row {number}" for number, _ in body.rows]
    names = _typed_names(body, naming.study)
    for at, (number, _) in enumerate(body.rows):
        if at and not names[at] and number not in naming.sums:
            names[at] = names[at - 1]
    return names


def _dated(body: Body, reading: Reading, names: list[str], notes: list[Note]) -> list[str]:
    study, year, *_ = reading.naming
    assert study is not None and year is not None
    # pandas writes 2019.0
    years = ["" if is_missing(x) else re.sub(r"[.,]0+$", "", x) for x in body.column(year).texts]
    for at, typed in list(enumerate(_typed_names(body, study)))[1:]:
        # In a long layout, the year need only be on the first row.
        carried = not typed or (reading.layout != "effects" and names[at] == names[at - 1])
        years[at] = years[at] or (years[at - 1] if carried else "")
    dated = [x if y in x or not x else f"{x} {y}" for x, y in zip(names, years, strict=True)]
    if len(set(dated)) > len(set(names)):
        message = (
            f"rows with one name but different {quote(body.names[year])} are separate studies."
        )
        notes.append(body.note("named_with_year", message))
    return dated


def _names(body: Body, reading: Reading, notes: list[Note]) -> list[str]:
    names, naming = study_names(body, reading.naming), reading.naming
    if naming.study is None:
        return names
    typed = zip(body.rows, _typed_names(body, naming.study), names, strict=True)
    blank = [number for (number, _), own, name in typed if name and not own]
    if blank and reading.layout == "effects":
        message = f"row {join(blank)} has no study name, and went with the study above it."
        notes.append(body.note("unnamed_rows", message))
    elif blank:
        message = f"{count(len(blank), 'row')} without a study name went with the study above."
        notes.append(body.note("names_filled_down", message))
    return names if naming.year is None else _dated(body, reading, names, notes)


def _against_control(sample: Sample, controls: Sequence[str]) -> Iterator[Sample]:
    """Each other arm of the sample as an effect of its own, with the control as its low group."""
    labels = {value_key(label) for label in controls}
    arms = {r.row: r.labelled(r.plan.roles["category"][0]).text for r in sample.records}
    control = [record for record in sample.records if value_key(arms[record.row]) in labels]
    others = [record for record in sample.records if value_key(arms[record.row]) not in labels]
    if not others:
        yield sample._replace(unusable="it is a control with no other arm to compare.")
    for record in others:
        label = ", ".join(filter(None, (sample.label, arms[record.row] if len(others) > 1 else "")))
        own = Sample(sample.id._replace(spot=(record.row, sample.id.spot[1])), [record], label)
        if len(control) == 1:
            yield own._replace(records=[*control, record])
        elif control:
            rows = join(each.row for each in control)
            yield own._replace(unusable=f"rows {rows} could each be its control.")
        else:
            yield own._replace(unusable="no control row matches it.")


def _told_apart(samples: list[Sample]) -> list[Sample]:
    """Rows with one name are effects of one paper. Each gets its own label, or else its row."""
    names = Counter(sample.id.text for sample in samples)
    labels = Counter((sample.id.text, sample.label) for sample in samples)
    found = []
    for sample in samples:
        name, own = sample.id.text, sample.label
        if name and names[name] > 1:
            row = f"row {sample.id.spot[0]}"
            own = row if not own else own if labels[name, own] == 1 else f"{own}, {row}"
            sample = sample._replace(id=sample.id._replace(text=f"{name} ({own})"), paper=sample.id)
        found.append(sample)
    return found


def samples_of(
    records: list[Record], reading: Reading, options: SheetOptions, notes: list[Note]
) -> list[Sample]:
    """The effects that the rows make up, each with a name of its own."""
    body, naming = records[0].plan.body, reading.naming
    heading = "" if naming.study is None else body.names[naming.study]
    keys = [at for name in options.match for at in positions(body.names, name)[:1]]
    grouped: dict[object, Sample] = {}
    for name, record in zip(_names(body, reading, notes), records, strict=True):
        values = [label_of(record.texts[at]) for at in keys]
        label = ", ".join(filter(None, values))
        key: object = name.casefold(), *map(value_key, values)
        if reading.layout == "effects":
            label = "" if naming.effect is None else record.texts[naming.effect]
            key, label = record.row, label.partition(" ")[0] if reading.export else label
        if record.row in naming.sums:
            first = Sample(Cell(name or f"Row {record.row}", (record.row, heading)), [], label)
            first = first._replace(unusable="the row looks like a sum of the others.")
        else:
            first = Sample(Cell(name, (record.row, heading)), [], label)
        grouped.setdefault(key, first).records.append(record)
    samples = list(grouped.values())
    if options.control and reading.layout == "categories":
        samples = [each for sample in samples for each in _against_control(sample, options.control)]
    if len(samples) > limits.STUDIES:
        raise limits.too_many_studies(body.grid.place)
    if max(len(sample.records) for sample in samples) > limits.CATEGORIES**2:
        raise limits.too_many_categories(body.grid.place)
    return _told_apart(samples)
