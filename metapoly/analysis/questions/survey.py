"""One sheet's estimates beside its columns, as arrays to look for evidence in."""

import math
import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from metapoly.analysis.clusters import cluster_keys
from metapoly.analysis.entries import Entry
from metapoly.analysis.subsets import conditions, values_of
from metapoly.core.normal import Integers
from metapoly.inputs.cells.grid import label_of
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.apply.conditions import value_key
from metapoly.inputs.sheets.apply.moderators import ModeratorColumn
from metapoly.inputs.sheets.sheet import ReadSheet
from metapoly.inputs.tree import fold
from metapoly.inputs.values import is_missing

_STRONGEST = 0.95  # an estimate beyond ±1 is taken as this, since only its side matters here


def numbered(keys: Sequence[object]) -> Integers:
    """A number for each key, from 0, in the order in which they first appear."""
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=int)


class Levels:
    """A moderator's values among the surveyed studies. A missing value is the label ''."""

    def __init__(self, column: ModeratorColumn, sheet: ReadSheet, drafts: Integers) -> None:
        self.column, self.name = column, sheet.body.names[column.at]
        self.hint = sheet.reading.hints.get(column.at)
        present, codes = np.unique(column.codes[drafts], return_inverse=True)
        texts = [" ".join(label_of(column.texts[code]).split()) for code in present.tolist()]
        # A dash stands for a missing value, but not among plus signs.
        shown = ["" if is_missing(x) and not (x == "-" and "+" in texts) else x for x in texts]
        merged = numbered([value_key(text) for text in shown] if len(shown) < 100 else shown)
        self.labels = list(dict(zip(merged.tolist(), shown, strict=True)).values())
        self.codes = merged[codes]
        self.is_numeric = not any(isinstance(column.values[code], str) for code in present.tolist())

    @property
    def filled(self) -> list[str]:
        """The labels that are not missing."""
        return [label for label in self.labels if label]

    def rows(self, labels: Sequence[str]) -> int:
        """How many studies have one of these labels."""
        return int(np.isin(self.codes, [self.labels.index(label) for label in labels]).sum())


class Survey:
    """The studies of `sheet` that have an estimate and are not excluded."""

    def __init__(
        self, sheet: ReadSheet, review: ReviewInput, asked: Settings, entries: Sequence[Entry]
    ) -> None:
        self.sheet, self.review, self.asked = sheet, review, asked
        position = {draft.sample.id.text: at for at, draft in enumerate(sheet.drafts)}
        self.entries = [
            entry
            for entry in entries
            if entry.study.id in position and not entry.study.exclude and entry.estimate
            if math.isfinite(entry.estimate.rho) and entry.estimate.se > 0
        ]
        self.studies = [entry.study for entry in self.entries]
        self._drafts = np.array([position[study.id] for study in self.studies], dtype=int)
        numbers = [(x.rho, x.se, x.n or np.nan) for e in self.entries if (x := e.estimate)]
        rho, se, self.n = np.array(numbers).reshape(-1, 3).T
        rho = rho.clip(-_STRONGEST, _STRONGEST)
        self.y, self.v = np.arctanh(rho), (se / (1 - rho**2)) ** 2
        self.units = numbered(cluster_keys(self.studies, review))
        named = [asked.by, asked.cumulative, *asked.regress, *asked.tabulate, *asked.each]
        named += [part.strip() for text in asked.regress for part in re.split("[*:]", text)]
        self.used = {fold(x) for x in (*named, *(c.name for c in conditions(asked))) if x}

    @cached_property
    def parts(self) -> Integers:
        """Which of the separate reviews each study is in."""
        columns = [values_of(self.review, name)[1] for name in self.asked.each]
        keys = {
            study.id: tuple(x[at] for x in columns) for at, study in enumerate(self.review.studies)
        }
        return numbered([keys[study.id] for study in self.studies])

    @cached_property
    def columns(self) -> list[Levels]:
        """The moderators that could group the studies: not those with a value for nearly each."""
        few = (x for x in self.sheet.moderators if len(x.texts) <= max(0.98 * len(x.codes), 30))
        return [Levels(column, self.sheet, self._drafts) for column in few] if self.studies else []

    def is_used(self, levels: Levels) -> bool:
        """Whether the analysis already selects, splits or compares by that column."""
        return fold(levels.column.name) in self.used

    def ids(self, levels: Levels, labels: Sequence[str]) -> set[str]:
        """The studies that have one of these labels."""
        chosen = {levels.labels.index(label) for label in labels}
        return {
            x.id
            for x, code in zip(self.studies, levels.codes.tolist(), strict=True)
            if code in chosen
        }
