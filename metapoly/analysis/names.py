"""Finding the moderators that the settings name."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

from metapoly.analysis.choices import refuse_settings
from metapoly.errors import InputError, refusal, suggest
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.tree import find_key, fold
from metapoly.inputs.variables import VARIABLES
from metapoly.messages import term
from metapoly.notes import Note
from metapoly.wording import quote

FOREST_ORDERS = ("estimate", "rho", "weight", "n", "id")
_MOST_FACTORS = 4


def moderator_name(review: ReviewInput, asked: str) -> str:
    names = {name: None for study in review.studies for name in study.moderators} | {"kind": None}
    if not find_key(names, VARIABLES) and any(study.variables for study in review.studies):
        names[VARIABLES] = None
    if (name := find_key(names, asked)) is None:
        fix = suggest(asked, names)
        if "," in asked:
            fix = (
                "Name each by itself"
                + term(": --regress year --regress age, or regress: [year, age]", "")
                + "."
            )
        raise refusal(f"No study has a moderator called {quote(asked)}.", fix)
    return name


def effects_of(review: ReviewInput, asked: Sequence[str]) -> list[tuple[str, ...]]:
    """What `regress` names: single moderators first, and then interactions."""
    found: dict[frozenset[str], tuple[str, ...]] = {}
    for text in asked:
        try:
            factors = [[moderator_name(review, text)]]  # a column of that very name wins
        except InputError:
            factors = [
                [moderator_name(review, name.strip()) for name in each.split(":")]
                for each in text.split("*")[: _MOST_FACTORS + 1]
            ]
        if len(factors) > _MOST_FACTORS:
            raise refusal(f"{quote(text)} has too many parts.", f"Use at most {_MOST_FACTORS}.")
        for size in range(len(factors)):
            for some in combinations(factors, size + 1):
                effect = tuple(dict.fromkeys(name for each in some for name in each))
                found.setdefault(frozenset(effect), effect)
    return sorted(found.values(), key=len)


def tabulated(review: ReviewInput, asked: Settings) -> tuple[list[str], list[str]]:
    """The moderators that `tabulate` names, and any others that its 'all' adds."""
    every = {name: None for study in review.studies for name in study.moderators}
    is_all = [fold(name) == "all" and find_key(every, name) is None for name in asked.tabulate]
    named = [
        moderator_name(review, x)
        for x, skip in zip(asked.tabulate, is_all, strict=True)
        if not skip
    ]
    # A column that restates the effect, such as its Fisher z, is no moderator of it.
    restated = {sheet.body.names[at] for sheet in review.sheets for at in sheet.compared}
    others = [name for name in every if any(is_all) and name not in (*named, *restated)]
    return [*dict.fromkeys(named)], others


def check_moderator_names(review: ReviewInput, asked: Settings) -> None:
    conflicts = []
    named = [("by", asked.by), ("cumulative", asked.cumulative)]
    lists = ("regress", "factor", "labels", "forest_columns")
    named += [(key, name) for key in lists for name in getattr(asked, key)]
    named += [("tabulate", name) for name in asked.tabulate if fold(name) != "all"]
    if (order := (asked.forest_order or "").lstrip("-")).casefold() not in FOREST_ORDERS:
        named.append(("forest_order", order))
    for key, name in named:
        try:
            if name and key == "regress":
                effects_of(review, [name])
            elif name:
                moderator_name(review, name)
        except InputError as error:
            conflicts += [(key, problem.message, problem.fix) for problem in error.problems]
    refuse_settings(conflicts, asked, review)


def named_in_terms(regress: Sequence[str]) -> list[str]:
    """Return the names in terms such as a*b, as they were typed."""
    return [part.strip() for text in regress for part in re.split("[*:]", text)]


def _typed_as_na(review: ReviewInput, name: str) -> int:
    """Count the studies whose cell or key for a moderator says NA."""
    ids, texts = {study.id for study in review.studies}, list[object]()
    for sheet in review.sheets:
        for column in (column for column in sheet.moderators if fold(column.name) == fold(name)):
            pairs = zip(sheet.drafts, column.codes.tolist(), strict=True)
            texts += (column.texts[code] for draft, code in pairs if draft.sample.id.text in ids)
    in_sheets = {draft.sample.id.text for sheet in review.sheets for draft in sheet.drafts}
    for entry in filter(None, map(review.entries.get, ids - in_sheets)):
        typed = entry.get(find_key(entry, "moderators")) or {}
        texts.append(typed.get(find_key(typed, name)))
    return texts.count("NA")


def words_taken_as_missing(review: ReviewInput, asked: Settings) -> Iterator[Note]:
    """Yield a note for each text moderator in use that has NA, which may be one of its values."""
    terms = named_in_terms(asked.regress)
    used = {fold(name) for name in (asked.by, *asked.tabulate, *asked.each, *terms) if name}
    names = set[str]().union(*(study.moderators for study in review.studies if used))
    for name in sorted(name for name in names if used & {fold(name), "all"}):
        is_text = any(isinstance(study.moderators.get(name), str) for study in review.studies)
        if is_text and (times := _typed_as_na(review, name)):
            message = (
                f"{quote(name)} is 'NA' for {review.counted(times)}, which was taken as not known. "
                "If that is a value, such as North America, spell it out."
            )
            yield Note("na_as_missing", message)
