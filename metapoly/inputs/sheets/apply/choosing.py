"""Which of the forms in a study's cells is used, or what is lacking for any to be."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from metapoly.inputs.forms import Declared
from metapoly.inputs.sheets.apply import coefficients
from metapoly.inputs.sheets.apply.checks import conflicts
from metapoly.inputs.sheets.apply.records import Cell, Record, bad_cell, refuse_broken
from metapoly.inputs.sheets.apply.shapes import Shape
from metapoly.inputs.sheets.apply.summaries import Filled, cells_in, fill
from metapoly.inputs.sheets.roles import lacking, ways
from metapoly.inputs.sheets.statistics import CENTRES, SPREAD_WORDS, UNKNOWN, UNSTATED, UNUSABLE
from metapoly.inputs.study import FORMS
from metapoly.inputs.unusable import is_bound
from metapoly.inputs.values import parse_number
from metapoly.wording import join, quote

NO_NUMBERS = "it has no numbers."
Finding = tuple[str, Any]  # its kind and its detail
_PERCENTAGES = next(form for form in FORMS if form.lead.name == "percentages")


class Chosen(NamedTuple):
    """The form that is `used` and the `others` that are whole; or else the `reason` for none."""

    used: Filled | None = None
    others: Sequence[Filled] = ()
    reason: str | None = None
    findings: Sequence[Finding] = ()


def _filled(shape: Shape, forms: Sequence[Declared]) -> list[Filled]:
    found = []
    for filled in filter(None, (fill(shape, form) for form in forms)):
        if filled.form.block != "correlation":
            found.append(filled)
        elif shape.reading.total_tests or filled.form.lead.name not in ("t", "p"):
            found.append(coefficients.on_its_scale(filled, shape.first, shape.reading.scales))
    return found


def _is_bound(filled: Filled) -> bool:
    lead = filled.values[filled.form.lead.name]
    return isinstance(lead, Cell) and is_bound(lead.text)


def _against_its_type(record: Record) -> str | None:
    """Why a row's types rule out its means."""
    spreads = {x for _, said in record.plan.said for x in said if x in SPREAD_WORDS}
    cells = [record.labelled(each.column) for each, said in record.plan.said if said]
    if len(spreads) > 1:
        return f"its spread is said to be {join(quote(cell.text) for cell in cells)}."
    for row_type, said in record.plan.said:
        if UNSTATED in said:
            return f"{quote(record.at(row_type.column).spot[1])} does not say what its spread is."
    return _stated(record, (UNUSABLE,))


def _stated(record: Record, statistics: Sequence[str]) -> str | None:
    for row_type, said in record.plan.said:
        if any(each in statistics for each in said):
            cell = record.labelled(row_type.column)
            return (
                f"{quote(cell.spot[1])} says that it holds {quote(cell.text)}, which cannot be "
                "used."
            )
    return None


def _begun(shape: Shape) -> Iterator[Filled]:
    """Forms that the sheet lacks a column for, but whose leading number the study gives."""
    plan, layout = shape.first.plan, shape.reading.layout
    for form in (form for form in FORMS if form not in plan.forms):
        marked = any(plan.roles.keys() >= {*way} for way in ways(layout, form, form.lead))
        if marked and (absent := lacking(layout, form, plan.roles)[1]) and "?" not in absent:
            filled = fill(shape, form)
            if filled and any(
                x.number is not None for x in cells_in(filled.values[form.lead.name])
            ):
                yield filled._replace(lacking=absent)


def _what_is_lacking(shape: Shape, filled: Sequence[Filled]) -> Chosen:
    incomplete = [("incomplete_rows", None)]
    if filled:
        missing = join(map(quote, dict.fromkeys(filled[0].lacking)))
        return Chosen(reason=f"the sheet has no value for {missing}.", findings=incomplete)
    if reason := _stated(shape.first, (UNUSABLE, UNKNOWN)):
        return Chosen(reason=reason)
    if begun := min(_begun(shape), key=lambda each: len(each.lacking), default=None):
        lead = next(cells_in(begun.values[begun.form.lead.name])).spot[1]
        missing = join(
            f"its {role.removesuffix('_low')}" for role in begun.lacking if role[-5:] != "_high"
        )
        reason = f"its {quote(lead)} cannot be used without {missing}, which the sheet lacks."
        return Chosen(reason=reason, findings=incomplete)
    plan = shape.first.plan
    if not any(shape.first.cell(role).number is not None for role in plan.roles) or not plan.forms:
        return Chosen(reason=NO_NUMBERS)
    leads = (way for form in plan.forms for way in ways(shape.reading.layout, form, form.lead))
    names = (plan.body.names[plan.roles[way[-1]][0]] for way in leads if way[-1] in plan.roles)
    return Chosen(
        reason=f"the sheet has no value for {join(map(quote, dict.fromkeys(names)), 'or')}."
    )


def _refuse_text(used: Filled, other: str, shape: Shape) -> None:
    """The models would refuse it too, but cannot know that the row has another form."""
    for key in (key for key in used.form.keys if key.columns and not key.columns.text):
        for cell in cells_in(used.values.get(key.name)):
            if cell and parse_number(cell.text.rstrip("% ").replace(",", "")) is None:
                fix = f"Correct it; or take the row's other numbers, with --use {other}."
                message = f"{quote(cell.text)} is not a number."
                raise bad_cell(shape.body, cell, message, fix, "not_a_number")


def _noticed(shape: Shape, used: Filled, others: Sequence[Filled]) -> Iterator[Finding]:
    yield from (("conflict", conflict) for conflict in conflicts(shape, used, others))
    blocks = {each.form.block for each in others} - {used.form.block}
    if used.mixed:
        yield "mixed_spreads", None
    if "correlation" in blocks:
        yield "correlation_unused", None
    if {"table", "groups"} <= {used.form.block, *blocks} and used.form.block != "correlation":
        yield "several_forms", used.form.block
    for key, scale in shape.reading.scales.items():
        if scale == "unclear" and key in used.values:
            yield "se_scale_unclear", next(cells_in(used.values[key])).spot[1]
    for row_type, said in shape.first.plan.said:
        if "median" in said and used.form.lead.name == "mean":
            cell = shape.first.labelled(row_type.column)
            yield "median_as_mean", (cell.spot[1], cell.text)
    if any(record.row in shape.body.grid.hidden_rows for record in shape.records):
        yield "hidden_rows", None


def choose(shape: Shape) -> Chosen:
    """The first form, in the reading's order, that the study gives whole."""
    forms = shape.first.plan.forms
    if any(form.lead.name == "events" for form in forms) and _PERCENTAGES not in forms:
        forms = [*forms, _PERCENTAGES]  # for events that are typed as 20%
    filled = _filled(shape, forms)
    usable = [each for each in filled if not each.lacking and not _is_bound(each)]
    if not usable:
        for bound in filter(_is_bound, filled):  # the checks of a study say why it is not pooled
            return Chosen(bound._replace(values={k: v for k, v in bound.values.items() if v}))
        return _what_is_lacking(shape, filled)

    used, others, findings = usable[0], usable[1:], list[Finding]()
    if used.form.block == "correlation":
        stated, doubtful = coefficients.of_stated_kind(used, shape.first, shape.reading)
        if doubtful:
            findings.append(("coefficient_type", (doubtful.spot[1], isinstance(stated, str))))
        if isinstance(stated, str):
            return Chosen(reason=stated, findings=findings)
        used = stated
    elif used.form.lead.name in CENTRES and (reason := _against_its_type(shape.first)):
        return Chosen(reason=reason)
    refuse_broken(cells_in(used.values), shape.body)
    if used.form.block == "ratios":  # its counts are part of it, and no other form of the result
        others = []
    if others and others[0].form.block != used.form.block:
        _refuse_text(used, others[0].form.block, shape)
    return Chosen(used, others, findings=[*findings, *_noticed(shape, used, others)])
