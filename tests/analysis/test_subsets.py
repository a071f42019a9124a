"""`where` and `each`."""

import csv
import json

import pytest
from support import close, refusal, said, warned, write

import metapoly as mp

SHEET = """\
study,r,n,outcome,year
A,0.31,50,Sleep,2001
A,0.12,50,mood,2001
B,0.42,80,sleep,2010
C,0.22,90,mood,2015
D,,90,pain,
"""


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("outcome=sleep", "AB"),
        ("outcome != sleep", "ACD"),
        ("year>=2010", "BC"),
        (["year<2015", "Outcome=MOOD"], "A"),
        (["outcome=pain", "outcome=mood"], "ACD"),
        ("n>60", "BC"),
        ("study!=A", "BCD"),
    ],
)
def test_conditions(load, where, expected):
    found = mp.analyze(load(SHEET), where=where)
    assert "".join(study.id[0] for study in found.studies) == expected
    assert f"{len(expected)} of 5" in said(found, "subset")


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("outcome=slep", "Did you mean"),
        ("outcome>3", "as a number"),
        ("year", "not a condition"),
        ("yr=1", "'year'"),
        ("year>3000", "No study meets"),
    ],
)
def test_mistakes(load, where, expected):
    assert expected in refusal(mp.analyze, load(SHEET), where=where)


def test_a_subset_that_cannot_be_pooled_does_not_stop_the_rest(load):
    found = mp.analyze_each(review := load(SHEET), "outcome")
    assert [each.where for each in found] == [{"outcome": "Sleep"}, {"outcome": "mood"}]
    assert found[0].pooled == mp.analyze(review, where="outcome=sleep").pooled
    assert (warned(mp.analyze(review)), warned(found[0])) == (["several_outcomes"], [])
    assert found.not_pooled[0].where == {"outcome": "pain"}
    assert "analyze_each" in refusal(mp.analyze, review, each="outcome")


def test_every_output_format(command, tmp_path):
    write(tmp_path / "a.csv", SHEET)
    run = "run", "a.csv", "--each", "outcome"
    first = json.loads(command(*run, "--format", "json").out)["reviews"][0]
    rho = first["pooled"]["rho"]
    assert first.keys() == {"where", *mp.analyze("a.csv").to_dict()}
    rows = list(csv.DictReader(command(*run, "--format", "csv").out.splitlines()))
    assert (len(rows), float(rows[0]["rho"])) == (3, close(rho, 1e-12))
    texts = [command(*run, "--report", "r.html", "--forest", "f.svg").out]
    texts += [(tmp_path / name).read_text("utf-8") for name in ("r.html", "f.svg")]
    assert all(f"{rho:.3f}" in text and "pain" in text for text in texts)
    assert command(*run, "--report", "r.docx").code == 0
