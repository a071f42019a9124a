"""Errors that say where, why and how to fix it."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from metapoly.wording import join, printable


@dataclass(frozen=True)
class Place:
    """Where something was typed. In a spreadsheet, `line` is the row."""

    file: str | None = None
    line: int | None = None
    sheet: str | None = None
    column: str | None = None
    tabular: bool = False

    def __str__(self) -> str:
        parts = [
            self.file,
            self.sheet and f"sheet '{self.sheet}'",
            self.line and f"{'row' if self.tabular else 'line'} {self.line}",
            self.column and f"column '{self.column}'",
        ]
        return ", ".join(part for part in parts if part)


NOWHERE = Place()


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input."""

    message: str
    fix: str
    place: Place = NOWHERE
    study: str | None = None

    @property
    def where(self) -> str:
        study = self.study and f"study '{self.study}'"
        return ", ".join(part for part in (str(self.place), study) if part)

    def __str__(self) -> str:
        where = f"{self.where}: " if self.where else ""
        return f"{printable(where + self.message)}\n  Fix: {printable(self.fix)}"


class MetapolyError(Exception):
    """The base of every error that metapoly raises on purpose."""


class InputError(MetapolyError, ValueError):
    """The input cannot be used. `problems` lists everything that was found wrong with it."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def refusal(message: str, fix: str, place: Place = NOWHERE) -> InputError:
    """An `InputError` with a single problem."""
    return InputError([Problem(message, fix, place)])


def closest(word: str, choices: Iterable[str]) -> str | None:
    spelled = {choice.casefold(): choice for choice in choices}
    matches = get_close_matches(word.casefold()[:100], spelled, n=1, cutoff=0.65)
    return spelled[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The fix for a word that is not one of `choices`."""
    choices = list(choices)
    match = closest(word, choices)
    return f"Did you mean '{match}'?" if match else f"Use {join(choices, 'or', most=30)}."
