"""The rules about whole studies: signs, samples, shared controls, pairs and bad rows."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from metapoly.inputs.cells.grid import label_of
from metapoly.inputs.sheet_options import ROW, SheetOptions, positions
from metapoly.inputs.sheets.apply.conditions import Rule
from metapoly.inputs.sheets.apply.drafts import Draft
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.study import Study
from metapoly.inputs.values import is_missing, parse_number

PAIR = "pair"  # the moderator that names a row's two variables
RULE_KEYS = ("reverse", "sample", "shared_controls", "pair", "bad_rows", "keep")
DIAGONAL = "it is a variable's correlation with itself."


def _text(draft: Draft, at: int) -> str:
    texts = (record.texts[at] for record in reversed(draft.sample.records))
    return " ".join(label_of(next((x for x in texts if not is_missing(x)), "")).split())


def _changed(draft: Draft, **changes: Any) -> Draft:
    if draft.study is None:
        return draft
    return draft._replace(study=draft.study.model_copy(update=changes))


def _left_out(draft: Draft, reason: str) -> Draft:
    if draft.study:
        return draft if draft.study.exclude else _changed(draft, exclude=reason)
    name = draft.sample.id.text or f"Row {draft.sample.id.spot[0]}"
    return draft._replace(study=Study.model_construct(id=name, exclude=reason), problems=())


def without_bad_rows(drafts: Sequence[Draft]) -> Iterator[Draft]:
    """Each study that has a problem as one that is left out, with the problem as its reason."""
    for draft in drafts:
        for problem in draft.problems[:1]:
            column = f" in '{problem.place.column}'" if problem.place.column else ""
            draft = _left_out(draft, f"it has a problem{column}. {problem.message}")
        yield draft


def reversed_by(drafts: Sequence[Draft], rules: Sequence[Rule]) -> Iterator[Draft]:
    """With a sign flipped once for each rule that picks its row. Two flips cancel."""
    for draft in drafts:
        rows = [record.row for record in draft.sample.records]
        flips = sum(not rule.rows.isdisjoint(rows) for rule in rules) % 2
        yield _changed(draft, reverse=not draft.study.reverse) if flips and draft.study else draft


def in_samples(drafts: Sequence[Draft], body: Body, names: Sequence[str]) -> Iterator[Draft]:
    """With the values of the named columns as each cluster. A row with none keeps its own."""
    columns = [at for name in names for at in positions(body.names, name)[:1]]
    alone = ROW in names and not positions(body.names, ROW)
    for draft in drafts:
        parts = [(body.names[at], text) for at in columns if (text := _text(draft, at))]
        # A bare number would pass for the id of a study.
        name = ", ".join(x if parse_number(x) is None else f"{head} {x}" for head, x in parts)
        yield _changed(draft, cluster=None if alone else name) if alone or name else draft


def group_numbers(study: Study) -> list[Hashable]:
    """The numbers of each of a study's groups, by which one that is shared can be recognised."""
    if (groups := study.groups) and groups.centres:
        spreads = groups.sd or groups.se or groups.variance or groups.ci or groups.quartiles
        rows = zip(groups.n, groups.centres, spreads or groups.n, strict=True)
        return [row for row in rows if row[2]]
    table = study.table
    return [tuple(row) for row in table.to_counts() if all(row)] if table else []


def sharing_groups(studies: Sequence[Study]) -> list[list[int]]:
    """The positions of studies that repeat one group's numbers.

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


def with_shared_controls(drafts: Sequence[Draft]) -> Iterator[Draft]:
    """With one cluster for the studies that share a group, and for the clusters that they join."""
    studies = [draft.study for draft in drafts if draft.study and not draft.study.exclude]
    names = [study.cluster or study.id for study in studies]
    joined: dict[str, str] = {}

    def root(name: str) -> str:
        while (above := joined.get(name, name)) != name:
            name = above
        return name

    for first, *others in sharing_groups(studies):
        for other in others:
            joined[root(names[other])] = joined[root(names[first])] = root(names[first])
    for draft in drafts:
        name = draft.study and (draft.study.cluster or draft.study.id)
        cluster = root(name) if name in joined else None
        shown = cluster if cluster is None or parse_number(cluster) is None else f"Study {cluster}"
        yield _changed(draft, cluster=shown) if cluster else draft


def in_pairs(drafts: Sequence[Draft], body: Body, names: Sequence[str]) -> Iterator[Draft]:
    """With each row's pair as a moderator, and without a matrix's diagonal and second half."""
    columns = [at for name in names for at in positions(body.names, name)[:1]]
    unmatched: dict[Hashable, int] = {}
    for draft in drafts:
        if len(columns) < 2 or not all(pair := [_text(draft, at).casefold() for at in columns]):
            yield draft
            continue
        if pair[0] == pair[1]:
            yield _left_out(draft, DIAGONAL)
            continue
        if study := draft.study:
            named = {**study.moderators, PAIR: " with ".join(sorted(pair))}
            draft, numbers = _changed(draft, moderators=named), (study.cluster, study.summary)
            if study.summary and (row := unmatched.pop((*pair[::-1], *numbers), None)):
                draft = _left_out(draft, f"it repeats row {row}, the other way round.")
            else:
                unmatched[*pair, *numbers] = draft.sample.id.spot[0]
        yield draft


def ruled(
    drafts: Sequence[Draft], body: Body, options: SheetOptions, reversals: Sequence[Rule]
) -> list[Draft]:
    """The drafts under each of the rules that the options give."""
    if options.sample:
        drafts = [*in_samples(drafts, body, options.sample)]
    if options.pair:
        drafts = [*in_pairs(drafts, body, options.pair)]
    if options.bad_rows == "skip":
        drafts = [*without_bad_rows(drafts)]
    if options.shared_controls:
        drafts = [*with_shared_controls(drafts)]
    return [*reversed_by(drafts, reversals)] if reversals else [*drafts]
