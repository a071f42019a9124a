"""The declared settings as keywords that `help`, an editor and a type checker can see."""

import inspect
import textwrap
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, get_args

from pydantic.fields import FieldInfo

from metapoly.inputs.model import Model
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.shown import declarations, literals
from metapoly.wording import join

_Function = TypeVar("_Function", bound=Callable[..., Any])
_BY_DEFAULT: dict[type, str] = {tuple: "str | Sequence[str]", dict: "Mapping[str, Any]"}
# Keys that take more than their declaration shows: entries in fields, or numbers as codes.
_ANYTHING = ("leave_out", "missing", "order", "control", "split", "alternatives", "tabs")


def _takes(annotation: Any, kind: type) -> bool:
    return annotation is kind or any(_takes(inner, kind) for inner in get_args(annotation))


def _type_of(key: str, field: FieldInfo) -> str:
    if key in _ANYTHING:
        return "Any"
    if choices := [*literals(field.annotation)]:
        return f"Literal[{', '.join(f'{chr(34)}{x}{chr(34)}' for x in choices)}] | None"
    by_default = _BY_DEFAULT.get(type(field.default))
    plain = next((x for x in (bool, float, int) if _takes(field.annotation, x)), str).__name__
    return f"{by_default or ('Sequence[float]' if key == 'forest_limits' else plain)} | None"


def keyword_types(model: type[Model]) -> dict[str, str]:
    """Return the type of each of a model's keys, as Python code."""
    return {key: _type_of(key, field) for key, field in model.model_fields.items()}


def _described(keys: list[str]) -> Iterator[str]:
    for each in (each for key, each in declarations(Settings).items() if key in keys):
        choices = join((f'"{choice}"' for choice in each.choices), "or")
        text = f"- ``{each.key}``: {f'{choices}. ' * bool(choices)}{each.help}"
        yield textwrap.fill(text, 96, initial_indent=" " * 8, subsequent_indent=" " * 10)
    if rest := [key for key in keys if key in Reading.model_fields]:
        text = f"- For a sheet, as in a study file's `data` block: {', '.join(rest)}."
        yield textwrap.fill(text, 96, initial_indent=" " * 8, subsequent_indent=" " * 10)


def with_keywords(*models: type[Model]) -> Callable[[_Function], _Function]:
    """Show the models' keys in a function's signature, and at `{keywords}` in its docstring.

    Each defaults to None, which leaves it as the study file has it.
    """

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *named, rest = signature.parameters.values()
        types = {key: text for model in models for key, text in keyword_types(model).items()}
        added = [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=text)
            for key, text in types.items()
            if key not in signature.parameters
        ]
        function.__signature__ = signature.replace(parameters=[*named, *added, rest])  # type: ignore[attr-defined]
        listed = "\n".join(_described([each.name for each in added])).lstrip()
        # Under `python -OO` there is no docstring.
        function.__doc__ = function.__doc__ and function.__doc__.replace("{keywords}", listed)
        return function

    return decorate
