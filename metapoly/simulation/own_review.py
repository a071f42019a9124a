"""Simulated copies of a real review: its own sizes, thresholds, clusters and pooled result."""

import math
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from metapoly.analysis.approach import Choice
from metapoly.analysis.sensitivity import other_approach
from metapoly.core.normal import Floats, Integers
from metapoly.effects.estimate import StudyEstimate, Summary, stacks
from metapoly.errors import refusal
from metapoly.inputs.groups import Groups
from metapoly.inputs.model import check_arguments
from metapoly.inputs.settings import Settings
from metapoly.inputs.study import Study
from metapoly.inputs.table import Table
from metapoly.simulation.draw import Frame
from metapoly.simulation.people import draw_like, needs_people
from metapoly.simulation.review_level import ReviewCell
from metapoly.simulation.sample import draw, draw_correlations
from metapoly.simulation.study_level import Row

_ANALYSES = dict.fromkeys(
    ("by", "regress", "tabulate", "factor", "labels", "cumulative", "sensitivity", "small_study")
)


@dataclass(frozen=True)
class OwnCell(ReviewCell):
    frames: list[tuple[list[int], Frame | Floats | Summary]] = field(repr=False)  # Floats: SEs of z
    reverse: list[bool]
    reliability: list[tuple[float, ...] | None]  # where it is corrected for
    units: Integers
    tau_within: float

    def describe(self) -> Row:
        return {"k": self.k, "rho": self.rho, "tau": self.tau}

    @property
    def identity(self) -> tuple[object, ...]:
        return (self.k,)

    def draw(self, rng: np.random.Generator, replicates: int) -> list[list[Study]]:
        between = math.sqrt(max(self.tau**2 - self.tau_within**2, 0))
        z = rng.normal(math.atanh(self.rho), between, (replicates, self.k))[:, self.units]
        z = (z + rng.normal(0, self.tau_within, z.shape)) * np.where(self.reverse, -1, 1)
        if any(self.reliability):
            z = np.arctanh(
                np.tanh(z) * np.sqrt([math.prod(each or ()) for each in self.reliability])
            )

        def tiled(values: Any) -> Any:
            return (
                np.concatenate([values] * replicates) if isinstance(values, np.ndarray) else values
            )

        reviews: list[list[Study]] = [[] for _ in range(replicates)]
        for positions, frame in self.frames:
            truth = z[:, positions].ravel()
            if isinstance(frame, Frame):
                summaries = draw(rng, Frame(*map(tiled, frame)), truth).summaries()
            elif not isinstance(frame, np.ndarray):
                summaries = draw_like(rng, frame, truth)
            else:
                summaries = draw_correlations(rng, tiled(frame), truth)
            for (review, at), summary in zip(product(reviews, positions), summaries, strict=True):
                given = {"id": f"study {at}", "cluster": f"cluster {self.units[at]}"}
                about = {"reverse": self.reverse[at], "reliability": self.reliability[at]}
                review.append(Study.holding(summary, **given, **about))
        return reviews


def _sampled(estimate: StudyEstimate) -> tuple[Any, Any]:
    """Which variable the sample was selected on, if any, and the sizes that were fixed."""
    summary = estimate.summary
    if isinstance(summary, Groups) and summary.population:
        return "rows", summary.n
    if isinstance(summary, Table) and summary.population:
        rows = summary.population.rows is not None
        return "rows" if rows else "columns", np.sum(summary.to_counts(), axis=int(rows))
    return None, estimate.n


def _frame(estimates: list[StudyEstimate]) -> Frame | Floats | Summary:
    if needs_people(estimates[0]):
        return estimates[0].summary
    if not estimates[0].row_thresholds:
        seen = np.array([(each.rho, each.se) for each in estimates]).T * [
            e.attenuation for e in estimates
        ]
        return seen[1] / (1 - seen[0] ** 2)
    n = np.maximum(np.rint([_sampled(each)[1] for each in estimates]), 1).astype(np.int64)
    rows = np.array([each.row_thresholds for each in estimates])
    columns = np.array([each.column_thresholds for each in estimates])
    return Frame(n, rows, columns if columns.size else None, _sampled(estimates[0])[0])


def own_cell(choice: Choice, small_study: bool) -> OwnCell:
    data = choice.data
    if data.settings.cluster_r and data.clustered:
        message = "Samples that overlap, as cluster_r above 0 assumes, cannot be simulated."
        raise refusal(message, "Set cluster_r to 0 for the simulation.")
    given = choice.asked.model_dump(exclude_unset=True) | _ANALYSES
    # The review as it runs comes first, and then each approach that is not just that.
    runs = choice.asked.approach if choice.free else data.settings.approach
    poolings: dict[str, Settings] = {runs: check_arguments(Settings, **given)}
    for approach in ("two-stage", "one-stage"):
        changes = other_approach(data) if approach != data.settings.approach else {}
        poolings.setdefault(
            approach, check_arguments(Settings, **given | changes | {"approach": approach})
        )

    # The truth is drawn on the z scale, whichever scale is pooled.
    data = data.under(scale="z")
    pooled, spread = data.whole.pooled, data.whole.heterogeneity

    def shape(each: StudyEstimate) -> tuple[object, ...]:
        if needs_people(each):
            return (id(each),)
        return len(each.row_thresholds), len(each.column_thresholds), _sampled(each)[0]

    frames = [
        (positions, _frame([data.estimates[at] for at in positions]))
        for positions in stacks(data.estimates, shape)
    ]
    return OwnCell(
        k=pooled.k,
        rho=min(max(pooled.rho, -0.999999), 0.999999),
        tau=math.sqrt(spread.tau2),
        poolings=poolings,
        small_study=small_study,
        frames=frames,
        reverse=[entry.study.reverse for entry in data.entries],
        reliability=[
            x.study.reliability if data.asked.correct_reliability else None for x in data.entries
        ],
        units=data.units,
        tau_within=math.sqrt(spread.tau2_within or 0),
    )
