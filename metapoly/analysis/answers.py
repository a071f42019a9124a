"""The five things that every reading answers, in a sentence each."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from metapoly.analysis.clusters import cluster_keys
from metapoly.analysis.groupings import Grouping, pooled_across
from metapoly.analysis.population import takes_sample_shares
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.apply.drafts import columns_of
from metapoly.inputs.sheets.apply.sheet import ReadSheet
from metapoly.inputs.sheets.reading import ROW
from metapoly.inputs.study import Study
from metapoly.inputs.variables import VARIABLES
from metapoly.messages import as_clause, joined
from metapoly.notes import WHY_LEFT_OUT, Note
from metapoly.tabular import Tabular
from metapoly.wording import count, join, quote

_FORMS = {"mean": "means", "r": "correlations", "z": "Fisher's z", "d": "Cohen's d", "f": "F"}
_FORMS |= {"hedges_g": "Hedges' g", "median": "medians", "geometric_mean": "geometric means"}
_FORMS |= {"p": "p values", "odds_ratio": "odds ratios", "point_biserial": "point-biserial r"}
_FORMS |= {"estimate": "ratios", "log_estimate": "log ratios", "exposed": "single ratios"}
_FORMS |= {"per_sd": "ratios per SD", "per_unit": "ratios per unit"}
_BRIEFLY = {
    "no_risk": "the risk of its outcome is not known",
    "impossible_ratios": "its ratios cannot be right",
    "rests_on_zero": "its estimate rests on a zero",
    "out_of_range": "its estimate is not between -1 and 1",
    "not_converged": "its estimate did not converge",
}


@dataclass(frozen=True)
class Answers(Tabular):
    """Which numbers are used, what a sample is, which way the sign runs, whether this is one
    review or several, and what is left out."""

    numbers: str
    samples: str
    sign: str
    scope: str
    left_out: str


NOT_YET = Answers(
    "No numbers can be read yet.",
    "What a sample is cannot be told until the numbers are read.",
    "The sign cannot be told until the numbers are read.",
    "Whether this is one review cannot be told until the numbers are read.",
    "Every row is left out for now.",
)


def _numbers(sheet: ReadSheet, pooled: Sequence[Study], unit: tuple[str, str]) -> str:
    rows, columns = Counter[str](), dict[str, dict[str, None]]()
    ids = {study.id for study in pooled}
    unpooled = filter(None, (x.chosen.used for x in sheet.drafts if x.sample.id.text not in ids))
    forms = sheet.tally.forms - Counter((used.form.name, columns_of(used)) for used in unpooled)
    for (form, names), times in (forms or sheet.tally.forms).most_common():
        rows[lead := form.partition(".")[2]] += times
        columns.setdefault(lead, {}).update(dict.fromkeys(filter(None, names)))
    if not rows:
        return "No row has the numbers that an estimate needs."
    parts = (
        f"{_FORMS.get(lead, lead)} from {join(map(quote, columns[lead]))} ({count(times, *unit)})"
        for lead, times in rows.most_common()
    )
    types = join(
        quote(sheet.body.names[each.column]) for each in sheet.plan.row_types() if each.statistics
    )
    constants = join(f"{role} {value}" for role, value in sheet.plan.constants.items())
    typed, fixed = f", each row as {types} describes it" * bool(types), f", with {constants}"
    return f"These are used: {'; '.join(parts)}{typed}{fixed * bool(constants)}."


def _sharing(sheet: ReadSheet, naming: str) -> str:
    """Return what the rows of one sample have in common."""
    reading, by = sheet.reading, naming * any(draft.sample.paper for draft in sheet.drafts)
    if "cluster" in sheet.data.values():
        by = quote(sheet.plan.name("cluster"))
    if reading.sample:
        by = "" if reading.sample == (ROW,) else join(map(quote, reading.sample))
    ways = [f"one {by}"] * bool(by) + ["a group in common"] * reading.shared_controls
    return join(ways, "or") or "one cluster"


def _samples(sheet: ReadSheet, effects: int, clusters: int) -> str:
    plan = sheet.plan
    naming = join(quote(sheet.body.names[at]) for at in (plan.study, plan.year) if at is not None)
    if clusters == effects:
        unit = "row" if plan.layout == "effects" else "study"
        return f"Each {unit} is a sample of its own{f', named by {naming}' * bool(naming)}."
    counted = f"{count(effects, 'effect')} in {count(clusters, 'sample')}"
    return f"Rows with {_sharing(sheet, naming)} share a sample: {counted}."


def _sign(sheet: ReadSheet, pooled: Sequence[Study], unit: tuple[str, str]) -> str:
    said = sheet.direction or "Each correlation has the sign that it was typed with."
    if sheet.plan.layout != "effects":
        orders = join(dict.fromkeys(quote(" < ".join(x)) for _, x in sheet.tally.orders), most=3)
        said = "ρ is positive when higher categories go with higher values; they run "
        said += f"{orders or 'by their numbers'}."
    marks = (sheet.body.names[at] for at in sheet.plan.roles.get("reverse", ()))
    rules = [*(rule.said for rule in sheet.reversals), *(f"{quote(x)} says so" for x in marks)]
    if flipped := sum(study.reverse for study in pooled):
        return f"{said} It is reversed in {count(flipped, *unit)}, where {join(rules, 'or')}."
    return f"{said} None is reversed."


def _scope(asked: Settings, across: Sequence[Grouping]) -> str:
    chosen = f" of the rows with {join(asked.where)}" * bool(asked.where)
    if asked.each:
        each = ("pair of variables" if name == VARIABLES else quote(name) for name in asked.each)
        return f"There is a review{chosen} for each {join(each)}."
    names = join(quote(each.column) for each in across[:3])
    within = f", across the values of {names} within a sample" * bool(names)
    return f"This is one review{chosen}{within}."


def brief_reason(excluded: str | None, notes: Iterable[Note]) -> str:
    """Return a few words on why a study is not pooled: its own reason, or that of its notes."""
    found = (_BRIEFLY.get(note.code, note.message) for note in notes if note.code in WHY_LEFT_OUT)
    return excluded or next(found, "it has no estimate that can be pooled")


def left_out_sentence(reasons: Sequence[str], rows: int, unit: str = "row") -> str:
    """Say how many of the `rows` are left out, for each of the commonest `reasons`."""
    if not reasons:
        return "No row is left out."
    common = Counter(reasons).most_common()
    parts = [f"{times:,} because " + as_clause(reason) for reason, times in common[:3]]
    if rest := sum(times for _, times in common[3:]):
        parts.append(f"{rest:,} for other reasons")
    whole = count(rows, unit, "studies" if unit == "study" else None)
    verb = "is" if len(reasons) == 1 else "are"
    return f"{len(reasons):,} of {whole} {verb} left out: " + joined(parts, "; ") + "."


def answers_for(
    sheet: ReadSheet, review: ReviewInput, asked: Settings, pooled: Sequence[Study], left_out: str
) -> Answers:
    """Return the answers for a sheet, of whose studies some are `pooled`."""
    clusters = len(set(cluster_keys(pooled, review)))
    unit = ("study", "studies") if clusters == len(pooled) else ("effect", "effects")
    shares = " The groups' shares of each sample are taken as the population's."
    shares *= any(map(takes_sample_shares, pooled)) and not asked.population
    return Answers(
        _numbers(sheet, pooled, unit),
        _samples(sheet, len(pooled), clusters) + shares,
        _sign(sheet, pooled, unit),
        _scope(asked, () if asked.each else pooled_across(review, pooled)),
        left_out,
    )
