"""Which way one study's correlation runs, in its own labels."""

from collections.abc import Sequence

from metapoly.inputs.study import Study
from metapoly.inputs.table import Table
from metapoly.wording import quote


def _ends(labels: Sequence[str] | None, unit: str) -> tuple[str, str]:
    if labels:
        return quote(labels[0]), quote(labels[-1])
    return f"the first {unit}", f"the last {unit}"


def _of_table(table: Table, way: str, name: str) -> str:
    (low, high), last = _ends(table.rows, "row"), _ends(table.columns, "column")[1]
    if name:  # a paper's table may have its rows and columns the other way round
        is_yes = table.events or last == quote("yes")
        return f"{quote(name) if is_yes else last} is {way} common in {high} than in {low}."
    outcome = f"The column {last}" if table.columns else last.capitalize()
    outcome = "The event" if table.events and not table.columns else outcome
    rows = "row " if table.rows else ""
    return f"{outcome} is {way} common in {rows}{high} than in {rows}{low}."


def in_words(study: Study, rho: float, outcome: str = "") -> str:
    """What the study's numbers say of the `outcome`, if named. `rho` is after any reversal."""
    if round(rho, 3) == 0:
        return "These numbers show no association."
    rises = (rho > 0) != study.reverse
    if study.table:
        sentence = _of_table(study.table, "more" if rises else "less", outcome)
    elif study.ratios:
        low, high = _ends(study.ratios.labels, "category")
        way = "with the exposure" if study.ratios.single else f"from {low} to {high}"
        sentence = f"The risk {'rises' if rises else 'falls'} {way}."
    elif study.groups:
        low, high = _ends(study.groups.labels, "group")
        name = quote(outcome) if outcome else "The outcome"
        sentence = f"{name} is {'higher' if rises else 'lower'} in {high} than in {low}."
    else:
        sentence = f"As one measure goes up, the other goes {'up' if rises else 'down'}."
    return f"{sentence} The sign is flipped, as you asked." if study.reverse else sentence
