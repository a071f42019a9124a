"""Which of the forms in a study's cells is used, or what is lacking for any to be."""

from collections.abc import Iterator

from metapoly.inputs.sheets.apply import scales
from metapoly.inputs.sheets.apply.records import Cell, Record, bad_cell, refuse_broken
from metapoly.inputs.sheets.apply.scales import Chosen
from metapoly.inputs.sheets.apply.shapes import Shape
from metapoly.inputs.sheets.apply.summaries import Filled, cells_in, fill
from metapoly.inputs.sheets.roles import is_begun, lacking, ways
from metapoly.inputs.sheets.statistics import CENTRES, SPREAD_WORDS, UNKNOWN, UNSTATED, UNUSABLE
from metapoly.inputs.study import FORMS
from metapoly.inputs.unusable import is_bound
from metapoly.inputs.values import parse_number
from metapoly.messages import flag
from metapoly.wording import join, quote

NO_NUMBERS = "it has no numbers."
_BY_LEAD = {form.lead.name: form for form in FORMS if form.block == "table"}


def _filled(shape: Shape) -> Iterator[Filled]:
    plan, forms = shape.plan, shape.first.kind.forms
    if _BY_LEAD["events"] in forms and _BY_LEAD["percentages"] not in forms:
        forms = [*forms, _BY_LEAD["percentages"]]  # for events that are typed as 20%
    # Beside the sizes of two groups, a t or a p is no test of a correlation.
    tests = ("t", "p") * ("n_low" in plan.roles and not plan.reading.use)
    for filled in filter(None, (fill(shape, form) for form in forms)):
        if filled.form.block != "correlation":
            yield scales.with_log_errors(filled, plan) if filled.form.block == "ratios" else filled
        elif filled.form.lead.name not in tests:
            yield scales.on_its_scale(filled, shape.first)


def _is_bound(filled: Filled) -> bool:
    lead = filled.values[filled.form.lead.name]
    return isinstance(lead, Cell) and is_bound(lead.text)


def _stated(record: Record, *statistics: str) -> str | None:
    """Return why a row is not pooled, if its type is one of these."""
    for row_type, said in record.kind.said:
        if {*said} & {*statistics}:
            text, (_, name) = record.labelled(row_type.column)
            holds = f"says that it holds {quote(text)}, which cannot be used"
            return (
                f"{quote(name)} {'does not say what its spread is' if UNSTATED in said else holds}."
            )
    return None


def _against_its_type(record: Record) -> str | None:
    """Return why a row's types rule out its means, if they do."""
    if len({x for _, said in record.kind.said for x in said} & SPREAD_WORDS) > 1:
        cells = (record.labelled(each.column) for each, said in record.kind.said if said)
        return f"its spread is said to be {join(quote(cell.text) for cell in cells)}."
    return _stated(record, UNSTATED) or _stated(record, UNUSABLE)


def _without_columns(shape: Shape) -> Iterator[Filled]:
    """Yield the forms that the sheet lacks a column for, but whose leading number the study has."""
    kind, layout = shape.first.kind, shape.plan.layout
    for form in (
        x for x in FORMS if x not in kind.forms and is_begun(layout, x, kind.roles.keys())
    ):
        absent, filled = lacking(layout, form, kind.roles), fill(shape, form)
        numbers = (x.number is not None for x in cells_in(filled and filled.values[form.lead.name]))
        if filled and "?" not in absent and any(numbers):
            yield filled._replace(lacking=absent)


def _what_is_lacking(shape: Shape, begun: list[Filled]) -> Chosen:
    if begun:
        missing = join(map(quote, dict.fromkeys(begun[0].lacking)))
        return Chosen(incomplete=True, reason=f"the sheet has no value for {missing}.")
    if reason := _stated(shape.first, UNUSABLE, UNKNOWN):
        return Chosen(reason=reason)
    if nearest := min(_without_columns(shape), key=lambda each: len(each.lacking), default=None):
        lead = quote(next(cells_in(nearest.values[nearest.form.lead.name])).spot[1])
        roles = (role.removesuffix("_low") for role in nearest.lacking if role[-5:] != "_high")
        reason = f"its {lead} cannot be used without {join(f'its {x}' for x in roles)}, which the "
        return Chosen(incomplete=True, reason=reason + "sheet lacks.")
    return Chosen(reason=_empty_leads(shape))


def _empty_leads(shape: Shape) -> str:
    roles, forms = shape.first.kind.roles, shape.first.kind.forms
    if not forms or all(shape.first.cell(role).number is None for role in roles):
        return NO_NUMBERS
    leads = (way[-1] for form in forms for way in ways(shape.plan.layout, form, form.lead))
    names = (shape.body.names[roles[role][0]] for role in leads if role in roles)
    return f"the sheet has no value for {join(map(quote, dict.fromkeys(names)), 'or')}."


def _refuse_text(used: Filled, other: str, shape: Shape) -> None:
    """Refuse a word among the numbers here, since the models do not know of the other form."""
    for cell in cells_in([used.values.get(x.name) for x in used.form.keys if not x.columns.text]):
        if cell and parse_number(cell.text.rstrip("% ").replace(",", "")) is None:
            fix = "Correct it; or take the row's other numbers, with " + flag("use", other) + "."
            message = f"{quote(cell.text)} is not a number."
            raise bad_cell(shape.body, cell, message, fix, "not_a_number")


def _as_typed(used: Filled, record: Record) -> Chosen:
    if used.form.block == "correlation":
        return scales.of_stated_kind(used, record)
    reason = _against_its_type(record) if used.form.lead.name in CENTRES else None
    return Chosen(reason=reason) if reason else Chosen(used)


def _checked(shape: Shape, usable: list[Filled]) -> Chosen:
    if not (used := (chosen := _as_typed(usable[0], shape.first)).used):
        return chosen
    refuse_broken(cells_in(used.values), shape.body)
    # The counts beside ratios are part of them, and no other form of the result.
    others = () if used.form.block == "ratios" else tuple(usable[1:])
    if others and others[0].form.block != used.form.block:
        _refuse_text(used, others[0].form.block, shape)
    return chosen._replace(others=others)


def choose(shape: Shape) -> Chosen:
    """Return the first form, in the reading's order, that the study gives whole."""
    filled = [*_filled(shape)]
    usable = [each for each in filled if not each.lacking and not _is_bound(each)]
    # Ratios may be adjusted, so their crude counts never stand in for them.
    if usable and not (filled[0].lacking and filled[0].form.block == "ratios"):
        return _checked(shape, usable)
    for bound in filter(_is_bound, filled):  # the checks of a study say why it is not pooled
        return Chosen(bound._replace(values={k: v for k, v in bound.values.items() if v}))
    return _what_is_lacking(shape, filled)
