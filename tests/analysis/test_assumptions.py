"""The result under other copulas and other population shares."""

import runpy

import numpy as np
import pytest
from support import ROOT, close, example, population, warned

import metapoly as mp

DRAWN = runpy.run_path(str(ROOT / "validation/copulas.py"))


@pytest.mark.parametrize("family", ["Clayton", "Clayton, rotated", "Gumbel", "Gumbel, rotated"])
@pytest.mark.parametrize("sign", [1, -1])
def test_each_family_recovers_the_correlation_of_normal_scores(family, sign):
    rng, studies = np.random.default_rng(0), []
    for at, cuts in enumerate(([0.85], [0.8], [0.5, 0.9])):
        x, y = DRAWN["FAMILIES"][family](rng, 100_000)
        counts = np.histogram2d(x, y, [[0, *cuts, 1], [0, 0.85, 1]])[0]
        studies.append({"id": at, "table": {"counts": counts[::sign]}})
    found = mp.analyze(studies, sensitivity=True)
    rows = {row.label: row.rho for row in found.assumptions[0].rows}
    assert rows[family] == close(sign * DRAWN["truth"](rng, family), 0.012)
    assert abs(rows["Normal"] - rows[family]) > 0.04


def test_the_range_of_the_hand_eye_review_is_warned_of():
    found = mp.analyze(example("hand-eye"), sensitivity=True)
    (copula,) = found.assumptions
    assert (copula.name, copula.rho_low, copula.rho_high) == (
        "copula",
        close(0.27, 0.01),
        close(0.59, 0.01),
    )
    assert "rests_on_normality" in warned(mp.analyze(example("hand-eye")))


def test_cuts_near_the_middle_get_no_warning():
    tables = [5_000 * population([1, x], [x, 1], 0.4) for x in (0.7, 0.9, 1.1, 1.3)]
    assert (
        warned(
            mp.analyze([{"id": at, "table": {"counts": x.round()}} for at, x in enumerate(tables)])
        )
        == []
    )


def test_two_groups_are_tried_at_other_shares(load):
    review = load(
        "study,n1,m1,sd1,n2,m2,sd2\nA,50,1.8,1,50,1,1\nB,40,1.7,1,60,1,1\nC,70,2,1,60,1,1\n"
    )
    found = mp.analyze(review, sensitivity=True)
    (shares,) = found.assumptions
    expected = [mp.analyze(review, population=x).pooled.rho for x in (0.01, 0.05, 0.2)]
    assert [row.rho for row in shares.rows] == close([found.pooled.rho, *expected], 1e-9)
    assert "taken as the population's" in found.readings[0].answers.samples
    assert "taken as their shares of the population" in found.report()
