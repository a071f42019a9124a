"""The page's HTML, for a draft and its result."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import cache
from typing import Any
from urllib.parse import urlencode

import jinja2

from metapoly.analysis.each import label
from metapoly.analysis.names import FOREST_ORDERS
from metapoly.analysis.subsets import shown, values_of
from metapoly.analysis.variables import variables_of
from metapoly.effects import direction
from metapoly.errors import Problem, condensed
from metapoly.inputs.checking import id_of
from metapoly.inputs.path_model import as_typed
from metapoly.inputs.role_names import plain_name
from metapoly.inputs.study import FORMS
from metapoly.inputs.variables import VARIABLES
from metapoly.notes import WHY_LEFT_OUT
from metapoly.page import (
    controls,
    keep,
    names,
    paper_view,
    sheet_changes,
    sheet_view,
    slot_view,
    study_form,
    typed_effects,
    typed_study,
)
from metapoly.page.draft import Draft
from metapoly.page.outputs import TABS
from metapoly.page.result import Result
from metapoly.page.workspace import EXAMPLES
from metapoly.papers.layout import SETTINGS, correction_in_words
from metapoly.papers.picking import correlations_left, is_one_matrix, own_variables, variable_names
from metapoly.report import common, numbers, reading, sections, summary
from metapoly.report import papers as paper_words
from metapoly.report.advice import for_page
from metapoly.report.data import to_plain
from metapoly.report.html import environment
from metapoly.wording import count, join

STEPS = ("open", "papers", "check", "type", "results", "keep")
WHICH_ROWS = "which_rows"  # under `keep`, once the step on rows and samples is done
Query = Mapping[str, str]


def _place(problem: Problem) -> str:
    """Without the file, since only one is open."""
    where = replace(problem, place=replace(problem.place, file=None)).where
    return f"{where[0].upper()}{where[1:]}:" if where else ""


@cache
def _templates() -> jinja2.Environment:
    found = environment("metapoly.page")
    modules: dict[str, object] = {
        "controls": controls,
        "keep": keep,
        "names": names,
        "numbers": numbers,
    }
    modules |= {"common": common, "reading_words": reading, "direction": direction}
    modules |= {"paper_view": paper_view, "paper_words": paper_words, "TABLE_SETTINGS": SETTINGS}
    modules |= {"own_variables": own_variables, "correction_in_words": correction_in_words}
    modules |= {"correlations_left": correlations_left, "is_one_matrix": is_one_matrix}
    found.globals |= modules | {"count": count, "join": join, "label": label, "id_of": id_of}
    found.globals |= {"STEPS": STEPS, "TABS": TABS, "EXAMPLES": EXAMPLES, "FORMS": FORMS}
    found.globals |= {
        "ROWS": sheet_view.ROWS,
        "ABOUT": study_form.ABOUT,
        "VARIABLE_BOXES": study_form.VARIABLE_BOXES,
        "WHY": WHY_LEFT_OUT,
    }
    found.globals["link"] = lambda **query: (
        "?" + urlencode({k: v for k, v in query.items() if v not in ("", None)})
    )
    found.globals |= {"ticked": sheet_changes.ticked, "SHEET_FORMS": slot_view.forms()}
    found.globals |= {"WHICH_ROWS": WHICH_ROWS, "plain_name": plain_name}
    found.filters |= {"said": for_page, "plain": to_plain, "condensed": condensed}
    found.filters["place"] = _place
    found.filters["date"] = lambda seconds: f"{datetime.fromtimestamp(seconds):%d %b %Y, %H:%M}"
    return found


def render(template: str, **context: Any) -> str:
    """One of the page's templates, filled in."""
    return _templates().get_template(f"{template}.html").render(context)


def number(query: Query, name: str) -> int | None:
    """A whole number in the address, if it is there."""
    text = query.get(name, "")
    return int(text) if text.isascii() and text.isdigit() and len(text) < 9 else None


def step_of(draft: Draft, query: Query) -> str:
    """Return the step that the address asks for, or else the one at which the work stands."""
    if (asked := query.get("step")) in STEPS:
        return asked
    if draft.typing or query.get("study") in {x.name for x in typed_effects.typed_rows(draft)}:
        return "type"
    if draft.named_sheet:
        return "check"
    return "papers" if draft.papers else "results" if draft.studies or draft.study_file else "open"


def _among(result: Result, at: int) -> dict[str, list[str]]:
    """What the controls pick from."""
    columns = [column.name for each in result.readings[at : at + 1] for column in each.columns]
    studies = [study for study in result.review.studies if study.variables]
    variables, has_pairs = [*variables_of(studies).values()], bool(studies)
    pooled = variables_of(x for each in result.outcomes for x in each.review.studies).values()
    orders = [name for name in (*FOREST_ORDERS, *result.moderators) if name != "rho"]
    return {
        "moderators": [*dict.fromkeys([*result.moderators, *[VARIABLES] * has_pairs, "kind"])],
        "tabulated": ["all", *result.moderators],
        "columns": columns,
        "variables": variables,
        "predictors": [*map(as_typed, pooled or variables)],
        "studies": [controls.EVERY_STUDY, *dict.fromkeys(study.paper for study in studies)],
        "sheets": result.sheet_names,
        "orders": [sign + name for name in orders for sign in ("", "-")],
    }


def values(result: Result, query: Query) -> list[str]:
    """Some that a column or a moderator has, to suggest for a condition."""
    name = query.get("name", "")
    if query.get("among") == "moderators" and name == VARIABLES:
        found: Iterable[str] = map(shown, values_of(result.review, name)[1])
    elif query.get("among") == "moderators":
        found = (shown(x.moderators[name]) for x in result.review.studies if name in x.moderators)
    else:
        bodies = (x.body for x in result.review.sheets if name in x.body.names)
        found = (word for x in bodies for word in x.column(x.names.index(name)).words.values())
    return [*dict.fromkeys(found)][:200]


def _warnings(result: Result) -> list[str]:
    if result.is_split:
        return summary.remarks(result.reviews)["Warnings"]
    return [text for each in result.outcomes for text in sections.brief_warnings(each.findings)]


def _is_settled(result: Result) -> bool:
    """Return whether the author has said which rows belong, if there is any choice in that."""
    sheets = zip(result.review.sheets, result.readings, strict=False)
    return all(WHICH_ROWS in sheet.given.keep or not reading.groupings for sheet, reading in sheets)


def _check(result: Result, at: int, query: Query) -> dict[str, Any]:
    find, sheet = query.get("find", ""), result.sheets[at]
    flags = "attention" in query, "read" in query
    wanted = sheet_view.Filter(number(query, "page") or 0, *flags, query.get("study", ""), find)
    tabs = range(len(result.readings) if find else 0)
    # A sheet that is read has its slots worked out only once they are asked for.
    has_slots = "slots" in query or (sheet.given.use and not sheet.given.complete)
    return {
        "sheet": sheet_view.sheet_view(result, at, wanted),
        "pooled_rows": sheet_view.pooled_rows(result, at) if query.get("view") == "rows" else {},
        "found": [len(sheet_view.matching(result, tab, find)) for tab in tabs],
        "slots": slot_view.slot_view(sheet)
        if has_slots or not result.readings[at].layout
        else None,
    }


def view(draft: Draft, result: Result, query: Query, **context: Any) -> str:
    """The whole page, at the step that the address asks for."""
    step, at = (
        step_of(draft, query),
        min(number(query, "sheet") or 0, max(len(result.readings) - 1, 0)),
    )
    context |= {"draft": draft, "result": result, "step": step, "query": query, "at": at}
    context |= {"among": _among(result, at), "warnings": _warnings(result)}
    context["questions"] = [question for each in result.readings for question in each.questions]
    context |= {"unfinished": typed_study.is_unfinished(draft), "settled": _is_settled(result)}
    if step in ("papers", "type"):
        context["studies"] = {x.id: x for each in result.outcomes for x in each.findings.studies}
        context["variable_names"] = variable_names(draft.tree)
    if step == "check" and result.readings:
        context |= _check(result, at, query)
    elif step == "papers" and draft.papers:
        context["view"] = paper_view.PapersView(draft, context["papers"], query)
    elif step == "type":
        context |= {"rows": typed_effects.typed_rows(draft), "cited": typed_study.cited(draft)}
        layout = study_form.layout_of(draft.typing)
        context |= {
            "layout": layout,
            "preview": layout and typed_study.preview(draft, layout, result.review),
        }
        context["sample_names"] = typed_study.sample_names(draft)
        context["moderator_names"] = typed_study.moderator_names(draft, result.moderators)
    elif step == "results":
        context["tab"] = query["tab"] if query.get("tab") in TABS else next(iter(TABS))
        context["part"] = number(query, "part") if result.is_split else None
    return render("page", **context)
