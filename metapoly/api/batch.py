"""Many studies of one shape at once, as arrays."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from metapoly import options
from metapoly.api.estimate import Estimate, Methods, publish
from metapoly.api.labelled import refuse_non_categories
from metapoly.core.groups import fit_groups, standardize
from metapoly.core.normal import Flags, Floats, Integers
from metapoly.core.tables import fit_tables
from metapoly.effects.estimate import Summary
from metapoly.effects.summaries import estimate_summaries
from metapoly.effects.tables import at_least_two
from metapoly.errors import InputError, Problem, refusal
from metapoly.inputs import limits
from metapoly.inputs.cells.grid import is_frame
from metapoly.inputs.groups import Groups
from metapoly.inputs.model import check_arguments
from metapoly.inputs.table import Table
from metapoly.notes import Note
from metapoly.tabular import Tabular
from metapoly.wording import count, join

_MOST_REPORTED = 20


@dataclass(frozen=True, eq=False)
class BatchEstimate(Tabular):
    """Correlations for a stack of studies. Indexing or iterating gives each one's `Estimate`.

    Attributes
    ----------
    rho, se, n : ndarray
        One value for each study. `rho` and `se` are NaN where `converged` is false.
    converged : ndarray of bool
        False where there is no estimate.
    iterations : ndarray of int
    adjusted : ndarray of bool
        Which tables were perfectly monotone, and so adjusted.
    notes : tuple of Note
        Which studies, by index from 0, were adjusted, had empty categories or have no estimate.
    """

    rho: Floats
    se: Floats
    n: Floats = field(repr=False)
    converged: Flags = field(repr=False)
    iterations: Integers = field(repr=False)
    adjusted: Flags = field(repr=False)
    notes: tuple[Note, ...]
    _summary_of: Callable[[int], Summary] = field(repr=False)
    _methods: Methods = field(repr=False)

    def __post_init__(self) -> None:
        for values in (self.rho, self.se, self.n, self.converged, self.iterations, self.adjusted):
            values.flags.writeable = False

    def records(self) -> list[dict[str, Any]]:
        """Return a row for each study, as a dict."""
        names = "rho", "se", "n", "converged", "iterations", "adjusted"
        rows = zip(*(getattr(self, name).tolist() for name in names), strict=True)
        return [dict(zip(names, row, strict=True)) for row in rows]

    def __len__(self) -> int:
        return len(self.rho)

    def __getitem__(self, index: int) -> Estimate:
        return next(self._estimates([range(len(self))[index]]))

    def __iter__(self) -> Iterator[Estimate]:
        return self._estimates(range(len(self)))

    def _estimates(self, indexes: Iterable[int]) -> Iterator[Estimate]:
        found = estimate_summaries([*map(self._summary_of, indexes)], *self._methods)
        return (publish(each, self._methods) for each in found)


def _array(values: Any, name: str, axes: int, shape: str) -> Floats:
    try:
        array = np.asarray(values)
        array = array.astype(float) if array.dtype.kind in "iufO" else np.empty(0)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.ndim != axes or not array.size:
        raise refusal(
            f"'{name}' must be numbers, of shape {shape}.",
            "Give every study the same shape. Pad the smaller ones with counts of zero.",
        )
    if max(array.shape[1:], default=0) > limits.CATEGORIES:
        raise limits.too_many_categories()
    return array


def _check(doubtful: Flags, summary: Callable[[int], Summary]) -> None:
    """Put the doubtful studies through the rules for files, which say what is wrong."""
    problems: list[Problem] = []
    for index in np.flatnonzero(doubtful).tolist():
        try:
            summary(index)
        except InputError as error:
            problems += [Problem(p.message, p.fix, study=f"index {index}") for p in error.problems]
        if len(problems) >= _MOST_REPORTED:
            break
    if problems:
        raise InputError(problems)


def _notes(unit: str, **found: tuple[Flags, str]) -> tuple[Note, ...]:
    notes = []
    for code, (flags, what) in found.items():
        if len(where := np.flatnonzero(flags)):
            notes.append(Note(code, f"{what}: {count(len(where), unit)}, at index {join(where)}."))
    return tuple(notes)


def _possible_counts(counts: Floats) -> Flags:
    return (counts >= 0) & (counts <= limits.SAMPLE_SIZE)


def batch_tables(tables: Any, method: options.Method, se: options.StandardError) -> BatchEstimate:
    for table in filter(is_frame, tables if isinstance(tables, (list, tuple)) else ()):
        refuse_non_categories(table)
    counts = _array(tables, "tables", 3, "(tables, rows, columns)")

    def summary(index: int) -> Table:
        return check_arguments(Table, counts=counts[index])

    if not (counts.min() >= 0 and counts.max() <= limits.SAMPLE_SIZE):
        _check(np.logical_not(_possible_counts(counts).all(axis=(1, 2))), summary)
    fit = fit_tables(at_least_two(counts, [1, 2]), method, se)
    _check((fit.n > 0) & (fit.n < 1e-6), summary)
    dropped = (fit.rows_used < counts.shape[1]) | (fit.columns_used < counts.shape[2])
    notes = _notes(
        "table",
        no_estimate=(~fit.estimable, "No estimate, because a variable does not vary"),
        not_converged=(fit.estimable & ~fit.converged, "No estimate, for want of convergence"),
        monotone_adjusted=(fit.adjusted, "Perfectly monotone, and adjusted by half a count"),
        empty_category=(fit.estimable & dropped, "Empty rows or columns dropped"),
    )
    rho, rho_se = np.where(fit.converged, [fit.rho, fit.se], np.nan)
    return BatchEstimate(
        rho,
        rho_se,
        fit.n,
        fit.converged,
        fit.iterations,
        fit.adjusted,
        notes,
        summary,
        (method, se),
    )


def batch_groups(
    given: dict[str, Any], standardized: bool, method: options.Method, se: options.StandardError
) -> BatchEstimate:
    """`given` holds n and mean, and sd or overall_sd unless the means are standardized."""
    arrays = {
        name: _array(values, name, 1, "(studies,)")
        if name == "overall_sd"
        else _array(values, name, 2, "(studies, groups)")
        for name, values in given.items()
    }
    n, mean = arrays["n"], arrays["mean"]
    for name, values in arrays.items():
        if values.shape != n.shape[: values.ndim]:
            message = f"'{name}' has shape {values.shape}, but 'n' has shape {n.shape}."
            raise refusal(message, "Give one row for each study and one column for each group.")
    # An empty group has no mean, and a group of one has no spread.
    mean[np.isnan(mean) & (n == 0)] = 0
    if "sd" in arrays:
        arrays["sd"][np.isnan(arrays["sd"]) & (n <= 1)] = 0

    def summary(index: int) -> Groups:
        row = {name: values[index] for name, values in arrays.items()}
        return check_arguments(Groups, **row, standardized=standardized)

    sd, overall = arrays.get("sd"), arrays.get("overall_sd")
    sound = _possible_counts(n) & ((n == 0) | (n >= 1)) & (np.abs(mean) <= limits.MAGNITUDE)
    if sd is not None:
        sound &= (sd >= 0) & (sd <= limits.MAGNITUDE)
    if overall is not None:
        sound &= ((overall >= 1e-100) & (overall <= limits.MAGNITUDE))[:, None]
    _check(~sound.all(axis=1) | (np.arange(len(n)) == 0), summary)
    scores = mean if standardized else standardize(n, mean, sd, overall)
    if overall is not None:
        _check((n * scores**2).sum(axis=1) > n.sum(axis=1), summary)

    fit = fit_groups(at_least_two(n, [1]), at_least_two(scores, [1]), se)
    notes = _notes(
        "row",
        no_estimate=(~fit.converged, "No estimate, because a variable does not vary"),
        out_of_range=(np.abs(fit.rho) >= 1, "Beyond ±1"),
        empty_category=(fit.converged & (fit.groups_used < n.shape[1]), "Empty groups dropped"),
    )
    rho, rho_se = np.where(fit.converged, [fit.rho, fit.se], np.nan)
    never = np.zeros(len(n), bool)
    return BatchEstimate(
        rho, rho_se, fit.n, fit.converged, fit.iterations, never, notes, summary, (method, se)
    )
