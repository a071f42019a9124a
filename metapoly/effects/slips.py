"""Warnings for likely mistakes in extraction. None of them changes a number."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from statistics import median

from metapoly.effects.estimate import StudyEstimate, stacks
from metapoly.effects.groups import estimate_groups
from metapoly.effects.moments import moments
from metapoly.effects.shape_slips import skew_slips, weak_conversions
from metapoly.inputs.correlation import Correlation
from metapoly.inputs.groups import Groups
from metapoly.inputs.study import Study
from metapoly.inputs.table import Table
from metapoly.inputs.values import decimals
from metapoly.messages import term
from metapoly.notes import Note
from metapoly.wording import join, quote

_SAY_SO = "add " + term("'n'", "the total n") + " to say so."
_SUSPICIOUS = 0.9  # groups this far apart are rarely real
_SUSPICIOUS_OUTLIER = 0.6
_FAR_OUT = 3.0  # standard deviations from the rest
_CHANCE = 0.06
_MAD_TO_SD = 1.4826


def own_slips(estimate: StudyEstimate) -> Iterator[Note]:
    """Those that show in one summary alone."""
    summary = estimate.summary
    if isinstance(summary, Table) and summary.n is None:
        yield from _percentages(summary.counts) if summary.counts else ()
        yield from _totals(summary.to_counts())
    elif isinstance(summary, Correlation):
        yield from _too_precise(estimate)
        if summary.z is not None and abs(estimate.rho) > _SUSPICIOUS:
            message = (
                f"A Fisher's z of {summary.z:.3g} means r = {estimate.rho:.3f}. If it is the z of "
                "a test, enter its two-sided p instead."
            )
            yield Note("looks_like_test", message)
    elif isinstance(summary, Groups):
        yield from _total_group(summary)
        yield from skew_slips(summary, estimate)
        yield from weak_conversions(summary, estimate)
        if abs(estimate.rho) >= _SUSPICIOUS:
            yield from _standard_errors(summary, estimate)
        if summary.standardized and sum(summary.n) > 0:
            yield from _not_standardized(summary)


def _percentages(counts: Sequence[Sequence[float]]) -> Iterator[Note]:
    rows, columns = [sum(row) for row in counts], [sum(each) for each in zip(*counts, strict=True)]
    candidates = [("Each row adds", "row", rows), ("Each column adds", "column", columns)]
    # A sample of exactly 100 is common, but not one of 100 with fractions of people.
    if not all(cell.is_integer() for row in counts for cell in row):
        candidates.append(("The table adds", "total", [sum(rows)]))
    for subject, base, sums in candidates:
        for whole, key in ((100, "percentages"), (1, "proportions")):
            near = all(abs(total - whole) <= 0.015 * whole for total in sums)
            if near and (len(sums) > 1 or base == "total"):
                yield Note(
                    "looks_like_percentages",
                    f"{subject} up to about {whole}, so these may be {key}, which would give the "
                    "study the wrong weight. If so, "
                    + term(
                        f"type them under '{key}', with 'base: {base}' and 'n'",
                        f"enter them as {key}",
                    )
                    + ". If they are counts, "
                    + _SAY_SO,
                )
                return


def _totals(counts: Sequence[Sequence[float]]) -> Iterator[Note]:
    def ends_in_sums(lines: Sequence[Sequence[float]]) -> bool:
        summed = all(math.isclose(sum(line[:-1]), line[-1]) for line in lines)
        return len(lines[0]) > 2 and summed and sum(line[-1] for line in lines) >= 20

    lines = {"column": counts, "row": list(zip(*counts, strict=True))}
    if found := [name for name in lines if ends_in_sums(lines[name])]:
        yield Note(
            "looks_like_totals",
            f"The last {' and the last '.join(found)} is the sum of the others, so it may hold "
            "totals. If so, remove it. If it is a category, " + _SAY_SO,
        )


def _total_group(groups: Groups) -> Iterator[Note]:
    (*sizes, total), (*means, overall) = groups.n, moments(groups).mean
    if len(sizes) > 1 and 0 < total == sum(sizes):
        expected = sum(n * mean for n, mean in zip(sizes, means, strict=True)) / total
        if abs(overall - expected) <= 0.05 * (max(means) - min(means)):
            message = "The last group is the others added up. If it is their total, remove it."
            yield Note("looks_like_totals", message)


def _too_precise(estimate: StudyEstimate) -> Iterator[Note]:
    least = (1 - estimate.rho**2) / math.sqrt(estimate.n) if estimate.n else 0
    if estimate.se < least / 2 and abs(estimate.rho) < 1:
        yield Note(
            "se_too_small",
            f"An SE of {estimate.se:.3g} is far below the {least:.3g} that this n allows, and "
            "gives the study too much weight. If it is a variance, type its square root.",
        )


def _standard_errors(groups: Groups, estimate: StudyEstimate) -> Iterator[Note]:
    if groups.sd is not None:
        swapped = groups.model_copy(update={"sd": None, "se": groups.sd})
        other = estimate_groups([swapped], "full")[0].rho
        result = f": ρ would be {other:.2f}" * (abs(other) < 1)
        yield Note(
            "looks_like_se",
            f"The groups are unusually far apart for their SDs (ρ = {estimate.rho:.2f}). If the "
            "paper gives standard errors, "
            + term("type them under 'se'", "enter them as SEs")
            + f"{result}.",
        )


def _not_standardized(groups: Groups) -> Iterator[Note]:
    pairs = list(zip(groups.n, moments(groups).mean, strict=True))
    centre, square = (sum(n * x**power for n, x in pairs) / sum(groups.n) for power in (1, 2))
    if abs(centre) > 0.1 + 3 / math.sqrt(sum(groups.n)) or square > 1.1:
        yield Note(
            "not_standardized",
            f"The means are marked as standardized, but they average {centre:.3g} and their "
            f"squares {square:.3g}; z scores would give 0 and less than 1. Give the SDs instead.",
        )


def _are_outcomes(studies: Sequence[Study]) -> bool:
    """Return whether these are effects of one cluster that their moderators tell apart."""
    described = {tuple(study.moderators.items()) for study in studies}
    clusters = {study.cluster for study in studies}
    return len(described) == len(studies) and len(clusters) == 1 and None not in clusters


def review_slips(
    studies: Sequence[Study], estimates: Sequence[StudyEstimate]
) -> Iterator[tuple[int, Note]]:
    """Those that show only beside the other studies, each with its study's position."""
    sizes = Counter(
        each.n for each in estimates if each.n and isinstance(each.summary, Correlation)
    )
    pairs = sum(number * (number - 1) / 2 for number in sizes.values())
    for positions in stacks(estimates, _numbers):
        # Among many correlations with one n, two will agree to two decimals by chance.
        r = getattr(estimates[positions[0]].summary, "r", None)
        by_chance = r is not None and pairs * 10.0 ** -max(decimals(r), 2) > _CHANCE
        same = [studies[at] for at in positions]
        for at in positions if same[1:] and not (by_chance or _are_outcomes(same)) else ():
            others = [quote(studies[other].id) for other in positions[:4] if other != at][:3]
            more = [f"{len(positions) - 4} more"] * (len(positions) > 4)
            message = (
                f"The numbers are the same as those of {join(others + more)}. If one sample was "
                "entered twice, exclude one copy."
            )
            yield at, Note("duplicate_summary", message)

    values = [each.z for each in estimates if math.isfinite(each.z)]
    if len(values) < 3:
        return
    centre = median(values)
    spread = _MAD_TO_SD * median(abs(z - centre) for z in values)
    for at, each in enumerate(estimates):
        z, se = each.z, each.z_se
        if not abs(z - centre) > _FAR_OUT * math.hypot(se, spread):
            continue
        if z * centre < 0 and abs(centre) >= 0.1 and abs(z) > max(2 * se, abs(centre) / 2):
            message = (
                f"ρ = {each.rho:.2f} is far out on the other side of zero from the rest (median "
                f"{math.tanh(centre):.2f}). If a scale runs the other way here, "
                + term("set 'reverse'", "flip its sign")
                + "."
            )
            yield at, Note("looks_reversed", message)
        stands_out = max(_SUSPICIOUS_OUTLIER, abs(math.tanh(centre))) <= abs(each.rho) < _SUSPICIOUS
        if stands_out and isinstance(each.summary, Groups):
            yield from ((at, note) for note in _standard_errors(each.summary, each))


def _numbers(estimate: StudyEstimate) -> Hashable:
    summary = estimate.summary
    if isinstance(summary, Table):
        return tuple(map(tuple, summary.to_counts()))
    if isinstance(summary, Groups):
        return summary.n, tuple(moments(summary).mean), estimate.se
    # Without a sample size, two rounded correlations can easily agree by chance.
    return (estimate.rho, estimate.se, estimate.n) if estimate.n else object()
