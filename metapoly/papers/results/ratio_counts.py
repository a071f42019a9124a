"""The cases and people that stand beside ratios, and whether crude ratios follow from them."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

from metapoly.papers import words
from metapoly.papers.cells import is_reference, value
from metapoly.papers.results import checks
from metapoly.papers.results.offer import PaperOffer, TableCheck
from metapoly.papers.results.ratio_words import MODEL, UNNAMED
from metapoly.papers.results.strips import Kinded, Strip
from metapoly.papers.results.tallies import AGREE, StripCounts
from metapoly.wording import quote

_EXACT = 0.011  # on the log scale, beyond rounding
_TOLD = 10  # the score of a way that the author has chosen
_JUST_CASES = re.compile(r"(?i)(no\.? of |number of )?(cases?|events?|yes|)(\W.*)?")


def counts_beside(strip: Strip, others: Kinded, chosen: Sequence[int]) -> list[tuple[Strip, str]]:
    """Return the counts that go with some ratios: those under their heading, or else under none."""

    def headings(each: Strip) -> list[str]:
        return each.variable.title.split(": ")

    counts = [
        (x.part(chosen), kind) for x, kind in others if kind in ("count", "fraction", "person_time")
    ]
    counts = [
        (x, kind) for x, kind in counts if all(x.figures) and not words.RATE.search(x.variable.name)
    ]
    own = {name for name in headings(strip) if name and not MODEL.fullmatch(name)}
    if under := [(x, kind) for x, kind in counts if own & {*headings(x)}]:
        return under
    outcomes = {headings(x)[0] for x, kind in others if kind == "ratio"} - {""}
    if (
        own and len(outcomes) > 1 and strip.variable.within
    ):  # one of several, with no counts of its own
        return []
    return [(x, kind) for x, kind in counts if headings(x)[0] not in outcomes]


def is_noncase(strip: Strip) -> bool:
    """Return whether a strip's label says that it counts those without the outcome."""
    return "controls" in strip.holds or bool(words.NEGATED.search(strip.variable.name))


def _is_case(strip: Strip) -> bool:
    is_named = bool(words.CASES.search(strip.variable.name)) and not is_noncase(strip)
    return "cases" in strip.holds or is_named


def _added(first: Sequence[int], second: Sequence[int]) -> list[int]:
    return [x + y for x, y in zip(first, second, strict=False)]


class _Way(NamedTuple):
    """One way to read the counts beside a series. `key` says what the `others` are."""

    cases: StripCounts
    key: str
    others: list[int]
    used: list[Strip]

    @property
    def people(self) -> list[int]:
        """How many are in each category, cases included."""
        return _added(self.cases.counts, self.others) if self.key == "controls" else self.others

    @property
    def score(self) -> int:
        """How far the labels speak for it."""
        cases, *rest = self.used
        is_told = cases.variable.is_told and "cases" in cases.holds
        named = [_is_case(cases), self.cases.has_own_bases, any(map(is_noncase, rest)), self.others]
        against = 2 * is_noncase(cases) + any(map(_is_case, rest))
        return _TOLD * is_told + sum(map(bool, named)) - against

    def gap(self, ratios: Strip, measure: str) -> float:
        """Return how far some ratios are from those of these counts, at most, on the log scale."""
        cells = {at: x.numbers for at, x in enumerate(ratios.figures) if x}
        start = next(at for at, x in cells.items() if is_reference(x) or value(x.first) == 1)
        cases, people, gaps = self.cases.counts, self.people, []
        for at, cell in cells.items() if people else ():
            if at != start and (printed := value(cell.first)) > 0:
                crude = checks.crude_ratio(
                    measure, [cases[start], cases[at]], [people[start], people[at]]
                )
                gaps.append(abs(math.log(crude / printed)) - checks.half_step(cell.first) / printed)
        return max((gap for gap in gaps if not math.isnan(gap)), default=math.inf)


def _in_one_line(tally: StripCounts) -> Iterator[_Way]:
    """Yield the way to read cells such as '50/100', or cases whose groups have sizes."""
    after = re.findall("/([^/]{0,30})", tally.strip.variable.words) if tally.has_own_bases else []
    second, used = after[-1] if after else "", [tally.strip]
    if words.CONTROLS.search(second):
        yield _Way(tally, "controls", tally.bases, used)
    elif "person_time" in tally.strip.holds:
        yield _Way(tally, "person_time", tally.bases, used)
    elif re.match(r"(?i) ?(no\b(?!\.| of)|non|without)", second):
        yield _Way(tally, "n", _added(tally.counts, tally.bases), used)
    elif tally.bases or _is_case(tally.strip):
        yield _Way(tally, "n", tally.bases, used)


def _in_two_lines(cases: StripCounts, rest: StripCounts) -> Iterator[_Way]:
    """Yield the ways in which `rest` could be the controls, the non-cases, or everybody."""
    used = [cases.strip, rest.strip]
    if "controls" in rest.strip.holds or words.CONTROLS.search(rest.strip.variable.name):
        yield _Way(cases, "controls", rest.counts, used)
        return
    yield _Way(cases, "n", _added(cases.counts, rest.counts), used)
    are_more = all(x <= y for x, y in zip(cases.counts, rest.counts, strict=True))
    if are_more and not is_noncase(rest.strip):
        yield _Way(cases, "n", rest.counts, used)


def _check(offer: PaperOffer, strip: Strip, way: _Way, gap: float, is_named: bool) -> None:
    """`gap` is how far the nearest series in the table is from the ratios that the counts give."""
    summary, measure = offer.summary, offer.summary.get("measure", "or")
    if way.others and way.cases.can_be_checked and not way.cases.misfits(way.people):
        offer.checks.append(AGREE)
    own = way.gap(strip, measure)
    doubt = f"{quote(way.used[0].variable.title)} is taken as the cases, which nothing confirms."
    if gap <= _EXACT and measure != "hr":
        offer.checks.append(TableCheck("crude", True, "The crude ratios follow from the counts."))
        offer.settles.append(doubt)
        if own < 0.004 and not words.ADJUSTED.search(strip.variable.words):
            summary.setdefault("adjusted_for", "none")
    elif measure != "hr" and summary.get("adjusted_for") == "none" and 0.15 < own < math.inf:
        message = "These ratios are said to be crude, but the counts beside them give others."
        offer.checks.append(TableCheck("crude", False, message))
    elif not is_named:
        offer.doubts.append(doubt)


def _best_counts(
    offer: PaperOffer, strip: Strip, beside: Kinded, series: Sequence[Strip]
) -> _Way | None:
    """Return the way that the author chose, or that gives crude ratios, or that the labels say."""
    tallies = [StripCounts(x, kind) for x, kind in beside if kind != "person_time"]
    bare = [tally for tally in tallies if not (tally.has_own_bases or tally.bases)][:3]
    ways = [way for tally in tallies for way in _in_one_line(tally)]
    ways += [way for pair in permutations(bare, 2) for way in _in_two_lines(*pair)]
    if not ways:
        return None
    measure = offer.summary.get("measure", "or")
    gaps = [(min(way.gap(ratios, measure) for ratios in series), way) for way in ways]
    gap, way = min(gaps, key=lambda x: (x[1].score < _TOLD - 1, x[0] > _EXACT, -x[1].score, x[0]))
    _check(offer, strip, way, gap, is_named=way.score > 1 or len(ways) == 1)
    return way


def add_counts(offer: PaperOffer, strip: Strip, beside: Kinded, series: Sequence[Strip]) -> None:
    """Give a series its cases and its people, controls or person-time.

    `series` are all the models for these categories, of which a crude one can check the counts.
    """
    found: dict[str, Sequence[object]] = {"n": strip.sizes} if strip.sizes else {}
    offer.helpers += strip.size_spots
    if way := _best_counts(offer, strip, beside, series):
        found = {"cases": way.cases.counts} | ({way.key: way.others} if way.others else found)
        offer.helpers += [spot for x in way.used for spot in (*x.spots, *x.size_spots)]
        counted = way.used[0].variable.name
        if offer.variables[1] == UNNAMED and not _JUST_CASES.fullmatch(counted):
            offer.variables = offer.variables[0], counted
    timed = next((x for x, kind in beside if kind == "person_time"), None)
    if timed and not found.keys() & {"n", "controls"}:
        found["person_time"] = timed.each("first")
        offer.helpers += timed.spots
    offer.summary |= {key: [*map(str, values)] for key, values in found.items()}


def as_series_of_two(offer: PaperOffer, beside: Kinded) -> None:
    """Give one ratio its counts, if the exposed are counted among the cases and among the rest."""
    pair = [StripCounts(x, kind) for x, kind in beside if kind == "count" and x.variable.size]
    if len(pair) != 2 or is_noncase(pair[0].strip) == is_noncase(pair[1].strip):
        return
    pair.sort(key=lambda tally: is_noncase(tally.strip))
    sizes = [int(tally.strip.variable.size) for tally in pair]
    cases, rest = ([n - x.counts[0], x.counts[0]] for x, n in zip(pair, sizes, strict=True))
    are_controls = words.CONTROLS.search(pair[1].strip.variable.name)
    others = {"controls": rest} if are_controls else {"n": _added(cases, rest)}
    offer.summary |= {
        "labels": ["no", "yes"],
        "estimate": ["1", offer.summary.pop("exposed")],
        "ci": [None, offer.summary.pop("interval")],
    } | {key: [*map(str, counts)] for key, counts in ({"cases": cases} | others).items()}
    offer.helpers += [spot for tally in pair for spot in tally.strip.spots]
    if any(tally.misfits([size]) for tally, size in zip(pair, sizes, strict=True)):
        offer.warnings.append(
            "The percentages beside it are not out of the groups' sizes, so some people may lack "
            "a value."
        )
