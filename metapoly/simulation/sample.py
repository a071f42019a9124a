"""A stack of simulated studies, and what a paper would print of each."""

from typing import Any

import numpy as np

from metapoly import options
from metapoly.core.groups import fit_groups, standardize
from metapoly.core.normal import Floats
from metapoly.core.tables import fit_tables
from metapoly.effects.estimate import Summary
from metapoly.inputs.correlation import LARGEST_Z, Correlation
from metapoly.inputs.groups import Groups
from metapoly.inputs.sampling import Population
from metapoly.inputs.table import Table
from metapoly.simulation.draw import Frame, draw_groups, draw_tables


def _tuples(values: Floats | None, size: int) -> list[Any]:
    return [None] * size if values is None else [*map(tuple, values.tolist())]


class TableSample:
    def __init__(self, counts: Floats, frame: Frame | None = None) -> None:
        self.counts, self.selection = counts, frame and frame.selection

    def estimate(self, method: options.Method, se: options.StandardError) -> Floats:
        """ρ, its SE, z and its SE; shape (4, studies). NaN where there is none."""
        fit = fit_tables(self.counts, method, se, self.selection)
        return np.where(fit.converged, [fit.rho, fit.se, fit.z, fit.z_se], np.nan)

    def summaries(self) -> list[Summary]:
        tables: list[Summary] = []
        shares = _tuples(self.selection and self.selection.population, len(self.counts))
        for counts, share in zip(self.counts.tolist(), shares, strict=True):
            selected: Any = self.selection and {self.selection.variable: share}
            population = selected and Population.model_construct(**selected)
            tables.append(
                Table.model_construct(counts=tuple(map(tuple, counts)), population=population)
            )
        return tables


class GroupSample:
    def __init__(self, n: Floats, mean: Floats, sd: Floats, frame: Frame) -> None:
        self.n, self.mean, self.sd = n, mean, sd
        self.population = frame.selection and frame.selection.population

    def estimate(
        self, method: options.Method, se: options.StandardError, known_scale: bool = False
    ) -> Floats:
        """With `known_scale`, the outcome's true mean and SD are used, as in the paper."""
        scores = (
            self.mean
            if known_scale
            else standardize(self.n, self.mean, self.sd, population=self.population)
        )
        fit = fit_groups(self.n, scores, se, self.population)
        inside = np.where(np.abs(fit.rho) < 1, fit.rho, np.nan)
        return np.array([fit.rho, fit.se, np.arctanh(inside), fit.se / (1 - inside**2)])

    def summaries(self) -> list[Summary]:
        parts = (
            _tuples(each, len(self.n)) for each in (self.n, self.mean, self.sd, self.population)
        )
        return [
            Groups.model_construct(n=n, mean=mean, sd=sd, population=population)
            for n, mean, sd, population in zip(*parts, strict=True)
        ]


def draw(rng: np.random.Generator, frame: Frame, z: Floats) -> TableSample | GroupSample:
    if frame.column_thresholds is None:
        return GroupSample(*draw_groups(rng, frame, z), frame)
    return TableSample(draw_tables(rng, frame, z), frame)


def draw_correlations(rng: np.random.Generator, z_se: Floats, z: Floats) -> list[Summary]:
    """Reported correlations: normal on the z scale, with a known SE."""
    found = rng.normal(z, z_se).clip(-LARGEST_Z, LARGEST_Z)
    printed = np.array([np.tanh(found), z_se / np.cosh(found) ** 2, 3 + z_se**-2.0])
    return [Correlation.model_construct(r=r, se=se, n=n) for r, se, n in printed.T.tolist()]
