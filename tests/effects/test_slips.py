"""Warnings for likely slips: raised by the slip, and quiet otherwise."""

import pytest
from support import EXAMPLES, codes, example, study, write

import metapoly as mp

ORDINARY = [[40, 25, 10], [12, 30, 33]]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ({"counts": [[60, 40], [25, 75]]}, ["looks_like_percentages"]),
        ({"counts": [[60, 25], [40, 74]]}, ["looks_like_percentages"]),
        ({"counts": [[0.6, 0.4], [0.25, 0.75]]}, ["fractional_counts", "looks_like_percentages"]),
        ({"counts": [[60, 40], [25, 75]], "n": 200}, []),
        ({"counts": [[40, 10], [10, 40]]}, []),
        ({"counts": [[30, 12, 42], [9, 25, 34]]}, ["looks_like_totals", "poor_fit"]),
        ({"counts": ORDINARY, "columns": ["high", "low", "medium"]}, ["label_order"]),
        ({"counts": ORDINARY, "columns": ["18-30", "over 60", "31-60"]}, ["label_order"]),
        ({"counts": ORDINARY, "rows": ["yes", "no"]}, ["label_order"]),
        ({"counts": ORDINARY, "rows": ["yes", "no"], "columns": ["high", "medium", "low"]}, []),
        ({"counts": ORDINARY, "columns": ["6 months", "2 years", "5 years"]}, []),
        ({"counts": ORDINARY, "columns": ["good", "fair", "poor"]}, []),
        ({"events": [20, 22, 42], "totals": [200, 200, 400]}, ["converted", "looks_like_totals"]),
        ({"events": [12.5, 30.2], "totals": [200, 300]}, ["fractional_counts", "converted"]),
        ({"counts": ORDINARY, "columns": ["no", "yes", "Unknown"]}, ["not_a_category"]),
        ({"counts": ORDINARY, "rows": ["controls", "cases"]}, ["looks_selected"]),
        ({"counts": ORDINARY, "rows": ["control", "treatment"]}, []),
    ],
)
def test_tables(table, expected):
    assert codes(study(table=table)) == expected


def test_standard_errors_typed_as_deviations():
    found = study(groups={"n": [20, 20], "mean": ["2.000", 2.5], "sd": [0.201, 0.246]})
    assert codes(found) == ["looks_like_se"]
    assert "ρ = 0.94" in found.notes[0].message
    assert "would be 0.31" in found.notes[0].message


def test_raw_means_marked_as_standardized():
    groups = {"n": [50, 50], "mean": [0.4, 0.9], "standardized": True}
    assert "not_standardized" in codes(study(groups=groups))


def test_a_total_typed_as_a_group():
    groups = {
        "n": [20, 20, 40],
        "mean": [10.0, 12.0, 11.0],
        "sd": [3, 3, 3.1],
        "labels": ["a", "b", "Total"],
    }
    assert codes(study(groups=groups)) == ["looks_like_totals", "not_a_category"]
    assert codes(study(groups=groups | {"mean": [10.0, 11.0, 12.0], "labels": None})) == []


def test_a_variance_typed_as_the_standard_error():
    assert codes(study(correlation={"r": 0.502, "n": 100, "se": 0.0056})) == ["se_too_small"]
    assert codes(study(correlation={"r": 0.5, "n": 100, "se": 0.075})) == []


@pytest.mark.parametrize(("reverse", "expected"), [(False, ["label_order"]), (True, ["reversed"])])
def test_the_same_labels_in_another_order(reverse, expected):
    labels = ["Healthy", "Depressed"]
    studies = [
        {"id": n, "groups": {"labels": order, "n": [n, n], "mean": [10, 10.5], "sd": [3, 3]}}
        for n, order in ((30, labels[::-1]), (40, labels), (35, labels))
    ]
    studies[0]["reverse"] = reverse
    assert [codes(each) for each in mp.analyze(studies).studies] == [expected, [], []]


def correlations(*values, **last):
    studies = [{"id": at, "correlation": {"r": r, "n": 200 + at}} for at, r in enumerate(values)]
    return mp.analyze([*studies[:-1], studies[-1] | last]).studies


def test_a_reversed_scale():
    assert [codes(s) for s in correlations(0.4, 0.35, 0.5, -0.42)] == [
        [],
        [],
        [],
        ["looks_reversed"],
    ]
    assert codes(correlations(0.4, 0.35, 0.5, -0.42, reverse=True)[3]) == ["reversed"]
    assert codes(correlations(0.4, 0.35, 0.5, -0.05)[3]) == []


def test_check_and_run_both_report_a_duplicate(command, tmp_path):
    text = "".join(f"- {{id: {name}, table: {{counts: {ORDINARY}}}}}\n" for name in ("One", "Two"))
    path = write(tmp_path / "twice.yaml", text)
    for name in ("check", "run"):
        code, out, _ = command(name, path)
        assert code == 0
        assert "the same as those of 'Two'" in " ".join(out.split())
    assert "line 2" in " ".join(command("check", path).out.split())


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_reviews_raise_none_but_for_real_gaps(name):
    found = mp.analyze(example(name))
    gaps = ["Edwards 1996", "Bianco 1998"] * (name == "bmi-preeclampsia")
    warned = [(s.id, note.code) for s in found.studies for note in s.notes if note.warning]
    assert warned == [(each, "undeclared_gap") for each in gaps]
    rare = (
        ["rests_on_normality"] if name != "tension-neuroticism" else []
    )  # both have rare outcomes
    assert [note.code for note in found.notes if note.warning] == rare
