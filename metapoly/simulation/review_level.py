"""How well pooled results behave, over many simulated reviews."""

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from metapoly.core import curves
from metapoly.core.normal import Floats, Integers
from metapoly.errors import InputError
from metapoly.inputs.settings import Settings
from metapoly.pooling.model import Effects
from metapoly.pooling.one_stage import pool_one_stage
from metapoly.pooling.results import Pool
from metapoly.pooling.small_study import egger, rank_test
from metapoly.pooling.two_stage import pool_two_stage
from metapoly.simulation.draw import Frame, equal_thresholds
from metapoly.simulation.sample import Sample, draw
from metapoly.simulation.study_level import Row, average

_ALARMS = ("egger_n_alarms", "egger_se_alarms", "rank_alarms")


class Part(NamedTuple):
    """Some of each review's studies. `sample` holds them review by review."""

    positions: Integers
    sample: Sample
    sign: Floats  # -1 for a study whose scale is reversed


@dataclass(frozen=True)
class ReviewCell(ABC):
    """Reviews of `k` studies whose z is normal about atanh(`rho`), pooled in several ways."""

    k: int
    rho: float
    tau: float
    poolings: Mapping[str, Settings]
    small_study: bool

    @property
    def batch(self) -> int:
        return max(1, min(50, 3_000 // self.k))

    @property
    def clusters(self) -> Integers | None:
        return None

    @property
    def identity(self) -> tuple[object, ...]:
        return tuple(self.describe().values())

    @abstractmethod
    def describe(self) -> Row: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator, replicates: int) -> list[Part]: ...

    def run(self, rng: np.random.Generator, replicates: int) -> Floats:
        parts = self.draw(rng, replicates)
        results = np.full((len(self.poolings), 4 + len(_ALARMS), replicates), np.nan)
        for result, settings in zip(results, self.poolings.values(), strict=True):
            for replicate, pool, tests in self._pools(parts, replicates, settings):
                result[: 4 + len(tests), replicate] = [*self._score(pool), *tests]
        return results

    def _pools(
        self, parts: list[Part], replicates: int, settings: Settings
    ) -> Iterator[tuple[int, Pool, list[float]]]:
        found = np.empty((5, replicates, self.k))
        for positions, sample, sign in parts:
            estimates = sample.estimate(settings.method, settings.se).reshape(5, replicates, -1)
            estimates[[0, 2]] *= sign
            found[..., positions] = estimates
        if settings.approach == "one-stage":
            for replicate, likelihoods in enumerate(_curves(parts, found)):
                with contextlib.suppress(InputError):  # no maximum; counted as not used
                    if len(likelihoods.se):
                        yield replicate, pool_one_stage(likelihoods, settings), []
            return
        values, errors = found[2:4] if settings.scale == "z" else found[:2]
        for replicate, (y, se, n) in enumerate(zip(values, errors, found[4], strict=True)):
            if (usable := np.isfinite(y) & (se > 0)).any():
                effects = Effects(y, se**2, self.clusters).select(usable)
                tests = _small_study(effects, settings, n[usable]) if self.small_study else []
                yield replicate, pool_two_stage(effects, settings, tau2_interval=False), tests

    def _score(self, pool: Pool) -> list[float]:
        pooled, mu, truth = pool.pooled, math.atanh(self.rho), self.rho
        if pooled.scale == "r":  # it estimates the mean correlation, not the median one
            nodes, weights = np.polynomial.hermite_e.hermegauss(21)
            truth = float(np.average(np.tanh(mu + self.tau * nodes), weights=weights))
        predicted = math.nan
        if pooled.pi_low is not None and pooled.pi_high is not None:
            limits = np.arctanh(np.clip([pooled.pi_low, pooled.pi_high], -1 + 1e-15, 1 - 1e-15))
            predicted = float(np.diff(ndtr((limits - mu) / max(self.tau, 1e-12)))[0])
        covered = pooled.ci_low <= truth <= pooled.ci_high
        return [pooled.rho - truth, covered, predicted, pool.heterogeneity.q_p < 0.05]

    def rows(self, results: Floats) -> Iterator[Row]:
        for (name, settings), result in zip(self.poolings.items(), results, strict=True):
            names = ("coverage", "pi_coverage", "q_alarms", *(_ALARMS * self.small_study))
            yield {
                **self.describe(),
                "pooling": name,
                "model": settings.model,
                "replicates": result.shape[1],
                "used": int(np.isfinite(result[0]).sum()),
                "bias": average(result[0]),
                **{
                    key: average(100 * rates) for key, rates in zip(names, result[1:], strict=False)
                },
            }


def _curves(parts: list[Part], found: Floats) -> Iterator[curves.Curves]:
    """The likelihoods of each review's usable studies."""
    usable = np.isfinite(found[0])
    centre = np.where(np.isnan(found[2]), curves.rough_z(np.nan_to_num(found[0])), found[2])
    knots, limits = curves.knots_for(centre), np.array([centre.min(axis=1), centre.max(axis=1)])
    pieces, reviews = [], []
    for positions, sample, sign in parts:
        review, study = np.nonzero(usable[:, positions])
        if len(review):
            span = np.sort(limits[:, review] * sign[study], axis=0)
            pieces.append(sample.curves(knots, span, usable[:, positions].ravel(), sign[study]))
            reviews.append(review)
    if pieces:
        joined, owner = curves.join(pieces), np.concatenate(reviews)
        yield from (joined.select(owner == review) for review in range(len(usable)))


def _small_study(effects: Effects, settings: Settings, n: Floats) -> list[float]:
    tests: list[Any] = [
        lambda: egger(effects, settings, n),
        lambda: egger(effects, settings),
        lambda: rank_test(effects),
    ]
    alarms = [math.nan] * len(tests)
    for at, test in enumerate(tests if len(n) > 2 else []):
        with contextlib.suppress(InputError):
            alarms[at] = test().p < 0.05
    return alarms


@dataclass(frozen=True)
class DesignedCell(ReviewCell):
    """Each study has a size that is log-uniform over `n`, and cut points of its own."""

    data: str
    categories: int
    n: tuple[int, int]
    cuts: str

    def describe(self) -> Row:
        design = {"data": self.data, "categories": self.categories, "cuts": self.cuts}
        sizes = {"n_min": self.n[0], "n_max": self.n[1]}
        return design | sizes | {"k": self.k, "rho": self.rho, "tau": self.tau}

    def draw(self, rng: np.random.Generator, replicates: int) -> list[Part]:
        size = replicates * self.k
        n = np.rint(np.exp(rng.uniform(math.log(self.n[0]), math.log(self.n[1]), size))).astype(int)
        rows, columns = self._thresholds(rng, size), self._thresholds(rng, size)
        frame = Frame(n, rows, columns if self.data == "tables" else None)
        z = rng.normal(math.atanh(self.rho), self.tau, size)
        return [Part(np.arange(self.k), draw(rng, frame, z), np.ones(self.k))]

    def _thresholds(self, rng: np.random.Generator, size: int) -> Floats:
        shape = size, self.categories - 1
        if self.cuts == "uniform":
            return np.sort(rng.uniform(-1, 1, shape), axis=1)
        if self.cuts == "rare":  # every category but the lowest holds 5 to 10%
            return -ndtri(rng.uniform(0.05, 0.1, shape).cumsum(axis=1)[:, ::-1])
        return equal_thresholds(self.categories, size)
