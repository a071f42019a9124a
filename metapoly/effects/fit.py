"""Whether tables look like two normal variables cut into categories."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from metapoly.core.distributions import chi_squared_p, holm
from metapoly.effects.estimate import FitTest, StudyEstimate, with_notes
from metapoly.effects.ratios import shape_words
from metapoly.inputs.ratios import Ratios
from metapoly.notes import Note
from metapoly.tabular import Tabular
from metapoly.wording import p_value

_LEVEL = 0.05
_SIZEABLE_RMSEA = 0.05  # a large sample rejects every model, so a misfit must also be this large
_SIZEABLE_SHARE = 0.3  # the same for ratios, as the root of a share


@dataclass(frozen=True)
class Normality(Tabular):
    """`p` tests that all `tables` fit. `rejected` misfit significantly, and `poor` sizeably too."""

    tables: int
    poor: int
    p: float
    rejected: int


def fit_test(g2: float, rows: int, columns: int, n: float) -> FitTest:
    df = (rows - 1) * (columns - 1) - 1
    return FitTest(g2, df, chi_squared_p(g2, df), math.sqrt(max(g2 - df, 0) / (n * df)))


def _is_poor(estimate: StudyEstimate, adjusted_p: float) -> bool:
    sizeable = _SIZEABLE_SHARE if isinstance(estimate.summary, Ratios) else _SIZEABLE_RMSEA
    return bool(estimate.fit and adjusted_p < _LEVEL and estimate.fit.rmsea > sizeable)


def normality(estimates: Sequence[StudyEstimate]) -> Normality | None:
    if not (tables := [x for x in estimates if x.fit and not isinstance(x.summary, Ratios)]):
        return None
    adjusted = holm([each.fit.p for each in tables if each.fit])
    return Normality(
        len(tables),
        sum(map(_is_poor, tables, adjusted)),
        min(adjusted),
        sum(p < _LEVEL for p in adjusted),
    )


def _misfit(estimate: StudyEstimate, test: FitTest) -> Note:
    statistic = f"{test.g2:.1f} on {test.df} df, {p_value(test.p)}"
    if isinstance(estimate.summary, Ratios):
        message = (
            f"Its ratios {shape_words(estimate.summary)}, so a correlation does not fit them (χ² = "
            f"{statistic}). ρ shows only their overall trend."
        )
    else:
        message = (
            f"The table does not look like two normal variables cut into categories (G² = "
            f"{statistic}, RMSEA = {test.rmsea:.3f}), so ρ is only a rough summary of it."
        )
    return Note("poor_fit", message)


def with_fit_notes(estimates: Sequence[StudyEstimate]) -> list[StudyEstimate]:
    """A note on each study that fits poorly, allowing for how many are tested."""
    noted = list(estimates)
    tests = {at: each.fit for at, each in enumerate(estimates) if each.fit}
    for (at, test), adjusted in zip(
        tests.items(), holm([x.p for x in tests.values()]), strict=True
    ):
        if _is_poor(noted[at], adjusted):
            noted[at] = with_notes(noted[at], [_misfit(noted[at], test)])
    return noted
