"""Numbers such as 999 that may stand for a missing value."""

import re
from collections.abc import Collection, Iterator

from metapoly.inputs.doubt import Doubt, Offer, advice
from metapoly.inputs.sheets.apply.sheet import ReadSheet
from metapoly.inputs.sheets.vocabulary import hint_of
from metapoly.inputs.values import parse_number
from metapoly.wording import plain, quote

_CODES = {sign * code for sign in (1, -1) for code in (99, 999, 9999, 99999, 888, 998)} | {-9, -88}
_LIKE_A_CODE = re.compile(r"[-−]?(9+8?|88+)([.,]0*)?")


def _is_far(value: float, rest: list[float], is_size: bool) -> bool:
    low, high = min(rest), max(rest)
    reach = max(high - low, abs(high) if len(rest) < 4 or is_size else 0)
    outside = not low - reach <= value <= high + reach or value < 0 <= low
    return outside and not (is_size and value < 999)


def _codes_in(texts: Collection[str], is_size: bool) -> list[str]:
    """Return the usual codes for 'missing' that lie far outside a column's other values."""
    texts = texts if any(map(_LIKE_A_CODE.fullmatch, texts)) else ()
    numbers = {text: value for text in texts if (value := parse_number(text)) is not None}
    rest = [value for value in numbers.values() if value not in _CODES]
    return sorted(
        k for k, x in numbers.items() if x in _CODES and rest and _is_far(x, rest, is_size)
    )


def _in_column(sheet: ReadSheet, at: int, role: str) -> Iterator[Doubt]:
    is_size, name = bool(re.match("n$|n_|count|events|nonevents", role)), sheet.body.names[at]
    for text in _codes_in(sheet.body.column(at).counts, is_size):
        samples = (draft.sample for draft in sheet.drafts)
        marked = {x.id.text for x in samples if any(row.texts[at] == text for row in x.records)}
        elsewhere = any(text in cells[:at] + cells[at + 1 :] for _, cells in sheet.body.rows)
        code = f"{name}=" * elsewhere + plain(parse_number(text) or 0)
        message = f"{quote(name)} has {text} for {{studies}}, far from its other values."
        fix = "If that stands for a missing value, use " + advice(missing=code) + "."
        offers = [Offer("It is a missing value", {"missing": (code,)})] * bool(role)
        if len(marked) > is_size:  # one study may well have 999 people
            yield Doubt(
                "missing_code", message, [name], offers, fix, marked, "pooled" if role else "used"
            )


def about_codes(sheet: ReadSheet) -> Iterator[Doubt]:
    """Yield a doubt for each likely code in a column of data, or in a moderator."""
    roles = {at: x for at, x in sheet.data.items() if x not in ("cluster", "study", "effect")}
    roles |= {x.at: "" for x in sheet.moderators if hint_of(sheet.body.names[x.at]) != "id"}
    for at in sorted(roles):
        yield from _in_column(sheet, at, roles[at])
