"""A large review has a short report and a supplement, and their sentences are true."""

import re

import docx
import openpyxl
import pytest
from support import example

import metapoly as mp


def words(path):
    file = docx.Document(path)
    cells = (cell.text for table in file.tables for row in table.rows for cell in row.cells)
    return "\n".join([*(paragraph.text for paragraph in file.paragraphs), *cells])


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    found = mp.analyze(
        example("hand-eye"), regress="year", tabulate="all", labels={"handedness_by": "Assessment"}
    )
    page = found.report(folder / "r.docx", supplement=folder / "s.docx")
    return page, words(folder / "r.docx"), words(folder / "s.docx"), folder


def test_the_long_parts_are_in_the_supplement_and_folded_in_html(written):
    page, report, supplement, _ = written
    for part in ("Cov. ratio", "Characteristics of the studies", "Forest plot, part 1"):
        assert part in supplement and part not in report
        assert part not in re.sub("(?s)<details>.*?</details>", "", page) and part in page
    assert (
        "Orchard plot" in report
        and "Forest plot by cluster" in report
        and "The supplement has" in report
    )


def test_a_small_review_keeps_everything_in_one_file(tmp_path):
    page = mp.analyze(example("bmi-preeclampsia")).report(tmp_path / "r.docx")
    assert "<details>" not in page and "Cov. ratio" in words(tmp_path / "r.docx")


def test_the_sentences_are_true(written):
    _, report, _, folder = written
    assert "74 studies" not in report and "74 effects. Coefficients" in report
    assert "'Mills 1925' was influential" in report
    assert (
        "djusted for publication bias" not in report
        and "should not be read as a correction" in report
    )
    assert "cannot be tested in a 2×2" in report and "(Bell & McCaffrey, 2002)" in report
    assert re.search(r"was −0\.00\d+ \[−0\.00\d+, 0\.00\d+\] for year", report)
    assert not re.search(r"[\s\[]-\d", report)
    assert "Assessment" in report and report.count("handedness_by") == 1  # in the list of settings
    assert "Pooled across 'Assessment'" in report
    described = docx.Document(folder / "r.docx").element.xpath(".//wp:docPr/@descr")
    assert len(described) == 4 and all(re.search(r"0\.\d{3}", text) for text in described)


def test_the_command_says_where_the_rest_is_and_keeps_text_as_text(command, tmp_path):
    rows = "".join(f"=1+{at},0.{at + 10},50,p{at // 2}\n" for at in range(120))
    (tmp_path / "a.csv").write_text(f"study,r,n,cluster\n{rows}")
    done = command(
        "run", "a.csv", "--report", "r.docx", "--orchard", "o.svg", "--cluster-forest", "c.svg"
    )
    assert done.code == 0 and "--supplement FILE" in " ".join(done.err.split())
    assert (
        "60 clusters" in (tmp_path / "c.svg").read_text()
        and "120 effects" in (tmp_path / "o.svg").read_text()
    )
    assert command("run", "a.csv", "--supplement", "s.xlsx").code == 0
    cells = [x for sheet in openpyxl.load_workbook("s.xlsx") for row in sheet for x in row]
    assert {x.data_type for x in cells if str(x.value).startswith("=1+")} == {"s"}
    assert any(x.value == 0.11 for x in cells)
