"""The matrix and its paths in the report, the data files, the export and the figures."""

import csv
import io
import json
import re
from itertools import combinations, pairwise

import docx
import numpy as np
import pytest
import yaml
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from support import close, example

import metapoly as mp

EXAMPLE = example("stress-sleep-mood")
LONG = [
    "Perceived organisational support at baseline",
    "Emotional exhaustion (Maslach Burnout Inventory)",
    "Intention to leave the nursing profession",
    "Transformational leadership of the ward manager",
    "Work–family conflict",
    "Self-reported quality of patient care",
    "Psychological capital",
    "Job satisfaction, overall",
    "Affective commitment to the organisation",
    "Sickness absence in the past twelve months",
    "Workload",
    "Depersonalisation and cynicism",
]
MODELS = {
    3: {1: [0], 2: [0, 1]},
    6: {2: [0, 1], 3: [0, 1, 2], 4: [0, 2, 3], 5: [0, 2, 3, 4]},
    12: {3: [0, 1], 4: [0, 1, 2], 5: [1, 2], 6: [3, 4], 7: [3, 4, 5], 8: [5, 0], 9: [6, 7]}
    | {10: [7, 8, 4], 11: [9, 10, 6, 2]},
}


def made_up(names, samples=4):
    rng = np.random.default_rng(1)
    loadings = rng.normal(0, 0.45, (2, len(names)))
    people = rng.normal(size=(samples, 200, 2)) @ loadings
    people += rng.normal(0, 0.8, people.shape)
    return [
        {"id": f"S{at}", "matrix": {"variables": names, "n": 200, "r": r.round(2).tolist()}}
        for at, r in enumerate(np.corrcoef(each.T) for each in people)
    ]


def test_the_json_has_the_released_names(command):
    found = json.loads(command("run", EXAMPLE, "--format", "json").out)
    matrix, paths = found["matrix"], found["paths"]
    assert (np.shape(matrix["rho"]), np.shape(matrix["covariance"])) == ((4, 4), (6, 6))
    first = matrix["pairs"][0]
    assert (first["variables"], first["rho"]) == (matrix["variables"][:2], matrix["rho"][1][0])
    assert {"ci_low", "ci_high", "studies", "people", "tau"} <= {*first}
    numbers = ["estimate", "se", "df", "ci_low", "ci_high", "p"]
    assert [*paths["coefficients"][0]] == ["outcome", "predictor", *numbers]
    assert [*paths["indirect"][0]] == ["from", "through", "to", *numbers]
    assert [*paths["r2"]] == ["Poor sleep", "Low mood"] and paths["test"] is None
    assert found == json.loads(json.dumps(mp.analyze(EXAMPLE).to_dict()))
    rows = [*csv.DictReader(io.StringIO(command("run", EXAMPLE, "--format", "csv").out))]
    assert float(rows[5]["estimate"]) == close(paths["indirect"][0]["estimate"], 1e-6)


def test_the_report_has_results_methods_and_both_figures(tmp_path):
    mp.analyze(EXAMPLE).report(tmp_path / "report.docx")
    report = docx.Document(tmp_path / "report.docx")
    text = " ".join(each.text for each in report.paragraphs)
    for words in (
        "The indirect effect of Work stress on Low mood was 0.112 [0.062, 0.172] through Poor",
        "Paths are not causal by themselves",
        "cluster-robust CR2",
        "'Job strain' as 'Work stress'",
        "MacKinnon, D. P.",
    ):
        assert words in text.replace("\xa0", " ")
    assert len(report.inline_shapes) >= 2


def test_the_export_holds_the_matrix_and_its_covariance_exactly(command, tmp_path):
    assert command("run", EXAMPLE, "--export-matrix", "matrix.R").code == 0
    script, matrix = (tmp_path / "matrix.R").read_text("ascii"), mp.analyze(EXAMPLE).matrix
    for name, frame in (("pooled", matrix.rho), ("acov", matrix.rho_covariance)):
        typed = re.search(rf"^{name} <- matrix\(c\((.*?)\)", script, re.M | re.S)[1]
        assert [*map(float, typed.split(","))] == frame.to_numpy().ravel().tolist()
    assert "n <- 2736" in script and "no inverse" not in script
    few = mp.analyze(made_up([*"abcd"]), pooled_matrix=True).export_matrix()
    assert "With 4 samples for 6 pairs, the covariance has no inverse" in few


def test_names_stay_text_in_every_output(command, tmp_path):
    names = ["<script>x</script>", '=1+1"); q() #', "$\\frac{$ \x1b[2J睡眠"]
    (tmp_path / "a.yaml").write_text(yaml.safe_dump({"studies": made_up(names)}), "utf-8")
    outputs = [
        "--report",
        "r.html",
        "--export-matrix",
        "m.R",
        "--heat-map",
        "h.svg",
        "--path-diagram",
        "d.svg",
    ]
    model = ["--paths", f"{names[0]} ~ {names[2]}"]
    done = command("run", "a.yaml", *model, *outputs)
    assert done.code == 0 and "\x1b" not in done.out + done.err
    for name in ("r.html", "h.svg", "d.svg"):
        assert "<script>x" not in (tmp_path / name).read_text("utf-8")
    code = re.sub(
        r'"(?:\\.|[^"\\])*"', "", (tmp_path / "m.R").read_text("ascii").split("\npooled <-")[1]
    )
    assert "q()" not in code and "script>" not in code
    cells = csv.reader(
        io.StringIO(command("run", "a.yaml", "--pooled-matrix", "--format", "csv").out)
    )
    assert not [cell for row in cells for cell in row if cell.startswith("=")]


def drawn(figure):
    """The extent of each piece of text."""
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw(renderer)
    hidden = {
        text
        for axes in figure.axes
        if not axes.axison
        for axis in (axes.xaxis, axes.yaxis)
        for text in axis.findobj(Text)
    }
    texts = (x for x in figure.findobj(Text) if x.get_visible() and x.get_text())
    return {x: x.get_window_extent(renderer) for x in texts if x not in hidden}


def is_within(inner, outer):
    return all(outer.contains(*corner) for corner in inner.corners())


@pytest.mark.parametrize("size", MODELS)
def test_nothing_overlaps_in_the_figures(size):
    model = [f"{LONG[y]} ~ {' + '.join(LONG[x] for x in own)}" for y, own in MODELS[size].items()]
    found = mp.analyze(made_up(LONG[:size]), paths=model)
    for figure in (found.heat_map(), diagram := found.path_diagram()):
        texts = drawn(figure)
        assert len(texts) > size and all(is_within(x, figure.bbox) for x in texts.values())
        assert not [(a, b) for a, b in combinations(texts, 2) if texts[a].overlaps(texts[b])]

    (axes,) = diagram.axes
    boxes = [x.get_window_extent() for x in axes.patches if isinstance(x, Rectangle)]
    labels = [x for x in texts.values() if not any(is_within(x, box) for box in boxes)]
    assert (len(boxes), len(labels)) == (size, len(found.paths.coefficients))
    assert not [pair for pair in combinations(boxes + labels, 2) if pair[0].overlaps(pair[1])]
    arrows = [line.get_transform().transform_path(line.get_path()) for line in axes.lines]
    assert not [box for box in boxes for x in arrows if x.intersects_bbox(box, filled=False)]
    for label in labels:
        assert sum(x.intersects_bbox(label, filled=False) for x in arrows) == 1


@pytest.mark.parametrize(
    ("steps", "samples", "is_warned"), [(4, 8, True), (3, 8, False), (4, 25, False)]
)
def test_a_long_route_on_few_samples_is_warned_of(steps, samples, is_warned):
    model = [f"{y} ~ {x}" for x, y in pairwise("abcde"[: steps + 1])]
    found = mp.analyze(made_up([*"abcde"], samples), paths=model)
    assert [x.code for x in found.paths.notes if x.warning] == ["long_route"] * is_warned
