"""Estimates from tables whose categories have gaps between them."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from metapoly.core.gaps import GapTables, fit_gap_tables
from metapoly.core.normal import Floats
from metapoly.effects import tables
from metapoly.effects.estimate import StudyEstimate, no_estimate
from metapoly.inputs.sampling import Bands
from metapoly.inputs.table import Table
from metapoly.notes import Note
from metapoly.wording import join, plain

_KEPT = ("converted", "fractional_counts", "empty_category", "monotone_adjusted", "no_estimate")


def with_gaps(what: str, bands: Bands) -> Note:
    spans = join((f"{plain(low)}-{plain(high)}" for low, high in bands), most=20)
    message = (
        f"The {what} were placed at percentiles {spans}, so ρ is that of the whole population."
    )
    return Note("gaps", message)


def oriented(table: Table) -> tuple[Floats, Bands, Bands | None]:
    """The counts with gaps in their rows and no empty column, and the percentiles of each axis."""
    assert table.percentiles
    counts, rows, columns = (
        np.array(table.to_counts()),
        table.percentiles.rows,
        table.percentiles.columns,
    )
    if rows is None:
        counts, rows, columns = counts.T, columns, None
    assert rows
    return counts[:, counts.any(axis=0)], rows, columns


def stack_key(table: Table) -> Hashable:
    counts, _, columns = oriented(table)
    return counts.shape, columns is None, tables.stack_key(table)


def gap_stack(studies: Sequence[Table]) -> GapTables:
    counts, rows, columns = zip(*map(oriented, studies), strict=True)
    return GapTables(np.array(counts), np.array(rows) / 100, columns[0] and np.array(columns) / 100)


def estimate_gap_tables(studies: Sequence[Table]) -> list[StudyEstimate]:
    """`studies` share a `stack_key`. The kind, size and notes are those of the table as it is."""
    as_they_are = tables.estimate_tables(studies, "irls", "full")
    stack = gap_stack(studies)
    if stack.counts.shape[2] < 2:
        return as_they_are
    fit, found = fit_gap_tables(stack), []
    rows = zip(fit.parameters[:, 0].tolist(), fit.z_se.tolist(), fit.converged, strict=True)
    for table, plain_fit, (z, z_se, converged) in zip(studies, as_they_are, rows, strict=True):
        notes = [note for note in plain_fit.notes if note.code in _KEPT]
        notes += [with_gaps(axis, bands) for axis, bands in table.percentiles or () if bands]
        bare = StudyEstimate(table, plain_fit.kind, plain_fit.n, notes=tuple(notes))
        if converged:
            found.append(
                replace(bare, rho=math.tanh(z), se=z_se / math.cosh(z) ** 2, z=z, z_se=z_se)
            )
        else:
            reason = no_estimate("no correlation fits both the counts and the percentiles")
            found.append(replace(bare, converged=False, notes=(*notes, reason)))
    return found
