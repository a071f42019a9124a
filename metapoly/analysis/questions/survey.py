"""One sheet's estimates beside its columns, as arrays to look for evidence in."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from metapoly.analysis.clusters import cluster_keys
from metapoly.analysis.entries import Entry
from metapoly.analysis.names import named_in_terms
from metapoly.analysis.subsets import conditions, values_of
from metapoly.core.normal import Integers
from metapoly.inputs.cells.grid import label_of
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.apply.moderators import ModeratorColumn
from metapoly.inputs.sheets.apply.sheet import ReadSheet
from metapoly.inputs.sheets.numbers import value_key
from metapoly.inputs.sheets.vocabulary import hint_of
from metapoly.inputs.tree import fold
from metapoly.inputs.values import is_missing

_STRONGEST = 0.95  # an estimate beyond ±1 is taken as this, since only its side matters here


def numbered(keys: Sequence[object]) -> Integers:
    """Return a number for each key, from 0, in the order in which they first appear."""
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=int)


def links(first: Integers, second: Integers) -> int:
    """Count the different pairs of a value in `first` and the one beside it in `second`."""
    return len(np.unique(first.astype(int) * (second.max(initial=0) + 1) + second))


def _label(text: str, signed: bool) -> str:
    # A dash stands for a missing value, but not among plus signs.
    return "" if is_missing(text) and not (text == "-" and signed) else text


class Levels:
    """A moderator's `labels`, and the code of each surveyed study's. A missing one is ''."""

    def __init__(self, column: ModeratorColumn, sheet: ReadSheet, drafts: Integers) -> None:
        self.column, self.name = column, sheet.body.names[column.at]
        self.hint = hint_of(sheet.body.headings[column.at])
        present, codes = np.unique(column.codes[drafts], return_inverse=True)
        texts = [" ".join(label_of(column.texts[code]).split()) for code in present.tolist()]
        shown = [*map(_label, texts, ["+" in texts] * len(texts))]
        merged = numbered([*map(value_key, shown)] if len(shown) < 100 else shown)
        self.labels = list(dict(zip(merged.tolist(), shown, strict=True)).values())
        self.codes, self.filled = merged[codes], [*filter(None, self.labels)]
        self.given = np.array([*map(bool, self.labels)])[self.codes]
        self.is_numeric = not any(isinstance(column.values[code], str) for code in present.tolist())

    def rows(self, labels: Sequence[str]) -> int:
        """Count the studies that have one of these labels."""
        return int(np.isin(self.codes, [self.labels.index(label) for label in labels]).sum())


def _is_usable(entry: Entry) -> bool:
    found = None if entry.study.exclude else entry.estimate
    return bool(found and math.isfinite(found.rho) and found.se > 0)


def _used_names(asked: Settings, review: ReviewInput) -> set[str]:
    named = [asked.by, asked.cumulative, *asked.regress, *asked.tabulate, *asked.each]
    named += named_in_terms(asked.regress)
    return {
        fold(name) for name in (*named, *(each.name for each in conditions(asked, review))) if name
    }


class Survey:
    """The studies of `sheet` that have an estimate and are not excluded.

    `y` and `v` are their Fisher's z and its variance, and `units` number their clusters.
    """

    def __init__(
        self, sheet: ReadSheet, review: ReviewInput, asked: Settings, entries: Sequence[Entry]
    ) -> None:
        self.sheet, self.review, self.asked = sheet, review, asked
        position = {draft.sample.id.text: at for at, draft in enumerate(sheet.drafts)}
        self.entries = [x for x in entries if x.study.id in position and _is_usable(x)]
        self.studies = [entry.study for entry in self.entries]
        self._drafts = np.array([position[study.id] for study in self.studies], dtype=int)
        numbers = [(x.rho, x.se, x.n or np.nan) for e in self.entries if (x := e.estimate)]
        rho, se, self.n = np.array(numbers).reshape(-1, 3).T
        rho = rho.clip(-_STRONGEST, _STRONGEST)
        self.y, self.v = np.arctanh(rho), (se / (1 - rho**2)) ** 2
        self.units = numbered(cluster_keys(self.studies, review))
        self.clusters, self.used = self.units.max(initial=-1) + 1, _used_names(asked, review)

    def varies_within(self, codes: Integers) -> bool:
        """Return whether some cluster has more than one of these values."""
        return bool(links(codes, self.units) > self.clusters)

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
        """Return whether the analysis already selects, splits or compares by that column."""
        return fold(levels.column.name) in self.used

    def ids(self, levels: Levels, labels: Sequence[str]) -> set[str]:
        """Return the ids of the studies that have one of these labels."""
        chosen = np.isin(levels.codes, [*map(levels.labels.index, labels)])
        return {self.studies[at].id for at in np.flatnonzero(chosen)}
