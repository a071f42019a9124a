"""Whole reviews on the page, in Chromium. Each saved file must give the page's numbers."""

import json
import shutil

import docx
from support import ROOT

import metapoly as mp

CASES = ROOT / "tests/data/cases"
MARKUP = "<img src=x onerror=alert(1)></td><script>alert(2)</script>"


def copied(name, folder):
    return shutil.copy(CASES / name, folder)


def assert_command_agrees(visitor, command, button="Save"):
    """Save the study file, run the command that the page shows, and compare every number."""
    visitor.step("Keep")
    visitor.click(button)
    shown = json.loads(visitor.download("Everything as JSON").read_text())
    done = command(*visitor.text("#command").split()[1:], "--format", "json")
    found = json.loads(done.out)
    for key in ("pooled", "heterogeneity", "studies", "settings", "subgroups", "provisional"):
        assert found[key] == shown[key]
    assert f"ρ = {found['pooled']['rho']:.3f}" in visitor.text()


def test_a_misread_sheet_is_put_right_by_clicks(serve, visit, tmp_path, command):
    copied("multiplier.csv", tmp_path)
    user = visit(serve("multiplier.csv"))
    assert "Provisional" in user.text() and "0.400" not in user.text()
    assert "ρ = 0.400" in user.text(".choice >> nth=0")
    user.click("Reverse the 3 rows")
    assert "ρ = 0.400" in user.text() and "Provisional" not in user.text()
    user.click("Undo")
    assert "Provisional" in user.text()
    user.click("Redo")
    report = docx.Document(user.download("Word report"))
    assert any("ρ = 0.400" in paragraph.text for paragraph in report.paragraphs)
    user.step("Results")
    assert user.download("PNG").read_bytes().startswith(b"\x89PNG")
    user.click("Show Cedar 2016", "link")
    assert "Cedar 2016" in user.text("tr[aria-current]")
    assert_command_agrees(user, command)
    assert (tmp_path / "multiplier.csv").read_bytes() == (CASES / "multiplier.csv").read_bytes()


def test_a_dropped_sheet_is_read_by_naming_its_columns(serve, visit, tmp_path):
    user = visit(serve())
    rows = b"Quelle,Wert,Leute\nAlder,0.30,50\nBirch,oops,60\nCedar,0.30,70\n"
    user.box("Papers, sheet or study file").set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": rows}
    )
    for column, meaning in (("Quelle", "Study name"), ("Wert", "r"), ("Leute", "n")):
        user.choose(f"Meaning of {column}", meaning)
    assert "oops" in user.text("td.bad") and "No result" in user.text()
    user.click("Need attention (1)", "link")
    assert user.page.locator(".cells tbody tr").count() == 1
    user.click("Leave out row 3")
    assert "ρ = 0.300" in user.text() and "2 studies" in user.text()


def test_three_studies_are_typed_and_pasted_from_nothing(serve, visit, command):
    user = visit(serve())
    user.click("Start typing")
    user.fill("Study name", "Alder 2014")
    user.choose("My paper reports", "Counts of people in a table")
    user.box("Label of row 1").focus()
    for word in ("thin", "40", "25", "heavy", "12", "30"):  # with no wait between the keys
        user.page.keyboard.type(word)
        user.page.keyboard.press("Tab")
    user.settle()
    assert f"ρ = {mp.polychoric([[40, 25], [12, 30]]).rho:.3f}" in user.text("#preview")
    assert "more common in row 'heavy' than in row 'thin'" in user.text("#preview")
    user.page.keyboard.press("Control+Enter")
    user.settle()

    user.fill("Study name", "Birch 2015")
    user.choose("My paper reports", "Means by group, with SDs, SEs, variances or intervals")
    user.paste("n, row 1", "44\t8.8 (0.2)\n18\t10.8 (0.3)\n6\t10.6 (0.4)")
    assert "⚠" in user.text("#preview") and "standard errors" in user.text("#preview")
    user.paste("n, row 1", "1 2 3\n1 2 3\n1 2 3\n1 2 3")
    user.click("Undo")
    assert [user.box(f"n, row {row}").input_value() for row in (1, 4)] == ["44", ""]
    user.paste("Mean, row 1", "8.8 ± 4.2\n10.8 ± 3.1*\n10.6 ± 5.8")
    assert "higher in the last group than in the first" in user.text("#preview")
    user.click("Add to the review")

    user.fill("Study name", "Cedar 2016")
    user.choose("My paper reports", "A correlation: Pearson, Spearman, Kendall or latent")
    user.fill("r", "3.1")
    assert user.box("r").get_attribute("aria-invalid") == "true"
    user.click("Add to the review")
    user.page.get_by_role("alert").get_by_text("not complete").wait_for()
    user.fill("r", ".31**")
    user.fill("n", "120")
    user.click("Add to the review")
    assert "3 studies" in user.text()
    assert_command_agrees(user, command)


def test_a_reload_and_a_crash_lose_nothing(serve, visit, tmp_path, command):
    copied("multiplier.csv", tmp_path)
    user = visit(server := serve("multiplier.csv"))
    user.click("Reverse the 3 rows")
    user.step("Type")
    user.fill("Study name", "Half typed")
    user.choose("My paper reports", "Fisher's z")
    user.fill("Fisher's z", "0.2")
    user.page.reload()
    user.settle()
    assert user.box("Fisher's z").input_value() == "0.2"
    server.kill()
    user.page.get_by_text("no longer running").wait_for()

    user = visit(serve())
    assert "ρ = 0.400" in user.text() and user.box("Study name").input_value() == "Half typed"
    user.fill("n", "50")
    user.click("Add to the review")
    assert "7 studies" in user.text()
    assert_command_agrees(user, command)


def test_a_sheet_that_changes_on_disk_keeps_its_choices(serve, visit, tmp_path, command):
    copied("multiplier.csv", tmp_path)
    user = visit(serve("multiplier.csv"))
    user.click("Reverse the 3 rows")
    with (tmp_path / "multiplier.csv").open("a") as sheet:
        sheet.write("Ginkgo 2021,-0.90,300,-1\n")
    user.page.locator("#result", has_text="7 studies").wait_for()
    assert user.text(".cells tr:last-child .rho >> nth=-1") == "0.900"
    assert_command_agrees(user, command)


def test_markup_in_names_stays_text(serve, visit, tmp_path, command):
    rows = "".join(f"{MARKUP}{at},0.{at + 2},50,{MARKUP}{at % 2}\n" for at in range(4))
    (tmp_path / "a.csv").write_text(f"Study,r,n,<b>x</b>\n{rows}")
    user = visit(serve("a.csv"))
    user.page.on("dialog", lambda dialog: user.errors.append(dialog.message))
    assert MARKUP in user.text(".cells")
    user.step("Results")
    user.choose("Subgroups by", "<b>x</b>")
    assert f"{MARKUP}0" in user.text("#tab") and "Subgroups by <b>x</b>" in user.text("#tab")
    user.click("Forest plot", "link")
    assert user.page.get_by_role("link", name=f"Show {MARKUP}1").count() == 1
    assert user.page.locator("main script, main img[src=x]").count() == 0
    assert_command_agrees(user, command)


def test_an_opened_study_file_is_overwritten_with_its_comments(serve, visit, tmp_path, command):
    before = (ROOT / "studies/bmi-preeclampsia.yaml").read_text("utf-8")
    (path := tmp_path / "mine.yaml").write_text(before)
    user = visit(serve("mine.yaml"))
    user.step("Type")
    user.click("Change Sibai 1997")
    user.fill("Column 2, row 1", "19")
    user.click("Keep the changes")
    assert path.read_text("utf-8") == before
    assert_command_agrees(user, command, "Overwrite mine.yaml")
    assert path.read_text("utf-8") == before.replace("[396, 18]", "[396, 19]")


def test_slow_work_can_be_cancelled_and_never_replaces_a_newer_answer(serve, visit, tmp_path):
    copied("multiplier.csv", tmp_path)
    user, held = visit(serve("multiplier.csv")), []
    user.page.route("**/view*", lambda route: held.append((route, route.fetch())), times=1)
    user.page.get_by_role("button", name="Reverse the 3 rows").click()
    user.page.get_by_role("progressbar").wait_for()
    user.page.get_by_role("button", name="Cancel").click()
    user.page.get_by_text("Faded numbers").wait_for()
    user.click("Keep every sign")
    user.click("Undo")
    user.click("Undo")
    ((route, stale),) = held
    assert "ρ = 0.400, 95%" in stale.text()
    route.fulfill(response=stale)
    user.page.wait_for_timeout(200)
    assert "Provisional" in user.text() and "0.400" not in user.text()


def test_ratios_are_pasted_and_moderators_tabulated(serve, visit, command):
    user = visit(serve())
    user.click("ratios by category")
    user.step("Type")
    user.fill("Study name", "Fir 2022")
    user.choose("My paper reports", "Odds, risk or hazard ratios by category, adjusted or not")
    user.choose("Kind of ratio", "Odds ratio")
    user.paste("Cases, row 1", "50 1000 1.00 (ref)\n100 1000 2.11 (1.48–3.00)")
    assert "The risk rises from the first category to the last" in user.text("#preview")
    user.click("Add to the review")
    user.step("Results")
    assert user.page.get_by_role("img", name="Plot of the ratios").count() == 1
    user.choose("Table of moderators", "all")
    user.click("Add: Table of moderators")
    assert "Holm" in user.text("#tab") and "6 studies" in user.text()
    user.step("Keep")
    done = command("run", user.download("Download the study file"), "--format", "json")
    assert f"ρ = {json.loads(done.out)['pooled']['rho']:.3f}" in user.text()


def test_every_control_has_a_name(serve, visit):
    user = visit(serve())
    user.click("A made-up sheet")
    for step in ("Open", "Check", "Type", "Results", "Keep"):
        user.step(step)
        if step == "Type":
            user.choose("My paper reports", "Events and totals in each category")
        unnamed = user.page.evaluate(
            """() => [...document.querySelectorAll("input, select, button, a, img")].filter(
                (x) => !(x.getAttribute("aria-label") || x.alt || x.labels?.length
                    || (x.tagName !== "SELECT" && x.textContent.trim()))).map((x) => x.outerHTML)"""
        )
        assert unnamed == []
