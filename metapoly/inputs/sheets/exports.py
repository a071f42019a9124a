"""RevMan 5 and Cochrane data exports, made into ordinary sheets with a row per effect.

They hold several outcomes, rows that sum up the others, and zeros in the cells that do not apply.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from metapoly.inputs.cells.grid import Grid, Row
from metapoly.inputs.tree import squash
from metapoly.inputs.values import parse_number

OUTCOME = "outcome"  # the column that is added, to say which analysis each row belongs to
Cells = dict[str, str]  # by the column's name, as `squash` leaves it


class Export(NamedTuple):
    name: str
    signature: str
    columns: dict[str, str]  # our name: theirs
    computed: str  # columns that hold the program's own results
    studies: Callable[[list[tuple[int, Cells]]], Iterator[tuple[int, Cells]]]
    added: tuple[str, ...]


def _number(cells: Cells, name: str) -> float:
    return parse_number(cells.get(name, "")) or 0.0


def _revman_studies(rows: list[tuple[int, Cells]]) -> Iterator[tuple[int, Cells]]:
    titles: dict[tuple[str, ...], str] = {}
    for number, cells in rows:
        place = tuple(cells.get(f"{x}number", "0") for x in ("comparison", "outcome", "subgroup"))
        has_totals = _number(cells, "total1") or _number(cells, "se") or _number(cells, "weight")
        sums_up = place[1] == "0" or any(cells.get(name) for name in ("datatype", "df", "q", "z"))
        if place not in titles and (sums_up or not has_totals):
            titles[place] = cells["name"]
            continue
        title = titles.get((*place[:2], "0"), "")
        subgroup = titles.get(place, place[2]) if place[2] != "0" else ""
        yield number, cells | {OUTCOME: f"{place[0]}.{place[1]} {title}", "subgroup": subgroup}


def _cochrane_studies(rows: list[tuple[int, Cells]]) -> Iterator[tuple[int, Cells]]:
    def analysis(cells: Cells) -> str:
        return f"{cells['analysisgroup']}.{cells['analysisnumber']} {cells['analysisname']}"

    # A study that is split between subgroups is listed once more, whole, for the overall result.
    whole = {(analysis(c), c["study"]) for _, c in rows if c.get("applicability") == "OVERALL_ONLY"}
    for number, cells in rows:
        part = cells.get("applicability") == "SUBGROUP_ONLY"
        if not (part and (analysis(cells), cells["study"]) in whole):
            yield number, cells | {OUTCOME: analysis(cells)}


def _sides(high: str, low: str, **names: str) -> dict[str, str]:
    return {
        f"{ours}_{side}": pattern.format(theirs)
        for side, pattern in (("treatment", high), ("control", low))
        for ours, theirs in names.items()
    }


_EXPORTS = (
    Export(
        "RevMan 5",
        "comparisonnumber outcomenumber name total1 total2",
        {"study": "Name"}
        | _sides("{} 1", "{} 2", events="Events", mean="Mean", sd="SD", n="Total"),
        "datatype statisticalmethod effectmeasure analysismodel effectestimate se cistart ciend "
        "weight q pq i²q i2q tau² tau2 z pz qint pqint i²qint i2qint df grouplabel1 grouplabel2 "
        "leftgraphlabel rightgraphlabel userdefinedorder oe var",
        _revman_studies,
        (OUTCOME, "subgroup"),
    ),
    Export(
        "Cochrane",
        "analysisgroup analysisnumber analysisname study experimentaln controln",
        _sides("Experimental {}", "Control {}", events="cases", mean="mean", sd="SD", n="N"),
        "applicability givmean givse oe variance weight mean cistart ciend",
        _cochrane_studies,
        (OUTCOME,),
    ),
)


def export_of(names: list[str]) -> Export | None:
    present = set(map(squash, names))
    return next((each for each in _EXPORTS if present >= set(each.signature.split())), None)


def _without_fillers(cells: Cells, export: Export) -> Cells:
    def columns(*quantities: str) -> list[str]:
        chosen = export.columns.items()
        return [squash(theirs) for ours, theirs in chosen if ours.split("_")[0] in quantities]

    def filled(*quantities: str) -> bool:
        return any(_number(cells, name) for name in columns(*quantities))

    blank = columns("events") if filled("mean", "sd") else columns("mean", "sd")
    if not filled("sd"):
        blank += columns("sd")
    # Without events, any other result means that the study was entered as an estimate and its SE.
    if not filled("n") or (
        not filled("events") and any(_number(cells, x) for x in ("se", "givse"))
    ):
        blank += columns("events")
    return cells | dict.fromkeys(blank, "")


def as_plain_sheet(grid: Grid, position: int, export: Export) -> Grid:
    number, names = grid.rows[position]
    keys = [squash(name) for name in names]
    rows = [
        (at, dict(zip(keys, cells + [""] * len(keys), strict=False)))
        for at, cells in grid.rows[position + 1 :]
    ]
    added = [name for name in export.added if name not in keys]
    body: list[Row] = []
    for at, cells in export.studies(rows):
        tidied = _without_fillers(cells, export)
        body.append((at, [tidied[key].strip() for key in (*keys, *added)]))
    return replace(grid, rows=[*grid.rows[:position], (number, [*names, *added]), *body])
