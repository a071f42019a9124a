"""Any mix of summaries, estimated in stacks by kind and shape."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from metapoly import options
from metapoly.core import curves, likelihoods
from metapoly.core.gaps import gap_table_curves
from metapoly.core.normal import Floats
from metapoly.core.tables import fit_tables
from metapoly.effects import gap_tables, groups, ratios, tables
from metapoly.effects.correlations import estimate_correlation
from metapoly.effects.estimate import StudyEstimate, Summary, stacks, with_notes
from metapoly.effects.slips import own_slips
from metapoly.inputs.groups import Groups
from metapoly.inputs.ratios import Ratios
from metapoly.inputs.table import Table

_STRONGEST = 0.95


def stack_key(summary: Summary | None) -> Hashable:
    if isinstance(summary, Table):
        return "table", (gap_tables if summary.percentiles else tables).stack_key(summary)
    if isinstance(summary, Ratios):
        return "ratios", len(summary.as_series().logs)
    return ("groups", groups.stack_key(summary)) if isinstance(summary, Groups) else None


def bare_estimates(
    summaries: Sequence[Summary], method: options.Method, se: options.StandardError
) -> list[StudyEstimate]:
    found: dict[int, StudyEstimate] = {}
    for positions in stacks(summaries, stack_key):
        stack: list[Any] = [summaries[position] for position in positions]
        if isinstance(stack[0], Table) and stack[0].percentiles:
            estimates = gap_tables.estimate_gap_tables(stack)
        elif isinstance(stack[0], Table):
            estimates = tables.estimate_tables(stack, method, se)
        elif isinstance(stack[0], Groups):
            estimates = groups.estimate_groups(stack, se)
        elif isinstance(stack[0], Ratios):
            estimates = ratios.estimate_ratios(stack)
        else:
            estimates = [estimate_correlation(each) for each in stack]
        found.update(zip(positions, estimates, strict=True))
    return [found[at] for at in range(len(summaries))]


def estimate_summaries(
    summaries: Sequence[Summary], method: options.Method, se: options.StandardError
) -> list[StudyEstimate]:
    """With a warning for each slip that shows in one summary alone."""
    return [with_notes(each, own_slips(each)) for each in bare_estimates(summaries, method, se)]


def _is_normal(summary: Summary) -> bool:
    return (
        bool(summary.percentiles) if isinstance(summary, Groups) else not isinstance(summary, Table)
    )


def has_own_likelihood(estimate: StudyEstimate) -> bool:
    """The others' likelihood is normal on the z scale, and so its own working estimate."""
    return estimate.attenuation < 1 or not _is_normal(estimate.summary)


def _curves(knots: Floats, stack: list[Any], span: Floats, sign: Floats) -> curves.Curves:
    if isinstance(stack[0], Groups):
        means = groups.group_stack(stack)
        fit = means.fit()
        fit = fit._replace(rho=sign * fit.rho)
        inflation = means.inflation_at(min(abs(float(np.median(fit.rho))), _STRONGEST))
        return likelihoods.group_curves(knots, means.n, fit, means.population, inflation)
    if stack[0].percentiles:
        return gap_table_curves(knots, gap_tables.gap_stack(stack), sign)
    counts, selection = tables.table_stack(stack)
    found = fit_tables(counts, selection=selection)
    return likelihoods.table_curves(knots, counts, found, span, selection, sign)


def likelihood_curves(estimates: Sequence[StudyEstimate], flipped: Sequence[bool]) -> curves.Curves:
    """Each study's likelihood. Where `flipped`, the estimate's sign is opposite to its data's."""
    rho, se, z, z_se, attenuation = np.array(
        [(e.rho, e.se, e.z, e.z_se, e.attenuation) for e in estimates]
    ).T
    centre = np.where(np.isnan(z), likelihoods.rough_z(rho), z)
    knots, sign = curves.knots_for(centre), np.where(flipped, -1, 1)
    # What each study saw, before any correction for reliability.
    seen = np.where(attenuation < 1, likelihoods.rough_z(rho * attenuation), centre)
    seen_se = np.where(attenuation < 1, se * attenuation * np.cosh(seen) ** 2, z_se)
    ends = np.array([[min(seen.min(), centre.min())], [max(seen.max(), centre.max())]])
    span = np.sort(sign * ends, axis=0)
    parts, order = [], list[int]()
    for at in stacks(estimates, lambda each: (stack_key(each.summary), each.attenuation < 1)):
        stack = [estimates[position].summary for position in at]
        if _is_normal(stack[0]):
            part = likelihoods.normal_curves(knots, seen[at], seen_se[at])
        else:
            part = _curves(knots, stack, span[:, at], sign[at])
        if attenuation[at[0]] < 1:
            part = likelihoods.disattenuated(knots, part, attenuation[at], rho[at], se[at])
        parts.append(part)
        order += at
    return curves.join(parts).select(np.argsort(order))
