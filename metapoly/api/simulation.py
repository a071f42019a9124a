"""Checking estimates and intervals by simulation."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from metapoly._version import __version__
from metapoly.analysis import each, subsets
from metapoly.analysis.approach import choose
from metapoly.analysis.dataset import Evidence
from metapoly.api.analysis import Analysis, outcome_of
from metapoly.api.loading import as_input
from metapoly.core.normal import numpy_defaults
from metapoly.errors import refusal
from metapoly.inputs.model import check_arguments
from metapoly.inputs.review import ReviewInput
from metapoly.report.data import to_plain
from metapoly.report.layout import Console, stdout_encoding
from metapoly.report.progress import progress_bar
from metapoly.report.simulation import text_lines
from metapoly.simulation.own_review import own_cell
from metapoly.simulation.plan import SimulationPlan, cells
from metapoly.simulation.runner import Cell, run_cells
from metapoly.simulation.study_level import Row
from metapoly.tabular import Tabular

if TYPE_CHECKING:
    import pandas as pd

_SETTINGS = ("model", "level", "where", "correct_reliability")
_FOR_ANY_REVIEW = ("replicates", "seed", "workers", "small_study")


@dataclass(frozen=True, repr=False)
class Simulation(Tabular):
    """The results of `simulate`.

    Attributes
    ----------
    rows : tuple of dict
        One for each cell of the design and each method or way of pooling. Coverage and alarm
        rates are percentages of the replicates that were `used`.
    version, seed, level
    """

    version: str
    seed: int
    level: float
    rows: tuple[Row, ...]

    def __str__(self) -> str:
        return "\n".join(text_lines(self.rows, self.level, Console(stdout_encoding())))

    def to_dict(self) -> dict[str, Any]:
        """Everything, as the JSON output has it."""
        return to_plain(self)

    def to_frame(self) -> "pd.DataFrame":
        """The rows, as the CSV output has them."""
        import pandas as pd

        return pd.DataFrame(self.rows)


class Prepared(NamedTuple):
    cells: Sequence[Cell]
    plan: SimulationPlan
    level: float

    def run(self, progress: Callable[[int, int], None]) -> Iterator[Row]:
        return run_cells(
            self.cells, self.plan.replicates, self.plan.seed, self.plan.workers, progress
        )


def prepare(source: Any, given: Mapping[str, Any]) -> Prepared:
    given = {key: value for key, value in given.items() if value is not None}
    if source is None:
        plan = check_arguments(SimulationPlan, **given)
        return Prepared(cells(plan), plan, plan.level)

    settings: dict[str, Any] = {key: given.pop(key) for key in _SETTINGS if key in given}
    for key in given.keys() & SimulationPlan.model_fields.keys() - set(_FOR_ANY_REVIEW):
        raise refusal(
            f"'{key}' cannot be set: the review itself gives the design.", "Leave it out."
        )
    plan = check_arguments(SimulationPlan, k=1, **given)
    if isinstance(source, Analysis):
        outcome = outcome_of(source)
        review, settings = outcome.review, outcome.asked.model_dump(exclude_unset=True) | settings
    else:
        review = source if isinstance(source, ReviewInput) else as_input(source)
    review, asked = subsets.prepare(review, settings)
    each.require_one(review, asked)
    with numpy_defaults():
        choice = choose(Evidence.of(review, asked), asked)
        return Prepared([own_cell(choice, plan.small_study)], plan, asked.level)


def simulate(source: Any = None, *, progress: bool = True, **design: Any) -> Simulation:
    """Measure bias and coverage on data drawn from a known bivariate normal population.

    The same seed gives the same result, whatever the number of cores.

    Parameters
    ----------
    source : Analysis, or anything that `analyze` takes, optional
        Simulate reviews with this one's own sizes, thresholds and pooled result. Only `model`,
        `level`, `small_study`, `replicates`, `seed` and `workers` apply then.
    progress : bool
        Show a progress bar on a terminal, once a run has taken a second.
    **design
        Options in the first three groups take one value or a list, and every combination is run.

        - ``data`` ("tables" or "groups"), ``categories``, ``n``, ``rho``
        - for single studies: ``method`` ("irls" or "published")
        - for reviews: ``k``, ``tau``, ``cuts`` ("uniform", "equal" or "rare") and ``pooling``
          ("auto", "two-stage", "one-stage", "hartung-knapp", "r-scale" or "paper"); ``n`` may be a
          range, "50-500"
        - ``preset``: "default" and "alarms" for the designs that validate the default settings,
          "coverage" to compare ways of pooling, or "paper" for the paper's Tables 1 and 2
        - ``se``: that of the published method, "published" or "full"
        - ``model``: by default fixed where ``tau`` is 0, and otherwise random
        - ``small_study``: also count the false alarms of the asymmetry tests
        - ``level``, ``replicates``, ``seed``, ``workers``

    Returns
    -------
    Simulation

    Examples
    --------
    >>> row = simulate(n=500, rho=0.4, method="irls").rows[0]
    >>> 93 < row["coverage"] < 97
    True
    """
    prepared = prepare(source, design)
    with progress_bar("Simulating", progress) as bar:
        rows = tuple(prepared.run(bar.update))
    return Simulation(__version__, prepared.plan.seed, prepared.level, rows)
