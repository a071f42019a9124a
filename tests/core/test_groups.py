"""Properties of the estimator from group means."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import close, codes, limits, normal_pairs, refusal

import metapoly as mp


@st.composite
def summaries(draw):
    rng, size = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(2, 20))
    n = np.rint(10 ** rng.uniform(0.3, draw(st.floats(0.5, 7)), size))
    trend = draw(st.floats(-3, 3)) * np.linspace(0, 1, size)
    return n, trend + rng.normal(0, 0.3, size), rng.uniform(0.1, 2, size)


@given(summaries(), st.floats(-6, 6), st.floats(-1e3, 1e3))
def test_rescaling_changes_nothing_and_reversing_flips_the_sign(summary, power, shift):
    n, mean, sd = summary
    found, scale = mp.polyserial(n, mean, sd), 10**power
    assert found.converged
    for other, sign in (
        (mp.polyserial(n, scale * (mean + shift), scale * sd), 1),
        (mp.polyserial(n, -mean, sd), -1),
        (mp.polyserial(n[::-1], mean[::-1], sd[::-1]), -1),
    ):
        assert sign * other.rho == close(found.rho, 1e-7)
        assert other.se == pytest.approx(found.se, rel=1e-5)


@pytest.mark.parametrize("rho", [-0.98, -0.3, 0, 0.7, 0.98])
@pytest.mark.parametrize("shares", [[1, 99], [50, 50], [1, 30, 68, 1]])
def test_population_means_return_their_correlation(rho, shares):
    cuts = limits(shares)
    mean, variance = stats.truncnorm.stats(cuts[:-1], cuts[1:])
    sd = np.sqrt(1 - rho**2 * (1 - variance))
    assert mp.polyserial(1e7 * np.array(shares), rho * mean, sd).rho == close(rho, 1e-7)


def test_the_standard_error_matches_simulation():
    x, y = normal_pairs(np.random.default_rng(1), 0.8, (4000, 500))
    member = np.digitize(x, [-1, -0.2, 0.5, 1.2])[..., None] == np.arange(5)
    n, total, squares = (np.einsum("rpg,rp->rg", member, y**power) for power in range(3))
    found = mp.polyserial_batch(n, total / n, np.sqrt((squares - total**2 / n) / (n - 1)))
    assert found.se.mean() == pytest.approx(found.rho.std(), rel=0.04)
    assert found.rho.mean() == close(0.8, 0.003)


def test_an_estimate_past_one_is_left_out_only_in_two_stages_on_the_z_scale():
    apart = {"n": [20, 30, 30], "mean": [1, 2, 4], "sd": [0.1, 0.2, 0.1]}
    studies = [
        {"id": "apart", "groups": apart},
        {"id": "other", "correlation": {"r": 0.5, "n": 90}},
    ]
    assert mp.analyze(studies).studies[0].included
    pinned = mp.analyze(studies, approach="two-stage")
    found = pinned.studies[0]
    assert "selected_on_result" in codes(pinned)
    assert found.rho == close(1.09, 0.01)
    assert not found.included
    assert {"out_of_range", "left_out"} <= set(codes(found))
    assert mp.analyze(studies, scale="r").studies[0].included
    assert mp.analyze(studies, approach="one-stage").studies[0].included


def test_an_empty_group_is_dropped_with_a_note():
    found = mp.polyserial([20, 0, 25], [2, np.nan, 2.5], [1, np.nan, 1.1])
    assert found.rho == close(mp.polyserial([20, 25], [2, 2.5], [1, 1.1]).rho, 1e-12)
    assert (found.kind, codes(found)) == ("biserial", ["empty_category"])


def test_means_without_a_spread_say_what_is_missing():
    assert "without 'sd', 'se'" in refusal(mp.polyserial, [20, 20], [1, 2])
    assert "without 'sd', 'se'" in refusal(mp.polyserial_batch, [[20, 20]], [[1, 2]])
    assert "does not vary" in refusal(mp.polyserial, [20, 20], [1, 1], [0, 0])


def test_a_batch_gives_what_each_study_gives_alone():
    rng = np.random.default_rng(2)
    n, mean, sd = rng.integers(2, 90, (9, 4)), rng.normal(size=(9, 4)), rng.uniform(1, 2, (9, 4))
    n[3] = [40, 0, 0, 0]
    batch = mp.polyserial_batch(n, mean, sd)
    assert np.isnan(batch.rho[3])
    assert codes(batch) == ["no_estimate"]
    for at in (0, 4, 8):
        alone = mp.polyserial(n[at], mean[at], sd[at])
        assert [batch.rho[at], batch.se[at]] == close([alone.rho, alone.se], 1e-10)


def test_a_narrow_group_cannot_carry_the_estimate_away():
    n, mean = np.array([34, 1, 4, 25]), np.array([-0.729, 0.804, 0.453, 0.887])
    cuts = limits(n)
    latent = stats.truncnorm.mean(cuts[:-1], cuts[1:])
    by_size = (n * latent * mean).sum() / (n * latent**2).sum()
    assert mp.polyserial(n, mean, standardized=True).rho == close(by_size, 1e-9)
    assert by_size < 1
