"""What may be wrong with the reading of a sheet, and the changes that would put it right."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from metapoly.errors import InputError, Problem
from metapoly.inputs.sheets.reading import Reading, typed_flags
from metapoly.messages import flag, joined

Topic = Literal["numbers", "samples", "sign", "scope", "left_out"]
_CODES: dict[Topic, str] = {
    "numbers": "no_layout slot several_sheets several_layouts several_pairs which_is_high no_names "
    "rival_columns unread_data unread_ratios conflict n_disagrees several_forms arms "
    "se_scale_unclear se_of_ratio coefficient_type value_type spread_type median_as_mean spreads "
    "missing_code other_column other_numbers extreme_groups reliability_columns new_column "
    "looks_selected looks_paired person_time odd_cell one_size",
    "samples": "repeated_id same_name shared_control",
    "sign": "direction_column category_order",
    "scope": "opposite_sides several_outcomes which_rows several_tables",
    "left_out": "bad_rows incomplete_rows hidden_rows column_has_no_effect unread_numbers one_sd "
    "only_a_bound",
}
TOPICS = {code: topic for topic, codes in _CODES.items() for code in codes.split()}


class Offer(NamedTuple):
    """Changes to the reading or the settings. A `partial` one is given without a result."""

    label: str
    changes: Mapping[str, Any]
    partial: bool = False


def advice(**changes: Any) -> str:
    """Return a message that names these changes, as flags or as the page's controls."""
    return joined(flag(name, value) for name, value in typed_flags(changes))


def remedy(condition: str, offer: Offer, column: str) -> str:
    """Return the advice to take `offer` if the condition holds, and else to ignore the column."""
    use = f"If {condition}, use " + advice(**offer.changes)
    return use + ". If not, use " + flag("ignore", column) + "."


class Doubt(NamedTuple):
    """Something that only the author knows. It is asked if an offer would change the result.

    Attributes
    ----------
    fix
        Advice. With it, the doubt is a warning as well, whatever its offers would do.
    studies, when
        It applies only `when` one of these studies is pooled, is entered at all, or is pooled while
        the column is used as a moderator. The message may have `{studies}` for them.
    keep
        The label of the choice that changes nothing.
    always
        Whether it is asked even if the result hardly moves.
    """

    code: str
    message: str
    columns: Sequence[str] = ()
    offers: Sequence[Offer] = ()
    fix: str | None = None
    studies: Collection[str] | None = None
    when: Literal["pooled", "entered", "used"] = "pooled"
    keep: str = "Keep it as read"
    always: bool = False

    @property
    def key(self) -> str:
        """What the reading's `keep` calls it."""
        return ":".join((self.code, *self.columns[:1]))


def is_kept(doubt: Doubt, reading: Reading) -> bool:
    """Return whether a doubt has been answered by keeping things as read."""
    # Release 0.3.0 called some opposite sides a column of directions, and numbered no heading.
    codes = {doubt.code, "direction_column" if doubt.code == "opposite_sides" else doubt.code}
    names = {x for name in doubt.columns[:1] for x in (name, re.sub(r" #\d+$", "", name))}
    return doubt.key in reading.keep or any(
        f"{x}:{y}" in reading.keep for x in codes for y in names
    )


class Undecided(InputError):
    """A sheet cannot be read until its author takes one of the `offers`."""

    def __init__(
        self, problem: Problem, offers: Iterable[Offer], columns: Sequence[str] = ()
    ) -> None:
        super().__init__([problem])
        self.doubt = Doubt(problem.code, problem.message, columns, [*offers])
