"""Meta-regression on numeric and categorical moderators."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from metapoly import options
from metapoly.core.normal import Floats
from metapoly.errors import refusal
from metapoly.notes import Note
from metapoly.pooling.cautions import low_df
from metapoly.pooling.engine import NoMaximum, fit_model
from metapoly.pooling.heterogeneity import heterogeneity
from metapoly.pooling.method import Effects, Method
from metapoly.pooling.model import Fit
from metapoly.pooling.results import Heterogeneity, JointTest, to_correlation
from metapoly.wording import count, join, quote

MOST_TERMS = 50
Column = Sequence[float] | Sequence[str]


@dataclass(frozen=True)
class Coefficient:
    """A term of the regression, on the pooling scale."""

    term: str
    estimate: float
    se: float
    estimate_low: float
    estimate_high: float
    df: float | None
    p: float


class Trend(NamedTuple):
    """The fitted correlation along one moderator, with the others at their means."""

    moderator: str
    values: Column  # of each study
    along: Column
    rho: list[float]
    low: list[float]
    high: list[float]


@dataclass(frozen=True)
class Regression:
    """`test` is that of all moderators together; `heterogeneity` is what they leave.

    `r2` is the percentage of τ² that they account for. `studies` were used, and `left_out` were
    not, for want of a moderator's value.
    """

    moderators: tuple[str, ...]
    k: int
    scale: options.Scale
    ci: options.Interval
    coefficients: tuple[Coefficient, ...]
    test: JointTest | None
    heterogeneity: Heterogeneity
    r2: float | None
    notes: tuple[Note, ...]
    studies: tuple[str, ...] = field(default=(), repr=False)
    left_out: tuple[str, ...] = ()


class Bubbles(NamedTuple):
    """What the bubble plot needs."""

    trends: tuple[Trend, ...]
    weights: tuple[float, ...]


class Design(NamedTuple):
    matrix: Floats
    terms: list[str]
    columns: dict[str, slice]  # of each moderator


def make_design(moderators: Mapping[str, Column]) -> Design:
    """A constant, then a column for each number and for each category but the first met."""
    size = len(next(iter(moderators.values())))
    columns, terms, spans = [np.ones(size)], ["intercept"], {}
    for name, values in moderators.items():
        levels, first = list(dict.fromkeys(values)), len(terms)
        if len(levels) < 2:
            raise refusal(
                f"The moderator {quote(name)} is {quote(levels[0])} in every study that is used, "
                "so it can explain nothing.",
                "Leave it out, or check its values.",
            )
        categorical = isinstance(levels[0], str)
        if first + (len(levels) - 1 if categorical else 1) > MOST_TERMS:
            message = f"With {quote(name)} there are more than {MOST_TERMS} terms, the limit."
            raise refusal(message, "Merge categories, or use fewer moderators.")
        if categorical:
            columns += [np.array([float(x == level) for x in values]) for level in levels[1:]]
            terms += [f"{name}: {level} vs {levels[0]}" for level in levels[1:]]
        else:
            columns.append(np.array(values, dtype=float))
            terms.append(name)
        spans[name] = slice(first, len(terms))
    return Design(np.column_stack(columns), terms, spans)


def check_design(design: Design, method: Method) -> None:
    needed = len(design.terms) + (method.random or method.ci == "cr2")
    size = len(design.matrix)
    if size < needed:
        raise refusal(
            f"A model with {len(design.terms)} terms needs at least {needed} studies, but only "
            f"{size} can be used.",
            "Use fewer moderators or categories, or fill in the missing values.",
        )
    centred = design.matrix[:, 1:] - design.matrix[:, 1:].mean(axis=0)
    centred /= np.abs(centred).max(axis=0)
    centred /= np.linalg.norm(centred, axis=0)
    _, strength, directions = np.linalg.svd(centred, full_matrices=False)
    if strength[-1] < 1e-7:
        involved = np.append(0, np.abs(directions[-1])) > 1e-4
        names = [quote(name) for name, span in design.columns.items() if involved[span].any()]
        raise refusal(
            f"The moderators {join(names)} are collinear: one follows from the rest, so their "
            "effects cannot be told apart.",
            "Leave one of them out.",
        )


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


def regress(
    effects: Effects, method: Method, moderators: Mapping[str, Column]
) -> tuple[Regression, Bubbles]:
    design = make_design(moderators)
    check_design(design, method)
    fit, test, notes = _fit_and_test(effects, method, design)
    coefficients = []
    for term, contrast in zip(design.terms, np.eye(len(design.terms)), strict=True):
        found = fit.infer(contrast)
        coefficients.append(
            Coefficient(term, found.estimate, found.se, found.low, found.high, found.df, found.p)
        )
        notes += low_df(fit.ci, found.df, quote(term))
    k, slopes = len(effects.y), len(design.terms) - 1
    if k < 10 * slopes:
        message = (
            f"There are {count(k, 'study', 'studies')} for {count(slopes, 'slope')}. With fewer "
            "than ten for each, a meta-regression finds little and can mislead."
        )
        notes += (Note("few_studies", message),)

    r2 = None
    if method.random:
        alike = effects._replace(curves=fit.effects.curves)
        total = fit_model(alike, method.estimates_only()).tau2
        r2 = max(100 * (1 - fit.tau2 / total), 0.0) if total > 0 else 0.0
    about = tuple(moderators), k, method.scale, fit.ci
    trends = tuple(_trend(fit, design, name, values) for name, values in moderators.items())
    return (
        Regression(*about, tuple(coefficients), test, heterogeneity(fit), r2, notes),
        Bubbles(trends, tuple((1 / (fit.effects.v + fit.tau2)).tolist())),
    )


def _trend(fit: Fit, design: Design, name: str, values: Column) -> Trend:
    span = design.columns[name]
    along: Column
    if isinstance(values[0], str):
        along = list(dict.fromkeys(map(str, values)))
        points = np.eye(len(along))[:, 1:]
    else:
        points = np.linspace(design.matrix[:, span].min(0), design.matrix[:, span].max(0), 41)
        along = points[:, 0].tolist()
    contrasts = np.tile(design.matrix.mean(axis=0), (len(points), 1))
    contrasts[:, span] = points
    fitted = [(each.estimate, each.low, each.high) for each in map(fit.infer, contrasts)]
    lines = ([to_correlation(x, fit.method.scale) for x in line] for line in np.transpose(fitted))
    return Trend(name, values, along, *lines)
