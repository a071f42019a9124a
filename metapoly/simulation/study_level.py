"""How well one study's estimate and standard error behave: the paper's design and criteria."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from metapoly import options
from metapoly.core.distributions import critical
from metapoly.core.normal import Floats
from metapoly.simulation.draw import Frame, equal_thresholds
from metapoly.simulation.sample import GroupSample, draw

Row = dict[str, Any]


def average(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None


@dataclass(frozen=True)
class StudyCell:
    data: str
    categories: int
    n: int
    rho: float
    methods: tuple[tuple[options.Method, options.StandardError], ...]
    level: float

    @property
    def identity(self) -> tuple[object, ...]:
        return self.data, self.categories, self.n, self.rho

    @property
    def batch(self) -> int:
        return 1_000

    def run(self, rng: np.random.Generator, replicates: int) -> Floats:
        cuts = equal_thresholds(self.categories, replicates)
        frame = Frame(np.full(replicates, self.n), cuts, cuts if self.data == "tables" else None)
        sample = draw(rng, frame, np.full(replicates, math.atanh(self.rho)))
        return np.array(
            [
                sample.estimate(method, se, known_scale=True)
                if isinstance(sample, GroupSample) and se == "published"
                else sample.estimate(method, se)
                for method, se in self.methods
            ]
        )

    def rows(self, results: Floats) -> Iterator[Row]:
        for (method, se), result in zip(self.methods, results, strict=True):
            rho, rho_se, z, z_se = result[:, np.isfinite(result[0])]
            mean = average(rho)
            # An estimate past ±1 has no interval, which counts as a miss.
            covered = np.abs(z - math.atanh(self.rho)) <= critical(self.level) * z_se
            yield {
                **dict(zip(("data", "categories", "n", "rho"), self.identity, strict=True)),
                "method": method,
                "se": se,
                "replicates": result.shape[1],
                "used": len(rho),
                "mean": mean,
                "sd": None if mean is None else float(rho.std()),
                "bias": average(rho - self.rho),
                "rmse": None if mean is None else float(np.sqrt(((rho - self.rho) ** 2).mean())),
                "mean_se": average(rho_se),
                "coverage": average(100.0 * covered),
            }
