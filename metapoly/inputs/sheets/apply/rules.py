"""The rules about whole studies: signs, samples, shared controls, pairs and bad rows."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

from metapoly.inputs.cells.grid import label_of
from metapoly.inputs.sheets.apply.conditions import Rule
from metapoly.inputs.sheets.apply.drafts import StudyDraft
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.reading import ROW, LeftOut, Reading
from metapoly.inputs.study import Study
from metapoly.inputs.values import is_missing, parse_number
from metapoly.inputs.variables import PAIR, pair_column_value, variable_key

DIAGONAL = "it is a variable's correlation with itself."
_REPEATS = "it repeats row"


def _text(draft: StudyDraft, at: int) -> str:
    texts = (record.texts[at] for record in reversed(draft.sample.records))
    return " ".join(label_of(next((x for x in texts if not is_missing(x)), "")).split())


@lru_cache(maxsize=64)
def _one_set(keys: frozenset[str]) -> set[str]:
    return {*keys}


def changed(draft: StudyDraft, **changes: Any) -> StudyDraft:
    """Return the draft with changes to its study, if it has one."""
    if draft.study is None:
        return draft
    study = draft.study.model_copy(update=changes)
    # Pydantic keeps a set of each study's keys, which is a tenth of a large sheet's memory.
    object.__setattr__(
        study, "__pydantic_fields_set__", _one_set(frozenset(study.model_fields_set))
    )
    return draft._replace(study=study)


def _left_out(draft: StudyDraft, reason: str, overrule: bool = False) -> StudyDraft:
    if draft.study:
        return draft if draft.study.exclude and not overrule else changed(draft, exclude=reason)
    name = draft.sample.id.text or f"Row {draft.sample.id.spot[0]}"
    return draft._replace(study=Study.model_construct(id=name, exclude=reason), problems=())


def _as_decided(draft: StudyDraft, entry: LeftOut | None) -> StudyDraft:
    return _left_out(draft, entry.reason, True)._replace(ruled_out=True) if entry else draft


def without_bad_rows(drafts: Sequence[StudyDraft]) -> Iterator[StudyDraft]:
    """Leave out each study that has a problem, with the problem as its reason."""
    for draft in drafts:
        for problem in draft.problems[:1]:
            column = f" in '{problem.place.column}'" if problem.place.column else ""
            draft = _left_out(draft, f"it has a problem{column}. {problem.message}")
        yield draft


def reversed_by(drafts: Sequence[StudyDraft], rules: Sequence[Rule]) -> Iterator[StudyDraft]:
    """Flip a sign once for each rule that picks its row. Two flips cancel."""
    for draft in drafts:
        flips = sum(rule.picks(draft.sample) for rule in rules) % 2
        yield changed(draft, reverse=not draft.study.reverse) if flips and draft.study else draft


def in_samples(
    drafts: Sequence[StudyDraft], body: Body, names: Sequence[str]
) -> Iterator[StudyDraft]:
    """Give each the values of the named columns as its cluster. A row with none keeps its own."""
    columns = [at for name in names for at in body.find(name)[:1]]
    alone = ROW in names and not body.find(ROW)

    def part(draft: StudyDraft, at: int) -> str:
        text = _text(draft, at)  # a bare number would pass for the id of a study
        return text if parse_number(text) is None else f"{body.names[at]} {text}"

    for draft in drafts:
        name = ", ".join(filter(None, (part(draft, at) for at in columns)))
        yield changed(draft, cluster=None if alone else name) if alone or name else draft


def group_numbers(study: Study) -> list[Hashable]:
    """Return the numbers of each of a study's groups, by which a shared one is recognised."""
    if (groups := study.groups) and groups.centres:
        spreads = groups.sd, groups.se, groups.variance, groups.ci, groups.quartiles, groups.n
        rows = zip(groups.n, groups.centres, next(filter(None, spreads)), strict=True)
        return [row for row in rows if row[2]]
    return [tuple(row) for row in study.table.to_counts() if all(row)] if study.table else []


def sharing_groups(studies: Sequence[Study]) -> list[list[int]]:
    """Return the positions of studies that repeat one group's numbers.

    Counts can agree by chance, so a table shares its group only with a neighbouring row.
    """
    holders: dict[Hashable, list[int]] = {}
    runs: list[list[int]] = []
    for at, study in enumerate(studies):
        for key in enumerate(group_numbers(study)):
            earlier = holders.get(key)
            if earlier is None or (study.table and earlier[-1] < at - 1):
                runs.append(holders.setdefault(key, []) if earlier is None else [])
                holders[key] = runs[-1]
            holders[key].append(at)
    return [run for run in runs if len(run) > 1]


def _joined_clusters(studies: Sequence[Study]) -> dict[str, str]:
    """Return the one name for each of the clusters and studies that a shared group joins."""
    names, joined = [study.cluster or study.id for study in studies], dict[str, str]()

    def root(name: str) -> str:
        while (above := joined.get(name, name)) != name:
            name = above
        return name

    for first, *others in sharing_groups(studies):
        for other in others:
            joined[root(names[other])] = joined[root(names[first])] = root(names[first])
    return {x: root(x) if parse_number(root(x)) is None else f"Study {root(x)}" for x in joined}


def with_shared_controls(drafts: Sequence[StudyDraft]) -> Iterator[StudyDraft]:
    """Give one cluster to the studies that share a group, and to the clusters that they join."""
    clusters = _joined_clusters([x.study for x in drafts if x.study and not x.study.exclude])
    for draft in drafts:
        cluster = draft.study and clusters.get(draft.study.cluster or draft.study.id)
        yield changed(draft, cluster=cluster) if cluster else draft


def _paired(draft: StudyDraft, names: list[str], unmatched: dict[Hashable, int]) -> StudyDraft:
    pair = [*map(variable_key, names)]
    if pair[0] == pair[1]:
        return _left_out(draft, DIAGONAL)
    if not (study := draft.study):
        return draft
    moderators = {**study.moderators, PAIR: pair_column_value(names)}
    draft = changed(draft, variables=tuple(names), moderators=moderators)
    if study.summary and (row := unmatched.pop((*pair[::-1], study.cluster, study.summary), None)):
        return _left_out(draft, f"{_REPEATS} {row}, the other way round.")
    unmatched[*pair, study.cluster, study.summary] = draft.sample.id.spot[0]
    return draft


def in_pairs(
    drafts: Sequence[StudyDraft], body: Body, names: Sequence[str]
) -> Iterator[StudyDraft]:
    """Give each its variables, and leave out a matrix's diagonal and second half."""
    spelled: dict[str, str] = {}
    columns, unmatched = [at for x in names for at in body.find(x)[:1]], dict[Hashable, int]()
    for draft in drafts:
        pair = [spelled.setdefault(variable_key(x := _text(draft, at)), x) for at in columns]
        yield _paired(draft, pair, unmatched) if len(pair) == 2 and all(pair) else draft


def unequal_halves(drafts: Sequence[StudyDraft]) -> Iterator[tuple[int, int]]:
    """Yield the two rows of a pair that a sample's whole square does not treat alike."""
    studies = [(x.sample.id.spot[0], x.study) for x in drafts if x.study and x.study.variables]
    repeats = {row for row, study in studies if (study.exclude or "").startswith(_REPEATS)}
    squares = {study.cluster for row, study in studies if row in repeats}
    waiting: dict[Hashable, list[tuple[int, Study]]] = {}
    for row, study in (each for each in studies if each[1].cluster in squares):
        if not (others := waiting.get((study.cluster, study.variables))):
            waiting.setdefault((study.cluster, (study.variables or ())[::-1]), []).append(
                (row, study)
            )
            continue
        twin = next((x for x in others if x[1].summary == study.summary), others[0])
        others.remove(twin)
        if not twin[1].exclude and (row not in repeats or study.reverse != twin[1].reverse):
            yield twin[0], row


def ruled(
    drafts: Sequence[StudyDraft], body: Body, reading: Reading, left_out: Mapping[str, LeftOut]
) -> Sequence[StudyDraft]:
    """Return the drafts under each rule but those on signs. `left_out` is by a study's id."""
    if left_out:
        drafts = [_as_decided(draft, left_out.get(draft.sample.id.text)) for draft in drafts]
    if reading.sample:
        drafts = [*in_samples(drafts, body, reading.sample)]
    if reading.pair:
        drafts = [*in_pairs(drafts, body, reading.pair)]
    if reading.bad_rows == "skip":
        drafts = [*without_bad_rows(drafts)]
    return [*with_shared_controls(drafts)] if reading.shared_controls else drafts
