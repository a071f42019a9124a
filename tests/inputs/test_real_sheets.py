"""Sheets as reviewers keep them. All are made up."""

import json
import math

import pytest
import yaml
from support import close, codes, problems, refusal, said, warned, write

import metapoly as mp

TABLE = mp.polychoric([[30, 12], [9, 25]]).rho
MEANS = mp.polyserial([20, 25], [2.01, 2.52], [0.93, 1.14]).rho


@pytest.fixture
def run(load):
    return lambda text, settings=None, **options: mp.analyze(
        load(text, **options), **settings or {}
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Authors,Sample size,Pearson r\nA,80,0.31**", 0.31),
        ("study,Fisher's z,SE\nA,0.5,0.1", 0.46212),
        ("study,es.z,vi.z,N\nA,0.5,0.01,80", 0.46212),
        ("study,TP,FN,FP,TN\nA,25,9,12,30", TABLE),
        ("study,tp,np,tn,nn\nA,25,34,30,42", TABLE),
        ("study,tpos,tneg,cpos,cneg\nA,25,9,12,30", TABLE),
        ("study,ai,n1i,ci,n2i\nA,25,34,12,42", TABLE),
        ("study,xTi,nTi,xCi,nCi\nA,25,34,12,42", TABLE),
        ("study,x.gum,n.gum,x.ctrl,n.ctrl\nA,25,34,12,42", TABLE),
        (
            "study,Control events,Control total,Intervention events,Intervention "
            "total\nA,12,42,25,34",
            TABLE,
        ),
        ("study,exp_mean,exp_sd,exp_n,con_mean,con_sd,con_n\nA,2.52,1.14,25,2.01,0.93,20", MEANS),
        ("study,No_cue_n,No_cue_m,No_cue_s,Cue_n,Cue_m,Cue_s\nA,20,2.01,0.93,25,2.52,1.14", MEANS),
        (
            ",Intervention,,,Control,,\nStudy,Mean,SD,N,Mean,SD,N\nA,2.52,1.14,25,2.01,0.93,20",
            MEANS,
        ),
        ("study,category,count1,count2\nA,,no,yes\n,low,30,12\n,high,9,25", TABLE),
        ("study,n1,n2,d\nA,50,50,0", 0),
        ("study,Spearman's rho,n\nA,0.5,80", 0.51764),
        ("study,Treatment (n/N),Control (n/N)\nA,25/34,12/42", TABLE),
        (
            ",Intervention,,Control,\nStudy,Mean (SD),N,Mean (SD),N\nA,2.52 (1.14),25,2.01 ± "
            "0.93,20",
            MEANS,
        ),
        (
            "study,Treatment events (%),Treatment N,Control events (%),Control N\nA,60,90,20,200",
            mp.polychoric([[160, 40], [36, 54]]).rho,
        ),
        ("code,corr,se,id\nPaper,Correlation,SE,Effect\nA,0.31,0.1,1", 0.31),
        ("study,r,n\nname,the correlation,people\nA,0.31,80", 0.31),
        ("study,r,n,SampleSize,note,note\nA,0.31,80,80,a\x01b,c", 0.31),
        ('"study" "r" "n"\n"1" "A" 0.31 80\n"2" "B" 0.31 90', 0.31),
        ('study,r,n,source\nA,0.31,50,"Table 2\nJ Psych, 2019, 12(3)"\nB,0.31,80,x', 0.31),
    ],
)
def test_names_and_shapes(run, text, expected):
    found = run(text)
    assert (found.pooled.rho, warned(found)) == (close(expected, 1e-5), [])


def test_groups_whose_names_do_not_say_which_is_high_are_asked_about(run):
    text = "study,men_n,men_mean,men_sd,women_n,women_mean,women_sd\nA,20,2.01,0.93,25,2.52,1.14"
    assert "--column n_high=women_n" in refusal(run, text)
    assert run(text, columns={"n_high": "women_n"}).pooled.rho == close(MEANS, 1e-9)
    assert run(text, columns={"n_high": "men_n"}).pooled.rho == close(-MEANS, 1e-9)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("study,yi,vi\nA,0.3,0.01", "--column z=yi"),
        ("study,Hedges g,SE,N\nA,0.3,0.1,50", "lacks 'n_low' and 'n_high'"),
        ("study,OR,Lower CI,Upper CI,N\nA,2,1,4,50", "lacks 'row_margin'"),
        ("study,n_pre,mean_pre,sd_pre,n_post,mean_post,sd_post\nA,9,1,1,9,2,1", "measured twice"),
        ("study,beta,n\nA,0.3,50", "regression coefficient"),
        ("study,x1i,n1i,t1i,x2i,n2i,t2i\nA,3,50,90,5,50,95", "count time"),
        ("study,category,n,Mean score,sd\nA,1,9,2,1", '--column "mean=Mean score"'),
        ("study,r,rho,n\nA,0.3,0.4,50", "--column r=r or --column r=rho"),
        ("study,r,n\nA,99,50", "--missing 99"),
    ],
)
def test_the_message_names_the_cause_or_the_flag(run, text, expected):
    assert expected in refusal(run, text)


Z_SCALE = [("A", 0.70, 28), ("B", 0.80, 103), ("C", 0.30, 403)]


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("ni,sei", lambda z, n, se: f"{n},{se:.3f}"),
        ("yi,sei", lambda z, n, se: f"{z:.3f},{se:.3f}"),
        ("yi,vi", lambda z, n, se: f"{z:.3f},{se**2:.4f}"),
        ("ci.lb,ci.ub", lambda z, n, se: f"{z - 1.96 * se:.4f},{z + 1.96 * se:.4f}"),
    ],
)
def test_a_precision_on_the_z_scale_is_recognised(run, names, cells):
    rows = [f"{name},{r},{cells(math.atanh(r), n, (n - 3) ** -0.5)}" for name, r, n in Z_SCALE]
    found = run("\n".join([f"study,ri,{names}", *rows]), {"model": "fixed"})
    assert (found.pooled.rho, "z_scale" in codes(found)) == (close(0.451, 5e-4), True)


def test_a_standard_error_of_r_stays_one(run):
    rows = [f"{name},{r},{n},{(1 - r * r) / (n - 1) ** 0.5:.3f}" for name, r, n in Z_SCALE]
    found = run("\n".join(["study,r,n,se", *rows]))
    assert (found.studies[0].se, "z_scale" in codes(found)) == (0.098, False)


DOUBTS = {
    "conflict": (
        "study,r,n,m_c,sd_c,n_c,m_t,sd_t,n_t\nA,.24,100,3.5,1,50,3.0,1,50\nB,.10,120,3.2,1,60,3.0,1,60",
        {"use": "correlation"},
    ),
    "repeated_id": (
        "study,study_id,r,n\nA1,1,.50,100\nA2,1,.52,101\nA3,1,.48,102\nB,2,.10,120\nC,3,.15,90",
        {"columns": {"cluster": "study_id"}},
    ),
    "direction_column": (
        "study,r,n,direction\nA,.30,100,1\nB,-.35,120,-1\nC,.25,90,1\nD,-.28,150,-1",
        {"columns": {"reverse": "direction"}},
    ),
    "missing_code": (
        "study,category,n,mean,sd\nA,1,40,9,4\nA,2,50,10.5,4\nA,3,40,12,4\nA,99,15,9.5,4",
        {"missing": 99},
    ),
}


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("conflict", 0.164),
        ("repeated_id", 0.270),
        ("direction_column", 0.297),
        ("missing_code", 0.318),
    ],
)
def test_a_warning_gives_the_other_result_and_its_flag_settles_it(run, code, expected):
    text, options = DOUBTS[code]
    settled = run(text, **options)
    assert (settled.pooled.rho, warned(settled)) == (close(expected, 1e-3), [])
    assert f"other way, ρ = {settled.pooled.rho:.3f}" in said(run(text), code)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("study,mean1,sd1,n1,mean2,sd2,n2,t\nA,2.5,1,40,2,1,40,2.236", ["conflict"]),
        ("study,mean1,sd1,n1,mean2,sd2,n2,t\nA,2.5,1,40,2,1,40,-2.236", []),
        ("study,r,n,fisher_z\nA,0.3,80,0.6", ["conflict"]),
        ("study,r,se,ci_low,ci_high\nA,0.3,0.2,0.2,0.4", ["conflict"]),
        ("study,n,n1,n2,d\nA,90,40,40,0.52", ["n_disagrees"]),
        ("study,category,events,n,type\nA,1,20,500,ir\nA,2,40,500,ir", ["person_time"]),
        ("study,category,events,n,design\nA,1,30,90,case-control\nA,2,60,90,", ["looks_selected"]),
        ("study,r,n,outcome\nA,0.3,50,sleep\nA,0.2,50,mood", ["several_outcomes"]),
        ("study,r,n,type\nA,0.3,50,b\nB,0.2,60,d", []),
        ("study,r,n\nA,0.3,50\nB,0.2,60\nTotal,0.25,110", ["sum_row"]),
        ("study,r,n\nA,0.3,50\nB,0.2,60\nSubtotal (95% CI),0.25,30", ["sum_row"]),
        ("study,r,n\nA,0.3,500\nB,0.2,60\nTOTAL,0.25,30", []),
        ("study,n1,n2,t,df\nA,30,30,2.21,29", ["conflict"]),
        ("study,n1,n2,F,df1,df2,sign\nA,30,30,4.51,1,58,+", []),
        ("study,n,z,p\nA,100,1.2,.23", ["conflict"]),
        ("study,n,t,sign\nA,100,2.31,+\nB,80,0.41,-", ["direction_column"]),
        ("study,Total N,N analysed,r\nA,100,60,.3", ["other_column"]),
        ("study,group,n,mean,sd\nA,Pre,30,10.1,4.1\nA,Post,30,12.1,4.1", ["looks_paired"]),
        (
            "study,group,n,mean,sd\nA,Intervention,30,10.1,4.1\nA,Control,30,12.1,4.1",
            ["label_order"],
        ),
        ("study,r,n\nA,0.3,50\nB,0.2,", ["incomplete_rows"]),
        ("study,r,n\nA,0.3,50\nB,n.s.,60", ["only_a_bound"]),
    ],
)
def test_other_warnings(run, text, expected):
    assert warned(run(text)) == expected


def test_a_code_in_a_moderator_matters_only_when_that_is_used(run):
    text = "study,r,n,age\nA,.1,100,20\nB,.2,120,30\nC,.3,90,40\n"
    text += "D,.4,150,50\nE,.5,80,60\nF,.15,110,999"
    assert (warned(run(text)), warned(run(text, {"regress": "age"}))) == ([], ["missing_code"])
    slope = run(
        text, {"regress": "age", "ci": "hksj-floor"}, missing="age=999"
    ).regression.coefficients[1]
    assert (slope.estimate, slope.p) == (close(0.0111, 1e-4), close(0.041, 1e-3))


def test_a_column_of_coefficient_types(run):
    text = "study,r,n,type\nA,0.87,100,Fisher z\nB,0.3,120,beta\n"
    text += "C,0.25,90,R2\nD,0.5,95,Spearman\nE,0.3,50,phi"
    found = run(text)
    assert [x.rho for x in found.studies] == [
        close(0.701, 1e-3),
        None,
        None,
        close(0.5176, 1e-4),
        None,
    ]
    assert "coefficient_type" in warned(found)


def test_rows_without_numbers_are_shown_and_the_run_goes_on(run):
    found = run("study,r,n,exclude\nA,0.30,100,\nB,NA,120,\nC,0.20,80,\nD,high,,no data")
    assert [x.included for x in found.studies] == [True, False, True, False]
    assert (found.pooled.rho, warned(found)) == (close(0.256, 1e-3), [])


def test_author_and_year_name_a_study_and_repeats_form_a_cluster(load):
    review = load("author,year,r,n\nAlder,2001,.3,100\nAlder,2015,.1,120\nAlder,2015,.2,120")
    assert [(s.id, s.cluster, s.moderators["year"]) for s in review.studies] == [
        ("Alder 2001", None, 2001),
        ("Alder 2015 (row 3)", "Alder 2015", 2015),
        ("Alder 2015 (row 4)", "Alder 2015", 2015),
    ]


def test_ditto_marks_swallow_no_study(run):
    assert run('study,r,n,source\nA,0.3,50,"\nB,0.4,60,"\nC,0.1,40,x').pooled.rho == close(
        0.290, 1e-3
    )


REVMAN = """\
Comparison Number,Outcome Number,Subgroup Number,Name,Data Type,Events 1,Mean 1,SD 1,Total 1,\
Events 2,Mean 2,SD 2,Total 2,Effect Estimate,SE,df
1,0,0,Drug against placebo,,,,,,,,,,,,
1,1,0,Response,DIC,25,,,34,12,,,42,6.9,,0
1,1,1,Adults,,25,,,34,12,,,42,6.9,,0
1,1,1,Alder,,25,0,0,34,12,0,0,42,6.9,0.5,
1,2,0,Score,CON,0,,,25,0,,,20,0.5,,0
1,2,0,Alder,,0,2.52,1.14,25,0,2.01,0.93,20,0.5,0.3,
"""
COCHRANE = """\
Analysis group,Analysis number,Analysis name,Applicability,Study,Experimental mean,Experimental SD,\
Experimental cases,Experimental N,Control mean,Control SD,Control cases,Control N,Variance,Mean
1,1,Response,OVERALL_ONLY,Alder,0.0,0.0,25,34,0.0,0.0,12,42,0.0,6.9
1,1,Response,SUBGROUP_ONLY,Alder,0.0,0.0,5,14,0.0,0.0,2,12,0.0,2.9
1,2,Score,SUBGROUP_AND_OVERALL,Alder,2.52,1.14,0,25,2.01,0.93,0,20,0.0,0.5
"""


@pytest.mark.parametrize("text", [REVMAN, COCHRANE], ids=["RevMan", "Cochrane"])
def test_an_exports_outcomes_are_never_pooled_together(command, load, text):
    review = load(text)
    assert "2 reviews" in refusal(mp.analyze, review)
    assert mp.analyze(review, where="outcome=1.2").pooled.rho == close(MEANS, 1e-9)
    assert command("convert", "sheet.csv", "-o", "review.yaml").code == 0
    for name in ("sheet.csv", "review.yaml"):
        reviews = json.loads(command("run", name, "--format", "json").out)["reviews"]
        assert [(x["where"]["outcome"], x["pooled"]["k"], x["pooled"]["rho"]) for x in reviews] == [
            ("1.1 Response", 1, close(TABLE, 1e-9)),
            ("1.2 Score", 1, close(MEANS, 1e-9)),
        ]


def test_the_block_that_check_prints_reads_the_sheet_again(command, tmp_path):
    write(tmp_path / "a b.csv", "Title\nPaper,Size,r,junk,age\nA,50,0.3,x,99\nB,60,0.2,y,40")
    flags = "--column", "n=Size", "--ignore", "junk", "--missing", "99"
    shown = command("check", "a b.csv", *flags).out
    assert "The header is row 2" in shown and "'Size' as n" in shown and "Not used: 'junk'" in shown
    block = shown[shown.index("data:") :].split("\n\n")[0]
    assert yaml.safe_load(block)["data"]["header"] == 2
    write(tmp_path / "review.yaml", block)
    expected = mp.load("a b.csv", columns={"n": "Size"}, ignore="junk", missing=99).studies
    assert mp.load("review.yaml").studies == mp.load(tmp_path).studies == expected
    assert "input file" in command("run", "review.yaml", "-o", "a b.csv").err


def test_one_fault_in_many_rows_is_one_message_and_one_note_is_one(command, load):
    text = "study,n1,n2,d\n" + "".join(f"S{at},{20 + at},30,0.{at + 11}\n" for at in range(55))
    assert str(mp.analyze(load(text))).count("Cohen") == 1
    found = problems(load, "study,r,n\n" + "".join(f"S{at},0.3,-{at + 1}\n" for at in range(2_000)))
    printed = " ".join(command("run", "sheet.csv").err.split())
    assert (len(found), printed.count("Error"), "2,000 like this" in printed) == (2_000, 1, True)


def test_a_fault_in_a_moderator_points_at_its_column(load):
    review = load("study,r,n,age\nA,.1,50,20\nB,.2,50,30\nC,.3,50,old\nD,.2,60,50")
    (problem,) = problems(mp.analyze, review, regress="age")
    assert (problem.place.line, problem.place.column) == (4, "age")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("王明", "gbk"),
        ("山田", "cp932"),
        ("陳大文", "big5"),
        ("김민수", "cp949"),
        ("Émile", "cp1252"),
    ],
)
def test_short_names_in_east_asian_code_pages(load, name, encoding):
    assert load(f"study,r,n\n{name},0.3,50".encode(encoding)).studies[0].id == name
