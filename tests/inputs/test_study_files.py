"""Reading YAML: as people save it, and with every kind of mistake."""

import codecs
import json

import jsonschema
import pytest
import yaml
from support import EXAMPLES, ROOT, close, codes, example, problems, refusal, write

import metapoly as mp
from metapoly.inputs.schema import json_schema

CLEAN = """\
title: Étude
studies:
  - id: Müller 2019
    table:
      rows: [no, yes]
      counts: [[1000, 10], [12, 30]]
  - id: 1.10
    moderators: {year: 2020}
    correlation: {r: -0.45, n: 120}
"""


def load(tmp_path, content):
    path = tmp_path / "review.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return mp.load(path)


VARIANTS = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16": CLEAN.encode("utf-16"),
    "unmarked UTF-16": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "letter case": CLEAN.replace("table", "Table")
    .replace("id:", "ID:")
    .replace("n: 120", "N: 120"),
    "stray spaces": CLEAN.replace("counts:", "counts  :").replace("\n", "  \n"),
    "no leading zero": CLEAN.replace("-0.45", "-.45"),
    "exponent": CLEAN.replace("1000", "1e3"),
    "leading zero": CLEAN.replace(", 10]", ", 010]"),
    "typographic minus": CLEAN.replace("-0.45", "−0.45"),
    "non-breaking spaces": CLEAN.replace(" ", "\u00a0"),
    "spaced thousands": CLEAN.replace("1000", "1\u202f000"),
    "tab indents": CLEAN.replace("    ", "\t"),
    "tab after colon": CLEAN.replace(": ", ":\t"),
    "not reported": CLEAN.replace("n: 120", "n: 120, se: NR") + "    cluster: NA\n",
}


@pytest.mark.parametrize("name", VARIANTS)
def test_files_as_people_save_them(tmp_path, name):
    found, clean = load(tmp_path, VARIANTS[name]), load(tmp_path, CLEAN)
    assert (found.title, found.studies) == (clean.title, clean.studies)
    assert codes(found) == ["encoding_guessed"] * (name == "Windows code page")


@pytest.mark.parametrize("name", ["1.10", "2020-01-02", "010", "no", "1:2", "1e3", "NA"])
def test_ids_and_labels_are_kept_as_typed(tmp_path, name):
    study = load(
        tmp_path, f"id: {name}\ntable:\n  rows: [no, yes]\n  counts: [[1, 2], [3, 4]]"
    ).studies[0]
    assert (study.id, study.table.rows) == (name, ("no", "yes"))


def test_a_compact_table_is_read_as_it_stands(tmp_path):
    table = load(tmp_path, "id: A\ntable: {counts: [[1,200,300],[1,100,400]]}").studies[0].table
    assert table.counts == ((1, 200, 300), (1, 100, 400))


MISTAKES = {
    "table: {counts: [[1, 2], [3]]}": "Row 2 has 1 number, but row 1 has 2",
    "table: {counts: [[1, -2], [3, 4]]}": "row 1, column 2: -2 is negative",
    "table: {counts: [[1, .nan], [3, 4]]}": "'.nan' is not a number",
    "table: {counts: [[1, NaN], [3, 4]]}": "'NaN' is not a number",
    "table: {counts: [[1, NR], [3, 4]]}": "it is missing ('NR')",
    "table: {counts: [[1, 2], [3, 4]], n: 11}": "the counts add up to 10",
    "table: {counts: [[1, 2], [3, 4]], rows: [a, b, c]}": "'rows' has 3 entries",
    "table: {cuonts: [[1, 2], [3, 4]]}": "Did you mean 'counts'?",
    "table: {counts: [[1,200, 300], [1,100, 400]]}": "'1,200' could be one number or two",
    "table: {counts: [[1.200, 300], [50, 400]]}": "could mark thousands or decimals",
    "table: {percentages: [[60, 40], [25, 75]]}": "without 'base'",
    "table: {percentages: [[60, 40], [25, 75]], base: column, n: [9, 9]}": "add up to 85, not 100",
    "table: {events: [5, 30], totals: [20, 20]}": "30 events among only 20",
    "table: {phi: 0.9, margins: [0.1, 0.5], n: 50}": "phi must lie between -0.333 and 0.333",
    "table: {counts: [[1, 2], [3, 4]], population: {rows: [0.9, 0.3]}}": "add up to 1.2, not 1",
    "groups: {n: [5, 6], mean: [1, 2, 3], sd: [1, 1]}": "'mean' has 3 entries",
    "groups: {n: [5, 6], mean: [1, 2]}": "without 'sd', 'se'",
    "groups: {n: [5, 6], mean: [3,5, 4,2], sd: [1, 1]}": "'3,5' could be one number or two",
    "groups: {n: [5, 6], mean: [1, 2], sd: [1, 1], se: [1, 1]}": "Only one of 'sd' and 'se'",
    "groups: {n: [50, 60], mean: [1, 9], overall_sd: 0.5}": "0.5 is too small",
    "correlation: {r: 1.2, n: 50}": "not a correlation",
    "correlation: {r: 0,3, n: 50}": "the comma splits '0,3' in two",
    "correlation: {r: 0.3, ci: [0.25, 0.9]}": "is not centred on r",
    "groups: {n: 40, d: 0.5}": "one for each category",
    "correlation: {r: 0.3}": "without 'se', 'ci', 'n'",
    "exclude: !duplicate": "for a tag",
    "correlation: {r: 0.3, n: 3}": "must be above 3",
    "correlation: {r: 0.3, r: 0.4, n: 30}": "given twice",
}


@pytest.mark.parametrize("line", MISTAKES)
def test_a_mistake_is_reported_with_its_place_and_fix(tmp_path, line):
    found = problems(load, tmp_path, f"studies:\n  - id: Alder\n    {line}\n")
    problem = next(each for each in found if MISTAKES[line] in str(each))
    assert (problem.place.file, problem.place.line) == (str(tmp_path / "review.yaml"), 3)
    assert problem.study == "Alder"
    assert problem.fix


def test_mistakes_under_a_misspelled_key_keep_their_lines(tmp_path):
    found = problems(load, tmp_path, "id: A\ntabel:\n  cuonts:\n    - [1, 2]\n    - [3, -4]")
    assert [problem.place.line for problem in found] == [2, 3, 5]


def test_every_problem_is_reported_at_once(command, tmp_path):
    write(
        tmp_path / "a.yaml", "".join(f"- id: S{at}\n  {line}\n" for at, line in enumerate(MISTAKES))
    )
    write(tmp_path / "b.yaml", "id: S0\ncorrelation: {r: 0.3, n: 50}")
    write(tmp_path / "c.yaml", "# nothing yet")
    for name in ("check", "run"):
        code, out, err = command(name, ".", "absent.yaml")
        assert (code, out) == (2, "")
        for at in range(len(MISTAKES)):
            assert f"a.yaml, line {2 * at + 2}, study 'S{at}'" in err
        for expected in ("The id 'S0' is used twice", "The file is empty", "There is no such file"):
            assert expected in err
        assert not any(word in err for word in ("Traceback", "pydantic", "validation", "type="))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("studies: []", "There are no studies"),
        ("just words", "'key: value' entries"),
        ("studies:\n  - id: A\n   table: x", "line 3: This is not valid YAML"),
        ("version: 2\nstudies: []", "reads format version 1, not '2'"),
        ("analysis: {modle: fixed}", "Did you mean 'model'?"),
        ("analysis: {model: fixd}", "Did you mean 'fixed'?"),
        ("- id: A\n- correlation: {r: 0.1, n: 9}", "'id' is missing"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not plain text"),
    ],
)
def test_mistakes_in_the_file_as_a_whole(tmp_path, content, expected):
    assert expected in refusal(load, tmp_path, content)


def test_nothing_left_to_pool(command, tmp_path):
    write(
        tmp_path / "r.yaml",
        "- {id: A, exclude: wrong age}\n- {id: B, table: {counts: [[4, 5], [0, 0]]}}",
    )
    for name in ("check", "run"):
        code, _, err = command(name, "r.yaml")
        assert code == 2
        assert "Nothing is left to pool. Excluded: wrong age" in err
        assert "line 2, study 'B'" in err


def test_a_folder_of_files_in_every_shape_is_one_review(tmp_path):
    write(
        tmp_path / "1.yaml",
        "analysis: {model: fixed}\nstudies: [{id: A, correlation: {r: .3, n: 50}}]",
    )
    write(tmp_path / "2.yml", "- {id: B, correlation: {r: .2, n: 60}}")
    write(tmp_path / "3.yaml", "id: C\nexclude: no\ncorrelation: {r: .4, n: 70}")
    write(tmp_path / "4.csv", "study,r,n\nD,0.1,80")
    found = mp.analyze([tmp_path, tmp_path / "2.yml"])
    assert [study.id for study in found.studies if study.included] == ["A", "B", "C", "D"]
    assert found.pooled.model == "fixed"
    assert mp.analyze(tmp_path, model="random").pooled.model == "random"
    write(tmp_path / "5.yaml", "analysis: {model: random}")
    assert "'model' is set differently" in refusal(mp.load, tmp_path)


def test_format_version_1_opens_whole():
    path = ROOT / "tests/data/format-1.yaml"
    found = mp.analyze(path)
    assert len(found.studies) == len(yaml.safe_load(path.read_text("utf-8"))["studies"])
    assert [study.id for study in found.studies if not study.included] == ["excluded"]
    assert found.pooled.rho == close(0.3, 0.1)
    assert found.subgroups and found.regression and found.cumulative and found.small_study


def test_the_stored_schema_is_current(command):
    stored = (ROOT / "schemas/study-file.schema.json").read_text("utf-8")
    assert json.loads(command("schema").out) == json.loads(stored), "run `make schema`"


def test_the_schema_accepts_good_files_and_rejects_bad_ones():
    validator = jsonschema.Draft202012Validator(json_schema())
    validator.check_schema(json_schema())
    good = [
        *map(example, EXAMPLES),
        ROOT / "metapoly/cli/starter.yaml",
        ROOT / "tests/data/format-1.yaml",
    ]
    for path in good:
        validator.validate(yaml.safe_load(path.read_text("utf-8")))
    for also in (
        "id: A\ncorrelation: {r: 0.3, n: 50, se: NR}",
        "id: A\ncorrelation: {p: '< .05', n: 50, sign: +}",
        "analysis: {tau2: REML, level: 95%, ci: HKSJ floor, sensitivity: 'yes'}",
        "data: {file: a.csv, header: 4, missing: [99, NR], columns: {r: Correlation}}",
    ):
        validator.validate(yaml.safe_load(also))
    for bad in (
        "id: A\ntabel: {}",
        "id: A",
        "id: A\ntable: {counts: [[-1, 2]]}",
        "analysis: {ci: x}",
        "version: 2",
        "id: A\ncorrelation: {r: high, n: 50}",
    ):
        assert not validator.is_valid(yaml.safe_load(bad))
