"""Single values: the schema, not the reader, decides what type a piece of text has."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field, WithJsonSchema, WrapValidator
from pydantic_core import PydanticCustomError

from metapoly.inputs import limits
from metapoly.messages import term
from metapoly.wording import plain, quote

WHY_EXCLUDED = "the reason " + term("under 'exclude'", "for leaving it out")
MISSING = frozenset(
    {"", "~", "null", "na", "n/a", "n.a.", "#n/a", "nr", "n.r.", "not reported", ".", "-", "–", "—"}
)
_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑‒﹣－", "-") | {"·": ".", "．": ".", "’": "'"})
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([\u00a0\u202f\u2009']\d{3})+([.,]\d+)?")
COMMA_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
DOT_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?")
_ONE_DOT = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_ENDS_IN_ZERO = re.compile(r"[.,·](\d*0) ?(%?)$")
SIGNS = {
    "positive": ("positive", "pos", "+", "1", "+1"),
    "negative": ("negative", "neg", "-", "-1"),
}
TRUTH = {"true": True, "yes": True, "y": True, "on": True, "1": True}
TRUTH |= {"false": False, "no": False, "n": False, "off": False, "0": False}
TRUTH |= dict.fromkeys("☑☒✓✔✅🗹", True) | dict.fromkeys("☐□◻⬜", False)


def complaint(message: str, fix: str, code: str = "bad_value") -> PydanticCustomError:
    """What a validator raises."""
    context = {"message": message, "fix": fix, "code": code}
    return PydanticCustomError("metapoly", "{message}", context)


def is_missing(value: object) -> bool:
    """Whether nothing, or a word for nothing such as NA or NR, was typed."""
    return value is None or (isinstance(value, str) and value.strip().casefold() in MISSING)


def is_nan(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


def tidy_number(text: str) -> str:
    """Number text with typographic signs and grouping spaces made plain."""
    text = text.strip().translate(_SIGNS)
    return re.sub(r"[\s']", "", text) if _SPACED.fullmatch(text) else text


def plainly_decimal(text: str) -> str:
    """'1.234' as '1.2340', for a fraction that must not be taken for thousands."""
    return text + "0" if _ONE_DOT.fullmatch(text) else text


def parse_number(text: str) -> float | None:
    """The number that `text` can only mean, or None. '1,200' could mean two."""
    if len(text) > 100:
        return None
    if _PLAIN.fullmatch(text):
        return float(text)
    text = tidy_number(text)
    if COMMA_THOUSANDS.fullmatch(text):
        return float(text.replace(",", "")) if text.count(",") > 1 or "." in text else None
    if _PLAIN.fullmatch(text) or _DECIMAL_COMMA.fullmatch(text):
        return float(text.replace(",", "."))
    if DOT_THOUSANDS.fullmatch(text):
        return float(text.replace(".", "").replace(",", "."))
    return None


def number(value: Any) -> float:
    if isinstance(value, str):
        parsed = parse_number(value)
    elif isinstance(value, (float, int, Real, Decimal)) and not isinstance(value, bool):
        try:
            parsed = float(value)
        except (OverflowError, ValueError):
            parsed = math.inf
    else:
        parsed = None
    if parsed is None:
        raise _not_a_number(value)
    if not abs(parsed) <= limits.MAGNITUDE:
        what = "NaN is not a number" if math.isnan(parsed) else "The number is too large"
        raise complaint(f"{what}.", "Type the number that the paper printed.")
    return parsed


def _not_a_number(value: Any) -> PydanticCustomError:
    if is_missing(value):
        said = f" ({quote(value)})" if value else ""
        return complaint(
            f"A number is needed here, but it is missing{said}.",
            "Type it in. If the paper does not give it, enter the study in another form, or "
            "remove its numbers and give " + WHY_EXCLUDED + ".",
            "missing_value",
        )
    if isinstance(value, (list, tuple, Mapping)):
        return complaint("A single number is needed here, not a list.", "Remove the brackets.")
    text = tidy_number(str(value))
    if COMMA_THOUSANDS.fullmatch(text):
        return complaint(
            f"The comma in {quote(value)} could mark thousands or decimals.",
            f"Type {text.replace(',', '')} or {plain(float(text.replace(',', '.')))}."
            if len(text) < 20 and text.count(",") == 1
            else "Remove the commas.",
            "unclear_number",
        )
    fix = "Type the number alone, such as 12 or -0.45, with commas between numbers in a list."
    if text.endswith("%"):
        fix = (
            "Type a plain number. A table of percentages "
            + term("goes under 'percentages'", "is a form of its own")
            + "."
        )
    return complaint(f"{quote(value)} is not a number.", fix, "not_a_number")


class Printed(float):
    """A number whose last decimals were typed as zeros, which show how finely it was rounded."""

    __slots__ = ("decimals",)
    decimals: int


def decimals(value: float) -> int:
    """How many a number was typed with."""
    if isinstance(value, Printed):
        return value.decimals
    return max(-int(Decimal(plain(value)).as_tuple().exponent), 0)


def _keep_decimals(typed: Any, check: Callable[[Any], float]) -> float:
    value = check(typed)
    if isinstance(typed, Printed):
        return typed
    text = typed.strip() if isinstance(typed, str) else repr(typed)
    if not (zeros := _ENDS_IN_ZERO.search(text)) or text.count(zeros[0][0]) > 1:
        return value
    printed = Printed(value)
    # The zero that `plainly_decimal` adds was not typed, but a fourth decimal hardly matters.
    printed.decimals = len(zeros[1]) + 2 * (bool(zeros[2]) and value != number(text.strip("% ")))
    return printed


def _within(test: Callable[[float], bool], wrong: str, fix: str) -> BeforeValidator:
    def check(value: Any) -> float:
        parsed = number(value)
        if not test(parsed):
            raise complaint(f"{plain(parsed)} {wrong}.", fix, "impossible_value")
        return parsed

    return BeforeValidator(check)


def _percent_as(factor: float) -> BeforeValidator:
    def convert(value: Any) -> Any:
        if isinstance(value, str) and value.strip().endswith("%"):
            return number(value.strip()[:-1]) * factor
        return value

    return BeforeValidator(convert)


def text(value: Any) -> str:
    if isinstance(value, (list, tuple, Mapping)):
        raise complaint("Plain text is needed here, not a list.", "Put the text in quotes.")
    words = "" if value is None else " ".join(str(value).split())
    if not words:
        raise complaint("Nothing was typed here.", "Fill it in.")
    return words


def truth(value: Any) -> bool | None:
    # A tick may be followed by the character that asks for its coloured form.
    return TRUTH.get(str(value).strip().rstrip("\ufe0f").casefold())


def is_signed(texts: Iterable[str]) -> bool:
    """Whether a column is one of 1 and -1, or of + and -."""
    words = {tidy_number(text).casefold() for text in set(texts)}
    return "+" in words or not words.isdisjoint(set(SIGNS["negative"]) - {"-"})


def is_flipped(text: str, signed: bool) -> bool | None:
    """Whether a mark asks for a reversal. In a `signed` column, the negative ones do."""
    word = tidy_number(text).casefold()
    if signed and word in (*SIGNS["positive"], *SIGNS["negative"]):
        return word in SIGNS["negative"]
    return True if word in ("reverse", "reversed") else truth(word)


def _flag(value: Any) -> bool:
    answer = truth(value)
    if answer is None:
        raise complaint(f"{quote(value)} is neither true nor false.", "Type true or false.")
    return answer


def _sign(value: Any) -> Any:
    word = tidy_number(str(value)).casefold()
    return next((sign for sign, words in SIGNS.items() if word in words), value)


def tails_named(value: Any) -> int | None:
    """1 or 2, from words such as 'one-tailed' and '2-sided'."""
    found = re.fullmatch(r"(1|one|2|two)(\W*(tail(ed|s)?|sided?))?", str(value).strip().casefold())
    return None if found is None else 1 if found[1] in ("1", "one") else 2


def _tails(value: Any) -> int:
    if (tails := tails_named(value)) is None:
        raise complaint(f"{quote(value)} is not a number of tails.", "Type 1 or 2.")
    return tails


def as_list(value: Any) -> Any:
    return value if isinstance(value, (list, tuple)) else [value]


def choice(value: Any) -> Any:
    return re.sub(r"[\s_]+", "-", value.strip().casefold()) if isinstance(value, str) else value


def _bounds(**bounds: float) -> Any:
    return Field(json_schema_extra=dict(bounds))


_T = TypeVar("_T")
_CHECK = "Check it against the paper."

_ROUNDED = WrapValidator(_keep_decimals)

Number = Annotated[float, BeforeValidator(number), _ROUNDED]
Count = Annotated[
    float,
    _within(lambda x: x <= limits.SAMPLE_SIZE, "is above the limit of 10^12 people", _CHECK),
    _within(lambda x: x >= 0, "is negative, which a count cannot be", _CHECK),
    _bounds(minimum=0),
]
Size = Annotated[
    float,
    _within(lambda x: 1 <= x <= limits.SAMPLE_SIZE, "is not a possible sample size", _CHECK),
    _bounds(minimum=1),
]
Spread = Annotated[
    float,
    _within(lambda x: x >= 0, "is negative, which a spread cannot be", _CHECK),
    _ROUNDED,
    _bounds(minimum=0),
]
Positive = Annotated[
    float,
    _within(lambda x: x >= 1e-100, "must be above zero", _CHECK),
    _ROUNDED,
    _bounds(exclusiveMinimum=0),
]
Percentage = Annotated[
    float,
    _within(lambda x: 0 <= x <= 100, "is not a percentage from 0 to 100", _CHECK),
    _percent_as(1),
    _ROUNDED,
    _bounds(minimum=0, maximum=100),
]
Proportion = Annotated[
    float,
    _within(lambda x: 0 <= x <= 1, "is not a proportion from 0 to 1", "For 17%, type 0.17."),
    _percent_as(0.01),
    _ROUNDED,
    _bounds(minimum=0, maximum=1),
]
Share = Annotated[
    float,
    _within(lambda x: 1e-9 <= x < 1, "is not a proportion between 0 and 1", "For 17%, type 0.17."),
    _percent_as(0.01),
    _ROUNDED,
    _bounds(exclusiveMinimum=0, exclusiveMaximum=1),
]
Level = Annotated[
    float,
    _within(lambda x: 0.5 <= x <= 0.999999, "is not a confidence level", "For 95%, type 0.95."),
    _percent_as(0.01),
    _bounds(minimum=0.5, exclusiveMaximum=1),
]
Coefficient = Annotated[
    float,
    _within(lambda x: abs(x) <= 1, "is not a correlation from -1 to 1", _CHECK),
    _ROUNDED,
    _bounds(minimum=-1, maximum=1),
]
PValue = Annotated[
    float,
    _within(
        lambda x: 1e-300 <= x <= 1,
        "is not an exact p value",
        "Type one above 0 and at most 1. A printed 0.000 means '< 0.001': type that.",
    ),
    _ROUNDED,
    _bounds(exclusiveMinimum=0, maximum=1),
]
Reliability = Annotated[
    float,
    _within(lambda x: 0.01 <= x <= 1, "is not a reliability above 0 and at most 1", _CHECK),
    _bounds(minimum=0.01, maximum=1),
]
Sign = Annotated[Literal["positive", "negative"], BeforeValidator(_sign)]
Tails = Annotated[int, BeforeValidator(_tails), WithJsonSchema({"type": ["integer", "string"]})]
Flag = Annotated[bool, BeforeValidator(_flag)]
# Editors read `no` and `2019` as a boolean and a number. We keep them as typed.
Text = Annotated[
    str, BeforeValidator(text), WithJsonSchema({"type": ["string", "number", "boolean"]})
]
Choice = Annotated[_T, BeforeValidator(choice)]
OrMissing = Annotated[_T | None, BeforeValidator(lambda x: None if is_missing(x) else x)]
Names = Annotated[
    tuple[Text, ...],
    BeforeValidator(as_list),
    WithJsonSchema(
        {"type": ["string", "number", "array"], "items": {"type": ["string", "number"]}}
    ),
]


def _mapping(value: Any) -> Any:
    if isinstance(value, Mapping):
        return value
    texts = as_list(value)  # as flags have them
    if all(isinstance(x, str) and "=" in x for x in texts):
        found = {name.strip(): rest.strip() for name, _, rest in (x.partition("=") for x in texts)}
        if len(found) == len(texts):
            return found
    raise complaint(
        "A mapping is needed here.", "Write it as {'name': 'value'}, with each name once."
    )


ByName = Annotated[dict[Text, Text], BeforeValidator(_mapping)]
