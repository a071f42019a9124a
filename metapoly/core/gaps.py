"""Categories with gaps between them. See "Categories with gaps" in docs/methods.md.

`bands`, of shape (k, s, 2), say from which share of the population to which each category runs. So
its thresholds are known, and its size is fixed by design.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from metapoly.core.bivariate import probabilities
from metapoly.core.curves import SPACING, Curves, interpolate
from metapoly.core.monotone import is_monotone, shrink
from metapoly.core.normal import EDGE, Flags, Floats, truncated_moments

_STEP = 1e-5  # for numerical derivatives
_TOLERANCE = 1e-7
_LONGEST_STEP = 0.5
_ITERATIONS = 60
_LEAST_PROBABILITY = 1e-11  # below it, a cell's probability is mostly rounding error
_PROFILED_TO = 2.5  # in z; the likelihood is continued as a parabola further out


def _edges(bands: Floats) -> Floats:
    """As thresholds, between which every other category is a gap."""
    return np.clip(ndtri(bands.reshape(len(bands), -1)), -EDGE, EDGE)


def band_cumulants(bands: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The latent variable's mean, variance, and third and fourth cumulants in each category."""
    shares = np.diff(bands.reshape(len(bands), -1), prepend=0, append=1)
    raw = [part.T[:, 1::2] for part in truncated_moments(_edges(bands).T, shares.T)]
    e, v = raw[1], raw[2] - raw[1] ** 2
    third = raw[3] - 3 * e * raw[2] + 2 * e**3
    return e, v, third, raw[4] - 4 * e * raw[3] + 6 * e**2 * raw[2] - 3 * e**4 - 3 * v**2


def fit_gap_groups(n: Floats, mean: Floats, sd: Floats, bands: Floats) -> tuple[Floats, Floats]:
    """ρ and its SE. Group i has mean μ + β eᵢ and variance ω + β² vᵢ, and ρ = β / √(β² + ω)."""
    e, v, skew, excess = band_cumulants(bands)

    def total(values: Floats) -> Floats:
        return values.sum(axis=1, keepdims=True)

    with np.errstate(divide="ignore", invalid="ignore"):
        spread = e - total(n * e) / total(n)
        on_mean = n * spread / total(n * spread**2)
        on_variance = np.maximum(n - 1, 0) / total(np.maximum(n - 1, 0))
        slope = total(on_mean * (mean - mean[:, :1]))
        noise = total(on_variance * (sd**2 - slope**2 * v))
        scale = np.sqrt(slope**2 + noise)
        rho = slope / scale
        # The delta method, in units of the outcome's SD, from each group's mean and variance.
        r = np.clip(rho, -1, 1)
        within = 1 - r * r * (1 - v)
        by_mean = on_mean * (1 - r * r * (1 - total(on_variance * v)))
        by_variance = -r / 2 * on_variance
        variance = total(
            by_mean**2 * within / n
            + 2 * by_mean * by_variance * r**3 * skew / n
            + by_variance**2 * (2 * within**2 / np.maximum(n - 1, 1) + r**4 * excess / n)
        )
    return rho[:, 0], np.sqrt(variance[:, 0])


class GapTables(NamedTuple):
    """Tables whose rows have gaps. Without `column_bands`, the columns' thresholds are
    estimated."""

    counts: Floats
    row_bands: Floats
    column_bands: Floats | None

    def repeated(self, times: int) -> "GapTables":
        return GapTables(*(None if x is None else x.repeat(times, axis=0) for x in self))  # type: ignore[arg-type]

    def chances(self, parameters: Floats) -> Floats:
        """Of each column, given the row. The parameters are z, a threshold, and logs of steps."""
        if self.column_bands is None:
            cuts, kept = (
                np.hstack([parameters[:, 1:2], np.exp(parameters[:, 2:])]).cumsum(1),
                slice(None),
            )
        else:
            cuts, kept = _edges(self.column_bands), slice(1, None, 2)
        cells = probabilities(_edges(self.row_bands), cuts, parameters[:, 0])[:, 1::2, kept]
        cells = np.maximum(cells, _LEAST_PROBABILITY / 1000)
        return cells / cells.sum(axis=2, keepdims=True)

    def start(self) -> Floats:
        if self.column_bands is not None:
            return np.zeros((len(self.counts), 1))
        columns = self.counts.sum(axis=1)
        cuts = ndtri(columns.cumsum(axis=1)[:, :-1] / columns.sum(axis=1, keepdims=True))
        return np.hstack([0 * cuts[:, :1], cuts[:, :1], np.log(np.diff(cuts))])

    def score(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The slope of the log-likelihood, and the expected information."""
        steps = _STEP * np.eye(parameters.shape[1])
        chances = self.chances(parameters)
        slopes = np.array(
            [self.chances(parameters + x) - self.chances(parameters - x) for x in steps]
        )
        slopes /= 2 * _STEP
        sizes = self.counts.sum(axis=2, keepdims=True)
        information = np.einsum("akij,bkij,kij->kab", slopes, slopes, sizes / chances)
        return np.einsum("akij,kij->ka", slopes, self.counts / chances), information

    def maximise(self, parameters: Floats, fixed: int = 0) -> tuple[Floats, Flags]:
        """Fisher scoring, in all but the first `fixed` parameters."""
        parameters, moving = parameters.copy(), np.arange(len(parameters))
        for _ in range(_ITERATIONS if parameters.shape[1] > fixed else 0):
            part = GapTables(*(None if x is None else x[moving] for x in self))  # type: ignore[arg-type]
            slope, information = part.score(parameters[moving])
            step = (np.linalg.pinv(information[:, fixed:, fixed:]) @ slope[:, fixed:, None])[..., 0]
            length = np.abs(step).max(axis=1, keepdims=True)
            parameters[moving, fixed:] += step / np.maximum(length / _LONGEST_STEP, 1)
            parameters[:, 0] = parameters[:, 0].clip(-EDGE, EDGE)
            if not len(moving := moving[length[:, 0] > _TOLERANCE]):
                break
        converged = np.ones(len(parameters), bool)
        converged[moving] = parameters.shape[1] == fixed
        return parameters, converged


class GapFit(NamedTuple):
    parameters: Floats
    z_se: Floats
    converged: Flags
    adjusted: Flags


def fit_gap_tables(tables: GapTables) -> GapFit:
    """Maximum likelihood. No row or column may be empty."""
    counts = tables.counts.transpose(1, 2, 0)
    adjusted = is_monotone(counts)
    if adjusted.any():
        counts = counts.copy()
        counts[..., adjusted] = shrink(counts[..., adjusted])
    tables = tables._replace(counts=counts.transpose(2, 0, 1))
    parameters, converged = tables.maximise(tables.start())
    variance = np.linalg.pinv(tables.score(parameters)[1])[:, 0, 0]
    return GapFit(parameters, np.sqrt(variance), converged, adjusted)


def gap_table_curves(knots: Floats, tables: GapTables, sign: Floats) -> Curves:
    """The likelihood of the counts as they stand, profiled over the columns' thresholds."""
    fit, size = fit_gap_tables(tables), len(sign)
    centre = sign * fit.parameters[:, 0]
    near = np.abs(knots) <= max(_PROFILED_TO, np.abs(centre).max() + 4 * SPACING)
    many = tables.repeated(int(near.sum()))
    parameters = fit.parameters.repeat(near.sum(), axis=0)
    parameters[:, 0] = (sign[:, None] * knots[near]).ravel()
    parameters, converged = many.maximise(parameters, fixed=1)
    chances = many.chances(parameters)
    sound = converged & ((chances > _LEAST_PROBABILITY**0.5) | (many.counts == 0)).all(axis=(1, 2))

    derivatives, exact = np.zeros((3, size, len(knots))), np.zeros((size, len(knots)), bool)
    value = (many.counts * np.log(chances)).sum(axis=(1, 2)).reshape(size, -1)
    slope = sign[:, None] * many.score(parameters)[0][:, 0].reshape(size, -1)
    derivatives[:, :, near] = value, slope, np.gradient(slope, SPACING, axis=1)
    exact[:, near] = sound.reshape(size, -1)
    exact |= np.abs(knots - centre[:, None]) <= SPACING
    return interpolate(knots, derivatives, centre, fit.z_se, np.sign(centre) * fit.adjusted, exact)
