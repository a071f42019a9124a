"""Whatever a release offered keeps working. data/released.py records it."""

import json

import pytest
from data import released
from support import ROOT, close

RECORDS = [
    json.loads(path.read_text("utf-8")) for path in (ROOT / "tests/data").glob("released-*.json")
]


@pytest.mark.parametrize("record", RECORDS)
def test_names_flags_and_keys(record):
    for part, offered in released.interface().items():
        assert set(record[part]) - set(offered) == set(), part


@pytest.mark.parametrize("record", RECORDS)
def test_arguments_keep_their_places_and_defaults(record):
    offered = released.functions()
    for name, arguments in record["functions"].items():
        by_position = [each for each in arguments if each[1].startswith("POSITIONAL")]
        assert offered[name][: len(by_position)] == by_position, name
        assert all(each in offered[name] for each in arguments), name
        added = [each for each in offered[name] if each not in arguments]
        assert all(default is not None or "VAR" in kind for _, kind, default in added), name


@pytest.mark.parametrize(
    ("review", "settings", "expected"), [case for record in RECORDS for case in record["results"]]
)
def test_pooled_results_once_the_approach_and_interval_are_pinned(review, settings, expected):
    found, one_stage = released.pooled(review, settings), settings["approach"] == "one-stage"
    for key, value in expected.items():
        if one_stage and key.startswith("pi_"):
            continue  # 0.1.0's was too narrow, and has been corrected
        # The one-stage searches stop within 1e-4 of the interval's half width.
        tolerance = 1e-4 if one_stage else 1e-9
        assert found[key] == (close(value, tolerance) if isinstance(value, float) else value), key
