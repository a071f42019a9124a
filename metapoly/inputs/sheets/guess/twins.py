"""Pairs of columns that hold one quantity for each of two groups."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from metapoly.inputs.sheets.body import Column
from metapoly.inputs.sheets.guess.words import words_in
from metapoly.inputs.unusable import are_paired

CONTROL = re.compile(
    r"c|cg|kg|gc|con|cont|ctr?l?|[ck]ontr[oô]l.*|contr|placebo|sham|comp|comparison|comparator|"
    r"ref|reference|untreated|amb|ambient|wt|t[eé]moins?|.*对照.*|.*контрол.*"
)
_ROWS = 500  # are enough to judge by
_MOST_COLUMNS = 120


class Twin(NamedTuple):
    """`marks` are the parts in which the names differ, and `words` those that they share."""

    first: Column
    second: Column
    marks: tuple[str, str] | None
    words: frozenset[str]

    def turned(self) -> "Twin":
        """With its columns the other way round."""
        marks = self.marks and (self.marks[1], self.marks[0])
        return Twin(self.second, self.first, marks, self.words)

    def like(self, other: "Twin") -> "Twin":
        """With its groups in the order of `other`: by their marks, or else by their places."""
        if self.marks and other.marks and {*self.marks} & {*other.marks}:
            agree = self.marks[0] == other.marks[0] or self.marks[1] == other.marks[1]
        elif self.control_first is not None and other.control_first is not None:
            agree = self.control_first == other.control_first
        else:
            agree = (self.first.at < self.second.at) == (other.first.at < other.second.at)
        return self if agree else self.turned()

    @property
    def are_groups(self) -> bool:
        """False if the names show two times, or a group and the total."""
        own = [" ".join(set(words_in(x.name)) - self.words) for x in (self.first, self.second)]
        return not (are_paired(own) or {"total", "all", "pooled", "overall"} & {*own})

    @property
    def go_together(self) -> bool:
        """Whether one is large where the other is, as two groups' means are across studies."""
        both = ~np.isnan(self.first.numbers + self.second.numbers)
        a, b = (column.numbers[both] for column in (self.first, self.second))
        if len(a) < 5:
            return True
        return bool(np.median(np.abs(a - b)) < 0.7 * np.median(np.abs(a - np.roll(b, len(b) // 2))))

    @property
    def control_first(self) -> bool | None:
        """None if the names do not say which group is the control."""
        own = [set(words_in(x.name)) - self.words for x in (self.first, self.second)]
        said = [
            any(map(CONTROL.fullmatch, [*words, mark]))
            for words, mark in zip(own, self.marks or ("", ""), strict=True)
        ]
        return said[0] if said[0] != said[1] else None


def _shared_start(a: str, b: str) -> int:
    return next(
        (at for at, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b))
    )


def _named(first: Column, second: Column) -> Twin:
    a, b = ("".join(words_in(each.name)) for each in (first, second))
    start = _shared_start(a, b)
    end = _shared_start(a[start:][::-1], b[start:][::-1])
    shared = set(words_in(first.name)) & set(words_in(second.name))
    stem = a[:start] + a[len(a) - end :]
    marks = a[start : len(a) - end], b[start : len(b) - end]
    if len(stem) == 1 and not shared and max(map(len, marks)) > 4:  # one letter, by chance
        stem = ""
    # Without a word in common, the letters that are may be the quantity, as in 'sde' and 'sdc'.
    return Twin(first, second, marks if stem else None, frozenset(shared or {stem}))


def _distance(first: Column, second: Column) -> float:
    """From 0, for the same numbers in the same rows, to 1 and more."""
    step = max(len(first.numbers) // _ROWS, 1)
    a, b = first.numbers[::step], second.numbers[::step]
    if not (both := ~np.isnan(a + b)).any():
        return np.inf
    gap = np.abs(a - b)[both] / np.maximum(np.abs(a) + np.abs(b), 1e-300)[both]
    return float(gap.mean() + 1 - both.sum() / (~np.isnan(a) | ~np.isnan(b)).sum())


def twins_among(columns: Sequence[Column]) -> list[Twin]:
    """Those whose names differ in one part, and those whose values are nearest to each other."""
    numeric = [column for column in columns if column.is_numeric][:_MOST_COLUMNS]
    named = [_named(a, b) for a, b in combinations(numeric, 2)]
    distances = [_distance(twin.first, twin.second) for twin in named]
    nearest: dict[int, float] = {}
    for twin, distance in zip(named, distances, strict=True):
        for at in (twin.first.at, twin.second.at):
            nearest[at] = min(nearest.get(at, np.inf), distance)
    found = []
    for twin, distance in zip(named, distances, strict=True):
        mutual = distance <= min(nearest[twin.first.at], nearest[twin.second.at])
        if (twin.marks and distance < 0.9) or (mutual and distance < 0.5):
            found.append(twin)
    return found
