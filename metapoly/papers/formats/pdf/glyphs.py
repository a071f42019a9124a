"""Some fonts draw − or ± where the PDF's text says 2 or 6. Such text is put right, and doubted."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import pairwise

from metapoly.papers.formats.pdf.ink import Glyph

# What those fonts draw, by the character that their text layer gives.
_SIGNS = dict(zip("26,.513e$#§ƒ¼þ", "−±<>=+×–≥≤≥≤=+", strict=True))
_SURE = "¼þe"  # these can be taken for no number, so their signs need no warning
_LIGATURES = str.maketrans({"ﬁ": "fi", "ﬂ": "fl", "ﬀ": "ff", "ﬃ": "ffi"})
WRONG_GLYPH = (
    "The PDF's text has a sign or digit here in an odd font, so what was read may not be what is "
    "printed. Compare the numbers with the page."
)


def sign_fonts_in(runs: Iterable[Sequence[Glyph]]) -> set[str]:
    """Return the fonts that spell no words, and whose characters stand inside another's numbers."""
    inside, ordinary = set[str](), set[str]()
    for one, two in (pair for run in runs for pair in pairwise(run)):
        if one.font != two.font:
            inside |= {
                x.font for x, y in ((one, two), (two, one)) if x.text in _SIGNS and y.text.isdigit()
            }
            continue
        spells = one.text.isalpha() and two.text.isalpha()
        counts = one.text.isdigit() and two.text in "0123456789." and one.text != two.text
        ordinary |= {one.font} if spells or counts else set()
    return inside - ordinary


def _as_drawn(run: Sequence[Glyph], at: int, sign_fonts: set[str]) -> tuple[str, bool]:
    """Return the character that a glyph most likely draws, and whether that is in doubt."""
    glyph, text = run[at], run[at].text
    digits = [x for x in (*run[max(at - 1, 0) : at], *run[at + 1 : at + 2]) if x.text.isdigit()]
    if glyph.font in sign_fonts and text in _SIGNS and not (text in ".," and len(digits) == 2):
        return _SIGNS[text], text not in _SURE
    if text == "¼" and not digits:
        return "=", False
    if unicodedata.category(text) in ("Cc", "Co"):
        return "\ufffd", False
    after = run[min(at + 1, len(run) - 1)]
    changes_font = after.font != glyph.font and after.font not in sign_fonts
    return text, changes_font and text.isdigit() and after.text.isdigit()


def word_text(run: Sequence[Glyph], sign_fonts: set[str]) -> tuple[str, str]:
    """Return a word's text, and a doubt if its characters may not be those that are drawn."""
    characters, doubts = zip(
        *(_as_drawn(run, at, sign_fonts) for at in range(len(run))), strict=True
    )
    text = unicodedata.normalize("NFC", "".join(characters).translate(_LIGATURES))
    return text, WRONG_GLYPH if any(doubts) else ""


def with_signs_guessed(text: str) -> str:
    """Return text in which a character with no name is the sign that its place suggests."""
    text = re.sub(r"(?<=\d) ?\ufffd ?(?=[\d.]+[)\]])", "–", text)
    text = re.sub(r"(?<=\d) ?\ufffd ?(?=[\d.])", " ± ", text)
    return re.sub(r"(^|(?<=[(\[,;] )|(?<=[(\[,;])|(?<=to ))\ufffd ?(?=[\d.])", "−", text)
