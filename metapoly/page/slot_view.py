"""What the rows of a sheet hold, and a list of columns for each slot of that form."""

from typing import NamedTuple

from metapoly.inputs.forms import Declared
from metapoly.inputs.role_names import plain_name
from metapoly.inputs.sheets.apply.sheet import ReadSheet
from metapoly.inputs.sheets.checks.slot_questions import filled_slots, form_asked_for
from metapoly.inputs.sheets.file import UnreadSheet
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.roles import lacking
from metapoly.inputs.sheets.slots import FIXED_VALUES, Need, candidates, needs_of, other_side
from metapoly.inputs.study import FORM_BY_NAME, FORMS
from metapoly.options import LAYOUTS
from metapoly.page.sheet_changes import FIXED


class Slot(NamedTuple):
    """A `role`, what is `chosen` for it, and the lists to choose from under their titles."""

    role: str
    label: str
    chosen: str
    lists: dict[str, dict[str, str]]


class SlotView(NamedTuple):
    """The `form` in use, and for each of its needs the usual slots and any in their place."""

    form: str
    needs: list[tuple[list[Slot], list[Slot]]]
    filled: dict[str, str]
    is_whole: bool


def forms() -> dict[str, dict[str, str]]:
    """Return every form that a sheet can hold, by layout, with the words for each."""
    return {
        LAYOUTS[layout].capitalize(): {
            f"{layout} {form.name}": form.form.reports
            + f", with {LAYOUTS[layout]}" * (layout != "effects")
            for form in sorted(FORMS, key=lambda form: form.block != "correlation")
            if "?" not in lacking(layout, form, ())
            and (layout == "effects" or form.lead.columns.per != "study")
        }
        for layout in ("effects", "categories", "cells")
    }


def _slot(plan: Plan, role: str, optional: bool = False) -> Slot:
    likely = [column.name for column in candidates(role, plan.columns, plan.name(other_side(role)))]
    others = [
        name for name in map(plan.body.names.__getitem__, plan.body.shown) if name not in likely
    ]
    lists = {
        "Columns that could hold it": dict(zip(likely, likely, strict=True)),
        "The same in every row": {FIXED + x: plain_name(x) for x in FIXED_VALUES.get(role, ())},
        "Other columns": dict(zip(others, others, strict=True)),
    }
    chosen = FIXED + plan.constants[role] if role in plan.constants.keys() & FIXED_VALUES else ""
    chosen = plan.name(role) if role in plan.roles else chosen
    if role == "study" and plan.study is not None:
        chosen = plan.body.names[plan.study]
    label = plain_name(role) + " (if given)" * optional
    return Slot(role, label, chosen, {title: some for title, some in lists.items() if some})


def _slots(plan: Plan, need: Need) -> tuple[list[Slot], list[Slot]]:
    given = {*plan.roles, *plan.constants}
    usual = max(need.ways, key=lambda way: len(given & {*way}) / len(way))
    others = dict.fromkeys(role for way in need.ways for role in way if role not in usual)
    return [_slot(plan, role, need.optional) for role in usual], [_slot(plan, x) for x in others]


def _form_shown(sheet: ReadSheet | UnreadSheet) -> Declared | None:
    used = sheet.tally.forms.most_common(1) if isinstance(sheet, ReadSheet) else []
    commonest = (FORM_BY_NAME[name] for (name, _), _ in used)
    return form_asked_for(sheet.plan) or next(commonest, next(iter(sheet.plan.allowed()), None))


def slot_view(sheet: ReadSheet | UnreadSheet) -> SlotView:
    """Return the slots of the form that was asked for, or else of the one that is used most."""
    plan = sheet.plan
    if not (form := _form_shown(sheet)):
        return SlotView("", [], {}, False)
    needs = [_slots(plan, need) for need in (Need([["study"]]), *needs_of(plan.layout, form))]
    is_whole = isinstance(sheet, ReadSheet) and form in plan.allowed()
    return SlotView(f"{plan.layout} {form.name}", needs, filled_slots(plan, form), is_whole)
