"""How far ρ could move within the rounding of what was printed. See "Rounding" in
docs/methods.md."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from metapoly.effects.estimate import StudyEstimate, Summary, with_notes
from metapoly.effects.moments import moments
from metapoly.effects.summaries import bare_estimates
from metapoly.inputs.groups import Groups
from metapoly.inputs.ratios import Ratios
from metapoly.inputs.study import FORMS
from metapoly.inputs.table import Table
from metapoly.inputs.values import decimals
from metapoly.notes import Note
from metapoly.wording import quote

_MATERIAL = 0.5  # standard errors
_EXACT_FROM = 6  # decimals
_EXACT = ("n", "counts", "events", "totals", "population", "percentiles", "ci_level")
_NUMERIC = {
    key.name
    for form in FORMS
    if form.block != "ratios"
    for key in form.keys
    if not key.columns.text
}
_ROUNDED = sorted(_NUMERIC.difference(_EXACT))
# Papers print a single statistic to two decimals at least, and spreadsheets drop the zero from
# 0.30.
_COEFFICIENTS = {"margins"} | {x.lead.name for x in FORMS if x.lead.columns.per == "study"}
_ZERO_MATTERS = ("sd", "se", "variance", "percentages", "proportions")


class _Move(NamedTuple):
    key: str
    path: tuple[int, ...]
    value: float
    digits: int
    summary: Summary


def _numbers(value: Any, path: tuple[int, ...] = ()) -> Iterator[tuple[tuple[int, ...], float]]:
    if isinstance(value, tuple):
        for at, part in enumerate(value):
            yield from _numbers(part, (*path, at))
    elif value is not None:
        yield path, value


def _put(value: Any, path: tuple[int, ...], new: float) -> Any:
    if not path:
        return new
    return (*value[: path[0]], _put(value[path[0]], path[1:], new), *value[path[0] + 1 :])


def _behind(table: Table, path: tuple[int, ...]) -> float:
    """How many people one percentage is a share of."""
    assert table.n
    return table.n[0 if table.base == "total" else path[table.base == "column"]]


def _moves(summary: Summary) -> Iterator[_Move]:
    """Each number moved by half its last digit. A list shares the digits of its finest entry."""
    if isinstance(summary, Ratios):  # `ratio_slips` allows for their rounding
        return
    is_correlation = not isinstance(summary, (Table, Groups))
    if isinstance(summary, Groups) and summary.median:  # a near tie of scales is not rounding
        scale = "lognormal" if moments(summary).logarithmic else "normal"
        summary = summary.model_copy(update={"distribution": scale})
    for key in filter(summary.model_fields_set.__contains__, _ROUNDED):
        numbers = list(_numbers(getattr(summary, key)))
        if not numbers or (is_correlation and key not in _COEFFICIENTS):
            continue
        digits = max(
            2 * (key in (*_COEFFICIENTS, "proportions")), *(decimals(x) for _, x in numbers)
        )
        if key == "sd" and digits == 0 and all(x for _, x in numbers):
            # An SD is printed as finely as its mean, and spreadsheets drop the zero from 4.0.
            digits = max(decimals(x) for _, x in _numbers(getattr(summary, "mean", 0.0)))
        half = 0.5 * 10.0**-digits
        for path, value in numbers if digits < _EXACT_FROM else ():
            if isinstance(summary, Table) and key in _ZERO_MATTERS:
                # Where half a digit is less than half a person, the count is known.
                people = half * _behind(summary, path) / (100 if key == "percentages" else 1)
                if people < (1 if value == 0 else 0.5):
                    continue
            # Towards zero, where there is room, which keeps the number in its range.
            moved = value - math.copysign(half, value) if abs(value) > half else value + half
            changed = {key: _put(getattr(summary, key), path, moved)}
            yield _Move(key, path, value, digits, summary.model_copy(update=changed))


def _named(move: _Move) -> str:
    where = ""
    if len(move.path) == 2 and move.key in _ZERO_MATTERS:
        where = f" in row {move.path[0] + 1}, column {move.path[1] + 1}"
    elif move.path and move.key != "margins":
        where = f" for group {move.path[0] + 1}"
    return f"{move.value:.{move.digits}f} under {quote(move.key)}{where}"


def _judged(estimate: StudyEstimate, moved: Sequence[tuple[_Move, StudyEstimate]]) -> StudyEstimate:
    def shift(pair: tuple[_Move, StudyEstimate]) -> float:
        return abs(pair[1].rho - estimate.rho) if math.isfinite(pair[1].rho) else 0.0

    zeros = [pair for pair in moved if pair[0].value == 0 and pair[0].key in _ZERO_MATTERS]
    if zeros and math.hypot(*map(shift, zeros)) > _MATERIAL * min(
        estimate.se, *(x.se for _, x in zeros)
    ):
        move, other = max(zeros, key=shift)
        message = (
            f"It is not pooled, because ρ rests on the {_named(move)}. That may be anything below "
            f"{0.5 * 10.0**-move.digits:g}, which puts ρ anywhere from {other.rho:.2f} to "
            f"{estimate.rho:.2f}. Enter more digits, or another form such as the counts."
        )
        kept = [note for note in estimate.notes if note.code == "converted"]
        notes = (*kept, Note("rests_on_zero", message))
        return StudyEstimate(
            estimate.summary, estimate.kind, estimate.n, converged=False, notes=notes
        )
    if (reach := math.hypot(*map(shift, moved))) > _MATERIAL * estimate.se > 0:
        message = (
            f"Rounding alone could move ρ by {reach:.2g}, beside an SE of {estimate.se:.2g}. The "
            f"{_named(max(moved, key=shift)[0])} matters most. Type every digit that the paper "
            "prints, zeros too, or use a more exact form."
        )
        return with_notes(estimate, [Note("rounding", message)])
    return estimate


def with_rounding(estimates: Sequence[StudyEstimate]) -> list[StudyEstimate]:
    """With a warning where rounding matters; and no estimate where it rests on a printed zero."""
    moves = [list(_moves(each.summary)) if each.converged else [] for each in estimates]
    others = iter(bare_estimates([move.summary for own in moves for move in own], "irls", "full"))
    chosen = [each.summary for each, own in zip(estimates, moves, strict=True) if own]
    unmoved = iter(bare_estimates(chosen, "irls", "full"))
    found = []
    for estimate, own in zip(estimates, moves, strict=True):
        if own:
            # The comparison is by the default estimator, whichever one is in use.
            judged = _judged(plain := next(unmoved), [(move, next(others)) for move in own])
            added = judged.notes[len(plain.notes) :]
            estimate = (
                replace(estimate, notes=estimate.notes + added) if judged.converged else judged
            )
        found.append(estimate)
    return found
