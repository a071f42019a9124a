"""Warnings that come from the labels of categories."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from metapoly.effects.estimate import Summary
from metapoly.effects.labels import direction, shows_gap
from metapoly.inputs.groups import Groups
from metapoly.inputs.ratios import Ratios
from metapoly.inputs.table import Table
from metapoly.inputs.unusable import are_paired
from metapoly.messages import term
from metapoly.notes import Note
from metapoly.wording import join, quote

Labels = tuple[str, ...]
_SAMPLED = frozenset({"case", "cases", "control", "controls"})
_ASSIGNED = frozenset({"treatment", "treated", "intervention", "experimental", "poor", "good"})
_NO_CATEGORY = re.compile(
    r"(grand |sub)?totals?|overall|sum|combined|unknown|missing|not (known|reported|stated)|n/?a|"
    r"nr|do(n.?t| not) know|no answer|refused"
)
_NUMBERED = frozenset({"group 1", "group 2"})  # either may be the high one


def _lists(summary: Summary | None) -> dict[str, Labels]:
    if isinstance(summary, Table):
        lists = {"rows": summary.rows, "columns": summary.columns}
    else:
        lists = {"groups": summary.labels if isinstance(summary, Groups | Ratios) else None}
    return {name: labels for name, labels in lists.items() if labels}


def label_slips(summary: Summary | None, reverse: bool) -> Iterator[Note]:
    lists = _lists(summary)
    trends = {name: direction(labels) for name, labels in lists.items()}
    # Two reversals cancel, and the user may have dealt with one.
    flipped = list(trends.values()).count("down") == 1 and not reverse
    for name, labels in lists.items():
        if odd := [quote(label) for label in labels if _NO_CATEGORY.fullmatch(label.casefold())]:
            message = (
                f"{join(odd)} was used as one of the ordered {name}. If it is not one, remove it."
            )
            yield Note("not_a_category", message)
        weighted = getattr(summary, "population", None) or getattr(summary, "percentiles", None)
        if not weighted and _are_cases_and_controls(labels):
            yield Note(
                "looks_selected",
                f"The {name} look like cases and controls. If they were sampled separately, ρ "
                "depends on how many of each were taken: give their real proportions "
                + term("under 'population'", "in the population")
                + ".",
            )
        if are_paired(labels):
            yield Note(
                "looks_paired",
                f"The {name} ({join(map(quote, labels))}) look like the same people measured "
                "twice. They were taken as separate people, which gives a ρ and an n with no "
                "meaning. If so, exclude the study.",
            )
        declared = getattr(summary, "percentiles", None) or getattr(summary, "quantiles", None)
        if shows_gap(labels) and not getattr(declared, name, declared):
            example = "[[0, 25], [75, 100]]"
            example = example if name == "groups" else f"{{{name}: {example}}}"
            yield Note(
                "undeclared_gap",
                f"The {name} ({join(map(quote, labels))}) seem to leave out the people between "
                "them, which inflates ρ. If so, say where each lies in the population, "
                + term(f"as in percentiles: {example}", "as percentiles")
                + ".",
            )
        if trends[name] == "mixed":
            how = "be out of order, which makes ρ meaningless. List them from low to high."
        elif trends[name] == "down" and flipped:
            how = (
                "run from high to low, which flips the sign of ρ. List them from low to high, or "
                + term("add 'reverse: true'", "flip its sign")
                + "."
            )
        else:
            continue
        yield Note("label_order", f"The {name} ({join(map(quote, labels))}) seem to " + how)


def _are_cases_and_controls(labels: Labels) -> bool:
    words = set(re.findall("[a-z]+", " ".join(labels).casefold())) if len(labels) == 2 else set()
    return bool(words & _SAMPLED) and not words & _ASSIGNED


def order_slips(
    summaries: Sequence[Summary | None], reverse: Sequence[bool]
) -> Iterator[tuple[int, Note]]:
    """Studies that list the same labels in another order than most do, where words do not tell."""
    folded = [
        [
            tuple(map(str.casefold, labels))
            for labels in _lists(each).values()
            if not direction(labels)
        ]
        for each in summaries
    ]
    usual: dict[frozenset[str], Labels] = {}
    for labels, _ in Counter(labels for lists in folded for labels in lists).most_common():
        usual.setdefault(frozenset(labels), labels)
    for at, lists in enumerate(folded):
        pairs = [(each, usual[frozenset(each)]) for each in lists if set(each) != _NUMBERED]
        odd = [(ours, theirs) for ours, theirs in pairs if ours != theirs]
        mirrored = all(ours == theirs[::-1] for ours, theirs in odd)
        if odd and not (mirrored and (len(odd) == 2 or reverse[at])):
            ours, theirs = (quote(" < ".join(labels)) for labels in odd[0])
            message = (
                f"Its categories run {ours}, but elsewhere in the review {theirs}. The sign of ρ "
                "depends on it: list them in the same order in every study."
            )
            yield at, Note("label_order", message)
