"""`metapoly extract` and `read_paper`, from a made-up paper to a study file and its report."""

import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml
from journal import Printed, as_html, as_xml, printed
from support import STUDIES, close, codes, write

import metapoly as mp
from metapoly.inputs.schema import json_schema

PAPER = STUDIES / "made-up-paper.pdf"
FRONT = """<article-meta><article-id pub-id-type="doi">10.1000/{}</article-id>
<contrib><name><surname>Example</surname></name></contrib><pub-date><year>2019</year></pub-date>
</article-meta>"""


def test_the_command_and_python_agree(command):
    (found,) = json.loads(command("extract", PAPER, "--format", "json").out)["papers"]
    paper = mp.read_paper(PAPER)
    assert found == paper.to_dict()
    assert command("extract", PAPER).out == f"{paper}\n"
    table, result = found["tables"][0], found["tables"][0]["results"][2]
    assert (table["label"], table["page"], table["problem"]) == ("Table 1", 1, None)
    assert (result["id"], result["variables"]) == ("1.3", ["Worry", "Sleep (hours)"])
    assert result["study"]["groups"]["n"] == [150, 167, 163]
    assert [*paper.to_frame()["rho"]] == [x.rho for x in paper.results]
    assert len(command("extract", PAPER, "--format", "csv").out.splitlines()) == 11


def test_a_search_goes_by_the_starts_of_words(command):
    assert [x.id for x in mp.read_paper(PAPER).find("sleep HOUR").results] == ["1.3", "3.1", "3.3"]
    assert "Nothing was found" in command("extract", PAPER, "--find", "leep").out
    assert "The printed p fits SDs" in command("extract", PAPER, "--find", "age").out


@pytest.mark.parametrize(
    ("wanted", "rows"),
    [
        ("BMI", ["Body mass index", "BMI change"]),
        ("body mass index", ["Body mass index", "BMI change"]),
        ("obesity", ["Obese"]),
        ("weight", ["Overweight"]),
        ("obesity, age or weight", ["Obese", "Overweight", "Age"]),
    ],
)
def test_a_search_finds_initials_other_endings_and_any_of_several(wanted, rows):
    names = "Body mass index", "BMI change", "Obese", "Overweight", "Age", "Wage"
    text = "\tLow (n = 40)\tHigh (n = 50)" + "".join(f"\n{x}\t8 (20.0)\t20 (40.0)" for x in names)
    assert [x.row for x in mp.read_paper(text.encode()).find(wanted).results] == rows


def test_the_record_has_the_tables_own_names_and_what_the_author_decided(tmp_path):
    text = "Table 1. Least-squares means ± SE\n\tLow (n = 40)\tHigh (n = 50)\nAge\t41 ± 1\t49 ± 1"
    told = {"1.usable": "yes", "1.1.order": "2,1"}
    mp.read_paper(text.encode(), told).take("1.1", tmp_path / "a.yaml", ["Calm", "Years"])
    picked = mp.load(tmp_path / "a.yaml").studies[0].picked
    notes = " ".join(picked.notes)
    assert picked.status == "unchecked" and "advice: These are adjusted means" in notes
    assert "from low to high: 'High', 'Low'" in notes and "and 'Age'" in notes


def test_a_paste_is_read_from_standard_input(command, monkeypatch):
    text = "\tLow (n = 40)\tHigh (n = 50)\nAge\t41.0 ± 6.0\t49.0 ± 6.5"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    done = command("extract", "-", "--take", "1.1", "--to", "a.yaml")
    assert (done.code, "--set 1.spread=sd|se" in done.err, Path("a.yaml").exists()) == (
        2,
        True,
        False,
    )


def test_the_other_papers_go_on_after_a_bad_one(command):
    Path("papers").mkdir()
    Path("papers/a.pdf").write_bytes(PAPER.read_bytes()[:400])
    shutil.copy(PAPER, "papers/b.pdf")
    done = command("extract", "papers", "--format", "json")
    bad, good = json.loads(done.out)["papers"]
    assert (done.code, "damaged" in bad["problem"], len(good["tables"])) == (1, True, 3)
    assert command("extract", "papers/a.pdf").code == 2


def test_a_taken_result_runs_without_its_paper_and_the_report_lists_it(command):
    shutil.copy(PAPER, "a.pdf")
    before = "# Mine\ntitle: Worry  # and sleep\nstudies:\n"
    before += "  - id: B  # typed\n    correlation: {r: 0.3, n: 90}\n"
    write(Path("a.yaml"), before)
    more = "--to", "a.yaml", "--variables", "Worry", "Poor sleep", "--name", "A 2020"
    assert command("extract", "a.pdf", "--take", "1.3", "--reverse", *more).code == 0
    assert command("extract", "a.pdf", "--take", "2.2", *more[:5]).code == 0
    offered = mp.read_paper("a.pdf")
    Path("a.pdf").unlink()
    assert Path("a.yaml").read_text("utf-8").startswith(before)
    jsonschema.validate(yaml.safe_load(Path("a.yaml").read_bytes()), json_schema())
    found = mp.analyze("a.yaml")
    _, means, ratios = found.studies
    assert (means.rho, ratios.rho) == close((-offered["1.3"].rho, offered["2.2"].rho), 1e-12)
    assert means.cluster == ratios.cluster == "A 2020"
    assert means.source == "Table 1, page 1, row 'Sleep (hours)'"
    assert "Table 2, page 1, row &#39;Adjusted&#39;" in (report := found.report())
    assert "Confirmed. Each ratio is the middle of its interval." in report


def test_a_number_that_is_changed_after_picking_is_no_longer_confirmed(tmp_path):
    mp.read_paper(PAPER).take("1.3", file := tmp_path / "a.yaml")
    text = file.read_text("utf-8")
    relabelled = mp.analyze(write(file, text.replace("Low", "Calm")))
    changed = mp.analyze(write(file, text.replace("7.2", "7.9")))
    assert "changed_since_picked" not in codes(relabelled.studies[0])
    assert "changed_since_picked" in codes(changed.studies[0])
    assert "Confirmed." in relabelled.report() and "Confirmed." not in changed.report()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--take", "1.2", "--take", "1.1"], "in the review already"),
        (["--take", "1.2", "--take", "9.9"], "Its results are 1.1 to 1.5"),
        (["--take", "1.2", "--variables", "x", "X"], "the same name"),
        (["--take", "1.2", "--set", "1.cell.3.2=810 (54.0)"], "Compare its cells"),
        ([], "needs both"),
    ],
)
def test_a_take_that_fails_leaves_the_file_as_it_was(command, arguments, said):
    command("extract", PAPER, "--take", "1.1", "--to", "a.yaml")
    before = Path("a.yaml").read_bytes()
    done = command("extract", PAPER, *arguments, "--to", "a.yaml")
    assert (done.code, said in done.err, Path("a.yaml").read_bytes()) == (2, True, before)


def test_a_paper_is_known_by_its_doi_and_not_by_its_authors_name(tmp_path):
    file, names = tmp_path / "a.yaml", []
    for seed, doi in enumerate("aab"):
        paper = mp.read_paper(as_xml(printed(seed), FRONT.format(doi)), name="fulltext.xml")
        names.append(paper.take(f"1.{seed + 1}", file))
    assert names == ["Example 2019", "Example 2019", "Example 2019 no. 2"]
    with pytest.raises(mp.InputError, match="is another paper"):
        paper.take("1.1", file, name="Example 2019")


def test_a_result_joins_a_study_that_was_typed(tmp_path):
    text = "- id: A\n  moderators: {year: 2020}\n  reverse: true\n  correlation: {r: 0.3, n: 90}\n"
    mp.read_paper(PAPER).take("3.2", write(tmp_path / "a.yaml", text), name="a")
    typed, taken = mp.load(tmp_path / "a.yaml").studies
    assert (typed.reverse, taken.reverse, taken.moderators) == (True, False, {"year": 2020})


def test_a_papers_text_stays_text(command):
    label = "=1+1 <b>\x1b[31m"
    rows = [["", "Low (n = 40)", "High (n = 50)"], [label, "8 (20.0)", "20 (40.0)"]]
    Path("a.html").write_bytes(as_html(Printed("Table 1. Made up", rows, "", [], [])))
    assert "\x1b" not in command("extract", "a.html").out
    assert ",'=1+1 <b>" in command("extract", "a.html", "--format", "csv").out
    assert "\x1b" not in command("extract", "a.html", "--take", "1.1", "--to", "a.yaml").err
    assert "1+1 &lt;b&gt;" in mp.analyze("a.yaml").report()


def test_other_commands_load_nothing_for_papers():
    code = "import sys, metapoly.cli.commands, metapoly.api.reviews; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"lxml", "pypdfium2", "metapoly.papers"} & {*loaded.stdout.split()}
