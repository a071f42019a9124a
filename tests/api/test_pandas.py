"""pandas objects, whose labels and missing values must not be taken for data."""

import joblib
import numpy as np
import pandas as pd
from support import close, codes, example, refusal

import metapoly as mp

X = pd.Series([0] * 50 + [1] * 50 + [None] * 4)
Y = pd.Series([0] * 35 + [1] * 15 + [0] * 15 + [1] * 35 + [0, 0, 1, 1])


def test_crosstabs_with_totals_or_missing_values():
    assert mp.polychoric(pd.crosstab(X, Y)).rho == close(0.588, 1e-3)
    for call in (mp.polychoric, lambda table: mp.polychoric_batch([table])):
        assert "missing values" in refusal(call, pd.crosstab(X, Y, dropna=False))
        assert "totals" in refusal(call, pd.crosstab(X, Y, margins=True))


def test_numbered_groups_out_of_order():
    assert "label_order" in codes(mp.polyserial(pd.Series([40] * 3, [3, 1, 2]), [2, 0, 1], [2] * 3))


def test_missing_values_are_no_cluster_and_no_reason():
    cluster = pd.Series(["a", None, None, "b"], dtype="string")
    assert mp.pool(rho=[0.1, 0.5, 0.6, 0.2], n=[200] * 4, cluster=cluster).pooled.rho == close(
        0.368, 1e-3
    )
    nan = float("nan")
    (study,) = mp.load(
        {"id": "A", "correlation": {"r": 0.3, "n": 9}, "exclude": nan, "cluster": nan}
    ).studies
    assert (study.exclude, study.cluster) == (None, None)


def test_series_in_different_orders():
    n, year = pd.Series([50, 90], ["a", "b"]), pd.Series([1, 2], ["b", "a"])
    assert "different indexes" in refusal(mp.pool, rho=[0.1, 0.2], n=n, moderators={"year": year})


def test_an_index_that_repeats_a_column():
    frame = pd.DataFrame({"study": ["A"], "r": [0.3], "n": [50], "year": [2001]})
    assert (
        mp.load(frame.set_index(["study", "year"], drop=False).drop(columns="study")).studies[0].id
        == "A"
    )


def test_the_hosts_numerical_and_parallel_settings():
    with np.errstate(all="raise"):
        assert mp.analyze(example("bmi-preeclampsia"), approach="one-stage").pooled.rho > 0
    with joblib.parallel_config(backend="multiprocessing"):
        assert mp.simulate(replicates=4, workers=1).rows


def test_rows_that_stand_for_several_people(tmp_path):
    counts = [[20, 8, 2], [8, 20, 8], [2, 8, 20]]
    rows = [f"{i},{j},{counts[i][j]}" for i in range(3) for j in range(3)]
    (path := tmp_path / "a.csv").write_text("\n".join(["x,y,count", *rows]))
    assert "looks_like_frequencies" in codes(mp.correlation_matrix(path))
    found = mp.correlation_matrix(path, weights="count")
    assert (found.rho.iloc[0, 1], found.n.iloc[0, 1]) == (
        close(mp.polychoric(counts).rho, 1e-9),
        96,
    )


def test_raw_data_with_an_open_quote_or_decimal_commas(tmp_path):
    (path := tmp_path / "a.csv").write_text('a,b,note\n1,2,x\n2,1,"tall\n3,5,x\n4,4,x\n5,1,x\n')
    assert mp.correlation_matrix(path, drop="note").n.iloc[0, 1] == 5
    path.write_text("Weight, kg;sex\n60,5;0\n70,5;1\n65,5;0\n80,5;1\n")
    assert list(mp.correlation_matrix(path).types) == ["Weight, kg", "sex"]
