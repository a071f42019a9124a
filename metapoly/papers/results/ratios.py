"""Odds, risk and hazard ratios: a series against its reference, or one ratio on a line."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, permutations
from typing import Any, NamedTuple

from metapoly.inputs.printed import PrintedNumbers
from metapoly.papers import words
from metapoly.papers.cells import is_reference
from metapoly.papers.order import proposed_order, quantiles_of
from metapoly.papers.results import checks
from metapoly.papers.results.counts import AGREE, StripCounts
from metapoly.papers.results.kinds import Wording
from metapoly.papers.results.naming import group_variable, sample_name
from metapoly.papers.results.offer import PaperOffer, TableCheck
from metapoly.papers.results.strips import GroupNumbers, Strip, TableView
from metapoly.wording import quote

Kinded = Sequence[tuple[Strip, str]]
_PAIRS = [{"yes", "no"}, {"male", "female"}, {"men", "women"}]
_UNNAMED = "Outcome"
_EXACT = 0.011  # on the log scale, beyond rounding
_REFERENCE = GroupNumbers(PrintedNumbers("1", is_reference=True), [], frozenset())
_COVARIATES = re.compile(
    r"(?i)(?:adjust\w*|controll\w*) (?:was made )?(?:for|by):? ((?:[^.;]|\.\d){3,400})"
)
_OUTCOME = re.compile(
    r"(?i)(?:risk of|odds of|associated with|predictors? (?:of|for)|factors for|\)s? (?:for|of)|ratios? (?:for|of)|CIs? (?:for|of))"
    r" (?:the )?([^.,;:(]{3,60}?)(?: in | among | by | across | according | and |[.,;:(]|$)"
)
_MODEL = re.compile(
    r"(?i)\W*(model ?\w*|crude|(un|non-?|fully |age.)?adjusted\b.*|(uni|multi|bi)varia\w+.*|[acu]?(or|hr|rr))\W*"
)


def _part(strip: Strip, chosen: Sequence[int]) -> Strip:
    """Return a strip with only some of its groups."""

    def some(values: Sequence[Any]) -> list[Any]:
        return [values[at] for at in chosen] if values else []

    return replace(
        strip,
        places=some(strip.places),
        groups=some(strip.groups),
        figures=some(strip.figures),
        sizes=some(strip.sizes),
        total=None,
    )


def _is_continuous(name: str) -> bool:
    return bool(
        words.PER_SD.search(name)
        or words.PER_UNIT.search(name.partition("(")[0])
        or re.search(r"(?i)\((per|each|cont)", name)
    )


def _series(strip: Strip, counted: set[int], references: set[int]) -> Iterator[list[int]]:
    """Yield the groups of each series, or a lone group for a ratio that is in none.

    A category with an empty cell may be the reference, if it is `counted` in another line, which
    may also show the `references`.
    """
    lone = [
        at
        for at, x in enumerate(strip.figures)
        if x and x.numbers.limits and _is_continuous(strip.labels[at])
    ]
    rest = [at for at, x in enumerate(strip.figures) if at not in lone and (x or at in counted)]
    found = [at for at in rest if (x := strip.figures[at]) and is_reference(x.numbers)]
    empty = [at for at in rest if not strip.figures[at]]
    if not found and len(empty) == 1 < len(rest):
        is_at_end = empty[0] in (rest[0], rest[-1]) and (
            strip.sample or proposed_order(strip.labels)
        )
        if is_at_end or empty[0] in references:
            found, strip.figures[empty[0]] = empty, _REFERENCE
    if len(found) == 1:
        # Rows after these two levels are other variables, though nothing else may show it.
        is_pair = (
            found[0] in rest[:2] and {strip.labels[at].casefold() for at in rest[:2]} in _PAIRS
        )
        yield rest[:2] if is_pair else rest
        lone += [at for at in rest[2:] if is_pair and strip.figures[at]]
    elif found and (found[0] == rest[0] or found[-1] == rest[-1]):
        cuts = [*found, math.inf] if found[0] == rest[0] else [0, *(at + 1 for at in found)]
        yield from ([at for at in rest if start <= at < end] for start, end in pairwise(cuts))
    else:
        lone += [at for at in rest if (x := strip.figures[at]) and x.numbers.limits]
    yield from ([at] for at in sorted(lone))


def _measure(view: TableView, strip: Strip, wording: Wording) -> dict[str, str]:
    text = " ".join(wording.texts).casefold()
    by_model = {x for x, word in (("or", "logistic"), ("hr", "cox")) if word in text}
    told = {view.layout.told.get("measure")} - {None}
    named = strip.holds & words.RATIOS or told or wording.holds & words.RATIOS or by_model
    return {"measure": str(min(named))} if len(named) == 1 else {}


def _adjusted_for(view: TableView, strip: Strip) -> dict[str, str]:
    line = strip.variable
    if words.CRUDE.search(line.words):
        return {"adjusted_for": "none"}
    model = re.search(r"(?i)model ?(\w+)", line.name)
    about = (
        re.search(
            rf"(?i)model ?{re.escape(model[1])}\b(.*?)(?:model ?\w+\b ?:|\. |$)", view.table.notes
        )
        if model
        else None
    )
    if about and re.match(
        r"\W*(is |was )?(crude|unadjusted|not adjusted|without adj)", about[1].lower()
    ):
        return {"adjusted_for": "none"}
    general = (
        _COVARIATES.findall(view.table.notes)
        if words.ADJUSTED.search(line.words) and not model
        else []
    )
    found = _COVARIATES.findall(line.words) or (_COVARIATES.findall(about[1]) if about else general)
    is_added = re.search(r"(?i)addition|further|\bplus\b|\+", about[1] if about else line.words)
    return (
        {"adjusted_for": "the earlier model's covariates, " * bool(is_added) + found[0]}
        if len(found) == 1
        else {}
    )


def _offer(
    view: TableView, strip: Strip, wording: Wording, exposure: str, summary: dict[str, Any]
) -> PaperOffer:
    line = strip.variable
    parts = [x for x in line.title.split(": ") if x]
    models = [x for x in parts if _MODEL.fullmatch(x)] or re.findall(
        r"\b[acAC](?:OR|HR|RR|PR)\b", line.words
    )[:1]
    by_caption = "".join(_OUTCOME.findall(words.read_label(view.table.caption).name)[:1])
    outcome = ": ".join(x for x in parts if x not in models) or by_caption or _UNNAMED
    summary = _measure(view, strip, wording) | summary | _adjusted_for(view, strip)
    level = re.search(r"\b(9[09]) ?%", line.words)
    summary |= {"ci_level": f"0.{level[1]}"} if level else {}
    sample = ", ".join(filter(None, [sample_name(view, strip), *models]))
    row = line.title if view.is_across else strip.sample or " / ".join(strip.labels)
    offer = PaperOffer(
        (exposure, outcome[:1].upper() + outcome[1:]), "ratios", summary, strip.spots, row, sample
    )
    ratios = [x for x in strip.cells if len(x.limits) == 2 and not is_reference(x)]
    if ratios and all(map(_is_centred, ratios)):
        offer.checks.append(
            TableCheck("interval", True, "Each ratio is the middle of its interval.")
        )
    return offer


def _is_centred(cell: PrintedNumbers) -> bool:
    texts = cell.first, *cell.limits
    ratio, low, high = map(float, texts)
    if not 0 < low <= ratio <= high:
        return False
    steps = [checks.half_step(text) / float(text) for text in texts]
    return abs(math.log(ratio / math.sqrt(low * high))) <= 1.1 * (
        steps[0] + (steps[1] + steps[2]) / 2
    ) + 0.01 * math.log(high / low)


def _beside(strip: Strip, others: Kinded, chosen: Sequence[int]) -> list[tuple[Strip, str]]:
    """Return the counts that go with a series: those under its own heading, or else under none."""
    counts = [
        (_part(x, chosen), kind)
        for x, kind in others
        if kind in ("count", "fraction", "person_time")
    ]
    counts = [
        (x, kind) for x, kind in counts if all(x.figures) and not words.RATE.search(x.variable.name)
    ]
    own = {x for x in strip.variable.title.split(": ") if x and not _MODEL.fullmatch(x)}
    under = [x for x in counts if own & {*x[0].variable.title.split(": ")}]
    heads = {x.variable.title.split(": ")[0] for x, kind in others if kind == "ratio"} - {""}
    return under or [
        x
        for x in counts
        if x[0].variable.title.split(": ")[0] not in heads
        and not (own and len(heads) > 1 and strip.variable.within)
    ]


def _misfit(strip: Strip, measure: str, cases: Sequence[int], bases: Sequence[float]) -> float:
    """Return how far the printed ratios are from those of these counts, at most, on the log scale."""
    start = next(
        at
        for at, x in enumerate(strip.figures)
        if x and is_reference(x.numbers) or x and x.numbers.first and float(x.numbers.first) == 1
    )
    gaps = [
        abs(
            math.log(
                checks.crude_ratio(measure, [cases[start], cases[at]], [bases[start], bases[at]])
                / float(x.numbers.first)
            )
        )
        - checks.half_step(x.numbers.first) / float(x.numbers.first)
        for at, x in enumerate(strip.figures)
        if x and at != start and x.numbers.first and float(x.numbers.first) > 0
    ]
    return max((x for x in gaps if not math.isnan(x)), default=math.inf)


def _is_noncase(strip: Strip) -> bool:
    return "controls" in strip.holds or bool(words.NEGATED.search(strip.variable.name))


def _is_case(strip: Strip) -> bool:
    return "cases" in strip.holds or (
        bool(words.CASES.search(strip.variable.name)) and not _is_noncase(strip)
    )


class _Counts(NamedTuple):
    """One way to read the counts beside a series. `key` says what the `others` are."""

    cases: StripCounts
    key: str
    others: list[int]
    used: list[Strip]

    @property
    def people(self) -> list[int]:
        """How many are in each category, cases included."""
        return [
            n + x * (self.key == "controls")
            for x, n in zip(self.cases.counts, self.others, strict=False)
        ]


def _ways(tallies: Sequence[StripCounts]) -> Iterator[_Counts]:
    """Yield each way in which these lines could give the cases, and those who are not."""
    for tally in tallies:
        second = (
            "".join(re.findall("/([^/]{0,30})", tally.strip.variable.words)[-1:])
            * tally.has_own_bases
        )
        sums = [x + n for x, n in zip(tally.counts, tally.bases, strict=False)]
        if words.CONTROLS.search(second) or "person_time" in tally.strip.holds:
            yield _Counts(
                tally,
                "controls" if words.CONTROLS.search(second) else "person_time",
                tally.bases,
                [tally.strip],
            )
        elif re.match(r"(?i) ?(no\b(?!\.| of)|non|without)", second):
            yield _Counts(tally, "n", sums, [tally.strip])
        elif tally.bases or _is_case(tally.strip):
            yield _Counts(tally, "n", tally.bases, [tally.strip])
    for cases, rest in permutations(
        [x for x in tallies if not (x.has_own_bases or x.bases)][:3], 2
    ):
        if "controls" in rest.strip.holds or words.CONTROLS.search(rest.strip.variable.name):
            yield _Counts(cases, "controls", rest.counts, [cases.strip, rest.strip])
        else:
            yield _Counts(
                cases,
                "n",
                [x + y for x, y in zip(cases.counts, rest.counts, strict=True)],
                [cases.strip, rest.strip],
            )
            if not _is_noncase(rest.strip) and all(
                x <= y for x, y in zip(cases.counts, rest.counts, strict=True)
            ):
                yield _Counts(cases, "n", rest.counts, [cases.strip, rest.strip])


def _by_name(way: _Counts) -> int:
    """Return how far the labels speak for a way, from -2 to 3."""
    cases, *rest = way.used
    told = 10 * (cases.variable.is_told and "cases" in cases.holds)
    named = (
        _is_case(cases)
        + bool(way.cases.has_own_bases)
        + any(map(_is_noncase, rest))
        + bool(way.others)
    )
    return told + named - 2 * _is_noncase(cases) - any(map(_is_case, rest))


def _add_counts(offer: PaperOffer, strip: Strip, beside: Kinded, ratios: Sequence[Strip]) -> None:
    """Give a series its cases and its people, controls or person-time."""
    summary, measure = offer.summary, offer.summary.get("measure", "or")
    ways = [*_ways([StripCounts(x, kind) for x, kind in beside if kind != "person_time"])]
    gaps = [
        min(_misfit(x, measure, way.cases.counts, way.people) for x in ratios)
        if way.others
        else math.inf
        for way in ways
    ]
    found: dict[str, Sequence[object]] = {"n": strip.sizes} if strip.sizes else {}
    offer.helpers += strip.size_spots
    if ways:
        at = min(
            range(len(ways)),
            key=lambda at: (
                _by_name(ways[at]) < 9,
                gaps[at] > _EXACT,
                -_by_name(ways[at]),
                gaps[at],
            ),
        )
        way = ways[at]
        found = {"cases": way.cases.counts} | ({way.key: way.others} if way.others else found)
        offer.helpers += [spot for x in way.used for spot in (*x.spots, *x.size_spots)]
        if offer.variables[1] == _UNNAMED and not re.fullmatch(
            r"(?i)(no\.? of |number of )?(cases?|events?|yes|)(\W.*)?", way.used[0].variable.name
        ):
            offer.variables = offer.variables[0], way.used[0].variable.name
        _check_counts(offer, strip, way, gaps[at], is_named=_by_name(way) > 1 or not ways[1:])
    if (
        timed := next((x for x, kind in beside if kind == "person_time"), None)
    ) and not found.keys() & {"n", "controls"}:
        found["person_time"] = [x.first for x in timed.cells]
        offer.helpers += timed.spots
    summary |= {key: [*map(str, values)] for key, values in found.items()}


def _check_counts(
    offer: PaperOffer, strip: Strip, way: _Counts, gap: float, is_named: bool
) -> None:
    """`gap` is how far the nearest series in the table is from the ratios that the counts give."""
    summary, tally = offer.summary, way.cases
    measure = summary.get("measure", "or")
    if way.others and tally.can_be_checked and not tally.misfits(way.people):
        offer.checks.append(AGREE)
    own = _misfit(strip, measure, tally.counts, way.people) if way.others else math.nan
    if gap <= _EXACT and measure != "hr":
        offer.checks.append(TableCheck("crude", True, "The crude ratios follow from the counts."))
        if own < 0.004 and not words.ADJUSTED.search(strip.variable.words):
            summary.setdefault("adjusted_for", "none")
    elif measure != "hr" and summary.get("adjusted_for") == "none" and 0.15 < own < math.inf:
        message = "These ratios are said to be crude, but the counts beside them give others."
        offer.checks.append(TableCheck("crude", False, message))
    elif not is_named:
        offer.doubts.append(
            f"{quote(way.used[0].variable.title)} is taken as the cases, which nothing confirms."
        )


def _of_series(
    view: TableView, whole: Strip, chosen: list[int], others: Kinded, wording: Wording
) -> PaperOffer:
    known = [
        at
        for at in chosen
        if not words.MISSING.search(whole.labels[at])
        or is_reference((whole.figures[at] or _REFERENCE).numbers)
    ]
    strip = _part(whole, known)
    cells = [x.numbers if x and x.numbers.first else None for x in strip.figures]
    summary: dict[str, Any] = {
        "labels": [re.sub(r"(?i)\W*\(ref\w*\.?\)", "", x) or x for x in strip.labels],
        "estimate": [x and ("1" if x.is_reference else x.first) for x in cells],
        "ci": [
            [*x.limits] if x and len(x.limits) == 2 and not is_reference(x) else None for x in cells
        ],
    }
    offer = _offer(view, strip, wording, group_variable(view, strip), summary)
    alike = [_part(x, known) for x, kind in others if kind == "ratio"]
    alike = [x for x in alike if any(is_reference(y) for y in x.cells)]
    _add_counts(offer, strip, _beside(strip, others, known), alike or [strip])
    about = f"{strip.sample} {wording.corner} {view.table.caption}"
    if not offer.summary.keys() & {"n", "controls", "person_time"} and (
        parts := quantiles_of(strip.labels, about)
    ):
        offer.summary["quantiles"] = str(parts)
    offer.blanks = {"cell": view.blanks([strip])["cell"]}
    offer.asks += ["cell"] * any(view.is_unreadable(strip, at) for at in range(len(known)))
    return offer


def _of_lone(
    view: TableView, whole: Strip, at: int, others: Kinded, wording: Wording
) -> PaperOffer:
    strip = _part(whole, [at])
    cell, line = strip.cells[0], strip.groups[0]
    text, told = f"{line.words} {strip.variable.words}", line.holds if line.is_told else strip.holds
    is_mean = any(
        kind in ("mean", "median")
        and (y := x.figures[at])
        and (y.numbers.plus_minus or "." in y.numbers.first)
        for x, kind in others
    )
    is_per_sd = (
        "per_sd" in told
        or words.PER_SD.search(text)
        or (words.PER_SD.search(view.table.caption) and not words.VERSUS.search(line.name))
    )
    key = (
        "per_unit"
        if "per_unit" in told
        else "per_sd"
        if is_per_sd
        else "per_unit"
        if is_mean or _is_continuous(line.name)
        else "exposed"
    )
    offer = _offer(
        view,
        strip,
        wording,
        line.title or "Exposure",
        {key: cell.first, "interval": [*cell.limits]},
    )
    offer.row = line.title if not view.is_across else offer.row
    pair = [
        StripCounts(x, kind)
        for x, kind in _beside(strip, others, [at])
        if kind == "count" and x.variable.size
    ]
    if (
        key == "exposed"
        and len(pair) == 2
        and _is_noncase(pair[0].strip) != _is_noncase(pair[1].strip)
    ):
        rest, cases = sorted(pair, key=lambda x: not _is_noncase(x.strip))
        sizes = [int(x.strip.variable.size) for x in (cases, rest)]
        del offer.summary[key], offer.summary["interval"]
        split = [[n - x.counts[0], x.counts[0]] for x, n in zip((cases, rest), sizes, strict=True)]
        others_key = "controls" if words.CONTROLS.search(rest.strip.variable.name) else "n"
        people = split[1] if others_key == "controls" else [*map(sum, zip(*split, strict=True))]
        offer.summary |= {
            "labels": ["no", "yes"],
            "estimate": ["1", cell.first],
            "ci": [None, [*cell.limits]],
            "cases": [*map(str, split[0])],
            others_key: [*map(str, people)],
        }
        offer.helpers += [spot for x in pair for spot in x.strip.spots]
        if any(x.misfits([n]) for x, n in zip((cases, rest), sizes, strict=True)):
            offer.warnings.append(
                "The percentages beside it are not out of the groups' sizes, so some people may lack a value."
            )
    return offer


def _with_reference(strip: Strip) -> Strip:
    """Return a strip with its reference added, if it is several levels against one not printed."""
    if any(map(is_reference, strip.cells)) or not (all(strip.figures) and strip.groups[1:]):
        return strip
    against = {found[2] if (found := words.VERSUS.search(x)) else "" for x in strip.labels}
    if len(against) > 1 or not (min(against) or (strip.sample and proposed_order(strip.labels))):
        return strip
    groups = [replace(x, name=words.VERSUS.sub(r"\1", x.name)) for x in strip.groups]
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
    counted = {
        at
        for x, kind in strips
        if kind in ("count", "fraction")
        for at, figure in enumerate(x.figures)
        if figure
    }
    ratios = [x for x, kind in strips if kind == "ratio"]
    every = {at for x in ratios for at, figure in enumerate(x.figures) if figure}
    references = {
        at
        for x in ratios
        for at, figure in enumerate(x.figures)
        if figure and is_reference(figure.numbers)
    }
    # Beside a trial's arms, a lone ratio compares those, whose own numbers are offered.
    names = [x.variable.name for x, kind in strips if kind != "ratio"]
    has_arms = any(map(words.ARMS.search, names)) and not any(map(words.CASES.search, names))
    for strip in ratios:
        if (whole := _with_reference(strip)) is not strip:
            yield _of_series(view, whole, [*range(len(whole.groups))], [], wording)
            continue
        for chosen in _series(
            strip, counted | every | ({0} if strip.sample else set()), references
        ):
            if chosen[1:] and any(
                (x := strip.figures[at]) and x.numbers.limits and not is_reference(x.numbers)
                for at in chosen
            ):
                yield _of_series(view, strip, chosen, strips, wording)
            elif (
                len(chosen) == 1
                and not has_arms
                and (x := strip.figures[chosen[0]])
                and len(x.numbers.limits) == 2
                and x.numbers.first
                and not is_reference(x.numbers)
            ):
                yield _of_lone(view, strip, chosen[0], strips, wording)
