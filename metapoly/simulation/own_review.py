"""Simulated copies of a real review: its own sizes, thresholds, clusters and pooled result."""

import contextlib
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from metapoly.analysis.dataset import Dataset
from metapoly.analysis.sensitivity import changed, other_approach
from metapoly.core.normal import Floats, Integers
from metapoly.effects.estimate import Estimate, stacks
from metapoly.errors import InputError, refusal
from metapoly.inputs.groups import Groups
from metapoly.inputs.settings import Settings
from metapoly.inputs.table import Table
from metapoly.simulation.draw import Frame
from metapoly.simulation.review_level import Part, ReviewCell
from metapoly.simulation.sample import NormalSample, Sample, draw
from metapoly.simulation.study_level import Row


@dataclass(frozen=True)
class OwnCell(ReviewCell):
    frames: list[tuple[Integers, Frame | Floats]] = field(repr=False)  # or the SEs of z
    sign: Floats
    units: Integers
    clustered: bool
    tau_within: float

    @property
    def clusters(self) -> Integers | None:
        return self.units if self.clustered else None

    def describe(self) -> Row:
        return {"k": self.k, "rho": self.rho, "tau": self.tau}

    @property
    def identity(self) -> tuple[object, ...]:
        return (self.k,)

    def draw(self, rng: np.random.Generator, replicates: int) -> list[Part]:
        between = math.sqrt(max(self.tau**2 - self.tau_within**2, 0))
        z = rng.normal(math.atanh(self.rho), between, (replicates, self.k))[:, self.units]
        z = (z + rng.normal(0, self.tau_within, z.shape)) * self.sign

        def tiled(values: Any) -> Any:
            return (
                np.concatenate([values] * replicates) if isinstance(values, np.ndarray) else values
            )

        parts = []
        for positions, frame in self.frames:
            truth = z[:, positions].ravel()
            sample: Sample
            if isinstance(frame, Frame):
                sample = draw(rng, Frame(*map(tiled, frame)), truth)
            else:
                sample = NormalSample(rng, tiled(frame), truth)
            parts.append(Part(positions, sample, self.sign[positions]))
        return parts


def _sampled(estimate: Estimate) -> tuple[Any, Any]:
    """Which variable the sample was selected on, if any, and the sizes that were fixed."""
    summary = estimate._summary
    if isinstance(summary, Groups) and summary.population:
        return "rows", summary.n
    if isinstance(summary, Table) and summary.population:
        rows = summary.population.rows is not None
        return "rows" if rows else "columns", np.sum(summary.to_counts(), axis=int(rows))
    return None, estimate.n


def _frame(estimates: list[Estimate]) -> Frame | Floats:
    if not estimates[0].row_thresholds:
        return np.array([each._z_se for each in estimates])
    n = np.maximum(np.rint([_sampled(each)[1] for each in estimates]), 1).astype(np.int64)
    rows = np.array([each.row_thresholds for each in estimates])
    columns = np.array([each.column_thresholds for each in estimates])
    return Frame(n, rows, columns if columns.size else None, _sampled(estimates[0])[0])


def own_cell(data: Dataset, small_study: bool) -> OwnCell:
    if data.settings.cluster_r and data.clustered:
        message = "Samples that overlap, as cluster_r above 0 assumes, cannot be simulated."
        raise refusal(message, "Set cluster_r to 0 for the simulation.")
    poolings: dict[str, Settings] = {data.settings.approach: data.settings}
    with contextlib.suppress(InputError):  # clusters rule out one-stage pooling
        other = changed(data, other_approach(data)).settings
        poolings[other.approach] = other

    # The truth is drawn on the z scale, whichever scale is pooled.
    data = changed(data, {"scale": "z"})
    pooled, spread, *_ = data.pool()

    def shape(each: Estimate) -> tuple[object, ...]:
        return len(each.row_thresholds), len(each.column_thresholds), _sampled(each)[0]

    frames = [
        (np.array(positions), _frame([data.estimates[at] for at in positions]))
        for positions in stacks(data.estimates, shape)
    ]
    return OwnCell(
        k=pooled.k,
        rho=min(max(pooled.rho, -0.999999), 0.999999),
        tau=math.sqrt(spread.tau2),
        poolings=poolings,
        small_study=small_study,
        frames=frames,
        sign=np.array([-1.0 if entry.study.reverse else 1.0 for entry in data.entries]),
        units=data.units,
        clustered=data.settings.ci == "cr2",
        tau_within=math.sqrt(spread.tau2_within or 0),
    )
