"""The public functions' keywords, for type checkers. `make schema` writes this file."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict


class ForestLook(TypedDict, total=False):
    """How a forest plot looks."""

    order: str | None
    columns: str | Sequence[str] | None
    label: str | None
    limits: Sequence[float] | None
    directions: str | Sequence[str] | None
    width: float | None


class OtherReading(TypedDict, total=False):
    """How a sheet is read, beyond what `load` names."""

    complete: bool | None
    exclude: str | Sequence[str] | None
    leave_out: Any
    reverse: str | Sequence[str] | None
    sample: str | Sequence[str] | None
    shared_controls: bool | None
    bad_rows: Literal["stop", "skip"] | None
    keep: str | Sequence[str] | None
    header_rows: int | None
    order: Any
    control: Any
    match: str | Sequence[str] | None
    pair: str | Sequence[str] | None
    correlations: str | Sequence[str] | None
    fallback: Mapping[str, Any] | None
    constants: Mapping[str, Any] | None
    holds: Mapping[str, Any] | None
    row_types: str | Sequence[str] | None
    moderators: str | Sequence[str] | None
    forms: str | Sequence[str] | None
    last_choice: str | Sequence[str] | None
    groups: str | Sequence[str] | None
    letters: bool | None
    split: Any
    export: Literal["revman", "cochrane"] | None
    alternatives: Any
    tabs: Any


class PoolSettings(TypedDict, total=False):
    """The settings of one review of estimates."""

    where: str | Sequence[str] | None
    pool_variables: bool | None
    risk: float | None
    by: str | None
    regress: str | Sequence[str] | None
    tabulate: str | Sequence[str] | None
    cumulative: str | None
    factor: str | Sequence[str] | None
    labels: Mapping[str, Any] | None
    merge_variables: Mapping[str, Any] | None
    reverse_variables: str | Sequence[str] | None
    model: Literal["random", "fixed"] | None
    approach: Literal["auto", "two-stage", "one-stage"] | None
    tau2: Literal["reml", "pm", "dl", "ml"] | None
    ci: Literal["hksj-floor", "hksj", "wald", "cr2", "profile", "reference"] | None
    scale: Literal["z", "r"] | None
    level: float | None
    cluster_r: float | None
    population: float | None
    correct_reliability: bool | None
    favoured: Literal["positive", "negative"] | None
    method: Literal["irls", "published"] | None
    sensitivity: bool | None
    small_study: bool | None
    forest_order: str | None
    forest_columns: str | Sequence[str] | None
    forest_label: str | None
    forest_limits: Sequence[float] | None
    forest_directions: str | Sequence[str] | None
    forest_width: float | None


class _Shared(PoolSettings, OtherReading, total=False):
    """Those, and the keywords of `load`."""

    columns: Mapping[str, Any] | None
    sheet: str | None
    layout: Literal["cells", "categories", "effects"] | None
    encoding: str | None
    header: int | None
    ignore: str | Sequence[str] | None
    missing: Any
    use: str | None
    hidden: Literal["keep", "skip"] | None
    name: str | None
    se: Literal["full", "published"] | None


class OneReview(_Shared, total=False):
    """All but those that ask for a matrix."""

    each: str | Sequence[str] | None


class EachReview(_Shared, total=False):
    """All but `each`."""

    pooled_matrix: bool | None
    paths: str | Sequence[str] | None


class AllKeywords(OneReview, EachReview):
    """Every setting, and every keyword of `load`."""
