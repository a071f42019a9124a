"""A correlation that the paper has already computed, or a test of one."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, get_args

from pydantic import BeforeValidator

from metapoly.inputs import forms
from metapoly.inputs.forms import Columns, Form, form_faults
from metapoly.inputs.model import Fault, Model, dotted_thousands
from metapoly.inputs.unusable import why_unusable
from metapoly.inputs.values import (
    Choice,
    Coefficient,
    Level,
    Number,
    Positive,
    PValue,
    Sign,
    Size,
    Tails,
    complaint,
)
from metapoly.messages import joined, term
from metapoly.options import Kind
from metapoly.wording import plain, quote, rounded

FROM_N = ("pearson", "spearman", "kendall")  # the kinds whose standard error follows from n
LARGEST_Z = 18  # beyond it, r rounds to 1
# Coefficients that estimate something smaller than the latent correlation, and what to type.
_NOT_PEARSON = {
    r"(?<![a-z])phi(?![a-z])|φ": "Enter the counts; or "
    + term("table: {phi: 0.3, margins: [0.2, 0.5], n: 100}", "phi")
    + ", with the proportions in the first row and first column.",
    r"point.?biserial|(?<![a-z])r.?pb": "Give it with the size of each group"
    + term(
        ": in a study file, groups: {point_biserial: 0.3, n: [40, 60]}; in a "
        "sheet, point_biserial, n1 and n2",
        "",
    )
    + ".",
    r"rank.?biserial|gamma|somers|tau.?c": "Enter the table or the group means instead.",
}


def fix_for_other_kind(kind: str) -> str | None:
    """How to enter a coefficient that must not be pooled as it stands; None for any other."""
    matches = (fix for name, fix in _NOT_PEARSON.items() if re.search(name, kind, re.IGNORECASE))
    return next(matches, None) or joined(why_unusable(kind) or ()) or None


def kind_named(text: str) -> str | None:
    """The kind in words such as "Spearman's rho"."""
    word = re.sub(r"^(tau|τ)(.?[ab])?$", "kendall", text.casefold().strip())
    word = re.sub(r"^r.?s$|^rank\b(?!.*kendall)", "spearman", word)
    return next((kind for kind in get_args(Kind) if kind in word), None)


def _kind(value: Any) -> Any:
    if isinstance(value, str) and (fix := fix_for_other_kind(value)):
        message = (
            f"A correlation of kind {quote(value)} cannot be pooled as if it were Pearson's r."
        )
        raise complaint(message, fix)
    return kind_named(str(value)) or value


_R = Form(
    "A correlation: Pearson, Spearman, Kendall or latent",
    "{r: 0.31, n: 120, kind: spearman}",
    needs="se|ci|n|z_se|z_variance|variance",
    may="n ci_level kind",
    rank=5,
)
_Z = Form("Fisher's z", "{z: 0.31, n: 80}", needs="z_se|z_variance|n", may="n kind", rank=6)
_T = Form("The t of a correlation", "{t: 2.41, n: 80}", needs="n", may="kind", rank=11)
_P = Form(
    "The exact p of a correlation",
    "{p: 0.021, n: 80, sign: positive}",
    needs="n sign",
    may="kind tails",
    rank=13,
)


class Correlation(Model):
    """A correlation between two continuous variables, or a latent correlation with its SE."""

    holds_data: ClassVar = True
    literal_keys: ClassVar = frozenset({"sign"})
    synonyms: ClassVar = {"type": "kind", "fisher_z": "z", "p_value": "p"}
    hints: ClassVar = {
        **dict.fromkeys(
            ("rho", "rs", "r_s", "spearman", "tau", "kendall"),
            ("The coefficient goes under 'r'.", "Add kind: spearman or kind: kendall for ranks."),
        ),
        **dict.fromkeys(
            ("d", "g", "f", "hedges_g", "point_biserial", "rpb"),
            ("This compares two groups.", "Put it under 'groups', with the size of each."),
        ),
    }

    r: Annotated[
        Coefficient | None,
        _R,
        Columns(
            "r ri rho cor corr correlation | pearson_r pearsons_r pearson pearson_correlation "
            "r_value r_xy correlation_coefficient correlation_r effect_size_r "
            "spearman spearman_rho spearmans_rho spearman_r kendall kendall_tau kendalls_tau"
        ),
    ] = None
    """The correlation."""
    n: Annotated[Size | None, forms.N] = None
    """The sample size."""
    se: Annotated[Positive | None, Columns("se sei | standard_error std_err se_r r_se")] = None
    """The standard error of r."""
    ci: Annotated[tuple[Coefficient, Coefficient] | None, Columns(*forms.INTERVAL)] = None
    """The confidence interval of r, as [low, high]."""
    ci_level: Annotated[Level, forms.LEVEL] = 0.95
    """The level of that interval."""
    kind: Annotated[Choice[Kind], BeforeValidator(_kind), Columns("kind", text=True)] = "pearson"
    """Which coefficient r is. Phi goes under table, and a point-biserial r under groups."""
    variance: Annotated[Positive | None, Columns("| variance vi var v var_r r_variance")] = None
    """The sampling variance of r."""
    z: Annotated[
        Number | None, _Z, Columns("z | fisher_z fishers_z fisher zr z_r es_z z_fisher")
    ] = None
    """Fisher's z of the correlation (not the z of a test)."""
    z_se: Annotated[
        Positive | None, Columns("| z_se se_z sei_z se_zr se_f fisher_z_se se_fisher_z")
    ] = None
    """The standard error of Fisher's z."""
    z_variance: Annotated[
        Positive | None,
        Columns("| z_variance var_z z_var vz vi_z v_zr var_zr variance_z variance_f"),
    ] = None
    """The sampling variance of Fisher's z."""
    t: Annotated[Number | None, _T, forms.T] = None
    """The t of the test that the correlation is zero, on n - 2 df."""
    p: Annotated[PValue | None, _P, forms.P] = None
    """The exact p of that test."""
    tails: Annotated[Tails, forms.TAILS] = 2
    """Whether that p is one-tailed or two-tailed."""
    sign: Annotated[Sign | None, forms.SIGN] = None
    """The direction, positive or negative, which p does not show."""

    @classmethod
    def shape_faults(cls, given: Mapping[str, Any]) -> Iterator[Fault]:
        yield from form_faults(cls, given, "The correlation is missing.")
        yield from dotted_thousands(given, "n")

    def off_centre(self) -> tuple[float, float]:
        """How far r is from the middle of its interval, taken on the r scale and on Fisher's z."""
        assert self.ci is not None and self.r is not None
        middles = sum(self.ci) / 2, math.tanh(sum(map(math.atanh, self.ci)) / 2)
        return abs(middles[0] - self.r), abs(middles[1] - self.r)

    def value_faults(self) -> Iterator[Fault]:
        if abs(self.z or 0) > LARGEST_Z or abs(self.t or 0) > 1e6:
            name = "z" if self.z else "t"
            yield Fault((name,), f"'{name}' is too large.", "Check it against the paper.")
        yield from forms.tail_faults(self.p, self.tails)
        errors = {"se": 1, "z_se": 1, "variance": 0.5, "z_variance": 0.5}
        if self.ci is not None and self.r is not None:
            yield from self._interval_faults(self.r, *self.ci)
        elif key := next((key for key in errors if getattr(self, key)), None):
            if not 1e-9 <= getattr(self, key) ** errors[key] <= 10:
                what = "standard error" if errors[key] == 1 else "variance"
                message = f"{plain(getattr(self, key))} cannot be the {what} of a correlation."
                yield Fault((key,), message, "Check it against the paper.")
        elif self.kind not in FROM_N:
            yield Fault(
                (),
                f"A {self.kind} correlation is less precise than Pearson's r, so 'n' does not "
                "give its standard error.",
                "Add "
                + term("'se' or 'ci'", "its SE or interval")
                + ", or enter the table or group means that it came from.",
            )
        elif self.kind == "kendall" and self.r is None and self.z is None:
            message = "Kendall's τ is not tested by t, so a test does not give it."
            yield Fault(("kind",), message, "Enter τ itself, as 'r'.")
        elif self.n is not None and self.n <= (least := 3 + (self.kind == "kendall")):
            message = f"A correlation from {plain(self.n)} people has no standard error."
            fix = f"'n' must be above {least}. Check it, or exclude the study."
            yield Fault(("n",), message, fix)

    def _interval_faults(self, r: float, low: float, high: float) -> Iterator[Fault]:
        shown = f"The interval {rounded((low, high))}"
        if not (low <= r <= high and high - low > 1e-9):
            message = f"{shown} does not surround r, {plain(r)}."
            yield Fault(("ci",), message, "Type it as [low, high], and check the signs.")
        elif max(-low, high) == 1:
            message = "An interval that reaches 1 or -1 was cut off, so it gives no SE."
            yield Fault(("ci",), message, "Give its SE or n instead.")
        elif min(self.off_centre()) > 0.01 + 0.15 * (high - low):
            message = f"{shown} is not centred on r, {plain(r)}."
            yield Fault(("ci",), message, "Check both, or give its SE or n instead.")
