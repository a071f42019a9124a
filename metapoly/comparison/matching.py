"""Which study in one extraction is which in the other."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from difflib import get_close_matches

from scipy.optimize import linear_sum_assignment

from metapoly.inputs.study import Study
from metapoly.inputs.tree import find_key

# What a sheet's reader adds to tell apart rows with one name. It depends on their order.
_ROW = re.compile(r" \(row \d+\)$|, row \d+(?=\)$)")
_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})
_NEAR = 0.75


def plain_text(text: str) -> str:
    """Without letter case, accents, punctuation and spacing."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    bare = "".join(each for each in letters if not unicodedata.combining(each))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", bare)) or text


def _by_name(studies: Sequence[Study], dated: bool) -> dict[str, list[Study]]:
    found: dict[str, list[Study]] = {}
    for study in studies:
        name = plain_text(_ROW.sub("", study.id))
        year = str(study.moderators.get(find_key(study.moderators, "year")) or "") * dated
        found.setdefault(name if year in name else f"{name} {year}", []).append(study)
    return found


def match(
    first: Sequence[Study], second: Sequence[Study], distance: Callable[[Study, Study], int]
) -> list[tuple[Study, Study]]:
    """By name; and then by name and year, since one may keep the year in a column of its own."""
    pairs = _paired(_by_name(first, False), _by_name(second, False), distance)
    done = [{pair[side].id for pair in pairs} for side in (0, 1)]
    ours, theirs = (
        [x for x in studies if x.id not in ids]
        for studies, ids in zip((first, second), done, strict=True)
    )
    return pairs + _paired(_by_name(ours, True), _by_name(theirs, True), distance)


def _paired(
    first: dict[str, list[Study]],
    second: dict[str, list[Study]],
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
