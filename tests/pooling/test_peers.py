"""Agreement with the stored output of metafor and clubSandwich, which data/peers.R writes."""

import numpy as np
import pytest
from support import PEERS, close, example

import metapoly as mp

TOLERANCE = 1e-5


def analyze(case, **more):
    settings = {"approach": "two-stage"} | case["settings"] | more
    if case["data"] not in PEERS["data"]:
        return mp.analyze(example(case["data"]), **settings)
    data = dict(PEERS["data"][case["data"]])
    moderators = {name: data.pop(name) for name in ("year", "setting")}
    return mp.pool(**data, moderators=moderators, **settings)


def name(case):
    return "-".join(map(str, [case["data"], *case["settings"].values()]))


def assert_pooled(found, expected, scale="z"):
    for key, value in expected.items():
        if key.endswith(("low", "high")) and value is not None:
            # metafor lets an interval on the r scale run past ±1. We cut it there, with a note.
            value = np.tanh(value) if scale == "z" else np.clip(value, -1, 1)
        assert getattr(found, key) == close(value, TOLERANCE), key


def assert_refits(found, expected):
    assert len(found) == len(expected)
    for ours, theirs in zip(found, expected, strict=True):
        values = np.tanh([theirs[key] for key in ("estimate", "ci_low", "ci_high")])
        assert [ours.rho, ours.ci_low, ours.ci_high] == close(values, TOLERANCE)


def assert_fields(found, expected):
    for key, value in expected.items():
        assert getattr(found, key) == close(value, TOLERANCE), key


@pytest.mark.parametrize("case", PEERS["pools"], ids=name)
def test_every_combination_of_settings(case):
    found, expected = analyze(case), case["pooled"]
    if case["data"] == "one":  # metafor repeats the confidence interval; one study predicts nothing
        expected = expected | {"pi_low": None, "pi_high": None}
    assert_pooled(found.pooled, expected, case["settings"]["scale"])
    assert_fields(found.heterogeneity, case["heterogeneity"])
    assert [study.weight for study in found.studies] == close(case["weights"], TOLERANCE)


@pytest.fixture(scope="module", params=PEERS["independent"], ids=name)
def independent(request):
    case = request.param
    asked = {"cumulative": "year", "sensitivity": True, "small_study": True}
    return analyze(case, regress=["year", case["settings"]["by"]], **asked), case


def test_subgroups(independent):
    found, case = independent
    for group, expected in zip(found.subgroups.groups, case["subgroups"], strict=True):
        assert_pooled(group.pooled, expected)
    assert_fields(found.subgroups.test, case["welch"]["guarded"])
    common = analyze(case, regress=case["settings"]["by"]).regression
    assert_fields(common.test, case["common_tau2"])


def test_the_subgroup_test_is_welchs_or_more_cautious():
    tests = [case["welch"] for case in PEERS["independent"] if "plain" in case["welch"]]
    excess = [each["guarded"]["p"] - each["plain"]["p"] for each in tests]
    assert min(excess) == close(0, 1e-9)
    assert max(excess) > 1e-4


def test_regression(independent):
    found, expected = independent[0].regression, independent[1]["regression"]
    for key, values in expected["coefficients"].items():
        assert [getattr(each, key) for each in found.coefficients] == close(values, TOLERANCE), key
    assert_fields(found.heterogeneity, expected["heterogeneity"])
    assert_fields(found.test, {key: expected[key] for key in ("statistic", "p")})
    assert found.r2 == close(expected["r2"], TOLERANCE)


def test_leave_one_out_and_cumulative(independent):
    found, case = independent
    assert_refits(found.sensitivity.leave_one_out, case["leave_one_out"])
    assert_refits(found.cumulative.steps, case["cumulative"])


def test_influence(independent):
    found, case = independent[0].sensitivity.influence, independent[1]
    for key, values in case["influence"].items():
        assert [getattr(each, key) for each in found] == close(values, TOLERANCE), key
    assert [each.influential for each in found] == case["influential"]


def test_small_study_effects(independent):
    found, case = independent[0].small_study, independent[1]
    assert [test.name for test in found.tests] == ["egger_n", "egger_se", "rank"]
    for test in found.tests:
        assert_fields(test, case[test.name])
    filled, expected = found.trim_and_fill, case["trim_and_fill"]
    assert (filled.filled, filled.side) == (expected["filled"], expected["side"])
    assert_pooled(filled.pooled, expected["pooled"])


def test_the_stored_cases_include_filled_and_influential_studies():
    assert any(case["trim_and_fill"]["filled"] > 2 for case in PEERS["independent"])
    assert any(any(case["influential"]) for case in PEERS["independent"])


@pytest.fixture(scope="module", params=PEERS["dependent"], ids=name)
def dependent(request):
    case = request.param
    asked = {"sensitivity": True, "small_study": True}
    return analyze(case, regress=["year", case["settings"]["by"]], **asked), case


def assert_robust(pooled, heterogeneity, expected):
    assert pooled.ci == "cr2"
    ours = [pooled.estimate, pooled.se, *np.arctanh([pooled.ci_low, pooled.ci_high]), pooled.p]
    theirs = [expected[key][0] for key in ("estimate", "se", "low", "high", "p")]
    assert ours == close(theirs, TOLERANCE)
    assert pooled.df == pytest.approx(expected["df"][0], rel=TOLERANCE)
    assert heterogeneity.q == close(expected["q"], TOLERANCE)
    if pooled.model == "random":
        components = [heterogeneity.tau2_between, heterogeneity.tau2_within]
        assert components == close(expected["components"], TOLERANCE)


def assert_joint(test, expected):
    assert [test.statistic, test.p] == close([expected["statistic"], expected["p"]], TOLERANCE)
    assert test.df_denominator == pytest.approx(expected["df"], rel=TOLERANCE)


def test_clustered_pool(dependent):
    found, case = dependent
    assert_robust(found.pooled, found.heterogeneity, case["pooled"])
    weights = [study.weight for study in found.studies if study.included]
    assert weights == close(case["weights"], TOLERANCE)


def test_clustered_subgroups(dependent):
    found, case = dependent
    for group, expected in zip(found.subgroups.groups, case["subgroups"], strict=True):
        assert_robust(group.pooled, group.heterogeneity, expected)
    assert_joint(found.subgroups.test, case["difference"])
    assert_joint(analyze(case, regress=case["settings"]["by"]).regression.test, case["common_tau2"])


def test_clustered_regression(dependent):
    found, expected = dependent[0].regression, dependent[1]["regression"]
    # R was given year - 2000, which its optimiser needs; that changes the intercept alone.
    intercept, *slopes = found.coefficients
    assert intercept.estimate + 2000 * slopes[0].estimate == close(
        expected["estimate"][0], TOLERANCE
    )
    for ours, theirs in (("estimate",) * 2, ("se",) * 2, ("estimate_low", "low"), ("p",) * 2):
        assert [getattr(each, ours) for each in slopes] == close(expected[theirs][1:], TOLERANCE)
    assert [each.df for each in slopes] == pytest.approx(expected["df"][1:], rel=TOLERANCE)
    assert_joint(found.test, expected["test"])


def test_clustered_sensitivity(dependent):
    found, case = dependent
    assert found.small_study.tests[0].p == close(case["egger_n"][0], TOLERANCE)
    assert found.sensitivity.unit == "cluster"
    for ours, theirs in zip(found.sensitivity.leave_one_out, case["leave_one_out"], strict=False):
        values = np.tanh([theirs[key][0] for key in ("estimate", "low", "high")])
        assert [ours.rho, ours.ci_low, ours.ci_high] == close(values, TOLERANCE)
