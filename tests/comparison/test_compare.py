"""Two extractions of one review."""

import copy
import json

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, close, write

import metapoly as mp

COUNTS = {"table": {"counts": [[40, 25, 10], [12, 30, 33]]}}
MEANS = {"groups": {"n": [40, 50], "mean": [8.8, 10.8], "sd": [4.2, 3.1]}}
REVIEW = [
    {"id": "Müller 2019", **COUNTS, "moderators": {"year": 2019}},
    {"id": "Birch", **MEANS, "moderators": {"year": 2001}},
    {"id": "Cedar", "correlation": {"r": 0.31, "n": 120}, "moderators": {"year": 2005}},
]
PLANTED = {
    "counts, row 1, column 3": (0, "table", "counts", 0, 2),
    "counts, row 2, column 1": (0, "table", "counts", 1, 0),
    "n, group 2": (1, "groups", "n", 1),
    "mean, group 1": (1, "groups", "mean", 0),
    "sd, group 2": (1, "groups", "sd", 1),
    "r": (2, "correlation", "r"),
    "n": (2, "correlation", "n"),
    "year": (2, "moderators", "year"),
}


@settings(max_examples=30)
@given(
    st.sets(st.sampled_from(sorted(PLANTED))),
    st.sampled_from([1.01, 0.5, 2]),
    st.permutations(range(3)),
)
def test_every_planted_difference_is_found(planted, factor, order):
    other = copy.deepcopy(REVIEW)
    other[0]["id"] = "MULLER (2019)"
    for field in planted:
        *path, last = PLANTED[field]
        node = other
        for step in path:
            node = node[step]
        node[last] *= factor
    found = mp.compare(REVIEW, [other[at] for at in order])
    assert {each.field for each in found.differences} == planted
    assert (found.agree, found.agreement) == (
        not planted,
        close(1 - len(planted) / found.values, 1e-12),
    )
    shifts = [abs(each.shift) for each in found.differences]
    assert shifts == sorted(shifts, reverse=True)
    if len(planted) == 1:
        assert found.differences[0].shift == close(
            found.second.pooled.rho - found.first.pooled.rho, 1e-6
        )


@pytest.mark.parametrize(
    ("first", "second", "hint"),
    [
        (COUNTS, {"table": {"counts": [[40, 12], [25, 30], [10, 33]]}}, "transposed"),
        (COUNTS, {"table": {"counts": [[12, 30, 33], [40, 25, 10]]}}, "rows are in the opposite"),
        (MEANS, {"groups": {"n": [50, 40], "mean": [10.8, 8.8], "sd": [3.1, 4.2]}}, "swapped"),
        (MEANS, {"groups": {"n": [40, 50], "mean": [8.8, 10.8], "se": [4.2, 3.1]}}, "SEs"),
        (MEANS, {"groups": MEANS["groups"] | {"sd": [0.66, 0.44]}}, "SEs"),
        (MEANS, {"groups": {"n": [40, 50], "t": 2.6}}, None),
        (MEANS, {"groups": {"n": [40, 50], "mean": [8.8, 10.8], "se": [0.66, 0.44]}}, None),
        (COUNTS, {"table": {"counts": [[12, 30, 33], [40, 25, 10]]}, "reverse": True}, None),
        (
            {"table": {"counts": [[30, 12], [9, 25]]}},
            {"table": {"events": [12, 25], "totals": [42, 34]}},
            None,
        ),
    ],
)
def test_usual_slips_and_other_forms(first, second, hint):
    found = mp.compare({"id": "A", **first}, {"id": "A", **second}).differences
    assert [hint in each.hint for each in found] == [True] * bool(hint)


def test_another_form_with_another_result_differs():
    found = mp.compare({"id": "A", **MEANS}, {"id": "A", "groups": {"n": [40, 50], "t": 1.6}})
    assert found.differences[0].shift < -0.1


def test_the_same_numbers_under_exchanged_labels():
    first, second = (
        {"id": "A", "groups": MEANS["groups"] | {"labels": x}} for x in (["a", "b"], ["b", "a"])
    )
    assert [each.field for each in mp.compare(first, second).differences] == ["labels"]


def test_a_year_in_its_own_column_is_part_of_the_name():
    assert mp.compare(REVIEW[1], REVIEW[1] | {"id": "Birch 2001"}).agree


def test_near_matches_are_suggested_and_not_assumed():
    found = mp.compare(REVIEW, [REVIEW[0] | {"id": "Mueller 2019"}, *REVIEW[1:]])
    assert (found.matched, [each.field for each in found.differences]) == (2, ["study", "study"])
    assert all("may be 'M" in each.hint for each in found.differences)


def test_rows_of_one_name_are_matched_in_any_order(load):
    rows = ["A,0.3,50", "A,0.1,50", "B,0.2,70"]
    assert mp.compare(*(load("\n".join(["study,r,n", *x])) for x in (rows, rows[::-1]))).agree


def test_the_command(command, tmp_path):
    write(tmp_path / "a.csv", "study,r,n\n=1+1,0.31,50\nB,0.2,70")
    studies = [
        {"id": "B", "correlation": {"r": 0.2, "n": 70}},
        {"id": "=1+1", "correlation": {"r": 0.13, "n": 50}},
    ]
    write(tmp_path / "b.yaml", yaml.safe_dump(studies))
    code, out, _ = command("compare", "a.csv", "b.yaml", "--format", "json")
    (found,) = json.loads(out)["differences"]
    assert (code, found["first_place"], found["second_place"]) == (
        1,
        "a.csv, row 2, column 'r'",
        "b.yaml, line 7",
    )
    assert (
        command("compare", "a.csv", "b.yaml", "--format", "csv")
        .out.splitlines()[1]
        .startswith("'=1+1,r,")
    )
    assert "83.3% of 6 values" in command("compare", "a.csv", "b.yaml").out
    assert [command("compare", "a.csv", other).code for other in ("a.csv", "none.csv")] == [0, 2]


def test_every_released_form_agrees_with_itself():
    assert mp.compare(*[ROOT / "tests/data/format-1.yaml"] * 2).agreement == 1
