"""A sheet with a column for each correlation: which two variables each column is about."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from metapoly.errors import refusal
from metapoly.inputs.sheets.reading import split_row_type
from metapoly.inputs.tree import squash
from metapoly.inputs.variables import Pair, variable_key
from metapoly.wording import quote

OUTCOME = "Outcome"  # what a column is correlated with, where its heading names just one variable
# The other roles that such a sheet can have. An SE, say, could belong to only one of its columns.
SHARED_ROLES = ("n", "kind", "source", "cluster", "reverse", "exclude")
_LEAD = re.compile(
    r"(?i)(?:r|rho|cor|corr|correlation)(?:[\s_.:]+|\s*(?=\()|(?=\d\d$))\(?(.+?)\)?$"
)
_NAME = '("[^"]+"|(?:(?! with ).)+)'
_BETWEEN = re.compile(r"(?i)\s+(?:with|and|x|vs\.?)\s+|_(?:with|x)_|\s*(?:~~?|[_.,:/&×–-]+)\s*")
_RELIABILITY = ("alpha", "rel", "reliability", "rxx", "omega")


def _without_lead(heading: str) -> str:
    return lead[1] if (lead := _LEAD.match(heading[:200])) else heading


def possible_pairs(heading: str) -> list[Pair]:
    """Return each way to read a heading as two variables."""
    rest = _without_lead(heading)[:200]
    if rest != heading and len(rest) == 2:  # as in r_xy or r12
        return [(rest[0], rest[1])]
    cuts = ((rest[: x.start()], rest[x.end() :]) for x in _BETWEEN.finditer(rest))
    return [cut for cut in cuts if all(cut) and variable_key(cut[0]) != variable_key(cut[1])]


def pairs_in_headings(headings: Sequence[str]) -> dict[str, Pair]:
    """Return the pair in each heading that names two variables, of which another names one.

    >>> pairs_in_headings(["r_self_worth_mood", "r_self_worth_sleep", "r_mood_sleep"]).values()
    dict_values([('self_worth', 'mood'), ('self_worth', 'sleep'), ('mood', 'sleep')])
    """
    splits, found = {heading: possible_pairs(heading) for heading in headings}, {}
    times = Counter(x for own in splits.values() for x in {*map(variable_key, sum(own, ()))})
    for heading, own in splits.items():
        scores = [sorted(times[variable_key(name)] for name in pair) for pair in own]
        if own and max(scores)[1] > 1 and (scores.count(max(scores)) == 1):
            found[heading] = own[scores.index(max(scores))]
    return found


def _typed_pair(text: str) -> Pair:
    found = re.fullmatch(f"{_NAME} with {_NAME}", text)
    names = [x.strip(' "') for x in found.groups()] if found else []
    if len({*map(variable_key, filter(None, names))}) != 2:
        fix = "Write it as COLUMN=Anxiety with Sleep, and double quotes round a name with 'with'."
        raise refusal(f"{quote(text)} does not name two variables.", fix)
    return names[0], names[1]


def pair_as_typed(pair: Pair) -> str:
    """Return a pair as an entry of `correlations` has it."""
    return " with ".join(f'"{name}"' if " with " in name else name for name in pair)


def column_pairs(names: Sequence[str], entries: Sequence[str]) -> dict[str, Pair]:
    """Return the pair for each entry of `correlations`. A bare column goes by its heading."""
    said: dict[str, str] = {}
    for name, text in (split_row_type(names, entry) for entry in entries):
        said[name] = text or said.get(name, "")
    split = pairs_in_headings([*said])
    bare = {name for name, text in said.items() if not text}
    split = split if bare <= split.keys() else {}

    def by_heading(name: str) -> Pair:
        own = _without_lead(name)
        return split.get(name) or (own, OUTCOME if own.casefold() != "outcome" else "The other")

    return {name: _typed_pair(text) if text else by_heading(name) for name, text in said.items()}


def own_columns(names: Sequence[str], pairs: Mapping[int, Pair]) -> dict[int, dict[str, int]]:
    """Return the columns that give each column of correlations its own n and reliabilities.

    >>> own_columns(["r_pain_mood", "n_pain_mood", "Mood alpha"], {0: ("pain", "mood")})
    {0: {'n': 1, 'reliability_y': 2}}
    """
    places = {squash(name): at for at, name in enumerate(names) if pairs and at not in pairs}

    def headings(at: int, first: str, second: str) -> Iterator[tuple[str, str]]:
        sized = names[at], _without_lead(names[at]), first + second, second + first
        ways = [("n", "n", name) for name in sized]
        ways += [("reliability", word, first) for word in _RELIABILITY]
        ways += [("reliability_y", word, second) for word in _RELIABILITY]
        for role, word, name in ways:
            yield from ((role, squash(text)) for text in (word + name, name + word))

    return {
        at: {role: places[heading] for role, heading in headings(at, *pair) if heading in places}
        for at, pair in pairs.items()
    }
