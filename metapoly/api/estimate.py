"""One study's correlation, as the caller gets it and hands it back."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from metapoly import options
from metapoly.core.distributions import critical
from metapoly.effects.estimate import FitTest, StudyEstimate, fisher
from metapoly.effects.fit import with_fit_notes
from metapoly.errors import refusal
from metapoly.inputs.model import check_arguments
from metapoly.inputs.settings import Settings
from metapoly.notes import Note
from metapoly.tabular import Tabular
from metapoly.wording import plain, printable

Methods = tuple[options.Method, options.StandardError]
_DEFAULT_METHODS: Methods = "irls", "full"


class ConfidenceInterval(NamedTuple):
    low: float
    high: float


@dataclass(frozen=True)
class Estimate(Tabular):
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
    _source: StudyEstimate | None = field(default=None, repr=False, compare=False)
    _methods: Methods = field(default=_DEFAULT_METHODS, repr=False, compare=False)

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
        source = self._unaltered_source()
        z, z_se = (source.z, source.z_se) if source else fisher(self.rho, self.se)
        margin = critical(check_arguments(Settings, level=level).level) * z_se
        return ConfidenceInterval(math.tanh(z - margin), math.tanh(z + margin))

    def _unaltered_source(self) -> StudyEstimate | None:
        """What this was made from, unless the caller has since replaced its numbers."""
        source = self._source
        changed = source and abs(self.rho - source.rho) + abs(self.se - source.se) > 1e-9
        return None if changed else source

    def _summary(self) -> Mapping[str, Any]:
        return {"kind": self.kind, "rho": self.rho, "se": self.se, "n": self.n, "notes": self.notes}

    def __str__(self) -> str:
        low, high = self.confidence_interval()
        line = f"{self.kind} rho = {self.rho:.3f} (SE {self.se:.3f})"
        line += f", 95% CI [{low:.3f}, {high:.3f}]" if math.isfinite(low) else ""
        line = line if math.isfinite(self.rho) else f"no {self.kind} estimate"
        line += f", n = {plain(self.n)}" if self.n else ""
        return "\n".join([line, *(f"Note: {printable(note.message)}" for note in self.notes)])


_SHARED_FIELDS = [each.name for each in fields(Estimate) if not each.name.startswith("_")]


def publish(source: StudyEstimate, methods: Methods) -> Estimate:
    (source,) = with_fit_notes([source])
    shared = {name: getattr(source, name) for name in _SHARED_FIELDS}
    return Estimate(**shared, _source=source, _methods=methods)


def as_studies(estimates: Any) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Each one's own summary, so that its notes and likelihood come along; and the settings."""
    given = list(estimates) if isinstance(estimates, Iterable) else [estimates]
    if not all(isinstance(each, Estimate) for each in given):
        fix = "For plain numbers, write pool(rho=[0.3, 0.4], se=[0.1, 0.08])."
        raise refusal("Only the results of polychoric, polyserial and the like can be listed.", fix)
    methods = {each._methods for each in given if each.row_thresholds}
    if len(methods) > 1:
        fix = "Make them all the same way, or give their numbers as 'rho' and 'se'."
        raise refusal("The estimates were made with different values of 'method' or 'se'.", fix)
    method, se = methods.pop() if methods else _DEFAULT_METHODS
    studies: list[dict[str, Any]] = [
        {type(source.summary).__name__.lower(): source.summary}
        if (source := each._unaltered_source())
        else {"correlation": {"r": each.rho, "se": each.se, "n": each.n, "kind": each.kind}}
        for each in given
    ]
    return studies, {"method": method, "se": se}
