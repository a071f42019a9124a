"""Correlations of single studies, and of stacks of studies."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from metapoly import options
from metapoly.analysis.choices import method_conflicts
from metapoly.analysis.entries import NO_PUBLISHED_SE
from metapoly.api.batch import BatchEstimate, batch_groups, batch_tables
from metapoly.api.estimate import Estimate, Methods, publish
from metapoly.api.labelled import (
    labels_of,
    nan_as_missing,
    refuse_non_categories,
    shared_index,
    sorted_by_pandas,
)
from metapoly.api.saving import Destination, saved
from metapoly.effects.estimate import with_notes
from metapoly.effects.label_slips import label_slips
from metapoly.effects.summaries import estimate_summaries
from metapoly.effects.trace import trace_table
from metapoly.errors import refusal
from metapoly.inputs.cells.grid import is_frame
from metapoly.inputs.groups import Groups
from metapoly.inputs.model import check_arguments
from metapoly.inputs.settings import Settings
from metapoly.inputs.table import Table
from metapoly.notes import Note

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def methods(method: Any, se: Any) -> Methods:
    if isinstance(method, str) and isinstance(se, str) and (method, se) == ("irls", "full"):
        return "irls", "full"
    settings = check_arguments(Settings, method=method, se=se)
    for _, message, fix in method_conflicts(settings):
        raise refusal(message, fix)
    return settings.method, settings.se


def _estimate(summary: Table | Groups, method: Any, se: Any, doubts: Iterable[Note]) -> Estimate:
    chosen = methods(method, se)
    if summary.population and chosen[1] == "published":
        raise refusal(*NO_PUBLISHED_SE)
    estimate = estimate_summaries([summary], *chosen)[0]
    for note in estimate.notes:
        if note.code == "no_estimate":
            raise refusal(note.message, "Check the numbers against the paper.")
    return publish(with_notes(estimate, [*label_slips(summary, reverse=False), *doubts]), chosen)


def _table(table: Any, **given: Any) -> Table:
    if is_frame(table):
        given |= {"rows": list(map(str, table.index)), "columns": list(map(str, table.columns))}
        refuse_non_categories(table)
    return check_arguments(Table, counts=table, **given)


def _doubts(table: Any, summary: Table) -> Iterator[Note]:
    if is_frame(table):
        yield from sorted_by_pandas(rows=table.index, columns=table.columns)
    counts = summary.counts or ()
    if len(counts) > 20 and len(counts[0]) == 2 and len(set(np.ravel(counts))) <= 11:
        message = (
            f"This was taken as a table of counts with {len(counts)} categories in its rows. If "
            "each row is a person, use correlation_matrix, or pass pd.crosstab of the two columns."
        )
        yield Note("looks_like_raw_data", message)


def polychoric(
    table: Any,
    *,
    n: float | None = None,
    population: Any = None,
    method: options.Method = "irls",
    se: options.StandardError = "full",
) -> Estimate:
    """The latent correlation of two ordered variables, from their contingency table.

    Parameters
    ----------
    table : array_like or DataFrame
        Counts, with rows and columns from low to high. They may be fractions.
    n : float, optional
        The sample size, as a cross-check.
    population : mapping, optional
        For a sample selected on one variable, that variable's proportions in the population:
        ``{"rows": [0.99, 0.01]}``, or the same with ``"columns"``.
    method : {"irls", "published"}
        The default gives the two-step maximum-likelihood estimate. "published" is the iteration
        as Zhang, Liu and Pan print it, which can fail to converge.
    se : {"full", "published"}
        The default allows for the thresholds. "published" needs ``method="published"``.

    Returns
    -------
    Estimate

    Raises
    ------
    InputError
        If the table is malformed, or a variable does not vary.

    Examples
    --------
    >>> print(polychoric([[71, 15, 1], [94, 54, 18], [84, 97, 66]]))
    polychoric rho = 0.497 (SE 0.047), 95% CI [0.398, 0.584], n = 500
    """
    summary = _table(table, n=n, population=population)
    return _estimate(summary, method, se, _doubts(table, summary))


def tetrachoric(
    table: Any,
    *,
    n: float | None = None,
    population: Any = None,
    method: options.Method = "irls",
    se: options.StandardError = "full",
) -> Estimate:
    """The latent correlation of a 2×2 table.

    Parameters
    ----------
    table, n, population, method, se
        As for `polychoric`.

    Returns
    -------
    Estimate

    Raises
    ------
    InputError
        If the table is malformed or not 2×2, or a variable does not vary.

    Examples
    --------
    >>> round(tetrachoric([[40, 10], [10, 40]]).rho, 3)
    0.809
    """
    estimate = polychoric(table, n=n, population=population, method=method, se=se)
    if (shape := np.shape(table)) != (2, 2):
        message = f"A tetrachoric correlation needs a 2×2 table, not {shape[0]}×{shape[1]}."
        raise refusal(message, "Use polychoric, which takes any shape.")
    return estimate


def polyserial(
    n: Any,
    mean: Any,
    sd: Any = None,
    *,
    overall_sd: float | None = None,
    standardized: bool = False,
    population: Any = None,
    method: options.Method = "irls",
    se: options.StandardError = "full",
) -> Estimate:
    """The latent correlation of an ordered variable and a continuous one, from group means.

    Parameters
    ----------
    n, mean, sd : array_like
        The size of each group, from low to high, and the outcome's mean and SD in it.
    overall_sd : float, optional
        In place of `sd`: the outcome's SD in the whole sample.
    standardized : bool
        In place of `sd`: the means are z scores of the whole sample.
    population : array_like, optional
        For a sample selected by group, each group's proportion of the population.
    method : {"irls", "published"}
        Both give the same ρ for group means.
    se : {"full", "published"}
        The default allows for the thresholds and the standardising. "published" needs
        ``method="published"``.

    Returns
    -------
    Estimate
        Of kind "biserial" for two groups. Its `rho` can pass ±1, with a note.

    Raises
    ------
    InputError
        If the summary is malformed or has no spread, or a variable does not vary.

    Examples
    --------
    >>> print(polyserial(n=[44, 18, 6], mean=[8.8, 10.8, 10.6], sd=[4.2, 3.1, 5.8]))
    polyserial rho = 0.257 (SE 0.141), 95% CI [-0.033, 0.507], n = 68
    """
    spread = {"sd": nan_as_missing(sd), "overall_sd": overall_sd, "standardized": standardized}
    index = shared_index(n=n, mean=mean, sd=sd, population=population)
    given = {
        "n": n,
        "mean": nan_as_missing(mean),
        "population": population,
        "labels": labels_of(index),
    }
    groups = check_arguments(Groups, **given, **spread)
    return _estimate(groups, method, se, sorted_by_pandas(groups=index))


def polychoric_batch(
    tables: Any, *, method: options.Method = "irls", se: options.StandardError = "full"
) -> BatchEstimate:
    """The latent correlations of many tables of one shape at once.

    Parameters
    ----------
    tables : array_like, shape (k, s, r)
        Counts. Pad smaller tables with zeros.
    method, se
        As for `polychoric`.

    Returns
    -------
    BatchEstimate
        A table with no estimate gives NaN and a note, and does not stop the rest.

    Examples
    --------
    >>> polychoric_batch([[[40, 10], [10, 40]], [[135, 15], [40, 10]]]).rho.round(3)
    array([0.809, 0.26 ])
    """
    return batch_tables(tables, *methods(method, se))


def polyserial_batch(
    n: Any,
    mean: Any,
    sd: Any = None,
    *,
    overall_sd: Any = None,
    standardized: bool = False,
    method: options.Method = "irls",
    se: options.StandardError = "full",
) -> BatchEstimate:
    """The latent correlations of many studies with the same number of groups at once.

    Parameters
    ----------
    n, mean, sd : array_like, shape (k, s)
        As for `polyserial`, with a row for each study. Pad with groups of size zero.
    overall_sd : array_like, shape (k,), optional
    standardized, method, se
        As for `polyserial`.

    Returns
    -------
    BatchEstimate
        A study with no estimate gives NaN and a note, and does not stop the rest.

    Examples
    --------
    >>> n, mean, sd = [[20, 20], [60, 40]], [[2, 2.5], [0, 1]], [[0.9, 1.1], [1, 1]]
    >>> polyserial_batch(n, mean, sd).rho.round(3)
    array([0.31 , 0.562])
    """
    spreads = {name: x for name, x in (("sd", sd), ("overall_sd", overall_sd)) if x is not None}
    return batch_groups({"n": n, "mean": mean, **spreads}, standardized, *methods(method, se))


def convergence_trace(
    table: Any, path: Destination | None = None, *, ax: "Axes | None" = None
) -> "Figure":
    """Plot how the published iteration's support points and slope move, pass by pass.

    Parameters
    ----------
    table : array_like or DataFrame
        Counts, as for `polychoric`.
    path : path, optional
        Also save the figure here, as SVG, PDF or PNG by its extension.
    ax : matplotlib.axes.Axes, optional
        Draw inside these axes, and return their figure.

    Returns
    -------
    matplotlib.figure.Figure
    """
    from metapoly.report.figures import trace

    counts = np.array(_table(table).to_counts())
    return saved(lambda: trace.convergence_trace(trace_table(counts), ax), path)
