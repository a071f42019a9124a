"""Latent correlations from raw data."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from metapoly import options
from metapoly.api.estimates import methods
from metapoly.api.saving import Destination, saved
from metapoly.core import definite
from metapoly.effects.trace import trace_table
from metapoly.errors import refusal
from metapoly.inputs.yaml_writer import write_entry
from metapoly.matrix import result
from metapoly.matrix.entry import study_from
from metapoly.matrix.source import read_raw
from metapoly.matrix.variables import Choices, Variable, find_column
from metapoly.matrix.weights import weighted
from metapoly.notes import Note
from metapoly.report import matrix as outputs
from metapoly.report.layout import Console, stdout_encoding
from metapoly.report.progress import progress_bar
from metapoly.tabular import Tabular

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class CorrelationMatrix(Tabular):
    """The correlations between all columns of a data set.

    Attributes
    ----------
    rho, se, n : pandas.DataFrame
        Each pair's correlation, its standard error, and how many people have both values. A pair
        with no estimate has NaN, and a note.
    types : mapping
        Whether each column was taken as "ordinal" or "continuous".
    positive_definite : bool or None
        Of the columns that vary; None if a pair of them has no estimate.
    method : str
    notes : tuple of Note
    """

    rho: Any
    se: Any
    n: Any
    types: Mapping[str, str]
    positive_definite: bool | None
    method: options.Method
    notes: tuple[Note, ...]
    _matrix: result.Matrix
    _inputs: tuple[str, ...]

    def __str__(self) -> str:
        return outputs.matrix_text(self._matrix, Console(stdout_encoding()))

    def _summary(self) -> Mapping[str, Any]:
        return {"columns": (*self.types,), "positive_definite": self.positive_definite}

    def to_dict(self) -> dict[str, Any]:
        """Everything, as the JSON output has it."""
        return outputs.matrix_dict(self._matrix)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each pair: its columns, kind, `rho`, `se`, `n`, and the code of any note."""
        import pandas as pd

        return pd.DataFrame(result.pair_rows(self._matrix), columns=result.PAIR_COLUMNS)

    def nearest_positive_definite(self) -> "pd.DataFrame":
        """The closest possible correlation matrix, by the sum of squared differences.

        Returns
        -------
        pandas.DataFrame
            Like `rho`, and equal to it if that is positive definite. A constant column stays NaN.

        Raises
        ------
        InputError
            If some other pair has no estimate.
        """
        import pandas as pd

        if self.positive_definite is None:
            message = "There is no nearest positive definite matrix, since a pair has no estimate."
            raise refusal(message, "Leave out one column of each such pair.")
        rho = self._matrix.pairs.rho.copy()
        varying = np.ix_(*[np.diag(rho) == 1] * 2)
        rho[varying] = definite.nearest_positive_definite(rho[varying])
        return pd.DataFrame(rho, list(self.types), list(self.types))

    def _pair(self, *names: object) -> list[Variable]:
        variables = {each.name: each for each in self._matrix.variables}
        found = [find_column(variables, str(name)) for name in names]
        if found[0] == found[1]:
            raise refusal("The two columns are the same.", "Name two different ones.")
        return [variables[key] for key in found]

    def study_entry(self, first: str, second: str, *, id: str | None = None) -> str:
        """One pair of columns as a study, to paste under `studies:` in a study file.

        Parameters
        ----------
        first, second : str
            The columns.
        id : str, optional
            The study's name.

        Returns
        -------
        str
            YAML with a `table`, `groups` or `correlation`, which gives the same ρ and SE.
        """
        one, other = self._pair(first, second)
        return write_entry(study_from(one, other, id))

    def pairs_panel(self, path: Destination | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Distributions on the diagonal, ρ and SE above it, and the data below.

        The data come with the ellipse of ρ at one SD, and a dashed smooth.

        Parameters
        ----------
        path : path, optional
            Also save the figure here, as SVG, PDF or PNG by its extension.
        ax : matplotlib.axes.Axes, optional
            Draw inside these axes, and return their figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from metapoly.report.figures import matrix

        return saved(lambda: matrix.pairs_panel(self._matrix, ax), path, self._inputs)

    def heat_map(self, path: Destination | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """The correlations as colours. The rest is as for `pairs_panel`."""
        from metapoly.report.figures import matrix

        names, rho = [*self.types], self._matrix.pairs.rho
        return saved(lambda: matrix.heat_map(names, rho, ax=ax), path, self._inputs)

    def convergence_trace(
        self, first: str, second: str, path: Destination | None = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """`metapoly.convergence_trace` for two ordinal columns, with `first` in the rows."""
        from metapoly.report.figures import trace

        one, other = self._pair(first, second)
        if not (table := study_from(one, other, None).table):
            raise refusal(
                "The trace needs two ordinal columns.", "Choose others, or use --ordinal."
            )
        found = trace_table(np.array(table.to_counts()))
        return saved(lambda: trace.convergence_trace(found, ax), path, self._inputs)


def _names(values: Any) -> list[str]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [] if values is None else [str(values)]
    return [str(value) for value in values]


def correlation_matrix(
    data: Any,
    *,
    columns: Any = None,
    drop: Any = None,
    ordinal: Any = None,
    continuous: Any = None,
    order: Mapping[str, Any] | None = None,
    missing: Any = None,
    method: options.Method = "irls",
    sheet: str | None = None,
    encoding: str | None = None,
    progress: bool = True,
    weights: str | None = None,
) -> CorrelationMatrix:
    """Polychoric, polyserial and Pearson correlations between the columns of raw data.

    A numeric column is ordinal if it has at most 11 different values, which repeat. An ordered
    Categorical is ordinal in its own order. Each pair uses the people who have both values, and
    has its own thresholds.

    Parameters
    ----------
    data : DataFrame, array_like or path
        A row for each person; or a CSV or xlsx file with a header row.
    columns, drop : list of str, optional
        The columns to use, or those to leave out.
    ordinal, continuous : list of str, optional
        Columns to take as that type, whatever their values.
    order : mapping, optional
        The categories of a text column from low to high: ``{"sleep": ["poor", "fair", "good"]}``.
    missing : list, optional
        Values that mean missing in any column, besides NaN, empty cells, NA and NR.
    method : {"irls", "published"}
        As for `polychoric`. The published method takes the earlier column as the predictor.
    sheet, encoding : str, optional
        As for `load`.
    progress : bool
        Show a progress bar on a terminal, once a run has taken a second.
    weights : str, optional
        A column that says how many people each row stands for.

    Returns
    -------
    CorrelationMatrix

    Raises
    ------
    InputError
        If a column holds text with no order, or an argument names no column.

    Examples
    --------
    >>> answers = {"a": [1, 1, 1, 2, 2, 2, 1, 2], "b": [1, 1, 2, 2, 2, 1, 1, 2]}
    >>> correlation_matrix(answers).rho.round(3)
           a      b
    a  1.000  0.707
    b  0.707  1.000
    """
    if not isinstance(order or {}, Mapping):
        raise refusal("'order' must be a mapping.", "Write order={'sleep': ['poor', 'good']}.")
    orders = {str(name): _names(labels) for name, labels in (order or {}).items()}
    choices = Choices(
        _names(columns), _names(drop), _names(ordinal), _names(continuous), orders, _names(missing)
    )
    method = methods(method, "full")[0]
    raw = weighted(read_raw(data, sheet, encoding), weights, choices)
    inputs = (os.path.realpath(raw.place.file),) if raw.place.file else ()
    with progress_bar("Correlating", progress) as bar:
        return _publish(result.build(raw, choices, method, bar.update), inputs)


def _publish(matrix: result.Matrix, inputs: tuple[str, ...]) -> CorrelationMatrix:
    import pandas as pd

    index, pairs = pd.Index(list(matrix.types)), matrix.pairs
    rho, se, n = (pd.DataFrame(x, index, index, copy=True) for x in (pairs.rho, pairs.se, pairs.n))
    about = matrix.types, matrix.positive_definite, matrix.method, matrix.notes
    return CorrelationMatrix(rho, se, n, *about, matrix, inputs)


def internal(public: CorrelationMatrix) -> result.Matrix:
    return public._matrix
