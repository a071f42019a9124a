"""The sets of columns that could be a sheet's numbers, judged by their values."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from metapoly.inputs.doubt import Offer
from metapoly.inputs.sheets.body import Body, Column
from metapoly.inputs.sheets.guess import likeness
from metapoly.inputs.sheets.guess.likeness import SPREADS, WORDS, by_name, spread_named
from metapoly.inputs.sheets.guess.twins import Twin, twins_among
from metapoly.inputs.sheets.guess.words import words_in
from metapoly.wording import join, quote

Ranked = list[tuple[float, Offer]]
_FEW = 6  # candidates for each role
_KNOWN_WORDS = frozenset().union(*(WORDS[x] for x in ("mean", *SPREADS)))
_COEFFICIENTS = {"r": "r", "z": "Fisher's z", "hedges_g": "Hedges' g", "cohens_d": "Cohen's d"}
_PLURALS = {"mean": "means", "sd": "SDs", "se": "SEs", "variance": "variances", "n": "sizes"}


class _Family(NamedTuple):
    score: float
    twins: dict[str, Twin]  # by quantity, the one that marks the form first

    @property
    def is_marked(self) -> bool:
        """Whether the names of all its twins mark the two groups in one way."""
        return len({twin.marks for twin in self.twins.values()}) == 1


def _coverage(*columns: Column) -> float:
    return float(np.mean(~np.isnan(sum(column.numbers for column in columns))))


def _best(scored: Iterator[tuple[float | None, Any]]) -> list[tuple[float, Any]]:
    found = [(score, each) for score, each in scored if score is not None and score > -2]
    return sorted(found, key=lambda pair: -pair[0])[:_FEW]


def _twins_for(twins: Sequence[Twin], wanted: Sequence[str], spared: Sequence[str]) -> Any:
    """The likeliest for a quantity. Marks that several twins share are those of two groups."""
    marks = Counter(frozenset(twin.marks) for twin in twins if twin.marks)

    def score(twin: Twin) -> float:
        own = {x for column in twin[:2] for x in words_in(column.name)} - twin.words
        # 'Control mean' and 'Control SD' differ in a quantity, and not in a group.
        mixed = sum(
            not WORDS[x].isdisjoint(own - {"e", "s", "x", "m"}) for x in ("n", "mean", *SPREADS)
        )
        shared = min(marks[frozenset(twin.marks or ())], 3) / 3
        grouped = twin.control_first is not None
        return by_name(twin.words, wanted, spared) + shared + grouped - 4 * (mixed > 1)

    return _best((score(twin), twin) for twin in twins)


def _tie(first: Twin, second: Twin) -> float:
    """How much two twins look like parts of one family. No column is in both."""
    if {first.first.at, first.second.at} & {second.first.at, second.second.at}:
        return -np.inf
    same = first.marks and second.marks and {*first.marks} == {*second.marks}
    return 2 * bool(same) - min(abs(first.first.at - second.first.at), 10) / 10


def _plausible(mean: Twin, spread: Twin, size: Twin, kind: str) -> float:
    """Nil for the standardised differences that reviews have, and less the further from those."""
    a, b, n = spread.first.numbers, spread.second.numbers, size.first.numbers
    with np.errstate(all="ignore"):
        variance = (
            (a + b) / 2 if kind == "variance" else (a * a + b * b) / 2 * (n if kind == "se" else 1)
        )
        d = np.abs(mean.first.numbers - mean.second.numbers) / np.sqrt(variance)
    d = d[np.isfinite(d) & (d > 0)]
    return -max(abs(float(np.log(np.median(d) / 0.5))) - 0.7, 0) if len(d) else -np.inf


def _mean_families(twins: list[Twin], sizes: list[tuple[float, Twin]]) -> Iterator[_Family]:
    positive = [x for x in twins if min(x.first.values.min(), x.second.values.min()) >= 0]
    spreads = _twins_for(positive, SPREADS, ["mean", "events"])
    likely = [x for x in twins if not WORDS["mean"].isdisjoint(x.words) or x.go_together]
    means = _twins_for(likely, ["mean"], ["events"])
    for (of_mean, mean), (of_spread, spread), (of_size, size) in product(means, spreads, sizes):
        if (tie := _tie(mean, spread) + _tie(mean, size) + _tie(spread, size) / 10) == -np.inf:
            continue
        spread, size = spread.like(mean), size.like(mean)
        rest = [each.words - _KNOWN_WORDS for each in (mean, spread)]
        score = of_mean + of_spread + of_size + tie + 1.5 * (rest[0] == rest[1])
        score += 4 * _coverage(*mean[:2], *spread[:2], *size[:2])
        named = spread_named(spread.words)
        if not named and all(column.is_whole for column in (*mean[:2], *spread[:2])):
            continue  # those are counts
        for kind in [named] if named else ["sd", "se"]:
            family = {"mean": mean, kind: spread, "n": size}
            # An SE beside the SD serves the rows that have no SD.
            for other in positive if kind == "sd" and named else ():
                alike = other.words - _KNOWN_WORDS == rest[1] and other.marks == spread.marks
                if alike and spread_named(other.words) == "se":
                    family["se"] = other.like(mean)
            yield _Family(score + _plausible(mean, spread, size, kind) - (kind != "sd") / 2, family)


def _event_families(twins: list[Twin], sizes: list[tuple[float, Twin]]) -> Iterator[_Family]:
    whole = [twin for twin in twins if twin.first.is_whole and twin.second.is_whole]
    counted = _twins_for(whole, ["events"], ["r", "mean", "n"])
    for (of_events, events), (of_size, size) in product(counted, sizes):
        size = size.like(events)
        over = [np.mean(a.numbers > b.numbers) for a, b in zip(events[:2], size[:2], strict=True)]
        named = not WORDS["events"].isdisjoint(events.words)
        if (
            max(over) < 0.05
            and (named or size.first is not size.second)
            and (tie := _tie(events, size)) > -np.inf
        ):
            score = of_events + of_size + tie + 4 * _coverage(*events[:2], *size[:2])
            yield _Family(score, {"events": events, "n": size})


def _sided(twins: dict[str, Twin]) -> dict[str, dict[str, str]]:
    """The options that give each column its role. One column of sizes may serve both groups."""
    changes: dict[str, dict[str, str]] = {}
    for quantity, twin in twins.items():
        named = {f"{quantity}_low": twin.first.name, f"{quantity}_high": twin.second.name}
        changes.setdefault("fallback" if twin.first is twin.second else "columns", {}).update(named)
    return changes


def _family_offers(family: _Family) -> Ranked:
    """With the control as the low group; or both ways round, if the names do not say."""
    said = next(
        (x for twin in family.twins.values() if (x := twin.control_first) is not None), None
    )
    offers = []
    for turn in (False, True) if said is None else (not said,):
        twins = {k: twin.turned() if turn else twin for k, twin in family.twins.items()}
        (quantity, lead), *others = twins.items()
        rest = (
            f"{_PLURALS[k]} {join(dict.fromkeys(quote(x.name) for x in twin[1::-1]))}"
            for k, twin in others
        )
        label = (
            f"The {_PLURALS.get(quantity, quantity)} {quote(lead.second.name)} (high) against "
            f"{quote(lead.first.name)} (low), with {join(rest)}"
        )
        offers.append((family.score - turn / 100, Offer(label, _sided(twins))))
    return offers


def _two_group_offers(twins: list[Twin], sizes: list[tuple[float, Twin]]) -> Ranked:
    families = [*_mean_families(twins, sizes), *_event_families(twins, sizes)]
    chosen: dict[object, _Family] = {}
    for family in sorted(families, key=lambda each: -each.score):
        lead = next(iter(family.twins.values()))
        # For each lead the best spreads, as SDs and as SEs; and another size if one comes close.
        key = lead.first.at, lead.second.at, "sd" in family.twins
        errors = [each.twins["se"].first for each in chosen.values() if len(each.twins) > 3]
        if "sd" not in family.twins and family.twins.get("se", lead).first in errors:
            continue  # its SEs already stand in for missing SDs
        if chosen.setdefault(key, family).twins["n"].first is not family.twins["n"].first:
            chosen.setdefault((*key, "size"), family)
    best = list(chosen.values())
    best = [family for family in best if family.is_marked or not best[0].is_marked]
    return [
        x for family in best[:5] if family.score > best[0].score - 5 for x in _family_offers(family)
    ]


def _coefficient_offers(columns: Sequence[Column], sizes: list[tuple[float, Twin]]) -> Ranked:
    totals = [(x, column, "n") for x, column in _best((likeness.size_score(c), c) for c in columns)]
    for column in columns:
        spread = spread_named(words_in(column.name))
        if spread in ("se", "variance") and column.is_numeric and np.median(column.values) < 0.6:
            totals.append((1.0, column, spread))
    variances = [column for _, column, key in totals if key == "variance"][:1]
    found: Ranked = []
    for role, name in _COEFFICIENTS.items():
        for of_value, value in _best((likeness.coefficient_score(x, role), x) for x in columns):
            named = not WORDS[role].isdisjoint(words_in(value.name))
            said = f"{quote(value.name)} as {name}" + ("" if named else ", if it is that")
            for of_size, size, key in totals if role in ("r", "z") else ():
                key = f"z_{key}" if role == "z" and key != "n" else key
                score = 1.5 * (of_value + of_size) + 4 * _coverage(value, size)
                label = f"{said}, with {quote(size.name)} as {key}"
                # A column such as 'yi' may hold anything, and its variance can show that it does.
                refuted = (
                    key == "n"
                    and not named
                    and any(
                        not likeness.fits_variance(value, size, column, role)
                        for column in variances
                    )
                )
                if size is not value and not refuted:
                    found.append(
                        (score, Offer(label, {"columns": {role: value.name, key: size.name}}))
                    )
            for of_size, twin in () if role in ("r", "z") else (x for x in sizes[:1] if x[0] > 0.5):
                score = 1.5 * of_value + of_size + 4 * _coverage(value, *twin[:2])
                changes = _sided({"n": twin.turned() if twin.control_first is False else twin})
                changes["columns"] = {role: value.name} | changes.get("columns", {})
                label = f"{said}, with sizes {quote(twin.first.name)} and {quote(twin.second.name)}"
                found.append((score, Offer(label, changes)))
    return _varied(found)


def _varied(found: Ranked) -> Ranked:
    """Each likely value with its best size, and the likeliest with two other sizes too."""
    kept: Ranked = []
    seen = Counter[object]()
    for score, offer in sorted(found, key=lambda pair: -pair[0]):
        lead = next(iter(offer.changes["columns"].items()))
        leading = not seen or lead == next(iter(seen))
        if seen[lead] < (3 if leading else 1):
            kept.append((score - seen[lead], offer))
        seen[lead] += 1
    return kept


def number_offers(body: Body, taken: Collection[int]) -> Ranked:
    """The likeliest readings of the columns that are not `taken`, each with its score."""
    names = Counter(body.names)
    columns = [body.column(at) for at, x in enumerate(body.names) if x and at not in taken]
    columns = [column for column in columns if names[column.name] == 1 and column.is_numeric]
    twins = [twin for twin in twins_among(columns) if twin.are_groups]
    counts = [
        x for x in twins if likeness.could_be_size(x.first) and likeness.could_be_size(x.second)
    ]
    sizes = _twins_for(counts, ["n"], ["events", "r"])[:3]
    shared = _best((likeness.size_score(column), column) for column in columns)
    lone = [(x - 3, Twin(column, column, None, frozenset())) for x, column in shared[:1] if x > 3]
    found = _two_group_offers(
        twins, sizes if sizes and sizes[0][0] > 3 else sizes + lone
    ) + _coefficient_offers(columns, sizes)
    found.sort(key=lambda pair: -pair[0])
    return [pair for pair in found if pair[0] > max(found[0][0] - 8, 2)]
