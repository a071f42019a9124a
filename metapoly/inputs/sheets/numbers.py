"""Numbers as sheets hold them: several in one cell, and with either mark for decimals."""

import re
from collections.abc import Callable, Iterable

from metapoly.inputs.printed import read_cell
from metapoly.inputs.values import (
    COMMA_THOUSANDS,
    DOT_THOUSANDS,
    parse_number,
    plainly_decimal,
    tidy_number,
)


def numbers_in(cell: str, shape: str) -> tuple[str, ...]:
    """Return the numbers in a cell such as '1.30 (0.88–1.93)a', or none if it has another shape."""
    if not (found := read_cell(cell)) or found.percent or found.bound or found.is_reference:
        return ()
    parts = {
        "spread": (found.first, found.second),
        "fraction": found.fraction,
        "limits": found.limits,
        "interval": (found.first, *found.limits) if found.limits else (),
    }[shape]
    every = [found.first, found.second, found.size, found.p, *found.fraction, *found.limits]
    return parts if [*parts] == [*filter(None, [*every, *found.extra])] else ()


def _decimal_mark(text: str) -> str | None:
    """Return the mark for decimals that a number shows, unless it can be read either way."""
    grouped = COMMA_THOUSANDS.fullmatch(text) or DOT_THOUSANDS.fullmatch(text)
    if parse_number(text) is None or (grouped and text.count(",") + text.count(".") == 1):
        return None
    last = max(".,", key=text.rfind)
    return last if text.count(last) == 1 else {".": ",", ",": "."}[last]


def _with_decimal_point(cell: str) -> str:
    text = tidy_number(cell)
    # No program writes 1.200 for a fraction, so that one is still queried.
    if not text.endswith("0") and (decimal := plainly_decimal(text)) != text:
        return decimal
    return text.replace(",", "") if COMMA_THOUSANDS.fullmatch(text) else cell


def _with_decimal_comma(cell: str) -> str:
    text = tidy_number(cell)
    if DOT_THOUSANDS.fullmatch(text):
        return text.replace(".", "").replace(",", ".")
    is_fraction = COMMA_THOUSANDS.fullmatch(text) and text.count(",") == 1
    return text.replace(",", ".") if is_fraction else cell


def number_reader(cells: Iterable[str]) -> Callable[[str], str]:
    """Return a function that rewrites '1,200' and '1.200' as these cells say they are meant.

    With no evidence, or conflicting evidence, they are left for the models to query.
    """
    marks = {_decimal_mark(tidy_number(x)) for x in set(cells) if "," in x or "." in x} - {None}
    if len(marks) != 1:
        return lambda cell: cell
    read = _with_decimal_point if marks == {"."} else _with_decimal_comma
    return lambda cell: read(cell) if "," in cell or "." in cell else cell


def slack(text: str) -> float:
    """Return half the last digit that a number was typed with."""
    digits = re.search(r"[.,](\d+)$", text)
    return 0.5 * 10.0 ** -(len(digits[1]) if digits else 12 * ("e" in text.lower()))


def name_key(text: str) -> str:
    """Return the same for names that differ only in case or spaces. Study 1.1 is not 1.10."""
    return " ".join(text.casefold().split())


def value_key(text: str) -> float | str:
    """Return the same for values that differ only in case, spaces or how a number is written."""
    number = parse_number(text)
    return name_key(text) if number is None else number
