"""What goes wrong in papers' files, each in a made-up paper."""

import io
import sys
import threading
import zipfile

import docx
import pytest
from journal import Printed, as_html, as_pdf, as_text, as_word, as_xml, pdf_page
from pdf_writer import Page, pdf
from PIL import Image
from support import problems, refusal

import metapoly as mp
from metapoly.host import STOP, Cancelled
from metapoly.inputs import limits
from metapoly.papers.formats.opening import open_paper, picture_of
from metapoly.papers.formats.pdf import process

ROWS = [
    ["Variable", "Low (n = 40)", "High (n = 50)", "p"],
    ["Smokers", "8 (20.0)", "20 (40.0)", "0.042"],
    ["Married", "30 (75.0)", "25 (50.0)", "0.016"],
    ["Balance, mean ± SD", "−2.13 ± 5.66", "0.51 ± 5.10", "0.022"],
]
TABLE = Printed("Table 2. Made-up people", ROWS, "", [], [])
PLAIN = [result.study for result in mp.read_paper(as_text(TABLE)).results]


def studies(content, **corrections):
    return [result.study for result in mp.read_paper(content, corrections).results]


def test_the_plain_table_is_confirmed():
    assert PLAIN[2]["groups"]["mean"] == [-2.13, 0.51]
    assert [x.status for x in mp.read_paper(as_pdf(TABLE)).results] == ["confirmed"] * 3


def with_last_row(draw):
    """A page whose last row has its first cell drawn by `draw`."""
    page = Page()
    page.text(40, 110, TABLE.caption, 9, "bold")
    page.table([*ROWS[:3], [ROWS[3][0], "", *ROWS[3][2:]]], 115)
    draw(page, 130.5, 167)
    return pdf(page)


def test_signs_that_the_text_gives_as_digits_are_read_right_and_never_confirmed():
    def draw(page, x, y):
        for text, font in (("2", "signs"), ("2.13", "plain"), ("6", "signs"), ("5.66", "plain")):
            x = page.text(x, y, text, font=font)

    *sound, odd = mp.read_paper(with_last_row(draw)).results
    assert (odd.study, odd.status) == (PLAIN[2], "unchecked") and "odd font" in odd.warnings[0]
    assert [(x.status, x.warnings) for x in sound] == [("confirmed", ())] * 2


@pytest.mark.parametrize("how", ["white", "invisible", "covered", "clipped"])
def test_hidden_text_is_left_out_with_a_warning(how):
    def draw(page, x, y):
        before = {"white": "1 g", "invisible": "3 Tr", "clipped": "ET 0 0 9 9 re W n BT"}
        page.text(x, y, "7.77 ± 1.11", before=before.get(how, ""))
        if how == "covered":
            page.cover(x - 1, y - 8, x + 55, y + 2)
        page.text(x, y, ROWS[3][1])

    found = mp.read_paper(with_last_row(draw)).results
    assert [x.study for x in found] == PLAIN
    assert all(x.status == "unchecked" and "hidden text" in x.warnings[0] for x in found)


def test_a_raised_digit_is_a_footnote():
    def draw(page, x, y):
        page.text(page.text(x, y, ROWS[3][1]), y - 3, "1", size=5)

    assert studies(with_last_row(draw)) == PLAIN


def test_a_caption_below_its_table():
    page = Page()
    page.prose(50)
    page.text(40, page.table(ROWS, 120) + 4, TABLE.caption, 9, "bold")
    page.prose(260)
    assert studies(pdf(page)) == PLAIN


@pytest.mark.parametrize("caption", ["Table 2. Continued", ""])
def test_a_table_over_two_pages(caption, tmp_path):
    first, second = Page(), Page()
    first.text(40, 720, TABLE.caption, 9, "bold")
    first.table(ROWS[:3], 725)
    second.text(40, 60, caption, 9, "bold")
    second.table([ROWS[0], ROWS[3]], 65)
    paper = mp.read_paper(pdf(first, second))
    assert [x.study for x in paper.tables[-1].results] == PLAIN
    paper.take(["2.1", "2.3"], tmp_path / "a.yaml")
    assert [x.picked.page for x in mp.load(tmp_path / "a.yaml").studies] == ["1", "2"]


@pytest.mark.parametrize(("turned", "edges"), [(False, "3,13,90,23"), (True, "18,40,33,98")])
def test_a_table_with_no_caption_can_be_marked_out_and_shown(turned, edges):
    content = pdf(pdf_page(TABLE._replace(caption=""), turned))
    assert "mark it out" in mp.read_paper(content).problem
    assert studies(content, **{"mark.1": f"1,{edges}"}) == PLAIN
    assert "no page 2" in refusal(mp.read_paper, content, {"mark.1": f"2,{edges}"})
    area = open_paper("a", pdf(pdf_page(TABLE, turned))).tables[-1].areas[0]
    picture = Image.open(io.BytesIO(picture_of(content, 1, area))).convert("L")
    assert picture.width > 2 * picture.height and picture.getextrema()[0] < 80


def test_a_table_that_is_a_picture_costs_only_itself():
    page = pdf_page(TABLE)
    page.text(40, 400, "Table 3. A picture", 9, "bold")
    page.image(40, 410, 400, 600)
    skipped, first, second = mp.read_paper(pdf(page)).tables
    assert (skipped.label, "not found" in skipped.problem) == ("Table 1", True)
    assert (len(first.results), "is a picture" in second.problem) == (3, True)
    wrap = b"<article><table-wrap><label>Table 1</label><graphic/></table-wrap></article>"
    assert "is a picture" in mp.read_paper(wrap).tables[0].problem


def scan():
    page = Page()
    page.image(0, 0, 595, 842)
    for row, texts in enumerate([[TABLE.caption], *ROWS]):
        for column, text in enumerate(texts):
            page.text(40 + 100 * column, 100 + 12 * row, text, before="3 Tr")
    return pdf(page)


def zipped(name, content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return file.getvalue()


LOCK = f"/Encrypt <</Filter /Standard /V 1 /R 2 /P -4 /O <{'ab' * 32}> /U <{'cd' * 32}>>>"
BAD = {
    "is a scan": scan,
    "locked with a password": lambda: pdf(pdf_page(TABLE), trailer=f"{LOCK} /ID [<00> <00>]"),
    "PDF is damaged": lambda: as_pdf(TABLE)[:300],
    "XML breaks off": lambda: as_xml(TABLE)[:200],
    "Word document is damaged": lambda: as_word(TABLE)[:900],
    "no Word document": lambda: zipped("xl/workbook.xml", ""),
    "save it as .docx": lambda: b"\xd0\xcf\x11\xe0" + bytes(600),
    "is a picture": lambda: b"\x89PNG\r\n",
    "is empty": bytes,
    "300 pages": lambda: pdf(*[Page()] * 301),
    "50 MB for one file": lambda: b"%PDF-" + bytes(limits.PAPER_BYTES),
    "50 MB of text": lambda: zipped("word/document.xml", b" " * (limits.PAPER_BYTES + 1)),
    "100,000 cells": lambda: b"<html><table><tr>" + b"<td>1" * 100_001,
    "300 tables": lambda: b"<article>" + b"<table-wrap/>" * 301 + b"</article>",
}


@pytest.mark.parametrize("said", BAD)
def test_a_bad_file_gets_a_plain_message(said):
    (found,) = problems(mp.read_paper, BAD[said](), name="a.pdf")
    assert (said in f"{found.message} {found.fix}", found.place.file) == (True, "a.pdf")


def test_nothing_that_a_paper_names_is_opened(tmp_path):
    (tmp_path / "other.txt").write_text("words of another file")
    entities = f'<!ENTITY other SYSTEM "{(tmp_path / "other.txt").as_uri()}"><!ENTITY a0 "ha">'
    entities += "".join(f'<!ENTITY a{at} "{f"&a{at - 1};" * 3}">' for at in range(1, 4))
    table = as_xml(TABLE._replace(caption="Table 2. &other; &a3;"))
    found = mp.read_paper(f"<!DOCTYPE article [{entities}]>".encode() + table)
    assert (found.tables[0].caption, len(found.results)) == ("&other; &a3;", 3)


def test_hidden_cells_and_marks_in_a_web_page():
    page = as_html(TABLE).replace(b"8 (20.0)", b'<span style="display:none">9</span>8 (20.0)')
    assert studies(page.replace(b"5.66", b"5.66<sup>2</sup><script>7</script>")) == PLAIN
    archive = b'From: <Saved>\nContent-Type: multipart/related; boundary="b"\n\n--b\n'
    assert studies(archive + b"Content-Type: text/html\n\n" + page + b"\n--b--\n") == PLAIN


def test_hidden_text_marks_and_merged_cells_in_word():
    document = docx.Document(
        io.BytesIO(as_word(TABLE._replace(rows=[["", "Worry", "", ""], *ROWS])))
    )
    grid = document.tables[0]
    grid.cell(0, 1).merge(grid.cell(0, 2))
    grid.cell(0, 3).merge(grid.cell(1, 3))
    grid.cell(2, 1).paragraphs[0].add_run("99").font.hidden = True
    grid.cell(4, 1).paragraphs[0].add_run("2").font.superscript = True
    grid.cell(4, 2).text = "0.51 \uf0b1 5.10"  # as the font Symbol has ±
    document.save(file := io.BytesIO())
    found = mp.read_paper(file.getvalue()).results
    assert ([x.study for x in found], found[0].variables) == (PLAIN, ("Worry", "Smokers"))


def test_the_citation_is_taken_where_the_file_has_it():
    name = "<contrib><name><surname>Example</surname><given-names>A</given-names></name></contrib>"
    front = '<article-id pub-id-type="doi">10.1000/x1</article-id>'
    front += f"<article-title>A made-up paper on worry</article-title>{name}"
    front = f"<article-meta>{front}<pub-date><year>2019</year></pub-date></article-meta>"
    cited = {"authors": ["Example, A"], "year": 2019, "title": "A made-up paper on worry"}
    cited["doi"] = "10.1000/x1"
    assert mp.read_paper(as_xml(TABLE, front)).citation == cited
    names = {
        "author": "Example, A",
        "date": "2019/1/2",
        "title": cited["title"],
        "doi": "10.1000/x1",
    }
    head = "".join(f'<meta name="citation_{k}" content="{x}">' for k, x in names.items())
    assert mp.read_paper(head.encode() + as_html(TABLE)).citation == cited
    page = pdf_page(TABLE)
    page.text(40, 30, "A Example. Published 2019. doi:10.1000/x1.")
    info = f"/Title ({cited['title']}) /Author (A Example; Its Typesetter)"
    assert mp.read_paper(pdf(page, info=info)).citation == cited | {"authors": ["A Example"]}
    page.text(40, 18, "With B Sample")
    lists = ["An Artist"], ["C Spelt-Otherwise", "A Example", "B Sample"]
    xmp = "".join(f"%<dc:creator><li>{'</li><li>'.join(x)}</li></dc:creator>\n" for x in lists)
    assert mp.read_paper(pdf(page, info=info) + xmp.encode()).citation["authors"] == lists[1]


@pytest.fixture
def broken_library(monkeypatch):
    """Has the next PDF read by a process that runs this code, in place of the library."""

    def install(code):
        def start(arguments, **more):
            monkeypatch.undo()
            monkeypatch.setattr(limits, "PAPER_SECONDS", 1)
            return process.subprocess.Popen([sys.executable, "-c", code], **more)

        process.READER.stop()
        monkeypatch.setattr(process.subprocess, "Popen", start)

    return install


@pytest.mark.parametrize(
    ("code", "said"), [("import time; time.sleep(60)", "took more than"), ("exit(9)", "damaged")]
)
def test_a_hang_or_a_crash_costs_only_that_paper(broken_library, monkeypatch, code, said):
    broken_library(code)
    assert said in refusal(mp.read_paper, as_pdf(TABLE))
    monkeypatch.undo()
    assert studies(as_pdf(TABLE)) == PLAIN


def test_a_reading_that_is_cancelled_stops_its_process(broken_library):
    broken_library("import time; time.sleep(60)")
    (stop := threading.Event()).set()
    token = STOP.set(stop)
    with pytest.raises(Cancelled):
        mp.read_paper(as_pdf(TABLE))
    STOP.reset(token)
    assert process.READER.process is None
