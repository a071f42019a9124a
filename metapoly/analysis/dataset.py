"""The studies that are pooled, ready to be pooled again in any subset."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from metapoly.analysis.choices import resolve
from metapoly.analysis.clusters import cluster_keys
from metapoly.analysis.entries import Entry, pooled_entries
from metapoly.core.curves import Curves
from metapoly.effects.estimate import on_scale
from metapoly.effects.summaries import likelihood_curves
from metapoly.inputs.review import Review
from metapoly.inputs.settings import Settings
from metapoly.pooling.model import Effects
from metapoly.pooling.one_stage import pool_one_stage
from metapoly.pooling.results import Pool
from metapoly.pooling.two_stage import pool_two_stage


class Dataset:
    def __init__(self, review: Review, asked: Settings, entries: Sequence[Entry]) -> None:
        self.review, self.asked, self.all_entries = review, asked, tuple(entries)
        self.entries = pooled_entries(entries, asked)
        keys = cluster_keys([entry.study for entry in self.entries], review)
        self.settings, self.notes = resolve(asked, keys, review)
        self.estimates = [entry.estimate for entry in self.entries if entry.estimate]
        self.ids = [entry.study.id for entry in self.entries]
        numbers: dict[str, int] = {}
        self.units = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        self.clustered = len(numbers) < len(self.entries)
        self.one_stage = asked.approach == "one-stage"

    @cached_property
    def effects(self) -> Effects:
        y, se = np.array([on_scale(each, self.settings.scale) for each in self.estimates]).T
        return Effects(y, se**2, self.units if self.settings.ci == "cr2" else None)

    @cached_property
    def curves(self) -> Curves:
        return likelihood_curves(self.estimates, [entry.study.reverse for entry in self.entries])

    def pool(self, chosen: Any = slice(None), tau2_interval: bool = True) -> Pool:
        if self.one_stage:
            return pool_one_stage(self.curves.select(chosen), self.settings)
        return pool_two_stage(self.effects.select(chosen), self.settings, tau2_interval)
