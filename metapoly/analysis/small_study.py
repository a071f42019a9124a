"""Which tests and adjustments for small-study effects apply to a review."""

from dataclasses import replace

import numpy as np

from metapoly.analysis.approach import Choice
from metapoly.analysis.dataset import Dataset
from metapoly.analysis.findings import Skipped, SmallStudy
from metapoly.analysis.sensitivity import or_skipped
from metapoly.core.normal import Floats
from metapoly.errors import refusal
from metapoly.notes import Note
from metapoly.pooling.adjusted import Adjusted, extrapolated, selection_model
from metapoly.pooling.method import NO_INFORMATION, Effects
from metapoly.pooling.small_study import (
    AsymmetryTest,
    egger,
    egger_design,
    rank_test,
    trim_and_fill,
)
from metapoly.tabular import Rows
from metapoly.wording import join

TEST_NAMES = {
    "egger_n": "Egger's test against 1/√n",
    "egger_se": "Egger's test against the SE",
    "rank": "Rank correlation test",
}
ADJUSTED_NAMES = {"pet": "PET", "peese": "PEESE", "selection": "Selection model"}
_DEPENDENT = (
    "A correlation's SE depends on its estimate, so the methods that use the SE can find asymmetry "
    "where there is none."
)
_IN_ONE_STAGE = Note(
    "one_stage_chosen",
    "It was fitted in one stage, because the bias of small studies' own estimates would pass for "
    "asymmetry.",
)


def small_study(choice: Choice, skipped: list[Skipped]) -> tuple[SmallStudy | None, Effects | None]:
    """The tests, and the studies that trim-and-fill adds."""
    data = choice.data
    units, counted = int(data.units.max()) + 1, "clusters" if data.clustered else "studies"
    if units < 3:
        skipped.append(Skipped("Small-study effects", f"The tests need at least three {counted}."))
        return None, None
    tests, filled, added = asymmetry_tests(choice, skipped), None, None
    with or_skipped("Trim-and-fill", skipped):
        # Filled-in studies have no cluster, so a robust interval gives way to the default.
        method = data.method._replace(ci="hksj-floor") if data.method.ci == "cr2" else data.method
        filled, added = trim_and_fill(_independent(data), method)
    if not tests:
        return None, None

    notes = []
    if units < 10:
        message = f"With {units} {counted}, fewer than ten, these tests can show very little."
        notes.append(Note("few_studies", message))
    from_n = (e.kind == "pearson" and not getattr(e.summary, "se", None) for e in data.estimates)
    if data.method.scale == "r" or not all(from_n):
        advice = (
            " Go by the test against 1/√n, which does not." if tests[0].name == "egger_n" else ""
        )
        notes.append(Note("se_depends_on_estimate", _DEPENDENT + advice))
    return SmallStudy(Rows(tests), filled, tuple(notes), adjusted_estimates(choice, skipped)), added


def asymmetry_tests(choice: Choice, skipped: list[Skipped]) -> list[AsymmetryTest]:
    data, tests = choice.data, []
    with or_skipped(TEST_NAMES["egger_n"], skipped):
        tests.append(egger_against_n(choice))
    with or_skipped(TEST_NAMES["egger_se"], skipped):
        tests.append(egger(data.effects, data.method))
    with or_skipped(TEST_NAMES["rank"], skipped):
        tests.append(rank_test(_independent(data)))
    return tests


def _for_regression(choice: Choice) -> tuple[Dataset, tuple[Note, ...]]:
    _sizes(choice.data)
    data, apart = choice.for_design(_design)
    if choice.free or data.one_stage or not choice.differs(_design):
        return data, (_IN_ONE_STAGE,) if apart else ()
    message = "One-stage pooling gives a different slope, and is sounder. " + choice.remedy
    return data, (Note("two_stage_weak", message),)


def egger_against_n(choice: Choice) -> AsymmetryTest:
    data, notes = _for_regression(choice)
    test = egger(data.effects, data.method, _sizes(data))
    return replace(test, notes=test.notes + notes)


def adjusted_estimates(choice: Choice, skipped: list[Skipped]) -> Rows[Adjusted]:
    found = []
    for name in ("pet", "peese"):
        with or_skipped(ADJUSTED_NAMES[name], skipped):
            data, notes = _for_regression(choice)
            fit = extrapolated(name, data.effects, data.method, _sizes(data))
            found.append(replace(fit, notes=fit.notes + notes))
    with or_skipped(ADJUSTED_NAMES["selection"], skipped):
        found.append(selection_estimate(choice))
    return Rows(found)


def selection_estimate(choice: Choice) -> Adjusted:
    """What got a study published is its own estimate, so the model cannot work from likelihoods."""
    data = choice.data
    _independent(data)
    if data.method.is_automatic and choice.free and data.one_stage:
        message = "It needs the studies' own estimates, which in these small studies are biased."
        raise refusal(message, "Leave it out.")
    own = data.effects.as_estimates().select(data.effects.v != NO_INFORMATION)
    favoured = data.asked.favoured or ("negative" if data.whole.pooled.rho < 0 else "positive")
    return selection_model(own, data.method, -1 if favoured == "negative" else 1)


def _design(data: Dataset) -> tuple[slice, Floats]:
    return slice(None), egger_design(data.effects, _sizes(data))


def _sizes(data: Dataset) -> Floats:
    pairs = zip(data.ids, data.estimates, strict=True)
    if unknown := [name for name, estimate in pairs if not estimate.n]:
        raise refusal(f"There is no n for {join(unknown, most=3)}.", "Add it.")
    return np.array([estimate.n for estimate in data.estimates])


def _independent(data: Dataset) -> Effects:
    """The points of the funnel plot, for the methods that work on those alone."""
    if data.clustered:
        raise refusal("It needs independent studies, but some share a cluster.", "Leave it out.")
    return Effects(*data.whole.fit.effects[:2])
