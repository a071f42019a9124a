"""What a sheet's correlations are: which coefficient, and on which scale their precision is."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal

from metapoly.inputs.correlation import fix_for_other_kind, kind_named
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.records import Cell, Record
from metapoly.inputs.sheets.summaries import Filled
from metapoly.inputs.study import FORMS
from metapoly.inputs.tree import squash
from metapoly.wording import quote

Scale = Literal["r", "z", "unclear"]
# Where the kind of a correlation is kept, in sheets that have no column called 'kind'.
_KIND_COLUMNS = re.compile(
    "(effect|es|r|cor|corr|correlation|coefficient)?(size)?(type|kind|measure|metric|statistic|"
    "coefficient)|(type|kind)of(effect|cor).*"
)
_FISHER = re.compile(".*fisher.*|rtoz.*|zr|zcor")
# A correlation is often worked out from these, so their names need not mean that it is not one.
_CONVERTIBLE = re.compile(
    "(cohens?|hedges)?[dg]|smd|[tfz](test|value)?|(log)?(or|oddsratio)|rr|chi.*"
)
_FISHERS_Z = next(form for form in FORMS if form.lead.name == "z")
_AS_Z = {"se": "z_se", "variance": "z_variance"}


def kind_columns(plan: Plan) -> list[int]:
    names = enumerate(plan.effective_names)
    found = [at for at, name in names if _KIND_COLUMNS.fullmatch(name) and at not in plan.ignored]
    return sorted(found, key=lambda at: plan.effective_names[at] != "kind")


def speaks_of_coefficients(texts: set[str]) -> bool:
    """Whether a column's letters stand for coefficients: 'b' could as well be a type of study."""
    words = {squash(text) for text in texts}
    known = (len(x) > 2 and (kind_named(x) or fix_for_other_kind(x)) for x in words)
    return "r" in words or any(known) or any(map(_FISHER.fullmatch, words))


def of_stated_kind(filled: Filled, stated: Sequence[Cell]) -> tuple[Filled | str, Cell | None]:
    """The correlation as the sheet says it is, or why it cannot be pooled; and a doubtful cell."""
    values = {key: value for key, value in filled.values.items() if key != "kind"}
    lead = values[filled.form.lead.name]
    heading = lead._replace(text=lead.spot[1])  # such as "Spearman's rho"
    named = re.search("spearman|kendall|fisher|biserial|choric|serial", heading.text.casefold())
    for cell in filter(None, [*stated, *[heading] * bool(named)]):
        word = squash(cell.text)
        if _CONVERTIBLE.fullmatch(word):
            return filled._replace(values=values), cell
        if _FISHER.fullmatch(word) and "r" in values:
            renamed = {"r": "z", **_AS_Z}
            values = {renamed.get(k, k): v for k, v in values.items() if k != "ci_level"}
            if values.pop("ci", None) and len(values) == 1:
                return "its Fisher's z has neither n nor a standard error.", cell
            return Filled(_FISHERS_Z, values, []), None
        if fix := fix_for_other_kind(cell.text):
            return (
                f"{quote(cell.spot[1])} says that its coefficient is {quote(cell.text)}. {fix}",
                cell,
            )
        if kind := kind_named(cell.text):
            return filled._replace(values=values | {"kind": cell._replace(text=kind)}), None
    return filled._replace(values=values), None


def slack(cell: Cell) -> float:
    """Half the last digit that was typed."""
    digits = re.search(r"[.,](\d+)$", cell.text)
    return 0.5 * 10.0 ** -(len(digits[1]) if digits else 12 * ("e" in cell.text.lower()))


def _vote(record: Record, key: str, twin: int | None) -> Scale | None:
    """Which scale this row's `key` fits, if it fits only one. `twin` is a column that may be z."""
    r, n = record.cell("r").number, record.cell("n").number
    if r is None or abs(r) >= 1:
        return None
    z, margin = math.atanh(r), max(slack(record.cell("r")), 1e-4)
    fits: dict[Scale, bool]
    if key == "ci":
        low, high = record.cell("ci_low"), record.cell("ci_high")
        if low.number is None or high.number is None:
            return None
        ends, margin = (low.number, high.number), min(margin, 0.005) / (1 - r * r) + slack(low)
        inside = max(map(abs, ends)) < 1
        centres = [sum(ends) / 2, *([math.tanh(sum(map(math.atanh, ends)) / 2)] if inside else [])]
        fits = {"z": abs(centres[0] - z) <= margin, "r": any(abs(x - r) <= margin for x in centres)}
    elif (value := (cell := record.cell(key)).number) is None:
        return None
    elif n is not None and n > 3:
        power, rest = 2 if key == "variance" else 1, 1 - r * r

        def near(se: float) -> bool:
            return bool(abs(value - se**power) <= slack(cell) + 0.01 * se**power)

        of_r = [rest / math.sqrt(n - lost) for lost in range(4)] + [math.sqrt(rest / (n - 2))]
        fits = {"z": near(1 / math.sqrt(n - 3)), "r": any(map(near, of_r))}
    elif (other := record.cell("z_" + key).number) is not None:
        fits = {"z": math.isclose(value, other), "r": not math.isclose(value, other)}
    elif twin is not None and (other := record.at(twin).number) is not None:
        if abs(other - z) > 0.006 / (1 - r * r) or abs(z - r) < 0.012:
            return None
        # metafor's sei and vi always belong to its yi.
        theirs = record.plan.effective_names[twin] == "yi" and squash(cell.spot[1]) in ("sei", "vi")
        return "z" if theirs else "unclear"
    else:
        return None
    return None if fits["z"] == fits["r"] else "z" if fits["z"] else "r"


def precision_scales(records: Sequence[Record]) -> dict[str, Scale]:
    """Whether each column of standard errors, variances or limits is that of r or of Fisher's z."""
    plan = records[0].plan
    twins = [at for at, name in enumerate(plan.effective_names) if name == "yi"]
    twin = next(iter([*plan.roles.get("z", ()), *twins]), None)
    kinds, scales = kind_columns(plan), dict[str, Scale]()
    pearson = [
        record
        for record in records
        if not any(kind_named(record.texts[at]) not in (None, "pearson") for at in kinds)
    ]
    for key, role in (("se", "se"), ("variance", "variance"), ("ci", "ci_low")):
        if role in plan.roles and "r" in plan.roles:
            votes = Counter(_vote(record, key, twin) for record in pearson)
            given = sum(bool(record.cell(role)) for record in pearson)
            doubtful = votes["unclear"] or votes["z"] > max(votes["r"] / 4, given / 10)
            if votes["z"] > max(10 * votes["r"], given / 10):
                scales[key] = "z"
            elif doubtful and squash(plan.name(role)) not in ("ser", "rse"):
                scales[key] = "unclear"
    return scales


def on_its_scale(filled: Filled, record: Record, scales: dict[str, Scale]) -> Filled:
    values = {key: value for key, value in filled.values.items() if value is not None}
    if "z" in values and not values.keys() & _AS_Z.values():
        # With no r in the sheet, a bare 'se' can only be that of z.
        for key in (key for key in _AS_Z if record.cell(key)):
            if "r" not in record.plan.roles or scales.get(key) == "z":
                return Filled(filled.form, values | {_AS_Z[key]: record.cell(key)}, [])
    for key in values.keys() & _AS_Z.keys():
        if scales.get(key) == "z":
            values[_AS_Z[key]] = values.pop(key)
    if scales.get("ci") == "z" and "ci" in values:
        values["ci"] = [
            cell if cell.number is None else cell._replace(text=repr(math.tanh(cell.number)))
            for cell in values["ci"]
        ]
    return filled._replace(values=values)
