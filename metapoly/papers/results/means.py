"""Means and medians by group."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from metapoly.inputs.printed import PrintedNumbers
from metapoly.papers import words
from metapoly.papers.results.checks import half_step
from metapoly.papers.results.kinds import CENTRES, Wording
from metapoly.papers.results.naming import group_variable, sample_name, variable_name
from metapoly.papers.results.offer import PaperOffer, TableCheck
from metapoly.papers.results.spreads import Spread, check_overall_mean, spreads_of
from metapoly.papers.results.strips import Strip, blanks_of, p_values
from metapoly.papers.results.view import TableView
from metapoly.wording import join

_OF_TESTS = re.compile(
    r"(?i)\bp\b|ancova|\btests?\b|differen|compar|ratios?\b|regression|trend|energy"
)
_ADJUSTED = (
    "These are adjusted means. They hold other variables fixed, and their spread is a model's."
)


def _says_adjusted(sentence: str) -> bool:
    """Return whether a sentence says that means are adjusted, and not only that a test is."""
    is_of_test = _OF_TESTS.search(sentence.partition(" for ")[0])
    is_adjusted = re.search(r"(?i)(?<!un)adjust", sentence) and not is_of_test
    return bool(is_adjusted or words.ADJUSTED_MEANS.search(sentence))


def _is_adjusted(strip: Strip, wording: Wording, has_sd: bool) -> bool:
    """A model gives SEs or intervals, so means with SDs are adjusted only if their label says."""
    own = f"{strip.variable.words} {strip.groups[0].words}"
    if words.CRUDE.search(own):
        return False
    if has_sd or words.ADJUSTED_MEANS.search(own):
        return bool(words.ADJUSTED_MEANS.search(own))
    is_of_model = words.ADJUSTED.search(own) and not _OF_TESTS.search(own)
    return bool(is_of_model) or any(map(_says_adjusted, wording.sentences))


def _limits_key(strip: Strip, wording: Wording, kind: str, told: str) -> str:
    """Return what the two numbers in brackets are, or '' if the table does not say."""
    general = wording.holds & words.LIMITS - ({"ci"} if kind == "median" else {"quartiles"})
    in_cells = {cell.word.replace("iqr", "quartiles") for cell in strip.cells}
    named = strip.holds & words.LIMITS or in_cells & words.LIMITS or ({told} if told else general)
    return min(named) if len(named) == 1 else ""


def _centre_key(strip: Strip, wording: Wording, kind: str, limits: str) -> str:
    """Return the key of the numbers before the brackets, given what the `limits` are."""
    said = strip.holds & CENTRES or wording.holds & CENTRES
    if limits == "quartiles" and "mean" not in strip.holds:
        return "median"
    if not said:
        return "mean" if limits == "ci" else "median"
    return "geometric_mean" if "geometric" in said and kind == "mean" else kind


def _is_midway(cell: PrintedNumbers) -> bool:
    gap = abs(sum(map(float, cell.limits)) / 2 - float(cell.first))
    return gap <= half_step(cell.first) + max(map(half_step, cell.limits)) + 1e-9


def _add_limits(offer: PaperOffer, strip: Strip, wording: Wording, kind: str, told: str) -> None:
    key = _limits_key(strip, wording, kind, told)
    centre = _centre_key(strip, wording, kind, key)
    pairs = [[*x.numbers.limits] if x and x.numbers.limits else None for x in strip.figures]
    offer.summary[centre] = strip.each("first")
    offer.summary[key or ("quartiles" if centre == "median" else "ci")] = pairs
    if not key:
        offer.asks.append("limits")
    elif (centre == "median") == (key == "ci"):
        what = (
            f"{centre.replace('_', ' ')} with its {'confidence interval' if key == 'ci' else key}"
        )
        offer.reason = f"A {what} does not show how far people differ."
    elif centre == "mean" and all(pairs) and all(map(_is_midway, strip.cells)):
        offer.checks.append(
            TableCheck("interval", True, "Each mean is the middle of its interval.")
        )
    if centre != "median" and _is_adjusted(strip, wording, has_sd=False):
        offer.reason = _ADJUSTED


def _add_spreads(offer: PaperOffer, strip: Strip, wording: Wording, spread: Spread) -> None:
    offer.summary |= {"mean": strip.each("first"), spread.key or "sd": strip.each("second")}
    of_mean, misfits = [*check_overall_mean(strip)], [*spread.misfits]
    offer.checks += [*spread.checks, *of_mean]
    offer.remarks += spread.remarks
    if strip.total and strip.total.numbers.first and strip.sizes and not of_mean:
        misfits.append("overall mean")
    if misfits and all(check.passed for check in offer.checks):
        offer.is_inconclusive = True
        offer.remarks.append(
            f"These numbers do not give the printed {join(misfits, 'or')}. That may be of another "
            "test, or of fewer people."
        )
    offer.helpers += strip.total.spots if strip.total else []
    if "geometric" in strip.holds:
        offer.reason = "Geometric means can be used with their intervals. Type geometric SDs."
    elif _is_adjusted(strip, wording, has_sd=spread.key == "sd"):
        offer.reason = _ADJUSTED


def _add_widths(offer: PaperOffer, strip: Strip, wording: Wording) -> None:
    """Medians with one more number each can be used if that is the width of their IQR."""
    if "quartiles" in strip.holds | wording.holds and not any(x.plus_minus for x in strip.cells):
        offer.summary |= {"median": strip.each("first"), "iqr": strip.each("second")}
    else:
        offer.reason = "A median needs its quartiles, its range or the width of its IQR."


def _offer(view: TableView, strip: Strip) -> PaperOffer:
    summary: dict[str, Any] = {"labels": strip.labels} | ({"n": strip.sizes} if strip.sizes else {})
    variables = group_variable(view, strip), variable_name(view, strip)
    return PaperOffer(
        *(
            variables,
            "groups",
            summary,
            strip.spots,
            strip.variable.title,
            sample_name(view, strip),
        ),
        helpers=[*strip.size_spots],
        remarks=[strip.size_remark] if strip.size_remark else [],
        asks=[] if all(strip.figures) else ["cell"],
        blanks=blanks_of(view, [strip]),
    )


def mean_offers(
    view: TableView, wording: Wording, strips: Sequence[tuple[Strip, str]], in_text: set[str]
) -> Iterator[PaperOffer]:
    """Yield an offer for each strip of means or medians. `in_text` is what the paper says."""
    means = [x for x, kind in strips if kind != "median" and any(x.each("second"))]
    spreads = spreads_of(view, wording, means, in_text & {"sd", "se"})
    for strip, kind in strips:
        offer = _offer(view, strip)
        if len({bool(cell.limits) for cell in strip.cells if cell.second or cell.limits}) > 1:
            offer.reason = "Some groups have a mean, and others a median or an interval. Type them."
        elif spread := spreads.get(id(strip)):
            _add_spreads(offer, strip, wording, spread)
            offer.helpers += [spot for _, spot in p_values(view, [strip])]
            offer.asks += ["holds"] if kind == "unclear" else [] if spread.key else ["spread"]
        elif any(cell.limits for cell in strip.cells):
            _add_limits(offer, strip, wording, kind, view.layout.told.get("limits", ""))
        else:
            _add_widths(offer, strip, wording)
        yield offer
