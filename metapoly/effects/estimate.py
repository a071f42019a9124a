"""One study's correlation."""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from metapoly import options
from metapoly.inputs.correlation import Correlation
from metapoly.inputs.groups import Groups
from metapoly.inputs.ratios import Ratios
from metapoly.inputs.table import Table
from metapoly.notes import Note
from metapoly.tabular import Tabular

Summary = Table | Groups | Correlation | Ratios
_T = TypeVar("_T")


@dataclass(frozen=True)
class FitTest(Tabular):
    """How well the normal model fits a table larger than 2×2, or a series of ratios."""

    g2: float
    df: int
    p: float
    rmsea: float


class Conversion(NamedTuple):
    """Its sentence in the methods paragraph, with {} for the studies that it was used on."""

    sentence: str
    approximate: bool = False


@dataclass(frozen=True)
class StudyEstimate:
    """The public `Estimate`, with what it was made from."""

    summary: Summary
    kind: options.EstimateKind
    n: float | None
    rho: float = math.nan
    se: float = math.nan
    z: float = math.nan  # Fisher's z and its SE, which stay exact where ρ rounds to ±1
    z_se: float = math.nan
    converged: bool = True
    iterations: int = 0
    row_thresholds: tuple[float, ...] = ()
    column_thresholds: tuple[float, ...] = ()
    fit: FitTest | None = None
    notes: tuple[Note, ...] = ()
    conversion: Conversion | None = None
    attenuation: float = 1.0  # by which ρ and its SE have been divided
    crude: float = math.nan  # beside adjusted ratios, what their counts alone give


def fisher(rho: float, se: float) -> tuple[float, float]:
    """Fisher's z and its SE; NaN at or past ±1."""
    return (math.atanh(rho), se / (1 - rho * rho)) if abs(rho) < 1 else (math.nan, math.nan)


def on_scale(estimate: StudyEstimate, scale: options.Scale) -> tuple[float, float] | None:
    """The value to pool and its SE, or None if there is none on this scale."""
    value, se = (estimate.z, estimate.z_se) if scale == "z" else (estimate.rho, estimate.se)
    return (value, se) if math.isfinite(value) and 1e-30 < se < 1e30 else None


def with_notes(estimate: StudyEstimate, notes: Iterable[Note]) -> StudyEstimate:
    notes = tuple(notes)
    return replace(estimate, notes=estimate.notes + notes) if notes else estimate


def reverse(estimate: StudyEstimate) -> StudyEstimate:
    return replace(estimate, rho=0 - estimate.rho, z=0 - estimate.z, crude=0 - estimate.crude)


def no_estimate(reason: str) -> Note:
    return Note("no_estimate", f"There is no estimate: {reason}.")


def stacks(items: Iterable[_T], key: Callable[[_T], Hashable]) -> list[list[int]]:
    """The positions of the items that share each key, and so can be estimated together."""
    found: dict[Hashable, list[int]] = {}
    for position, item in enumerate(items):
        found.setdefault(key(item), []).append(position)
    return list(found.values())
