"""One sheet, from its cells to its studies: a reading is guessed, and then applied."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from metapoly.inputs.doubt import Doubt
from metapoly.inputs.sheet_options import SheetOptions
from metapoly.inputs.sheets.apply.conditions import Rule, rules_of
from metapoly.inputs.sheets.apply.drafts import Draft, Drafter, Tally
from metapoly.inputs.sheets.apply.findings import doubts_from_rows
from metapoly.inputs.sheets.apply.moderators import ModeratorColumn, moderator_columns
from metapoly.inputs.sheets.apply.records import records_of
from metapoly.inputs.sheets.apply.rules import ruled
from metapoly.inputs.sheets.apply.samples import Sample, samples_of
from metapoly.inputs.sheets.apply.unread import UnreadNumbers, unread_numbers
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.direction import direction
from metapoly.inputs.sheets.guess.codes import doubts_from_codes
from metapoly.inputs.sheets.guess.match import Match
from metapoly.inputs.sheets.guess.propose import propose
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.sheets.roles import ABOUT_STUDY, RELIABILITIES
from metapoly.notes import Note
from metapoly.wording import count, join, quote

_PLACING = ("row", "col", "category", "row_label", "col_label", "category_label")
# These say something of a study as well as of its numbers, so they stay moderators.
_ALSO_MODERATORS = ("kind", "source", "design", "measure", "distribution", "tails", *RELIABILITIES)


@dataclass(frozen=True)
class ReadSheet:
    """A sheet under one reading. `data` and `compared` are the roles of columns, by position."""

    body: Body
    options: SheetOptions
    reading: Reading
    drafts: Sequence[Draft]
    tally: Tally
    data: Mapping[int, str]
    compared: Mapping[int, str]
    moderators: Sequence[ModeratorColumn]
    unread: UnreadNumbers
    direction: str | None
    notes: Sequence[Note]
    doubts: Sequence[Doubt]
    reversals: Sequence[Rule] = ()
    recorded: bool = False  # in a study file

    def under(self, options: SheetOptions) -> "ReadSheet":
        """With the rules about whole studies applied. They change none of the numbers."""
        notes = [*self.notes]
        reversals = [*rules_of(self.body, options.reverse, notes)]
        drafts = ruled(self.drafts, self.body, options, reversals)
        papers = Counter(x.sample.paper.text for x in drafts if x.sample.paper)
        if papers and not (
            "cluster" in self.reading.roles or self.reading.export or options.sample
        ):
            message = f"rows with the same study name form a cluster: {join(papers, most=4)}."
            notes.append(self.body.note("clustered_by_study", message))
        return replace(self, options=options, drafts=drafts, notes=notes, reversals=reversals)


def _without_parts(
    samples: Sequence[Sample], rules: Sequence[Rule]
) -> tuple[list[Sample], dict[int, str]]:
    """A rule that picks some of a study's categories leaves out those rows, and not the study."""
    reasons = {row: f"It is left out: {rule.said}." for rule in rules for row in rule.rows}
    kept, skipped = [], dict[int, str]()
    for sample in samples:
        if rest := [record for record in sample.records if record.row not in reasons]:
            skipped |= {x.row: reasons[x.row] for x in sample.records if x.row in reasons}
        kept.append(sample._replace(records=rest) if rest else sample)
    return kept, skipped


def _data_columns(
    body: Body, reading: Reading, samples: Sequence[Sample], tally: Tally
) -> dict[int, str]:
    """The role of each column that names the studies or gave one its data."""
    always = (*_PLACING, *ABOUT_STUDY, *RELIABILITIES, "kind", "distribution")
    plans = {id(sample.records[0].plan): sample.records[0].plan for sample in samples}.values()
    found = {
        at: role
        for roles in (*(plan.roles for plan in plans), reading.roles)
        for role, columns in roles.items()
        for at in columns
        if (body.names[at] in tally.used or role in always) and any(body.column(at).texts)
    }
    study, _, effect, _ = reading.naming
    if effect is not None and not reading.export and any(sample.paper for sample in samples):
        found[effect] = "effect"
    return found if study is None else found | {study: "study"}


def _explained(body: Body, reading: Reading, tally: Tally, sign: str | None) -> Iterator[Note]:
    if tally.orders:
        orders = join(
            dict.fromkeys(quote(" < ".join(labels)) for _, labels in tally.orders), most=4
        )
        yield body.note("category_order", f"text categories run from low to high as: {orders}.")
    if sign:
        yield body.note("direction", sign[0].lower() + sign[1:])
    if reading.export:
        message = f"this is a {reading.export} export, whose own results and totals are not read."
        yield body.note("export", message)
    roles = (
        {"ci": "ci_low"}.get(key, key) for key, scale in reading.scales.items() if scale == "z"
    )
    if on_z := [
        quote(x) for role in roles if (x := body.names[reading.roles[role][0]]) in tally.used
    ]:
        message = f"the other columns show that {join(on_z)} is on the scale of Fisher's z, not r."
        yield body.note("z_scale", f"{message} It was read so.")
    if both := tally.findings.get(("correlation_unused", None)):
        message = (
            f"for {count(len(both), 'row')} with both, the counts or means were used, not the "
            "correlation."
        )
        yield body.note("correlation_unused", message)
    if mixed := tally.findings.get(("mixed_spreads", None)):
        message = f"the groups' spreads are of different kinds for {join(mixed, most=3)}."
        yield body.note("mixed_spreads", f"{message} Each was converted to an SD.")
    for row_type in reading.row_types:
        name, words = body.names[row_type.column], body.column(row_type.column).words
        said = join(
            (
                quote(words[text])
                for text, found in row_type.statistics.items()
                if found and text in words
            ),
            "or",
            5,
        )
        message = f"each row was read as {quote(name)} says: {said}. To stop that, use --ignore."
        yield body.note("row_types", message)


def read_sheet(match: Match) -> ReadSheet:
    """The sheet's numbers under the reading that is guessed for it. `under` then adds the rules."""
    reading, body, notes, doubts, long_rows = propose(match)
    options, samples = match.options, list[Sample]()
    exclusions = [*rules_of(body, options.exclude, notes)]
    if body.rows:
        samples = samples_of(records_of(body, reading), reading, options, notes)
    if reading.layout != "effects" and not options.control:
        samples, skipped = _without_parts(samples, exclusions)
        reading = replace(reading, skipped={**reading.skipped, **skipped})
    sums = (x.id.spot[0] for x in samples if x.id.spot[0] in reading.naming.sums)
    notes += [body.note("sum_row", f"row {x} looks like a sum, so it is not pooled.") for x in sums]
    drafter = Drafter(body, reading, options, exclusions, long_rows)
    drafts, tally = [drafter.draft(sample) for sample in samples], drafter.tally

    data = _data_columns(body, reading, samples, tally)
    roles = {at: role for role, columns in reading.roles.items() for at in columns}
    taken = {x for x in (*data, *reading.reserved) if (data | roles).get(x) not in _ALSO_MODERATORS}
    moderators = moderator_columns(
        body, samples, taken | reading.ignored, bool(options.control), notes
    )
    names, columns = [x.name for x in moderators], [x.each() for x in moderators]
    for at, values in enumerate(zip(*columns, strict=True)):
        if study := drafts[at].study:
            own = {name: x for name, x in zip(names, values, strict=True) if x is not None}
            drafts[at] = drafts[at]._replace(study=study.model_copy(update={"moderators": own}))

    lacking = [at for at, sample in enumerate(samples) if sample.id.text in tally.lacking]
    unread = unread_numbers(drafts, lacking, body, moderators)
    sign = direction(body, reading, data)
    notes += _explained(body, reading, tally, sign)
    coded: dict[int, str | None] = {
        x.at: None for x in moderators if reading.hints.get(x.at) != "id"
    }
    coded |= {at: roles[at] for at in taken & data.keys() & roles.keys() if roles[at] != "cluster"}
    doubts = [
        x
        for x in doubts
        if x.code != "other_column" or x.offers[0].changes["columns"].keys() & data.values()
    ]
    doubts = [*doubts_from_rows(tally.findings, options), *doubts]
    doubts += doubts_from_codes(body, samples, coded)
    compared = {at: role for at, role in roles.items() if body.names[at] in tally.compared}
    return ReadSheet(
        body,
        options,
        reading,
        drafts,
        tally,
        data,
        compared,
        moderators,
        unread,
        sign,
        notes,
        doubts,
    )
