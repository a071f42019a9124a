"""Characters become words, and words become lines of phrases. Wrong glyphs are put right here."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from metapoly.inputs.printed import read_cell
from metapoly.papers.formats.pdf.ink import Glyph
from metapoly.papers.printed_table import raised

# What some publishers' fonts of signs draw, by the character that their text layer gives.
_SIGNS = dict(zip("26,.513e$#§ƒ¼þ", "−±<>=+×–≥≤≥≥=+", strict=True)) | {"ƒ": "≤"}
WRONG_GLYPH = (
    "The PDF's text has a sign or digit here in an odd font, so what was read may not be what is "
    "printed. Compare the numbers with the page."
)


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
        """Whether it has numbers that could not be a label, as '<25' or '18–29' could."""
        cell = read_cell(self.text)
        return bool(cell and (cell.first or cell.fraction) and not cell.bound)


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


def _is_unknown(text: str) -> bool:
    return text == "\ufffd" or unicodedata.category(text) in ("Cc", "Co")


def _sign_fonts(runs: Iterable[Sequence[Glyph]]) -> set[str]:
    """Return the fonts that spell no words, and whose characters stand inside another's numbers."""
    inside, spelled, numbers = set[str](), set[str](), Counter[str]()
    for run in runs:
        for one, two in pairwise(run):
            if one.font != two.font:
                inside |= {
                    x.font
                    for x, y in ((one, two), (two, one))
                    if x.text in _SIGNS and y.text.isdigit()
                }
            elif one.text.isalpha() and two.text.isalpha():
                spelled.add(one.font)
            elif one.text.isdigit() and two.text in "0123456789." and one.text != two.text:
                numbers[one.font] += 1
    return inside - spelled - {*numbers}


def _read(run: Sequence[Glyph], sign_fonts: set[str]) -> tuple[str, str]:
    """Return a word's text, and a doubt if its characters may not be those that are drawn."""
    text, doubt = "", ""
    for at, glyph in enumerate(run):
        before, after = run[at - 1] if at else None, run[at + 1] if at + 1 < len(run) else None
        digits = [x for x in (before, after) if x and x.text.isdigit()]
        character = glyph.text
        if (
            glyph.font in sign_fonts
            and character in _SIGNS
            and not (character in ".," and digits[1:])
        ):
            character, doubt = _SIGNS[character], WRONG_GLYPH if character not in "¼þe" else doubt
        elif _is_unknown(character) or (character == "¼" and not digits):
            character = "=" if character == "¼" else "\ufffd"
        elif (
            character.isdigit()
            and after
            and after.font != glyph.font
            and after.text.isdigit()
            and after.font not in sign_fonts
        ):
            doubt = WRONG_GLYPH
        text += character
    return unicodedata.normalize(
        "NFC", text.replace("ﬁ", "fi").replace("ﬂ", "fl").replace("ﬀ", "ff").replace("ﬃ", "ffi")
    ), doubt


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
    sign_fonts, found = _sign_fonts(runs), dict[object, Phrase]()
    for before, run in (pair for pair in pairwise([[], *runs]) if pair[1]):
        (text, doubt), first = _read(run, sign_fonts), run[0]
        word = Phrase(
            text,
            first.left,
            max(x.right for x in run),
            first.base,
            max(x.size for x in run),
            first.is_bold,
            doubt,
            len(found),
            not before,
        )
        found.setdefault(
            (text, round(word.left), round(word.base)), word
        )  # bold is sometimes drawn twice
    return [*found.values()]


def _with_signs_guessed(text: str) -> str:
    """Return text in which a character with no name is the sign that its place suggests."""
    text = re.sub(r"(?<=\d) ?\ufffd ?(?=[\d.]+[)\]])", "–", text)
    text = re.sub(r"(?<=\d) ?\ufffd ?(?=[\d.])", " ± ", text)
    return re.sub(r"(^|(?<=[(\[,;] )|(?<=[(\[,;])|(?<=to ))\ufffd ?(?=[\d.])", "−", text)


def joined(words: Sequence[Phrase]) -> Phrase:
    """Return words that follow each other on a line as one phrase."""
    text, main = words[0].text, max(words, key=lambda x: x.size)
    for before, word in pairwise(words):
        text += " " * (word.is_spaced or word.left - before.right > 0.12 * main.size) + word.text
    guessed = _with_signs_guessed(text)
    doubt = WRONG_GLYPH if guessed != text else next((x.doubt for x in words if x.doubt), "")
    return Phrase(
        guessed.replace("\ufffd", "*" if guessed[:1] != "\ufffd" or len(guessed) < 4 else ""),
        words[0].left,
        max(x.right for x in words),
        main.base,
        main.size,
        words[0].is_bold,
        doubt,
        words[0].order,
        words=words,
    )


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


def lines_of(words: Sequence[Phrase], gap: float = 0.55) -> list[TextLine]:
    """Return the lines from the top down. A space wider than `gap` ems ends a phrase."""
    lines: list[TextLine] = []
    near: dict[int, list[TextLine]] = {}  # by baseline, in steps of 8 points
    for word in sorted(words, key=lambda x: (-round(x.size), -len(x.text))):
        step = int(word.base // 8)
        others = sorted(
            (x for at in (-1, 0, 1) for x in near.get(step + at, ())),
            key=lambda x: abs(x.base - word.base),
        )
        for line in others:
            lift, is_small = (line.base - word.base) / line.size, word.size < 0.87 * line.size
            is_beside = (
                is_small
                and -0.4 < lift < 0.65
                and any(
                    -1 < word.left - x.right < line.size or -1 < x.left - word.right < line.size
                    for x in line.phrases
                )
            )
            if abs(lift) < 0.2 or is_beside:
                is_raised = is_small and lift >= 0.15
                line.phrases.append(
                    Phrase(**vars(word) | {"text": raised(word.text) or ","}) if is_raised else word
                )
                break
        else:
            lines.append(TextLine(word.base, word.size, [word]))
            near.setdefault(step, []).append(lines[-1])
    return [
        TextLine(x.base, x.size, _phrases(x.phrases, gap))
        for x in sorted(lines, key=lambda x: x.base)
    ]
