"""How an analysis behaves at its edges, and the Python interface to it."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from support import close, codes, example, refusal, write

import metapoly as mp

RHO, SE = [0.1, 0.45, 0.3, 0.62, 0.2, 0.38], [0.08, 0.1, 0.06, 0.07, 0.12, 0.09]
YEARS = [2001, 2004, 2004, 2010, 2012, 2019]


def pool(moderators=None, **settings):
    return mp.pool(rho=RHO, se=SE, moderators=moderators, **settings)


def test_one_study_is_its_own_result():
    estimate = mp.polychoric([[40, 10], [10, 40]])
    found = mp.pool([estimate])
    expected = [estimate.rho, *estimate.confidence_interval()]
    assert [found.pooled.rho, found.pooled.ci_low, found.pooled.ci_high] == close(expected, 1e-12)
    assert (found.pooled.pi_low, codes(found)) == (None, ["single_study"])


def test_two_studies_come_with_a_caution():
    assert codes(mp.pool(rho=RHO[:2], se=SE[:2])) == ["few_studies"]


@pytest.mark.parametrize("ci", ["hksj-floor", "hksj", "wald", "cr2"])
def test_identical_studies_keep_an_interval_of_some_width(ci):
    found = mp.pool(rho=[0.3] * 6, se=[0.1] * 6, ci=ci)
    assert found.pooled.se == close(0.1 / 0.91 / 6**0.5, 1e-9)
    assert (found.heterogeneity.tau2, found.heterogeneity.i2) == (0, 0)
    assert ("identical_studies" in codes(found)) == (ci in ("hksj", "cr2"))


def test_an_interval_on_the_r_scale_is_cut_at_one_with_a_note():
    found = mp.pool(rho=[0.9, 0.6], se=[0.05, 0.1], scale="r")
    assert found.pooled.ci_high == 1
    assert "interval_clipped" in codes(found)


def test_pooling_estimates_is_the_same_as_a_review_of_their_summaries():
    counts, groups = [[20, 10], [0, 20]], {"n": [20, 20], "mean": [2, 2.5], "sd": [0.9, 1.1]}
    review = [{"id": "a", "table": {"counts": counts}}, {"id": "b", "groups": groups}]
    for made, pooled in (({}, {}), ({"method": "published"}, {}), ({}, {"approach": "one-stage"})):
        estimates = [mp.polychoric(counts, **made), mp.polyserial(**groups, **made)]
        found = mp.pool(estimates, ids=["a", "b"], **pooled)
        assert found.to_dict() == mp.analyze(review, **made, **pooled).to_dict()


def test_an_estimate_that_the_caller_changed_is_pooled_as_changed():
    estimate = mp.polychoric([[40, 10], [10, 40]])
    assert mp.pool([dataclasses.replace(estimate, rho=-0.5)]).pooled.rho == close(-0.5, 1e-12)


def test_a_batch_pools_with_its_notes():
    tables = [[[40, 10], [10, 40]], [[9, 4], [0, 0]], [[30, 20], [15, 35]]]
    found = mp.pool(mp.polychoric_batch(tables, method="published", se="published"))
    assert [study.included for study in found.studies] == [True, False, True]
    assert "published_se" in codes(found)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({}, "Either estimates"),
        ({"estimates": [0.3, 0.4]}, "pool(rho="),
        ({"rho": [0.3, 0.4], "se": [0.1]}, "one value for each study, 2 in all"),
        ({"rho": [0.3, np.nan], "se": [0.1, 0.1]}, "study 'Study 2': In 'r': NaN"),
        ({"rho": [0.3], "se": [0]}, "must be above zero"),
        ({"rho": [], "se": []}, "There are no studies"),
        ({"rho": RHO, "se": SE, "modle": "fixed"}, "Did you mean 'model'?"),
        ({"rho": RHO, "se": SE, "level": 95}, "For 95%, type 0.95"),
        ({"rho": RHO, "se": SE, "ci": "profile", "approach": "two-stage"}, "belong to one-stage"),
    ],
)
def test_bad_arguments(arguments, expected):
    assert expected in refusal(mp.pool, **arguments)


def test_the_published_se_needs_the_published_method():
    assert "Add method: published" in refusal(mp.polychoric, [[4, 1], [2, 5]], se="published")
    assert "Add method: published" in refusal(mp.analyze, example("hand-eye"), se="published")


def test_errors_and_results_keep_their_contract():
    assert issubclass(mp.InputError, ValueError) and issubclass(mp.InputError, mp.MetapolyError)
    assert "not 2×3" in refusal(mp.tetrachoric, [[4, 1, 2], [2, 5, 3]])
    found = pool()
    for result, name in ((found, "pooled"), (found.pooled, "rho"), (found.studies[0], "rho")):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(result, name, 0)
    assert list(found.to_frame().rho) == RHO
    assert "Pooled result" in str(found)


def test_a_crosstab_brings_its_labels():
    sleep = ["poor"] * 5 + ["fair"] * 9 + ["good"] * 7
    smokes = [1, 1, 1, 0, 0, 1, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0]
    ordered = pd.Categorical(sleep, ["poor", "fair", "good"], ordered=True)
    assert codes(mp.polychoric(pd.crosstab(ordered, np.array(smokes)))) == []
    assert "label_order" in codes(mp.polychoric(pd.crosstab(np.array(sleep), np.array(smokes))))
    words = pd.DataFrame([[5, 2], [3, 6]], ["awake", "drowsy"], [0, 1])
    assert codes(mp.polychoric(words)) == ["alphabetical_order"]
    assert "margins=True" in refusal(
        mp.polychoric, pd.crosstab(ordered, np.array(smokes), margins=True)
    )


def test_series_bring_their_labels_and_must_line_up():
    groups = pd.DataFrame(
        {"n": [44, 18, 30], "mean": [8, 10, 12], "sd": [4, 3, 5]}, ["low", "mid", "high"]
    )
    assert codes(mp.polyserial(**groups)) == []
    assert codes(mp.polyserial(**groups.sort_index())) == ["label_order"]
    assert "do not line up" in refusal(
        mp.polyserial, groups.n, groups["mean"].sort_index(), groups.sd
    )
    studies = pd.DataFrame({"rho": [0.1, 0.4], "se": [0.1, 0.2]}, ["Birch", "Alder"])
    assert [study.id for study in mp.pool(**studies).studies] == ["Birch", "Alder"]
    assert "do not line up" in refusal(mp.pool, rho=studies.rho, se=studies.se.sort_index())


def test_raw_data_passed_as_a_table():
    assert "looks_like_raw_data" in codes(
        mp.polychoric(np.random.default_rng(0).integers(1, 6, (60, 2)))
    )


def test_a_missing_moderator_leaves_a_study_out_of_that_analysis_alone():
    moderators = {"year": [*YEARS[:5], None], "place": ["a", "b", None, "a", "b", "a"]}
    found = pool(moderators, by="place", regress="year", cumulative="year")
    assert found.pooled.k == 6
    assert (found.regression.k, found.regression.left_out) == (5, ("Study 6",))
    assert (found.subgroups.left_out, found.cumulative.left_out) == (("Study 3",), ("Study 6",))
    assert str(found).count("Left out of this analysis alone") == 3
    alone = mp.pool(rho=RHO[:5], se=SE[:5], moderators={"year": YEARS[:5]}, regress="year")
    assert found.regression.coefficients == alone.regression.coefficients


@pytest.mark.parametrize(
    ("moderators", "expected"),
    [
        ({"a": [3] * 6}, "can explain nothing"),
        ({"a": YEARS, "b": [2 * year - 1 for year in YEARS]}, "'a' and 'b' are collinear"),
        ({"a": list("uvwxyz")}, "needs at least 7 studies"),
        ({"a": [*YEARS[:5], "2019b"]}, "study 'Study 6': The moderator 'a' is used as a number"),
        ({"a": [None] * 6}, "No study that is pooled has a value"),
    ],
)
def test_a_regression_that_cannot_be_fitted(moderators, expected):
    assert expected in refusal(pool, moderators, regress=list(moderators))


def test_an_unknown_moderator():
    assert "Did you mean 'year'?" in refusal(pool, {"year": YEARS}, by="yaer")


def test_kind_is_always_a_moderator():
    found = mp.analyze(example("bmi-preeclampsia"), by="kind").subgroups
    assert {group.level: group.pooled.k for group in found.groups} == {
        "polychoric": 9,
        "tetrachoric": 1,
    }


def test_few_clusters_are_warned_of():
    found = pool(cluster=list("aabbcc"))
    assert (found.pooled.ci, found.pooled.clusters) == ("cr2", 3)
    assert "low_df" in codes(found)
    assert "not_robust" in codes(pool(cluster=["a"] * 6))
    assert "interval_changed" in codes(pool(cluster=list("aabbcc"), ci="wald"))
    assert "cannot fit three levels" in refusal(pool, cluster=list("aabbcc"), tau2="dl")
    assert pool(cluster=["a", "a", *[np.nan] * 4]).pooled.clusters == 5


@pytest.mark.parametrize("tau2", ["reml", "ml", "dl", "pm"])
def test_robust_intervals_for_independent_studies_keep_the_estimator(tau2):
    found, usual = pool(ci="cr2", tau2=tau2), pool(tau2=tau2)
    assert dataclasses.astuple(found.heterogeneity)[:7] == close(
        dataclasses.astuple(usual.heterogeneity)[:7], 1e-9
    )
    assert found.pooled.rho == close(usual.pooled.rho, 1e-12)
    assert "three-level" not in str(found)


def test_a_cluster_may_be_named_by_a_studys_id():
    ids = list("abcdef")
    joined = pool(ids=ids, cluster=[None, "A", None, None, None, None])
    assert (joined.pooled.clusters, codes(joined)[0]) == (5, "joined_by_id")
    assert pool(ids=ids, cluster=["cohort", "a", "b", "cohort", None, None]).pooled.clusters == 3
    assert pool(ids=range(1, 7), cluster=[2, 2, 1, 1, 3, 3]).pooled.clusters == 3
    assert "which is its id" in refusal(pool, ids=range(1, 7), cluster=[None, None, 1, 1, 2, 2])
    assert pool(ids=list("aAbBcC")).pooled.clusters is None


@pytest.mark.parametrize("n", [1e5, 1e7, 1e10])
def test_robust_degrees_of_freedom_survive_one_study_with_all_the_weight(n):
    found = mp.pool(rho=[0.3, 0.1, 0.5, 0.2], n=[n, 20, 30, 40], model="fixed", ci="cr2")
    assert found.pooled.df == close(1, 200 / n + 1e-6)


def test_weights_too_far_apart_for_a_regression():
    arguments = {"rho": RHO, "se": [1e-9, *SE[1:]], "moderators": {"year": YEARS}}
    assert "too unequal" in refusal(mp.pool, **arguments, regress="year")
    assert "too unequal" in mp.pool(**arguments, n=YEARS, small_study=True).skipped[0].reason


def test_negative_weights_are_warned_of():
    arguments = {"rho": [0.2, 0.5] * 6, "n": [1000, 40] * 6, "cluster": list("AABBCCDDEEFF")}
    assert "negative_weights" in codes(mp.pool(**arguments, cluster_r=0.8, model="fixed"))
    assert "negative_weights" not in codes(mp.pool(**arguments, model="fixed"))


def test_rows_that_cannot_be_cluster_robust_say_so():
    two = {"cluster": list("AAABBB"), "n": [200, 200, 200, 30, 30, 30]}
    found = pool({"arm": list("xxxyyy")}, **two, by="arm", sensitivity=True)
    assert found.subgroups.test is None
    assert [codes(each) for each in found.sensitivity.leave_one_out] == [["not_robust"]] * 2
    assert "Without A; Without B: An estimate here rests on a single study" in str(found)
    found = pool(cluster=list("AABBCC"), n=[200] * 4 + [30] * 2, small_study=True)
    assert codes(found.small_study.tests[0]) == ["not_robust"]


def test_the_rank_test_sees_equal_sizes_as_ties():
    rho = [0.57, 0.37, 0.46, 0.37, 0.36, 0.4, 0.22, 0.25, 0.3, 0.4]
    rank = mp.pool(rho=rho, n=[30] * 3 + [50] * 3 + [100] * 4, small_study=True).small_study.tests[
        2
    ]
    assert [rank.statistic, rank.p] == close([0.545, 0.044], 5e-4)  # metafor's ranktest


def test_each_other_choice_is_what_that_setting_gives():
    review = mp.load(example("bmi-preeclampsia"))
    rows = {
        each.label: each for each in mp.analyze(review, sensitivity=True).sensitivity.alternatives
    }
    for label, settings in {
        "As reported": {},
        "Fixed-effect model": {"model": "fixed"},
        "τ² by Paule-Mandel": {"tau2": "pm"},
        "r scale": {"scale": "r"},
        "Published estimator": {"method": "published"},
        "One-stage pooling": {"approach": "one-stage"},
    }.items():
        pooled = mp.analyze(review, **settings).pooled
        assert (rows[label].k, rows[label].rho, rows[label].ci_low) == (
            pooled.k,
            pooled.rho,
            pooled.ci_low,
        )
    published, flagged = mp.analyze(review, sensitivity=True).sensitivity.notes
    assert published.message.endswith("leaves out Knuist 1998, Thadhani 1999 and Lee 2000.")
    assert flagged.message.endswith("leaves out Ogunyemi 1998.")
    sound = [study for study in review.studies if study.id != "Ogunyemi 1998"]
    assert rows["Without 1 flagged study"].rho == close(mp.analyze(sound).pooled.rho, 1e-9)


def test_analyses_that_do_not_apply_are_skipped_with_the_reason():
    found = mp.pool(rho=[0.3], se=[0.1], sensitivity=True, small_study=True)
    reasons = " ".join(each.reason for each in found.skipped)
    assert "only one study" in reasons and "at least three studies" in reasons
    assert "few_studies" in codes(pool(small_study=True).small_study)


def test_the_file_alone_reproduces_the_review(tmp_path):
    settings = "analysis: {by: hypertension, regress: year, cumulative: year, "
    settings += "sensitivity: yes, small_study: yes}"
    path = write(tmp_path / "r.yaml", example("bmi-preeclampsia").read_text("utf-8") + settings)
    asked = {"by": "hypertension", "regress": ["year"], "cumulative": "year"}
    expected = mp.analyze(example("bmi-preeclampsia"), **asked, sensitivity=True, small_study=True)
    assert mp.analyze(path).to_dict() | {"files": None} == expected.to_dict() | {"files": None}
