"""The column names that are known, and the role that each stands for."""

from collections.abc import Iterable
from functools import cache
from itertools import product
from typing import NamedTuple

from metapoly.inputs import forms, limits
from metapoly.inputs.forms import Columns, Declared
from metapoly.inputs.sheets.roles import CORNERS
from metapoly.inputs.study import FORMS
from metapoly.inputs.tree import squash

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
RATIO_CATEGORY = Columns("category | group level dose exposure quantile quartile quintile tertile")
OUTCOMES = [
    Columns("nonevents nonevent | no_events no_event noncases neg negative", per="category"),
    Columns("event_percent | percent_events risk", per="category"),
]
# metafor lists the high group and the event first; a study file runs from low to high.
LETTERS = {"a": "count22", "b": "count21", "c": "count12", "d": "count11"}


class Meaning(NamedTuple):
    """What a name stands for. A `loose` name gives way to others for the same role."""

    role: str
    loose: bool
    preference: int


def spellings(part: str) -> Iterable[tuple[str, bool]]:
    """Each name of one quantity, and whether it is loose."""
    own, _, loose = part.partition("|")
    return [*((name, False) for name in own.split()), *((name, True) for name in loose.split())]


def declared_columns() -> list[Columns]:
    """Those of every form but ratios, whose names `guess/ratios.py` looks for."""
    return [*_columns_of(form for form in FORMS if form.block != "ratios"), *OUTCOMES]


def ratio_columns() -> list[Columns]:
    """Those of ratios."""
    return _columns_of(form for form in FORMS if form.block == "ratios")


def _columns_of(forms: Iterable[Declared]) -> list[Columns]:
    return [*dict.fromkeys(key.columns for form in forms for key in form.keys if key.columns)]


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
