"""Any mix of summaries, estimated in stacks by kind and shape."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from metapoly import options
from metapoly.core import curves, likelihoods
from metapoly.core.groups import fit_groups
from metapoly.core.tables import fit_tables
from metapoly.effects import groups, tables
from metapoly.effects.correlations import estimate_correlation
from metapoly.effects.estimate import StudyEstimate, Summary, stacks, with_notes
from metapoly.effects.slips import own_slips
from metapoly.inputs.groups import Groups
from metapoly.inputs.table import Table


def stack_key(summary: Summary | None) -> Hashable:
    if isinstance(summary, Table):
        return "table", tables.stack_key(summary)
    return ("groups", groups.stack_key(summary)) if isinstance(summary, Groups) else None


def estimate_summaries(
    summaries: Sequence[Summary], method: options.Method, se: options.StandardError
) -> list[StudyEstimate]:
    found: dict[int, StudyEstimate] = {}
    for positions in stacks(summaries, stack_key):
        stack: list[Any] = [summaries[position] for position in positions]
        if isinstance(stack[0], Table):
            estimates = tables.estimate_tables(stack, method, se)
        elif isinstance(stack[0], Groups):
            estimates = groups.estimate_groups(stack, se)
        else:
            estimates = [estimate_correlation(each) for each in stack]
        found.update(zip(positions, estimates, strict=True))
    return [with_notes(found[at], own_slips(found[at])) for at in range(len(summaries))]


def likelihood_curves(estimates: Sequence[StudyEstimate], flipped: Sequence[bool]) -> curves.Curves:
    """Each study's likelihood. Where `flipped`, the estimate's sign is opposite to its data's."""
    rho, z, z_se = np.array([(each.rho, each.z, each.z_se) for each in estimates]).T
    centre = np.where(np.isnan(z), likelihoods.rough_z(rho), z)
    knots, sign = curves.knots_for(centre), np.where(flipped, -1, 1)
    span = np.sort(sign * np.array([[centre.min()], [centre.max()]]), axis=0)
    parts, order = [], list[int]()
    for positions in stacks(estimates, lambda each: stack_key(each.summary)):
        stack: list[Any] = [estimates[position].summary for position in positions]
        if isinstance(stack[0], Table):
            counts, selection = tables.table_stack(stack)
            fit = fit_tables(counts, selection=selection)
            parts.append(
                likelihoods.table_curves(
                    knots, counts, fit, span[:, positions], selection, sign[positions]
                )
            )
        elif isinstance(stack[0], Groups):
            n, scores, population = groups.group_stack(stack)
            means = fit_groups(n, scores * sign[positions, None], population=population)
            parts.append(likelihoods.group_curves(knots, n, means, population))
        else:
            parts.append(likelihoods.normal_curves(knots, z[positions], z_se[positions]))
        order += positions
    return curves.join(parts).select(np.argsort(order))
