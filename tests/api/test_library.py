"""Results behave as users of pandas, statsmodels and Matplotlib expect."""

import dataclasses
import inspect
import pickle
import runpy
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib.figure import Figure
from support import ROOT, STUDIES, close, example, refusal

import metapoly as mp
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.reading import Reading

TABLE = [[71, 15, 1], [94, 54, 18], [84, 97, 66]]
SHEET = pd.DataFrame(  # made up
    {
        "study": [*"ABCDEFGH"],
        "r": [0.30, 0.55, 0.16, 0.47, 0.22, 0.51, 0.41, 0.17],
        "n": [212, 148, 340, 96, 265, 180, 420, 305],
        "age": [21, 44, 35, 58, 29, 63, 40, 51],
        "setting": ["clinic", "school"] * 4,
    }
)


@pytest.fixture(scope="module")
def results():
    raw = np.random.default_rng(0).normal(size=(80, 3))
    every = {"sensitivity": True, "small_study": True, "tabulate": "all", "cumulative": "age"}
    return {
        "estimate": mp.polychoric(TABLE),
        "batch": mp.polychoric_batch([TABLE, TABLE]),
        "review": mp.load(SHEET),
        "description": mp.describe(SHEET),
        "analysis": mp.analyze(SHEET, by="setting", regress="age", **every),
        "clusters": mp.analyze(example("hand-eye")),
        "ratios": mp.analyze(example("adjusted-ratios")),
        "each": mp.analyze_each(SHEET, "setting"),
        "paths": mp.analyze(example("stress-sleep-mood"), paths="Low mood ~ Poor sleep"),
        "model": mp.analyze(example("stress-sleep-mood")),
        "comparison": mp.compare(SHEET, SHEET.replace(0.55, 0.35)),
        "paper": mp.read_paper(STUDIES / "made-up-paper.pdf"),
        "raw": mp.correlation_matrix(
            pd.DataFrame(raw, columns=[*"abc"]).assign(d=raw.sum(axis=1) > 0)
        ),
        "simulation": mp.simulate(replicates=20, rho=[0.3], n=[100], seed=1),
    }


def parts(result):
    """A result and each one inside it, with the first of any list."""
    if dataclasses.is_dataclass(result) and not isinstance(result, mp.Note):
        yield result
        for field in dataclasses.fields(result):
            yield from () if field.name[0] == "_" else parts(getattr(result, field.name))
    elif isinstance(result, tuple) and result and (inside := [*parts(result[0])]):
        yield from (result, *inside)


def test_every_result_and_part_is_short_and_a_table(results):
    seen = set()
    for part in (part for result in results.values() for part in parts(result)):
        seen.add(type(part).__name__)
        assert len(repr(part)) < 260 and "\n" not in repr(part), type(part)
        assert isinstance(part.to_frame(), pd.DataFrame) and "<table" in part._repr_html_()
    assert {"Regression", "Heterogeneity", "PooledPair", "PathEffect", "StudyResult"} <= seen


def test_a_notebook_shows_users_text_as_text():
    found = mp.analyze(SHEET.replace("A", "<script>alert(1)</script>"))
    for part in parts(found):
        assert "<script" not in part._repr_html_()
    assert "&lt;script" in found.studies._repr_html_()


def test_rows_are_still_tuples(results):
    rows = results["analysis"].studies
    assert isinstance(rows, tuple) and pickle.loads(pickle.dumps(rows)) == tuple(rows)


@pytest.mark.parametrize(
    ("name", "methods"),
    [
        ("analysis", "forest funnel bubble orchard leave_one_out_plot"),
        ("clusters", "cluster_forest"),
        ("ratios", "ratio_plot"),
        ("model", "forest heat_map path_diagram"),
        ("raw", "heat_map pairs_panel"),
    ],
)
def test_a_figure_goes_on_the_callers_axes(results, name, methods):
    for method in methods.split():
        figure = Figure((12, 5))
        other, ax = figure.subplots(1, 2)
        before = other.get_position().bounds
        assert getattr(results[name], method)(ax=ax) is figure
        assert other.get_position().bounds == before and (ax.has_data() or ax.child_axes)
        assert not (other.has_data() or figure.texts or figure.legends), method
        assert [*figure.get_size_inches()] == [12, 5]


def test_every_figure_takes_axes():
    owners = [mp, *(getattr(mp, name) for name in mp.__all__ if name[0].isupper())]
    functions = (x for owner in owners for _, x in inspect.getmembers(owner, inspect.isfunction))
    figures = [x for x in map(inspect.signature, functions) if x.return_annotation == "Figure"]
    assert len(figures) >= 14 and all("ax" in x.parameters for x in figures)


def test_predictions_match_statsmodels():
    regression = mp.analyze(SHEET, regress=["age", "setting"], ci="hksj").regression
    new = pd.DataFrame({"age": [25, 60], "setting": ["school", "clinic"]}, ["young", "old"])
    weights = 1 / (1 / (SHEET.n - 3) + regression.heterogeneity.tau2)
    theirs = smf.wls("np.arctanh(r) ~ age + setting", SHEET, weights=weights).fit()
    expected, ours = theirs.get_prediction(new), regression.predict(new)
    assert [*ours.index] == ["young", "old"]
    assert [*ours.estimate, *ours.se] == close([*expected.predicted, *expected.se], 1e-9)
    assert ours[["ci_low", "ci_high"]].to_numpy() == close(np.tanh(expected.conf_int()), 1e-9)
    assert [*regression.predict().rho] == close([*np.tanh(theirs.fittedvalues)], 1e-9)
    assert regression.predict({"Age": 25, "setting": "school"}).rho[0] == ours.rho["young"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"age": 30}, "No value is given for 'setting'"),
        ({"age": 30, "setting": "shcool"}, "school"),
        ({"age": "old", "setting": "school"}, "'old'"),
    ],
)
def test_a_prediction_needs_values_that_the_model_knows(given, message):
    regression = mp.analyze(SHEET, regress=["age", "setting"]).regression
    assert message in refusal(regression.predict, given)


def test_reviews_are_found_by_name(results):
    each, model = results["each"], results["model"]
    assert each.keys() == ["clinic", "school"] and each["School"] is each[1]
    assert "clinic" in each and "ward" not in each and dict(each)["clinic"] is each[0]
    assert model["low mood", "Poor sleep"] is model["Poor sleep and Low mood"]
    with pytest.raises(KeyError, match="Did you mean 'school'"):
        each["shcool"]


def test_settings_show_in_signatures_and_to_a_type_checker():
    for function in (mp.analyze, mp.analyze_each):
        assert {*Settings.model_fields, *Reading.model_fields} <= {
            *inspect.signature(function).parameters
        }
    writer = runpy.run_path(str(ROOT / "docs/keywords.py"))
    assert writer["source"]() == writer["TARGET"].read_text("utf-8"), "run `make schema`"


def test_a_provisional_result_warns_the_caller():
    path = ROOT / "tests/data/cases/multiplier.csv"
    with pytest.warns(mp.ProvisionalWarning) as caught:
        found = mp.analyze(path)
    assert found.provisional and [x.filename for x in caught] == [__file__]
    assert issubclass(mp.ProvisionalWarning, mp.MetapolyWarning)
    with warnings.catch_warnings(action="error"):
        answer = found.readings[0].questions[0].choices[0].keywords
        assert not mp.analyze(path, **answer).provisional


def test_the_example_script(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = runpy.run_path(str(ROOT / "examples/data_frame.py"))
    names["plt"].close("all")
    assert not names["found"].provisional and "indirect" in capsys.readouterr().out
    assert (tmp_path / "paths.png").stat().st_size > 20_000
