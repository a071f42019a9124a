"""The results paragraph, and the table of study characteristics."""

from collections.abc import Iterator

from metapoly.analysis.findings import Findings
from metapoly.analysis.small_study import ADJUSTED_NAMES
from metapoly.report import numbers, sections
from metapoly.report.entered import show
from metapoly.report.layout import Table
from metapoly.report.numbers import fixed, interval
from metapoly.wording import MISSING, count, join, p_value

_MOST_CHARACTERISTICS = 4  # more would not fit across a page
_LONGEST_VALUE = 40


def headline(findings: Findings) -> str:
    """The result in one sentence, and whether it is provisional."""
    return _result(findings) + (f" {sections.PROVISIONAL}." if findings.provisional else "")


def _result(findings: Findings) -> str:
    pooled, result = findings.pooled, numbers.result(findings.pooled, findings.settings.level)
    if pooled.k == 1:
        return f"The one study that could be used gave a correlation of {result}."
    sentence = (
        f"Across {sections.studies_counted(findings)}, the pooled correlation was {result}, with "
        f"I² = {numbers.percent(findings.heterogeneity.i2)}"
    )
    if pooled.pi_low is not None:
        sentence += f" and a prediction interval of {interval(pooled.pi_low, pooled.pi_high)}"
    return sentence + "."


def _main_result(findings: Findings) -> Iterator[str]:
    pooled, level, spread = findings.pooled, findings.settings.level, findings.heterogeneity
    sizes = [study.n for study in findings.studies if study.included]
    # The effects of one cluster may come from the same people.
    known = None not in sizes and not sections.is_clustered(findings)
    people = f" (N = {sum(n or 0 for n in sizes):,.0f})" * known
    verb = "was" if pooled.k == 1 else "were"
    out = len(findings.studies) - pooled.k
    yield (
        f"In all, {sections.studies_counted(findings)}{people} {verb} analysed"
        f"{f', and {out:,} more could not be or were excluded' * bool(out)}."
    )
    corrected = ", corrected for unreliability," * bool(findings.uncorrected)
    what = "pooled correlation" if pooled.k > 1 else "correlation"
    what = f"provisional {what}" if findings.provisional else what
    yield f"The {what}{corrected} was {numbers.result(pooled, level)}, {p_value(pooled.p)}."
    if findings.uncorrected:
        yield f"Without the correction it was {numbers.result(findings.uncorrected, level)}."
    if pooled.k > 1:
        tau2 = f", τ² = {fixed(spread.tau2, 4)}" * (pooled.model == "random")
        i2 = numbers.percent(spread.i2)
        yield f"For heterogeneity, I² = {i2}{tau2} ({numbers.cochran(spread)})."
    if pooled.pi_low is not None:
        limits = interval(pooled.pi_low, pooled.pi_high)
        yield f"The {numbers.level(level)} prediction interval was {limits}."


def _moderators(findings: Findings) -> Iterator[str]:
    if found := findings.subgroups:
        groups = (
            f"{fixed(each.rho)} {interval(each.ci_low, each.ci_high)} for {name} (k = {each.k})"
            for name, each in ((group.level, group.pooled) for group in found.groups)
        )
        test = f"; for their difference, {numbers.joint(found.test)}" if found.test else ""
        yield f"By {found.moderator}, ρ was {join(groups)}{test}."
    if (fit := findings.regression) and fit.test:
        slopes = (f"{numbers.significant(x.estimate)} for {x.term}" for x in fit.coefficients[1:])
        yield (
            f"In the meta-regression, the coefficient on the {sections.SCALE_NAMES[fit.scale]} "
            f"scale was {join(slopes)} ({numbers.joint(fit.test)})."
        )


def _robustness(findings: Findings) -> Iterator[str]:
    if (found := findings.sensitivity) and found.leave_one_out:
        values = [each.rho for each in found.leave_one_out]
        span = f"{fixed(min(values))} to {fixed(max(values))}"
        yield f"Leaving out one {found.unit} at a time gave values from {span}."
    if small := findings.small_study:
        few = ", which has little power with so few studies," * (findings.pooled.k < 10)
        yield f"The primary test of small-study effects{few} gave {p_value(small.tests[0].p)}."
        adjusted = [
            f"{fixed(x.rho)} {interval(x.ci_low, x.ci_high)} "
            f"({ADJUSTED_NAMES[x.name].replace('Sel', 'sel')})"
            for x in small.adjusted
        ]
        if adjusted:
            yield f"Adjusted for publication bias, ρ was {join(adjusted)}."


def results_paragraph(findings: Findings) -> str:
    return " ".join([*_main_result(findings), *_moderators(findings), *_robustness(findings)])


def characteristics(findings: Findings) -> Table:
    """The moderators that the analysis names come first, then those with short values that vary."""
    asked, columns = findings.settings, dict[str, set[str]]()
    for study in findings.studies:
        for name, value in study.moderators.items():
            columns.setdefault(name, set()).add(show(value))
    named = [x.casefold() for x in (*asked.forest_columns, asked.by, *asked.regress) if x]
    fitting = [
        name
        for name, values in columns.items()
        if name.casefold() in named or (max(map(len, values)) <= _LONGEST_VALUE and len(values) > 1)
    ]
    shown = sorted(fitting, key=lambda name: name.casefold() not in named)[:_MOST_CHARACTERISTICS]
    rows = [
        (
            *(study.id, *(show(study.moderators.get(name)) for name in shown)),
            *(sections.kind_name(study.kind or MISSING), numbers.size(study.n)),
            fixed(study.rho) if study.included else "not pooled",
        )
        for study in findings.studies
    ]
    others = (
        f" The {count(len(columns) - len(shown), 'other moderator')} can be found under Studies."
    )
    caption = "Characteristics of the studies." + others * (len(columns) > len(shown))
    return Table(("Study", *shown, "Kind", "n", "ρ"), rows, text=True, caption=caption)
