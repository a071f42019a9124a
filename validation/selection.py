"""How often the selection model's interval holds the truth where nothing is selected.

    python validation/selection.py [REPLICATES]

"Wald" is the model with `ci` and `approach` set by hand. Coverage is of those that are fitted.
"""

import sys

import numpy as np
from joblib import Parallel, delayed

from metapoly.analysis.approach import choose
from metapoly.analysis.dataset import Evidence
from metapoly.analysis.small_study import selection_estimate
from metapoly.errors import InputError
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.simulation.designs import DesignedCell, SimulatedBlock

DESIGNS = {
    "10 Pearson": (SimulatedBlock(10, "pearson"), 0.15, 0.1),
    "20 Pearson": (SimulatedBlock(20, "pearson"), 0.1, 0.05),
    "40 Pearson": (SimulatedBlock(40, "pearson"), 0.2, 0.15),
    "20 2×2": (SimulatedBlock(20), 0.25, 0.1),
    "20 two-group": (SimulatedBlock(20, "groups"), 0.2, 0.1),
    "30 2×2, N 30–100": (SimulatedBlock(30, n=(30, 100)), 0.4, 0.1),
    "30 2×2, rare margins": (SimulatedBlock(30, cuts="rare"), 0.3, 0.1),
}
SETTINGS = {"default": Settings(), "Wald": Settings(approach="two-stage", ci="hksj-floor")}


def row(name, replicates):
    block, rho, tau = DESIGNS[name]
    cell, found = (
        DesignedCell(block.k, rho, tau, {}, False, (block,), {}),
        {x: [] for x in SETTINGS},
    )
    for studies in cell.draw(np.random.default_rng(1), replicates):
        evidence = Evidence.of(ReviewInput(None, tuple(studies)), Settings())
        for key, asked in SETTINGS.items():
            try:
                fit = selection_estimate(choose(evidence, asked))
            except InputError:
                continue
            found[key].append((fit.ci_low <= rho <= fit.ci_high, fit.ci_high - fit.ci_low))
    cells = (
        f"{len(x)},{100 * np.mean([a for a, _ in x]):.1f},{np.median([b for _, b in x]):.2f}"
        for x in found.values()
    )
    return ",".join([f'"{name}"', *cells])


if __name__ == "__main__":
    print(
        "design", *(f"{x} {y}" for x in SETTINGS for y in ("fitted", "coverage", "width")), sep=","
    )
    jobs = (delayed(row)(name, int([*sys.argv, 1_000][1])) for name in DESIGNS)
    print(*Parallel(-1)(jobs), sep="\n")
