"""For a sheet that gives no form whole: the question of which form it holds, and of each slot."""

from collections.abc import Iterator
from typing import Any

from metapoly.inputs.doubt import Doubt, Offer
from metapoly.inputs.forms import Declared
from metapoly.inputs.role_names import plain_name
from metapoly.inputs.sheets.body import Column
from metapoly.inputs.sheets.checks.named_offers import named_offers, ratio_offers
from metapoly.inputs.sheets.checks.series import arm_offers
from metapoly.inputs.sheets.checks.wide import column_offers, pair_offers
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.sheets.roles import PLACING, SIDES, asks_for, lacking, needs, roles_of
from metapoly.inputs.sheets.slots import (
    FIXED_VALUES,
    Need,
    candidates,
    needs_of,
    open_slots,
    other_side,
)
from metapoly.inputs.study import FORM_BY_NAME, FORMS
from metapoly.options import LAYOUTS
from metapoly.wording import join, quote

_MOST_CANDIDATES = 24
_MOST_ROWS_TRIED = 2000  # over all the choices for a slot; the rest are given without their result
# The forms to pick from. Any other can be named by the reading's `use`.
_USUAL = {
    "effects": "correlation.r correlation.z groups.mean groups.d groups.hedges_g table.events "
    "table.counts",
    "categories": "groups.mean table.events ratios.estimate ratios.log_estimate",
    "cells": "table.counts",
}


def form_asked_for(plan: Plan) -> Declared | None:
    """Return the form that the reading's `use` names and that lacks least, if it names any."""
    given = {*plan.roles, *plan.constants}
    named = {x: lacking(plan.layout, x, given) for x in FORMS if asks_for(plan.reading.use, x)}
    possible = (form for form, absent in named.items() if "?" not in absent)
    return min(possible, key=lambda form: len(named[form]), default=None)


def _fillings(plan: Plan, role: str, columns: list[Column]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each way to fill a slot, as words and as changes to the reading."""
    twin = plan.name(other_side(role))
    for column in candidates(role, columns, twin):
        yield quote(column.name), {"columns": {role: column.name}}
    if role in ("n_high", "sd_high") and other_side(role) in plan.roles:
        settled = {"keep": (f"one_size:{twin}",)} if role == "n_high" else {}
        yield f"{quote(twin)} again, as each group has that", {"fallback": {role: twin}} | settled
    for value in FIXED_VALUES.get(role, ()):
        yield f"{plain_name(value)} in every row", {"constants": {role: value}}


def filled_slots(plan: Plan, form: Declared) -> dict[str, str]:
    """Return the column of each slot of `form` that has one."""
    own = {*roles_of(plan.layout, form), *PLACING[plan.layout]}
    return {role: name for role, name in plan.reading.columns.items() if role in own}


def _slot_offers(plan: Plan, form: Declared, need: Need, given: Reading) -> list[Offer]:
    roles, offers = open_slots(plan, need), []
    # A column that only its heading makes a variance may still be chosen as the SD.
    rivals = {role for way in need.ways if {*way}.isdisjoint(roles) for role in way}
    filled = {role: name for role, name in filled_slots(plan, form).items() if role not in rivals}
    taken = {*plan.positions([*filled.values(), *given.columns.values()]), plan.study}
    # Headings put a column on a side only as long as the author names no side.
    sides = {
        k: v for k, v in filled.items() if k.endswith(SIDES) and v not in given.columns.values()
    }
    for role in roles:
        partial = bool(lacking(plan.layout, form, {*plan.roles, *plan.constants, role}))
        columns = [column for column in plan.columns if column.at not in taken]
        for rank, (words, changes) in enumerate(_fillings(plan, role, columns)):
            changes |= {"columns": sides | changes.get("columns", {})} if sides else {}
            offers.append((rank, Offer(f"{plain_name(role)}: {words}", changes, partial)))
    ranked = [offer for _, offer in sorted(offers, key=lambda pair: pair[0])][:_MOST_CANDIDATES]
    tried = _MOST_ROWS_TRIED // max(len(plan.body.rows), 1)
    return ranked[:tried] + [offer._replace(partial=True) for offer in ranked[tried:]]


def _slot_question(plan: Plan, form: Declared, roles: list[str]) -> str:
    filled = join(
        f"{quote(name)} ({plain_name(x)})" for x, name in filled_slots(plan, form).items()
    )
    so_far, others = f" So far there is {filled}." * bool(filled), ", or another in its place"
    slot = f"{plain_name(roles[0])}{others * (len(roles) > 1)}"
    return f"{form.form.reports}.{so_far} Which column fills this slot: {slot}?"


def next_slot(plan: Plan, given: Reading) -> Iterator[Doubt]:
    """Yield the question of the first empty slot, if the form that was asked for lacks any."""
    if not (form := form_asked_for(plan)) or form in plan.allowed():
        return
    for need in needs_of(plan.layout, form):
        if (roles := open_slots(plan, need)) and f"slot:{roles[0]}" not in given.keep:
            none = [Offer("The sheet has none", {"keep": (f"slot:{roles[0]}",)}, True)]
            offers = _slot_offers(plan, form, need, given) + none * need.optional
            yield Doubt("slot", _slot_question(plan, form, roles), [], offers)
            return


def _is_feasible(layout: str, form: Declared, columns: list[Column]) -> bool:
    """Return whether enough columns could fill the slots, one each."""

    def could_fill(way: list[str]) -> bool:
        return all(x in FIXED_VALUES or len(candidates(x, columns)) >= len(way) for x in way)

    return all(any(map(could_fill, need)) for need in needs(layout, form))


def _likely_layouts(plan: Plan) -> list[str]:
    """Return the layouts that the sheet could have, by how often a study's name repeats."""
    names = [plan.study] if plan.study is not None else [x.at for x in plan.columns if x.counts]
    rows = max(
        (len(plan.body.rows) / max(len(plan.body.column(x).counts), 1) for x in names), default=1
    )
    return [layout for layout, least in zip(_USUAL, (0, 1.9, 3.9), strict=True) if rows >= least]


def _form_offers(plan: Plan, given: Reading) -> Iterator[Offer]:
    for layout in [given.layout] if given.layout else _likely_layouts(plan):
        for form in map(FORM_BY_NAME.__getitem__, _USUAL[layout].split()):
            if _is_feasible(layout, form, plan.columns):
                label = f"Choose the columns myself. {form.form.reports}, with {LAYOUTS[layout]}"
                yield Offer(label, {"layout": layout, "use": form.name}, partial=True)


def about_layout(plan: Plan, given: Reading, other_tabs: list[str]) -> Iterator[Doubt]:
    """Yield the question for a sheet that fits no layout."""
    if given.layout and (slot := [*next_slot(plan, given)]):
        yield from slot
        return
    offers = [*ratio_offers(plan), *arm_offers(plan), *(by_pair := pair_offers(plan))]
    offers = [*offers, *named_offers(plan)][:8] + ([] if by_pair else column_offers(plan))
    tabs = [Offer(f"Look at the tab {quote(tab)}", {"sheet": tab}, True) for tab in other_tabs[:6]]
    offers += [*_form_offers(plan, given), *tabs * (not given.sheet)]
    yield Doubt("no_layout", "What do the rows hold, and in which columns?", [], offers)
