"""A correlation that the paper has already computed."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator

from metapoly.inputs.model import Fault, Model, dotted_thousands
from metapoly.inputs.values import Choice, Coefficient, Level, Positive, Size, complaint
from metapoly.options import Kind
from metapoly.wording import plain, quote, rounded

# Coefficients that estimate something smaller than the latent correlation, and what to type.
_NOT_PEARSON = {
    r"(?<![a-z])phi(?![a-z])|φ": "Enter the counts; or, in a study file, table: {phi: 0.3, "
    "margins: [0.2, 0.5], n: 100}, with the proportions in the first row and first column.",
    r"point.?biserial|(?<![a-z])r.?pb": "Give it with the size of each group: in a study file, "
    "groups: {point_biserial: 0.3, n: [40, 60]}; in a sheet, point_biserial, n1 and n2.",
    r"spearman|kendall|rank": "Enter the table or the group means instead, or exclude the study.",
}


def fix_for_other_kind(kind: str) -> str | None:
    """How to enter a coefficient that must not be pooled as it stands; None for any other."""
    matches = (fix for name, fix in _NOT_PEARSON.items() if re.search(name, kind, re.IGNORECASE))
    return next(matches, None)


def _refuse_other_kinds(value: Any) -> Any:
    if isinstance(value, str) and (fix := fix_for_other_kind(value)):
        message = (
            f"A correlation of kind {quote(value)} cannot be pooled as if it were Pearson's r."
        )
        raise complaint(message, fix)
    return value


class Correlation(Model):
    """Pearson's r between two continuous variables, or a latent correlation with its SE."""

    synonyms: ClassVar = {"rho": "r", "type": "kind"}

    r: Coefficient
    """The correlation."""
    n: Size | None = None
    """The sample size. Enough by itself for Pearson's r only."""
    se: Positive | None = None
    """The standard error of r."""
    ci: tuple[Coefficient, Coefficient] | None = None
    """The confidence interval of r, as [low, high]."""
    ci_level: Level = 0.95
    """The level of that interval."""
    kind: Annotated[Choice[Kind], BeforeValidator(_refuse_other_kinds)] = "pearson"
    """Which coefficient r is. Phi goes under table, and a point-biserial r under groups."""

    @classmethod
    def shape_faults(cls, given: Mapping[str, Any]) -> Iterator[Fault]:
        if "se" in given and "ci" in given:
            yield Fault((), "Only one of 'se' and 'ci' can be given.", "Keep 'se'.")
        if not given.keys() & {"n", "se", "ci"}:
            message = "The correlation cannot be weighted without its precision."
            yield Fault((), message, "Add 'n', 'se' or 'ci'.")
        if "ci_level" in given and "ci" not in given:
            yield Fault(("ci_level",), "'ci_level' is given without 'ci'.", "Remove it.")
        yield from dotted_thousands(given, "n")

    def off_centre(self) -> tuple[float, float]:
        """How far r is from the middle of its interval, taken on the r scale and on Fisher's z."""
        assert self.ci is not None
        middles = sum(self.ci) / 2, math.tanh(sum(map(math.atanh, self.ci)) / 2)
        return abs(middles[0] - self.r), abs(middles[1] - self.r)

    def value_faults(self) -> Iterator[Fault]:
        if self.ci is not None:
            low, high = self.ci
            if not (low <= self.r <= high and high - low > 1e-9):
                message = f"The interval {rounded(self.ci)} does not surround r, {plain(self.r)}."
                yield Fault(("ci",), message, "Type it as [low, high], and check the signs.")
            elif max(-low, high) == 1:
                message = "An interval that reaches 1 or -1 was cut off, so it gives no SE."
                yield Fault(("ci",), message, "Give 'se' or 'n' instead.")
            elif min(self.off_centre()) > 0.01 + 0.15 * (high - low):
                message = f"The interval {rounded(self.ci)} is not centred on r, {plain(self.r)}."
                yield Fault(("ci",), message, "Check both, or give 'se' or 'n' instead.")
        elif self.se is not None:
            if not 1e-9 <= self.se <= 10:
                message = f"{plain(self.se)} cannot be the standard error of a correlation."
                yield Fault(("se",), message, "Check it against the paper.")
        elif self.kind != "pearson":
            yield Fault(
                (),
                f"A {self.kind} correlation is less precise than Pearson's r, so 'n' does not "
                "give its standard error.",
                "Add 'se' or 'ci', or enter the table or group means that it came from.",
            )
        elif self.n is not None and self.n <= 3:
            message = f"A correlation from {plain(self.n)} people has no standard error."
            yield Fault(("n",), message, "'n' must be above 3. Check it, or exclude the study.")
