"""The results paragraph, and the table of study characteristics."""

from collections.abc import Iterator

from metapoly.analysis.findings import Findings, StudyResult
from metapoly.analysis.small_study import ADJUSTED_NAMES, TEST_NAMES
from metapoly.report import common, numbers, sections
from metapoly.report.assumptions import equivalents_sentence, range_sentence, usual_words
from metapoly.report.entered import show
from metapoly.report.labels import label_of, term_label
from metapoly.report.layout import Table
from metapoly.report.moderators import slope_words
from metapoly.report.numbers import fixed, interval
from metapoly.wording import MISSING, count, join, p_value, quote

_MOST_CHARACTERISTICS = 4  # more would not fit across a page
_LONGEST_VALUE = 40


def headline(findings: Findings) -> str:
    """The result in one sentence, and whether it is provisional."""
    return _result(findings) + (f" {common.PROVISIONAL}." if findings.provisional else "")


def _pooled_name(findings: Findings) -> str:
    adjusted = [*common.kinds(findings)] == ["adjusted"]
    return "pooled covariate-adjusted latent correlation" if adjusted else "pooled correlation"


def _result(findings: Findings) -> str:
    pooled, result = findings.pooled, numbers.result(findings.pooled, findings.settings.level)
    if pooled.k == 1:
        return f"The one study that could be used gave a correlation of {result}."
    sentence = (
        f"Across {common.studies_counted(findings)}, the {_pooled_name(findings)} was {result}, "
        "with "
        f"I² = {numbers.percent(findings.heterogeneity.i2)}"
    )
    if pooled.pi_low is not None:
        sentence += f" and a prediction interval of {interval(pooled.pi_low, pooled.pi_high)}"
    return sentence + "."


def _main_result(findings: Findings) -> Iterator[str]:
    pooled, level, spread = findings.pooled, findings.settings.level, findings.heterogeneity
    sizes = [study.n for study in findings.studies if study.included]
    # The effects of one cluster may come from the same people.
    known = None not in sizes and not common.is_clustered(findings)
    people = f" (N = {sum(n or 0 for n in sizes):,.0f})" * known
    verb = "was" if pooled.k == 1 else "were"
    yield f"In all, {common.studies_counted(findings)}{people} {verb} analysed."
    out = [study for study in findings.studies if not study.included]
    excluded = sum(study.notes[0].code == "excluded" for study in out)
    for number, fate in (
        (excluded, "{} excluded"),
        (len(out) - excluded, "gave no usable estimate"),
    ):
        if number:
            more, verb = ("One more", "was") if number == 1 else (f"Another {number:,}", "were")
            yield f"{more} {fate.format(verb)}."
    corrected = ", corrected for unreliability," * bool(findings.uncorrected)
    what = _pooled_name(findings) if pooled.k > 1 else "correlation"
    what = f"provisional {what}" if findings.provisional else what
    yield f"The {what}{corrected} was {numbers.result(pooled, level)}, {p_value(pooled.p)}."
    if findings.uncorrected:
        yield f"Without the correction it was {numbers.result(findings.uncorrected, level)}."
    if all(note.code != "latent_misfit" for note in findings.notes):
        yield equivalents_sentence(findings)
    else:
        beyond = sum(abs(study.rho or 0) >= 1 for study in findings.studies if study.included)
        yield (
            f"The latent model does not describe these studies: {beyond:,} of the estimates lay "
            "beyond "
            "±1, so this is no correlation of normal variables."
        )
    if pooled.k > 1:
        tau2 = f", τ² = {fixed(spread.tau2, 4)}" * (pooled.model == "random")
        i2 = numbers.percent(spread.i2)
        yield f"For heterogeneity, I² = {i2}{tau2} ({numbers.cochran(spread)})."
    if pooled.pi_low is not None:
        limits = interval(pooled.pi_low, pooled.pi_high)
        yield f"The {numbers.level(level)} prediction interval was {limits}."


def _subgroups(findings: Findings) -> Iterator[str]:
    if found := findings.subgroups:
        groups = (
            f"{fixed(x.rho)} {interval(x.ci_low, x.ci_high)} for {name} "
            f"({common.counted(x.k, findings)})"
            for name, x in ((group.level, group.pooled) for group in found.groups)
        )
        test = f"; for their difference, {numbers.joint(found.test)}" if found.test else ""
        yield f"By {label_of(found.moderator, findings)}, ρ was {join(groups)}{test}."


def regression_sentences(findings: Findings) -> Iterator[str]:
    """The slopes, and the test of them all."""
    if (fit := findings.regression) and fit.test:
        slopes = [
            f"{slope_words(x)} for {term_label(x.term, findings)}" for x in fit.coefficients[1:]
        ]
        if any(
            " × " in x.term for x in fit.coefficients
        ):  # the others are only at zero of the rest
            slopes = [text for text in slopes if " × " in text]
        what = "coefficients" if slopes[1:] else "coefficient"
        yield (
            f"In the meta-regression, the {what} on the {common.SCALE_NAMES[fit.scale]} scale "
            f"{'were' if slopes[1:] else 'was'} {join(slopes)}; for all the moderators together, "
            f"{numbers.joint(fit.test)}."
        )


def _tabulated(findings: Findings) -> Iterator[str]:
    tested = [each for each in findings.moderator_table if each.test and each.p_holm is not None]
    if len(tested) == 1 and (test := tested[0].test):
        yield (
            f"For {label_of(tested[0].moderator, findings)} as a moderator, {numbers.joint(test)}."
        )
    elif tested:
        names = [label_of(x.moderator, findings) for x in tested if (x.p_holm or 0) < 0.05]
        yield (
            f"Of {len(tested)} moderators tested one at a time, {join(names) or 'none'} had p < "
            "0.05 "
            "after Holm's correction."
        )


def leave_one_out_sentences(findings: Findings) -> Iterator[str]:
    """The range of the results without each study, and any study that stands out."""
    if (found := findings.sensitivity) and found.leave_one_out:
        values = [each.rho for each in found.leave_one_out]
        span = f"{fixed(min(values))} to {fixed(max(values))}"
        yield f"Leaving out one {found.unit} at a time gave values from {span}."
        if names := [each.label for each in found.influence if each.influential]:
            verb = "were" if names[1:] else "was"
            yield f"By the usual diagnostics, {join(map(quote, names), most=4)} {verb} influential."


def small_study_sentences(findings: Findings) -> Iterator[str]:
    """The primary test, and the estimates that are sensitivity analyses."""
    if not (small := findings.small_study):
        return
    pooled = findings.pooled
    few = (
        ", which has little power with so few studies,"
        if (pooled.clusters or pooled.k) < 10
        else ""
    )
    yield (
        "For small-study effects, "
        f"{TEST_NAMES[small.tests[0].name].replace('Rank', 'the rank')}{few} gave "
        f"{p_value(small.tests[0].p)}."
    )
    if small.tests[0].p < 0.05:
        higher = "higher" if small.tests[0].statistic > 0 else "lower"
        caveat = (
            ""
            if small.tests[0].name == "egger_n"
            else ", though a correlation's SE depends on its size"
        )
        yield f"The less precise studies gave {higher} values{caveat}."
    names = ADJUSTED_NAMES | {"selection": "a selection model"}
    if others := [
        f"{names[x.name]} gave {fixed(x.rho)} {interval(x.ci_low, x.ci_high)}"
        for x in small.adjusted
    ]:
        yield f"As sensitivity analyses for such effects, {join(others)}."
    if larger := [
        names[x.name]
        for x in small.adjusted
        if x.rho * pooled.rho > pooled.rho**2 + 0.01 * abs(pooled.rho)
    ]:
        yield (
            "Publication bias is expected to inflate an estimate, so the larger "
            f"{'values' if larger[1:] else 'value'} from "
            f"{join(larger)} should not be read as a correction for it."
        )


def _assumptions(findings: Findings) -> Iterator[str]:
    if findings.usual:
        yield (
            "Pooled in the usual measure, the same data gave "
            f"{usual_words(findings.usual, findings)}."
        )
    yield from map(range_sentence, findings.assumptions)
    if (found := findings.sensitivity) and found.alternatives[1:]:
        low, high = (pick(each.rho for each in found.alternatives) for pick in (min, max))
        yield (
            f"Under the other choices of analysis that were tried, ρ ran from {fixed(low)} to "
            f"{fixed(high)}."
        )


def results_paragraph(findings: Findings) -> str:
    """The results as a paper would state them."""
    parts = [_main_result, _assumptions, _subgroups, regression_sentences, _tabulated]
    parts += [leave_one_out_sentences, small_study_sentences]
    return " ".join(sentence for part in parts for sentence in part(findings))


def _covariates(study: StudyResult) -> str:
    if study.kind != "adjusted":
        return "nothing" if study.kind else MISSING
    return ", ".join(study.adjusted_for or ["not stated"])


def characteristics(findings: Findings) -> Table:
    """The moderators that the analysis names come first, then those with short values that vary."""
    asked, columns = findings.settings, dict[str, set[str]]()
    for study in findings.studies:
        for name, value in study.moderators.items():
            columns.setdefault(name, set()).add(show(value))
    named = [
        x.casefold()
        for x in (*asked.forest_columns, asked.by, *asked.regress, *asked.tabulate)
        if x
    ]
    fitting = [
        name
        for name, values in columns.items()
        if name.casefold() in named or (max(map(len, values)) <= _LONGEST_VALUE and len(values) > 1)
    ]
    shown = sorted(fitting, key=lambda name: name.casefold() not in named)[:_MOST_CHARACTERISTICS]
    adjusted = any(study.kind == "adjusted" for study in findings.studies)
    shown, extra = (shown[:2], ("Adjusted for", "Crude ρ")) if adjusted else (shown, ())
    rows = [
        (
            *(study.id, *(show(study.moderators.get(name)) for name in shown)),
            *(sections.kind_name(study.kind or MISSING), numbers.size(study.n)),
            fixed(study.rho) if study.included else "not pooled",
            *((_covariates(study), fixed(study.crude_rho)) if adjusted else ()),
        )
        for study in findings.studies
    ]
    others = (
        f" The {count(len(columns) - len(shown), 'other moderator')} can be found under Studies."
    )
    caption = "Characteristics of the studies." + others * (len(columns) > len(shown))
    return Table(
        ("Study", *(label_of(name, findings) for name in shown), "Kind", "n", "ρ", *extra),
        rows,
        text=True,
        caption=caption,
    )
