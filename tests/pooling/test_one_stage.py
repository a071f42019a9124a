"""One-stage pooling, against a likelihood that is worked out by brute force."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.interpolate import CubicSpline
from scipy.special import logsumexp, ndtr, owens_t
from support import close, codes, example, limits, population, refusal

import metapoly as mp

Z = np.linspace(-6, 6, 24_001)
SMALL = [
    [[20, 10], [0, 21]],
    [[14, 6], [9, 13]],
    [[30, 4], [3, 12]],
    [[25, 9, 2], [8, 22, 10], [0, 7, 19]],
    [[41, 30, 12, 7], [20, 25, 21, 16]],
    [[60, 3], [5, 0]],
]


def one_stage(studies, **settings):
    named = [{"id": at, **study} for at, study in enumerate(studies)]
    return mp.analyze(named, approach="one-stage", **settings)


def as_tables(tables):
    return [{"table": {"counts": counts}} for counts in tables]


def cells(counts, z):
    """Cell probabilities at the table's own thresholds, by Owen's T."""
    x, y = (np.clip(limits(counts.sum(axis=axis)), -9, 9) + 1e-12 for axis in (1, 0))
    x, rho = x[:, None], np.tanh(z)[:, None, None]
    spread = np.sqrt(1 - rho**2)
    wedges = owens_t(x, (y / x - rho) / spread) + owens_t(y, (x / y - rho) / spread)
    below = (ndtr(x) + ndtr(y) - (x * y < 0)) / 2 - wedges
    return np.diff(np.diff(below, axis=1), axis=2)


def log_likelihood(counts):
    counts, estimate = np.array(counts), mp.polychoric(counts)
    down, at, up = cells(counts, np.arctanh(estimate.rho) + np.array([-1e-5, 0, 1e-5]))
    information = counts.sum() * (((up - down) / 2e-5) ** 2 / at).sum()
    scale = 1 / information / (estimate.se / (1 - estimate.rho**2)) ** 2
    coarse = Z[::20]
    values = (counts * np.log(np.maximum(cells(counts, coarse), 1e-15))).sum(axis=(1, 2))
    return scale * CubicSpline(coarse, values)(Z)


class BruteForce:
    def __init__(self, curves):
        self.curves = np.array(curves) - np.max(curves, axis=1, keepdims=True)
        self.common = CubicSpline(Z, self.curves.sum(axis=0))

    def value(self, mu, tau):
        weights = -((Z - mu) ** 2) / (2 * tau**2)
        return (logsumexp(self.curves + weights, axis=1) - logsumexp(weights)).sum()

    def best(self, function, low, high):
        found = optimize.minimize_scalar(
            lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-7}
        )
        return found.x, -found.fun

    def cutoff(self, mu, tau):
        """The correction for few studies, as docs/methods.md states it."""
        each = [BruteForce([curve]) for curve in self.curves]
        w = (
            np.array(
                [-np.diff([one.value(mu + h, tau) for h in (-1e-3, 0, 1e-3)], 2)[0] for one in each]
            )
            / 1e-6
        )
        share, m = tau**2 * (w**2).sum() / w.sum(), w.sum() * (w**2).sum() / (w**3).sum()
        exact = m * np.log1p(stats.t.isf(0.025, m - 1) ** 2 / (m - 1))
        return (1 - share) * stats.chi2.isf(0.05, 1) + share * exact


@pytest.fixture(scope="module")
def mixed():
    studies = [*as_tables(SMALL), {"correlation": {"r": 0.05, "n": 103}}]
    return studies, BruteForce([*map(log_likelihood, SMALL), -50 * (Z - np.arctanh(0.05)) ** 2])


def test_the_fixed_model_agrees_with_brute_force(mixed):
    found, brute = one_stage(mixed[0], model="fixed"), mixed[1]
    mu, top = brute.best(brute.common, -1, 2)
    assert found.pooled.estimate == close(mu, 1e-5)
    for limit in np.arctanh([found.pooled.ci_low, found.pooled.ci_high]):
        assert 2 * (top - brute.common(limit)) == close(stats.chi2.isf(0.05, 1), 1e-3)
    slopes, second = (CubicSpline(Z, brute.curves, axis=1)(mu, order) for order in (1, 2))
    assert found.heterogeneity.q == close((slopes**2 / -second).sum(), 1e-2)


def test_the_random_model_agrees_with_brute_force(mixed):
    found, brute = one_stage(mixed[0]), mixed[1]
    pooled, spread = found.pooled, found.heterogeneity
    options = {"xatol": 1e-6, "fatol": 1e-10}
    best = optimize.minimize(
        lambda x: -brute.value(*x), [0.5, 0.3], method="Nelder-Mead", options=options
    )
    assert [pooled.estimate, spread.tau2**0.5] == close(best.x, 1e-4)
    for limit in np.arctanh([pooled.ci_low, pooled.ci_high]):
        tau, height = brute.best(lambda tau, mu=limit: brute.value(mu, tau), 0.05, 1.5)
        assert 2 * (-best.fun - height) == close(brute.cutoff(limit, tau), 5e-3)
    for tau2 in (spread.tau2_ci_low, spread.tau2_ci_high):
        _, height = brute.best(lambda mu, tau=tau2**0.5: brute.value(mu, tau), -1, 2)
        assert 2 * (-best.fun - height) == close(stats.chi2.isf(0.05, 1), 5e-3)
    assert pooled.pi_low < pooled.ci_low < pooled.rho < pooled.ci_high < pooled.pi_high


def test_equally_precise_huge_studies_give_students_interval():
    rho = np.array([0.2, 0.35, 0.5, 0.41, 0.28])
    found = one_stage([{"correlation": {"r": r, "n": 10**8}} for r in rho]).pooled
    test = stats.ttest_1samp(np.arctanh(rho), 0)
    assert [found.ci_low, found.ci_high] == close(np.tanh(test.confidence_interval()), 1e-5)
    margin = stats.t.isf(0.025, 4) * np.arctanh(rho).std(ddof=1) * (1 + 1 / 5) ** 0.5
    assert found.pi_high == close(np.tanh(found.estimate + margin), 1e-5)
    assert found.p == pytest.approx(test.pvalue, rel=1e-3)


@pytest.mark.parametrize("model", ["fixed", "random"])
def test_at_half_a_million_it_agrees_with_two_stage_likelihood(model):
    rho = 0.4 + np.array([0, 0.02, -0.03, 0.01, 0.04]) * (1 if model == "random" else 0.05)
    studies = as_tables((5e5 * population([3, 5, 2], [9, 1], each)).round() for each in rho)
    studies.append({"groups": {"n": [3e5, 2e5], "d": 0.675}})
    named = [{"id": at, **study} for at, study in enumerate(studies)]
    found, expected = (
        one_stage(studies, model=model),
        mp.analyze(named, model=model, tau2="ml", ci="wald"),
    )
    assert found.pooled.rho == close(expected.pooled.rho, 2e-5)
    assert found.pooled.se == pytest.approx(expected.pooled.se, rel=0.01)
    assert found.heterogeneity.tau2 == pytest.approx(expected.heterogeneity.tau2, rel=0.01)


def test_reversing_every_study_mirrors_the_result():
    studies = [
        *as_tables(SMALL),
        {"groups": {"n": [9, 30], "t": 2.2}},
        {"correlation": {"r": 0.1, "n": 50}},
    ]
    found, mirrored = (
        one_stage(studies).pooled,
        one_stage([s | {"reverse": True} for s in studies]).pooled,
    )
    assert [mirrored.rho, mirrored.ci_low] == close([-found.rho, -found.ci_high], 1e-5)


def test_two_studies_with_one_near_the_boundary_still_give_a_result():
    apart = {"groups": {"n": [14, 18], "d": 3.4}}
    found = one_stage([apart, {"groups": {"n": [40, 25], "d": 1.9}}]).pooled
    assert -1 <= found.ci_low < 0.85 < found.rho < found.ci_high <= 1


@pytest.mark.parametrize("settings", [{"scale": "r"}, {"method": "published"}, {"tau2": "dl"}])
def test_what_has_no_meaning_for_a_likelihood_is_an_error(settings):
    assert "use approach: two-stage" in refusal(one_stage, as_tables(SMALL), **settings)


def test_tables_that_are_all_monotone_have_no_maximum():
    tables = as_tables([[[9, 2], [0, 7]], [[5, 0], [1, 8]]])
    assert "no maximum" in refusal(one_stage, tables)
    found = mp.analyze([{"id": at, **table} for at, table in enumerate(tables)])
    assert found.settings.approach == "two-stage" and "no_maximum" in codes(found)


def test_a_subgroup_of_monotone_tables_gets_no_test():
    tables = as_tables([*SMALL[1:5], [[9, 2], [0, 7]], [[5, 0], [1, 8]]])
    studies = [each | {"moderators": {"set": "ab"[at > 3]}} for at, each in enumerate(tables)]
    found = one_stage(studies, by="set", regress="set")
    assert found.subgroups.test is None and found.regression.test is None
    assert "Every study in 'b' is perfectly monotone" in found.subgroups.notes[0].message
    assert "no_maximum" in codes(found.regression)


def test_a_cutoff_that_jumps_does_not_stop_the_search():
    tables = [
        [[4367, 2401, 1596], [2194, 1877, 1705], [1692, 1832, 2336]],
        [[11, 11], [4, 19]],
        [[33, 4], [41, 11]],
        [[24, 43], [4, 48]],
        [[13, 30], [7, 26]],
        [[8, 1], [35, 7]],
    ]
    pooled = one_stage(as_tables(tables), ci="profile").pooled
    assert 0.2 < pooled.ci_low < pooled.rho < pooled.ci_high < 0.6
    assert pooled.rho == close(mp.polychoric(tables[0]).rho, 0.002)


def test_a_cumulative_step_with_no_maximum_is_named():
    studies = [
        study | {"moderators": {"year": 2000 + at}} for at, study in enumerate(as_tables(SMALL))
    ]
    found = one_stage(studies, cumulative="year").cumulative
    assert (found.steps[0].label, codes(found)) == ("2001", ["no_result"])


WIDE = [*SMALL, [[12, 14], [15, 9]], [[22, 3], [2, 25]], [[18, 16], [14, 17]], [[40, 2], [4, 31]]]


def maximise(function, start):
    options = {"xatol": 1e-5, "fatol": 1e-9, "maxiter": 2000}
    return optimize.minimize(lambda x: -function(x), start, method="Nelder-Mead", options=options).x


def test_a_regression_agrees_with_brute_force():
    x = np.array([0.3, -1, 0.8, 0.1, -0.2, 0.5, -0.7, 0.2, 0.4, -0.1])
    studies = [
        each | {"moderators": {"x": at}} for at, each in zip(x, as_tables(WIDE), strict=True)
    ]
    found = one_stage(studies, regress="x", tau2="ml").regression
    z, curves = Z[::20], np.array([log_likelihood(counts)[::20] for counts in WIDE])

    def value(point):
        weights = -((z - point[0] - point[1] * x[:, None]) ** 2) / (2 * point[2] ** 2)
        return (logsumexp(curves + weights, axis=1) - logsumexp(weights, axis=1)).sum()

    ours = [*(each.estimate for each in found.coefficients), found.heterogeneity.tau2**0.5]
    assert ours == close(maximise(value, [0.5, 0, 0.5]), 2e-4)


def test_three_levels_agree_with_brute_force():
    """Within a cluster the working estimates are an approximation, so this is to 0.02 of an SE."""
    clusters = [0, 1, 2, 2, 1, 3, 3, 0, 1, 2]
    studies = [
        each | {"cluster": f"c{at}"} for at, each in zip(clusters, as_tables(WIDE), strict=True)
    ]
    found = one_stage(studies, tau2="ml")
    z, curves = Z[::40], np.array([log_likelihood(counts)[::40] for counts in WIDE])
    likelihoods = np.exp(curves - curves.max(axis=1, keepdims=True))

    def normal(mean, sd):
        weights = np.exp(-((z - mean) ** 2) / (2 * sd**2))
        return weights / weights.sum(axis=-1, keepdims=True)

    def value(point):
        mu, between, within = point
        given_cluster = likelihoods @ normal(z[:, None], within).T
        joint = [given_cluster[np.equal(clusters, at)].prod(axis=0) for at in range(4)]
        return np.log(joint @ normal(mu, between)).sum()

    spread, best = found.heterogeneity, maximise(value, [0.5, 0.4, 0.3])
    ours = [found.pooled.estimate, spread.tau2_between**0.5, spread.tau2_within**0.5]
    assert min(best) > 0.1
    assert ours == close(best, 0.02 * found.pooled.se)


@pytest.mark.parametrize("cluster", [None, list("aabbccdd")])
def test_pearson_correlations_give_the_same_fit_under_both_approaches(cluster):
    given = {
        "rho": [0.1, 0.45, 0.3, 0.62, 0.2, 0.38, -0.1, 0.5],
        "n": [40, 90, 150, 60, 75, 200, 33, 120],
        "moderators": {"year": [1, 4, 2, 8, 5, 7, 3, 9], "set": list("abababab")},
        "cluster": cluster,
    }
    asked = {"regress": "year", "by": "set", "small_study": True}
    one, two = (mp.pool(**given, **asked, approach=a).to_dict() for a in ("one-stage", "two-stage"))
    for part in ("pooled", "heterogeneity", "subgroups", "regression", "small_study"):
        assert one[part] == two[part]


def test_every_analysis_runs_on_a_real_clustered_review():
    asked = {"by": "handedness_by", "regress": "year", "cumulative": "year", "small_study": True}
    found = mp.analyze(example("hand-eye"), approach="one-stage", **asked)
    assert (found.pooled.ci, found.pooled.clusters) == ("cr2", 47)
    assert found.pooled.rho == close(mp.analyze(example("hand-eye")).pooled.rho, 0.01)
    assert found.cumulative.steps[-1].rho == close(found.pooled.rho, 1e-5)
    assert found.subgroups.test and found.regression.test and found.small_study.tests


def test_the_hosts_numpy_settings_do_not_matter():
    expected = one_stage(as_tables(SMALL)).pooled
    with np.errstate(all="raise"):
        assert one_stage(as_tables(SMALL)).pooled == expected


def test_many_small_case_control_studies_pool_without_the_bias_of_each():
    rng = np.random.default_rng(1)
    studies = []
    for at in range(600):
        latent = [stats.norm.ppf(rng.uniform(*span, 30)) for span in ((0, 0.98), (0.98, 1))]
        groups = [0.6 * x + 0.8 * rng.standard_normal(30) for x in latent]
        summary = {"mean": [y.mean() for y in groups], "sd": [y.std(ddof=1) for y in groups]}
        studies.append({"id": at, "groups": {"n": [30, 30], "population": [0.98, 0.02], **summary}})
    found = mp.analyze(studies, approach="one-stage", model="fixed")
    assert np.mean([each.rho for each in found.studies]) > 0.615
    assert found.pooled.rho == close(0.6, 0.01)  # two standard errors
