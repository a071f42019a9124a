"""The bias of the adjusted estimates, with and without selection.

    python validation/publication_bias.py [REPLICATES]

A review has 40 published studies of 40 to 500 people, with τ = 0.1. Under selection, a study that
is not significantly positive is published one time in five.
"""

import math
import sys

import numpy as np

import metapoly as mp


def study(rng, kind, rho):
    n = int(math.exp(rng.uniform(math.log(40), math.log(500))))
    rho = math.tanh(rng.normal(math.atanh(rho), 0.1))
    x, noise = rng.standard_normal((2, n))
    y = rho * x + math.sqrt(1 - rho**2) * noise
    if kind == "Pearson":
        r = float(np.corrcoef(x, y)[0, 1])
        return {"correlation": {"r": r, "n": n}}, math.atanh(r) * math.sqrt(n - 3)
    cuts = rng.uniform(-0.7, 0.7, 2)
    first, second = x > cuts[0], y > cuts[1]
    counts = np.bincount(2 * first + second, minlength=4).reshape(2, 2)
    # Its authors test the table by χ², not by its tetrachoric correlation.
    return {"table": {"counts": counts}}, np.corrcoef(first, second)[0, 1] * math.sqrt(n)


def review(rng, kind, rho, published):
    studies = []
    while len(studies) < 40:
        summary, z = study(rng, kind, rho)
        if z > 1.96 or rng.random() < published:
            studies.append({"id": f"s{len(studies)}", **summary})
    found = mp.analyze(studies, small_study=True, favoured="positive")
    return {"pooled": found.pooled.rho} | {x.name: x.rho for x in found.small_study.adjusted}


if __name__ == "__main__":
    names = "pooled", "pet", "peese", "selection"
    print("studies,rho,published", *names, "fitted", sep=",")
    for kind in ("Pearson", "2×2 tables"):
        for rho in (0.0, 0.2):
            for published in (1.0, 0.2):
                rng = np.random.default_rng(1)
                found = [review(rng, kind, rho, published) for _ in range(int([*sys.argv, 300][1]))]
                bias = [np.mean([x[name] for x in found if name in x]) - rho for name in names]
                fitted = np.mean(["selection" in x for x in found])
                print(
                    kind,
                    rho,
                    published,
                    *(f"{x:.3f}" for x in bias),
                    f"{fitted:.0%}",
                    sep=",",
                    flush=True,
                )
