"""Small helpers for messages in plain words."""

import math
import os
import re
import shlex
from collections.abc import Iterable

# Control characters, line separators, text-direction overrides, surrogates and non-characters.
_UNPRINTABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


MISSING = "-"


def printable(text: str) -> str:
    """Spell out the characters that a terminal, or an XML file, would not treat as text."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def join(items: Iterable[object], word: str = "and", most: int = 8) -> str:
    """'a, b and c', cut short after `most` items."""
    names = [str(item) for item in items]
    if len(names) > most:
        return f"{', '.join(names[:most])} {word} {len(names) - most:,} more"
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else "".join(names)


def count(number: int, singular: str, plural: str | None = None) -> str:
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"


def quote(value: object) -> str:
    text = str(value)
    return f"'{text if len(text) <= 60 else text[:57] + '...'}'"


def plain(number: float) -> str:
    """A number as it would be typed: no trailing zeros, no floating-point dust."""
    return f"{number:.12g}"


def rounded(numbers: Iterable[float]) -> str:
    """A bracketed list to four significant digits, or to the whole number if that is more."""
    shown = (f"{number:.0f}" if abs(number) >= 1000 else f"{number:.4g}" for number in numbers)
    return f"[{', '.join(shown)}]"


def p_cell(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.3f}" if math.isfinite(p) else MISSING


def p_value(p: float) -> str:
    return f"p {'' if p < 0.001 else '= '}{p_cell(p)}"


def argument(text: str) -> str:
    """Return the text as it must be typed after a flag, in this system's shell."""
    if re.fullmatch(r"[\w.=+/-]+", text):
        return text
    # Between double quotes, POSIX shells and PowerShell still act on these characters.
    if re.search(r"[$`]" if os.name == "nt" else r'[$`"\\]|!(?!=)', text):
        return shlex.quote(text)
    return f'"{text}"'


_PARTICULARS = re.compile(r"(?<!\w)'[^']*'(?!\w)|\[.*\]|[-+]?[\d.,]*\d(e[-+]?\d+)?")


def pattern(message: str) -> str:
    """Without its numbers and quoted text, so that messages of one kind can be told as one."""
    return _PARTICULARS.sub("#", message)
