"""Correlation matrices from raw data."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from support import close, codes, problems, refusal, write

import metapoly as mp
from metapoly.core.definite import nearest_positive_definite
from metapoly.matrix import pairs, tabulate


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(4)
    latent = rng.normal(size=(400, 1)) * [1, -0.8, 0.5, 0.9, 1, -1, 0.7] + rng.normal(size=(400, 7))
    data = pd.DataFrame(
        {
            "weight": 1e7 + latent[:, 0],
            "smokes": np.digitize(latent[:, 1], [0.8]),
            "mood": 10 * np.digitize(latent[:, 2], [-1, 0, 0.5, 1.5]),
            "sleep": np.digitize(latent[:, 3], [-0.5, 1]),
            "height": 1e-5 * latent[:, 4],
            "drinks": np.digitize(latent[:, 5], [0]),
            "pain": np.digitize(latent[:, 6], [-1, 0.3]),
        }
    )
    return data.mask(rng.random(data.shape) < 0.1)


def alone(frame, first, second, **options):
    """One pair by way of pandas and the single-study functions."""
    pair = frame[[first, second]].dropna()
    ordinal = [name for name in pair if name not in ("weight", "height")]
    if len(ordinal) == 2:
        return mp.polychoric(pd.crosstab(pair[first], pair[second]), **options)
    if not ordinal:
        return mp.pool(rho=[pair.corr().iloc[0, 1]], n=[len(pair)]).studies[0]
    outcome = pair.groupby(ordinal[0])[first if ordinal == [second] else second]
    return mp.polyserial(outcome.size(), outcome.mean(), outcome.std())


@pytest.mark.parametrize("method", ["irls", "published"])
def test_each_pair_is_what_it_gives_alone(frame, method):
    found = mp.correlation_matrix(frame, method=method)
    assert len(found.to_frame()) == 21
    for first, second, kind, *numbers, _ in found.to_frame().itertuples(index=False):
        expected = alone(frame, first, second, method=method)
        assert numbers == close([expected.rho, expected.se, expected.n], 1e-6)
        assert kind == expected.kind
        assert [part.loc[second, first] for part in (found.rho, found.se, found.n)] == numbers
    assert list(np.diag(found.n)) == list(frame.count())
    assert found.positive_definite


def test_blocks_and_chunks_change_nothing(frame, monkeypatch):
    expected = mp.correlation_matrix(frame)
    monkeypatch.setattr(pairs, "_ROWS_PER_BLOCK", 3)
    monkeypatch.setattr(tabulate, "_PEOPLE_AT_ONCE", 64)
    assert mp.correlation_matrix(frame).rho.to_numpy() == close(expected.rho.to_numpy(), 1e-9)


def test_types_are_inferred_shown_and_overridden(frame):
    found = mp.correlation_matrix(frame, continuous="mood", drop=["Pain"])
    assert [name for name, kind in found.types.items() if kind == "continuous"] == [
        "weight",
        "mood",
        "height",
    ]
    assert "ordinal, 2 categories: smokes, drinks" in str(found)
    scores = pd.DataFrame({"a": np.arange(60) % 15, "b": np.arange(60) % 4})
    assert mp.correlation_matrix(scores).types["a"] == "continuous"
    assert mp.correlation_matrix(scores, ordinal=["a"]).types["a"] == "ordinal"
    assert "Did you mean 'mood'?" in refusal(mp.correlation_matrix, frame, ordinal="mod")


def test_text_needs_an_order(frame):
    order, expected = ["poor", "fair", "good"], mp.correlation_matrix(frame).rho
    words = frame.assign(sleep=frame.sleep.map(dict(enumerate(order))))
    assert "column 'sleep': It holds text with no order" in refusal(mp.correlation_matrix, words)
    assert "no order" in refusal(mp.correlation_matrix, words.astype({"sleep": "category"}))
    assert "leaves out 'fair'" in refusal(mp.correlation_matrix, words, order={"sleep": order[::2]})
    assert mp.correlation_matrix(words, order={"sleep": order}).rho.equals(expected)
    declared = words.assign(sleep=pd.Categorical(words.sleep, order, ordered=True))
    assert mp.correlation_matrix(declared).rho.equals(expected)
    assert mp.correlation_matrix(frame.convert_dtypes().astype({"smokes": "boolean"})).rho.equals(
        expected
    )


def test_a_constant_column_or_degenerate_pair_does_not_stop_the_rest(frame):
    only_smokers = frame.mood.where(frame.smokes == 1)
    extra = {"same": 2.5, "empty": np.nan, "quit": only_smokers, "copy": frame.drinks}
    found = mp.correlation_matrix(frame.assign(**extra))
    assert codes(found) == ["constant_column", "no_estimate", "monotone_adjusted"]
    assert "smokes with quit" in found.notes[1].message
    assert found.rho["same"].isna().all() and np.isnan(found.rho.loc["smokes", "quit"])
    assert found.n.loc["same", "mood"] == frame.mood.count()
    assert found.rho.iloc[:7, :7].to_numpy() == close(
        mp.correlation_matrix(frame).rho.to_numpy(), 1e-9
    )
    assert "a pair has no estimate" in refusal(found.nearest_positive_definite)


def test_an_outcome_that_is_constant_within_a_pair_has_no_estimate():
    data = {"group": [0, 1] * 10 + [np.nan] * 30, "y": [0.1] * 20 + list(np.linspace(1, 9, 30))}
    data["x"] = list(np.linspace(0, 1, 20)) + [np.nan] * 30
    assert mp.correlation_matrix(data).rho["y"].isna().tolist() == [True, False, True]


def test_a_code_for_missing_answers(frame):
    coded = frame.assign(sleep=frame.sleep.fillna(-99))
    assert "add --missing 999" in str(
        mp.correlation_matrix(frame.assign(height=frame.height.fillna(999)))
    )
    assert codes(mp.correlation_matrix(coded)) == ["looks_like_missing_code"]
    assert mp.correlation_matrix(coded, missing=-99).rho.equals(mp.correlation_matrix(frame).rho)


def test_a_matrix_that_is_not_positive_definite():
    x, nothing = np.random.default_rng(0).normal(size=(2, 50)), np.full(50, np.nan)
    a, b = x[0], x[0] + 0.5 * x[1]
    found = mp.correlation_matrix(
        np.transpose([[*a, *a, *nothing], [*b, *nothing, *a], [*nothing, *b, *-b]])
    )
    assert (found.positive_definite, codes(found)) == (False, ["not_positive_definite"])
    nearest = found.nearest_positive_definite().to_numpy()
    assert np.linalg.eigvalsh(nearest)[0] > 0
    assert list(np.diag(nearest)) == [1, 1, 1]


def test_the_nearest_matrix_is_what_direct_search_finds():
    given = np.array([[1, 0.9, 0.7, 0], [0.9, 1, -0.5, 0.2], [0.7, -0.5, 1, 0.6], [0, 0.2, 0.6, 1]])

    def correlations(flat):
        vectors = flat.reshape(4, 4) / np.linalg.norm(flat.reshape(4, 4), axis=0)
        return vectors.T @ vectors

    best = minimize(
        lambda flat: ((correlations(flat) - given) ** 2).sum(), given.ravel(), tol=1e-10
    )
    assert nearest_positive_definite(given) == close(correlations(best.x), 1e-5)


@pytest.mark.parametrize("pair", [("mood", "sleep"), ("weight", "mood"), ("height", "weight")])
def test_a_study_entry_gives_the_pairs_result(frame, tmp_path, pair):
    found = mp.correlation_matrix(frame)
    path = tmp_path / "r.yaml"
    path.write_text("studies:\n" + found.study_entry(*pair, id="Ours: 2026"), "utf-8")
    (study,) = mp.analyze(path).studies
    expected = [part.loc[pair] for part in (found.rho, found.se, found.n)]
    assert (study.id, [study.rho, study.se, study.n]) == ("Ours: 2026", close(expected, 1e-5))


@pytest.mark.parametrize("name", ["plain.csv", "european.csv", "book.xlsx"])
def test_files_give_what_the_frame_gives(command, frame, name):
    if name == "book.xlsx":
        frame.to_excel(name, startrow=2)
    else:
        frame.to_csv(name, na_rep="NA", **({"sep": ";", "decimal": ","} if "euro" in name else {}))
    found = json.loads(command("matrix", name, "--format", "json").out)
    assert np.array(found["rho"]) == close(mp.correlation_matrix(frame).rho.to_numpy(), 1e-7)
    assert [note["code"] for note in found["notes"]] == ["columns_ignored"]


def test_the_command(command, frame, tmp_path):
    frame.to_csv("raw.csv", index=False)
    found = mp.correlation_matrix(frame)
    figures = "--pairs", "p.png", "--heat-map", "h.svg"
    code, text, _ = command("matrix", "raw.csv", "--nearest", *figures)
    assert code == 0
    assert f"{found.rho.loc['mood', 'pain']:.3f}" in text
    assert max(map(len, text.splitlines())) <= 80
    assert f">{found.rho.loc['mood', 'pain']:.2f}<" in (tmp_path / "h.svg").read_text("utf-8")
    rows = list(csv.DictReader(io.StringIO(command("matrix", "raw.csv", "--format", "csv").out)))
    assert [float(row["se"]) for row in rows] == close(list(found.to_frame().se), 1e-9)
    entry = command("matrix", "raw.csv", "--entry", "mood", "sleep", "--trace", "t.pdf")
    assert entry.out == found.study_entry("mood", "sleep")
    assert (tmp_path / "t.pdf").read_bytes().startswith(b"%PDF")
    assert "is an input file" in command("matrix", "raw.csv", "-o", "raw.csv").err


def test_every_bad_column_is_reported_with_its_row(tmp_path):
    path = write(tmp_path / "raw.csv", "a,b,c\n1,x,1\n2,y,2\nrefused,x,1\n")
    found = [(p.place.line, p.place.column) for p in problems(mp.correlation_matrix, path)]
    assert found == [(4, "a"), (2, "b")]
    assert "only numbers" in refusal(mp.correlation_matrix, write(path, "1,2\n2,1\n1,1\n"))


def test_the_trace_ends_at_the_published_estimate():
    counts = [[71, 15, 1], [94, 54, 18], [84, 97, 66]]
    slopes = mp.convergence_trace(counts).axes[1].lines[-1].get_ydata()
    published = mp.polychoric(counts, method="published")
    assert (slopes[-1], len(slopes) - 1) == (close(published.rho, 1e-12), published.iterations)
