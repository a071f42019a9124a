"""One study's correlation."""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

from metapoly import options
from metapoly.core.distributions import critical
from metapoly.inputs.correlation import Correlation
from metapoly.inputs.groups import Groups
from metapoly.inputs.model import check_arguments
from metapoly.inputs.settings import Settings
from metapoly.inputs.table import Table
from metapoly.notes import Note
from metapoly.wording import plain, printable

Summary = Table | Groups | Correlation
_T = TypeVar("_T")


class ConfidenceInterval(NamedTuple):
    low: float
    high: float


@dataclass(frozen=True)
class FitTest:
    """How well a bivariate normal distribution fits a table larger than 2×2."""

    g2: float
    df: int
    p: float
    rmsea: float


@dataclass(frozen=True)
class Estimate:
    """A correlation with its standard error.

    Attributes
    ----------
    kind : {"tetrachoric", "polychoric", "biserial", "polyserial", "pearson"}
    rho, se : float
        The correlation and its standard error. Both are NaN, with a note, if the iteration did
        not converge. From group means, `rho` can pass ±1, again with a note.
    n : float or None
        The sample size.
    converged : bool
    iterations : int
    row_thresholds, column_thresholds : tuple of float
        The cut points between the categories that are not empty, in standard deviations of the
        latent variable. Groups count as rows.
    fit : FitTest or None
        The test of bivariate normality, for tables larger than 2×2.
    notes : tuple of Note
        Every conversion, adjustment and doubt.
    """

    kind: options.Kind
    rho: float
    se: float
    n: float | None
    converged: bool = True
    iterations: int = 0
    row_thresholds: tuple[float, ...] = ()
    column_thresholds: tuple[float, ...] = ()
    fit: FitTest | None = None
    notes: tuple[Note, ...] = ()
    # Fisher's z and its SE are kept, since they stay exact where ρ rounds to ±1.
    _z: float = field(default=math.nan, repr=False, compare=False)
    _z_se: float = field(default=math.nan, repr=False, compare=False)
    _summary: Summary | None = field(default=None, repr=False, compare=False)
    _method: options.Method = field(default="irls", repr=False, compare=False)
    _se_method: options.StandardError = field(default="full", repr=False, compare=False)

    def confidence_interval(self, level: float = 0.95) -> ConfidenceInterval:
        """The interval from Fisher's z, as correlations.

        Parameters
        ----------
        level : float
            The confidence level, such as 0.95.

        Returns
        -------
        ConfidenceInterval
            `low` and `high`. They are NaN if `rho` is NaN or not between -1 and 1.
        """
        margin = critical(check_arguments(Settings, level=level).level) * self._z_se
        return ConfidenceInterval(math.tanh(self._z - margin), math.tanh(self._z + margin))

    def __str__(self) -> str:
        low, high = self.confidence_interval()
        line = f"{self.kind} rho = {self.rho:.3f} (SE {self.se:.3f})"
        line += f", 95% CI [{low:.3f}, {high:.3f}]" if math.isfinite(low) else ""
        line = line if math.isfinite(self.rho) else f"no {self.kind} estimate"
        line += f", n = {plain(self.n)}" if self.n else ""
        return "\n".join([line, *(f"Note: {printable(note.message)}" for note in self.notes)])


def fisher(rho: float, se: float) -> tuple[float, float]:
    """Fisher's z and its SE; NaN at or past ±1."""
    return (math.atanh(rho), se / (1 - rho * rho)) if abs(rho) < 1 else (math.nan, math.nan)


def on_scale(estimate: Estimate, scale: options.Scale) -> tuple[float, float] | None:
    """The value to pool and its SE, or None if there is none on this scale."""
    value, se = (estimate._z, estimate._z_se) if scale == "z" else (estimate.rho, estimate.se)
    return (value, se) if math.isfinite(value) and 1e-30 < se < 1e30 else None


def with_notes(estimate: Estimate, notes: Iterable[Note]) -> Estimate:
    notes = tuple(notes)
    return replace(estimate, notes=estimate.notes + notes) if notes else estimate


def reverse(estimate: Estimate) -> Estimate:
    return replace(estimate, rho=0 - estimate.rho, _z=0 - estimate._z)


def no_estimate(reason: str) -> Note:
    return Note("no_estimate", f"There is no estimate: {reason}.")


def stacks(items: Iterable[_T], key: Callable[[_T], Hashable]) -> list[list[int]]:
    """The positions of the items that share each key, and so can be estimated together."""
    found: dict[Hashable, list[int]] = {}
    for position, item in enumerate(items):
        found.setdefault(key(item), []).append(position)
    return list(found.values())
