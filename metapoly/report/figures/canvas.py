"""What every figure shares: its style, measuring text, and saving."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import offset_copy

from metapoly.errors import refusal
from metapoly.host import checkpoint, warnings_ignored
from metapoly.notes import Note
from metapoly.wording import join, printable

FONT_SIZE = 8.5
GREY = "0.4"
_FONT = "DejaVu Sans"  # it comes with matplotlib
_LONGEST_TEXT = 300
_MOST_PIXELS = 60_000
_STYLE: dict[Any, Any] = {
    "font.size": FONT_SIZE,
    "text.parse_math": False,  # 'US$5 to $10' is not a formula
    "text.hinting": "none",  # so that text is as wide in a PNG as it was measured to be
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.7,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "metapoly",
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


@cache
def _characters(file: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, FT2Font(file).get_charmap()))
    except (OSError, RuntimeError):
        return frozenset()


def _fonts(texts: Iterable[str]) -> tuple[list[str], set[str]]:
    """Installed fonts that between them can draw the texts; and the characters that none can."""
    missing = set("".join(texts)) - _characters(font_manager.findfont(_FONT)) - {"\n"}
    families = [_FONT]
    installed = font_manager.fontManager.ttflist if missing else []
    for font in sorted(installed, key=lambda font: font.weight not in (400, "normal")):
        plain = font.style == "normal" and "Last Resort" not in font.name
        if plain and (found := missing & _characters(font.fname)):
            families.append(font.name)
            missing -= found
    return families, missing


def _unlike_the_defaults() -> dict[Any, Any]:
    """matplotlib's own value for each setting of appearance that the user has changed."""
    defaults = matplotlib.rcParamsDefault
    looks = (key for key in defaults if "." in key and not key.startswith(("webagg", "tk")))
    return {key: defaults[key] for key in looks if matplotlib.rcParams[key] != defaults[key]}


@contextmanager
def styled(texts: Iterable[str] = ()) -> Iterator[None]:
    """Our style in place of the user's, with fonts for `texts`."""
    checkpoint()
    families: dict[Any, Any] = {"font.family": _fonts(map(printable, texts))[0]}
    with (
        warnings_ignored(message="Glyph|Matplotlib currently does not support"),
        matplotlib.rc_context(_unlike_the_defaults() | _STYLE | families),
    ):
        yield


class StyledFigure(Figure):
    """It keeps our style, and so fonts that journals take, when its own `savefig` is called."""

    # For each study's row: its name, and its top and bottom as shares of the height.
    study_rows: Sequence[tuple[str, float, float]] = ()

    def _repr_png_(self) -> bytes:
        """Show in a notebook, though pyplot does not know of this figure."""
        self.savefig(content := io.BytesIO(), format="png", dpi=110)
        return content.getvalue()

    def savefig(self, *arguments: Any, **options: Any) -> None:
        saving = {
            key: value for key, value in matplotlib.rcParams.items() if key.startswith("savefig.")
        }
        with styled(), matplotlib.rc_context(saving):
            super().savefig(*arguments, **options)


class Canvas:
    """Where one figure is drawn: a new figure of `inches`, or else the caller's own axes `ax`.

    A plot takes those axes as they are. A table or several panels are set inside them. `scale` is
    how far a drawing that is laid out in inches must shrink to fit.
    """

    def __init__(self, inches: Any, ax: Axes | None = None, layout: Any = None) -> None:
        if not (ax is None or isinstance(ax, Axes)):
            message = f"A value of type {type(ax).__name__} cannot be drawn on."
            raise refusal(message, "Give one matplotlib Axes as 'ax', or leave it out.")
        owner: Any = StyledFigure(tuple(inches), layout=layout) if ax is None else ax.figure
        self.ax, self.figure = ax, cast(Figure, owner.figure)  # the whole, not a subfigure
        self.frame: Any = self.figure if ax is None else ax
        self.transform = self.figure.transFigure if ax is None else ax.transAxes
        room = np.array(self.frame.bbox.size) / self.figure.dpi
        self.scale = min(1.0, *(room / inches).tolist())

    def plot(self, box: Any = None) -> Axes:
        """Return the only plot. In a figure of its own it fills the `box`, given in shares."""
        if self.ax is not None:
            return self.ax
        return self.figure.add_subplot() if box is None else self.figure.add_axes(box)

    def panel(self, box: Any) -> Axes:
        """Return one of several things in the frame, with its `box` in shares of that."""
        if self.ax is None:
            return self.figure.add_axes(box)
        self.ax.set_axis_off()
        return self.ax.inset_axes(box)

    def panels(self, heights: Sequence[float], across: int = 1) -> list[Axes]:
        """Return plots in rows of those relative `heights`, row by row."""
        if len(heights) * across == 1:
            return [self.plot()]
        if self.ax is None:
            grid = self.figure.subplots(len(heights), across, squeeze=False, height_ratios=heights)
            return [*grid.ravel()]
        shares = [height / sum(heights) for height in heights]
        return [
            self.panel(((at + 0.12) / across, 1 - bottom + 0.2 * share, 0.85 / across, 0.6 * share))
            for share, bottom in zip(shares, accumulate(shares), strict=True)
            for at in range(across)
        ]

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        """Write at a place that is given in shares of the frame."""
        self.frame.text(x, y, text, transform=self.transform, **style)

    def legend(self, *entries: Any, **style: Any) -> Legend:
        """Add the legend under the whole."""
        if self.ax is None:
            outside = "outside " * bool(self.figure.get_layout_engine())
            return self.figure.legend(*entries, loc=f"{outside}lower center", **style)  # type: ignore[no-any-return,call-overload,unused-ignore]
        below = offset_copy(self.transform, self.figure, y=-0.4 * self.ax.axison)
        place: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        return self.ax.legend(*entries, **style | place | {"ncols": 2})

    def title(self, text: str) -> None:
        """Add a line above the whole."""
        (self.figure.suptitle if self.ax is None else self.ax.set_title)(text, fontsize="medium")


def text_width(text: str, bold: bool = False) -> float:
    """In inches."""
    return _width(text, bold, tuple(matplotlib.rcParams["font.family"]))


@lru_cache(maxsize=8192)
def _width(text: str, bold: bool, families: tuple[str, ...]) -> float:
    weight = "bold" if bold else "normal"
    font = font_manager.FontProperties(family=list(families), size=FONT_SIZE, weight=weight)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72


def wrap(text: str, inches: float, bold: bool = False) -> list[str]:
    text = printable(text)
    text = text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"
    if text_width(text, bold) <= inches:
        return [text]
    lines = [""]
    for word in re.findall(r"\S+\s*", text):
        for piece in [word] if text_width(word.rstrip(), bold) <= inches else word:
            if lines[-1] and text_width((lines[-1] + piece).rstrip(), bold) > inches:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]


def wrapped(text: str, inches: float) -> str:
    return "\n".join(wrap(text, inches))


def to_bytes(figure: Figure, suffix: str) -> bytes:
    """The same figure gives the same bytes: no date is written."""
    kind, content = suffix.lower().lstrip("."), io.BytesIO()
    undated: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with styled():
        dpi = min(300, _MOST_PIXELS // max(figure.get_size_inches()))
        options = {"metadata": undated.get(kind)}
        if kind.startswith("tif"):
            options = {"pil_kwargs": {"compression": "tiff_lzw"}}
        Figure.savefig(figure, content, format=kind, dpi=dpi, **options)
    if kind != "svg":
        return content.getvalue()
    # A viewer without our font falls back on one that is no wider.
    font = rb'(<text style="[^"]*\'DejaVu Sans\'[^;"]*)'
    return re.sub(font, rb"\1, Arial, sans-serif", content.getvalue())


def missing_glyphs(figure: Figure, suffix: str) -> list[Note]:
    missing = _fonts(text.get_text() for text in figure.findobj(Text))[1]
    if not missing or suffix.lower() == ".svg":
        return []
    message = (
        f"No installed font can draw {join(sorted(missing))}, which the figure shows as boxes. "
        "Save it as SVG, or install a font that has them."
    )
    return [Note("missing_glyphs", message)]
