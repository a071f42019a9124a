"""Whether the copula range holds the truth, and how often its warning fires on normal data.

    python validation/copulas.py [REPLICATES]

A review has 20 2×2 tables of 200 to 2,000 people, drawn person by person. The truth is the
correlation of their normal scores, near 0.4, and is counted from a million people.
"""

import sys

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

from metapoly.analysis import assumptions
from metapoly.analysis.approach import choose
from metapoly.analysis.dataset import Evidence
from metapoly.inputs.review import ReviewInput
from metapoly.inputs.settings import Settings
from metapoly.inputs.study import Study
from metapoly.inputs.table import Table

CUTS = {"middle": (0.3, 0.7), "spread": (0.15, 0.85), "tail": (0.8, 0.92)}


def clayton(rng, n, theta=0.68):
    """By Marshall and Olkin's gamma frailty."""
    return (1 + rng.exponential(size=(2, n)) / rng.gamma(1 / theta, size=n)) ** (-1 / theta)


def gumbel(rng, n, theta=1.35):
    """By a positive stable frailty, which Kanter's formula draws."""
    a, angle = 1 / theta, rng.uniform(0, np.pi, n)
    frailty = np.sin(a * angle) / np.sin(angle) ** theta
    frailty *= (np.sin((1 - a) * angle) / rng.exponential(size=n)) ** (theta - 1)
    return np.exp(-((rng.exponential(size=(2, n)) / frailty) ** a))


def elliptical(rng, n, df=None):
    x = np.linalg.cholesky([[1, 0.4], [0.4, 1]]) @ rng.standard_normal((2, n))
    return stats.t.cdf(x / np.sqrt(rng.chisquare(df, n) / df), df) if df else stats.norm.cdf(x)


FAMILIES = {
    "normal": elliptical,
    "Clayton": clayton,
    "Clayton, rotated": lambda rng, n: 1 - clayton(rng, n),
    "Gumbel": gumbel,
    "Gumbel, rotated": lambda rng, n: 1 - gumbel(rng, n),
    "Clayton, negative": lambda rng, n: np.abs([[0], [1]] - clayton(rng, n)),
    "t4": lambda rng, n: elliptical(rng, n, 4),
}


def truth(rng, family):
    return np.corrcoef(stats.norm.ppf(FAMILIES[family](rng, 10**6).clip(1e-12, 1 - 1e-12)))[0, 1]


def review(rng, family, cuts):
    """The range, and whether it is warned of."""
    studies = []
    for at in range(20):
        people = FAMILIES[family](rng, int(np.exp(rng.uniform(np.log(200), np.log(2_000)))))
        x, y = people > rng.uniform(*CUTS[cuts], (2, 1))
        counts = np.bincount(2 * x + y, minlength=4).reshape(2, 2).astype(float).tolist()
        studies.append(Study.holding(Table.model_construct(counts=counts), id=str(at)))
    data = choose(Evidence.of(ReviewInput(None, tuple(studies)), Settings()), Settings()).data
    found = assumptions.copulas(data, roughly=False)
    return found, any(assumptions.copula_warning(data, found))


def row(family, cuts, replicates):
    rng = np.random.default_rng(1)
    true, found = truth(rng, family), [review(rng, family, cuts) for _ in range(replicates)]
    normal, low, high = np.array([(x.rows[0].rho, x.rho_low, x.rho_high) for x, _ in found]).T
    held, warned = (
        np.mean((low - 0.03 <= true) & (true <= high + 0.03)),
        np.mean([x for _, x in found]),
    )
    numbers = (f"{x:.3f}" for x in (true, normal.mean(), low.mean(), high.mean(), held, warned))
    return ",".join([f'"{family}"', cuts, *numbers])


if __name__ == "__main__":
    print("family,cuts,truth,normal,low,high,held,warned")
    jobs = (delayed(row)(x, cuts, int([*sys.argv, 200][1])) for x in FAMILIES for cuts in CUTS)
    print(*Parallel(-1)(jobs), sep="\n")
