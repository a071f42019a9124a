"""Estimates from group means, with a note for everything that was done to them."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from metapoly import options
from metapoly.core.distributions import critical
from metapoly.core.groups import GroupFit, fit_groups, standardize
from metapoly.core.normal import Floats
from metapoly.effects.estimate import StudyEstimate, fisher, no_estimate
from metapoly.effects.tables import at_least_two, drop_empty, reweighted, shares
from metapoly.inputs.groups import Groups
from metapoly.notes import Note
from metapoly.wording import plain, quote, rounded


class Moments(NamedTuple):
    """Means and SDs, whatever form they were given in. `sd` is None without a spread per group."""

    mean: list[float]
    sd: list[float] | None
    note: Note | None


class GroupStack(NamedTuple):
    n: Floats
    scores: Floats
    population: Floats | None


def moments(groups: Groups) -> Moments:
    if groups.mean is None:
        return _from_statistic(groups)
    mean = [value or 0.0 for value in groups.mean]
    if groups.se is not None:
        sd = [(se or 0) * math.sqrt(n) for se, n in zip(groups.se, groups.n, strict=True)]
        origin = "the standard errors"
    elif groups.variance is not None:
        sd, origin = [math.sqrt(variance or 0) for variance in groups.variance], "the variances"
    elif groups.ci is not None:
        sd = [
            (ci[1] - ci[0]) * math.sqrt(n) / (2 * critical(groups.ci_level, max(n - 1, 1)))
            if ci
            else 0.0
            for ci, n in zip(groups.ci, groups.n, strict=True)
        ]
        origin = f"the {plain(100 * groups.ci_level)}% intervals, taken as t intervals"
    else:
        return Moments(mean, None if groups.sd is None else [x or 0.0 for x in groups.sd], None)
    return Moments(
        mean, sd, Note("converted", f"SDs were worked out from {origin}: {rounded(sd)}.")
    )


def _from_statistic(groups: Groups) -> Moments:
    low, high = groups.n
    if groups.d is not None:
        name, d = "Cohen's d", groups.d
    else:
        r = groups.point_biserial or 0.0
        name, t = "t", groups.t
        if t is None:
            name, t = "The point-biserial r", r * math.sqrt((low + high - 2) / (1 - r * r))
        d = t * math.sqrt(1 / low + 1 / high)
    second = quote(groups.labels[1]) if groups.labels else "the second group"
    message = (
        f"{name} was converted to means {d:.4g} pooled SDs apart, with {second} as the high one "
        "and equal SDs in both."
    )
    return Moments([0.0, d], [1.0, 1.0], Note("converted", message))


def stack_key(groups: Groups) -> Hashable:
    return len(groups.n), groups.overall_sd is None, groups.standardized, groups.population is None


def group_stack(studies: Sequence[Groups]) -> GroupStack:
    def stacked(rows: Sequence[Any]) -> Floats:
        return at_least_two(np.array(rows, dtype=float), [1])

    first, given = studies[0], [moments(groups) for groups in studies]
    n, mean = stacked([groups.n for groups in studies]), stacked([each.mean for each in given])
    population = shares([groups.population for groups in studies]) if first.population else None
    if first.standardized:
        scores = mean
    elif first.overall_sd is not None:
        scores = standardize(n, mean, overall_sd=np.array([each.overall_sd for each in studies]))
    else:
        scores = standardize(n, mean, stacked([each.sd for each in given]), population=population)
    return GroupStack(n, scores, population)


def estimate_groups(studies: Sequence[Groups], se: options.StandardError) -> list[StudyEstimate]:
    """`studies` share a `stack_key`."""
    stack = group_stack(studies)
    fit = fit_groups(stack.n, stack.scores, se, stack.population)
    rows = zip(*(field.tolist() for field in fit), strict=True)
    return [_estimate(each, GroupFit(*row)) for each, row in zip(studies, rows, strict=True)]


def _estimate(groups: Groups, fit: Any) -> StudyEstimate:
    """`fit` is one study's `GroupFit`, as plain numbers."""
    kind: options.Kind = "polyserial" if fit.groups_used > 2 else "biserial"
    notes = [note] if (note := moments(groups).note) else []
    if groups.population:
        notes.append(reweighted("groups", groups.population, groups.labels))
    if not fit.converged:
        notes.append(no_estimate(_why_none(fit)))
        return StudyEstimate(groups, kind, fit.n, converged=False, notes=tuple(notes))

    cuts, dropped = drop_empty(fit.thresholds, [n > 0 for n in groups.n], "group", groups.labels)
    notes += dropped
    if abs(fit.rho) >= 1:
        message = (
            f"The estimate, {fit.rho:.4g}, is beyond ±1: the groups lie further apart than cutting "
            "a normal variable would put them. It has no Fisher z."
        )
        notes.append(Note("out_of_range", message))
    return StudyEstimate(
        *(groups, kind, fit.n, fit.rho, fit.se, *fisher(fit.rho, fit.se)),
        iterations=fit.iterations,
        row_thresholds=tuple(cuts),
        notes=tuple(notes),
    )


def _why_none(fit: Any) -> str:
    if fit.groups_used < 2:
        return "fewer than two groups have anybody in them"
    if fit.n <= 2:
        return "there are only two people"
    return "the iteration did not converge" if fit.estimable else "the outcome does not vary"
