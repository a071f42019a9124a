"""How well pooled results behave, over many simulated reviews.

Each review is a list of studies as papers would print them, and goes through the code that `run`
does, the choice of approach included.
"""

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from metapoly.analysis import moderators
from metapoly.analysis.approach import Choice, choose
from metapoly.analysis.dataset import Evidence
from metapoly.analysis.moderator_table import moderator_table
from metapoly.analysis.small_study import asymmetry_tests, egger_against_n
from metapoly.core.normal import Floats
from metapoly.errors import InputError
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.study import Study
from metapoly.simulation.study_level import Row, average

_ALPHA = 0.05
_ASYMMETRY = ("egger_n_alarms", "egger_se_alarms", "rank_alarms")
_RATES = (
    *("coverage", "pi_coverage", "q_alarms", *_ASYMMETRY),
    *("test_alarms", "fit_alarms", "one_stage", "reference"),
)
_SCORES = ("bias", "width", *_RATES)
_NEARLY_ONE = 1 - 1e-15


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
    def identity(self) -> tuple[object, ...]:
        return tuple(self.describe().values())

    @abstractmethod
    def describe(self) -> Row: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator, replicates: int) -> list[list[Study]]: ...

    def run(self, rng: np.random.Generator, replicates: int) -> Floats:
        results = np.full((len(self.poolings), len(_SCORES), replicates), np.nan)
        for replicate, studies in enumerate(self.draw(rng, replicates)):
            review, estimated = ReviewInput(None, tuple(studies)), {}
            for result, asked in zip(results, self.poolings.values(), strict=True):
                if (methods := asked.estimation) not in estimated:
                    estimated[methods] = Evidence.of(review, asked)
                with contextlib.suppress(InputError):  # no result; counted as not used
                    scores = self._score(choose(estimated[methods], asked))
                    result[:, replicate] = [scores.get(name, np.nan) for name in _SCORES]
        return results

    def _score(self, choice: Choice) -> dict[str, float]:
        data, mu, truth = choice.data, math.atanh(self.rho), self.rho
        pooled = data.whole.pooled
        if pooled.scale == "r":  # it estimates the mean correlation, not the median one
            nodes, weights = np.polynomial.hermite_e.hermegauss(21)
            truth = float(np.average(np.tanh(mu + self.tau * nodes), weights=weights))
        scores = {
            "bias": pooled.rho - truth,
            "width": pooled.ci_high - pooled.ci_low,
            "coverage": pooled.ci_low <= truth <= pooled.ci_high,
            "q_alarms": data.whole.heterogeneity.q_p < _ALPHA,
            "fit_alarms": any(n.code == "poor_fit" for e in data.entries for n in e.notes),
            "one_stage": data.one_stage,
            "reference": pooled.ci == "reference",
        }
        if pooled.pi_low is not None and pooled.pi_high is not None:
            limits = np.arctanh(np.clip([pooled.pi_low, pooled.pi_high], -_NEARLY_ONE, _NEARLY_ONE))
            scores["pi_coverage"] = float(np.diff(ndtr((limits - mu) / max(self.tau, 1e-12)))[0])
        if self.small_study and data.units.max() >= 2:
            scores |= {
                f"{test.name}_alarms": test.p < _ALPHA for test in asymmetry_tests(choice, [])
            }
        if (p := _p_of_test(choice)) is not None:
            scores["test_alarms"] = p < _ALPHA
        return scores

    def rows(self, results: Floats) -> Iterator[Row]:
        for (name, asked), result in zip(self.poolings.items(), results, strict=True):
            scores = dict(zip(_SCORES, result, strict=True))
            used = np.isfinite(scores["bias"])
            unasked = {*(() if self.small_study else _ASYMMETRY)}
            unasked |= (
                set()
                if asked.by or asked.regress or asked.tabulate or asked.small_study
                else {"test_alarms"}
            )
            yield {
                **self.describe(),
                "pooling": name,
                "model": asked.model,
                "replicates": len(used),
                "used": int(used.sum()),
                "bias": average(scores["bias"]),
                **{key: average(100 * scores[key]) for key in _RATES if key not in unasked},
                "median_width": float(np.median(scores["width"][used])) if used.any() else None,
            }


def _p_of_test(choice: Choice) -> float | None:
    """Of the one test that the settings ask for, if any."""
    asked = choice.asked
    if asked.by:
        test = moderators.subgroups(choice, asked.by).test
    elif asked.regress:
        found = moderators.regression(choice, asked.regress)[0]
        if "*" in asked.regress[0]:  # the interaction is the last term
            return found.coefficients[-1].p if found.test else None
        test = found.test
    elif asked.tabulate:
        test = moderator_table(choice, [])[0].test
    else:
        return egger_against_n(choice).p if asked.small_study else None
    return test.p if test else None
