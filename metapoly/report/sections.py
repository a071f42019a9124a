"""The findings as sentences and tables. The text output and the HTML report both print these."""

from collections.abc import Iterable

from metapoly.analysis.findings import (
    Cumulative,
    Findings,
    Refit,
    Sensitivity,
    SmallStudy,
    StudyResult,
    Subgroups,
    change_and_scale,
)
from metapoly.analysis.questions.ask import warning_of
from metapoly.analysis.sensitivity import TAU2_NAMES
from metapoly.analysis.small_study import ADJUSTED_NAMES, TEST_NAMES
from metapoly.inputs.correlation import FROM_N
from metapoly.notes import WHY_LEFT_OUT, Note, why_left_out
from metapoly.report import numbers
from metapoly.report.assumptions import (
    assumptions_section,
    normality_lines,
    usual_words,
)
from metapoly.report.common import (
    INTERVAL_NAMES,
    PROVISIONAL,
    SCALE_NAMES,
    Section,
    ci_name,
    is_clustered,
    kinds,
    row_notes,
    spread_lines,
    studies_counted,
)
from metapoly.report.labels import given_label, label_of
from metapoly.report.layout import Table, by_message
from metapoly.report.moderators import moderator_section, regression_section
from metapoly.report.numbers import fixed, interval, percent
from metapoly.wording import MISSING, count, join, p_cell, p_value, quote

_MOST_ACROSS = 2  # columns whose values are listed beside the result
_MOST_LEVELS = 13


def kind_name(kind: str) -> str:
    return kind.capitalize() if kind in FROM_N else kind


def model_name(findings: Findings) -> str:
    return "Random effects" if findings.pooled.model == "random" else "Fixed effect"


def across_lines(findings: Findings) -> list[str]:
    """Name what was pooled across, where the effects of one study differ in it."""
    across, lines = findings.pooled_across, []
    names = [quote(given_label(x.column, findings) or x.column) for x in across]
    for name, each in zip(names, across[:_MOST_ACROSS], strict=False):
        levels = [f"{x.value or 'not known'} ({x.rows:,})" for x in each.levels]
        shown = ", ".join(levels) if len(levels) <= _MOST_LEVELS else join(levels, most=5)
        lines.append(f"Pooled across {name}: {shown}")
    rest = join(names[_MOST_ACROSS:], most=6)
    return lines + [f"One study's effects also differ in {rest}."] * bool(rest)


def pooled_section(findings: Findings) -> Section:
    pooled, settings = findings.pooled, findings.settings
    lines = [f"{numbers.result(pooled, settings.level)}, {p_value(pooled.p)}"]
    if findings.provisional:
        lines.append(f"{PROVISIONAL}.")
    if pooled.pi_low is not None:
        limits = interval(pooled.pi_low, pooled.pi_high)
        lines.append(f"{numbers.level(settings.level)} prediction interval {limits}")
    if findings.uncorrected:
        lines[0] += ", corrected for reliability"
        lines.append(f"Uncorrected: {numbers.result(findings.uncorrected, settings.level)}")
    if findings.usual:
        lines.append(f"In the usual measure: {usual_words(findings.usual, findings)}")
    of = f" ({len(findings.studies):,} entered)" if pooled.k < len(findings.studies) else ""
    which = join(f"{number:,} {kind_name(kind)}" for kind, number in kinds(findings).most_common())
    lines.append(f"From {studies_counted(findings)}{of}: {which}.")
    lines += across_lines(findings)

    how = [model_name(findings), settings.approach, f"{SCALE_NAMES[pooled.scale]} scale"]
    if pooled.model == "random":
        levels = "three-level " * (findings.heterogeneity.tau2_between is not None)
        how.append(levels + TAU2_NAMES[settings.tau2])
    df = "" if pooled.df is None else f" on {numbers.degrees(pooled.df)} df"
    how.append(f"{INTERVAL_NAMES[pooled.ci]} interval{df}")
    how += ["published estimator"] * (settings.method == "published")
    how += ["published standard errors"] * (settings.se == "published")
    return Section("Pooled result", [*lines, ", ".join(how) + "."])


def heterogeneity_section(findings: Findings) -> Section:
    if findings.pooled.k == 1:
        return Section("Heterogeneity", ["It cannot be measured from one study."])
    return Section("Heterogeneity", list(spread_lines(findings.heterogeneity, findings)))


def overview(findings: Findings) -> list[Section]:
    shown = [pooled_section(findings), heterogeneity_section(findings)]
    if lines := [*normality_lines(findings)]:
        shown.append(Section("Latent normality", lines))
    return shown


def study_notes(studies: Iterable[StudyResult]) -> list[str]:
    """Those that are neither shown as warnings nor reasons for leaving a study out."""

    def is_shown(study: StudyResult, note: Note) -> bool:
        # A slip may be why a study has no estimate, but says nothing of one that was excluded.
        excluded = study.notes[0].code == "excluded"
        if study.included or excluded:
            return not note.warning and note.code != "excluded"
        return note.code not in WHY_LEFT_OUT

    return by_message(
        (s.id, note.message) for s in studies for note in s.notes if is_shown(s, note)
    )


def _is_warned_of(study: StudyResult, note: Note) -> bool:
    is_excluded = study.notes[0].code == "excluded"
    return note.warning and (study.included or (note.code in WHY_LEFT_OUT and not is_excluded))


def _review_warnings(findings: Findings) -> list[str]:
    asked = {warning_of(each) for reading in findings.readings for each in reading.questions}
    return [x.message for x in findings.notes if x.warning and x.message not in asked]


def warnings(findings: Findings) -> list[str]:
    """Whatever could change the result, and is not put as a question."""
    own = ((s.id, x.message) for s in findings.studies for x in s.notes if _is_warned_of(s, x))
    return [*_review_warnings(findings), *by_message(own, apart=6)]


def brief_warnings(findings: Findings) -> list[str]:
    """With one study to stand for each kind of warning, and the weightiest kinds first."""
    kinds: dict[str, list[tuple[StudyResult, Note]]] = {}
    for study in findings.studies:
        for note in (note for note in study.notes if _is_warned_of(study, note)):
            kinds.setdefault(note.code, []).append((study, note))
    lines = _review_warnings(findings)
    for alike in sorted(kinds.values(), key=lambda pairs: -sum(x.weight for x, _ in pairs)):
        study, note = max(alike, key=lambda pair: pair[0].weight)
        others = f", and {len(alike) - 1:,} like it" if len(alike) > 1 else ""
        lines.append(f"{study.id}{others}: " + note.message)
    return lines


def routine_notes(findings: Findings) -> list[str]:
    return [note.message for note in findings.notes if not note.warning]


def left_out(findings: Findings) -> list[str]:
    reasons = ((s.id, why_left_out(s.notes)) for s in findings.studies if not s.included)
    return by_message(reasons, apart=6)


def _refits(first: str, refits: Iterable[Refit], findings: Findings) -> Table:
    return Table(
        (first, "Effects" if is_clustered(findings) else "k", "ρ", ci_name(findings), "τ²", "I²"),
        [
            (
                *(each.label, f"{each.k:,}", fixed(each.rho), interval(each.ci_low, each.ci_high)),
                *(fixed(each.tau2, 4), percent(each.i2)) * (each.k > 1),
                *(MISSING,) * 2 * (each.k == 1),
            )
            for each in refits
        ],
    )


def subgroups_section(found: Subgroups, findings: Findings) -> Section:
    refits = [
        Refit(g.level, g.pooled.k, g.pooled.rho, g.pooled.ci_low, g.pooled.ci_high, h.tau2, h.i2)
        for g, h in ((group, group.heterogeneity) for group in found.groups)
    ]
    header, rows, *_ = _refits("Subgroup", refits, findings)
    q = [
        p_cell(group.heterogeneity.q_p) if group.pooled.k > 1 else MISSING for group in found.groups
    ]
    parts: list[str | Table] = [
        Table((*header, "p of Q"), [(*row, p) for row, p in zip(rows, q, strict=True)])
    ]
    if found.test:
        parts.append(f"Test of a difference between the subgroups: {numbers.joint(found.test)}")
    own = row_notes((group.level, group.notes) for group in found.groups)
    return Section(
        f"Subgroups by {label_of(found.moderator, findings)}", parts, [*found.notes, *own]
    )


def cumulative_section(found: Cumulative, findings: Findings) -> Section:
    return Section(
        f"Cumulative analysis by {label_of(found.moderator, findings)}",
        [_refits("Up to", found.steps, findings)],
        [*found.notes, *row_notes(("Up to " + step.label, step.notes) for step in found.steps)],
    )


_CHOICES = {
    "one-stage": "One-stage pooling combines the studies' likelihoods, and not their estimates.",
    "published": "The published estimator is that of Zhang, Liu and Pan. It fails on some tables.",
    "flagged": (
        "Flagged are those that were adjusted, fit poorly, lie beyond ±1 or have a likely slip."
    ),
}


def choices_section(found: Sensitivity, findings: Findings) -> Section:
    table = _refits("Choice", found.alternatives, findings)
    notes = row_notes(((each.label, each.notes) for each in found.alternatives), findings.notes)
    about = [change_and_scale(each) for each in found.alternatives]
    rows = [
        (*row[:4], row[4] if scale == findings.pooled.scale else MISSING, row[5])
        for row, (_, scale) in zip(table.rows, about, strict=True)
    ]
    parts: list[str | Table] = [table._replace(rows=rows)]
    parts += [text for change, text in _CHOICES.items() if change in dict(about)]
    return Section("The result under other choices", parts, [*found.notes, *notes])


def leave_one_out_section(found: Sensitivity, findings: Findings) -> Section | None:
    if not found.leave_one_out:
        return None
    low, high = (pick(found.leave_one_out, key=lambda each: each.rho) for pick in (min, max))
    summary = (
        f"ρ runs from {fixed(low.rho)}, without {quote(low.label)}, to {fixed(high.rho)}, without "
        f"{quote(high.label)}."
    )
    table = _refits("Without", found.leave_one_out, findings)
    rows = ((f"Without {each.label}", each.notes) for each in found.leave_one_out)
    title = f"Leaving out one {found.unit} at a time"
    return Section(title, [summary, table], row_notes(rows, findings.notes))


def influence_section(found: Sensitivity) -> Section | None:
    if not found.influence:
        return None
    columns = {"Residual": "residual", "DFFITS": "dffits", "DFBETAS": "dfbetas"}
    columns |= {"Cook's D": "cooks_distance", "Cov. ratio": "covariance_ratio", "Hat": "hat"}
    rows = [
        (each.label, *(fixed(getattr(each, name)) for name in columns.values()))
        for each in found.influence
    ]
    names = [each.label for each in found.influence if each.influential]
    verdict = (
        f"Influential by the usual rules of thumb: {join(map(quote, names), most=20) or 'none'}."
    )
    verdict += " Those are |DFFITS| > 3/√(k - 1), Cook's D > 0.45, hat > 3/k or |DFBETAS| > 1."
    return Section("Influence", [verdict, Table((found.unit.capitalize(), *columns), rows)])


_ADJUSTED = (
    "PET and PEESE extrapolate to an infinitely large study.",
    "The selection model allows for significant results being published more often.",
)
_ONLY = "Such estimates rest on strong assumptions, and do not replace the result."


def small_study_section(found: SmallStudy, findings: Findings) -> Section:
    rows = []
    for test in found.tests:
        name = "Kendall's τ" if test.name == "rank" else "z" if test.df is None else "t"
        statistic = f"{name} = {fixed(test.statistic, 2)}"
        rows.append((TEST_NAMES[test.name], statistic, numbers.degrees(test.df), p_cell(test.p)))
    parts: list[str | Table] = [Table(("Test", "Statistic", "df", "p"), rows)]
    if (filled := found.trim_and_fill) and filled.filled:
        parts.append(
            f"Trim-and-fill adds {count(filled.filled, 'study', 'studies')} on the {filled.side}, "
            f"which gives {numbers.result(filled.pooled, findings.settings.level)}."
        )
    elif filled:
        parts.append("Trim-and-fill finds no study missing.")
    if found.adjusted:
        adjusted = [
            (ADJUSTED_NAMES[each.name], fixed(each.rho), interval(each.ci_low, each.ci_high))
            for each in found.adjusted
        ]
        parts += [
            " ".join(
                [*dict.fromkeys(_ADJUSTED[x.name == "selection"] for x in found.adjusted), _ONLY]
            ),
            Table(("Method", "ρ", ci_name(findings)), adjusted, caption="Other estimates of ρ."),
        ]
    own = row_notes((TEST_NAMES[test.name], test.notes) for test in found.tests)
    own += row_notes((ADJUSTED_NAMES[each.name], each.notes) for each in found.adjusted)
    return Section("Small-study effects", parts, [*found.notes, *own])


def analyses(findings: Findings) -> dict[str, Section]:
    """Those that ran, in the order in which they are shown."""
    f, sensitivity = findings, findings.sensitivity
    found = {
        "subgroups": f.subgroups and subgroups_section(f.subgroups, f),
        "regression": f.regression and regression_section(f.regression, f),
        "moderators": moderator_section(f) if f.moderator_table else None,
        "cumulative": f.cumulative and cumulative_section(f.cumulative, f),
        "choices": sensitivity and choices_section(sensitivity, f),
        "assumptions": assumptions_section(f),
        "leave_one_out": sensitivity and leave_one_out_section(sensitivity, f),
        "influence": sensitivity and influence_section(sensitivity),
        "small_study": f.small_study and small_study_section(f.small_study, f),
    }
    return {key: section for key, section in found.items() if section}
