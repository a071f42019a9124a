"""Means and medians by group, and whether what follows a mean is its SD or its SE."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from metapoly.papers import words
from metapoly.papers.results import checks
from metapoly.papers.results.kinds import Wording
from metapoly.papers.results.naming import group_variable, sample_name, variable_name
from metapoly.papers.results.offer import PaperOffer, TableCheck
from metapoly.papers.results.strips import Strip, TableView

_NAMES = {"sd": "SDs", "se": "SEs"}
_OF_TESTS = re.compile(
    r"(?i)\bp\b|ancova|\btests?\b|differen|compar|ratios?\b|regression|trend|energy"
)
ADJUSTED = (
    "These are adjusted means. They hold other variables fixed, and their spread is a model's."
)


def _parts(strip: Strip) -> tuple[list[str], list[str]]:
    return [x.first for x in strip.cells], [x.second for x in strip.cells]


def _is_whole(strip: Strip) -> bool:
    """Return whether every group has a mean and a spread that a test could be made of."""
    return all(strip.figures) and all(x.second and float(x.second) >= 0 for x in strip.cells)


class _Evidence:
    """Which of 'sd' and 'se' the p values and the total of one strip fit."""

    def __init__(self, view: TableView, strip: Strip) -> None:
        self.by_p: dict[str, str] = {}  # the p that each fits
        self.by_total: set[str] = set()
        if not (strip.sizes and _is_whole(strip)):
            return
        printed, total = (
            [p for p, _ in view.p_values([strip])],
            strip.total and strip.total.numbers,
        )
        for spread in _NAMES:
            ranges = (
                checks.p_of_means(strip.sizes, *_parts(strip), spread == "se") if printed else []
            )
            fitting = sorted((p for p in printed if checks.p_fits(p, ranges)), key=checks.is_exact)
            self.by_p |= {spread: fitting[-1]} if fitting else {}
            if (
                total
                and total.second
                and checks.overall_spread_fits(
                    strip.sizes, *_parts(strip), total.second, spread == "se"
                )
            ):
                self.by_total.add(spread)

    @property
    def vote(self) -> str:
        """The one that alone fits, if any. A large p from a test of something else fits SEs too."""
        if len(self.by_total) == 1:
            return min(self.by_total)
        spread, p = min(self.by_p.items(), default=("", ""))
        return (
            spread
            if len(self.by_p) == 1 and (checks.is_exact(p) or (spread == "sd" and p[0] != ">"))
            else ""
        )


def _said(strip: Strip, wording: Wording) -> str:
    """Return 'sd' or 'se', if a strip's own labels or else the table's words name just one."""
    general = words.stated_spreads(wording.texts) or wording.holds & {*_NAMES}
    named = strip.holds & {*_NAMES} or words.stated_spreads([strip.variable.words]) or general
    return min(named) if len(named) == 1 else ""


def _by_numbers(strips: Sequence[Strip], evidence: Sequence[_Evidence]) -> tuple[str, str]:
    """Return 'sd' or 'se' with the reason, if the evidence of all these rows together is clear."""
    votes = Counter(x.vote for x in evidence)
    if votes["sd"] > 2 * votes["se"] or (
        votes["se"] > 3 * votes["sd"] and votes["se"] > min(1, len(strips) - 1)
    ):
        spread = max(_NAMES, key=votes.__getitem__)
        return spread, f"The table's p values or totals show that these are {_NAMES[spread]}."
    whole = [x for x in strips if _is_whole(x)]
    # The means of real differences are far apart under either reading, so the widest half is set aside.
    scatters = sorted((checks.scatter(*_parts(x)), len(x.cells) - 1) for x in whole)
    if checks.is_too_even(sum(x for x, _ in scatters), sum(df for _, df in scatters)):
        return "sd", "The means lie too close together for these to be SEs, so they are SDs."
    return "", ""


def _checks_of_spread(spread: str, evidence: _Evidence, table_shows: str) -> Iterator[TableCheck]:
    name, other = _NAMES[spread], _NAMES["se" if spread == "sd" else "sd"]
    if (p := evidence.by_p.get(spread)) and (checks.is_exact(p) or evidence.vote == spread):
        yield TableCheck(
            "p",
            True,
            f"The printed p fits {name}" + (f", not {other}." if len(evidence.by_p) == 1 else "."),
        )
    elif table_shows not in ("", spread) and evidence.vote != spread:
        yield TableCheck(
            "p",
            False,
            f"The table's p values or totals fit {other}, though these are said to be {name}.",
        )
    if spread in evidence.by_total:
        yield TableCheck("total", True, f"The overall {name[:2]} follows from those of the groups.")


def _check_of_total(strip: Strip) -> Iterator[TableCheck]:
    total = strip.total and strip.total.numbers
    if not (total and total.first and strip.sizes and _is_whole(strip)):
        return
    means, spreads = _parts(strip)
    gap = checks.overall_mean_gap(strip.sizes, means, total.first)
    if gap <= 0:
        yield TableCheck("total", True, "The overall mean follows from those of the groups.")
    elif gap > 0.25 * (max(map(float, means)) - min(map(float, means))) + 0.05 * max(
        map(float, spreads)
    ):
        # A smaller gap can come from people with no value, whom the sizes still count.
        yield TableCheck(
            "total",
            False,
            f"The overall mean, {total.first}, does not follow from those of the groups.",
        )


def _is_adjusted(strip: Strip, wording: Wording, has_sd: bool) -> bool:
    """A model gives SEs or intervals, so means with SDs are adjusted only if their label says so."""
    own = " ".join([strip.variable.words, strip.groups[0].words])
    if words.CRUDE.search(own):
        return False
    if words.ADJUSTED_MEANS.search(own) or (
        not has_sd and words.ADJUSTED.search(own) and not _OF_TESTS.search(own)
    ):
        return True
    return not has_sd and any(
        words.ADJUSTED_MEANS.search(x)
        or (re.search(r"(?i)(?<!un)adjust", x) and not _OF_TESTS.search(x.partition(" for ")[0]))
        for x in wording.sentences
    )


def _limits_key(strip: Strip, wording: Wording, kind: str, told: str) -> str:
    """Return what the two numbers in brackets are, or '' if the table does not say."""
    known = {"quartiles", "range", "ci"}
    general = wording.holds & known - ({"ci"} if kind == "median" else {"quartiles"})
    named = (
        strip.holds & known
        or {x.word.replace("iqr", "quartiles") for x in strip.cells} & known
        or ({told} if told else general)
    )
    return min(named) if len(named) == 1 else ""


def _with_limits(offer: PaperOffer, strip: Strip, wording: Wording, kind: str, told: str) -> None:
    key = _limits_key(strip, wording, kind, told)
    said = (strip.holds & {"mean", "median", "geometric"}) or wording.holds & {
        "mean",
        "median",
        "geometric",
    }
    centre = (
        "geometric_mean"
        if "geometric" in said and kind == "mean"
        else kind
        if said
        else "mean"
        if key == "ci"
        else "median"
    )
    centre = "median" if key == "quartiles" and "mean" not in strip.holds else centre
    offer.summary[centre] = [x and x.numbers.first for x in strip.figures]
    pairs = [[*x.numbers.limits] or None if x else None for x in strip.figures]
    offer.summary[key or ("quartiles" if centre == "median" else "ci")] = pairs
    if not key:
        offer.asks.append("limits")
    elif (centre == "median") == (key == "ci"):
        what = "confidence interval" if key == "ci" else key
        offer.reason = (
            f"A {centre.replace('_', ' ')} with its {what} does not show how far people differ."
        )
    elif centre == "mean" and all(pairs):
        gaps = (
            (
                abs(sum(map(float, x.limits)) / 2 - float(x.first)),
                checks.half_step(x.first) + max(map(checks.half_step, x.limits)),
            )
            for x in strip.cells
        )
        if all(gap <= step + 1e-9 for gap, step in gaps):
            offer.checks.append(
                TableCheck("interval", True, "Each mean is the middle of its interval.")
            )
    if centre != "median" and _is_adjusted(strip, wording, has_sd=False):
        offer.reason = ADJUSTED


def _offer(view: TableView, strip: Strip) -> PaperOffer:
    summary: dict[str, Any] = {"labels": strip.labels} | ({"n": strip.sizes} if strip.sizes else {})
    variables = group_variable(view, strip), variable_name(view, strip)
    offer = PaperOffer(
        variables, "groups", summary, strip.spots, strip.variable.title, sample_name(view, strip)
    )
    offer.helpers, offer.remarks = [*strip.size_spots], [*filter(None, [strip.size_remark])]
    offer.blanks = view.blanks([strip])
    offer.asks += ["cell"] * (not all(strip.figures))
    return offer


def mean_offers(
    view: TableView, wording: Wording, strips: Sequence[tuple[Strip, str]], in_text: set[str]
) -> Iterator[PaperOffer]:
    """Yield an offer for each strip of means or medians. The paper's text names the spreads `in_text`."""
    told = view.layout.told
    spread_of = [
        x for x, kind in strips if kind != "median" and any(cell.second for cell in x.cells)
    ]
    evidence = {id(x): _Evidence(view, x) for x in spread_of}
    said = {id(x): _said(x, wording) for x in spread_of}
    shown = {}
    for name in {*said.values()}:
        alike = [x for x in spread_of if said[id(x)] == name]
        shown[name] = _by_numbers(alike, [evidence[id(x)] for x in alike])
    for strip, kind in strips:
        offer = _offer(view, strip)
        if id(strip) in evidence:
            own, (by_numbers, why) = said[id(strip)], shown[said[id(strip)]]
            by_text = min(in_text) if len(in_text) == 1 else ""
            spread = (
                (own if strip.variable.is_told else "")
                or told.get("spread")
                or own
                or by_numbers
                or by_text
            )
            offer.summary["mean"] = [x and x.numbers.first for x in strip.figures]
            offer.summary[spread or "sd"] = [x and x.numbers.second or None for x in strip.figures]
            offer.asks += ["holds"] if kind == "unclear" else [] if spread else ["spread"]
            if spread:
                is_told = "spread" in told or strip.variable.is_told
                offer.checks += _checks_of_spread(
                    spread, evidence[id(strip)], "" if is_told or "too close" in why else by_numbers
                )
                offer.remarks += (
                    []
                    if is_told or own
                    else [why or f"The paper's text says that means come with {_NAMES[spread]}."]
                )
            offer.checks += _check_of_total(strip)
            offer.helpers += [spot for _, spot in view.p_values([strip])] + (
                strip.total.spots if strip.total else []
            )
            offer.reason = ADJUSTED * _is_adjusted(strip, wording, has_sd=spread == "sd")
            if "geometric" in strip.holds:
                offer.reason = (
                    "Geometric means can be used with their intervals. Type geometric SDs by hand."
                )
        elif any(x.limits for x in strip.cells):
            _with_limits(offer, strip, wording, kind, told.get("limits", ""))
        elif "quartiles" in strip.holds | wording.holds and not any(
            x.plus_minus for x in strip.cells
        ):
            offer.summary |= {
                key: [x and getattr(x.numbers, part) or None for x in strip.figures]
                for key, part in (("median", "first"), ("iqr", "second"))
            }
        else:
            offer.reason = "A median needs its quartiles, its range or the width of its IQR."
        yield offer
