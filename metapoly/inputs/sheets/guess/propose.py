"""From a header's match and the values below it to a whole reading."""

from dataclasses import replace
from typing import NamedTuple

from metapoly.errors import Problem
from metapoly.inputs import limits
from metapoly.inputs.doubt import Doubt
from metapoly.inputs.sheets import tidy
from metapoly.inputs.sheets.apply.records import Record, RowPlan
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.guess import hints, naming, row_types
from metapoly.inputs.sheets.guess.columns import settled
from metapoly.inputs.sheets.guess.exports import OUTCOME
from metapoly.inputs.sheets.guess.match import Match
from metapoly.inputs.sheets.guess.scales import precision_scales
from metapoly.inputs.sheets.guess.vocabulary import LETTERS, Meaning
from metapoly.inputs.sheets.reading import Naming, Reading, RowType, Scale
from metapoly.inputs.sheets.roles import PLACING, TEXT_ROLES, roles_of
from metapoly.inputs.study import FORMS
from metapoly.notes import Note
from metapoly.wording import count, join, quote

_DF = ("df", "df1", "df2", "dfnum", "dfden", "dferror", "degreesoffreedom")


class Proposal(NamedTuple):
    """A reading, the tidied cells that it is for, and what was noticed on the way."""

    reading: Reading
    body: Body
    notes: list[Note]
    doubts: list[Doubt]
    problems: list[Problem]


def _without(body: Body, skipped: dict[int, str]) -> Body:
    return replace(body, rows=[row for row in body.rows if row[0] not in skipped])


def _unread_rows(match: Match, body: Body, notes: list[Note]) -> dict[int, str]:
    """The rows that are passed over before any value is looked at."""
    skipped = dict.fromkeys(match.summaries, "It is a heading or a total of the export.")
    if heading := naming.heading_row(match, body.rows):
        skipped[heading] = "It was taken as a heading."
        message = f"row {heading} has no numbers, and was taken as a heading."
        notes.append(body.note("rows_skipped", message))
    hidden = [number for number, _ in body.rows if number in body.grid.hidden_rows]
    if match.options.hidden == "skip" and hidden:
        skipped |= dict.fromkeys(hidden, "It is hidden.")
        notes.append(body.note("rows_skipped", f"the hidden rows were not read: {join(hidden)}."))
    return skipped


def _apply_codes(match: Match, body: Body, notes: list[Note]) -> dict[int, str]:
    """Empty the cells with a code for 'missing'. Returns the rows whose category was one."""
    placing = [at for role in PLACING[match.layout] for at in match.roles.get(role, ())]

    def placed() -> set[int]:
        return {number for number, cells in body.rows if all(cells[at] for at in placing)}

    before, spared = placed(), {*match.ignored, match.study_column}
    if not (found := tidy.empty_codes(body, match.options.missing, spared)):
        return {}
    lost = before - placed()
    where = join(f"{times:,} in {quote(body.names[at])}" for at, times in found.items())
    dropped = f" That leaves out {count(len(lost), 'row')}." if lost else ""
    notes.append(
        body.note("missing_codes", f"codes were taken as missing values: {where}.{dropped}")
    )
    return dict.fromkeys(lost, "Its category is a code for a missing value.")


def _tidied(match: Match, body: Body, notes: list[Note]) -> tuple[Body, dict[int, str]]:
    """The rows that can be studies, with their numbers tidied; and what each other row is."""
    skipped = _unread_rows(match, body, notes)
    body = _without(body, skipped)
    if match.layout == "effects" and len(body.rows) > limits.STUDIES:
        raise limits.too_many_studies(body.grid.place)
    skipped |= _apply_codes(match, body, notes) if match.options.missing else {}
    roles = {at: role for role, at in match.fallbacks.items()}
    roles |= {at: meaning.role for at, meaning in match.meanings.items()}
    numeric = {at: role for at, role in roles.items() if role not in TEXT_ROLES}
    trusted = {at for at, meaning in match.meanings.items() if not meaning.loose}
    tidy.tidy_numbers(body, numeric, trusted, {match.study_column, *roles.keys() - numeric.keys()})
    if remarks := naming.remark_rows(body.rows):
        message = f"row {join(remarks)} was taken as a remark and skipped."
        notes.append(body.note("rows_skipped", message))
    skipped |= dict.fromkeys(remarks, "It was taken as a remark.")
    skipped |= dict.fromkeys(naming.empty_rows(match, body.rows), "It has no name and no data.")
    return _without(body, skipped), skipped


def _scales(match: Match, body: Body, types: tuple[RowType, ...]) -> dict[str, Scale]:
    if "r" not in match.roles or not match.roles.keys() & {"se", "variance", "ci_low"}:
        return {}

    def is_pearson(cells: list[str]) -> bool:
        said = (each.statistics.get(cells[each.column], ()) for each in types)
        return all(len(found) < 2 or found[0] != "r" or found[1] == "pearson" for found in said)

    plan = RowPlan(body, match.roles, {})
    return precision_scales(match, [Record(*row, plan) for row in body.rows if is_pearson(row[1])])


def _reluctance(match: Match) -> dict[tuple[str, str], int]:
    """Loose names come after a direct form's own, and limits at an odd level come last."""
    loose = match.roles.keys() - match.own_roles
    found = {(form.name, role): 1 for form in match.direct for role in loose}
    last = [role for role, columns in match.roles.items() if columns[0] in match.levels]
    return found | {(form.name, role): 2 for form in FORMS for role in last}


def _constants(match: Match) -> dict[str, str]:
    levels = {match.levels[x[0]] for x in match.roles.values() if x[0] in match.levels}
    return ({"ci_level": f"{min(levels)}%"} if len(levels) == 1 else {}) | match.constants


def propose(match: Match) -> Proposal:
    """The reading that the author's options, the names and the values give, in that order."""
    notes, doubts = list[Note](), list[Doubt]()
    body, problems = match.body()
    body, skipped = _tidied(match, body, notes)
    match = settled(match, body, notes)
    if (tails := row_types.tails_column(match, body)) is not None:
        match = replace(match, meanings={**match.meanings, tails: Meaning("tails", True, 0)})
    types = row_types.row_types(match, body, doubts)
    direct = {role for form in match.direct for role in roles_of(match.layout, form)}
    own = {at for at, x in match.meanings.items() if x.role in direct and not x.loose}
    names = match.effective_names
    reading = Reading(
        layout=match.layout,
        roles=match.roles,
        constants=_constants(match),
        forms=tuple(form.name for form in sorted(FORMS, key=match.preference)),
        reluctance=_reluctance(match),
        groups=match.labels,
        by_letters=any(
            names[x].removesuffix("i") in LETTERS for x in match.roles.get("count22", ())
        ),
        total_tests="n_low" not in match.roles or bool(match.options.use),
        row_types=types,
        coefficients=row_types.coefficients_in_headings(match),
        scales=_scales(match, body, types) if match.layout == "effects" else {},
        degrees_of_freedom=tuple(at for at in match.free if names[at] in _DF),
        naming=naming.naming_of(match, body, notes) if body.rows else Naming(),
        skipped=skipped,
        reserved=frozenset(own),
        ignored=match.ignored,
        export=match.export.name if match.export else None,
        apart=(OUTCOME,) if match.export else (),
        hints=hints.hints_of(match.names),
    )
    return Proposal(reading, body, notes, [*doubts, *hints.doubts_from_names(match)], problems)
