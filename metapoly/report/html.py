"""The report as one HTML file that needs nothing else to open."""

import base64
from typing import Any

import jinja2
from matplotlib.figure import Figure

from metapoly.report.blocks import Document
from metapoly.report.figures.canvas import to_bytes
from metapoly.wording import printable

_PIXELS_PER_INCH = 112


def _source(figure: Figure) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(to_bytes(figure, '.svg')).decode()}"


def _as_text(value: Any) -> Any:
    return printable(value) if type(value) is str else value


def as_html(document: Document) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("metapoly.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_as_text,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(
        document=document,
        blocks=[(type(block).__name__, block) for block in document.blocks],
        source=_source,
        pixels=lambda figure: round(figure.get_figwidth() * _PIXELS_PER_INCH),
    )
