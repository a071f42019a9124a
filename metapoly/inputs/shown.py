"""How a setting is shown to users.

A setting is declared once, as a field of `Settings` or `Reading` that carries a `Shown`. Its key in
a study file, its flag, its Python keyword, its control on the page and its row in the manual all
follow from that field.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, NamedTuple, get_args, get_origin

from metapoly.inputs.model import Model


@dataclass(frozen=True)
class Shown:
    """What a setting is called, and how it is offered.

    Attributes
    ----------
    label
        Its name on the page and in the report.
    group
        The heading that it stands under, in `--help` and on the page.
    value
        What `--help` shows after the flag. Left out, that is the list of choices.
    flag
        The flag's name, if that is not the key.
    among, relations
        On the page: what it picks from, and the comparisons that it builds conditions with.
    hint
        On the page: words in place of the field's docstring.
    common
        Whether `--help` lists it among the few that most people need.
    second
        On the page: what the part after the relation is picked from, if it is not typed.
    """

    label: str
    group: str
    value: str = ""
    flag: str = ""
    among: str = ""
    relations: Sequence[str] = ()
    hint: str = ""
    common: bool = False
    second: str = ""


class Declaration(NamedTuple):
    """One setting: its `key`, how it is `shown`, its `help`, its `default` and any `choices`."""

    key: str
    shown: Shown
    help: str
    default: Any
    choices: tuple[str, ...]
    kind: Literal["flag", "one", "pair", "list", "mapping"]

    @property
    def flag(self) -> str:
        """The name of its flag, with underscores and without the dashes."""
        return self.shown.flag or self.key


def literals(annotation: Any) -> Iterator[str]:
    """Yield the words that a field of this type can take, if they are a closed set."""
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    else:
        yield from (word for inner in get_args(annotation) for word in literals(inner))


@cache
def declarations(model: type[Model]) -> Mapping[str, Declaration]:
    """Return the settings of `model` that users are offered, by key."""
    found = {}
    for key, field in model.model_fields.items():
        for shown in (each for each in field.metadata if isinstance(each, Shown)):
            kinds = {bool: "flag", tuple: "list", dict: "mapping"}
            kind: Any = "pair" if " " in shown.value else kinds.get(type(field.default), "one")
            kind = "flag" if key == "complete" else kind  # it can be left unset
            choices = (*literals(field.annotation),)
            about = " ".join((field.description or "").split())
            found[key] = Declaration(key, shown, about, field.default, choices, kind)
    return found
