"""Do small studies find something else than large ones?"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from metapoly.core.normal import Floats
from metapoly.errors import refusal
from metapoly.inputs.settings import Settings
from metapoly.notes import Note
from metapoly.pooling.cautions import low_df
from metapoly.pooling.model import Effects, fit_model
from metapoly.pooling.results import Pooled
from metapoly.pooling.two_stage import MEAN, pool_two_stage

TestName = Literal["egger_n", "egger_se", "rank"]
_SLOPE = np.array([0.0, 1.0])


@dataclass(frozen=True)
class AsymmetryTest:
    """`statistic` is a regression slope's t (z if there is no `df`), or Kendall's tau."""

    name: TestName
    statistic: float
    df: float | None
    p: float
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class TrimAndFill:
    """`filled` studies seem to be missing on `side`; `pooled` includes them."""

    filled: int
    side: Literal["left", "right"]
    pooled: Pooled
    _points: tuple[tuple[float, float], ...] = field(repr=False)  # estimate and SE


def _against(predictor: Floats, what: str) -> Floats:
    if np.ptp(predictor) <= 1e-7 * predictor.max():
        raise refusal(f"All the studies have the same {what}.", "There is no funnel to test.")
    return np.column_stack([np.ones_like(predictor), predictor])


def egger(effects: Effects, settings: Settings, sizes: Floats | None = None) -> AsymmetryTest:
    """The slope of the estimates on their SEs or, if `sizes` are given, on 1/√n."""
    design = _against(effects.v**0.5, "SE") if sizes is None else _against(sizes**-0.5, "size")
    fit = fit_model(effects, settings, design)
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

    y, v, _ = effects
    _against(v, "SE")
    if np.ptp(y) == 0:
        raise refusal("All the studies have the same estimate.", "There is nothing to rank.")
    v = _tied(v)
    total = (1 / v).sum()
    standard = _tied((y - (y / v).sum() / total) / np.sqrt(np.maximum(v - 1 / total, 1e-16 * v)))
    untied = len(np.unique(v)) == len(np.unique(standard)) == len(v)
    found = kendalltau(standard, v, method="exact" if untied and len(v) <= 170 else "asymptotic")
    return AsymmetryTest("rank", float(found.statistic), None, float(found.pvalue))


def trim_and_fill(effects: Effects, settings: Settings) -> TrimAndFill:
    """Duval and Tweedie's method with their L0 estimator, on the side that Egger's slope shows."""
    sign = -1.0 if egger(effects, settings).statistic < 0 else 1.0
    order = np.argsort(sign * effects.y, kind="stable")
    y, v, k = sign * effects.y[order], effects.v[order], len(order)
    missing = 0
    for _ in range(100):
        centre = (
            fit_model(Effects(y[: k - missing], v[: k - missing]), settings).infer(MEAN).estimate
        )
        ranks = np.abs(y - centre).argsort(kind="stable").argsort() + 1
        excess = (4 * int(ranks[y > centre].sum()) - k * (k + 1)) / (2 * k - 1)
        previous, missing = missing, min(max(round(excess), 0), k - 1)
        if missing == previous:
            break
    else:
        raise refusal("The trimming does not settle on a number of studies.", "Leave it out.")
    added = Effects(sign * (2 * centre - y[k - missing :]), v[k - missing :])
    filled = Effects(np.append(effects.y, added.y), np.append(effects.v, added.v))
    points = tuple(zip(added.y.tolist(), np.sqrt(added.v).tolist(), strict=True))
    pooled = pool_two_stage(filled, settings, tau2_interval=False).pooled
    return TrimAndFill(missing, "left" if sign > 0 else "right", pooled, points)
