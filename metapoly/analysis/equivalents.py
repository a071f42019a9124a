"""What the pooled correlation comes to in the measures that other reviews publish."""

from collections.abc import Iterator

import numpy as np

from metapoly.analysis.findings import Equivalent
from metapoly.core import equivalents
from metapoly.pooling.results import Pooled

_STRONGEST = 0.99  # at ±1 a ratio is infinite


def equivalents_of(pooled: Pooled, risk: float | None) -> Iterator[Equivalent]:
    """The pooled correlation and the ends of its interval, in other measures."""
    rho = np.array([pooled.rho, pooled.ci_low, pooled.ci_high])
    yield Equivalent("d", *equivalents.median_split_d(rho).tolist())
    if risk is not None and np.abs(rho).max() <= _STRONGEST:
        odds, risks = equivalents.between_thirds(rho, risk)
        yield Equivalent("or_per_sd", *equivalents.odds_ratio_per_sd(rho, risk).tolist())
        yield Equivalent("or_thirds", *odds.tolist())
        yield Equivalent("rr_thirds", *risks.tolist())
