"""Copies of a study whose form cannot be drawn from its likelihood: people, summarised likewise."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from metapoly.core.gaps import GapTables, fit_gap_tables
from metapoly.core.normal import Floats
from metapoly.effects import gap_tables
from metapoly.effects.estimate import StudyEstimate, Summary
from metapoly.effects.moments import moments
from metapoly.inputs.correlation import Correlation
from metapoly.inputs.groups import Groups
from metapoly.inputs.table import Table

_MOST_PEOPLE = 200_000


def needs_people(estimate: StudyEstimate) -> bool:
    summary = estimate.summary
    if getattr(summary, "percentiles", None):
        return True
    if (estimate.n or math.inf) > _MOST_PEOPLE:
        return False
    if isinstance(summary, Groups):
        return moments(summary).extra is not None
    return estimate.kind in ("spearman", "kendall")


def _ranks(rng: np.random.Generator, given: Correlation, rho: float) -> Correlation:
    from scipy.stats import kendalltau, spearmanr

    x, noise = rng.standard_normal((2, max(round(given.n or 0), 5)))
    test = spearmanr if given.kind == "spearman" else kendalltau
    r = float(test(x, rho * x + math.sqrt(1 - rho**2) * noise).statistic)
    return Correlation.model_construct(r=r, n=float(len(x)), kind=given.kind)


def _groups(rng: np.random.Generator, given: Groups, rho: float) -> Groups:
    n, known = np.array(given.n), moments(given)
    shares = np.array(given.population or n) / sum(given.population or n)
    bands = np.column_stack([shares.cumsum() - shares, shares.cumsum()])
    if given.percentiles:
        bands = np.array(given.percentiles) / 100
    fixed = given.population or given.percentiles
    sizes = np.rint(n).astype(int) if fixed else rng.multinomial(round(n.sum()), shares)
    centre = float(np.average(known.mean, weights=shares))
    squares = np.square(known.sd or 1) + (np.array(known.mean) - centre) ** 2
    spread = math.sqrt(np.average(squares, weights=shares))
    people = []
    for size, band in zip(np.maximum(sizes, 2), bands, strict=True):
        latent = ndtri(rng.uniform(band[0], band[1], size).clip(1e-16, 1 - 1e-16))
        y = centre + spread * (rho * latent + math.sqrt(1 - rho**2) * rng.standard_normal(size))
        people.append(np.exp(y) if known.logarithmic and not given.geometric_mean else y)

    printed: dict[str, Any] = {"n": [len(y) for y in people]}
    if given.median:
        quantiles = np.array([np.quantile(y, [0, 0.25, 0.5, 0.75, 1]) for y in people])
        spans = {"quartiles": quantiles[:, 1::2], "range": quantiles[:, ::4]}
        printed |= {"median": quantiles[:, 2]} | {
            k: v for k, v in spans.items() if getattr(given, k)
        }
    else:
        printed |= {"mean": [y.mean() for y in people], "sd": [y.std(ddof=1) for y in people]}
    printed = {key: _tuples(np.array(value, float)) for key, value in printed.items()}
    distribution = None if given.geometric_mean else given.distribution
    printed |= {"population": given.population, "percentiles": given.percentiles}
    return Groups.model_construct(**printed, distribution=distribution)


def _tuples(values: Floats) -> tuple[Any, ...]:
    return tuple(values.tolist() if values.ndim == 1 else map(_tuples, values))


def _tables(rng: np.random.Generator, given: Table, z: Floats) -> list[Summary]:
    assert given.percentiles
    stack: GapTables = gap_tables.gap_stack([given])
    parameters = fit_gap_tables(stack).parameters.repeat(len(z), axis=0)
    parameters[:, 0] = z
    sizes = np.maximum(np.rint(stack.counts.sum(axis=2)), 1).astype(int)
    counts = rng.multinomial(sizes, stack.repeated(len(z)).chances(parameters)).astype(float)
    counts = counts if given.percentiles.rows else counts.mT
    return [Table.model_construct(counts=_tuples(x), percentiles=given.percentiles) for x in counts]


def draw_like(rng: np.random.Generator, given: Summary, z: Floats) -> list[Summary]:
    """A copy for each true z."""
    if isinstance(given, Table):
        return _tables(rng, given, z)
    if isinstance(given, Groups):
        return [_groups(rng, given, rho) for rho in np.tanh(z).tolist()]
    assert isinstance(given, Correlation)
    return [_ranks(rng, given, rho) for rho in np.tanh(z).tolist()]
