"""What the report says, and in which order."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import PurePath

from matplotlib.figure import Figure

from metapoly.analysis.each import Part, label
from metapoly.analysis.findings import Findings, Skipped, StudyResult
from metapoly.analysis.outcome import Outcome
from metapoly.analysis.sensitivity import or_skipped
from metapoly.inputs.study import Study
from metapoly.report import entered, numbers, results, sections, summary
from metapoly.report.blocks import (
    Block,
    Card,
    Contents,
    Document,
    Heading,
    Items,
    Paragraph,
    Picture,
)
from metapoly.report.figures import forest, scatter
from metapoly.report.figures.rows import Sheet, draw_sheet
from metapoly.report.layout import Table
from metapoly.report.methods import methods_paragraph, software
from metapoly.report.reading import (
    IN_THE_PLAN,
    answer_lines,
    column_lines,
    question_lines,
    reading_title,
)
from metapoly.report.references import cited_in

_ROWS_PER_PAGE = 40
_MOST_PLOTTED = 100  # refits; more are only listed, since pages of near-identical rows show nothing
_CLOSING = ("pool", "prediction", "gap")
_TITLE = "Meta-analysis of correlations"


def _pages(sheet: Sheet) -> list[Figure]:
    """A long plot in even parts that each fit a printed page."""
    parts = -(-len(sheet.rows) // _ROWS_PER_PAGE)
    cuts = [len(sheet.rows) * part // parts for part in range(parts)]
    for at in range(1, parts):
        # A heading stays with its first study, and a diamond with its last.
        while sheet.rows[cuts[at] - 1].style == "heading" or sheet.rows[cuts[at]].style in _CLOSING:
            cuts[at] -= 1
    return [draw_sheet(sheet, slice(*ends)) for ends in zip(cuts, [*cuts[1:], None], strict=True)]


def _pictures(outcome: Outcome, skipped: list[Skipped]) -> dict[str, list[Picture]]:
    findings = outcome.findings
    level = numbers.level(findings.settings.level)
    makers: dict[str, tuple[Callable[[], list[Figure]], str]] = {
        "Forest plot": (
            lambda: _pages(forest.forest_sheet(findings)),
            f"A square's area shows the study's weight. A diamond spans a pooled result's {level} "
            "confidence interval, and the dashed line marks the overall estimate.",
        ),
        "Funnel plot": (
            lambda: [scatter.funnel(outcome)],
            "The shading shows how significant a study at each point would be by itself. Studies "
            "missing from the white area suggest publication bias.",
        ),
    }
    if findings.regression:
        makers["Bubble plot"] = (
            lambda: [scatter.bubble(outcome)],
            f"The fitted correlation with its {level} confidence interval. Any other moderators "
            "are held at their means.",
        )
    if (found := findings.sensitivity) and 0 < len(found.leave_one_out) <= _MOST_PLOTTED:
        makers["Leave-one-out plot"] = (
            lambda: _pages(forest.leave_one_out_sheet(findings)),
            f"Each row is the pooled result without that {found.unit}.",
        )
    pictures = {}
    for name, (make, caption) in makers.items():
        with or_skipped(name, skipped):
            pictures[name] = [Picture(name, caption, make())]
    return pictures


def _section(section: sections.Section | None, level: int = 1) -> Iterator[Block]:
    if section:
        yield Heading(section.title, level)
        for part in section.parts:
            if isinstance(part, Table):
                yield part._replace(caption=part.caption or f"{section.title}.")
            else:
                yield Paragraph(part)
        yield Items([note.message for note in section.notes])


def _titled(title: str, items: Items, level: int = 1) -> list[Block]:
    return [Heading(title, level), items] if items.texts else []


def _findings(outcome: Outcome) -> Iterator[Block]:
    findings = outcome.findings
    skipped, found = list(findings.skipped), sections.analyses(findings)
    pictures = _pictures(outcome, skipped)
    yield from (Heading("Results"), Paragraph(results.results_paragraph(findings), "quotable"))
    for section in sections.overview(findings):
        yield from _section(section, 2)
    notes = [x.message for x in findings.notes if not (x.warning or x.code in IN_THE_PLAN)]
    yield from _titled("Notes", Items(notes), 2)
    yield from pictures.get("Forest plot", ())
    yield from (*_section(found.get("subgroups")), *_section(found.get("regression")))
    yield from (*pictures.get("Bubble plot", ()), *_section(found.get("cumulative")))

    yield from (Heading("Sensitivity"), *_section(found["choices"], 2))
    if (without := found.get("leave_one_out")) and "Leave-one-out plot" in pictures:
        without = without._replace(parts=without.parts[:1])  # the plot lists the table's rows
    yield from (*_section(without, 2), *pictures.get("Leave-one-out plot", ()))
    yield from _section(found.get("influence"), 2)
    if "small_study" in found or "Funnel plot" in pictures:
        yield from _section(found.get("small_study", sections.Section("Small-study effects", ())))
        yield from pictures.get("Funnel plot", ())
    reasons = [f"{each.analysis}: {each.reason}" for each in skipped]
    yield from _titled("Analyses not run", Items(reasons, "plain"))

    yield Heading("Exclusions")
    out = [f"{s.id}: {sections.why_left_out(s)}" for s in findings.studies if not s.included]
    yield Items(out, "plain") if out else Paragraph("Every study that was entered is pooled.")
    paragraph = methods_paragraph(outcome, "Funnel plot" in pictures)
    yield from (Heading("Methods"), Paragraph(paragraph, "quotable"))
    yield from _titled("References", Items(cited_in(paragraph), "references"), 2)
    yield from (Heading("Study characteristics"), results.characteristics(findings))
    yield Heading("Studies")
    for result, entry in zip(findings.studies, outcome.entries, strict=True):
        yield _card(result, entry.study, findings)


def _card(result: StudyResult, study: Study, findings: Findings) -> Card:
    lines = []
    if result.rho is not None and result.kind:
        line = f"{result.kind.capitalize()} ρ = {numbers.fixed(result.rho)}"
        line += f", SE {numbers.fixed(result.se)}"
        if result.ci_low is not None:
            line += (
                f", {sections.ci_name(findings)} {numbers.interval(result.ci_low, result.ci_high)}"
            )
        lines.append(line)
    size = f"n = {numbers.size(result.n)}; " * (result.n is not None)
    lines.append(
        size + (f"weight {numbers.percent(result.weight)}" if result.included else "not pooled")
    )
    lines += [f"Source: {result.source}"] * bool(result.source)
    lines += [f"Cluster: {result.cluster}"] * bool(result.cluster)
    lines += [entered.show(result.moderators)] * bool(result.moderators)
    return Card(
        result.id, lines, [note.message for note in result.notes], *entered.as_entered(study)
    )


def _provenance(findings: Findings) -> Iterator[Block]:
    yield Heading("Reproducing this report")
    versions = {"metapoly": findings.version} | software()
    yield Paragraph(f"Software: {', '.join(' '.join(pair) for pair in versions.items())}.")
    chosen = {key: value for key, value in findings.settings if value not in (None, (), False)}
    yield Paragraph(f"Settings: {entered.show(chosen)}.")
    for file in findings.files:
        # A report is passed on, and the folders on its author's computer are nobody's business.
        name = PurePath(file.path).name if PurePath(file.path).is_absolute() else file.path
        yield Paragraph(f"Input: {name}, SHA-256 {file.sha256}")
    if not findings.files:
        yield Paragraph("Input: the studies were given in Python, not read from a file.")
    for reading in findings.readings:
        lines = [*answer_lines(reading), *column_lines(reading)]
        yield from _titled(reading_title(reading), Items(lines, "plain"), 2)


def _open_questions(findings: Findings) -> list[Block]:
    lines = [
        " ".join(question_lines(x)) for reading in findings.readings for x in reading.questions
    ]
    return _titled("Open questions, which make this result provisional", Items(lines, "warnings"))


def review_document(outcome: Outcome) -> Document:
    findings = outcome.findings
    return Document(
        findings.title or _TITLE,
        [
            Paragraph(results.headline(findings), "headline"),
            *_open_questions(findings),
            *_titled("Warnings", Items(sections.warnings(findings), "warnings")),
            Contents(),
            *_findings(outcome),
            *_provenance(findings),
        ],
    )


def summary_document(title: str | None, parts: Sequence[Part]) -> Document:
    """The summary of several reviews, and then each of them."""
    remarks, heading = summary.remarks(parts), summary.heading(parts)
    caption = "Each diamond spans one review's confidence interval."
    outcomes = {label(part.where): part.outcome for part in parts if part.outcome}
    first = next(iter(outcomes.values())).findings
    blocks: list[Block] = [
        *_open_questions(first),
        *_titled("Warnings", Items(remarks["Warnings"], "warnings")),
        Contents(),
        Heading(heading),
        summary.table(parts)._replace(caption=f"{heading}."),
        Picture("Summary forest plot", caption, _pages(forest.summary_sheet(parts))),
        *_titled("Not pooled", Items(remarks["Not pooled"], "plain"), 2),
    ]
    for name, outcome in outcomes.items():
        blocks += [Heading(name), Items(sections.warnings(outcome.findings), "warnings")]
        blocks += [
            block._replace(level=block.level + 1) if isinstance(block, Heading) else block
            for block in _findings(outcome)
        ]
    return Document(title or _TITLE, [*blocks, *_provenance(first)])
