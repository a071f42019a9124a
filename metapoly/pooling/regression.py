"""Meta-regression on numeric and categorical moderators."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from metapoly import options
from metapoly.errors import refusal
from metapoly.inputs.tree import fold
from metapoly.notes import Note
from metapoly.pooling.cautions import low_df
from metapoly.pooling.design import Column, Design
from metapoly.pooling.engine import NoMaximum, fit_model
from metapoly.pooling.heterogeneity import heterogeneity
from metapoly.pooling.method import Effects, Method
from metapoly.pooling.model import Fit
from metapoly.pooling.pool import prediction
from metapoly.pooling.results import Heterogeneity, JointTest, to_correlation
from metapoly.tabular import NO_ROWS, Rows, Tabular
from metapoly.wording import count, join, quote

if TYPE_CHECKING:
    import pandas as pd

_PREDICTED = "rho", "ci_low", "ci_high", "pi_low", "pi_high"


@dataclass(frozen=True)
class Coefficient(Tabular):
    """A term of the regression, on the pooling scale."""

    term: str
    estimate: float
    se: float
    estimate_low: float
    estimate_high: float
    df: float | None
    p: float


@dataclass(frozen=True)
class Fitted(Tabular):
    """The model's correlation at a `level` of a moderator, averaged over the others' values.

    A number's levels are its quartiles, which have no counts. `studies` counts a cluster once.
    """

    moderator: str
    level: str
    studies: int | None
    effects: int | None
    rho: float
    ci_low: float
    ci_high: float
    pi_low: float | None = None
    pi_high: float | None = None


class Trend(NamedTuple):
    """The fitted correlation along one moderator, with the others at their means."""

    moderator: str
    values: Column  # of each study
    along: Column
    rho: list[float]
    low: list[float]
    high: list[float]


@dataclass(frozen=True)
class Regression(Tabular, rows="coefficients"):
    """`test` is that of all moderators together; `heterogeneity` is what they leave.

    `r2` is the percentage of τ² that they account for. `studies` were used, and `left_out` were
    not, for want of a moderator's value.
    """

    moderators: tuple[str, ...]
    k: int
    scale: options.Scale
    ci: options.Interval
    coefficients: Rows[Coefficient]
    test: JointTest | None
    heterogeneity: Heterogeneity
    r2: float | None
    notes: tuple[Note, ...]
    studies: tuple[str, ...] = field(default=(), repr=False)
    left_out: tuple[str, ...] = ()
    levels: Rows[Fitted] = NO_ROWS
    _model: tuple[Fit, Design] | None = field(default=None, compare=False)

    def predict(self, exog: Any = None) -> "pd.DataFrame":
        """Return the correlation that the model gives for some values of the moderators.

        Parameters
        ----------
        exog : DataFrame or mapping, optional
            A value or a column for each moderator: ``{"year": [2010, 2020], "setting": "clinic"}``.
            Left out, they are the studies' own.

        Returns
        -------
        pandas.DataFrame
            The moderators, `rho`, `ci_low` and `ci_high`; `pi_low` and `pi_high` for a new study,
            with random effects; and `estimate` and `se` on the pooling scale.
        """
        import pandas as pd

        assert self._model
        fit, design = self._model
        frame = (
            pd.DataFrame(design.moderators, self.studies or None)
            if exog is None
            else _as_frame(exog)
        )
        columns, rows = {fold(str(name)): name for name in frame}, []
        if lacking := [quote(name) for name in self.moderators if fold(name) not in columns]:
            raise refusal(f"No value is given for {join(lacking)}.", "Give every moderator one.")
        given = {name: frame[columns[fold(name)]].tolist() for name in self.moderators}
        for row in design.rows_for(given) if len(frame) else ():
            found = fit.infer(row)
            limits = found.estimate, found.low, found.high, *prediction(fit, row, found)
            rho = (to_correlation(x, self.scale) for x in limits)
            rows.append(
                dict(zip(_PREDICTED, rho, strict=False))
                | {"estimate": found.estimate, "se": found.se}
            )
        return pd.concat([pd.DataFrame(x, frame.index) for x in (given, rows)], axis=1)


def _as_frame(exog: Any) -> "pd.DataFrame":
    import pandas as pd

    try:
        is_one = isinstance(exog, (Mapping, pd.Series)) and not any(
            map(np.ndim, dict(exog).values())
        )
        return pd.DataFrame([dict(exog)] if is_one else exog)
    except (TypeError, ValueError):
        fix = "Give a DataFrame, or a mapping with lists of one length: {'year': [2010, 2020]}."
        raise refusal("These values of the moderators do not make a table.", fix) from None


class Bubbles(NamedTuple):
    """What the bubble plot needs."""

    trends: tuple[Trend, ...]
    weights: tuple[float, ...]


def _fit_and_test(
    effects: Effects, method: Method, design: Design
) -> tuple[Fit, JointTest | None, tuple[Note, ...]]:
    """The fit, and the test that every term but the constant is zero."""
    try:
        fit = fit_model(effects, method, design.matrix)
    except NoMaximum as error:
        fit = fit_model(effects.as_estimates(), method, design.matrix)
        message = (
            f"{error.problems[0].message} These are two-stage coefficients, whose size and p "
            "values depend on how such tables are adjusted, so the test is withheld."
        )
        return fit, None, (*fit.notes, Note("no_maximum", message))
    test = fit.test(np.eye(len(design.terms))[1:])
    if test is None:
        message = "There are too few clusters to test all the terms together."
        return fit, None, (*fit.notes, Note("no_test", message))
    return fit, test, (*fit.notes, *low_df(fit.ci, test.df_denominator, "the test"))


def regress(effects: Effects, method: Method, design: Design) -> tuple[Regression, Fit]:
    """Left to itself it is robust, since levels can differ in τ as well as in mean."""
    design.check(method)
    if method.is_automatic and method.random and method.ci != "cr2":
        method = method._replace(ci="cr2")
    fit, test, notes = _fit_and_test(effects, method, design)
    coefficients = []
    for term, contrast in zip(design.terms, np.eye(len(design.terms)), strict=True):
        found = fit.infer(contrast)
        coefficients.append(
            Coefficient(term, found.estimate, found.se, found.low, found.high, found.df, found.p)
        )
    least = min(coefficients[1:], key=lambda each: each.df or np.inf)
    if len(coefficients) > 2 or not test:  # with one slope, the test's note says it
        notes += low_df(fit.ci, least.df, quote(least.term))
    if fit.units < 10 * (slopes := len(design.terms) - 1):
        units = ("study", "studies") if fit.units == len(effects.y) else ("cluster", "clusters")
        message = (
            f"There are {count(fit.units, *units)} for {count(slopes, 'slope')}. With fewer "
            "than ten for each, a meta-regression finds little and can mislead."
        )
        notes += (Note("few_studies", message),)

    r2 = None
    if method.random:
        alike = effects._replace(curves=fit.effects.curves)
        total = fit_model(alike, method.estimates_only()).tau2
        r2 = max(100 * (1 - fit.tau2 / total), 0.0) if total > 0 else 0.0
    about = tuple(design.moderators), len(effects.y), method.scale, fit.ci, Rows(coefficients)
    levels = Rows(each for name in design.moderators for each in _levels(fit, design, name))
    return Regression(
        *about, test, heterogeneity(fit), r2, notes, levels=levels, _model=(fit, design)
    ), fit


def _levels(fit: Fit, design: Design, name: str) -> Iterator[Fitted]:
    values, clusters = np.array(design.moderators[name]), fit.effects.clusters
    units = np.arange(len(values)) if clusters is None else clusters
    points = design.levels[name] or np.unique(np.quantile(values, [0.25, 0.5, 0.75])).tolist()
    is_two = len(distinct := np.unique(values)) == 2  # such as 0 and 1, which are counted too
    for point in distinct.tolist() if is_two and not design.levels[name] else points:
        found = fit.infer(row := design.at(name, point))
        limits = [found.estimate, found.low, found.high]
        label = point if isinstance(point, str) else f"{point:.6g}"
        if isinstance(point, str) or is_two:
            own = units[values == point]
            counts: Any = label, len(set(own.tolist())), len(own)
            limits += prediction(fit, row, found)
        else:
            counts = label, None, None
        yield Fitted(name, *counts, *(to_correlation(x, fit.method.scale) for x in limits))


def bubbles(fit: Fit, design: Design) -> Bubbles:
    """The fitted correlation along each moderator, and each study's weight."""
    trends = []
    for name, values in design.moderators.items():
        along = (
            design.levels[name] or np.linspace(float(min(values)), float(max(values)), 41).tolist()
        )
        found = (fit.infer(design.at(name, point)) for point in along)
        fitted = np.transpose([(each.estimate, each.low, each.high) for each in found])
        lines = ([to_correlation(x, fit.method.scale) for x in line] for line in fitted)
        trends.append(Trend(name, values, along, *lines))
    return Bubbles(tuple(trends), tuple((1 / (fit.effects.v + fit.tau2)).tolist()))
