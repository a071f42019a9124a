"""The pooled matrix and its paths, against metafor, clubSandwich, lavaan and statsmodels."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.meta_analysis import combine_effects
from support import ROOT, STUDIES, close

import metapoly as mp
from metapoly.pooling.products import skewed
from metapoly.pooling.results import Inference

R = json.loads((ROOT / "tests/data/paths.json").read_text("utf-8"))
READ = {"pair": ["var1", "var2"], "sample": ["study"]}


def fitted(name, **settings):
    review = R["reviews"][name]
    return mp.analyze(
        pd.DataFrame(review["studies"]), **READ, **{"paths": review["paths"]} | settings
    )


@pytest.fixture(scope="module", params=R["reviews"])
def both(request):
    return fitted(request.param), R["reviews"][request.param]


def test_the_matrix_and_its_covariance_match_metafor_and_clubsandwich(both):
    matrix, theirs = both[0].matrix, both[1]
    ours = [{*pair.variables} for pair in matrix.pairs]
    order = [ours.index({*pair}) for pair in combinations(theirs["variables"], 2)]
    pairs = [matrix.pairs[at] for at in order]
    assert [x.estimate for x in pairs] == close(theirs["z"], 1e-6)
    assert [matrix.rho.loc[x.variables] for x in pairs] == close(np.tanh(theirs["z"]), 1e-6)
    assert [x.tau**2 for x in pairs] == close(theirs["tau2"], 1e-6)
    covariance, slopes = np.array(theirs["covariance"]), 1 / np.cosh(theirs["z"]) ** 2
    assert matrix.covariance.to_numpy()[np.ix_(order, order)] == close(covariance, 1e-7)
    assert matrix.rho_covariance.to_numpy()[np.ix_(order, order)] == close(
        covariance * np.outer(slopes, slopes), 1e-7
    )


def test_paths_and_their_test_match_clubsandwich(both):
    paths, theirs = both[0].paths, both[1]
    ours = {f"{x.predictor} {x.outcome}": x for x in paths.coefficients}
    ours |= {" ".join((x.from_, *x.through, x.to)): x for x in paths.indirect}
    ours |= {f"total {x.from_} {x.to}": x for x in paths.total_indirect}
    assert {*ours} == {*theirs["effects"]["name"]}
    for key, tolerance in (("estimate", 1e-6), ("se", 1e-6), ("df", 1e-3)):
        found = [getattr(ours[name], key) for name in theirs["effects"]["name"]]
        assert found == close(theirs["effects"][key], tolerance)
    assert {key: getattr(paths.test, key) for key in theirs["test"]} == close(theirs["test"], 1e-3)
    for x in paths.coefficients:
        assert (x.ci_low, x.ci_high) == close(stats.t.interval(0.95, x.df, x.estimate, x.se), 1e-9)


def test_crafts_regression():
    rows = fitted("craft", paths="perf ~ acog + asom + conf").paths.coefficients.to_frame()
    assert [*rows.estimate] == close([0.095, -0.006, 0.307], 5e-4)
    assert [*rows.se] == close([0.156, 0.093, 0.117], 5e-4)
    assert [*rows.df] == close([8.8, 8.6, 8.0], 0.05)


def on_the_given_matrix(model):
    """Four samples, which lie evenly about the matrix on the z scale."""
    given, size = R["given"], len(R["given"]["variables"])
    z = np.arctanh(np.array(given["rho"]) - np.eye(size))
    shifts = np.triu(np.random.default_rng(0).normal(0, 0.03, (2, size, size)), 1)
    studies = [
        {"id": str(at), "matrix": {"variables": given["variables"], "n": 500, "r": r}}
        for at, shift in enumerate([*shifts, *-shifts])
        for r in [np.where(np.eye(size), 1, np.tanh(z + shift + shift.T))]
    ]
    return mp.analyze(studies, paths=model).paths


@pytest.mark.parametrize("theirs", R["given"]["models"], ids=lambda x: x["model"])
def test_paths_on_a_given_matrix_match_lavaan(theirs):
    paths = on_the_given_matrix(theirs["model"])
    ours = {(x.outcome, x.predictor): x.estimate for x in paths.coefficients}
    expected = theirs["paths"]
    pairs = zip(expected["lhs"], expected["rhs"], strict=True)
    assert ours == close(dict(zip(pairs, expected["est"], strict=True)), 1e-6)
    assert len(paths.omitted) == theirs["df"]
    assert {name: 1 - x for name, x in paths.r2.items()} == close(theirs["residual"], 1e-6)
    total = pd.DataFrame(theirs["total"], theirs["order"], theirs["order"])
    totals = ours | {(x.to, x.from_): x.estimate for x in paths.total}
    assert totals == close({at: x for at, x in total.stack().items() if x and len({*at}) > 1}, 1e-6)


def test_lavaan_gives_our_paths_and_ses_from_the_export():
    paths, theirs = mp.analyze(STUDIES / "stress-sleep-mood.yaml").paths, R["exported"]
    rows = paths.coefficients.to_frame().replace(" ", "_", regex=True)
    assert ([*rows.outcome], [*rows.predictor]) == (theirs["lhs"], theirs["rhs"])
    assert [*rows.estimate, *rows.se] == close(theirs["est"] + theirs["se"], 1e-5)


@pytest.mark.parametrize(("ours", "theirs"), [("dl", "chi2"), ("pm", "pm")])
def test_a_cell_matches_statsmodels(ours, theirs):
    studies = pd.DataFrame(R["reviews"]["craft"]["studies"])
    own = studies.query("var1 == 'acog' and var2 == 'perf'")
    r, n = own[["ri", "ni"]].to_numpy().T
    peer = combine_effects(np.arctanh(r), 1 / (n - 3), method_re=theirs, atol=1e-8)
    expected = peer.mean_effect_re, peer.sd_eff_w_re_hksj, peer.tau2
    matrix = fitted("craft", paths=(), pooled_matrix=True, tau2=ours, ci="hksj").matrix
    cell = next(x for x in matrix.pairs if {*x.variables} == {"acog", "perf"})
    assert (cell.estimate, cell.se, cell.tau**2) == close(expected, 1e-7)
    assert (cell.ci_low, cell.ci_high) == close(np.tanh(peer.conf_int(use_t=True)[3]), 1e-7)
    assert (cell.studies, cell.people) == (len(own), own.ni.sum())


@pytest.mark.parametrize("df", [4.0, 30.0, None])
@pytest.mark.parametrize("paths", [(0.4, 0.35), (0.12, -0.1), (0.2, 0.3, 0.15)])
def test_limits_for_a_product_match_a_million_random_draws(paths, df):
    covariance = 0.003 * (np.eye(len(paths)) + 0.3)
    drawn = stats.multivariate_t(paths, covariance, df or np.inf, seed=1).rvs(10**6).prod(axis=1)
    usual = Inference(np.prod(paths), 1.0, df, 0.0, 0.0, 1e-9)
    found = skewed(usual, lambda x: x.prod(axis=1), np.array(paths), covariance, 0.95)
    low, high = np.quantile(drawn, [0.025, 0.975])
    assert (found.low, found.high) == close((low, high), 0.01 * (high - low))
    assert found.p == close(2 * min(np.mean(drawn < 0), np.mean(drawn > 0)), 0.004)
