"""Whatever a reviewer gave is used, or they are told. All the sheets are made up."""

import json
import shlex
import subprocess

import pytest
from support import (
    ROOT,
    close,
    codes,
    example,
    fill_slots,
    is_step,
    questions,
    reachable,
    refusal,
    said,
    warned,
)

import metapoly as mp
from metapoly.wording import argument

CASES = ROOT / "tests/data/cases"


def run(text, **keywords):
    return mp.analyze(text.encode(), name="sheet.csv", **keywords)


@pytest.mark.parametrize(
    ("name", "keywords", "rho"),
    [
        ("quantiles-dropped.csv", {}, 0.202),
        ("percentiles-dropped.csv", {}, 0.202),
        ("limits-unread.csv", {}, 0.051),
        ("footnote-marks.csv", {}, 0.050),
        ("log-variance.csv", {"risk": 0.01}, 0.200),
        ("non-adjusted.csv", {}, 0.051),
        ("per-unit-row.csv", {}, 0.200),
        ("positive-negative.csv", {}, 0.309),
        ("name-on-first-row.csv", {"exclude": "Study=Baker"}, 0.378),
        ("name-on-first-row.csv", {"leave_out": "Baker"}, 0.378),
        ("two-questions.csv", {"where": "property=validity"}, 0.498),
    ],
)
def test_what_is_read_without_a_question(name, keywords, rho):
    found = mp.analyze(CASES / name, **keywords)
    assert (found.pooled.rho, found.provisional) == (close(rho, 5e-4), False)
    assert set(warned(found)) <= {"rounding"}


@pytest.mark.parametrize(
    ("name", "code", "rho"),
    [
        ("two-ratio-columns.csv", "rival_columns", 0.200),
        ("top-reference-first.csv", "category_order", 0.200),
        ("middle-reference-first.csv", "category_order", 0.2005),
        ("dollar-labels.csv", "category_order", 0.200),
        ("shared-cohort.csv", "repeated_id", 0.316),
        ("ratios-own-names.csv", "no_layout", -0.093),
        ("same-headings.csv", "no_layout", -0.312),
    ],
)
def test_the_first_choice_is_right_and_closes_the_question(name, code, rho):
    (question,) = questions(mp.describe(CASES / name))
    found = mp.analyze(CASES / name, **question.choices[0].keywords)
    assert (question.code, found.pooled.rho, found.provisional) == (code, close(rho, 6e-4), False)


def test_two_columns_of_ratios_each_give_their_own_result():
    (question,) = questions(mp.describe(CASES / "two-ratio-columns.csv"))
    assert [choice.rho for choice in question.choices] == close([0.200, 0.051], 5e-4)


@pytest.mark.parametrize("names", ["adjusted,from,to", "RR,from,to", "logrr,from,to"])
def test_ratios_under_unknown_headings_never_give_way_to_counts_unasked(names):
    text = (CASES / "limits-unread.csv").read_text().replace("rr,rr_ll,rr_ul", names)
    assert [question.code for question in questions(run(text))] == ["unread_ratios"]
    assert not run(text, use="table").provisional


def test_a_study_whose_ratios_are_incomplete_is_not_pooled_by_its_counts():
    text = "study,category,cases,n,OR,lower,upper\nA,1,20,200,1,,\nA,2,40,200,1.5,1.1,2.05\n"
    assert "'B'" in said(run(text + "B,1,20,200,1,,\nB,2,40,200,1.5,,"), "incomplete_rows")


def test_the_se_of_a_ratio_is_asked_about():
    (question,) = questions(mp.describe(CASES / "se-of-ratio.csv", risk=0.01))
    found = mp.analyze(CASES / "se-of-ratio.csv", risk=0.01, **question.choices[0].keywords)
    assert found.studies[0].se == close(0.024, 5e-4)


def test_one_odd_design_costs_at_most_its_own_study():
    found = mp.analyze(CASES / "one-odd-design.csv", risk=0.01)
    assert found.pooled.rho == close(0.200, 5e-4)
    assert "'hospital case-control' for 'Corso 2018'" in said(found, "odd_cell")
    text = (CASES / "one-odd-design.csv").read_text().replace("hospital case-control", "other")
    found = run(text, risk=0.01)
    assert (found.pooled.rho, found.pooled.k) == (close(0.200, 2e-3), 2)
    assert "not a known design" in said(found, "odd_cell")


def test_text_labels_of_ratios_have_no_order_from_the_reference():
    text = (CASES / "top-reference-first.csv").read_text()
    for old, new in (("Q4 (ref)", "meat"), ("Q3", "fish"), ("Q2", "dairy"), ("Q1", "vegan")):
        text = text.replace(old, new)
    (question,) = questions(run(text))
    assert [choice.rho for choice in question.choices] == close([0.2, -0.2], 5e-4)


def test_an_offered_order_survives_a_shell_and_a_label_that_matches_nothing_is_told():
    (question,) = questions(mp.describe(CASES / "dollar-labels.csv"))
    typed = " ".join(map(argument, args := question.choices[0].args))
    shell = subprocess.run(["sh", "-c", f"printf '%s\\n' {typed}"], capture_output=True, text=True)
    assert shell.stdout.splitlines() == shlex.split(typed) == [*args]
    found = mp.analyze(CASES / "dollar-labels.csv", order=["<5k", ">5k"])
    assert (warned(found).count("setting_unused"), found.provisional) == (2, True)


def test_stacked_series_are_effects_of_one_paper():
    found = mp.analyze_each(CASES / "stacked-series.csv", "sex")
    assert [each.pooled.rho for each in found] == close([0.200, 0.051], 5e-4)
    assert mp.analyze(CASES / "stacked-series.csv").pooled.clusters == 3


@pytest.mark.parametrize(
    ("names", "cells"), [("mean,sd", ("9,3", "11,3")), ("events", ("9", "15"))]
)
def test_stacked_outcomes_of_means_and_counts(names, cells):
    lines = [
        f"{x},{y},{at},40,{cells[at]}" for x in "AB" for y in ("pain", "sleep") for at in (0, 1)
    ]
    found = run("\n".join([f"study,what,category,n,{names}", *lines]))
    assert [(x.id, x.cluster) for x in found.studies[:2]] == [("A (pain)", "A"), ("A (sleep)", "A")]


def test_a_result_names_what_it_is_pooled_across_and_that_is_no_warning(command, tmp_path):
    line = "Pooled across 'property': validity (5), retest (5)"
    done = command("run", CASES / "two-questions.csv", "--strict", "--report", "r.html")
    assert (done.code, line in done.out, "Warning" in done.out) == (0, True, False)
    assert line in (tmp_path / "r.html").read_text("utf-8").replace("&#39;", "'")
    (reading,) = json.loads(command("check", CASES / "two-questions.csv", "--format", "json").out)[
        "readings"
    ]
    levels = [{"value": "validity", "rows": 5}, {"value": "retest", "rows": 5}]
    assert reading["groupings"] == [
        {"column": "property", "levels": levels, "varies_within_studies": True}
    ]


def test_conditions_are_named_before_and_after_the_columns_are_chosen():
    (reading,) = mp.describe(path := CASES / "two-conditions.csv").readings
    assert "Condition" in [x.column for x in reading.groupings if x.varies_within_studies]
    chosen = reading.questions[0].choices[0].keywords
    assert "Pooled across 'Condition': Gout (4), Cough (4)" in str(mp.analyze(path, **chosen))
    assert mp.analyze(path, where="Condition=Gout", **chosen).pooled.rho == close(0.507, 5e-4)


@pytest.mark.parametrize("name", ["Cohort", "sample_id", "xyzzy"])
def test_a_shared_cohort_is_treated_alike_under_any_name(name):
    found = run((CASES / "shared-cohort.csv").read_text().replace("Cohort", name))
    assert questions(found)[0].choices[0].rho == close(0.316, 5e-4)
    assert [each.column for each in found.readings[0].groupings] == [name]


@pytest.mark.parametrize(
    ("name", "form", "columns", "rho"),
    [
        ("z-offered-as-r.csv", "correlation.z", "z=rz n=NPeople", 0.567),
        (
            "merged-counts.xlsx",
            "table.counts",
            "events_low='Non-smokers Ill' events_high='Smokers Ill' "
            "nonevents_low='Non-smokers Well' nonevents_high='Smokers Well'",
            0.272,
        ),
        (
            "ratios-own-names.csv",
            "ratios.estimate",
            "ratio=adj_effect ci_low=adj_lci ci_high=adj_uci cases=cases_per_level n=n_per_level "
            "category=hours_wk",
            -0.093,
        ),
        (
            "ages-as-outcome.csv",
            "groups.mean",
            "mean_low=t1_ymean mean_high=t1_omean sd_low=t1_ysd sd_high=t1_osd n_low=youngN "
            "n_high=oldN",
            mp.analyze(
                [
                    {"id": x[0], "groups": {"n": x[3:7:3], "mean": x[7:10:2], "sd": x[8:11:2]}}
                    for line in (CASES / "ages-as-outcome.csv").read_text().splitlines()[1:]
                    for x in [line.split(",")]
                ]
            ).pooled.rho,
        ),
    ],
)
def test_slots_are_filled_through_the_questions(name, form, columns, rho):
    layout = "categories" if form.startswith("ratios") else "effects"
    given = fill_slots(CASES / name, form, dict(x.split("=") for x in shlex.split(columns)), layout)
    assert mp.analyze(CASES / name, **given).pooled.rho == close(rho, 5e-4)


@pytest.mark.parametrize(
    "name", ["ages-as-outcome.csv", "g-without-sizes.csv", "z-offered-as-r.csv"]
)
def test_no_result_is_offered_from_values_alone(name):
    assert all(map(is_step, questions(mp.describe(CASES / name))[0].choices))
    assert all(is_step(choice) for choice, _ in reachable(CASES / name, 2))


def test_g_without_sizes_says_so():
    assert "the size of each group" in refusal(mp.load, CASES / "g-without-sizes.csv")
    assert not questions(
        mp.describe(CASES / "g-without-sizes.csv", layout="effects", use="hedges_g")
    )


def test_every_column_shows_under_merged_and_repeated_headings():
    for name, columns in (("merged-counts.xlsx", 5), ("same-headings.csv", 7)):
        (reading,) = mp.describe(CASES / name).readings
        assert len({column.name for column in reading.columns}) == columns


def test_subgroups_come_before_a_reversal_which_says_when_it_is_right():
    (question,) = questions(mp.describe(CASES / "real-moderator.csv"))
    assert question.choices[0].args == ("--each", "Sex")
    assert all(
        "scales run the other way" in x.label for x in question.choices if "reverse" in x.keywords
    )


def test_the_question_on_signs_allows_for_the_number_of_columns():
    def asked(others):
        lines = [
            ",".join(
                [
                    f"S{at}",
                    f"{(-1) ** at * 0.08 + (0.1, -0.1, 0)[at // 2 % 3]:.2f}",
                    "100",
                    "ab"[at % 2],
                    *["xxyy"[at % 4]] * others,
                ]
            )
            for at in range(12)
        ]
        names = ",".join(["study,r,n,site", *(f"c{at}" for at in range(others))])
        return [question.code for question in questions(run("\n".join([names, *lines])))]

    # The split is clear enough for one column, and not for one of five.
    assert (asked(0), asked(4)) == (["opposite_sides"], [])


def test_the_codes_that_the_last_release_kept_questions_by_still_do():
    text = (CASES / "multiplier.csv").read_text().replace("Multiplier", "k")
    assert run(text).provisional and not run(text, keep="direction_column:k").provisional


def test_rules_apply_to_typed_studies(command):
    bmi = example("bmi-preeclampsia")
    for flags in (("--exclude", "study=Lee 2000"), ("--leave-out", "Lee 2000=a duplicate")):
        pooled = json.loads(command("run", bmi, *flags, "--format", "json").out)["pooled"]
        assert (pooled["rho"], pooled["k"]) == (close(0.164, 5e-4), 9)
    before, after = (mp.analyze(bmi, **x).studies for x in ({}, {"reverse": "id=Lee 2000"}))
    assert [a.id for a, b in zip(before, after, strict=True) if a.rho == -b.rho] == ["Lee 2000"]
    assert "No study has 'Lee'" in said(mp.analyze(bmi, exclude="study=Lee"), "rule_unused")
    assert "No study has a moderator 'colour'" in refusal(mp.analyze, bmi, exclude="colour=red")
    assert "about sheets" in said(mp.analyze(bmi, sample="site"), "setting_unused")


def test_a_value_on_a_studys_first_row_alone_picks_the_whole_study():
    rows = ["A,old,1,30,9,3", "A,,2,30,10,3", "A,,3,30,12,3", "B,new,1,30,9,3", "B,,2,30,10,3"]
    found = run("\n".join(["study,era,category,n,mean,sd", *rows]), exclude="era=old")
    assert [study.included for study in found.studies] == [False, True]


@pytest.mark.parametrize(
    "keywords",
    [
        {"columns": {"sd": "x"}},
        {"fallback": {"events_low": "x"}},
        {"constants": {"ci_level": 0.9}},
        {"use": "table"},
        {"order": "low"},
        {"control": "placebo"},
        {"match": "x"},
        {"sheet": "Data"},
        {"shared_controls": True},
        {"keep": "nonsense"},
        {"row_types": "x=7:se"},
        {"row_types": "x"},
        {"holds": {"x": "spearman"}},
        {"holds": {"r": "percent"}},
        {"constants": {"study": "Z"}},
    ],
    ids=str,
)
def test_a_key_that_has_no_effect_is_a_warning(keywords):
    assert "setting_unused" in warned(run("study,r,n,x\nA,.1,50,3\nB,.2,60,4", **keywords))


def test_a_kind_for_every_row_is_used():
    for keywords in ({"constants": {"kind": "spearman"}}, {"holds": {"r": "spearman"}}):
        assert run("study,r,n\nA,.5,50", **keywords).pooled.rho == close(0.51764, 1e-5)


def test_a_second_column_of_sizes_is_asked_about():
    text = "study,r,total,participants\nA,.1,500,50\nB,.4,60,600"
    (question,) = questions(run(text))
    assert len({round(choice.rho, 3) for choice in question.choices}) == 2


def test_an_sd_and_an_se_that_disagree_are_a_warning():
    text = "study,n1,mean1,sd1,se1,n2,mean2,sd2,se2\nA,25,10.01,2.01,{},25,11.01,2.01,0.4"
    assert [warned(run(text.format(se))) for se in (0.4, 2)] == [[], ["conflict"]]


def test_na_among_the_words_of_a_moderator_is_named():
    found = mp.analyze(CASES / "region-na.csv", tabulate="region")
    assert "'region' is 'NA' for 7 studies" in said(found, "na_as_missing")
    assert "na_as_missing" not in codes(mp.analyze(CASES / "region-na.csv"))
    typed = [
        {"id": at, "correlation": {"r": 0.1 * at, "n": 50}, "moderators": {"region": region}}
        for at, region in enumerate(["EU", "EU", "AS", "AS", "NA"])
    ]
    assert "'NA' for 1 study" in said(mp.analyze(typed, by="region"), "na_as_missing")


def test_two_outcomes_of_one_sample_are_no_copies():
    assert warned(mp.analyze(CASES / "two-outcomes.yaml")) == []


def test_a_condition_can_name_a_heading_with_a_sign_in_it():
    text = "study,r,n,sex (1=male),age<65\nA,.1,50,1,yes\nB,.2,60,2,no"
    for where in ("sex (1=male)=1", "age<65=yes", "sex (1=male)<2"):
        assert [study.id for study in run(text, where=where).studies] == ["A"]


def test_an_impossible_se_of_a_ratio_is_a_plain_error():
    assert "cannot be the standard error" in refusal(mp.analyze, CASES / "tiny-se.yaml")


@pytest.mark.parametrize("label", ["Continuous", "Every 2 weeks", "Per-protocol 2"])
def test_a_category_of_means_is_never_taken_for_a_slope(label):
    found = run(f"study,category,n,mean,sd\nA,None,40,10.01,3\nA,{label},40,14.01,3")
    assert [row.status for row in found.readings[0].rows] == ["pooled"] * 2


@pytest.mark.parametrize("label", ["1-SD increase", "Linear trend", "Per doubling", "Continuous"])
def test_other_slopes_among_ratios(label):
    text = (CASES / "per-unit-row.csv").read_text().replace("Per 5 units", label)
    assert run(text).pooled.rho == close(0.200, 5e-4)


@pytest.mark.parametrize("heading", ["Estimate (95% CI)", "Model 2"])
def test_printed_ratios_under_any_heading_are_asked_about(heading):
    text = (CASES / "footnote-marks.csv").read_text().replace("Adjusted HR (95% CI)", heading)
    (question,) = questions(run(text))
    chosen = question.choices[0].keywords
    assert run(text, **chosen, constants={"measure": "hr"}).pooled.rho == close(0.050, 5e-4)


@pytest.mark.parametrize("names", [("MV RR", "Age-adjusted RR"), ("Estimate", "Crude RR")])
def test_a_less_adjusted_column_never_wins_unasked(names):
    text = (CASES / "non-adjusted.csv").read_text().replace("Non-adjusted RR", names[1])
    (question,) = questions(run(text.replace("Adjusted RR", names[0])))
    assert question.code == "rival_columns"


def test_quantiles_beside_counts_are_a_warning():
    text = "study,category,cases,n,quantiles\nA,1,54,2000,4\nA,4,158,2000,4"
    assert "column_has_no_effect" in warned(run(text))


def test_an_empty_column_of_designs_changes_nothing():
    header, *lines = (CASES / "per-unit-row.csv").read_text().splitlines()
    text = "\n".join([f"{header},design", *(f"{line},NR" for line in lines)])
    assert run(text).pooled.rho == close(0.200, 5e-4)


def test_a_rule_with_not_equal_spares_the_controls():
    lines = ["A,placebo,40,10,3,", "A,drug,40,14,3,1", "B,placebo,50,10,3,", "B,drug,44,8,3,-1"]
    found = run(
        "\n".join(["study,category,n,mean,sd,k", *lines]), control="placebo", reverse="k!=1"
    )
    assert all(study.rho > 0 for study in found.studies)


def test_names_are_not_compared_as_numbers_and_spellings_of_one_column_do_not_cancel():
    text = "study,r,n,g\n1.1,.3,100,x\n1.10,.4,120,y"
    for keywords in ({"leave_out": "1.1=bad"}, {"exclude": "study=1.1"}, {"exclude": "Row=2"}):
        assert [study.included for study in run(text, **keywords).studies] == [False, True]
    for reverse in (["g=x", "G=x"], ["study=1.1", "id=1.1"]):
        assert [study.rho for study in run(text, reverse=reverse).studies] == [-0.3, 0.4]


def test_further_results_beside_the_chosen_one_are_a_warning():
    text, columns = "study,n,pain_es,sleep_es,age\nA,50,.3,.1,20\nB,60,.4,.2,30", {"r": "pain_es"}
    assert "'sleep_es' not" in said(run(text, columns=columns), "other_column")
    assert warned(run(text, columns=columns, ignore="sleep_es")) == []


def _counts_beside(heading, numbers):
    """Return a sheet whose odds ratios are 2.67, with each number and limits around it."""
    rows = (
        f"S{at},{20 * at},{50 * at},{10 * at},{50 * at},{x},{x / 2:.2f},{x * 2:.2f}"
        for at, x in enumerate(numbers, 1)
    )
    return "\n".join([f"study,events_high,n_high,events_low,n_low,{heading},from,to", *rows])


@pytest.mark.parametrize("heading", ["effect_estimate", "Adjusted OR"])
def test_ratios_that_two_groups_counts_do_not_give_are_a_warning(heading):
    sheet = _counts_beside(heading, [1.2, 1.3, 1.1])
    assert f"'{heading}' are not those" in said(run(sheet), "unread_ratios")
    assert "unread_ratios" not in warned(run(sheet, use="table"))


@pytest.mark.parametrize(
    ("heading", "numbers"),
    [("effect_estimate", [2.67, 0.375, 2.0]), ("median follow-up", [1.2, 1.3, 1.1])],
)
def test_crude_ratios_and_other_ranges_beside_counts_are_no_warning(heading, numbers):
    assert "unread_ratios" not in warned(run(_counts_beside(heading, numbers)))


def test_one_column_for_both_groups_sizes_may_be_their_total():
    sheet = "study,gain,people\nA,0.31,40\nB,0.52,60\nC,0.44,50"
    named = {"columns": {"cohens_d": "gain", "n_low": "people"}, "fallback": {"n_high": "people"}}
    found = run(sheet, **named)
    assert "the sample is twice that" in said(found, "one_size") and "one_size" in warned(found)
    assert "high group" not in found.readings[0].answers.sign
    assert "one_size" not in warned(run(sheet, **named, keep="one_size:people"))


def test_tables_stacked_in_one_tab_are_a_warning():
    sheet = "study,r,n\nA,.1,50\nB,.2,60\n{}study,r,n\nC,.5,70\nD,.6,80"
    found = run(sheet.format("Follow-up,,\n"))
    assert "again in row 5" in said(found, "several_tables") and "several_tables" in warned(found)
    assert "several_tables" not in warned(run(sheet.format("")))  # as where two files were joined


def test_a_column_of_many_words_that_repeat_is_still_a_grouping():
    rows = (f"S{at // 8},0.{10 + at % 37},{50 + at // 8},w{at % 80},u{at}" for at in range(320))
    found = run("\n".join(["study,r,n,feeling,remark", *rows]))
    assert [each.column for each in found.readings[0].groupings] == ["feeling"]
    assert "Pooled across 'feeling': w0 (4), w1 (4)" in str(found) and "75 more" in str(found)


def test_the_numbers_that_are_used_count_only_what_is_pooled():
    found = run("study,r,n\nA,.1,50\nB,.2,60\nC,1.7,70", bad_rows="skip")
    assert "(2 studies)" in found.readings[0].answers.numbers


@pytest.mark.parametrize(("rows", "with_results"), [(30, 3), (700, 2)])
def test_a_slot_lists_the_other_groups_like_first_and_tries_few_in_a_long_sheet(rows, with_results):
    lines = (f"S{at},{2 + at % 3}.5,10.{at},11.{at},3.{at},2.{at},20,21" for at in range(rows))
    sheet = "\n".join(["study,dose,a_level,b_level,a_variance,b_variance,a_size,b_size", *lines])
    columns = {"mean_low": "a_level", "mean_high": "b_level", "sd_low": "a_variance"}
    columns |= {"n_low": "a_size", "n_high": "b_size"}
    asked = {"layout": "effects", "use": "groups.mean", "columns": columns}
    (slot,) = questions(mp.describe(sheet.encode(), name="sheet.csv", **asked))
    assert "'b_variance'" in slot.choices[0].label and len(slot.choices) == 3
    assert sum(choice.rho is not None for choice in slot.choices) == with_results
