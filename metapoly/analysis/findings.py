"""The result of an analysis. Field names are the keys of the JSON output."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from metapoly import options
from metapoly.analysis.description import SheetReading
from metapoly.analysis.groupings import Grouping
from metapoly.effects.estimate import FitTest
from metapoly.effects.fit import Normality
from metapoly.inputs.provenance import Citation, Picked
from metapoly.inputs.review import InputFile
from metapoly.inputs.settings import Settings
from metapoly.inputs.study import Moderator
from metapoly.notes import Note
from metapoly.pooling.adjusted import Adjusted
from metapoly.pooling.influence import Influence
from metapoly.pooling.pool import Pool
from metapoly.pooling.regression import Coefficient, Fitted, Regression
from metapoly.pooling.results import Heterogeneity, JointTest, Pooled
from metapoly.pooling.small_study import AsymmetryTest, TrimAndFill
from metapoly.tabular import NO_ROWS, Rows, Tabular


@dataclass(frozen=True)
class StudyResult(Tabular):
    """One study. `weight` is a percentage, and 0 for a study that is not `included`.

    Numbers that a study does not have are None; `notes` says why.
    """

    id: str
    kind: options.EstimateKind | None = None
    n: float | None = None
    rho: float | None = None
    se: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    weight: float = 0.0
    included: bool = False
    notes: tuple[Note, ...] = ()
    converged: bool = field(default=False, repr=False)
    iterations: int = field(default=0, repr=False)
    row_thresholds: tuple[float, ...] = field(default=(), repr=False)
    column_thresholds: tuple[float, ...] = field(default=(), repr=False)
    fit: FitTest | None = field(default=None, repr=False)
    cluster: str | None = field(default=None, repr=False)
    source: str | None = field(default=None, repr=False)
    moderators: Mapping[str, Moderator | None] = field(default_factory=dict, repr=False)
    adjusted_for: tuple[str, ...] | None = field(default=None, repr=False)
    crude_rho: float | None = field(default=None, repr=False)  # from its unadjusted counts
    variables: tuple[str, str] | None = field(default=None, repr=False)
    citation: Citation | str | None = field(default=None, repr=False)
    picked: Picked | None = field(default=None, repr=False)  # where in the paper, if from one


@dataclass(frozen=True)
class Subgroup(Tabular):
    """The studies at one level of a moderator, pooled on their own."""

    level: str
    studies: tuple[str, ...]
    pooled: Pooled
    heterogeneity: Heterogeneity
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Subgroups(Tabular, rows="groups"):
    """`test` is that of a difference between the groups. `left_out` have no level."""

    moderator: str
    groups: Rows[Subgroup]
    test: JointTest | None
    left_out: tuple[str, ...]
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Tabulated(Tabular, rows="levels"):
    """One moderator, by itself. A number has a `slope`, and its quartiles as its `levels`.

    `p_holm` allows for the number of moderators in the table. `r2` is the percentage of τ² that
    this one accounts for.
    """

    moderator: str
    studies: int
    effects: int
    levels: Rows[Fitted]
    slope: Coefficient | None
    test: JointTest | None
    p: float | None
    p_holm: float | None
    r2: float | None
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Usual(Tabular):
    """The same studies pooled in the measure that is usual for them."""

    measure: Literal["hedges_g", "log_odds_ratio"]
    k: int
    estimate: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True)
class Equivalent(Tabular):
    """The pooled correlation and its interval, in another measure."""

    name: Literal["d", "or_per_sd", "or_thirds", "rr_thirds"]
    estimate: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True)
class Supposed(Tabular):
    """The pooled correlation, were what `label` says so."""

    label: str
    rho: float


@dataclass(frozen=True)
class Assumption(Tabular, rows="rows"):
    """How far the pooled correlation moves over the `rows`, which vary one assumption."""

    name: Literal["copula", "population"]
    rho_low: float
    rho_high: float
    rows: Rows[Supposed]


@dataclass(frozen=True)
class Refit(Tabular):
    """The pooled result for other studies or settings, which `label` names."""

    label: str
    k: int
    rho: float
    ci_low: float
    ci_high: float
    tau2: float
    i2: float
    notes: tuple[Note, ...] = ()
    _change: str = field(default="", repr=False)  # in a table of choices: what was changed
    _scale: str = field(default="", repr=False)  # of tau2


# These have no numbers in them, so that a table's rows can share one.
_IN_A_ROW = {
    code: Note(code, f"A few studies hold nearly all the weight, so {what}.")
    for code, what in {
        "dominant_study": "the interval averages over the values that τ could have",
        "interval_too_narrow": "the interval is likely to be too narrow",
    }.items()
}


def refit(label: str, pool: Pool, change: str = "") -> Refit:
    """Return a pooled result as one row of a table."""
    pooled, spread = pool.pooled, pool.heterogeneity
    # That there are few studies shows in k.
    notes = tuple(
        _IN_A_ROW.get(note.code, note)
        for note in pool.notes
        if note.code not in ("few_studies", "single_study")
    )
    limits = pooled.ci_low, pooled.ci_high
    return Refit(
        label, pooled.k, pooled.rho, *limits, spread.tau2, spread.i2, notes, change, pooled.scale
    )


@dataclass(frozen=True)
class Cumulative(Tabular, rows="steps"):
    """The result after adding the studies at each value of a moderator, lowest first."""

    moderator: str
    steps: Rows[Refit]
    left_out: tuple[str, ...]
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Sensitivity(Tabular, rows="alternatives"):
    """`unit` is what `leave_one_out` and `influence` leave out: a study or a cluster.

    `notes` name the studies that any of the `alternatives` loses or gains.
    """

    unit: str
    leave_one_out: Rows[Refit]
    influence: Rows[Influence]
    alternatives: Rows[Refit]
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class SmallStudy(Tabular, rows="tests"):
    """The first of `tests` is the one to report."""

    tests: Rows[AsymmetryTest]
    trim_and_fill: TrimAndFill | None
    notes: tuple[Note, ...]
    adjusted: Rows[Adjusted] = NO_ROWS


@dataclass(frozen=True)
class Skipped(Tabular):
    """An analysis that does not apply to this review, and why."""

    analysis: str
    reason: str


@dataclass(frozen=True, repr=False)
class Findings(Tabular):
    """Everything that any output shows. An analysis that was not run is None."""

    version: str
    title: str | None
    settings: Settings
    studies: Rows[StudyResult]
    pooled: Pooled
    heterogeneity: Heterogeneity
    normality: Normality | None
    notes: tuple[Note, ...]
    subgroups: Subgroups | None
    regression: Regression | None
    cumulative: Cumulative | None
    sensitivity: Sensitivity | None
    small_study: SmallStudy | None
    skipped: Rows[Skipped]
    files: Rows[InputFile]
    readings: Rows[SheetReading]
    pooled_across: Rows[Grouping]
    uncorrected: Pooled | None
    provisional: bool
    moderator_table: Rows[Tabulated]
    usual: Usual | None
    assumptions: Rows[Assumption]
    equivalents: Rows[Equivalent]


def change_and_scale(row: Refit) -> tuple[str, str]:
    """Return what a row of the table of choices changed, and the scale of its τ²."""
    return row._change, row._scale
