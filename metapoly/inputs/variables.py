"""What a study correlates: a pair of named variables, which is the same pair either way round."""

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import BeforeValidator

from metapoly.inputs.values import Text, complaint, text

VARIABLES = "variables"  # the name by which settings refer to a study's pair
PAIR = "pair"  # the moderator that a sheet's `pair` columns give
Pair = tuple[str, str]
_BETWEEN = (" and ", " with ", ", ", ",", " x ", " × ")


def variable_key(name: str) -> str:
    """Return the same for names that differ only in case or spacing."""
    return "".join(name.casefold().split())


def _two_names(value: Any) -> Any:
    fix = "Write them as [Anxiety, Poor sleep], with quotes round a name that has a comma."
    if not isinstance(value, (list, tuple)) or len(value) != 2:
        raise complaint("A study correlates exactly two variables.", fix)
    if len({variable_key(text(name)) for name in value}) == 1:
        raise complaint("The two variables have the same name.", "Give each its own.")
    return value


Variables = Annotated[tuple[Text, Text], BeforeValidator(_two_names)]


def pair_key(pair: Pair | None) -> frozenset[str]:
    """Return the same for the same two variables, in either order."""
    return frozenset(map(variable_key, pair or ()))


def pair_names(pairs: Iterable[Pair | None]) -> list[str | None]:
    """Return each pair's name, such as 'Anxiety and Sleep', as it was first given."""
    names: dict[frozenset[str], str] = {}
    return [pair and names.setdefault(pair_key(pair), " and ".join(pair)) for pair in pairs]


def pair_column_value(pair: Iterable[str]) -> str:
    """Return a pair as the moderator `PAIR` has it, such as 'anxiety with sleep'."""
    return " with ".join(sorted(name.casefold() for name in pair))


def names_pair(pair: Pair | None, typed: str) -> bool:
    """Return whether what was typed names both variables of a pair, either way round."""
    ways = [word.join(way) for way in (pair, pair[::-1]) for word in _BETWEEN] if pair else []
    return variable_key(typed) in map(variable_key, ways)


def is_named_by(pair: Pair | None, typed: str) -> bool:
    """Return whether what was typed names a pair, or one of its variables."""
    return names_pair(pair, typed) or variable_key(typed) in pair_key(pair)
