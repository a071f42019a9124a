"""Messages in the words of the page and of the report, which have no flags and no keys."""

from functools import cache

from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.shown import declarations
from metapoly.messages import Message, Part, Setting, Term


@cache
def _labels() -> dict[str, str]:
    every = [*declarations(Settings).values(), *declarations(Reading).values()]
    return {name: each.shown.label for each in every for name in (each.key, each.flag)}


def _part(part: Part, lead: str) -> str:
    if isinstance(part, Setting):
        return f"{lead}“{_labels()[part.name]}”" + (f" ({part.value})" if part.value else "")
    return part.plain if isinstance(part, Term) else part


def _worded(text: str, lead: str) -> str:
    if not isinstance(text, Message):
        return text
    words = ""
    for part in text.parts:
        starts_sentence = not words or words.endswith(". ")
        words += _part(part, lead.capitalize() if starts_sentence else lead)
    return words


def for_page(text: str) -> str:
    """Return a message with each setting called by the name of its control.

    >>> from metapoly.messages import flag
    >>> for_page("Use " + flag("missing", 99) + ".")
    'Use “Codes for missing values” (99).'
    """
    return _worded(text, "")


def for_report(text: str) -> str:
    """Return a message with each setting named in words, for a reader who has no controls."""
    return _worded(text, "the setting ")
