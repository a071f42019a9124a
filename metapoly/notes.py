"""Notes: how every adjustment, conversion, exclusion and doubt reaches the user."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from metapoly.messages import joined
from metapoly.tabular import Tabular


def _codes(names: str) -> frozenset[str]:
    return frozenset(names.split())


NO_PATHS = "no_paths"  # the code of the note on why a path model was not fitted
WHY_LEFT_OUT = _codes(
    "excluded no_estimate not_converged out_of_range left_out rests_on_zero no_risk "
    "impossible_ratios"
)
# Likely mistakes in extraction, and summaries that do not mean what they seem to.
SLIPS = _codes(
    "looks_like_percentages looks_like_totals looks_like_se not_standardized duplicate_summary "
    "looks_reversed label_order not_a_category se_too_small looks_like_test looks_skewed "
    "unequal_spread undeclared_gap rounding looks_paired lopsided_interval "
    "looks_like_proportion may_not_float"
)
# A study with one of these is left out of the sensitivity table's "without flagged studies".
FLAGS = SLIPS | _codes("monotone_adjusted poor_fit variance_floored out_of_range weak_conversion")
# These could change the result, so they are shown beside it.
WARNINGS = SLIPS | _codes(
    "looks_selected rests_on_zero weak_conversion only_a_bound incomplete_rows conflict "
    "several_forms se_scale_unclear repeated_id direction_column coefficient_type person_time "
    "several_outcomes missing_code hidden_rows hidden_sheet column_has_no_effect n_disagrees "
    "sum_row unnamed_rows two_stage_weak interval_too_narrow published_se alphabetical_order "
    "open_question rule_unused sheet_skipped other_column made_up looks_like_frequencies "
    "looks_like_missing_code latent_misfit selected_on_result rests_on_normality no_risk "
    "impossible_ratios adjusted_and_crude no_trend rough_adjustment "
    "setting_unused column_gone new_column unread_ratios odd_cell one_size several_tables "
    "same_paper no_paths not_in_matrix not_definite samples_not_linked unequal_halves long_route"
)


@dataclass(frozen=True)
class Note(Tabular):
    """`code` is stable and meant for programs; `message` is for people.

    A `warning` is a note that could change the result.
    """

    code: str
    message: str
    warning: bool = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "warning", self.code in WARNINGS)

    def __repr__(self) -> str:
        return f"Note(code={self.code!r}, message={self.message!r})"

    def __str__(self) -> str:
        return self.message


def why_left_out(notes: Iterable[Note]) -> str:
    """Return what a study's notes say of why it is not pooled, or '' if they say nothing."""
    return joined(note.message for note in notes if note.code in WHY_LEFT_OUT)
