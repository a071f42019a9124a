"""The page keeps what a reviewer decided: past sorting, renaming, restarting and going away."""

import json
import re
import shutil
import sys

import docx
import pytest
from served import Server
from support import ROOT, STUDIES, workbook

import metapoly as mp
from metapoly.inputs.yaml_editor import edited, whole_tree
from metapoly.report.advice import for_page

CASES = ROOT / "tests/data/cases"
SHEET = "Author,r,n\nAlder,0.10,50\nBirch,0.20,60\nAlder,0.60,70\nCedar,0.30,80\n"
FLAG = re.compile(r"(?<![\w-])--[a-z]{2}|\b(reverse|exclude|ignore|keep|percentiles): ")


def drop(user, name, text):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    with user.page.expect_response("**/drop*"):
        user.step("Open")
        user.box("Papers, sheet or study file").set_input_files(file)
    user.page.wait_for_url(re.compile("step=check"))
    user.settle()


def test_a_study_stays_left_out_through_a_sort_and_its_reason_reaches_the_report(
    serve, visit, tmp_path
):
    (path := tmp_path / "a.csv").write_text(SHEET)
    user = visit(serve("a.csv"))
    user.click("Leave out row 4")
    user.fill("Reason for leaving out row 4", "the paper was retracted")
    user.page.keyboard.press("Enter")
    user.settle()
    before, (header, *lines) = user.text(), SHEET.splitlines()
    path.write_text("\n".join([header, *sorted(lines, reverse=True)]))
    user.page.get_by_text("changed on disk").wait_for()
    user.settle()
    assert user.text() == before and "0.60" in user.text("tr.left_out")
    report = docx.Document(user.download("Word report"))
    assert "the paper was retracted" in " ".join(x.text for x in report.paragraphs)
    user.step("Keep")
    user.click("Save")
    assert "complete: true" in (tmp_path / "a.yaml").read_text()
    assert [x.rho for x in mp.analyze(tmp_path / "a.yaml").studies if not x.included] == [0.6]
    user.step("Check")
    user.click("Put Alder back")
    user.click("Leave out all 2 effects of Alder")
    assert "2 studies" in user.text()


def test_a_whole_study_goes_and_only_on_its_own_tab(serve, visit, tmp_path):
    groups = (CASES / "name-on-first-row.csv").read_text()
    (tmp_path / "a.csv").write_text(groups)
    user = visit(serve("a.csv"))
    user.click("Leave out row 5")
    assert "ρ = 0.378" in user.text() and "3 studies" in user.text()
    others = "study,r,n\n" + "".join(f"S{at},0.2,{50 + at}\n" for at in range(1733))
    (tmp_path / "b.xlsx").write_bytes(workbook(Groups=groups, Correlations=others))
    user = visit(serve("b.xlsx"))
    user.click("Leave out row 5")
    assert "1,736 studies" in user.text()
    user.fill("Find a study", "s1500")
    user.click("Find")
    user.click("Correlations (1)", "link")
    user.click("Leave out row 1502")
    assert "1,735 studies" in user.text() and user.page.locator(".cells tbody tr").count() == 1


def test_rows_and_samples_are_settled_with_tick_lists(serve, visit, tmp_path):
    shutil.copy(CASES / "two-questions.csv", tmp_path)
    user = visit(serve("two-questions.csv"))
    assert "Not settled" in user.text() and "0.746" in user.text()
    user.click("Next: which rows", "link")
    user.click("Pool property: retest", "checkbox")
    assert "0.498" in user.text()
    user.click("Flip property: validity", "checkbox")
    assert re.search("[-−]0.498", user.text())
    user.click("Undo")
    user.choose("One sample for each", "study")
    user.click("Add: One sample for each")
    assert user.box("One sample for each").input_value() == ""
    user.click("These rows and samples are right")
    assert "0.498" in user.text() and "Not settled" not in user.text()


def test_slots_are_filled_and_changed_after_saving(serve, visit, tmp_path):
    shutil.copy(CASES / "z-offered-as-r.csv", tmp_path / "a.csv")
    user = visit(serve("a.csv"))
    user.choose("The rows hold", "Fisher's z")
    user.choose("Fisher's z", "rz")
    assert "0.567" in user.text()
    user.step("Keep")
    user.click("Save")
    user.step("Check")
    user.click("Choose other columns", "link")
    user.choose("The rows hold", "A correlation: Pearson, Spearman, Kendall or latent")
    user.choose("r", "rz")
    assert "ρ = 0.651" in user.text()


def test_columns_with_one_heading_each_take_their_own_meaning(serve, visit, tmp_path):
    shutil.copy(CASES / "same-headings.csv", tmp_path)
    user = visit(serve("same-headings.csv"))
    for name, meaning in (("mean", "Mean"), ("SD", "SD"), ("n", "n")):
        user.choose(f"Meaning of {name} #1", f"{meaning}, high group")
        user.choose(f"Meaning of {name} #2", f"{meaning}, low group")
    assert "ρ = 0.312" in user.text()


def test_renaming_a_study_keeps_its_links_and_comments_stay_with_their_studies(
    serve, visit, tmp_path
):
    def entry(name, r, more=""):
        head = f"  # about {name}\n  - id: {name}  # beside {name}\n"
        return f"{head}{more}    correlation: {{r: {r}, n: 90}}\n"

    text = entry("A", 0.5) + entry("B", 0.4, "    cluster: A\n") + entry("C", 0.1) + entry("D", 0.2)
    (path := tmp_path / "a.yaml").write_bytes(f"studies:\n{text}".replace("\n", "\r\n").encode())
    user = visit(serve("a.yaml"))
    before = user.text()
    user.step("Type")
    user.click("Change A")
    assert user.page.locator("#sample-names option").evaluate_all("x => x.map(y => y.value)") == [
        "B",
        "C",
        "D",
    ]
    user.fill("Study name", "Alder")
    user.click("Keep the changes")
    assert user.text() == before
    user.click("Delete C")
    user.step("Keep")
    user.click("Overwrite")
    expected = f"studies:\n{text}".replace(entry("C", 0.1), "").replace(": A", ": Alder")
    assert path.read_bytes() == expected.replace("\n", "\r\n").encode()


@pytest.mark.parametrize("lead", ["studies:\n", ""])
def test_comments_stay_when_one_study_is_edited_and_its_neighbour_deleted(lead):
    text = lead + "".join(f"# about {x}\n- id: {x}\n  source: p. 1  # of {x}\n" for x in "ABC")
    a, _, c = whole_tree(text, "a.yaml")["studies"]
    found = edited(text, {"studies": [a, c | {"source": "p. 2"}]})
    assert found.replace("studies:\n", "") == (
        "# about A\n- id: A\n  source: p. 1  # of A\n# about C\n- id: C\n  source: p. 2  # of C\n"
    )


def test_a_dropped_review_is_there_tomorrow_whatever_became_of_its_download(serve, visit):
    user = visit(server := serve())
    drop(user, "data.csv", SHEET)
    user.click("Leave out row 3")
    result = user.text()
    user.page.reload()
    user.settle()
    assert re.search(r"has a copy of data.csv, from \d\d \w+ \d{4}", user.text(".foot"))
    user.step("Keep")
    user.download("Download the study file")
    server.kill()
    user = visit(serve())
    assert user.text() == result
    drop(user, "other.csv", "study,r,n\nZ,0.9,40\n")
    user.step("Open")
    user.click("data.csv")
    assert user.text() == result


def test_another_projects_sheet_of_the_same_name_is_asked_about(serve, visit):
    user = visit(serve())
    drop(user, "data.csv", SHEET)
    user.click("Leave out row 3")
    drop(user, "data.csv", SHEET + "Elm,0.4,90\n")
    assert user.page.locator("#dropped").count() == 0 and "4 effects" in user.text()
    result = user.text()
    drop(user, "data.csv", "Author,r,n\nBirch,0.7,33\nYew,0.8,44\n")
    assert user.text() == result
    user.click("Another review’s sheet")
    assert "2 studies" in user.text()


def test_the_page_locks_when_the_server_is_gone(serve, visit):
    user = visit(server := serve())
    user.click("Start typing")
    server.kill()
    user.page.get_by_text("the page is locked").wait_for()
    user.page.keyboard.type("lost")
    assert user.page.locator("#box-id").input_value() == ""


def test_the_next_row_of_a_grid_is_there_at_once(serve, visit):
    user = visit(serve())
    user.click("Start typing")
    user.choose("My paper reports", "Counts of people in a table")
    held = []
    user.page.route("**/view*", lambda route: held.append(route))  # the server says nothing
    user.box("Label of row 1").focus()
    table = [[10 + at, 30 - at] for at in range(6)]
    for word in (word for at, row in enumerate(table) for word in (f"r{at}", *row)):
        user.page.keyboard.type(str(word))
        user.page.keyboard.press("Tab")
    user.page.unroute("**/view*")
    user.fill("Study name", "A")
    assert f"ρ = {mp.polychoric(table).rho:.3f}" in user.text("#preview")


def test_scripts_are_served_as_scripts_whatever_the_system_calls_them(tmp_path):
    start = "import mimetypes, metapoly.cli as c; mimetypes.add_type('text/plain', '.js'); c.main()"
    server = Server(tmp_path, program=(sys.executable, "-c", start))
    try:
        assert server.ask("static/page.js")[2]["content-type"].startswith("text/javascript")
    finally:
        server.kill()


def test_a_study_clicked_in_the_forest_plot_opens_and_delete_is_one_word(serve, visit, tmp_path):
    shutil.copy(STUDIES / "bmi-preeclampsia.yaml", tmp_path)
    user = visit(serve("bmi-preeclampsia.yaml"))
    user.click("Show Lee 2000", "link")
    user.page.get_by_role("heading", name="Change Lee 2000").wait_for()
    assert user.box("Study name").input_value() == "Lee 2000"
    assert user.page.get_by_role("button", name="Delete Lee").bounding_box()["height"] < 28


def test_a_draft_of_the_last_release_is_taken_up(serve, tmp_path):
    (tmp_path / "a.csv").write_text(SHEET)
    (folder := tmp_path / "state/drafts/0123").mkdir(parents=True)
    saved = {"version": "1", "data": {"file": "a.csv"}}
    parts = {
        "files": [["a.csv", "", str(tmp_path / "a.csv")], None],
        "trees": [saved | {"data": {"file": "a.csv", "exclude": ["row=3"]}}, saved],
        "typing": ["a.csv", True, {}],
    }
    for name, part in parts.items():
        (folder / f"{name}.json").write_text(json.dumps(part))
    assert "3 effects" in serve().ask("view")[1]


@pytest.mark.parametrize("path", sorted(CASES.iterdir()), ids=lambda path: path.name)
def test_the_page_and_the_report_name_no_flag(path):
    described = mp.describe(path)
    asked = (question.message for x in described.readings for question in x.questions)
    texts = [*asked, *(x.message for x in described.notes)]
    texts += [text for x in described.problems for text in (x.message, x.fix)]
    if not described.problems and "revman" not in path.name:
        found = mp.analyze(path, risk=0.01)
        texts += [note.message for study in found.studies for note in study.notes]
        if any(note.warning for note in found.notes):
            texts.append(re.sub("(?s)<(style|svg).*?</\\1>|<[^>]*>", "", found.report()))
    assert not [match[0] for text in texts if (match := FLAG.search(for_page(text)))]
