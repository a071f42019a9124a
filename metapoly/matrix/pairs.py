"""The correlation of every pair of variables, in blocks whose summaries share a shape."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from metapoly import options
from metapoly.core.groups import fit_groups, standardize
from metapoly.core.normal import Flags, Floats, Integers
from metapoly.core.tables import fit_tables
from metapoly.effects.estimate import stacks
from metapoly.matrix import tabulate
from metapoly.matrix.variables import Variable
from metapoly.notes import Note
from metapoly.wording import count, join, quote

_ROWS_PER_BLOCK = 400
# What can be said about a pair; 0 in `Pairs.remark` means nothing.
REMARKS = {
    "no_estimate": "No estimate, because too few people have both values or one does not vary "
    "among them",
    "not_converged": "No estimate, because the iteration did not converge",
    "monotone_adjusted": "Perfectly monotone, which would put ρ at ±1, so at most half a count "
    "was moved into the empty cells",
    "out_of_range": "Beyond ±1, because the groups lie further apart than cutting a normal "
    "variable would put them",
}
_NONE, _NOT_CONVERGED, _ADJUSTED, _BEYOND = range(1, 5)


class Pairs(NamedTuple):
    rho: Floats
    se: Floats
    n: Integers
    remark: Integers
    notes: list[Note]


def _varies(variable: Variable) -> bool:
    if variable.levels is not None:
        return len(variable.levels) > 1
    values = variable.values
    return bool(len(values) and np.fmin.reduce(values) < np.fmax.reduce(values))


def _size(variable: Variable) -> int:
    return 0 if variable.levels is None else len(variable.levels)


def _blocks(variables: Sequence[Variable], usable: Sequence[int]) -> Iterator[Integers]:
    """Continuous variables come last, so that in a mixed pair of blocks they are the second."""
    kinds = stacks(usable, lambda at: _size(variables[at]))
    for members in sorted(kinds, key=lambda members: -_size(variables[usable[members[0]]])):
        step = max(1, _ROWS_PER_BLOCK // max(_size(variables[usable[members[0]]]), 3))
        for at in range(0, len(members), step):
            yield np.take(usable, members[at : at + step])


def _why_none(estimable: Flags) -> Integers:
    return np.where(estimable, _NOT_CONVERGED, _NONE)


def _tables(counts: Floats, method: options.Method) -> Floats:
    fit = fit_tables(counts, method)
    remark = np.where(fit.converged, _ADJUSTED * fit.adjusted, _why_none(fit.estimable))
    return np.array([*np.where(fit.converged, [fit.rho, fit.se], np.nan), fit.n, remark])


def _block_pair(
    first: tabulate.Block,
    second: tabulate.Block,
    a: Integers,
    b: Integers,
    flip: Integers,
    method: options.Method,
) -> Floats:
    """ρ, SE, n and the remark for the pairs (first[a], second[b])."""
    if second[0].levels is not None:
        counts = tabulate.tables(first, second)[a, b]
        if method == "irls":
            return _tables(counts, method)
        # The published method depends on which variable is in the rows: always the earlier one.
        found = np.empty((4, len(a)))
        for chosen, part in ((flip == 0, counts), (flip == 1, counts.mT)):
            found[:, chosen] = _tables(part[chosen], method) if chosen.any() else 0
        return found
    if first[0].levels is not None:
        n, mean, sd = tabulate.group_summaries(first, second)[:, a, b]
        fit = fit_groups(n, standardize(n, mean, sd))
        remark = np.where(fit.converged, _BEYOND * (np.abs(fit.rho) > 1), _why_none(fit.estimable))
        return np.array([*np.where(fit.converged, [fit.rho, fit.se], np.nan), fit.n, remark])
    r, n = tabulate.pearson(first, second)[:, a, b]
    r[n <= 3] = np.nan
    return np.array([r, (1 - r * r) / np.sqrt(np.maximum(n - 3, 1)), n, _NONE * np.isnan(r)])


def estimate_pairs(
    variables: Sequence[Variable],
    method: options.Method,
    progress: Callable[[int, int], None] | None = None,
) -> Pairs:
    size = len(variables)
    usable = [at for at, each in enumerate(variables) if _varies(each)]
    ready = {at: variables[at] for at in usable}
    ready |= {at: tabulate.centred(each) for at, each in ready.items() if each.levels is None}
    blocks = [(at, [ready[each] for each in at]) for at in _blocks(variables, usable)]
    found = np.full((4, size, size), np.nan)
    jobs = list(combinations_with_replacement(blocks, 2))
    for done, ((rows, first), (columns, second)) in enumerate(jobs, 1):
        a, b = np.nonzero((rows[:, None] < columns) | (first is not second))
        if len(a):
            i, j = rows[a], columns[b]
            found[:, i, j] = found[:, j, i] = _block_pair(first, second, a, b, (i > j) * 1, method)
        if progress:
            progress(done, len(jobs))

    rho, se, n, remark = found
    rho[usable, usable], se[usable, usable] = 1, 0
    present = np.array([each.values == each.values for each in variables])
    np.fill_diagonal(n, np.count_nonzero(present, axis=1))
    constant = sorted(set(range(size)) - set(usable))
    for at in constant:
        n[at] = n[:, at] = np.count_nonzero(present & present[at], axis=1)
    names = [each.name for each in variables]
    notes = list(_notes(names, constant, remark))
    np.fill_diagonal(remark, 0)
    return Pairs(rho, se, n.astype(int), np.nan_to_num(remark, nan=_NONE).astype(int), notes)


def _notes(names: Sequence[str], constant: Sequence[int], remark: Floats) -> Iterator[Note]:
    if constant:
        listed = join((quote(names[at]) for at in constant), most=20)
        yield Note("constant_column", f"No correlations, because they do not vary: {listed}.")
    for number, (code, what) in enumerate(REMARKS.items(), 1) if (remark > 0).any() else ():
        pairs = np.argwhere(np.triu(remark == number, 1)).tolist()
        if pairs:
            listed = join(f"{names[i]} with {names[j]}" for i, j in pairs)
            yield Note(code, f"{what}: {count(len(pairs), 'pair')} ({listed}).")


def kind_of(first: Variable, second: Variable) -> options.Kind:
    more = max(_size(first), _size(second))
    if first.levels is not None and second.levels is not None:
        return "polychoric" if more > 2 else "tetrachoric"
    if first.levels is None and second.levels is None:
        return "pearson"
    return "polyserial" if more > 2 else "biserial"
