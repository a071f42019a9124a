"""The chapters of a report. Each adds to `skipped` what it could not show."""

from collections.abc import Iterator, Sequence

from metapoly.analysis.each import Part
from metapoly.analysis.findings import Skipped
from metapoly.analysis.outcome import Outcome
from metapoly.report import results, sections, summary
from metapoly.report.blocks import Block, Heading, Items, Paragraph, Picture
from metapoly.report.figures import forest
from metapoly.report.layout import Table
from metapoly.report.methods import methods_paragraph
from metapoly.report.pictures import pages, picture
from metapoly.report.reading import IN_THE_PLAN
from metapoly.report.references import cited_in

_MOST_PLOTTED = 100  # refits; more are only listed, since pages of near-identical rows show nothing


def _section(section: sections.Section | None, level: int = 1) -> Iterator[Block]:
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


def pooled(outcome: Outcome, skipped: list[Skipped]) -> Iterator[Block]:
    """The pooled result, the notes on it, and its picture."""
    findings = outcome.findings
    for section in sections.overview(findings):
        yield from _section(section, 2)
    notes = [x.message for x in findings.notes if not (x.warning or x.code in IN_THE_PLAN)]
    yield from titled("Notes", Items(notes), 2)
    yield from picture(outcome, "Forest plot", skipped)


def moderators(outcome: Outcome, skipped: list[Skipped]) -> Iterator[Block]:
    """Whichever analyses of moderators were asked for."""
    found = sections.analyses(outcome.findings)
    yield from (*_section(found.get("subgroups")), *_section(found.get("regression")))
    if "regression" in found:
        yield from picture(outcome, "Bubble plot", skipped)
    yield from _section(found.get("cumulative"))


def sensitivity(outcome: Outcome, skipped: list[Skipped]) -> Iterator[Block]:
    """The result under other choices, and without each study."""
    found, refits = sections.analyses(outcome.findings), outcome.findings.sensitivity
    yield from (Heading("Sensitivity"), *_section(found["choices"], 2))
    plotted = refits and 0 < len(refits.leave_one_out) <= _MOST_PLOTTED
    plot = picture(outcome, "Leave-one-out plot", skipped) if plotted else []
    if (without := found.get("leave_one_out")) and plot:
        without = without._replace(parts=without.parts[:1])  # the plot lists the table's rows
    yield from (*_section(without, 2), *plot, *_section(found.get("influence"), 2))


def small_study(outcome: Outcome, skipped: list[Skipped]) -> Iterator[Block]:
    """The tests of small-study effects, and the funnel plot."""
    found = sections.analyses(outcome.findings).get("small_study")
    yield from _section(found or sections.Section("Small-study effects", ()))
    yield from picture(outcome, "Funnel plot", skipped)


def not_run(skipped: Sequence[Skipped]) -> list[Block]:
    """What was skipped, and why."""
    reasons = [f"{each.analysis}: {each.reason}" for each in skipped]
    return titled("Analyses not run", Items(reasons, "plain"))


def exclusions(outcome: Outcome, skipped: list[Skipped]) -> Iterator[Block]:
    """The studies that are not pooled, and why."""
    yield Heading("Exclusions")
    out = [
        f"{s.id}: {sections.why_left_out(s)}" for s in outcome.findings.studies if not s.included
    ]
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
    yield Picture("Summary forest plot", caption, pages(forest.summary_sheet(parts)))
    yield from titled("Not pooled", Items(summary.remarks(parts)["Not pooled"], "plain"), 2)
