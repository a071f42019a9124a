"""A moderator's value in each pooled study, as numbers or as categories."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from metapoly.analysis.dataset import Dataset
from metapoly.analysis.names import effects_of, moderator_name
from metapoly.analysis.units import without_unit
from metapoly.core.normal import Flags, Floats
from metapoly.errors import InputError, Problem, refusal
from metapoly.inputs.tree import fold
from metapoly.inputs.variables import VARIABLES, pair_names
from metapoly.messages import flag, term
from metapoly.notes import Note
from metapoly.pooling.design import Design
from metapoly.wording import join, plain, quote

_MOST_CODES = 9


def pick(values: Sequence[Any], chosen: Iterable[Any]) -> tuple[Any, ...]:
    """The `values` that are `chosen`."""
    return tuple(value for value, keep in zip(values, chosen, strict=True) if keep)


class Moderator:
    """`values` has None where a study gives none."""

    def __init__(self, data: Dataset, asked: str) -> None:
        self.data, self.name = data, moderator_name(data.review, asked)
        typed: Iterable[Any] = (entry.study.moderators.get(self.name) for entry in data.entries)
        if self.name == "kind":
            typed = (estimate.kind for estimate in data.estimates)
        elif self.name == VARIABLES and not any(
            VARIABLES in x.moderators for x in data.review.studies
        ):
            typed = pair_names(entry.study.variables for entry in data.entries)
        spelled: dict[str, str] = {}
        self.values = [
            spelled.setdefault(x.casefold(), x) if isinstance(x, str) else x for x in typed
        ]
        self.known = np.array([value is not None for value in self.values])
        if not self.known.any():
            message = f"No study that is pooled has a value for {quote(self.name)}."
            raise refusal(message, "Fill it in" + term(" under 'moderators'", "") + ".")
        self.is_factor = fold(self.name) in map(fold, data.asked.factor)
        self._numbers, self.unit = without_unit(self.values)

    def levels(self) -> list[Any]:
        """As categories."""
        return [x if x is None or isinstance(x, str) else plain(x) for x in self.values]

    def numbers_or_levels(self, must_be_numbers: bool = False) -> list[Any]:
        """A stray word among numbers must not quietly turn a year into categories."""
        words = [at for at, value in enumerate(self._numbers) if isinstance(value, str)]
        if not must_be_numbers and (self.is_factor or 2 * len(words) > self.known.sum()):
            return self.levels()
        if not words:
            return self._numbers
        raise InputError(
            Problem(
                f"The moderator {quote(self.name)} is used as a number, but here it is "
                f"{quote(self.values[at])}.",
                "Type a number, or NA if it is not known (in a sheet, "
                + flag("missing")
                + " names other words for that). For categories, use "
                + flag("factor")
                + ", or words throughout.",
                self.data.review.place_of(self.data.entries[at].study, self.name),
                self.data.ids[at],
            )
            for at in words[:10]
        )

    def notes(self) -> Iterator[Note]:
        """On taking it as a number, where that may not be what was meant."""
        values, name = {x for x in self.numbers_or_levels() if x is not None}, quote(self.name)
        if any(isinstance(value, str) for value in values):
            return
        if self.unit:
            yield Note("unit", f"{name} was read as a number, in units of {quote(self.unit)}.")
        is_few = 2 < len(values) <= min(_MOST_CODES, self.known.sum() / 2)
        if is_few and not self.unit and min(values) <= 1 and values <= {*range(len(values) + 2)}:
            message = (
                f"{name} has only the values {join(map(plain, sorted(values)), most=9)}, and got "
                "one slope. If they are codes for categories, use " + flag("factor") + "."
            )
            yield Note("may_be_codes", message)


def design_for(data: Dataset, asked: Sequence[str]) -> tuple[Flags, Design, list[Moderator]]:
    """The studies that have every moderator that `regress` names, and their design."""
    effects = effects_of(data.review, asked)
    moderators = [Moderator(data, name) for name in dict.fromkeys(x for e in effects for x in e)]
    known = np.logical_and.reduce([moderator.known for moderator in moderators])
    if not known.any():
        raise refusal("No study has a value for every moderator.", "Use fewer moderators.")
    design = Design({x.name: pick(x.numbers_or_levels(), known) for x in moderators}, effects)
    design.check(data.method)
    return known, design, moderators


def regression_design(data: Dataset, asked: Sequence[str]) -> tuple[Flags, Floats]:
    """The studies and the matrix by which a regression's approaches are compared."""
    known, design, _ = design_for(data, asked)
    return known, design.matrix


def subgroup_design(data: Dataset, asked: str) -> tuple[Flags, Floats]:
    """The same for subgroups."""
    moderator = Moderator(data, asked)
    return moderator.known, Design({asked: pick(moderator.levels(), moderator.known)}).matrix
