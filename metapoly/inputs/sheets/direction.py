"""Which way the sign runs, in the sheet's own column names."""

from collections.abc import Mapping

from metapoly.inputs.sheets.body import Body
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.sheets.roles import METAFOR
from metapoly.inputs.study import FORMS
from metapoly.wording import join, quote

# For each comparison of two groups, the column that carries its sign.
_SIGNED = dict.fromkeys(
    "sign" if "sign" in each.form.needs else each.lead.columns.quantities[0]
    for each in FORMS
    if each.form.two_groups and each.lead.columns
)


def _rules(name: Mapping[str, str]) -> list[str]:
    """What makes a correlation positive. `name` has the column of each role."""
    centres = ("mean", "geometric_mean", "median", "event_percent")
    rules = [
        f"{name[f'{centre}_high']} is above {name[f'{centre}_low']}"
        for centre in centres
        if name.keys() >= {f"{centre}_high", f"{centre}_low"}
    ]
    corners = [(f"{x}11", f"{x}22") for x in ("count", "percent", "proportion")]
    corners += [("nonevents_low", "events_high")]
    rules += [
        f"people gather in {name[b]} and {name[a]}" for a, b in corners if name.keys() >= {a, b}
    ]
    if "n_high" not in name:
        return rules
    events = "events_high" in name or ("count22" in name and "count21" not in name)
    if events and "nonevents_low" not in name:
        rules.append(f"events are more common in the group of {name['n_high']}")
    return rules + [f"{name[role]} is positive" for role in _SIGNED if role in name]


def direction(body: Body, reading: Reading, data: Mapping[int, str]) -> str | None:
    """For two groups side by side. `data` are the roles of the columns that were used."""
    name = {role: quote(body.names[at]) for at, role in data.items()}
    if reading.layout != "effects" or not (rules := _rules(name)):
        return None
    sentence = f"A correlation is positive when {join(rules, 'or')}."
    if not reading.groups or not any(x.endswith("_high") and x != "ci_high" for x in name):
        return sentence
    whose = f"the one {reading.groups[1]}" if "with" in reading.groups[1] else reading.groups[1]
    whose = f"that of {name['n_high']}" if whose == "high" and "n_high" in name else whose
    credit = ", as in metafor" if reading.groups == METAFOR else ""
    return f"The high group is {whose}{credit}. {sentence}"
