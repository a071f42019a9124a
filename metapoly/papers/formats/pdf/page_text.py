"""One page's words, with its captions, its running text and the rules between them."""

import re
from collections.abc import Iterator

from metapoly.papers.formats.pdf.ink import Ink, Rectangle
from metapoly.papers.formats.pdf.lines import Phrase, TextLine, lines_of, words_of
from metapoly.papers.printed_table import CAPTION

FOOT = re.compile(r"(?i)\W*(continue[ds]|cont\.|doi:|https?://|notes?\b|abbreviations?\b)")
_SPACED = re.compile(r"T A B L E (\d)(?: (\d)\b)?")


def is_prose(phrase: Phrase) -> bool:
    """Return whether a phrase is a line of running text."""
    return len(phrase.text) > 38 and len(re.findall(r"\b[a-z]{2,}\b", phrase.text)) >= 5


def caption_text(text: str) -> str:
    """Return text with 'T A B L E 1 2' as 'Table 12'."""
    return _SPACED.sub(lambda found: f"Table {found[1]}{found[2] or ''}", text)


class PageText:
    """One page, one way up."""

    def __init__(self, ink: Ink) -> None:
        self.ink, self.words = ink, words_of(ink.glyphs)
        phrases = [phrase for line in lines_of(self.words, 1.1) for phrase in line.phrases]
        self.prose = [*filter(is_prose, phrases)]
        self.captions = [*filter(self._starts_caption, phrases)]

    def lines(self, left: float, top: float, right: float, bottom: float = 1e9) -> list[TextLine]:
        """Return the lines in a box, which may reach to the foot of the page."""
        across = (word for word in self.words if left <= word.middle <= right)
        return lines_of([word for word in across if top <= word.base - word.size / 3 <= bottom])

    def _follows_prose(self, phrase: Phrase) -> bool:
        return any(
            0.5 < (phrase.base - above.base) / phrase.size < 1.45
            and abs(above.left - phrase.left) < 2 * above.size
            and abs(above.size - phrase.size) < 0.2
            for above in self.prose
        )

    def _starts_caption(self, phrase: Phrase) -> bool:
        """Return whether a phrase starts a table's caption, and not a sentence about a table."""
        if not (found := CAPTION.match(text := caption_text(phrase.text))) or not text[0].isupper():
            return False
        rest, is_set_off = found[2], re.match(r" *[.:|]", text[found.end(1) :])
        goes_on = rest[:1].islower() and not (is_set_off or FOOT.match(rest))
        is_inside = not phrase.is_bold and self._follows_prose(phrase)
        return not (goes_on or is_inside or rest[:1] in (")", ",", ";"))

    def _rules_near(self, caption: Phrase, step: int) -> Iterator[Rectangle]:
        for left, top, right, bottom in self.ink.rules:
            is_near = 0 < step * (top - caption.base) < 9 * caption.size
            if is_near and left - 15 < caption.left + 8 < right and right - left > 90:
                yield left, top, right, bottom

    def edges(self, caption: Phrase, step: int) -> tuple[float, float]:
        """Return the edges of the table that is under a caption, or above it if `step` is -1.

        They are those of its first rule, or else of the text that stands to either side.
        """
        if rules := [*self._rules_near(caption, step)]:
            left, top, right, _ = min(
                rules, key=lambda x: (round(abs(x[1] - caption.base) / 25), x[0] - x[2])
            )
            for rule in sorted(x for x in self.ink.rules if abs(x[1] - top) < 1):
                right = (
                    max(right, rule[2]) if left <= rule[0] < right + 9 else right
                )  # a broken one
            if right > caption.right - 15 or step < 0:
                return min(left, caption.left) - 4, right + 4
        others = (*self.prose, *self.captions * 3)  # another caption counts as three lines
        near = [x for x in others if -2 < step * (x.base - caption.base) / caption.size < 12]
        start = max(caption.right, caption.left + 150, 0.3 * self.ink.width)
        before = [x.right for x in near if x.right < caption.left]
        after = [x.left for x in near if x.left > start]
        return max(before) + 2 if before[2:] else 0, min(after) - 2 if after[2:] else self.ink.width
