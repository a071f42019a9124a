"""The examples in the README and the manual are run, and give what they show."""

import doctest
import re
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import ROOT, STUDIES, close, limits, population

import metapoly as mp
from metapoly.inputs.schema import json_schema

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r'^```(?P<kind>\w+)(?: title="(?P<file>.*?)")?\n(?P<body>.*?)^```'
    r'|<!-- edit (?P<edited>\S+): "(?P<old>.*?)" to "(?P<new>.*?)" -->',
    re.MULTILINE | re.DOTALL,
)
RUNNABLE = re.compile("^```(yaml|console|pycon)", re.MULTILINE)


def read(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def run_yaml(body):
    Path("example.yaml").write_text(body, "utf-8")
    studies = {study.id: study for study in mp.analyze("example.yaml", pool_variables=True).studies}
    for name, value in re.findall(r"id: (.*?) +# gives (.*)", body):
        assert f"{studies[name].rho:.3f}" == value, name


def run_console(body, command):
    for line, shown in re.findall(r"^\$ metapoly (.*)\n((?:[^$].*\n)*)", body, re.MULTILINE):
        code, out, err = command(*shlex.split(line.partition(" > ")[0]))
        assert code == (1 if line.startswith("compare") else 0), err
        assert shown in out


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if RUNNABLE.search(page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_examples(page, command):
    shutil.copytree(STUDIES, "studies")
    names = {}
    for block in BLOCK.finditer(page.read_text("utf-8")):
        kind, body = block["kind"], block["body"]
        if block["edited"]:
            path = Path(block["edited"])
            path.write_text(path.read_text("utf-8").replace(block["old"], block["new"]), "utf-8")
        elif block["file"]:
            Path(block["file"]).write_text(body, "utf-8")
        elif kind == "yaml":
            run_yaml(body)
        elif kind == "console":
            run_console(body, command)
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            assert doctest.DocTestRunner().run(test, clear_globs=False).failed == 0
            names = test.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text("utf-8")
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = (page.parent / name if name else page).read_text("utf-8", "replace")
        headings = re.findall("^#+ (.*)", target, re.MULTILINE)
        assert not anchor or anchor in [each.lower().replace(" ", "-") for each in headings]


def test_every_key_is_in_the_reference():
    pages = "".join(map(read, ("study-files.md", "analyses.md", "spreadsheets.md", "papers.md")))
    for definition in json_schema()["$defs"].values():
        for key in definition.get("properties", ()):
            assert re.search(rf"`{key}`|\b{key}:", pages), key


def test_the_generated_tables_are_current():
    updated = runpy.run_path(str(ROOT / "docs/tables.py"))["updated"]
    for name in ("what-to-type.md", "column-names.md", "analyses.md", "spreadsheets.md"):
        assert updated(read(name)) == read(name), "run `make schema`"


def test_the_citation_has_this_version():
    assert f"\nversion: {mp.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_evidence_against_the_published_method():
    cuts, printed = limits([1] * 5), {"method": "published", "se": "published"}
    mean, variance = stats.truncnorm.stats(cuts[:-1], cuts[1:])
    groups = [100] * 5, 0.8 * mean, np.sqrt(1 - 0.64 * (1 - variance))
    halves, even = 1e6 * population([1, 1], [1, 1], 0.8), [[125, 125], [125, 125]]
    for options, expected in ((printed, [0.782, 0.045, 0.033]), ({}, [0.8, 0.070, 0.019])):
        found = mp.polychoric(halves, **options).rho, mp.polychoric(even, **options).se
        assert [*found, mp.polyserial(*groups, **options).se] == close(expected, 5e-4)
        assert all(f"{value:.3f}" in read("methods.md") for value in expected)
