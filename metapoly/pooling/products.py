"""Intervals for products of paths, whose errors are skewed. See "Path models" in docs/methods.md.

An estimate plus or minus so many SEs covers as little as 89% of products of weak paths. So the
paths are drawn from their joint t distribution, and the limits are quantiles of the products
(MacKinnon, Lockwood & Williams, 2004). The draws are a fixed Sobol sequence, so that the same data
always give the same limits.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from metapoly.core.normal import Floats
from metapoly.pooling.results import Inference

_DRAWS = 2**13  # each is used with both signs
_SCORES = np.linspace(-6, 6, 121)


@lru_cache(maxsize=8)
def _normal_scores(size: int) -> Floats:
    from scipy.stats import qmc  # slow to import

    # Unscrambled, the sequence is the same in every release of SciPy.
    return ndtri(qmc.Sobol(size, scramble=False).random(_DRAWS) + 0.5 / _DRAWS)


def skewed(
    usual: Inference,
    function: Callable[[Floats], Floats],
    paths: Floats,
    covariance: Floats,
    level: float,
) -> Inference:
    """Return the delta method's `usual` inference, with the limits and p of the draws.

    `function` takes rows of values for the `paths`, which have that `covariance`.
    """
    scores, (variances, axes) = _normal_scores(len(paths) + 1), np.linalg.eigh(covariance)
    errors = scores[:, 1:] @ (axes * np.sqrt(variances.clip(0))) @ axes.T
    if usual.df:
        logs = np.log(usual.df / chdtri(usual.df, ndtr(_SCORES))) / 2
        errors *= np.exp(np.interp(scores[:, :1], _SCORES, logs))
    drawn = function(paths + np.concatenate([errors, -errors]))
    low, high = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2]).tolist()
    p = min(2 * float(min(np.mean(drawn <= 0), np.mean(drawn >= 0))), 1.0)
    return usual._replace(
        low=min(low, usual.estimate),
        high=max(high, usual.estimate),
        p=p or min(usual.p, 1 / _DRAWS),  # no draw crossed zero
    )
