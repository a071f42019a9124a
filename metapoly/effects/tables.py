"""Estimates from contingency tables, with a note for everything that was done to them."""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Literal

import numpy as np

from metapoly import options
from metapoly.core.normal import NEGLIGIBLE, Floats
from metapoly.core.tables import Selection, TableFit, fit_tables
from metapoly.effects.estimate import StudyEstimate, no_estimate
from metapoly.effects.fit import fit_test
from metapoly.inputs.table import Table
from metapoly.notes import Note
from metapoly.wording import join, plain, quote, rounded


def _selected(table: Table) -> tuple[Literal["rows", "columns"], tuple[float, ...]] | None:
    if table.population is None:
        return None
    rows, columns = table.population.rows, table.population.columns
    return ("rows", rows) if rows else ("columns", columns or ())


def stack_key(table: Table) -> Hashable:
    counts, selected = table.counts or table.to_counts(), _selected(table)
    return len(counts), len(counts[0]), selected and selected[0]


def at_least_two(values: Floats, axes: Sequence[int]) -> Floats:
    """Pad with empty categories, so that the core can say that there is no estimate."""
    padding = [(0, max(2 - size, 0) * (axis in axes)) for axis, size in enumerate(values.shape)]
    return np.pad(values, padding) if any(after for _, after in padding) else values


def shares(populations: Sequence[Any]) -> Floats:
    """Proportions that add up to exactly one, whatever the rounding of those typed."""
    typed = at_least_two(np.array(populations, dtype=float), [1])
    return typed / typed.sum(axis=1, keepdims=True)


def table_stack(tables: Sequence[Table]) -> tuple[Floats, Selection | None]:
    counts = at_least_two(np.array([table.counts or table.to_counts() for table in tables]), [1, 2])
    selected = [found for table in tables if (found := _selected(table))]
    if not selected:
        return counts, None
    return counts, Selection(selected[0][0], shares([each for _, each in selected]))


def estimate_tables(
    tables: Sequence[Table], method: options.Method, se: options.StandardError
) -> list[StudyEstimate]:
    """`tables` share a `stack_key`."""
    counts, selection = table_stack(tables)
    fit = fit_tables(counts, method, se, selection)
    rows = zip(*(field.tolist() for field in fit), strict=True)
    return [
        _estimate(table, cells, TableFit(*row), method)
        for table, cells, row in zip(tables, counts, rows, strict=True)
    ]


def _estimate(table: Table, counts: Floats, fit: Any, method: options.Method) -> StudyEstimate:
    """`fit` is one table's `TableFit`, as plain numbers."""
    kind: options.Kind = "polychoric" if max(fit.rows_used, fit.columns_used) > 2 else "tetrachoric"
    notes = list(_conversions(table, counts))
    if not fit.estimable:
        notes.append(no_estimate(_why_none(table, counts, fit)))
        return StudyEstimate(table, kind, fit.n, converged=False, notes=tuple(notes))

    cuts = [fit.row_thresholds, fit.column_thresholds]
    if (fit.rows_used, fit.columns_used) != counts.shape:
        filled = counts > NEGLIGIBLE * fit.n
        for axis, (name, labels) in enumerate((("row", table.rows), ("column", table.columns))):
            used = filled.any(axis=1 - axis).tolist()
            cuts[axis], dropped = drop_empty(cuts[axis], used, name, labels)
            notes += dropped
    if fit.adjusted:
        notes.append(_MONOTONE)
    if method == "published" and (np.count_nonzero(counts, axis=1) == 1).any() and not fit.adjusted:
        notes.append(_FLOORED)
    test = None
    numbers = fit.rho, fit.se, fit.z, fit.z_se
    if not fit.converged:
        notes.append(_not_converged(fit.rho, fit.iterations, method))
        numbers = (math.nan,) * 4
    elif kind == "polychoric" and table.population is None:
        test = fit_test(fit.g2, fit.rows_used, fit.columns_used, fit.n)
    return StudyEstimate(
        *(table, kind, fit.n, *numbers),
        converged=fit.converged,
        iterations=fit.iterations,
        row_thresholds=tuple(cuts[0]),
        column_thresholds=tuple(cuts[1]),
        fit=test,
        notes=tuple(notes),
    )


def name_category(name: str, index: int, labels: Sequence[str] | None) -> str:
    return f"{name} {quote(labels[index]) if labels else index + 1}"


def drop_empty(
    cuts: Sequence[float], used: Sequence[bool], name: str, labels: Sequence[str] | None
) -> tuple[list[float], list[Note]]:
    kept = [cuts[index] for index in [i for i, filled in enumerate(used) if filled][:-1]]
    empty = [name_category(name, index, labels) for index, filled in enumerate(used) if not filled]
    message = f"Nobody is in {join(empty)}, which {'was' if len(empty) == 1 else 'were'} dropped."
    return kept, [Note("empty_category", message)] if empty else []


def _why_none(table: Table, counts: Floats, fit: Any) -> str:
    if fit.n == 0:
        return "the table holds nobody"
    if fit.rows_used < 2:
        only = name_category("row", int(counts.sum(axis=1).argmax()), table.rows)
    else:
        only = name_category("column", int(counts.sum(axis=0).argmax()), table.columns)
    return f"everybody is in {only}, so that variable does not vary"


def _conversions(table: Table, counts: Floats) -> Iterator[Note]:
    origin = None
    if table.events is not None:
        origin = "events and totals, with the event as the high column"
    elif table.margins is not None and table.n is not None:
        given = "phi" if table.odds_ratio is None else "the odds ratio"
        origin = f"{given}, the margins and n = {plain(table.n[0])}"
    elif table.base is not None and table.n is not None:
        given = "percentages" if table.percentages else "proportions"
        base = "the total" if table.base == "total" else f"each {table.base}"
        origin = f"{given} of {base} (n = {join(map(plain, table.n), most=20)})"
    if (table.counts or table.events) and (counts % 1).any():
        yield Note("fractional_counts", "Some counts are fractions. They were used as they are.")
    if origin:
        result = f": [{', '.join(map(rounded, counts))}]" if counts.size <= 25 else ""
        yield Note("converted", f"Counts were worked out from {origin}{result}.")
    if selected := _selected(table):
        yield reweighted(*selected, table.rows if selected[0] == "rows" else table.columns)


def reweighted(what: str, population: Sequence[float], labels: Sequence[str] | None) -> Note:
    named = (
        f"{100 * x:.4g}% {quote(name)}" for x, name in zip(population, labels or (), strict=False)
    )
    return Note(
        "reweighted",
        f"The {what} were reweighted to the population's proportions: "
        f"{join(named, most=20) or rounded(population)}. The standard error is that of sampling "
        "each separately, and takes those as known.",
    )


def _not_converged(rho: float, iterations: int, method: options.Method) -> Note:
    how = (
        f"ran away to {rho:+.0f}"
        if abs(rho) > 0.9999
        else f"was still moving after {iterations} steps"
    )
    advice = " The default estimator converges on such tables." * (method == "published")
    message = f"The {method} iteration did not converge: it {how}. There is no estimate.{advice}"
    return Note("not_converged", message)


_MONOTONE = Note(
    "monotone_adjusted",
    "The table is perfectly monotone, which would put ρ at ±1. At most half a count was moved "
    "into its empty cells, keeping the margins.",
)
_FLOORED = Note(
    "variance_floored",
    "A row has only one filled cell, which the published method would give all the weight. Its "
    "variance was raised to that of half a person more, one latent SD away.",
)
