"""The base of every input model: forgiving keys, and all faults reported at once in plain words."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails, InitErrorDetails

from metapoly.errors import InputError, Problem, closest, suggest
from metapoly.inputs import limits
from metapoly.inputs.tree import Path, fold, from_python
from metapoly.inputs.unusable import why_unusable
from metapoly.inputs.values import DOT_THOUSANDS, complaint, is_missing
from metapoly.wording import count, join, quote

GRIDS = ("counts", "percentages", "proportions")
_EXPLAINED = " explained"  # a key has been refused with its reason, and more would only confuse


class Fault(NamedTuple):
    """A problem at a path within the data, not yet tied to a file."""

    path: Path
    message: str
    fix: str
    code: str = "inconsistent"


class Model(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", defer_build=True, use_attribute_docstrings=True
    )

    # Names that people reach for, and the key to suggest for each.
    synonyms: ClassVar[dict[str, str]] = {}
    # Names for which a bare suggestion could lead to a wrong number: what to say, and the fix.
    hints: ClassVar[dict[str, tuple[str, str]]] = {}
    holds_data: ClassVar[bool] = False
    has_categories: ClassVar[bool] = True  # so that a very long list is a mistake
    # Keys for which 'NA' or 'NR' is a value like any other.
    literal_keys: ClassVar[frozenset[str]] = frozenset()

    @classmethod
    def shape_faults(cls, given: Mapping[str, Any]) -> Iterable[Fault]:
        """Faults in which keys are given and how long their lists are, whatever the values."""
        return ()

    def value_faults(self) -> Iterable[Fault]:
        """Faults between values, looked for once each value is sound in itself."""
        return ()

    @model_validator(mode="wrap")
    @classmethod
    def _check(cls, data: Any, handler: Callable[[Any], Self]) -> Self:
        if isinstance(data, cls):
            return data
        if not isinstance(data, Mapping):
            raise complaint(
                "A block of 'key: value' entries is needed here.",
                f"Give it keys such as {join(list(_keys(cls))[:3])}, each with a space after the "
                "colon, indented to line up.",
            )
        given, misspelled, faults = cls._known_keys(data)
        explained = given.pop(_EXPLAINED, False)
        shape = [] if explained else list(cls.shape_faults(given))
        faults += shape
        if not (explained or any(isinstance(value, _Oversized) for value in given.values())):
            try:
                model = handler(given)
            except ValidationError as error:
                faults += faults_of(error)
            else:
                faults += [] if shape else model.value_faults()
        if faults:

            def as_typed(path: Path) -> Path:
                return (misspelled.get(path[0], path[0]), *path[1:]) if path else path

            details = [
                InitErrorDetails(type=complaint(*said), loc=as_typed(path), input=None)
                for path, *said in faults[: limits.FAULTS]
            ]
            raise ValidationError.from_exception_data(cls.__name__, details)
        return model

    @classmethod
    def _known_keys(
        cls, data: Mapping[Any, Any]
    ) -> tuple[dict[str, Any], dict[Any, str], list[Fault]]:
        """The values under their proper keys, and how any misspelled key was typed."""
        misspelled = {}
        keys, given, faults = _keys(cls), dict[str, Any](), list[Fault]()
        for typed, value in data.items():
            key: str | None = fold(str(typed))
            if key not in keys:
                if len(faults) >= 50:
                    continue
                if why := cls.hints.get(str(key)) or (cls.holds_data and why_unusable(str(typed))):
                    faults.append(Fault((str(typed),), f"{quote(typed)}: {why[0]}", why[1]))
                    given[_EXPLAINED] = True
                    continue
                key = cls.synonyms.get(fold(str(typed))) or closest(str(typed), keys)
                fix = suggest(key or str(typed), keys)
                if ":" in str(typed):
                    fix = "Put a space after the colon."
                faults.append(Fault((str(typed),), f"{quote(typed)} is not a known key here.", fix))
                # Reading on as if the likely key were meant spares a second round of errors.
                if key is None or key in map(fold, map(str, data)):
                    continue
                misspelled[key] = str(typed)
            elif key in given:
                faults.append(Fault((str(typed),), f"'{key}' is given twice.", "Keep one."))
            assert key is not None
            if cls.has_categories and key != "studies" and _longest(value) > limits.CATEGORIES:
                message = f"There are more than {limits.CATEGORIES} categories, which is the limit."
                faults.append(Fault((key,), message, "Merge neighbouring categories."))
                value = _Oversized()
            if value is not None and (key in cls.literal_keys or not is_missing(value)):
                given[key] = value
        return given, misspelled, faults


class _Oversized:
    """Stands in for a list too long to be worth checking."""


def _longest(value: Any) -> int:
    if not isinstance(value, list):
        return 0
    return max([len(value), *(len(item) for item in value if isinstance(item, list))])


@cache
def _keys(model: type[Model]) -> dict[str, None]:
    return dict.fromkeys(model.model_fields)


def faults_of(error: ValidationError) -> list[Fault]:
    return [_translate(detail) for detail in error.errors(include_url=False)]


def _translate(detail: ErrorDetails) -> Fault:
    path, context = detail["loc"], detail.get("ctx", {})
    match detail["type"]:
        case "metapoly":
            return Fault(path, context["message"], context["fix"], context["code"])
        case "missing" if isinstance(path[-1], str):
            return Fault(
                path[:-1], f"'{path[-1]}' is missing.", f"Add '{path[-1]}:' and its value."
            )
        case "missing" | "too_long":
            return Fault(path, "Exactly two numbers are needed here.", "Write them as [0.1, 0.5].")
        case "literal_error":
            choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            typed = detail["input"]
            return Fault(
                path, f"{quote(typed)} is not a choice here.", suggest(str(typed), choices)
            )
        case "tuple_type" | "list_type":
            grid = any(key in path for key in GRIDS)
            shape = (
                "a list of rows: [[10, 5], [3, 12]]" if grid else "one for each category: [20, 25]"
            )
            fix = f"Put the entries in square brackets, with commas between them, as {shape}."
            return Fault(path, "A list is needed here.", fix)
        case _:
            return Fault(path, "This value cannot be used here.", "See the study file reference.")


def describe(fault: Fault, skip: int = 0) -> str:
    """The fault's message, led by the key and position that it is about."""
    keys = [step for step in fault.path[skip:] if isinstance(step, str)]
    positions = [step + 1 for step in fault.path[skip:] if isinstance(step, int)]
    if keys and f"'{keys[-1]}'" in fault.message and not positions:
        keys.pop()
    if not keys:
        return fault.message
    where = f"In '{keys[-1]}'"
    if len(positions) == 2 and keys[-1] in GRIDS:
        where += f", row {positions[0]}, column {positions[1]}"
    elif positions:
        where += f", entry {positions[0]}"
    return f"{where}: " + fault.message


_M = TypeVar("_M", bound=Model)


def check_arguments(model: type[_M], /, **arguments: Any) -> _M:
    """Check a function's arguments by the rules for files."""
    try:
        return model.model_validate(from_python(arguments))
    except ValidationError as error:
        faults = faults_of(error)
        raise InputError(Problem(describe(fault), fault.fix) for fault in faults) from None


def exactly_one(given: Mapping[str, Any], keys: Iterable[str], fix: str, none: str) -> list[Fault]:
    present = [key for key in keys if key in given]
    if len(present) > 1:
        names = join(map(quote, present))
        return [Fault((), f"Only one of {names} can be given.", "Keep the one the paper printed.")]
    return [] if present else [Fault((), none, fix)]


def length(given: Mapping[str, Any], key: str) -> int | None:
    return len(given[key]) if isinstance(given.get(key), list) else None


def same_length(
    given: Mapping[str, Any], keys: Iterable[str], size: int | None, unit: str
) -> Iterator[Fault]:
    for key in keys:
        found = length(given, key)
        if found is not None and size is not None and found != size:
            yield Fault(
                (key,),
                f"'{key}' has {count(found, 'entry', 'entries')}, but the study has "
                f"{count(size, unit)}.",
                f"Give one entry for each {unit}. Look for a missing or extra comma.",
            )


def dotted_thousands(given: Mapping[str, Any], key: str) -> Iterator[Fault]:
    """Catch a count typed as 1.200 for 1200, unless the counts are plainly fractional."""
    rows = given.get(key) if isinstance(given.get(key), list) else [given.get(key)]
    cells = [cell for row in rows or () for cell in (row if isinstance(row, list) else [row])]
    dotted = [cell.strip() for cell in cells if isinstance(cell, str) and "." in cell]
    if not dotted or not all(DOT_THOUSANDS.fullmatch(cell) for cell in dotted):
        return
    suspects = [cell for cell in dotted if cell.count(".") == 1 and "," not in cell]
    if suspects and (len(dotted) < max(len(cells), 2) or all(s.endswith("0") for s in suspects)):
        yield Fault(
            (key,),
            f"The point in {quote(suspects[0])} could mark thousands or decimals.",
            f"Type {suspects[0].replace('.', '')}, or {suspects[0]}0 if a fraction is meant.",
        )


def typed(model: Model) -> dict[str, Any]:
    """What differs from the defaults. Unlike `model_dump`, it keeps the numbers as they are."""
    fields = type(model).model_fields
    given = {name: value for name, value in model if value != fields[name].default}
    return {name: typed(x) if isinstance(x, Model) else x for name, x in given.items()}
