"""Which tests for small-study effects apply to a review."""

from dataclasses import replace

import numpy as np

from metapoly.analysis.approach import Choice
from metapoly.analysis.dataset import Dataset
from metapoly.analysis.findings import Skipped, SmallStudy
from metapoly.analysis.sensitivity import or_skipped
from metapoly.core.normal import Floats
from metapoly.errors import refusal
from metapoly.notes import Note
from metapoly.pooling.method import Effects
from metapoly.pooling.small_study import (
    AsymmetryTest,
    egger,
    egger_design,
    rank_test,
    trim_and_fill,
)
from metapoly.wording import join

TEST_NAMES = {
    "egger_n": "Egger's test against 1/√n",
    "egger_se": "Egger's test against the SE",
    "rank": "Rank correlation test",
}
_DEPENDENT = Note(
    "se_depends_on_estimate",
    "A latent correlation's SE depends on its estimate, so the methods that use the SE can find "
    "asymmetry where there is none. Go by the test against 1/√n, which does not.",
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
        notes.append(_DEPENDENT)
    return SmallStudy(tuple(tests), filled, tuple(notes)), added


def asymmetry_tests(choice: Choice, skipped: list[Skipped]) -> list[AsymmetryTest]:
    data, tests = choice.data, []
    with or_skipped(TEST_NAMES["egger_n"], skipped):
        tests.append(egger_against_n(choice))
    with or_skipped(TEST_NAMES["egger_se"], skipped):
        tests.append(egger(data.effects, data.method))
    with or_skipped(TEST_NAMES["rank"], skipped):
        tests.append(rank_test(_independent(data)))
    return tests


def egger_against_n(choice: Choice) -> AsymmetryTest:
    """It chooses its approach by itself, so that asking for a report never changes the pool."""
    data, twin = choice.data, choice.one_stage
    sizes = _sizes(data)
    if data.one_stage or not twin or not choice.differs(_design):
        return egger(data.effects, data.method, sizes)
    if choice.free:
        test, note = egger(twin.effects, twin.method, _sizes(twin)), _IN_ONE_STAGE
    else:
        message = f"One-stage pooling gives a different slope, and is sounder. {choice.remedy}"
        test, note = egger(data.effects, data.method, sizes), Note("two_stage_weak", message)
    return replace(test, notes=(*test.notes, note))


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
