"""Tables from the clipboard. The numbers are made up."""

import pytest

from metapoly.errors import InputError
from metapoly.inputs.pasted import as_columns, as_grid, read_pasted

COUNTS = [["40", "25"], ["12", "30"]]


@pytest.mark.parametrize(
    ("text", "header", "labels"),
    [
        ("40\t25\n12\t30\n", [], []),
        ("40 25\r\n12 30", [], []),
        ("\tNo\tYes\nLow\t40\t25\nHigh\t12\t30", ["No", "Yes"], ["Low", "High"]),
        ("\t0\t1\nLow\t40\t25\nHigh\t12\t30", ["0", "1"], ["Low", "High"]),
        ("\t0\t1\n0\t40\t25\n1\t12\t30", ["0", "1"], ["0", "1"]),
        (
            "No Yes\nNever smoked 40 (62%) 25 (38%)\nStage 2 12 (29%) 30 (71%)",
            ["No", "Yes"],
            ["Never smoked", "Stage 2"],
        ),
        (
            "No Yes Total\nLow 40 25 65\nHigh 12 30 42\nTotal 52 55 107",
            ["No", "Yes"],
            ["Low", "High"],
        ),
        ("<25 40 25\n25–30 12 30", [], ["<25", "25–30"]),
    ],
)
def test_a_table_of_counts(text, header, labels):
    assert as_grid(read_pasted(text))[:3] == (header, labels, COUNTS)


def test_what_is_dropped_is_said():
    remarks = as_grid(read_pasted("A B All\nx 4 (9) 2 6\nsee note\ny 1 3 4\nTotal 5 5 10")).remarks
    assert len(remarks) == 4 and "'see note' could not be read" in remarks[1]


@pytest.mark.parametrize(
    "text",
    [
        "Group\tn\tMean (SD)\nLow\t44\t−8.8 (4.2)\nHigh\t18\t10.8 (3.1)",
        "n  Mean ± SD\nLow 44 −8.8 ± 4.2\nHigh 18 10.8 ± 3.1",
        "Low High\nn 44 18\nMean −8.8 10.8\nSD 4.2 3.1",
    ],
)
def test_numbers_by_group_follow_their_header(text):
    rows = [["44", "−8.8", "4.2"], ["18", "10.8", "3.1"]]
    assert as_columns(read_pasted(text), 3)[:3] == (["n", "mean", "sd"], ["Low", "High"], rows)


@pytest.mark.parametrize(
    "text",
    [
        "Never 24.1 ± 3.9 120\nOften 27.0 ± 4.4 40",
        "Never (n = 120) Often (n = 40)\nBMI 24.1 (3.9) 27.0 (4.4)",
        "\tNever (n=120)\tOften (n=40)\nBMI\t24.1 (3.9)\t27.0 (4.4)",
    ],
)
def test_the_size_comes_first_wherever_it_was_printed(text):
    rows = [["120", "24.1", "3.9"], ["40", "27.0", "4.4"]]
    assert as_columns(read_pasted(text), 3)[1:3] == (["Never", "Often"], rows)


def test_a_comma_among_counts_marks_thousands():
    assert as_grid(read_pasted("1,204 30\n62,5 37,5")).cells == [["1204", "30"], ["62,5", "37,5"]]


def test_the_dash_in_an_interval_is_no_minus():
    assert as_columns(read_pasted("A 1.30 (0.88–1.93)"), 3).cells == [["1.30", "0.88", "1.93"]]


@pytest.mark.parametrize("text", ["", "no numbers here", "1 2\n" * 200])
def test_anything_else_is_refused(text):
    with pytest.raises(InputError):
        read_pasted(text)
