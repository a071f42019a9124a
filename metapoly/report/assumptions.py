"""What the result rests on, and what it comes to in other measures, as sentences and tables."""

from collections.abc import Iterator

from metapoly.analysis.findings import Assumption, Findings, Usual
from metapoly.report.common import Section, ci_name, kinds
from metapoly.report.layout import Table
from metapoly.report.numbers import fixed, interval
from metapoly.wording import count, p_value, plain

MEASURES = {"hedges_g": "Hedges' g", "log_odds_ratio": "log odds ratio"}


def usual_words(usual: Usual, findings: Findings) -> str:
    """Such as "Hedges' g = 0.4, 95% CI [0.2, 0.6]"."""
    limits = interval(usual.ci_low, usual.ci_high)
    some = f", from the {usual.k:,} that have one" if usual.k < findings.pooled.k else ""
    return (
        f"{MEASURES[usual.measure]} = {fixed(usual.estimate)}, {ci_name(findings)} {limits}{some}"
    )


def equivalents_sentence(findings: Findings) -> str:
    """What the pooled correlation means, in measures that readers know."""
    said = {
        x.name: f"{fixed(x.estimate, 2)} {interval(x.ci_low, x.ci_high, 2)}"
        for x in findings.equivalents
    }
    if "or_thirds" not in said:
        return (
            "Under the bivariate normal model, this corresponds to a standardised difference of "
            f"{said['d']} on one variable between the upper and lower halves of the other."
        )
    return (
        "Under the bivariate normal model, at an assumed risk of "
        f"{plain(100 * (findings.settings.risk or 0))}%, "
        f"this corresponds to a risk ratio of {said['rr_thirds']} and an odds ratio of "
        f"{said['or_thirds']} for the top third of the exposure against the bottom third, an odds "
        f"ratio of {said['or_per_sd']} per SD of it, or a standardised difference of {said['d']} "
        "in "
        "the latent outcome between its upper and lower halves."
    )


def normality_lines(findings: Findings) -> Iterator[str]:
    """What the tables can and cannot show about it."""
    if found := findings.normality:
        tables = f"{count(found.tables, 'table')} larger than 2×2"
        verdict = f"No evidence against it in the {tables}"
        if found.rejected:
            sizeable = f"sizeable (RMSEA > 0.05) in {found.poor:,}" if found.poor else "slight"
            verdict = (
                f"It is rejected in {found.rejected:,} of the {tables}, and the misfit is "
                f"{sizeable}"
            )
        allowing = " for the least, after Holm's correction" if found.tables > 1 else ""
        yield f"{verdict} ({p_value(found.p)}{allowing})."
    if number := kinds(findings)["tetrachoric"]:
        tables = f"the {number:,} tables that are 2×2" if number > 1 else "the one 2×2 table"
        yield f"It cannot be tested in {tables}, since any such table fits it."


def range_sentence(found: Assumption) -> str:
    """How far the result moves."""
    span = f"ρ ran from {fixed(found.rho_low)} to {fixed(found.rho_high)}"
    if found.name == "copula":
        return f"With the tables refitted under normal, Clayton and Gumbel copulas, {span}."
    return (
        f"With the high group's share of the population as in the samples or at 1 to 20%, {span}."
    )


def assumptions_section(findings: Findings) -> Section | None:
    """A table for each assumption that was varied."""
    parts: list[str | Table] = []
    for found in findings.assumptions:
        name = "Copula" if found.name == "copula" else "High group's share"
        rows = [(row.label, fixed(row.rho)) for row in found.rows]
        caption = f"The pooled result under each {'copula' if found.name == 'copula' else 'share'}."
        parts += [range_sentence(found), Table((name, "ρ"), rows, caption=caption)]
    return Section("The result under other assumptions", parts) if parts else None
