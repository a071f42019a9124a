"""The analyses of moderators as sentences and tables."""

from collections.abc import Iterator, Sequence

from metapoly.analysis.findings import Findings, Tabulated
from metapoly.notes import Note
from metapoly.pooling.regression import Coefficient, Fitted, Regression
from metapoly.report import numbers
from metapoly.report.common import (
    INTERVAL_NAMES,
    SCALE_NAMES,
    Section,
    ci_name,
    counted,
    is_clustered,
    row_notes,
    spread_lines,
)
from metapoly.report.labels import label_of, term_label
from metapoly.report.layout import Table
from metapoly.report.numbers import fixed, interval, percent, significant
from metapoly.wording import MISSING, join, p_cell


def slope_words(slope: Coefficient) -> str:
    """A coefficient with its interval."""
    limits = f"[{significant(slope.estimate_low)}, {significant(slope.estimate_high)}]"
    return f"{significant(slope.estimate)} {limits}"


def _counts(studies: int | None, effects: int | None, findings: Findings) -> list[str]:
    both = (studies, effects) if is_clustered(findings) else (effects,)
    return ["" if number is None else f"{number:,}" for number in both]


def _count_names(findings: Findings) -> tuple[str, ...]:
    return ("Clusters", "Effects") if is_clustered(findings) else ("Studies",)


def _level_cells(level: Fitted, findings: Findings) -> list[str]:
    counts = _counts(level.studies, level.effects, findings)
    return [*counts, fixed(level.rho), interval(level.ci_low, level.ci_high)]


def _level_name(level: Fitted) -> str:
    return f"at {level.level}" if level.effects is None else level.level


def regression_section(found: Regression, findings: Findings) -> Section:
    """The coefficients, and the correlations that they imply."""
    rows = [
        (
            *(term_label(each.term, findings), significant(each.estimate), significant(each.se)),
            f"[{significant(each.estimate_low)}, {significant(each.estimate_high)}]",
            *(numbers.degrees(each.df), p_cell(each.p)),
        )
        for each in found.coefficients
    ]
    parts: list[str | Table] = [
        f"{counted(found.k, findings)}. Coefficients are on the {SCALE_NAMES[found.scale]} scale, "
        f"with {INTERVAL_NAMES[found.ci]} intervals.",
        Table(("Term", "Estimate", "SE", ci_name(findings), "df", "p"), rows),
    ]
    if found.test:
        parts.append(f"Test of the moderators: {numbers.joint(found.test)}")
    parts += [f"Residual {line}" for line in spread_lines(found.heterogeneity, findings)]
    if found.r2 is not None:
        parts.append(f"Share of τ² accounted for: R² = {percent(found.r2)}")
    if any(" × " in each.term for each in found.coefficients):
        parts.append(
            "With an interaction, each other coefficient is that at zero, or at the first "
            "category, of the rest."
        )
    levels = [
        (f"{label_of(x.moderator, findings)}: {_level_name(x)}", *_level_cells(x, findings))
        for x in found.levels
    ]
    others = ", averaged over the other moderators" if found.moderators[1:] else ""
    caption = f"The model's ρ for each category, and at a number's quartiles{others}."
    parts.append(
        Table(("Fitted", *_count_names(findings), "ρ", ci_name(findings)), levels, caption=caption)
    )
    names = join(label_of(name, findings) for name in found.moderators)
    return Section(f"Meta-regression on {names}", parts, found.notes)


def _has_few_df(entry: Tabulated) -> bool:
    return any(note.code == "low_df" for note in entry.notes)


def _test_cells(entry: Tabulated) -> list[str]:
    if entry.test is None or entry.p is None or entry.p_holm is None:
        return [MISSING] * 4
    r2 = MISSING if entry.r2 is None else f"{entry.r2:.0f}%"
    mark = "†" if _has_few_df(entry) else ""
    return [numbers.statistic(entry.test) + mark, p_cell(entry.p), p_cell(entry.p_holm), r2]


def _rows(entries: Sequence[Tabulated], findings: Findings, levels: bool) -> Iterator[list[str]]:
    for entry in entries:
        counts = _counts(entry.studies, entry.effects, findings)
        yield [
            label_of(entry.moderator, findings),
            *counts,
            *[""] * 2 * levels,
            *_test_cells(entry),
        ]
        for level in entry.levels if levels else ():
            yield [f"  {_level_name(level)}", *_level_cells(level, findings), *[""] * 4]


def moderator_section(findings: Findings, levels: bool = True) -> Section:
    """The table of moderators, with a row for each of their `levels` or only for their tests."""
    entries = findings.moderator_table
    header = ["Moderator", *_count_names(findings), *["ρ", ci_name(findings)] * levels]
    caption = (
        "Each moderator by itself. Holm's p allows for their number, and R² is the share of τ² "
        "accounted for."
    )
    caption += (
        " For a continuous one, ρ is given at its quartiles."
        if levels and any(x.slope for x in entries)
        else ""
    )
    caption += " † Under 4 df, so p cannot be trusted." if any(map(_has_few_df, entries)) else ""
    if any(sum(x.studies or 0 for x in each.levels) > each.studies for each in entries) and levels:
        caption = f"A cluster can have effects at several levels. {caption}"
    table = Table(
        [*header, "Test", "p", "Holm", "R²"], [*_rows(entries, findings, levels)], caption=caption
    )
    parts: list[str | Table] = [table]
    if slopes := [
        f"{label_of(x.moderator, findings)}, {slope_words(x.slope)}" for x in entries if x.slope
    ]:
        scale = SCALE_NAMES[findings.pooled.scale]
        parts += [f"Slopes for each unit, on the {scale} scale: {'; '.join(slopes)}."] * levels
    notes: list[Note] = row_notes(
        (label_of(x.moderator, findings), [n for n in x.notes if n.code != "low_df"])
        for x in entries
    )
    return Section("Moderators", parts, notes if levels else ())
