"""Every way of reporting a study gives what its counts or its sample give."""

import numpy as np
import pytest
from scipy import stats
from support import PEERS, close, codes, normal_pairs, population, refusal, study

import metapoly as mp

COUNTS = np.array([[40, 25, 10], [12, 30, 43]])
TWO_BY_TWO = [case for case in PEERS["tables"] if "phi" in case]


def assert_same(found, expected):
    assert [found.rho, found.se, found.n] == close([expected.rho, expected.se, expected.n], 1e-7)
    assert "converted" in codes(found)


@pytest.mark.parametrize(("key", "whole"), [("percentages", 100), ("proportions", 1)])
@pytest.mark.parametrize(("base", "axis"), [("total", None), ("row", 1), ("column", 0)])
def test_percentages_and_proportions(key, whole, base, axis):
    n = COUNTS.sum(axis=axis, keepdims=True)
    found = study(table={key: whole * COUNTS / n, "base": base, "n": n.ravel()})
    assert_same(found, mp.polychoric(COUNTS))


def test_rounded_percentages_keep_the_sample_size():
    found = study(table={"percentages": [[33, 33, 33], [10, 30, 61]], "base": "row", "n": [90, 60]})
    assert found.n == close(150, 1e-9)


def test_events_and_totals():
    found = study(table={"events": COUNTS[1], "totals": COUNTS.sum(axis=0)})
    assert_same(found, mp.polychoric(COUNTS.T))


@pytest.mark.parametrize("key", ["odds_ratio", "phi"])
@pytest.mark.parametrize("case", TWO_BY_TWO)
def test_metafors_odds_ratio_and_phi_lead_back_to_the_table(key, case):
    counts = np.array(case["counts"])
    n = counts.sum()
    found = study(
        table={key: case[key], "margins": [counts[0].sum() / n, counts[:, 0].sum() / n], "n": n}
    )
    assert_same(found, mp.polychoric(counts))


def test_a_table_from_an_odds_ratio_keeps_its_fractions():
    given = {"id": "A", "table": {"odds_ratio": 3.18, "margins": [0.17, 0.5], "n": 100}}
    counts = mp.load(given).studies[0].table.to_counts()
    assert np.ravel(counts) == close([12.33, 4.67, 37.67, 45.33], 0.005)
    assert "[[12.33, 4.667], [37.67, 45.33]]" in mp.analyze(given).studies[0].notes[0].message


@pytest.mark.parametrize("case", PEERS["groups"])
def test_every_form_of_two_groups_gives_metafors_biserial(case):
    n, mean, sd = (np.array(case[key]) for key in ("n", "mean", "sd"))
    d = (mean[1] - mean[0]) / np.sqrt((n - 1) @ sd**2 / (n.sum() - 2))
    for form in (
        {"mean": mean, "se": sd / np.sqrt(n)},
        {"mean": mean, "variance": sd**2},
        {"mean": mean, "ci": case["ci"]},
        {"t": case["t"]},
        {"d": d},
        {"point_biserial": case["point_biserial"]},
    ):
        found = study(groups={"n": n, **form})
        assert [found.rho, found.se] == close([case["rho"], case["se"]], 1e-7), form
        assert codes(found) == ["converted"]
    whole = study(groups={"n": n, "mean": mean, "overall_sd": case["overall_sd"]})
    assert whole.rho == close(case["rho"], 1e-7)


def test_t_with_ten_and_ten():
    assert study(groups={"n": [10, 10], "t": 1.68}).rho == close(0.4614, 5e-5)


def test_intervals_of_means_at_another_level():
    n, mean, sd = np.array([12, 30, 9]), np.array([3.0, 4.0, 4.5]), np.array([1.0, 1.4, 1.2])
    ci = np.transpose(stats.t.interval(0.9, n - 1, mean, sd / np.sqrt(n)))
    found = study(groups={"n": n, "mean": mean, "ci": ci, "ci_level": 0.9})
    assert_same(found, mp.polyserial(n, mean, sd))


def test_r_with_an_interval_on_either_scale():
    test = stats.pearsonr(*normal_pairs(np.random.default_rng(0), 0.6, 40))
    found = study(correlation={"r": test.statistic, "ci": list(test.confidence_interval())})
    assert found.se == close(study(correlation={"r": test.statistic, "n": 40}).se, 1e-9)
    assert [found.ci_low, found.ci_high] == close(list(test.confidence_interval()), 1e-9)
    assert study(correlation={"r": 0.6, "ci": [0.404, 0.796]}).se == close(0.1, 1e-5)


def test_a_latent_correlation_needs_its_own_standard_error():
    found = study(correlation={"r": 0.4, "se": 0.11, "kind": "tetrachoric"})
    assert (found.kind, found.rho, found.se) == ("tetrachoric", 0.4, 0.11)
    assert "Add 'se' or 'ci'" in refusal(study, correlation={"r": 0.4, "n": 90, "kind": "biserial"})


@pytest.mark.parametrize(("kind", "fix"), [("phi", "table:"), ("Point-biserial", "groups:")])
def test_phi_and_point_biserial_are_never_pooled_as_pearsons_r(kind, fix):
    assert fix in refusal(study, correlation={"r": 0.3, "n": 80, "kind": kind})


def test_a_case_control_table():
    counts = np.array([[252, 248], [101, 399]])
    by_row = mp.polychoric(counts, population={"rows": [0.99, 0.01]})
    by_column = mp.polychoric(counts.T, population={"columns": [0.99, 0.01]})
    assert [mp.polychoric(counts).rho, by_row.rho] == close([0.49, 0.30], 0.005)
    assert [by_column.rho, by_column.se] == close([by_row.rho, by_row.se], 1e-9)
    assert codes(by_row) == ["reweighted"]
    assert "Use se: full" in refusal(
        mp.polychoric, counts, population={"rows": [0.99, 0.01]}, method="published", se="published"
    )


def assert_calibrated(summaries, rho):
    found = mp.analyze([{"id": at, **each} for at, each in enumerate(summaries)], model="fixed")
    studies = found.to_frame()
    assert studies.rho.mean() == close(rho, 0.005)
    # The SD of 2,000 estimates is itself uncertain by 1.6%.
    assert studies.se.mean() == pytest.approx(studies.rho.std(), rel=0.05)
    assert ((studies.ci_low < rho) & (rho < studies.ci_high)).mean() == close(0.95, 0.015)


@pytest.mark.parametrize(
    ("shares", "columns"), [([0.99, 0.01], [1, 1]), ([0.8, 0.15, 0.05], [5, 3, 2])]
)
def test_the_standard_error_of_a_selected_table_by_simulation(shares, columns):
    cells, rng = population(shares, columns, 0.3), np.random.default_rng(5)
    sizes = [400, 200, 100][: len(shares)]
    drawn = rng.multinomial(sizes, cells / cells.sum(axis=1, keepdims=True), (2000, len(shares)))
    assert_calibrated(
        ({"table": {"counts": t, "population": {"rows": shares}}} for t in drawn), 0.3
    )


def test_the_standard_error_of_selected_groups_by_simulation():
    rng, cut, rho = np.random.default_rng(6), stats.norm.isf(0.05), 0.5
    samples = [
        rho * stats.truncnorm.rvs(*ends, size=(2000, n), random_state=rng)
        + np.sqrt(1 - rho**2) * rng.standard_normal((2000, n))
        for ends, n in (((-np.inf, cut), 200), ((cut, np.inf), 120))
    ]
    mean = np.transpose([y.mean(axis=1) for y in samples])
    sd = np.transpose([y.std(axis=1, ddof=1) for y in samples])
    shared = {"n": [200, 120], "population": [0.95, 0.05]}
    assert_calibrated(
        ({"groups": {"mean": m, "sd": s, **shared}} for m, s in zip(mean, sd, strict=True)), rho
    )
