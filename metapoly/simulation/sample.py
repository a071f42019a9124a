"""A stack of simulated studies, estimated by the same core as real ones."""

from typing import Protocol

import numpy as np

from metapoly import options
from metapoly.core import curves
from metapoly.core.groups import fit_groups, standardize
from metapoly.core.normal import Flags, Floats
from metapoly.core.tables import fit_tables
from metapoly.simulation.draw import Frame, draw_groups, draw_tables


class Sample(Protocol):
    def estimate(self, method: options.Method, se: options.StandardError) -> Floats:
        """ρ, its SE, z, its SE, and n; shape (5, studies). NaN where there is none."""

    def curves(self, knots: Floats, span: Floats, chosen: Flags, sign: Floats) -> curves.Curves:
        """The likelihoods of the `chosen` studies."""


def _with_fisher(rho: Floats, se: Floats, n: Floats) -> Floats:
    inside = np.where(np.abs(rho) < 1, rho, np.nan)
    return np.array([rho, se, np.arctanh(inside), se / (1 - inside**2), n])


class TableSample:
    def __init__(self, rng: np.random.Generator, frame: Frame, z: Floats) -> None:
        self.counts, self.selection = draw_tables(rng, frame, z), frame.selection

    def estimate(self, method: options.Method, se: options.StandardError) -> Floats:
        fit = fit_tables(self.counts, method, se, self.selection)
        return np.where(fit.converged, [fit.rho, fit.se, fit.z, fit.z_se, fit.n], np.nan)

    def curves(self, knots: Floats, span: Floats, chosen: Flags, sign: Floats) -> curves.Curves:
        counts, selection = self.counts[chosen], self.selection and self.selection.part(chosen)
        fit = fit_tables(counts, selection=selection)
        return curves.table_curves(knots, counts, fit, span, selection, sign)


class GroupSample:
    """With `known_scale`, the outcome's true mean and SD are used, as in the paper's Table 1."""

    def __init__(self, rng: np.random.Generator, frame: Frame, z: Floats) -> None:
        self.n, self.mean, sd = draw_groups(rng, frame, z)
        self.population = frame.selection and frame.selection.population
        self.scores = standardize(self.n, self.mean, sd, population=self.population)

    def estimate(
        self, method: options.Method, se: options.StandardError, known_scale: bool = False
    ) -> Floats:
        fit = fit_groups(self.n, self.mean if known_scale else self.scores, se, self.population)
        return _with_fisher(fit.rho, fit.se, fit.n)

    def curves(self, knots: Floats, span: Floats, chosen: Flags, sign: Floats) -> curves.Curves:
        n, shares = self.n[chosen], None if self.population is None else self.population[chosen]
        fit = fit_groups(n, self.scores[chosen] * sign[:, None], population=shares)
        return curves.group_curves(knots, n, fit, shares)


class NormalSample:
    """Reported correlations: normal on the z scale, with a known SE."""

    def __init__(self, rng: np.random.Generator, z_se: Floats, z: Floats) -> None:
        self.z, self.z_se = rng.normal(z, z_se).clip(-18, 18), z_se  # past that, ρ rounds to ±1

    def estimate(self, method: options.Method, se: options.StandardError) -> Floats:
        rho_se = self.z_se / np.cosh(self.z) ** 2
        return np.array([np.tanh(self.z), rho_se, self.z, self.z_se, 3 + self.z_se**-2.0])

    def curves(self, knots: Floats, span: Floats, chosen: Flags, sign: Floats) -> curves.Curves:
        return curves.normal_curves(knots, sign * self.z[chosen], self.z_se[chosen])


def draw(rng: np.random.Generator, frame: Frame, z: Floats) -> TableSample | GroupSample:
    return (GroupSample if frame.column_thresholds is None else TableSample)(rng, frame, z)
