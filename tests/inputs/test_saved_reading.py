"""A saved reading is the whole plan: running it guesses nothing. All the sheets are made up."""

import json
import shutil

import numpy as np
import pytest
import yaml
from support import ROOT, close, is_step, questions, refusal, rows, said, warned, workbook, write

import metapoly as mp
from metapoly.inputs.sheets.apply.leaving_out import entry_for
from metapoly.inputs.sheets.detect import complete, header
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.sheets.writing import as_rows
from metapoly.inputs.sources import open_review
from metapoly.inputs.study import FORMS
from metapoly.report.data import to_csv

CASES = ROOT / "tests/data/cases"
SHEETS = [path for path in sorted(CASES.iterdir()) if path.suffix != ".yaml"]


def readable(path):
    """The keywords that make a sheet readable by its first choice, or None if that takes more."""
    described = mp.describe(path, risk=0.01)
    if not described.problems:
        return {}
    choice = questions(described)[0].choices[0]
    return None if is_step(choice) else dict(choice.keywords)


READABLE = [(path, given) for path in SHEETS if (given := readable(path)) is not None]
each_sheet = pytest.mark.parametrize(("path", "given"), READABLE, ids=[x.name for x, _ in READABLE])


def block_of(source, **keywords):
    block = mp.describe(source, **keywords).to_dict()["readings"][0]["data"]
    return {key: value for key, value in block.items() if key != "file"}


def forbid_detection(monkeypatch):
    def fail(*_):
        raise AssertionError("something was guessed")

    for module, name in (
        (header, "find_matches"),
        (header, "nearest_matches"),
        (complete, "completed"),
    ):
        monkeypatch.setattr(module, name, fail)


@each_sheet
def test_it_runs_with_detection_made_to_fail_and_keeps_its_questions(
    path, given, tmp_path, monkeypatch
):
    before = mp.describe(path, **given)
    studies, block = mp.load(path, **given).studies, before.to_dict()["readings"][0]["data"]
    shutil.copy(path, tmp_path)
    (saved := tmp_path / "review.yaml").write_text(yaml.safe_dump({"data": block}), "utf-8")
    assert mp.load(saved, complete=False).studies == studies
    after = mp.describe(saved)  # which tries out other readings, as the choices of its questions
    forbid_detection(monkeypatch)
    with pytest.raises(AssertionError, match="guessed"):
        mp.load(path, **given)
    assert mp.load(saved).studies == studies
    assert [(x.code, x.columns) for x in questions(after)] == [
        (x.code, x.columns) for x in questions(before)
    ]
    assert {x.code for x in after.notes if x.warning} == {x.code for x in before.notes if x.warning}
    assert after.to_dict()["readings"][0]["data"] == block


def renamed(block, new):
    """The block with each of its columns called by its new name."""

    def name(old):
        return [*map(name, old)] if isinstance(old, list) else new.get(old, old)

    changed = {key: name(block[key]) for key in ("moderators", "ignore", "match") if key in block}
    for key in block.keys() & {"columns", "fallback"}:
        changed[key] = {role: name(old) for role, old in block[key].items()}
    changed["holds"] = {name(old): words for old, words in block.get("holds", {}).items()}
    pairs = (entry.partition("=") for entry in block.get("correlations", ()))
    changed["correlations"] = [f"{name(old)}={pair}" for old, _, pair in pairs]
    changed["split"] = [x | {"column": name(x["column"])} for x in block.get("split", ())]
    return block | changed | {"alternatives": []}


@pytest.mark.parametrize(
    ("path", "given"),
    [
        x
        for x in READABLE
        if x[0].suffix == ".csv" and not x[0].name.startswith(("revman", "same-"))
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_it_gives_the_same_studies_when_every_heading_is_renamed(path, given):
    block, (headings, *cells) = block_of(path, **given), rows(path.read_text("utf-8"))
    # Each column takes the heading of the next, so that every known name is in a wrong place.
    new = dict(zip(headings, [*headings[1:], "mean"], strict=True))
    new = new if len({*new.values()}) == len(new) else new | {headings[-1]: "zzz"}
    content = to_csv([new.values()]).encode() + path.read_bytes().split(b"\n", 1)[1]

    def described(review):
        return [
            (x.id, x.cluster, x.summary, x.reverse, [*x.moderators.values()])
            for x in review.studies
        ]

    assert cells
    assert described(mp.load(content, name="a.csv", **renamed(block, new))) == described(
        mp.load(path, **given)
    )


def test_check_saves_it_and_alters_nothing(command, tmp_path):
    (tmp_path / "data").mkdir()
    shutil.copy(CASES / "multiplier.csv", tmp_path / "data")
    flags = "data/multiplier.csv", "--reverse", "Multiplier=-1", "--model", "fixed"
    assert command("check", *flags, "--save", "review.yaml").code == 0
    saved = yaml.safe_load((tmp_path / "review.yaml").read_text("utf-8"))
    assert (saved["data"]["file"], saved["data"]["complete"]) == ("data/multiplier.csv", True)
    again, first = (
        json.loads(command("run", *x, "--format", "json").out) for x in (["review.yaml"], flags)
    )
    assert again["pooled"] == first["pooled"]
    assert "already exists" in command("check", "review.yaml", "--save", "review.yaml").err
    assert command("check", CASES / "own-names.csv", "--save", "b.yaml").code == 2
    assert not (tmp_path / "b.yaml").exists()


def test_a_partial_block_is_completed_and_the_rest_of_its_file_is_kept(command, tmp_path):
    write(tmp_path / "a.csv", "Paper,r,Size\nA,.1,50")
    text = "# mine\ndata:\n  file: a.csv\n  columns: {n: Size}\nstudies:\n  - id: B  # typed\n"
    write(tmp_path / "old.yaml", text + "    correlation: {r: 0.3, n: 40}\n")
    assert command("check", "old.yaml", "--save", "new.yaml").code == 0
    assert mp.load("new.yaml").studies == mp.load("old.yaml").studies
    assert all(
        x in (tmp_path / "new.yaml").read_text() for x in ("# mine", "# typed", "complete: true")
    )


def test_columns_that_come_and_go_are_reported():
    text = "study,r,n,age\nA,.1,50,20\nB,.4,60,30\nC,.3,70,40"
    block = block_of(text.encode(), name="a.csv")

    def run(changed):
        return mp.analyze(changed.encode(), name="a.csv", **block)

    found = run("study,r,n,age,reverse\nA,.1,50,20,no\nB,.4,60,30,yes\nC,.3,70,40,no")
    assert (found.pooled, warned(found)) == (run(text).pooled, ["new_column"])
    assert questions(found)[0].choices[0].args == ("--no-complete",)
    assert "'age'" in said(run("study,r,n\nA,.1,50"), "column_gone")
    assert "needs the column 'n', which is gone" in refusal(run, text.replace(",n,", ",size,"))


TABS = {
    "Correlations": "study,r,n\nA,.1,50\nB,.2,60\nC,.3,70",
    "Two groups": "study,n1,n2,d\nD,20,20,.2\nE,30,30,.4\nF,40,40,.6",
    "Groups": "study,category,n,mean,sd",
}


def test_several_tabs_are_saved_together_and_one_that_was_empty_is_not_lost(
    command, tmp_path, monkeypatch
):
    (tmp_path / "a.xlsx").write_bytes(workbook(**TABS))
    command("check", "a.xlsx", "--leave-out", "C=retracted", "--save", "review.yaml")
    with monkeypatch.context() as patch:
        forbid_detection(patch)
        assert "".join(x.id for x in mp.analyze("review.yaml").studies if x.included) == "ABDEF"
    filled = TABS | {"Groups": TABS["Groups"] + "\nG,1,20,3,1\nG,2,20,4,1"}
    (tmp_path / "a.xlsx").write_bytes(workbook(**filled))
    assert mp.analyze("review.yaml").pooled.k == 6


def test_the_workbook_of_init_is_saved_whole(command):
    command("init", "a.xlsx")
    assert command("check", "a.xlsx", "--save", "review.yaml").code == 0
    assert mp.load("review.yaml").studies == mp.load("a.xlsx").studies
    assert warned(mp.analyze("review.yaml")) == warned(mp.analyze("a.xlsx"))


def sheet_of(table):
    return to_csv([["author", "r", "n", "tag"], *table]).encode()


@pytest.mark.parametrize("seed", range(25))
def test_sorting_inserting_and_renaming_rows_never_changes_who_is_left_out(seed):
    rng = np.random.default_rng(seed)

    def row(tag, name):
        return [name, round(rng.uniform(0, 0.6), 3), 30 + 7 * tag, f"t{tag}"]

    table = [row(tag, f"Author{rng.integers(7)}") for tag in range(10)]
    (sheet,) = open_review(sheet_of(table), name="a.csv").read(Reading()).sheets
    at, whole = rng.integers(10), bool(seed % 2)
    entry = entry_for(sheet.drafts[at].sample, whole, [x.sample for x in sheet.drafts]) | {
        "reason": "retracted"
    }
    meant = {x[3] for x in table if x[0] == table[at][0]} if whole else {table[at][3]}
    for step in range(6):
        if step % 3 == 0:
            table = [table[x] for x in rng.permutation(len(table))]
        elif step % 3 == 1:
            table.insert(rng.integers(len(table)), row(20 + step, f"New{step}"))
        else:
            old = table[rng.integers(len(table))][0] if step < 3 else entry["study"]
            table = [[f"{x[0]} et al." if x[0] == old else x[0], *x[1:]] for x in table]
        found = mp.load(sheet_of(table), name="a.csv", leave_out=[entry]).studies
        assert {x.moderators["tag"] for x in found if x.exclude == "retracted"} == meant


def test_a_study_that_can_no_longer_be_found_is_a_warning_and_no_other_goes():
    entry = {"study": "A", "numbers": "0.1 50", "whole": False}
    found = mp.analyze(b"study,r,n\nA,.11,51\nA,.3,70\nB,.2,60", name="a.csv", leave_out=[entry])
    assert (found.pooled.k, warned(found)) == (3, ["rule_unused"])


@pytest.mark.parametrize("seed", range(10))
def test_renaming_a_column_never_hides_it_from_the_groupings(seed):
    rng = np.random.default_rng(seed)
    values = [["pain", "sleep"], ["1", "2", "3"], ["yes", "no", ""]][seed % 3]
    table = [[f"S{at // 2}", 0.1 + at / 50, 40 + at, rng.choice(values)] for at in range(14)]

    def groupings(name):
        content = to_csv([["study", "r", "n", name], *table]).encode()
        found = mp.describe(content, name="a.csv").readings[0].groupings
        return [(x.levels, x.varies_within_studies) for x in found if x.column == name]

    unknown = "".join(rng.choice([*"bcdfgjkqvwxz"], 6))
    assert groupings(unknown) == groupings("outcome") == groupings("sample_id") != []


# For each key that a form may have: numbers that go with its example.
EXTRAS = {
    "n": 120, "se": 0.09, "z_se": 0.1, "variance": 0.008, "z_variance": 0.01, "ci": [0.14, 0.46],
    "ci_level": 0.9, "tails": 1, "risk": 0.07, "total_cases": 245, "total_n": 3000, "quantiles": 3,
}  # fmt: skip


def sheet_rows(form, rng):
    """A form's example as rows of a sheet, with some of its other keys beside it."""
    summary = yaml.safe_load(form.form.example)
    size = len(summary.get("n") or []) if isinstance(summary.get("n"), list) else 3
    lists = {
        "sd": 2.1,
        "se": 0.3,
        "variance": 4.2,
        "controls": 900,
        "person_time": 8000,
        "cases": 60,
    }
    for key in (key for key in form.keys if key.name not in summary and rng.random() < 0.6):
        if key.columns.per == "category" and key.name in lists:
            summary[key.name] = [lists[key.name]] * size
        elif key.columns.per == "study" and key.name in EXTRAS and form.block != "table":
            summary[key.name] = EXTRAS[key.name]
    by_row = form.lead.columns.per == "study"
    found = as_rows("effects" if by_row else "categories", form, summary)
    return [
        {"study": "A"} | ({} if by_row else {"category": at + 1}) | x for at, x in enumerate(found)
    ]


def outcome(table):
    """The study's numbers, and every message with the numbers in it."""
    names = [*dict.fromkeys(name for row in table for name in row)]
    content = to_csv([names, *([row.get(name) for name in names] for row in table)]).encode()
    try:
        found = mp.analyze(content, name="a.csv", risk=0.05)
    except mp.InputError as error:
        return str(error), str(error)
    (study,) = found.studies
    told = [
        x
        for x in (*found.notes, *study.notes)
        if x.warning or x.code in ("passed_over", "moderators")
    ]
    return (study.rho, study.se, study.n), " ".join(x.message for x in told)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("form", FORMS, ids=lambda form: form.name)
def test_changing_any_number_changes_the_study_or_brings_a_message(form, seed):
    table = sheet_rows(form, np.random.default_rng(seed))
    before, tried = outcome(table)[0], 0
    for at, row in enumerate(table):
        for role in (x for x in row if x != "category" and isinstance(row[x], (int, float))):
            value = row[role] + 1 if isinstance(row[role], int) else round(row[role] * 0.9, 5)
            after, told = outcome([*table[:at], row | {role: value}, *table[at + 1 :]])
            assert after != before or f"'{role}'" in told or "not used" in told or after == told, (
                role
            )
            tried += 1
    assert tried


def test_the_level_of_the_intervals_of_ratios_is_used():
    ratios = {
        "measure": "or",
        "estimate": [1, 2],
        "ci": [None, [1.25, 3.2]],
        "n": [500, 500],
        "risk": 0.1,
    }
    usual, lower = (
        mp.analyze({"id": "A", "ratios": ratios | x}).studies[0] for x in ({}, {"ci_level": 0.9})
    )
    assert lower.se / usual.se == close(1.959964 / 1.644854, 1e-5)
    text = b"study,category,n,OR (90% CI),risk\nA,1,500,1,0.1\nA,2,500,2 (1.25-3.2),0.1"
    assert mp.analyze(text, name="a.csv").studies[0].se == close(lower.se, 1e-9)


def test_a_column_without_a_heading_is_shown():
    content = workbook(Data="study,r,n\nA,.1,50,x")
    assert mp.describe(content, name="a.xlsx").readings[0].columns[-1].name == "(column 4)"


def saved(tmp_path, text, **keywords):
    """A study file with the complete reading of a sheet, which can then be changed."""
    sheet = write(tmp_path / "a.csv", text)
    block = mp.describe(sheet, **keywords).to_dict()["readings"][0]["data"]
    return write(tmp_path / "review.yaml", yaml.safe_dump({"data": block})), sheet


def test_a_saved_reading_never_takes_another_column_for_one_that_is_gone(tmp_path):
    review, sheet = saved(tmp_path, "study,r,n,N\nA,.3,100,1000", columns={"n": "n"})
    write(sheet, "study,r,N\nA,.3,1000")
    assert "'n', which is gone" in refusal(mp.load, review)
    write(sheet, "study,r,r,n,N\nA,.1,.3,100,1000")
    assert "'r', which is there twice" in refusal(mp.load, review)


def test_a_column_of_kinds_that_was_empty_is_read_once_it_is_filled(tmp_path):
    review, sheet = saved(tmp_path, text := "study,r,n,kind\nA,.3,100,\n")
    write(sheet, text + "C,.5,80,kendall")
    assert mp.analyze(review).studies[1].rho == close(0.5**0.5, 1e-9)


@pytest.mark.parametrize(
    ("name", "before", "flags"),
    [
        ("top-reference-first.csv", {"order": ["Q4 (ref)", "Q3"]}, {"order": ["Q1", "Q2", "Q3"]}),
        ("two-ratio-columns.csv", {}, {"columns": {"ratio": "RR men (95% CI)"}}),
        ("two-ratio-columns.csv", {}, {"columns": {"ratio": "RR men"}}),
        ("spread-type.csv", {}, {"ignore": "Error type"}),
    ],
)
def test_flags_do_to_a_saved_reading_what_they_do_to_the_sheet(name, before, flags, tmp_path):
    review, sheet = saved(tmp_path, (CASES / name).read_text(), **before)
    assert mp.analyze(review, **flags).pooled == mp.analyze(sheet, **flags).pooled
    assert mp.analyze(review, **flags).pooled != mp.analyze(review).pooled


@pytest.mark.parametrize(
    ("lines", "whole", "left_out"),
    [
        (["A,.31,100,2000", "A,.5,100,2000", "C,.3,100,2001"], False, []),
        (["C,.3,100,2001", "D,.2,50,2002"], True, ["C"]),
        (["A,.3,100,2000", "A,.6,300,2015", "D,.2,50,2002"], True, ["A (row 2)", "A (row 3)"]),
    ],
)
def test_leaving_out_what_may_be_another_study_is_a_warning(lines, whole, left_out, tmp_path):
    entry = {"study": "A", "numbers": "0.3 100", "whole": whole}
    review, sheet = saved(
        tmp_path, "study,r,n,year\nA,.3,100,2000\nD,.2,50,2002", leave_out=[entry]
    )
    found = mp.analyze(write(sheet, "\n".join(["study,r,n,year", *lines])) and review)
    assert [x.id for x in found.studies if not x.included] == left_out
    assert "rule_unused" in warned(found)


def test_effects_with_the_same_numbers_are_told_apart():
    content = b"study,what,r,n\nA,sleep,.3,100\nA,mood,.3,100"
    samples = [
        x.sample for x in open_review(content, name="a.csv").read(Reading()).sheets[0].drafts
    ]
    found = mp.load(content, name="a.csv", leave_out=[entry_for(samples[1], False, samples)])
    assert [x.moderators["what"] for x in found.studies if x.exclude] == ["mood"]
