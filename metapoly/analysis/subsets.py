"""Choosing some of a review's studies, and splitting it into several reviews."""

import operator
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from metapoly.analysis.choices import merge, refuse_settings
from metapoly.analysis.names import check_moderator_names, moderator_name, words_taken_as_missing
from metapoly.analysis.pairs import (
    check_matrix,
    keeps_pairs_apart,
    notes_on_pairs,
    papers_entered_twice,
)
from metapoly.analysis.population import with_population
from metapoly.analysis.risk import with_risk
from metapoly.analysis.units import without_unit
from metapoly.analysis.variables import with_variables
from metapoly.effects.summaries import bare_estimates
from metapoly.errors import InputError, refusal, suggest
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.study import Moderator, moderator_value
from metapoly.inputs.tree import fold
from metapoly.inputs.values import parse_number
from metapoly.inputs.variables import VARIABLES, is_named_by, pair_names
from metapoly.messages import flag
from metapoly.notes import Note
from metapoly.wording import join, plain, quote

_RELATION = re.compile("!=|<=|>=|=>|=<|==|=|<|>")
_SPELLED = {"=>": ">=", "=<": "<=", "==": "="}
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_MOST_REVIEWS = 500
Value = Moderator | None


class Condition(NamedTuple):
    name: str
    relation: str
    value: Value


def _split(text: str, names: Collection[str]) -> tuple[str, str, str]:
    """Return a condition's name, relation and value. The name may itself hold an = or a <."""
    splits = [
        (
            text[: found.start()].strip(),
            _SPELLED.get(found[0], found[0]),
            text[found.end() :].strip(),
        )
        for found in _RELATION.finditer(text, 1)
    ]
    if not splits:
        fix = 'Write it as outcome=grade or "year>=2010"; in a command, < and > need quotes.'
        raise refusal(f"{quote(text)} is not a condition.", fix)
    return next((each for each in reversed(splits) if fold(each[0]) in names), splits[0])


def conditions(asked: Settings, review: ReviewInput) -> list[Condition]:
    """Return the conditions of `where`, each split after the name of a moderator if it has one."""
    found, studies = [], review.studies if asked.where else ()
    names = {*map(fold, {name for study in studies for name in study.moderators})}
    for text in asked.where:
        name, relation, typed = _split(text, names)
        value = moderator_value(typed.strip("'\""))
        if relation in _ORDERS and not isinstance(value, (int, float)):
            message = f"{quote(text)} compares by size, which needs a number."
            raise refusal(message, "Use = or != for text.")
        found.append(Condition(name, relation, value))
    return found


def values_of(review: ReviewInput, asked: str) -> tuple[str, list[Value]]:
    """A moderator's proper name and its value in each study; or those of id, cluster, n or kind."""
    studies, word = review.studies, fold(asked)
    named = [x.body.names[at] for x in review.sheets if (at := x.plan.study) is not None]
    own = word in map(fold, {name for study in studies for name in study.moderators})
    if not own and word in ("kind", "n"):
        found = iter(bare_estimates([s.summary for s in studies if s.summary], "irls", "full"))
        return word, [getattr(next(found), word) if each.summary else None for each in studies]
    if not own and word in ("id", "study", "cluster", "source", *map(fold, named)):
        # Each effect of a paper answers to the paper's name.
        key = word if word in ("id", "cluster", "source") else "paper"
        texts = (getattr(study, key) for study in studies)
        return word, [*map(moderator_value, texts)]
    name = moderator_name(review, asked)
    if not own and name == VARIABLES:
        return name, [*pair_names(study.variables for study in studies)]
    return name, [study.moderators.get(name) for study in studies]


def shown(value: Value) -> str:
    return "not known" if value is None else value if isinstance(value, str) else plain(value)


def _key(value: Value) -> Any:
    return value.casefold() if isinstance(value, str) else value


def _test(review: ReviewInput, condition: Condition) -> tuple[list[Value], Callable[[Value], bool]]:
    name, values = values_of(review, condition.name)
    wanted: Any = condition.value
    if condition.relation in _ORDERS:
        values = without_unit(values)[0]
        if words := [value for value in values if isinstance(value, str)]:
            message = f"{quote(name)} is compared as a number, but it has {quote(words[0])}."
            raise refusal(
                message, "Type a number or NA there; in a sheet, use " + flag("missing") + "."
            )
        return (
            values,
            lambda value: value is not None and _ORDERS[condition.relation](value, wanted),
        )

    pairs = zip(values, review.studies, strict=True) if name == VARIABLES else ()
    of_pair = {value for value, study in pairs if is_named_by(study.variables, shown(wanted))}

    def matches(value: Value) -> bool:
        if value in of_pair:
            return True
        # An export's outcomes are called '1.2 Mortality', and either part will do.
        parts = value.split(" ", 1) if isinstance(value, str) and name in review.apart else []
        return _key(wanted) in (_key(value), *(parse_number(x) or _key(x) for x in parts))

    if not any(map(matches, values)):
        choices = dict.fromkeys(shown(value) for value in values if value is not None)
        message = f"No study has {quote(shown(wanted))} for {quote(name)}."
        raise refusal(message, suggest(shown(wanted), choices))
    return values, matches if condition.relation == "=" else lambda value: not matches(value)


def _chosen(review: ReviewInput, asked: Settings) -> tuple[list[bool], int]:
    """Every condition must hold, except that several = on one name are alternatives."""
    met: dict[object, list[bool]] = {}
    unknown = set()
    for at, condition in enumerate(conditions(asked, review)):
        values, test = _test(review, condition)
        key = fold(condition.name) if condition.relation == "=" else at
        before = met.get(key, [False] * len(values))
        met[key] = [done or test(value) for done, value in zip(before, values, strict=True)]
        unknown |= {at for at, value in enumerate(values) if value is None and not met[key][at]}
    kept = [all(each) for each in zip(*met.values(), strict=True)]
    if not any(kept):
        raise refusal(f"No study meets {join(map(quote, asked.where))}.", "Loosen a condition.")
    return kept, sum(not kept[at] for at in unknown)


def select(review: ReviewInput, asked: Settings) -> ReviewInput:
    """The studies that meet `where`, with a note that counts the rest."""
    if not asked.where:
        return review
    try:
        kept, unknown = _chosen(review, asked)
    except InputError as error:
        refuse_settings([("where", p.message, p.fix) for p in error.problems], asked, review)
        raise
    studies = tuple(study for study, keep in zip(review.studies, kept, strict=True) if keep)
    message = (
        f"Only studies with {join(asked.where)} are used: {len(studies):,} of {len(kept):,}. That "
        f"leaves out {review.counted(len(kept) - len(studies))}"
        f"{f', {unknown:,} of them for want of a value' * bool(unknown)}."
    )
    return replace(review, studies=studies, notes=(*review.notes, Note("subset", message)))


class Subset(NamedTuple):
    where: dict[str, Value]
    review: ReviewInput


def split_by(review: ReviewInput, asked: Settings) -> list[str]:
    """What `each` names, and whatever else must not be pooled across."""
    if asked.wants_matrix:
        check_matrix(review, asked)
        return [VARIABLES]
    mixed = [x for x in review.apart if len(set(values_of(review, x)[1])) > 1]
    mixed += [VARIABLES] if keeps_pairs_apart(review, asked) else []
    return list({fold(name): name for name in (*mixed, *asked.each)}.values())


def prepare(review: ReviewInput, settings: Mapping[str, Any]) -> tuple[ReviewInput, Settings]:
    """The chosen studies, and settings whose `each` names all that they must be split by."""
    asked = merge(review, settings)
    check_moderator_names(review, asked)
    review = select(with_variables(review, asked), asked)
    review = with_risk(with_population(review, asked.population), asked.risk)
    notes = [*words_taken_as_missing(review, asked), *notes_on_pairs(review, asked)]
    review = replace(review, notes=(*review.notes, *notes, *papers_entered_twice(review)))
    names = tuple(split_by(review, asked))
    return review, asked.model_copy(update={"each": names}) if names else asked


def split(review: ReviewInput, names: Sequence[str]) -> list[Subset]:
    """A review for each combination of values: numbers in order, and text as it first appears."""
    proper, columns = zip(*(values_of(review, name) for name in names), strict=True)
    members: dict[tuple[Any, ...], list[int]] = {}
    for at, values in enumerate(zip(*columns, strict=True)):
        members.setdefault(tuple(map(_key, values)), []).append(at)
    if len(members) > _MOST_REVIEWS:
        message = f"{join(map(quote, proper))} would give {len(members):,} reviews."
        raise refusal(
            message, f"The limit is {_MOST_REVIEWS}. Choose some with " + flag("where") + "."
        )
    ranks = [list(dict.fromkeys(map(_key, column))) for column in columns]

    def order(key: tuple[Any, ...]) -> list[tuple[int, float]]:
        return [
            (2, 0) if x is None else (1, rank.index(x)) if isinstance(x, str) else (0, x)
            for x, rank in zip(key, ranks, strict=True)
        ]

    return [
        Subset(
            {name: column[members[key][0]] for name, column in zip(proper, columns, strict=True)},
            replace(review, studies=tuple(review.studies[at] for at in members[key])),
        )
        for key in sorted(members, key=order)
    ]
