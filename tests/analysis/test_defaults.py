"""What the product chooses when it is given no settings, and what it says about that."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from support import close, codes, example, population

import metapoly as mp

THIN = [[[14 + at % 3, 1 + at % 4], [at % 3, 12 + at % 5]] for at in range(15)]
DOMINATED = [
    [[6000, 4000], [4000, 6000]],
    [[20, 10], [12, 18]],
    [[22, 18], [19, 21]],
    [[17, 8], [9, 16]],
    [[25, 20], [22, 23]],
    [[30, 15], [14, 31]],
]


def review(tables, **settings):
    return mp.analyze(
        [{"id": at, "table": {"counts": c}} for at, c in enumerate(tables)], **settings
    )


def message(result, code):
    return result.notes[codes(result).index(code)].message


def shown(result):
    return f"{result.pooled.rho:.3f} [{result.pooled.ci_low:.3f}, {result.pooled.ci_high:.3f}]"


@pytest.mark.parametrize(
    ("name", "expected"),
    [("bmi-preeclampsia", "0.169 [0.113, 0.224]"), ("hand-eye", "0.409 [0.341, 0.473]")],
)
def test_two_stages_are_kept_where_the_likelihood_agrees(name, expected):
    found = mp.analyze(example(name))
    assert (found.settings.approach, shown(found)) == ("two-stage", expected)
    assert not {"one_stage_chosen", "two_stage_weak", "dominant_study"} & {*codes(found)}


def test_one_stage_is_chosen_for_thin_tables_with_one_note():
    found, two = review(THIN), review(THIN, approach="two-stage")
    assert found.pooled == review(THIN, approach="one-stage").pooled
    assert (found.settings.approach, codes(found)) == ("one-stage", ["one_stage_chosen"])
    assert shown(two) in found.notes[0].message
    assert "--approach two-stage" in found.notes[0].message


@pytest.mark.parametrize("setting", [{"approach": "two-stage"}, {"tau2": "dl"}, {"scale": "r"}])
def test_a_two_stage_setting_is_obeyed_with_a_warning(setting):
    found = review(THIN, **setting)
    assert found.settings.approach == "two-stage"
    assert shown(review(THIN)) in message(found, "two_stage_weak")
    assert "leave out '{}: {}'".format(*next(iter(setting.items()))) in str(found.notes)


def test_an_analysis_of_moderators_chooses_its_approach_and_leaves_the_result_alone():
    large = [(4000 * population([1, 1, 1], [1, 1, 1], 0.85)).round() + at for at in range(15)]
    studies = [
        {"id": at, "table": {"counts": counts}, "moderators": {"size": "ls"[at > 14]}}
        for at, counts in enumerate([*large, *THIN])
    ]
    plain, found = mp.analyze(studies), mp.analyze(studies, by="size", regress="size")
    assert plain.settings.approach == "two-stage" and found.pooled == plain.pooled
    assert "one_stage_chosen" in codes(found.regression)
    for group, approach in zip(found.subgroups.groups, ("two-stage", "one-stage"), strict=True):
        alone = mp.analyze(studies, where=f"size={group.level}")
        assert alone.settings.approach == approach
        assert group.pooled.ci_low == close(alone.pooled.ci_low, 1e-6)


def test_asking_for_more_analyses_does_not_change_the_pool():
    for tables in (THIN, DOMINATED):
        assert review(tables, small_study=True, sensitivity=True).pooled == review(tables).pooled


@pytest.mark.parametrize("approach", ["auto", "two-stage", "one-stage"])
def test_a_dominant_study_gets_an_interval_that_allows_for_tau(approach):
    found = review(DOMINATED, approach=approach)
    assert found.pooled.ci == found.settings.ci == "reference"
    assert found.pooled.ci_high - found.pooled.ci_low > 0.2
    assert "1 study holds 98% of the weight" in message(found, "dominant_study")


def test_an_explicit_interval_is_obeyed_with_a_warning():
    found = review(DOMINATED, ci="hksj-floor")
    assert (shown(found), codes(found)) == ("0.309 [0.279, 0.338]", ["interval_too_narrow"])


def test_a_dominant_study_in_a_subgroup_and_a_dominant_cluster():
    rho, n = [0.3, 0.32, 0.28, 0.33, 0.27, 0.3] * 2, [20_000] + [60] * 11
    groups = mp.pool(rho=rho, n=n, moderators={"set": [*"aaaaaabbbbbb"]}, by="set")
    assert [each.pooled.ci for each in groups.subgroups.groups] == ["reference", "hksj-floor"]
    clustered = mp.pool(rho=rho, n=[20_000] * 2 + n[2:], cluster=[*"aabbccddeeff"])
    assert "1 cluster holds" in message(clustered, "dominant_study")


def test_the_reference_interval_agrees_with_adaptive_quadrature():
    rho, n = np.array([0.3, 0.1, 0.45, 0.2, 0.38]), np.array([20_000, 50, 80, 120, 60])
    y, v = np.arctanh(rho), 1 / (n - 3)

    def mass(limit, predictive=False):
        def below(log_tau):
            tau = np.exp(log_tau)
            w = 1 / (v + tau**2)
            mean = w @ y / w.sum()
            likelihood = np.sqrt(w.prod() / w.sum()) * np.exp(-w @ (y - mean) ** 2 / 2)
            sd = np.sqrt(1 / w.sum() + predictive * tau**2)
            return tau * tau * np.sqrt(w @ w) * likelihood * stats.norm.cdf(limit, mean, sd)

        return integrate.quad(below, -14, 6, limit=200)[0]

    def quantile(share, predictive=False):
        total = share * mass(np.inf)
        return np.tanh(optimize.brentq(lambda x: mass(x, predictive) - total, -2, 2, xtol=1e-7))

    pooled = mp.pool(rho=rho, n=n, ci="reference").pooled
    assert [pooled.ci_low, pooled.ci_high] == close([quantile(0.025), quantile(0.975)], 1e-4)
    assert pooled.pi_high == close(quantile(0.975, predictive=True), 1e-4)
    assert pooled.p == close(2 * mass(0) / mass(np.inf), 1e-4)


def test_poor_fit_allows_for_the_number_of_tables():
    rng, cells = np.random.default_rng(0), population([1, 1, 1], [1, 1, 1], 0.4).ravel()
    reviews = [
        review(
            rng.multinomial(150, cells / cells.sum(), 15).reshape(-1, 3, 3), approach="two-stage"
        )
        for _ in range(60)
    ]
    flagged = [any("poor_fit" in codes(each) for each in found.studies) for found in reviews]
    assert sum(flagged) <= 7  # 3 are expected
    crossed = [[40, 5, 30], [5, 50, 5], [30, 5, 40]]
    found = review([*rng.multinomial(150, cells / cells.sum(), 14).reshape(-1, 3, 3), crossed])
    assert "poor_fit" in codes(found.studies[-1])
    assert "Latent normality" in str(found)


def test_heterogeneity_that_may_be_shared_sampling_error_is_called_so():
    rho = (
        np.repeat([0.18, 0.42, 0.3, 0.2, 0.4, 0.3, 0.21, 0.39], 4) + np.tile([-1, 0, 0, 1], 8) / 100
    )
    given = {"n": [100] * 32, "cluster": np.repeat([*"abcdefgh"], 4)}
    assert "shared_sampling_error" in codes(mp.pool(rho=rho, **given))
    assert "shared_sampling_error" not in codes(mp.pool(rho=rho, **given, cluster_r=0))
    assert "shared_sampling_error" not in codes(mp.pool(rho=3 * rho - 0.6, **given))
