"""Which study in one extraction is which in the other."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from difflib import get_close_matches

from scipy.optimize import linear_sum_assignment

from metapoly.inputs.provenance import fingerprint
from metapoly.inputs.study import Study
from metapoly.inputs.tree import find_key
from metapoly.inputs.variables import pair_key

# What is added to tell apart rows or effects with one name. It depends on their order.
_ROW = re.compile(r" \((?:row|effect) \d+\)$|, (?:row|effect) \d+(?=\)$)")
_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})
_NEAR = 0.75


def plain_text(text: str) -> str:
    """Without letter case, accents, punctuation and spacing."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    bare = "".join(each for each in letters if not unicodedata.combining(each))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", bare)) or text


def _name(study: Study) -> str:
    return plain_text(_ROW.sub("", study.id))


def _dated_name(study: Study) -> str:
    """One extraction may keep the year in a column of its own."""
    year = str(study.moderators.get(find_key(study.moderators, "year")) or "")
    return _name(study) if year in _name(study) else f"{_name(study)} {year}"


def _paper_and_pair(study: Study) -> object:
    """An effect's name depends on which other effects were taken from its paper."""
    return (plain_text(study.paper), pair_key(study.variables)) if study.variables else id(study)


def _paper_and_numbers(study: Study) -> object:
    """Each extractor may have their own names for the variables."""
    return (plain_text(study.paper), fingerprint(study.summary)) if study.variables else id(study)


def _grouped(studies: Sequence[Study], key: Callable[[Study], object]) -> dict[object, list[Study]]:
    found: dict[object, list[Study]] = {}
    for study in studies:
        found.setdefault(key(study), []).append(study)
    return found


def match(
    first: Sequence[Study], second: Sequence[Study], distance: Callable[[Study, Study], int]
) -> list[tuple[Study, Study]]:
    """Return the pairs of studies that are the same: by name, and then in looser ways."""
    pairs: list[tuple[Study, Study]] = []
    for key in (_name, _dated_name, _paper_and_pair, _paper_and_numbers):
        ours, theirs = ({pair[side].id for pair in pairs} for side in (0, 1))
        first = [study for study in first if study.id not in ours]
        second = [study for study in second if study.id not in theirs]
        pairs += _paired(_grouped(first, key), _grouped(second, key), distance)
    return pairs


def _paired(
    first: dict[object, list[Study]],
    second: dict[object, list[Study]],
    distance: Callable[[Study, Study], int],
) -> list[tuple[Study, Study]]:
    """Among several of one name, those with the least `distance` between them are paired."""
    pairs = []
    for name, ours in first.items():
        others = second.get(name, [])
        if len(ours) == len(others) == 1:
            pairs.append((ours[0], others[0]))
        elif others:
            # A name that is spelled exactly alike, and owes nothing to its row, settles it.
            costs = [
                [distance(a, b) - 1e6 * (a.id == b.id and not _ROW.search(a.id)) for b in others]
                for a in ours
            ]
            pairs += [
                (ours[i], others[j]) for i, j in zip(*linear_sum_assignment(costs), strict=True)
            ]
    return pairs


def near_match(study: Study, others: Sequence[Study]) -> str | None:
    names = {plain_text(other.id).replace(" et al", ""): other.id for other in others[:2_000]}
    found = get_close_matches(plain_text(study.id).replace(" et al", ""), names, 1, _NEAR)
    return names[found[0]] if found else None
