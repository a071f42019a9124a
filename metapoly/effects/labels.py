"""What a list of category labels says by its words alone: which way it runs, and any gap."""

import math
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
    "control|placebo|sham|comparator, treatment|treated|intervention|experimental|active",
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
_REFERENCE = re.compile(r"[\s,]*[(\[]?\bref(erence|erent)?\b\.?[)\]]?\s*$")
_NIL = re.compile("^(none|never)$")  # beside amounts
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


def _by_words(labels: Sequence[str]) -> tuple[list[tuple[float, int]], bool] | None:
    words = [re.findall(r"[^\W_]+", label) for label in labels]
    for at in (0, 1) if len(words) == 2 else ():
        if any(words[at] == [no, *words[1 - at]] for no in ("no", "not", "non")):
            return [(at, 0), (1 - at, 0)], True
    # 'low income' and 'high income' are 'low' and 'high'.
    shared = set.intersection(*map(set, words))
    names = [" ".join(word for word in each if word not in shared) for each in words]
    fitting = (scale for scale in _SCALES if all(name in scale[0] for name in names))
    return next(
        (([(float(ranks[x]), 0) for x in names], directed) for ranks, directed in fitting), None
    )


def _keys(labels: Sequence[str]) -> tuple[list[tuple[float, int]], bool] | None:
    """Return what the labels sort by, and whether it is known which end is the high one."""
    folded = [_REFERENCE.sub("", label.casefold().replace("−", "-")[:100]) for label in labels]
    if folded == ["group 2", "group 1"]:  # metafor's order, in which group 1 is the high one
        return None
    keys = _by_number([_NIL.sub("0", label) for label in folded] if folded[2:] else folded)
    return (keys, True) if keys else _by_words(folded)


@lru_cache(maxsize=4096)
def direction(labels: tuple[str, ...]) -> Direction | None:
    """Return which way the labels run, or None if they do not say."""
    keys, directed = _keys(labels) or ([], False)
    return trend if (trend := _trend(keys)) == "mixed" or directed else None


def in_order(labels: tuple[str, ...]) -> tuple[str, ...]:
    """Return the labels from low to high by their words or numbers; or none, if they have none."""
    keys = (_keys(labels) or ([], False))[0]
    return tuple(labels[at] for at in sorted(range(len(keys)), key=keys.__getitem__))


_PARTS = {"tertile": 3, "third": 3, "quartile": 4, "quarter": 4, "quintile": 5, "fifth": 5}
_PARTS |= {"decile": 10, "tenth": 10}
_ORDINALS = ("first", "second", "third", "fourth", "fifth")
_NUMBERED_PART = re.compile(r"(?:q|t|d|[a-z]+ile) ?(\d{1,2})|(\d{1,2})(?:st|nd|rd|th) [a-z]+ile")
_END = re.compile(r"\b(top|bottom|high(est|er)?|low(est|er)?|upper)\b")
_REST = re.compile(r"\b(rest|others?|remain\w*|middle|not|all|two|three|four)\b|iles\b")
_LEAST_GAP = 0.05  # of the numbers on either side; less is the rounding of '<25' and '25.5 to 30'


def _part_number(label: str) -> int | None:
    if (word := label.split(" ")[0]) in _ORDINALS and label.endswith("ile"):
        return _ORDINALS.index(word) + 1
    found = _NUMBERED_PART.fullmatch(re.sub(r" ?\(.*", "", label))
    return int(found[1] or found[2]) if found else None


def _share_at_end(label: str) -> float | None:
    """Of 'top quartile' or 'lowest 27%'."""
    if not _END.search(label) or _REST.search(label):
        return None
    if found := re.search(r"(\d+(?:\.\d+)?) ?%", label):
        return float(found[1]) / 100
    return next((1 / parts for word, parts in _PARTS.items() if word in label), None)


def _span(label: str) -> tuple[float, float, bool] | None:
    """From where to where a label such as '19.8 to 26' or 'above 29' runs, and if it is whole."""
    numbers = [float(number.replace(",", "")) for number in _NUMBER.findall(label)]
    whole = all(number.is_integer() for number in numbers)
    if len(numbers) == 2:
        return min(numbers), max(numbers), whole
    above, below = bool(_ABOVE.search(label)), bool(_BELOW.search(label))
    if len(numbers) != 1 or above == below:
        return None
    return (numbers[0], math.inf, whole) if above else (-math.inf, numbers[0], whole)


@lru_cache(maxsize=4096)
def shows_gap(labels: tuple[str, ...]) -> bool:
    """Whether the labels leave out people who lie between two of the categories."""
    folded = [label.casefold().replace("−", "-")[:100].strip() for label in labels]
    numbers = [number for label in folded if (number := _part_number(label))]
    if len(numbers) == len(labels):
        return max(numbers) - min(numbers) >= len(labels)
    shares = [share for label in folded if (share := _share_at_end(label))]
    if len(shares) == len(labels):
        return sum(shares) < 0.95
    spans = sorted(span for label in folded if (span := _span(label)))
    if len(spans) < len(labels) or not _by_number(folded):
        return False
    # Whole numbers may step by one.
    return any(
        start - end > max(1.0 if whole and also else 0.11, _LEAST_GAP * min(abs(end), abs(start)))
        for (_, end, whole), (start, _, also) in pairwise(spans)
    )
