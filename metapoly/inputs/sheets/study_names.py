"""The name of the study in each row, and the rows that only add the others up."""

import re

import numpy as np

from metapoly.core.normal import Floats
from metapoly.inputs.cells.grid import label_of
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.roles import Roles
from metapoly.inputs.tree import fold
from metapoly.inputs.values import is_missing
from metapoly.notes import Note
from metapoly.wording import count, join, quote

_DITTO = ('"', "〃", "”", "''", "ditto")
_SUM = re.compile(
    r"((grand |sub-?)?totals?|overall|sum|pooled|summary|combined|average|mean|all studies|"
    r"(random|fixed|common)[- ]effects?|[rf]e(?= model))"
    r"( (estimate|effect|result|model)s?)?:? ?(\(.*\))?"
)
_ALSO_TRIALS = ("total", "overall", "sum", "combined")  # a study may be called one of these
_SIZES = ("n", "n_low", "count", "count11", "nonevents_low")


def _typed(body: Body, column: int) -> list[str]:
    names = [" ".join(label_of(text).split()) for text in body.column(column).texts]
    return ["" if name.casefold() in _DITTO else name for name in names]


def filled_down(body: Body, column: int) -> list[str]:
    """Return the name in each row. A row that has none goes with the one above it."""
    names = _typed(body, column)
    for at in range(1, len(names)):
        names[at] = names[at] or names[at - 1]
    return names


def sizes_of(body: Body, roles: Roles) -> Floats:
    """Return a number for each row that grows with its sample."""
    columns = [body.column(roles[role][0]).numbers for role in _SIZES if role in roles]
    return np.nansum([np.zeros(len(body.rows)), *columns], axis=0)


def sum_rows(plan: Plan) -> set[int]:
    """Return rows called 'Total' or the like, unless too small; and a nameless last sum."""
    if plan.study is None:
        return set()
    names, sizes = _typed(plan.body, plan.study), sizes_of(plan.body, plan.roles)
    called = [at for at, name in enumerate(names) if _SUM.fullmatch(name.casefold())]
    least = np.delete(sizes, called).max(initial=0) * (plan.layout == "effects")
    found = [at for at in called if not (0 < sizes[at] < least and fold(names[at]) in _ALSO_TRIALS)]
    found += [-1] * bool(len(sizes) > 2 and not names[-1] and 0 < sizes[-1] == sizes[:-1].sum())
    return {plan.body.rows[at][0] for at in found}


def _dated(plan: Plan, names: list[str], typed: list[str], year: int) -> list[str]:
    # pandas writes 2019.0
    years = [
        "" if is_missing(x) else re.sub(r"[.,]0+$", "", x) for x in plan.body.column(year).texts
    ]
    for at in range(1, len(names)):
        # In a long layout, the year need only be on the first row.
        carried = not typed[at] or (plan.layout != "effects" and names[at] == names[at - 1])
        years[at] = years[at] or years[at - 1] * carried
    return [x if y in x or not x else f"{x} {y}" for x, y in zip(names, years, strict=True)]


def study_names(plan: Plan, sums: set[int], notes: list[Note]) -> list[str]:
    """Return the name of the study in each row, with its year if the plan has that."""
    body, numbers = plan.body, [number for number, _ in plan.body.rows]
    if plan.study is None:
        return [f"Row {number}" for number in numbers]
    typed = _typed(body, plan.study)
    rows = [*zip(numbers, typed, filled_down(body, plan.study), strict=True)]
    names = [own if number in sums else name for number, own, name in rows]
    if blank := [numbers[at] for at, name in enumerate(names) if name != typed[at]]:
        notes.append(_on_blank_names(plan, blank))
    dated = names if plan.year is None else _dated(plan, names, typed, plan.year)
    if len(set(dated)) > len(set(names)):
        message = f"rows with one name but different {quote(body.names[plan.year or 0])} are "
        notes.append(body.note("named_with_year", message + "separate studies."))
    return dated


def _on_blank_names(plan: Plan, rows: list[int]) -> Note:
    if plan.layout == "effects":
        message = f"row {join(rows)} has no study name, and went with the study above it."
        return plan.body.note("unnamed_rows", message)
    message = f"{count(len(rows), 'row')} without a study name went with the study above."
    return plan.body.note("names_filled_down", message)
