"""The report as one HTML file that needs nothing else to open."""

import base64
from typing import Any

import jinja2
from matplotlib.figure import Figure

from metapoly.report.blocks import Document, typeset, unfolded
from metapoly.report.figures.canvas import to_bytes
from metapoly.wording import printable

_PIXELS_PER_INCH = 112


def _source(figure: Figure) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(to_bytes(figure, '.svg')).decode()}"


def _pixels(figure: Figure) -> int:
    return round(figure.get_figwidth() * _PIXELS_PER_INCH)


def _as_text(value: Any) -> Any:
    return printable(value) if type(value) is str else value


def environment(*packages: str) -> jinja2.Environment:
    """For the report's templates and those of other `packages`. Users' text stays text in them."""
    found = jinja2.Environment(
        loader=jinja2.ChoiceLoader([*map(jinja2.PackageLoader, (*packages, "metapoly.report"))]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_as_text,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    found.globals |= {
        "source": _source,
        "pixels": _pixels,
        "typeset": typeset,
        "unfolded": unfolded,
    }
    return found


def as_html(document: Document) -> str:
    """The whole file."""
    document = document if document.is_large else document.whole()
    return environment().get_template("report.html").render(document=document)
