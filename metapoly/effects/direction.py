"""Which way one study's correlation runs, in its own labels."""

from collections.abc import Sequence

from metapoly.inputs.study import Study
from metapoly.wording import quote


def _ends(labels: Sequence[str] | None, unit: str) -> tuple[str, str]:
    if labels:
        return quote(labels[0]), quote(labels[-1])
    return f"the first {unit}", f"the last {unit}"


def in_words(study: Study, rho: float) -> str:
    """What the study's numbers say. `rho` is after any reversal."""
    if round(rho, 3) == 0:
        return "These numbers show no association."
    rises = (rho > 0) != study.reverse
    if table := study.table:
        (low, high), columns = _ends(table.rows, "row"), _ends(table.columns, "column")
        outcome = f"The column {columns[1]}" if table.columns else columns[1].capitalize()
        outcome = "The event" if table.events and not table.columns else outcome
        rows = "row " if table.rows else ""
        sentence = (
            f"{outcome} is {'more' if rises else 'less'} common in {rows}{high} than in "
            f"{rows}{low}."
        )
    elif study.ratios:
        low, high = _ends(study.ratios.labels, "category")
        way = "with the exposure" if study.ratios.single else f"from {low} to {high}"
        sentence = f"The risk {'rises' if rises else 'falls'} {way}."
    elif study.groups:
        low, high = _ends(study.groups.labels, "group")
        sentence = f"The outcome is {'higher' if rises else 'lower'} in {high} than in {low}."
    else:
        sentence = f"As one measure goes up, the other goes {'up' if rises else 'down'}."
    return f"{sentence} The sign is flipped, as you asked." if study.reverse else sentence
