"""Do small studies find something else than large ones?"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from metapoly.core.normal import Floats
from metapoly.errors import refusal
from metapoly.notes import Note
from metapoly.pooling.cautions import low_df
from metapoly.pooling.engine import fit_model
from metapoly.pooling.method import MEAN, Effects, Method
from metapoly.pooling.pool import pool
from metapoly.pooling.results import Pooled
from metapoly.tabular import Tabular

TestName = Literal["egger_n", "egger_se", "rank"]
_SLOPE = np.array([0.0, 1.0])


@dataclass(frozen=True)
class AsymmetryTest(Tabular):
    """`statistic` is a regression slope's t (z if there is no `df`), or Kendall's tau."""

    name: TestName
    statistic: float
    df: float | None
    p: float
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class TrimAndFill(Tabular):
    """`filled` studies seem to be missing on `side`; `pooled` includes them."""

    filled: int
    side: Literal["left", "right"]
    pooled: Pooled


def against(predictor: Floats, what: str) -> Floats:
    if np.ptp(predictor) <= 1e-7 * predictor.max():
        raise refusal(f"All the studies have the same {what}.", "There is no funnel to test.")
    return np.column_stack([np.ones_like(predictor), predictor])


def egger_design(effects: Effects, sizes: Floats | None) -> Floats:
    """A constant, and 1/√n if there are `sizes`, or else each study's own SE."""
    if sizes is not None:
        return against(sizes**-0.5, "size")
    return against(effects.curves.se if effects.curves else effects.v**0.5, "SE")


def egger(effects: Effects, method: Method, sizes: Floats | None = None) -> AsymmetryTest:
    fit = fit_model(effects, method, egger_design(effects, sizes))
    slope = fit.infer(_SLOPE)
    notes = (*fit.notes, *low_df(fit.ci, slope.df, "its slope"))
    name: TestName = "egger_se" if sizes is None else "egger_n"
    return AsymmetryTest(name, slope.estimate / slope.se, slope.df, slope.p, notes)


def _tied(values: Floats) -> Floats:
    """Values that differ only by rounding error, such as the variances for equal n, made equal."""
    order = np.argsort(values)
    ordered, tied = values[order], np.empty_like(values)
    new = np.append(True, np.diff(ordered) > 1e-10 * np.abs(ordered[1:]))
    tied[order] = ordered[new][np.cumsum(new) - 1]
    return tied


def rank_test(effects: Effects) -> AsymmetryTest:
    """Begg and Mazumdar's correlation between the standardised estimates and their variances."""
    from scipy.stats import kendalltau

    y, v = effects.y, effects.v
    against(v, "SE")
    if np.ptp(y) == 0:
        raise refusal("All the studies have the same estimate.", "There is nothing to rank.")
    v = _tied(v)
    total = (1 / v).sum()
    standard = _tied((y - (y / v).sum() / total) / np.sqrt(np.maximum(v - 1 / total, 1e-16 * v)))
    untied = len(np.unique(v)) == len(np.unique(standard)) == len(v)
    found = kendalltau(standard, v, method="exact" if untied and len(v) <= 170 else "asymptotic")
    return AsymmetryTest("rank", float(found.statistic), None, float(found.pvalue))


def trim_and_fill(effects: Effects, method: Method) -> tuple[TrimAndFill, Effects]:
    """Duval and Tweedie's method with their L0 estimator, on the side that Egger's slope shows.

    The studies that it adds come second.
    """
    rough = method.estimates_only()
    sign = -1.0 if egger(effects, rough).statistic < 0 else 1.0
    order = np.argsort(sign * effects.y, kind="stable")
    y, v, k = sign * effects.y[order], effects.v[order], len(order)
    missing = 0
    for _ in range(100):
        trimmed = Effects(y[: k - missing], v[: k - missing])
        centre = fit_model(trimmed, rough).infer(MEAN).estimate
        ranks = np.abs(y - centre).argsort(kind="stable").argsort() + 1
        excess = (4 * int(ranks[y > centre].sum()) - k * (k + 1)) / (2 * k - 1)
        previous, missing = missing, min(max(round(excess), 0), k - 1)
        if missing == previous:
            break
    else:
        raise refusal("The trimming does not settle on a number of studies.", "Leave it out.")
    added = Effects(sign * (2 * centre - y[k - missing :]), v[k - missing :])
    filled = Effects(np.append(effects.y, added.y), np.append(effects.v, added.v))
    return TrimAndFill(missing, "left" if sign > 0 else "right", pool(filled, method).pooled), added
