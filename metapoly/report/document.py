"""What the report says, and in which order."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import PurePath

from metapoly.analysis.each import Reviews, label
from metapoly.analysis.findings import Findings, StudyResult
from metapoly.analysis.outcome import Outcome
from metapoly.inputs.study import Study
from metapoly.messages import joined
from metapoly.report import (
    chapters,
    common,
    entered,
    numbers,
    pooled_matrix,
    results,
    sections,
    summary,
)
from metapoly.report.blocks import (
    Block,
    Card,
    Contents,
    Document,
    Heading,
    Items,
    Long,
    Paragraph,
    unfolded,
)
from metapoly.report.chapters import titled
from metapoly.report.matrix_chapters import matrix_chapters
from metapoly.report.methods import software
from metapoly.report.reading import (
    answer_lines,
    column_lines,
    question_lines,
    reading_title,
)
from metapoly.wording import join, p_value

_MOST_WARNINGS, _MOST_QUOTED = 8, 12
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
    yield Long(
        "Study characteristics",
        lambda: [Heading("Study characteristics"), results.characteristics(findings)],
    )
    pairs = [*zip(findings.studies, outcome.entries, strict=True)]
    if picked := [entry.study for _, entry in pairs if entry.study.picked]:
        title = "Results picked from papers"
        yield Long(title, lambda: [Heading(title), entered.picked_table(picked)])
    yield Long(
        "Studies",
        lambda: [Heading("Studies"), *(_card(x, entry.study, findings) for x, entry in pairs)],
    )


def _warnings(findings: Findings) -> list[Block]:
    """Of many, one of each kind stands for the rest."""
    every, brief = sections.warnings(findings), sections.brief_warnings(findings)
    if len(every) <= max(len(brief), _MOST_WARNINGS):
        return titled("Warnings", Items(every, "warnings"))
    rest = Long("Every warning", lambda: [Items(every, "warnings")])
    return (
        [*titled("Warnings", Items(brief, "warnings")), rest]
        if chapters.is_large(findings)
        else [Heading("Warnings"), rest]
    )


def _card(result: StudyResult, study: Study, findings: Findings) -> Card:
    lines = []
    if result.rho is not None and result.kind:
        line = f"{result.kind.capitalize()} ρ = {numbers.fixed(result.rho)}"
        line += f", SE {numbers.fixed(result.se)}"
        if result.ci_low is not None:
            line += (
                f", {common.ci_name(findings)} {numbers.interval(result.ci_low, result.ci_high)}"
            )
        lines.append(line)
    if fit := result.fit:
        name = "χ²" if study.ratios else "G²"
        lines.append(f"Fit: {name} = {numbers.fixed(fit.g2, 1)} on {fit.df} df, {p_value(fit.p)}")
    size = f"n = {numbers.size(result.n)}; " * (result.n is not None)
    lines.append(
        size + (f"weight {numbers.percent(result.weight)}" if result.included else "not pooled")
    )
    lines += [f"Variables: {join(study.variables)}"] if study.variables else []
    lines += [f"Citation: {study.citation}"] * bool(study.citation)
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
    chosen = {key: value for key, value in findings.settings if value not in (None, (), False, {})}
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
    lines = [joined(question_lines(x)) for reading in findings.readings for x in reading.questions]
    return titled("Open questions, which make this result provisional", Items(lines, "warnings"))


def review_document(outcome: Outcome) -> Document:
    findings = outcome.findings
    return Document(
        findings.title or _TITLE,
        [
            Paragraph(results.headline(findings), "headline"),
            *_open_questions(findings),
            *_warnings(findings),
            Contents(),
            *_findings(outcome),
            *_provenance(findings),
        ],
        chapters.is_large(findings),
    )


def overview(reviews: Reviews) -> Iterator[Block]:
    """Several reviews at a glance: their matrix and paths, or else a table and a plot."""
    yield from matrix_chapters(reviews) if reviews.cells else ()
    if not pooled_matrix.has_every_review(reviews):
        yield from chapters.side_by_side(reviews.parts)
    yield from titled("Not pooled", Items(summary.remarks(reviews)["Not pooled"], "plain"), 2)


def summary_document(title: str | None, reviews: Reviews) -> Document:
    """The summary of several reviews, with any matrix and paths, and then each of them."""
    parts = reviews.parts
    outcomes = {label(part.where): part.outcome for part in parts if part.outcome}
    first = next(iter(outcomes.values())).findings
    warnings = summary.remarks(reviews)["Warnings"]
    more = warnings[2 * _MOST_WARNINGS :]
    blocks: list[Block] = [
        *_open_questions(first),
        *titled("Warnings", Items(warnings[: 2 * _MOST_WARNINGS], "warnings")),
        *[Long("More warnings", lambda: [Items(more, "warnings")])] * bool(more),
        Contents(),
        *overview(reviews),
    ]
    is_large = (
        len(outcomes) > 2
        or sum(len(x.findings.studies) for x in outcomes.values()) > chapters.MOST_STUDIES
    )
    if is_large and len(outcomes) <= _MOST_QUOTED and not reviews.cells:
        blocks.append(Heading("Results"))
        for name, outcome in outcomes.items():
            blocks += [Heading(name, 2), Paragraph(results.results_paragraph(outcome.findings))]
    blocks += [Long(name, cache(partial(_review, name, each))) for name, each in outcomes.items()]
    return Document(title or _TITLE, [*blocks, *_provenance(first)], is_large)


def _review(name: str, outcome: Outcome) -> list[Block]:
    """One of several, a level down."""
    own = (
        x._replace(level=x.level + 1) if isinstance(x, Heading) else x
        for x in unfolded(_findings(outcome))
    )
    return [Heading(name), Items(sections.warnings(outcome.findings), "warnings"), *own]
