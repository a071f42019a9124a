"""The column names that are known, and the columns that each form needs in each layout.

A role is what a column means: a quantity such as `sd`, with the group or cell that it is for if
the layout needs that, as in `sd_low` or `count12`.
"""

from collections.abc import Container, Iterable
from functools import cache
from itertools import product
from typing import NamedTuple

from metapoly.inputs import forms, limits
from metapoly.inputs.forms import Columns, Declared, Key
from metapoly.inputs.study import FORMS
from metapoly.inputs.tree import squash

SIDES = ("low", "high")
CORNERS = ("11", "12", "21", "22")
# In order of preference. The others become moderators.
STUDY = Columns(
    "study study_id study_name study_label slab studlab id author trial | authors first_author "
    "author_year citation short_title reference paper article trial_name name title"
)
SHARED = [
    Columns("source", text=True),
    Columns("cluster", text=True),
    Columns("reverse reversed", text=True),
    Columns("exclude excluded", text=True),
    Columns("reliability reliability_x | rxx", "reliability_y | ryy"),
]
# What only a sheet has: the places of its rows, and shorter ways to give a table.
OF_LAYOUT = {
    "cells": [
        Columns("row rows", "col column cols columns"),
        Columns("row_label", "col_label column_label", text=True),
        Columns("n"),
    ],
    "categories": [
        Columns("category group level | grp"),
        Columns("category_label group_label label", text=True),
    ],
    "effects": [Columns("effect effect_id es_id", text=True)],
}
OUTCOMES = [
    Columns("nonevents nonevent | no_events no_event noncases neg negative", per="category"),
    Columns("event_percent | percent_events risk", per="category"),
]
# metafor lists the high group and the event first; a study file runs from low to high.
LETTERS = {"a": "count22", "b": "count21", "c": "count12", "d": "count11"}
_FROM_OUTCOMES = {
    "count11": "nonevents_low",
    "count12": "events_low",
    "count21": "nonevents_high",
    "count22": "events_high",
}


class Meaning(NamedTuple):
    role: str
    loose: bool
    preference: int


def spellings(part: str) -> Iterable[tuple[str, bool]]:
    """Each name of one quantity, and whether it is loose."""
    own, _, loose = part.partition("|")
    return [*((name, False) for name in own.split()), *((name, True) for name in loose.split())]


def declared_columns() -> list[Columns]:
    found = (key.columns for form in FORMS for key in form.keys if key.columns)
    return [*dict.fromkeys(found), *OUTCOMES]


def _affixes(layout: str, columns: Columns) -> list[tuple[str, str]]:
    """What goes before and after a quantity's name. Two groups' names are in `sides`."""
    if columns.per == "study":
        return [] if layout != "effects" and _is_per_category(columns) else [("", "")]
    if columns.per == "category":
        by_axis = [("row_", ""), ("col_", "")] * (columns in (forms.POPULATION, forms.PERCENTILES))
        return {"effects": [], "categories": [("", "")], "cells": by_axis}[layout]
    numbered = [str(at + 1) for at in range(limits.CATEGORIES)]
    ends = {"effects": CORNERS, "categories": numbered, "cells": [""]}
    return [("", end) for end in ends[layout]]


def _is_per_category(columns: Columns) -> bool:
    per_category = (each for each in declared_columns() if each.per == "category")
    return any(columns.quantities == each.quantities for each in per_category)


@cache
def meanings(layout: str) -> dict[str, Meaning]:
    """By a column's name, as `squash` leaves it."""
    found: dict[str, Meaning] = {}
    placed = [(columns, [("", "")]) for columns in (*SHARED, *OF_LAYOUT[layout])]
    placed += [(columns, _affixes(layout, columns)) for columns in declared_columns()]
    for columns, affixes in placed:
        for quantity, part in zip(columns.quantities, columns.parts, strict=True):
            for (name, loose), (before, after) in product(spellings(part), affixes):
                meaning = Meaning(before + quantity + after, loose, len(found))
                for lead in {before, before.replace("col_", "column_")}:
                    found.setdefault(squash(lead + name + after), meaning)
    if layout == "effects":
        found |= {f"n{corner}": found[f"count{corner}"] for corner in CORNERS}
        found |= {f"{letter}i": found[role] for letter, role in LETTERS.items()}
    return found


@cache
def stems() -> dict[str, Meaning]:
    """The names of what each of two groups can have."""
    per_group = [columns for columns in declared_columns() if columns.per == "category"]
    quantities = {quantity for columns in per_group for quantity in columns.quantities}
    known = {k: v for k, v in meanings("categories").items() if v.role in quantities}
    return known | dict.fromkeys(("percent", "pct"), known["risk"])


def text_roles() -> set[str]:
    every = [*SHARED, *declared_columns(), *(c for each in OF_LAYOUT.values() for c in each)]
    return {"study", *(q for columns in every if columns.text for q in columns.quantities)}


def per_side(*quantities: str) -> list[str]:
    return [f"{quantity}_{side}" for quantity in quantities for side in SIDES]


def stand_in(role: str) -> str | None:
    """The role that holds a cell of a 2×2 table which is given as events and non-events."""
    return _FROM_OUTCOMES.get(role)


def ways(layout: str, form: Declared, key: Key) -> list[list[str]]:
    """Each set of roles that gives `key`."""
    assert key.columns
    quantities, per = key.columns.quantities, key.columns.per
    each = per_side if layout == "effects" else lambda *names: [*names]
    if form.block == "correlation" and layout != "effects":
        return []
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
        found = [each(*quantities)]
        if key.name == "events" and layout == "effects":
            found += [["count12", "count22"], ["events_high", "nonevents_low"]]
        return found + [each("nonevents")] * (key.name == "events")
    ends = CORNERS if layout == "effects" else ("1", "2")
    shorter = {"counts": each("events", "nonevents"), "percentages": each("event_percent")}
    return [[quantities[0] + end for end in ends], *filter(None, [shorter.get(key.name)])]


def lacking(layout: str, form: Declared, roles: Container[str]) -> tuple[list[str], list[str]]:
    """Of the roles that come nearest to giving `form`: those that are there, and those not."""
    placing = {"cells": ["row", "col"], "categories": ["category"], "effects": []}[layout]
    needed = list(placing)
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
    return {role for key in form.keys for way in ways(layout, form, key) for role in way}
