"""Columns that may say what each row's numbers are, such as SDs or SEs, and whether they do."""

from collections.abc import Iterator, Mapping

import numpy as np

from metapoly.inputs.doubt import Doubt, Offer
from metapoly.inputs.sheets.body import Column
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.statistics import CENTRES, SPREADS, UNUSABLE
from metapoly.inputs.sheets.vocabulary import group_statistics, hint_of, value_statistics, words_in
from metapoly.inputs.tree import squash
from metapoly.wording import join, quote

_MOST_WORDS = 15
_ENOUGH_ROWS = 8  # of each kind, to tell by their sizes that SEs have been converted
Said = Mapping[str, tuple[str, ...]]  # the statistics that each of a column's values names


def _names_a_correlation(word: str) -> bool:
    found = value_statistics(word)
    return squash(word) == "r" or found == ("z",) or (len(squash(word)) > 2 and found[:1] == ("r",))


def speaks_of_coefficients(column: Column, by_name: bool) -> bool:
    """Return whether its values are coefficients. A lone 'b' could as well be a type of study."""
    words = column.words if len(column.counts) <= 4 * _MOST_WORDS else {}
    plain = any(map(_names_a_correlation, words.values()))
    if by_name:
        long = (word for word in words.values() if len(squash(word)) > 2)
        return plain or (UNUSABLE,) in map(value_statistics, long)
    known = (column.counts[text] for text, word in words.items() if value_statistics(word))
    return plain and sum(known) >= 0.8 * column.filled


def _describes_another(plan: Plan, column: Column) -> bool:
    """Return whether its name ties it to a column that is not read, as 'Age type' to 'Age'."""
    own = set(words_in(column.name))
    shared = [len(own & set(words_in(name))) for name in plan.body.names]
    with_data = max(map(shared.__getitem__, plan.role_at), default=0)
    return any(x is not column and shared[x.at] > with_data and x.is_numeric for x in plan.free)


def group_words(plan: Plan, column: Column) -> Said | None:
    """Return what a column says of each row's centres and spreads, if that is what it is about."""
    if not 0 < len(column.counts) <= _MOST_WORDS:
        return None
    said = {text: group_statistics(word) for text, word in column.words.items()}
    known = sum(column.counts[text] for text in said if said[text])
    return said if known >= 0.8 * column.filled and not _describes_another(plan, column) else None


def _first_group(plan: Plan, quantity: str) -> str:
    return quantity + "_low" * (plan.layout == "effects")


def lone_spread(plan: Plan) -> tuple[str, set[str]]:
    """Return the role of a group's only spread, and whether its heading says 'sd' or 'se'."""
    spreads = [role for x in SPREADS if (role := _first_group(plan, x)) in plan.roles]
    if len(spreads) != 1:
        return "", set()
    said = {x for word in words_in(plan.name(spreads[0])) for x in group_statistics(word)}
    return spreads[0], said & {"sd", "se"}


def already_converted(plan: Plan, column: Column, said: Said) -> bool | None:
    """Return whether rows marked SE hold SDs after all, or the reverse. None if it is unclear.

    Sheets often keep a note of what the paper printed beside numbers that were converted.
    """
    role, heading = lone_spread(plan)
    roles = role, _first_group(plan, "mean"), _first_group(plan, "n")
    if not (heading and plan.roles.keys() >= {*roles}):
        return False
    spread, mean, n = (plan.body.column(plan.roles[x][0]).numbers for x in roles)
    with np.errstate(all="ignore"):
        size, shift = np.log(spread / np.abs(mean)), np.log(n) / 2
    kinds = [said.get(text) or heading for text in column.texts]
    errors, sds = (
        np.array([x in y for y in kinds]) & np.isfinite(size + shift) for x in ("se", "sd")
    )
    if not (sds if "se" in heading else errors).any():
        return False
    return _by_size(size[sds], size[errors], shift[errors])


def _by_size(sds: np.ndarray, errors: np.ndarray, shift: np.ndarray) -> bool | None:
    """Judge by whether the SEs are smaller than the SDs by about `shift`, on a log scale."""
    if not (fewest := min(len(sds), len(errors))):
        return None
    share = (np.median(sds) - np.median(errors)) / np.median(shift)
    return False if share > 0.6 else True if fewest >= _ENOUGH_ROWS and share < 0.2 else None


def _still(code: str, column: Column, what: str) -> Doubt:
    name, words = quote(column.name), join(map(quote, column.words.values()), "or", 4)
    message = f"{name} says {words}. Is that what each row's {what} still is?"
    offer = Offer(f"Read each {what} as {name} says", {"row_types": (column.name,)})
    return Doubt(code, message, [column.name], [offer], keep=f"No: the {what}s have been converted")


def _about_spreads(plan: Plan, column: Column) -> Iterator[Doubt]:
    name, codes = column.name, sorted(column.counts, key=lambda text: -column.counts[text])
    if said := group_words(plan, column):
        if not already_converted(plan, column, said):
            yield _still("spread_type", column, "spread")
    elif 1 < len(codes) < 6 and hint_of(name) == "spread_type" and lone_spread(plan)[0]:
        offers = [
            Offer(
                f"{quote(sd)} marks SDs, and {quote(se)} SEs",
                {"row_types": (f"{name}={sd}:sd", f"{name}={se}:se")},
            )
            for sd, se in (codes[:2], codes[1::-1])
        ]
        message = f"{quote(name)} has {join(map(quote, codes))}. What does each say of the spread?"
        yield Doubt("spread_type", message, [name], offers)


def about_kinds(plan: Plan) -> Iterator[Doubt]:
    """Yield a doubt for each column that is not read, but may say what the rows' numbers are."""
    typed, forms = {each.column for each in plan.row_types()}, plan.allowed()
    means = any(form.lead.name in CENTRES for form in forms)
    correlations = any(form.block == "correlation" for form in forms)
    for column in (column for column in plan.free if column.at not in typed):
        yield from _about_spreads(plan, column) if means else ()
        if correlations and speaks_of_coefficients(column, by_name=False):
            yield _still("value_type", column, "value")
