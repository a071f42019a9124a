"""What the report says, and in which order."""

from collections.abc import Iterator, Sequence
from pathlib import PurePath

from metapoly.analysis.each import Part, label
from metapoly.analysis.findings import Findings, StudyResult
from metapoly.analysis.outcome import Outcome
from metapoly.inputs.study import Study
from metapoly.report import chapters, entered, numbers, results, sections, summary
from metapoly.report.blocks import (
    Block,
    Card,
    Contents,
    Document,
    Heading,
    Items,
    Paragraph,
)
from metapoly.report.chapters import titled
from metapoly.report.methods import software
from metapoly.report.reading import (
    answer_lines,
    column_lines,
    question_lines,
    reading_title,
)

_TITLE = "Meta-analysis of correlations"


def _findings(outcome: Outcome) -> Iterator[Block]:
    findings, skipped = outcome.findings, list(outcome.findings.skipped)
    for chapter in (
        chapters.in_words,
        chapters.pooled,
        chapters.moderators,
        chapters.sensitivity,
        chapters.small_study,
    ):
        yield from chapter(outcome, skipped)
    yield from chapters.not_run(skipped)
    yield from (*chapters.exclusions(outcome, skipped), *chapters.methods(outcome, skipped))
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
        yield from titled(reading_title(reading), Items(lines, "plain"), 2)


def _open_questions(findings: Findings) -> list[Block]:
    lines = [
        " ".join(question_lines(x)) for reading in findings.readings for x in reading.questions
    ]
    return titled("Open questions, which make this result provisional", Items(lines, "warnings"))


def review_document(outcome: Outcome) -> Document:
    findings = outcome.findings
    return Document(
        findings.title or _TITLE,
        [
            Paragraph(results.headline(findings), "headline"),
            *_open_questions(findings),
            *titled("Warnings", Items(sections.warnings(findings), "warnings")),
            Contents(),
            *_findings(outcome),
            *_provenance(findings),
        ],
    )


def summary_document(title: str | None, parts: Sequence[Part]) -> Document:
    """The summary of several reviews, and then each of them."""
    outcomes = {label(part.where): part.outcome for part in parts if part.outcome}
    first = next(iter(outcomes.values())).findings
    blocks: list[Block] = [
        *_open_questions(first),
        *titled("Warnings", Items(summary.remarks(parts)["Warnings"], "warnings")),
        Contents(),
        *chapters.side_by_side(parts),
    ]
    for name, outcome in outcomes.items():
        blocks += [Heading(name), Items(sections.warnings(outcome.findings), "warnings")]
        blocks += [
            block._replace(level=block.level + 1) if isinstance(block, Heading) else block
            for block in _findings(outcome)
        ]
    return Document(title or _TITLE, [*blocks, *_provenance(first)])
