"""Meta-analysis of a review, or of estimates that are already to hand."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeVar, Unpack, overload

from metapoly import options
from metapoly.analysis.each import run_one
from metapoly.analysis.sensitivity import Progress, unwatched
from metapoly.analysis.subsets import prepare
from metapoly.api.analysis import Analysis, publish
from metapoly.api.collector import collector_paused
from metapoly.api.each import Analyses, analyses_of
from metapoly.api.estimate import Estimate, as_studies
from metapoly.api.keywords import AllKeywords, EachReview, OneReview, PoolSettings
from metapoly.api.labelled import nan_as_missing, shared_index, words_of
from metapoly.api.loading import as_input, reading_and_settings
from metapoly.api.signatures import with_keywords
from metapoly.errors import MetapolyWarning, ProvisionalWarning, refusal
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.tree import from_python
from metapoly.inputs.variables import VARIABLES
from metapoly.notes import NO_PATHS
from metapoly.wording import printable

_Result = TypeVar("_Result", bound=Analysis | Analyses)


def analysis_of(
    review: ReviewInput, asked: Settings, everything: bool = False, progress: Progress = unwatched
) -> Analysis:
    with collector_paused():
        return publish(run_one(review, asked, everything, progress))


def read_and_prepare(source: Any, given: Mapping[str, Any]) -> tuple[ReviewInput, Settings]:
    """`given` are the keywords of `load`, and settings."""
    reading, settings = reading_and_settings(given)
    return prepare(as_input(source, **reading), settings)


def _warned(found: _Result) -> _Result:
    """Return a result, with a Python warning if it is provisional or lacks its path model."""
    if found.provisional:
        question = next(x for reading in found.readings for x in reading.questions)
        message = (
            f"This result is provisional. {question.message} Print the result to see its "
            "questions, and answer each with the `keywords` of a choice in its `readings`."
        )
        warnings.warn(printable(message), ProvisionalWarning, stacklevel=3)
    for note in found.matrix.notes if isinstance(found, Analyses) and found.matrix else ():
        if note.code == NO_PATHS:
            warnings.warn(printable(note.message), MetapolyWarning, stacklevel=3)
    return found


@overload
def analyze(
    source: Any,
    *,
    paths: str | Sequence[str],
    pooled_matrix: bool | None = None,
    **settings: Unpack[OneReview],
) -> Analyses: ...
@overload
def analyze(
    source: Any, *, pooled_matrix: Literal[True], **settings: Unpack[OneReview]
) -> Analyses: ...
@overload
def analyze(source: Any, **settings: Unpack[AllKeywords]) -> Analysis: ...
@with_keywords(Settings, Reading)
def analyze(
    source: Any,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    layout: options.Layout | None = None,
    encoding: str | None = None,
    **settings: Any,
) -> Analysis | Analyses:
    """Estimate each study's correlation, and pool them.

    Parameters
    ----------
    source : Review, or anything that `load` takes
    columns, sheet, layout, encoding
        As for `load`.
    **settings
        These override the file's `analysis` block. Defaults come first.

        {keywords}

    Returns
    -------
    Analysis or Analyses
        The latter with `pooled_matrix` or `paths`: a review for each pair of variables, with their
        `matrix` and `paths`.

    Warns
    -----
    ProvisionalWarning
        While a question about a sheet is open.

    Raises
    ------
    InputError
        If the input is malformed, the settings conflict, or nothing is left to pool.

    Examples
    --------
    >>> studies = [
    ...     {"id": "A", "table": {"counts": [[40, 25, 10], [12, 30, 33]]}},
    ...     {"id": "B", "correlation": {"r": 0.41, "n": 120}},
    ... ]
    >>> round(analyze(studies, model="fixed").pooled.rho, 2)
    0.47
    """
    reading = {"columns": columns, "sheet": sheet, "layout": layout, "encoding": encoding}
    review, asked = read_and_prepare(source, reading | settings)
    return _warned(analyses_of(review, asked) if asked.wants_matrix else analysis_of(review, asked))


@with_keywords(Settings, Reading)
def analyze_each(
    source: Any, each: str | Sequence[str] | None = None, **settings: Unpack[EachReview]
) -> Analyses:
    """Run a separate review for each value of a moderator, or each combination of several.

    Parameters
    ----------
    source : Review, or anything that `load` takes
    each : str or list of str, optional
        The moderators. It can be left out if the file sets it, if the studies name their
        `variables`, or for an export of several outcomes.
    **settings
        As for `analyze`.

        {keywords}

    Returns
    -------
    Analyses

    Raises
    ------
    InputError
        If the input is malformed, or no subset can be pooled.

    Examples
    --------
    >>> studies = [
    ...     {"id": "A", "correlation": {"r": 0.41, "n": 120}, "moderators": {"outcome": "sleep"}},
    ...     {"id": "B", "correlation": {"r": 0.12, "n": 90}, "moderators": {"outcome": "mood"}},
    ... ]
    >>> [(x.where, round(x.pooled.rho, 2)) for x in analyze_each(studies, "outcome")]
    [({'outcome': 'sleep'}, 0.41), ({'outcome': 'mood'}, 0.12)]
    """
    review, asked = read_and_prepare(source, {**settings, "each": each})
    has_pairs = any(study.variables for study in review.studies)
    each = asked.each or review.apart or (VARIABLES,) * has_pairs
    if not (asked := asked.model_copy(update={"each": each})).each:
        raise refusal("Nothing says how to split the studies.", "Write each='outcome'.")
    return _warned(analyses_of(review, asked))


@with_keywords(Settings)
def pool(
    estimates: Iterable[Estimate] | None = None,
    *,
    rho: Any = None,
    se: Any = None,
    n: Any = None,
    kind: options.Kind | None = None,
    ids: Any = None,
    cluster: Any = None,
    moderators: Mapping[str, Any] | None = None,
    **settings: Unpack[PoolSettings],
) -> Analysis:
    """Pool estimates, or correlations with their standard errors.

    Parameters
    ----------
    estimates : iterable of Estimate, optional
        From `polychoric`, `polyserial` or a batch. They keep the method that they were made with.
    rho, se : array_like, optional
        In place of `estimates`: correlations, and their standard errors on the r scale.
    n : array_like, optional
        With `rho`: sample sizes. Without `se`, they give the standard error of Pearson's r.
    kind : str, optional
        With `rho`: which correlations they are, such as "polychoric". The default is "pearson".
    ids, cluster : array_like, optional
        A name for each study, and the cluster that it belongs to.
    moderators : mapping of array_like, optional
        Each moderator's value in each study: ``{"year": [2019, 2021]}``.
    **settings
        As for `analyze`.

        {keywords}

    Returns
    -------
    Analysis

    Raises
    ------
    InputError
        As for `analyze`.

    Examples
    --------
    >>> round(pool(rho=[0.30, 0.42, 0.25], se=[0.08, 0.10, 0.06]).pooled.rho, 2)
    0.29
    """
    if (estimates is None) == (rho is None) or (
        rho is None and any(x is not None for x in (se, n, kind))
    ):
        fix = "Write pool([first, second]), or pool(rho=[0.3, 0.4], se=[0.1, 0.08])."
        raise refusal("Either estimates, or 'rho' with 'se' or 'n', are needed.", fix)
    index = shared_index(rho=rho, se=se, n=n, ids=ids, cluster=cluster)
    given_ids, ids = ids, words_of(index) if ids is None else ids
    if estimates is not None:
        summaries, made_with = as_studies(estimates)
    else:
        made_with = {}
        values = _each("rho", rho, None)
        given = zip(values, _each("se", se, len(values)), _each("n", n, len(values)), strict=True)
        summaries = [{"correlation": {"r": r, "se": e, "n": m, "kind": kind}} for r, e, m in given]

    size = len(summaries)
    if not (moderators is None or hasattr(moderators, "items")):
        raise refusal("'moderators' must be a mapping.", "Write moderators={'year': [2019, 2021]}.")
    columns = {} if moderators is None else {f"moderators[{k!r}]": v for k, v in moderators.items()}
    shared_index(rho=rho, se=se, n=n, ids=given_ids, cluster=cluster, **columns)
    named = {} if moderators is None else {k: _each(str(k), v, size) for k, v in moderators.items()}
    names = [f"Study {at + 1}" for at in range(size)] if ids is None else _each("ids", ids, size)
    studies = [
        {"id": name, "cluster": unit, "moderators": {k: v[at] for k, v in named.items()}, **summary}
        for at, (name, unit, summary) in enumerate(
            zip(names, _each("cluster", cluster, size), summaries, strict=True)
        )
    ]
    return analysis_of(*prepare(as_input(studies), {**made_with, **settings}))


def _each(name: str, values: Any, size: int | None) -> list[Any]:
    listed = [None] * (size or 0) if values is None else from_python(values)
    if not isinstance(listed, list) or size not in (None, len(listed)):
        number = "" if size is None else f", {size} in all"
        raise refusal(f"'{name}' needs one value for each study{number}.", "Give it as a list.")
    return listed if name == "rho" else nan_as_missing(listed)
