"""Properties of the table estimator, and checks of its equations by other means."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from support import close, codes, limits, population, rectangle, refusal

import metapoly as mp


@st.composite
def tables(draw, largest=20):
    """Dense, sparse and nearly diagonal tables, with N from 10 to 1e8."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    rows, columns = draw(st.integers(2, largest)), draw(st.integers(2, largest))
    weights = rng.gamma(draw(st.sampled_from([0.05, 0.5, 5])), size=(rows, columns)) + 1e-300
    gap = np.linspace(0, 1, rows)[:, None] - np.linspace(0, 1, columns)
    weights *= np.exp(-draw(st.sampled_from([0, 5, 50, 300])) * gap**2)
    n = round(10 ** draw(st.floats(1, 8)))
    counts = rng.multinomial(n, weights.ravel() / weights.sum()).reshape(rows, columns)
    assume(counts.any(axis=0).sum() > 1 and counts.any(axis=1).sum() > 1)
    return counts


@settings(max_examples=300)
@given(tables())
def test_every_valid_table_converges_to_a_number(counts):
    found = mp.polychoric(counts)  # a numpy warning would be an error
    assert found.converged
    assert -1 <= found.rho <= 1
    assert 0 <= found.se < np.inf
    assert np.isfinite(found.confidence_interval()).all()


@given(tables(8))
def test_transposing_changes_nothing_and_reversing_flips_the_sign(counts):
    found = mp.polychoric(counts)
    for other, sign in ((counts.T, 1), (counts[::-1], -1), (counts[:, ::-1], -1)):
        other = mp.polychoric(other)
        assert sign * other.rho == close(found.rho, 1e-7)
        assert other.se == pytest.approx(found.se, rel=1e-5, abs=1e-9)


@settings(max_examples=60)
@given(tables(6))
def test_the_published_method_gives_a_number_or_says_why_not(counts):
    found = mp.polychoric(counts, method="published")
    assert found.converged == np.isfinite(found.rho + found.se)
    assert found.converged != ("not_converged" in codes(found))


margins = st.lists(st.sampled_from([1, 2, 5, 10, 20]), min_size=1, max_size=4).flatmap(
    lambda rare: st.permutations([*rare, 100 - sum(rare)])
)


@settings(max_examples=100)
@given(margins, margins, st.floats(-0.98, 0.98) | st.sampled_from([-0.98, 0.98]))
def test_population_tables_return_their_correlation(rows, columns, rho):
    cells = population(rows, columns, rho)
    # The largest share of people that runs against the trend across any one corner. The margins
    # carry a rounding error of 1e-16, which limits what a share near that size can say about ρ.
    rising = cells if rho < 0 else cells[::-1]
    below = rising.cumsum(axis=0).cumsum(axis=1)[:-1, :-1]
    above = np.flip(np.flip(rising).cumsum(axis=0).cumsum(axis=1))[1:, 1:]
    against = np.minimum(below, above).max()
    assume(against > 1e-14)
    found = mp.polychoric(1e6 * cells)
    assert found.rho == close(rho, max(1e-8, 1e-16 / against))
    assert found.row_thresholds == close(limits(rows)[1:-1], 1e-6)


@pytest.mark.parametrize(
    "counts",
    [
        [[2487, 147], [522, 489]],  # unguarded steps cycle on this one
        [[30, 12, 3], [9, 25, 14], [1, 8, 28]],
        [[5000, 40, 0], [35, 9000, 50], [1, 30, 4000]],  # one person far out in a tail
    ],
)
def test_the_estimate_maximises_the_likelihood(counts):
    counts = np.array(counts)
    x, y = limits(counts.sum(axis=1)), limits(counts.sum(axis=0))

    def deviance(rho):
        return -sum(
            counts[i, j] * np.log(rectangle(*x[i : i + 2], *y[j : j + 2], rho))
            for i, j in np.argwhere(counts)
        )

    best = minimize_scalar(deviance, bounds=(0, 0.9999), options={"xatol": 1e-9})
    assert mp.polychoric(counts).rho == close(best.x, 1e-6)


@pytest.mark.parametrize("method", ["irls", "published"])
def test_the_full_standard_error_is_the_delta_method(method):
    counts = 800 * population([20, 50, 30], [60, 25, 15], 0.45)
    nudges = 1e-2 * np.eye(9).reshape(9, 3, 3)
    up, down = (mp.polychoric_batch(counts + side * nudges, method=method).rho for side in (1, -1))
    variance = counts.ravel() @ ((up - down) / 2e-2) ** 2
    assert mp.polychoric(counts, method=method).se == pytest.approx(variance**0.5, rel=1e-3)


def test_the_fit_test():
    counts = np.array([[60, 5, 40], [5, 80, 5], [30, 5, 70]])
    found = mp.polychoric(counts)
    expected = 300 * population(counts.sum(axis=1), counts.sum(axis=0), found.rho)
    assert found.fit.g2 == close(2 * (counts * np.log(counts / expected)).sum(), 1e-6)
    assert found.fit.df == 3
    assert found.fit.rmsea == close(np.sqrt((found.fit.g2 - 3) / 900), 1e-9)
    assert codes(found) == ["poor_fit"]


def test_a_slight_misfit_in_a_huge_sample_is_no_warning():
    counts = 1e6 * population([30, 40, 30], [30, 40, 30], 0.4) + 2000 * np.eye(3)
    found = mp.polychoric(counts.round())
    assert found.fit.p < 0.01
    assert codes(found) == []


@pytest.mark.parametrize("method", ["irls", "published"])
def test_empty_categories_are_dropped_with_a_note(method):
    padded = mp.polychoric([[0, 0, 0], [30, 0, 12], [0, 0, 0], [9, 0, 25]], method=method)
    plain = mp.polychoric([[30, 12], [9, 25]], method=method)
    assert [padded.rho, padded.se] == close([plain.rho, plain.se], 1e-7)
    assert padded.row_thresholds == close(plain.row_thresholds, 1e-12)
    assert padded.kind == "tetrachoric"
    assert "row 1 and row 3" in padded.notes[0].message
    assert "column 2" in padded.notes[1].message


def test_only_monotone_tables_are_adjusted():
    assert codes(mp.polychoric([[20, 5, 0], [6, 20, 4], [0, 7, 20]])) == []
    assert "monotone_adjusted" in codes(mp.polychoric([[20, 5, 0], [0, 20, 4], [0, 0, 20]]))


def test_a_row_with_one_cell_is_floored_under_the_published_method():
    found = mp.polychoric([[9, 0, 0], [20, 25, 10], [8, 22, 30]], method="published")
    assert "variance_floored" in codes(found)


@pytest.mark.parametrize("counts", [[[5, 3], [0, 0]], [[5, 3]], [[5], [3]], [[0, 0], [0, 0]]])
def test_a_variable_that_does_not_vary_is_an_error_not_a_nan(counts):
    assert "There is no estimate" in refusal(mp.polychoric, counts)


@pytest.mark.parametrize("method", ["irls", "published"])
def test_a_batch_gives_what_each_table_gives_alone(method):
    counts = np.random.default_rng(3).poisson([[9, 3, 1], [3, 5, 3], [0.3, 2, 6]], (150, 3, 3))
    counts[7], counts[8] = [[5, 3, 1], [0, 0, 0], [0, 0, 0]], np.diag([4, 5, 6])
    batch = mp.polychoric_batch(counts, method=method)
    assert np.isnan(batch.rho[7])
    assert batch.adjusted[8]
    assert "index 7" in batch.notes[0].message
    for at in range(8, 150, 7):
        alone = mp.polychoric(counts[at], method=method)
        expected = pytest.approx([alone.rho, alone.se], abs=1e-8, nan_ok=True)
        assert [batch.rho[at], batch.se[at]] == expected
        assert [batch[at].rho, batch[at].se] == expected
