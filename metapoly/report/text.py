"""A review's findings for the terminal."""

import math
from collections.abc import Iterator

from rich.cells import cell_len

from metapoly.analysis.findings import Findings, StudyResult
from metapoly.report import common, numbers, sections
from metapoly.report.assumptions import equivalents_sentence
from metapoly.report.layout import Console, Table, bullets
from metapoly.report.numbers import fixed, interval
from metapoly.report.reading import questions
from metapoly.report.screen import Passage, fitted, listing

_PLOT_WIDTH = 19
_MARKS = {True: "─│■□◆", False: "-|#o*"}  # line, zero, study, study that is not pooled, pool
_ASKED_BY = dict.fromkeys(("choices", "assumptions", "leave_one_out", "influence"), "sensitivity")


def review_blocks(findings: Findings, console: Console) -> list[Passage]:
    """The details first, and at the end what must stay in view: the result and what may move it."""
    blocks = [Passage(console.wrap(findings.title))] if findings.title else []
    if console.lines is None or len(findings.studies) <= console.lines:
        blocks.append(Passage(_forest(findings, console), rank=3, whole=True))
    else:
        blocks.append(Passage([""] * len(findings.studies), rank=3, whole=True))
    pooled, *shown = sections.overview(findings)
    if findings.settings.risk:
        pooled = pooled._replace(parts=[*pooled.parts, equivalents_sentence(findings)])
    # A report runs every analysis. The terminal shows those that were asked for.
    asked = {
        "sensitivity": findings.settings.sensitivity,
        "small_study": findings.settings.small_study,
    }
    notes = [*sections.routine_notes(findings), *sections.study_notes(findings.studies)]
    skipped = [
        f"{x.analysis}: {x.reason}"
        for x in findings.skipped
        if any(asked.values()) or "moderator" in x.analysis
    ]
    blocks += listing("Notes", notes, console, rank=4)
    left_out, warnings = sections.left_out(findings), sections.warnings(findings)
    if console.lines and len(bullets([*left_out, *warnings], console)) > console.lines / 2:
        left_out = [each.answers.left_out for each in findings.readings if left_out] or left_out
        warnings = sections.brief_warnings(findings)
    blocks += listing("Not pooled", left_out, console, rank=1)
    found = sections.analyses(findings)
    blocks += [
        Passage([*section_lines(found[key], console)], rank=1)
        for key in found
        if asked.get(_ASKED_BY.get(key, key), True)
    ]
    blocks += listing("Not run", skipped, console, rank=2)
    blocks += [Passage([*section_lines(section, console)]) for section in (*shown, pooled)]
    return blocks + listing("Warnings", warnings, console, rank=1)


def review_text(findings: Findings, console: Console) -> str:
    """What `run` prints for one review."""
    return fitted(
        [*review_blocks(findings, console), *questions(findings.readings, console)], console
    )


def section_lines(section: common.Section, console: Console) -> Iterator[str]:
    yield from console.wrap(section.title)
    for part in section.parts:
        if isinstance(part, Table):
            indented = Console(console.encoding, console.width - 2)
            yield from ("  " + line for line in indented.table_lines(part))
            if "†" in part.caption:
                yield from console.wrap(part.caption[part.caption.index("†") :], "  ")
        else:
            yield from console.wrap(part, "  ")
    yield from bullets(section.notes, console)


def _study_row(study: StudyResult) -> tuple[str, ...]:
    weight = numbers.percent(study.weight) if study.included else "out"
    name = study.id + " *" * (study.included and bool(study.notes))
    return (
        name,
        numbers.size(study.n),
        fixed(study.rho),
        interval(study.ci_low, study.ci_high),
        weight,
    )


def _forest(findings: Findings, console: Console) -> list[str]:
    pooled, studies = findings.pooled, findings.studies
    header = ("Study", "n", "ρ", common.ci_name(findings), "Weight")
    last = ("Pooled", "", fixed(pooled.rho), interval(pooled.ci_low, pooled.ci_high), "100.0%")
    table = console.table(Table(header, [*map(_study_row, studies), last]), _PLOT_WIDTH + 2)
    used = cell_len(table[0][0]) + 2

    points = [
        (study.rho, study.ci_low, study.ci_high, 2 if study.included else 3) for study in studies
    ]
    points.append((pooled.rho, pooled.ci_low, pooled.ci_high, 4))
    values = [min(max(x, -1), 1) for point in points for x in point[:3] if x is not None]
    low = min(math.floor(10 * min(values)) / 10, 0)
    high = max(math.ceil(10 * max(values)) / 10, 0.1 * (low == 0), 0)
    width = min(max(console.width - used, 11), 41)
    marks = _MARKS[console.can_show(_MARKS[True])]

    def column(value: float) -> int:
        return round((min(max(value, low), high) - low) / (high - low) * (width - 1))

    def plot(rho: float | None, start: float | None, end: float | None, mark: int) -> str:
        cells = [" "] * width
        if start is not None and end is not None:
            cells[column(start) : column(end) + 1] = marks[0] * (column(end) - column(start) + 1)
        cells[column(0)] = marks[1]
        if rho is not None:
            cells[column(rho)] = marks[mark]
        return "".join(cells)

    left, right = f"{low:g}", f"{high:g}"
    axis = left + right.rjust(width - len(left))
    if len(left) < column(0) < width - len(right) - 1:
        axis = f"{axis[: column(0)]}0{axis[column(0) + 1 :]}"
    lines = []
    for (first, *more), drawn in zip(table, [axis, *(plot(*p) for p in points)], strict=True):
        lines += [f"{first}  {drawn}".rstrip(), *more]
    rule = marks[0] * (used + width)
    legend = ["* See the notes."] * any(study.included and study.notes for study in studies)
    return [lines[0], rule, *lines[1:-1], rule, lines[-1], *legend]
