"""The test of a difference between subgroups, on the results that are shown for them.

Each subgroup has its own τ². See "Subgroups" in docs/methods.md.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import block_diag
from scipy.special import fdtrc

from metapoly.core.distributions import chi_squared_p
from metapoly.core.normal import Floats
from metapoly.notes import Note
from metapoly.pooling import robust
from metapoly.pooling.cautions import low_df
from metapoly.pooling.components import estimate_components
from metapoly.pooling.method import MEAN, Effects
from metapoly.pooling.model import Fit, least_squares
from metapoly.pooling.results import JointTest
from metapoly.pooling.three_level import Clusters
from metapoly.wording import join, quote

Tested = tuple[JointTest | None, tuple[Note, ...]]


def difference(groups: Mapping[str, Fit]) -> Tested:
    """Left to itself, it passes over a subgroup of one study, whose τ nothing shows."""
    if len(groups) < 2:
        return untested("There is only one.")
    method = next(iter(groups.values())).method
    alone = [name for name, fit in groups.items() if fit.units == 1]
    if not (alone and method.is_automatic and method.random):
        return _tested(groups)
    if len(rest := {name: fit for name, fit in groups.items() if name not in alone}) < 2:
        return untested(one_study_each(alone))
    test, notes = _tested(rest)
    return test, (Note("not_tested", f"{one_study_each(alone)} The test is of the others."), *notes)


def one_study_each(names: Sequence[str]) -> str:
    """Why these levels are not in a test."""
    verb = "each rest" if names[1:] else "rests"
    return (
        f"{join(map(quote, names))} {verb} on one study or cluster, which cannot show how much "
        "such "
        "studies vary."
    )


def _tested(groups: Mapping[str, Fit]) -> Tested:
    fits = list(groups.values())
    y, v = (np.concatenate([fit.effects[part] for fit in fits]) for part in (0, 1))
    labels = [fit.effects.clusters for fit in fits if fit.effects.clusters is not None]
    effects = Effects(y, v, np.concatenate(labels) if labels else None)
    membership = block_diag(*(np.ones((len(fit.basis), 1)) for fit in fits))
    if all(fit.ci == "cr2" for fit in fits):
        return _robust(fits, effects, membership)
    return _welch(groups, effects, membership)


def untested(reason: str) -> Tested:
    return None, (Note("no_test", f"The subgroups cannot be compared. {reason}"),)


def _robust(fits: list[Fit], effects: Effects, membership: Floats) -> Tested:
    """The subgroups' own models side by side, with CR2 over clusters that may span several."""
    assert effects.clusters is not None
    between, within = (membership @ np.array([fit.components for fit in fits])).T
    clusters, r = Clusters(effects.clusters), fits[0].method.cluster_r
    blocks = robust.factorise(effects.v, clusters, r, between, within, membership.argmax(axis=1))
    white = robust.whiten(blocks, np.column_stack([effects.y, membership]))
    result = least_squares(white[:, 0], white[:, 1:])
    rows = np.diff(np.eye(len(fits)), axis=0)
    test = robust.Sandwich(blocks, white[:, 1:], result.wresid).test(rows, rows @ result.params)
    if test is None:
        return untested("There are too few clusters.")
    return test, low_df("cr2", test.df_denominator, "the test")


def _welch(groups: Mapping[str, Fit], effects: Effects, membership: Floats) -> Tested:
    fits = list(groups.values())
    method, size = fits[0].method, len(fits)
    shown = [fit.infer(MEAN) if fit.ci == "reference" else fit.wald(MEAN) for fit in fits]
    means, variances = np.array([(each.estimate, each.se**2) for each in shown]).T
    df = np.array([each.df or np.inf for each in shown], dtype=float)

    # The variances that the subgroups would have under one τ², estimated within them all.
    common, notes = variances, list[Note]()
    single = np.array([fit.units == 1 for fit in fits])
    if method.random or effects.clusters is not None:
        spare = sum(fit.units - 1 for fit in fits)
        if not spare:
            return untested("Each rests on one study or cluster, so nothing shows how those vary.")
        tau2 = estimate_components(effects, method, np.linalg.qr(membership)[0]).between
        common = np.array([_variance_under(fit, tau2) for fit in fits])
        variances = np.where(single, np.maximum(variances, common), variances)
        df[single] = np.inf if method.ci == "wald" else spare
        if single.any() and method.random:
            names = join(quote(name) for name, alone in zip(groups, single, strict=True) if alone)
            message = (
                f"One study or cluster cannot show how much such studies vary, so the test gives "
                f"{names} the τ² of the other subgroups. If they vary more, p is too small."
            )
            notes.append(Note("borrowed_tau2", message))

    w = 1 / variances
    q = float(w @ (means - w @ means / w.sum()) ** 2)
    # A variance that is small by chance would make its subgroup's few df count for too little.
    spread = max(_welch_sum(each, df) for each in (variances, np.maximum(variances, common)))
    if spread == 0:
        return JointTest(q, size - 1, None, chi_squared_p(q, size - 1)), tuple(notes)
    statistic = q / (size - 1) / (1 + 2 * (size - 2) * spread / (size**2 - 1))
    denominator = (size**2 - 1) / (3 * spread)
    p = float(fdtrc(size - 1, denominator, statistic))
    return JointTest(statistic, size - 1, denominator, p), tuple(notes)


def _variance_under(fit: Fit, between: float) -> float:
    """Of a subgroup's mean, were this the variance between its studies or clusters."""
    v = fit.effects.v + fit.components.within
    if fit.effects.clusters is not None:
        v = 1 / Clusters(fit.effects.clusters).sums(1 / v)
    return float(1 / (1 / (v + between)).sum())


def _welch_sum(variances: Floats, df: Floats) -> float:
    """Λ = Σ (1 - w / Σw)² / df."""
    w = 1 / variances
    return float(((1 - w / w.sum()) ** 2 / df).sum())
