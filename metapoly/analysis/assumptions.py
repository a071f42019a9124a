"""How much the result rests on normal latent variables, and on the samples' shares.

See "Other shapes" in docs/methods.md.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy.optimize import minimize

from metapoly.analysis.approach import choose
from metapoly.analysis.dataset import Dataset, Evidence
from metapoly.analysis.entries import Entry, bare_entries
from metapoly.analysis.findings import Assumption, Supposed
from metapoly.analysis.population import takes_sample_shares, with_population
from metapoly.core.copulas import Z, clayton, gumbel, log_likelihoods
from metapoly.core.normal import TINY, Floats
from metapoly.core.tables import fit_tables, reweight
from metapoly.effects.estimate import stacks
from metapoly.effects.summaries import stack_key
from metapoly.effects.tables import table_stack
from metapoly.errors import InputError
from metapoly.notes import Note
from metapoly.tabular import Rows

FAMILIES = {
    "Clayton": (clayton, False),
    "Clayton, rotated": (clayton, True),
    "Gumbel": (gumbel, False),
    "Gumbel, rotated": (gumbel, True),
}
SHARES = (0.01, 0.05, 0.2)
_ROUGHLY = 150  # studies, taken evenly from a larger review, are enough to see a wide range
_CELLS_AT_ONCE = 2_000
_WIDER, _LEAST_WIDTH = (
    1.5,
    0.12,
)  # a range over both, the first as a share of the CI's, is warned of


def _spanning(name: Literal["copula", "population"], rows: Sequence[Supposed]) -> Assumption:
    values = [row.rho for row in rows]
    return Assumption(name, min(values), max(values), Rows(rows))


def _is_refitted(entry: Entry) -> bool:
    table, estimate = entry.study.table, entry.estimate
    return bool(table and not table.percentiles and estimate and estimate.attenuation == 1)


def _tables(entries: Sequence[Entry]) -> Iterator[tuple[list[int], Floats]]:
    """Stacks of tables, reweighted and reversed, and scaled to the information that they have."""
    refitted = [at for at, entry in enumerate(entries) if _is_refitted(entry)]
    for alike in stacks(refitted, lambda at: stack_key(entries[at].study.table)):
        positions = [refitted[at] for at in alike]
        tables: Any = [entries[at].study.table for at in positions]
        counts, selection = table_stack(tables)
        fit = fit_tables(counts, selection=selection)
        size = fit.n * fit.known_threshold_variance / fit.z_se**2
        shares: Floats = counts / fit.n[:, None, None]
        if selection:
            shares = reweight(counts.transpose(1, 2, 0), selection).transpose(2, 0, 1)
        flipped = np.array([entries[at].study.reverse for at in positions])[:, None, None]
        counts = np.where(flipped, shares[:, ::-1], shares) * size[:, None, None]
        for start in range(0, len(counts), step := max(_CELLS_AT_ONCE // counts[0].size, 1)):
            yield positions[start : start + step], counts[start : start + step]


def _mean(curves: Floats, start: tuple[float, float] | None) -> float:
    """The most likely mean z, given each study's curve over `Z`. Without `start`, τ is zero."""
    if start is None:
        return float(Z[curves.sum(axis=0).argmax()])
    likelihoods = np.exp(curves - curves.max(axis=1, keepdims=True))

    def deviance(point: Floats) -> float:
        mean = min(max(point[0], Z[0]), Z[-1])
        prior = np.exp(-((Z - mean) ** 2) / (2 * (point[1] ** 2 + (Z[1] - Z[0]) ** 2)))
        return abs(point[0] - mean) - np.log(likelihoods @ (prior / prior.sum()) + TINY).sum()

    simplex = np.array(start) + 0.1 * np.eye(3, 2, k=-1)
    options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-3}
    return float(minimize(deviance, start, method="Nelder-Mead", options=options).x[0])


def copulas(data: Dataset, roughly: bool) -> Assumption | None:
    """The result with each table refitted under each family. Other studies stay as they are."""
    step = -(-len(data.entries) // _ROUGHLY) if roughly else 1
    entries, rho = data.entries[::step], data.whole.pooled.rho
    if not (tables := [*_tables(entries)]) or abs(rho) > math.tanh(Z[-1]):
        return None
    normal = data.evidence.curves(entries).value(Z[:, None] + np.zeros(len(entries))).T
    start = (math.atanh(rho), data.whole.fit.tau2**0.5 + 0.1) if data.method.random else None
    # The shift from the normal model is added to the result, which allows for any clusters.
    offset, rows = math.atanh(rho) - _mean(normal, start), [Supposed("Normal", rho)]
    for label, family in FAMILIES.items():
        curves = normal.copy()
        for positions, counts in tables:
            curves[positions] = log_likelihoods(counts, *family)
        rows.append(Supposed(label, math.tanh(offset + _mean(curves, start))))
    return _spanning("copula", rows)


def copula_warning(data: Dataset, found: Assumption | None) -> Iterator[Note]:
    """Where the range is much wider than the confidence interval."""
    width = max(_WIDER * (data.whole.pooled.ci_high - data.whole.pooled.ci_low), _LEAST_WIDTH)
    if found and found.rho_high - found.rho_low > width:
        yield Note(
            "rests_on_normality",
            "ρ rests heavily on the latent variables being normal. Other shapes give the same "
            "tables "
            f"a ρ from {found.rho_low:z.2f} to {found.rho_high:z.2f}, which the confidence "
            "interval "
            "does not allow for. Report that range beside it.",
        )


def populations(data: Dataset) -> Assumption | None:
    """The result had the high group been a small share of the population, as cases often are."""
    studies = tuple(entry.study for entry in data.entries)
    if not any(map(takes_sample_shares, studies)):
        return None
    rows, asked = [Supposed("As in the samples", data.whole.pooled.rho)], data.asked
    for share in SHARES:
        review = with_population(replace(data.review, studies=studies), share)
        with suppress(InputError):
            other = choose(Evidence(review, bare_entries(review, asked)), asked).data
            rows.append(Supposed(f"{share:.0%}", other.whole.pooled.rho))
    return _spanning("population", rows) if rows[1:] else None
