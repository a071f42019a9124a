"""The design matrix of a meta-regression: numbers, categories and their interactions."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import isfinite, prod
from numbers import Real
from typing import Any

import numpy as np

from metapoly.core.normal import Floats
from metapoly.errors import refusal, suggest
from metapoly.pooling.method import Method
from metapoly.wording import join, plain, quote

MOST_TERMS = 50
Column = Sequence[float] | Sequence[str]
Effect = tuple[str, ...]  # one moderator, or those that interact
_Part = tuple[str, str | None, bool]  # a moderator; its level, if any; whether that is a contrast


def levels_of(values: Column) -> list[str]:
    """Categories as they are first met, or in order if they are all numbers. None for numbers."""
    levels = [x for x in dict.fromkeys(values) if isinstance(x, str)]
    is_number = all(x.removeprefix("-").replace(".", "", 1).isdecimal() for x in levels)
    return sorted(levels, key=float) if is_number else levels


class Design:
    """A constant, and then the terms of each of the `effects`, coded as R codes them.

    A category is contrasted with the first, unless the effect that is left without it is not in the
    model. Then each of its levels has a term.
    """

    def __init__(self, moderators: Mapping[str, Column], effects: Sequence[Effect] = ()) -> None:
        self.moderators = moderators
        self.levels = {name: levels_of(values) for name, values in moderators.items()}
        self._arrays = {name: np.array(values) for name, values in moderators.items()}
        for name, (first, *others) in ((k, dict.fromkeys(v)) for k, v in moderators.items()):
            if not others:
                raise refusal(
                    f"The moderator {quote(name)} is {quote(first)} in every study that is used, "
                    "so it can explain nothing.",
                    "Leave it out, or check its values.",
                )
        effects = effects or [(name,) for name in moderators]
        present, self._terms = [set(), *map(set, effects)], [tuple[_Part, ...]()]
        for effect in effects:
            parts = [self._parts(name, set(effect) - {name} in present) for name in effect]
            if len(self._terms) + prod(map(len, parts)) > MOST_TERMS:
                name = quote(":".join(effect))
                message = f"With {name} there are more than {MOST_TERMS} terms, the limit."
                raise refusal(message, "Merge categories, or use fewer moderators.")
            # Where every cell has a term, the constant stands for the first.
            is_full = all(level is not None and not contrast for (_, level, contrast), *_ in parts)
            self._terms += [*product(*parts)][is_full:]
        self.terms = [" × ".join(map(self._named, term)) or "intercept" for term in self._terms]
        self.matrix = self._rows(self._arrays)

    def _parts(self, name: str, contrast: bool) -> list[_Part]:
        return [(name, x, contrast) for x in self.levels[name][contrast:]] or [(name, None, False)]

    def _named(self, part: _Part) -> str:
        name, level, contrast = part
        against = f" vs {self.levels[name][0]}" if contrast else ""
        return name if level is None else f"{name}: {level}{against}"

    def _rows(self, arrays: Mapping[str, Any]) -> Floats:
        ones = np.ones(max(map(np.size, arrays.values())))
        return np.column_stack(
            [
                prod(
                    (arrays[x] if at is None else arrays[x] == at for x, at, _ in term), start=ones
                )
                for term in self._terms
            ]
        )

    def at(self, name: str, value: float | str) -> Floats:
        """The mean row, had every study that value of one moderator and its own of the others."""
        return self._rows({**self._arrays, name: value}).mean(axis=0)

    def rows_for(self, given: Mapping[str, Sequence[Any]]) -> Floats:
        """Return the design's rows for other values of the moderators, or refuse unknown ones."""
        arrays = {
            name: np.array([self._known(name, x) for x in given[name]]) for name in self.levels
        }
        return self._rows(arrays)

    def _known(self, name: str, value: Any) -> float | str:
        is_number = isinstance(value, Real) and isfinite(value)
        if not self.levels[name]:
            if is_number:
                return float(value)
            raise refusal(f"{quote(name)} needs a number, not {quote(value)}.", "Give one.")
        text = plain(value) if is_number and not isinstance(value, bool) else str(value)
        for level in (x for x in self.levels[name] if x.casefold() == text.casefold()):
            return level
        message = f"No study in the regression has {quote(text)} for {quote(name)}."
        raise refusal(message, suggest(text, self.levels[name]))

    def check(self, method: Method) -> None:
        """Refuse a design whose coefficients cannot all be estimated."""
        size, needed = len(self.matrix), len(self.terms) + (method.random or method.ci == "cr2")
        if size < needed:
            raise refusal(
                f"A model with {len(self.terms)} terms needs at least {needed} studies, but only "
                f"{size} can be used.",
                "Use fewer moderators or categories, or fill in the missing values.",
            )
        if (constant := np.flatnonzero(np.ptp(self.matrix[:, 1:], axis=0) == 0)).size:
            message = f"No study gives the term {quote(self.terms[constant[0] + 1])} a value."
            raise refusal(message, "Merge categories, or leave out the interaction.")
        centred = self.matrix[:, 1:] - self.matrix[:, 1:].mean(axis=0)
        centred /= np.abs(centred).max(axis=0)
        centred /= np.linalg.norm(centred, axis=0)
        _, strength, directions = np.linalg.svd(centred, full_matrices=False)
        if strength[-1] < 1e-7:
            involved = (self._terms[at + 1] for at in np.flatnonzero(np.abs(directions[-1]) > 1e-4))
            names = dict.fromkeys(quote(name) for term in involved for name, *_ in term)
            raise refusal(
                f"The moderators {join(names)} are collinear: one follows from the rest, so their "
                "effects cannot be told apart.",
                "Leave one of them out.",
            )
