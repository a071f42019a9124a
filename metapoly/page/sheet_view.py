"""One screenful of a sheet, with what became of each column, row and cell."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

from metapoly.analysis.description import ColumnReading, RowStatus, SheetReading
from metapoly.analysis.groupings import shown_values
from metapoly.inputs.cells.grid import label_of
from metapoly.inputs.role_names import plain_name
from metapoly.inputs.sheets.apply.leaving_out import entry_for
from metapoly.inputs.sheets.apply.sheet import ReadSheet
from metapoly.inputs.sheets.reading import NO_REASON
from metapoly.page.names import meanings
from metapoly.page.result import Result
from metapoly.page.sheet_changes import BY_LIST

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


class Leaving(NamedTuple):
    """How a row's effect is left out `alone`, or with all the `effects` of its `study`.

    If it is left out already, `entry` is its place in the reading.
    """

    alone: Mapping[str, str]
    study: Mapping[str, str]
    effects: int
    entry: int | None
    reason: str


class Line(NamedTuple):
    """A row. `faults` are by column. The first row of an effect has its `leaving`."""

    status: RowStatus
    cells: list[str]
    faults: Mapping[str | None, str]
    warnings: Sequence[str]
    leaving: Leaving | None


class Filter(NamedTuple):
    """Which rows and columns to show. The `page` is the one with `study`, if that is named."""

    page: int
    attention: bool
    only_read: bool
    study: str
    find: str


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
    idle = options.complete is not None and column.use != "data" and chosen[0] not in BY_LIST
    meaning = None if idle else chosen[0] or column.meaning  # a saved reading names spare ones too
    shown = plain_name(meaning) if meaning else _USES.get(column.use, "Compared")
    asked = any(name in question.columns for question in reading.questions)
    return Head(at, name, column.use, chosen[0], shown, asked)


def _leavings(sheet: ReadSheet, rows: set[int]) -> Iterator[tuple[int, Leaving]]:
    samples, entries = [draft.sample for draft in sheet.drafts], sheet.given.leave_out
    by_row = {sample.id.spot[0]: sample for sample in samples}  # a row may hold several pairs
    effects = Counter(sample.name for sample in by_row.values())
    for sample in (sample for row, sample in by_row.items() if row in rows):
        entry = sheet.left_out.get(sample.id.text)
        index, reason = (entries.index(entry), entry.reason) if entry else (None, "")
        ways = entry_for(sample, False, samples), entry_for(sample, True, ()), effects[sample.name]
        if sample.name:
            yield sample.id.spot[0], Leaving(*ways, index, reason * (reason != NO_REASON))


def matching(result: Result, at: int, find: str) -> list[RowStatus]:
    """Return the rows of one reading in whose study's name or cells each word of `find` stands."""
    cells, words = dict(result.sheets[at].body.rows), find.casefold().split()

    def has_words(row: RowStatus) -> bool:
        text = " ".join([row.study or "", *map(label_of, cells[row.row])]).casefold()
        return all(word in text for word in words)

    return [
        row
        for row in result.readings[at].rows
        if row.row in cells and (not words or has_words(row))
    ]


def pooled_rows(result: Result, at: int) -> dict[str, Counter[str]]:
    """Count, for each of one reading's groupings, the rows with each value that are pooled."""
    reading, body = result.readings[at], result.sheets[at].body
    numbers = {row.row for row in reading.rows if row.status == "pooled"}
    pooled = [number in numbers for number, _ in body.rows]
    columns = (body.column(body.names.index(each.column)) for each in reading.groupings)
    return {column.name: Counter(compress(shown_values(column), pooled)) for column in columns}


def _warnings(result: Result) -> dict[str | None, list[str]]:
    studies = (x for outcome in result.outcomes for x in outcome.findings.studies if x.included)
    return {study.id: [note.message for note in study.notes if note.warning] for study in studies}


def _lines(
    result: Result,
    at: int,
    rows: list[RowStatus],
    heads: list[Head],
    warnings: Mapping[str | None, list[str]],
) -> Iterator[Line]:
    sheet = result.sheets[at]
    cells, faults = dict(sheet.body.rows), dict[int | None, dict[str | None, str]]()
    for problem in result.readings[at].problems:
        faults.setdefault(problem.row, {})[problem.column] = problem.message + " " + problem.fix
    leavings = dict(_leavings(sheet, {x.row for x in rows})) if isinstance(sheet, ReadSheet) else {}
    for row in rows:
        texts = [label_of(cells[row.row][head.at]) for head in heads]
        own = warnings.get(row.study, ())
        yield Line(row, texts, faults.get(row.row, {}), own, leavings.get(row.row))


def sheet_view(result: Result, at: int, wanted: Filter) -> SheetView:
    """Return one screenful of the reading `at`."""
    reading, sheet, warnings = result.readings[at], result.sheets[at], _warnings(result)
    heads = [_head(*each, reading) for each in zip(sheet.body.shown, reading.columns, strict=True)]
    rows = matching(result, at, wanted.find)
    flagged = [x for x in rows if x.status in ("problem", "left_out") or warnings.get(x.study)]
    flagged *= bool(reading.layout)
    rows = flagged if wanted.attention else rows
    pages = (n // ROWS for n, row in enumerate(rows) if row.study == wanted.study)
    page = max(min(next(pages, wanted.page), (len(rows) - 1) // ROWS), 0)
    in_use = [x for x in heads if x.use == "data" or x.asked or x.chosen]
    in_use = in_use if wanted.only_read and in_use else heads
    lines = [*_lines(result, at, rows[page * ROWS : (page + 1) * ROWS], in_use, warnings)]
    is_placed = not sheet.plan.roles.keys().isdisjoint(("category", "row"))
    layout = sheet.given.layout or (sheet.plan.layout if is_placed else "effects")
    return SheetView(in_use, meanings(layout), lines, page, len(rows), len(flagged))
