"""From candidates to results: what the author has added, what is still needed, ρ, and a status."""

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
from metapoly.papers.results.candidate import Candidate, RowColumn, TableCheck
from metapoly.papers.results.questions import PaperQuestion, lacking, question_for
from metapoly.papers.results.scales import GroupOrder, sort_as_proposed, sort_as_told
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
class PaperResult:
    """A result that a table offers. The manual's page on papers describes each field."""

    id: str
    variables: tuple[str, str]
    sample: str
    row: str
    rho: float | None
    se: float | None
    direction: str
    status: ResultStatus
    checks: tuple[TableCheck, ...]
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
    _candidate: Candidate = field(repr=False, compare=False)


def as_printed(result: PaperResult) -> dict[str, dict[str, Any]]:
    """Return a result's `study` with its numbers as text, so that 1.30 keeps its last digit."""
    return {result._candidate.block: deepcopy(result._candidate.summary)}


def status_when_complete(result: PaperResult) -> ResultStatus:
    """Return what a result's checks say of it, whatever it still needs."""
    return _status(result._candidate, ())


def _as_numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: x if key in _WORDS else _as_numbers(x) for key, x in value.items()}
    if isinstance(value, list):
        return [*map(_as_numbers, value)]
    if value is None or (number := parse_number(value)) is None:
        return {"true": True}.get(value, value)
    return int(number) if value.lstrip("-").isdigit() else number


def _fill_in(candidate: Candidate, given: Given) -> None:
    """Add what the author gave. Numbers by group are for the groups as they are listed."""
    summary, known = candidate.summary, (*_CAN_GIVE[candidate.block], *_ORDERS)
    for key, text in given.items():
        if key not in known:
            raise refusal(f"This result cannot be given {quote(key)}.", suggest(key, known))
        if key in _ORDERS:
            continue
        value: Any = text
        if key in _FOR_EACH_GROUP and candidate.labels:
            value, groups = re.findall(r"[^,;\s]+", text), len(candidate.labels)
            if len(value) != groups or None in map(parse_number, value):
                fix = "Put commas between the numbers, and none inside one."
                raise refusal(f"{quote(text)} is not a number for each of {groups} groups.", fix)
        if key == "population" and candidate.block == "table":
            value = {"rows": value}
        summary["totals" if key == "n" and "events" in summary else key] = value
        candidate.remarks.append(f"Given by the reviewer: {key.replace('_', ' ')} {text}.")


def _checked(candidate: Candidate, needs: Sequence[str]) -> Study | None:
    """Return the study, if it is whole. Numbers that cannot be so become a failed check."""
    if candidate.reason or {*needs} - {"risk"}:
        return None
    entry = {"id": "This result", candidate.block: candidate.summary}
    study, problems, _ = check_study(entry, NOWHERE)
    faults = [problem.message for problem in problems]
    if study and study.ratios:
        faults += [slip.message for slip in ratio_slips(study.ratios)]
    if faults:
        others = [check for check in candidate.checks if check.name != "interval"]
        candidate.checks = [*others, TableCheck("possible", False, faults[0])]
    return None if needs else study


def _status(candidate: Candidate, needs: Sequence[str]) -> ResultStatus:
    if candidate.reason:
        return "unusable"
    if not all(check.passed for check in candidate.checks):
        return "conflict"
    if needs:
        return "incomplete"
    return "confirmed" if candidate.checks and not candidate.doubts else "unchecked"


class _Prepared(NamedTuple):
    id: str
    candidate: Candidate
    orders: dict[str, GroupOrder]
    needs: list[str]
    study: Study | None


def _result(prepared: _Prepared, estimate: StudyEstimate | None) -> PaperResult:
    name, candidate, orders, needs, study = prepared
    rho = se = None
    if estimate and math.isfinite(estimate.rho):
        rho, se = estimate.rho, estimate.se if math.isfinite(estimate.se) else None
    elif estimate and all(check.passed for check in candidate.checks):
        candidate.reason = why_left_out(estimate.notes) or "These numbers give no correlation."
    needs = [] if candidate.reason else needs
    return PaperResult(
        *(name, candidate.variables, candidate.sample, candidate.row, rho, se),
        direction=in_words(study, rho, candidate.variables[1]) if study and rho is not None else "",
        status=_status(candidate, needs),
        checks=tuple(candidate.checks),
        needs=tuple(needs),
        questions=tuple(question_for(need, name, candidate) for need in needs),
        reason=candidate.reason or None,
        warnings=(*candidate.doubts, *candidate.warnings),
        remarks=tuple(candidate.remarks),
        study={candidate.block: _as_numbers(candidate.summary)},
        orders=orders,
        cells=tuple(sorted({(y + 1, x + 1) for y, x in candidate.cells})),
        other_cells=tuple(sorted({(y + 1, x + 1) for y, x in candidate.helpers})),
        other_way=candidate.is_other_way,
        _candidate=candidate,
    )


def _orders_told(
    candidates: Mapping[str, Candidate], given: Mapping[str, Given]
) -> dict[str, dict[str, str]]:
    """Return each result's orders. That of some groups holds wherever the table has the same."""

    def groups(name: str) -> tuple[str, ...]:
        return candidates[name].variables[0], *candidates[name].labels

    shared = {groups(name): own["order"] for name, own in given.items() if "order" in own}
    found = {
        name: {"order": shared[groups(name)]} if groups(name) in shared else {}
        for name in candidates
    }
    for name, own in given.items():
        found[name] |= {key: own[key] for key in _ORDERS if key in own}
    return found


def settle(candidates: Mapping[str, Candidate], given: Mapping[str, Given]) -> list[PaperResult]:
    """Return the results of a table's candidates, with what was `given` to each by its id."""
    if unknown := given.keys() - candidates.keys():
        fix = f"Its results are numbered from 1 to {len(candidates)}."
        raise refusal(f"The table has no result {quote(min(unknown))}.", fix)
    for candidate in candidates.values():
        sort_as_proposed(candidate)
    prepared, told = [], _orders_told(candidates, given)
    for name, candidate in candidates.items():
        _fill_in(candidate, given.get(name, {}))
        orders = sort_as_told(candidate, told[name])
        needs = [*dict.fromkeys([*candidate.asks, *lacking(candidate.block, candidate.summary)])]
        prepared.append(_Prepared(name, candidate, orders, needs, _checked(candidate, needs)))
    summaries = [x.study.summary for x in prepared if x.study and x.study.summary]
    estimates = iter(estimate_summaries(summaries, "irls", "full"))
    return [_result(each, next(estimates) if each.study else None) for each in prepared]
