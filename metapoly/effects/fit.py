"""Whether tables look like two normal variables cut into categories."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from metapoly.core.distributions import chi_squared_p, holm
from metapoly.effects.estimate import FitTest, StudyEstimate, with_notes
from metapoly.notes import Note
from metapoly.wording import p_value

_LEVEL = 0.05
_SIZEABLE_RMSEA = 0.05  # a large sample rejects every model, so a misfit must also be this large


@dataclass(frozen=True)
class Normality:
    """`p` tests that all `tables` fit. `poor` of them misfit both significantly and sizeably."""

    tables: int
    poor: int
    p: float


def fit_test(g2: float, rows: int, columns: int, n: float) -> FitTest:
    df = (rows - 1) * (columns - 1) - 1
    return FitTest(g2, df, chi_squared_p(g2, df), math.sqrt(max(g2 - df, 0) / (n * df)))


def _is_poor(test: FitTest, adjusted_p: float) -> bool:
    return bool(adjusted_p < _LEVEL and test.rmsea > _SIZEABLE_RMSEA)


def normality(estimates: Sequence[StudyEstimate]) -> Normality | None:
    if not (tests := [each.fit for each in estimates if each.fit]):
        return None
    adjusted = holm([test.p for test in tests])
    return Normality(len(tests), sum(map(_is_poor, tests, adjusted)), min(adjusted))


def with_fit_notes(estimates: Sequence[StudyEstimate]) -> list[StudyEstimate]:
    """A note on each table that fits poorly, allowing for how many are tested."""
    noted = list(estimates)
    tests = {at: each.fit for at, each in enumerate(estimates) if each.fit}
    for (at, test), adjusted in zip(
        tests.items(), holm([x.p for x in tests.values()]), strict=True
    ):
        if _is_poor(test, adjusted):
            message = (
                f"The table does not look like two normal variables cut into categories (G² = "
                f"{test.g2:.1f} on {test.df} df, {p_value(test.p)}, RMSEA = {test.rmsea:.3f}), "
                "so ρ is only a rough summary of it."
            )
            noted[at] = with_notes(noted[at], [Note("poor_fit", message)])
    return noted
