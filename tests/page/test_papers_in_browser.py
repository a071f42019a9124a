"""The Papers step, in a real browser. Every paper is made up."""

import json
import shutil

import docx
import yaml
from journal import Printed, as_html, as_pdf, as_word, as_xml, pdf_page
from pdf_writer import pdf
from support import STUDIES

import metapoly as mp

PAPER = STUDIES / "made-up-paper.pdf"
HEADINGS = ["Variable", "Low (n = 40)", "High (n = 50)"]


def table(*rows, headings=HEADINGS):
    return Printed("Table 1. Made-up people by worry", [headings, *rows], "", [], [])


def drop(user, folder, **papers):
    for name, content in papers.items():
        (folder / name.replace("_", ".")).write_bytes(content)
    user.page.set_input_files("#file", [folder / name.replace("_", ".") for name in papers])
    user.page.wait_for_selector("#papers")
    user.settle()


def type_over(user, label, text):
    user.box(label).fill(text)
    user.box(label).press("Tab")
    user.settle()


def test_from_three_dropped_papers_to_a_word_report(serve, visit, tmp_path, command):
    user = visit(serve())
    birch = table(
        ["Sleep, h, mean ± SD", "7.4 ± 1.0", "6.9 ± 1.2"], ["Smokers", "8 (20.0)", "20 (40.0)"]
    )
    cedar = table(["Hours of sleep", "7.1 ± 1.1", "6.3 ± 1.2"], headings=["", "Low", "High"])
    papers = {"alder_pdf": PAPER.read_bytes(), "bad_pdf": b"%PDF-1.4"}
    drop(user, tmp_path, **papers, birch_xml=as_xml(birch), cedar_docx=as_word(cedar))
    assert "No result yet" in user.text() and "Could not be read" in user.text("#papers")
    user.page.wait_for_function("() => document.querySelector('#printed img').naturalWidth > 500")
    user.page.locator("#printed rect").nth(6).click()  # the first cell of the third row
    user.settle()
    assert "The printed p fits SDs" in user.text("#picking")
    assert user.page.locator("#printed rect.own").count() == 3
    user.fill("The other variable", "Sleep")
    user.click("Confirm the order and add")
    assert "ρ = -0.203" in user.text()

    user.fill("Find a variable in all the papers", "sleep")
    user.click("Find")
    assert "Smokers" not in user.text("#found") and "damaged" in user.text("#found")
    user.click("Worry × Sleep, h", "link")
    user.click("Worry and Sleep")
    user.click("Back to what was found", "link")
    user.click("Hours of sleep", "link")
    assert not user.page.locator("#pick-1\\.1").count()
    user.click("SDs")
    user.fill("People in Low", "30")
    user.fill("People in High", "35")
    user.click("Use these")
    user.click("Worry and Sleep")
    assert "3 studies" in user.text()

    report = docx.Document(user.download("Word report"))
    listed = [[cell.text for cell in row.cells] for each in report.tables for row in each.rows]
    assert ["alder", "Table 1, page 1, row 'Sleep (hours)'"] in [row[:2] for row in listed]
    assert any("Set by the reviewer: Means come with: SDs" in row[-1] for row in listed)
    user.step("Keep")
    saved, shown = user.download("Download the study file"), user.text()
    user.server.kill()
    for gone in ("alder.pdf", "birch.xml", "cedar.docx"):
        (tmp_path / gone).unlink()
    shutil.rmtree(tmp_path / "state")
    found = json.loads(command("run", saved, "--format", "json").out)
    assert f"ρ = {found['pooled']['rho']:.3f}" in shown
    assert [study["n"] for study in found["studies"]] == [480, 90, 65]


def test_corrections_survive_a_crash_and_answers_stay_with_their_cells(serve, visit, tmp_path):
    user = visit(server := serve())
    rows = ["<b>Married</b>", "30 (75.0)", "25 (50.0)"], ["Smokers", "8 (20.0)", "29 (40.0)"]
    drop(user, tmp_path, a_html=as_html(table(*rows)))
    assert "<b>Married</b>" in user.text("#offers") and "Conflict" in user.text("#offers")
    user.click("Smokers", "link")
    user.click("Correct the reading", "link")
    type_over(user, "Row 3, column 3", "20 (40.0)")
    assert "Conflict" not in user.text("#offers") and "ρ = 0.3" in user.text("#offers")
    user.click("Reverse the groups")
    user.click("Row 2", "link")
    user.choose("It is", "Not used")
    assert "1 result" in user.text("#offers") and "ρ = −0.3" in user.text("#offers")
    type_over(user, "People in this group", "many")
    user.page.get_by_role("alert").get_by_text("not a whole number").wait_for()
    server.kill()

    (tmp_path / "a.html").unlink()
    user = visit(serve())
    assert "ρ = −0.3" in user.text("#offers")
    user.click("Confirm the order and add")
    user.click("Close this paper")
    assert "1 study" in user.text()
    user.click("Undo")
    user.click("Take it out")
    assert "No result yet" in user.text()


def test_a_table_is_marked_out_by_dragging(serve, visit, tmp_path):
    rows = ["Smokers", "8 (20.0)", "20 (40.0)"], ["Married", "30 (75.0)", "25 (50.0)"]
    (tmp_path / "a.pdf").write_bytes(pdf(pdf_page(table(*rows)._replace(caption=""))))
    user = visit(serve("a.pdf"))
    assert "mark it out" in user.text("#unread")
    user.click("Mark out a missed table", "link")
    user.page.wait_for_function("() => document.querySelector('.page img').naturalWidth")
    box = user.page.locator(".plot.page").bounding_box()
    for top, bottom in ((0.4, 0.5), (0.13, 0.21)):
        user.page.mouse.move(box["x"] + 0.03 * box["width"], box["y"] + top * box["height"])
        user.page.mouse.down()
        user.page.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + bottom * box["height"])
        user.page.mouse.up()
        user.page.get_by_text("No table was found there" if top > 0.3 else "2 results").wait_for()
    assert "Marked table M1" in user.text("#tables")


def test_a_pasted_table_opens_as_a_paper_and_can_be_undone(serve, visit):
    user = visit(serve())
    user.click("Start typing")
    user.fill("Study name", "Dale 2020")
    user.choose("My paper reports", "Means by group, with SDs, SEs, variances or intervals")
    user.paste("n, row 1", "\tLow (n = 44)\tHigh (n = 18)\nAge, mean (SE)\t12.3 (0.9)\t13.1 (1.2)")
    assert user.box("Study name").input_value() == "Dale 2020"
    assert "SE" in user.text("#picking")
    user.click("Undo")
    user.step("Type")
    assert user.box("Study name").input_value() == "Dale 2020"
    user.step("Papers")
    for text, shown in (
        ("no table here", "no table in what"),
        ("No Yes\nLow 9 3\nHigh 4 8", "1 result"),
    ):
        user.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        user.page.keyboard.press("Control+v")
        user.page.get_by_text(shown).wait_for()


def test_a_papers_effects_are_changed_added_and_deleted_on_the_type_step(serve, visit, tmp_path):
    mp.read_paper(PAPER).take(["1.3", "2.2"], tmp_path / "a.yaml", name="Alder")
    before = yaml.safe_load((tmp_path / "a.yaml").read_bytes())["studies"][0]
    user = visit(serve("a.yaml"))
    user.step("Type")
    user.click("Change Alder (Insomnia")
    user.fill("Study name", "Alder 2019")
    user.fill("One variable", "Anxiety")
    user.click("Keep the changes")
    user.click("Change Alder 2019 (Worry, Sleep")
    user.click("Add another result of this paper")
    user.choose("My paper reports", "A correlation: Pearson, Spearman, Kendall or latent")
    user.fill("r", "−.32**")
    user.fill("n", "480")
    assert "pooled apart" in user.text("#preview")
    user.fill("One variable", "Worry")
    user.fill("The other variable", "Mood")
    user.click("Add to the review")
    user.click("Delete Alder 2019 (Worry, Sleep")
    user.step("Keep")
    user.click("Overwrite a.yaml")
    (after,) = yaml.safe_load((tmp_path / "a.yaml").read_bytes())["studies"]
    assert (after["id"], after["citation"]) == ("Alder 2019", before["citation"])
    assert after["effects"][0] == before["effects"][1] | {"variables": ["Anxiety", "Insomnia"]}
    ratios, typed = mp.load(tmp_path / "a.yaml").studies
    assert not ratios.is_changed_since_picked and typed.correlation.r == -0.32


def test_a_paper_that_is_too_large_does_not_stop_the_others(serve):
    server = serve()
    for name, content in (("big.pdf", b"%PDF-" + bytes(50_000_000)), ("a.pdf", as_pdf(table()))):
        assert server.ask(f"drop?name={name}", content)[0] == 200
    assert "2 papers" in server.ask("view")[1]
    assert server.ask("picture?paper=none&at=1")[0] == 400


def test_a_flip_is_shown_however_the_study_file_says_yes(serve, tmp_path):
    mp.read_paper(PAPER).take("1.3", path := tmp_path / "a.yaml", reverse=True)
    tree = yaml.safe_load(path.read_bytes())
    tree["studies"][0]["effects"][0]["reverse"] = "y"
    path.write_text(yaml.safe_dump(tree))
    server = serve("a.yaml")
    server.ask("drop?name=a.pdf", PAPER.read_bytes())
    assert "In the review, flipped" in server.ask("view?step=papers")[1]


def test_sizes_are_suggested_from_another_table(serve):
    sized = table(["Smokers", "8 (20.0)", "20 (40.0)"])
    bare = table(["Sleep, mean ± SD", "7.1 ± 1.1", "6.3 ± 1.2"], headings=["", "Low", "High"])
    pages = pdf_page(sized), pdf_page(bare._replace(caption="Table 2. Made-up sleep by worry"))
    server = serve()
    server.ask("drop?name=a.pdf", pdf(*pages))
    shown = server.ask("view?step=papers&table=2")[1]
    assert "The sizes below are from Table 1" in shown
    assert 'name="2.column.2.size" value="40"' in shown


def test_a_picked_result_says_when_the_review_differs_from_its_reading(serve, visit, tmp_path):
    user = visit(serve())
    drop(user, tmp_path, oak_html=as_html(table(["Sleep, mean ± SD", "7.4 ± 1.0", "6.9 ± 1.2"])))
    user.page.check("input[name=reverse]")
    user.click("Confirm the order and add")
    assert "with its sign flipped" in user.text("#held") and "ρ = 0.2" in user.text("#held")
    user.click("Correct the reading", "link")
    type_over(user, "Row 2, column 3", "7.9 ± 1.2")
    assert "The review differs" in user.text("#papers") and "ρ = 0.2" in user.text("#held")
    user.step("Results")
    user.step("Papers")  # which opens where it was left
    assert user.page.locator("#layout").count()
    user.click("Give the review the numbers above")
    assert "The review differs" not in user.text("#main") and "ρ = −0.2" in user.text("#held")
    user.click("Take it out")
    assert "the study has gone too" in user.text("#notice")
    user.click("Undo")
    assert "Undone: Take a result out" in user.text("#notice") and "ρ = -0.2" in user.text()


def test_a_risk_that_is_typed_and_not_sent_goes_with_the_pick(serve, visit, tmp_path):
    user = visit(serve())
    ratios = ["Model 1", "1 (ref)", "1.30 (0.88-1.93)", "1.62 (1.11-2.37)"]
    printed = table(ratios, headings=["OR (95% CI)", "Tertile 1", "Tertile 2", "Tertile 3"])
    drop(user, tmp_path, oak_html=as_html(printed))
    user.fill("Risk", "12")
    user.click("Confirm the order and add")
    assert "0.12 for 12 in 100" in user.text("#picking") and "No result yet" in user.text()
    user.fill("Risk", "0.12")
    user.click("Confirm the order and add")
    assert "There it has ρ = 0." in user.text("#held") and "1 study" in user.text()
