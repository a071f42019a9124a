"""RevMan 5 and Cochrane data exports, made into ordinary sheets with a row per effect.

They hold several outcomes, rows that sum up the others, and zeros in the cells that do not apply.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from metapoly.errors import refusal
from metapoly.inputs.cells.grid import Row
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

    def added_to(self, headings: list[str]) -> list[str]:
        """Return the columns that reading the export adds to these."""
        return [name for name in self.added if name not in map(squash, headings)]


def _number(cells: Cells, name: str) -> float:
    return parse_number(cells.get(name, "")) or 0.0


def _is_heading(cells: Cells) -> bool:
    """Whether a RevMan row is that of a comparison, an outcome or a subgroup."""
    has_totals = _number(cells, "total1") or _number(cells, "se") or _number(cells, "weight")
    return not has_totals or any(cells.get(name) for name in ("datatype", "df", "q", "z"))


def _numbered(rows: list[tuple[int, Cells]]) -> Iterator[tuple[int, tuple[str, ...], Cells]]:
    """Yield each row with its comparison, outcome and subgroup, which may have to be counted."""
    outcome = subgroup = 0
    for number, cells in rows:
        is_heading = _is_heading(cells)
        if cells.get("datatype", is_heading):
            outcome, subgroup = outcome + 1, 0
        elif is_heading and outcome:
            subgroup += 1
        counted = "1", str(outcome or int(not is_heading)), str(subgroup)
        given = (cells.get(f"{x}number", "0") for x in ("comparison", "outcome", "subgroup"))
        yield number, tuple(given) if "outcomenumber" in cells else counted, cells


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


EXPORTS = {
    "revman": Export(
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
    "cochrane": Export(
        "Cochrane",
        ("analysisgroup analysisnumber analysisname study experimentaln controln",),
        _sides("Experimental {}", "Control {}", events="cases", mean="mean", sd="SD", n="N"),
        "applicability givmean givse oe variance weight mean cistart ciend",
        _cochrane_studies,
        (OUTCOME,),
    ),
}


def export_of(headings: list[str]) -> str | None:
    """Return the key of the export that has such a header, if any does."""
    present = set(map(squash, headings))
    fitting = (k for k, x in EXPORTS.items() for own in x.signatures if present >= {*own.split()})
    return next(fitting, None)


def _without_fillers(cells: Cells, export: Export) -> Cells:
    """Empty the zeros that stand in the columns of another kind of outcome."""
    of = {
        quantity: [squash(export.columns[f"{quantity}_{x}"]) for x in ("treatment", "control")]
        for quantity in ("events", "mean", "sd", "n")
    }
    has = {quantity for quantity, names in of.items() if any(_number(cells, x) for x in names)}
    blank = of["events"] if has & {"mean", "sd"} else of["mean"]
    # Without events, any other result means that the study was entered as an estimate and its SE.
    estimated = "events" not in has and (_number(cells, "se") or _number(cells, "givse"))
    blank = blank + of["sd"] * ("sd" not in has) + of["events"] * bool(estimated or "n" not in has)
    return cells | dict.fromkeys(blank, "")


def study_rows(export: Export, headings: list[str], rows: list[Row]) -> list[Row]:
    """Return only the rows of an export's studies, with a cell for the outcome of each."""
    keys = [*map(squash, headings)]
    if not any(set(keys) >= {*own.split()} for own in export.signatures):
        raise refusal(f"This is not a {export.name} export.", "Read the sheet anew.")
    named = [(number, dict(zip(keys, cells, strict=True))) for number, cells in rows]
    tidied = ((number, _without_fillers(x, export)) for number, x in export.studies(named))
    keys += export.added_to(headings)
    return [(number, [cells[key].strip() for key in keys]) for number, cells in tidied]
