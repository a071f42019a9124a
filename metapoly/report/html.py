"""The report: one HTML file that needs nothing else to open."""

import base64
from collections.abc import Callable
from pathlib import PurePath
from typing import Any, NamedTuple

import jinja2
from matplotlib.figure import Figure

from metapoly.analysis.findings import Findings, Skipped
from metapoly.analysis.outcome import Outcome
from metapoly.analysis.sensitivity import or_skipped
from metapoly.notes import SLIPS
from metapoly.report import entered, numbers, sections
from metapoly.report.figures import forest, scatter
from metapoly.report.figures.canvas import to_bytes
from metapoly.report.figures.rows import Sheet, draw_sheet
from metapoly.report.layout import Table
from metapoly.report.methods import methods_paragraph, software
from metapoly.report.references import cited_in
from metapoly.wording import printable

_ROWS_PER_PAGE = 44
_CLOSING = ("pool", "prediction", "gap")
_PIXELS_PER_INCH = 112


class _Image(NamedTuple):
    source: str
    width: int


def _image(figure: Figure) -> _Image:
    encoded = base64.b64encode(to_bytes(figure, ".svg")).decode()
    return _Image(
        f"data:image/svg+xml;base64,{encoded}", round(figure.get_figwidth() * _PIXELS_PER_INCH)
    )


def _pages(sheet: Sheet) -> list[Figure]:
    """A long plot in even parts that each fit a printed page."""
    parts = -(-len(sheet.rows) // _ROWS_PER_PAGE)
    cuts = [len(sheet.rows) * part // parts for part in range(parts)]
    for at in range(1, parts):
        # A heading stays with its first study, and a diamond with its last.
        while sheet.rows[cuts[at] - 1].style == "heading" or sheet.rows[cuts[at]].style in _CLOSING:
            cuts[at] -= 1
    return [draw_sheet(sheet, slice(*ends)) for ends in zip(cuts, [*cuts[1:], None], strict=True)]


def _figures(outcome: Outcome, skipped: list[Skipped]) -> dict[str, list[_Image]]:
    findings = outcome.findings
    makers: dict[str, Callable[[], list[Figure]]] = {
        "Forest plot": lambda: _pages(forest.forest_sheet(findings)),
        "Funnel plot": lambda: [scatter.funnel(outcome)],
    }
    if findings.regression:
        makers["Bubble plot"] = lambda: [scatter.bubble(outcome)]
    if findings.sensitivity and findings.sensitivity.leave_one_out:
        makers["Leave-one-out plot"] = lambda: _pages(forest.leave_one_out_sheet(findings))
    images = {}
    for name, make in makers.items():
        with or_skipped(name, skipped):
            images[name] = [_image(figure) for figure in make()]
    return images


def _headline(findings: Findings) -> str:
    pooled, result = findings.pooled, numbers.result(findings.pooled, findings.settings.level)
    if pooled.k == 1:
        return f"The one study that could be used gave a correlation of {result}."
    sentence = (
        f"Across {sections.studies_counted(findings)}, the pooled correlation was {result}, with "
        f"I² = {numbers.percent(findings.heterogeneity.i2)}"
    )
    if pooled.pi_low is not None:
        sentence += (
            f" and a prediction interval of {numbers.interval(pooled.pi_low, pooled.pi_high)}"
        )
    return sentence + "."


def _as_text(value: Any) -> Any:
    return printable(value) if type(value) is str else value


def report_html(outcome: Outcome) -> str:
    findings = outcome.findings
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("metapoly.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_as_text,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["table"] = lambda part: isinstance(part, Table)
    skipped = list(findings.skipped)
    figures = _figures(outcome, skipped)
    paragraph = methods_paragraph(outcome, "Funnel plot" in figures)
    studies = findings.studies
    return environment.get_template("report.html").render(
        findings=findings,
        headline=_headline(findings),
        overview=sections.overview(findings),
        doubted=[s.id for s in studies if s.included and any(n.code in SLIPS for n in s.notes)],
        analyses=sections.analyses(findings),
        figures=figures,
        skipped=skipped,
        left_out=[(study, sections.why_left_out(study)) for study in studies if not study.included],
        studies=[
            (study, *entered.as_entered(entry.study))
            for study, entry in zip(studies, outcome.entries, strict=True)
        ],
        methods=paragraph,
        references=cited_in(paragraph),
        software={"metapoly": findings.version} | software(),
        settings=entered.show({k: v for k, v in findings.settings if v not in (None, (), False)}),
        # A report is passed on, and the folders on its author's computer are nobody's business.
        files=[(_shared_name(file.path), file.sha256) for file in findings.files],
        numbers=numbers,
        show=entered.show,
    )


def _shared_name(path: str) -> str:
    return PurePath(path).name if PurePath(path).is_absolute() else path
