"""The five things that every reading answers, in a sentence each."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from metapoly.analysis.population import takes_sample_shares
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheet_options import ROW
from metapoly.inputs.sheets.sheet import ReadSheet
from metapoly.inputs.study import Study
from metapoly.messages import as_clause, joined
from metapoly.notes import Note
from metapoly.wording import count, join, quote

_FORMS = {"mean": "means", "r": "correlations", "z": "Fisher's z", "d": "Cohen's d", "f": "F"}
_FORMS |= {"hedges_g": "Hedges' g", "median": "medians", "geometric_mean": "geometric means"}
_FORMS |= {"p": "p values", "odds_ratio": "odds ratios", "point_biserial": "point-biserial r"}
_FORMS |= {"estimate": "ratios", "log_estimate": "log ratios"}
_BRIEFLY = {
    "no_risk": "the risk of its outcome is not known",
    "impossible_ratios": "its ratios cannot be right",
    "rests_on_zero": "its estimate rests on a zero",
    "out_of_range": "its estimate is not between -1 and 1",
    "not_converged": "its estimate did not converge",
}
_MOST_LEVELS = 12  # of a column that is worth naming as a way to split the review


@dataclass(frozen=True)
class Answers:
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


def _numbers(sheet: ReadSheet, unit: tuple[str, str]) -> str:
    rows, columns = Counter[str](), dict[str, dict[str, None]]()
    for (form, names), times in sheet.tally.forms.most_common():
        rows[lead := form.partition(".")[2]] += times
        columns.setdefault(lead, {}).update(dict.fromkeys(filter(None, names)))
    if not rows:
        return "No row has the numbers that an estimate needs."
    parts = (
        f"{_FORMS.get(lead, lead)} from {join(map(quote, columns[lead]))} ({count(times, *unit)})"
        for lead, times in rows.most_common()
    )
    types = [quote(sheet.body.names[each.column]) for each in sheet.reading.row_types]
    typed = f", each row as {join(types)} describes it" if types else ""
    constants = [f"{role} {value}" for role, value in sheet.reading.constants.items()]
    fixed = f", with {join(constants)}" if constants else ""
    return f"These are used: {'; '.join(parts)}{typed}{fixed}."


def _samples(sheet: ReadSheet, pooled: Sequence[Study], clusters: int) -> str:
    names, reading, options = sheet.body.names, sheet.reading, sheet.options
    naming = join(quote(names[at]) for at in reading.naming[:2] if at is not None)
    by = naming if any(draft.sample.paper for draft in sheet.drafts) else ""
    if "cluster" in sheet.data.values():
        by = quote(names[reading.roles["cluster"][0]])
    if options.sample:
        by = "" if options.sample == (ROW,) else join(map(quote, options.sample))
    ways = [f"one {by}"] if by else []
    ways += ["a group in common"] if options.shared_controls else []
    if clusters == len(pooled):
        unit = "row" if reading.layout == "effects" else "study"
        return f"Each {unit} is a sample of its own{f', named by {naming}' if naming else ''}."
    counted = f"{count(len(pooled), 'effect')} in {count(clusters, 'sample')}"
    return f"Rows with {join(ways, 'or') or 'one cluster'} share a sample: {counted}."


def _sign(sheet: ReadSheet, pooled: Sequence[Study], unit: tuple[str, str]) -> str:
    said = sheet.direction or "Each correlation has the sign that it was typed with."
    if sheet.reading.layout != "effects":
        orders = join(dict.fromkeys(quote(" < ".join(x)) for _, x in sheet.tally.orders), most=3)
        said = (
            "ρ is positive when higher categories go with higher values; they run "
            f"{orders or 'by their numbers'}."
        )
    rules = [rule.said for rule in sheet.reversals]
    rules += [
        f"{quote(sheet.body.names[at])} says so" for at in sheet.reading.roles.get("reverse", ())
    ]
    if flipped := sum(study.reverse for study in pooled):
        return f"{said} It is reversed in {count(flipped, *unit)}, where {join(rules, 'or')}."
    return f"{said} None is reversed."


def _scope(sheet: ReadSheet, asked: Settings, pooled: Sequence[Study]) -> str:
    chosen = f" of the rows with {join(asked.where)}" if asked.where else ""
    if asked.each:
        return f"There is a review{chosen} for each {join(map(quote, asked.each))}."
    clusters = {study.id: study.cluster for study in pooled}
    papers = [clusters.get(draft.sample.id.text) for draft in sheet.drafts]
    varying = []
    for column in sheet.moderators if any(papers) else ():
        if 1 < len(column.texts) <= _MOST_LEVELS and any(isinstance(x, str) for x in column.values):
            pairs = {pair for pair in zip(papers, column.codes.tolist(), strict=True) if pair[0]}
            if (extra := len(pairs) - len({*papers} - {None})) > 0:
                varying.append((-extra, quote(column.name)))
    names = [name for _, name in sorted(varying)[:3]]
    within = f", across the values of {join(names)} within a sample" if names else ""
    return f"This is one review{chosen}{within}."


def brief_reason(excluded: str | None, notes: Iterable[Note]) -> str:
    """Return a few words on why a study is not pooled: its own reason, or that of its notes."""
    found = (_BRIEFLY[note.code] for note in notes if note.code in _BRIEFLY)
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
    sheet: ReadSheet,
    asked: Settings,
    pooled: Sequence[Study],
    clusters: int,
    reasons: Sequence[str],
    rows: int,
) -> Answers:
    """`pooled` are the sheet's studies in the result, and `reasons` those of its other rows."""
    unit = ("study", "studies") if clusters == len(pooled) else ("effect", "effects")
    shares = " The groups' shares of each sample are taken as the population's."
    shares = shares if any(map(takes_sample_shares, pooled)) and not asked.population else ""
    return Answers(
        _numbers(sheet, unit),
        _samples(sheet, pooled, clusters) + shares,
        _sign(sheet, pooled, unit),
        _scope(sheet, asked, pooled),
        left_out_sentence(reasons, rows),
    )
