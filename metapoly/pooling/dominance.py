"""Recognising an interval that is too narrow because a few studies hold nearly all the weight.

The rest then say little about τ, its estimate is often zero, and the interval is the large studies'
own. See "When τ is barely known" in docs/methods.md.
"""

from dataclasses import replace

import numpy as np

from metapoly.core.normal import Floats
from metapoly.messages import flag, term
from metapoly.notes import Note
from metapoly.pooling.model import Fit
from metapoly.pooling.results import Inference, to_correlation
from metapoly.pooling.three_level import Clusters
from metapoly.wording import count

# The weight is concentrated if the effective number of studies is below _MOST_EFFECTIVE, and
# also, counting from one, below _SHARE_OF_UNITS of their real number.
_MOST_EFFECTIVE, _SHARE_OF_UNITS = 5.0, 0.4
_MUCH_WIDER = 1.1


def allow_for_dominance(fit: Fit) -> Fit:
    method = fit.method
    if not method.random or fit.units <= fit.basis.shape[1]:
        return fit
    if method.ci == "reference":
        return replace(fit, ci="reference", notes=())
    if method.if_dominated == "ignore":
        return fit
    weights = fit.weights
    if fit.effects.clusters is not None:
        weights = Clusters(fit.effects.clusters).sums(weights)
    shares = weights / weights.sum()
    effective = 1 / (shares**2).sum()
    if effective >= min(_MOST_EFFECTIVE, 1 + _SHARE_OF_UNITS * (len(shares) - 1)):
        return fit

    integrated = replace(fit, ci="reference")
    terms = np.eye(fit.basis.shape[1])
    of_interest = terms[1:] if len(terms) > 1 else terms
    usual, wide = ([*map(each.infer, of_interest)] for each in (fit, integrated))
    if all(_width(b) <= _MUCH_WIDER * _width(a) for a, b in zip(usual, wide, strict=True)):
        return fit
    cause = f"{_holders(shares, effective, fit)}, so the variance between studies is barely known."
    if method.if_dominated == "warn":
        other = f" It gives {_shown(wide[0], fit)}." * (len(terms) == 1)
        message = (
            f"{cause} The {fit.ci} interval that was asked for is likely to be too narrow. "
            + flag("ci", "reference")
            + f" allows for that.{other}"
        )
        return replace(fit, notes=(*fit.notes, Note("interval_too_narrow", message)))
    other = f": it is {_shown(usual[0], fit)}" * (len(terms) == 1)
    message = (
        f"{cause} The interval allows for that, by averaging over the values that it could have. "
        "The usual one" + term(f" (ci: {fit.ci})", "") + f" would be too narrow{other}."
    )
    return replace(integrated, notes=(Note("dominant_study", message),))


def _width(found: Inference) -> float:
    return found.high - found.low


def _shown(found: Inference, fit: Fit) -> str:
    low, high = (to_correlation(limit, fit.method.scale) for limit in (found.low, found.high))
    return f"[{low:z.3f}, {high:z.3f}]"


def _holders(shares: Floats, effective: float, fit: Fit) -> str:
    number = max(round(effective), 1)
    names = ("cluster", "clusters") if len(shares) < len(fit.basis) else ("study", "studies")
    held = min(100 * np.sort(shares)[-number:].sum(), 100)
    return (
        f"Just {count(number, *names)} {'holds' if number == 1 else 'hold'} {held:.0f}% of the "
        "weight"
    )
