"""A path model, fitted to the pooled matrix."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations, islice, pairwise
from typing import Any

import numpy as np

from metapoly.analysis.pooled_matrix import WHY_NOT_DEFINITE, Cells, pair_list
from metapoly.core.definite import is_positive_definite
from metapoly.errors import InputError, refusal, suggest
from metapoly.inputs.path_model import PathModel, read_paths
from metapoly.inputs.settings import Settings
from metapoly.inputs.variables import Pair, variable_key
from metapoly.messages import flag
from metapoly.notes import Note
from metapoly.pooling import paths
from metapoly.pooling.cautions import LEAST_DF, low_df
from metapoly.pooling.products import skewed
from metapoly.pooling.results import JointTest
from metapoly.tabular import Rows, Tabular
from metapoly.wording import join, quote

_MOST_ROUTES = 200
_DF_FOR_LONG_ROUTES = 12
_TEST = "The omitted paths were not tested. "


@dataclass(frozen=True)
class PathCoefficient(Tabular):
    """The standardised path to an `outcome` from one `predictor`, given its others."""

    outcome: str
    predictor: str
    estimate: float
    se: float
    df: float | None
    ci_low: float
    ci_high: float
    p: float


@dataclass(frozen=True)
class PathEffect(Tabular):
    """The effect of one variable on another `through` some others. JSON calls `from_` 'from'.

    `se` and `df` are the delta method's. Unless it includes a direct path, the interval and p
    allow for the skew of a product.
    """

    from_: str
    through: tuple[str, ...]
    to: str
    estimate: float
    se: float
    df: float | None
    ci_low: float
    ci_high: float
    p: float


@dataclass(frozen=True)
class Paths(Tabular):
    """A fitted path model. Its intervals are cluster-robust, with each sample as a cluster.

    Attributes
    ----------
    coefficients
        Each path.
    indirect
        The product of the paths along each route, with the variables that it goes `through`.
    total_indirect, total
        The sum of those, where there are several; and that with the direct path, where any.
    r2 : mapping
        The share of each outcome's variance that its predictors account for, from 0 to 1.
    omitted, test
        The pairs that the model does not link, and the test that none of them needs a link.
    """

    coefficients: Rows[PathCoefficient]
    indirect: Rows[PathEffect]
    total_indirect: Rows[PathEffect] = field(repr=False)
    total: Rows[PathEffect] = field(repr=False)
    r2: Mapping[str, float] = field(repr=False)
    omitted: tuple[Pair, ...]
    test: JointTest | None
    notes: tuple[Note, ...]

    def records(self) -> list[dict[str, Any]]:
        """Return a row for each path, and for each indirect and total effect, as a dict."""
        numbers = "estimate", "se", "df", "ci_low", "ci_high", "p"
        rows: list[Any] = [("direct", x.predictor, (), x.outcome, x) for x in self.coefficients]
        for kind in ("indirect", "total_indirect", "total"):
            rows += [(kind, x.from_, x.through, x.to, x) for x in getattr(self, kind)]
        return [
            {"effect": kind, "from": start, "through": ", ".join(through), "to": end}
            | {name: getattr(row, name) for name in numbers}
            for kind, start, through, end, row in rows
        ]


class _Fitter:
    """One model on one matrix. Variables go by their places in the model's own order."""

    def __init__(self, model: PathModel, cells: Cells, level: float) -> None:
        known = {variable_key(name): at for at, name in enumerate(cells.matrix.variables)}
        for name in (name for name in model.variables if variable_key(name) not in known):
            message = f"No study that is pooled has a variable called {quote(name)}."
            raise refusal(message, suggest(name, cells.matrix.variables))
        place = {name: at for at, name in enumerate(model.variables)}
        self.places = [known[variable_key(name)] for name in place]  # in the matrix
        self.names = [cells.matrix.variables[at] for at in self.places]
        outcomes = (name for name in place if name in model.predictors)
        self.predictors = {
            place[x]: [*map(place.__getitem__, model.predictors[x])] for x in outcomes
        }
        correlated = [(place[a], place[b]) for a, b in model.correlated]
        self.full = paths.FullModel(len(place), self.predictors, correlated)
        self.cells, self.level = cells, level
        self.samples = {frozenset(x.variables): x.studies for x in cells.matrix.pairs}
        self.rho = cells.matrix.rho.to_numpy()[np.ix_(self.places, self.places)]
        own = {at: local for local, at in enumerate(self.places)}
        self.used = np.array([a in own and b in own for a, b in cells.outcomes], dtype=bool)
        self.pairs = [(own[a], own[b]) for a, b in cells.outcomes if a in own and b in own]

    def pairs_among(self, groups: Iterable[Sequence[int]]) -> dict[Pair, int]:
        """Return the pairs within each group of variables, with the samples that give each."""
        pairs = (pair for group in groups for pair in combinations(sorted(group), 2))
        named = ((self.names[a], self.names[b]) for a, b in pairs)
        return {pair: self.samples[frozenset(pair)] for pair in named}

    def require(self, groups: Sequence[Sequence[int]]) -> None:
        """Refuse unless each group of variables has a whole matrix that a population could have."""
        samples = self.pairs_among(groups)
        fewer = "Add studies of that pair, or take one of its variables out of the model."
        if missing := [pair for pair, number in samples.items() if not number]:
            fix = fewer + " If a variable has two names, use " + flag("merge_variable") + "."
            raise refusal(f"No study gives {pair_list(missing)}.", fix)
        if alone := [pair for pair, number in samples.items() if number == 1]:
            message = f"Only one sample gives {pair_list(alone)}, and an interval needs two."
            raise refusal(message, fewer)
        whole = [] if np.isnan(self.rho).any() else [range(len(self.names))]
        for group in (*groups, *whole):
            if not is_positive_definite(self.rho[np.ix_(group, group)]):
                names = join((quote(self.names[at]) for at in group), most=6)
                message = f"The matrix of {names} is not positive definite: {WHY_NOT_DEFINITE}"
                fix = "Check those pairs' signs and studies, or leave a variable out."
                raise refusal(message, fix)

    def _gradient(self, quantity: paths.Stepped) -> tuple[Any, Any]:
        value, own = paths.value_and_gradient(quantity)
        gradient = np.zeros((*own.shape[:-1], len(self.used)))
        gradient[..., self.used] = own
        return value, gradient

    def numbers(self, quantity: paths.Stepped) -> Any:
        """Return a quantity's estimate, SE, df, limits and p."""
        assert self.cells.error
        value, gradient = self._gradient(quantity)
        return self.cells.error.infer(float(value), gradient, self.level)

    def effect(self, links: Sequence[paths.Link], direct: paths.Stepped) -> PathEffect:
        """Return the effect along all the routes that some paths make.

        With a direct path among them it is close to a regression coefficient, and has no skew.
        """
        assert self.cells.error
        (starts, ends), along = zip(*links, strict=True), partial(paths.effect_along, links)
        values, gradients = self._gradient(own := direct[:, ends, starts])
        found = self.numbers(along(own))
        if (starts[0], ends[-1]) not in links:
            covariance = self.cells.error.covariance_of(gradients)
            found = skewed(found, along, values, covariance, self.level)
        *through, last = (self.names[at] for at in dict.fromkeys(ends))
        return PathEffect(self.names[starts[0]], tuple(through), last, *found)

    def test(self, stack: paths.Stepped) -> tuple[JointTest | None, list[Note]]:
        """Return the test of the omitted paths, or a note on why there is none."""
        if not self.full.omitted:
            return None, []
        equations = {x: [x, *own] for x, own in self.full.predictors.items()}
        groups = [
            sorted({*equations[b], *(() if is_path else equations[a])})
            for a, b, is_path in self.full.omitted
        ]
        try:
            self.require(groups)
        except InputError as error:
            return None, [Note("no_test", _TEST + error.problems[0].message)]
        assert self.cells.error
        with np.errstate(all="ignore"):  # an equation that is not tested may lack a pair
            test = self.cells.error.test(*self._gradient(self.full.links(stack)))
        message = f"There are too few samples to test {len(self.full.omitted)} of them together."
        return test, [] if test else [Note("no_test", _TEST + message)]


def _routes(fitter: _Fitter) -> list[tuple[int, ...]]:
    """Return the indirect routes, or one more than can be listed."""
    every = (x for end in fitter.predictors for x in paths.routes_to(end, fitter.predictors))
    found = islice((route for route in every if len(route) > 2), _MOST_ROUTES + 1)
    return sorted(found, key=lambda route: (route[0], route[-1], len(route), route))


def _sums(fitter: _Fitter, direct: paths.Stepped) -> tuple[Rows[PathEffect], Rows[PathEffect]]:
    """Return the sums of several indirect effects, and the totals wherever a route is indirect."""
    indirect, totals = [], []
    for start, end in combinations(range(len(fitter.names)), 2):
        links = paths.links_between(start, end, fitter.predictors)
        if others := [link for link in links if link != (start, end)]:
            totals.append(fitter.effect(links, direct))
            if len({second for _, second in others}) < len(others):  # two routes meet
                indirect.append(fitter.effect(others, direct))
    return Rows(indirect), Rows(totals)


def _few_samples(direct: Sequence[PathCoefficient], others: Sequence[PathEffect]) -> Sequence[Note]:
    """Return a note on the estimate with the fewest degrees of freedom, if those are too few."""
    named = [(x.df, f"the path from {x.predictor} to {x.outcome}") for x in direct if x.df]
    named += [(x.df, f"an effect of {x.from_} on {x.to}") for x in others if x.df]
    few = sorted(each for each in named if each[0] < LEAST_DF)
    more = f", the least of {len(few)} such," * (len(few) > 1)
    return low_df("cr2", few[0][0], few[0][1] + more) if few else ()


def _long_routes(indirect: Sequence[PathEffect]) -> Iterator[Note]:
    """Warn where the simulation found intervals too short. See "Paths" in docs/validation.md."""
    long = (x for x in indirect if len(x.through) >= 3 and x.df and x.df < _DF_FOR_LONG_ROUTES)
    if routes := join((" → ".join((x.from_, *x.through, x.to)) for x in long), most=2):
        yield Note(
            "long_route",
            "With so few samples, the interval for a product of four paths or more stops too near "
            f"zero: a 95% one may cover only 91%. That holds for {routes}. Prefer their sums.",
        )


def fit_paths(cells: Cells, asked: Settings) -> Paths:
    """Return the model that `asked` names, or refuse if the matrix cannot bear it."""
    fitter = _Fitter(read_paths(asked.paths), cells, asked.level)
    if not fitter.predictors:
        raise refusal("The model has no path yet.", "Add an outcome with a predictor.")
    fitter.require([[x, *own] for x, own in fitter.predictors.items()])
    # A missing pair enters no equation, so any number can stand in its place.
    stack, names = paths.stepped(np.nan_to_num(fitter.rho), fitter.pairs), fitter.names
    direct = paths.coefficients(stack, fitter.predictors)
    coefficients = Rows(
        PathCoefficient(names[outcome], names[x], *fitter.numbers(direct[:, outcome, x]))
        for outcome, own in fitter.predictors.items()
        for x in own
    )
    routes, sums, (test, notes) = _routes(fitter), _sums(fitter, direct), fitter.test(stack)
    if len(routes) > _MOST_ROUTES:
        message = f"There are over {_MOST_ROUTES} indirect routes, so only their sums are given."
        routes, notes = [], [*notes, Note("many_routes", message)]
    indirect = Rows(fitter.effect([*pairwise(route)], direct) for route in routes)
    notes += _few_samples(coefficients, [*indirect, *sums[0], *sums[1]])
    notes += _long_routes(indirect)
    return Paths(
        coefficients=coefficients,
        indirect=indirect,
        total_indirect=sums[0],
        total=sums[1],
        r2={names[x]: float((direct[0, x] @ stack[0, x]).real) for x in fitter.predictors},
        omitted=tuple((names[a], names[b]) for a, b, _ in fitter.full.omitted),
        test=test,
        notes=tuple(notes),
    )
