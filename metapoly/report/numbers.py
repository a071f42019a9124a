"""How numbers are printed, the same in every output that people read."""

import math
import re

from metapoly.pooling.results import Heterogeneity, JointTest, Pooled
from metapoly.wording import MISSING, p_value, plain

_HYPHEN_AS_MINUS = re.compile(r"(?<![^\s(\[])-(?=\d)")


def fixed(value: float | None, digits: int = 3) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:z.{digits}f}" if abs(value) < 1e6 else f"{value:.3g}"


def significant(value: float) -> str:
    return f"{value:z#.4g}".rstrip(".")


def interval(low: float | None, high: float | None, digits: int = 3) -> str:
    return MISSING if low is None else f"[{fixed(low, digits)}, {fixed(high, digits)}]"


def size(n: float | None) -> str:
    return MISSING if n is None else f"{n:,.1f}".removesuffix(".0")


def percent(value: float) -> str:
    return f"{fixed(value, 1)}%"


def level(confidence: float) -> str:
    return f"{plain(100 * confidence)}%"


def degrees(df: float | None) -> str:
    return fixed(df, 1).removesuffix(".0")


def result(pooled: Pooled, confidence: float) -> str:
    limits = interval(pooled.ci_low, pooled.ci_high)
    return f"ρ = {fixed(pooled.rho)}, {level(confidence)} CI {limits}"


def cochran(spread: Heterogeneity) -> str:
    return f"Q = {fixed(spread.q, 2)} on {spread.q_df:,} df, {p_value(spread.q_p)}"


def statistic(test: JointTest) -> str:
    """Such as 'F(2, 8.1) = 3.20'."""
    name = f"χ²({test.df})"
    if test.df_denominator is not None:
        name = f"F({test.df}, {degrees(test.df_denominator)})"
    return f"{name} = {fixed(test.statistic, 2)}"


def joint(test: JointTest) -> str:
    return f"{statistic(test)}, {p_value(test.p)}"


def typeset(text: str) -> str:
    """With a true minus sign, which is never parted from its number at the end of a line.

    >>> typeset("[-0.12, 0.3] for COVID-19, with Multiplier=-1 or '-1'")
    "[−0.12, 0.3] for COVID-19, with Multiplier=-1 or '-1'"
    """
    return _HYPHEN_AS_MINUS.sub("−", text) if "-" in text else text
