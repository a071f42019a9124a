"""Tables as they come from the clipboard. The numbers are made up."""

import pytest
import yaml
from support import ROOT, close, refusal

import metapoly as mp

PASTES = yaml.safe_load((ROOT / "tests/data/cases/pastes.yaml").read_text("utf-8"))
# In these, nothing says whether what follows ± is an SD or an SE.
ASKED = {15, 16, 17, 19, 20, 21, 22, 23, 26, 27}


def results(text, **corrections):
    return mp.read_paper(text, {f"1.{key}": x for key, x in corrections.items()}).results


@pytest.mark.parametrize("number", [x for x in range(1, 39) if x not in (31, 34)])
def test_a_paste_gives_its_results_or_asks(number):
    paste = PASTES[number - 1]
    found = results(paste["text"])
    if any(result.needs for result in found):
        assert number in ASKED
        assert {(x.needs, x.rho, x.status) for x in found} == {(("spread",), None, "incomplete")}
        found = results(paste["text"], spread="sd")
    assert [result.rho for result in found] == close(paste["gives"], 6e-4)


def test_cases_and_controls_need_the_risk():
    (found,) = results(PASTES[30]["text"])
    assert (found.needs, found.study["ratios"]["controls"]) == (("risk",), [100] * 4)


def test_bare_ratios_need_the_measure_and_the_risk_and_say_that_they_are_quartiles():
    (found,) = results(PASTES[33]["text"])
    assert (found.needs, found.study["ratios"]["quantiles"]) == (("measure", "risk"), 4)


@pytest.mark.parametrize("text", ["\n", "no numbers\nhere", "1\t2\n" * 6_000])
def test_what_is_no_table_is_told(text):
    try:
        said = mp.read_paper(text).tables[0].problem
    except mp.InputError:
        said = refusal(mp.read_paper, text)
    assert any(words in said for words in ("empty", "no table", "10,000 cells"))
