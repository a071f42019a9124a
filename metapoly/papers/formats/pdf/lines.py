"""Characters become words, and words become lines of phrases."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from metapoly.inputs.printed import read_cell
from metapoly.papers.formats.pdf.glyphs import (
    WRONG_GLYPH,
    sign_fonts_in,
    with_signs_guessed,
    word_text,
)
from metapoly.papers.formats.pdf.ink import Glyph
from metapoly.papers.printed_table import raised

_SMALL = 0.87  # of a line's size, for type that is raised or lowered


@dataclass(eq=False)
class Phrase:
    """Words on one line with no wide gap between them; or one word."""

    text: str
    left: float
    right: float
    base: float
    size: float
    is_bold: bool = False
    doubt: str = ""
    order: int = 0  # of its first word, among those of the page as the file lists them
    is_spaced: bool = False  # a space comes before it
    words: Sequence["Phrase"] = ()

    @property
    def middle(self) -> float:
        """How far across the page its middle is."""
        return (self.left + self.right) / 2

    @property
    def is_value(self) -> bool:
        """Whether it has numbers that could not be a label."""
        cell = read_cell(self.text)
        return bool(cell and cell.is_value)


@dataclass(eq=False)
class TextLine:
    """The phrases on one baseline, from left to right."""

    base: float
    size: float
    phrases: list[Phrase]

    @property
    def text(self) -> str:
        """All that it says."""
        return " ".join(x.text for x in self.phrases)

    @property
    def has_values(self) -> bool:
        """Whether it is a row of numbers, and not of headings such as 1, 2, 3."""
        values = [x.text.strip("().") for x in self.phrases[1:] if x.is_value]
        years = [x for x in values if re.match(r"(19|20)\d\d\b(?![.,]| ?\(\d)", x)]
        runs = ([str(x + start) for x in range(len(values))] for start in (0, 1, 2))
        are_names = len(values) > 1 and (values in runs or years == values)
        return len(values) >= max(0.4 * len(self.phrases[1:]), 1) and not are_names


def _follows(before: Glyph, glyph: Glyph) -> bool:
    """Return whether a character goes on with the word of the one before it."""
    size = max(glyph.size, before.size)
    is_level = (
        abs(glyph.base - before.base) < 0.15 * size and min(glyph.size, before.size) > 0.8 * size
    )
    return is_level and before.left - 0.1 * size <= glyph.left < before.right + 0.16 * size


def words_of(glyphs: Iterable[Glyph]) -> list[Phrase]:
    """Return the words. A raised or lowered part is a word by itself."""
    runs: list[list[Glyph]] = [[]]
    for glyph in glyphs:
        if glyph.text.isspace():
            runs += [[], []]  # an empty run stands for the space
        elif runs[-1] and not _follows(runs[-1][-1], glyph):
            runs.append([glyph])
        else:
            runs[-1].append(glyph)
    sign_fonts, found = sign_fonts_in(runs), dict[object, Phrase]()
    for before, run in (pair for pair in pairwise([[], *runs]) if pair[1]):
        (text, doubt), first = word_text(run, sign_fonts), run[0]
        right, size = max(x.right for x in run), max(x.size for x in run)
        word = Phrase(text, first.left, right, first.base, size, first.is_bold, doubt)
        word.order, word.is_spaced = len(found), not before
        # Bold type is sometimes the same word drawn twice.
        found.setdefault((text, round(word.left), round(word.base)), word)
    return [*found.values()]


def joined(words: Sequence[Phrase]) -> Phrase:
    """Return words that follow each other on a line as one phrase."""
    text, main = words[0].text, max(words, key=lambda x: x.size)
    for before, word in pairwise(words):
        text += " " * (word.is_spaced or word.left - before.right > 0.12 * main.size) + word.text
    guessed = with_signs_guessed(text)
    doubt = WRONG_GLYPH if guessed != text else next((x.doubt for x in words if x.doubt), "")
    # Any other character with no name is a footnote's mark, or at the start of a label a bullet.
    is_bullet = guessed.startswith("\ufffd") and len(guessed) > 3
    text = guessed.replace("\ufffd", "" if is_bullet else "*")
    right = max(word.right for word in words)
    return replace(
        words[0],
        text=text,
        right=right,
        base=main.base,
        size=main.size,
        doubt=doubt,
        is_spaced=False,
        words=words,
    )


def unbroken(lines: Iterable[Phrase | TextLine]) -> str:
    """Return lines as one, with any word that a hyphen broke between them whole again."""
    text = "\n".join(line.text for line in lines)
    return re.sub(r"(?<=[a-z])-\n(?=[a-z])", "", text).replace("\n", " ")


def _widest_gap(run: Sequence[Phrase], word: Phrase, gap: float, is_first: bool) -> float:
    """Return how many ems may lie between a phrase and a word that belongs to it."""
    before = run[-1]
    is_numbering = is_first and re.fullmatch(r"\d{1,2}\.", run[0].text) and not run[1:]
    if word.text[0] == "±" or before.text[-1] in "±=" or before.text in ("<", "−"):
        return 2.5
    if is_numbering and word.text[0].isalpha():
        return 2.5
    # Words of neighbouring cells may nearly touch, but the file lists other lines between them.
    return gap if 0 < word.order - before.order < 2 or word.size != before.size else 0.2 + gap / 10


def _phrases(words: list[Phrase], gap: float) -> list[Phrase]:
    runs: list[list[Phrase]] = []
    for word in sorted(words, key=lambda x: x.left):
        ems = (word.left - runs[-1][-1].right) / max(word.size, runs[-1][-1].size) if runs else 0
        if runs and ems < _widest_gap(runs[-1], word, gap, len(runs) == 1):
            runs[-1].append(word)
        else:
            runs.append([word])
    return [*map(joined, runs)]


def _is_on(word: Phrase, line: TextLine) -> bool:
    """Return whether a word is on a line's baseline, or is small and stands beside one that is."""
    lift = (line.base - word.base) / line.size
    if abs(lift) < 0.2:
        return True
    gaps = (gap for x in line.phrases for gap in (word.left - x.right, x.left - word.right))
    is_mark = word.size < _SMALL * line.size and -0.4 < lift < 0.65
    return is_mark and any(-1 < gap < line.size for gap in gaps)


def lines_of(words: Sequence[Phrase], gap: float = 0.55) -> list[TextLine]:
    """Return the lines from the top down. A space wider than `gap` ems ends a phrase."""
    lines: list[TextLine] = []
    near: dict[int, list[TextLine]] = {}  # by baseline, in steps of 8 points
    for word in sorted(words, key=lambda x: (-round(x.size), -len(x.text))):
        step = int(word.base // 8)
        others = [line for at in (-1, 0, 1) for line in near.get(step + at, ())]
        others.sort(key=lambda line: abs(line.base - word.base))
        if not (line := next((line for line in others if _is_on(word, line)), None)):
            lines.append(TextLine(word.base, word.size, [word]))
            near.setdefault(step, []).append(lines[-1])
        elif word.size < _SMALL * line.size and (line.base - word.base) / line.size >= 0.15:
            line.phrases.append(replace(word, text=raised(word.text) or ","))
        else:
            line.phrases.append(word)
    lines.sort(key=lambda line: line.base)
    return [TextLine(line.base, line.size, _phrases(line.phrases, gap)) for line in lines]
