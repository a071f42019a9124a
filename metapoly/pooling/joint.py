"""The joint error of several pooled correlations that share samples.

Each pair of variables is pooled by itself. How their errors go together is then found from how
each sample departs from all of them, so no covariance within a study is needed. This is the CR2
estimator for the model that takes the pairs as independent (Tipton & Pustejovsky, 2015). See "The
pooled matrix" in docs/methods.md.
"""

from collections.abc import Sequence

import numpy as np

from metapoly.core.distributions import critical, two_sided
from metapoly.core.normal import TINY, Floats, Integers
from metapoly.pooling import robust
from metapoly.pooling.method import MEAN
from metapoly.pooling.model import NO_SPREAD, Fit
from metapoly.pooling.results import Inference, JointTest
from metapoly.pooling.three_level import Clusters


def _by_sample(fit: Fit, samples: Integers, size: int) -> Floats:
    """Return each sample's share in one pair's error, and the two terms of its variance."""
    y, v, clusters, _ = fit.effects
    clusters = np.arange(len(y)) if clusters is None else clusters
    blocks = robust.factorise(v, Clusters(clusters), fit.method.cluster_r, *fit.components)
    residuals = y - fit.basis @ fit.coefficients
    white = robust.whiten(blocks, np.column_stack([residuals, np.ones_like(y)]))
    terms = robust.Sandwich(blocks, white[:, 1:], white[:, 0]).by_cluster()
    owners = samples[np.concatenate([members[:, 0] for members, _ in blocks])]
    return np.array([np.bincount(owners, term, size) for term in terms])


class JointError:
    """The covariance of several pooled results, and inference on any smooth function of them.

    Each of the `fits` is a pooled mean, and `samples` number its effects' samples alike for all.

    Attributes
    ----------
    covariance
        On the scales that they were pooled on. It is NaN for a result that rests on one sample.
    rho_covariance
        The same for the correlations, by the delta method.
    identical
        The results whose samples agree exactly, and which keep their model's variance.
    """

    def __init__(self, fits: Sequence[Fit], samples: Sequence[Integers]) -> None:
        size = max(each.max() for each in samples) + 1
        scores, own, shared = np.stack(
            [_by_sample(fit, each, size) for fit, each in zip(fits, samples, strict=True)], axis=-1
        )
        alone = np.array([np.ptp(each) == 0 for each in samples])
        expected = np.array([fit.model_variance(MEAN) for fit in fits])
        self.identical = ((scores**2).sum(axis=0) < NO_SPREAD * expected) & ~alone
        self.covariance = scores.T @ scores + np.diag(expected * self.identical)
        self.covariance[alone] = self.covariance[:, alone] = np.nan

        is_z = [fit.method.scale == "z" for fit in fits]
        slopes = np.where(is_z, 1 - np.tanh([fit.wald_mean.estimate for fit in fits]) ** 2, 1)
        self.rho_covariance = self.covariance * np.outer(slopes, slopes)
        # Under the model, two samples' scores for a pair have the covariance own δ - shared shared.
        # The df need only the sums of products of those over all samples, for each two pairs.
        own, shared = own * slopes**2, shared * slopes
        net, squares = own - shared**2, shared**2
        self._products = net.T @ net + (shared.T @ shared) ** 2 - squares.T @ squares
        self._expected = expected * slopes**2

    def _df(self, gradients: Floats) -> float:
        """Return the df of the Wishart distribution with the estimator's mean and variance."""
        used = np.flatnonzero(gradients.any(axis=0))
        scale = np.sqrt(self._expected[used])
        standard = np.linalg.qr((gradients[:, used] * scale).T)[0] / scale[:, None]
        inner = standard @ standard.T
        terms = inner**2 + np.outer(inner.diagonal(), inner.diagonal())
        size = len(gradients)
        return size * (size + 1) / float((self._products[np.ix_(used, used)] * terms).sum())

    def covariance_of(self, gradients: Floats) -> Floats:
        """Return the covariance of several quantities, given a row of `gradients` for each."""
        used = np.flatnonzero(gradients.any(axis=0))
        return gradients[:, used] @ self.rho_covariance[np.ix_(used, used)] @ gradients[:, used].T

    def infer(self, estimate: float, gradient: Floats, level: float) -> Inference:
        """Return the delta method's inference, given the `gradient` in the correlations."""
        if not gradient.any():  # a product of paths that are exactly 0
            return Inference(estimate, 0.0, None, estimate, estimate, 1.0)
        se, df = (
            max(self.covariance_of(gradient[None]).item(), TINY) ** 0.5,
            self._df(gradient[None]),
        )
        margin = critical(level, df) * se
        p = two_sided(estimate / se, df)
        return Inference(estimate, se, df, estimate - margin, estimate + margin, p)

    def test(self, values: Floats, gradients: Floats) -> JointTest | None:
        """Return the HTZ test that all the `values` are zero, or None if samples are too few."""
        covariance = self.covariance_of(gradients)
        if np.linalg.matrix_rank(covariance, hermitian=True) < len(values):
            return None
        return robust.hotelling(values, covariance, self._df(gradients))
