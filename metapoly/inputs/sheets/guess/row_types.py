"""Finding the columns that say what each row's numbers are."""

import re
from collections.abc import Iterator
from typing import get_args

import numpy as np

from metapoly.errors import refusal, suggest
from metapoly.inputs.doubt import Doubt, Offer
from metapoly.inputs.sheet_options import positions, split_condition
from metapoly.inputs.sheets.body import Body, Column
from metapoly.inputs.sheets.guess.match import Match, role_of
from metapoly.inputs.sheets.guess.words import group_statistics, value_statistics, words_in
from metapoly.inputs.sheets.reading import RowType
from metapoly.inputs.sheets.statistics import (
    CENTRES,
    SPREAD_WORDS,
    SPREADS,
    UNKNOWN,
    UNSTATED,
    UNUSABLE,
    VALUES,
)
from metapoly.inputs.tree import squash
from metapoly.inputs.values import is_missing
from metapoly.options import Kind
from metapoly.wording import join, quote

# Where the kind of a correlation is kept, in sheets that have no column called 'kind'.
_KIND_COLUMNS = re.compile(
    "(effect|es|r|cor|corr|correlation|coef|coefficient)?(size)?(type|kind|measure|metric|statistic|"
    "coefficient)|(type|kind)of(effect|cor).*"
)
_SPREAD_TYPE = re.compile(
    "(typeof)?(var|variance|error|dispersion|spread|variability)(type|unit|kind|measure|metric)"
)
_IN_A_HEADING = re.compile("spearman|kendall|fisher|biserial|choric|serial")
_MOST_WORDS = 15
_ENOUGH_ROWS = 8  # of each kind, to tell by their sizes that SEs have been converted


def _explained(match: Match, meaning: str) -> tuple[str, ...]:
    """What the author says that a word means: a statistic, or the column to read for a role."""
    ours, _, theirs = meaning.partition("=")
    for at in positions(match.names, theirs)[:1]:
        return (f"{role_of(ours, match.layout)}={at}",)
    known = [*CENTRES, *sorted(SPREAD_WORDS), *VALUES, *get_args(Kind)]
    found = (meaning,) if meaning in known else group_statistics(meaning)
    if not (found := value_statistics(meaning) or found):
        raise refusal(f"{quote(meaning)} is not a statistic.", suggest(meaning, known))
    return found


def _named(match: Match, body: Body) -> Iterator[RowType]:
    """Those that the author named, with any words that the author explained."""
    explained: dict[int, dict[str, tuple[str, ...]]] = {}
    for text in match.options.row_types:
        whole = text in match.names or "=" not in text
        name, _, rest = (text, False, "") if whole else split_condition(match.names, text)
        word, _, meaning = rest.rpartition(":")
        for at in positions(match.names, name)[:1]:
            own = explained.setdefault(at, {})
            if rest:
                key = word.strip().casefold()
                own[key] = own.get(key, ()) + _explained(match, meaning.strip())
    for at, own in explained.items():
        words = body.column(at).words
        said = {
            text: own.get(word.casefold()) or group_statistics(word) or value_statistics(word)
            for text, word in words.items()
        }
        if any(set(found) & set(VALUES) for found in said.values()):
            # In such a column, any other word says that the row's value is not one to use.
            said = {
                k: v if set(v) & {*VALUES, UNUSABLE} else (UNKNOWN, *v) for k, v in said.items()
            }
        yield RowType(at, said, named=True)


def speaks_of_coefficients(column: Column, by_name: bool) -> bool:
    """Whether its values are coefficients. A lone 'b' could as well be a type of study."""
    if len(column.counts) > 4 * _MOST_WORDS:
        return False
    said = {word: value_statistics(word) for word in column.words.values()}
    plain = any(
        squash(word) == "r" or found == ("z",) or (len(squash(word)) > 2 and found[:1] == ("r",))
        for word, found in said.items()
    )
    if by_name:
        return plain or any(
            len(squash(x)) > 2 and found == (UNUSABLE,) for x, found in said.items()
        )
    known = sum(column.counts[text] for text, word in column.words.items() if said[word])
    return plain and known >= 0.8 * column.filled


def _of_coefficients(match: Match, body: Body, free: list[int]) -> Iterator[RowType]:
    named = [at for at in free if _KIND_COLUMNS.fullmatch(match.effective_names[at])]
    for at in sorted(named, key=lambda at: match.effective_names[at] != "kind"):
        if speaks_of_coefficients(column := body.column(at), by_name=True):
            said = {text: value_statistics(word) for text, word in column.words.items()}
            of_groups = (text for text, word in column.words.items() if group_statistics(word))
            yield RowType(at, said | {text: said[text] or (UNKNOWN,) for text in of_groups})


def _describes_another(match: Match, body: Body, at: int) -> bool:
    """Whether its name ties it to a column that is not read, as 'Age type' is tied to 'Age'."""
    own = set(words_in(match.names[at]))
    shared = {x: len(own & set(words_in(name))) for x, name in enumerate(match.names) if x != at}
    with_data = max((shared.get(x, 0) for x in match.meanings), default=0)
    return any(shared.get(x, 0) > with_data and body.column(x).is_numeric for x in match.free)


def _group_words(column: Column) -> dict[str, tuple[str, ...]] | None:
    if not 0 < len(column.counts) <= _MOST_WORDS:
        return None
    said = {text: group_statistics(word) for text, word in column.words.items()}
    known = sum(column.counts[text] for text in said if said[text])
    return said if known >= 0.8 * column.filled else None


def _lone_spread(match: Match) -> tuple[str, set[str]]:
    """The role of a group's only spread, and whether its name says 'sd' or 'se'."""
    end = "_low" if match.layout == "effects" else ""
    if len(spreads := [role for x in SPREADS if (role := x + end) in match.roles]) != 1:
        return "", set()
    said = {x for word in words_in(match.name(spreads[0])) for x in group_statistics(word)}
    return spreads[0], said & {"sd", "se"}


def _with_unstated(match: Match, body: Body, found: RowType) -> RowType:
    """Under a name such as 'Error', a spread whose row does not say what it is cannot be used."""
    role, heading = _lone_spread(match)
    if heading or not role or all(map(SPREAD_WORDS.isdisjoint, found.statistics.values())):
        return found
    texts = set(body.column(found.column).texts)
    return found._replace(statistics={x: found.statistics.get(x) or (UNSTATED,) for x in texts})


def _already_converted(match: Match, body: Body, found: RowType) -> bool | None:
    """Whether rows marked SE hold SDs after all, or the reverse. None if the values cannot tell.

    Sheets often keep a note of what the paper printed beside numbers that were converted.
    """
    end = "_low" if match.layout == "effects" else ""
    role, heading = _lone_spread(match)
    if not heading or not {f"mean{end}", f"n{end}"} <= match.roles.keys():
        return False
    spread, mean, n = (
        body.column(match.roles[x][0]).numbers for x in (role, f"mean{end}", f"n{end}")
    )
    with np.errstate(all="ignore"):
        size, shift = np.log(spread / np.abs(mean)), np.log(n) / 2
    said = [set(found.statistics.get(x, ())) or heading for x in body.column(found.column).texts]
    sound = np.isfinite(size + shift)
    errors, deviations = (np.array([word in x for x in said]) & sound for word in ("se", "sd"))
    if not (deviations if "se" in heading else errors).any():
        return False
    if not (errors.any() and deviations.any()):
        return None
    share = (np.median(size[deviations]) - np.median(size[errors])) / np.median(shift[errors])
    many = min(errors.sum(), deviations.sum()) >= _ENOUGH_ROWS
    return False if share > 0.6 else True if many and share < 0.2 else None


def _doubt_of_codes(match: Match, column: Column) -> Doubt | None:
    """For a column such as 'Variance type', whose values are codes that only its author knows."""
    if not _SPREAD_TYPE.fullmatch(squash(column.name)) or not _lone_spread(match)[0]:
        return None
    if not 1 < len(codes := sorted(column.counts, key=lambda x: -column.counts[x])) < 6:
        return None
    offers = tuple(
        Offer(
            f"{quote(sd)} marks SDs, and {quote(se)} SEs",
            {"row_types": (f"{column.name}={sd}:sd", f"{column.name}={se}:se")},
        )
        for sd, se in (codes[:2], codes[1::-1])
    )
    message = (
        f"{quote(column.name)} has {join(map(quote, codes))}. What does each say of the spread?"
    )
    return Doubt("spread_type", "numbers", message, (column.name,), offers)


def _of_groups(match: Match, body: Body, free: list[int], doubts: list[Doubt]) -> Iterator[RowType]:
    for at in free:
        said = _group_words(body.column(at))
        if not said and (doubt := _doubt_of_codes(match, body.column(at))):
            doubts.append(doubt)
        if not said or _describes_another(match, body, at):
            continue
        found, name = RowType(at, said), match.names[at]
        converted = _already_converted(match, body, found)
        if converted is False:
            yield found
        elif converted is None:
            words = join(map(quote, body.column(at).words.values()), "or", 4)
            message = f"{quote(name)} says {words}. Is that what each row's spread still is?"
            offer = Offer(f"Read each spread as {quote(name)} says", {"row_types": (name,)})
            keep = "No: the spreads have been converted"
            doubts.append(
                Doubt("spread_type", "numbers", message, (name,), (offer,), keep_label=keep)
            )


def _doubt_of_coefficients(column: Column) -> Doubt:
    words = join(map(quote, column.words.values()), "or", 4)
    message = f"{quote(column.name)} says {words}. Is that what each row's value still is?"
    offer = Offer(f"Read each value as {quote(column.name)} says", {"row_types": (column.name,)})
    keep = "No: the values have been converted"
    return Doubt("value_type", "numbers", message, (column.name,), (offer,), keep_label=keep)


def row_types(match: Match, body: Body, doubts: list[Doubt]) -> tuple[RowType, ...]:
    """Those that the author named, and those whose values say outright what they are."""
    found = list(_named(match, body))
    taken = {each.column for each in found}
    kinds = [at for at in match.roles.get("kind", ()) if at not in taken]
    free = [at for at in match.free if at not in taken]
    if any(form.lead.name in CENTRES for form in match.forms):
        found += _of_groups(match, body, free, doubts)
    if any(form.block == "correlation" for form in match.forms):
        found += _of_coefficients(match, body, [*kinds, *free])
        others = (body.column(at) for at in free if at not in {each.column for each in found})
        doubts += [_doubt_of_coefficients(x) for x in others if speaks_of_coefficients(x, False)]
    return tuple(_with_unstated(match, body, each) for each in found)


def tails_column(match: Match, body: Body) -> int | None:
    """A column of words such as 'one-tailed', whatever it is called."""
    for at in match.free if "p" in match.roles and "tails" not in match.roles else ():
        words = [x for x in body.column(at).words.values() if not is_missing(x)]
        if words and all(
            re.fullmatch(r"(?i)(1|2|one|two)\W*(tail(ed|s)?|sided?)", x) for x in words
        ):
            return at
    return None


def coefficients_in_headings(match: Match) -> dict[int, tuple[str, ...]]:
    """By column: the kind of coefficient that a name such as "Spearman's rho" gives."""
    leads = (at for role in ("r", "z", "t", "p") for at in match.roles.get(role, ()))
    named = (at for at in leads if _IN_A_HEADING.search(match.names[at].casefold()))
    return {at: value_statistics(match.names[at]) for at in named}
