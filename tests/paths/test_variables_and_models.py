"""The ways into a pooled matrix, and what is said when it cannot bear a model."""

import json

import numpy as np
import pytest
import yaml
from support import ROOT, STUDIES, close, questions, refusal

import metapoly as mp
from metapoly.inputs.sheets.pair_columns import column_pairs

NAMES = ["Stress", "Sleep", "Mood"]
PAIRS = [("Stress", "Sleep"), ("Stress", "Mood"), ("Sleep", "Mood")]
ROWS = {  # made up: n, then each pair's r
    "Alder": (120, 0.31, 0.22, 0.44),
    "Birch": (260, 0.45, 0.12, 0.35),
    "Cedar": (85, 0.18, 0.30, 0.52),
    "Damson": (190, 0.38, 0.27, 0.29),
}
MODEL = "Sleep ~ Stress; Mood ~ Sleep + Stress"
NA = "NA"


def studies(rows=ROWS, names=NAMES):
    return [
        {"id": name, "matrix": {"variables": [*names], "n": n, "r": [[a], [b, c]]}}
        for name, (n, a, b, c) in rows.items()
    ]


def numbers(source, **settings):
    """Every number of the paths, which depend on the whole matrix and its covariance."""
    found = mp.analyze(source, **{"paths": MODEL} | settings)
    assert not [note for note in found.matrix.notes if note.warning]
    return found.paths.to_frame().select_dtypes("number").to_numpy()


@pytest.fixture(scope="module")
def same():
    return close(numbers(studies()), 1e-9)


def said(found, code):
    (note,) = (
        x for x in (*found.matrix.notes, *getattr(found.paths, "notes", ())) if x.code == code
    )
    return note.message


def sheet(tmp_path, heading, rows):
    path = tmp_path / "sheet.csv"
    path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]), "utf-8")
    return path


def wide(tmp_path, heading="Study,N,r_Stress_Sleep,r_Stress_Mood,r_Sleep_Mood"):
    return sheet(tmp_path, heading, [(name, *row) for name, row in ROWS.items()])


def long(tmp_path):
    rows = [
        (name, *pair[:: 1 if n > 100 else -1], r, n)
        for name, (n, *own) in ROWS.items()
        for pair, r in zip(PAIRS, own, strict=True)
    ]
    return sheet(tmp_path, "Study,First,Second,r,n", rows)


@pytest.mark.parametrize(
    "shape",
    [
        lambda a, b, c: [[1, a, b], [a, 1, c], [b, c, 1]],
        lambda a, b, c: [[1], [a, 1], [b, c, 1]],
        lambda a, b, c: [[1, a, b], [1, c], [1]],
        lambda a, b, c: [[a, b], [c]],
        lambda a, b, c: [[], [f"{a}**"], [f"{b}*", c]],
        lambda a, b, c: [[NA, a, b], [None, NA, c], [NA, NA, NA]],
        lambda a, b, c: np.array([[1, np.nan, np.nan], [a, 1, np.nan], [b, c, 1]]),
    ],
)
def test_a_matrix_is_typed_as_it_is_printed(shape, same):
    typed = studies()
    for study, (_, *own) in zip(typed, ROWS.values(), strict=True):
        study["matrix"]["r"] = shape(*own)
    assert numbers(typed) == same


def test_a_total_effect_that_is_one_correlation_has_its_interval():
    rows = ROWS | {"Birch": (260, -0.45, 0.12, -0.35)}  # so that both paths are far from certain
    (total,) = mp.analyze(studies(rows), paths=MODEL).paths.total
    (alone,) = mp.analyze(studies(rows), paths="Mood ~ Stress").paths.coefficients
    assert (total.ci_low, total.ci_high) == close((alone.ci_low, alone.ci_high), 1e-9)


def test_each_pair_can_have_its_own_size_and_a_sample_counts_once():
    typed = studies()
    typed[0]["matrix"]["n"] = [[120], [100, 90]]
    matrix = mp.analyze(typed, pooled_matrix=True).matrix
    assert [x.people for x in matrix.pairs] == [655, 635, 625]
    assert (matrix.studies, matrix.people) == (4, 655)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("[[.3], [.2]]", "do not fit 3 variables"),
        ("[[.8], [.3, .9], [.2, .4, .7]]", "where 1 belongs"),
        ("[[1], [.3, 1]]", "as only a diagonal is"),
        ("[[1, .3, .2], [.35, 1, .4], [.2, .4, 1]]", "below the diagonal, and"),
        ("[[NA], [NA, NA]]", "No cell off the diagonal"),
        ("[[.3], [2.4, .1]]", "2.4"),
    ],
)
def test_a_slip_in_a_matrix_is_refused_at_its_line(load, rows, message):
    text = f"studies:\n- id: A\n  matrix:\n    variables: [a, b, c]\n    n: 50\n    r: {rows}\n"
    refused = refusal(load, text, "review.yaml")
    assert message in refused and "review.yaml, line 6" in refused


def test_effects_and_pair_columns_give_the_same(tmp_path, same):
    listed = [
        {"id": name, "effects": [
            {"variables": pair, "correlation": {"r": r, "n": n}}
            for pair, r in zip(PAIRS, own, strict=True)
        ]}
        for name, (n, *own) in ROWS.items()
    ]  # fmt: skip
    assert numbers(listed) == same
    assert numbers(long(tmp_path), pair=["First", "Second"], sample=["Study"]) == same


def test_a_column_for_each_pair_is_offered_and_saved(tmp_path, command, same):
    path = wide(tmp_path)
    (question,) = questions(mp.describe(path))
    assert numbers(path, **question.choices[0].keywords) == same
    assert command("check", path, *question.choices[0].args, "--save", "kept.yaml").code == 0
    assert numbers(tmp_path / "kept.yaml") == same


@pytest.mark.parametrize("total", [[], [999]])
def test_each_column_takes_its_own_n_and_reliabilities(tmp_path, command, total):
    typed, rows = studies(), []
    for study, (name, (n, *own)) in zip(typed, ROWS.items(), strict=True):
        study["matrix"] |= {"n": [[n], [n - 9, n - 40]], "reliability": [0.8, NA, 0.7]}
        rows.append((name, *total, *own, n, n - 9, n - 40, 0.8, 0.7))
    heading = "Study," + "N," * len(total) + "r_Stress_Sleep,r_Stress_Mood,r_Sleep_Mood,"
    heading += "n_Stress_Sleep,N (Mood-Stress),Sleep_Mood_n,alpha_stress,Mood reliability"
    path = sheet(tmp_path, heading, rows)
    choice = questions(mp.describe(path))[0].choices[0]
    expected = close(numbers(typed, correct_reliability=True), 1e-9)
    assert numbers(path, correct_reliability=True, **choice.keywords) == expected
    assert command("check", path, *choice.args, "--save", "kept.yaml").code == 0
    assert numbers(tmp_path / "kept.yaml", correct_reliability=True) == expected
    assert command("check", "kept.yaml", "--correct-reliability", "--strict").code == 0


def test_one_pairs_n_is_not_taken_for_another(tmp_path):
    path = sheet(tmp_path, "Study,r_ab,r_ac,n_ab", [("A", 0.3, 0.2, 50), ("B", 0.1, 0.4, 70)])
    found = mp.analyze_each(path, correlations=["r_ab", "r_ac"], columns={"n": "n_ab"})
    assert found.keys() == ["a and b"] and len(found.not_pooled) == 1


def test_columns_that_only_share_a_word_are_not_offered_as_pairs():
    asked = questions(mp.describe(ROOT / "tests/data/cases/ratios-own-names.csv"))
    assert not [x for x in asked[0].choices if "correlations" in x.keywords]


def whole_squares(tmp_path, slip=0.0):
    rows = [
        (name, NAMES[i], NAMES[j], r, n)
        for name, (n, a, b, c) in ROWS.items()
        for (i, j), r in np.ndenumerate([[1, a, b], [a, 1, c], [b + slip * (n < 100), c, 1]])
    ]
    return sheet(tmp_path, "Study,First,Second,r,n", rows)


@pytest.mark.parametrize(
    ("slip", "rules", "rows"),
    [
        (0, {}, ""),
        (0, {"reverse": ["Study=Birch"], "exclude": ["Study=Cedar"]}, ""),
        (0.25, {}, "rows 22 and 26."),
        (0, {"reverse": ["First=Mood"]}, "rows 4 and 8, 7 and 9"),
        (0, {"exclude": ["First=Mood"]}, "rows 4 and 8, 7 and 9"),
    ],
)
def test_the_halves_of_a_square_must_be_alike(tmp_path, slip, rules, rows):
    found = mp.analyze(
        whole_squares(tmp_path, slip), pair=["First", "Second"], paths=MODEL, **rules
    )
    told = [x.message for x in found[0].notes if x.code == "unequal_halves" and x.warning]
    assert len(told) == bool(rows) and rows in "".join(told)
    assert "A review for each" not in str(found)


def test_a_table_of_two_samples_is_not_taken_whole(tmp_path):
    table = "Table 3. Correlations\nVariable\t1\t2\t3\n1. A\t–\t.20\t.31\n2. B\t.40\t–\t.25\n"
    paper = mp.read_paper(table + "3. C\t.52\t.47\t–", {"3.n": "140"})
    assert "more than one sample" in refusal(paper.take, "3", to=tmp_path / "review.yaml")


def test_few_samples_and_moderators_get_a_note():
    typed = [x | {"moderators": {"age": at}} for at, x in enumerate(studies())]
    found = mp.analyze(typed, paths=MODEL, regress="age")
    assert "Below 4" in said(found, "low_df") and "--where" in said(found, "moderators_by_pair")
    assert not mp.analyze(STUDIES / "stress-sleep-mood.yaml").paths.notes


def test_a_columns_pair_can_be_said(tmp_path, same):
    path = wide(tmp_path, "Study,N,a,b,c")
    typed = [f"{column}={x} with {y}" for column, (x, y) in zip("abc", PAIRS, strict=True)]
    assert numbers(path, correlations=typed) == same
    assert "does not name two variables" in refusal(mp.load, path, correlations=["a=Stress"])


def test_all_eight_columns_of_a_wide_sheet_are_given():
    path = ROOT / "tests/data/cases/wide-correlations.csv"
    (question,) = questions(mp.describe(path))
    found = mp.analyze_each(path, **question.choices[0].keywords)
    assert (len(found), found.provisional) == (8, False)
    assert found["Vigour", "Outcome"].pooled.rho == close(0.431, 5e-4)


@pytest.mark.parametrize(
    ("headings", "first"),
    [
        (["r_xy", "r_xm", "r_my"], ("x", "y")),
        (["r12", "r13", "r23"], ("1", "2")),
        (["r(Stress, Sleep)", "r(Stress, Mood)"], ("Stress", "Sleep")),
        (["Self-worth x Mood", "Self-worth x Sleep", "Mood x Sleep"], ("Self-worth", "Mood")),
        (["r_sleep", "r_mood"], ("sleep", "Outcome")),
        (["Low mood", "Low energy"], ("Low mood", "Outcome")),
    ],
)
def test_headings_name_their_pairs(headings, first):
    assert column_pairs(headings, headings)[headings[0]] == first


def test_case_and_spacing_do_not_make_another_variable(same):
    typed = studies()
    typed[1]["matrix"]["variables"] = ["STRESS", " sleep ", "mood"]
    assert numbers(typed, paths=MODEL.lower()) == same


def test_a_merged_name_counts_in_all_its_pairs(same):
    typed = studies()
    typed[2]["matrix"]["variables"][0] = "Strain"
    assert numbers(typed, merge_variables={"strain": "Stress"}) == same
    assert numbers(typed, merge_variables="strain=Stress") == same
    found = mp.analyze(typed, pooled_matrix=True, merge_variables={"Strain": "Stress"})
    assert "'Strain' as 'Stress'" in str(found)
    assert "Did you mean 'Strain'" in refusal(mp.analyze, typed, merge_variables={"Stain": "Mood"})


def test_a_reversed_variable_flips_all_its_pairs_once(same):
    typed = studies(ROWS | {"Birch": (260, -0.45, 0.12, -0.35)})
    assert numbers(typed, reverse_variables=["Birch=Sleep"]) == same
    typed[1]["reverse_variables"] = ["Sleep"]
    assert numbers(typed) == same
    assert numbers(typed, reverse_variables=["Birch=Sleep"]) == same
    assert "'Sleep' in Birch" in " ".join(str(mp.analyze(typed, pooled_matrix=True)).split())


def test_two_reversed_variables_leave_their_own_pair_alone(same):
    typed = studies({name: (n, a, -b, -c) for name, (n, a, b, c) in ROWS.items()})
    assert numbers(typed, reverse_variables=["Stress", "Sleep"]) == same


@pytest.mark.parametrize(
    ("rule", "message"),
    [("Brich=Sleep", "Did you mean 'Birch'"), ("Birch=Slep", "Did you mean 'Sleep'")],
)
def test_a_reversal_that_meets_nothing_is_refused(rule, message):
    assert message in refusal(mp.analyze, studies(), paths=MODEL, reverse_variables=[rule])


def without_stress_and_mood(*names):
    return {k: (n, a, NA if k in names else b, c) for k, (n, a, b, c) in ROWS.items()}


@pytest.mark.parametrize(
    ("rows", "model", "message"),
    [
        (without_stress_and_mood(*ROWS), MODEL, "No study gives 'Stress' with 'Mood'"),
        (without_stress_and_mood(*[*ROWS][1:]), MODEL, "Only one sample gives 'Stress' with"),
        (
            {k: (n, 0.5 + a, -0.5 - b, 0.4 + c) for k, (n, a, b, c) in ROWS.items()},
            MODEL,
            "not positive definite",
        ),
        (ROWS, "Mood ~ Slep", "Did you mean 'Sleep'"),
    ],
)
def test_a_model_that_cannot_be_fitted_leaves_the_pairs(command, tmp_path, rows, model, message):
    with pytest.warns(mp.MetapolyWarning, match=message):
        found = mp.analyze(studies(rows), paths=model)
    assert found.paths is None and message in said(found, "no_paths")
    own = found["Stress", "Sleep"].pooled
    assert (found.matrix.rho.loc["Sleep", "Stress"], own.k) == (own.rho, 4)

    (tmp_path / "review.yaml").write_text(yaml.safe_dump({"studies": studies(rows)}), "utf-8")
    done = command("run", "review.yaml", "--paths", model)
    assert message in " ".join(done.out.split()) and f"{own.rho:.3f}" in done.out
    assert (done.code, command("run", "review.yaml", "--paths", model, "--strict").code) == (0, 1)
    assert command("run", "review.yaml", "--paths", model, "--path-diagram", "d.png").code
    assert not (tmp_path / "d.png").exists()


def test_the_report_says_why_there_are_no_paths():
    with pytest.warns(mp.MetapolyWarning):
        found = mp.analyze(studies(without_stress_and_mood(*ROWS)), paths=MODEL)
    assert "Add studies of that pair" in found.report()


def test_a_missing_pair_that_no_equation_needs_costs_only_the_test():
    found = mp.analyze(studies(without_stress_and_mood(*ROWS)), paths="Sleep~Stress; Mood~Sleep")
    rho = found.matrix.rho
    assert np.isnan(rho.loc["Stress", "Mood"]) and found.matrix.positive_definite is None
    product = rho.loc["Stress", "Sleep"] * rho.loc["Sleep", "Mood"]
    assert found.paths.indirect[0].estimate == close(product, 1e-12)
    assert found.paths.test is None and "No study gives" in said(found, "no_test")
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["matrix"]["rho"][0][2] is None


def test_an_adjusted_estimate_stays_in_its_pair_and_out_of_the_matrix(same):
    file = yaml.safe_load((STUDIES / "adjusted-ratios.yaml").read_text("utf-8"))
    adjusted = {"id": "Elm", "variables": PAIRS[0], "ratios": file["studies"][0]["ratios"]}
    found = mp.analyze([*studies(), adjusted], paths=MODEL)
    assert found.paths.to_frame().select_dtypes("number").to_numpy() == same
    assert found[PAIRS[0]].pooled.k == 5 and "Elm. An adjusted ρ" in said(found, "not_in_matrix")


def test_rows_of_one_sample_that_are_not_linked_are_warned_of():
    apart = [
        {"id": f"{at}{name}", "variables": pair, "correlation": {"r": r, "n": n}}
        for name, (n, *own) in ROWS.items()
        for at, (pair, r) in enumerate(zip(PAIRS, own, strict=True))
    ]
    assert "12 effects have the same n" in said(
        mp.analyze(apart, paths=MODEL), "samples_not_linked"
    )


@pytest.mark.parametrize(
    ("model", "message", "points_to_export"),
    [
        ("f =~ Stress + Sleep", "latent factor", True),
        ("Sleep ~ Mood; Mood ~ Stress; Stress ~ Sleep", "feedback loop", True),
        ("Mood ~ Mood", "feedback loop", True),
        ("Mood ~ a*Sleep", "labels or fixes", True),
        ("Mood ~ Sleep; ab := a*b", "defines or constrains", True),
        ("Mood ~ Sleep; Mood ~~ Sleep", "one leads to the other", True),
        ("Mood ~ 1 + Sleep", "intercept", False),
        ("Mood ~ Sleep +", "not an equation", False),
        ("Mood, Sleep", "not one equation", False),
    ],
)
def test_other_models_are_refused(command, model, message, points_to_export):
    done = command("run", STUDIES / "stress-sleep-mood.yaml", "--paths", model)
    refused = " ".join(done.err.split())
    assert done.code and message in refused and ("--export-matrix" in refused) == points_to_export


def test_any_name_can_be_in_a_model(same):
    typed = studies(names=["Stress + strain", "Sleep; h", "Mood ~ low"])
    model = ['"Sleep; h" ~ "Stress + strain"', '"Mood ~ low" ~ "Sleep; h" + "Stress + strain"']
    assert numbers(typed, paths=model) == same


def test_a_review_without_variables_is_told_how_to_name_them():
    assert "variables" in refusal(mp.analyze, STUDIES / "hand-eye.yaml", pooled_matrix=True)
