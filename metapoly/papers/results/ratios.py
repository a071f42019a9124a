"""Odds, risk and hazard ratios: a series against its reference, or one ratio on a line."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

from metapoly.inputs.printed import PrintedNumbers
from metapoly.papers import words
from metapoly.papers.cells import is_reference, value
from metapoly.papers.order import proposed_order, quantiles_of
from metapoly.papers.results.checks import half_step
from metapoly.papers.results.group_numbers import GroupNumbers
from metapoly.papers.results.kinds import Wording
from metapoly.papers.results.naming import group_variable, sample_name
from metapoly.papers.results.offer import PaperOffer, TableCheck
from metapoly.papers.results.ratio_counts import add_counts, as_series_of_two, counts_beside
from metapoly.papers.results.ratio_words import (
    adjusted_for,
    is_continuous,
    measure_of,
    outcome_and_models,
)
from metapoly.papers.results.strips import Kinded, Strip, blanks_of, has_unreadable_cell
from metapoly.papers.results.view import TableView
from metapoly.wording import join, quote

_PAIRS = [{"yes", "no"}, {"male", "female"}, {"men", "women"}]
_REFERENCE = GroupNumbers(PrintedNumbers("1", is_reference=True), [], frozenset())


def _references(strip: Strip) -> list[int]:
    return [at for at, x in enumerate(strip.figures) if x and is_reference(x.numbers)]


def _with_intervals(strip: Strip) -> list[int]:
    """Return the groups that have a ratio with an interval."""
    cells = {at: x.numbers for at, x in enumerate(strip.figures) if x}
    return [at for at, cell in cells.items() if cell.limits and not is_reference(cell)]


def _fill_reference(strip: Strip, categories: list[int], references: set[int]) -> None:
    """Take a series' one empty cell as its reference, if it is at an end, or so in other lines."""
    empty = [at for at in categories if not strip.figures[at]]
    if len(empty) == 1 < len(categories) and not {*categories} & {*_references(strip)}:
        is_at_end = empty[0] in (categories[0], categories[-1])
        if empty[0] in references or (is_at_end and (strip.sample or proposed_order(strip.labels))):
            strip.figures[empty[0]] = _REFERENCE


def _mark_floating(strip: Strip, is_said: bool) -> None:
    """Take the one ratio of exactly 1 as the reference, though it has an interval like the rest."""
    ones = [at for at, x in enumerate(strip.figures) if x and value(x.numbers.first) == 1]
    could_float = is_said or (ones[:1] == [0] and proposed_order(strip.labels))
    if (
        len(ones) == 1
        and could_float
        and not _references(strip)
        and (one := strip.figures[ones[0]])
    ):
        strip.figures[ones[0]] = one._replace(numbers=one.numbers._replace(is_reference=True))


def _series(strip: Strip, counted: set[int], references: set[int]) -> list[list[int]]:
    """Return the groups of each series. A group with an empty cell is in it if it is `counted`."""
    slopes = [at for at in _with_intervals(strip) if is_continuous(strip.labels[at])]
    rest = [at for at, x in enumerate(strip.figures) if at not in slopes and (x or at in counted)]
    _fill_reference(strip, rest, references)
    if len(found := _references(strip)) == 1:
        # Rows after these two levels are other variables, though nothing else may show it.
        is_pair = (
            found[0] in rest[:2] and {strip.labels[at].casefold() for at in rest[:2]} in _PAIRS
        )
        return [rest[:2] if is_pair else rest]
    if found and (found[0] == rest[0] or found[-1] == rest[-1]):
        cuts = [*found, math.inf] if found[0] == rest[0] else [0, *(at + 1 for at in found)]
        return [[at for at in rest if start <= at < end] for start, end in pairwise(cuts)]
    return []


def _is_centred(cell: PrintedNumbers) -> bool:
    """Return whether a ratio is the geometric middle of its interval, within rounding."""
    texts = cell.first, *cell.limits
    ratio, low, high = map(float, texts)
    if not 0 < low <= ratio <= high:
        return False
    own, *ends = (half_step(text) / float(text) for text in texts)
    allowed = 1.1 * (own + sum(ends) / 2) + 0.01 * math.log(high / low)
    return abs(math.log(ratio / math.sqrt(low * high))) <= allowed


def _offer(
    view: TableView, strip: Strip, wording: Wording, exposure: str, summary: dict[str, Any]
) -> PaperOffer:
    line = strip.variable
    outcome, models = outcome_and_models(line, view.table.caption)
    summary = measure_of(view, strip, wording) | summary
    if covariates := adjusted_for(line, view.table.notes):
        summary["adjusted_for"] = covariates
    sample = ", ".join(filter(None, [sample_name(view, strip), *models]))
    row = line.title if view.is_across else strip.sample or " / ".join(strip.labels)
    offer = PaperOffer((exposure, outcome), "ratios", summary, strip.spots, row, sample)
    ratios = [x for x in strip.cells if x.first and len(x.limits) == 2 and not is_reference(x)]
    if ratios and all(map(_is_centred, ratios)):
        said = "Each ratio is the middle of its interval."
        offer.checks.append(TableCheck("interval", True, said))
    elif ratios:
        offer.is_inconclusive = True
        offer.remarks.append(
            "A ratio is off the middle of its interval, as exact intervals can be."
        )
    return offer


def _of_series(
    view: TableView, whole: Strip, chosen: list[int], others: Kinded, wording: Wording
) -> PaperOffer:
    unknown = {at for at in _with_intervals(whole) if words.MISSING.search(whole.labels[at])}
    known = [at for at in chosen if at not in unknown]
    strip = whole.part(known)
    cells = [x.numbers if x and x.numbers.first else None for x in strip.figures]
    summary: dict[str, Any] = {
        "labels": [re.sub(r"(?i)\W*\(ref\w*\.?\)", "", label) or label for label in strip.labels],
        "estimate": ["1" if x and x.is_reference else x and x.first for x in cells],
        "ci": [[*x.limits] if x and len({*map(value, x.limits)}) == 2 else None for x in cells],
    }
    offer = _offer(view, strip, wording, group_variable(view, strip), summary)
    if any(summary["ci"][at] for at in _references(strip)):
        offer.summary["floating"] = "true"
        if not wording.says_floating:
            offer.doubts.append("The reference has an interval, so all are taken as floating ones.")
    if left_out := [quote(whole.labels[at]) for at in chosen if at in unknown]:
        offer.remarks.append(f"{join(left_out)} is no category, and is left out.")
    models = [x.part(known) for x, kind in others if kind == "ratio"]
    add_counts(
        offer, strip, counts_beside(strip, others, known), [*filter(_references, models)] or [strip]
    )
    parts = quantiles_of(strip.labels, f"{strip.sample} {wording.corner} {view.table.caption}")
    if parts and not offer.summary.keys() & {"n", "controls", "person_time"}:
        offer.summary["quantiles"] = str(parts)
    offer.blanks = {"cell": blanks_of(view, [strip])["cell"]}
    offer.asks += ["cell"] if has_unreadable_cell(view, strip) else []
    return offer


def _lone_key(view: TableView, strip: Strip, at: int, others: Kinded) -> str:
    """Return whether a ratio by itself is 'per_sd', 'per_unit' or for the 'exposed'."""
    line = strip.groups[at]
    if told := (line.holds if line.is_told else strip.variable.holds) & {"per_sd", "per_unit"}:
        return min(told)
    by_caption = words.PER_SD.search(view.table.caption) and not words.VERSUS.search(line.name)
    if by_caption or words.PER_SD.search(f"{line.words} {strip.variable.words}"):
        return "per_sd"
    beside = [
        y.numbers for x, kind in others if kind in ("mean", "median") and (y := x.figures[at])
    ]
    has_mean = any(cell.plus_minus or "." in cell.first for cell in beside)
    return "per_unit" if has_mean or is_continuous(line.name) else "exposed"


def _of_lone(
    view: TableView, whole: Strip, at: int, others: Kinded, wording: Wording
) -> PaperOffer:
    strip, key = whole.part([at]), _lone_key(view, whole, at, others)
    cell, line = strip.cells[0], strip.groups[0]
    summary = {key: cell.first, "interval": [*cell.limits]}
    offer = _offer(view, strip, wording, line.title or "Exposure", summary)
    offer.row = offer.row if view.is_across else line.title
    if key == "exposed":
        offer.blanks = {"exposed_percent": {view.group_key(strip.places[0], "holds"): "Or it is a"}}
        as_series_of_two(offer, counts_beside(strip, others, [at]))
    return offer


def _with_reference(strip: Strip) -> Strip | None:
    """Return a strip with its reference added, if it is several levels against one not printed."""
    if _references(strip) or not all(strip.figures) or len(strip.groups) < 2:
        return None
    against = {found[2] if (found := words.VERSUS.search(x)) else "" for x in strip.labels}
    if len(against) > 1 or not (min(against) or (strip.sample and proposed_order(strip.labels))):
        return None
    groups = [replace(line, name=words.VERSUS.sub(r"\1", line.name)) for line in strip.groups]
    reference = replace(groups[0], name=min(against) or "Reference, not printed")
    return replace(
        strip,
        places=[strip.places[0], *strip.places],
        groups=[reference, *groups],
        figures=[_REFERENCE, *strip.figures],
        sizes=[],
    )


def ratio_offers(view: TableView, wording: Wording, strips: Kinded) -> Iterator[PaperOffer]:
    """Yield the offers of the ratios among the strips of one set of groups."""
    ratios = [strip for strip, kind in strips if kind == "ratio"]
    numbered = [strip for strip, kind in strips if kind in ("count", "fraction", "ratio")]
    counted = {at for strip in numbered for at, figure in enumerate(strip.figures) if figure}
    references = {at for strip in ratios for at in _references(strip)}
    # Beside a trial's arms, a lone ratio compares those, whose own numbers are offered.
    names = [strip.variable.name for strip, kind in strips if kind != "ratio"]
    has_arms = any(map(words.ARMS.search, names)) and not any(map(words.CASES.search, names))
    for strip in ratios:
        _mark_floating(strip, wording.says_floating)
        if whole := _with_reference(strip):
            yield _of_series(view, whole, [*range(len(whole.groups))], [], wording)
            continue
        lone = [at for at in _with_intervals(strip) if strip.each("first")[at]]
        for chosen in _series(strip, counted | {0} if strip.sample else counted, references):
            if len(chosen) > 1 and {*chosen} & {*_with_intervals(strip)}:
                lone = [at for at in lone if at not in chosen]
                yield _of_series(view, strip, chosen, strips, wording)
        yield from (_of_lone(view, strip, at, strips, wording) for at in lone if not has_arms)
