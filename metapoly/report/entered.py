"""A study's summary, laid out as it was entered."""

from collections.abc import Mapping, Sequence
from typing import Any

from metapoly.inputs.groups import PER_GROUP
from metapoly.inputs.model import GRIDS, typed
from metapoly.inputs.ratios import PER_CATEGORY
from metapoly.inputs.study import Study
from metapoly.inputs.values import Printed
from metapoly.report.layout import Table
from metapoly.wording import MISSING, plain

_PER_CATEGORY = ("events", "totals", *PER_GROUP)


def show(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {show(item)}" for key, item in value.items())
    if isinstance(value, tuple):
        return show(value[0]) if len(value) == 1 else f"[{', '.join(map(show, value))}]"
    if isinstance(value, float):
        return f"{value:.{value.decimals}f}" if isinstance(value, Printed) else plain(value)
    return MISSING if value is None else str(value).lower() if value is True else str(value)


def as_entered(study: Study) -> tuple[Table | None, str]:
    """What fits a table, and the rest."""
    given = typed(study.summary) if study.summary else {}
    given |= {"reliability": study.reliability} if study.reliability else {}
    if grid := next((key for key in GRIDS if key in given), None):
        rows, corner = given.pop(grid), grid
        header = given.pop("columns", None) or [f"column {at + 1}" for at in range(len(rows[0]))]
    elif study.groups or (study.ratios and not study.ratios.single) or "events" in given:
        keys = PER_CATEGORY if study.ratios else _PER_CATEGORY
        header = [key for key in keys if key in given and not (study.table and key == "n")]
        rows, corner = list(zip(*map(given.pop, header), strict=True)), ""
    else:
        return None, show(given)
    unit = "row" if study.table else "group"
    names = given.pop("rows", None) or given.pop("labels", None)
    names = names or [f"{unit} {at + 1}" for at in range(len(rows))]
    body = [(name, *map(show, row)) for name, row in zip(names, rows, strict=True)]
    return Table((corner, *header), body), show(given)


def picked_table(studies: Sequence[Study]) -> Table:
    """Return where each picked result stands in its paper, and what its table's checks found."""
    rows = []
    for study in studies:
        assert study.picked
        found = [f"{study.picked.status.capitalize()}.", *study.picked.checks]
        found = ["Changed since it was picked."] if study.is_changed_since_picked else found
        rows.append((study.id, study.picked.where, " ".join([*found, *study.picked.notes])))
    caption = (
        "Results picked from papers. A result is confirmed if the table's own sums or tests could "
        "have shown a misreading, and did not. Pages are counted from the start of the PDF."
    )
    return Table(("Study", "Where in the paper", "Checks"), rows, text=True, caption=caption)
