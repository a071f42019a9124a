"""The order that a table's labels suggest for its groups. Only the author can confirm it."""

import re
from collections.abc import Sequence

from metapoly.effects.labels import in_order
from metapoly.papers.words import SEXES, UNNAMED

_ROMAN = {x: str(at) for at, x in enumerate(["I", "II", "III", "IV", "V", "VI"], 1)}
_ORDINALS = {x: str(at) for at, x in enumerate(["first", "second", "third", "fourth", "fifth"], 1)}
# Words that place a label low, in the middle or high, whatever else it says.
_RANKED = [
    re.compile(rf"\b(?:{words})\b", re.IGNORECASE)
    for words in (
        r"no|none|non\w*|not|never|without|absent|negative|placebo|pbo|sham|controls?|healthy"
        r"|illiterate|underweight|inactive|sedentary|lowest|bottom|very low",
        r"low(?:er)?|mild|light|normal|primary|elementary|poor|rarely|former|past|ex"
        r"|young(?:er)?|short|small",
        r"medium|middle|moderate|intermediate|secondary|high school|overweight|fair|sometimes"
        r"|occasional(?:ly)?|pre\W?(?:diabet|hypertens|frail)\w*",
        r"high(?:er)?(?! school)|severe|heavy|obes\w+|tertiary|college|university|good|often"
        r"|current|daily|always|old(?:er)?|long|large|yes|with|present|positive|cases?",
        r"highest|top|very (?:high|severe|good)|postgraduate|excellent",
    )
]
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def _in_digits(label: str) -> str:
    return re.sub(r"\w+", lambda x: _ROMAN.get(x[0]) or _ORDINALS.get(x[0].lower(), x[0]), label)


def _first_number(label: str) -> str:
    """Return '<25' for 'BMI <25 kg/m²', and '18' for '18–29 years'; or else the label."""
    found = re.search(r"([<≤>≥]?) ?(?<![\d.])([-−]?\d+(?:\.\d+)?)", label)
    is_range = re.search(r"[<≤>≥+]|\d ?(?:[-–]|to) ?(?:[\d<]|$|\()", label)
    return "".join(found.groups()) if found and is_range else label


def _rank(label: str) -> int | None:
    found = [(len(x[0]), at) for at, words in enumerate(_RANKED) if (x := words.search(label))]
    return 0 if found and found[0][1] == 0 else max(found)[1] if found else None


def _by_ends(labels: Sequence[str]) -> list[int] | None:
    """Return the printed order or its reverse, if the known words in the labels run one way."""
    ranks, places = [*map(_rank, labels)], [*range(len(labels))]
    if len(ranks) == 2 and 0 in ranks and None in ranks:
        return places if ranks[0] == 0 else places[::-1]
    known = [rank for rank in ranks if rank is not None]
    if ranks[0] is None or ranks[-1] is None or ranks[0] == ranks[-1]:
        return None
    if known == sorted(known):
        return places
    return places[::-1] if known[::-1] == sorted(known) else None


def _after_control(labels: Sequence[str]) -> list[int] | None:
    """Return the order of labels such as controls and then doses, of which the rest show one."""
    for end in (0, len(labels) - 1) if len(labels) > 2 else ():
        rest = [at for at in range(len(labels)) if at != end]
        is_only_control = _rank(labels[end]) == 0 and all(_rank(labels[at]) != 0 for at in rest)
        if is_only_control and (order := proposed_order([labels[at] for at in rest])):
            return [end, *(rest[at] for at in order)]
    return None


def overlap(labels: Sequence[str]) -> bool:
    """Return whether labels such as '≥5%' and '≥10%' count some people twice."""
    signs = [found[1] for x in labels if (found := re.fullmatch(r"\s*([<≤>≥])\D*[\d.]+\D*", x))]
    return len(signs) == len(labels) and ({*signs} <= {*"<≤"} or {*signs} <= {*">≥"})


def proposed_order(labels: Sequence[str]) -> list[int] | None:
    """Return the labels' positions from low to high, or None if they show no order.

    >>> proposed_order(["Q3 (>5.1)", "Q2 (1.0–5.1)", "Q1 (<1.0)"]), proposed_order(["A", "B", "C"])
    ([2, 1, 0], None)
    """
    if any(re.search(r"(?i)\bothers?\b", x) for x in labels[1:] if labels[2:]):
        return None
    if overlap(labels) or labels[0].startswith(UNNAMED[:8]):
        return None
    if all(re.search(r"(?i)\b(high|low)est\b", x) for x in (labels[0], labels[-1])):
        return _by_ends(labels)
    outside = [_in_digits(_BRACKETS.sub("", x)).strip() for x in labels]
    inside = [" ".join(_BRACKETS.findall(x)) for x in labels]
    for names in (outside, inside, [*map(_first_number, outside)]):
        if len({*names}) == len(names) and all(names) and (ordered := in_order(tuple(names))):
            order = [*map(names.index, ordered)]
            # Papers print a scale one way or the other, at most with its reference moved to an end.
            ways = ([at for at in order if at != end] for end in (0, len(order) - 1))
            return order if any(x in (sorted(x), sorted(x)[::-1]) for x in ways) else None
    return _after_control(labels) or _by_ends(outside)


def are_levels(labels: Sequence[str]) -> bool:
    """Return whether labels are plainly the levels of one variable."""
    return bool(proposed_order(labels)) or (len(labels) == 2 and all(map(SEXES.search, labels)))


def quantiles_of(labels: Sequence[str], about: str) -> int | None:
    """Return 4 if the labels are all four quartiles, and so on. `about` is the text around them."""
    names = {3: "tertile|third", 4: "quartile|quarter", 5: "quintile|fifth", 10: "decile"}
    if len(labels) not in names:
        return None
    are_numbered = all(re.match(rf"(?i)[qt] ?{at}\b", x) for at, x in enumerate(labels, 1))
    is_said = re.search(names[len(labels)], " ".join([*labels, about]).lower())
    return len(labels) if are_numbered or is_said else None
