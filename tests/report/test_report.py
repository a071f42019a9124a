"""Figures and the HTML report."""

import base64
import csv
import hashlib
import html
import io
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from support import example

import metapoly as mp
from metapoly.report.references import REFERENCES

AWKWARD = [
    "<script>",
    "=1+1",
    "[bold]",
    "US$5 to $10",
    "{{ 7 * 7 }} & \\alpha",
    "bell\x07\x1b[2J",
    "王 2020",
]


def svg_texts(content):
    return [
        node.text
        for node in ElementTree.fromstring(content).iter("{http://www.w3.org/2000/svg}text")
    ]


def embedded(page):
    return [base64.b64decode(each) for each in re.findall(r'svg\+xml;base64,([^"]+)', page)]


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", page[page.index("<body>") :])).split())


def test_every_output_shows_the_same_numbers(command):
    path = example("hand-eye")
    arguments = "run", path, "--by", "handedness_by", "--regress", "year"
    text = " ".join(command(*arguments, "--forest", "f.svg", "--all").out.split())
    found = json.loads(command(*arguments, "--report", "r.html", "--format", "json").out)
    page = Path("r.html").read_text("utf-8")
    forest = " ".join(svg_texts(Path("f.svg").read_bytes()))
    in_report = " ".join(each for figure in embedded(page) for each in svg_texts(figure))

    groups = [group["pooled"] for group in found["subgroups"]["groups"]]
    for result in [found["pooled"], *groups, *(s for s in found["studies"] if s["included"])]:
        limits = "[{ci_low:.3f}, {ci_high:.3f}]".format(**result)
        shown = f"{result['rho']:.3f} {limits}"
        assert shown in text
        assert all(shown.replace("-", "−") in figure for figure in (forest, in_report))
        assert limits.replace("-", "−") in words(page)
    for refit in found["sensitivity"]["leave_one_out"]:
        assert "{label} {k} {rho:.3f} [{ci_low:.3f}, {ci_high:.3f}]".format(**refit) in in_report
    for expected in (
        "Across 74 effects in 47 clusters, the pooled correlation was ρ = 0.409, 95% CI [0.341,",
        "everybody is in row 'right-handed'",
        "three-level random-effects model (Konstantopoulos, 2011)",
        "Trim-and-fill: It needs independent studies",
        hashlib.sha256(path.read_bytes()).hexdigest(),
    ):
        assert expected in words(page)
    assert "<td>760</td><td>130</td>" in page
    assert not re.search(r'(src|href)="(?!data:|#)|url\(|@import', page)


def test_users_text_stays_text(command):
    studies = [
        {
            "id": name,
            "source": name,
            "moderators": {"<i>$x$": AWKWARD[at % 2]},
            "correlation": {"r": at / 10, "n": 50},
        }
        for at, name in enumerate(AWKWARD)
    ]
    studies.append(
        {"id": "out", "exclude": "<script>", "table": {"counts": [[1, 2]], "columns": AWKWARD[:2]}}
    )
    Path("r.yaml").write_text(json.dumps({"title": "<script>", "studies": studies}))
    shown = [name.replace("\x07\x1b", "\\x07\\x1b") for name in AWKWARD]
    arguments = "run", "r.yaml", "--by", "<i>$x$", "--regress", "<i>$x$"

    code, text, _ = command(*arguments, "--report", "r.html")
    page = Path("r.html").read_text("utf-8")
    forest, bubble = (svg_texts(figure) for figure in embedded(page)[:2])
    assert code == 0
    assert "<script" not in page and "<i>" not in page and "\x1b" not in text + page
    assert all(name in text and name in forest and name in words(page) for name in shown)
    assert {"<i>$x$", "<script>"} <= set(bubble)

    rows = list(csv.DictReader(io.StringIO(command(*arguments, "--format", "csv").out)))
    assert [row["id"] for row in rows[:7]] == [name.replace("=", "'=") for name in shown]
    assert rows[1]["source"] == rows[1]["<i>$x$"] == "'=1+1"
    found = json.loads(command(*arguments, "--format", "json").out)
    assert [study["id"] for study in found["studies"][:7]] == AWKWARD


def methods(found):
    page = found.report()
    paragraph = html.unescape(re.search(r"Methods</h2>\s*<p.*?>(.*?)</p>", page)[1])
    for short in re.findall(r"\(([^()]+, \d{4})\)", paragraph):
        assert REFERENCES[short] in words(page)
    return paragraph


def test_the_methods_paragraph_says_what_ran():
    tables = [[[20, 10], [0, 20]], [[30, 12], [9, 25]], [[14, 6], [9, 13]]]
    estimates = [*map(mp.polychoric, tables), mp.polyserial([20, 20], [2, 2.5], [0.9, 1.1])]
    marks = ["Paule", "Hartung-Knapp", "half a count", "in one stage", "quasi-likelihood"]
    for settings, expected in (
        ({"tau2": "pm"}, ["Paule", "Hartung-Knapp", "half a count"]),
        ({"approach": "one-stage", "model": "fixed"}, ["in one stage", "quasi-likelihood"]),
    ):
        paragraph = methods(mp.pool(estimates, **settings))
        assert [mark for mark in marks if mark in paragraph] == expected
        assert "(Zhang et al., 2024)" in paragraph and "Riley" not in paragraph
        assert "3 contingency tables" in paragraph and "Biserial" in paragraph


def test_correlations_of_no_stated_kind_are_not_called_pearsons():
    given = {"rho": [0.3, 0.4], "se": [0.1, 0.12]}
    assert "Reported correlations" in methods(mp.pool(**given))
    assert "Reported polychoric correlations" in methods(mp.pool(**given, kind="polychoric"))


@pytest.mark.parametrize(
    "arguments",
    [
        {"rho": [0.3], "se": [0.1]},
        {"rho": [0.3] * 3, "n": [50] * 3, "by": "kind"},
        {"rho": [0.1, 0.5, 0.3], "n": [50, 60, 70], "cluster": ["a", "a", "a"]},
        {"rho": [0.99, -0.99], "se": [0.5, 0.4], "scale": "r"},
    ],
)
def test_an_analysis_that_does_not_apply_never_breaks_the_report(arguments):
    text = words(mp.pool(**arguments).report())
    assert "Analyses not run" in text
    assert not re.search(r"\b(nan|None|inf)\b", text)


def boxes(figure):
    renderer = FigureCanvasAgg(figure).get_renderer()
    drawn, draw = [], Text.draw
    with pytest.MonkeyPatch.context() as patch:
        figure.draw(renderer)  # lays it out
        patch.setattr(
            Text, "draw", lambda text, renderer: drawn.append(text) or draw(text, renderer)
        )
        figure.set_layout_engine("none")
        figure.draw(renderer)
    return [
        (text.get_text(), text.get_window_extent(renderer))
        for text in drawn
        if text.get_text() and text.get_visible()
    ]


@pytest.mark.parametrize(
    ("k", "name"), [(2, "A"), (7, "Wwwwwwwwwwwww-Mmmmmmmmmmmm et al. " * 3), (100, "Study")]
)
def test_no_text_overlaps_or_is_cut_off(k, name):
    rng = np.random.default_rng(k)
    found = mp.pool(
        rho=rng.uniform(-0.3, 0.9, k),
        n=rng.integers(20, 10**7, k),
        ids=[f"{name} {at}" for at in range(k)],
        moderators={"group": [f"{name} {at % 2}" for at in range(k)], name: rng.random(k)},
        **({"by": "group", "regress": ["group", name]} if k > 2 else {}),
    )
    for draw in [found.forest, found.funnel, found.leave_one_out_plot] + [found.bubble] * (k > 2):
        figure = draw()
        texts, page = boxes(figure), figure.bbox.padded(0.5)
        assert len(texts) > 10
        assert [text for text, box in texts if page.count_contains(box.corners()) < 4] == []
        corners = np.array([box.padded(-0.5).extents for _, box in texts])
        before = (corners[:, None, :2] < corners[None, :, 2:]).all(axis=2)
        assert [
            (texts[a][0], texts[b][0]) for a, b in np.argwhere(np.triu(before & before.T, 1))
        ] == []


@pytest.mark.parametrize(
    ("suffix", "start"), [("svg", b"<?xml"), ("PDF", b"%PDF"), ("png", b"\x89PNG")]
)
def test_the_extension_chooses_the_format_and_saving_twice_gives_the_same_file(
    tmp_path, suffix, start
):
    found = mp.pool(rho=[0.1, 0.4], n=[50, 80])
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        found.forest(path)
    assert paths[0].read_bytes().startswith(start)
    assert paths[0].read_bytes() == paths[1].read_bytes()


def test_figures_are_grey():
    found = mp.analyze(example("bmi-preeclampsia"), regress="year", small_study=True)
    for figure in (found.forest(), found.funnel(), found.bubble()):
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        assert np.ptp(np.asarray(canvas.buffer_rgba())[..., :3], axis=2).max() == 0
