"""What the labels of pandas objects say, which their bare values would lose."""

import math
from collections.abc import Iterator
from typing import Any

from metapoly.effects.labels import direction
from metapoly.errors import refusal
from metapoly.inputs.tree import from_python
from metapoly.inputs.values import parse_number
from metapoly.notes import Note
from metapoly.wording import join, quote


def shared_index(**arguments: Any) -> Any:
    """The index of those arguments that are Series, or None. Values are paired by position."""
    indexes = {
        name: x.index
        for name, x in arguments.items()
        if hasattr(x, "to_frame") and hasattr(x, "index")
    }
    first = next(iter(indexes), "")
    for name, index in indexes.items():
        if list(index) != list(indexes[first]):
            message = (
                f"'{first}' and '{name}' have different indexes, so their values do not line up."
            )
            raise refusal(message, f"Put them in the same order: {name}.reindex({first}.index).")
    return indexes.get(first)


def nan_as_missing(values: Any) -> Any:
    """pandas writes NaN for the mean of nobody, the SD of one person, or a name not given."""
    listed = from_python(values)
    if not isinstance(listed, list):
        return values
    return [None if isinstance(x, float) and math.isnan(x) else x for x in listed]


def words_of(index: Any) -> list[str] | None:
    """The labels, if they are text."""
    return list(index) if index is not None and all(isinstance(x, str) for x in index) else None


def sorted_by_pandas(**axes: Any) -> Iterator[Note]:
    for name, axis in axes.items():
        words = words_of(axis)
        if not words or all(parse_number(word) is not None for word in words):
            continue
        declared = getattr(axis, "ordered", False) or direction(tuple(words))
        if axis.is_monotonic_increasing and not declared:
            message = (
                f"The {name} are in alphabetical order ({join(map(quote, words))}), as pandas "
                "sorts them. They were taken as running from low to high."
            )
            yield Note("alphabetical_order", message)


def labels_of(index: Any) -> list[str] | None:
    """Also numbers, if they are out of order, so that the warning on order can be given."""
    if index is None or (words := words_of(index)):
        return None if index is None else words
    return None if index.is_monotonic_increasing or not index.is_unique else list(map(str, index))


def refuse_non_categories(table: Any) -> None:
    """What `pandas.crosstab` adds on request: totals, and a row or column of missing values."""
    if list(table.index[-1:]) == list(table.columns[-1:]) == ["All"]:
        raise refusal("The last row and column are totals.", "Leave out margins=True.")
    for name, axis in (("row", table.index), ("column", table.columns)):
        if None in nan_as_missing(list(axis)):
            message = f"One {name} counts the missing values, which are not a category."
            raise refusal(message, "Leave out dropna=False.")
