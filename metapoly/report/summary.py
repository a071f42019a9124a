"""Several reviews side by side: a row for each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from metapoly._version import __version__
from metapoly.analysis.each import Part, Reviews, label
from metapoly.inputs.variables import VARIABLES
from metapoly.notes import why_left_out
from metapoly.report import common, data, numbers, pooled_matrix, sections
from metapoly.report.layout import Console, Table, by_message, joined
from metapoly.report.matrix import triangle
from metapoly.report.numbers import fixed, interval
from metapoly.report.reading import questions
from metapoly.report.screen import Passage, fitted, listing
from metapoly.report.text import review_blocks, section_lines
from metapoly.wording import MISSING, join, p_cell

_RESULTS = ("rho", "ci_low", "ci_high", "pi_low", "pi_high", "p", "tau2", "i2")


def heading(parts: Sequence[Part]) -> str:
    names = ("pair of variables" if name == VARIABLES else name for name in parts[0].where)
    return f"A review for each {join(names)}"


def table(parts: Sequence[Part]) -> Table:
    rows, ci = [], ""
    for part in parts:
        cells = ["0", *[MISSING] * 4]
        if part.outcome:
            found = part.outcome.findings
            pooled, ci = found.pooled, common.ci_name(found)
            cells = [str(pooled.k), fixed(pooled.rho), interval(pooled.ci_low, pooled.ci_high)]
            cells += [p_cell(pooled.p), numbers.percent(found.heterogeneity.i2)]
            cells[-1] = cells[-1] if pooled.k > 1 else MISSING
        rows.append((label(part.where), *cells))
    return Table((", ".join(parts[0].where), "k", "ρ", ci, "p", "I²"), rows)


def _once_each(parts: Sequence[Part], warnings: bool) -> list[str]:
    """A message that every review has is given without their names."""
    told = sections.warnings if warnings else sections.routine_notes
    own = {label(part.where): told(part.outcome.findings) for part in parts if part.outcome}
    shared = [text for text in next(iter(own.values())) if all(text in x for x in own.values())]
    rest = ((name, text) for name, texts in own.items() for text in texts if text not in shared)
    return [*shared, *by_message(rest, apart=6 if warnings else 3)]


def remarks(reviews: Reviews) -> dict[str, list[str]]:
    """Return the warnings, the notes and what is not pooled."""
    parts, more = reviews.parts, reviews.notes
    failed = by_message((label(part.where), part.reason) for part in parts if part.reason)
    findings = [part.outcome.findings for part in parts if part.outcome]
    studies = [study for each in findings for study in each.studies]
    out = ((study.id, why_left_out(study.notes)) for study in studies if not study.included)
    done = ((label(part.where), part.outcome.findings) for part in parts if part.outcome)
    across = ((name, line) for name, each in done for line in sections.across_lines(each))
    return {
        "Warnings": [*(x.message for x in more if x.warning), *_once_each(parts, warnings=True)],
        "Notes": [
            *(x.message for x in more if not x.warning),
            *by_message(across),
            *_once_each(parts, warnings=False),
            *sections.study_notes(studies),
        ],
        "Not pooled": [*failed, *by_message(out, apart=6)],
    }


def _matrix_passages(reviews: Reviews, console: Console) -> Iterator[Passage]:
    matrix, mark = reviews.matrix, " (provisional)" * reviews.provisional
    pairs = pooled_matrix.pairs_table(matrix, reviews.level)
    yield Passage([f"Each pair{mark}", *console.table_lines(pairs)], rank=2)
    square = triangle(matrix.variables, matrix.rho.to_numpy(), 3, console)
    yield Passage([*console.wrap(pooled_matrix.matrix_title(matrix) + mark), *square], rank=1)
    if reviews.paths:
        title, parts, _ = pooled_matrix.paths_section(reviews.paths, reviews.level)
        section = common.Section(title + mark, [*parts, pooled_matrix.NOT_CAUSAL])
        yield Passage([*section_lines(section, console)])


def summary_text(reviews: Reviews, console: Console) -> str:
    """With each review in full, if more than its pooled result was asked for."""
    parts, outcomes = reviews.parts, reviews.outcomes
    blocks, said = list[Passage](), remarks(reviews)
    for outcome in outcomes:
        asked = outcome.asked
        more = asked.by, asked.regress, asked.tabulate, asked.cumulative
        if any(more) or asked.sensitivity or asked.small_study:
            own = joined(
                x.lines for x in review_blocks(outcome.findings, replace(console, lines=None))
            )
            blocks.append(
                Passage([*own.splitlines(), "=" * console.width], rank=3 if reviews.cells else 2)
            )
    blocks += listing("Notes", said["Notes"], console, rank=4)
    blocks += listing("Not pooled", said["Not pooled"], console, rank=3)
    findings = outcomes[0].findings
    title = f"{heading(parts)}{' (provisional)' if findings.provisional else ''}"
    if not pooled_matrix.has_every_review(reviews):
        blocks.append(Passage([*console.wrap(title), *console.table_lines(table(parts))], rank=1))
    blocks += _matrix_passages(reviews, console) if reviews.cells else ()
    blocks += listing("Warnings", said["Warnings"], console, rank=1)
    return fitted([*blocks, *questions(findings.readings, console)], console)


def summary_dict(reviews: Reviews) -> dict[str, Any]:
    """The JSON of several reviews."""
    parts, readings, cells, paths = reviews
    return {
        "version": __version__,
        "provisional": any(reading.questions for reading in readings),
        "readings": data.to_plain(readings),
        "reviews": [
            {"where": x.where} | data.to_plain(x.outcome.findings) for x in parts if x.outcome
        ],
        "not_pooled": [{"where": x.where, "reason": x.reason} for x in parts if x.reason],
        "matrix": data.to_plain(cells and cells.matrix),
        "paths": data.to_plain(paths),
    }


def summary_records(parts: Sequence[Part]) -> list[dict[str, Any]]:
    records = []
    for part in parts:
        record: dict[str, Any] = {"k": 0, **dict.fromkeys(_RESULTS), "notes": part.reason}
        if part.outcome:
            found = part.outcome.findings
            notes = " ".join(sections.warnings(found))
            record |= data.pooled_record(found) | {"k": found.pooled.k, "notes": notes}
        record["provisional"] = any(x.outcome and x.outcome.findings.provisional for x in parts)
        named = {f"moderator_{k}" if k in record else k: v for k, v in part.where.items()}
        records.append(named | record)
    return records


def summary_csv(reviews: Reviews) -> str:
    """Return a row for each path and effect; or else for each cell of a matrix, or each review."""
    records = summary_records(reviews.parts)
    if reviews.cells:
        own = reviews.paths.records() if reviews.paths else reviews.matrix.records()
        records = [record | {"provisional": reviews.provisional} for record in own]
    return data.to_csv([records[0], *(record.values() for record in records)])
