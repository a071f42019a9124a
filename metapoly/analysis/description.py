"""How each sheet was read, for its author to see: every column's use and every row's status."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, Literal

from metapoly.analysis.answers import NOT_YET, Answers, answers_for, brief_reason, left_out_sentence
from metapoly.analysis.entries import Entry
from metapoly.analysis.groupings import Grouping, groupings_of
from metapoly.analysis.questions.ask import Inquiry, Question
from metapoly.errors import Problem
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.apply.drafts import StudyDraft
from metapoly.inputs.sheets.apply.sheet import ReadSheet
from metapoly.inputs.sheets.file import UnreadSheet
from metapoly.inputs.sheets.reading import ACROSS_TABS, Reading
from metapoly.notes import why_left_out
from metapoly.tabular import Rows, Tabular
from metapoly.wording import join

Status = Literal["pooled", "left_out", "problem", "skipped"]
_ALSO_GROUPINGS = ("effect", "cluster")  # roles whose values may tell analyses apart


@dataclass(frozen=True)
class ColumnReading(Tabular):
    """`use` is data, check, moderator or unused. `meaning` is the name that metapoly knows."""

    name: str
    use: str
    meaning: str | None = None


@dataclass(frozen=True)
class RowStatus(Tabular):
    """What became of one row. One that is `skipped` is no study: a heading, say, or a remark."""

    row: int
    study: str | None
    status: Status
    reason: str | None
    rho: float | None = None


@dataclass(frozen=True)
class CellProblem(Tabular):
    """A problem, with its row and column where it has them."""

    code: str
    message: str
    fix: str
    row: int | None
    column: str | None
    file: str | None


@dataclass(frozen=True)
class SheetReading(Tabular, rows="rows"):
    """How one sheet was read. `layout` is None if no layout fits yet."""

    file: str | None
    sheet: str | None
    header: int
    layout: str | None
    columns: Rows[ColumnReading]
    direction: str | None
    data: Mapping[str, Any]  # the reading as a `data` block, which is complete if a layout fits
    options: Reading  # as much of that as its author gave, with the tab and the header
    recorded: bool  # in a study file
    answers: Answers
    groupings: Rows[Grouping]
    rows: Rows[RowStatus]
    questions: Rows[Question]
    problems: Rows[CellProblem]


def located(problem: Problem) -> CellProblem:
    """Return the problem as the JSON has it."""
    place = problem.place
    return CellProblem(
        problem.code, problem.message, problem.fix, place.line, place.column, place.file
    )


def _columns(sheet: ReadSheet) -> Iterator[ColumnReading]:
    plan, moderators, compared = sheet.plan, {x.at for x in sheet.moderators}, sheet.compared
    meanings = {each.column: "row_type" for each in plan.row_types() if each.statistics}
    meanings |= sheet.data
    meanings |= {} if plan.year is None else {plan.year: "year"}
    for at, name in ((at, sheet.body.names[at]) for at in sheet.body.shown):
        if at in meanings:
            yield ColumnReading(name, "data", meanings[at])
        elif at in compared:
            yield ColumnReading(name, "check", compared[at])
        else:
            yield ColumnReading(name, "moderator" if at in moderators else "unused")


def _status(
    draft: StudyDraft, entry: Entry | None, pooled: Collection[str], asked: Settings
) -> tuple[Status, str | None, float | None]:
    if draft.study is None:
        return "problem", draft.problems[0].message if draft.problems else "It was not read.", None
    if entry is None:
        return "left_out", f"It does not meet {join(asked.where)}.", None
    rho = entry.estimate.rho if entry.estimate and math.isfinite(entry.estimate.rho) else None
    if draft.study.id in pooled:
        return "pooled", None, rho
    reason = why_left_out(entry.notes)
    return "left_out", reason or "It has no estimate that can be pooled.", rho


def _rows(
    sheet: ReadSheet, entries: Mapping[str, Entry], pooled: Collection[str], asked: Settings
) -> list[RowStatus]:
    found = {row: RowStatus(row, None, "skipped", why) for row, why in sheet.skipped.items()}
    for draft in sheet.drafts:
        name = draft.study.id if draft.study else draft.sample.id.text
        status = _status(draft, entries.get(name), pooled, asked)
        if draft.sample.variables:  # its row has several, so no one name or ρ is the row's
            name, status = draft.sample.name, (*status[:2], None)
        for record in draft.sample.records:
            # A control's row is in several effects, and counts as pooled if one of them is.
            had = found.get(record.row)
            if not had or (had.status != "problem" and status[0] in ("pooled", "problem")):
                found[record.row] = RowStatus(record.row, name or None, *status)
    return [found[row] for row in sorted(found)]


def _left_out(rows: Sequence[RowStatus], entries: Mapping[str, Entry]) -> str:
    unpooled = ((row, entries.get(row.study or "")) for row in rows if row.status != "pooled")
    reasons = [
        brief_reason(x.study.exclude, x.notes) if x else row.reason or "" for row, x in unpooled
    ]
    return left_out_sentence(reasons, len(rows))


def data_block(file: str | None, readings: Sequence[Reading]) -> dict[str, Any]:
    """Return the `data` block for the readings of one file's tabs."""
    blocks, named = [each.as_block() for each in readings], {"file": PurePath(file or "").name}
    if len(blocks) == 1:
        return named | blocks[0]
    tabs = [{k: v for k, v in block.items() if k not in ACROSS_TABS} for block in blocks]
    return named | {k: v for k, v in blocks[0].items() if k in ACROSS_TABS} | {"tabs": tabs}


def _unread(sheet: UnreadSheet, questions: Sequence[Question]) -> SheetReading:
    body, place, roles = sheet.body, sheet.body.grid.place, sheet.plan.role_at
    columns = (ColumnReading(body.names[at], "unused", roles.get(at)) for at in body.shown)
    rows = (RowStatus(x, None, "left_out", "The sheet cannot be read yet.") for x, _ in body.rows)
    return SheetReading(
        file=place.file,
        sheet=place.sheet,
        header=body.header,
        layout=None,
        columns=Rows(columns),
        direction=None,
        data=data_block(place.file, [sheet.given]),
        options=sheet.given,
        recorded=sheet.recorded,
        answers=NOT_YET,
        groupings=Rows(groupings_of(sheet.plan, roles)),
        rows=Rows(rows),
        questions=Rows(questions),
        problems=Rows(map(located, sheet.problems)),
    )


def _groupings(sheet: ReadSheet) -> Rows[Grouping]:
    used = {at for at, role in sheet.data.items() if role not in _ALSO_GROUPINGS}
    return Rows(groupings_of(sheet.plan, used - {column.at for column in sheet.moderators}))


def readings_of(
    review: ReviewInput,
    asked: Settings,
    inquiry: Inquiry,
    entries: Sequence[Entry],
    pooled: Collection[str],
) -> Rows[SheetReading]:
    """Return how each sheet was read. `pooled` are the ids of the studies in the result."""
    by_id, found = {entry.study.id: entry for entry in entries}, []
    for sheet, questions in zip(review.sheets, inquiry.questions, strict=False):
        rows, place = _rows(sheet, by_id, pooled, asked), sheet.body.grid.place
        studies = [x.study for x in sheet.drafts if x.study and x.study.id in pooled]
        own = (
            x for x in review.problems if (x.place.file, x.place.sheet) == (place.file, place.sheet)
        )
        reading = SheetReading(
            file=place.file,
            sheet=place.sheet,
            header=sheet.body.header,
            layout=sheet.plan.layout,
            columns=Rows(_columns(sheet)),
            direction=sheet.direction,
            data=data_block(place.file, [sheet.reading]),
            options=sheet.given.updated(sheet=place.sheet, header=sheet.reading.header),
            recorded=sheet.recorded,
            answers=answers_for(sheet, review, asked, studies, _left_out(rows, by_id)),
            groupings=_groupings(sheet),
            rows=Rows(rows),
            questions=Rows(questions),
            problems=Rows(map(located, own)),
        )
        found.append(reading)
    return Rows([*found, *map(_unread, review.unread, inquiry.questions[len(found) :])])
