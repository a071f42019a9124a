"""The names and pieces that all sections of the output share."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from metapoly.analysis.findings import (
    Findings,
)
from metapoly.notes import Note
from metapoly.pooling.results import Heterogeneity
from metapoly.report import numbers
from metapoly.report.layout import Table, by_message
from metapoly.report.numbers import fixed, interval, percent
from metapoly.wording import count

INTERVAL_NAMES = {
    "hksj-floor": "floored Hartung-Knapp",
    "hksj": "Hartung-Knapp",
    "wald": "Wald",
    "cr2": "cluster-robust (CR2)",
    "profile": "profile-likelihood",
    "reference": "reference-prior",
}
PROVISIONAL = "Provisional: a question about how the sheet was read is still open"
SCALE_NAMES = {"z": "Fisher z", "r": "r"}


class Section(NamedTuple):
    """A titled run of sentences and tables, with its notes."""

    title: str
    parts: Sequence[str | Table]
    notes: Sequence[Note] = ()


def is_clustered(findings: Findings) -> bool:
    """Whether any pooled effects share a cluster."""
    return findings.pooled.clusters not in (None, findings.pooled.k)


def studies_counted(findings: Findings) -> str:
    """Such as '12 studies' or '74 effects in 47 clusters'."""
    k, clusters = findings.pooled.k, findings.pooled.clusters
    if clusters and is_clustered(findings):
        return f"{count(k, 'effect')} in {count(clusters, 'cluster')}"
    return count(k, "study", "studies")


def kinds(findings: Findings) -> Counter[str]:
    """How many pooled correlations are of each kind."""
    return Counter(study.kind for study in findings.studies if study.included and study.kind)


def spread_lines(spread: Heterogeneity, findings: Findings) -> Iterator[str]:
    """τ², I² and Q."""
    if findings.settings.model == "random":
        line = f"τ² = {fixed(spread.tau2, 4)}"
        if spread.tau2_between is not None:
            line += (
                f" ({fixed(spread.tau2_between, 4)} between clusters, "
                f"{fixed(spread.tau2_within, 4)} within)"
            )
        elif spread.tau2_ci_low is not None:
            limits = interval(spread.tau2_ci_low, spread.tau2_ci_high, 4)
            line += f", {ci_name(findings)} {limits}"
        yield f"{line}, on the {SCALE_NAMES[findings.pooled.scale]} scale"
    yield f"I² = {percent(spread.i2)}; {numbers.cochran(spread)}"


def row_notes(rows: Iterable[tuple[str, Sequence[Note]]], known: Iterable[Note] = ()) -> list[Note]:
    """The notes on a table's rows, apart from cautions that the whole result already has."""
    codes = {note.code for note in known} & {"low_df", "negative_weights", "interval_too_narrow"}
    found = ((name, n.message) for name, notes in rows for n in notes if n.code not in codes)
    return [Note("row", message) for message in by_message(found)]


def ci_name(findings: Findings) -> str:
    """Such as '95% CI'."""
    return f"{numbers.level(findings.settings.level)} CI"


def counted(number: int, findings: Findings) -> str:
    """So many studies, or so many effects if they share clusters."""
    return count(number, "effect") if is_clustered(findings) else count(number, "study", "studies")
