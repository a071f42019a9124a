"""Whole readings that the headings of a sheet support, though they are not names that we know."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from metapoly.inputs.doubt import Offer
from metapoly.inputs.role_names import plain_name
from metapoly.inputs.sheets.body import Column
from metapoly.inputs.sheets.plan import Plan
from metapoly.inputs.sheets.roles import SIDES
from metapoly.inputs.sheets.slots import could_hold, heading_of, named_for
from metapoly.inputs.sheets.statistics import SPREADS
from metapoly.inputs.sheets.study_names import study_names
from metapoly.inputs.sheets.vocabulary import is_control, is_ratio, ratio_names
from metapoly.inputs.tree import squash
from metapoly.inputs.unusable import are_paired, why_unusable
from metapoly.wording import join, quote

_NAMES = {"mean": "means", "sd": "SDs", "se": "SEs", "variance": "variances", "n": "sizes"}
_NAMES |= {"r": "r", "z": "Fisher's z", "hedges_g": "Hedges' g", "cohens_d": "Cohen's d"}
# Words of a column that is less likely to be the result than a plainer one beside it.
_LESSER = re.compile("pre|baseline|before|bl|delta|change|diff|corrected|adj|abs|log|ln")
_MOST_OFFERS = 8
Words = frozenset[str]
Ranked = tuple[float, Offer]


def _score(columns: Sequence[Column]) -> float:
    """Return the share of rows that have all these columns, less for words such as 'baseline'."""
    rest = heading_of(columns[0].name).rest
    filled = float(np.mean(~np.isnan(sum(column.numbers for column in columns))))
    return filled and filled + 1 - 0.6 * any(map(_LESSER.fullmatch, rest)) - len(rest) / 100


def _arms(columns: Sequence[Column]) -> dict[Words, dict[str, Column]]:
    """Return the means, spreads and events that share the other words of their headings."""
    found: dict[Words, dict[str, Column]] = {}
    for column in columns:
        quantity, rest = heading_of(column.name)
        role = quantity or "mean"
        if role in ("mean", "events", *SPREADS) and could_hold(role, column):
            found.setdefault(rest, {}).setdefault(quantity or "unnamed", column)
    for arm in found.values():
        if "unnamed" in arm:  # as 'height' beside 'height SD'
            arm.setdefault("mean", arm["unnamed"])
    return found


def _families(low: dict[str, Column], high: dict[str, Column]) -> Iterator[list[str]]:
    both = low.keys() & high.keys()
    if "mean" in both and (spreads := [x for x in SPREADS if x in both]):
        yield ["mean", *spreads]
    if "events" in both:
        yield ["events"]


def _sided(pairs: dict[str, tuple[Column, Column]], control_first: bool | None) -> Iterator[Ranked]:
    """Yield the offer with the control as the low group; or both ways, if no name says which."""
    for step in (1, -1) if control_first is None else (1 if control_first else -1,):
        names = {x: [column.name for column in pair[::step]] for x, pair in pairs.items()}
        (lead, (low, high)), *others = names.items()
        rest = join(f"{_NAMES[x]} {quote(b)} and {quote(a)}" for x, (a, b) in others)
        label = f"The {_NAMES.get(lead, lead)} {quote(high)} (high) against {quote(low)} (low)"
        columns = {
            f"{x}_{side}": pair[side == "high"] for x, pair in names.items() for side in SIDES
        }
        score = _score([*pairs[lead], *pairs["n"]])
        yield score, Offer(f"{label}, with {rest}", {"columns": columns})


def _size_pairs(columns: Sequence[Column]) -> Iterator[tuple[Column, Column, Words, Words]]:
    """Yield pairs of sizes, each with the words that mark its group."""
    for first, second in combinations(named_for("n", columns)[:12], 2):
        a, b = heading_of(first.name).rest, heading_of(second.name).rest
        own = " ".join(sorted(a - b)), " ".join(sorted(b - a))
        if all(own) and not are_paired(own) and {"total", "all", "overall"}.isdisjoint(own):
            yield first, second, a - b, b - a


def _two_groups(columns: Sequence[Column]) -> Iterator[Ranked]:
    arms = _arms(columns)
    for first, second, a, b in _size_pairs(columns):
        control_first = None if is_control(a) == is_control(b) else is_control(a)
        for rest in (rest for rest in arms if a <= rest and (rest - a | b) in arms):
            low, high = arms[rest], arms[rest - a | b]
            for family in _families(low, high):
                pairs = {quantity: (low[quantity], high[quantity]) for quantity in family}
                yield from _sided(pairs | {"n": (first, second)}, control_first)
        yield from _differences(columns, (first, second)[:: 1 - 2 * (control_first is False)])


def _differences(columns: Sequence[Column], sizes: Sequence[Column]) -> Iterator[Ranked]:
    low, high = (size.name for size in sizes)
    for role in ("hedges_g", "cohens_d"):
        for value in named_for(role, columns):
            label = (
                f"{quote(value.name)} as {_NAMES[role]}, with sizes {quote(low)} and {quote(high)}"
            )
            named = {role: value.name, "n_low": low, "n_high": high}
            yield _score([value, *sizes]) - 0.1, Offer(label, {"columns": named})


def _is_of_everybody(column: Column, groups: list[Words]) -> bool:
    return not why_unusable(column.name) and not any(
        x <= heading_of(column.name).rest for x in groups
    )


def _correlations(columns: Sequence[Column]) -> Iterator[Ranked]:
    groups = [x for *_, a, b in _size_pairs(columns) if is_control(a | b) for x in (a, b)]
    totals = [x for x in named_for("n", columns) if _is_of_everybody(x, groups)]
    errors = [(key, x) for key in ("se", "variance") for x in named_for(key, columns)]
    sizes = [("n", x) for x in totals] + [each for each in errors if each[1].values.max() < 1]
    for role in ("r", "z"):
        for value in (x for x in named_for(role, columns) if _is_of_everybody(x, groups)):
            yield from sorted(_with_sizes(role, value, sizes), key=lambda pair: -pair[0])[:3]


def _with_sizes(role: str, value: Column, sizes: list[tuple[str, Column]]) -> Iterator[Ranked]:
    for key, size in sizes:
        known = f"z_{key}" if role == "z" and key != "n" else key
        label = f"{quote(value.name)} as {_NAMES[role]}, with {quote(size.name)} as {known}"
        score = _score([value, size]) - len(heading_of(size.name).rest) / 100 - (key != "n") / 20
        yield score, Offer(label, {"columns": {role: value.name, known: size.name}})


def named_offers(plan: Plan) -> list[Offer]:
    """Return the likeliest readings with a row per effect, of the columns that are not ignored."""
    columns = plan.columns
    numeric = [column for column in columns if column.is_numeric]
    ranked = sorted([*_two_groups(numeric), *_correlations(numeric)], key=lambda pair: -pair[0])
    return [offer for score, offer in ranked if score > max(ranked[0][0] - 0.8, 0)][:_MOST_OFFERS]


def ratios_with_limits(columns: Sequence[Column]) -> Iterator[tuple[Column, Column, Column]]:
    """Yield each column that lies midway between the next two on a log scale, with those."""
    for three in zip(columns, columns[1:], columns[2:], strict=False):
        with np.errstate(all="ignore"):
            middle, low, high = (np.log(column.numbers) for column in three)
            given = np.isfinite(middle + low + high) & (low < high)
            centred = np.abs((low + high) / 2 - middle) < 0.1 * (high - low) + 0.01
        if given.any() and centred[given].mean() > 0.8:
            yield three


def _has_references(ratio: Column, low: Column, high: Column) -> bool:
    """Return whether some ratios are 1, and none below that lacks its limits."""
    bare = ratio.numbers[~((low.numbers > 0) & (low.numbers < high.numbers))]
    return bool((ratio.numbers == 1).mean() > 0.1 and not (bare < 1).any())


def _could_be_categories(plan: Plan, columns: Sequence[Column]) -> list[Column]:
    """Return the columns that have each value once in a study, and are not its numbers."""
    studies = study_names(plan, set(), [])
    unnamed = (x for x in columns if heading_of(x.name).quantity is None and not is_ratio(x.name))
    distinct = (x for x in unnamed if len({*zip(studies, x.texts, strict=True)}) == len(studies))
    return [*distinct][:2] if len(studies) >= 2 * len({*studies}) else []


def _ratio_offers(plan: Plan, columns: dict[str, str], form: str) -> Iterator[Offer]:
    known = {squash(name): role for role, names in ratio_names().items() for name in names}
    present = {known.get(squash(name)) for name in plan.body.names}
    free = [
        x for x in plan.columns if x.name not in columns.values() and squash(x.name) not in known
    ]
    for role in ("cases", "n"):
        if role not in present and len(found := named_for(role, free)) == 1:
            columns[role] = found[0].name
    categories = [] if "category" in {*present, *plan.roles} else _could_be_categories(plan, free)
    # With known names for the ratios and their precision, only the category needs saying.
    is_known = len(columns) == 1 and present & {"ratio", "log_ratio"} and present & {"ci_low", "se"}
    for category in [{"category": column.name} for column in categories] or [{}]:
        said = (f"{quote(x)} as {plain_name(k).lower()}" for k, x in (columns | category).items())
        whole = {"layout": "categories", "use": form, "columns": columns | category}
        yield Offer(
            f"Ratios by category: {join(said)}",
            {"columns": category} if is_known and category else whole,
        )


def _seems(role: str, column: Column, columns: Sequence[Column]) -> bool:
    """Return whether a column has the name of ratios or logs, or their reference and precision."""
    if role == "ratio":  # one that is not numeric has cells like 1.3 (1.1–1.5)
        return is_ratio(column.name) or not column.is_numeric
    has_errors = any(x.at == column.at + 1 for x in named_for("se", columns))
    has_references = (column.numbers == 0).mean() > 0.1
    return squash(column.name) in ratio_names()[role] or (has_errors and has_references)


def ratio_offers(plan: Plan) -> list[Offer]:
    """Return readings of the ratios that a sheet seems to have, by their limits or their name."""
    columns = plan.columns
    found = [
        ("ratios.estimate", {"ratio": ratio.name, "ci_low": low.name, "ci_high": high.name})
        for ratio, low, high in ratios_with_limits(columns)
        if _has_references(ratio, low, high)
    ]
    for column, role in product(() if found else columns, ("ratio", "log_ratio")):
        if could_hold(role, column) and _seems(role, column, columns):
            found.append((f"ratios.{role.replace('ratio', 'estimate')}", {role: column.name}))
    return [offer for form, named in found[:3] for offer in _ratio_offers(plan, named, form)]
