"""ρ from the odds, risk or hazard ratios of ordered categories. See "Ratios" in docs/methods.md.

The categories cut a latent X and the risk cuts a latent Y, so each ρ gives each category a risk,
and so a log ratio m(ρ). With b the printed log ratios and C their covariance, IRLS minimises
(b - m)' C⁻¹ (b - m). Stacks run along the first axis, and categories along the last.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri

from metapoly.core.bivariate import make_grid, step_cells
from metapoly.core.normal import EDGE, Flags, Floats, Integers

ODDS, RISK, HAZARD = range(3)
_LEAST_RISK = 1e-12  # a category's risk is a difference, and is rounding error below this
_LONGEST_STEP, _BOUND, _TOLERANCE, _MOST_STEPS = 0.4, 2.7, 1e-8, 100
_AT_ONCE = 1_000  # keeps the work arrays in the processor's cache


class RatioStack(NamedTuple):
    """A category with no ratio of its own, such as the reference, has a NaN for its `se`."""

    log_ratio: Floats
    se: Floats
    reference: Integers
    measure: Integers
    bands: Floats  # shape (k, s, 2): from which share of the population to which each runs
    risk: Floats
    sizes: Floats  # of the categories in the sample, in any unit
    case_share: Floats  # of the sample
    floating: Floats  # each category's own variance, where the intervals float; and else NaN


class RatioFit(NamedTuple):
    """`misfit` is the minimum, a χ² on `df`. `signal` is the same sum at ρ = 0."""

    z: Floats
    z_se: Floats
    misfit: Floats
    signal: Floats
    df: Integers
    iterations: Integers
    converged: Flags


def band_risks(bands: Floats, risk: Floats, z: Floats) -> tuple[Floats, Floats]:
    """The risk in each band, and its slope in z."""
    cuts = ndtri(bands.reshape(len(z), -1).T).clip(-EDGE, EDGE)
    grid = make_grid(cuts, -ndtri(risk)[None], np.empty((len(cuts) + 1, 2, len(z))))
    with np.errstate(under="ignore"):
        change, slope, _ = step_cells(grid, np.zeros_like(z), z)[:, 1::2, 1].mT
    share = bands[..., 1] - bands[..., 0]
    return (risk[:, None] + change / share).clip(_LEAST_RISK, 1 - _LEAST_RISK), slope / share


def link(risks: Floats, measure: Integers) -> tuple[Floats, Floats]:
    """The logit, the log or log(-log(1 - ·)) of each risk, and its derivative."""
    hazard, which = -np.log1p(-risks), measure[:, None]
    value = np.choose(which, [logit(risks), np.log(risks), np.log(hazard)])
    return value, 1 / np.choose(which, [risks * (1 - risks), risks, hazard * (1 - risks)])


def _own_variances(stack: RatioStack) -> Floats:
    """What each category adds to the variance of a log ratio, up to a factor.

    They come from the cases that would give the adjusted ratios in a sample of these sizes
    (Greenland and Longnecker, 1992).
    """
    shares, ratio = stack.sizes / stack.sizes.sum(axis=1, keepdims=True), np.exp(stack.log_ratio)
    risks = stack.case_share[:, None] * ratio / (shares * ratio).sum(axis=1, keepdims=True)
    level = np.log(risks[:, :1]) - stack.log_ratio[:, :1]
    for _ in range(12):
        odds_risks = expit(level + stack.log_ratio)
        excess = (shares * odds_risks).sum(axis=1) - stack.case_share
        rate = (shares * odds_risks * (1 - odds_risks)).sum(axis=1)
        level -= (excess / rate).clip(-2, 2)[:, None]
    choices = [1 / (odds_risks * (1 - odds_risks)), 1 / risks.clip(0, 0.95) - 1, 1 / risks]
    return np.choose(stack.measure[:, None], choices) / shares


def _precision(stack: RatioStack) -> Floats:
    """C⁻¹, with zeros for the categories that have no ratio."""
    own = np.where(np.isnan(stack.floating), _own_variances(stack), stack.floating)
    has_ratio = ~np.isnan(stack.se)
    shared = np.take_along_axis(own, stack.reference[:, None], axis=1)
    loading, diagonal = np.sqrt(shared / (shared + own)) * has_ratio, np.eye(own.shape[1])
    correlation = loading[:, :, None] * loading[:, None] * (1 - diagonal) + diagonal
    scale = np.where(has_ratio, 1 / stack.se, 0)
    return np.linalg.inv(correlation) * scale[:, :, None] * scale[:, None]


def fit_ratios(stack: RatioStack) -> RatioFit:
    """Each series' z, with its SE and misfit."""
    starts = range(0, len(stack.risk), _AT_ONCE)
    fits = [_fit(RatioStack._make(x[at : at + _AT_ONCE] for x in stack)) for at in starts]
    return RatioFit(*map(np.concatenate, zip(*fits, strict=True)))


def _fit(stack: RatioStack) -> RatioFit:
    """A step that overshoots is shortened, since m is far from straight where a series misfits."""
    precision, reference = _precision(stack), stack.reference[:, None]

    def weighed(first: Floats, second: Floats) -> Floats:
        return np.einsum("ki,kij,kj->k", first, precision, second)

    z, previous, longest = np.zeros((3, len(reference))) + np.array([[0], [0], [_LONGEST_STEP]])
    iterations = np.zeros(len(z), dtype=int)
    for _ in range(_MOST_STEPS):
        risks, slopes = band_risks(stack.bands, stack.risk, z)
        value, rate = link(risks, stack.measure)
        fitted, slope = (
            x - np.take_along_axis(x, reference, axis=1) for x in (value, rate * slopes)
        )
        residual, information = stack.log_ratio - fitted, np.maximum(weighed(slope, slope), 1e-30)
        step = weighed(slope, residual) / information
        longest = np.where(step * previous < 0, np.abs(previous) / 2, longest)
        step = (z + step.clip(-longest, longest)).clip(-_BOUND, _BOUND) - z
        if not (moving := np.abs(step) > _TOLERANCE).any():
            break
        z, previous, iterations = z + step * moving, step, iterations + moving
    inside = (np.abs(z) < _BOUND) & (risks.min(axis=1) > _LEAST_RISK)
    misfit, signal = weighed(residual, residual), weighed(stack.log_ratio, stack.log_ratio)
    df = (~np.isnan(stack.se)).sum(axis=1) - 1
    return RatioFit(z, information**-0.5, misfit, signal, df, iterations, ~moving & inside)
