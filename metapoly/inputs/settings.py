"""The settings of an analysis."""

from collections.abc import Iterator
from typing import ClassVar

from metapoly import options
from metapoly.inputs.model import Fault, Model
from metapoly.inputs.values import (
    ByName,
    Choice,
    Coefficient,
    Flag,
    Level,
    Names,
    Number,
    Share,
    Sign,
    Text,
)


class Settings(Model):
    """How to analyse the review. Flags and keyword arguments override these."""

    synonyms: ClassVar = {"subgroup": "by", "subgroups": "by", "regression": "regress"}

    model: Choice[options.Model] = "random"
    """Whether the true correlation may differ between studies."""
    tau2: Choice[options.Tau2] = "reml"
    """The estimator of the variance between studies."""
    ci: Choice[options.Interval] = "hksj-floor"
    """The pooled interval. Left unset, it suits the model, the approach and the weights."""
    scale: Choice[options.Scale] = "z"
    """Pool Fisher's z, or the correlations themselves."""
    level: Level = 0.95
    """The level of every interval."""
    method: Choice[options.Method] = "irls"
    """The estimator for tables: exact, or as Zhang, Liu and Pan print it."""
    se: Choice[options.StandardError] = "full"
    """Each study's standard error. The published one needs method: published."""
    approach: Choice[options.Approach] = "auto"
    """Pool the estimates (two-stage) or the likelihoods (one-stage), or let the data decide."""
    by: Text | None = None
    """A moderator to form subgroups by."""
    regress: Names = ()
    """Moderators for a meta-regression. a*b adds their interaction, and a:b is that alone."""
    tabulate: Names = ()
    """Moderators for a table that takes each by itself; or all."""
    factor: Names = ()
    """Numeric moderators whose values are categories."""
    labels: ByName = {}  # noqa: RUF012
    """For a moderator, what reports and figures call it."""
    cumulative: Text | None = None
    """A numeric moderator, such as the year, in whose order to add the studies."""
    sensitivity: Flag = False
    """Add leave-one-out results, influence diagnostics and the result under other settings."""
    small_study: Flag = False
    """Add the tests for small-study effects, and trim-and-fill."""
    cluster_r: Number = 0.0
    """The assumed correlation between the sampling errors of effects in one cluster."""

    where: Names = ()
    """Conditions such as outcome=grade or year>=2010. Only studies that meet them are pooled."""
    each: Names = ()
    """Moderators by which to split the studies into separate reviews."""
    correct_reliability: Flag = False
    """Correct each study that gives its reliability for the unreliability of its measures."""
    population: Share | None = None
    """The high group's share of the population, for two-group studies that give none."""
    risk: Share | None = None
    """The share of the population with the outcome: for ratios that give none, and equivalents."""
    favoured: Sign | None = None
    """For the selection model: the direction that gets published. Left unset, the pooled one."""
    forest_order: Text | None = None
    """Sort the forest plot by estimate, weight, id or a moderator. A leading - reverses that."""
    forest_columns: Names = ()
    """Moderators to show as columns of the forest plot."""
    forest_limits: tuple[Coefficient, Coefficient] | None = None
    """The ends of the forest plot's axis."""
    forest_label: Text | None = None
    """The label of that axis."""
    forest_directions: Names = ()
    """Words for the two sides of zero, the negative one first."""
    forest_width: Number | None = None
    """The forest plot's width in millimetres."""

    @property
    def estimation(self) -> tuple[object, ...]:
        """The settings on which each study's own estimate depends."""
        return self.method, self.se, self.correct_reliability

    def value_faults(self) -> Iterator[Fault]:
        if self.forest_limits and self.forest_limits[1] - self.forest_limits[0] < 0.01:
            yield Fault(("forest_limits",), "The axis must run from low to high.", "Write -0.5, 1.")
        if len(self.forest_directions) not in (0, 2):
            message = "There are two directions."
            yield Fault(
                ("forest_directions",), message, "Give the negative one, then the positive."
            )
        if self.forest_width is not None and not 50 <= self.forest_width <= 1000:
            message = "The width must be from 50 to 1000 millimetres."
            yield Fault(("forest_width",), message, "A journal's page is about 170.")
        if not 0 <= self.cluster_r <= 0.99:
            message = "The correlation within clusters must be from 0 to 0.99."
            yield Fault(
                ("cluster_r",), message, "Use 0 for separate samples; 0.5 is a usual guess."
            )
