"""One screenful of a sheet, with what became of each column, row and cell."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from metapoly.analysis.description import ColumnReading, RowStatus, SheetReading
from metapoly.inputs.cells.grid import label_of
from metapoly.inputs.role_names import plain_name
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.reading import ROW
from metapoly.page.changes import BY_LIST
from metapoly.page.names import meanings
from metapoly.page.result import Result

ROWS = 40
_USES = {"moderator": "Moderator", "unused": "Not used"}


class Head(NamedTuple):
    """A column. `chosen` is the meaning that its author gave it, and `shown` the one it has."""

    at: int
    name: str
    use: str
    chosen: str
    shown: str
    asked: bool  # a question is about it


class Line(NamedTuple):
    """A row. `faults` are by column, and `rule` is the condition that would leave it out."""

    status: RowStatus
    cells: list[str]
    faults: Mapping[str | None, str]
    warnings: Sequence[str]
    rule: str


class SheetView(NamedTuple):
    """`lines` are those of one `page`, out of `total` that pass the filter."""

    heads: list[Head]
    meanings: dict[str, dict[str, str]]
    lines: list[Line]
    page: int
    total: int
    attention: int


def _head(at: int, column: ColumnReading, reading: SheetReading) -> Head:
    options, name = reading.options, column.name
    chosen = [key for key in BY_LIST if name in getattr(options, key)]
    chosen = [*(known for known, theirs in options.columns.items() if theirs == name), *chosen, ""]
    meaning = chosen[0] or column.meaning
    shown = plain_name(meaning) if meaning else _USES[column.use]
    asked = any(name in question.columns for question in reading.questions)
    return Head(at, name, column.use, chosen[0], shown, asked)


def _rule(
    body: Body, heads: Sequence[Head], reading: SheetReading, row: int, cells: list[str]
) -> str:
    """By the study's name if only this row has it, since rows move when a sheet is sorted."""
    for head, column in zip(heads, reading.columns, strict=True):
        if column.meaning == "study" and body.column(head.at).counts.get(cells[head.at]) == 1:
            return f"{head.name}={cells[head.at]}"
    return f"{ROW}={row}"


def sheet_view(
    result: Result, at: int, page: int, only_attention: bool, only_read: bool, study: str
) -> SheetView:
    """Of the reading `at`. The page is the one with `study`, if that is named."""
    reading = result.readings[at]
    bodies = [x.body for x in result.review.sheets] + [x.body for x in result.review.unread]
    body, named = bodies[at], [at for at, name in enumerate(bodies[at].names) if name]
    heads = [_head(*each, reading) for each in zip(named, reading.columns, strict=True)]
    studies = (each for outcome in result.outcomes for each in outcome.findings.studies)
    warnings = {
        x.id: [note.message for note in x.notes if note.warning] for x in studies if x.included
    }
    faults: dict[int | None, dict[str | None, str]] = {}
    for problem in reading.problems:
        faults.setdefault(problem.row, {})[problem.column] = problem.message + " " + problem.fix
    cells = dict(body.rows)
    rows = [row for row in reading.rows if row.row in cells]
    flagged = [
        row
        for row in rows
        if reading.layout
        and (row.status in ("problem", "left_out") or warnings.get(row.study or ""))
    ]
    rows = flagged if only_attention else rows
    page = next((n // ROWS for n, row in enumerate(rows) if study and row.study == study), page)
    page = max(min(page, (len(rows) - 1) // ROWS), 0)
    shown = [x for x in heads if not only_read or x.use == "data" or x.asked or x.chosen] or heads
    lines = [
        Line(
            row,
            [label_of(cells[row.row][head.at]) for head in shown],
            faults.get(row.row, {}),
            warnings.get(row.study or "", ()),
            _rule(body, heads, reading, row.row, cells[row.row]),
        )
        for row in rows[page * ROWS : (page + 1) * ROWS]
    ]
    layout = reading.layout or reading.options.layout or "effects"
    return SheetView(shown, meanings(layout), lines, page, len(rows), len(flagged))
