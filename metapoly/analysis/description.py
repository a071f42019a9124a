"""How each sheet was read, for its author to see: every column's use and every row's status."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from metapoly.analysis.answers import NOT_YET, Answers, answers_for
from metapoly.analysis.clusters import cluster_keys
from metapoly.analysis.entries import Entry
from metapoly.analysis.questions.ask import Inquiry, Question
from metapoly.errors import Problem
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheet_options import SheetOptions
from metapoly.inputs.sheets.apply.drafts import Draft
from metapoly.inputs.sheets.file import UnreadSheet
from metapoly.inputs.sheets.sheet import ReadSheet
from metapoly.messages import joined
from metapoly.notes import WHY_LEFT_OUT
from metapoly.wording import join

Status = Literal["pooled", "left_out", "problem", "skipped"]


@dataclass(frozen=True)
class ColumnReading:
    """`use` is data, check, moderator or unused. `meaning` is the name that metapoly knows."""

    name: str
    use: str
    meaning: str | None = None


@dataclass(frozen=True)
class RowStatus:
    """What became of one row. One that is `skipped` is no study: a heading, say, or a remark."""

    row: int
    study: str | None
    status: Status
    reason: str | None
    rho: float | None = None


@dataclass(frozen=True)
class CellProblem:
    """A problem, with its row and column where it has them."""

    code: str
    message: str
    fix: str
    row: int | None
    column: str | None
    file: str | None


@dataclass(frozen=True)
class SheetReading:
    """How one sheet was read. `layout` is None if no layout fits yet."""

    file: str | None
    sheet: str | None
    header: int
    layout: str | None
    columns: tuple[ColumnReading, ...]
    direction: str | None
    options: SheetOptions  # that give this reading again
    recorded: bool  # in a study file
    answers: Answers
    rows: tuple[RowStatus, ...]
    questions: tuple[Question, ...]
    problems: tuple[CellProblem, ...]


def located(problem: Problem) -> CellProblem:
    """The problem as the JSON has it."""
    place = problem.place
    return CellProblem(
        problem.code, problem.message, problem.fix, place.line, place.column, place.file
    )


def _columns(sheet: ReadSheet) -> Iterator[ColumnReading]:
    reading, moderators = sheet.reading, {column.at for column in sheet.moderators}
    meanings = {each.column: "row_type" for each in reading.row_types} | dict(sheet.data)
    meanings |= {} if reading.naming.year is None else {reading.naming.year: "year"}
    for at, name in enumerate(sheet.body.names):
        if at in meanings:
            yield ColumnReading(name, "data", meanings[at])
        elif at in sheet.compared:
            yield ColumnReading(name, "check", sheet.compared[at])
        elif name:
            yield ColumnReading(name, "moderator" if at in moderators else "unused")


def _status(
    draft: Draft, entry: Entry | None, pooled: Collection[str], asked: Settings
) -> tuple[Status, str | None, float | None]:
    if draft.study is None:
        return "problem", draft.problems[0].message if draft.problems else "It was not read.", None
    if entry is None:
        return "left_out", f"It does not meet {join(asked.where)}.", None
    rho = entry.estimate.rho if entry.estimate and math.isfinite(entry.estimate.rho) else None
    if draft.study.id in pooled:
        return "pooled", None, rho
    reason = joined(note.message for note in entry.notes if note.code in WHY_LEFT_OUT)
    return "left_out", reason or "It has no estimate that can be pooled.", rho


def _rows(
    sheet: ReadSheet, entries: Mapping[str, Entry], pooled: Collection[str], asked: Settings
) -> list[RowStatus]:
    found = {
        row: RowStatus(row, None, "skipped", why) for row, why in sheet.reading.skipped.items()
    }
    for draft in sheet.drafts:
        name = draft.study.id if draft.study else draft.sample.id.text
        status = _status(draft, entries.get(name), pooled, asked)
        for record in draft.sample.records:
            # A control's row is in several effects, and counts as pooled if one of them is.
            if record.row not in found or status[0] == "pooled":
                found[record.row] = RowStatus(record.row, name or None, *status)
    return [found[row] for row in sorted(found)]


def _unread(sheet: UnreadSheet, questions: Sequence[Question]) -> SheetReading:
    body, place = sheet.body, sheet.body.grid.place
    rows = (
        RowStatus(row, None, "left_out", "The sheet cannot be read yet.") for row, _ in body.rows
    )
    roles = {columns[0]: role for role, columns in sheet.roles.items()}
    columns = tuple(
        ColumnReading(x, "unused", roles.get(at)) for at, x in enumerate(body.names) if x
    )
    return SheetReading(
        *(place.file, place.sheet, body.header, None, columns, None, sheet.options, sheet.recorded),
        *(NOT_YET, tuple(rows), tuple(questions), tuple(map(located, sheet.problems))),
    )


def readings_of(
    review: ReviewInput,
    asked: Settings,
    inquiry: Inquiry,
    entries: Sequence[Entry],
    pooled: Collection[str],
) -> tuple[SheetReading, ...]:
    """`pooled` are the ids of the studies in the result."""
    by_id, found = {entry.study.id: entry for entry in entries}, []
    for sheet, questions in zip(review.sheets, inquiry.questions, strict=False):
        rows, place = _rows(sheet, by_id, pooled, asked), sheet.body.grid.place
        studies = [x.study for x in sheet.drafts if x.study and x.study.id in pooled]
        reasons = [row.reason or "" for row in rows if row.status != "pooled"]
        clusters = len(set(cluster_keys(studies, review)))
        own = (
            x
            for x in review.problems
            if x.place.file == place.file and x.place.sheet == place.sheet
        )
        found.append(
            SheetReading(
                *(place.file, place.sheet, sheet.body.header, sheet.reading.layout),
                columns=tuple(_columns(sheet)),
                direction=sheet.direction,
                options=sheet.options.updated(sheet=place.sheet, header=sheet.body.header or None),
                recorded=sheet.recorded,
                answers=answers_for(sheet, asked, studies, clusters, reasons, len(rows)),
                rows=tuple(rows),
                questions=tuple(questions),
                problems=tuple(map(located, own)),
            )
        )
    unread = zip(review.unread, inquiry.questions[len(found) :], strict=True)
    return (*found, *(_unread(*each) for each in unread))
