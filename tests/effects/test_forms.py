"""Ranks, tests, medians, skew, gaps, rounding and reliability. data/metafor.R made the R values."""

import math

import numpy as np
import pytest
from scipy import optimize, stats
from support import METAFOR, close, codes, rectangle, refusal, said, study, warned

import metapoly as mp
from metapoly.effects.moments import moments
from metapoly.inputs.groups import Groups

ENDS = [[0, 25], [75, 100]]


def test_rank_correlations():
    for kind, r, rho, variance in (
        ("spearman", 0.5, 0.5176, 1.125 / 77),
        ("kendall", 0.4, 0.5878, 0.437 / 76),
    ):
        found = study(correlation={"r": r, "n": 80, "kind": kind})
        slope = (study(correlation={"r": r + 1e-7, "n": 80, "kind": kind}).rho - found.rho) / 1e-7
        assert (found.kind, found.rho) == (kind, close(rho, 1e-4))
        assert found.se == close(slope * (1 - r * r) * variance**0.5, 1e-6)


@pytest.mark.parametrize("at", range(3))
def test_statistics_agree_with_metafor(at):
    n1, n2, t, p = (METAFOR["tests"][key][at] for key in ("n1", "n2", "t", "p"))
    exact = {"p": abs(p), "sign": "+" if p > 0 else "-"}
    for key, given in (("t", {"t": t}), ("p", exact)):
        assert study(correlation={"n": n1 + n2, **given}).rho == close(
            METAFOR["pearson"][key][at], 1e-9
        )
    forms = [
        ("p", exact),
        ("t", {"f": t * t, "sign": 1 if t > 0 else -1}),
        ("d", {"hedges_g": METAFOR["g"][at]}),
    ]
    for key, given in forms:
        assert study(groups={"n": [n2, n1], **given}).rho == close(
            METAFOR["biserial"][key][at], 1e-9
        )


@pytest.mark.parametrize("keys", ["quartiles", "range", "both"])
def test_medians_agree_with_metafor(keys):
    five = METAFOR["five"]
    spans = {"quartiles": ("q1", "q3"), "range": ("min", "max")}
    given = {
        k: [*zip(*map(five.get, v), strict=True)] for k, v in spans.items() if keys in (k, "both")
    }
    found = moments(Groups(n=five["n"], median=five["median"], distribution="normal", **given))
    assert (found.mean, found.sd) == (
        close(METAFOR[keys]["mean"], 1e-9),
        close(METAFOR[keys]["sd"], 1e-9),
    )


def test_skewed_medians_use_the_log_scale_and_are_less_precise_than_means():
    logs = np.array([[-0.67, 0, 0.67], [-0.17, 0.5, 1.17]])
    on = [{"median": x[:, 1], "quartiles": x[:, ::2], "n": [90, 90]} for x in (logs, np.exp(logs))]
    plain, skewed = (study(groups=each) for each in on)
    assert (skewed.rho, "log scale" in skewed.notes[0].message) == (close(plain.rho, 1e-9), True)
    assert 1.05 < plain.se / mp.polyserial([90, 90], [0, 0.5], [1, 1]).se < 1.2


def test_skewed_means():
    given = {"n": [50, 450], "mean": [0.62, 1.76], "sd": [0.67, 2.24]}
    assert "would be 0.48, not 0.27" in said(
        mp.analyze({"id": "A", "groups": given}), "looks_skewed"
    )
    assert study(groups=given | {"distribution": "lognormal"}).rho == close(0.48, 0.005)
    assert codes(study(groups=given | {"distribution": "normal"})) == []
    assert codes(study(groups={"n": [60, 60], "mean": [-2.1, 0.1], "sd": [1.1, 3.9]})) == [
        "unequal_spread"
    ]


def test_geometric_means_are_means_of_logarithms():
    limits = [stats.t.interval(0.95, 39, mean, 0.8 / 40**0.5) for mean in (0.2, 0.7)]
    found = study(
        groups={"n": [40, 40], "geometric_mean": np.exp([0.2, 0.7]), "ci": np.exp(limits)}
    )
    assert found.rho == close(mp.polyserial([40, 40], [0.2, 0.7], [0.8, 0.8]).rho, 1e-9)


def test_extreme_groups():
    given = {"labels": ["bottom quartile", "top quartile"], "n": [100, 100]}
    given |= {"mean": [-0.3813, 0.3813], "sd": [0.9653, 0.9653]}
    assert codes(study(groups=given)) == ["undeclared_gap"]
    found = study(groups=given | {"percentiles": ENDS})
    assert (found.rho, codes(found)) == (close(0.3, 1e-4), ["gaps"])


@pytest.mark.parametrize(
    ("labels", "gap"),
    [
        *(
            (x, True)
            for x in (
                "Q1|Q4",
                "19.8 to 26|above 29",
                "lowest 27%|highest 27%",
                "1st tertile|3rd tertile",
            )
        ),
        *(
            (x, False)
            for x in (
                "Q1|Q2",
                "<25|25 to 29.9|≥30",
                "1-2|3-4",
                "lower three quartiles|top quartile",
                "low|high",
            )
        ),
    ],
)
def test_labels_that_show_a_gap(labels, gap):
    rows = labels.split("|")
    found = study(table={"rows": rows, "counts": [[30, 11 + at] for at in range(len(rows))]})
    assert ("undeclared_gap" in codes(found)) == gap


def cells(rho, rows, cuts):
    x, y = stats.norm.ppf(np.array(rows) / 100), [-np.inf, *cuts, np.inf]
    found = np.array(
        [[rectangle(*row, *y[j : j + 2], rho) for j in range(len(y) - 1)] for row in x]
    )
    return found / found.sum(axis=1, keepdims=True)


def test_a_table_with_gaps_against_brute_force():
    counts, rows = np.array([[50, 30, 9], [21, 30, 40]]), [[0, 20], [70, 100]]
    best = optimize.minimize(
        lambda x: -(counts * np.log(cells(math.tanh(x[0]), rows, x[1:]))).sum(), [0.3, -0.3, 0.5]
    )
    for table in (
        {"counts": counts, "percentiles": {"rows": rows}},
        {"counts": counts.T, "percentiles": {"columns": rows}},
    ):
        found = study(table=table)
        assert found.rho == close(math.tanh(best.x[0]), 1e-5)
        assert found.se == pytest.approx((1 - found.rho**2) * best.hess_inv[0, 0] ** 0.5, rel=0.1)
    both = cells(0.4, ENDS, stats.norm.ppf([0.25, 0.75]))[:, ::2]
    assert study(
        table={"counts": 500 * both, "percentiles": {"rows": ENDS, "columns": ENDS}}
    ).rho == close(0.4, 1e-6)


EVERY_FORM = [
    {"correlation": {"r": 0.42, "n": 900, "kind": "spearman"}},
    {"correlation": {"r": 0.27, "n": 900, "kind": "kendall"}},
    {"groups": {"n": [400, 450], "median": [12.1, 15.4], "quartiles": [[9.2, 17.0], [11.3, 22.1]]}},
    {
        "groups": {
            "n": [450, 450],
            "mean": [1.02, 1.46],
            "sd": [0.67, 0.94],
            "distribution": "lognormal",
        }
    },
    {"groups": {"n": [400, 400], "mean": [1.01, 2.52], "sd": [2.01, 2.02], "percentiles": ENDS}},
    {"table": {"counts": [[450, 50], [350, 150]], "percentiles": {"rows": ENDS}}, "reverse": True},
    {"table": {"counts": [[300, 150], [200, 350]]}, "reliability": [0.81, 0.64]},
]


def test_a_corrected_likelihood_is_the_same_one_on_another_scale():
    plain, corrected = (
        mp.analyze(
            {"id": "A", **EVERY_FORM[-1]}, approach="one-stage", correct_reliability=x
        ).pooled
        for x in (False, True)
    )
    for name in ("rho", "ci_low", "ci_high"):
        assert getattr(corrected, name) == close(getattr(plain, name) / 0.72, 1e-4)


@pytest.mark.parametrize("given", EVERY_FORM[:-1])
def test_a_large_study_is_the_same_under_both_approaches(given):
    two, one = (
        mp.analyze({"id": "A", **given}, approach=x, model="fixed", correct_reliability=True).pooled
        for x in ("two-stage", "one-stage")
    )
    assert one.rho == close(two.rho, 1e-4)
    assert (one.ci_low, one.ci_high) == close((two.ci_low, two.ci_high), 0.005)


def test_they_can_be_simulated_and_are_described():
    studies = [{"id": at, **given, "reverse": False} for at, given in enumerate(EVERY_FORM)]
    found = mp.analyze(studies, correct_reliability=True, sensitivity=True)
    row = mp.simulate(found, replicates=12, workers=1).rows[0]
    assert (row["used"], row["bias"]) == (12, close(0, 0.03))
    assert found.sensitivity.alternatives[-1].label == "Without 4 approximately converted studies"
    page = found.report()
    assert all(
        name in page
        for name in ("Bonett, D.", "Luo, D.", "Higgins, J. P. T., White", "Spearman, C.")
    )


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"groups": {"n": [9000, 400], "mean": [26.0, 27.2], "se": [0.0, 0.2]}}, "rests_on_zero"),
        (
            {"table": {"percentages": [[50, 0], [49, 1]], "base": "total", "n": 10000}},
            "rests_on_zero",
        ),
        ({"table": {"percentages": [[50, 0], [45, 5]], "base": "total", "n": 40}}, None),
        ({"groups": {"n": [900, 900], "mean": [26, 27], "sd": [4.1, 4.2]}}, "rounding"),
        ({"groups": {"n": [900, 900], "mean": ["26.0", "27.0"], "sd": [4.1, 4.2]}}, None),
        ({"correlation": {"r": 0.3, "n": 900}}, None),
        ({"correlation": {"p": "< .05", "n": 90, "sign": "positive"}}, "only_a_bound"),
    ],
)
def test_rounding_and_bounds(given, expected):
    found = mp.analyze(
        [{"id": "A", **given}, {"id": "B", "correlation": {"r": 0.21, "n": 50}}], model="fixed"
    )
    assert [x for x in warned(found) if x != "two_stage_weak"] == [expected] * bool(expected)
    assert found.studies[0].included == (expected in (None, "rounding"))


def test_reliability():
    studies = [
        {"id": "A", "correlation": {"r": 0.3, "n": 120}, "reliability": [0.81, 0.64]},
        {"id": "B", "correlation": {"r": 0.35, "n": 90}},
        {"id": "C", "correlation": {"r": 0.8, "n": 90}, "reliability": 0.5},
    ]
    plain, found = mp.analyze(studies), mp.analyze(studies, correct_reliability=True)
    first, second, third = found.studies
    assert (first.rho, first.se) == close((0.3 / 0.72, plain.studies[0].se / 0.72), 1e-12)
    assert (second.rho, third.included, "out_of_range" in codes(third)) == (0.35, True, True)
    assert found.uncorrected == plain.pooled and plain.uncorrected is None
    assert "other 1 gave none" in said(found, "reliability") and "Uncorrected" in str(found)


def test_a_review_that_rests_on_rare_margins():
    for counts, expected in (([[990, 10], [970, 30]], True), ([[700, 300], [600, 400]], False)):
        assert (
            "rare_margins" in codes(mp.analyze({"id": "A", "table": {"counts": counts}}))
        ) == expected


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"groups": {"n": [20, 20], "median": [2, 3]}}, "without 'quartiles', 'range' or 'iqr'"),
        (
            {"groups": {"n": [20, 20], "median": [2, 3], "quartiles": [[3, 4], [1, 5]]}},
            "out of order",
        ),
        ({"groups": {"n": [20, 20], "f": 4.1}}, "without 'sign'"),
        ({"groups": {"n": [20, 20], "d": 0.4, "percentiles": [[0, 60], [50, 100]]}}, "overlap"),
        (
            {"groups": {"n": [9, 9], "mean": [-1, 2], "sd": [1, 1], "distribution": "lognormal"}},
            "above zero",
        ),
        ({"correlation": {"r": 0.3, "n": 50}, "reliability": 1.2}, "not a reliability"),
        ({"correlation": {"beta": 0.3, "n": 50}}, "regression coefficient"),
        ({"correlation": {"partial_r": 0.3, "n": 50}}, "holds other variables fixed"),
        ({"correlation": {"tau": 0.3, "n": 50}}, "kind: kendall"),
        (
            {"table": {"adjusted_odds_ratio": 2, "margins": [0.5, 0.5], "n": 50}},
            "no table of counts",
        ),
    ],
)
def test_what_cannot_be_used_says_why(given, expected):
    message = refusal(study, **given)
    assert expected in message and "Did you mean" not in message


def test_the_medians_of_a_whole_population_give_its_correlation():
    x = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)
    people = 0.7 * x[:, None] + 0.51**0.5 * x
    quantiles = np.array([np.quantile(half, [0.25, 0.5, 0.75]) for half in np.split(people, 2)])
    given = {"n": [10**5] * 2, "median": quantiles[:, 1], "quartiles": quantiles[:, ::2]}
    assert study(groups=given).rho == close(0.7, 0.002)  # uncorrected, it is 0.69


@pytest.mark.parametrize(
    ("given", "same_as"),
    [
        (
            {"median": [12, 14.5], "iqr": [6, 6.5]},
            {"median": [12, 14.5], "quartiles": [[9, 15], [11.25, 17.75]]},
        ),
        (
            {"median": [6, 12], "iqr": [9, 18], "distribution": "lognormal"},
            {"median": [6, 12], "quartiles": [[3, 12], [6, 24]], "distribution": "lognormal"},
        ),
        (
            {"geometric_mean": [21, 23.2], "geometric_sd": [1.9, 2]},
            {"mean": np.log([21, 23.2]), "sd": np.log([1.9, 2])},
        ),
        ({"p": 0.03, "tails": "one-tailed", "sign": "+"}, {"p": 0.06, "sign": "+"}),
    ],
)
def test_widths_geometric_sds_and_one_tailed_tests(given, same_as):
    found, expected = (study(groups={"n": [35, 40], **each}) for each in (given, same_as))
    assert (found.rho, found.se) == close((expected.rho, expected.se), 1e-9)


def test_a_reviews_population_is_for_the_studies_that_give_none():
    means, table = {"n": [50, 50], "mean": [1, 2], "sd": [2, 2]}, {"counts": [[30, 12], [9, 25]]}
    own = {"id": "C", "groups": means | {"population": [0.7, 0.3]}}
    bare = [{"id": "A", "groups": means}, {"id": "B", "table": table}, own]
    typed = [
        {"id": "A", "groups": means | {"population": [0.99, 0.01]}},
        {"id": "B", "table": table | {"population": {"rows": [0.99, 0.01]}}},
        own,
    ]
    found = mp.analyze(bare, population=0.01)
    assert found.pooled.rho == close(mp.analyze(typed).pooled.rho, 1e-9)
    assert "In 2 studies" in said(found, "population")
    assert "no such study" in refusal(mp.analyze, typed, population=0.01)
