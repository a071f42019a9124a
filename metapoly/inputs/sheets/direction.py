"""Which way the sign runs, in the sheet's own column names."""

from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.sides import METAFOR
from metapoly.inputs.study import FORMS
from metapoly.wording import join, quote

# For each comparison of two groups, the column that carries its sign.
_SIGNED = dict.fromkeys(
    "sign" if "sign" in each.form.needs else each.lead.columns.quantities[0]
    for each in FORMS
    if each.form.two_groups and each.lead.columns
)


def direction(plan: Plan, used: set[int]) -> str | None:
    """`used` are the columns that gave some study its numbers."""
    if plan.layout != "effects":
        return None
    name = {plan.meanings[at].role: quote(plan.names[at]) for at in used if at in plan.meanings}
    rules, grouped = [], any(role.endswith("_high") and role != "ci_high" for role in name)
    for centre in ("mean", "geometric_mean", "median", "event_percent"):
        if f"{centre}_high" in name and f"{centre}_low" in name:
            rules.append(f"{name[f'{centre}_high']} is above {name[f'{centre}_low']}")
    corners = [("count11", "count22"), ("percent11", "percent22"), ("nonevents_low", "events_high")]
    corners += [("proportion11", "proportion22")]
    rules += [
        f"people gather in {name[b]} and {name[a]}" for a, b in corners if name.keys() >= {a, b}
    ]
    events = "events_high" in name or ("count22" in name and "count21" not in name)
    if "n_high" in name and events and "nonevents_low" not in name:
        rules.append(f"events are more common in the group of {name['n_high']}")
    if "n_high" in name:
        rules += [f"{name[role]} is positive" for role in _SIGNED if role in name]
    if not rules:
        return None
    high = ""
    if grouped and plan.labels:
        whose = f"the one {plan.labels[1]}" if "with" in plan.labels[1] else plan.labels[1]
        whose = f"that of {name['n_high']}" if whose == "high" and "n_high" in name else whose
        high = f"The high group is {whose}{', as in metafor' * (plan.labels == METAFOR)}. "
    return f"{high}A correlation is positive when {join(rules, 'or')}."
