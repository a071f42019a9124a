"""A path model as it is typed, in lavaan's notation: `y ~ a + b`, and `a ~~ b`."""

import re
from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import product
from typing import NamedTuple

from metapoly.errors import InputError, refusal
from metapoly.inputs.variables import Pair, variable_key
from metapoly.messages import term
from metapoly.wording import join, quote

_TOKEN = re.compile(r'"[^"]+"|~~|=~|:=|<~|==|[~+;*]|(?:(?!=~|:=|<~|==)[^~+;*])+')
_OPERATORS = ("~", "~~", "=~", ":=", "<~", "==")
_EXPORT = (
    "Export the matrix"
    + term(" with --export-matrix FILE.R", " for R")
    + ", and fit that model in lavaan or metaSEM."
)
_WRITE_IT = (
    "Write each equation as outcome ~ predictor + predictor, with double quotes round a name "
    "that has a +, * or ~ in it."
)


class PathModel(NamedTuple):
    """The `predictors` of each outcome, and the pairs whose residuals may be `correlated`."""

    predictors: dict[str, list[str]]
    correlated: list[Pair]

    @property
    def variables(self) -> list[str]:
        """Every variable, each after all those that lead to it."""
        alone: dict[str, list[str]] = {name: [] for pair in self.correlated for name in pair}
        later = {name: some for name, some in alone.items() if name not in self.predictors}
        return [*TopologicalSorter(self.predictors | later).static_order()]

    def ancestors(self) -> dict[str, set[str]]:
        """Return, for each variable, all those from which some route leads to it."""
        found: dict[str, set[str]] = {}
        for name in self.variables:
            own = self.predictors.get(name, [])
            found[name] = {*own}.union(*map(found.__getitem__, own))
        return found


def as_typed(name: str) -> str:
    """Return a variable's name as an equation must have it."""
    return f'"{name}"' if re.search(r"[~+;*]|:=|==|^[01]$", name) else name


def _names(tokens: Sequence[str], text: str) -> list[str]:
    names, signs = tokens[::2], {*tokens[1::2]}
    if "*" in signs:
        message = f"{quote(text)} labels or fixes a path, or has an interaction."
        fix = "Name the variables alone: indirect effects are always given. Or: "
        raise refusal(message, fix + _EXPORT)
    if len(tokens) % 2 == 0 or signs - {"+"} or {*names} & {"+", "*"}:
        raise refusal(f"{quote(text)} is not an equation.", _WRITE_IT)
    if {*names} & {"0", "1"}:
        raise refusal(f"{quote(text)} has an intercept.", "Leave it out: correlations have none.")
    return [" ".join(x[1:-1].split() if x[0] == x[-1] == '"' else x.split()) for x in names]


def _lines(texts: Sequence[str]) -> Iterator[list[str]]:
    for text in texts:
        line: list[str] = []
        for token in [*_TOKEN.findall(re.sub(r'(?<=[~+;]) +(?=")', "", text.strip())), ";"]:
            if token != ";":
                line += filter(None, [token.strip()])
            elif line:
                yield line
                line = []


def _statements(texts: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    """Yield the name on the left, the sign and the name on the right, for each path."""
    for line in _lines(texts):
        text, signs = " ".join(line), [at for at, x in enumerate(line) if x in _OPERATORS]
        if len(signs) != 1:
            fix = f"{_WRITE_IT} Put a ; between equations."
            raise refusal(f"{quote(text)} is not one equation.", fix)
        sign, at = line[signs[0]], signs[0]
        if sign in ("=~", "<~"):
            message = f"{quote(text)} has a latent factor, but paths link observed variables only."
            raise refusal(message, _EXPORT)
        if sign in (":=", "=="):
            message = f"{quote(text)} defines or constrains a parameter."
            raise refusal(
                message, "Leave it out: indirect effects are always given. Or: " + _EXPORT
            )
        for left, right in product(_names(line[:at], text), _names(line[at + 1 :], text)):
            yield left, sign, right


def _loop(names: Sequence[str]) -> InputError:
    route = " → ".join(map(quote, names))
    return refusal(f"The paths make a feedback loop: {route}.", "Remove one path. Or: " + _EXPORT)


def read_paths(texts: Sequence[str]) -> PathModel:
    """Return the model that these equations make, or refuse one that cannot be fitted.

    >>> read_paths(["Mood ~ Sleep + Pain", "sleep ~ pain"]).predictors
    {'Mood': ['Sleep', 'Pain'], 'Sleep': ['Pain']}
    """
    model, spelled = PathModel({}, []), dict[str, str]()
    for left, sign, right in _statements(texts):
        left, right = (spelled.setdefault(variable_key(name), name) for name in (left, right))
        if sign == "~" and right not in model.predictors.setdefault(left, []):
            model.predictors[left].append(right)
        elif sign == "~~" and left != right:  # a variance is always free
            model.correlated.append((left, right))
    try:
        ancestors = model.ancestors()
    except CycleError as error:
        raise _loop(error.args[1]) from None
    for first, second in model.correlated:
        if first in ancestors[second] or second in ancestors[first]:
            names = join(map(quote, (first, second)))
            message = f"{names} cannot have correlated residuals, since one leads to the other."
            raise refusal(message, "Remove that correlation. Or: " + _EXPORT)
    return model
