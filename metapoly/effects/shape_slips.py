"""Warnings that an outcome is not shaped as its conversion assumes."""

import math
from collections.abc import Iterator

import numpy as np

from metapoly.core.distributions import chi_squared_p
from metapoly.core.groups import make_design
from metapoly.effects.estimate import StudyEstimate
from metapoly.effects.groups import estimate_groups
from metapoly.effects.moments import as_printed, moments
from metapoly.inputs.groups import Groups
from metapoly.messages import term
from metapoly.notes import Note

_LEAST_SIZE = 5  # of a group whose SD says anything
_SKEW_LEVEL, _SPREAD_LEVEL = 0.02, 0.001
_SKEWED_FROM = 0.4  # SD over mean; below it, a lognormal outcome is all but normal
_FAR_APART = 2.0  # the ratio of SDs, beyond what the model gives
_SMALL, _VERY_SKEWED = 150, 0.7  # people, and the SD of the logarithm
_MATERIAL = 0.5  # standard errors


def _distribution(name: str) -> str:
    return term(f"add 'distribution: {name}'", f"give its distribution as '{name}'")


def _latent_variances(estimate: StudyEstimate, groups: Groups) -> list[float]:
    """Each group's share of the outcome's variance, as the model has it."""
    shares = None if groups.population is None else np.array(groups.population)[:, None]
    latent = make_design(np.array(groups.n)[:, None], shares).latent
    rho2 = min(estimate.rho**2, 1)
    return [max(1 - rho2 * (1 - v), 1e-3) for v in (latent[2] - latent[1] ** 2)[:, 0].tolist()]


def _bartlett(n: list[float], variances: list[float]) -> float:
    df = [size - 1 for size in n]
    pooled = sum(a * b for a, b in zip(df, variances, strict=True)) / sum(df)
    return sum(a * math.log(pooled / b) for a, b in zip(df, variances, strict=True))


def skew_slips(groups: Groups, estimate: StudyEstimate) -> Iterator[Note]:
    if groups.mean is None or groups.distribution or not estimate.converged:
        return
    printed = as_printed(groups)
    kept = [at for at, size in enumerate(groups.n) if size >= _LEAST_SIZE]
    if len(kept) < 2 or printed.sd is None or max(printed.sd) < 1e-50:
        return
    n, mean, sd = ([values[at] for at in kept] for values in (groups.n, printed.mean, printed.sd))
    least, sd = min(sd), [max(each, 1e-6 * max(printed.sd)) for each in sd]
    if chi_squared_p(_bartlett(n, [x * x for x in sd]), len(n) - 1) > 10 * _SKEW_LEVEL:
        return
    model = [1.0] * len(groups.n) if groups.percentiles else _latent_variances(estimate, groups)
    ratios = [x * x / model[at] for x, at in zip(sd, kept, strict=True)]
    p = chi_squared_p(_bartlett(n, ratios), len(n) - 1)

    positive = all(x is None or x > 0 for x in groups.mean)
    order = sorted(range(len(n)), key=mean.__getitem__)
    rises = ratios[order[-1]] > ratios[order[0]]
    # Skew makes the SDs rise with the means, but no faster. A mean that is merely near zero does
    # not.
    in_step = (
        positive and rises and mean[order[-1]] / mean[order[0]] < 3 * sd[order[-1]] / sd[order[0]]
    )
    if in_step and p < _SKEW_LEVEL and sum(sd) > _SKEWED_FROM * sum(mean):
        other = estimate_groups([groups.model_copy(update={"distribution": "lognormal"})], "full")[
            0
        ]
        if abs(other.rho - estimate.rho) > _MATERIAL * estimate.se:
            yield Note(
                "looks_skewed",
                "The SDs are large beside the means and rise with them, as those of a skewed "
                "outcome do. If it cannot be negative, "
                + _distribution("lognormal")
                + f": ρ would be {other.rho:.2f}, not {estimate.rho:.2f}. Otherwise "
                + _distribution("normal")
                + ".",
            )
            return
    if p < _SPREAD_LEVEL and max(ratios) > _FAR_APART**2 * min(ratios):
        logs = groups.model_copy(update={"distribution": "lognormal"})
        result = (
            f" As lognormal, ρ would be {estimate_groups([logs], 'full')[0].rho:.2f}."
            if positive
            else ""
        )
        yield Note(
            "unequal_spread",
            f"The SDs, from {least:.3g} to {max(sd):.3g}, differ far more than one normal "
            f"outcome allows, so ρ = {estimate.rho:.2f} is only a rough summary. Check that none "
            "is a standard error, and " + _distribution("normal") + f" or 'lognormal'.{result}",
        )


def weak_conversions(groups: Groups, estimate: StudyEstimate) -> Iterator[Note]:
    """Where simulation shows that a conversion is biased, and its interval too short."""
    small = groups.mean and groups.distribution == "lognormal" and sum(groups.n) < _SMALL
    if small and estimate.converged and max(moments(groups).sd or [0]) > _VERY_SKEWED:
        yield Note(
            "weak_conversion",
            "So small a sample says little about the SD of so skewed an outcome. ρ may be about "
            "0.03 too far from zero, and its interval too short. Use geometric means or medians "
            "if the paper gives them.",
        )
