"""Sheets of ratios by category.

Their names (dose, type, risk, OR) mean other things in other sheets, so they count only in a header
that has a ratio, its precision and a category, or where the author has asked for ratios.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from metapoly.inputs.ratios import SINGLE, measure_named
from metapoly.inputs.sheets.body import Body, Column
from metapoly.inputs.sheets.numbers import numbers_in
from metapoly.inputs.sheets.reading import Reading, SplitColumn
from metapoly.inputs.sheets.roles import RATIOS, SINGLE_RATIOS, Roles, asks_for
from metapoly.inputs.sheets.vocabulary import (
    INTERVAL,
    MEASURES,
    WORDS_OF,
    Meaning,
    is_ratio,
    measure_in,
    ratio_names,
)
from metapoly.inputs.study import FORMS
from metapoly.inputs.tree import squash

_CRUDE = re.compile(r"(?i)crude|(un|non\W?|not\W?|before\W?)adj|univari|^uni[\W_]")
_PARTLY = re.compile(r"(?i)\b(age|sex|minimal\w*|partial\w*|partly|basic)\b")
_ADJUSTED = re.compile(r"(?i)adj|multivari|^a[orh]r")
_LIMITS = ("ci_low", "ci_high")
# Beside a single ratio, these roles also go by the names that they have in a series.
_AS_IN_SERIES = {"total_cases": "cases", "total_n": "n", "ci_low": "ci_low", "ci_high": "ci_high"}
_COUNTS = ("cases", "n", "controls", "person_time")
_VARIANCES = ("v", "vi", "var", "variance")  # of the logarithm, as R's dosresmeta has it


def _asked_for(reading: Reading, single: bool = False) -> bool:
    """Return whether the reading names a series, or a `single` ratio. 'ratios' is a series."""
    forms = (x for x in FORMS if x.block == "ratios" and (x.lead.name in SINGLE) == single)
    return any(asks_for(reading.use, x) for x in forms) and not (single and reading.use == "ratios")


def _standing(heading: str) -> tuple[bool, bool]:
    """Rank a column of ratios: adjusted ones come before unmarked ones, and those before crude."""
    return not _CRUDE.search(heading), bool(_ADJUSTED.search(heading))


def _best_first(columns: Iterable[int], known: Sequence[str], mapped: Collection[int]) -> list[int]:
    """Sort columns of ratios. Of equals the last is best, since it is the fullest model."""
    return sorted(columns, key=lambda at: (at in mapped, _standing(known[at]), at), reverse=True)


def _ratio_columns(known: Sequence[str], mapped: Collection[int]) -> list[int]:
    return _best_first((at for at, name in enumerate(known) if is_ratio(name)), known, mapped)


def _is_mostly_known(body: Body, at: int, role: str) -> bool:
    column = body.column(at)
    known = sum(times for text, times in column.counts.items() if WORDS_OF[role](text))
    return 2 * known >= column.filled


def _columns_for(role: str, body: Body, known: Sequence[str], ratio: int | None) -> list[int]:
    """Return the columns that could have a role beside that `ratio`, the likeliest first."""
    words = [*map(squash, known)]
    own = "" if ratio is None else squash(INTERVAL.sub("", body.headings[ratio]))
    if role in _LIMITS:  # each model's limits follow its ratio, and may carry its name
        names, places = ratio_names()[role], enumerate(words)
        named = [at for at, x in places if {x.removeprefix(own), x.removesuffix(own), x} & {*names}]
        return sorted(named, key=lambda at: (at < (ratio or 0), at))
    names = [*ratio_names()[role], *_VARIANCES * (role == "se" and ratio is None)]
    named = sorted(
        (at for at, x in enumerate(words) if x in names), key=lambda at: names.index(words[at])
    )
    return [at for at in named if role not in WORDS_OF or _is_mostly_known(body, at, role)]


def ratio_meanings(
    body: Body,
    reading: Reading,
    known: Sequence[str],
    mapped: Collection[int],
    others: dict[int, Meaning],
) -> dict[int, Meaning]:
    """Return the meanings of a sheet of ratios; or `others`, which they have in any other sheet."""
    words, ratio = {*map(squash, known)}, next(iter(_ratio_columns(known, mapped)), None)
    asked, logs = _asked_for(reading), not words.isdisjoint(ratio_names()["log_ratio"])
    if not asked and ("mean" in words or not (logs or ratio is not None)):
        return others
    found = _first_columns(body, known, mapped, ratio) | ({} if ratio is None else {ratio: "ratio"})
    roles = {*found.values()}
    if not (asked or ("category" in roles and roles & {"ci_low", "se"})):
        return others
    kept = {at: x for at, x in others.items() if x.role not in {*roles, "odds_ratio", "events"}}
    return kept | {at: Meaning(role, False, 0) for at, role in found.items()}


def _single_role(heading: str, words: Collection[str]) -> str | None:
    """Return which single ratio a column holds, by its heading and the other columns' `words`."""
    names, spaced = ratio_names(single=True), heading.replace("_", " ")
    if own := next((x for x in SINGLE_RATIOS if squash(heading) in names[x]), None):
        return own
    beside = {"ratio_exposed": "exposed_percent", "ratio_per_unit": "exposure_sd"}
    found = [role for role, other in beside.items() if not {*names[other]}.isdisjoint(words)]
    found = ["ratio_per_sd"] if re.search(r"(?i)\bper ?(1 ?)?sd\b", spaced) else found
    return found[0] if len(found) == 1 and is_ratio(spaced) else None


def _has_only_measures(column: Column) -> bool:
    is_text = bool(column.filled) and not column.is_numeric
    return is_text and all(measure_named(text) in MEASURES for text in column.counts)


def _beside_single(
    role: str, body: Body, known: Sequence[str], free: Sequence[int], ratio: int
) -> list[int]:
    """Return the `free` columns that could have a role beside the single `ratio`."""
    names = {*ratio_names(single=True)[role], *ratio_names().get(_AS_IN_SERIES.get(role, ""), ())}
    lead = squash("".join(re.findall(r"^[^\W_]+[\W_]", known[ratio])))  # as in uni_or, uni_lower
    words = {at: squash(known[at]) for at in free}
    named = [at for at, x in words.items() if {x, x.removeprefix(lead)} & names]
    if role == "measure" and not named:
        named = [at for at in free if known[at] and _has_only_measures(body.column(at))]
    return [at for at in named if role not in WORDS_OF or _is_mostly_known(body, at, role)]


def single_ratio_meanings(
    body: Body,
    reading: Reading,
    known: Sequence[str],
    mapped: Collection[int],
    others: dict[int, Meaning],
) -> dict[int, Meaning]:
    """Return the meanings of a sheet with one ratio in each row; or else `others`."""
    words, found = {*map(squash, known)}, dict[int, str]()
    singles = {at: role for at, name in enumerate(known) if (role := _single_role(name, words))}
    for at in _best_first(singles, known, mapped):
        if singles[at] not in found.values():
            found[at] = singles[at]
    if not (found or _asked_for(reading, single=True)):
        return others
    ratio = next(iter(found), 0)
    for role in ratio_names(single=True):
        free = [at for at in range(len(known)) if at not in found]
        if named := _beside_single(role, body, known, free, ratio):
            found[min(named, key=lambda x: (x not in mapped, role in _LIMITS and x < ratio))] = role
    kept = {at: x for at, x in others.items() if x.role not in {*found.values(), "odds_ratio"}}
    return kept | {at: Meaning(role, False, 0) for at, role in found.items()}


def _first_columns(
    body: Body, known: Sequence[str], mapped: Collection[int], ratio: int | None
) -> dict[int, str]:
    found: dict[int, str] = {}
    for role in (role for role in ratio_names() if role != "ratio"):
        beside = None if role == "se" and "log_ratio" in found.values() else ratio
        columns = sorted(_columns_for(role, body, known, beside), key=lambda at: at not in mapped)
        found |= dict.fromkeys(columns[:1], role)
    return found


def _is_single(roles: Roles) -> bool:
    return not roles.keys().isdisjoint(SINGLE_RATIOS)


def ratio_holds(body: Body, roles: Roles) -> str:
    """Return the measure that the heading of the ratios gives, if it gives one."""
    columns = next(filter(None, map(roles.get, RATIOS)), ())
    heading = (
        body.headings[columns[0]]
        if columns and not (_is_single(roles) and "measure" in roles)
        else ""
    )
    measure = measure_in(heading) or measure_in(heading.replace("_", " ")) * _is_single(roles)
    # RR is a loose word, which a column of designs settles.
    designed = any(body.column(at).filled for at in roles.get("design", ()))
    return "" if measure == "rr" and designed else measure


def ratio_words(body: Body, roles: Roles) -> Iterator[tuple[int, str]]:
    """Yield what the headings say that the ratios and their precision hold."""
    for at in next(filter(None, map(roles.get, RATIOS)), ())[:1]:
        yield at, ratio_holds(body, roles)
        yield at, "crude" * bool(_CRUDE.search(body.headings[at]))
        for error in roles.get("se", ()):
            is_log = "log_ratio" in roles or re.search("(?i)log|ln", body.headings[error])
            is_variance = squash(body.headings[error]) in _VARIANCES
            yield error, "variance" if is_variance else "" if is_log else "unclear"


def _other_ratios(
    body: Body, known: Sequence[str], first: int, others: Sequence[int]
) -> Iterator[dict[str, int]]:
    """Yield the columns of each ratio that could as well be meant as the `first`."""
    for at in others:
        partly = _PARTLY.search(known[first]) and not _CRUDE.search(known[at])
        if partly or _standing(known[at]) == _standing(known[first]):
            limits = {x: y for x in _LIMITS for y in _columns_for(x, body, known, at)[:1]}
            yield {"ratio": at} | limits


def ratio_alternatives(
    body: Body, roles: Roles, known: Sequence[str], mapped: Mapping[int, str]
) -> Iterator[dict[str, int]]:
    """Yield other columns for the ratios or the counts, where no heading says which to prefer."""
    first, *others = _ratio_columns(known, mapped) or [0]
    if first not in mapped:
        yield from _other_ratios(body, known, first, others)
        if not _ADJUSTED.search(known[first]):  # then any heading may be that of the adjusted one
            printed = (at for at, x in enumerate(known) if x and _holds_shape(body, at, "interval"))
            yield from ({"ratio": at} for at in printed)
    for role in (role for role in _COUNTS if role in roles and roles[role][0] not in mapped):
        yield from ({role: at} for at in _columns_for(role, body, known, None)[1:])


def _limit_names(heading: str, lead: str) -> tuple[str, ...]:
    said = INTERVAL.search(heading[:100])
    level = f"{said[1]}% " if said and said[1] else ""
    return f"{lead} {level}CI lower".strip(), f"{lead} {level}CI upper".strip()


def _holds_shape(body: Body, at: int, shape: str) -> bool:
    return at < len(body.names) and any(numbers_in(x, shape) for x in body.column(at).counts)


def ratio_splits(body: Body, reading: Reading) -> Iterator[SplitColumn]:
    """Yield a split for each column of '1.30 (0.88–1.93)', or of '0.88–1.93' beside 1.30."""
    named = {at for known, x in reading.columns.items() if known == "ratio" for at in body.find(x)}
    words = {*map(squash, (*body.headings, *reading.columns))}
    if words.isdisjoint(ratio_names()["category"]) and not _asked_for(reading):
        return
    for rank, at in enumerate(dict.fromkeys([*_ratio_columns(body.headings, ()), *named])):
        yield from _split(body, at, at in named, rank == 0)


def _split(body: Body, at: int, is_named: bool, is_first: bool) -> Iterator[SplitColumn]:
    heading, beside = body.headings[at], "".join(body.headings[at + 1 : at + 2])
    own = heading if is_named else INTERVAL.sub("", heading)
    lead = "" if is_first else INTERVAL.sub("", heading)
    if _holds_shape(body, at, "interval"):
        into = own, *_limit_names(heading, lead)
        yield SplitColumn(column=body.names[at], shape="interval", into=into)
    elif INTERVAL.search(beside[:100]) and _holds_shape(body, at + 1, "limits"):
        yield SplitColumn(
            column=body.names[at + 1], shape="limits", into=_limit_names(beside, lead)
        )
