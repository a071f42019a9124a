"""Tables that a reader can get wrong without showing it. The numbers are made up."""

import pytest
from test_usual_tables import GROUPS, numbers, one, paper, results

import metapoly as mp


def pairs(found):
    return [(*x.variables, numbers(x)["r"]) for x in found if x.status != "unusable"]


def test_one_side_of_a_matrix_holds_something_else():
    found = results("""
        Table 1. Fornell–Larcker criterion and HTMT (N = 200)
        |1|2
        1. Worry|0.80|0.78
        2. Sleep|0.66|0.81
        Values below the diagonal are correlations; values above the diagonal are HTMT ratios.
    """)
    assert (pairs(found), numbers(found[1])["n"]) == ([("Worry", "Sleep", 0.66)], 200)


def test_variables_whose_names_look_like_statistics():
    found = results("Table 1. Correlations\n|BI|PR|SE\nBI|1||\nPR|−0.27|1|\nSE|0.35|−0.12|1")
    assert pairs(found) == [("BI", "PR", -0.27), ("BI", "SE", 0.35), ("PR", "SE", -0.12)]


def test_small_means_beside_a_matrix_whose_rows_skip_a_number():
    found = results("""
        No.|Variable|Mean|SD|Correlations||
        ||||1|2|3
        1|Worry|0.53|0.50|1||
        3|Sleep|0.99|0.04|−0.03|1|
        4|Pain|0.52|0.17|0.30|0.11|1
    """)
    assert pairs(found) == [
        ("Worry", "Sleep", -0.03),
        ("Worry", "Pain", 0.3),
        ("Sleep", "Pain", 0.11),
    ]


def test_percentages_first_and_dashes_for_nobody():
    sex, school = results("""
        |Low|High
        Sex||
        Male|57.1 (8)|73.5 (50)
        Female|42.9 (6)|26.5 (18)
        School||
        Primary|78.6 (11)|75.0 (51)
        Secondary|21.4 (3)|23.5 (16)
        College|–|1.5 (1)
    """)
    assert numbers(sex)["counts"] == [[8, 6], [50, 18]]
    assert (numbers(school)["counts"], school.status) == ([[11, 3, 0], [51, 16, 1]], "confirmed")


def test_an_empty_cell_is_zero_only_if_somebody_says_so():
    text = "|Low (n = 40)|Middle (n = 30)|High (n = 50)\nIll||3 (10.0)|20 (40.0)"
    assert (one(text).needs, one(text).rho) == (("cell",), None)
    assert numbers(one(text, empty="zero"))["events"] == [0, 3, 20]
    assert one(f"{text}\nEmpty cells are zero.").study == one(text, empty="zero").study
    assert one(text, _1__order="2,3").status == "confirmed"


def test_a_level_for_missing_values_among_percentages():
    found = one(f"{GROUPS}\nIncome, %||\nLow|50.0|30.0\nHigh|40.0|60.0\nNot reported|10.0|10.0")
    assert (numbers(found)["columns"], numbers(found)["counts"]) == (
        ["Low", "High"],
        [[20, 16], [15, 30]],
    )


def test_the_size_of_a_part_is_no_result():
    levels = "  Mild, n (%)|15 (75.0)|12 (40.0)\n  Severe, n (%)|5 (25.0)|18 (60.0)"
    found = one(f"{GROUPS}\nTyped (N)|20|30\n{levels}")
    assert numbers(found)["counts"] == [[15, 5], [12, 18]]


def test_the_other_way_has_neither_the_margins_sizes_nor_the_rows_p():
    found = paper("""
        Mean ± SD|Low|High|p
        Boys (n = 200)|27.4 ± 6.0|25.8 ± 6.0|0.74
        Girls (n = 220)|27.2 ± 6.0|23.6 ± 6.0|0.003
    """).results
    assert {(x.status, x.needs) for x in found if x.other_way} == {("incomplete", ("n",))}


def test_cells_with_two_results_say_so():
    rows = "H|76.7±9.6 vs 97.4±12.7|76.7±9.6 vs 89.1±12.1\n"
    rows += "N|83.9±8.2 vs 102.8±13.7|83.9±8.2 vs 92.5±16.6"
    assert "more than one result" in paper(f"Group|First|Second\n{rows}").tables[0].unused[1].reason


def test_an_interval_in_a_column_of_its_own_and_a_ratio_that_is_per_unit():
    text = "Variable|Odds ratio|{}\nMale|1.58|0.37–6.83\nAge|1.02|0.98–1.06"
    named = results(text.format("[95% conf. interval]"))
    assert [numbers(x)["interval"] for x in named] == [[0.37, 6.83], [0.98, 1.06]]
    told = results(text.format("Bounds"), column__3__holds="ci", row__3__holds="per_unit")
    assert [x.needs[0] for x in told] == ["exposed_percent", "exposure_sd"]


def test_m_and_f_are_sexes():
    found = one("Sex|n|Mean age|SD\nF|642|45.5|18.7\nM|665|46.0|18.1\nAll|1307|45.8|18.4")
    assert (numbers(found)["labels"], found.status) == (["F", "M"], "confirmed")


def test_a_row_of_tests_starts_no_new_table():
    rows = "{}|Normal|11|5\n|Anaemic|152|39\n||X² = 0.49|p = 0.48"
    found = results(f"Table 1. Anaemia\n||Low|High\n{rows.format('Men')}\n{rows.format('Women')}")
    assert [numbers(x)["counts"] for x in found] == [[[11, 152], [5, 39]]] * 2


def test_units_inside_cells_and_medians_beside_means():
    found = one(f"{GROUPS}\nHb, median (IQR)|8.2 g/dL [6.8–10.4]|5.6 g/dL [4.7–6.3]")
    assert numbers(found)["median"] == [8.2, 5.6]
    assert one(f"{GROUPS}\nAge|38.5 (27.0–62.7)|47.6 ± 17.9").status == "unusable"


@pytest.mark.parametrize(
    "line", ['"{}"\t"{}"\t"{}"', "{};{};{}", '{},"{}","{}"', "| {} | {} | {} |"]
)
def test_other_marks_between_the_cells(line):
    rows = [GROUPS.split("|"), ["Ill", "8 (20.0)", "20 (40.0)"], ["Old", "4 (10.0)", "5 (10.0)"]]
    found = mp.read_paper("\n".join(line.format(*row) for row in rows)).results
    assert [(x.status, numbers(x)["events"]) for x in found] == [
        ("confirmed", [8, 20]),
        ("confirmed", [4, 5]),
    ]


def test_beta_in_the_name_of_a_substance_is_no_coefficient():
    assert one(f"{GROUPS}\nBeta-carotene, mean ± SD|3.1 ± 1.0|3.9 ± 1.2").status == "unchecked"


def test_a_p_that_the_means_do_not_give_is_told():
    found = one(f"{GROUPS}|p\nAge, mean ± SD|29.4 ± 3.4|28.2 ± 3.3|0.002")
    assert found.status == "unchecked" and "do not give the printed p" in found.remarks[-1]
