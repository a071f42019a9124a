"""Reviews that are drawn to a design."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from metapoly.core.normal import Floats, Integers
from metapoly.effects.estimate import Summary
from metapoly.inputs.study import Study
from metapoly.simulation.draw import Frame, draw_overlapping_tables, equal_thresholds
from metapoly.simulation.review_level import ReviewCell
from metapoly.simulation.sample import TableSample, draw, draw_correlations
from metapoly.simulation.study_level import Row

_PREVALENCE = 0.01  # of cases, in a case-control design


class SimulatedBlock(NamedTuple):
    """Studies of one kind. Each has a size that is log-uniform over `n`, and its own cut points.

    With `effects` above one, each of the `k` samples gives that many tables from the same people.
    """

    k: int
    data: str = "tables"  # or "groups", or "pearson"
    categories: int = 2
    n: tuple[int, int] = (50, 500)
    cuts: str = "uniform"  # or "equal", "rare", "opposed" or "case-control"
    effects: int = 1
    tau: float | None = None  # in place of the review's
    joined: bool = False  # to the block before, as one level of the moderator `block`

    def draw(
        self, rng: np.random.Generator, replicates: int, mu: float, tau: float
    ) -> tuple[list[Summary], Integers]:
        """Each effect's summary and sample size, review by review."""
        size, tau = replicates * self.k, tau if self.tau is None else self.tau
        log_n = rng.uniform(math.log(self.n[0]), math.log(self.n[1]), size)
        n = np.rint(np.exp(log_n)).astype(int).repeat(self.effects)
        rows, columns = (
            self._thresholds(rng, len(n), "rows"),
            self._thresholds(rng, len(n), "columns"),
        )
        frame = Frame(n, rows, columns if self.data == "tables" else None)
        if self.effects > 1:  # half of τ² lies between the samples, and half within them
            z = rng.normal(mu, tau / 2**0.5, (size, 1)) + rng.normal(
                0, tau / 2**0.5, (size, self.effects)
            )
            return TableSample(draw_overlapping_tables(rng, frame, z)).summaries(), n
        z = rng.normal(mu, tau, size)
        if self.data == "pearson":
            return draw_correlations(rng, (n - 3) ** -0.5, z), n
        if self.cuts == "case-control":
            frame = frame._replace(n=np.column_stack([n - n // 2, n // 2]), selected="rows")
        return draw(rng, frame, z).summaries(), n

    def _thresholds(
        self, rng: np.random.Generator, size: int, of: Literal["rows", "columns"]
    ) -> Floats:
        shape = size, self.categories - 1
        if self.cuts == "equal":
            return equal_thresholds(self.categories, size)
        if self.cuts == "rare":  # every category but the lowest holds 5 to 10%
            return -ndtri(rng.uniform(0.05, 0.1, shape).cumsum(axis=1)[:, ::-1])
        if self.cuts == "opposed":  # 5 to 15% are high on one variable, and low on the other
            return ndtri(rng.uniform(0.05, 0.15, shape)) * (-1 if of == "rows" else 1)
        if self.cuts == "case-control" and of == "rows":
            return np.full(shape, -ndtri(_PREVALENCE))
        return np.sort(rng.uniform(-1, 1, shape), axis=1)


@dataclass(frozen=True)
class DesignedCell(ReviewCell):
    """Each study has the moderators `block`, `log_n` and `noise`, none of which has any effect."""

    blocks: tuple[SimulatedBlock, ...]
    labels: Row  # what the design is called in the output

    def describe(self) -> Row:
        return self.labels | {"k": self.k, "rho": self.rho, "tau": self.tau}

    def draw(self, rng: np.random.Generator, replicates: int) -> list[list[Study]]:
        reviews: list[list[Study]] = [[] for _ in range(replicates)]
        level = 0
        for number, block in enumerate(self.blocks):
            level += not block.joined
            summaries, sizes = block.draw(rng, replicates, math.atanh(self.rho), self.tau)
            noise = rng.standard_normal(len(sizes)).tolist()
            for at, (summary, n) in enumerate(zip(summaries, sizes.tolist(), strict=True)):
                review, position = divmod(at, block.k * block.effects)
                reviews[review].append(
                    Study.holding(
                        summary,
                        id=f"{number}-{position}",
                        cluster=f"{number}/{position // block.effects}"
                        if block.effects > 1
                        else None,
                        moderators={
                            "block": f"block {level}",
                            "log_n": math.log(n),
                            "noise": noise[at],
                        },
                    )
                )
        return reviews
