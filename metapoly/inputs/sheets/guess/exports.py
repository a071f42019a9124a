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
    """How one program's export is recognised and read."""

    name: str
    signatures: tuple[str, ...]  # names that it has, all of one of these
    columns: dict[str, str]  # our name: theirs
    computed: str  # columns that hold the program's own results
    studies: Callable[[list[tuple[int, Cells]]], Iterator[tuple[int, Cells]]]
    added: tuple[str, ...]


def _number(cells: Cells, name: str) -> float:
    return parse_number(cells.get(name, "")) or 0.0


def _is_heading(cells: Cells) -> bool:
    """Whether a RevMan row is that of a comparison, an outcome or a subgroup."""
    has_totals = _number(cells, "total1") or _number(cells, "se") or _number(cells, "weight")
    return not has_totals or any(cells.get(name) for name in ("datatype", "df", "q", "z"))


def _numbered(rows: list[tuple[int, Cells]]) -> Iterator[tuple[int, tuple[str, ...], Cells]]:
    """Each row with its comparison, outcome and subgroup. An export may leave out their numbers."""
    outcome = subgroup = 0
    for number, cells in rows:
        if "outcomenumber" in cells:
            parts = ("comparison", "outcome", "subgroup")
            yield number, tuple(cells.get(f"{part}number", "0") for part in parts), cells
            continue
        if cells.get("datatype") or ("datatype" not in cells and _is_heading(cells)):
            outcome, subgroup = outcome + 1, 0
        elif _is_heading(cells) and outcome:
            subgroup += 1
        comparison = not outcome and _is_heading(cells)
        yield number, ("1", "0" if comparison else str(outcome or 1), str(subgroup)), cells


def _has_subtotals_only(outcome: Cells, subgroup: Cells) -> bool:
    estimated = [
        bool(_number(x, "effectestimate") or _number(x, "ciend")) for x in (outcome, subgroup)
    ]
    return outcome.get("totals", "").casefold().startswith("sub") or estimated == [False, True]


def _revman_studies(rows: list[tuple[int, Cells]]) -> Iterator[tuple[int, Cells]]:
    headings: dict[tuple[str, ...], Cells] = {}
    studies = []
    for number, place, cells in _numbered(rows):
        if place not in headings and (place[1] == "0" or _is_heading(cells)):
            headings[place] = cells
        else:
            studies.append((number, place, cells))
    apart = {
        place[:2]
        for place, cells in headings.items()
        if place[2] != "0" and _has_subtotals_only(headings.get((*place[:2], "0"), cells), cells)
    }
    for number, place, cells in studies:
        title = headings.get((*place[:2], "0"), {}).get("name", "")
        subgroup = headings.get(place, {}).get("name", place[2]) if place[2] != "0" else ""
        outcome = f"{place[0]}.{place[1]} {title}"
        if place[:2] in apart:
            outcome = f"{'.'.join(place)} {title}: {subgroup}"
        yield number, cells | {OUTCOME: outcome, "subgroup": subgroup}


def _cochrane_studies(rows: list[tuple[int, Cells]]) -> Iterator[tuple[int, Cells]]:
    def analysis(cells: Cells) -> str:
        return f"{cells['analysisgroup']}.{cells['analysisnumber']} {cells['analysisname']}"

    # A study that is split between subgroups is listed once more, whole, for the overall result.
    whole = {(analysis(c), c["study"]) for _, c in rows if c.get("applicability") == "OVERALL_ONLY"}
    overall = {analysis(c) for _, c in rows if c.get("applicability") != "SUBGROUP_ONLY"}
    for number, cells in rows:
        outcome = analysis(cells)
        if outcome not in overall:  # the analysis has subtotals only
            yield number, cells | {OUTCOME: f"{outcome}: {cells.get('subgroup', '')}"}
        elif (
            cells.get("applicability") != "SUBGROUP_ONLY" or (outcome, cells["study"]) not in whole
        ):
            yield number, cells | {OUTCOME: outcome}


def _sides(high: str, low: str, **names: str) -> dict[str, str]:
    return {
        f"{ours}_{side}": pattern.format(theirs)
        for side, pattern in (("treatment", high), ("control", low))
        for ours, theirs in names.items()
    }


_EXPORTS = (
    Export(
        "RevMan 5",
        tuple(
            f"name total1 total2 {own}"
            for own in ("outcomenumber", "datatype", "effectmeasure", "effectestimate", "cistart")
        ),
        {"study": "Name"}
        | _sides("{} 1", "{} 2", events="Events", mean="Mean", sd="SD", n="Total"),
        "datatype statisticalmethod effectmeasure analysismodel effectestimate se cistart ciend "
        "weight q pq i²q i2q tau² tau2 z pz qint pqint i²qint i2qint df grouplabel1 grouplabel2 "
        "totals leftgraphlabel rightgraphlabel userdefinedorder oe var",
        _revman_studies,
        (OUTCOME, "subgroup"),
    ),
    Export(
        "Cochrane",
        ("analysisgroup analysisnumber analysisname study experimentaln controln",),
        _sides("Experimental {}", "Control {}", events="cases", mean="mean", sd="SD", n="N"),
        "applicability givmean givse oe variance weight mean cistart ciend",
        _cochrane_studies,
        (OUTCOME,),
    ),
)


def export_of(names: list[str]) -> Export | None:
    """The export that has such a header, if any."""
    present = set(map(squash, names))
    fitting = (x for x in _EXPORTS for own in x.signatures if present >= set(own.split()))
    return next(fitting, None)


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
    """The export with only its studies' rows, and a column for the outcome of each."""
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
