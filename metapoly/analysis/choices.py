"""From the settings that were asked for to those that run. Nothing changes silently."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from metapoly.analysis.clusters import joined_by_id
from metapoly.errors import NOWHERE, InputError, Problem
from metapoly.inputs.model import check_arguments
from metapoly.inputs.review import Review
from metapoly.inputs.settings import Settings
from metapoly.notes import Note
from metapoly.wording import quote

LARGEST_CLUSTER = 1_000
_TWO_STAGE = "or use approach: two-stage."
Conflict = tuple[str, str, str]  # the setting, what is wrong, and the fix


def merge(review: Review, overrides: Mapping[str, Any]) -> Settings:
    """The file's settings under the caller's. Those that neither gives stay unset."""
    given = check_arguments(Settings, **overrides).model_dump(exclude_unset=True)
    asked = check_arguments(Settings, **{**review.settings, **given})
    refuse_settings(list(method_conflicts(asked)), asked, review)
    return asked


def refuse_settings(conflicts: Sequence[Conflict], asked: Settings, review: Review) -> None:
    """Raise any conflicts, each at the line of its setting if that came from a file."""
    if conflicts:
        typed = {k for k, value in review.settings.items() if getattr(asked, k) == value}
        raise InputError(
            Problem(message, fix, review._setting_places[key] if key in typed else NOWHERE)
            for key, message, fix in conflicts
        )


def resolve(asked: Settings, keys: Sequence[str], review: Review) -> tuple[Settings, list[Note]]:
    """The settings with `ci` and `tau2` as they will be used, and notes on any difference.

    `keys` are the `cluster_keys` of the studies that are pooled.
    """
    notes = joined_by_id(review)
    largest, size = Counter(keys).most_common(1)[0]
    conflicts = list(_conflicts(asked, size > 1))
    if size > LARGEST_CLUSTER:
        message = f"The cluster {quote(largest)} has more than {LARGEST_CLUSTER:,} effects."
        conflicts.append(("", message, "That is the limit. Check the 'cluster' values."))
    refuse_settings(conflicts, asked, review)

    used: dict[str, Any] = {}
    reason = ""
    if asked.approach == "one-stage":
        used = {"ci": "profile", "tau2": "ml"}
    elif size > 1:
        used, reason = {"ci": "cr2"}, "studies share a cluster"
    elif asked.model == "fixed" and asked.ci != "cr2":
        used, reason = {"ci": "wald"}, "the model is fixed"
    settings = asked.model_copy(update=used)
    if "ci" in asked.model_fields_set and settings.ci != asked.ci:
        message = f"The interval is {settings.ci}, not {asked.ci}, because {reason}."
        notes.append(Note("interval_changed", message))
    if asked.cluster_r and size == 1:
        notes.append(Note("no_clusters", "cluster_r has no effect: no studies share a cluster."))
    if asked.se == "published":
        notes.append(_PUBLISHED_SE)
    return settings, notes


def method_conflicts(asked: Settings) -> Iterator[Conflict]:
    if asked.se == "published" and asked.method != "published":
        message = "The published standard error belongs to the published method."
        yield "se", message, "Add method: published, or use se: full."


def _conflicts(asked: Settings, clustered: bool) -> Iterator[Conflict]:
    if asked.approach == "one-stage":
        yield from _one_stage_conflicts(asked, clustered)
        return
    if asked.ci == "profile":
        message = "Profile intervals belong to one-stage pooling."
        yield "ci", message, "Add approach: one-stage, or choose another interval."
    if clustered and asked.model == "random" and asked.tau2 in ("pm", "dl"):
        message = f"Studies share a cluster, and tau2: {asked.tau2} cannot fit three levels."
        yield "tau2", message, "Use tau2: reml or ml."


def _one_stage_conflicts(asked: Settings, clustered: bool) -> Iterator[Conflict]:
    if clustered:
        message = "One-stage pooling needs independent studies, but some share a cluster."
        yield "approach", message, f"Keep one effect from each cluster, {_TWO_STAGE}"
    for key, only in (("scale", "z"), ("method", "irls"), ("tau2", "ml"), ("ci", "profile")):
        if key in asked.model_fields_set and getattr(asked, key) != only:
            message = f"One-stage pooling cannot use {key}: {getattr(asked, key)}."
            yield key, message, f"Remove that setting or make it {only}, {_TWO_STAGE}"
    analyses = {"by": "subgroups", "regress": "meta-regression", "small_study": "small-study tests"}
    for key, name in analyses.items():
        if getattr(asked, key):
            yield key, f"One-stage pooling has no {name}.", f"Remove '{key}', {_TWO_STAGE}"


_PUBLISHED_SE = Note(
    "published_se",
    "The interval cannot be trusted: the published standard errors are too small for tables and "
    "too large for group means. Use se: full for results that you report.",
)
