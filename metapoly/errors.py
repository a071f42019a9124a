"""Errors that say where, why and how to fix it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches

from metapoly.wording import join, pattern, printable

_TOLD_APART = 3  # problems of one kind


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
    """One thing wrong with the input. `code` is its kind, for programs."""

    message: str
    fix: str
    place: Place = NOWHERE
    study: str | None = None
    code: str = "bad_input"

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
        return "\n".join(map(str, condensed(self.problems)))


class MetapolyWarning(UserWarning):
    """The category of every Python warning that metapoly gives."""


class ProvisionalWarning(MetapolyWarning):
    """A question about the sheet is open, and its answer may change this result."""


def condensed(problems: Iterable[Problem]) -> list[Problem]:
    """With a fault that recurs told once, at its first place, with a count."""
    kinds: dict[object, list[Problem]] = {}
    for each in (problems := list(problems)):
        place = each.place.file, each.place.sheet, each.place.column
        kinds.setdefault((place, pattern(each.message)), []).append(each)
    told: dict[Problem, Problem | None] = {}
    for first, *others in (same for same in kinds.values() if len(same) > _TOLD_APART):
        lines = dict.fromkeys(each.place.line for each in others if each.place.line)
        where = f"in {'row' if first.place.tabular else 'line'} {join(lines, most=5)}" * bool(lines)
        message = f"{first.message} There are {len(others) + 1:,} like this"
        message += f"; the others are {where}." if where else "."
        told |= dict.fromkeys(others) | {first: replace(first, message=message)}
    return [shown for each in problems if (shown := told.get(each, each))]


def refusal(message: str, fix: str, place: Place = NOWHERE, code: str = "bad_input") -> InputError:
    """An `InputError` with a single problem."""
    return InputError([Problem(message, fix, place, code=code)])


def closest(word: str, choices: Iterable[str]) -> str | None:
    spelled = {choice.casefold(): choice for choice in choices}
    matches = get_close_matches(word.casefold()[:100], spelled, n=1, cutoff=0.65)
    return spelled[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The fix for a word that is not one of `choices`."""
    choices = list(choices)
    match = closest(word, choices)
    return f"Did you mean '{match}'?" if match else f"Use {join(choices, 'or', most=30)}."
