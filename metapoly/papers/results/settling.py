"""From offers to results: what the author has added, what is still needed, ρ, and a status."""

import math
import re
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from metapoly.effects.direction import in_words
from metapoly.effects.estimate import StudyEstimate
from metapoly.effects.ratio_slips import ratio_slips
from metapoly.effects.summaries import estimate_summaries
from metapoly.errors import NOWHERE, refusal, suggest
from metapoly.inputs.checking import check_study
from metapoly.inputs.study import Study
from metapoly.inputs.values import parse_number
from metapoly.notes import why_left_out
from metapoly.papers.results.offer import PaperOffer, RowColumn, TableCheck
from metapoly.papers.results.questions import PaperQuestion, lacking, question_for
from metapoly.papers.results.scales import GroupOrder, sort_as_proposed, sort_as_told
from metapoly.tabular import Rows, Tabular
from metapoly.wording import quote

ResultStatus = Literal["confirmed", "unchecked", "conflict", "incomplete", "unusable"]
Given = Mapping[str, str]  # to one result, such as {"risk": "0.05", "order": "2,1,3"}

_ORDERS = ("order", "levels")
_OF_RATIOS = (
    *("measure", "risk", "cases", "controls", "quantiles", "total_cases", "total_n"),
    *("exposed_percent", "exposure_sd", "adjusted_for"),
)
# What else the author can give a result, by the kind of its summary.
_CAN_GIVE = {
    "groups": ("n", "population"),
    "table": ("n", "population"),
    "correlation": ("n", "kind"),
    "ratios": ("n", *_OF_RATIOS),
}
_FOR_EACH_GROUP = ("n", "cases", "controls", "population")
_WORDS = ("labels", "rows", "columns", "base", "kind", "measure", "adjusted_for")


@dataclass(frozen=True)
class PaperResult(Tabular):
    """A result that a table offers. The manual's page on papers describes each field."""

    id: str
    variables: tuple[str, str]
    sample: str
    row: str
    rho: float | None
    se: float | None
    direction: str
    status: ResultStatus
    checks: Rows[TableCheck]
    needs: tuple[str, ...]
    questions: tuple[PaperQuestion, ...] = field(repr=False)
    reason: str | None
    warnings: tuple[str, ...]
    remarks: tuple[str, ...] = field(repr=False)
    study: dict[str, dict[str, Any]]
    orders: dict[str, GroupOrder] = field(repr=False)
    cells: tuple[RowColumn, ...] = field(repr=False)  # counted from 1
    other_cells: tuple[RowColumn, ...] = field(repr=False)  # that give its sizes, or check it
    other_way: bool = field(repr=False)
    _offer: PaperOffer = field(repr=False, compare=False)


def as_printed(result: PaperResult) -> dict[str, dict[str, Any]]:
    """Return a result's `study` with its numbers as text, so that 1.30 keeps its last digit."""
    return {result._offer.block: deepcopy(result._offer.summary)}


def status_when_complete(result: PaperResult) -> ResultStatus:
    """Return what a result's checks say of it, whatever it still needs."""
    return _status(result._offer, ())


def _as_numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: x if key in _WORDS else _as_numbers(x) for key, x in value.items()}
    if isinstance(value, list):
        return [*map(_as_numbers, value)]
    if value is None or (number := parse_number(value)) is None:
        return {"true": True}.get(value, value)
    return int(number) if value.lstrip("-").isdigit() else number


def _fill_in(offer: PaperOffer, given: Given) -> None:
    """Add what the author gave. Numbers by group are for the groups as they are listed."""
    summary, known = offer.summary, (*_CAN_GIVE[offer.block], *_ORDERS)
    for key, text in given.items():
        if key not in known:
            raise refusal(f"This result cannot be given {quote(key)}.", suggest(key, known))
        if key in _ORDERS:
            continue
        value: Any = text
        if key in _FOR_EACH_GROUP and offer.labels:
            value, groups = re.findall(r"[^,;\s]+", text), len(offer.labels)
            if len(value) != groups or None in map(parse_number, value):
                fix = "Put commas between the numbers, and none inside one."
                raise refusal(f"{quote(text)} is not a number for each of {groups} groups.", fix)
        if key == "risk" and not 0 < (parse_number(text) or 0) < 1 and "%" not in text:
            raise refusal(f"{quote(text)} is not a risk.", "Give a share: 0.12 for 12 in 100.")
        if key == "population" and offer.block == "table":
            value = {"rows": value}
        summary["totals" if key == "n" and "events" in summary else key] = value
        offer.remarks.append(f"Given by the reviewer: {key.replace('_', ' ')} {text}.")


def _as_counts(offer: PaperOffer) -> None:
    """Percentages without some of their levels can be used as the counts that they stand for."""
    summary = offer.summary
    if offer.lacks_levels and summary.keys() >= {"percentages", "n"}:
        rows = zip(summary.pop("percentages"), summary.pop("n"), strict=True)
        summary["counts"] = [
            [f"{float(x) * (parse_number(n) or 0) / 100:.2f}" for x in row] for row, n in rows
        ]
        del summary["base"]
        offer.remarks.append("The counts are worked out from the percentages and the sizes.")


def _checked(offer: PaperOffer, needs: Sequence[str]) -> Study | None:
    """Return the study, if it is whole. Numbers that cannot be so become a failed check."""
    if offer.reason or {*needs} - {"risk"}:
        return None
    entry = {"id": "This result", offer.block: offer.summary}
    study, problems, _ = check_study(entry, NOWHERE)
    faults = [problem.message for problem in problems]
    if study and study.ratios:
        for slip in ratio_slips(study.ratios):
            at = slip.path[-1] if slip.path else None
            label = offer.labels[at : at + 1] if isinstance(at, int) else []
            faults.append(": ".join([*label, slip.message]))
    if faults:
        others = [check for check in offer.checks if check.name != "interval"]
        offer.checks = [*others, TableCheck("possible", False, faults[0])]
    return None if needs else study


def _status(offer: PaperOffer, needs: Sequence[str]) -> ResultStatus:
    if offer.reason:
        return "unusable"
    if not all(check.passed for check in offer.checks):
        return "conflict"
    if needs:
        return "incomplete"
    is_sure = offer.checks and not (offer.doubts or offer.is_inconclusive)
    return "confirmed" if is_sure else "unchecked"


class _Prepared(NamedTuple):
    id: str
    offer: PaperOffer
    orders: dict[str, GroupOrder]
    needs: list[str]
    study: Study | None


def _result(prepared: _Prepared, estimate: StudyEstimate | None) -> PaperResult:
    name, offer, orders, needs, study = prepared
    rho = se = None
    if estimate and math.isfinite(estimate.rho):
        rho, se = estimate.rho, estimate.se if math.isfinite(estimate.se) else None
    elif estimate and all(check.passed for check in offer.checks):
        offer.reason = why_left_out(estimate.notes) or "These numbers give no correlation."
    needs = [] if offer.reason else needs
    notes = estimate.notes if estimate and rho is not None else ()
    offer.warnings += [x.message for x in notes if x.code in ("out_of_range", "looks_like_se")]
    return PaperResult(
        *(name, offer.variables, offer.sample, offer.row, rho, se),
        direction=in_words(study, rho, offer.variables[1]) if study and rho is not None else "",
        status=_status(offer, needs),
        checks=Rows(offer.checks),
        needs=tuple(needs),
        questions=tuple(question_for(need, name, offer) for need in needs),
        reason=offer.reason or None,
        warnings=(*offer.doubts, *offer.warnings),
        remarks=tuple(offer.remarks),
        study={offer.block: _as_numbers(offer.summary)},
        orders=orders,
        cells=tuple(sorted({(y + 1, x + 1) for y, x in offer.cells})),
        other_cells=tuple(sorted({(y + 1, x + 1) for y, x in offer.helpers})),
        other_way=offer.is_other_way,
        _offer=offer,
    )


def _orders_told(
    offers: Mapping[str, PaperOffer], given: Mapping[str, Given]
) -> dict[str, dict[str, str]]:
    """Return each result's orders. That of some groups holds wherever the table has the same."""

    def groups(name: str) -> tuple[str, ...]:
        return offers[name].variables[0], *offers[name].labels

    shared = {groups(name): own["order"] for name, own in given.items() if "order" in own}
    found = {
        name: {"order": shared[groups(name)]} if groups(name) in shared else {} for name in offers
    }
    for name, own in given.items():
        found[name] |= {key: own[key] for key in _ORDERS if key in own}
    return found


def settle(offers: Mapping[str, PaperOffer], given: Mapping[str, Given]) -> list[PaperResult]:
    """Return the results of a table's offers, with what was `given` to each by its id."""
    if unknown := given.keys() - offers.keys():
        fix = f"Its results are numbered from 1 to {len(offers)}."
        raise refusal(f"The table has no result {quote(min(unknown))}.", fix)
    for offer in offers.values():
        sort_as_proposed(offer)
    prepared, told = [], _orders_told(offers, given)
    for name, offer in offers.items():
        _fill_in(offer, given.get(name, {}))
        orders = sort_as_told(offer, told[name])
        _as_counts(offer)
        needs = [*dict.fromkeys([*offer.asks, *lacking(offer.block, offer.summary)])]
        prepared.append(_Prepared(name, offer, orders, needs, _checked(offer, needs)))
    summaries = [x.study.summary for x in prepared if x.study and x.study.summary]
    estimates = iter(estimate_summaries(summaries, "irls", "full"))
    return [_result(each, next(estimates) if each.study else None) for each in prepared]
