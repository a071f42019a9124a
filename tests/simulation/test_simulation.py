"""A small seeded version of docs/validation.md. Margins are three Monte Carlo standard errors."""

import csv
import io
import json

import numpy as np
import pytest
from support import ROOT, close, example, population, refusal

import metapoly as mp
from metapoly.simulation.draw import Frame, draw_groups, draw_tables
from metapoly.simulation.plan import SimulationPlan, cells


def simulate(*source, **design):
    return mp.simulate(*source, **{"workers": 1} | design).rows


def test_drawn_tables_and_groups_follow_the_model():
    rng, size, z = np.random.default_rng(0), 2000, np.full(2000, np.arctanh(0.6))
    cuts, n = np.tile([0, 0.6744897502], (size, 1)), np.full(size, 200)
    tables = draw_tables(rng, Frame(n, cuts, cuts[:, :1]), z)
    assert tables.mean(axis=0) / 200 == close(population([2, 1, 1], [1, 1], 0.6), 0.002)
    for people in (200, 10**6):  # a large group is not drawn person by person
        sizes, mean, sd = draw_groups(rng, Frame(np.full(size, people), cuts[:, :1]), z)
        assert mean.mean(axis=0) == close(0.6 * np.sqrt(2 / np.pi) * np.array([-1, 1]), 0.007)
        assert sd.mean(axis=0) == close([np.sqrt(1 - 0.36 * 2 / np.pi)] * 2, 0.007)
        assert mean.std(axis=0) == pytest.approx(
            sd.mean(axis=0) / sizes.mean(axis=0) ** 0.5, rel=0.05
        )


def test_single_studies_are_calibrated():
    design = {"data": ["tables", "groups"], "categories": [2, 5], "n": 500, "rho": [0, 0.8]}
    for row in simulate(**design, method="irls", replicates=2000):
        assert row["mean_se"] == pytest.approx(row["sd"], rel=0.07)
        assert 93 <= row["coverage"] <= 97


def test_the_published_method_has_the_papers_bias_and_standard_error():
    (row,) = simulate(n=1000, rho=0.8, method="published")
    assert row["mean"] == close(0.782, 0.004)
    (row,) = simulate(n=500, rho=0, method="published")
    assert [row["mean_se"], row["sd"]] == close([0.045, 0.070], 0.005)


def test_the_default_covers_where_two_stage_does_not():
    two, auto = simulate(k=30, n="30-100", rho=0.8, replicates=300, pooling="two-stage,auto")
    assert two["coverage"] < 85
    assert auto["coverage"] == close(95, 3.8)
    assert abs(auto["bias"]) < 0.01
    assert (two["one_stage"], auto["one_stage"]) == (0, 100)


def test_one_stage_covers_with_few_heterogeneous_studies():
    (row,) = simulate(k=5, tau=0.15, data="groups", pooling="one-stage", replicates=200)
    assert (row["model"], row["used"]) == ("random", 200)
    assert row["coverage"] == close(95, 4.6)


def test_the_result_depends_on_the_seed_alone():
    design = {"k": 4, "rho": [0.2, 0.5], "replicates": 60, "pooling": "two-stage"}
    rows = simulate(**design)
    assert simulate(**design, workers=2) == rows
    assert simulate(**design | {"rho": 0.5}) == rows[1:]
    assert simulate(**design, seed=2) != rows


def test_the_presets_span_their_grids():
    assert len(cells(SimulationPlan(preset="paper"))) == 2 * 4 * 5 * 5
    assert len(cells(SimulationPlan(preset="coverage"))) == 6 * 2 * 3 * 2


@pytest.mark.parametrize("preset", ["default", "alarms"])
def test_every_kind_of_design_in_the_validation_gives_a_result(preset):
    kinds = {
        (each.labels["design"], each.labels.get("test")): each
        for each in cells(SimulationPlan(preset=preset))
    }
    for cell in kinds.values():
        for row in cell.rows(cell.run(np.random.default_rng(0), 1)):
            assert row["used"] == 1
            alone = cell.blocks[0].k == 1 and row.get("test") == "subgroups"  # so it has no test
            alone &= row["pooling"] == "auto" and not any(block.joined for block in cell.blocks)
            assert (row.get("test_alarms") is None) == (preset == "default" or alone)


@pytest.mark.parametrize("path", [example("bmi-preeclampsia"), example("hand-eye")])
def test_a_review_is_simulated_with_its_own_design(path):
    found = mp.analyze(path)
    rows = simulate(found, replicates=30)
    assert [row["pooling"] for row in rows] == ["auto", "two-stage", "one-stage"]
    for row in rows:
        assert (row["k"], row["rho"], row["used"]) == (found.pooled.k, found.pooled.rho, 30)
        assert abs(row["bias"]) < 0.05


def test_every_form_of_study_can_be_simulated():
    found = mp.analyze(ROOT / "tests/data/format-1.yaml", cluster_r=0)
    row, *_ = simulate(found, replicates=60, small_study=True)
    assert abs(row["bias"]) < 0.015
    assert row["egger_n_alarms"] < 20


def test_the_three_formats_hold_the_same_rows(command):
    arguments = "simulate", "--n", "50,100", "--replicates", "50", "--workers", "1", "--format"
    rows = json.loads(command(*arguments, "json").out)["rows"]
    assert rows == list(simulate(n=[50, 100], replicates=50))
    lines = list(csv.DictReader(io.StringIO(command(*arguments, "csv").out)))
    assert [float(line["bias"]) for line in lines] == [row["bias"] for row in rows]
    text = command(*arguments, "text").out
    assert all(f"{row['rmse']:.4f}" in text for row in rows)
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize(
    ("design", "expected"),
    [
        ({"rho": 1.5}, "from -0.999 to 0.999"),
        ({"tau": 0.1}, "is for reviews"),
        ({"k": 5, "n": "100-30"}, "from low to high"),
        ({"preset": "papre"}, "Did you mean 'paper'?"),
        ({"source": example("hand-eye"), "k": 5}, "the review itself gives the design"),
    ],
)
def test_bad_designs(design, expected):
    assert expected in refusal(mp.simulate, **design)
