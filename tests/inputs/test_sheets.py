"""Spreadsheets and DataFrames."""

import io

import pandas as pd
import pytest
from support import ROOT, close, codes, problems, refusal, workbook, write

import metapoly as mp
from metapoly.inputs.yaml_writer import write_review

CELLS = """\
study,row,col,count,year
Müller,low,never,40,2019
Müller,low,sometimes,25,2019
Müller,low,often,10,2019
Müller,high,never,12,2019
Müller,high,sometimes,30,2019
Müller,high,often,33.5,2019
"""
CATEGORIES = """\
study,category,n,mean,sd,year
Müller,10,6,10.6,5.8,2019
Müller,1,44,-8.8,14.2,2019
Müller,2,18,10.8,3.1,2019
"""
EFFECTS = """\
study,ai,bi,ci,di,m1i,sd1i,n1i,m2i,sd2i,n2i,ri,ni,year
Müller,30,12,9,25,,,,,,,,,2019
Birch,,,,,2.5,1.1,25,2.0,0.9,20,,,2020
Cedar,,,,,,,,,,,-0.31,1200,NR
"""


def test_a_row_per_cell_keeps_text_in_the_order_met(load):
    review = load(CELLS)
    (study,) = review.studies
    assert study.table.counts == ((40, 25, 10), (12, 30, 33.5))
    assert (study.table.rows, study.moderators) == (("low", "high"), {"year": 2019})
    assert "'never < sometimes < often'" in review.notes[-1].message
    assert "moderators: 'year'" in review.notes[0].message


def test_a_row_per_category_orders_numbers_by_value(load):
    groups = load(CATEGORIES).studies[0].groups
    assert (groups.labels, groups.n, groups.mean) == (
        ("1", "2", "10"),
        (44, 18, 6),
        (-8.8, 10.8, 10.6),
    )


def test_metafors_columns_keep_metafors_sign(load):
    found = mp.analyze(load(EFFECTS))
    expected = mp.polychoric([[30, 12], [9, 25]]), mp.polyserial([20, 25], [2, 2.5], [0.9, 1.1])
    assert [each.rho for each in found.studies] == close([*(e.rho for e in expected), -0.31], 1e-9)
    assert "positive when 'm1i' is above 'm2i'" in found.notes[1].message


def test_plainly_numbered_groups_run_from_low_to_high(load):
    found = mp.analyze(load("study,n1,mean1,sd1,n2,mean2,sd2\nA,20,2,0.9,25,2.5,1.1"))
    assert found.pooled.rho > 0
    assert "positive when 'mean2' is above 'mean1'" in found.notes[0].message


@pytest.mark.parametrize(
    ("low", "high"), [("2i", "1i"), ("1", "2"), ("_control", "_treatment"), ("_low", "_high")]
)
def test_the_labels_given_to_two_groups_raise_no_warning(load, low, high):
    names = ",".join(name + side for side in (low, high) for name in ("n", "mean", "sd", "events"))
    found = mp.analyze(load(f"study,{names}\nA,20,2,1,,25,2.5,1,\nB,20,,,4,25,,,12"))
    assert [(study.rho > 0, codes(study)) for study in found.studies] == [
        (True, []),
        (True, ["converted"]),
    ]


def european(text):
    return text.replace(",", ";").replace(".", ",")


VARIANTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "semicolons and decimal commas": european,
    "Excel's separator line": lambda text: "sep=;\n" + european(text),
    "title and empty rows": lambda text: (
        "Table S1, extracted data\n\n,,,\n" + text.replace("\n", "\n\n")
    ),
    "stray spaces": lambda text: text.replace(",", " ,\u00a0"),
    "typographic minus": lambda text: text.replace("-", "−"),
    "letter case": lambda text: text[: text.index("year")].upper() + text[text.index("year") :],
    "one accent saved apart": lambda text: "u\u0308".join(text.rsplit("ü", 1)),
    "workbook": lambda text: workbook(Notes="Extracted in May", Data=text),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    "text", [CELLS, CATEGORIES, EFFECTS], ids=["cells", "categories", "effects"]
)
def test_sheets_as_people_save_them(load, text, variant):
    name = "sheet.xlsx" if variant == "workbook" else "sheet.csv"
    assert load(VARIANTS[variant](text), name).studies == load(text).studies


@pytest.mark.parametrize(
    "text", [CELLS, CATEGORIES, EFFECTS], ids=["cells", "categories", "effects"]
)
def test_a_dataframe_and_the_converted_yaml_give_the_same_studies(command, tmp_path, text):
    expected = mp.load(write(tmp_path / "sheet.csv", text)).studies
    assert mp.load(pd.read_csv(io.StringIO(text))).studies == expected
    assert command("convert", "sheet.csv", "-o", "review.yaml").code == 0
    assert (tmp_path / "review.yaml").read_text("utf-8") == command("convert", "sheet.csv").out
    assert mp.load("review.yaml").studies == expected
    assert "already exists" in command("convert", "sheet.csv", "-o", "review.yaml").err


def test_every_form_survives_being_written(load):
    studies = mp.load(ROOT / "tests/data/format-1.yaml").studies
    awkward = mp.load(
        {"id": "no: #1", "table": {"counts": [[1.125, 2], [3, 4]], "rows": ["010", "~"]}}
    )
    studies += awkward.studies
    assert load(write_review(studies, ["two\nlines"]), "again.yaml").studies == studies


def test_an_ordered_categorical_gives_the_order():
    frame = pd.read_csv(io.StringIO(CELLS))
    frame["col"] = pd.Categorical(frame["col"], ["never", "sometimes", "often"], ordered=True)
    assert mp.load(frame.sort_values(["row", "count"], ascending=False)).studies[
        0
    ].table.columns == (("never", "sometimes", "often"))


def test_other_names_are_mapped(command, load, tmp_path):
    text = CATEGORIES.replace("mean", "Average score").replace("study", "Paper")
    assert "fit no layout" in refusal(load, text)
    mapped = load(text, columns={"mean": "Average score", "study": "paper"})
    assert (
        command(
            "check", "sheet.csv", "--column", "mean=Average score", "--column", "study=Paper"
        ).code
        == 0
    )
    assert mapped.studies == load(CATEGORIES).studies
    assert "Did you mean 'sd'?" in refusal(load, CATEGORIES, columns={"se": "sdd"})


def test_a_mapping_need_apply_to_only_one_of_the_sheets(tmp_path):
    write(tmp_path / "a.csv", "study,r,People\nA,0.3,50")
    write(tmp_path / "b.csv", "study,r,n\nB,0.2,60")
    assert [s.correlation.n for s in mp.load(tmp_path, columns={"n": "People"}).studies] == [50, 60]


def test_layouts_and_sheets_are_never_guessed(load):
    both = "study,category,n,mean,sd,r\nA,1,20,2,1,0.3\nA,2,20,3,1,0.3"
    assert "more than one layout" in refusal(load, both)
    assert load(both, layout="categories").studies[0].groups.n == (20, 20)
    book = workbook(First=CELLS, Second=CATEGORIES)
    assert "More than one sheet" in refusal(load, book, "b.xlsx")
    assert load(book, "b.xlsx", sheet="second").studies[0].groups


def test_errors_name_the_sheet_row_and_column(load):
    text = "A title\n" + CATEGORIES.replace("3.1", "-3.1").replace("10.6", "ten")
    found = [
        (p.place.sheet, p.place.line, p.place.column)
        for p in problems(load, workbook(Data=text), "b.xlsx")
    ]
    assert found == [("Data", 3, "mean"), ("Data", 5, "sd")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            CELLS.replace("Müller,high,never,12,2019\n", ""),
            "No count is given for 'high' by 'never'",
        ),
        (CELLS + "Müller,low,never,4,2019", "given twice, here and in row 2"),
        ("study,r,n\nA,0.3,50\nB,0,3,50\nC,0.1,20", "row 3: The row has 4 cells"),
        ('study,r,n\n"A,0.3,50\nB,0.3\nC,0.1,20', "quotation mark"),
        ("study;r;n\nA;0;1.200", "could mark thousands or decimals"),
        ("study,m1i,sd1i,n1i,mean2,sd2,n2\nA,1,1,9,2,1,9", "fit no layout"),
        ("study,r,n\n", "nothing below the header"),
        ("study,r,n\nÉté à Zürich,0.1,9\n".encode() + b"B\xe9,0.2,9", "line 3: The file is UTF-8"),
        ("study,n11,n12,n13,n21,n22,n23\nA,4,2,1,2,2,2", "column 'n13': A row per effect holds"),
        ("study,m1,sd1,n1,m2,sd2,n2,m3,sd3,n3\nA,1,3,9,2,3,9,4,3,9", "would be left out"),
        ("study,ai,bi,ci,di,population\nA,25,24,10,39,0.01", "Population proportions cannot"),
        ("", "The file is empty"),
    ],
)
def test_mistakes(load, text, expected):
    assert expected in refusal(load, text)


def test_the_level_of_an_interval(load):
    assert (
        load("study,r,ci_low,ci_high,ci_level\nA,0.3,0.14,0.44,90%").studies[0].correlation.ci_level
        == 0.9
    )
    text = "study,category,n,mean,ci_low,ci_high,ci_level\nA,1,9,2,1,3,0.9\nA,2,9,3,2,4,0.9"
    assert load(text).studies[0].groups.ci_level == 0.9


def test_columns_that_seem_to_act_but_do_not(load):
    found = mp.analyze(load("study,r,n,Reverse scored,Include\nA,0.3,50,yes,no"))
    assert codes(found)[:3] == ["moderators", "direction_column", "column_has_no_effect"]


@pytest.mark.parametrize("word", ["no", "No.", "FALSE", "0", "include", "keep", "none", "NA"])
def test_a_word_for_no_does_not_exclude(load, word):
    assert load(f"study,r,n,exclude\nA,0.3,50,{word}").studies[0].exclude is None


def test_letter_case_does_not_split_a_study(load):
    assert load(CATEGORIES.replace("Müller,2", "MÜLLER,2")).studies == load(CATEGORIES).studies


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Иванов и Петрова", "cp1251"), ("山田たろう ほか", "cp932"), ("Dvořák", "cp1250")],
)
def test_code_pages(load, name, encoding):
    content = f"study,r,n\n{name},0.3,50".encode(encoding)
    assert load(content, encoding=encoding).studies[0].id == name
    guessed = load(content)
    assert (guessed.studies[0].correlation.r, codes(guessed)) == (0.3, ["encoding_guessed"])


@pytest.mark.parametrize(("name", "encoding"), [("Иванов", "cp1251"), ("山田たろう ほか", "cp932")])
def test_code_pages_that_are_guessed_right(load, name, encoding):
    assert load(f"study,r,n\n{name},0.3,50".encode(encoding)).studies[0].id == name


def test_other_numbers_settle_what_a_mark_means(load):
    assert load("study;r;n\nA;0,3;1.200").studies[0].correlation.n == 1200
    assert load('study,r,n\nA,0.3,"1,200"').studies[0].correlation.n == 1200
    assert load("study,r,n\nA,0.3,50.949").studies[0].correlation.n == 50.949


def test_effects_of_one_study_form_a_cluster(load):
    review = load("study,effect,r,n\nA,sleep,0.3,50\nA,mood,0.2,50\nB,sleep,0.1,90")
    assert [(s.id, s.cluster) for s in review.studies] == [
        ("A (sleep)", "A"),
        ("A (mood)", "A"),
        ("B", None),
    ]
    assert codes(review) == ["clustered_by_study"]


def test_a_column_that_varies_within_a_study_is_no_moderator(load):
    review = load(CATEGORIES.replace("3.1,2019", "3.1,2020"))
    assert (review.studies[0].moderators, codes(review)) == ({}, ["columns_ignored"])


def test_a_formula_that_was_never_worked_out_is_not_an_empty_cell(load):
    assert "formula" in refusal(load, workbook(Data="study,r,n,se\nA,0.3,50,=1/10"), "b.xlsx")
