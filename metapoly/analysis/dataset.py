"""The studies that are pooled, ready to be pooled again in any subset or under other settings."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from metapoly.analysis.choices import resolve
from metapoly.analysis.clusters import cluster_keys
from metapoly.analysis.entries import Entry, estimate_review, pooled_entries
from metapoly.core.curves import Curves
from metapoly.effects.estimate import on_scale
from metapoly.effects.summaries import has_own_likelihood, likelihood_curves
from metapoly.inputs.model import check_arguments
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.pooling.method import NO_INFORMATION, Effects
from metapoly.pooling.pool import Pool, pool

# Above this many effects, a one-stage refit keeps the working estimates of the whole review. They
# would barely change, and renewing them for every row of a table is slow.
RENEWED_UP_TO = 100
_NEARLY_ALL = 0.95  # with this share of the effects, τ² is near that of the whole review


class Evidence:
    """A review with its estimates. Its likelihoods are worked out once, when first needed."""

    def __init__(self, review: ReviewInput, entries: Sequence[Entry]) -> None:
        self.review, self.entries = review, tuple(entries)
        self._curves: dict[tuple[str, ...], Curves] = {}

    @classmethod
    def of(cls, review: ReviewInput, asked: Settings) -> "Evidence":
        return cls(review, estimate_review(review, asked))

    def curves(self, entries: Sequence[Entry]) -> Curves:
        if (ids := tuple(entry.study.id for entry in entries)) not in self._curves:
            estimates = [entry.estimate for entry in entries if entry.estimate]
            self._curves[ids] = likelihood_curves(estimates, [e.study.reverse for e in entries])
        return self._curves[ids]


class Dataset:
    def __init__(self, evidence: Evidence, asked: Settings, one_stage: bool) -> None:
        self.evidence, self.review = evidence, evidence.review
        self.asked, self.one_stage = asked, one_stage
        self.entries = pooled_entries(evidence.entries, asked, one_stage)
        self.estimates = [entry.estimate for entry in self.entries if entry.estimate]
        self.ids = [entry.study.id for entry in self.entries]
        keys = cluster_keys([entry.study for entry in self.entries], self.review)
        numbers: dict[str, int] = {}
        self.units = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        self.clustered = len(numbers) < len(self.entries)
        self.all_normal = not any(map(has_own_likelihood, self.estimates))
        self.settings, self.method, self.notes = resolve(
            asked, keys, self.review, one_stage, self.all_normal
        )

    @cached_property
    def effects(self) -> Effects:
        no_estimate = 0.0, NO_INFORMATION**0.5  # one beyond ±1, which has only its likelihood
        values = [on_scale(each, self.method.scale) or no_estimate for each in self.estimates]
        y, se = np.array(values).T
        clusters = self.units if self.clustered or self.method.ci == "cr2" else None
        by_likelihood = self.one_stage and (self.method.ci == "profile" or not self.all_normal)
        return Effects(
            y, se**2, clusters, self.evidence.curves(self.entries) if by_likelihood else None
        )

    @cached_property
    def whole(self) -> Pool:
        return pool(self.effects, self.method)

    def refit(self, chosen: Any) -> Pool:
        """The `chosen` studies' result, for a row of a table."""
        effects, method, kept = self.effects, self.method, np.count_nonzero(chosen)
        if kept > RENEWED_UP_TO:
            effects = self.whole.fit.effects.as_estimates()
            if self.clustered and kept > _NEARLY_ALL * len(self.ids):
                method = method._replace(near=self.whole.fit.components)
        return pool(effects.select(chosen), method, in_full=False)

    def under(self, **changes: Any) -> "Dataset":
        """With other settings, where None means the default. The approach stays unless named."""
        asked = check_arguments(Settings, **self.asked.model_dump(exclude_unset=True) | changes)
        evidence = self.evidence
        if asked.estimation != self.asked.estimation:
            evidence = Evidence.of(self.review, asked)
        one_stage = asked.approach == "one-stage" if "approach" in changes else self.one_stage
        return Dataset(evidence, asked, one_stage)
