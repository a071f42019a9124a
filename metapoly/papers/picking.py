"""Picking a result copies its numbers into a study file's tree, with where they stand and why.

The review never reads the paper again.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from metapoly.errors import NOWHERE, InputError, Place, Problem, refusal
from metapoly.inputs.checking import check_study, id_of
from metapoly.inputs.provenance import doi_key, fingerprint
from metapoly.inputs.several_effects import (
    as_studies,
    listed_effects,
    value_in,
    with_effects,
    with_effects_listed,
)
from metapoly.inputs.study import SUMMARIES
from metapoly.inputs.tree import find_key, fold
from metapoly.inputs.values import truth
from metapoly.inputs.variables import pair_key, variable_key
from metapoly.inputs.yaml_editor import as_text
from metapoly.messages import flag, term
from metapoly.papers.layout import correction_in_words
from metapoly.papers.reading import ReadPaper, ReadTable
from metapoly.papers.results.settling import PaperResult, as_printed, status_when_complete
from metapoly.wording import quote

Tree = Mapping[str, Any]
PASTED = "Pasted table"  # the name of a paper that is only a paste
_TYPED_LATER = ("risk", "adjusted_for")  # keys of a summary that outlast a new reading


class Pick(NamedTuple):
    """What the author says on picking. With no `study` named, it goes under its paper's entry."""

    variables: Sequence[str] | None = None  # in place of the table's names
    study: str | None = None
    reverse: bool = False


def _span(word: str, numbers: Sequence[int]) -> str:
    low, high = min(numbers), max(numbers)
    return f"{word} {low}" if low == high else f"{word}s {low} to {high}"


def _place(paper: ReadPaper, table: ReadTable, result: PaperResult) -> dict[str, Any]:
    rows, columns = zip(*result.cells, strict=True)
    area = table.printed.cells[rows[0] - 1][columns[0] - 1].area
    return {
        "file": PurePath(paper.file).name,
        "sha256": paper.sha256,
        "table": table.label,
        "page": area.page if area else table.page,
        "row": result.row,
        "cells": f"{_span('row', rows)}, {_span('column', columns)}",
    }


def _corrections_to(paper: ReadPaper, table: ReadTable, result: PaperResult) -> Iterator[str]:
    """Yield the corrections to the table, but not those to rows or cells that it does not use."""
    cells = {*result.cells, *result.other_cells}
    used = {f"cell.{row}.{column}" for row, column in cells}
    used |= {line for row, column in cells for line in (f"row.{row}", f"column.{column}")}
    for key, value in paper.corrections.items():
        name, *steps = key.split(".")
        subject = ".".join(steps if steps[:1] == ["cell"] else steps[:2])
        if name == table.id and steps != ["usable"] and (len(steps) == 1 or subject in used):
            yield correction_in_words(key.partition(".")[2], value)


def _record(
    paper: ReadPaper, table: ReadTable, result: PaperResult, pair: Sequence[str]
) -> dict[str, Any]:
    notes = [*result.warnings, *result.remarks]
    if {*map(variable_key, pair)} != pair_key(own_variables(result)):
        sample = f" ({result.sample})" * bool(result.sample)
        notes.append(f"The table has {' and '.join(map(quote, result.variables))}{sample}.")
    if corrected := "; ".join(_corrections_to(paper, table, result)):
        notes.append(f"Set by the reviewer: {corrected}.")
    checks = [check.message for check in result.checks]
    found = {"status": status_when_complete(result), "checks": checks, "notes": notes}
    return {key: value for key, value in (_place(paper, table, result) | found).items() if value}


def _refuse_unless_whole(table: ReadTable, result: PaperResult) -> None:
    """A risk alone may be left open, since the review can give one for all its ratios."""
    if result.reason:
        anyway = term("Pick another. To use it all the same, add ", "Pick another")
        fix = anyway + term(flag("set", f"{table.id}.usable=yes"), "") + "."
        raise refusal(f"Result {result.id} cannot be used. {result.reason}", fix)
    problems = []
    for question in (question for question in result.questions if question.need != "risk"):
        fix = term(f"Answer with {question.as_flags}.", "Answer that first.")
        problems.append(Problem(f"Result {result.id} is not complete. {question.message}", fix))
    if problems:
        raise InputError(problems)


def own_variables(result: PaperResult) -> tuple[str, str]:
    """Return the table's names for a result's variables, made different if they are the same."""
    first, second = result.variables
    return (f"{first} (groups)" if variable_key(first) == variable_key(second) else first), second


def _effect(paper: ReadPaper, name: str, pick: Pick) -> dict[str, Any]:
    table, result = paper.result(name)
    _refuse_unless_whole(table, result)
    pair = [*(pick.variables or own_variables(result))]
    effect: dict[str, Any] = {"variables": pair} | as_printed(result)
    effect |= {"reverse": True} if pick.reverse else {}
    study, problems, _ = check_study({"id": name} | effect, NOWHERE)
    if not study:
        fix = "Compare its cells with the paper, and correct any that was misread."
        raise InputError(
            Problem(f"Result {name}: {x.message}", x.fix if "variable" in x.message else fix)
            for x in problems
        )
    record = _record(paper, table, result, pair) | {"fingerprint": fingerprint(study.summary)}
    own_id = {"id": f"{pair[-1]}, {result.sample}"} if result.sample else {}
    return as_text(own_id | effect | {"picked": record})


def _doi(citation: object) -> str:
    return doi_key(str(value_in(citation, "doi") or ""))


def _records_in(entry: Any) -> list[Any]:
    return [*filter(None, (value_in(x, "picked") for x in listed_effects(entry) or [entry]))]


def _is_entry_of(entry: Any, paper: ReadPaper) -> bool:
    """Return whether an entry is this paper's: it has its DOI, or a result from this very file."""
    has_doi = _doi(value_in(entry, "citation")) == _doi(paper.citation) != ""
    return has_doi or any(value_in(x, "sha256") == paper.sha256 for x in _records_in(entry))


def _entry_of(tree: Tree, paper: ReadPaper) -> Any:
    return next((x for x in tree.get("studies", ()) if _is_entry_of(x, paper)), None)


def study_name(tree: Tree, paper: ReadPaper) -> str:
    """Return the id of the paper's entry in a review, or a new one such as 'Alder 2019'."""
    if own := id_of(_entry_of(tree, paper)):
        return own
    authors: Any = paper.citation.get("authors") or [""]
    surname = authors[0].partition(",")[0] if "," in authors[0] else authors[0].rpartition(" ")[2]
    stem = re.sub(r"[_\s]+", " ", PurePath(paper.file).stem).strip()
    name = f"{surname} {paper.citation.get('year', '')}".strip() if surname else stem or "Paper"
    taken = {(id_of(entry) or "").casefold() for entry in tree.get("studies", ())}
    ways = (name, *(f"{name} no. {at}" for at in range(2, len(taken) + 3)))
    return next(way for way in ways if way.casefold() not in taken)


def _spot(record: Any) -> tuple[object, ...]:
    """Return what tells a picked result from the others of its paper."""
    return tuple(value_in(record, key) for key in ("table", "row", "cells"))


class Held(NamedTuple):
    """A picked result as the review has it. `name` is its own id, and `study` that of its paper."""

    study: str
    name: str
    variables: Sequence[str]
    is_reversed: bool
    is_as_read: bool  # it has the numbers that the table is now read to have


def _is_as_read(effect: Any, result: PaperResult) -> bool:
    ((block, printed),) = as_text(as_printed(result)).items()
    kept = value_in(effect, block)
    # A risk or a population that is typed in later is no disagreement with the table.
    return all(value_in(kept, key) == value for key, value in printed.items())


def held_results(tree: Tree, paper: ReadPaper) -> dict[str, Held]:
    """Return each of the paper's results that is in the review, by its id in the paper."""
    taken = {
        _spot(value_in(effect, "picked")): (id_of(entry) or "", effect)
        for entry in tree.get("studies", ())
        if _is_entry_of(entry, paper)
        for effect in (as_studies(entry) if listed_effects(entry) else [entry])
    }
    found = {}
    for table in paper.tables if taken else ():
        for result in table.results:
            study, effect = taken.get(_spot(_place(paper, table, result)), ("", None))
            if effect:
                pair = value_in(effect, "variables")
                found[result.id] = Held(
                    *(study, id_of(effect) or study, pair if isinstance(pair, list) else []),
                    is_reversed=bool(truth(value_in(effect, "reverse"))),
                    is_as_read=_is_as_read(effect, result),
                )
    return found


def with_result_renewed(tree: Tree, paper: ReadPaper, name: str) -> dict[str, Any]:
    """Return a tree in which a picked result has the numbers that its table is now read to have."""
    held, spot = held_results(tree, paper)[name], _spot(_place(paper, *paper.result(name)))
    new = _effect(paper, name, Pick(held.variables))
    new = {key: x for key, x in new.items() if key not in ("id", "variables")}

    def renewed(effect: Any) -> Any:
        if _spot(value_in(effect, "picked")) != spot:
            return effect
        rest = {key: x for key, x in effect.items() if fold(key) not in (*SUMMARIES, "picked")}
        block = next(iter(new))
        typed = {k: x for k, x in (value_in(effect, block) or {}).items() if k in _TYPED_LATER}
        return rest | new | {block: typed | new[block]}

    entries = []
    for entry in tree.get("studies", ()):
        if _is_entry_of(entry, paper):
            effects = [*map(renewed, listed_effects(entry))]
            entry = with_effects(entry, effects) if effects else renewed(entry)
        entries.append(entry)
    return {**tree, "studies": entries}


def without_result(tree: Tree, paper: ReadPaper, name: str) -> dict[str, Any]:
    """Return a tree without a result that was picked, and without a study that it leaves empty."""
    spot, entries = _spot(_place(paper, *paper.result(name))), []
    for entry in tree.get("studies", ()):
        if _is_entry_of(entry, paper) and spot in map(_spot, _records_in(entry)):
            rest = [x for x in listed_effects(entry) if _spot(value_in(x, "picked")) != spot]
            entries += [with_effects(entry, rest)] if rest else []
        else:
            entries.append(entry)
    return {**tree, "studies": entries}


def _added_to(entry: Any, effect: dict[str, Any], paper: ReadPaper) -> dict[str, Any]:
    name, cited = id_of(entry), _doi(value_in(entry, "citation"))
    if cited and _doi(paper.citation) not in ("", cited):
        message = f"The review's {quote(name)} is another paper, with the DOI {cited}."
        raise refusal(message, "Give this study another name.", Place(paper.file))
    entry = with_effects_listed(entry)
    effects = entry[find_key(entry, "effects")]
    if effect.get("id") in map(id_of, effects):
        effect = {key: value for key, value in effect.items() if key != "id"}
    effects.append(effect)
    cite = as_text(paper.citation) if value_in(entry, "citation") is None else None
    return entry | ({"citation": cite} if cite else {})


def with_result(tree: Tree, paper: ReadPaper, name: str, pick: Pick) -> tuple[dict[str, Any], str]:
    """Return a tree with the result `name` added, and the id of the study that has it."""
    if held := held_results(tree, paper).get(name):
        message = f"Result {name} is in the review already, under {quote(held.study)}."
        raise refusal(message, "To take it anew, first remove it from there.")
    effect, entries = _effect(paper, name, pick), [*tree.get("studies", ())]
    study = " ".join((pick.study or "").split()) or study_name(tree, paper)
    ids = [(id_of(entry) or "").casefold() for entry in entries]
    if study.casefold() in ids:
        at = ids.index(study.casefold())
        entries[at] = _added_to(entries[at], effect, paper)
    else:
        cited = {"citation": as_text(paper.citation)} if paper.citation else {}
        entries.append({"id": study} | cited | {"effects": [effect]})
    return {**tree, "studies": entries}, study


def correlations_left(tree: Tree, paper: ReadPaper, table: ReadTable) -> list[PaperResult]:
    """Return the correlations of a table that are not in the review yet."""
    own = [x for x in table.results if "correlation" in x.study and not (x.reason or x.other_way)]
    held = held_results(tree, paper) if own else {}
    return [result for result in own if result.id not in held]


def is_one_matrix(results: Sequence[PaperResult]) -> bool:
    """Return whether these are all of one sample, with no pair twice."""
    pairs = {pair_key(result.variables) for result in results}
    return len(pairs) == len(results) and len({result.sample for result in results}) < 2


def results_named(tree: Tree, paper: ReadPaper, names: Sequence[str], pick: Pick) -> list[str]:
    """Return the ids of the results to take. That of a table stands for all its correlations."""
    tables, found = {table.id: table for table in paper.tables}, []
    for name in names:
        if name not in tables:
            found.append(name)
        elif pick.variables or pick.reverse:
            message = "A whole table has several pairs, so it takes no one pair of names or sign."
            fix = "Take it as it is. Then use " + flag("merge_variable") + " or "
            raise refusal(message, fix + flag("reverse_variable") + " in the review.")
        elif not (own := correlations_left(tree, paper, tables[name])):
            message = f"{tables[name].label} has no correlation that is still to be taken."
            raise refusal(message, f"Name its results one by one, as in {name}.1.")
        elif not is_one_matrix(own):
            message = f"{tables[name].label} seems to have more than one sample."
            fix = "Take each sample's results by their own numbers, with its own name and n."
            raise refusal(message, fix)
        else:
            found += (result.id for result in own)
    return found


def variables_in(tree: Tree) -> list[list[str]]:
    """Return each pair of variables that a study file's tree names, in order."""
    entries = [each for x in tree.get("studies", ()) for each in (x, *listed_effects(x))]
    pairs = (value_in(entry, "variables") for entry in (tree, *entries))
    return [[*map(str, pair)] for pair in pairs if isinstance(pair, list) and len(pair) == 2]


def variable_names(tree: Tree) -> list[str]:
    """Return each name of a variable in a study file's tree, once."""
    return [*dict.fromkeys(name for pair in variables_in(tree) for name in pair)]
