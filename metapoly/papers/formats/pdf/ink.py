"""What a page of a PDF shows: its words and its rules. Text that cannot be seen is left out."""

import ctypes
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pypdfium2.raw as pdfium

Rectangle = tuple[float, float, float, float]  # left, top, right, bottom
Transform = tuple[float, float, float, float, float, float]
_EVERYWHERE: Rectangle = (-1e9, -1e9, 1e9, 1e9)
_INVISIBLE = (3, 7)  # ways of rendering text
_MOST_OBJECTS, _MOST_CHARACTERS = 60_000, 40_000  # on one page


class Glyph(NamedTuple):
    """One character, placed as on the page once that is turned so that it is upright."""

    text: str
    left: float
    right: float
    base: float  # how far down the page its baseline is
    size: float
    font: str
    is_bold: bool


_SPACE = Glyph(" ", 0, 0, 0, 0, "", False)


@dataclass
class Ink:
    """What is drawn one way up on a page. `hidden` is where there is text that does not show."""

    width: float
    height: float
    glyphs: list[Glyph] = field(default_factory=list)
    rules: list[Rectangle] = field(default_factory=list)  # level lines, and the edges of shading
    images: list[Rectangle] = field(default_factory=list)
    hidden: list[Rectangle] = field(default_factory=list)


class _Fill(NamedTuple):
    order: int
    box: Rectangle
    is_white: bool
    is_opaque: bool


def _floats(function: Any, count: int, *arguments: Any) -> tuple[float, ...]:
    found = [ctypes.c_float() for _ in range(count)]
    function(*arguments, *found)
    return tuple(x.value for x in found)


def _moved(box: Rectangle, by: Transform) -> Rectangle:
    corners = [
        (by[0] * x + by[2] * y + by[4], by[1] * x + by[3] * y + by[5])
        for x in box[::2]
        for y in box[1::2]
    ]
    xs, ys = zip(*corners, strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def _overlap(one: Rectangle, other: Rectangle) -> Rectangle:
    return (
        max(one[0], other[0]),
        max(one[1], other[1]),
        min(one[2], other[2]),
        min(one[3], other[3]),
    )


def _holds(box: Rectangle, x: float, y: float) -> bool:
    return box[0] <= x <= box[2] and box[1] <= y <= box[3]


def _address(pointer: Any) -> int:
    return ctypes.c_void_p.from_buffer(pointer).value or 0


def _colour(item: Any) -> tuple[bool, int]:
    """Return whether an object is filled with white, and its opacity from 0 to 255."""
    parts = [ctypes.c_uint(x) for x in (0, 0, 0, 255)]
    pdfium.FPDFPageObj_GetFillColor(item, *parts)
    return min(x.value for x in parts[:3]) > 245, parts[3].value


def _clip(item: Any, by: Transform, outer: Rectangle) -> Rectangle:
    """Return the box outside which an object is cut off."""
    path = pdfium.FPDFPageObj_GetClipPath(item)
    for at in range(pdfium.FPDFClipPath_CountPaths(path) if path else 0):
        if 0 < (count := pdfium.FPDFClipPath_CountPathSegments(path, at)) < 10:
            segments = (pdfium.FPDFClipPath_GetPathSegment(path, at, x) for x in range(count))
            xs, ys = zip(
                *(_floats(pdfium.FPDFPathSegment_GetPoint, 2, x) for x in segments), strict=True
            )
            outer = _overlap(outer, _moved((min(xs), min(ys), max(xs), max(ys)), by))
    return outer


def _inside_form(form: Any) -> Iterator[Any]:
    count = pdfium.FPDFFormObj_CountObjects(form)
    return (pdfium.FPDFFormObj_GetObject(form, at) for at in range(count))


def _combined(form: Any, by: Transform) -> Transform:
    """Return what takes a form's own coordinates to the page's."""
    pdfium.FPDFPageObj_GetMatrix(form, m := pdfium.FS_MATRIX())
    a, b, c, d, e, f = by
    return (
        *(m.a * a + m.b * c, m.a * b + m.b * d),
        *(m.c * a + m.d * c, m.c * b + m.d * d),
        *(m.e * a + m.f * c + e, m.e * b + m.f * d + f),
    )


class _Drawing:
    """A page's objects in the order in which they are painted, in the PDF's own coordinates."""

    def __init__(self, page: Any) -> None:
        self.texts: dict[int, tuple[int, Rectangle]] = {}  # by address: its order and its clip
        self.fills: list[_Fill] = []
        self.lines: list[Rectangle] = []
        self.images: list[Rectangle] = []
        self._order = 0
        count = pdfium.FPDFPage_CountObjects(page)
        self._walk(
            (pdfium.FPDFPage_GetObject(page, at) for at in range(count)),
            (1, 0, 0, 1, 0, 0),
            _EVERYWHERE,
        )

    def _walk(self, items: Iterator[Any], by: Transform, outer: Rectangle) -> None:
        for item in items:
            self._order += 1
            if self._order > _MOST_OBJECTS:
                return
            kind, clip = pdfium.FPDFPageObj_GetType(item), _clip(item, by, outer)
            if kind == pdfium.FPDF_PAGEOBJ_TEXT:
                self.texts[_address(item)] = self._order, clip
            elif kind == pdfium.FPDF_PAGEOBJ_FORM:
                self._walk(_inside_form(item), _combined(item, by), clip)
            else:
                box: Any = _floats(pdfium.FPDFPageObj_GetBounds, 4, item)
                self._add_shape(item, kind, _overlap(_moved(box, by), clip))

    def _add_shape(self, item: Any, kind: int, box: Rectangle) -> None:
        if box[2] < box[0] or box[3] < box[1]:
            return
        is_thin, fill = min(box[2] - box[0], box[3] - box[1]) < 3, ctypes.c_int()
        is_opaque = not pdfium.FPDFPageObj_HasTransparency(item)
        if kind == pdfium.FPDF_PAGEOBJ_PATH:
            pdfium.FPDFPath_GetDrawMode(item, fill, ctypes.c_int())
        is_white = bool(fill.value) and _colour(item)[0]
        if is_thin:
            self.lines += [box] * (not is_white)
        elif kind != pdfium.FPDF_PAGEOBJ_PATH:
            self.images.append(box)
            self.fills.append(_Fill(self._order, box, False, False))  # it may have holes
        elif fill.value:
            is_rectangle = pdfium.FPDFPath_CountSegments(item) < 7
            self.fills.append(_Fill(self._order, box, is_white, is_opaque and is_rectangle))


class _Style(NamedTuple):
    """What the characters of one text object share."""

    turned: int
    size: float
    font: str
    is_bold: bool
    clip: Rectangle
    covers: list[Rectangle]
    grounds: list[Rectangle] | None  # for white text, the places where it shows


def _style(text: Any, at: int, item: Any, drawing: _Drawing) -> _Style | None:
    """Return the style of the character `at`, or None if it is slanted, as a watermark is."""
    pdfium.FPDFText_GetMatrix(text, at, m := pdfium.FS_MATRIX())
    quarters = math.atan2(m.b, m.a) / (math.pi / 2)
    if abs(quarters - round(quarters)) > 0.05:
        return None
    scale = abs(m.a * m.d - m.b * m.c) / (math.hypot(m.a, m.b) or 1)
    size, name = (
        abs(pdfium.FPDFText_GetFontSize(text, at)) * scale,
        ctypes.create_string_buffer(128),
    )
    pdfium.FPDFText_GetFontInfo(text, at, name, len(name), None)
    font = re.sub(r"^.{6}\+", "", name.value.decode("latin-1"))  # without its subset's tag
    is_bold = any(word in font.lower() for word in ("bold", ".b", "-b", "black", "semib"))
    order, clip = drawing.texts.get(_address(item), (_MOST_OBJECTS, _EVERYWHERE))
    few_fills = drawing.fills if len(drawing.fills) < 3_000 else []  # a figure may have many
    covers = [fill.box for fill in few_fills if fill.order > order and fill.is_opaque]
    is_white, opacity = _colour(item)
    grounds: list[Rectangle] | None = None
    if not opacity or size <= 2 or pdfium.FPDFTextObj_GetTextRenderMode(item) in _INVISIBLE:
        grounds = []
    elif is_white:
        grounds = [x.box for x in drawing.fills if x.order < order and not x.is_white]
    return _Style(round(quarters) % 4, size, font, is_bold, clip, covers, grounds)


def _shows(style: _Style, x: float, y: float) -> bool:
    if not _holds(style.clip, x, y) or (
        style.covers and any(_holds(box, x, y) for box in style.covers)
    ):
        return False
    return style.grounds is None or any(_holds(box, x, y) for box in style.grounds)


def _upright(page: Rectangle, turned: int) -> Transform:
    """Return what takes the PDF's coordinates to those from the top left of the turned page."""
    left, bottom, right, top = page
    return [
        (1, 0, 0, -1, -left, top),
        (0, 1, 1, 0, -bottom, -left),
        (-1, 0, 0, 1, right, -bottom),
        (0, -1, -1, 0, top, right),
    ][turned]


def _character(text: Any, at: int, code: int) -> str:
    if code in (2, 0xFFFE) and pdfium.FPDFText_IsHyphen(text, at):
        return "-"
    return chr(code) if code < 0xD800 or 0xDFFF < code < 0x110000 else "\ufffd"


def _is_between_letters(text: Any, at: int) -> bool:
    codes = (pdfium.FPDFText_GetUnicode(text, at + side) for side in (-1, 1))
    return all(chr(code % 0xD800).isalpha() for code in codes)


def _characters(text: Any, drawing: _Drawing, page: Rectangle) -> Iterator[tuple[int, Glyph, bool]]:
    """Yield each character with its quarter turns, and whether it shows."""
    styles: dict[int, _Style | None] = {}
    style, turns = None, [_upright(page, turned) for turned in range(4)]
    box, x, y = pdfium.FS_RECTF(), ctypes.c_double(), ctypes.c_double()
    for at in range(min(pdfium.FPDFText_CountChars(text), _MOST_CHARACTERS)):
        code = pdfium.FPDFText_GetUnicode(text, at)
        if code in (10, 13, 32) and pdfium.FPDFText_IsGenerated(text, at):
            # The library's guess at a space is trusted between words, but not inside a number.
            if code == 32 and style and _is_between_letters(text, at):
                yield style.turned, _SPACE, True
            continue
        item = pdfium.FPDFText_GetTextObject(text, at)
        if (address := _address(item)) not in styles:
            styles[address] = _style(text, at, item, drawing) if address else None
        if (style := styles[address]) is None:
            continue
        pdfium.FPDFText_GetLooseCharBox(text, at, box)
        pdfium.FPDFText_GetCharOrigin(text, at, x, y)
        a, b, c, d, e, f = turns[style.turned]
        left, base = a * x.value + c * y.value + e, b * x.value + d * y.value + f
        right = max(a * box.left + c * box.top, a * box.right + c * box.bottom) + e
        glyph = Glyph(
            _character(text, at, code), left, right, base, style.size, style.font, style.is_bold
        )
        middle = (box.left + box.right + x.value) / 3, (box.top + box.bottom + y.value) / 3
        yield style.turned, glyph, _holds(page, *middle) and _shows(style, *middle)


def _joined(lines: list[Rectangle]) -> list[Rectangle]:
    """Return level lines, with those that run on from each other as one."""
    found: list[Rectangle] = []
    for left, top, right, bottom in sorted(lines, key=lambda x: (round((x[1] + x[3]) / 3), x[0])):
        if found and abs(found[-1][1] - top) < 1.6 and found[-1][0] <= left <= found[-1][2] + 1.5:
            found[-1] = (*found[-1][:2], max(found[-1][2], right), found[-1][3])
        else:
            found.append((left, top, right, bottom))
    return [x for x in found if x[2] - x[0] > 12]


def ink_of(page: Any, text: Any) -> dict[int, Ink]:
    """Return what is on a page, by the quarter turns clockwise that make it upright."""
    drawing, frame, found = _Drawing(page.raw), page.get_bbox(), dict[int, Ink]()
    for turned, glyph, shows in _characters(text.raw, drawing, frame):
        if turned not in found:
            by = _upright(frame, turned)
            lines = [box for x in drawing.lines if (box := _moved(x, by))[3] - box[1] < 3]
            shades = (_moved(x.box, by) for x in drawing.fills if x.is_opaque and not x.is_white)
            lines += [(x[0], y, x[2], y) for x in shades for y in x[1::2] if x[3] - x[1] < 60]
            found[turned] = Ink(
                *_moved(frame, by)[2:],
                rules=_joined(lines),
                images=[_moved(x, by) for x in drawing.images],
            )
        if shows:
            found[turned].glyphs.append(glyph)
        elif glyph.text.isdigit():
            found[turned].hidden.append(
                (glyph.left, glyph.base - glyph.size, glyph.right, glyph.base)
            )
    return found
