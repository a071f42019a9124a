"""Where on a page each table is: its caption, its lines, and the notes under it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from metapoly.inputs.printed import read_cell
from metapoly.papers.formats.pdf.ink import Ink, Rectangle
from metapoly.papers.formats.pdf.lines import Phrase, TextLine, lines_of, words_of
from metapoly.papers.printed_table import CAPTION

_FIGURE = re.compile(r"(?i)fig(ure|\.)? ?\d+\b")
_FOOT = re.compile(r"(?i)\W*(continue[ds]|cont\.|doi:|https?://|notes?\b|abbreviations?\b)")
_SPACED = re.compile(r"T A B L E (\d)(?: (\d)\b)?")


@dataclass
class Region:
    """A table's lines, between a `left` and a `right` edge."""

    left: float
    right: float
    lines: list[TextLine] = field(default_factory=list)
    caption: str = ""
    notes: str = ""
    top: float = 0  # with the caption and the notes
    bottom: float = 0


def is_number(phrase: Phrase) -> bool:
    """Return whether a phrase is a cell of numbers."""
    return read_cell(phrase.text) is not None


def _is_prose(phrase: Phrase) -> bool:
    return len(phrase.text) > 38 and len(re.findall(r"\b[a-z]{2,}\b", phrase.text)) >= 5


def _is_tabular(line: TextLine) -> bool:
    """Return whether a line has cells, and is no line of text that was stretched to the margin."""
    gaps = [b.left - a.right for a, b in zip(line.phrases, line.phrases[1:], strict=False)]
    numbers = sum(map(is_number, line.phrases))
    return bool(gaps) and (max(gaps) > 1.3 * line.size or numbers > len(line.phrases) / 2)


def _caption_text(text: str) -> str:
    return _SPACED.sub(lambda x: f"Table {x[1]}{x[2] or ''}", text)


class PageText:
    """One page, one way up, with its words and its running text."""

    def __init__(self, ink: Ink) -> None:
        self.ink, self.words = ink, words_of(ink.glyphs)
        self.phrases = [x for line in lines_of(self.words, 1.1) for x in line.phrases]
        self.prose = [*filter(_is_prose, self.phrases)]

    def lines(self, box: Rectangle) -> list[TextLine]:
        """Return the lines in a box."""
        return lines_of(
            [
                x
                for x in self.words
                if box[0] <= x.middle <= box[2] and box[1] <= x.base - x.size / 3 <= box[3]
            ]
        )

    def captions(self) -> Iterator[Phrase]:
        """Yield the phrases that start a table's caption, and not a sentence about a table."""
        for phrase in self.phrases:
            if (
                not (found := CAPTION.match(text := _caption_text(phrase.text)))
                or not text[0].isupper()
            ):
                continue
            goes_on = (
                found[2][:1].islower()
                and not _FOOT.match(found[2])
                and not re.match(r"[.:|]", text[found.end(1) :].lstrip())
            )
            is_inside = any(
                0.5 < (phrase.base - x.base) / phrase.size < 1.45
                and abs(x.left - phrase.left) < 2 * x.size
                and abs(x.size - phrase.size) < 0.2
                for x in self.prose
            )
            if not (
                goes_on or found[2][:1] in (")", ",", ";") or (is_inside and not phrase.is_bold)
            ):
                yield phrase

    def edges(self, caption: Phrase, step: int) -> tuple[float, float]:
        """Return the edges of the table that is under a caption, or above it if `step` is -1."""
        rules = [
            x
            for x in self.ink.rules
            if 0 < step * (x[1] - caption.base) < 9 * caption.size
            and x[0] - 15 < caption.left + 8 < x[2]
            and x[2] - x[0] > 90
        ]
        if rules:
            first = min(rules, key=lambda x: (round(abs(x[1] - caption.base) / 25), x[0] - x[2]))
            level = [x for x in self.ink.rules if abs(x[1] - first[1]) < 1]
            left, right = first[0], first[2]
            for rule in sorted(level):  # a rule may be broken between the columns
                right = max(right, rule[2]) if left <= rule[0] < right + 9 else right
            if right > caption.right - 15 or step < 0:
                return min(left, caption.left) - 4, right + 4
        near = [
            x
            for x in (*self.prose, *[*self.captions()] * 3)
            if -2 < step * (x.base - caption.base) / caption.size < 12
        ]
        before = [x.right for x in near if x.right < caption.left]
        after = [
            x.left
            for x in near
            if x.left > max(caption.right, caption.left + 150) and x.left > 0.3 * self.ink.width
        ]
        return max(before) + 2 if before[2:] else 0, min(after) - 2 if after[2:] else self.ink.width

    def rules_between(self, above: float, below: float, region: Region) -> list[Rectangle]:
        """Return the rules between two baselines that run across most of a table."""
        ends = [x for line in region.lines for x in line.phrases]
        width = max(x.right for x in ends) - min(x.left for x in ends) if ends else 90
        return [
            x
            for x in self.ink.rules
            if above < x[1] < below
            and min(x[2], region.right) - max(x[0], region.left) > 0.85 * width
        ]


def _starts_other(line: TextLine) -> bool:
    text = _caption_text(line.text)
    return bool(CAPTION.match(text) or _FIGURE.match(text))


def _is_text(line: TextLine, region: Region) -> bool:
    """Return whether a line is running text or a note, and so no row."""
    ends = [x for each in region.lines for x in each.phrases]
    width = (
        max(x.right for x in ends) - min(x.left for x in ends)
        if ends
        else region.right - region.left
    )
    own = line.phrases[-1].right - line.phrases[0].left
    return not _is_tabular(line) and own > 0.7 * width and len(line.text) > 38


def _take_rows(
    page_text: PageText, region: Region, lines: Sequence[TextLine], is_upward: bool = False
) -> int:
    """Give a region the rows with which `lines` start, and return how many lines that is."""
    rows, has_numbers = 0, False
    for at, line in enumerate(lines):
        region.lines = [*lines[:rows]]
        gap = abs(line.base - lines[at - 1].base) / line.size if at else 0
        beside = (x for x in line.phrases if _is_prose(x) and line.size > 1.08 * lines[0].size)
        if (
            _starts_other(line)
            or gap > (4.5 if at > rows or has_numbers else 6)
            or at - rows > 4
            or (has_numbers and (_FOOT.match(line.text) or next(beside, None)))
        ):
            break
        is_ruled_off = has_numbers and page_text.rules_between(
            *sorted((lines[at - 1].base, line.base)), region
        )
        coming = lines[at : at + 3]
        if is_upward:  # the headings come last, and a rule over them ends the table
            goes_on = any(map(_is_tabular, coming)) or (
                len(line.text) < 80
                and page_text.rules_between(line.base - 3 * line.size, line.base, region)
            )
        else:
            goes_on = any(_is_tabular(x) and any(map(is_number, x.phrases[1:])) for x in coming)
        if is_ruled_off and (gap > 3.2 or not goes_on):
            rows = at
            break
        if (
            has_numbers
            and _is_text(line, region)
            and not (
                coming[1:] and _is_tabular(coming[1]) and any(map(is_number, coming[1].phrases))
            )
        ):
            break
        if _is_tabular(line):
            rows, has_numbers = at + 1, has_numbers or line.has_values
    region.lines = [*lines[:rows]]
    return rows


def _paragraph(
    page_text: PageText, lines: Sequence[TextLine], region: Region, is_caption: bool
) -> list[TextLine]:
    """Return the first lines, as far as they run on in type of one size."""
    taken = [*lines[:1]]
    for before, line in zip(lines, lines[1:], strict=False):
        is_apart = line.base - before.base > (
            1.6 if is_caption else 2.3
        ) * line.size or line.size > 1.07 * max(x.size for x in taken)
        is_ruled = is_caption and page_text.rules_between(before.base, line.base, region)
        is_indented = is_caption and line.phrases[0].left > lines[0].phrases[0].left + 8 * line.size
        if (
            is_apart
            or is_ruled
            or _starts_other(line)
            or (is_caption and _is_tabular(line))
            or is_indented
        ):
            break
        taken.append(line)
    return taken


def _text(lines: Sequence[TextLine]) -> str:
    return re.sub(r"(?<=[a-z])-\n(?=[a-z])", "", "\n".join(x.text for x in lines)).replace(
        "\n", " "
    )


def _add_notes(page_text: PageText, region: Region, lines: Sequence[TextLine]) -> None:
    last = region.lines[-1]
    is_near = (
        lines
        and lines[0].base - last.base < 3.5 * last.size
        and lines[0].size < 1.12 * last.size
        and not _starts_other(lines[0])
    )
    notes = _paragraph(page_text, lines, region, False) if is_near else []
    region.notes, region.bottom = _text(notes), [last, *notes][-1].base + last.size


def _beside(page_text: PageText, caption: Phrase) -> Region | None:
    """Return the table that starts level with a caption in the margin, if there is one."""
    rules = [x for x in page_text.ink.rules if x[2] - x[0] > 150]
    level = [
        x
        for x in rules
        if -1.6 < (x[1] - caption.base) / caption.size < 0.3
        and (caption.right < x[0] or x[2] < caption.left)
    ]
    is_own = any(
        0 < x[1] - caption.base < 6 * caption.size and x[0] - 15 < caption.left + 8 < x[2]
        for x in rules
    )
    if is_own or not level:
        return None
    left, top, right, _ = level[0]
    region = Region(left - 4, right + 4, top=top - 6)
    margin = (
        caption.left - 2,
        caption.base - 0.7 * caption.size,
        left - 4 if caption.right < left else page_text.ink.width,
        page_text.ink.height,
    )
    region.caption = _caption_text(
        _text(_paragraph(page_text, page_text.lines(margin), region, False))
    )
    lines = page_text.lines((region.left, top, region.right, page_text.ink.height))
    if not (rows := _take_rows(page_text, region, lines)):
        return None
    _add_notes(page_text, region, lines[rows:])
    return region


def below(page_text: PageText, caption: Phrase) -> Region:
    """Return the table under a caption. It has no lines if none was found."""
    if beside := _beside(page_text, caption):
        return beside
    region = Region(*page_text.edges(caption, 1), top=caption.base - 1.5 * caption.size)
    lines = page_text.lines(
        (region.left, caption.base - 0.7 * caption.size, region.right, page_text.ink.height)
    )
    heading = _paragraph(page_text, lines, region, True)
    region.caption, region.bottom = _caption_text(_text(heading)), caption.base + caption.size
    lines = lines[len(heading) :]
    if (
        lines
        and lines[0].base - heading[-1].base < 7 * caption.size
        and (rows := _take_rows(page_text, region, lines))
    ):
        _add_notes(page_text, region, lines[rows:])
    return region


def above(page_text: PageText, caption: Phrase) -> Region:
    """Return the table over a caption, which then holds its notes too."""
    region = Region(*page_text.edges(caption, -1))
    start = caption.base - 0.7 * caption.size
    heading = _paragraph(
        page_text,
        page_text.lines(
            (
                caption.left - 2,
                start,
                max(
                    region.right,
                    caption.right,
                    page_text.ink.width * (region.right > 0.55 * page_text.ink.width),
                ),
                page_text.ink.height,
            )
        ),
        region,
        True,
    )
    lines = page_text.lines((region.left, 0, region.right, start))[::-1]
    if (
        lines
        and heading
        and caption.base - lines[0].base < 5 * caption.size
        and _take_rows(page_text, region, lines, True)
    ):
        region.lines.reverse()
        region.top, region.bottom = (
            region.lines[0].base - 1.5 * caption.size,
            heading[-1].base + caption.size,
        )
        region.caption, _, region.notes = re.sub(
            r"(?<=\w\w\w\.) (?=[A-Z*†ᵃ])", "\n", _caption_text(_text(heading)), count=1
        ).partition("\n")
    return region


def from_line(page_text: PageText, first: str, left: float, right: float) -> Region | None:
    """Return the table at the top of a page that starts with the heading `first` again, if any."""
    region, lines = Region(left, right), page_text.lines((left, 0, right, page_text.ink.height))
    for at, line in enumerate(lines[:5]):
        if (
            line.text == first
            and not any(map(_starts_other, lines[:at]))
            and (rows := _take_rows(page_text, region, lines[at:]))
        ):
            region.top = line.base - 1.5 * line.size
            _add_notes(page_text, region, lines[at + rows :])
            return region
    return None


def within(page_text: PageText, box: Rectangle) -> Region:
    """Return the table in a box that the author marked out, with any caption and notes in it."""
    region, lines = Region(box[0], box[2], top=box[1], bottom=box[3]), page_text.lines(box)
    heading = (
        _paragraph(page_text, lines, region, True) if lines and _starts_other(lines[0]) else []
    )
    end = max((at + 1 for at, line in enumerate(lines) if _is_tabular(line)), default=0)
    region.caption, region.lines, region.notes = (
        _caption_text(_text(heading)),
        lines[len(heading) : end],
        _text(lines[end:]),
    )
    return region
