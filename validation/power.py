"""What the default's test of a moderator and its prediction interval cost, beside the usual ones.

    python validation/power.py [REPLICATES]

"usual" is `approach` and `ci` set by hand. For power, the first group's mean z is raised by 0.25.
The prediction interval is that of the second group alone.
"""

import sys

import numpy as np
from joblib import Parallel, delayed
from scipy import special

import metapoly as mp
from metapoly.simulation.designs import DesignedCell, SimulatedBlock

RHO, DIFFERENCE = 0.3, 0.25
DESIGNS = {
    "10 and 10 Pearson": (
        SimulatedBlock(10, "pearson", tau=0.15),
        SimulatedBlock(10, "pearson", tau=0.15),
    ),
    "5 and 20 Pearson": (
        SimulatedBlock(5, "pearson", tau=0.05),
        SimulatedBlock(20, "pearson", tau=0.05),
    ),
    "10 with τ = 0.25 and 40": (
        SimulatedBlock(10, "pearson", tau=0.25),
        SimulatedBlock(40, "pearson", tau=0.05),
    ),
    "15 and 15 2×2": (SimulatedBlock(15, tau=0.15), SimulatedBlock(15, tau=0.15)),
}
SETTINGS = {"default": {}, "usual": {"approach": "two-stage", "ci": "hksj-floor"}}


def row(name, setting, replicates):
    def reviews(rho, seed):
        cell = DesignedCell(0, rho, 0, {}, False, DESIGNS[name], {})
        return cell.draw(np.random.default_rng(seed), replicates)

    def rejected(studies):
        return mp.analyze(studies, regress="block", **SETTINGS[setting]).regression.test.p < 0.05

    split, tau, mu = DESIGNS[name][0].k, DESIGNS[name][1].tau, np.arctanh(RHO)
    plain, raised = reviews(RHO, 1), reviews(np.tanh(mu + DIFFERENCE), 2)
    pooled = [mp.analyze(studies[split:], **SETTINGS[setting]).pooled for studies in plain]
    ends = np.array([(each.pi_low, each.pi_high) for each in pooled])
    shares = (
        np.mean([rejected(studies) for studies in plain]),
        np.mean([rejected(a[:split] + b[split:]) for a, b in zip(raised, plain, strict=True)]),
        np.diff(special.ndtr((np.arctanh(ends) - mu) / tau)).mean(),
    )
    numbers = *(f"{100 * x:.1f}" for x in shares), f"{np.median(np.diff(ends)):.2f}"
    return ",".join([name, setting, *numbers])


if __name__ == "__main__":
    print("design,setting,alarms,power,prediction coverage,prediction width")
    replicates = int([*sys.argv, 1_000][1])
    jobs = (delayed(row)(name, setting, replicates) for name in DESIGNS for setting in SETTINGS)
    print(*Parallel(-1)(jobs), sep="\n")
