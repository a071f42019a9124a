"""What each usual kind of table offers, and how it is corrected. The numbers are made up."""

import textwrap

import pytest
from support import close, refusal, study

import metapoly as mp


def paper(text, **told):
    """A table with | between its cells. In a correction's key, __ stands for a full stop."""
    corrections = {"1." + key.lstrip("_").replace("__", "."): x for key, x in told.items()}
    return mp.read_paper(textwrap.dedent(text).strip("\n").replace("|", "\t"), corrections)


def results(text, **told):
    return [result for result in paper(text, **told).results if not result.other_way]


def one(text, **told):
    (found,) = results(text, **told)
    return found


def numbers(result):
    return next(iter(result.study.values()))


def said(result):
    return " ".join(check.message for check in result.checks)


GROUPS = "Variable|Low (n = 40)|High (n = 50)"


def test_a_p_value_tells_sds_from_ses():
    sds = one(f"{GROUPS}|p\nAge|41.0 ± 6.0|44.0 ± 6.5|0.027")
    ses = results(f"{GROUPS}|p\nAge|41.0 ± 0.95|44.0 ± 0.92|0.027\nBMI|25.0 ± 0.5|26.0 ± 0.5|0.17")
    assert (sds.status, said(sds)) == ("confirmed", "The printed p fits SDs, not SEs.")
    assert said(ses[0]) == "The printed p fits SEs, not SDs."
    assert ses[0].rho == close(sds.rho, 0.005)


def test_a_p_that_fits_neither_confirms_nothing_and_one_against_the_label_is_a_conflict():
    assert one(f"{GROUPS}|p\nAge, mean ± SD|41.0 ± 6.0|44.0 ± 6.5|0.35").status == "unchecked"
    rows = "Age, mean ± SD|41.0 ± 0.95|44.0 ± 0.92|0.027\nBMI, mean ± SD|25.0 ± 0.5|26.0 ± 0.5|0.17"
    assert [x.status for x in results(f"{GROUPS}|p\n{rows}")] == ["conflict"] * 2


def test_a_percentage_that_does_not_fit_is_shown_and_can_be_corrected():
    text = f"{GROUPS}\nSmokers, n (%)|8 (20.0)|29 (40.0)"
    assert (one(text).status, "29 of 50 is 58.0%" in said(one(text))) == ("conflict", True)
    mended = one(text, cell__2__3="20 (40.0)")
    assert (mended.status, numbers(mended)["events"]) == ("confirmed", [8, 20])


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("Smokers|8/38|20/47", {"events": [8, 20], "totals": [38, 47]}),
        ("Smokers|20.0% (8)|40.0% (20)", {"events": [8, 20], "totals": [40, 50]}),
        ("Smokers (%)|20.0|40.0", {"percentages": [[80, 20], [60, 40]], "n": [40, 50]}),
        ("Sex (M/F)|15/25|30/20", {"columns": ["M", "F"], "counts": [[15, 25], [30, 20]]}),
        ("Age, mean (95% CI)|41.0 (39.1–42.9)|44.0 (42.2–45.8)", {"mean": [41, 44]}),
        ("CRP, median (IQR)|2.1 (1.4)|3.0 (1.9)", {"median": [2.1, 3], "iqr": [1.4, 1.9]}),
        ("Age, mean ± SD|41,5 ± 6,0|44,0 ± 6,5", {"mean": [41.5, 44], "sd": [6, 6.5]}),
    ],
)
def test_ways_of_printing_a_row(row, expected):
    found = one(f"{GROUPS}\n{row}")
    assert {key: numbers(found)[key] for key in expected} == expected
    assert found.rho == close(study(**found.study).rho, 1e-9)


def test_samples_side_by_side_keep_their_own_sizes():
    found = results("""
        |Men|Men|Women|Women
        Variable|Low (n = 40)|High (n = 50)|Low (n = 60)|High (n = 80)
        Smokers|8 (20.0)|20 (40.0)|6 (10.0)|20 (25.0)
    """)
    assert [(x.sample, numbers(x)["totals"]) for x in found] == [
        ("Men", [40, 50]),
        ("Women", [60, 80]),
    ]


UNORDERED = f"""
{GROUPS}
Region||
North|10 (25.0)|10 (20.0)
East|20 (50.0)|10 (20.0)
West|8 (20.0)|25 (50.0)
Missing|2 (5.0)|5 (10.0)
"""


def test_levels_with_no_order_are_asked_about_and_offered_each_against_the_rest():
    whole, *each = results(UNORDERED)
    assert (whole.needs, whole.rho) == (("levels",), None)
    assert [numbers(x)["events"] for x in each] == [[10, 10], [20, 10], [8, 25]]
    assert all(numbers(x)["totals"] == [38, 45] and "'Missing'" in x.remarks[-1] for x in each)
    ordered = results(UNORDERED, _1__levels="2,1,3")[0]
    assert numbers(ordered)["counts"] == [[20, 10, 8], [10, 10, 25]] and ordered.rho > 0


def test_an_order_holds_for_the_whole_table_and_can_leave_a_group_out():
    text = "|Blue (n = 40)|Red (n = 50)|Green (n = 20)\n"
    text += "Ill|8 (20)|20 (40)|2 (10)\nOld|4 (10)|5 (10)|8 (40)"
    assert [x.needs for x in results(text)] == [("order",)] * 2
    assert [numbers(x)["events"] for x in results(text, _1__order="3,1")] == [[2, 8], [8, 4]]
    assert "2 is 'Red'" in refusal(results, text, _1__order="1,1")


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"{GROUPS}\nAge, adjusted mean (SE)|41.0 (0.9)|44.0 (0.9)", "adjusted means"),
        (
            "|Baseline (n = 40)|Week 12 (n = 40)\nAge, mean ± SD|41.0 ± 6.0|44.0 ± 6.5",
            "same people",
        ),
        (f"{GROUPS}\nCRP, median (95% CI)|2.1 (1.4–2.6)|3.0 (1.9–3.8)", "how far people differ"),
    ],
)
def test_what_cannot_be_used_says_why(text, reason):
    found = paper(text).results[0]
    assert (found.status, found.rho, reason in found.reason) == ("unusable", None, True)


def test_every_row_is_accounted_for():
    text = f"{GROUPS}\nBlood||\nSmokers|8 (20.0)|20 (40.0)\nDose|1–9|2–8\nβ|0.31|0.12"
    unused = {row.row: row.reason for row in paper(text).tables[0].unused}
    assert [*unused] == [1, 2, 4, 5] and "Regression" in unused[5]
    matrix = "Table 1. Correlations\n|1|2|3\n1. Worry|1||\n2. Sleep|-.24|1|\n3. Fatigue|.36|-.02|1"
    assert paper(matrix).tables[0].unused[-1].reason == "Its correlations stand in the other rows."


def test_sizes_are_asked_for_once_and_then_check_the_rest():
    text = "|Low|High|p\nAge|41.0 ± 6.0|44.0 ± 6.5|0.027"
    asked = {blank.key for question in one(text).questions for blank in question.blanks}
    assert asked == {"1.spread", "1.column.2.size", "1.column.3.size"}
    assert one(text, column__2__size=40, column__3__size=50).status == "confirmed"


def test_the_layout_can_be_corrected():
    text = "|Low (n = 40)|High (n = 50)|Anyone (n = 95)\nSmokers|8 (20.0)|20 (40.0)|38 (40.0)"
    assert len(numbers(one(text))["rows"]) == 3
    found = one(text, column__4__role="other", column__2__name="Calm", row__2__name="Smoking")
    assert (numbers(found)["rows"], found.variables[1]) == (["Calm", "High"], "Smoking")


@pytest.mark.parametrize(
    ("told", "message"),
    [
        ({"1.spred": "sd"}, "Did you mean 'spread'"),
        ({"1.spread": "iqr"}, "not a choice"),
        ({"1.cell.9.9": "1"}, "outside the table"),
        ({"1.column.2.size": "many"}, "not a whole number"),
        ({"1.1.risk": "0.1"}, "cannot be given 'risk'"),
        ({"1.1.n": "40"}, "for each of 2 groups"),
        ({"1.5.n": "40,50"}, "no result '1.5'"),
        ({"7.spread": "sd"}, "no table '7'"),
        ({"mark.1": "1,0,0,50,50"}, "Only in a PDF"),
    ],
)
def test_a_correction_that_would_have_no_effect_is_refused(told, message):
    assert message in refusal(mp.read_paper, "\tLow\tHigh\nAge\t41.0 ± 6.0\t44.0 ± 6.5", told)


def test_floating_intervals():
    text = """
        Quartile|Cases|N|OR (95% CI)
        Q1|50|1000|1.00 (0.75–1.33)
        Q2|66|1000|1.34 (1.04–1.72)
        Q3|85|1000|1.77 (1.42–2.21)
    """
    guessed, sure = one(text), one(text.replace("95% CI", "95% floating CI"))
    assert guessed.study == sure.study and numbers(sure)["ci"][0] == [0.75, 1.33]
    assert (guessed.status, sure.status, numbers(sure)["floating"]) == (
        "unchecked",
        "confirmed",
        True,
    )


def test_single_ratios_ask_for_what_they_lack():
    text = "Factor|HR (95% CI)\nBMI, per SD|1.35 (1.18–1.54)\n"
    text += "Age, per year|1.07 (1.04–1.10)\nDiabetes|1.62 (1.22–2.15)"
    assert [x.needs for x in results(text)] == [
        ("risk",),
        ("exposure_sd", "risk"),
        ("exposed_percent", "risk"),
    ]
    typed = {"measure": "hr", "per_sd": 1.35, "interval": [1.18, 1.54], "risk": 0.1}
    assert results(text, _1__risk=0.1)[0].rho == close(study(ratios=typed).rho, 1e-9)


def test_a_matrix_with_means_and_reliabilities_beside_it():
    found = results("""
        Table 1. Spearman correlations (N = 200)
        Variable|M|SD|α|1|2|3
        1. Worry|0.52|0.21|.81|(.90)||
        2. Sleep|0.71|0.11|.77|−.32**|(.85)|
        3. Pain|0.33|0.45|.92|.41**|−.18*|(.88)
    """)
    assert [(*x.variables, numbers(x)["r"]) for x in found] == [
        ("Worry", "Sleep", -0.32),
        ("Worry", "Pain", 0.41),
        ("Sleep", "Pain", -0.18),
    ]
    assert {(numbers(x)["n"], numbers(x)["kind"]) for x in found} == {(200, "spearman")}
