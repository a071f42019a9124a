"""The roles that each form needs in each layout.

A role is what a column means: a quantity such as `sd`, with the group or cell that it is for if
the layout needs that, as in `sd_low` or `count12`.
"""

from collections.abc import Container, Mapping
from functools import cache

from metapoly.inputs.forms import Declared, Key

Roles = Mapping[str, tuple[int, ...]]  # the columns of each role; a later one is a fallback
SIDES = ("low", "high")
METAFOR = ("group 2", "group 1")  # its labels for the low group and the high one
CORNERS = ("11", "12", "21", "22")
PLACING = {"cells": ("row", "col"), "categories": ("category",), "effects": ()}
ABOUT_STUDY = ("source", "cluster", "reverse", "exclude")
RELIABILITIES = ("reliability", "reliability_y")
TEXT_ROLES = frozenset(
    {*ABOUT_STUDY, "study", "effect", "row_label", "col_label", "category_label"}
    | {"kind", "sign", "tails", "base", "standardized", "distribution"}
    | {"measure", "design", "adjusted_for"}
)
_FROM_OUTCOMES = {
    "count11": "nonevents_low",
    "count12": "events_low",
    "count21": "nonevents_high",
    "count22": "events_high",
}


def per_side(*quantities: str) -> list[str]:
    """The roles of these quantities in two groups side by side."""
    return [f"{quantity}_{side}" for quantity in quantities for side in SIDES]


def stand_in(role: str) -> str | None:
    """The role that holds a cell of a 2×2 table which is given as events and non-events."""
    return _FROM_OUTCOMES.get(role)


@cache
def ways(layout: str, form: Declared, key: Key) -> list[list[str]]:
    """Each set of roles that gives `key`."""
    assert key.columns
    quantities, per = key.columns.quantities, key.columns.per
    each = per_side if layout == "effects" else lambda *names: [*names]
    if form.block == "correlation" and layout != "effects":
        return []
    if form.block == "ratios":
        return [[*quantities]] if layout == "categories" else []
    if per == "study":
        by_row = [each("n")] * (
            key.name == "n" and form.lead.name in ("percentages", "proportions")
        )
        implied = [each("event_percent")] * (key.name == "base")
        bare = [["se"], ["variance"]] * (key.name == "z_se")  # see `coefficients.on_its_scale`
        return [[*quantities], *by_row, *implied, *bare]
    if layout == "cells":
        return [[*quantities], *[["n"]] * (key.name == "counts")] if per == "cell" else []
    if per == "category":
        found = [each(*quantities), *[["cases"]] * (key.name == "events" and layout != "effects")]
        if key.name == "events" and layout == "effects":
            found += [["count12", "count22"], ["events_high", "nonevents_low"]]
        return found + [each("nonevents")] * (key.name == "events")
    ends = CORNERS if layout == "effects" else ("1", "2")
    shorter = {"counts": each("events", "nonevents"), "percentages": each("event_percent")}
    return [[quantities[0] + end for end in ends], *filter(None, [shorter.get(key.name)])]


def lacking(layout: str, form: Declared, roles: Container[str]) -> tuple[list[str], list[str]]:
    """Of the roles that come nearest to giving `form`: those that are there, and those not."""
    needed = list(PLACING[layout])
    for choices in [(form.lead,), *form.needs]:
        options = [way for key in choices for way in ways(layout, form, key)]
        if not options:
            return [], ["?"]
        needed += min(
            options, key=lambda way: (sum(r not in roles for r in way) / len(way), way != ["n"])
        )
    needed = list(dict.fromkeys(needed))
    return [role for role in needed if role in roles], [r for r in needed if r not in roles]


def roles_of(layout: str, form: Declared) -> set[str]:
    """Every role that `form` can use."""
    return {role for key in form.keys for way in ways(layout, form, key) for role in way}
