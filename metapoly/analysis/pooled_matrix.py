"""The pooled correlation of every pair of variables, as one matrix with its covariance."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from metapoly import options
from metapoly.analysis.clusters import cluster_keys
from metapoly.analysis.findings import StudyResult
from metapoly.analysis.outcome import Outcome
from metapoly.analysis.run import run
from metapoly.analysis.variables import variables_of
from metapoly.core.definite import is_positive_definite
from metapoly.core.normal import Floats
from metapoly.errors import InputError
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.variables import Pair, pair_key
from metapoly.messages import flag, term
from metapoly.notes import Note
from metapoly.pooling.joint import JointError
from metapoly.tabular import Rows, Tabular, public_fields
from metapoly.wording import count, join, quote

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class PooledPair(Tabular):
    """One cell of the matrix. A pair that no study gives has None for its numbers.

    `studies` and `people` count each sample once, and `k` counts its effects. The interval is the
    pair's own. `tau`, `estimate` and `se` are on `scale`.
    """

    variables: Pair
    rho: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    p: float | None = None
    studies: int = 0
    people: float | None = None
    tau: float | None = None
    k: int = field(default=0, repr=False)
    scale: options.Scale | None = field(default=None, repr=False)
    estimate: float | None = field(default=None, repr=False)
    se: float | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class PooledMatrix(Tabular):
    """The pooled correlations between all the variables.

    Attributes
    ----------
    rho : pandas.DataFrame
        The square matrix, with NaN for a pair that no study gives.
    pairs
        Each cell below the diagonal, column by column.
    covariance, rho_covariance : pandas.DataFrame
        The cluster-robust covariance of the pairs' `estimate`, which is Fisher's z as a rule, and
        that of their `rho`. It is NaN for a pair with fewer than two samples.
    studies, people
        In all, with each sample counted once, by its largest n.
    positive_definite
        Whether any population could have these correlations. It is None while a pair is missing.
    """

    variables: tuple[str, ...]
    rho: "pd.DataFrame" = field(repr=False)
    pairs: Rows[PooledPair]
    covariance: "pd.DataFrame" = field(repr=False)
    rho_covariance: "pd.DataFrame" = field(repr=False)
    studies: int
    people: float | None
    positive_definite: bool | None
    notes: tuple[Note, ...]

    def records(self) -> list[dict[str, Any]]:
        """Return a row for each pair, as a dict."""
        rows = [dict(public_fields(pair)) for pair in self.pairs]
        return [
            dict(zip(("variable_1", "variable_2"), x.pop("variables"), strict=True)) | x
            for x in rows
        ]


class Cells(NamedTuple):
    """A matrix, with the outcome of each pair that has one, by place, and their joint `error`."""

    matrix: PooledMatrix
    outcomes: dict[tuple[int, int], Outcome]
    error: JointError | None


def pair_list(pairs: Sequence[Sequence[str]]) -> str:
    """Return pairs of variables in words, for a message."""
    return join((f"{quote(first)} with {quote(second)}" for first, second in pairs), most=6)


def _pooled(outcome: Outcome) -> list[StudyResult]:
    return [study for study in outcome.findings.studies if study.included]


def _unadjusted(outcome: Outcome) -> Outcome | None:
    """Return a pair's outcome without its adjusted estimates, or None if no other is left."""
    if all(study.kind != "adjusted" for study in _pooled(outcome)):
        return outcome
    kept = [x for x in outcome.entries if not (x.estimate and x.estimate.kind == "adjusted")]
    review = replace(outcome.review, studies=tuple(entry.study for entry in kept))
    plain = dict.fromkeys(("by", "cumulative")) | dict.fromkeys(("regress", "tabulate"), ())
    asked = outcome.asked.model_copy(update=plain | {"sensitivity": False, "small_study": False})
    try:
        return run(review, asked, kept, outcome.inquiry, False)
    except InputError:
        return None


def _people(studies: Sequence[StudyResult], sample_of: Mapping[str, int]) -> float | None:
    sizes: dict[int, float] = {}
    for study in studies:
        sizes[sample_of[study.id]] = max(sizes.get(sample_of[study.id], 0), study.n or 0)
    return sum(sizes.values()) if all(sizes.values()) else None


def _cell(pair: Pair, outcome: Outcome | None, sample_of: Mapping[str, int]) -> PooledPair:
    if outcome is None:
        return PooledPair(pair)
    pooled, studies = outcome.findings.pooled, _pooled(outcome)
    samples = len({sample_of[study.id] for study in studies})
    has_tau = pooled.model == "random" and pooled.k > 1
    return PooledPair(
        *(pair, pooled.rho, pooled.ci_low, pooled.ci_high, pooled.p, samples),
        people=_people(studies, sample_of),
        tau=outcome.findings.heterogeneity.tau2**0.5 if has_tau else None,
        k=pooled.k,
        scale=pooled.scale,
        estimate=pooled.estimate,
        se=pooled.se,
    )


def _left_out(review: ReviewInput, outcomes: Sequence[Outcome]) -> Iterator[Note]:
    if unnamed := [x.id for x in review.studies if not (x.variables or x.exclude)]:
        message = f"Not in the matrix, since no variables are named: {join(unnamed, most=6)}."
        yield Note("not_in_matrix", message + " Say which two each correlates.")
    if adjusted := [x.id for each in outcomes for x in _pooled(each) if x.kind == "adjusted"]:
        yield Note(
            "not_in_matrix",
            f"Not in the matrix, though in their pairs' own results: {join(adjusted, most=6)}. An "
            "adjusted ρ is a partial correlation already, which a matrix cannot hold. Enter the "
            "crude counts or ratios, if the paper has them.",
        )


def _thin_cells(pairs: Sequence[PooledPair], identical: Sequence[Pair]) -> Iterator[Note]:
    if missing := [x.variables for x in pairs if not x.studies]:
        message = (
            f"No study gives {pair_list(missing)}, so the matrix has a gap there. If a variable "
            "has two names, merge them with " + flag("merge_variable") + "."
        )
        yield Note("missing_pair", message)
    if alone := [x.variables for x in pairs if x.studies == 1]:
        message = f"Only one sample gives {pair_list(alone)}, so there is no covariance for that."
        yield Note("one_sample", message)
    if identical:
        message = (
            f"The samples agree exactly on {pair_list(identical)}, so the covariance takes the "
            "model's variance there in place of their scatter."
        )
        yield Note("identical_studies", message)


def _unlinked(by_pair: Sequence[list[StudyResult]], sample_of: Mapping[str, int]) -> Iterator[Note]:
    """Warn if no sample gives two pairs, though most sizes come again under another pair."""
    studies = [(at, study) for at, own in enumerate(by_pair) for study in own]
    if len({(at, sample_of[x.id]) for at, x in studies}) > len(
        {sample_of[x.id] for _, x in studies}
    ):
        return
    pairs_with = Counter(n for _, n in {(at, x.n) for at, x in studies} if n)
    if (repeats := sum(pairs_with[x.n or 0] > 1 for _, x in studies)) > 0.75 * len(studies):
        yield Note(
            "samples_not_linked",
            f"Every effect counts as a sample of its own, but {count(repeats, 'effect')} have the "
            "same n as one of another pair. If they come from the same people, say so, or the "
            "covariance and the paths' intervals are wrong: "
            + term("list them under one study's 'effects', or in a sheet use ", "in a sheet, use ")
            + flag("sample")
            + ".",
        )


def _moderators(asked: Settings) -> Iterator[Note]:
    if asked.by or asked.regress or asked.tabulate or asked.cumulative:
        message = (
            "Moderators are analysed in each pair's own review. The matrix and its paths are of "
            "all the studies; for those of one subgroup, use " + flag("where") + "."
        )
        yield Note("moderators_by_pair", message)


def _frames(labels: Sequence[str], given: Sequence[bool], *squares: Floats) -> Iterator[Any]:
    import pandas as pd

    for square in squares:
        whole = np.full((len(labels), len(labels)), np.nan)
        whole[np.ix_(given, given)] = square
        yield pd.DataFrame(whole, labels, labels)


def pool_matrix(review: ReviewInput, outcomes: Sequence[Outcome]) -> Cells:
    """Return the matrix of a review, from the `outcomes` of its pairs' own reviews."""
    names = [*variables_of(x for x in review.studies if not x.exclude).values()]
    numbers: dict[str, int] = {}
    keys = zip(review.studies, cluster_keys(review.studies, review), strict=True)
    sample_of = {study.id: numbers.setdefault(key, len(numbers)) for study, key in keys}
    by_key = {pair_key(each.review.studies[0].variables): each for each in outcomes}
    named = {(a, b): (names[a], names[b]) for a, b in combinations(range(len(names)), 2)}
    found = {at: (x := by_key.get(pair_key(pair))) and _unadjusted(x) for at, pair in named.items()}
    pairs = Rows(_cell(named[at], outcome, sample_of) for at, outcome in found.items())

    given = {at: outcome for at, outcome in found.items() if outcome}
    rho, by_pair = np.eye(len(names)), [*map(_pooled, given.values())]
    for at, cell in zip(named, pairs, strict=True):
        rho[at] = rho[at[::-1]] = np.nan if cell.rho is None else cell.rho
    samples = [np.array([sample_of[study.id] for study in own]) for own in by_pair]
    error = JointError([each.fit for each in given.values()], samples) if given else None
    squares = (error.covariance, error.rho_covariance) if error else (np.empty((0, 0)),) * 2
    identical = [
        named[at] for at, same in zip(given, error.identical if error else (), strict=True) if same
    ]

    definite = is_positive_definite(rho) if len(given) == len(named) else None
    notes = [*_left_out(review, outcomes), *_thin_cells(pairs, identical)]
    notes += _moderators(outcomes[0].asked)
    notes += [*_unlinked(by_pair, sample_of), *[_NOT_DEFINITE] * (definite is False)]
    everybody = [study for own in by_pair for study in own]
    labels = [" and ".join(pair) for pair in named.values()]
    covariance, rho_covariance = _frames(labels, [at in given for at in named], *squares)
    matrix = PooledMatrix(
        variables=tuple(names),
        rho=next(_frames(names, [True] * len(names), rho)),
        pairs=pairs,
        covariance=covariance,
        rho_covariance=rho_covariance,
        studies=len({sample_of[study.id] for study in everybody}),
        people=_people(everybody, sample_of),
        positive_definite=definite,
        notes=tuple(notes),
    )
    return Cells(matrix, given, error)


WHY_NOT_DEFINITE = (
    "no population could have all these correlations. That comes of a sign that runs the wrong "
    "way, of variables that are nearly the same, or of pairs that rest on different studies. "
    "Nothing was smoothed."
)
_NOT_DEFINITE = Note("not_definite", f"The matrix is not positive definite: {WHY_NOT_DEFINITE}")
