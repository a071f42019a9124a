"""Which rows are one effect, and what each is called."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from metapoly.inputs import limits
from metapoly.inputs.cells.grid import label_of
from metapoly.inputs.sheets.apply.records import Cell, Record, RowKind, records_of
from metapoly.inputs.sheets.numbers import value_key
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.study_names import study_names, sum_rows
from metapoly.inputs.variables import Pair
from metapoly.notes import Note
from metapoly.wording import join


class Sample(NamedTuple):
    """The rows of one effect. `paper` is the name that it shares with others, if it does."""

    id: Cell
    records: list[Record]
    label: str = ""  # tells it from the others of its paper
    paper: Cell | None = None
    unusable: str | None = None  # why it cannot be pooled, whatever its numbers
    variables: Pair | None = None  # those of its column, where each pair has one

    @property
    def name(self) -> str:
        """That of its study, which stays the same wherever its rows are."""
        return self.paper.text if self.paper else self.id.text


def _against_control(sample: Sample, controls: Sequence[str]) -> Iterator[Sample]:
    """Yield each other arm of the sample as an effect, with the control as its low group."""
    arms = [(x, x.labelled(x.kind.roles["category"][0]).text) for x in sample.records]
    control = [record for record, arm in arms if value_key(arm) in map(value_key, controls)]
    others = [(record, arm) for record, arm in arms if record not in control]
    if not others:
        yield sample._replace(unusable="it is a control with no other arm to compare.")
    unusable = _why_unmatched(control)
    for record, arm in others:
        label = ", ".join(filter(None, (sample.label, arm * (len(others) > 1))))
        name = sample.id._replace(spot=(record.row, sample.id.spot[1]))
        yield Sample(name, [record] if unusable else [*control, record], label, None, unusable)


def _why_unmatched(control: list[Record]) -> str | None:
    if len(control) > 1:
        return f"rows {join(each.row for each in control)} could each be its control."
    return None if control else "no control row matches it."


def _by_column(sample: Sample, kinds: dict[tuple[int, int], RowKind]) -> Iterator[Sample]:
    """Yield an effect for each column of correlations that a row fills, or else the row itself."""
    record = sample.records[0]
    plan, roles = record.kind.plan, record.kind.roles
    filled = [at for at in roles.get("r", ()) if record.at(at) and not sample.unusable]
    for at in filled:
        if (key := (id(record.kind), at)) not in kinds:
            kinds[key] = record.kind._replace(roles=plan.roles_of_pair(at, roles))
        label = ", ".join(filter(None, (sample.label, plan.pair_labels[at])))
        records = [record._replace(kind=kinds[key])]
        yield sample._replace(records=records, label=label, variables=plan.pairs[at])
    if not filled:
        yield sample._replace(unusable=sample.unusable or "it has no correlation.")


def _told_apart(samples: list[Sample]) -> Iterator[Sample]:
    """Give each of the effects with one name its own label, or else its row."""
    names = Counter(sample.id.text for sample in samples)
    labels = Counter((sample.id.text, sample.label) for sample in samples)
    for sample in samples:
        name, own = sample.id.text, sample.label
        if name and names[name] > 1:
            row = f"row {sample.id.spot[0]}"
            own = row if not own else own if labels[name, own] == 1 else f"{own}, {row}"
            sample = sample._replace(id=sample.id._replace(text=f"{name} ({own})"), paper=sample.id)
        yield sample


def _key_and_label(plan: Plan, name: str, record: Record, keys: list[int]) -> tuple[object, str]:
    """Return what the rows of one effect share, and what tells it from its paper's others."""
    if plan.layout == "effects":
        label = "" if plan.effect is None else record.texts[plan.effect]
        return record.row, label.partition(" ")[0] if plan.reading.export else label
    values = [label_of(record.texts[at]) for at in keys]
    return (name.casefold(), *map(value_key, values)), ", ".join(filter(None, values))


def _grouped(plan: Plan, notes: list[Note]) -> list[Sample]:
    heading, sums = "" if plan.study is None else plan.body.names[plan.study], sum_rows(plan)
    keys, grouped = plan.series, dict[object, Sample]()
    for name, record in zip(study_names(plan, sums, notes), records_of(plan), strict=True):
        key, label = _key_and_label(plan, name, record, keys)
        if key not in grouped and record.row in sums:
            own = Cell(name or f"Row {record.row}", (record.row, heading))
            grouped[key] = Sample(own, [], label, None, "the row looks like a sum of the others.")
            message = f"row {record.row} looks like a sum, so it is not pooled."
            notes.append(plan.body.note("sum_row", message))
        grouped.setdefault(key, Sample(Cell(name, (record.row, heading)), [], label))
        grouped[key].records.append(record)
    return [*grouped.values()]


def samples_of(plan: Plan, notes: list[Note]) -> list[Sample]:
    """Return the effects that the rows make up, each with a name of its own."""
    samples, controls = _grouped(plan, notes), plan.reading.control
    if controls and plan.layout == "categories":
        samples = [each for sample in samples for each in _against_control(sample, controls)]
    if plan.pairs:
        kinds: dict[tuple[int, int], RowKind] = {}
        samples = [each for sample in samples for each in _by_column(sample, kinds)]
    if len(samples) > limits.STUDIES:
        raise limits.too_many_studies(plan.body.grid.place)
    if any(len(sample.records) > limits.CATEGORIES**2 for sample in samples):
        raise limits.too_many_categories(plan.body.grid.place)
    return [*_told_apart(samples)]
