"""The command: its formats, its exit codes, and its care with files."""

import csv
import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from rich.cells import cell_len
from support import EXAMPLES, ROOT, example

import metapoly as mp
from metapoly.inputs.settings import Settings
from metapoly.inputs.sheets.reading import Reading
from metapoly.inputs.shown import declarations

BMI = example("bmi-preeclampsia")
EVERYTHING = ("--by", "kind", "--sensitivity", "--small-study")
KEYS = {
    "studies": "id kind n rho se ci_low ci_high weight included notes",
    "pooled": "model k rho ci_low ci_high pi_low pi_high p scale estimate se",
    "heterogeneity": "tau2 tau2_ci_low tau2_ci_high i2 q q_df q_p",
    "settings": "model tau2 ci scale level method se approach",
}


def python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        capture_output=True,
        env=os.environ | environment,
        check=True,
    )


def test_a_new_file_runs_and_is_never_overwritten(command):
    assert command("init", "demo.yaml").code == 0
    assert "No errors. 6 studies read, 5 to pool." in command("check", "demo.yaml").out
    assert "Pooled result" in command("run", "demo.yaml").out
    Path("demo.yaml").write_text("mine")
    assert command("init", "demo.yaml").code == 2
    assert Path("demo.yaml").read_text() == "mine"


def test_the_text_of_a_review(command):
    code, out, err = command("run", BMI)
    assert (code, err) == (0, "")
    for expected in (
        "ρ = 0.169, 95% CI [0.113, 0.224]",
        "10 studies (13 entered)",
        "Sebire 2001: Excluded: leaves",
    ):
        assert expected in out


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_text_fits_80_columns(command, name):
    out = command("run", example(name), *EVERYTHING).out
    assert "Small-study effects" in out
    assert max(map(cell_len, out.splitlines())) <= 80


def test_a_console_without_unicode():
    out = python("-m", "metapoly", "run", BMI, *EVERYTHING, PYTHONIOENCODING="ascii").stdout.decode(
        "ascii"
    )
    assert "rho = 0.169" in out and "tau^2" in out
    assert "\\" not in out and "\x1b" not in out
    assert max(map(len, out.splitlines())) <= 80


def test_json_is_strict_and_is_what_python_gives(command):
    out = command("run", example("hand-eye"), "--format", "json").out
    found = json.loads(out, parse_constant=pytest.fail)
    assert found == mp.analyze(example("hand-eye")).to_dict()
    assert found["version"] == mp.__version__ == command("--version").out.split()[1]
    for part, keys in KEYS.items():
        assert set(keys.split()) <= set(found[part][0] if part == "studies" else found[part])
    (empty,) = (study for study in found["studies"] if not study["included"])
    assert (empty["rho"], empty["weight"], empty["notes"][0]["code"]) == (None, 0, "no_estimate")


def test_csv_has_a_row_for_each_study(command):
    _, out, err = command(
        "run", BMI, "--format", "csv", "--method", "published", "--se", "published"
    )
    rows, found = (
        list(csv.DictReader(io.StringIO(out))),
        mp.analyze(BMI, method="published", se="published"),
    )
    assert [row["rho"] for row in rows] == [str(study.rho or "") for study in found.studies]
    assert {float(row["pooled_rho"]) for row in rows} == {found.pooled.rho}
    assert "cannot be trusted" in err


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["--model", "mixed"], "Did you mean 'fixed'?"),
        (["--level", "95"], "For 95%, type 0.95"),
        (["--format", "xml"], "Use text, json or csv"),
        (["--by", "kind", "--by", "year"], "takes one moderator"),
        (["--regress", "year,kind"], "Name each by itself"),
        (["--colour"], "No such option"),
        (["--column", "mean"], "--column mean=Average"),
        (["--bubble", "b.svg", "--forest", "f.svg"], "Name a moderator with --regress"),
        (["--forest", "f.jpg"], "End its name with .svg, .pdf, .png, .tiff or .tif"),
        (["--forest", "f.svg", "--funnel", "./f.svg"], "Two outputs"),
    ],
)
def test_bad_usage_writes_nothing(command, tmp_path, arguments, expected):
    code, out, err = command("run", BMI, *arguments)
    assert (code, out, list(tmp_path.iterdir())) == (2, "", [])
    assert expected in err


def test_an_output_that_cannot_be_written_is_refused_before_the_input_is_read(command):
    Path("folder.html").mkdir()
    code, _, err = command("run", "absent.yaml", "--report", "folder.html", "--forest", "no/f.svg")
    assert code == 2
    assert "it is a folder" in err and "its folder does not exist" in err
    assert "absent.yaml" not in err


def test_no_output_replaces_an_input(command):
    Path("data").mkdir()
    Path("data/s.csv").write_text("study,r,n\nA,0.3,50\n")
    shutil.copy(BMI, "r.html")
    os.link("data/s.csv", "link.svg")
    for arguments in (
        ["data", "-o", "data/s.csv"],
        ["data", "--forest", "link.svg"],
        ["r.html", "--report", "r.html"],
    ):
        code, _, err = command("run", *arguments)
        assert code == 2 and "is an input file" in err
    with pytest.raises(mp.InputError, match="is an input file"):
        mp.analyze("r.html").report("r.html")
    assert Path("r.html").read_bytes() == BMI.read_bytes()
    assert Path("data/s.csv").read_text() == "study,r,n\nA,0.3,50\n"


def test_a_failed_write_leaves_earlier_outputs_as_they_were(command, tmp_path, monkeypatch):
    Path("f.svg").write_text("before")
    write_bytes = Path.write_bytes

    def fill_the_disk(path, content):
        write_bytes(path, content[:10])
        if content.startswith(b"{"):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    code, _, err = command("run", BMI, "--forest", "f.svg", "-o", "out.json")
    assert code == 2 and "No space left" in err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("f.svg", "before")]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pydantic"}),
        (["check", BMI], {"statsmodels", "matplotlib", "pandas"}),
        (["run", BMI], {"matplotlib", "jinja2", "openpyxl"}),
    ],
)
def test_slow_libraries_are_imported_only_where_they_are_needed(arguments, unwanted):
    log = python("-X", "importtime", "-m", "metapoly", *arguments).stderr.decode()
    imported = {line.rpartition("|")[2].strip().split(".")[0] for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & unwanted


def test_the_help_shows_no_python_types(command):
    assert all("<" not in command(name, "--help").out for name in ("run", "compare", "init"))


def test_a_full_disk_under_a_workbook_is_a_plain_message(tmp_path):
    resource = pytest.importorskip("resource")

    def little_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    arguments = [
        sys.executable,
        "-B",
        "-m",
        "metapoly",
        "run",
        example("hand-eye"),
        "--supplement",
        "s.xlsx",
    ]
    done = subprocess.run(
        arguments, cwd=tmp_path, capture_output=True, text=True, preexec_fn=little_room
    )
    assert (done.returncode, "Traceback" in done.stderr) == (2, False), done.stderr
    assert "s.xlsx" in done.stderr and not [*tmp_path.iterdir()]


def test_an_interrupt_while_starting_is_a_plain_message():
    start = (
        "import signal, sys, metapoly.cli as cli\n"
        "class Interrupt:\n"
        "    def find_spec(self, name, *_):\n"
        "        if name == 'typer': signal.raise_signal(signal.SIGINT)\n"
        "sys.meta_path.insert(0, Interrupt())\n"
        "cli.main()"
    )
    done = subprocess.run([sys.executable, "-c", start], capture_output=True, text=True)
    assert (done.returncode, done.stderr.strip()) == (130, "Stopped.")


def test_the_help_of_run_starts_with_what_most_people_need(command):
    groups = re.split(r"(?m)^(?=\w.*:$)", command("run", "--help").out)[2:]
    assert len(groups) > 5 and "--report" in groups[0] and groups[0].count("\n  --") < 14


def test_advice_names_only_flags_that_exist():
    every = (*declarations(Settings).values(), *declarations(Reading).values())
    source = "".join(x.read_text("utf-8") for x in (ROOT / "metapoly").rglob("*.py"))
    named = {*re.findall(r'\bflag\("(\w+)"', source)} - {"set"}  # that is a flag of `extract`
    assert len(named) > 20 and named <= {each.flag for each in every}
