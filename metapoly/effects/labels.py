"""Which way a list of category labels runs, where that is plain from the words alone."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Literal

Direction = Literal["up", "down", "mixed"]

# Each scale runs from low to high; a bar separates words of the same rank.
_DIRECTED = (
    "no|none|absent, very low|lowest|minimal, low|lower|mild|light|slight|small|short, "
    "medium|middle|mid|moderate|intermediate|average, high|higher|severe|heavy|large|long|tall, "
    "very high|highest|very severe|extreme",
    "never, rarely|seldom, sometimes|occasionally, often|frequently, very often|usually, always",
    "not at all, a little|slightly, somewhat|moderately, quite a bit|very|very much, extremely",
    "no|false|absent|negative|unexposed|control|controls, "
    "yes|true|present|positive|exposed|case|cases",
    "underweight, normal|normal weight, overweight, obese",
    "young|younger, middle aged, old|older",
)
# On these, either end may be meant as the high one.
_UNDIRECTED = (
    "very poor|very bad, poor|bad, fair, good, very good, excellent",
    "strongly disagree, disagree, neutral|undecided, agree, strongly agree",
    "worse, same|unchanged, better|improved",
    "never, former|ex|past, current",
)
_BELOW = re.compile(r"[<≤]|\b(below|under|less|fewer|up to|at most|lower)\b")
_ABOVE = re.compile(r"[>≥+]|\b(above|over|more|at least|greater|higher)\b")
_FILLER = frozenset(
    {"to", "and", "or", "than", "from", "at", "below", "under", "less", "fewer", "up", "most"}
    | {"lower", "above", "over", "more", "least", "greater", "higher"}
)
_NUMBER = re.compile(r"(?:(?<![\w.%] )(?<![\w.%])-)?(?:\d+(?:,\d{3})*(?:\.\d+)?|\.\d+)")


def _ranks(scale: str) -> dict[str, int]:
    return {word: rank for rank, words in enumerate(scale.split(", ")) for word in words.split("|")}


_SCALES = [(_ranks(scale), scale in _DIRECTED) for scale in (*_DIRECTED, *_UNDIRECTED)]


def _by_number(labels: Sequence[str]) -> list[tuple[float, int]] | None:
    keys, units = [], set()
    for label in labels:
        numbers = [float(number.replace(",", "")) for number in _NUMBER.findall(label)]
        if not 1 <= len(numbers) <= 2 or re.search(r"\d,\d{1,2}\b", label):
            return None
        units.add(
            frozenset(word.rstrip("s") for word in set(re.findall("[a-z]+", label)) - _FILLER)
        )
        side = bool(_ABOVE.search(label)) - bool(_BELOW.search(label))
        keys.append((sum(numbers) / len(numbers), side))
    # '6 months' and '2 years' cannot be compared by their numbers.
    return keys if len(units - {frozenset()}) <= 1 else None


def _trend(keys: Sequence[tuple[float, int]]) -> Direction | None:
    rises, falls = any(a < b for a, b in pairwise(keys)), any(a > b for a, b in pairwise(keys))
    return "mixed" if rises and falls else "up" if rises else "down" if falls else None


@lru_cache(maxsize=4096)
def direction(labels: tuple[str, ...]) -> Direction | None:
    """None if the labels do not say."""
    folded = [label.casefold().replace("−", "-")[:100] for label in labels]
    if folded == ["group 2", "group 1"]:  # metafor's order, in which group 1 is the high one
        return None
    if keys := _by_number(folded):
        return _trend(keys)
    words = [re.findall(r"[^\W_]+", label) for label in folded]
    if len(words) == 2:
        negated = [" ".join([no, *each]) for each in words for no in ("no", "not", "non")]
        if " ".join(words[0]) in negated[3:]:
            return "up"
        if " ".join(words[1]) in negated[:3]:
            return "down"
    # 'low income' and 'high income' are 'low' and 'high'.
    shared = set.intersection(*map(set, words))
    names = [" ".join(word for word in each if word not in shared) for each in words]
    for ranks, directed in _SCALES:
        if all(name in ranks for name in names):
            trend = _trend([(ranks[name], 0) for name in names])
            return trend if directed or trend == "mixed" else None
    return None
