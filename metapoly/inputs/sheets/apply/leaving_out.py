"""Finding the studies that a reviewer left out, wherever their rows have moved to."""

from collections import Counter
from collections.abc import Sequence

from metapoly.inputs.sheets.apply.samples import Sample
from metapoly.inputs.sheets.numbers import value_key
from metapoly.inputs.sheets.reading import LeftOut
from metapoly.inputs.values import parse_number


def numbers_of(sample: Sample) -> str:
    """Return the numbers that a sample's rows give, by which it is known if it is renamed."""
    cells = (x.texts[at] for x in sample.records for at in sorted(x.kind.plan.numeric))
    return " ".join(text for text in cells if parse_number(text) is not None and " " not in text)


def entry_for(sample: Sample, whole: bool) -> dict[str, str]:
    """Return the entry of `leave_out` for the sample's study, or else for that effect alone."""
    entry = {"study": sample.name, "numbers": numbers_of(sample)}
    entry |= {"whole": "false"} if sample.paper and not whole else {}
    return {key: value for key, value in entry.items() if value}


def with_numbers(samples: Sequence[Sample], numbers: str | None) -> list[Sample]:
    """Return the samples with just those numbers, or else with them among all of their cells."""
    wanted = Counter(map(parse_number, (numbers or "").split()))
    same = [x for x in samples if Counter(map(parse_number, numbers_of(x).split())) == wanted]

    def has_them(sample: Sample) -> bool:
        return wanted <= Counter(parse_number(x) for record in sample.records for x in record.texts)

    return (same or [*filter(has_them, samples)]) if wanted else []


def _called(samples: Sequence[Sample], name: str) -> list[Sample]:
    key = value_key(name)
    return [x for x in samples if key in (value_key(x.name), value_key(x.id.text))]


def samples_meant(entry: LeftOut, samples: Sequence[Sample]) -> list[Sample]:
    """Return the samples that an entry leaves out. None is picked from several that could be it."""
    by_row = bool(entry.numbers and samples and samples[0].records[0].kind.plan.study is None)
    named = [] if by_row else _called(samples, entry.study)
    if named and entry.whole:
        return named
    # Effects of one paper with the same numbers are copies, of which either may go.
    if same := with_numbers(named, entry.numbers):
        return same[:1]
    renamed = with_numbers(samples, entry.numbers)
    if len({sample.name for sample in renamed}) != 1:
        return []
    return _called(samples, renamed[0].name) if entry.whole else renamed[:1]
