"""Meta-analysis of a review, or of estimates that are already to hand."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

from metapoly import options
from metapoly.analysis.each import run_one
from metapoly.analysis.sensitivity import Progress, unwatched
from metapoly.analysis.subsets import prepare
from metapoly.api.analysis import Analysis, publish
from metapoly.api.collector import collector_paused
from metapoly.api.estimate import Estimate, as_studies
from metapoly.api.labelled import nan_as_missing, shared_index, words_of
from metapoly.api.loading import READING, as_input
from metapoly.errors import refusal
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.shown import Declaration, declarations
from metapoly.inputs.tree import from_python
from metapoly.wording import join


def analysis_of(
    review: ReviewInput, asked: Settings, everything: bool = False, progress: Progress = unwatched
) -> Analysis:
    with collector_paused():
        return publish(run_one(review, asked, everything, progress))


def read_and_prepare(source: Any, given: Mapping[str, Any]) -> tuple[ReviewInput, Settings]:
    """`given` are the keywords of `load`, and settings."""
    review = as_input(source, **{key: value for key, value in given.items() if key in READING})
    return prepare(review, {key: value for key, value in given.items() if key not in READING})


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

        {settings}

        The other keywords of `load` can be given here too.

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
    reading = {"columns": columns, "sheet": sheet, "layout": layout, "encoding": encoding}
    return analysis_of(*read_and_prepare(source, reading | settings))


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
    given_ids, ids = ids, words_of(index) if ids is None else ids
    if estimates is not None:
        summaries, made_with = as_studies(estimates)
        settings = made_with | settings
    else:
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
    return analysis_of(*prepare(as_input(studies), settings))


def _each(name: str, values: Any, size: int | None) -> list[Any]:
    listed = [None] * (size or 0) if values is None else from_python(values)
    if not isinstance(listed, list) or size not in (None, len(listed)):
        number = "" if size is None else f", {size} in all"
        raise refusal(f"'{name}' needs one value for each study{number}.", "Give it as a list.")
    return listed if name == "rho" else nan_as_missing(listed)


def _listed(each: Declaration) -> str:
    choices = join((f'"{choice}"' for choice in each.choices), "or")
    text = f"- ``{each.key}``: {f'{choices}. ' * bool(choices)}{each.help}"
    return textwrap.fill(text, 96, initial_indent=" " * 8, subsequent_indent=" " * 10)


# Each setting is declared once, with its description. Under `python -OO` there is no docstring.
analyze.__doc__ = analyze.__doc__ and analyze.__doc__.replace(
    "{settings}", "\n".join(map(_listed, declarations(Settings).values())).lstrip()
)
