"""How a form that papers print is declared.

A key of a summary carries `Columns`, its names in a sheet. The key that marks a form also carries
`Form`. The checks of a study file, the sheet reader, the workbook, the manual's tables and the
messages about what is missing all follow from those two.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal, NamedTuple

from metapoly.inputs.model import Fault, Model, exactly_one, length
from metapoly.messages import term
from metapoly.wording import join, quote

Per = Literal["study", "category", "cell"]


class Columns:
    """One string of names for each number that the key holds, and how often it has them.

    The first name is the quantity's own. Names after a bar are looser: they are recognised, but
    give way to the others.
    """

    def __init__(self, *parts: str, per: Per = "study", text: bool = False) -> None:
        self.parts, self.per, self.text = parts, per, text
        self.quantities = tuple(part.replace("|", "").split()[0] for part in parts)


@dataclass(frozen=True)
class Form:
    """`needs` are words such as 'sd|se': one of those keys, the first being preferred in a sheet.

    Of several forms in one row of a sheet, the one with the lowest `rank` is used.
    """

    reports: str
    example: str  # the summary, as YAML
    needs: str = ""
    may: str = ""
    rank: int = 10
    two_groups: bool = False
    usual: str = ""  # of the keys that it may have, those that nearly every paper gives


class Key(NamedTuple):
    name: str
    description: str
    columns: Columns


@dataclass(frozen=True, eq=False)
class Declared:
    """A form, with its keys looked up."""

    block: str
    form: Form
    lead: Key
    needs: tuple[tuple[Key, ...], ...] = field(repr=False)
    may: tuple[Key, ...] = field(repr=False)

    @property
    def name(self) -> str:
        """Such as 'groups.mean'."""
        return f"{self.block}.{self.lead.name}"

    @property
    def keys(self) -> list[Key]:
        return [self.lead, *(key for choices in self.needs for key in choices), *self.may]


def _marked(model: type[Model], name: str, kind: type) -> Any:
    return next((x for x in model.model_fields[name].metadata if isinstance(x, kind)), None)


@cache
def forms_of(model: type[Model]) -> dict[str, Declared]:
    """By the key that marks each."""

    def keys(names: str, separator: str | None = None) -> tuple[Key, ...]:
        return tuple(
            Key(name, model.model_fields[name].description or "", _marked(model, name, Columns))
            for name in names.split(separator)
        )

    return {
        name: Declared(
            model.__name__.lower(),
            form,
            keys(name)[0],
            needs=tuple(keys(choices, "|") for choices in form.needs.split()),
            may=keys(form.may),
        )
        for name in model.model_fields
        if (form := _marked(model, name, Form))
    }


def form_of(model: type[Model], given: Mapping[str, Any]) -> Declared | None:
    found = [form for name, form in forms_of(model).items() if given.get(name) is not None]
    return found[0] if len(found) == 1 else None


def form_faults(model: type[Model], given: Mapping[str, Any], nothing: str) -> Iterator[Fault]:
    """One form must be given, with what it needs and no key of another."""
    forms = forms_of(model)
    if (form := form_of(model, given)) is None:
        fix = f"Add {join(map(quote, forms), 'or', most=20)}."
        yield from exactly_one(given, forms, fix, nothing)
        return
    lead, optional = form.lead.name, {key.name for key in form.may}
    for choices in form.needs:
        names = [key.name for key in choices]
        if not given.keys() & names:
            message = f"'{lead}' does not give a correlation and its precision without "
            others = f" Or add {join(map(quote, names[1:]), 'or')}." * (len(names) > 1)
            fix = term(f"Add '{names[0]}'. {choices[0].description}{others}", "Fill that in.")
            yield Fault((), message + join(map(quote, names), "or") + ".", fix)
        elif rivals := [name for name in names if name in given and name not in optional]:
            yield from exactly_one(given, rivals, "", "")
    of_others = {key.name for other in forms.values() for key in other.keys}
    for name in sorted(given.keys() & of_others - {key.name for key in form.keys}):
        yield Fault((name,), f"'{name}' does not go with '{lead}'.", "Remove it.")
    if "ci_level" in given and not given.keys() & ("ci", "interval") and "ci_level" in optional:
        yield Fault(("ci_level",), "'ci_level' is given without 'ci'.", "Remove it.")
    if form.form.two_groups and (size := length(given, "n")) not in (None, 0, 2):
        message = f"'{lead}' compares two groups, but 'n' has {size}."
        yield Fault(("n",), message, "Give the size of each of the two groups.")


def tail_faults(p: float | None, tails: int) -> Iterator[Fault]:
    """A one-tailed p above a half is that of a test in the other direction than the effect's."""
    if tails == 1 and p is not None and p > 0.5:
        message = "A one-tailed p above 0.5 means that the effect ran against the hypothesis."
        yield Fault(("p",), message, "Type 1 minus that p, with the sign that the effect had.")


# Keys that several kinds of summary share.
N = Columns(
    "n ni sample_size | total_n n_total total_sample_size participants n_participants total"
)
INTERVAL = (
    "ci_low ci_lower ci_lb | lower_ci lci lcl lower lower_limit ll lower_95_ci 95_ci_lower",
    "ci_high ci_upper ci_ub | upper_ci uci ucl upper upper_limit ul upper_95_ci 95_ci_upper",
)
LEVEL = Columns("ci_level")
SIZES = Columns("n ni size total | totals sample_size participants", per="category")
POPULATION = Columns("population", per="category")
PERCENTILES = Columns("percentile_from", "percentile_to", per="category")
T = Columns("t ti | t_value t_statistic")
P = Columns("p | p_value")
SIGN = Columns("sign", text=True)
TAILS = Columns("tails | tail tailed sides sided", text=True)
