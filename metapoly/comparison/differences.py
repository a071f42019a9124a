"""Every difference between two extractions, and how far each moves the pooled result."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError

from metapoly._version import __version__
from metapoly.analysis.approach import choose
from metapoly.analysis.clusters import cluster_keys
from metapoly.analysis.dataset import RENEWED_UP_TO, Dataset, Evidence
from metapoly.analysis.each import require_one
from metapoly.analysis.entries import Entry, estimate_review
from metapoly.analysis.sensitivity import Progress
from metapoly.analysis.subsets import prepare
from metapoly.comparison.matching import match, near_match
from metapoly.comparison.values import Compared, Found, compare_study
from metapoly.core.normal import numpy_defaults
from metapoly.errors import InputError
from metapoly.inputs.model import GRIDS, typed
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.study import SUMMARIES, Study
from metapoly.inputs.tree import Path, find_key, fold, from_python
from metapoly.inputs.variables import VARIABLES, pair_key
from metapoly.notes import Note
from metapoly.pooling.pool import pool
from metapoly.pooling.results import Pooled
from metapoly.tabular import Rows, Tabular
from metapoly.wording import join, quote


@dataclass(frozen=True)
class Difference(Tabular):
    """`shift` is how far the first's pooled ρ moves if it takes the second's value."""

    study: str
    field: str
    first: Any
    second: Any
    first_place: str | None
    second_place: str | None
    shift: float | None
    hint: str | None


@dataclass(frozen=True)
class Extraction(Tabular):
    """`pools` is more than 1 where pairs of variables are kept apart. Then `pooled` is None."""

    files: tuple[str, ...]
    studies: int
    pooled: Pooled | None
    pools: int = 1


@dataclass(frozen=True, repr=False)
class Differences(Tabular):
    version: str
    agree: bool
    first: Extraction
    second: Extraction
    matched: int
    values: int
    agreement: float | None
    differences: Rows[Difference]
    notes: tuple[Note, ...]


class _Pool:
    """The studies of one extraction that are pooled together, and their result."""

    def __init__(self, review: ReviewInput, asked: Settings, entries: Sequence[Entry]) -> None:
        self.review, self.asked, self.entries = review, asked, entries
        self.data: Dataset | None = None
        with contextlib.suppress(InputError):  # nothing to pool is no reason not to compare
            data = choose(Evidence(review, entries), asked).data
            self.data = data.whole and data
        self._unchanged = self._pooled(entries)

    def _pooled(self, entries: Sequence[Entry]) -> float | None:
        review = replace(self.review, studies=tuple(entry.study for entry in entries))
        one_stage = bool(self.data and self.data.one_stage and len(entries) <= RENEWED_UP_TO + 1)
        try:
            data = Dataset(Evidence(review, entries), self.asked, one_stage)
            return pool(data.effects, data.method, in_full=False).pooled.rho
        except InputError:
            return None

    def shift(self, old: Study | None, new: Study | None) -> float | None:
        """Return how far the result moves with `new` in place of `old`. Either may be nothing."""
        entries = [entry for entry in self.entries if not old or entry.study.id != old.id]
        if new:
            entries += estimate_review(replace(self.review, studies=(new,)), self.asked)
        if (changed := self._pooled(entries)) is None or self._unchanged is None:
            return None
        return round(changed - self._unchanged, 9) + 0.0


class _Side:
    """One extraction. It has a pool for each pair of variables, if those are kept apart."""

    def __init__(self, review: ReviewInput, settings: Mapping[str, Any]) -> None:
        self.review, asked = prepare(review, settings)
        self._by_pair = VARIABLES in asked.each
        others = tuple(name for name in asked.each if name != VARIABLES)
        require_one(self.review, asked.model_copy(update={"each": others}))
        self.entries = {x.study.id: x for x in estimate_review(self.review, asked)}
        studies = self.review.studies
        self.moderators = {fold(name): name for study in studies for name in study.moderators}
        self.clusters = dict(zip(self.entries, cluster_keys(studies, self.review), strict=True))
        members: dict[object, list[Entry]] = {}
        for entry in self.entries.values():
            members.setdefault(self._pool_key(entry.study), []).append(entry)
        self._pools = {key: _Pool(self.review, asked, own) for key, own in members.items()}

    def _pool_key(self, study: Study) -> object:
        return self._by_pair and pair_key(study.variables)

    def described(self) -> Extraction:
        files, (only, *others) = tuple(x.path for x in self.review.files), self._pools.values()
        pooled = only.data.whole.pooled if only.data and not others else None
        return Extraction(files, len(self.entries), pooled, len(self._pools))

    def shift(self, old: Study | None, new: Study | None) -> float | None:
        """Return how far their pool moves with `new` in place of `old`. Either may be nothing."""
        keys = [self._pool_key(study) for study in (old, new) if study]
        own = self._pools.get(keys[0])
        return own.shift(old, new if keys[0] == keys[-1] else None) if own else None

    def place(self, study: Study, path: Path) -> str | None:
        if path[0] == "moderators":
            path = (
                "moderators",
                find_key(study.moderators, str(path[1])) or self.moderators[str(path[1])],
            )
        return str(self.review.place_within(study, path)) or None


def _put(value: Any, path: Path, new: Any) -> Any:
    if not path:
        return new
    if isinstance(value, dict):
        return value | {path[0]: _put(value.get(path[0]), path[1:], new)}
    return [_put(part, path[1:], new) if at == path[0] else part for at, part in enumerate(value)]


def _with_theirs(ours: Study, theirs: Study, found: Found) -> Study:
    key = str(found.path[0])
    if key in (*SUMMARIES, "id"):
        if len(found.path) > 1:
            # One value alone may not fit the others, as with percentages that must add up.
            with contextlib.suppress(ValidationError, TypeError):
                assert ours.summary
                given = _put(typed(ours.summary), found.path[1:], found.second)
                given = {k: v for k, v in given.items() if k != "n" or "counts" not in given}
                return ours.model_copy(
                    update={key: type(ours.summary).model_validate(from_python(given))}
                )
        changes = {name: getattr(theirs, name) for name in SUMMARIES}
        return ours.model_copy(update=changes | {"exclude": ours.exclude and theirs.exclude})
    return ours.model_copy(update={key: getattr(theirs, key)})


def _field(path: Path, side: _Side) -> str:
    if path[0] == "moderators":
        return side.moderators[str(path[1])]
    keys = [
        step for step in path[len(path) > 1 and path[0] in SUMMARIES :] if isinstance(step, str)
    ]
    at = [step + 1 for step in path if isinstance(step, int)]
    name = "numbers" if keys == ["id"] else " ".join(keys)
    if len(at) == 2 and keys[-1] in GRIDS:
        return f"{name}, row {at[0]}, column {at[1]}"
    unit = "group" if path[0] == "groups" else "entry"
    return name + "".join(f", {word} {x}" for word, x in zip((unit, "limit"), at, strict=False))


def _cluster_differences(
    pairs: Sequence[tuple[Study, Study]], first: _Side, second: _Side
) -> Iterator[tuple[Study, Study, Found]]:
    """The names of clusters may differ. It is which studies share one that must agree."""
    members: list[dict[str, set[str]]] = [{}, {}]
    for ours, theirs in pairs:
        members[0].setdefault(first.clusters[ours.id], set()).add(ours.id)
        members[1].setdefault(second.clusters[theirs.id], set()).add(ours.id)
    for ours, theirs in pairs:
        a, b = members[0][first.clusters[ours.id]], members[1][second.clusters[theirs.id]]
        if a != b and (ours.cluster or "").casefold() != (theirs.cluster or "").casefold():
            yield ours, theirs, Found(("cluster",), ours.cluster, theirs.cluster)


def _unmatched(
    first: _Side, second: _Side, pairs: Sequence[tuple[Study, Study]]
) -> Iterator[Difference]:
    matched = [{pair[at].id for pair in pairs} for at in (0, 1)]
    ours, theirs = (
        [s for s in side.review.studies if s.id not in ids]
        for side, ids in zip((first, second), matched, strict=True)
    )
    for studies, others, side in ((ours, theirs, first), (theirs, ours, second)):
        for study in studies:
            near = near_match(study, others)
            hint = near and f"it may be {quote(near)}; if so, give both the same name"
            values, places = ("entered", None), (side.place(study, ("id",)), None)
            if side is first:
                yield Difference(
                    study.id, "study", *values, *places, first.shift(study, None), hint
                )
            else:
                yield Difference(
                    study.id, "study", *values[::-1], *places[::-1], first.shift(None, study), hint
                )


@numpy_defaults()
def compare_reviews(
    reviews: Sequence[ReviewInput], settings: Mapping[str, Any], progress: Progress
) -> Differences:
    first, second = (_Side(review, settings) for review in reviews)
    shared = first.moderators.keys() & second.moderators.keys()

    def compared(ours: Study, theirs: Study) -> Compared:
        estimates = first.entries[ours.id].estimate, second.entries[theirs.id].estimate
        return compare_study(ours, theirs, estimates, shared)

    def distance(ours: Study, theirs: Study) -> int:
        return (found := compared(ours, theirs)).values - found.agreeing

    pairs = match(first.review.studies, second.review.studies, distance)
    results = [compared(*pair) for pair in pairs]
    found = [
        (*pair, each) for pair, result in zip(pairs, results, strict=True) for each in result.found
    ]
    clustered = list(_cluster_differences(pairs, first, second))
    differences = list(_unmatched(first, second, pairs))
    for done, (ours, theirs, each) in enumerate(found + clustered, 1):
        moves = each.path[0] != "moderators"
        shift = first.shift(ours, _with_theirs(ours, theirs, each)) if moves else 0.0
        places = first.place(ours, each.path), second.place(theirs, each.other or each.path)
        field = _field(each.path, first)
        differences.append(
            Difference(ours.id, field, each.first, each.second, *places, shift, each.slip)
        )
        progress(done, len(found) + len(clustered))

    notes = [
        Note("not_compared", f"Only the {name} has {join(only)}, which could not be compared.")
        for name, side in (("first", first), ("second", second))
        if (only := [quote(side.moderators[key]) for key in side.moderators if key not in shared])
    ]
    notes += [note for side in (first, second) for note in side.review.notes if note.warning]
    values = sum(result.values for result in results) + len(clustered)
    return Differences(
        version=__version__,
        agree=not differences,
        first=first.described(),
        second=second.described(),
        matched=len(pairs),
        values=values,
        agreement=sum(result.agreeing for result in results) / values if values else None,
        differences=Rows(
            sorted(differences, key=lambda x: -abs(2 if x.shift is None else x.shift))
        ),
        notes=tuple(notes),
    )
