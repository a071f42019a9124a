"""The settings of an analysis."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator

from metapoly import options
from metapoly.errors import InputError
from metapoly.inputs.model import Fault, Model, typed
from metapoly.inputs.path_model import read_paths
from metapoly.inputs.shown import Shown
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
    as_list,
)

STUDIES, MODERATORS, FURTHER = "Studies", "Moderators", "Further analyses"
_ABOUT, _MODEL, _FOREST = "About the moderators", "Model", "Forest plot"
MATRIX = "Matrix and paths"
_COMPARED = ("=", "!=", ">=", "<=", ">", "<")


_PATHS = Shown(
    *("Paths", MATRIX, "EQUATION"),
    among="predictors",
    relations=(" ~ ", " ~~ "),
    second="predictors",
    hint="Add the model's paths one by one.",
)
_MERGE = Shown(
    *("Merge a variable", MATRIX, "NAME=INTO", "merge_variable"),
    among="variables",
    relations=("=",),
    second="variables",
    hint="The first is taken under the name of the second.",
)
_REVERSE = Shown(
    *("Reverse a variable", MATRIX, "[STUDY=]NAME", "reverse_variable"),
    among="studies",
    relations=("=",),
    second="variables",
    hint="For a study whose scale runs the other way.",
)


def _of_moderator(label: str, group: str, **more: Any) -> Shown:
    return Shown(label, group, "MODERATOR", among="moderators", **more)


def _equations(value: Any) -> Any:
    """Split text of several lines into equations, which as plain text would become one line."""
    texts = as_list(value)
    if not all(isinstance(text, str) for text in texts):
        return texts
    lines = (re.split(r"(?<![+~\s])\s*\n(?!\s*\+)", re.sub(r"(?m)^\s*#.*", "", x)) for x in texts)
    return [line for some in lines for line in some if line.strip()]


Equations = Annotated[Names, BeforeValidator(_equations)]


class Settings(Model):
    """How to analyse the review. Flags and keyword arguments override these."""

    synonyms: ClassVar = {"subgroup": "by", "subgroups": "by", "regression": "regress"}

    where: Annotated[
        Names,
        Shown(
            "Only studies where",
            STUDIES,
            "CONDITION",
            among="moderators",
            relations=_COMPARED,
            hint="Pool a subset.",
            common=True,
        ),
    ] = ()
    """Pool only the studies that meet a condition, such as outcome=grade or year>=2010."""
    each: Annotated[Names, _of_moderator("A review for each", STUDIES, common=True)] = ()
    """Make a separate review for each value of these moderators."""
    pool_variables: Annotated[Flag, Shown("Pool different variables together", STUDIES)] = False
    """Pool studies of different pairs of variables as one review, and not a review for each."""
    risk: Annotated[
        Share | None,
        Shown(
            "Risk of the outcome",
            STUDIES,
            "SHARE",
            hint="Such as 0.05. It gives the result as ratios too.",
        ),
    ] = None
    """The share of the population with the outcome: for ratios that give none, and equivalents."""

    by: Annotated[Text | None, _of_moderator("Subgroups by", MODERATORS, common=True)] = None
    """Pool a subgroup for each value of this moderator, and test their difference."""
    regress: Annotated[
        Names, _of_moderator("Meta-regression on", MODERATORS, relations=("*",), common=True)
    ] = ()
    """Moderators for a meta-regression. a*b adds their interaction, and a:b is that alone."""
    tabulate: Annotated[
        Names,
        Shown(
            "Table of moderators",
            MODERATORS,
            "MODERATOR",
            among="tabulated",
            hint="Each by itself, with its test.",
        ),
    ] = ()
    """Moderators for a table that takes each by itself, with Holm's p and R²; or all."""
    cumulative: Annotated[Text | None, _of_moderator("Cumulative by", MODERATORS)] = None
    """A numeric moderator, such as the year, in whose order to add the studies."""
    factor: Annotated[Names, _of_moderator("Numbers that are categories", _ABOUT)] = ()
    """Numeric moderators whose values are categories."""
    labels: Annotated[
        ByName,
        Shown("Names in the report", _ABOUT, "MODERATOR=TEXT", "label", "moderators", ("called",)),
    ] = {}  # noqa: RUF012
    """For a moderator, what reports and figures call it."""

    pooled_matrix: Annotated[Flag, Shown("Pool the whole matrix", MATRIX)] = False
    """Pool every pair of variables into one matrix, with its covariance."""
    paths: Annotated[Equations, _PATHS] = ()
    """Fit a path model to that matrix. Each equation is written as in lavaan: "y ~ m + x"."""
    merge_variables: Annotated[ByName, _MERGE] = {}  # noqa: RUF012
    """Take one variable under another's name in every study, as in Worry=Anxiety."""
    reverse_variables: Annotated[Names, _REVERSE] = ()
    """Flip the sign of all a variable's pairs: in one study, or wherever it has that name."""

    model: Annotated[Choice[options.Model], Shown("Model", _MODEL)] = "random"
    """Whether the true correlation may differ between studies."""
    approach: Annotated[Choice[options.Approach], Shown("Approach", _MODEL)] = "auto"
    """Pool the estimates (two-stage) or the likelihoods (one-stage), or let the data decide."""
    tau2: Annotated[Choice[options.Tau2], Shown("Estimator of τ²", _MODEL)] = "reml"
    """The estimator of the variance between studies."""
    ci: Annotated[Choice[options.Interval], Shown("Interval", _MODEL)] = "hksj-floor"
    """The pooled interval. Left unset, it suits the model, the approach and the weights."""
    scale: Annotated[Choice[options.Scale], Shown("Scale", _MODEL)] = "z"
    """Pool Fisher's z, or the correlations themselves."""
    level: Annotated[Level, Shown("Confidence level", _MODEL, "0.95")] = 0.95
    """The level of every interval."""
    cluster_r: Annotated[Number, Shown("Correlation within clusters", _MODEL, "0")] = 0.0
    """The assumed correlation between the sampling errors of effects in one cluster."""
    population: Annotated[Share | None, Shown("Population share", _MODEL, "SHARE")] = None
    """The high group's share of the population, for two-group studies that give none."""
    correct_reliability: Annotated[Flag, Shown("Correct for reliability", _MODEL)] = False
    """Correct each study that gives its reliability for the unreliability of its measures."""
    favoured: Annotated[Sign | None, Shown("Published direction", _MODEL)] = None
    """For the selection model: the direction that gets published. Left unset, the pooled one."""
    method: Annotated[Choice[options.Method], Shown("Estimator for tables", _MODEL)] = "irls"
    """The estimator for tables: exact, or as Zhang, Liu and Pan print it."""
    se: Annotated[Choice[options.StandardError], Shown("Standard errors", _MODEL)] = "full"
    """Each study's standard error. The published one needs the published estimator."""

    sensitivity: Annotated[Flag, Shown("Sensitivity analyses", FURTHER)] = False
    """Add leave-one-out results, influence diagnostics and the result under other settings."""
    small_study: Annotated[Flag, Shown("Small-study effects", FURTHER)] = False
    """Add the tests for small-study effects, trim-and-fill and other adjusted estimates."""

    forest_order: Annotated[
        Text | None,
        Shown("Sort by", _FOREST, "NAME", among="orders", hint="The order of the rows."),
    ] = None
    """Sort the forest plot by estimate, weight, id or a moderator. A leading - reverses that."""
    forest_columns: Annotated[Names, _of_moderator("Extra columns", _FOREST)] = ()
    """Moderators to show as columns of the forest plot."""
    forest_label: Annotated[Text | None, Shown("Axis label", _FOREST, "TEXT")] = None
    """The label of the forest plot's axis."""
    forest_limits: Annotated[
        tuple[Coefficient, Coefficient] | None, Shown("Axis from, to", _FOREST, "LOW HIGH")
    ] = None
    """The ends of that axis."""
    forest_directions: Annotated[Names, Shown("Words for the sides", _FOREST, "LEFT RIGHT")] = ()
    """Words for the two sides of zero, the negative one first."""
    forest_width: Annotated[Number | None, Shown("Width in mm", _FOREST, "MM")] = None
    """The forest plot's width in millimetres."""

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        """Show only the settings that differ from their defaults."""
        yield from typed(self).items()

    @property
    def estimation(self) -> tuple[object, ...]:
        """The settings on which each study's own estimate depends."""
        return self.method, self.se, self.correct_reliability

    @property
    def wants_matrix(self) -> bool:
        """Whether the pairs are to be pooled into a matrix."""
        return self.pooled_matrix or bool(self.paths)

    def value_faults(self) -> Iterator[Fault]:
        try:
            read_paths(self.paths)
        except InputError as error:
            yield Fault(("paths",), error.problems[0].message, error.problems[0].fix)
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
