"""Small sheets that are easy to misread. Each is read rightly, or has a choice that is right."""

import io
import json
import zipfile

import pytest
from support import ROOT, close, questions, refusal, said, warned

import metapoly as mp

CASES = ROOT / "tests/data/cases"
# By file: the topic of its question, the right result or results, and any flags.
ASKED = {
    "own-names.csv": ("numbers", [0.283]),
    "own-names-groups.csv": ("numbers", [0.217]),
    "extreme-headers.csv": ("numbers", [0.299]),
    "reliability-names.csv": ("numbers", [0.410], "--correct-reliability"),
    "row-id.csv": ("samples", [0.285]),
    "shared-control.csv": ("samples", [0.187]),
    "multiplier.csv": ("sign", [0.400]),
    "better-is.csv": ("sign", [0.376]),
    "arm-order.csv": ("sign", [0.284]),
    "category-order.csv": ("sign", [0.233]),
    "traits.csv": ("scope", [0.377, -0.345]),
    "pairs.csv": ("scope", [0.367, -0.323]),
    "unread-r.csv": ("left_out", [0.270]),
    "one-bad-cell.csv": ("left_out", [0.399]),
}


def asked(command, name, *flags):
    found = json.loads(command("check", CASES / name, "--format", "json", *flags).out)
    return found["readings"][0]["questions"]


def results(command, name, *flags):
    found = json.loads(command("run", CASES / name, "--format", "json", *flags).out)
    return [each["pooled"] for each in found.get("reviews", [found])], found["provisional"]


@pytest.mark.parametrize("name", ASKED)
def test_the_first_choice_of_the_one_question_is_right(command, name):
    topic, expected, *flags = ASKED[name]
    (question,) = asked(command, name, *flags)
    pooled, provisional = results(command, name, *flags, *question["choices"][0]["args"])
    assert (question["topic"], provisional) == (topic, False)
    assert [each["rho"] for each in pooled] == close(expected, 5e-4)


@pytest.mark.parametrize("name", ASKED)
def test_each_choice_gives_what_it_promised_and_closes_its_question(command, name):
    flags = ASKED[name][2:]
    (question,) = asked(command, name, *flags)
    for choice in question["choices"]:
        if choice["k"] is None:  # it picks a form, whose first slot is asked next
            assert [x["code"] for x in asked(command, name, *choice["args"])] == ["slot"]
            continue
        pooled, _ = results(command, name, *flags, *choice["args"])
        promised = [each["rho"] for each in choice["reviews"] or [choice]]
        assert [each["rho"] for each in pooled] == close(promised, 1e-9)
        assert sum(each["k"] for each in pooled) == choice["k"]
        assert question["code"] not in [
            x["code"] for x in asked(command, name, *flags, *choice["args"])
        ]


@pytest.mark.parametrize(
    ("name", "settings", "expected"),
    [
        ("ci90.csv", {"model": "fixed"}, (0.341, 0.270, 0.409)),
        ("spread-type.csv", {}, (0.163,)),
        ("centre-type.csv", {}, (0.113,)),
        ("study-number.csv", {}, (0.263, 0.049, 0.454)),
        ("signed-already.csv", {}, (-0.001,)),
        ("revman-few-fields.csv", {}, (-0.166,)),
        ("labels-reverse.sav", {}, (0.342,)),
        ("ticks.csv", {}, (0.273,)),
        ("float.dta", {"where": "dose<=0.2"}, (0.336,)),
        ("big-date.xls", {}, (0.325,)),
    ],
)
def test_what_a_sheet_says_outright_is_read(name, settings, expected):
    found = mp.analyze(CASES / name, **settings)
    pooled = found.pooled.rho, found.pooled.ci_low, found.pooled.ci_high
    assert pooled[: len(expected)] == close(expected, 5e-4)
    assert (found.provisional, warned(found)) == (False, [])


@pytest.mark.parametrize(
    ("name", "keywords", "expected"),
    [
        ("row-id.csv", {"sample": "Source paper"}, (4, -0.176, 0.644)),
        ("shared-control.csv", {"shared_controls": True}, (5, -0.031, 0.388)),
    ],
)
def test_shared_samples_widen_the_interval(name, keywords, expected):
    pooled = mp.analyze(CASES / name, **keywords).pooled
    assert (pooled.clusters, pooled.ci_low, pooled.ci_high) == close(expected, 5e-4)


def test_single_rows_of_another_type():
    assert mp.analyze(CASES / "centre-type.csv").studies[0].rho == close(0.094, 5e-4)
    assert mp.analyze(CASES / "one-tailed.csv").studies[1].rho == close(0.226, 5e-4)
    assert "'SD' or 'SE'" in said(mp.analyze(CASES / "spread-type.csv"), "row_types")


def test_numbers_that_cannot_be_used_say_what_they_lack():
    *_, cedar, dogwood = mp.describe(CASES / "no-numbers.csv").readings[0].rows
    assert "'F' cannot be used without its sign" in cedar.reason
    assert dogwood.status == "pooled"
    reasons = [row.reason for row in mp.describe(CASES / "unread-r.csv").readings[0].rows[3:]]
    assert len(reasons) == 4 and all("its numbers are in 'Rep_corr'" in x for x in reasons)


def test_one_bad_cell_does_not_hide_the_rest(command):
    (reading,) = mp.describe(CASES / "one-bad-cell.csv").readings
    assert [(x.code, x.row, x.column) for x in reading.problems] == [
        ("not_a_number", 4, "r"),
        ("not_a_number", 5, "N"),
    ]
    assert [x.status for x in reading.rows] == ["pooled", "pooled", "problem", "problem", "pooled"]
    stopped = command("run", CASES / "one-bad-cell.csv")
    assert (stopped.code, "--bad-rows skip" in stopped.err) == (2, True)


def test_excels_escape_for_a_line_break_is_no_text():
    assert len(mp.analyze_each(CASES / "x000d.xlsx", "site")) == 2


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def ods(rows):
    spaces = " ".join(
        f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"'
        for x in ("office", "table", "text")
    )
    table = f'<table:table table:name="S">{rows}</table:table>'
    return zipped(
        {"content.xml": f"<office:document-content {spaces}>{table}</office:document-content>"}
    )


def ods_row(*cells, times=1):
    inside = "".join(
        f'<table:table-cell office:value-type="string"><text:p>{x}</text:p></table:table-cell>'
        for x in cells
    )
    return f'<table:table-row table:number-rows-repeated="{times}">{inside}</table:table-row>'


def test_repeated_ods_rows_each_count_and_keep_their_numbers():
    rows = [ods_row("study", "r", "n"), ods_row("A", 0.3, 50, times=2), ods_row(times=3)]
    (reading,) = mp.describe(ods("".join([*rows, ods_row("B", 0.1, 80)])), name="a.ods").readings
    assert [(row.row, row.rho) for row in reading.rows] == [(2, 0.3), (3, 0.3), (7, 0.1)]


def test_an_ods_file_past_the_limit_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.setattr("metapoly.inputs.limits.SHEET_VALUES", 100)
    never_closed = "<table:table-row>" + ods_row(*range(101))
    assert "limit is 100 values" in refusal(mp.load, ods(never_closed), name="a.ods")


COCHRANE = """\
Analysis group,Analysis number,Analysis name,Subgroup,Applicability,Study,GIV Mean,GIV SE,\
Experimental mean,Experimental SD,Experimental cases,Experimental N,Control mean,Control SD,\
Control cases,Control N
1,1,Response,,OVERALL_ONLY,Alder,0,0,0,0,25,34,0,0,12,42
1,1,Response,Men,SUBGROUP_ONLY,Alder,0,0,0,0,5,14,0,0,2,12
1,1,Response,Men,SUBGROUP_ONLY,Birch,0,0,0,0,9,20,0,0,4,22
1,1,Response,Men,SUBGROUP_AND_OVERALL,Cedar,0.4,0.2,0,0,0,30,0,0,0,30
1,1,Response,Men,SUBGROUP_AND_OVERALL,Elm,0,0,0,0,0,30,0,0,6,30
1,2,Relapse,Men,SUBGROUP_ONLY,Alder,0,0,0,0,5,14,0,0,2,12
1,2,Relapse,Women,SUBGROUP_ONLY,Alder,0,0,0,0,7,20,0,0,9,30
"""


@pytest.mark.parametrize("name", ["rows.csv", "package.zip"])
def test_a_cochrane_export(name):
    files = {"CD1/CD1-data-rows.csv": COCHRANE, "CD1/CD1-study-arms.csv": "a,b"}
    found = mp.analyze_each(COCHRANE.encode() if name.endswith("csv") else zipped(files), name=name)
    assert [(x.where["outcome"], x.pooled.k) for x in found] == [
        ("1.1 Response", 3),
        ("1.2 Relapse: Men", 1),
        ("1.2 Relapse: Women", 1),
    ]
    rows = {row.row: row for row in found.readings[0].rows}
    # Alder's part gives way to the whole study, and Birch has no whole one to give way to.
    assert [rows[at].status for at in (2, 3, 4)] == ["pooled", "skipped", "pooled"]
    # Cedar was entered as an estimate and its SE: its zeros are no counts. Elm's zero is one.
    assert [rows[at].status for at in (5, 6)] == ["left_out", "pooled"]
    assert "no value for 'Experimental mean'" in rows[5].reason


def test_another_zip_names_the_files_to_open():
    assert "open 'x/a.csv'" in refusal(mp.load, zipped({"x/a.csv": "study,r,n"}), name="a.zip")


@pytest.mark.parametrize(("overall", "expected"), [("2.1", [3]), ("", [2, 1]), ("0", [2, 1])])
def test_a_revman_outcome_with_subtotals_only_is_a_review_for_each_subgroup(overall, expected):
    text = f"""\
Comparison Number,Outcome Number,Subgroup Number,Name,Data Type,Events 1,Total 1,Events 2,Total 2,\
Effect Estimate,df
1,0,0,Drug,,,,,,,
1,1,0,Response,DIC,39,68,18,76,{overall},2
1,1,1,Adults,,30,48,14,54,3.1,1
1,1,1,Alder,,25,34,12,42,6.9,
1,1,1,Birch,,5,14,2,12,2.8,
1,1,2,Children,,9,20,4,22,3.7,0
1,1,2,Cedar,,9,20,4,22,3.7,
"""
    assert [x.pooled.k for x in mp.analyze_each(text.encode(), name="a.csv")] == expected


def test_shared_event_counts_are_a_shared_control():
    rows = ["A1,20,100,45,100", "A2,20,100,47,102", "A3,20,100,43,98", "B,30,120,33,120"]
    rows += ["C,15,80,17,80", "D,24,110,25,110"]
    text = "\n".join(["study,events_low,n_low,events_high,n_high", *rows]).encode()
    (question,) = questions(mp.describe(text, name="a.csv"))
    assert mp.analyze(text, name="a.csv", **question.choices[0].keywords).pooled.clusters == 4
