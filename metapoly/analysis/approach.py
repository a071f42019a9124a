"""Two stages or one? See "Choosing the approach" in docs/methods.md."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, Literal

import numpy as np

from metapoly.analysis import beyond_one
from metapoly.analysis.choices import starts_in_one_stage, two_stage_only
from metapoly.analysis.dataset import Dataset, Evidence
from metapoly.analysis.moderator_values import regression_design, subgroup_design
from metapoly.core.normal import Flags, Floats
from metapoly.errors import InputError
from metapoly.inputs.model import check_arguments
from metapoly.inputs.settings import Settings
from metapoly.messages import flag, joined, key
from metapoly.notes import Note
from metapoly.pooling.engine import NoMaximum, gap
from metapoly.pooling.method import MEAN, Effects, Method
from metapoly.pooling.pool import Pool, pool
from metapoly.wording import join, quote

# In standard errors. A bias of this size would bring a 95% interval down to 93.7%.
MATERIAL = 1 / 3
Reason = Literal["asked", "setting", "normal", "agree", "differ", "no_maximum", "beyond"]
# Which of a dataset's studies a regression uses, and its design.
DesignOf = Callable[[Dataset], tuple[Any, Floats]]
_MOST = 0.75  # of the information
_THE_MEAN = "the pooled result"
_WHY = "In small or lopsided studies an estimate and its weight go together, which biases two-stage"


def _gap(effects: Effects, method: Method) -> float:
    """In the mean. A study with most of the weight decides both, so the rest are compared too."""
    found = gap(effects, method)
    units = np.arange(len(effects.v)) if effects.clusters is None else effects.clusters
    weights = np.bincount(units, 1 / effects.v)
    if method.random and weights.max() > _MOST * weights.sum() and np.count_nonzero(weights) > 3:
        with suppress(NoMaximum):
            found = max(found, gap(effects.select(units != weights.argmax()), method))
    return found


class Choice:
    """`data` is what runs. Nothing is compared until somebody asks."""

    def __init__(self, evidence: Evidence, asked: Settings, moved: bool = False) -> None:
        self.asked, self._moved, one_stage = asked, moved, starts_in_one_stage(asked)
        self._beyond = beyond_one.beyond_one(evidence.entries)
        self._misfit = beyond_one.is_past_chance(self._beyond)
        self._first = Dataset(evidence, asked, one_stage)
        self._only_two = two_stage_only(asked, self._first.clustered)
        self.free = asked.approach == "auto" and not one_stage and not self._only_two
        self._differs: dict[DesignOf, bool] = {}

    @cached_property
    def one_stage(self) -> Dataset | None:
        """The one-stage twin of a two-stage analysis, if it could differ."""
        first = self._first
        if first.one_stage or self._moved or (self._misfit and first.method.scale == "r"):
            return None
        kept = first.asked.model_dump(exclude_unset=True, exclude={*self._only_two, "se"})
        asked, evidence = check_arguments(Settings, **kept | {"approach": "auto"}), first.evidence
        if "method" in self._only_two:
            evidence = Evidence.of(first.review, asked)
        try:
            twin = Dataset(evidence, asked, one_stage=True)
        except InputError:  # on the r scale, every estimate may be beyond ±1
            return None
        return None if twin.all_normal or len(twin.ids) == 1 else twin

    @cached_property
    def _mean_gap(self) -> float:
        """NaN where the likelihood has no maximum."""
        if (twin := self.one_stage) is None:
            return 0.0
        try:
            found = _gap(twin.effects, twin.method)
            if self.free and self._beyond:  # only their likelihoods can keep those studies in
                return math.inf
            if self._only_two.keys() & {"scale", "method"}:  # these have biases of their own
                ours, theirs = self._first.whole.fit, twin.whole
                se = math.sqrt(theirs.fit.model_variance(MEAN)) * (1 - theirs.pooled.rho**2)
                value = ours.wald(MEAN).estimate
                rho = value if self.asked.scale == "r" else math.tanh(value)
                found = max(found, abs(rho - theirs.pooled.rho) / max(se, 1e-300))
        except NoMaximum:
            return math.nan
        return found

    def differs(self, design_of: DesignOf) -> bool:
        """Whether the approaches differ materially in a regression's slopes."""
        if design_of not in self._differs:
            self._differs[design_of] = self._slopes_differ(design_of)
        return self._differs[design_of]

    def _slopes_differ(self, design_of: DesignOf) -> bool:
        if (twin := self.one_stage) is None or math.isnan(self._mean_gap):
            return False
        try:
            chosen, design = design_of(twin)
            return gap(twin.effects.select(chosen), twin.method, design) > MATERIAL
        except NoMaximum:  # two-stage pooling gives a number where the data set no limit
            return True
        except InputError:  # the analysis itself will say why it cannot be done
            return False

    @cached_property
    def difference(self) -> str | None:
        """What the approaches differ in, if anything."""
        if self._mean_gap > MATERIAL:
            return _THE_MEAN
        by, regress = self.asked.by, self.asked.regress
        if self.free:  # each analysis of moderators chooses for itself
            return None
        if by and self.differs(lambda data: subgroup_design(data, by)):
            return f"the difference by {quote(by)}"
        if regress and self.differs(lambda data: regression_design(data, regress)):
            return f"the effect of {join(map(quote, regress), 'or')}"
        return None

    @cached_property
    def data(self) -> Dataset:
        return self.one_stage if self.free and self.difference and self.one_stage else self._first

    def for_design(self, design_of: DesignOf) -> tuple[Dataset, bool]:
        """The studies for a regression, and whether that alone is in one stage.

        It chooses its approach apart, so that asking for it never changes the pooled result.
        """
        if self.free and not self.data.one_stage and self.one_stage and self.differs(design_of):
            return self.one_stage, True
        return self.data, False

    def for_subset(self, chosen: Flags) -> Dataset:
        """The approach that the `chosen` studies of `data` would get as a review of their own."""
        twin, first = self.one_stage, self._first
        if not (self.free and twin and twin.ids == first.ids) or math.isnan(self._mean_gap):
            return self.data
        try:
            differs = chosen.sum() > 1 and _gap(twin.effects.select(chosen), twin.method) > MATERIAL
        except NoMaximum:  # the caller then says that there is no limit
            return twin
        return twin if differs else first

    @property
    def reason(self) -> Reason:
        if self._moved or (self.free and self._beyond and self.data.one_stage):
            return "beyond"
        if not self.free:
            return "setting" if self.asked.approach == "auto" else "asked"
        if self.one_stage is None:
            return "normal"
        return (
            "no_maximum" if np.isnan(self._mean_gap) else "differ" if self.difference else "agree"
        )

    def notes(self) -> Iterator[Note]:
        if self._misfit:
            yield beyond_one.latent_misfit(self._beyond, self.data.method.scale == "r")
        elif self._moved:
            yield beyond_one.moved_to_r(self._beyond)
        if self._beyond and not self.data.one_stage and self.data.method.scale == "z":
            yield beyond_one.dropped(self._beyond)
        if math.isnan(self._mean_gap):
            yield _ALL_MONOTONE
        if not self.difference or not self.one_stage:
            return
        if self.reason == "beyond":
            yield _KEEPS_ALL
        elif self.free:
            two = pool(self._first.effects, self._first.method, in_full=False)
            yield Note(
                "one_stage_chosen",
                "The studies were pooled in one stage, from their likelihoods, because that "
                f"changes {self.difference}. {_WHY} pooling: it gives {_shown(two)}. To use it all "
                "the same, add " + flag("approach", "two-stage") + ".",
            )
        else:
            yield Note(
                "two_stage_weak",
                f"One-stage pooling, which gives {_shown(self.one_stage.whole)}, differs in "
                f"{self.difference}. {_WHY} pooling, so trust that one more. " + self.remedy,
            )

    @property
    def remedy(self) -> str:
        pinned = {"approach": "two-stage"} if self.asked.approach == "two-stage" else {}
        settings = (
            "'" + key(name, value) + "'" for name, value in (pinned | self._only_two).items()
        )
        return "To use it, leave out " + joined(settings, " and ") + "."


def choose(evidence: Evidence, asked: Settings) -> Choice:
    """Left to itself, it keeps every estimate beyond ±1: in one stage, or else on the r scale."""
    beyond = beyond_one.beyond_one(evidence.entries)
    is_set = (
        asked.approach != "auto" or starts_in_one_stage(asked) or "scale" in asked.model_fields_set
    )
    if is_set or not beyond:
        return Choice(evidence, asked)
    if not beyond_one.is_past_chance(beyond):
        with suppress(InputError):  # every estimate may be beyond ±1
            if (choice := Choice(evidence, asked)).data.one_stage:
                return choice
    return Choice(evidence, asked.model_copy(update={"scale": "r"}), moved=True)


def _shown(found: Pool) -> str:
    pooled = found.pooled
    return f"ρ = {pooled.rho:z.3f} [{pooled.ci_low:z.3f}, {pooled.ci_high:z.3f}]"


_KEEPS_ALL = Note(
    "one_stage_chosen",
    "The studies were pooled in one stage, from their likelihoods, because that keeps the "
    "estimates "
    "that lie beyond ±1 by chance and have no Fisher z.",
)
_ALL_MONOTONE = Note(
    "no_maximum",
    "The likelihoods set no limit on the correlation, as when every table is perfectly monotone. "
    "The result then rests on how such tables are adjusted, and the true one may be much stronger.",
)
