"""The roles that each form needs in each layout.

A role is what a column means: a quantity such as `sd`, with the group or cell that it is for if
the layout needs that, as in `sd_low` or `count12`.
"""

from collections.abc import Container, Iterable, Mapping, Set
from functools import cache

from metapoly.inputs.forms import Declared, Key
from metapoly.inputs.ratios import SINGLE
from metapoly.inputs.tree import squash

Roles = Mapping[str, tuple[int, ...]]  # the columns of each role; a later one is a fallback
SIDES = ("low", "high")
METAFOR = ("group 2", "group 1")  # its labels for the low group and the high one
CORNERS = ("11", "12", "21", "22")
PLACING = {"cells": ("row", "col"), "categories": ("category",), "effects": ()}
ABOUT_STUDY = ("source", "cluster", "reverse", "exclude")
RELIABILITIES = ("reliability", "reliability_y")
# These say something of a study as well as of its numbers, so they stay moderators.
ALSO_MODERATORS = ("kind", "source", "design", "measure", "distribution", "tails", *RELIABILITIES)
SINGLE_RATIOS = ("ratio_exposed", "ratio_per_sd", "ratio_per_unit")
RATIOS = ("ratio", "log_ratio", *SINGLE_RATIOS)  # whose headings may say which measure they are
NAMING = ("study", "year", "effect")
_ONLY_IN = {"correlation": "effects", "ratios": "categories"}
TEXT_ROLES = frozenset(
    {*ABOUT_STUDY, "study", "effect", "row_label", "col_label", "category_label"}
    | {"kind", "sign", "tails", "base", "standardized", "distribution"}
    | {"measure", "design", "adjusted_for", "floating"}
)


def per_side(*quantities: str) -> list[str]:
    """The roles of these quantities in two groups side by side."""
    return [f"{quantity}_{side}" for quantity in quantities for side in SIDES]


def _category_ways(layout: str, key: Key, quantities: tuple[str, ...]) -> list[list[str]]:
    if layout != "effects":
        return [[*quantities], *[["cases"], ["nonevents"]] * (key.name == "events")]
    of_table = [["count12", "count22"], ["events_high", "nonevents_low"], per_side("nonevents")]
    return [per_side(*quantities), *of_table * (key.name == "events")]


def _study_ways(layout: str, form: Declared, key: Key) -> list[list[str]]:
    """Return the ways to give a key that a study has once, other than by its own columns."""
    each = per_side if layout == "effects" else lambda *names: [*names]
    if key.name == "n" and form.lead.name in ("percentages", "proportions"):
        return [each("n")]
    return {"base": [each("event_percent")], "z_se": [["se"], ["variance"]]}.get(key.name, [])


def _cell_ways(layout: str, key: Key, quantity: str) -> list[list[str]]:
    each = per_side if layout == "effects" else lambda *names: [*names]
    ends = CORNERS if layout == "effects" else ("1", "2")
    shorter = {"counts": [each("events", "nonevents")], "percentages": [each("event_percent")]}
    return [[quantity + end for end in ends], *shorter.get(key.name, ())]


@cache
def ways(layout: str, form: Declared, key: Key) -> list[list[str]]:
    """Return each set of roles that gives `key` of `form`. There is none in the wrong layout."""
    quantities, per = key.columns.quantities, key.columns.per
    if layout != ("effects" if form.lead.name in SINGLE else _ONLY_IN.get(form.block, layout)):
        return []
    if form.block == "ratios":
        return [[*quantities]]
    if per == "study":
        return [[*quantities], *_study_ways(layout, form, key)]
    if layout == "cells":
        return [[*quantities], *[["n"]] * (key.name == "counts")] if per == "cell" else []
    if per == "category":
        return _category_ways(layout, key, quantities)
    return _cell_ways(layout, key, quantities[0])


@cache
def needs(layout: str, form: Declared) -> list[list[list[str]]]:
    """Return, for each thing that `form` needs, the sets of roles of which one must be there."""
    keys = [(form.lead,), *form.needs]
    own = [[way for key in choices for way in ways(layout, form, key)] for choices in keys]
    return [*([[role]] for role in PLACING[layout]), *own]


def lacking(layout: str, form: Declared, roles: Container[str]) -> list[str]:
    """Return the fewest roles that must be added to give `form`. It is '?' in the wrong layout."""

    def distance(way: list[str]) -> tuple[float, bool]:
        return sum(role not in roles for role in way) / len(way), way != ["n"]

    nearest = (min(need, key=distance, default=["?"]) for need in needs(layout, form))
    return [*dict.fromkeys(role for way in nearest for role in way if role not in roles)]


def allowed(layout: str, forms: Iterable[Declared], roles: Set[str]) -> list[Declared]:
    """Return those of the `forms` that have all that they need among the `roles`."""
    return [
        form
        for form in forms
        if all(any(map(frozenset(roles).issuperset, need)) for need in needs(layout, form))
    ]


def is_begun(layout: str, form: Declared, roles: Set[str]) -> bool:
    """Return whether the roles give the key that marks `form`."""
    return any(roles >= {*way} for way in ways(layout, form, form.lead))


@cache
def roles_of(layout: str, form: Declared) -> frozenset[str]:
    """Return every role that `form` can use."""
    return frozenset(role for key in form.keys for way in ways(layout, form, key) for role in way)


def asks_for(use: str | None, form: Declared) -> bool:
    """Return whether the reading's `use` names `form`."""
    word = {"counts": "table", "means": "groups", "cohensd": "d"}.get(x := squash(use or ""), x)
    return word in (form.block, squash(form.lead.name), squash(form.name))
