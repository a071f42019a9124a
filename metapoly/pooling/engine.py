"""The one way from effects to a fitted model, which every analysis takes.

1. In one stage, the likelihoods become working estimates and variances (`working.py`).
2. The variance components are estimated from those, or from the studies' own (`components.py`).
3. statsmodels fits the weighted regression (`model.py`).
4. If a few studies dominate, the interval integrates over τ (`dominance.py`).
"""

from dataclasses import replace

import numpy as np

from metapoly.core.normal import Floats
from metapoly.errors import InputError, Problem, refusal
from metapoly.host import checkpoint
from metapoly.messages import key
from metapoly.pooling import working
from metapoly.pooling.components import estimate_components
from metapoly.pooling.dominance import allow_for_dominance
from metapoly.pooling.likelihood import NotSettled
from metapoly.pooling.method import Components, Effects, Method
from metapoly.pooling.model import Fit, fit_linear
from metapoly.pooling.profile import profile

_MOST_UNEQUAL = 1e-14  # the least variance over the greatest, for a regression
_ROUGH = 0.02  # a tolerance in standard errors, which is enough to compare the approaches
_MONOTONE = (
    "The one-stage likelihood has no maximum, because {} rests only on studies that are perfectly "
    "monotone or at ±1."
)


class NoMaximum(InputError):
    """The likelihood keeps rising as some correlation goes to ±1."""

    def __init__(self, message: str) -> None:
        fix = (
            "Use "
            + key("approach", "two-stage")
            + ", which adjusts such tables, and report that it did."
        )
        super().__init__([Problem(message, fix)])

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return NoMaximum, (self.problems[0].message,)


def fit_model(
    effects: Effects, method: Method, design: Floats | None = None, tolerance: float = working.EXACT
) -> Fit:
    """`design` has full rank and a constant first column. Without it, this is the pooled mean."""
    checkpoint()
    k = len(effects.y)
    basis, triangle = np.linalg.qr(np.ones((k, 1)) if design is None else design)
    if design is not None and effects.v.min() < _MOST_UNEQUAL * effects.v.max():
        message = "The studies' standard errors are too unequal for a regression to be worked out."
        fix = (
            "Check the smallest one, and use " + key("scale", "z") + " if a correlation is near ±1."
        )
        raise refusal(message, fix)

    profiled = None
    try:
        if effects.curves is None:
            components = estimate_components(effects, method, basis, method.near)
        elif not working.has_maximum(effects.curves, basis, method.random):
            raise NoMaximum(_MONOTONE.format("the result" if design is None else "a coefficient"))
        elif method.ci == "profile" and design is None:
            profiled = profile(effects.curves, method.random and k > 1, method.level)
            m, s2 = np.full(k, profiled.mean.estimate), np.full(k, profiled.tau2)
            effects, components = working.working_estimates(effects, m, s2), Components(s2.item(0))
        else:
            effects, components = working.settle(effects, method, basis, tolerance)
    except NotSettled:
        raise NoMaximum("The one-stage likelihood has no clear maximum.") from None

    fit = fit_linear(effects, method, basis, triangle, components)
    return allow_for_dominance(replace(fit, ci="profile", profile=profiled) if profiled else fit)


def gap(effects: Effects, method: Method, design: Floats | None = None) -> float:
    """How far the two approaches differ, in two-stage standard errors.

    Without a `design`, that is in the mean. With one, it is in whichever contrast among the
    moderators' effects they differ most. See "Choosing the approach" in docs/methods.md.
    """
    method = method.estimates_only()
    two = fit_model(effects.as_estimates(), method, design)
    one = fit_model(effects, method, design, _ROUGH)
    rows = np.linalg.qr((two.to_terms if design is None else two.to_terms[1:]).T)[0].T
    shift = rows @ (one.coefficients - two.coefficients)
    return float(np.sqrt(shift @ np.linalg.solve(rows @ two.model_covariance @ rows.T, shift)))
