"""File formats, and the workbook that `init` writes."""

import io
import pickle
import threading
import warnings
import zipfile

import matplotlib
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, close, refusal, said, warned, workbook

import metapoly as mp
from metapoly.inputs.sheets.writing import as_rows
from metapoly.inputs.study import FORMS

FEATURES = ROOT / "tests/data/features"  # made by features.py beside it


@pytest.fixture(params=[".xlsx", ".xls", ".ods"])
def sheet(request):
    return lambda name, **more: mp.analyze(FEATURES.with_suffix(request.param), sheet=name, **more)


def test_a_merged_cell_counts_for_each_row(sheet):
    assert sheet("merged").pooled.rho == close(0.3, 1e-9)


def test_events_shown_as_percentages(sheet):
    assert sheet("percent").pooled.rho == close(mp.polychoric([[160, 40], [80, 120]]).rho, 1e-9)


def test_hidden_rows(sheet):
    assert "hidden_rows" in warned(sheet("hidden"))
    assert [sheet("hidden", hidden=how).pooled.k for how in ("keep", "skip")] == [3, 2]
    assert "hidden_rows" not in warned(sheet("hidden", hidden="keep"))


def test_an_error_stops_the_run_only_in_a_column_that_is_used(sheet):
    assert "row 2, column 'exclude'" in refusal(sheet, "error")
    assert sheet("error", ignore="exclude").pooled.k == 2


def test_a_formula_that_gives_nothing_is_an_empty_cell(sheet):
    assert [study.included for study in sheet("formula").studies] == [True, False]


def test_a_hidden_sheet_gives_way_with_a_warning(load):
    book = openpyxl.load_workbook(
        io.BytesIO(workbook(Old="study,r,n\nA,0.1,9", New="study,r,n\nA,0.3,9"))
    )
    book["Old"].sheet_state, book.active = "hidden", 1
    book.save(content := io.BytesIO())
    found = mp.analyze(load(content.getvalue(), "b.xlsx"))
    assert (found.pooled.rho, warned(found)) == (close(0.3, 1e-9), ["hidden_sheet"])


def test_a_sheet_that_fits_only_loosely_does_not_compete(load):
    book = workbook(Notes="title,t,n\nx,1,9", Data="study,r,n\nA,0.3,50")
    found = mp.analyze(load(book, "b.xlsx"))
    assert (found.studies[0].id, warned(found)) == ("A", ["sheet_skipped"])
    assert load(book, "b.xlsx", sheet="Notes").studies[0].id == "x"


def test_results_can_be_pickled(load):
    found = mp.analyze(load("study,r,n,direction\nA,0.30,50,1\nB,0.20,60,-1"))
    assert pickle.loads(pickle.dumps(found)).report() == found.report()


def test_strict_ooxml(load):
    usual, strict = workbook(Data="study,r,n\nA,0.3,50"), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(usual)) as source, zipfile.ZipFile(strict, "w") as target:
        for name in source.namelist():
            xml = source.read(name)
            for part in (b"spreadsheetml", b"officeDocument"):
                xml = xml.replace(
                    b"schemas.openxmlformats.org/%s/2006" % part, b"purl.oclc.org/ooxml/" + part
                )
            target.writestr(name, xml)
    assert load(strict.getvalue(), "b.xlsx").studies == load(usual, "b.xlsx").studies


def test_spss_and_stata_with_their_labels_and_missing_codes(tmp_path):
    frame = pd.DataFrame({"study": ["A", "B"], "v1": [0.3, 9.0], "n": [50.0, 60.0], "area": [1, 2]})
    labels = {"column_labels": {"v1": "Pearson r"}, "variable_value_labels": {"area": {1: "town"}}}
    pyreadstat.write_sav(frame, tmp_path / "a.sav", missing_ranges={"v1": [9.0]}, **labels)
    pyreadstat.write_dta(frame.replace(9.0, float("nan")), tmp_path / "a.dta", **labels)
    for name in ("a.sav", "a.dta"):
        found = mp.analyze(tmp_path / name)
        assert [(x.rho, x.moderators["area"]) for x in found.studies] == [(0.3, "town"), (None, 2)]


@pytest.mark.parametrize("name", ["a.xls", "a.ods", "a.sav", "a.dta", "a.xlsx"])
def test_a_damaged_file(load, name):
    assert "damaged" in refusal(load, b"\xd0\xcf\x11\xe0 and no more", name)


IN_ONE_ROW = [form for form in FORMS if form.block != "ratios"]
MORE = {
    "counts": "{counts: [[40, 25], [12, 30]]}",
    "mean": "{n: [44, 18], mean: [8.8, 10.8], se: [0.6, 0.7]}",
}


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from(IN_ONE_ROW), min_size=1, max_size=5), st.randoms(use_true_random=False)
)
def test_one_result_from_yaml_csv_and_xlsx(tmp_path, forms, random):
    # A test with only the total is not read from a sheet that has columns for two groups' sizes.
    forms = [x for x in forms if x.block != "correlation" or x.lead.name in "rz"] or forms[:1]
    studies, rows = [], []
    for at, form in enumerate(forms):
        summary = yaml.safe_load(MORE.get(form.lead.name, form.form.example))
        studies.append({"id": f"S{at}", form.block: summary})
        rows.append(
            {"study": f"S{at}", "seen by": "x", "page": at} | as_rows("effects", form, summary)[0]
        )
    frame = pd.DataFrame(rows)
    frame = frame[random.sample(list(frame), len(frame.columns))]
    (tmp_path / "a.yaml").write_text(yaml.safe_dump(studies))
    frame.to_csv(tmp_path / "a.csv", index=False)
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    expected, *others = (mp.analyze(tmp_path / f"a.{kind}") for kind in ("yaml", "csv", "xlsx"))
    assert expected.pooled.k == len(forms)
    assert all(other.pooled == expected.pooled for other in others)


def test_the_extraction_workbook_runs_as_it_stands_and_once_filled_in(command):
    assert (command("init", "a.xlsx").code, command("init", "a.xlsx").code) == (0, 2)
    found = mp.analyze("a.xlsx")
    assert (found.pooled.k, warned(found)) == (len(IN_ONE_ROW) - 1, [])
    assert [x.rho is not None for x in found.studies if x.kind == "adjusted"] == [True] * 5
    assert command("convert", "a.xlsx", "-o", "a.yaml").code == 0
    assert command("compare", "a.xlsx", "a.yaml").code == 0

    book = openpyxl.load_workbook("a.xlsx")
    for sheet in book.worksheets[1:]:
        assert all(cell.value for cell in sheet[1]) and sheet.data_validations.count > 5
    tables = book["Tables"]
    for number, row in enumerate(
        [["Alder", None, "no", "yes"], [None, "low", 30, 12], [None, "high", 9, 25]], 30
    ):
        for column, value in enumerate(row, 1):
            tables.cell(number, column, value)
    book.save("a.xlsx")
    assert "Delete their rows" in said(mp.analyze("a.xlsx"), "made_up")
    alone = mp.analyze("a.xlsx", where="study=Alder")
    assert alone.pooled.rho == close(mp.polychoric([[30, 12], [9, 25]]).rho, 1e-9)


def test_threads_leave_the_hosts_settings_alone(tmp_path):
    def work(at):
        mp.analyze(FEATURES.with_suffix(".xlsx"), sheet="merged").forest(tmp_path / f"{at}.svg")

    work(9)
    before = list(warnings.filters), dict(matplotlib.rcParams.copy())
    threads = [threading.Thread(target=work, args=[at]) for at in range(4)]
    for step in ("start", "join"):
        for thread in threads:
            getattr(thread, step)()
    assert (list(warnings.filters), dict(matplotlib.rcParams.copy())) == before
