"""CR2 cluster-robust covariance, with Satterthwaite and Hotelling degrees of freedom.

The formulas are those of Tipton and Pustejovsky (2015), with the fitted covariance V as the
working model. They are applied to whitened data, where weighted least squares is ordinary.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from metapoly.core.normal import Floats, Integers
from metapoly.pooling.results import JointTest
from metapoly.pooling.three_level import Clusters

_WELL_CONDITIONED = 1e-6


class Block(NamedTuple):
    """All clusters of one size: their members, and the Cholesky factors of their covariances."""

    members: Integers
    factor: Floats


def factorise(
    v: Floats,
    clusters: Clusters,
    r: float,
    between: Floats | float,
    within: Floats | float,
    groups: Integers | None = None,
) -> list[Block]:
    """Effects in different `groups` are taken as independent, and may have their own components."""
    se, shared = np.sqrt(v), np.broadcast_to(np.sqrt(between), v.shape)
    own = (1 - r) * v + within
    blocks = []
    for members in clusters.by_size():
        rows, columns = members[:, :, None], members[:, None, :]
        covariance = shared[rows] * shared[columns] + r * se[rows] * se[columns]
        if groups is not None:
            covariance *= groups[rows] == groups[columns]
        covariance += np.eye(members.shape[1]) * own[rows]
        blocks.append(Block(members, np.linalg.cholesky(covariance)))
    return blocks


def whiten(blocks: list[Block], columns: Floats) -> Floats:
    white = np.empty_like(columns)
    for members, factor in blocks:
        white[members] = np.linalg.solve(factor, columns[members])
    return white


class Sandwich:
    """`design` and `residuals` are whitened."""

    def __init__(self, blocks: list[Block], design: Floats, residuals: Floats) -> None:
        basis, triangle = np.linalg.qr(design)
        self._from_basis = np.linalg.inv(triangle)
        scores, own, shared = [], [], []
        for members, factor in blocks:
            for at in range(0, len(members), step := max(1, 10**6 // factor[0].size)):
                rows = members[at : at + step]
                adjusted = _adjust(basis[rows], factor[at : at + step])
                scores.append(np.einsum("jpn,jn->jp", adjusted, residuals[rows]))
                own.append(adjusted @ adjusted.mT)
                shared.append(adjusted @ basis[rows])
        self._own, self._shared = np.concatenate(own), np.concatenate(shared)
        self._scores = score = np.concatenate(scores)
        self.covariance = self._from_basis @ (score.T @ score) @ self._from_basis.T
        # The estimator's expectation is the identity, unless one cluster alone fixes a
        # coefficient. Then it misses that cluster's variance, and is far too small.
        expectation = (self._own - self._shared @ self._shared.mT).sum(axis=0)
        self.estimable = bool(np.linalg.eigvalsh(expectation)[0] > 0.5)

    def by_cluster(self) -> tuple[Floats, Floats, Floats]:
        """For a design of one column: each cluster's share in the error, in the blocks' order.

        With it come `own` and `shared`. Two clusters' shares have the covariance `own`, if they are
        the same cluster, less the product of their `shared`.
        """
        unit = self._from_basis.item()
        return unit * self._scores.ravel(), unit**2 * self._own.ravel(), unit * self._shared.ravel()

    def df(self, contrasts: Floats) -> float:
        """The df of the Wishart distribution that has the estimator's mean and total variance."""
        standard = np.linalg.qr((contrasts @ self._from_basis).T)[0].T
        shared = standard @ self._shared
        net = standard @ self._own @ standard.T - shared @ shared.mT
        variance = _size(net) + _between_clusters(shared)
        return len(standard) * (len(standard) + 1) / float(variance)

    def test(self, contrasts: Floats, values: Floats) -> JointTest | None:
        """The HTZ test that the contrasts, whose estimates are `values`, are all zero."""
        return hotelling(values, contrasts @ self.covariance @ contrasts.T, self.df(contrasts))


def hotelling(values: Floats, covariance: Floats, eta: float) -> JointTest | None:
    """The test that the `values` are all zero, where their `covariance` has `eta` df."""
    size, wald = len(values), float(values @ np.linalg.pinv(covariance) @ values)
    df = eta - size + 1
    statistic = wald / size * df / eta
    return JointTest(statistic, size, df, float(fdtrc(size, df, statistic))) if df > 0 else None


def _size(matrices: Floats) -> float:
    """The sum of tr(M M) + tr(M)² over the matrices."""
    return (matrices * matrices.mT).sum() + (np.trace(matrices, axis1=1, axis2=2) ** 2).sum()


def _between_clusters(shared: Floats) -> float:
    """`_size` of S_j S_l' over all pairs of different clusters, without forming the pairs.

    That is the sum over all pairs less those with j = l. A cluster with nearly all the weight would
    drown the difference in rounding error, so the few such are paired off one by one.
    """
    heavy = (shared**2).sum(axis=(1, 2)) > 10
    total, rest = 0.0, shared[~heavy]
    for one in shared[heavy]:
        total += 2 * _size(one @ rest.mT)
        rest = np.concatenate([rest, one[None]])
    light = shared[~heavy]
    pairs = np.tensordot(light, light, (0, 0))
    total += (pairs * pairs).sum() + (pairs * pairs.swapaxes(0, 2)).sum()
    return total - _size(light @ light.mT)


def _adjust(basis: Floats, factor: Floats) -> Floats:
    """X' B^(-1/2) G for each cluster, where G = L'L and B = G (I - H) G."""
    gram = factor.mT @ factor
    spanned = gram @ basis
    values, axes = np.linalg.eigh(gram @ gram - spanned @ spanned.mT)
    if (values[:, 0] > _WELL_CONDITIONED * np.einsum("jnn->j", gram) ** 2).all():
        return basis.mT @ (axes / np.sqrt(values)[:, None]) @ (axes.mT @ gram)
    # Forming B squares its condition number, so otherwise its root is found without it.
    remaining, vectors = np.linalg.eigh(np.eye(basis.shape[1]) - basis @ basis.mT)
    kept = remaining[:, ::-1] > 1e-10
    root = vectors[..., ::-1] * np.sqrt(remaining[:, ::-1] * kept)[:, None]
    left, singular, _ = np.linalg.svd(gram @ root)
    kept &= singular > 0
    scaled = left * (kept / np.where(kept, singular, 1))[:, None]
    return basis.mT @ scaled @ (left.mT @ gram)
