"""The one place that reports what an author gave and that had no effect."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from metapoly.errors import suggest
from metapoly.inputs.doubt import TOPICS, advice
from metapoly.inputs.sheets.apply.leaving_out import samples_meant, with_numbers
from metapoly.inputs.sheets.apply.rules import sharing_groups
from metapoly.inputs.sheets.apply.samples import Sample
from metapoly.inputs.sheets.apply.shapes import OTHERS
from metapoly.inputs.sheets.apply.sheet import ALWAYS_READ, ReadSheet
from metapoly.inputs.sheets.numbers import name_key, value_key
from metapoly.inputs.sheets.plan import Plan, can_hold
from metapoly.inputs.sheets.reading import LeftOut, Reading, split_condition, split_row_type
from metapoly.inputs.sheets.roles import NAMING, PLACING, asks_for, ways
from metapoly.inputs.sheets.vocabulary import YEARS, role_of
from metapoly.inputs.shown import declarations
from metapoly.inputs.tree import squash
from metapoly.notes import Note
from metapoly.wording import count, join, quote

Sheets = Sequence[ReadSheet]
Unused = Iterator[tuple[str, Any, str]]  # a key, its value, and why that has no effect
_NOT_ONLY_SHEETS = ("exclude", "reverse", "leave_out", "keep", "encoding")


def _values(sheets: Sheets, name: str) -> list[str]:
    columns = (x.body.column(at) for x in sheets for at in x.body.find(name))
    return [word for column in columns for word in (*column.words.values(), *column.counts)]


def category_labels(sheets: Sheets) -> dict[object, str]:
    """Return the labels of the categories that have a row each, by what they are compared by."""
    names = ((x, x.plan.name(role)) for x in sheets for role in PLACING[x.plan.layout])
    return {value_key(x): x for sheet, name in names for x in _values([sheet], name)}


def _rules(sheets: Sheets, given: Reading, met: Collection[str]) -> Iterator[str]:
    met = {*met}.union(*(rule.met for x in sheets for rule in (*x.exclusions, *x.reversals)))
    for text in (text for text in (*given.exclude, *given.reverse) if text not in met):
        name, _, value = split_condition([x for sheet in sheets for x in sheet.body.names], text)
        hint = suggest(value, dict.fromkeys(others)) if (others := _values(sheets, name)) else ""
        unit = "row" if sheets else "study"
        yield f"no {unit} has {quote(value)} for {quote(name)}. {hint}".strip()


def _years(meant: Sequence[Sample]) -> set[str]:
    body = meant[0].records[0].kind.plan.body
    columns = [at for at, heading in enumerate(body.headings) if squash(heading) in YEARS][:1]
    return {sample.records[0].texts[at] for sample in meant for at in columns} - {""}


def _doubt_of(entry: LeftOut, samples: Sequence[Sample]) -> str | None:
    """Return why an entry of `leave_out` may not take what it was meant to."""
    meant, again = samples_meant(entry, samples), "Leave the right one out again."
    if not meant:
        return f"is not there{' with those numbers' * bool(entry.numbers)}. {again}"
    if meant[0].records[0].kind.plan.study is None:
        return None
    if name_key(entry.study) not in (name_key(meant[0].name), name_key(meant[0].id.text)):
        return f"is gone. {quote(meant[0].name)} has its numbers, and is left out instead. {again}"
    if not with_numbers(meant, entry.numbers) and (now := with_numbers(samples, entry.numbers)):
        return f"has other numbers now, and {quote(now[0].name)} has those that it had. {again}"
    several = len(years := _years(meant)) > 1
    return f"is the name of rows from {join(sorted(years))}, which all go." if several else None


def _left_out(sheets: Sheets, given: Reading, met: Collection[str]) -> Iterator[Note]:
    samples = [draft.sample for sheet in sheets for draft in sheet.drafts]
    for entry in (entry for entry in given.leave_out if entry.study not in met):
        if doubt := _doubt_of(entry, samples):
            yield Note("rule_unused", f"{quote(entry.study)}, which is to be left out, {doubt}")


def _labels(sheets: Sheets, given: Reading) -> Unused:
    labels = category_labels(sheets) if given.order or given.control else {}
    for key, label in ((k, x) for k in ("order", "control") for x in getattr(given, k)):
        if value_key(label) not in (OTHERS, *labels):
            hint = suggest(label, labels.values()) if labels else "No row is a category."
            yield key, label, f"no category is called that. {hint}"
    for text in given.row_types:
        name, rest = split_row_type(sheets[0].body.names, text)
        if rest and value_key(rest.rpartition(":")[0]) not in map(value_key, _values(sheets, name)):
            yield "row_types", text, "no row has that word."


def _words(sheets: Sheets, given: Reading) -> Unused:
    """Yield the words about whole columns that say nothing which their columns can take."""
    for sheet in sheets:
        for column, said, named in sheet.plan.row_types() if given.row_types else ():
            if named and said and not any(said.values()):
                yield "row_types", sheet.body.names[column], "none of its words is a statistic."
    for name, words in given.holds.items() if given.complete is None else ():
        places = [(x.plan, at) for x in sheets for at in x.body.find(name)]
        if not any(
            can_hold(plan, at, word) for plan, at in places for word in plan.holds.get(at, ())
        ):
            yield "holds", {name: words}, "that says nothing of what the column is read as."


def _roles_used(sheet: ReadSheet) -> set[str]:
    """Return the roles that gave some study a value, or that it was checked against."""
    keys = {(x.form, tuple(x.values)) for draft in sheet.drafts if (x := draft.chosen.used)}
    filled = ((form, key) for form, names in keys for key in form.keys if key.name in names)
    roles = {role for pair in filled for way in ways(sheet.plan.layout, *pair) for role in way}
    roles |= {*ALWAYS_READ, *sheet.data.values(), *sheet.compared.values(), "n", "p"}
    return roles - {*NAMING}


def _is_read(plan: Plan, at: int, roles: set[str]) -> bool:
    return plan.role_at.get(at) in roles or at in (plan.study, plan.year, plan.effect, *plan.df)


def _meanings(sheets: Sheets, given: Reading) -> Unused:
    named = [*given.columns.items(), *given.fallbacks()] if given.complete is None else []
    if not (named or given.constants):
        return
    used = [(sheet.plan, _roles_used(sheet)) for sheet in sheets]
    for known, name in named:
        if not any(
            _is_read(plan, at, roles) for plan, roles in used for at in plan.body.find(name)
        ):
            key = "columns" if given.columns.get(known) == name else "fallback"
            yield key, {known: name}, "it completes no form that a study uses."
    for known, value in given.constants.items():
        if not any(role_of(known, plan.layout) in roles for plan, roles in used):
            yield "constants", {known: value}, "no form that a study uses has a place for it."


def _shares_a_group(sheet: ReadSheet) -> bool:
    return bool(sharing_groups([x.study for x in sheet.drafts if x.study and not x.study.exclude]))


def _of_sheets(sheets: Sheets, given: Reading) -> Unused:
    forms = {x.chosen.used.form for sheet in sheets for x in sheet.drafts if x.chosen.used}
    if given.use and not any(asks_for(given.use, form) for form in forms):
        yield "use", given.use, "no study gives that form whole, so another was used."
    if given.match and all(sheet.plan.layout == "effects" for sheet in sheets):
        yield "match", given.match, "each row is an effect already."
    if given.sheet and not any(sheet.body.grid.place.sheet for sheet in sheets):
        yield "sheet", given.sheet, "the file has no tabs."
    if given.shared_controls and not any(map(_shares_a_group, sheets)):
        yield "shared_controls", True, "no two rows have the same numbers for a group."


def _unused(sheets: Sheets, given: Reading) -> Unused:
    for code in (code for code in given.keep if code.partition(":")[0] not in TOPICS):
        yield "keep", code, "no question has that name."
    if sheets:
        yield from (
            x for check in (_labels, _words, _meanings, _of_sheets) for x in check(sheets, given)
        )
        return
    for key, value in given.given().items():
        if key in declarations(Reading) and key not in _NOT_ONLY_SHEETS:
            yield key, value, "it is about sheets, and these studies are typed."


def unused_keys(sheets: Sheets, given: Reading, met: Collection[str] = ()) -> Iterator[Note]:
    """Yield a warning for each key of `given` that had no effect on any of the sheets.

    `met` are the rules that some typed study has met.
    """
    for message in _rules(sheets, given, met):
        lead = f"{sheets[0].body.where}: {message[0]}" if len(sheets) == 1 else message[0].upper()
        yield Note("rule_unused", lead + message[1:])
    yield from _left_out(sheets, given, met)
    for key, value, why in _unused(sheets, given):
        yield Note("setting_unused", advice(**{key: value}) + f" has no effect: {why}")


def _passed_over(sheet: ReadSheet, passed: Mapping[str, int]) -> Iterator[Note]:
    """Yield a note on the columns of a form that some studies filled, to no effect."""
    only_moderators = {sheet.body.names[x.at] for x in sheet.moderators} - sheet.tally.used
    names = (name for name in sheet.body.names if name in passed and name not in only_moderators)
    if said := join(f"{quote(x)} in {count(passed[x], 'study', 'studies')}" for x in names):
        message = "these numbers were passed over, as they have gaps or others stand in their place"
        yield sheet.body.note("passed_over", f"{message}: {said}.")


def _without_a_place(sheet: ReadSheet, passed: Collection[str]) -> Iterator[Note]:
    read = {*sheet.data, *sheet.compared, *(x.at for x in sheet.moderators)}
    idle = (sheet.body.column(at) for at in sheet.plan.role_at if at not in read)
    if said := join(quote(x.name) for x in idle if x.filled and x.name not in passed):
        yield sheet.body.note("passed_over", f"no form that a study uses has a place for {said}.")


def unused_columns(sheet: ReadSheet) -> Iterator[Note]:
    """Yield notes on the columns of a form that a study passed over, and on any that are gone."""
    body, passed = sheet.body, +sheet.tally.passed_over  # without the counts of zero
    yield from (*_passed_over(sheet, passed), *_without_a_place(sheet, passed))
    listed = (*sheet.reading.moderators, *sheet.reading.ignore)
    if gone := join(quote(name) for name in listed if not body.find(name)):
        yield body.note("column_gone", f"the saved reading has {gone}, which is no longer there.")
