"""A matrix and a path model on the page, in a real browser. Every study is made up."""

import json
import shutil

import yaml
from journal import Printed, as_xml
from support import close, example

import metapoly as mp

SHEET = """Study,N,r_Stress_Sleep,r_Stress_Mood,r_Sleep_Mood
Alder,120,0.31,0.22,0.44
Birch,260,-0.45,0.12,-0.35
Cedar,85,0.18,0.30,0.52
Damson,190,0.38,0.27,0.29
Elm,150,0.28,,0.41
"""


def cells(path):
    return {(x.cluster, *x.variables): x.rho for each in mp.analyze(path) for x in each.studies}


def add(user, control, first, second, called="second variable"):
    user.choose(control, first)
    user.choose(f"{control}: {called}", second)
    user.click(f"Add: {control}")


def test_from_a_sheet_to_a_downloaded_diagram(serve, visit, tmp_path, command):
    (tmp_path / "sheet.csv").write_text(SHEET, "utf-8")
    user = visit(serve("sheet.csv"))
    user.click("is a correlation of its own")
    user.step("Results")
    assert "Birch (Stress, Sleep)" in user.text("#findings")
    add(user, "Reverse a variable", "Birch", "Sleep", "variable")
    assert "far out" not in user.text("#findings")
    for outcome, predictor in (("Sleep", "Stress"), ("Mood", "Sleep"), ("Stress", "Mood")):
        add(user, "Paths", outcome, predictor)
    user.page.get_by_text("feedback loop").first.wait_for()
    assert user.page.locator("#field-paths li").count() == 2
    add(user, "Paths", "Mood", "Stress")
    user.page.reload()
    user.settle()

    expected = mp.analyze(
        tmp_path / "sheet.csv",
        correlations=SHEET.split()[0].split(",")[2:],
        reverse_variables=["Birch=Sleep"],
        paths="Sleep ~ Stress; Mood ~ Sleep + Stress",
    ).paths
    assert f"{expected.indirect[0].estimate:.3f}" in user.text("#findings")
    diagram = user.download("SVG")
    assert "path-diagram" in diagram.name
    assert all(f">{x.estimate:.2f}<" in diagram.read_text("utf-8") for x in expected.coefficients)
    assert "pooled <- matrix(" in user.download("Export for lavaan").read_text("ascii")

    user.page.get_by_text("Each pair's own review").click()
    user.click("Stress and Mood", "link")
    assert "Damson" in user.text("#findings") and "Elm" not in user.text("#findings")
    user.step("Keep")
    user.click("Save")
    found = json.loads(command(*user.text("#command").split()[1:], "--format", "json").out)
    assert found["paths"]["indirect"][0]["estimate"] == close(expected.indirect[0].estimate, 1e-12)


def test_a_papers_whole_matrix_is_picked_and_a_name_merged(serve, visit, tmp_path, command):
    rows = [["", "1", "2", "3"], ["1. Strain", "–", "", ""], ["2. Poor sleep", ".41**", "–", ""]]
    rows.append(["3. Low mood", ".33**", ".52**", "–"])
    paper = as_xml(Printed("Table 2. Made-up correlations (N = 140)", rows, "", [], []))
    shutil.copy(example("stress-sleep-mood"), tmp_path / "review.yaml")
    user = visit(serve("review.yaml"))
    user.step("Papers")
    (tmp_path / "larch.xml").write_bytes(paper)
    user.page.set_input_files("#file", tmp_path / "larch.xml")
    user.page.locator("#matrix-study").fill("Larch")
    user.click("Add all 3 correlations")
    assert "A matrix of 5 variables" in user.text()
    user.step("Results")
    add(user, "Merge a variable", "Strain", "Work stress")
    assert "A matrix of 4 variables" in user.text() and "11 samples" in user.text()

    shutil.copy(example("stress-sleep-mood"), tmp_path / "other.yaml")
    assert command("extract", "larch.xml", "--take", "2", "--to", "other.yaml").code == 0
    merged = {"Strain": "Work stress", "Job strain": "Work stress"}
    expected = mp.analyze(tmp_path / "other.yaml", merge_variables=merged).paths.indirect[0]
    assert f"{expected.estimate:.3f} [{expected.ci_low:.3f}" in user.text("#findings")


def test_one_cell_of_a_typed_matrix_is_changed_and_the_rest_kept(serve, visit, tmp_path):
    shutil.copy(example("stress-sleep-mood"), path := tmp_path / "review.yaml")
    before = cells(path)
    user = visit(serve("review.yaml"))
    user.step("Type")
    user.click("Change Made-up Cedar (Work stress, Poor sleep)")
    user.fill("r", "-.46")
    user.page.keyboard.press("Control+Enter")
    user.settle()
    user.click("Delete Made-up Damson (Work stress, Low mood)")
    user.step("Keep")
    user.click("Overwrite")
    del before["Made-up Damson", "Work stress", "Low mood"]
    after = cells(path)
    assert after == close(before | {("Made-up Cedar", "Work stress", "Poor sleep"): 0.46}, 1e-12)
    assert "matrix" in yaml.safe_load(path.read_text("utf-8"))["studies"][0]
