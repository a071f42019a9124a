"""The settings of an analysis."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

from pydantic import BeforeValidator, WithJsonSchema

from metapoly import options
from metapoly.inputs.model import Fault, Model
from metapoly.inputs.values import Choice, Flag, Level, Number, Text

Names = Annotated[
    tuple[Text, ...],
    BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
    WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}}),
]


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
    """Moderators for a meta-regression."""
    cumulative: Text | None = None
    """A numeric moderator, such as the year, in whose order to add the studies."""
    sensitivity: Flag = False
    """Add leave-one-out results, influence diagnostics and the result under other settings."""
    small_study: Flag = False
    """Add the tests for small-study effects, and trim-and-fill."""
    cluster_r: Number = 0.0
    """The assumed correlation between the sampling errors of effects in one cluster."""

    def value_faults(self) -> Iterator[Fault]:
        if not 0 <= self.cluster_r <= 0.99:
            message = "The correlation within clusters must be from 0 to 0.99."
            yield Fault(
                ("cluster_r",), message, "Use 0 for separate samples; 0.5 is a usual guess."
            )
