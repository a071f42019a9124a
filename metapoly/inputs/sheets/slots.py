"""The slots of a form, and the columns that could fill each."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from metapoly.core.normal import Flags, Floats
from metapoly.inputs.forms import Declared
from metapoly.inputs.sheets.body import Column
from metapoly.inputs.sheets.numbers import numbers_in
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.roles import PLACING, SINGLE_RATIOS, TEXT_ROLES, needs, ways
from metapoly.inputs.sheets.vocabulary import MARKS, MEASURES, QUANTITY_WORDS, WORDS_OF, words_in
from metapoly.inputs.values import SIGNS

# Slots that can take one value for every row, in place of a column.
FIXED_VALUES = {"measure": MEASURES, "base": ("total", "row", "column")}
_QUANTITY_OF = {word: x for x, words in QUANTITY_WORDS.items() for word in words.split()}
_LIKE = {"cases": "events", "z_se": "se", "z_variance": "variance", "reliability_y": "reliability"}
_COUNTS = ("n", "events", "nonevents", "count", "controls", "quantiles")
_NOT_NUMBERS = (*TEXT_ROLES, "category", "row", "col", "year")
_WITHIN: dict[str, Callable[[Floats], Flags]] = {
    **dict.fromkeys(("r", "phi", "point_biserial"), lambda x: np.abs(x) <= 1),
    **dict.fromkeys(("z", "cohens_d", "hedges_g", "log_ratio"), lambda x: np.abs(x) <= 6),
    **dict.fromkeys(
        ("p", "reliability", "proportion", "row_margin"), lambda x: (x >= 0) & (x <= 1)
    ),
    **dict.fromkeys(("sd", "se", "variance", "iqr", "ratio", "odds_ratio", "f"), lambda x: x >= 0),
}


class HeadingWords(NamedTuple):
    """The `quantity` that a word of a heading suggests, and the `rest` of its words."""

    quantity: str | None
    rest: frozenset[str]


@lru_cache(maxsize=4096)
def heading_of(name: str) -> HeadingWords:
    """Split a heading such as 'post_sd_con' or 'Ne' into its quantity and its other words."""
    words = words_in(name)
    if len(words) == 1 and words[0] not in _QUANTITY_OF:
        cuts = ((words[0][:at], words[0][at:]) for at in range(1, len(words[0])))
        words = next((x for x in cuts if x[0] in _QUANTITY_OF and x[1] in MARKS), words)

    def rank(at: int) -> tuple[bool, int]:
        weak = len(words[at]) == 1 and words[at] != "n"  # a lone letter may mark a group
        quantity = _QUANTITY_OF[words[at]]
        return weak or quantity == "other", at if weak else [*QUANTITY_WORDS].index(quantity)

    at = min((at for at, word in enumerate(words) if word in _QUANTITY_OF), key=rank, default=None)
    if at is None:
        return HeadingWords(None, frozenset(words))
    return HeadingWords(_QUANTITY_OF[words[at]], frozenset(words[:at] + words[at + 1 :]))


def _quantity(role: str) -> str:
    role = (
        "ratio"
        if role in SINGLE_RATIOS
        else {"total_n": "n", "total_cases": "cases"}.get(role, role)
    )
    bare = re.sub(r"(?<!^ci)_(low|high)$|(?<!^q)\d+$", "", role)
    return _LIKE.get(bare, bare)


def _could_count(column: Column, is_size: bool) -> bool:
    values = column.values
    years = np.mean((values > 1900) & (values < 2100)) > 0.9
    return column.is_whole and not years and bool(np.median(values) >= 2 * is_size)


def _is_sign(text: str) -> str:
    return text * any(text.casefold() in words for words in SIGNS.values())


def could_hold(role: str, column: Column) -> bool:
    """Return whether a column's values are of the kind that a role takes."""
    quantity, texts = _quantity(role), column.words.values()
    if role in WORDS_OF or role == "sign":
        return any(WORDS_OF.get(role, _is_sign)(text) for text in texts)
    if role in _NOT_NUMBERS:
        return bool(texts) and role not in ("base", "standardized", "floating")
    if not column.is_numeric:
        return role == "ratio" and any(numbers_in(text, "interval") for text in texts)
    if quantity in _COUNTS:
        return _could_count(column, quantity == "n")
    return _in_range(quantity, column)


def _in_range(quantity: str, column: Column) -> bool:
    if quantity not in _WITHIN:
        return True
    fractional = not column.is_whole or quantity in ("sd", "se", "variance", "iqr")
    return fractional and bool(np.mean(_WITHIN[quantity](column.values)) >= 0.9)


def other_side(role: str) -> str:
    """Return the same role in the other of two groups. Any other role is returned as it is."""
    return role.replace("_low", "_high") if role.endswith("_low") else role.replace("_high", "_low")


def candidates(role: str, columns: Iterable[Column], like: str = "") -> list[Column]:
    """Return the columns that could fill a slot, with those whose headings suggest it first.

    So come those with a heading `like` that one, which is the other group's. One whose heading
    says that it is something else, such as an id or a year, is left out.
    """
    ranks = {heading_of(like).quantity: 0, _quantity(role): 0, None: 1}
    ranks["other"] = 3 * (role not in _NOT_NUMBERS)
    ranked = [
        (ranks.get(heading_of(x.name).quantity, 2), x) for x in columns if could_hold(role, x)
    ]
    return [column for rank, column in sorted(ranked, key=lambda pair: pair[0]) if rank < 3]


def named_for(role: str, columns: Iterable[Column]) -> list[Column]:
    """Return the columns whose headings and values both suggest a role."""
    return [
        x for x in columns if heading_of(x.name).quantity == _quantity(role) and could_hold(role, x)
    ]


def likeliest(role: str, columns: Iterable[Column]) -> str | None:
    """Return the name of the only column that suggests a role, if there is just one."""
    found = named_for(role, columns) if not role.endswith(("_low", "_high")) else []
    return found[0].name if len(found) == 1 else None


class Need(NamedTuple):
    """One thing that a form needs: any of some `ways`, each a list of roles that go together."""

    ways: list[list[str]]
    optional: bool = False


def needs_of(layout: str, form: Declared) -> Iterator[Need]:
    """Yield what a form needs, with the things that nearly every paper gives among them."""
    own, placing = needs(layout, form), len(PLACING[layout])
    # 'Events' and 'non-events' in each group are easier to choose than the corners of a table.
    lead = (
        own[placing][::-1] if form.lead.name == "counts" and layout == "effects" else own[placing]
    )
    yield Need(lead[:1] if form.lead.name == "events" else lead)
    usual = (key for key in form.may if key.name in form.form.usual.split())
    yield from (Need(ways(layout, form, key), optional=True) for key in usual)
    yield from (Need(each) for each in (*own[placing + 1 :], *own[:placing]))


def open_slots(plan: Plan, need: Need) -> list[str]:
    """Return the roles that could be filled next for a need, or none if it is met."""
    given = {*plan.roles, *plan.constants}
    rests = [[role for role in way if role not in given] for way in need.ways]
    begun = [rest for rest, way in zip(rests, need.ways, strict=True) if rest != way]
    return [rest[0] for rest in begun[:1] or rests] if all(rests) else []
