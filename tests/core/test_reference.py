"""The reference values: see data/README.md for where each comes from."""

import numpy as np
import pytest
from support import EXAMPLES, PEERS, REFERENCE, close, codes, example

import metapoly as mp

PUBLISHED = {"method": "published", "se": "published"}
DIVERGING = [case for case in REFERENCE["tables"] if case.get("published") == "diverges"]


def assert_matches(found, expected, tolerance=1e-6):
    assert found.converged
    assert [found.rho, found.se] == close([expected["rho"], expected["se"]], tolerance)


@pytest.mark.parametrize("case", REFERENCE["tables"], ids=lambda case: case["name"])
def test_tables(case):
    assert_matches(mp.polychoric(case["counts"]), case)
    if "published" in case and case not in DIVERGING:
        assert_matches(mp.polychoric(case["counts"], **PUBLISHED), case["published"])


@pytest.mark.parametrize("case", REFERENCE["boundary_tables"])
def test_monotone_tables(case):
    found = mp.tetrachoric(case["counts"])
    assert_matches(found, case)
    assert "monotone_adjusted" in codes(found)


@pytest.mark.parametrize("case", REFERENCE["groups"])
def test_groups(case):
    assert_matches(mp.polyserial(case["n"], case["mean"], case["sd"]), case)


@pytest.mark.parametrize("case", REFERENCE["standardized_groups_published"])
def test_standardized_groups(case):
    assert_matches(mp.polyserial(case["n"], case["mean"], standardized=True, **PUBLISHED), case)


@pytest.mark.parametrize("se", ["full", "published"])
def test_runaway_tables_are_left_out_of_a_pool(se):
    cases = [case for case in REFERENCE["tables"] if "published" in case]
    studies = [{"id": case["name"], "table": {"counts": case["counts"]}} for case in cases]
    found = mp.analyze(studies, method="published", se=se)
    left_out = [study for study in found.studies if not study.included]
    assert [study.id for study in left_out] == [case["name"] for case in DIVERGING]
    assert len(left_out) == 3
    for study in left_out:
        assert (study.converged, study.rho, codes(study)) == (False, None, ["not_converged"])
    assert ("published_se" in codes(found)) == (se == "published")


@pytest.mark.parametrize("name", EXAMPLES)
def test_reviews(name):
    # With `ci` set by hand, the prediction interval is metafor's.
    found = mp.analyze(example(name), ci=mp.analyze(example(name)).pooled.ci).to_dict()
    numbers = found["pooled"] | found["heterogeneity"]
    for key, value in REFERENCE["reviews"][f"{name}.yaml"].items():
        assert numbers[key] == close(value, 1e-5), key


@pytest.mark.parametrize("case", PEERS["tables"])
def test_tables_agree_with_polycor_and_metafor(case):
    found = mp.polychoric(case["counts"])
    # Both peers maximise numerically: polycor to within 1.2e-4, the default of R's optimize.
    assert found.rho == close(case["polycor"], 1e-4)
    if np.shape(case["counts"]) == (2, 2):
        assert_matches(found, case, 1e-5)


@pytest.mark.parametrize("case", PEERS["groups"])
def test_two_groups_agree_with_metafor(case):
    assert_matches(mp.polyserial(case["n"], case["mean"], case["sd"]), case)
