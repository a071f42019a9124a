"""The published table iteration, pass by pass."""

from typing import NamedTuple

import numpy as np

from metapoly.core import monotone, published
from metapoly.core.normal import NEGLIGIBLE, Floats
from metapoly.core.tables import fit_tables
from metapoly.errors import refusal


class Trace(NamedTuple):
    predictor: Floats  # shape (passes, rows)
    response: Floats
    rho: Floats  # the start, then each pass
    converged: bool
    exact: float  # the default method's estimate


def trace_table(counts: Floats) -> Trace:
    filled = counts > NEGLIGIBLE * counts.sum()
    counts = (counts * filled)[filled.any(axis=1)][:, filled.any(axis=0)]
    if min(counts.shape) < 2:
        raise refusal("A variable does not vary, so there is no iteration.", "Use another table.")
    stack, n = counts[..., None], counts.sum(keepdims=True)[0]
    proportions = (monotone.shrink(stack) if monotone.is_monotone(stack)[0] else stack) / n
    rho, points = [published.start(proportions)[0][0]], []
    with np.errstate(under="ignore"):
        for state, response in published.sweeps(proportions, n):
            rho.append(state.rho[0])
            points.append(np.array([state.predictor[:, 0], response[:, 0]]))
    predictor, response = np.swapaxes(points, 0, 1)
    exact = float(fit_tables(counts[None]).rho[0])
    return Trace(predictor, response, np.array(rho), bool(state.converged[0]), exact)
