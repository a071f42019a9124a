"""From the settings that were asked for to those that run. Nothing changes silently."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from metapoly import options
from metapoly.analysis.clusters import joined_by_id
from metapoly.errors import NOWHERE, InputError, Problem
from metapoly.inputs.model import check_arguments
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.messages import key
from metapoly.notes import Note
from metapoly.pooling.method import Method
from metapoly.wording import quote

LARGEST_CLUSTER = 1_000
Conflict = tuple[str, str, str]  # the setting, what is wrong, and the fix


def merge(review: ReviewInput, overrides: Mapping[str, Any]) -> Settings:
    """The file's settings under the caller's. Those that neither gives stay unset."""
    given = check_arguments(Settings, **overrides).model_dump(exclude_unset=True)
    asked = check_arguments(Settings, **{**review.settings, **given})
    refuse_settings(list(method_conflicts(asked)), asked, review)
    return asked


def refuse_settings(conflicts: Sequence[Conflict], asked: Settings, review: ReviewInput) -> None:
    """Raise any conflicts, each at the line of its setting if that came from a file."""
    if conflicts:
        typed = {k for k, value in review.settings.items() if getattr(asked, k) == value}
        places = {key: place for key, place in review.setting_places.items() if key in typed}
        raise InputError(
            Problem(message, fix, places.get(key, NOWHERE)) for key, message, fix in conflicts
        )


def resolve(
    asked: Settings, keys: Sequence[str], review: ReviewInput, one_stage: bool, all_normal: bool
) -> tuple[Settings, Method, list[Note]]:
    """The settings as they will be used, and notes on any difference from those asked for.

    `keys` are the `cluster_keys` of the studies that are pooled.
    """
    notes = joined_by_id(review)
    largest, size = Counter(keys).most_common(1)[0]
    clustered, given = size > 1, asked.model_fields_set
    conflicts = list(_conflicts(asked, clustered, one_stage))
    if size > LARGEST_CLUSTER:
        message = f"The cluster {quote(largest)} has more than {LARGEST_CLUSTER:,} effects."
        conflicts.append(("", message, "That is the limit. Check the names of the clusters."))
    refuse_settings(conflicts, asked, review)

    ci, reason, random = asked.ci, "", asked.model == "random"
    if one_stage and not all_normal and "ci" not in given:
        ci = "profile" if asked.tau2 == "ml" or "tau2" not in given else ci
    if clustered and not (ci == "reference" and random):
        ci, reason = "cr2", "studies share a cluster"
    elif not random and ci not in ("cr2", "profile"):
        ci, reason = "wald", "the model is fixed"
    if "ci" in given and ci != asked.ci:
        message = f"The interval is {ci}, not {asked.ci}, because {reason}."
        notes.append(Note("interval_changed", message))
    if asked.cluster_r and not clustered:
        notes.append(
            Note("no_clusters", key("cluster_r") + " has no effect: no studies share a cluster.")
        )
    if asked.se == "published":
        notes.append(_PUBLISHED_SE)

    tau2 = "ml" if ci == "profile" else asked.tau2
    approach = "one-stage" if one_stage else "two-stage"
    if_dominated: options.IfDominated = "warn" if "ci" in given else "widen"
    return (
        asked.model_copy(update={"approach": approach, "ci": ci, "tau2": tau2}),
        Method(asked.model, tau2, ci, asked.scale, asked.level, asked.cluster_r, if_dominated),
        notes,
    )


def two_stage_only(asked: Settings, clustered: bool) -> dict[str, Any]:
    """The settings that have no meaning for a likelihood."""
    applies = {
        "scale": asked.scale == "r",
        "method": asked.method == "published",
        "tau2": asked.tau2 in ("pm", "dl") and asked.model == "random",
        "cluster_r": clustered and asked.cluster_r > 0,
    }
    return {key: getattr(asked, key) for key in applies if applies[key]}


def method_conflicts(asked: Settings) -> Iterator[Conflict]:
    if asked.se == "published" and asked.method != "published":
        message = "The published standard error belongs to the published method."
        yield (
            "se",
            message,
            "Add " + key("method", "published") + ", or use " + key("se", "full") + ".",
        )


def _conflicts(asked: Settings, clustered: bool, one_stage: bool) -> Iterator[Conflict]:
    if one_stage:
        for name, value in two_stage_only(asked, clustered).items():
            message = "One-stage pooling cannot use " + key(name, value) + "."
            yield name, message, "Remove that setting, or use " + key("approach", "two-stage") + "."
        if asked.ci == "profile" and asked.tau2 == "reml" and "tau2" in asked.model_fields_set:
            message = "A profile interval needs " + key("tau2", "ml") + "."
            yield "tau2", message, "Remove " + key("tau2") + " or " + key("ci") + "."
    elif asked.ci == "profile":
        message = "Profile intervals belong to one-stage pooling."
        yield "ci", message, "Use " + key("approach", "one-stage") + ", or choose another interval."
    elif clustered and asked.model == "random" and asked.tau2 in ("pm", "dl"):
        message = (
            "Studies share a cluster, and " + key("tau2", asked.tau2) + " cannot fit three levels."
        )
        yield "tau2", message, "Use " + key("tau2", "reml") + " or ml."


def starts_in_one_stage(asked: Settings) -> bool:
    return asked.approach == "one-stage" or (asked.approach == "auto" and asked.ci == "profile")


_PUBLISHED_SE = Note(
    "published_se",
    "The interval cannot be trusted: the published standard errors are too small for tables and "
    "too large for group means. Use " + key("se", "full") + " for results that you report.",
)
