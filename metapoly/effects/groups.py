"""Estimates from group means, with a note for everything that was done to them."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from metapoly import options
from metapoly.core.gaps import band_cumulants, fit_gap_groups
from metapoly.core.groups import GroupFit, fit_groups, standardize
from metapoly.core.normal import Floats
from metapoly.effects.estimate import StudyEstimate, fisher, no_estimate
from metapoly.effects.gap_tables import with_gaps
from metapoly.effects.moments import Moments, moments
from metapoly.effects.order_statistics import unbiased
from metapoly.effects.tables import at_least_two, drop_empty, reweighted, shares
from metapoly.inputs.groups import Groups
from metapoly.notes import Note

_STEP = 1e-6  # in SDs, for numerical derivatives


class GroupStack(NamedTuple):
    """`sd` is that of the whole sample if it has one column, and None for z scores."""

    n: Floats
    mean: Floats
    sd: Floats | None
    population: Floats | None
    bands: Floats | None
    extra: Floats | None

    def fit(self, se: options.StandardError = "full") -> GroupFit:
        n, mean, sd = self.n, self.mean, self.sd
        if sd is not None and sd.ndim == 1:
            scores = standardize(n, mean, overall_sd=sd)
        else:
            scores = mean if sd is None else standardize(n, mean, sd, population=self.population)
        fit = fit_groups(n, scores, se, self.population)
        if self.bands is None or sd is None:
            return fit
        rho, error = fit_gap_groups(n, mean, sd, self.bands)
        found = np.isfinite(rho + error)
        return fit._replace(
            rho=rho, se=error, thresholds=fit.thresholds[:, :0], converged=found, estimable=found
        )

    @property
    def places(self) -> Floats:
        """From which share of the population to which each group runs."""
        if self.bands is not None:
            return self.bands
        share = self.n / np.maximum(self.n.sum(axis=1, keepdims=True), 1)
        share = share if self.population is None else self.population
        edges = np.pad(share.cumsum(axis=1).clip(0, 1), [(0, 0), (1, 0)])
        return np.dstack([edges[:, :-1], edges[:, 1:]])

    def inflation_at(self, rho: float) -> Floats:
        """As `inflation`, had every study found `rho`, so that no weight follows its estimate."""
        if self.extra is None or self.sd is None:
            return np.ones(len(self.n))
        e, v, *_ = band_cumulants(self.places)
        sd = np.sqrt(1 - rho**2 * (1 - v))
        extra = self.extra * ((sd / np.where(self.sd > 0, self.sd, np.inf)) ** 2)[..., None]
        typical = self._replace(mean=rho * e, sd=sd, extra=extra)
        return typical.inflation(typical.fit())

    def inflation(self, fit: GroupFit) -> Floats:
        """The factor by which the conversions' `extra` noise raises the variance of ρ."""
        if self.extra is None or self.sd is None:
            return np.ones(len(self.n))
        step, added = _STEP * self.sd.max(axis=1), np.zeros(len(self.n))
        for group, (of_mean, shared, of_sd) in enumerate(self.extra.transpose(1, 2, 0)):
            nudge = step[:, None] * (np.arange(self.n.shape[1]) == group)
            moved = self._replace(mean=self.mean + nudge), self._replace(sd=self.sd + nudge)
            with np.errstate(invalid="ignore", divide="ignore"):
                a, b = ((each.fit().rho - fit.rho) / step for each in moved)
            added += np.nan_to_num(a * a * of_mean + 2 * a * b * shared + b * b * of_sd)
        return 1 + np.maximum(added, 0) / fit.se**2


def stack_key(groups: Groups) -> Hashable:
    form = groups.median is None, bool(groups.mean and groups.distribution == "lognormal")
    design = groups.population is None, groups.percentiles is None
    return len(groups.n), groups.overall_sd is None, groups.standardized, form, design


def group_stack(studies: Sequence[Groups], given: Sequence[Moments] | None = None) -> GroupStack:
    def stacked(rows: Sequence[Any]) -> Floats:
        return at_least_two(np.array(rows, dtype=float), [1])

    first, given = studies[0], given or [moments(groups) for groups in studies]
    sd = None if given[0].sd is None else stacked([each.sd for each in given])
    stack = GroupStack(
        n=stacked([groups.n for groups in studies]),
        mean=stacked([each.mean for each in given]),
        sd=np.array([each.overall_sd for each in studies]) if first.overall_sd else sd,
        population=shares([each.population for each in studies]) if first.population else None,
        bands=np.array([each.percentiles for each in studies]) / 100 if first.percentiles else None,
        extra=stacked([each.extra for each in given]) if given[0].extra else None,
    )
    if given[0].bias is None or stack.sd is None:
        return stack
    bias = stacked([each.bias for each in given])
    mean, sd = unbiased(stack.mean, stack.sd, bias, stack.places, stack.fit().rho)
    return stack._replace(mean=mean, sd=sd)


def estimate_groups(studies: Sequence[Groups], se: options.StandardError) -> list[StudyEstimate]:
    """`studies` share a `stack_key`."""
    given = [moments(groups) for groups in studies]
    stack = group_stack(studies, given)
    fit = stack.fit(se)
    fit = fit._replace(se=fit.se * np.sqrt(stack.inflation(fit)))
    rows = zip(*(field.tolist() for field in fit), strict=True)
    return [_estimate(a, b, GroupFit(*row)) for a, b, row in zip(studies, given, rows, strict=True)]


def _estimate(groups: Groups, given: Moments, fit: Any) -> StudyEstimate:
    """`fit` is one study's `GroupFit`, as plain numbers."""
    kind: options.Kind = "polyserial" if fit.groups_used > 2 else "biserial"
    notes = list(given.notes)
    if groups.population:
        notes.append(reweighted("groups", groups.population, groups.labels))
    if not fit.converged:
        notes.append(no_estimate(_why_none(fit)))
        return StudyEstimate(groups, kind, fit.n, converged=False, notes=tuple(notes))

    if groups.percentiles:
        cuts, dropped = list[float](), [with_gaps("groups", groups.percentiles)]
    else:
        cuts, dropped = drop_empty(
            fit.thresholds, [n > 0 for n in groups.n], "group", groups.labels
        )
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
        conversion=given.conversion,
    )


def _why_none(fit: Any) -> str:
    if fit.groups_used < 2:
        return "fewer than two groups have anybody in them"
    if fit.n <= 2:
        return "there are only two people"
    return "the iteration did not converge" if fit.estimable else "the outcome does not vary"
