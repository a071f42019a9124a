"""The Word report, and the forest plot's options."""

import html
import pathlib
import re

import docx
import matplotlib
import pytest
from matplotlib.text import Text
from PIL import Image
from support import close, refusal

import metapoly as mp
from metapoly.report import files

NASTY = '<w:b/> & "x" =1+1 \x07'
STUDIES = [
    {"id": name, "correlation": {"r": r, "n": n}, "moderators": {"bias": bias}}
    for name, r, n, bias in (
        ("B", 0.31, 50, "low"),
        (NASTY, 0.12, 400, "high"),
        ("A", 0.62, 90, "low"),
    )
]


def test_word_says_what_the_page_says(tmp_path):
    found = mp.analyze([*STUDIES, {"id": "C", "table": {"counts": [[40, 60], [25, 75]]}}])
    page, file = found.report(tmp_path / "r.docx"), docx.Document(tmp_path / "r.docx")
    headings = [each.text for each in file.paragraphs if each.style.name == "Heading 1"]
    assert headings == [html.unescape(x) for x in re.findall(r"<h2.*?>(.*?)</h2>", page)]
    assert headings[:2] == ["Warnings", "Results"] and "Study characteristics" in headings
    texts = {each.text for each in file.paragraphs}
    assert {html.unescape(x) for x in re.findall(r'class="quotable">(.*?)</p>', page)} <= texts
    assert len(file.tables) == page.count("<table")
    assert sum(each.style.name == "Caption" for each in file.paragraphs) > 5
    assert len(file.inline_shapes) == page.count("<img")
    for shape in file.inline_shapes:
        link = shape._inline.graphic.graphicData.pic.blipFill.blip.embed
        assert file.part.related_parts[link].image.px_width / shape.width.inches >= 299


def test_users_text_stays_text_in_word(tmp_path):
    mp.analyze({"title": NASTY, "studies": STUDIES}).report(tmp_path / "r.docx")
    file, shown = docx.Document(tmp_path / "r.docx"), NASTY.replace("\x07", "\\x07")
    assert file.paragraphs[0].text == shown
    assert any(cell.text == shown for table in file.tables for cell in table.columns[0].cells)


def names(figure):
    return [
        x[0] for x in (each.get_text() for each in figure.texts) if x in ("A", "B") or x[0] == "<"
    ]


def test_forest_options(tmp_path):
    found = mp.analyze(STUDIES)
    orders = {None: "B<A", "estimate": "<BA", "-weight": "<AB", "bias": "<BA", "id": "<AB"}
    assert {order: "".join(names(found.forest(order=order))) for order in orders} == orders
    look = {
        "columns": "bias",
        "limits": [0, 0.5],
        "label": "ρ",
        "directions": ["Less", "More"],
        "width": 120,
    }
    figure = found.forest(tmp_path / "a.tiff", **look)
    assert figure.axes[0].get_xlim() == (0, 0.5)
    assert {"bias", "high", "← Less", "More →"} <= {x.get_text() for x in figure.findobj(Text)}
    with Image.open(tmp_path / "a.tiff") as image:
        assert 25.4 * image.width / image.info["dpi"][0] == close(120, 0.1)
    settings = {f"forest_{key}": value for key, value in look.items()}
    mp.analyze({"studies": STUDIES, "analysis": settings}).forest(tmp_path / "b.tiff")
    assert (tmp_path / "a.tiff").read_bytes() == (tmp_path / "b.tiff").read_bytes()
    assert "at least" in refusal(found.forest, width=50)
    assert "Did you mean 'bias'" in refusal(found.forest, order="bais")


def test_a_figures_own_savefig_embeds_no_type_3_font(tmp_path):
    mp.analyze(STUDIES).forest().savefig(tmp_path / "a.pdf")
    assert b"Type3" not in (tmp_path / "a.pdf").read_bytes()


@pytest.mark.parametrize("locked", "abc")
def test_if_one_output_is_held_open_none_is_replaced(tmp_path, monkeypatch, locked):
    def guarded(move):
        def checked(source, target):
            if locked in (source.name, pathlib.Path(target).name):
                raise PermissionError(13, "in use")
            return move(source, target)

        return checked

    for name in "ac":
        (tmp_path / name).write_text("old")
    for name in ("rename", "replace"):
        monkeypatch.setattr(pathlib.Path, name, guarded(getattr(pathlib.Path, name)))
    assert "in use" in refusal(files.write_all, {tmp_path / name: b"new" for name in "abc"})
    assert {x.name: x.read_text() for x in tmp_path.iterdir()} == {"a": "old", "c": "old"}


def test_the_users_own_style_does_not_reach_our_figures(tmp_path):
    found = mp.analyze(STUDIES)
    found.funnel(tmp_path / "a.png")
    with matplotlib.rc_context({"axes.grid": True, "savefig.bbox": "tight", "text.color": "red"}):
        found.funnel(tmp_path / "b.png")
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()
