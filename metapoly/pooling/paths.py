"""Paths between standardised variables, from their correlations. See docs/methods.md.

Every quantity is worked out on a stack of matrices: the pooled one, with each correlation in turn
moved by a tiny imaginary step. Its real part is then the value, and its imaginary parts are the
gradient, exact to rounding error. This is complex-step differentiation: a product or a sum of paths
needs no formula for its derivatives.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metapoly.core.normal import Floats

Stepped = NDArray[
    np.complexfloating[Any, Any]
]  # with a first axis for the correlation that is moved
Predictors = Mapping[int, Sequence[int]]  # for each outcome, in an order in which none comes early
Link = tuple[int, int]  # a path, from a predictor to its outcome
_STEP = 1e-30


class Omitted(NamedTuple):
    """Two variables with no link in the model. If `is_path`, the first may predict the second."""

    first: int
    second: int
    is_path: bool


def stepped(rho: Floats, pairs: Sequence[tuple[int, int]]) -> Stepped:
    """Return the stack for a correlation matrix, with a layer for each of the `pairs`."""
    stack = np.repeat(rho[None].astype(complex), len(pairs), axis=0)
    layers, (rows, columns) = np.arange(len(pairs)), np.transpose(pairs)
    stack[layers, rows, columns] += 1j * _STEP
    stack[layers, columns, rows] += 1j * _STEP
    return stack


def value_and_gradient(quantity: Stepped) -> tuple[Any, Floats]:
    """Return what a quantity is, and its derivative in each correlation along the last axis."""
    return quantity[0].real, quantity.imag.T / _STEP


def slopes(stack: Stepped, outcome: int, predictors: Sequence[int]) -> Stepped:
    """Return one equation's coefficients, R⁻¹r."""
    rows = stack[:, predictors]
    return np.linalg.solve(rows[:, :, predictors], rows[:, :, [outcome]])[..., 0]


def coefficients(stack: Stepped, predictors: Predictors) -> Stepped:
    """Return B, which has the path to each row's variable from each column's."""
    found = np.zeros_like(stack)
    for outcome, own in predictors.items():
        found[:, outcome, own] = slopes(stack, outcome, own)
    return found


def routes_to(outcome: int, predictors: Predictors) -> Iterator[tuple[int, ...]]:
    """Yield each route of one path or more that ends at `outcome`, as its variables in order."""
    for predictor in predictors.get(outcome, ()):
        yield predictor, outcome
        yield from ((*route, outcome) for route in routes_to(predictor, predictors))


def links_between(start: int, end: int, predictors: Predictors) -> list[Link]:
    """Return each path that lies on some route from `start` to `end`, in the model's order."""
    reached, leading, links = {start}, {end}, list[Link]()
    for outcome, own in predictors.items():
        links += [(x, outcome) for x in own if x in reached]
        reached |= {outcome} if reached.intersection(own) else set()
    for first, second in reversed(links):
        leading |= {first} if second in leading else set()
    return [link for link in links if link[1] in leading]


def effect_along(links: Sequence[Link], values: Any) -> Any:
    """Return the sum, over the routes that the `links` make, of the product of their paths.

    `values` has a column for each link. They run from the first one's start to the last one's end.
    """
    effect = {links[0][0]: 1}
    for (start, end), path in zip(links, values.T, strict=True):
        effect[end] = effect.get(end, 0) + effect[start] * path
    return effect[links[-1][1]]


class FullModel:
    """The model with every path that its own order allows, and the links that it `omitted`.

    An outcome may be predicted by whatever leads to it, and by every variable that nothing
    predicts. Of two outcomes with no route between them, neither comes first, so their link is the
    covariance of their residuals. As in lavaan, that is free for outcomes that predict nothing.
    """

    def __init__(self, size: int, predictors: Predictors, correlated: Sequence[Sequence[int]]):
        free = {*map(frozenset, correlated)}
        sources = {*range(size)} - predictors.keys()
        last = predictors.keys() - {x for own in predictors.values() for x in own}
        ancestors: dict[int, set[int]] = {}
        for outcome, own in predictors.items():
            ancestors[outcome] = {*own}.union(*(ancestors.get(x, ()) for x in own))
        self.predictors = {
            outcome: sorted(x for x in earlier | sources if {x, outcome} not in free)
            for outcome, earlier in ancestors.items()
        }
        self.omitted = [
            Omitted(x, outcome, True)
            for outcome, own in self.predictors.items()
            for x in own
            if x not in predictors[outcome]
        ]
        self.omitted += [
            Omitted(a, b, False)
            for a, b in combinations(predictors, 2)
            if a not in ancestors[b] and {a, b} not in free and not last >= {a, b}
        ]

    def links(self, stack: Stepped) -> Stepped:
        """Return each omitted path, or the correlation of the two residuals."""
        paths = coefficients(stack, self.predictors)
        rest = np.eye(stack.shape[1]) - paths
        residual = rest @ stack @ rest.mT
        sds = np.sqrt(np.einsum("svv->sv", residual))
        residual /= sds[:, :, None] * sds[:, None]
        found = [(paths if is_path else residual)[:, b, a] for a, b, is_path in self.omitted]
        return np.stack(found, axis=1)
