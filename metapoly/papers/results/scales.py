"""The order of a result's groups, and of a table's levels: as proposed, or as the author says."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from metapoly.errors import refusal
from metapoly.papers.order import proposed_order
from metapoly.papers.results.offer import PaperOffer
from metapoly.wording import join, quote

_BY_GROUP = {
    *("labels", "rows", "n", "mean", "geometric_mean", "median", "sd", "se", "ci", "quartiles"),
    *("range", "iqr", "events", "totals", "counts", "percentages", "estimate", "cases"),
    *("controls", "person_time", "population"),
}


@dataclass(frozen=True)
class GroupOrder:
    """The `labels` as they are listed, and the numbers of those in use, from low to high."""

    labels: tuple[str, ...]
    order: tuple[int, ...]  # counted from 1


def labels_of(offer: PaperOffer) -> dict[str, list[str]]:
    """Return the labels of the groups under 'order', and of a table's levels under 'levels'."""
    found = {"order": offer.labels, "levels": offer.summary.get("columns")}
    return {key: labels for key, labels in found.items() if labels}


def _sort(summary: dict[str, Any], key: str, order: Sequence[int]) -> None:
    """Put the groups ('order') or the 'levels' in this order. Any that it lacks are left out."""

    def in_order(values: Sequence[Any]) -> list[Any]:
        return [values[at] for at in order]

    if key == "levels":
        summary["columns"] = in_order(summary["columns"])
        for grid in summary.keys() & {"counts", "percentages"}:
            summary[grid] = [*map(in_order, summary[grid])]
        return
    for name in summary.keys() & _BY_GROUP:
        if isinstance(summary[name], list):
            summary[name] = in_order(summary[name])
        elif isinstance(summary[name], dict):  # a table's population, by rows
            summary[name] = {"rows": in_order(summary[name]["rows"])}


def sort_as_proposed(offer: PaperOffer) -> None:
    """Put groups and levels in the order that their labels suggest, or ask for one."""
    for key, labels in labels_of(offer).items():
        if order := proposed_order(labels):
            _sort(offer.summary, key, order)
        elif key == "order" and len(labels) > 2:
            offer.asks.append(key)


def _told_order(text: str, labels: Sequence[str]) -> list[int]:
    parts = re.findall(r"[^,\s]+", text)
    places = {str(at + 1): at for at in range(len(labels))}
    if len(parts) < 2 or len({*parts}) < len(parts) or {*parts} - places.keys():
        listed = join((f"{at} is {quote(x)}" for at, x in enumerate(labels, 1)), most=12)
        raise refusal(
            f"{quote(text)} is not an order of two or more groups.",
            f"Give their numbers from low to high, such as 2,1. Here {listed}.",
        )
    return [places[part] for part in parts]


def sort_as_told(offer: PaperOffer, told: dict[str, str]) -> dict[str, GroupOrder]:
    """Put groups and levels in any order that the author has `told`, and return their orders."""
    scales, found = labels_of(offer), {}
    if stray := told.keys() - scales.keys():
        raise refusal(f"This result has nothing that '{min(stray)}' could sort.", "Leave that out.")
    for key, labels in scales.items():
        order = _told_order(told[key], labels) if key in told else [*range(len(labels))]
        _sort(offer.summary, key, order)
        offer.asks = [need for need in offer.asks if need != key or key not in told]
        if order != sorted(order):
            listed = ", ".join(quote(labels[at]) for at in order)
            offer.remarks.append(f"Ordered by the reviewer, from low to high: {listed}.")
        if left_out := [quote(x) for at, x in enumerate(labels) if at not in order]:
            offer.remarks.append(f"Left out by the reviewer: {join(left_out)}.")
            offer.lacks_levels |= key == "levels"
        found[key] = GroupOrder(tuple(labels), tuple(at + 1 for at in order))
    empty = {key: x for key, x in offer.blanks.get("cell", {}).items() if x in offer.labels}
    if offer.blanks.get("cell") and not empty:  # only groups that are left out lack a cell
        offer.asks = [need for need in offer.asks if need != "cell"]
    return found
