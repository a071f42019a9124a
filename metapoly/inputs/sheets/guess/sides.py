"""Two groups side by side: which columns belong to which, and which group is the high one."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from metapoly.inputs.sheets.guess.vocabulary import Meaning, stems
from metapoly.inputs.sheets.guess.words import words_in
from metapoly.inputs.sheets.roles import METAFOR
from metapoly.inputs.tree import squash

_FILLER = frozenset({"arm", "group", "grp", "gp", "of", "in"})
# Marks that may be run together with the quantity, as in m1i or sdc.
_OWN_MARKS = {"1i": "1i", "2i": "2i", "1": "1", "2": "2", "low": "low", "high": "high"}
_OWN_MARKS |= {"c": "control", "control": "control"}
_OWN_MARKS |= dict.fromkeys(("e", "t", "treatment"), "treatment")
_CONTROL = "ci controls ctrl ctl ctr con cont contr cg placebo comparator comparison sham waitlist"
_TREATED = "ti ei treated treat trt tx exp experimental intervention int ig eg tg active"
_MARKS = (
    _OWN_MARKS
    | dict.fromkeys(_CONTROL.split(), "control")
    | dict.fromkeys(_TREATED.split(), "treatment")
)
# Pairs of groups, low then high, and what to call them. The numbered styles disagree.
_PAIRS = {
    ("2i", "1i"): METAFOR,
    ("1", "2"): ("group 1", "group 2"),
    ("control", "treatment"): ("control", "treatment"),
    ("low", "high"): ("low", "high"),
    ("p", "a"): ("placebo", "active"),
    ("healthy", "diseased"): ("without the condition", "with the condition"),
}
_DIAGNOSTIC = {
    "tp": ("events", "diseased"),
    "fn": ("nonevents", "diseased"),
    "np": ("n", "diseased"),
    "fp": ("events", "healthy"),
    "tn": ("nonevents", "healthy"),
    "nn": ("n", "healthy"),
}
_DIAGNOSTIC |= {
    f"{truth}{result}{plural}": _DIAGNOSTIC[truth[0] + result[0]]
    for truth in ("true", "false")
    for result in ("positive", "negative")
    for plural in ("", "s")
}
_CASES = frozenset({"case", "cases", "patient", "patients"})
_NEGATIONS = ("no", "non", "not", "un", "without")


class Sides(NamedTuple):
    """`roles` are by the column's position. `labels` are None if either group could be high."""

    roles: dict[int, Meaning]
    labels: tuple[str, str] | None


@lru_cache(maxsize=4096)
def readings(name: str) -> list[tuple[Meaning, str]]:
    """Each way of splitting a column's name into a quantity and the group that it is for."""
    words = [word for word in words_in(name) if word not in _FILLER]
    joined, known, found = "".join(words), stems(), []
    for mark, group in _MARKS.items():
        for stem in {joined.removesuffix(mark), joined.removeprefix(mark)} - {joined}:
            # x1i is also metafor's name for the events in person-time.
            if stem in known and (stem, group[-1]) != ("x", "i"):
                own = mark in _OWN_MARKS and stem + mark == squash(name) and not known[stem].loose
                found.append((known[stem]._replace(loose=not own), group))
    if joined in _DIAGNOSTIC:
        quantity, group = _DIAGNOSTIC[joined]
        found.append((known[quantity]._replace(loose=True), group))
    for cut in range(1, len(words)):
        left, right = words[:cut], words[cut:]
        for quantity_words, label in ((left, right), (right, left)):
            if (stem := "".join(quantity_words)) in known and "".join(label) not in _MARKS:
                found.append((known[stem]._replace(loose=True), " ".join(label)))
    return found


def _ordered(first: str, second: str) -> tuple[tuple[str, str], tuple[str, str] | None]:
    """The two groups from low to high, and their labels; no labels if the names do not tell."""
    for low, high in ((first, second), (second, first)):
        if (low, high) in _PAIRS:
            return (low, high), _PAIRS[low, high]
        if low == "control" and high not in _MARKS:
            return (low, high), ("controls", "cases") if high in _CASES else (low, "treatment")
        if low in _NEGATIONS or any(squash(low) == no + squash(high) for no in _NEGATIONS):
            return (low, high), (low, high)
    return (first, second), None


def candidates(names: Sequence[str], mapped: Mapping[int, str]) -> Iterator[Sides]:
    """Each pair of groups that the columns could be about. `mapped` are the user's names for some.

    To map one column to a low or high name is to say which side its whole group is on.
    """
    groups: dict[str, dict[int, Meaning]] = {}
    for at, name in enumerate(names):
        for meaning, group in readings(mapped.get(at, name)):
            groups.setdefault(group, {})[at] = meaning
    for at, ours in mapped.items():
        for side in {group for _, group in readings(ours)} & {"low", "high"}:
            for group in {group for _, group in readings(names[at])} - {"low", "high"}:
                groups[side] = groups.pop(group, {}) | groups[side]
    sized = [g for g in groups if {m.role for m in groups[g].values()} & {"n", "nonevents"}][:30]
    said = {group for ours in mapped.values() for _, group in readings(ours)} & {"low", "high"}
    for pair in [("low", "high")] if len(said) == 2 else combinations(sized, 2):
        (low, high), labels = _ordered(*pair)
        if len(said) == 1 and said & {low, high}:
            low, high = sorted(pair, key=lambda group: (group in said) == ("high" in said))
            labels = ("low", "high")
        elif labels is None and set(pair) & _MARKS.keys() and "treatment" not in pair:
            continue  # such as n1i with n2, or n2 with n3
        roles = {
            at: meaning._replace(role=f"{meaning.role}_{side}")
            for group, side in ((low, "low"), (high, "high"))
            for at, meaning in groups[group].items()
        }
        yield Sides(roles, labels)
