"""Hedges' g and the log odds ratio of one study, as metafor's `escalc` gives them."""

import math
from typing import Literal, NamedTuple

from metapoly.effects.estimate import StudyEstimate
from metapoly.effects.moments import hedges_correction, moments
from metapoly.inputs.groups import Groups
from metapoly.inputs.table import Table


class Measured(NamedTuple):
    """An effect and its variance, before any reversal. Groups with no spread have NaN."""

    measure: Literal["hedges_g", "log_odds_ratio"]
    value: float
    variance: float


def _hedges_g(groups: Groups) -> Measured | None:
    given = moments(groups)
    if len(groups.n) != 2 or given.sd is None or (df := sum(groups.n) - 2) <= 0:
        return None
    if not (squares := sum((n - 1) * sd**2 for n, sd in zip(groups.n, given.sd, strict=True))):
        return Measured("hedges_g", math.nan, math.nan)
    g = hedges_correction(df) * (given.mean[1] - given.mean[0]) / math.sqrt(squares / df)
    return Measured("hedges_g", g, sum(1 / n for n in groups.n) + g * g / (2 * sum(groups.n)))


def _log_odds_ratio(table: Table) -> Measured | None:
    counts = table.to_counts()
    if [*map(len, counts)] != [2, 2]:
        return None
    cells = [*counts[0], *counts[1]]
    a, b, c, d = cells = [cell + 0.5 for cell in cells] if 0 in cells else cells
    return Measured("log_odds_ratio", math.log(a * d / (b * c)), sum(1 / cell for cell in cells))


def usual_effect(estimate: StudyEstimate) -> Measured | None:
    """None unless the study is two groups' means, or a 2×2 table."""
    if isinstance(summary := estimate.summary, Groups):
        return _hedges_g(summary)
    return _log_odds_ratio(summary) if isinstance(summary, Table) else None
