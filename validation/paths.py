"""Coverage and bias of paths and indirect effects, and false alarms of the omitted paths' test.

    python validation/paths.py [REPLICATES] [DESIGN ...]

Each study draws its own matrix, with every pair's Fisher z normal about the model's with SD τ, and
then its people. It prints each pair as Pearson's r, as means by group, or as a table, depending on
which of its variables it has cut into categories. Reviews are run with no setting but `paths`.

A matrix that no population could have is drawn again. That would shift the mean, so the centre is
moved until the accepted matrices have the model's mean z. `tau_drawn` is the SD that they have.
Indirect effects are each route, and each sum of routes.
`symmetric_least` is the coverage that indirect effects would have with the estimate ± t SE.
"""

import csv
import itertools
import sys
import warnings
from collections import Counter
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy.special import stdtrit

import metapoly as mp

# The true paths. Each model leaves out at least one, which is truly zero, so its test is of a null.
MODELS = {
    3: {"m": {"x": 0.4}, "y": {"m": 0.35}},
    4: {"m": {"x": 0.4, "w": 0.2}, "y": {"m": 0.35, "x": 0.15}},
    5: {"m": {"x": 0.4}, "n": {"x": -0.3, "w": 0.25}, "y": {"m": 0.3, "n": 0.2, "x": 0.15}},
    6: {
        "m": {"x": 0.35, "w": 0.2},
        "n": {"x": 0.2, "w": 0.15, "m": 0.3},
        "y": {"m": 0.25, "n": 0.25, "x": 0.1},
        "z": {"x": 0.1, "m": 0.1, "n": 0.15, "y": 0.3},
    },
}
SIZES = {"usual": (60, 400), "small": (30, 100)}
CUT = {"r": 0.0, "mixed": 0.4, "tables": 1.0}  # the chance that a study cuts any one variable
BATCH = 50


class Design(NamedTuple):
    variables: int
    studies: int
    tau: float
    missing: float
    forms: str
    sizes: str
    strength: float = 1.0  # what every true path is multiplied by


DESIGNS = [
    Design(3, 6, 0.0, 0.0, "mixed", "usual"),
    Design(3, 6, 0.2, 0.0, "mixed", "usual"),
    Design(3, 6, 0.1, 0.5, "mixed", "usual"),
    Design(3, 6, 0.2, 0.5, "r", "usual"),
    Design(3, 10, 0.1, 0.3, "tables", "small"),
    Design(3, 10, 0.0, 0.5, "r", "small"),
    Design(3, 20, 0.2, 0.5, "mixed", "small"),
    Design(3, 60, 0.0, 0.3, "tables", "small"),
    Design(3, 60, 0.2, 0.0, "mixed", "usual"),
    Design(4, 6, 0.1, 0.0, "r", "usual"),
    Design(4, 10, 0.2, 0.3, "mixed", "usual"),
    Design(4, 20, 0.0, 0.5, "mixed", "small"),
    Design(4, 40, 0.1, 0.3, "r", "usual"),
    Design(5, 10, 0.1, 0.0, "r", "small"),
    Design(5, 20, 0.15, 0.4, "mixed", "usual"),
    Design(6, 6, 0.1, 0.0, "r", "usual"),
    Design(6, 12, 0.2, 0.5, "r", "usual"),
    Design(6, 20, 0.0, 0.3, "r", "usual"),
    Design(6, 60, 0.1, 0.5, "mixed", "usual"),
    Design(3, 20, 0.2, 0.3, "r", "usual", strength=0.4),
    Design(3, 60, 0.2, 0.3, "r", "usual", strength=0.17),
    Design(3, 10, 0.1, 0.3, "mixed", "small", strength=0.0),
    Design(3, 6, 0.1, 0.0, "tables", "small", strength=1.6),
    Design(3, 60, 0.1, 0.3, "mixed", "small", strength=1.6),
]


@cache
def population(size, strength):
    """The names, the matrix that the model implies, and the true value of every route."""
    model = {y: {x: strength * b for x, b in own.items()} for y, own in MODELS[size].items()}
    names = [*dict.fromkeys(x for own in model.values() for x in own if x not in model), *model]
    rho = np.eye(size)
    rho[0, 1] = rho[1, 0] = 0.2 * ("w" in names)
    routes = {}
    for outcome, own in model.items():
        at = names.index(outcome)
        rho[at, :at] = rho[:at, at] = sum(b * rho[names.index(x), :at] for x, b in own.items())
        routes |= {(*x, outcome): a * own[x[-1]] for x, a in routes.items() if x[-1] in own}
        routes |= {(x, outcome): b for x, b in own.items()}
    return names, rho, routes


def matrices(rng, centre, tau, number):
    """Those of `number` draws that a population could have."""
    noise = np.triu(rng.normal(0, tau, (number, *centre.shape)), 1)
    drawn = np.tanh(centre + noise + noise.mT) + np.eye(len(centre))
    return drawn[np.linalg.eigvalsh(drawn)[:, 0] > 0.01]


@cache
def calibrated(design):
    """The centre whose accepted matrices have the model's mean z, and their SD."""
    size, tau = design.variables, design.tau
    target = np.arctanh(population(size, design.strength)[1] - np.eye(size))
    centre = target
    for _ in range(6):
        z = np.arctanh(matrices(np.random.default_rng(0), centre, tau, 100_000) - np.eye(size))
        centre = centre + target - z.mean(axis=0)
    return centre, z.std(axis=0)[np.triu_indices(size, 1)].mean()


def printed(first, second):
    """A pair as a paper would print it. A variable that has been cut has whole numbers."""
    first, second = sorted((first, second), key=lambda x: x.dtype.kind != "i")
    if first.dtype.kind != "i":
        return {"correlation": {"r": round(np.corrcoef(first, second)[0, 1], 2), "n": len(first)}}
    if second.dtype.kind == "i":
        counts = np.zeros((first.max() + 1, second.max() + 1), int)
        np.add.at(counts, (first, second), 1)
        return {"table": {"counts": counts.tolist()}}
    groups = [50 + 10 * second[first == at] for at in np.unique(first)]
    spreads = [round(x.std(ddof=1), 2) if len(x) > 1 else None for x in groups]
    means = [round(x.mean(), 2) for x in groups]
    return {"groups": {"n": [*map(len, groups)], "mean": means, "sd": spreads}}


def cut(rng, values):
    """Two groups, with from a fifth to four fifths in the lower, or else three."""
    cuts = [rng.uniform(-0.85, 0.85)] if rng.random() < 0.7 else [-0.5, 0.6]
    found = np.searchsorted(cuts, values)
    return found if np.ptp(found) else (values > np.median(values)).astype(int)


def review(rng, design):
    names, centre = population(design.variables, design.strength)[0], calibrated(design)[0]
    studies = []
    for at, rho in enumerate(matrices(rng, centre, design.tau, 400)[: design.studies]):
        size = round(np.exp(rng.uniform(*np.log(SIZES[design.sizes]))))
        people = np.linalg.cholesky(rho) @ rng.normal(size=(len(rho), size))
        columns = [cut(rng, x) if rng.random() < CUT[design.forms] else x for x in people]
        effects = [
            {"variables": [names[a], names[b]], **printed(columns[a], columns[b])}
            for a, b in itertools.combinations(range(len(rho)), 2)
            if rng.random() >= design.missing
        ]
        studies += [{"id": f"Study {at}", "effects": effects}] if effects else []
    return studies


def one_review(rng, design):
    """Each route's error and whether its interval holds, the test's p, and the warnings' codes."""
    equations = [f"{x} ~ {' + '.join(own)}" for x, own in MODELS[design.variables].items()]
    with warnings.catch_warnings(action="ignore", category=mp.MetapolyWarning):
        found = mp.analyze(review(rng, design), paths=equations)
    if not (paths := found.paths):
        return None
    rows = {(x.predictor, x.outcome): x for x in paths.coefficients}
    rows |= {(x.from_, *x.through, x.to): x for x in paths.indirect}
    routes = population(design.variables, design.strength)[2]
    pairs = [(rows[route], truth) for route, truth in routes.items()]
    pairs += [
        (x, sum(b for at, b in routes.items() if (at[0], at[-1]) == (x.from_, x.to) and at[least:]))
        for least, sums in ((2, paths.total_indirect), (1, paths.total))
        for x in sums
    ]
    kinds = ["indirect" if route[2:] else "paths" for route in routes]
    return {
        "kinds": kinds + ["indirect"] * len(paths.total_indirect) + ["total"] * len(paths.total),
        "errors": [x.estimate - truth for x, truth in pairs],
        "holds": [x.ci_low <= truth <= x.ci_high for x, truth in pairs],
        "symmetric": [
            abs(x.estimate - truth) <= stdtrit(x.df or 1, 0.975) * x.se for x, truth in pairs
        ],
        "p": paths.test.p if paths.test else np.nan,
        "codes": {x.code for x in (*found.matrix.notes, *paths.notes) if x.warning},
    }


def batch(design, start):
    rng = np.random.default_rng([DESIGNS.index(design), start])
    return [one_review(rng, design) for _ in range(BATCH)]


def scored(design, reviews):
    fitted = [each for each in reviews if each]
    errors, holds, p = (np.array([x[key] for x in fitted]) for key in ("errors", "holds", "p"))
    kinds = np.array(fitted[0]["kinds"])
    cover, tested = 100 * holds.mean(axis=0), p[~np.isnan(p)]
    symmetric = np.mean([each["symmetric"] for each in fitted], axis=0)
    warned = Counter(code for each in fitted for code in each["codes"])
    return design._asdict() | {
        "tau_drawn": round(calibrated(design)[1], 3),
        "fitted": len(fitted),
        **{
            f"{kind}_{end}": round(pick(cover[kinds == kind]), 1)
            for kind in ("paths", "indirect", "total")
            for end, pick in (("least", min), ("most", max))
        },
        "symmetric_least": round(100 * symmetric[kinds == "indirect"].min(), 1),
        "worst_bias": round(np.abs(errors.mean(axis=0)).max(), 3),
        "tested": len(tested),
        "false_alarms": round(100 * np.mean(tested < 0.05), 1) if len(tested) else "",
        "warned": " ".join(f"{code}:{times}" for code, times in sorted(warned.items())),
    }


def simulate(design, replicates):
    """Draw reviews until that many have been fitted. The others lack a pair, or its samples."""
    reviews, workers = [], Parallel(-1, backend="multiprocessing")
    while (wanted := replicates - sum(map(bool, reviews))) > 0:
        starts = range(len(reviews), len(reviews) + wanted, BATCH)
        reviews += itertools.chain(*workers(delayed(batch)(design, at) for at in starts))
    return reviews


def main(replicates=1000, *chosen):
    rows = []
    for design in [DESIGNS[at] for at in chosen] or DESIGNS:
        reviews = simulate(design, replicates)
        rows.append(scored(design, reviews) | {"drawn": len(reviews)})
        print(*rows[-1].values(), flush=True)
    if not chosen:
        with Path(__file__).with_suffix(".csv").open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([rows[0], *map(dict.values, rows)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
