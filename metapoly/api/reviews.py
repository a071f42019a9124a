"""Meta-analysis of a review, or of estimates that are already to hand."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from metapoly import options
from metapoly.analysis.choices import merge
from metapoly.analysis.entries import estimate_review
from metapoly.analysis.run import run
from metapoly.api.analysis import Analysis
from metapoly.api.collector import collector_paused
from metapoly.api.labelled import nan_as_missing, shared_index, words_of
from metapoly.api.loading import as_review, load
from metapoly.effects.estimate import Estimate
from metapoly.effects.summaries import estimate_summaries
from metapoly.errors import refusal
from metapoly.inputs.review import Review
from metapoly.inputs.tree import from_python


def analysis_of(review: Review, settings: Mapping[str, Any], everything: bool = False) -> Analysis:
    asked = merge(review, settings)
    with collector_paused():
        entries = estimate_review(review, asked)
    return Analysis(**vars(run(review, asked, entries, everything)))


def analyze(
    source: Any,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    layout: options.Layout | None = None,
    encoding: str | None = None,
    **settings: Any,
) -> Analysis:
    """Estimate each study's correlation, and pool them.

    Parameters
    ----------
    source : Review, or anything that `load` takes
    columns, sheet, layout, encoding
        As for `load`.
    **settings
        These override the file's `analysis` block. Defaults come first.

        - ``model``: "random" or "fixed"
        - ``tau2``: "reml", "pm", "dl" or "ml"
        - ``ci``: "hksj-floor", "hksj", "wald" or "cr2"
        - ``scale``: "z" or "r"
        - ``level``: 0.95
        - ``method``: "irls" or "published"
        - ``se``: "full" or "published"
        - ``approach``: "two-stage" or "one-stage"
        - ``by``, ``cumulative``: a moderator's name
        - ``regress``: a moderator's name, or several
        - ``sensitivity``, ``small_study``: True to add those analyses
        - ``cluster_r``: 0, the correlation of sampling errors within a cluster

    Returns
    -------
    Analysis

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
    review = as_review(source, columns=columns, sheet=sheet, layout=layout, encoding=encoding)
    return analysis_of(review, settings)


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
    **settings: Any,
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
    ids = words_of(index) if ids is None else ids
    if estimates is not None:
        summaries, made_with = _from_estimates(estimates)
        settings = made_with | settings
    else:
        values = _each("rho", rho, None)
        given = zip(values, _each("se", se, len(values)), _each("n", n, len(values)), strict=True)
        summaries = [{"correlation": {"r": r, "se": e, "n": m, "kind": kind}} for r, e, m in given]

    size = len(summaries)
    if not (moderators is None or hasattr(moderators, "items")):
        raise refusal("'moderators' must be a mapping.", "Write moderators={'year': [2019, 2021]}.")
    for values in () if moderators is None else dict(moderators).values():
        shared_index(rho=rho, moderators=values)
    named = {} if moderators is None else {k: _each(str(k), v, size) for k, v in moderators.items()}
    names = [f"Study {at + 1}" for at in range(size)] if ids is None else _each("ids", ids, size)
    studies = [
        {"id": name, "cluster": unit, "moderators": {k: v[at] for k, v in named.items()}, **summary}
        for at, (name, unit, summary) in enumerate(
            zip(names, _each("cluster", cluster, size), summaries, strict=True)
        )
    ]
    return analysis_of(load(studies), settings)


def _each(name: str, values: Any, size: int | None) -> list[Any]:
    listed = [None] * (size or 0) if values is None else from_python(values)
    if not isinstance(listed, list) or size not in (None, len(listed)):
        number = "" if size is None else f", {size} in all"
        raise refusal(f"'{name}' needs one value for each study{number}.", "Give it as a list.")
    return listed if name == "rho" else nan_as_missing(listed)


def _from_estimates(estimates: Any) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Each one's own summary, so that its notes and its likelihood come along."""
    given = list(estimates) if isinstance(estimates, Iterable) else [estimates]
    if not all(isinstance(each, Estimate) for each in given):
        fix = "For plain numbers, write pool(rho=[0.3, 0.4], se=[0.1, 0.08])."
        raise refusal("Only the results of polychoric, polyserial and the like can be listed.", fix)
    methods = {(each._method, each._se_method) for each in given if each.row_thresholds}
    if len(methods) > 1:
        fix = "Make them all the same way, or give their numbers as 'rho' and 'se'."
        raise refusal("The estimates were made with different values of 'method' or 'se'.", fix)
    method: options.Method = "irls"
    se: options.StandardError = "full"
    if methods:
        method, se = methods.pop()
    kept = _unaltered(given, method, se)
    summaries: list[dict[str, Any]] = [
        {type(each._summary).__name__.lower(): each._summary}
        if at in kept
        else {"correlation": {"r": each.rho, "se": each.se, "n": each.n, "kind": each.kind}}
        for at, each in enumerate(given)
    ]
    return summaries, {"method": method, "se": se}


def _unaltered(
    given: Sequence[Estimate], method: options.Method, se: options.StandardError
) -> set[int]:
    """The positions of estimates that still say what their summary says."""
    known = [(at, each) for at, each in enumerate(given) if each._summary]
    again = estimate_summaries([each._summary for _, each in known if each._summary], method, se)
    return {
        at
        for (at, each), fresh in zip(known, again, strict=True)
        if not abs(each.rho - fresh.rho) + abs(each.se - fresh.se) > 1e-9
    }
