"""From offers to results: the order of the groups, what is still needed, ρ, and the status."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from metapoly.effects.direction import in_words
from metapoly.effects.estimate import StudyEstimate
from metapoly.effects.ratio_slips import ratio_slips
from metapoly.effects.summaries import estimate_summaries
from metapoly.errors import NOWHERE, refusal, suggest
from metapoly.inputs.checking import check_study
from metapoly.inputs.study import Study
from metapoly.notes import why_left_out
from metapoly.papers.order import proposed_order
from metapoly.papers.results.result import Candidate, ResultStatus, RowColumn, TableCheck
from metapoly.wording import join, quote

Given = Mapping[str, str]  # of one result, such as {"risk": "0.05", "order": "2,1,3"}
_BY_GROUP = (
    "labels rows n mean geometric_mean median sd se ci quartiles range iqr events totals counts "
    "percentages estimate cases controls person_time"
).split()
ANSWERS = (
    "order levels n measure risk cases controls quantiles total_cases total_n exposed_percent "
    "exposure_sd population adjusted_for kind"
).split()


@dataclass
class PaperResult:
    """A result that a table offers. `study` has its numbers as printed, as a study file has them."""

    id: str
    variables: list[str]
    sample: str
    row: str
    rho: float | None
    se: float | None
    direction: str
    status: ResultStatus
    checks: list[TableCheck]
    needs: list[str]
    reason: str | None
    warnings: list[str]
    remarks: list[str]
    study: dict[str, dict[str, Any]]
    cells: list[RowColumn]
    other_way: bool
    offer: Candidate = field(repr=False)


def _in_order(summary: dict[str, Any], order: Sequence[int], of_levels: bool) -> None:
    """Put the groups, or a table's levels, in this order. Any that it lacks are left out."""

    def sorted_(values: Sequence[Any]) -> list[Any]:
        return [values[at] for at in order]

    if of_levels:
        summary["columns"] = sorted_(summary["columns"])
        summary |= {
            key: [*map(sorted_, summary[key])] for key in summary.keys() & {"counts", "percentages"}
        }
    else:
        summary |= {
            key: sorted_(x)
            for key, x in summary.items()
            if key in _BY_GROUP and isinstance(x, list)
        }


def _told_order(text: str, labels: Sequence[str]) -> list[int]:
    parts = re.findall(r"[^,\s]+", text)
    order = [
        int(x) - 1 for x in parts if re.fullmatch("[0-9]{1,3}", x) and 0 < int(x) <= len(labels)
    ]
    if len({*order}) != len(parts) or len(order) < 2:
        listed = join((f"{at} is {quote(x)}" for at, x in enumerate(labels, 1)), most=12)
        raise refusal(
            f"{quote(text)} is not an order of two or more groups.",
            f"Give their numbers from low to high, such as 2,1. Here {listed}.",
        )
    return order


def scales_of(summary: Mapping[str, Any]) -> dict[str, list[str]]:
    """Return the labels of the groups under 'order', and of a table's levels under 'levels'."""
    found = {
        "order": summary.get("labels") or summary.get("rows"),
        "levels": summary.get("columns"),
    }
    return {key: labels for key, labels in found.items() if labels}


def _as_proposed(offer: Candidate) -> None:
    """Put groups and levels in the order that their labels suggest."""
    for key, labels in scales_of(offer.summary).items():
        if order := proposed_order(labels):
            _in_order(offer.summary, order, key == "levels")
        elif key == "order" and labels[2:]:
            offer.asks.append(key)


def _as_told(offer: Candidate, answers: Given) -> None:
    """Put groups and levels in the order that the author gives, by their places in the list."""
    for key in (key for key in ("order", "levels") if key in answers):
        if not (labels := scales_of(offer.summary).get(key)):
            raise refusal(
                f"This result has nothing that {quote(key)} could sort.", "Leave that out."
            )
        _in_order(offer.summary, _told_order(answers[key], labels), key == "levels")
        offer.asks = [x for x in offer.asks if x != key]


def _filled(offer: Candidate, answers: Given) -> None:
    """Add what the author gave. Numbers by group are for the groups as they are listed."""
    summary = offer.summary
    for key, text in answers.items():
        if key not in ANSWERS:
            raise refusal(
                f"{quote(key)} is nothing that a result can be given.", suggest(key, ANSWERS)
            )
        if key in ("order", "levels"):
            continue
        is_list = key in ("n", "cases", "controls", "population") and "order" in scales_of(summary)
        value = re.findall(r"[^,;\s]+", text) if is_list else text
        if key == "population" and offer.block == "table":
            value = {"rows": value}  # type: ignore[assignment]
        summary["totals" if key == "n" and "events" in summary else key] = value
        offer.remarks.append(f"You gave {key.replace('_', ' ')}: {text}.")


def _lacking(block: str, given: Mapping[str, Any]) -> Iterator[str]:
    keys = given.keys()
    if block != "ratios":
        yield from ["n"] * (
            not keys & {"n", "totals", "counts"} and not (block == "correlation" and "ci" in keys)
        )
        return
    yield from ["measure"] * ("measure" not in keys)
    yield from ["shares"] * (
        "estimate" in keys and not keys & {"n", "controls", "person_time", "quantiles"}
    )
    yield from (
        need
        for lead, need in (("exposed", "exposed_percent"), ("per_unit", "exposure_sd"))
        if lead in keys and need not in keys
    )
    is_counted = (
        keys & {"cases", "total_cases"} and keys & {"n", "total_n"} and "controls" not in keys
    )
    yield from ["risk"] * (not (is_counted or "risk" in keys))


def _checked(offer: Candidate, needs: Sequence[str]) -> Study | None:
    """Return the study, if it is whole. Numbers that cannot be so become a failed check."""
    if offer.reason or {*needs} - {"risk"}:
        return None
    study, problems, _ = check_study({"id": "This result", offer.block: offer.summary}, NOWHERE)
    faults = [x.message for x in problems] + [
        x.message for x in (ratio_slips(study.ratios) if study and study.ratios else ())
    ]
    if faults:
        offer.checks = [
            *(x for x in offer.checks if x.name != "interval"),
            TableCheck("possible", False, faults[0]),
        ]
    return None if needs else study


def _status(offer: Candidate, needs: Sequence[str]) -> ResultStatus:
    if offer.reason:
        return "unusable"
    if not all(check.passed for check in offer.checks):
        return "conflict"
    return (
        "incomplete" if needs else "confirmed" if offer.checks and not offer.doubts else "unchecked"
    )


def _result(
    name: str,
    offer: Candidate,
    needs: list[str],
    study: Study | None,
    estimate: StudyEstimate | None,
) -> PaperResult:
    rho = se = None
    if study and estimate and math.isfinite(estimate.rho):
        rho, se = estimate.rho, estimate.se if math.isfinite(estimate.se) else None
    elif estimate and all(x.passed for x in offer.checks):
        offer.reason = why_left_out(estimate.notes) or "These numbers give no correlation."
    return PaperResult(
        *(name, [*offer.variables], offer.sample, offer.row, rho, se),
        direction=in_words(study, rho) if study and rho is not None else "",
        status=_status(offer, needs),
        checks=offer.checks,
        needs=[] if offer.reason else needs,
        reason=offer.reason or None,
        warnings=[*offer.doubts, *offer.warnings],
        remarks=offer.remarks,
        study={offer.block: offer.summary},
        cells=sorted({*offer.cells}),
        other_way=offer.is_other_way,
        offer=offer,
    )


def settle(offers: Mapping[str, Candidate], answers: Mapping[str, Given]) -> list[PaperResult]:
    """Return the results of these offers, by their ids, with any that the author has answered."""
    done, needs, studies = [], [], []
    for name, original in offers.items():
        offer, given = deepcopy(original), answers.get(name, {})
        _as_proposed(offer)
        _filled(offer, given)
        _as_told(offer, given)
        needs.append([*dict.fromkeys([*offer.asks, *_lacking(offer.block, offer.summary)])])
        studies.append(_checked(offer, needs[-1]))
        done.append(offer)
    estimates = iter(
        estimate_summaries([x.summary for x in studies if x and x.summary], "irls", "full")
    )
    found = [
        _result(*each, next(estimates) if each[-1] else None)
        for each in zip(offers, done, needs, studies, strict=True)
    ]
    for result in found:
        result.offer = offers[result.id]
    return found
