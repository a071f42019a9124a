"""One ratio per SD, per unit or for the exposed, and floating intervals, with made-up numbers."""

import runpy

import numpy as np
import pytest
from support import ROOT, close, codes, refusal, study

import metapoly as mp

CASES = ROOT / "tests/data/cases"
SIMULATED = runpy.run_path(str(ROOT / "validation/other_ratios.py"))
TOTALS = {"measure": "or", "total_cases": 240, "total_n": 2400}


def test_a_sheet_of_floating_intervals():
    found = mp.analyze(CASES / "floating.csv")
    assert found.pooled.rho == close(0.20, 0.005)
    assert [x.se for x in found.studies] == close([0.022, 0.025, 0.019], 1e-3)
    assert all("floating" in codes(x) for x in found.studies)


def test_a_sheet_with_one_ratio_in_each_row():
    assert mp.analyze(CASES / "one-ratio-per-row.csv").pooled.rho == close(0.122, 5e-4)


def test_exposed_against_unexposed_is_a_series_of_two():
    one = study(ratios=TOTALS | {"exposed": 1.62, "ci": [1.22, 2.15], "exposed_percent": 25})
    series = {"estimate": [1, 1.62], "ci": [None, [1.22, 2.15]], "n": [1800, 600]}
    two = study(ratios={"measure": "or", "total_cases": 240} | series)
    assert (one.rho, one.se) == close((two.rho, two.se), 1e-6)


def test_a_ratio_per_sd_inverts_the_equivalent_that_is_reported():
    pooled = mp.analyze({"id": "A", "correlation": {"r": 0.3, "n": 500}}, risk=0.1)
    (ratio,) = (x.estimate for x in pooled.equivalents if x.name == "or_per_sd")
    per_sd = study(ratios=TOTALS | {"per_sd": ratio, "interval": [ratio / 1.1, ratio * 1.1]})
    ends = np.array([ratio, ratio / 1.1, ratio * 1.1]) ** (1 / 4.5)
    per_unit = study(
        ratios=TOTALS | {"per_unit": ends[0], "interval": ends[1:], "exposure_sd": 4.5}
    )
    assert (per_sd.rho, per_unit.rho, per_unit.se) == close((0.3, 0.3, per_sd.se), 1e-4)


@pytest.mark.parametrize("design", SIMULATED["MEASURES"])
def test_each_form_recovers_the_correlation_of_simulated_people(design):
    rng = np.random.default_rng(4)
    drawn = [SIMULATED["study"](rng, design, 0.25, 0.3, 0) for _ in range(30)]
    for form in SIMULATED["FORMS"]:
        found = mp.analyze([{"id": at, "ratios": x[form]} for at, x in enumerate(drawn)]).studies
        rho, se = np.array([(x.rho, x.se) for x in found]).T
        assert rho.mean() == close(0.3, 3 * se.mean() / np.sqrt(30))
        assert 0.7 < rho.std(ddof=1) / se.mean() < 1.35


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"per_unit": 1.07}, "exposure_sd"),
        ({"exposed": 1.07}, "exposed_percent"),
        ({"exposed": 1.07, "exposed_percent": 100}, "Some people must be exposed"),
        ({"per_sd": 1.07, "exposed": 1.07}, "Only one of"),
    ],
)
def test_what_one_ratio_lacks_is_told(keys, said):
    assert said in refusal(study, ratios=TOTALS | {"interval": [1.04, 1.10]} | keys)
