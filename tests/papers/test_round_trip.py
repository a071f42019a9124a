"""Simulated people, printed in a random journal's style, come back as the same study."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from journal import KINDS, PRINTERS, as_text, printed, with_digit_changed

import metapoly as mp
from metapoly.papers.formats.opening import open_paper
from metapoly.papers.reading import numbered_tables, read_table

SEEDS = st.integers(0, 10**6)


def main_results(content):
    return [result for result in mp.read_paper(content).results if not result.other_way]


@pytest.mark.parametrize("form", PRINTERS)
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=12)
@given(seed=SEEDS)
def test_the_same_study_comes_back(kind, form, seed):
    table = printed(seed, kind)
    found = main_results(PRINTERS[form](table))
    assert [result.study for result in found] == table.studies
    assert {result.status for result in found} <= {"confirmed", "unchecked"}
    for result, cells in zip(found, table.cells, strict=True):
        assert {(row + 1, column + 1) for row, column in cells} <= {*result.cells}
    studies = [{"id": at, **study} for at, study in enumerate(table.studies)]
    assert [x.rho for x in found] == pytest.approx([x.rho for x in mp.analyze(studies).studies])


def outcomes_of_changed_digits(kind, seeds):
    """Yield what comes of changing a digit of a confirmed result, and that result's form."""
    for seed in seeds:
        table, random = printed(seed, kind), np.random.default_rng(seed)
        before = main_results(as_text(table))
        at = random.integers(len(before))
        if before[at].status == "confirmed":
            row, column = table.cells[at][random.integers(len(table.cells[at]))]
            after = main_results(as_text(with_digit_changed(table, (row, column), random)))
            own = [x for x in after if (row + 1, column + 1) in x.cells and x.status == "confirmed"]
            shift = max((abs(x.rho - before[at].rho) / x.se for x in own), default=None)
            yield next(iter(before[at].study)), shift


def test_a_changed_digit_is_caught():
    """The manual has the rates for more seeds, from validation/changed_digits.py."""
    found = [x for kind in KINDS[:2] for x in outcomes_of_changed_digits(kind, range(50))]
    shifts = [shift for form, shift in found if form != "groups"]
    assert len(shifts) > 60
    assert np.mean([shift is None for shift in shifts]) >= 0.85
    assert max(filter(None, shifts), default=0) < 0.5  # of an SE, where one is not caught
    of_means = [shift is None or shift < 0.5 for form, shift in found if form == "groups"]
    assert len(of_means) > 10 and np.mean(of_means) >= 0.8


@pytest.mark.parametrize("form", PRINTERS)
@settings(max_examples=40)
@given(seed=SEEDS)
def test_a_mutated_file_raises_only_our_own_error(form, seed):
    random = np.random.default_rng(seed)
    content = bytearray(PRINTERS[form](printed(seed % 5, KINDS[seed % 3])))
    for _ in range(random.integers(1, 6)):
        start, other = random.integers(len(content) + 1, size=2)
        end = start + random.geometric(0.2)
        pieces = [b"", random.bytes(3), content[other : other + 30], b"0", b"\t", b"9" * 400]
        content[start:end] = pieces[random.integers(len(pieces))]
    try:
        paper = open_paper("paper", bytes(content))
    except mp.InputError as error:
        assert error.problems[0].fix
        return
    # This is below the net that would turn a fault in one table into a message.
    for name, table in numbered_tables(paper):
        read = read_table(name, table, set(), {})
        rows = {row - 1 for result in read.results for row, _ in result.cells} | {*read.unused}
        assert read.problem or rows == {*range(len(table.cells))}
