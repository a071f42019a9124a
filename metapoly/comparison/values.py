"""One study as two people entered it: which values agree, and which usual slip explains the
rest."""

import math
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from metapoly.comparison.matching import plain_text
from metapoly.effects.estimate import StudyEstimate
from metapoly.inputs.groups import PER_GROUP
from metapoly.inputs.model import typed
from metapoly.inputs.study import SUMMARIES, Study
from metapoly.inputs.tree import Path, fold
from metapoly.inputs.variables import pair_key

_LABELS = ("rows", "columns", "labels")
# Two forms of one result differ by the rounding of each.
_ROUNDING, _OF_AN_SE, _OF_THE_SE = 0.005, 0.05, 0.05
Values = dict[Path, Any]


class Found(NamedTuple):
    """A difference at `path`; at `other` in the second, if that is elsewhere."""

    path: Path
    first: Any
    second: Any
    slip: str | None = None
    other: Path | None = None


class Compared(NamedTuple):
    found: list[Found]
    values: int
    agreeing: int


def _flat(value: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    if isinstance(value, (dict, tuple)):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flat(part, (*path, key))
    else:
        yield path, value


def block_of(study: Study) -> str:
    return next((name for name in SUMMARIES if getattr(study, name)), "id")


def numbers_of(study: Study) -> dict[str, Any]:
    """Without the labels, which are each extractor's own words, or a total that is only a check."""
    given = typed(study.summary) if study.summary else {}
    given.pop("adjusted_for", None)
    if study.ratios:
        given["adjusted"] = study.ratios.is_adjusted
    checked = ["n"] if given.keys() & {"counts", "events"} else []
    if study.correlation:
        given["kind"] = study.correlation.kind
    return {key: value for key, value in given.items() if key not in (*_LABELS, *checked)}


def same(first: Any, second: Any) -> bool:
    if isinstance(first, str) and isinstance(second, str):
        return " ".join(first.casefold().split()) == second.casefold() or (
            not any(map(str.isdigit, first)) and plain_text(first) == plain_text(second)
        )
    if isinstance(first, (int, float)) and isinstance(second, (int, float)):
        return math.isclose(first, second, rel_tol=1e-9)
    return bool(first == second)


def _one_by_one(first: Values, second: Values) -> Compared:
    paths = list(first | second)
    found = [
        Found(x, first.get(x), second.get(x))
        for x in paths
        if not same(first.get(x), second.get(x))
    ]
    for at, each in enumerate(found):
        if isinstance(each.first, float) and each.second == -each.first:
            found[at] = each._replace(slip="the sign differs")
    return Compared(found, len(paths), len(paths) - len(found))


def _table_slip(first: Study, second: Study) -> str | None:
    if not (first.table and second.table):
        return None
    ours, theirs = np.array(first.table.to_counts()), np.array(second.table.to_counts())
    arrangements = {
        None: theirs,
        "the table is transposed": theirs.T,
        "the rows are in the opposite order": theirs[::-1],
        "the columns are in the opposite order": theirs[:, ::-1],
        "the rows and the columns are both in the opposite order": theirs[::-1, ::-1],
        "the table is transposed and reversed": theirs[::-1, ::-1].T,
    }
    alike = (
        slip for slip, x in arrangements.items() if x.shape == ours.shape and np.allclose(x, ours)
    )
    return next(alike, None)


def _groups_slip(first: Study, second: Study) -> str | None:
    if not (first.groups and second.groups):
        return None
    ours, theirs = numbers_of(first), numbers_of(second)
    turned = {
        k: v[::-1] if k in PER_GROUP else -v if isinstance(v, float) else v
        for k, v in theirs.items()
    }
    if ours != theirs and ours == turned:
        return "the groups are swapped"
    rest = [{k: v for k, v in x.items() if k not in ("sd", "se")} for x in (ours, theirs)]
    a, b = (x.get("sd") or x.get("se") or [None] for x in (ours, theirs))
    if rest[0] != rest[1] or None in (*a, *b) or min(*a, *b) <= 0:
        return None
    ratios = np.log(np.divide(a, b)) / np.log(np.maximum(first.groups.n, 2)) * 2
    scaled = np.allclose(ratios, 1, atol=0.06) or np.allclose(ratios, -1, atol=0.06)
    same_key = ("sd" in ours) == ("sd" in theirs)
    return "one has SDs where the other has SEs" if (scaled if same_key else a == b) else None


def _same_result(first: StudyEstimate | None, second: StudyEstimate | None) -> bool:
    if first is None or second is None:
        return first is second
    sizes = first.n is None or second.n is None or abs(first.n - second.n) < 0.5
    close = abs(first.rho - second.rho) <= _ROUNDING + _OF_AN_SE * first.se
    return sizes and close and math.isclose(first.se, second.se, rel_tol=_OF_THE_SE)


def _summaries(
    first: Study, second: Study, estimates: tuple[StudyEstimate | None, ...]
) -> Compared:
    ours, theirs = numbers_of(first), numbers_of(second)
    blocks = block_of(first), block_of(second)
    flat = dict(_flat(ours, blocks[:1])), dict(_flat(theirs, blocks[1:]))
    size = max(map(len, flat))
    whole = Found(blocks[:1], ours, theirs, other=blocks[1:])
    if slip := _table_slip(first, second) or _groups_slip(first, second):
        return Compared([whole._replace(slip=slip)], size, 0)
    if flat[0].keys() == flat[1].keys():
        return _one_by_one(*flat)
    exact = [
        x.table.to_counts()
        for x in (first, second)
        if x.table and (x.table.counts or x.table.events)
    ]
    if (len(exact) < 2 or exact[0] == exact[1]) and _same_result(*estimates):
        return Compared([], size, size)
    if (
        ours.keys() != theirs.keys()
        and (flat[0].keys() < flat[1].keys() or flat[1].keys() < flat[0].keys())
        and all(flat)
    ):
        return _one_by_one(*flat)  # one has a key more, such as the population
    return Compared([whole], size, 0)


def _about(study: Study, moderators: Collection[str]) -> Values:
    values: Values = {
        ("moderators", fold(k)): v for k, v in study.moderators.items() if fold(k) in moderators
    }
    values |= dict(_flat(study.reliability or (), ("reliability",)))
    # Only whether a study is excluded is compared, since each extractor words the reason anew.
    values |= {("reverse",): study.reverse or None, ("exclude",): bool(study.exclude) or None}
    return {path: value for path, value in values.items() if value is not None}


def _label_orders(first: Study, second: Study) -> Iterator[Found]:
    """The same labels in another order, over the same numbers."""
    for key in _LABELS:
        ours, theirs = (getattr(each.summary, key, None) or () for each in (first, second))
        a, b = ([plain_text(label) for label in labels] for labels in (ours, theirs))
        # Which of two numbered groups is the high one is a matter of the sheet's style.
        if a != b and sorted(a) == sorted(b) and set(a) != {"group 1", "group 2"}:
            yield Found((block_of(first), key), ours, theirs, "the same numbers have other labels")


def compare_study(
    first: Study,
    second: Study,
    estimates: tuple[StudyEstimate | None, ...],
    moderators: Collection[str],
) -> Compared:
    """`estimates` have any reversal applied. `moderators` are those that both extractions have."""
    numbers = _summaries(first, second, estimates)
    if not numbers.found and (turned_labels := [*_label_orders(first, second)]):
        numbers = Compared(turned_labels, numbers.values + len(turned_labels), numbers.agreeing)
    about = _one_by_one(_about(first, moderators), _about(second, moderators))
    if first.variables and second.variables:
        differ = pair_key(first.variables) != pair_key(second.variables)
        found = [Found(("variables",), first.variables, second.variables)] * differ
        about = Compared(about.found + found, about.values + 1, about.agreeing + (not differ))
    turned = (
        any(each.slip and len(each.path) == 1 for each in numbers.found)
        and first.reverse != second.reverse
    )
    if turned and _same_result(
        *estimates
    ):  # one reordered the numbers, and the other said 'reverse'
        numbers = Compared([], numbers.values, numbers.values)
        about = Compared(
            [x for x in about.found if x.path != ("reverse",)], about.values, about.agreeing + 1
        )
    return Compared(*(a + b for a, b in zip(numbers, about, strict=True)))  # type: ignore[operator]
