"""Messages that give advice, with each setting that they name kept as a field.

A `Message` is the text that the terminal prints. It also keeps its parts, so that the page and the
report can name a setting in their own words. Build one by adding text to `flag`, `key` or `term`.
An f-string would keep only the terminal's words.
"""

from collections.abc import Iterable
from typing import NamedTuple

from metapoly.wording import argument


class Setting(NamedTuple):
    """A setting that a message names, with the `value` to give it, and how that is `typed`."""

    name: str
    value: str
    typed: str


class Term(NamedTuple):
    """Words as they are `typed` in a study file, and the `plain` words for everybody else."""

    typed: str
    plain: str


Part = str | Setting | Term


class Message(str):
    """Text for the terminal, which remembers the `parts` that it is made of.

    >>> advice = "Use " + flag("scale", "r") + "."
    >>> print(advice)
    Use --scale r.
    >>> advice.parts[1].name
    'scale'
    """

    parts: tuple[Part, ...] = ()

    def __add__(self, other: str) -> str:
        return _made_of([*parts_of(self), *parts_of(other)])

    def __radd__(self, other: str) -> str:
        return _made_of([*parts_of(other), *parts_of(self)])


def _made_of(parts: list[Part]) -> str:
    message = Message("".join(part if isinstance(part, str) else part.typed for part in parts))
    message.parts = tuple(parts)
    return message


def parts_of(text: str) -> tuple[Part, ...]:
    """Return the parts of a message. Plain text is one part."""
    return text.parts if isinstance(text, Message) else (text,)


def flag(name: str, value: object = "") -> str:
    """Name a setting as a flag of the command, such as `--bad-rows skip` or `--no-complete`."""
    shown = "" if isinstance(value, bool) else str(value)
    typed = f"--{'no-' * (value is False)}{name.replace('_', '-')} {shown and argument(shown)}"
    return _made_of([Setting(name, "off" if value is False else shown, typed.strip())])


def key(name: str, value: object = "") -> str:
    """Name a setting as a key of a study file, such as `approach: two-stage`."""
    return _made_of([Setting(name, str(value), f"{name}: {value}" if value != "" else f"'{name}'")])


def term(typed: str, plain: str) -> str:
    """Give words that only make sense in a study file or a command, with a plain stand-in."""
    return _made_of([Term(typed, plain)])


def joined(texts: Iterable[str], separator: str = " ") -> str:
    """Join texts as `str.join` does, keeping the parts of any that are messages."""
    whole = ""
    for at, text in enumerate(texts):
        whole = whole + separator + text if at else text
    return whole


def as_clause(sentence: str) -> str:
    """Return a sentence without its first capital and its full stop, to go inside another."""
    parts = [*parts_of(sentence)]
    if isinstance(first := parts[0], str) and first[1:2].islower():
        parts[0] = first[0].lower() + first[1:]
    if isinstance(last := parts[-1], str):
        parts[-1] = last.removesuffix(".")
    return _made_of(parts)
