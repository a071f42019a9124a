"""Which tests for small-study effects apply to a review."""

import numpy as np

from metapoly.analysis.dataset import Dataset
from metapoly.analysis.findings import Skipped, SmallStudy
from metapoly.analysis.sensitivity import or_skipped
from metapoly.inputs.settings import Settings
from metapoly.notes import Note
from metapoly.pooling.small_study import egger, rank_test, trim_and_fill
from metapoly.wording import join

TEST_NAMES = {
    "egger_n": "Egger's test against 1/√n",
    "egger_se": "Egger's test against the SE",
    "rank": "Rank correlation test",
}
_DEPENDENT = Note(
    "se_depends_on_estimate",
    "A latent correlation's SE depends on its estimate, so the methods that use the SE can find "
    "asymmetry where there is none. Go by the test against 1/√n, which does so far less.",
)


def small_study(data: Dataset, skipped: list[Skipped]) -> SmallStudy | None:
    units = int(data.units.max()) + 1
    counted = "clusters" if data.clustered else "studies"
    if data.one_stage or units < 3:
        reason = "two-stage pooling" if data.one_stage else f"at least three {counted}"
        skipped.append(Skipped("Small-study effects", f"The tests need {reason}."))
        return None

    effects, settings = data.effects, data.settings
    tests, filled, notes = [], None, list[Note]()
    if unknown := [
        entry.study.id for entry in data.entries if entry.estimate and not entry.estimate.n
    ]:
        skipped.append(
            Skipped(TEST_NAMES["egger_n"], f"There is no n for {join(unknown, most=3)}.")
        )
    else:
        with or_skipped(TEST_NAMES["egger_n"], skipped):
            tests.append(egger(effects, settings, np.array([each.n for each in data.estimates])))
    with or_skipped(TEST_NAMES["egger_se"], skipped):
        tests.append(egger(effects, settings))
    if data.clustered:
        for name in (TEST_NAMES["rank"], "Trim-and-fill"):
            skipped.append(Skipped(name, "It needs independent studies, but some share a cluster."))
    else:
        with or_skipped(TEST_NAMES["rank"], skipped):
            tests.append(rank_test(effects))
        with or_skipped("Trim-and-fill", skipped):
            filled = trim_and_fill(effects._replace(clusters=None), _unclustered(data))
    if not tests:
        return None

    if units < 10:
        message = f"With {units} {counted}, fewer than ten, these tests can show very little."
        notes.append(Note("few_studies", message))
    from_n = (e.kind == "pearson" and not getattr(e._summary, "se", None) for e in data.estimates)
    if settings.scale == "r" or not all(from_n):
        notes.append(_DEPENDENT)
    return SmallStudy(tuple(tests), filled, tuple(notes))


def _unclustered(data: Dataset) -> Settings:
    """Filled-in studies have no cluster, so a robust interval gives way to the default."""
    if data.settings.ci != "cr2":
        return data.settings
    return data.settings.model_copy(update={"ci": "hksj-floor"})
