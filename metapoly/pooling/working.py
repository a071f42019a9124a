"""Working estimates: each likelihood, replaced by the normal one that acts the same at the fit.

See "Working estimates" in docs/methods.md. There, `m` and `s2` are the mean and variance that the
model gives a study's z, and g and h are the slope and curvature in m of its log marginal
likelihood.
"""

import numpy as np

from metapoly.core.curves import Curves
from metapoly.core.normal import Floats
from metapoly.pooling.components import estimate_components
from metapoly.pooling.likelihood import NotSettled
from metapoly.pooling.marginal import in_parts, posterior
from metapoly.pooling.method import NO_INFORMATION, Components, Effects, Method
from metapoly.pooling.three_level import Clusters, Precision

EXACT = 1e-5  # a tolerance for `settle`, in standard errors of the pooled mean
_LEAST_S = 1e-4  # as a share of the study's SE; the quadrature needs an s above zero
_FARTHEST = 3.0  # a working residual is at most this many times the study's own, plus its SE
_LONGEST_STEP = 1.0  # in m
_GLOBAL_SEARCHES = 2  # after these, τ² goes to the nearest maximum, so that it cannot jump about
_MOST_STEPS = 100


def has_maximum(curves: Curves, basis: Floats, random: bool) -> bool:
    """Whether the studies whose own maximum lies inside ±1 are enough to fix every coefficient."""
    if not curves.boundary.any():
        return True
    if not random and basis.shape[1] == 1 and np.ptp(curves.boundary) > 0:
        return True  # even those at opposite ends hold each other in
    inside = basis[curves.boundary == 0]
    return len(inside) > 0 and int(np.linalg.matrix_rank(inside, tol=1e-9)) == basis.shape[1]


def working_estimates(effects: Effects, m: Floats, s2: Floats) -> Effects:
    """y = m + g / h and v = 1 / h - s².

    That difference would lose all precision where v is far below s². So 1 / v is found as what it
    equals: minus the slope of the score's regression on z, under the study's posterior.
    """
    curves = effects.curves
    assert curves is not None
    z: Floats
    g: Floats
    precision: Floats
    if s2.any():
        z, g, precision = np.empty((3, len(m)))
        s = np.maximum(np.sqrt(s2), _LEAST_S * curves.se)
        for at, part in in_parts(curves):
            found = posterior(part, m[None, at], s[None, at], with_slope=True)
            z[at], g[at] = found.mean(found.z), found.mean(found.slope)
            centred = found.z - z[at]
            covariance = found.mean(centred * (found.slope - g[at]))
            precision[at] = -covariance / found.mean(centred * centred)
    else:
        z, (_, g, second) = m, curves.derivatives(m)
        precision = -second
    # Where a likelihood is flat or convex, no normal one matches it. Its slope g is still kept.
    least = np.abs(g) / (_FARTHEST * (np.abs(curves.centre - z) + curves.se))
    v = 1 / np.maximum(precision, np.maximum(least, 1 / np.maximum(NO_INFORMATION, curves.se**2)))
    return effects._replace(y=m + g * (v + s2), v=v)


def _predict(
    working: Effects, basis: Floats, components: Components, clusters: Clusters | None
) -> tuple[Floats, Floats]:
    """Each study's m and s², from the regression and the other members of its cluster."""
    y, v = working.y, working.v
    if clusters is None:
        weighted = basis / (v + components.total)[:, None]
    else:
        weighted = Precision(v, clusters, 0, *components).times(basis)
    fitted = basis @ np.linalg.solve(basis.T @ weighted, y @ weighted)
    if clusters is None:
        return fitted, np.full_like(y, components.total)

    def over_others(values: Floats) -> Floats:
        return clusters.sums(values)[clusters.index] - values

    w = 1 / (v + components.within)
    variance = components.between / (1 + components.between * np.maximum(over_others(w), 0))
    return fitted + variance * over_others(w * (y - fitted)), components.within + variance


def settle(
    effects: Effects, method: Method, basis: Floats, tolerance: float = EXACT
) -> tuple[Effects, Components]:
    """Fit the model to the working estimates and renew them, until neither changes.

    The steps are shortened where they overshoot (Aitken's relaxation). If τ² still will not settle,
    it has been narrowed down to a point where its estimator jumps, and is held there.
    """
    curves = effects.curves
    assert curves is not None
    clusters = None if effects.clusters is None else Clusters(effects.clusters)
    working = effects._replace(y=curves.centre, v=curves.se**2)
    components = estimate_components(working, method, basis)
    m, s2 = _predict(working, basis, components, clusters)
    relaxation, previous = 1.0, None
    for iteration in range(2 * _MOST_STEPS):
        working = working_estimates(effects, m, s2)
        renewed = components
        if iteration < _MOST_STEPS:
            near = components if iteration >= _GLOBAL_SEARCHES or clusters else None
            renewed = estimate_components(working, method, basis, near)
        new_m, new_s2 = _predict(working, basis, renewed, clusters)

        weights = 1 / (working.v + s2)
        change = np.append((new_m - m) * np.sqrt(weights.sum()), (new_s2 - s2) * weights)
        if np.abs(change).max() < tolerance:
            return working, renewed
        if iteration == _MOST_STEPS:
            relaxation, previous = 1.0, None
        if previous is not None:
            turn = change - previous
            aitken = -relaxation * (previous @ turn) / max(turn @ turn, 1e-300)
            relaxation = min(aitken, 1.0) if aitken > 0 else min(2 * relaxation, 1.0)
        relaxation = min(relaxation, _LONGEST_STEP / max(np.abs(new_m - m).max(), 1e-300))
        m, s2 = m + relaxation * (new_m - m), s2 + relaxation * (new_s2 - s2)
        components = Components(*(components + relaxation * np.subtract(renewed, components)))
        previous = change
    raise NotSettled
