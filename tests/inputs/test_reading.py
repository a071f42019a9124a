"""What a reading can say, and how it is shown. All sheets are made up."""

import io
import json

import pytest
import yaml
from support import ROOT, close, is_step, questions, refusal, rows, said, warned, workbook, write

import metapoly as mp

MULTIPLIER = ROOT / "tests/data/cases/multiplier.csv"


def run(text, **keywords):
    return mp.analyze(text.encode(), name="sheet.csv", **keywords)


def described(text, **keywords):
    return mp.describe(text.encode(), name="sheet.csv", **keywords).readings[0]


def alone(**summary):
    return mp.analyze({"id": "A", **summary}).pooled.rho


def test_bytes_and_file_objects_are_read_as_paths_are(tmp_path):
    content = workbook(Data="study,r,n\nA,0.3,50")
    (path := tmp_path / "a.xlsx").write_bytes(content)
    expected = mp.load(path).studies
    assert mp.load(content, name="a.xlsx").studies == expected
    assert mp.load(io.BytesIO(content), name="a.xlsx").studies == expected
    with path.open("rb") as file:
        assert mp.describe(file).readings[0].rows[0].study == "A"
    assert "needs a name" in refusal(mp.load, content)


def test_a_study_file_given_as_bytes_can_name_no_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write(tmp_path / "a.csv", "study,r,n\nA,0.3,50")
    for named in (path, "a.csv"):
        assert "not given along" in refusal(
            mp.load, f"data: {{file: {named}}}".encode(), name="r.yaml"
        )


def test_check_prints_what_describe_gives_and_run_has_it_too(command):
    printed = json.loads(command("check", MULTIPLIER, "--format", "json").out)
    assert printed == mp.describe(str(MULTIPLIER)).to_dict()
    assert (
        json.loads(command("run", MULTIPLIER, "--format", "json").out)["readings"]
        == printed["readings"]
    )
    answers = printed["readings"][0]["answers"]
    assert list(answers) == ["numbers", "samples", "sign", "scope", "left_out"]
    head = " ".join(command("check", MULTIPLIER).out.split("\n\n")[0].split())
    report = mp.analyze(MULTIPLIER).report().replace("&#39;", "'")
    assert all(answer in head and answer in report for answer in answers.values())


def test_an_open_question_makes_every_output_provisional(command, tmp_path):
    for keep, expected in (((), True), (("--keep", "direction_column:Multiplier"), False)):
        given = "run", MULTIPLIER, *keep
        text = command(*given, "--report", "r.html", "--forest", "f.svg", "--funnel", "g.svg")
        outputs = [
            text.out,
            *((tmp_path / x).read_text("utf-8") for x in ("r.html", "f.svg", "g.svg")),
        ]
        assert ["rovisional" in each for each in outputs] == [expected] * 4
        assert json.loads(command(*given, "--format", "json").out)["provisional"] is expected
        header, first, *_ = rows(command(*given, "--format", "csv").out)
        assert first[header.index("pooled_provisional")] == str(expected).lower()
        strict = [command(x, MULTIPLIER, *keep, "--strict").code for x in ("run", "check")]
        assert (text.code, strict) == (0, [int(expected)] * 2)


def test_answers_are_kept_in_the_data_block(command, tmp_path):
    (tmp_path / "a.csv").write_bytes(MULTIPLIER.read_bytes())
    for flags, rho in (
        (("--reverse", "Multiplier=-1"), 0.4),
        (("--keep", "direction_column:Multiplier"), -0.017),
    ):
        shown = command("check", "a.csv", *flags).out
        write(tmp_path / "review.yaml", shown[shown.index("data:") :].split("\n\n")[0])
        found = mp.analyze("review.yaml")
        assert (found.pooled.rho, found.provisional) == (close(rho, 5e-4), False)


def test_settings_that_were_chosen_are_kept_too(command):
    shown = command("check", ROOT / "tests/data/cases/traits.csv", "--each", "Trait").out
    assert yaml.safe_load(shown[shown.index("data:") :].split("\n\n")[0])["analysis"] == {
        "each": ["Trait"]
    }


def test_where_no_layout_fits_check_still_describes_the_sheet(command):
    finished = command("check", ROOT / "tests/data/cases/own-names.csv", "--format", "json")
    (reading,) = json.loads(finished.out)["readings"]
    assert (finished.code, reading["layout"], reading["problems"][0]["code"]) == (
        2,
        None,
        "no_layout",
    )
    assert (len(reading["columns"]), len(reading["rows"]), len(reading["answers"])) == (6, 3, 5)


@pytest.mark.parametrize(
    ("row", "code"),
    [(",0.2,60", "no_name"), ("#REF!,0.2,60", "failed_formula"), ("A,0,2,60", "long_row")],
)
def test_a_first_row_that_is_bad_in_any_way_hides_no_other(row, code):
    reading = described(f"study,r,n\n{row}\nB,0.3,50\nC,0.1,70")
    assert [x.status for x in reading.rows] == ["problem", "pooled", "pooled"]
    assert [x.code for x in reading.problems] == [code]
    assert run(f"study,r,n\n{row}\nB,0.3,50\nC,0.1,70", bad_rows="skip").pooled.k == 2


def test_two_reversals_cancel_and_a_rule_that_picks_nothing_is_a_warning():
    text = "study,r,n,x,y\nA,.1,50,neg,neg\nB,.2,50,neg,pos\nC,.3,50,pos,neg\nD,.4,50,pos,pos"
    assert [x.rho for x in run(text, reverse=["x=neg", "y=neg"]).studies] == [0.1, -0.2, -0.3, 0.4]
    assert "Did you mean 'neg'?" in said(run(text, reverse="x=negg"), "rule_unused")
    assert "no column 'z'" in refusal(run, text, reverse="z=neg")


@pytest.mark.parametrize(
    ("exclude", "kept"),
    [
        ("use=no", "AC"),
        ("use=", "AB"),
        ("use!=yes", "A"),
        (["use!=yes", "use!=no"], "AB"),
        ("row=2", "BC"),
    ],
)
def test_rows_to_leave_out(exclude, kept):
    found = run("study,r,n,use\nA,.1,50,yes\nB,.2,50,no\nC,.3,50,NA", exclude=exclude)
    assert "".join(x.id for x in found.studies if x.included) == kept
    assert f"{3 - len(kept)} of 3 rows" in found.readings[0].answers.left_out


def test_a_category_can_be_left_out_of_its_study():
    text = "study,category,events,n\nA,low,5,50\nA,unsure,9,20\nA,high,15,50"
    found = run(text, exclude="category=unsure")
    assert found.pooled.rho == close(alone(table={"events": [5, 15], "totals": [50, 50]}), 1e-9)
    assert [row.status for row in found.readings[0].rows] == ["pooled", "skipped", "pooled"]


def test_a_fallback_and_a_constant():
    text = "study,r,n,other\nA,.1,50,99\nB,.2,,60\nC,.3,,"
    found = run(text, fallback={"n": "other"}, constants={"n": 70})
    assert [study.n for study in found.studies] == [50, 60, 70]


def test_one_groups_se_stands_in_for_its_sd():
    found = run("study,n1,mean1,sd1,se1,n2,mean2,sd2,se2\nA,25,10,2,,16,11,,0.6")
    assert found.pooled.rho == close(
        alone(groups={"n": [25, 16], "mean": [10, 11], "sd": [2, 2.4]}), 1e-9
    )
    assert "converted to an SD" in said(found, "mixed_spreads")


def test_one_column_of_values_with_a_type_for_each_row():
    text = """\
study,Wert,Art,n,n1,n2
A,0.30,Pearson,80,,
B,0.50,Rang,80,,
C,0.45,Cohen's d,,30,34
D,1.2,Fisher z,40,,
E,0.20,beta,90,,
F,0.70,other,90,,"""
    found = run(text, columns={"r": "Wert"}, row_types=["Art", "Art=Rang:spearman"])
    expected = [0.3, 0.517638, alone(groups={"n": [30, 34], "d": 0.45}), 0.833655]
    assert [study.rho for study in found.studies[:4]] == close(expected, 1e-6)
    assert [row.status for row in found.readings[0].rows[4:]] == ["left_out"] * 2


def test_a_row_type_can_choose_a_column():
    text = "study,r,eggs,nests,unit\nA,.1,200,40,egg\nB,.2,300,60,nest"
    found = run(text, columns={"n": "eggs"}, row_types="unit=nest:n=nests")
    assert [study.n for study in found.studies] == [200, 60]


def test_medians_among_means_and_a_spread_that_is_not_stated():
    text = "study,n1,mean1,e1,n2,mean2,e2,what\nA,30,10,2,30,11,2,mean (SD)\n"
    text += "B,30,10,3,30,11,3,Median (IQR)\nC,30,10,3,30,11,3,"
    found = run(text, columns={"sd1": "e1", "sd2": "e2"})
    expected = alone(groups={"n": [30, 30], "median": [10, 11], "iqr": [3, 3]})
    assert found.studies[1].rho == close(expected, 1e-9)
    assert "does not say what its spread is" in found.readings[0].rows[2].reason


def test_a_note_of_what_was_printed_beside_converted_spreads_changes_nothing():
    lines = [
        f"S{at},20,{10 + at},{2 + at / 5},20,{11 + at},{2 + at / 5},{'SE' if at % 2 else 'SD'}"
        for at in range(20)
    ]
    text = "\n".join(["study,n1,mean1,sd1,n2,mean2,sd2,printed", *lines])
    found = run(text)
    assert (found.pooled, found.provisional) == (run(text, ignore="printed").pooled, False)


def test_a_sample_made_of_several_columns():
    text = "id,paper,group,r,n\n1,P,1,.1,50\n2,P,1,.2,50\n3,P,2,.3,60\n4,Q,1,.4,70\n5,Q,1,.2,70"
    assert run(text, sample=["paper", "group"]).pooled.clusters == 3
    assert run("study,r,n\nA,.1,50\nA,.2,60\nB,.3,70", sample="row").pooled.clusters is None


def test_a_matrix_loses_its_diagonal_and_its_second_half():
    cells = [("a", "a", 1), ("a", "b", 0.3), ("b", "a", 0.3), ("b", "b", 1)]
    lines = [f"P,{x},{y},{r},50" for x, y, r in cells] + ["Q,B,A,0.4,60"]
    found = run("\n".join(["study,x,y,r,n", *lines]), pair=["x", "y"])
    assert [study.included for study in found.studies] == [False, True, False, False, True]
    assert {x.moderators["pair"] for x in found.studies if x.included} == {"a with b"}


ARMS = """\
paper,site,arm,n,mean,var,unit
P 2001,north,hunted,30,12,0.4,se
P 2001,north,control,36,10,2.1,sd
P 2001,south,control,20,5,1,sd
P 2001,south,hunted,22,6,1,sd
P 2001,south,walkers,21,5.5,1,sd
Q 2005,,hunted,25,3,1,sd
R 2009,,control,40,7,2,sd
R 2009,,hunted,40,7.4,2,sd
"""


def test_arms_on_separate_rows_are_paired_by_key_columns():
    keywords = questions(mp.describe(ARMS.encode(), name="a.csv"))[0].choices[0].keywords
    assert (keywords["control"], keywords["match"]) == (("control",), ("site",))
    found = run(ARMS, **keywords)
    assert [(x.id, x.cluster, x.included) for x in found.studies] == [
        ("P 2001 (north)", "P 2001", True),
        ("P 2001 (south, hunted)", "P 2001", True),
        ("P 2001 (south, walkers)", "P 2001", True),
        ("Q 2005", None, False),
        ("R 2009", None, True),
    ]
    expected = alone(groups={"n": [36, 30], "mean": [10, 12], "sd": [2.1, 0.4 * 30**0.5]})
    assert found.studies[0].rho == close(expected, 1e-9)


def test_an_authors_papers_from_a_year_column_with_another_name():
    text = "study,Jahr,r,n\nAlder,1999,.4,50\nAlder,2005,.1,70\nBirch,2001,.3,90\nElm,2002,.2,40"
    (question,) = described(text).questions
    assert [x.id for x in run(text, **question.choices[0].keywords).studies][:2] == [
        "Alder 1999",
        "Alder 2005",
    ]


def test_a_choice_that_would_not_matter_is_not_asked():
    lines = [f"S{at},0.3,{100 + at},yes" for at in range(30)] + ["T,0.3,99,no"]
    found = run("\n".join(["study,r,n,Included", *lines]))
    assert (found.provisional, warned(found)) == (False, ["column_has_no_effect"])


def test_a_run_of_any_size_prints_about_a_screenful(command, tmp_path):
    lines = [
        f"S{at // 2},{20 + at},{10 + at % 7},{0.1 + at % 5},{20 + at},{12 + at % 3},"
        f"{2 if at % 9 else ''},{(-1) ** at},G{at % 70}"
        for at in range(200)
    ]
    write(tmp_path / "a.csv", "\n".join(["study,n1,mean1,sd1,n2,mean2,sd2,Flip,site", *lines]))
    for given in (("run",), ("check",), ("run", "--each", "site"), ("run", "--sensitivity")):
        short = command(given[0], "a.csv", *given[1:], "--approach", "two-stage").out.splitlines()
        assert len(short) <= 80 and "--reverse Flip=-1" in "\n".join(short[-20:]), given
    short, whole = command("run", "a.csv").out, command("run", "a.csv", "--all").out
    assert "Pooled result" in short and "Warnings" in short and "S99 (row 201)" in whole
    command("run", "a.csv", "-o", "out.txt")
    assert (tmp_path / "out.txt").read_text("utf-8") == whole


def test_each_of_several_outcomes_side_by_side_is_offered_and_no_other_family():
    names = [
        f"{arm}_{outcome}{end}"
        for outcome in ("long", "eggs")
        for arm in ("con", "exp")
        for end in ("", "_SD")
    ]
    lines = [
        f"S{at},{20 + at**2},{21 + at**2},{41 + 2 * at**2},"
        f"{30.5 * at},8.1,{33.5 * at},8.4,{5.5 + at},2.2,{4.6 + at},2.1"
        for at in range(1, 7)
    ]
    (question,) = described(
        "\n".join([",".join(["study", "con_N", "exp_N", "total_N", *names]), *lines])
    ).questions
    columns = [choice.keywords["columns"] for choice in question.choices if not is_step(choice)]
    assert sorted((x["mean_high"], x["sd_high"], x["n_high"]) for x in columns) == [
        ("exp_eggs", "exp_eggs_SD", "exp_N"),
        ("exp_long", "exp_long_SD", "exp_N"),
    ]


def test_a_row_of_data_is_not_taken_for_a_header_of_two_groups():
    text = "paper,u,w,test,when,k,coef\nP,north N,south N,t,2001,50,0.3\nQ,,,,2002,60,0.2"
    assert [problem.code for problem in described(text).problems] == ["no_layout"]


def test_a_column_that_drops_rows_is_asked_about():
    text = "study,r,n,Drop\nA,.3,50,0\nB,.2,60,1\nC,.4,70,2\nD,.1,80,0"
    assert described(text).questions[0].choices[0].args == (
        "--exclude",
        "Drop=1",
        "--exclude",
        "Drop=2",
    )


def test_codes_for_the_kind_of_spread_are_asked_about():
    text = (
        "study,n1,mean1,var1,n2,mean2,var2,var_type\nA,25,10,2,25,11,2,1\nB,25,10,0.4,25,11,0.4,0"
    )
    found = run(text, **described(text).questions[0].choices[0].keywords)
    expected = alone(groups={"n": [25, 25], "mean": [10, 11], "sd": [2, 2]})
    assert [study.rho for study in found.studies] == close([expected] * 2, 1e-9)
