"""PET, PEESE and the selection model, against the output of data/metafor.R."""

import pytest
from support import METAFOR, close, example

import metapoly as mp


@pytest.mark.parametrize("model", ["random", "fixed"])
@pytest.mark.parametrize("review", METAFOR["reviews"], ids=lambda review: len(review["r"]))
def test_they_agree_with_metafor(review, model):
    interval = "hksj-floor" if model == "random" else "wald"
    found = mp.pool(rho=review["r"], n=review["n"], model=model, ci=interval, small_study=True)
    assert [each.name for each in found.small_study.adjusted] == ["pet", "peese", "selection"]
    for each in found.small_study.adjusted:
        # metafor's selection model has a numerical Hessian.
        tolerance = 1e-4 if each.name == "selection" else 1e-6
        assert [each.rho, each.ci_low, each.ci_high] == close(
            review[model][each.name][:3], tolerance
        )


def test_each_is_skipped_with_a_reason():
    def reasons(found):
        return {each.analysis: each.reason for each in found.skipped}

    strong = mp.pool(rho=[0.5, 0.6, 0.55, 0.4], se=[0.1, 0.12, 0.08, 0.2], small_study=True)
    assert "no n" in reasons(strong)["PET"]
    varied = {"rho": [0.5, 0.6, 0.55, 0.4], "n": [90, 80, 200, 150], "small_study": True}
    assert "Every study is" in reasons(mp.pool(**varied))["Selection model"]
    assert (
        "No study is significantly negative"
        in reasons(mp.pool(**varied, favoured="negative"))["Selection model"]
    )
    assert (
        "cluster" in reasons(mp.analyze(example("hand-eye"), small_study=True))["Selection model"]
    )
