"""One sheet under a complete reading: its studies, and what became of each row and column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from metapoly.inputs.cells.grid import Grid
from metapoly.inputs.sheets.apply import explanations, rules
from metapoly.inputs.sheets.apply.choosing import NO_NUMBERS
from metapoly.inputs.sheets.apply.conditions import Rule, rules_of
from metapoly.inputs.sheets.apply.drafts import Drafter, StudyDraft, Tally
from metapoly.inputs.sheets.apply.moderators import ModeratorColumn, moderator_columns
from metapoly.inputs.sheets.apply.samples import Sample, samples_of
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.reading import RULE_KEYS, LeftOut, Reading
from metapoly.inputs.sheets.roles import ABOUT_STUDY, ALSO_MODERATORS, RELIABILITIES
from metapoly.inputs.sheets.tidy import tidied
from metapoly.notes import Note
from metapoly.wording import join, quote

_PLACING = ("row", "col", "category", "row_label", "col_label", "category_label")
ALWAYS_READ = (*_PLACING, *ABOUT_STUDY, *RELIABILITIES, "kind", "distribution")


class UnreadNumbers(NamedTuple):
    """The `rows` with no estimate that have numbers in `columns` which hardly any others fill."""

    rows: frozenset[int] = frozenset()
    columns: tuple[int, ...] = ()


_HALVES = (
    "If their numbers differ, both are pooled; and a sign that is reversed, or a row that is left "
    "out, counts only in the first half. Make both rows alike, or delete the second half."
)


@dataclass(frozen=True)
class ReadSheet:
    """A sheet under one reading.

    Attributes
    ----------
    reading, given, flags
        The complete reading; what its author said of it; and the part of that in no study file.
    data
        The role of each column that names the studies or gave one its numbers, by position.
    skipped
        What each row is that belongs to no study, by its number.
    left_out
        The entry of `leave_out` for each study that has one, by its id.
    """

    plan: Plan
    reading: Reading
    drafts: Sequence[StudyDraft]
    tally: Tally
    data: Mapping[int, str]
    moderators: Sequence[ModeratorColumn]
    skipped: Mapping[int, str]
    unread: UnreadNumbers
    direction: str | None
    notes: Sequence[Note]
    exclusions: Sequence[Rule]
    reversals: Sequence[Rule] = ()
    left_out: Mapping[str, LeftOut] = field(default_factory=dict)
    given: Reading = field(default_factory=Reading)
    flags: Reading = field(default_factory=Reading)
    recorded: bool = False  # in a study file

    @property
    def body(self) -> Body:
        """Its cells, tidied."""
        return self.plan.body

    @property
    def compared(self) -> dict[int, str]:
        """The role of each column that gives a form which was only compared with the one used."""
        roles = self.plan.role_at.items()
        return {at: role for at, role in roles if self.body.names[at] in self.tally.compared}

    @cached_property
    def shared_samples(self) -> dict[str, Sample]:
        """Each sample whose paper has several, by its id."""
        return {draft.sample.id.text: draft.sample for draft in self.drafts if draft.sample.paper}

    def under(self, given: Reading, left_out: Mapping[str, LeftOut]) -> "ReadSheet":
        """Return it with the rules about whole studies applied. They change none of the numbers."""
        reading = self.reading.model_copy(update={key: getattr(given, key) for key in RULE_KEYS})
        samples, notes = [draft.sample for draft in self.drafts], [*self.notes]
        reversals = [*rules_of(self.plan, samples, reading.reverse)]
        drafts = rules.ruled(self.drafts, self.body, reading, left_out)
        drafts = [*rules.reversed_by(drafts, reversals)] if reversals else drafts
        papers = join(dict.fromkeys(sample.name for sample in samples if sample.paper), most=4)
        if papers and not ("cluster" in self.plan.roles or reading.export or reading.sample):
            message = f"rows with the same study name form a cluster: {papers}."
            notes.append(self.body.note("clustered_by_study", message))
        halves = rules.unequal_halves(drafts) if reading.pair else ()
        if rows := join((f"{first} and {second}" for first, second in halves), most=4):
            message = f"two halves of one matrix differ, in rows {rows}. " + _HALVES
            notes.append(self.body.note("unequal_halves", message))
        sheet = replace(self, reading=reading, given=given, drafts=drafts, notes=notes)
        return replace(sheet, reversals=reversals, left_out=left_out)


def _without_parts(sample: Sample, reasons: Mapping[int, str], skipped: dict[int, str]) -> Sample:
    """Leave out the rows, and not the study, where a rule picks only some of its categories."""
    if not (rest := [record for record in sample.records if record.row not in reasons]):
        return sample
    skipped |= {x.row: reasons[x.row] for x in sample.records if x.row in reasons}
    return sample._replace(records=rest)


def _data_columns(plan: Plan, samples: Sequence[Sample], tally: Tally) -> dict[int, str]:
    kinds = {id(sample.records[0].kind): sample.records[0].kind.roles for sample in samples}
    placed = (pair for roles in (*kinds.values(), plan.roles) for pair in roles.items())
    return {
        at: role
        for role, columns in placed
        for at in columns
        if plan.body.names[at] in tally.used
        or (role in ALWAYS_READ and any(plan.body.column(at).texts))
    }


def _naming_columns(plan: Plan, samples: Sequence[Sample]) -> dict[int, str]:
    tells_apart = not plan.reading.export and any(sample.paper for sample in samples)
    named = {plan.effect if tells_apart else None: "effect", plan.study: "study"}
    return {at: role for at, role in named.items() if at is not None}


def _with_moderators(drafts: list[StudyDraft], moderators: Sequence[ModeratorColumn]) -> None:
    names = [column.name for column in moderators]
    for at, values in enumerate(zip(*(column.each() for column in moderators), strict=True)):
        if drafts[at].study:
            own = {name: x for name, x in zip(names, values, strict=True) if x is not None}
            drafts[at] = rules.changed(drafts[at], moderators=own)


def _unread_columns(lacking: list[int], moderators: Sequence[ModeratorColumn]) -> dict[int, Any]:
    """Return the columns whose numbers are nearly all in those drafts, and who has one."""
    numbers = ((x, [isinstance(value, (int, float)) for value in x.values]) for x in moderators)
    filled = ((column.at, np.array(has)[column.codes]) for column, has in numbers)
    return {
        at: has
        for at, has in filled
        if has[lacking].sum() > 0.7 * has.sum() and np.delete(has, lacking).mean() < 0.5
    }


def _unread(
    drafts: list[StudyDraft], body: Body, moderators: Sequence[ModeratorColumn]
) -> UnreadNumbers:
    """Find the numbers of drafts that have no estimate, and say so in their reasons."""
    lacking, rows = [at for at, draft in enumerate(drafts) if draft.lacks_numbers], set()
    found = _unread_columns(lacking, moderators) if 0 < len(lacking) < len(drafts) else {}
    for at in lacking:
        if names := join((quote(body.names[x]) for x, has in found.items() if has[at]), most=4):
            rows.add(drafts[at].sample.id.spot[0])
            reason = f"its numbers are in {names}, which the reading does not use."
            if drafts[at].chosen.reason == NO_NUMBERS:
                drafts[at] = rules.changed(drafts[at], exclude=reason)
    return UnreadNumbers(frozenset(rows), tuple(found))


def _samples(
    plan: Plan, skipped: dict[int, str], notes: list[Note]
) -> tuple[list[Sample], list[Rule]]:
    samples = samples_of(plan, notes)
    exclusions = [*rules_of(plan, samples, plan.reading.exclude)]
    if plan.layout != "effects" and not plan.reading.control:
        reasons = {row: f"{rule.said}." for rule in exclusions for row in rule.rows}
        samples = [_without_parts(sample, reasons, skipped) for sample in samples]
    return samples, exclusions


def read_sheet(grid: Grid, reading: Reading) -> ReadSheet:
    """Return a sheet's numbers under a complete reading. `under` then adds the rules."""
    whole = Plan(Body(grid, reading), reading)
    body, skipped, notes = tidied(whole, range(len(whole.body.names)))
    samples, exclusions = _samples(plan := Plan(body, reading), skipped, notes)
    drafter = Drafter(plan, exclusions)
    drafts, tally = [*map(drafter.draft, samples)], drafter.tally
    data = _data_columns(plan, samples, tally) | _naming_columns(plan, samples)
    taken = {at for at in data if (data | plan.role_at)[at] not in ALSO_MODERATORS} | plan.ignored
    wanted = sorted(plan.positions(reading.moderators) - taken)
    moderators = moderator_columns(plan, samples, wanted, notes)
    _with_moderators(drafts, moderators)
    unread, sign = _unread(drafts, body, moderators), explanations.direction(plan, data)
    notes += [body.note(*each) for each in explanations.explained(plan, drafts, tally, sign)]
    listed = tuple(x for x in reading.moderators if not taken.issuperset(body.find(x) or [-1]))
    reading = reading.model_copy(update={"moderators": listed})
    return ReadSheet(
        plan, reading, drafts, tally, data, moderators, skipped, unread, sign, notes, exclusions
    )
