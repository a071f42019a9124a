"""The chapters of a report. Each adds to `skipped` what it could not show."""

from collections.abc import Iterator, Sequence
from functools import cache

from metapoly.analysis.answers import brief_reason, left_out_sentence
from metapoly.analysis.each import Part
from metapoly.analysis.findings import Findings, Skipped
from metapoly.analysis.outcome import Outcome
from metapoly.notes import why_left_out
from metapoly.report import common, results, sections, summary
from metapoly.report.blocks import Block, Heading, Items, Long, Paragraph, Picture
from metapoly.report.figures import forest
from metapoly.report.layout import Table
from metapoly.report.methods import methods_paragraph
from metapoly.report.moderators import moderator_section
from metapoly.report.pictures import pages, picture
from metapoly.report.reading import IN_THE_PLAN
from metapoly.report.references import cited_in
from metapoly.wording import join

MOST_STUDIES, _FOREST_IN_PAPER = 20, 45
_MOST_TABLE_ROWS, _MOST_LISTED = 60, 10
_MOST_PLOTTED = 100  # refits; more are only listed, since pages of near-identical rows show nothing


def _section(section: common.Section | None, level: int = 1) -> Iterator[Block]:
    if section:
        yield Heading(section.title, level)
        for part in section.parts:
            if isinstance(part, Table):
                yield part._replace(caption=part.caption or f"{section.title}.")
            else:
                yield Paragraph(part)
        yield Items([note.message for note in section.notes])


def titled(title: str, items: Items, level: int = 1) -> list[Block]:
    """The items under a heading, or nothing if there are none."""
    return [Heading(title, level), items] if items.texts else []


def in_words(outcome: Outcome, skipped: list[Skipped]) -> Iterator[Block]:
    """The paragraph for a paper's results."""
    yield from (
        Heading("Results"),
        Paragraph(results.results_paragraph(outcome.findings), "quotable"),
    )


def is_large(findings: Findings) -> bool:
    """Whether its report needs a supplement, to stay at about ten pages."""
    return len(findings.studies) > MOST_STUDIES


def _long_section(section: common.Section | None, title: str, kept: int) -> Iterator[Block]:
    """The first `kept` parts stay in the report, and the rest are long."""
    if section:
        yield from _section(section._replace(parts=section.parts[:kept], notes=()), 2)
        rest = section._replace(parts=section.parts[kept:])
        yield Long(title, lambda: [*_section(rest)][1:])


def _long_picture(outcome: Outcome, name: str) -> Long:
    def make() -> list[Block]:
        skipped: list[Skipped] = []
        return [*picture(outcome, name, skipped)] or [Paragraph(skipped[0].reason)]

    return Long(name, cache(make))


def pooled(outcome: Outcome, skipped: list[Skipped]) -> Iterator[Block]:
    """The pooled result, the notes on it, and its pictures."""
    findings = outcome.findings
    for section in sections.overview(findings):
        yield from _section(section, 2)
    notes = [x.message for x in findings.notes if not (x.warning or x.code in IN_THE_PLAN)]
    yield from titled("Notes", Items(notes), 2)
    yield Heading("Figures", 2)
    yield from (_of_large if is_large(findings) else _of_small)(outcome, skipped)
    if any(
        x.study.ratios and not x.study.ratios.is_slope and y.included
        for x, y in zip(outcome.entries, findings.studies, strict=True)
    ):
        yield from picture(outcome, "Plot of the ratios", skipped)


def _of_small(outcome: Outcome, skipped: list[Skipped]) -> Iterator[Block]:
    yield from picture(outcome, "Forest plot", skipped)


def _of_large(outcome: Outcome, skipped: list[Skipped]) -> Iterator[Block]:
    findings = outcome.findings
    yield from picture(outcome, "Orchard plot", skipped)
    if outcome.clusters:
        yield from picture(outcome, "Forest plot by cluster", skipped)
    if not outcome.clusters and len(findings.studies) <= _FOREST_IN_PAPER:
        yield from picture(outcome, "Forest plot", skipped)
    elif len(findings.studies) <= forest.MOST_ROWS:
        yield _long_picture(outcome, "Forest plot")


def moderators(outcome: Outcome, skipped: list[Skipped]) -> Iterator[Block]:
    """Whichever analyses of moderators were asked for."""
    findings, found = outcome.findings, sections.analyses(outcome.findings)
    yield from (*_section(found.get("subgroups")), *_section(found.get("regression")))
    if "regression" in found:
        yield from picture(outcome, "Bubble plot", skipped)
    if sum(len(entry.levels) + 1 for entry in findings.moderator_table) > _MOST_TABLE_ROWS:
        yield from _section(moderator_section(findings, levels=False))
        yield Long("Each moderator's levels", lambda: [*_section(found["moderators"])][1:])
    else:
        yield from _section(found.get("moderators"))
    if findings.cumulative and len(findings.cumulative.steps) > MOST_STUDIES:
        yield Long(found["cumulative"].title, lambda: _section(found["cumulative"]))
    else:
        yield from _section(found.get("cumulative"))


def sensitivity(outcome: Outcome, skipped: list[Skipped]) -> Iterator[Block]:
    """The result under other choices and assumptions, and without each study."""
    found, refits = sections.analyses(outcome.findings), outcome.findings.sensitivity
    yield Heading("Sensitivity")
    yield from (*_section(found["choices"], 2), *_section(found.get("assumptions"), 2))
    if refits and 0 < len(refits.leave_one_out) <= _MOST_PLOTTED:  # the plot lists the table's rows
        without = found["leave_one_out"]
        yield from _section(without._replace(parts=without.parts[:1]), 2)
        yield _long_picture(outcome, "Leave-one-out plot")
    else:
        yield from _long_section(found.get("leave_one_out"), "Leave-one-out results", 1)
    yield from _long_section(found.get("influence"), "Influence diagnostics", 1)


def small_study(outcome: Outcome, skipped: list[Skipped]) -> Iterator[Block]:
    """The tests of small-study effects, and the funnel plot."""
    found = sections.analyses(outcome.findings).get("small_study")
    yield from _section(found or common.Section("Small-study effects", ()))
    yield from picture(outcome, "Funnel plot", skipped)


def not_run(skipped: Sequence[Skipped]) -> list[Block]:
    """What was skipped, and why."""
    reasons = [f"{each.analysis}: " + each.reason for each in skipped]
    return titled("Analyses not run", Items(reasons, "plain"))


def exclusions(outcome: Outcome, skipped: list[Skipped]) -> Iterator[Block]:
    """The studies that are not pooled, and why."""
    findings = outcome.findings
    yield Heading("Exclusions")
    pairs = zip(findings.studies, outcome.entries, strict=True)
    left_out = [(x, entry.study.exclude) for x, entry in pairs if not x.included]
    out = [f"{x.id}: " + (own or why_left_out(x.notes)) for x, own in left_out]
    if len(out) > _MOST_LISTED:
        reasons = [brief_reason(own, x.notes) for x, own in left_out]
        yield Paragraph(
            left_out_sentence(
                reasons, len(findings.studies), "effect" if outcome.clusters else "study"
            )
        )
        yield Long("Each exclusion, with its reason", lambda: [Items(out, "plain")])
    else:
        yield Items(out, "plain") if out else Paragraph("Every study that was entered is pooled.")


def methods(outcome: Outcome, skipped: list[Skipped]) -> Iterator[Block]:
    """The paragraph for a paper's methods, and what it cites."""
    paragraph = methods_paragraph(outcome, all(x.analysis != "Funnel plot" for x in skipped))
    yield from (Heading("Methods"), Paragraph(paragraph, "quotable"))
    yield from titled("References", Items(cited_in(paragraph), "references"), 2)


def side_by_side(parts: Sequence[Part]) -> Iterator[Block]:
    """Several reviews in one table and one plot."""
    heading, caption = (
        summary.heading(parts),
        "Each diamond spans one review's confidence interval.",
    )
    yield from (Heading(heading), summary.table(parts)._replace(caption=f"{heading}."))
    results_of = (f"{row[2]} for {row[0]}" for row in summary.table(parts).rows)
    alt = f"Summary forest plot. ρ was {join(results_of)}."

    def plot() -> list[Block]:
        return [Picture("Summary forest plot", caption, pages(forest.summary_sheet(parts)), alt)]

    yield from plot() if len(parts) <= _FOREST_IN_PAPER else [Long("Summary forest plot", plot)]
