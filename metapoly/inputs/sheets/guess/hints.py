"""What the names of columns suggest, but do not settle. Each can only lead to a question."""

import re
from collections.abc import Iterator, Sequence

from metapoly.inputs.doubt import Doubt, Offer
from metapoly.inputs.sheets.body import Column
from metapoly.inputs.sheets.guess.match import Match
from metapoly.inputs.sheets.guess.words import words_in
from metapoly.inputs.sheets.reading import Hint
from metapoly.inputs.sheets.roles import SIDES, per_side
from metapoly.inputs.tree import squash
from metapoly.wording import argument, join, quote

_UNITS = "(study|sample|paper|article|report|trial|cohort|dataset|publication|reference|ref)"
_PATTERNS: dict[Hint, str] = {
    "id": f"{_UNITS}(id|no|nr|number|code)|id{_UNITS}?|id[rs]|doi|pmid|paper|article|cluster.*",
    "direction": "(effect|es)?(direction|sign)(ofeffect)?|.*(revers|flip|invert).*",
    "better": "(high|low)(er)?(is)?(better|worse|good|bad)",
    "inclusion": "inclu(de|ded|sion)(study|in.*|from.*|reason)?|keep|eligible",
    "exclusion": "exclu(de|ded|sion)(study|in.*|from.*|reason)?|drop(ped)?|omit(ted)?|removed?",
    "outcome": "(outcome|criterion|endpoint)s?(name|measure|type|variable)?",
    "variable": "(var|variable|construct)[12xy]",
    "design": "(study)?(design|type)|typeofstudy",
}
_LATER = re.compile("post(test)?|followup|final|endpoint|change|analy[sz]ed")
_CITATION = re.compile(r"[^\W\d]{2}.*(?<!\d)(18|19|20)\d\d(?!\d)|\bet\.? ?al\b|^10\.\d{4,}/")
_PARTS = {"tertile": 3, "third": 3, "quartile": 4, "quarter": 4, "quintile": 5, "fifth": 5}


def hints_of(names: Sequence[str]) -> dict[int, Hint]:
    """By column."""
    return {
        at: hint
        for at, name in enumerate(names)
        for hint, pattern in _PATTERNS.items()
        if re.fullmatch(pattern, squash(name[:100]))
    }


def is_citations(column: Column) -> bool:
    """Whether most of its values look like 'Alder 2014', 'Birch et al.' or a DOI."""
    shown = list(column.words.values())[:200]
    return sum(bool(_CITATION.search(text[:300])) for text in shown) > 0.6 * len(shown)


def _parts(low: str, high: str) -> int | None:
    """Into how many parts a population was cut, if these name its lowest and its highest."""
    first, last = (" ".join(words_in(name)) for name in (low, high))
    numbered = [re.search(r"\b(q|t|quartile|tertile|quintile) (\d)\b", x) for x in (first, last)]
    if numbered[0] and numbered[1] and numbered[0][2] == "1" and numbered[1][2] in "345":
        return int(numbered[1][2])
    ends = re.search("bottom|low", first) and re.search("top|high|upper", last)
    return next((parts for word, parts in _PARTS.items() if ends and word in first), None)


def extreme_groups(sizes: Sequence[str]) -> Offer | None:
    """The offer to take two groups, named low then high, as the ends of a population."""
    if len(sizes) != 2 or (parts := _parts(*sizes)) is None:
        return None
    cuts = 0, 100 * (1 - 1 / parts), 100 / parts, 100
    roles = per_side("percentile_from", "percentile_to")
    constants = {role: f"{cut:.4g}" for role, cut in zip(roles, cuts, strict=True)}
    name = {3: "thirds", 4: "quartiles", 5: "quintiles"}[parts]
    return Offer(f"They are the bottom and top {name}", {"constants": constants})


def _later_columns(match: Match) -> Iterator[Doubt]:
    """A column such as 'Mean post' or 'N analysed', beside the plainer one that was read."""
    used = {at: role for role, columns in match.roles.items() for at in columns[:1]}
    read = {squash(match.names[at]): at for at in used} | {role: at for at, role in used.items()}
    families: dict[str, dict[str, str]] = {}
    for name in (match.names[at] for at in match.free):
        word = _LATER.search(squash(name))
        if word and (at := read.get(_LATER.sub("", squash(name)))) is not None:
            families.setdefault(word[0], {})[used[at]] = name
    offers = tuple(
        Offer(f"Read {join(map(quote, columns.values()))}", {"columns": columns})
        for columns in families.values()
    )
    if offers:
        role, name = next(iter(offers[0].changes["columns"].items()))
        message = f"{quote(match.name(role))} was read, and {quote(name)} was not."
        fix = f"If that is the one, use {offers[0].typed}. If not, use --ignore {argument(name)}."
        yield Doubt("other_column", "numbers", message, (name,), offers, fix)


def doubts_from_names(match: Match) -> Iterator[Doubt]:
    """What the names of the columns that are read, and of their neighbours, leave open."""
    yield from _later_columns(match)
    sizes = [match.name(f"n_{side}") for side in SIDES if f"n_{side}" in match.roles]
    placed = any("percentile" in role for role in (*match.roles, *match.constants))
    if not placed and (offer := extreme_groups(sizes)):
        message = f"{join(map(quote, sizes))} seem to leave out the people between them."
        keep = "They make up the whole sample"
        yield Doubt("extreme_groups", "numbers", message, tuple(sizes), (offer,), keep_label=keep)
