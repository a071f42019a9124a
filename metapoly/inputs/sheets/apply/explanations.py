"""Notes that say what following a reading came to, in the sheet's own column names."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from metapoly.inputs.sheets.apply.drafts import StudyDraft, Tally
from metapoly.inputs.sheets.exports import EXPORTS
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.roles import METAFOR, SIDES
from metapoly.inputs.study import FORMS
from metapoly.messages import flag
from metapoly.wording import count, join, quote

# For each comparison of two groups, the column that carries its sign.
_SIGNED = dict.fromkeys(
    "sign" if "sign" in each.form.needs else each.lead.columns.quantities[0]
    for each in FORMS
    if each.form.two_groups
)
_POSITIVE = [
    *(f"{{{x}_high}} is above {{{x}_low}}" for x in ("mean", "geometric_mean", "median")),
    "{event_percent_high} is above {event_percent_low}",
    *(f"people gather in {{{x}22}} and {{{x}11}}" for x in ("count", "percent", "proportion")),
    "people gather in {events_high} and {nonevents_low}",
]


def _sign_rules(name: Mapping[str, str]) -> Iterator[str]:
    """Yield what makes a correlation positive. `name` has the column of each role."""
    for pattern in _POSITIVE:
        with suppress(KeyError):
            yield pattern.format_map(name)
    if "n_high" in name:
        events = "events_high" in name or ("count22" in name and "count21" not in name)
        if events and "nonevents_low" not in name:
            yield f"events are more common in the group of {name['n_high']}"
        yield from (f"{name[role]} is positive" for role in _SIGNED if role in name)


def direction(plan: Plan, data: Mapping[int, str]) -> str | None:
    """Say which way the sign of two groups runs. `data` are the roles of the columns used."""
    name, groups = {x: quote(plan.body.names[at]) for at, x in data.items()}, plan.reading.groups
    if plan.layout != "effects" or not (rules := join(_sign_rules(name), "or")):
        return None
    sentence = f"A correlation is positive when {rules}."
    sided = [role for role in name.keys() - {"ci_low", "ci_high"} if role.endswith(SIDES)]
    if len(groups) != 2 or len(sided) < 2:  # one column of sizes may serve both groups
        return sentence
    whose = (
        f"that of {name['n_high']}"
        if (groups[1], "n_high" in name) == ("high", True)
        else groups[1]
    )
    credit = ", as in metafor" * (groups == METAFOR)
    return f"The high group is {'the one ' * ('with' in groups[1])}{whose}{credit}. {sentence}"


def _of_rows(drafts: Sequence[StudyDraft]) -> Iterator[tuple[str, str]]:
    used = [(x, x.chosen.used) for x in drafts if x.chosen.used and not x.ruled_out]
    blocks = ({x.form.block for x in draft.chosen.others} - {own.form.block} for draft, own in used)
    if both := sum("correlation" in others for others in blocks):
        said = "the counts or means were used, not the correlation."
        yield "correlation_unused", f"for {count(both, 'row')} with both, {said}"
    if mixed := join((draft.sample.id.text for draft, own in used if own.mixed), most=3):
        message = f"the groups' spreads are of different kinds for {mixed}."
        yield "mixed_spreads", f"{message} Each was converted to an SD."


def _of_columns(plan: Plan, tally: Tally) -> Iterator[tuple[str, str]]:
    on_z = (plan.name(role) for role in ("se", "variance", "ci_low") if "z" in plan.held(role))
    if names := join(quote(name) for name in on_z if name in tally.used):
        yield "z_scale", f"{names} is on the scale of Fisher's z, not r. It was read so."
    for row_type in (each for each in plan.row_types() if any(each.statistics.values())):
        column = plan.body.column(row_type.column)
        words = (
            quote(word) for text, word in column.words.items() if row_type.statistics.get(text)
        )
        message = f"each row was read as {quote(column.name)} says: {join(words, 'or', 5)}."
        yield "row_types", f"{message} To stop that, use " + flag("ignore") + "."


def explained(
    plan: Plan, drafts: Sequence[StudyDraft], tally: Tally, sign: str | None
) -> Iterator[tuple[str, str]]:
    """Yield the code and the message of each note."""
    if orders := join(dict.fromkeys(quote(" < ".join(x)) for _, x in tally.orders), most=4):
        yield "category_order", f"text categories run from low to high as: {orders}."
    if sign:
        yield "direction", sign[0].lower() + sign[1:]
    if export := EXPORTS.get(plan.reading.export or ""):
        yield (
            "export",
            f"this is a {export.name} export, whose own results and totals are not read.",
        )
    yield from (*_of_columns(plan, tally), *_of_rows(drafts))
