"""Merging and reversing variables, once for all their pairs."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from metapoly.analysis.choices import Conflict, refuse_settings
from metapoly.errors import InputError, Problem, suggest
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.numbers import name_key
from metapoly.inputs.study import Study
from metapoly.inputs.variables import PAIR, pair_column_value, variable_key
from metapoly.notes import Note
from metapoly.wording import join, quote

_WITH_ITSELF = "its two variables were merged into one."


def variables_of(studies: Iterable[Study]) -> dict[str, str]:
    """Return the name of each variable, by its `variable_key`, in the order of first mention."""
    names = dict.fromkeys(name for study in studies for name in study.variables or ())
    return {variable_key(name): name for name in names}


def has_pair_columns(study: Study) -> bool:
    """Return whether a study's variables are those of a sheet's `pair` columns."""
    value = study.moderators.get(PAIR)
    if not (isinstance(value, str) and study.variables):
        return False
    ways = study.variables, study.variables[::-1]
    return variable_key(value) in (variable_key(" with ".join(way)) for way in ways)


def _unknown(name: str, known: Mapping[str, str]) -> tuple[str, str]:
    fix = suggest(name, known.values()) if known else "Say which variables each study correlates."
    return f"No study has a variable called {quote(name)}.", fix


def merged_names(known: Mapping[str, str], merges: Mapping[str, str]) -> dict[str, str]:
    """Return the name that each variable ends up with, by its key. A chain is followed."""
    into, spelled, found = {variable_key(k): x for k, x in merges.items()}, dict(known), {}
    for key, name in known.items():
        chain = [name]
        while (new := into.get(variable_key(chain[-1]))) and new not in chain:
            chain.append(new)
        found[key] = chain[-1]
        if len(chain) > 1 and variable_key(chain[-1]) == key:  # only its spelling changes
            spelled[key] = chain[-1]
    return {key: spelled.setdefault(variable_key(name), name) for key, name in found.items()}


def _merge_conflicts(known: Mapping[str, str], merges: Mapping[str, str]) -> Iterator[Conflict]:
    names, targets = merged_names(known, merges), {*map(variable_key, merges.values())}
    for old, new in merges.items():
        keys = variable_key(old), variable_key(new)
        if keys[0] not in {*known, *targets}:
            yield "merge_variables", *_unknown(old, known)
        elif len({names[key] for key in keys if key in names}) > 1:
            message = f"{quote(old)} and {quote(new)} are merged in more than one way."
            yield "merge_variables", message, "Keep the one into the name that you want."


class _Reversal(NamedTuple):
    """A variable whose scale runs the other way in one `study`, or with that '' wherever it is."""

    study: str
    variable: str


def _answers_to(study: Study) -> set[str]:
    """Return the names of a study: its id, its cluster, and its paper's before any bracket."""
    leads = (study.id[:at] for at, x in enumerate(study.id) if x == "(")
    return {name_key(x) for x in ("", study.id, study.cluster or "", *leads)}


def _reversals(texts: Iterable[str], known: Mapping[str, str]) -> Iterator[_Reversal]:
    for text in texts:
        cuts = [(text[:at], text[at + 1 :]) for at, x in enumerate(text) if x == "="]
        ways = [_Reversal(a.strip(), b.strip()) for a, b in (("", text), *cuts)]
        yield next((x for x in ways if variable_key(x.variable) in known), ways[-1])


def _changed(study: Study, names: Mapping[str, str], flips: int) -> Study:
    assert study.variables
    pair = tuple(names[variable_key(name)] for name in study.variables)
    if (pair, flips, study.reverse_variables) == (study.variables, 0, ()):
        return study
    changes = {"variables": pair, "reverse": study.reverse != flips % 2, "reverse_variables": ()}
    if has_pair_columns(study):
        changes["moderators"] = study.moderators | {PAIR: pair_column_value(pair)}
    if pair[0] == pair[1]:
        changes["exclude"] = study.exclude or _WITH_ITSELF
    return study.model_copy(update=changes)


def _check_own_reversals(review: ReviewInput) -> None:
    """Refuse a study's `reverse_variables` if none of its paper's results has that variable."""
    papers: dict[str, list[Study]] = {}
    for study in (study for study in review.studies if study.reverse_variables):
        papers.setdefault(study.cluster or study.id, []).append(study)
    problems = [
        Problem(
            f"{quote(name)} is to be reversed, but is not one of this study's variables.",
            _unknown(name, known)[1],
            review.place_within(study, ("reverse_variables",)),
            paper,
        )
        for paper, own in papers.items()
        for known in [variables_of(own)]
        for name, study in {x: study for study in own for x in study.reverse_variables}.items()
        if variable_key(name) not in known
    ]
    if problems:
        raise InputError(problems)


def _notes(merges: Mapping[str, str], reversals: Iterable[_Reversal]) -> Iterator[Note]:
    if merged := join((f"{quote(old)} as {quote(new)}" for old, new in merges.items()), most=30):
        yield Note("variables_merged", f"Variables were taken under another name: {merged}.")
    where = (f"{quote(x.variable)} in {x.study or 'every study that has it'}" for x in reversals)
    if flipped := join(where, most=30):
        message = f"Scales were reversed, which flips the sign of all their pairs: {flipped}."
        yield Note("variables_reversed", message)


def with_variables(review: ReviewInput, asked: Settings) -> ReviewInput:
    """Return the review with its variables merged and reversed, and notes that say so."""
    own = any(study.reverse_variables for study in review.studies)
    if not (own or asked.merge_variables or asked.reverse_variables):
        return review
    _check_own_reversals(review)
    known = variables_of(review.studies)
    refuse_settings([*_merge_conflicts(known, asked.merge_variables)], asked, review)
    names = merged_names(known, asked.merge_variables)
    known |= {variable_key(name): name for name in names.values()}
    rules = [*_reversals(asked.reverse_variables, known)]
    met, studies = dict[_Reversal, None](), []
    for study in review.studies:
        keys, called = [*map(variable_key, study.variables or ())], _answers_to(study)
        typed = [x for x in study.reverse_variables if variable_key(x) in keys]
        ruled = (x for x in rules if name_key(x.study) in called)
        picking = [
            (x, key)
            for x in (*ruled, *(_Reversal(study.paper, name) for name in typed))
            for key in keys
            if variable_key(x.variable) in (key, variable_key(names[key]))
        ]
        met |= dict.fromkeys(rule for rule, _ in picking)
        # To say twice that one study's scale is reversed is to say it once.
        flips = {(key, "" if x.study else variable_key(x.variable)) for x, key in picking}
        studies.append(_changed(study, names, len(flips)) if keys else study)
    refuse_settings([_unmet(x, review, known) for x in rules if x not in met], asked, review)
    notes = (*review.notes, *_notes(asked.merge_variables, met))
    return replace(review, studies=tuple(studies), notes=notes)


def _unmet(rule: _Reversal, review: ReviewInput, known: Mapping[str, str]) -> Conflict:
    own = [study for study in review.studies if name_key(rule.study) in _answers_to(study)]
    if variable_key(rule.variable) not in known:
        return "reverse_variables", *_unknown(rule.variable, known)
    if not own:
        fix = suggest(rule.study, dict.fromkeys(study.paper for study in review.studies))
        return "reverse_variables", f"No study is called {quote(rule.study)}.", fix
    message = f"{quote(rule.study)} has no variable {quote(rule.variable)} to reverse."
    return "reverse_variables", message, _unknown(rule.variable, variables_of(own))[1]
