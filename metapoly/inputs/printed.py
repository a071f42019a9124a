"""The grammar of a printed cell, such as `45 (23.1)`, `12.3 ± 4.5a` or `1.30 (0.88–1.93)`.

Papers, sheets and the page's boxes all read cells by it. It says how the numbers are arranged, and
not what they mean: `12 (4)` may be a count and its percentage, or a mean and its SD.
"""

import re
from functools import lru_cache
from typing import Any, NamedTuple

RAISED = dict(
    zip(
        "0123456789abcdefghijklmnoprstuvwxyzABDEGHIJKLMNOPRTUVW+-",
        "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᴬᴮᴰᴱᴳᴴᴵᴶᴷᴸᴹᴺᴼᴾᴿᵀᵁⱽᵂ⁺⁻",
        strict=True,
    )
)
MARKS = "*∗⁎†‡§¶#‖∥★☆▲△◊" + "".join(RAISED.values())  # of footnotes
_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("−–—─‐‑‒﹣－~∼～", "-")
    | dict.fromkeys("[{（", "(")
    | dict.fromkeys("]}）", ")")
    | dict.fromkeys("·．∙⋅", ".")
    | {"％": "%", "，": ",", "＜": "<", "≤": "<", "⩽": "<", "≥": ">", "⁄": "/", "∕": "/"}
    | dict.fromkeys(MARKS, " ")
    | dict.fromkeys("\u200b\u2060\ufeff\u00ad$€£")
)
_NUMBER = r"(?:[-+] ?)?(?:\d+(?:[.,]\d+)*|[.,]\d+)(?:[eE][-+]\d+)?"
_SPACED_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:[ ']\d{3})+(?![\d])")
_COMMA_BETWEEN = re.compile(r"(?<=\d\.)(\d+),(?=[-\d.])|(?<=\d),(?=-)|(?<=\d),(?=\d{1,2}\.\d)")
_LETTER_MARKS = re.compile(r"(?:(?<=[\d%)]) ?[a-h](?:,? ?[a-h]){0,3}|(?<=\)) ?[^\s()\d]{1,5})$")
_P_AFTER = re.compile(r"\) ?[,;] ?([<>]? ?[01]?\.\d+)$")  # as in 1.6 (1.2–2.2), 0.003
_UNIT = re.compile(r"(?<=\d) ?[^\W\d]{1,7}/[^\W\d]{1,4}(?= ?\([\d.,]+ ?-)")  # 8.2 g/dL (6.8–10.4)
_SIGN_MARKS = re.compile(r"[^\w()%/±=-]+$")
_REFERENCE = re.compile(
    r"(?i)(?:1(?:[.,]0*)?)?\W*(?:ref(?:erence|erent)?(?: \w+)?)\W*|1(?:\.0+)? ?\(-*\)"
)
_NOTHING = re.compile(r"(?i)[-.…/ ,]*|n[./]?[ardce]\.?|not \w+|\(-*\)")
_PARTS = re.compile(
    rf"""[ ,;:]*(?:
      [nN]\ ?=\ ?(?P<size>{_NUMBER})
    | [pP]\ ?=?\ ?(?P<p>[<>]?\ ?{_NUMBER})
    | (?:±|\+/?-|(?<=\d\ )\+(?=\ ))\ ?(?P<plus_minus>{_NUMBER})\ ?%?
    | (?P<numerator>{_NUMBER})\ ?(?:/|:|of|out\ of)\ ?(?P<denominator>{_NUMBER})
    | (?P<low>{_NUMBER})\ ?%?\ ?(?:-|to|;|,)\ ?(?P<high>{_NUMBER})\ ?%?(?!\ ?/)
    | (?P<bound>[<>]?)=?\ ?(?P<number>{_NUMBER})\ ?(?P<percent>%?)
    | (?P<bracket>[()])
    | (?P<word>(?i:sd|sem?|iqr|range|ci|n(?=\))))\ ?=?
    )""".replace(_NUMBER, f"(?>{_NUMBER.replace(' ', '[ ]')})"),
    re.VERBOSE,
)
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")


class PrintedNumbers(NamedTuple):
    """The numbers in one cell, as text. What the cell lacks is empty."""

    first: str = ""
    second: str = ""  # in brackets after the first, or after ±
    plus_minus: bool = False
    percent: str = ""  # 'first' or 'second', if that one has a % sign
    fraction: tuple[str, ...] = ()  # as in 12/40
    limits: tuple[str, ...] = ()  # as in 0.88–1.93
    size: str = ""  # as in n = 40
    p: str = ""  # as in p < 0.05, with its < or >
    bound: str = ""  # '<' or '>', before the first number
    word: str = ""  # such as 'sd' in 12.3 (SD 4.5)
    extra: tuple[str, ...] = ()  # any further numbers
    is_reference: bool = False

    @property
    def is_lone(self) -> bool:
        """Whether the cell holds one number and nothing else."""
        return self._replace(first="") == PrintedNumbers()

    @property
    def is_value(self) -> bool:
        """Whether these numbers could not be a label, as '<25' or '18–29' could."""
        return bool(self.first or self.fraction) and not self.bound


def _plain(text: str) -> str:
    """Return a cell's text with plain signs and brackets, and without its footnote marks."""
    text = " ".join(text.translate(_PLAIN_SIGNS).split()).strip(" ,")
    text = re.sub(r"(?i)9[059] ?% ?ci\b", "ci", text)
    return _SPACED_THOUSANDS.sub(lambda found: re.sub("[ ']", "", found[0]), text)


def is_blank(text: str) -> bool:
    """Return whether a cell is empty, or has only a dash or a word such as NA."""
    return bool(_NOTHING.fullmatch(_plain(text[:40])))


def _add_part(found: dict[str, Any], part: dict[str, str], in_brackets: bool) -> bool:
    """Put one part of a cell in its place, and return whether it has one."""
    pairs = {"fraction": ("numerator", "denominator"), "limits": ("low", "high")}
    for key, (one, other) in pairs.items():
        if one in part:
            spare = (*found.get("extra", ()), part[one], part[other])
            found.update({"extra": spare} if key in found else {key: spare[-2:]})
    if "plus_minus" in part:
        found["plus_minus"] = True
    found.update({key: part[key].lower() for key in ("size", "p", "word") if key in part})
    if not (number := part.get("number") or part.get("plus_minus")):
        return True
    is_first = "number" in part and not (in_brackets or found.keys() & {"first", "fraction"})
    place = "first" if is_first else "second"
    if place in found:
        found["extra"] = (*found.get("extra", ()), number)
    else:
        found[place] = number
        found.update({"percent": place} if "percent" in part and "percent" not in found else {})
        found.update({"bound": part["bound"]} if is_first and "bound" in part else {})
    # Two numbers with only a space between them are two cells, unless a sign tells them apart.
    return (
        is_first or in_brackets or bool(part.keys() & {"percent", "plus_minus"} or "word" in found)
    )


def _split_second(cell: PrintedNumbers) -> PrintedNumbers:
    """Read '125 (120,130)' as an interval, since those two numbers lie about the first."""
    low, comma, high = cell.second.partition(",")
    if not comma or cell.plus_minus or cell.percent or cell.limits or "," in cell.first + high:
        return cell
    try:
        surrounds = float(low) <= float(cell.first) <= float(high)
    except ValueError:
        return cell
    return cell._replace(second="", limits=(low, high)) if surrounds else cell


@lru_cache(maxsize=20_000)
def read_cell(text: str) -> PrintedNumbers | None:
    """Return the numbers in a cell, or None if it holds words or nothing.

    >>> read_cell("1.30 (0.88–1.93)ᵃ").limits, read_cell("−.32**").first
    (('0.88', '1.93'), '-.32')
    """
    if len(text) > 120:
        return None
    if _REFERENCE.fullmatch(text := _plain(text)):
        return PrintedNumbers("1", is_reference=True)
    text = _COMMA_BETWEEN.sub(r"\1, ", _LETTER_MARKS.sub("", _SIGN_MARKS.sub("", text))).rstrip(
        " ,"
    )
    text = _P_AFTER.sub(r") p\1", _UNIT.sub("", text))
    found, at, depth = dict[str, Any](), 0, 0
    while at < len(text):
        if not (match := _PARTS.match(text, at)):
            return None
        part = {key: value.replace(" ", "") for key, value in match.groupdict().items() if value}
        at, depth = match.end(), depth + {"(": 1, ")": -1}.get(part.get("bracket", ""), 0)
        if depth < 0 or not _add_part(found, part, depth > 0):
            return None
    return _split_second(PrintedNumbers(**found)) if found.keys() - {"word"} else None


def plain_number(text: str, decimal_comma: bool = False) -> str:
    """Return a printed number with a point for decimals, and no marks for thousands.

    '1,200' is twelve hundred, unless the table is known to have a `decimal_comma`.
    """
    text = text.removeprefix("+")
    if _THOUSANDS.fullmatch(text) and (not decimal_comma or text.count(",") + ("." in text) > 1):
        return text.replace(",", "")
    if "," in text or (decimal_comma and re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", text)):
        return text.replace(".", "").replace(",", ".")
    return text


def without_marks(text: str) -> str:
    """Return a lone number without its stars or footnote marks, and any other text as it is."""
    cell = read_cell(text)
    return cell.first if cell and cell.is_lone and not text.rstrip()[-1].isdecimal() else text
