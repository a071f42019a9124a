"""Biserial and polyserial correlations from group means (the paper's Algorithm 1).

In the paper's symbols, `share` is P_i, `latent[1]` is e_x, `scores` is E_Y and `residual` is σ².
"""

from typing import Literal, NamedTuple

import numpy as np

from metapoly.core.normal import Flags, Floats, Integers, thresholds, truncated_moments

_TOLERANCE = 1e-12
_MAX_ITERATIONS = 500
_DAMP_AFTER = 20


class GroupFit(NamedTuple):
    """One value per study. Numbers are NaN where `estimable` is false; ρ may pass ±1."""

    rho: Floats
    se: Floats
    thresholds: Floats
    n: Floats
    groups_used: Integers
    iterations: Integers
    converged: Flags
    estimable: Flags


class Design(NamedTuple):
    """What the group sizes alone determine. The stack is the last axis."""

    size: Floats
    share: Floats
    cuts: Floats
    latent: list[Floats]
    selected: bool


def make_design(size: Floats, population: Floats | None = None) -> Design:
    share = size / size.sum(axis=0) if population is None else population
    cuts = thresholds(share)
    return Design(size, share, cuts, truncated_moments(cuts, share), population is not None)


def standardize(
    n: Floats,
    mean: Floats,
    sd: Floats | None = None,
    overall_sd: Floats | None = None,
    population: Floats | None = None,
) -> Floats:
    """Means of shape (k, s) as z scores; NaN where the outcome does not vary."""
    total = n.sum(axis=1, keepdims=True)
    share = n / np.where(total > 0, total, 1) if population is None else population
    # Measuring from one of the means keeps equal means exactly equal.
    anchor = np.take_along_axis(mean, n.argmax(axis=1)[:, None], axis=1)
    centred = np.where(n > 0, mean - anchor, 0)
    centred -= (share * centred).sum(axis=1, keepdims=True)
    if overall_sd is not None:
        spread = overall_sd[:, None] * np.sqrt(np.maximum(total - 1, 0) / np.maximum(total, 1))
    else:
        assert sd is not None
        within = np.where(n > 1, sd, 0) * np.sqrt(1 - 1 / np.maximum(n, 1))
        parts = np.sqrt(share) * np.hypot(within, centred)
        spread = np.hypot.reduce(parts, axis=1, keepdims=True)
    return centred / np.where(spread > 0, spread, np.nan)


def fit_groups(
    n: Floats,
    scores: Floats,
    se: Literal["full", "published"] = "full",
    population: Floats | None = None,
) -> GroupFit:
    """Estimate ρ from group sizes and standardised means of shape (k, s), with s ≥ 2."""
    total, groups_used = n.sum(axis=1), np.count_nonzero(n, axis=1)
    scores = np.where(n > 0, scores, 0)
    estimable = (groups_used >= 2) & (total > 2) & np.isfinite(scores).all(axis=1)
    # A placeholder keeps the stack whole. Its results are blanked below.
    size, scores = np.where(estimable, n.T, 2.0), np.where(estimable, scores.T, 0.0)

    with np.errstate(under="ignore"):
        design = make_design(size, None if population is None else population.T)
        rho, iterations, converged = _solve(design, scores)
        if se == "full":
            variance = full_variance(design, rho)
        else:
            variance = 1 / (size * design.latent[1] ** 2 / _residual(design, rho)).sum(axis=0)
    blank = np.where(estimable, 1, np.nan)
    return GroupFit(
        rho * blank,
        np.sqrt(variance) * blank,
        (design.cuts * blank).T,
        total,
        groups_used,
        iterations * estimable,
        converged & estimable,
        estimable,
    )


def _residual(design: Design, rho: Floats) -> Floats:
    """The outcome's variance within each group. Past ±1 the model has none, so ±1 is used."""
    latent_variance = np.maximum(design.latent[2] - design.latent[1] ** 2, 1e-12)
    return 1 - np.minimum(rho * rho, 1) * (1 - latent_variance)


def _coefficients(design: Design, rho: Floats) -> Floats:
    """The h of ρ = Σ P h E_Y: the weighted regression's coefficient per person in each group."""
    weighted = design.latent[1] / _residual(design, rho)
    return weighted / (design.share * weighted * design.latent[1]).sum(axis=0)


def _solve(design: Design, scores: Floats) -> tuple[Floats, Integers, Flags]:
    def regress(rho: Floats) -> Floats:
        return (design.share * _coefficients(design, rho) * scores).sum(axis=0)

    rho = by_size = regress(np.zeros(scores.shape[1]))
    iterations, converged = np.ones(len(rho), int), np.zeros(len(rho), bool)
    low, high = np.full_like(rho, -np.inf), np.full_like(rho, np.inf)
    for iteration in range(_MAX_ITERATIONS):
        update = regress(rho)
        iterations += ~converged
        converged |= (np.abs(update - rho) <= _TOLERANCE) | (high - low <= _TOLERANCE)
        if converged.all():
            break
        if iteration >= _DAMP_AFTER:
            # Near ±1 the weights change so fast that plain reweighting can swing for ever.
            low, high = np.where(update > rho, rho, low), np.where(update > rho, high, rho)
            bracketed = np.isfinite(high - low)
            update[bracketed] = (low[bracketed] + high[bracketed]) / 2
        rho = np.where(converged, rho, update)
    # Past ±1 the model has no variances to weight by, so the groups count by their size alone.
    # That also stops a narrow group, whose weight has no bound near ±1, from carrying ρ away.
    return np.where(np.abs(rho) >= 1, by_size, rho), iterations, converged


def full_variance(design: Design, rho: Floats) -> Floats:
    """Variance of the estimate at `rho`, allowing for the thresholds and the standardising.

    One person in group i with outcome y moves it by f = -ρ t_i + (h_i - ΣPh) y - ρ y²/2.
    """
    rho = np.clip(rho, -1, 1)
    h = _coefficients(design, rho)
    linear = h - (design.share * h).sum(axis=0)
    shift = np.zeros_like(h)
    shift[:-1] = np.add.accumulate((design.cuts * (h[:-1] - h[1:]))[::-1])[::-1]

    # Moments of y = ρZ + noise within each group.
    _, z1, z2, z3, z4 = design.latent
    noise = 1 - rho * rho
    y1 = rho * z1
    y2 = rho**2 * z2 + noise
    y3 = rho**3 * z3 + 3 * noise * y1
    y4 = rho**4 * z4 + 6 * noise * rho**2 * z2 + 3 * noise**2
    within = (
        linear**2 * (y2 - y1**2) - linear * rho * (y3 - y1 * y2) + rho**2 / 4 * (y4 - y2**2)
    ).clip(0)
    if design.selected:
        return (design.share**2 * within / np.where(design.size > 0, design.size, np.inf)).sum(0)
    mean = -rho * shift + linear * y1 - rho * y2 / 2
    between = (mean - (design.share * mean).sum(axis=0)) ** 2
    return (design.share * (within + between)).sum(axis=0) / (design.size.sum(axis=0) - 1)


def reweighting_bias(design: Design, rho: Floats) -> Floats:
    """The share by which a reweighted estimate is too far from zero, to first order in 1 / n.

    The outcome's SD then rests on the commonest group alone, which may be few of those sampled.
    """
    part = design.share * _residual(design, rho)
    return ((part / 2 + 3 * part**2 / 4) / np.maximum(design.size, 1)).sum(axis=0)
