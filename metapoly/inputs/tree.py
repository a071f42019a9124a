"""Dicts and lists that remember where each entry was typed, and paths into them."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from metapoly.errors import Place, refusal
from metapoly.inputs import limits

Path = tuple[str | int, ...]
Spot = int | tuple[int, str]  # a line; or a spreadsheet's row and column


class PlacedDict(dict[str, Any]):
    __slots__ = ("spots",)

    def __init__(self) -> None:
        self.spots: dict[str, Spot] = {}

    def put(self, key: str, value: Any, spot: Spot) -> None:
        self[key], self.spots[key] = value, spot


class PlacedList(list[Any]):
    __slots__ = ("spots",)

    def __init__(self) -> None:
        self.spots: list[Spot] = []

    def add(self, value: Any, spot: Spot) -> None:
        self.append(value)
        self.spots.append(spot)


@lru_cache(maxsize=4096)
def fold(key: str) -> str:
    """A key without the differences that do not matter: letter case, spaces and hyphens."""
    return re.sub(r"[\s_-]+", "_", key.strip().casefold())


@lru_cache(maxsize=4096)
def squash(name: str) -> str:
    """A column's name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def find_key(mapping: Mapping[Any, Any], name: str) -> Any:
    """The key of `mapping` that is spelled like `name`, or None."""
    if name in mapping:
        return name
    return next((key for key in mapping if fold(str(key)) == fold(name)), None)


def locate(node: Any, path: Path, place: Place) -> Place:
    """The place of the deepest part of `path` that was typed."""
    for step in path:
        spot: Spot
        if isinstance(node, PlacedDict) and (key := find_key(node, str(step))) in node.spots:
            node, spot = node[key], node.spots[key]
        elif isinstance(node, PlacedList) and isinstance(step, int) and step < len(node):
            node, spot = node[step], node.spots[step]
        else:
            break
        line, column = (spot, None) if isinstance(spot, int) else spot
        place = replace(place, line=line, column=column)
    return place


def from_python(value: Any, depth: int = 0) -> Any:
    """Arrays, Series, tuples and the like, as the plain lists and dicts that a file gives."""
    if value is None or isinstance(value, (str, int, float)):
        return value
    if type(value).__name__ in ("NAType", "NaTType"):  # pandas' own missing values
        return None
    if depth > limits.NESTING:
        raise limits.too_deep()
    if isinstance(value, Mapping):
        return {str(key): from_python(item, depth + 1) for key, item in value.items()}
    if isinstance(value, (set, frozenset)):
        raise refusal("A set has no order.", "Use a list, from the lowest category to the highest.")
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if hasattr(value, "tolist"):
        objects = getattr(getattr(value, "dtype", None), "kind", "") == "O"
        return from_python(value.tolist(), depth + 1) if objects else value.tolist()
    if isinstance(value, (list, tuple, range)):
        return [from_python(item, depth + 1) for item in value]
    return value
