"""Where on a page each table is: its caption, its lines, and the notes under it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from metapoly.inputs.printed import read_cell
from metapoly.papers.formats.pdf.ink import Rectangle
from metapoly.papers.formats.pdf.lines import Phrase, TextLine, unbroken
from metapoly.papers.formats.pdf.page_text import FOOT, PageText, caption_text, is_prose
from metapoly.papers.printed_table import CAPTION

_FIGURE = re.compile(r"(?i)fig(ure|\.)? ?\d+\b")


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

    @property
    def width(self) -> float:
        """That of its lines, or 0 while it has none."""
        phrases = [phrase for line in self.lines for phrase in line.phrases]
        return max(x.right for x in phrases) - min(x.left for x in phrases) if phrases else 0

    @property
    def rows_of_numbers(self) -> int:
        """How many of its lines have numbers after their label."""
        return sum(_has_numbers(line.phrases[1:]) for line in self.lines)

    def rules(self, page: PageText, above: float, below: float) -> list[Rectangle]:
        """Return the rules between two baselines that run across most of it."""
        between = [rule for rule in page.ink.rules if above < rule[1] < below]
        least = 0.85 * (self.width or 90) if between else 0
        return [x for x in between if min(x[2], self.right) - max(x[0], self.left) > least]


def _has_numbers(phrases: Sequence[Phrase]) -> bool:
    return any(read_cell(phrase.text) for phrase in phrases)


def _is_tabular(line: TextLine) -> bool:
    """Return whether a line has cells, and is no line of text that was stretched to the margin."""
    gaps = [after.left - before.right for before, after in pairwise(line.phrases)]
    numbers = sum(bool(read_cell(phrase.text)) for phrase in line.phrases)
    return bool(gaps) and (max(gaps) > 1.3 * line.size or numbers > len(line.phrases) / 2)


def _starts_other(line: TextLine) -> bool:
    text = caption_text(line.text)
    return bool(CAPTION.match(text) or _FIGURE.match(text))


def _is_after_table(region: Region, coming: Sequence[TextLine], size: float) -> bool:
    """Return whether the first of the `coming` lines is a note or running text, and so no row."""
    line, *later = coming
    if FOOT.match(line.text) or (line.size > 1.08 * size and any(map(is_prose, line.phrases))):
        return True
    if later and _is_tabular(later[0]) and _has_numbers(later[0].phrases):
        return False
    is_long = (
        len(line.text) > 38 and line.phrases[-1].right - line.phrases[0].left > 0.7 * region.width
    )
    return is_long and not _is_tabular(line)


def _goes_on(page: PageText, region: Region, coming: Sequence[TextLine], is_upward: bool) -> bool:
    """Return whether a table has more lines past a rule. Upward, its headings come last."""
    if not is_upward:
        return any(_is_tabular(line) and _has_numbers(line.phrases[1:]) for line in coming)
    line = coming[0]
    is_under_rule = len(line.text) < 80 and region.rules(page, line.base - 3 * line.size, line.base)
    return bool(is_under_rule) or any(map(_is_tabular, coming))


def _take_rows(
    page: PageText, region: Region, lines: Sequence[TextLine], is_upward: bool = False
) -> int:
    """Give a region the rows with which `lines` start, and return how many lines that is."""
    rows, has_numbers = 0, False
    for at, line in enumerate(lines):
        region.lines, coming = [*lines[:rows]], lines[at : at + 3]
        bases = sorted((lines[max(at - 1, 0)].base, line.base))
        gap = (bases[1] - bases[0]) / line.size
        if _starts_other(line) or at - rows > 4 or gap > (4.5 if at > rows or has_numbers else 6):
            break
        is_ruled_off = has_numbers and region.rules(page, bases[0], bases[1])
        if is_ruled_off and (gap > 3.2 or not _goes_on(page, region, coming, is_upward)):
            rows = at
            break
        if has_numbers and _is_after_table(region, coming, lines[0].size):
            break
        if _is_tabular(line):
            rows, has_numbers = at + 1, has_numbers or line.has_values
    region.lines = [*lines[:rows]]
    return rows


def _paragraph(lines: Sequence[TextLine], leading: float = 2.3) -> list[TextLine]:
    """Return the first lines, as far as they run on in type of one size."""
    taken = [*lines[:1]]
    for before, line in pairwise(lines):
        is_larger = line.size > 1.07 * max(x.size for x in taken)
        if is_larger or line.base - before.base > leading * line.size or _starts_other(line):
            break
        taken.append(line)
    return taken


def _caption_lines(page: PageText, region: Region, lines: Sequence[TextLine]) -> list[TextLine]:
    """Return the first lines, as far as they are a caption and not yet its table."""
    taken = [*lines[:1]]
    for before, line in pairwise(_paragraph(lines, 1.6)):
        is_indented = line.phrases[0].left > lines[0].phrases[0].left + 8 * line.size
        if is_indented or _is_tabular(line) or region.rules(page, before.base, line.base):
            break
        taken.append(line)
    return taken


def _text(lines: Sequence[TextLine]) -> str:
    return caption_text(unbroken(lines))


def _take_table(page: PageText, region: Region, lines: Sequence[TextLine]) -> bool:
    """Give a region the rows with which `lines` start and their notes, if there are any rows."""
    if not (rows := _take_rows(page, region, lines)):
        return False
    last, notes = region.lines[-1], _paragraph(lines[rows:])
    first = notes[0] if notes else last
    if (
        first.base - last.base >= 3.5 * last.size
        or first.size >= 1.12 * last.size
        or _starts_other(first)
    ):
        notes = []
    region.notes, region.bottom = _text(notes), [last, *notes][-1].base + last.size
    return True


def _beside(page: PageText, caption: Phrase) -> Region | None:
    """Return the table that starts level with a caption in the margin, if there is one."""
    rules = [((x[1] - caption.base) / caption.size, x) for x in page.ink.rules if x[2] - x[0] > 150]
    level = [
        x for ems, x in rules if -1.6 < ems < 0.3 and (caption.right < x[0] or x[2] < caption.left)
    ]
    if not level or any(0 < ems < 6 and x[0] - 15 < caption.left + 8 < x[2] for ems, x in rules):
        return None
    left, top, right, _ = level[0]
    region, end = (
        Region(left - 4, right + 4, top=top - 6),
        left - 4 if caption.right < left else page.ink.width,
    )
    region.caption = _text(
        _paragraph(page.lines(caption.left - 2, caption.base - 0.7 * caption.size, end))
    )
    return region if _take_table(page, region, page.lines(region.left, top, region.right)) else None


def below(page: PageText, caption: Phrase) -> Region:
    """Return the table under a caption. It has no lines if none was found."""
    if beside := _beside(page, caption):
        return beside
    region = Region(*page.edges(caption, 1), top=caption.base - 1.5 * caption.size)
    lines = page.lines(region.left, caption.base - 0.7 * caption.size, region.right)
    heading = _caption_lines(page, region, lines)
    region.caption, region.bottom = _text(heading), caption.base + caption.size
    lines = lines[len(heading) :]
    if lines and lines[0].base - heading[-1].base < 7 * caption.size:
        _take_table(page, region, lines)
    return region


def above(page: PageText, caption: Phrase) -> Region:
    """Return the table over a caption, which then holds its notes too."""
    region, start = Region(*page.edges(caption, -1)), caption.base - 0.7 * caption.size
    end = (
        page.ink.width if region.right > 0.55 * page.ink.width else max(region.right, caption.right)
    )
    heading = _caption_lines(page, region, page.lines(caption.left - 2, start, end))
    lines = page.lines(region.left, 0, region.right, start)[::-1]
    is_near = lines and heading and caption.base - lines[0].base < 5 * caption.size
    if is_near and _take_rows(page, region, lines, is_upward=True):
        region.lines.reverse()
        region.top = region.lines[0].base - 1.5 * caption.size
        region.bottom = heading[-1].base + caption.size
        region.caption, *notes = re.split(r"(?<=\w\w\w\.) (?=[A-Z*†ᵃ])", _text(heading), maxsplit=1)
        region.notes = "".join(notes)
    return region


def continuation(page: PageText, start: Region) -> Region | None:
    """Return the table at the top of a page that has the first line of `start` again, if any."""
    region = Region(start.left - 30, start.right + 30)
    lines = page.lines(region.left, 0, region.right)
    for at, line in enumerate(lines[:5]):
        if line.text == start.lines[0].text and _take_table(page, region, lines[at:]):
            region.top = line.base - 1.5 * line.size
            return region
        if _starts_other(line):
            break
    return None


def within(page: PageText, box: Rectangle) -> Region:
    """Return the table in a box that the author marked out, with any caption and notes in it."""
    region, lines = Region(box[0], box[2], top=box[1], bottom=box[3]), page.lines(*box)
    heading = _caption_lines(page, region, lines) if lines and _starts_other(lines[0]) else []
    end = max((at + 1 for at, line in enumerate(lines) if _is_tabular(line)), default=0)
    region.caption, region.notes = _text(heading), _text(lines[end:])
    region.lines = lines[len(heading) : end]
    return region
