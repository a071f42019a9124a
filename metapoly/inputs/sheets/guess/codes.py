"""Numbers such as 999 that may stand for a missing value."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from metapoly.inputs.doubt import Doubt, Offer
from metapoly.inputs.sheets.apply.samples import Sample
from metapoly.inputs.sheets.body import Body
from metapoly.inputs.values import parse_number
from metapoly.wording import plain, quote

_CODES = {sign * code for sign in (1, -1) for code in (99, 999, 9999, 99999, 888, 998)} | {-9, -88}
_LIKE_A_CODE = re.compile(r"[-−]?(9+8?|88+)([.,]0*)?")


def _codes_in(texts: Collection[str], is_size: bool) -> set[str]:
    """Those that are a usual code for 'missing', and lie far outside the column's other values."""
    if not any(map(_LIKE_A_CODE.fullmatch, texts)):
        return set()
    numbers = {text: value for text in texts if (value := parse_number(text)) is not None}
    rest = [value for value in numbers.values() if value not in _CODES]
    if not rest or len(rest) == len(numbers):
        return set()
    low, high = min(rest), max(rest)
    reach = max(high - low, abs(high) if len(rest) < 4 or is_size else 0)
    return {
        text
        for text, value in numbers.items()
        if value in _CODES
        and not (is_size and value < 999)
        and (value > high + reach or value < low - reach or value < 0 <= low)
    }


def doubts_from_codes(
    body: Body, samples: Sequence[Sample], roles: Mapping[int, str | None]
) -> Iterator[Doubt]:
    """`roles` are those of the columns to look in, with None for a moderator."""
    rows = [(sample.id.text, record.texts) for sample in samples for record in sample.records]
    for at, role in sorted(roles.items()):
        is_size, name = bool(re.match("n$|n_|count|events|nonevents", role or "")), body.names[at]
        for text in sorted(_codes_in({texts[at] for _, texts in rows}, is_size)):
            marked = {key for key, texts in rows if texts[at] == text}
            if is_size and len(marked) < 2:  # one study may well have 999 people
                continue
            code = plain(parse_number(text) or 0)
            elsewhere = any(text in texts[:at] + texts[at + 1 :] for _, texts in rows)
            offer = Offer(
                "It is a missing value", {"missing": (f"{name}={code}" if elsewhere else code,)}
            )
            message = f"{quote(name)} has {text} for {{studies}}, far from its other values."
            fix = f"If that stands for a missing value, use {offer.typed}."
            offers = (offer,) if role else ()
            yield Doubt(
                "missing_code",
                "numbers",
                message,
                (name,),
                offers,
                fix,
                marked,
                "pooled" if role else "used",
            )
