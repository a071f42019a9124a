"""Notes: how every adjustment, conversion, exclusion and doubt reaches the user."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Note:
    """`code` is stable and meant for programs; `message` is for people."""

    code: str
    message: str

    def __str__(self) -> str:
        return self.message


WHY_LEFT_OUT = frozenset({"excluded", "no_estimate", "not_converged", "out_of_range", "left_out"})
# Likely mistakes in extraction.
SLIPS = frozenset(
    {
        "looks_like_percentages",
        "looks_like_totals",
        "looks_like_se",
        "not_standardized",
        "duplicate_summary",
        "looks_reversed",
        "label_order",
        "not_a_category",
        "se_too_small",
    }
)
# A study with one of these is left out of the sensitivity table's "without flagged studies".
FLAGS = SLIPS | {"monotone_adjusted", "poor_fit", "variance_floored", "out_of_range"}
