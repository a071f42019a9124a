"""What is noticed in a sheet's rows, as one doubt for each kind of thing."""

from collections.abc import Callable, Iterator
from typing import Any

from metapoly.inputs.doubt import Doubt, Offer, advice
from metapoly.inputs.ratios import design_named
from metapoly.inputs.sheets.apply.drafts import StudyDraft
from metapoly.inputs.sheets.apply.sheet import ReadSheet
from metapoly.inputs.sheets.apply.summaries import Filled, cells_in
from metapoly.inputs.sheets.checks.conflicts import Conflict, between_forms, within_row
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.sheets.vocabulary import design_in
from metapoly.messages import flag
from metapoly.wording import quote

# A function that words a doubt, and what it needs to know. Studies with the same one share a doubt.
Finding = tuple[Callable[..., Doubt | None], Any]
_CONFLICTS = {
    "df": "'{other}' does not fit '{used}' for {studies}: the test may be a paired one, or have "
    "more groups or predictors. Those cannot be used.",
    "test": "'{other}' does not fit '{used}' for {studies}: it shows that this is the z of a test, "
    "which was read as Fisher's z.",
    "n": "'{other}' is not the sum of '{used}' for {studies}. Those were used.",
    "size": "'{other}' disagrees in size with '{used}' for {studies}. The latter was used.",
    "sign": "'{other}' disagrees in sign with '{used}' for {studies}. The latter was used. The "
    "sheet may count its groups the other way round, in the other rows too.",
}


def _conflict(reading: Reading, conflict: Conflict) -> Doubt | None:
    what, used, other, use = conflict
    first, code = other.partition("'")[0], "n_disagrees" if what == "n" else "conflict"
    message = _CONFLICTS[what].format(used=used, other=other, studies="{studies}")
    if not use:
        fix = "Check which is right. To stop comparing them, use " + flag("ignore", first) + "."
        return Doubt(code, message, [first], [], fix)
    fix = "Check which is right. To take the other, use " + flag("use", use) + "."
    offer = Offer(f"Use '{other}' wherever a row has it", {"use": use})
    return None if reading.use else Doubt(code, message, [first], [offer], fix)


def _incomplete(reading: Reading, _: None) -> Doubt:
    message = "some of the numbers are missing for {studies}, which cannot be pooled."
    fix = "Fill them in, or give the reason in a column called 'exclude'."
    return Doubt("incomplete_rows", message, fix=fix, when="entered")


def _several_forms(reading: Reading, block: str) -> Doubt | None:
    words, other = {"table": "counts", "groups": "means"}, "groups" if block == "table" else "table"
    message = f"there are both counts and means for {{studies}}. The {words[block]} were used."
    fix = "Choose with " + flag("use", other) + " or " + flag("use", block) + "."
    offer = Offer(f"Use the {words[other]}", {"use": other})
    return None if reading.use else Doubt("several_forms", message, [], [offer], fix)


def _scale_unclear(reading: Reading, name: str) -> Doubt:
    message = f"{quote(name)} was read as that of r, but may be that of Fisher's z."
    offer = Offer("It is that of z", {"holds": {name: "z"}})
    fix = "Say which with " + advice(holds={name: "r"}) + " or " + advice(**offer.changes) + "."
    return Doubt("se_scale_unclear", message, [name], [offer], fix)


def _se_of_ratio(reading: Reading, name: str) -> Doubt:
    message = f"{quote(name)} was read as the SE of each ratio's logarithm. Is it that?"
    offer = Offer("It is the SE of the ratio itself", {"holds": {name: "ratio"}})
    return Doubt("se_of_ratio", message, [name], [offer], keep="It is that of the logarithm")


def _coefficient_type(reading: Reading, detail: tuple[str, bool]) -> Doubt | None:
    name, left_out = detail
    fate = "is not pooled" if left_out else "is pooled as a correlation all the same"
    message = f"{quote(name)} names another statistic for {{studies}}, which {fate}."
    converted = Offer("Every value has been converted to r", {"ignore": (name,)})
    as_said = Offer(f"Read each value as {quote(name)} says", {"row_types": (name,)})
    fix = "If every value has been converted to r, use " + flag("ignore", name) + "."
    doubt = Doubt("coefficient_type", message, [name], [converted if left_out else as_said], fix)
    return None if name in reading.row_types else doubt._replace(when="entered")


def _median_as_mean(reading: Reading, cell: tuple[str, str]) -> Doubt:
    message = f"{quote(cell[0])} says {quote(cell[1])} for {{studies}}, which was read as a mean."
    offers, keep = [Offer("Leave those out", {"exclude": ("=".join(cell),)})], "They have been "
    return Doubt("median_as_mean", message, cell[:1], offers, keep=keep + "converted to means")


def _odd_design(reading: Reading, cell: tuple[str, str]) -> Doubt:
    fate = f"was read as {design}" if (design := design_in(cell[1])) else "is not a known design"
    message = f"{quote(cell[0])} says {quote(cell[1])} for {{studies}}, which {fate}."
    fix = "Type cohort, case-control or person-time there."
    return Doubt("odd_cell", message, cell[:1], fix=fix, when="entered")


def _hidden(reading: Reading, _: None) -> Doubt | None:
    message = "the rows of {studies} are hidden or filtered out, but were pooled."
    fix = "Choose with " + flag("hidden", "skip") + " or " + flag("hidden", "keep") + "."
    offer = Offer("Leave them out", {"hidden": "skip"})
    return None if reading.hidden else Doubt("hidden_rows", message, [], [offer], fix)


def _of_forms(draft: StudyDraft, used: Filled) -> Iterator[Finding]:
    others = draft.chosen.others
    yield from ((_conflict, each) for other in others for each in between_forms(used, other))
    blocks = {used.form.block, *(other.form.block for other in others)}
    if blocks >= {"table", "groups"} and used.form.block != "correlation":
        yield _several_forms, used.form.block


def _of_cells(plan: Plan, draft: StudyDraft, used: Filled) -> Iterator[Finding]:
    first = draft.sample.records[0]
    if plan.layout == "effects":
        yield from ((_conflict, each) for each in within_row(first, used))
    for key, role in (("se", "se"), ("variance", "variance"), ("ci", "ci_low")):
        if "unclear" in plan.held(role) and any(cells_in(used.values.get(key))):
            yield _se_of_ratio if used.form.block == "ratios" else _scale_unclear, plan.name(role)
    for row_type, said in first.kind.said if used.form.lead.name == "mean" else ():
        text, (_, name) = first.labelled(row_type.column)
        if "median" in said:
            yield _median_as_mean, (name, text)


def _findings(plan: Plan, draft: StudyDraft) -> Iterator[Finding]:
    chosen, records = draft.chosen, draft.sample.records
    if chosen.doubtful:
        yield _coefficient_type, (chosen.doubtful.spot[1], not chosen.used)
    for text, (_, name) in filter(None, (record.cell("design") for record in records)):
        if design_named(text) != design_in(text):
            yield _odd_design, (name, text)
    if chosen.incomplete:
        yield _incomplete, None
    if chosen.used and not draft.bound:
        yield from (*_of_forms(draft, chosen.used), *_of_cells(plan, draft, chosen.used))
        yield from ((_hidden, None) for x in records if x.row in plan.body.grid.hidden_rows)


def about_rows(sheet: ReadSheet) -> Iterator[Doubt]:
    """Yield each doubt that some rows raise, with the studies that it is about."""
    found: dict[Finding, set[str]] = {}
    for draft in (draft for draft in sheet.drafts if not draft.ruled_out):
        for finding in _findings(sheet.plan, draft):
            found.setdefault(finding, set()).add(draft.sample.id.text)
    for (worded, detail), ids in found.items():
        if doubt := worded(sheet.reading, detail):
            yield doubt._replace(studies=ids)
