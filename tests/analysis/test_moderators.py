"""Interactions, levels, the moderator table and the usual measure, beside metafor's output."""

import json
import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import ROOT, close, codes, example, questions, refusal, warned

import metapoly as mp

CASES = ROOT / "tests/data/cases"
R = json.loads((ROOT / "tests/data/moderators.json").read_text("utf-8"))
DATA = R["data"]


def pool(clustered=True, moderators=None, **settings):
    given = {name: DATA[name] for name in ("setting", "sex", "age")} | (moderators or {})
    cluster = [f"c{x}" for x in DATA["cluster"]] if clustered else None
    return mp.pool(rho=DATA["r"], n=DATA["n"], cluster=cluster, moderators=given, **settings)


@pytest.mark.parametrize("kind", ["clustered", "independent"])
@pytest.mark.parametrize("model", ["setting*age", "sex*setting", "setting:age"])
def test_interactions_match_clubsandwich(kind, model):
    found, expected = pool(kind == "clustered", regress=model).regression, R[kind][model]
    for key, tolerance in (("estimate", 1e-5), ("se", 1e-5), ("df", 1e-3)):
        assert [getattr(x, key) for x in found.coefficients] == close(expected[key], tolerance)
    assert (found.test.statistic, found.test.p) == close((expected["f"], expected["p"]), 1e-4)


@pytest.mark.parametrize("kind", ["clustered", "independent"])
def test_each_level_comes_from_one_model(kind):
    setting, age = pool(kind == "clustered", tabulate=["setting", "age"]).moderator_table
    for ours, theirs in (("rho", "estimate"), ("ci_low", "low"), ("ci_high", "high")):
        expected = np.tanh(R[kind]["levels"][theirs])
        assert [getattr(level, ours) for level in setting.levels] == close(expected, 1e-5)
    assert setting.p == close(R[kind]["setting"]["p"], 1e-4)
    assert [level.effects for level in setting.levels] == [20] * 3
    assert min(setting.p_holm, age.p_holm) == close(min(2 * min(setting.p, age.p), 1), 1e-12)
    assert [float(x.level) for x in age.levels] == close(
        np.quantile(DATA["age"], [0.25, 0.5, 0.75]), 1e-9
    )
    assert age.slope.estimate_low < age.slope.estimate < age.slope.estimate_high


def test_a_level_of_one_study_is_shown_and_left_out_of_the_test():
    odd = {"setting": ["z", *DATA["setting"][1:]]}
    found = pool(False, odd, tabulate="setting", by="setting")
    without = pool(False, odd, tabulate="setting", by="setting", where="setting!=z")
    (entry,) = found.moderator_table
    assert (entry.levels[0].level, entry.levels[0].rho) == ("z", close(DATA["r"][0], 1e-9))
    assert (entry.p, found.subgroups.test) == (without.moderator_table[0].p, without.subgroups.test)
    assert "not_tested" in codes(entry) and "not_tested" in codes(found.subgroups)
    assert pool(False, odd, by="setting", ci="hksj-floor").subgroups.test.df == 3


def test_all_skips_what_cannot_be_tabulated_and_says_so():
    found = pool(
        moderators={"remark": [f"r{at}" for at in range(60)], "one": [1] * 60}, tabulate="all"
    )
    assert [entry.moderator for entry in found.moderator_table] == ["setting", "sex", "age"]
    assert "'remark' and 'one'" in found.skipped[0].reason
    assert "can explain nothing" in refusal(pool, moderators={"one": [1] * 60}, tabulate="one")


def test_influence_with_clusters_matches_metafor():
    found = pool(sensitivity=True).sensitivity.influence
    assert [each.cooks_distance for each in found] == close(R["cooks_distance"], 1e-4)
    assert [each.dfbetas for each in found] == close(R["dfbetas"], 1e-4)
    assert [each.label for each in found if each.influential] == ["c3"]
    flagged = mp.analyze(example("hand-eye"), sensitivity=True).sensitivity.influence
    assert [each.label for each in flagged if each.influential] == ["Mills 1925"]


def test_hartung_knapp_df_with_clusters_are_the_clusters_less_the_terms():
    alone = {"alone": ["yes" if x == 3 else "no" for x in DATA["cluster"]]}
    found = pool(moderators=alone, regress="alone").regression
    assert found.ci == "hksj-floor"
    assert [each.df for each in found.coefficients] == R["contained_df"]
    assert R["contained_df"] == [len(set(DATA["cluster"])) - 2] * 2


def test_the_usual_measure_matches_metafor():
    means = zip(*R["means"].values(), strict=True)
    groups = [{"groups": {"n": [a, d], "mean": [b, e], "sd": [c, f]}} for a, b, c, d, e, f in means]
    tables = [{"table": {"counts": [x[:2], x[2:]]}} for x in zip(*R["cells"].values(), strict=True)]
    for measure, studies in (("hedges_g", groups), ("log_odds_ratio", tables)):
        named = [{"id": at, **each} for at, each in enumerate(studies)]
        usual = mp.analyze(named).usual
        assert (usual.measure, usual.k) == (measure, len(studies))
        assert [usual.estimate, usual.ci_low, usual.ci_high] == close(R[measure], 1e-5)
        flipped = mp.analyze([each | {"reverse": True} for each in named]).usual
        assert flipped.estimate == close(-usual.estimate, 1e-9)
    assert mp.analyze([{"id": "A", **groups[1]}, {"id": "B", **tables[0]}]).usual is None


def test_the_case_of_an_interaction():
    last = mp.analyze(CASES / "interaction.csv", regress="Setting*Age").regression.coefficients[-1]
    assert (last.estimate, last.se, last.df / 1000) == close((-0.01008, 0.00323, 0.00504), 1e-5)


def test_a_column_of_that_very_name_wins_over_an_interaction():
    found = pool(moderators={"sex:age": DATA["n"]}, regress="sex:age").regression
    assert [each.term for each in found.coefficients] == ["intercept", "sex:age"]


def test_an_empty_cell_of_an_interaction_is_named():
    sex = ["f" if x == "c" else y for x, y in zip(DATA["setting"], DATA["sex"], strict=True)]
    assert "No study gives" in refusal(pool, moderators={"sex": sex}, regress="sex*setting")


@pytest.mark.parametrize("written", ["{}%", "{} %", "${}", "{} years", "{}€", "{} kg/m²"])
def test_numbers_with_a_unit_are_numbers(written):
    typed = {"age": [written.format(age) for age in DATA["age"]]}
    found, plain = pool(moderators=typed, regress="age"), pool(regress="age")
    assert found.regression.coefficients == plain.regression.coefficients
    assert pool(moderators=typed, where="age>40").pooled == pool(where="age>40").pooled


def test_the_cases_of_percentages_and_codes():
    slope = mp.analyze(CASES / "percent-moderator.csv", regress="Female").regression.coefficients[1]
    assert slope.estimate == close(0.0048, 5e-5)
    path = CASES / "coded-moderator.csv"
    assert "may_be_codes" in codes(mp.analyze(path, regress="Region").regression)
    levels = mp.analyze(path, regress="Region", factor="Region").regression.levels
    assert [level.rho for level in levels] == close([0.121, 0.453, 0.129], 1e-3)


def test_an_spss_number_with_labels_at_its_ends_is_a_number(tmp_path):
    frame = pd.DataFrame({name: DATA[name] for name in ("r", "n", "age")}).assign(study=range(60))
    ends = {min(DATA["age"]): "or under", max(DATA["age"]): "or over"}
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels={"age": ends})
    found = mp.analyze(tmp_path / "a.sav", regress="age").regression
    assert found.coefficients == pool(False, regress="age").regression.coefficients


def test_estimates_far_beyond_one_are_all_pooled_on_the_r_scale():
    found = mp.analyze(CASES / "beyond-one.csv")
    assert (found.pooled.k, found.pooled.scale, found.pooled.rho) == (8, "r", close(0.372, 5e-4))
    usual = found.usual.estimate, found.usual.ci_low, found.usual.ci_high
    assert usual == close((1.267, -0.583, 3.118), 5e-4) and "latent_misfit" in warned(found)
    assert [each.code for each in questions(found)] == ["spreads"]
    pinned = mp.analyze(CASES / "beyond-one.csv", approach="two-stage", ci="hksj-floor")
    assert pinned.pooled.k == 5 and "selected_on_result" in warned(pinned)


@pytest.mark.parametrize("settings", [{}, {"tau2": "dl"}, {"ci": "wald"}, {"model": "fixed"}])
@pytest.mark.parametrize("others", [0, 3])
def test_an_estimate_beyond_one_by_chance_is_kept_too(settings, others):
    studies = [
        {"id": d, "groups": {"n": [10, 10], "d": d}} for d in (2.9, 1.5, 1.9, 2.2)[: others + 1]
    ]
    found = mp.analyze(studies, **settings)
    assert found.studies[0].rho > 1 and found.pooled.k == others + 1
    assert "latent_misfit" not in warned(found)


def test_a_corrected_and_an_uncorrected_result_are_of_the_same_studies():
    studies = [
        {"id": r, "correlation": {"r": r, "n": 90}, "reliability": 0.6} for r in (0.2, 0.3, 0.8)
    ]
    for settings in ({}, {"approach": "two-stage"}):
        found = mp.analyze(studies, correct_reliability=True, **settings)
        assert found.uncorrected.k == found.pooled.k == 3 - len(settings)


def test_the_table_counts_studies_and_effects_apart():
    studies = [
        {
            "id": at,
            "cluster": f"paper {at // 3}",
            "correlation": {"r": 0.1 + at % 5 / 20, "n": 60 + at},
            "moderators": {"site": "north" if at < 12 else "south"},
        }
        for at in range(21)
    ]
    found = mp.analyze(studies, tabulate="site")
    assert [(x.studies, x.effects) for x in found.moderator_table[0].levels] == [(4, 12), (3, 9)]
    assert re.search(r"Clusters +Effects(?s:.*)north +4 +12 (?s:.*)south +3 +9 ", str(found))
