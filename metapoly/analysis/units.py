"""Moderators that are numbers with a unit, such as 55%, 12 weeks or $300."""

import re
from collections.abc import Sequence
from typing import Any

from metapoly.inputs.values import parse_number

_WITH_UNIT = re.compile(
    r"([$€£¥₹])?\s*([-−+]?[\d.,]*\d)\s*([%‰°$€£¥₹]?[^\W\d_]*(?:/[^\W\d_]+)?²?)\.?"
)
_NO_UNITS = ("st", "nd", "rd", "th", "a", "b", "c", "d", "plus")  # these make labels: 4th, 2b


def without_unit(values: Sequence[Any]) -> tuple[list[Any], str]:
    """The values as numbers, and their unit, if nearly all that are text share one.

    >>> without_unit(["55%", None, "7.5 %"]), without_unit(["1 week", "2 months"])
    (([55.0, None, 7.5], '%'), (['1 week', '2 months'], ''))
    """
    texts = {value for value in values if isinstance(value, str)}
    found = {text: x for text in texts if (x := _WITH_UNIT.fullmatch(text)) and (x[1] or x[3])}
    numbers = {text: parse_number(x[2]) for text, x in found.items()}
    units = {(x[1] or "") + x[3] for x in found.values()}
    if len({unit.casefold().rstrip("s") for unit in units}) != 1 or 2 * len(found) <= len(texts):
        return [*values], ""
    unit = max(units, key=lambda unit: (len(unit), unit))
    # Beside percentages, a bare 0.55 could be 55% or not quite 1%.
    unclear = unit == "%" and any(0 < x <= 1 for x in values if isinstance(x, (int, float)))
    if unclear or unit.casefold() in _NO_UNITS or None in numbers.values():
        return [*values], ""
    return [numbers.get(value, value) for value in values], unit
