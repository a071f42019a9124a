"""Finding the studies that a reviewer left out, wherever their rows have moved to."""

from collections import Counter
from collections.abc import Iterable, Sequence

from metapoly.inputs.sheets.apply.samples import Sample
from metapoly.inputs.sheets.numbers import name_key, value_key
from metapoly.inputs.sheets.reading import LeftOut, split_condition
from metapoly.inputs.values import parse_number


def numbers_of(sample: Sample) -> str:
    """Return the numbers that a sample's rows give, by which it is known if it is renamed."""
    cells = (x.texts[at] for x in sample.records for at in sorted(x.kind.plan.numeric))
    return " ".join(text for text in cells if parse_number(text) is not None and " " not in text)


def _row(sample: Sample) -> int:
    """Return the row that is its own. One with a column for each pair has several effects."""
    return sample.records[-1].row


def _telling_apart(sample: Sample, twins: Sequence[Sample]) -> str:
    """Return a condition that the sample meets, and none of those with its name and numbers."""
    own, names = sample.records[-1].texts, sample.records[-1].kind.plan.body.names
    differing = (at for at, x in enumerate(own) if all(x != y.records[-1].texts[at] for y in twins))
    return next((f"{names[at]}={own[at]}" for at in differing if twins), "")


def entry_for(sample: Sample, whole: bool, samples: Sequence[Sample]) -> dict[str, str]:
    """Return the entry of `leave_out` for the sample's study, or else for that effect alone."""
    entry = {"study": sample.name, "numbers": numbers_of(sample)}
    if sample.paper and not whole:
        others = [x for x in samples if x.name == sample.name and _row(x) != _row(sample)]
        twins = with_numbers(others, entry["numbers"]) if entry["numbers"] else others
        entry |= {"where": _telling_apart(sample, twins), "whole": "false"}
    return {key: value for key, value in entry.items() if value}


def with_numbers(samples: Sequence[Sample], numbers: str | None) -> list[Sample]:
    """Return the samples that give just those numbers."""
    wanted = _counted((numbers or "").split())
    return [x for x in samples if wanted and _counted(numbers_of(x).split()) == wanted]


def _counted(texts: Iterable[str]) -> Counter[float | None]:
    return Counter(map(parse_number, texts))


def _meets(sample: Sample, condition: str) -> bool:
    record = sample.records[-1]
    name, _, value = split_condition(record.kind.plan.body.names, condition)
    return any(
        value_key(record.texts[at]) == value_key(value) for at in record.kind.plan.body.find(name)
    )


def _one_effect(entry: LeftOut, named: Sequence[Sample]) -> list[Sample]:
    """Return the effect that an entry means, of one study's. Of exact copies, either may go."""
    named = [sample for sample in named if not entry.where or _meets(sample, entry.where)]
    wanted = _counted((entry.numbers or "").split())
    # The columns that are read may have changed since, while the numbers are still in its rows.
    holding = [x for x in named if wanted <= _counted(y for row in x.records for y in row.texts)]
    found = with_numbers(named, entry.numbers) or holding * (len({*map(_row, holding)}) == 1)
    return [sample for sample in found if _row(sample) == _row(found[0])]


def _called(samples: Sequence[Sample], name: str) -> list[Sample]:
    key = name_key(name)
    return [x for x in samples if key in (name_key(x.name), name_key(x.id.text))]


def samples_meant(entry: LeftOut, samples: Sequence[Sample]) -> list[Sample]:
    """Return the samples that an entry leaves out. None is picked from several that could be it."""
    by_row = bool(entry.numbers and samples and samples[0].records[0].kind.plan.study is None)
    if by_row or not (named := _called(samples, entry.study)):
        renamed = {sample.name for sample in with_numbers(samples, entry.numbers)}
        named = _called(samples, renamed.pop()) if len(renamed) == 1 else []
    return named if entry.whole else _one_effect(entry, named)
