"""ρ from the ratios that real regressions give on simulated people.

    python validation/ratios.py [REPLICATES]

A study has about 300 cases, in categories of uneven size. The confounder correlates 0.4 with both
variables, and the truth is their partial correlation. Ratios are printed to two decimals. With no
confounder, "alike" is how often ρ is within a quarter of an SE of that of the study's own table.
"""

import itertools
import sys

import numpy as np
from joblib import Parallel, delayed
from scipy import special

import metapoly as mp

DESIGNS = "logistic", "poisson", "cox", "case-control"
SHAPES = (2, 0.05), (3, 0.25), (4, 0.005), (5, 0.05), (5, 0.25)  # categories, and the risk
CASES = 300


def newton(derivatives, size):
    """The coefficients and the inverse information."""
    beta = np.zeros(size)
    for _ in range(50):
        score, information = derivatives(beta)
        beta += (step := np.linalg.solve(information, score)).clip(-1.5, 1.5)
        if np.abs(step).max() < 1e-5:
            break
    return beta, np.linalg.inv(information)


def regression(x, event, is_logistic):
    """Logistic, or Poisson with Zou's robust errors. The constant is not returned."""
    x = np.column_stack([np.ones(len(x)), x])
    offset = np.log(event.mean())

    def derivatives(beta):
        mean = special.expit(offset + x @ beta) if is_logistic else np.exp(offset + x @ beta)
        return (event - mean) @ x, x.T * (mean * (1 - mean) if is_logistic else mean) @ x

    beta, covariance = newton(derivatives, x.shape[1])
    if not is_logistic:
        covariance = covariance @ (x.T * (event - np.exp(offset + x @ beta)) ** 2 @ x) @ covariance
    return beta[1:], np.diag(covariance)[1:] ** 0.5


def cox(x, time, event):
    """By the partial likelihood. No two events share a time."""
    order = np.argsort(-time)
    x, event = x[order], event[order]

    def derivatives(beta):
        weight = np.exp(x @ beta)
        at_risk = weight.cumsum()
        means = (x * weight[:, None]).cumsum(axis=0)[event] / at_risk[event, None]
        exposure = weight * (event / at_risk)[::-1].cumsum()[::-1]
        return (event - exposure) @ x, x.T * exposure @ x - means.T @ means

    beta, covariance = newton(derivatives, x.shape[1])
    return beta, np.diag(covariance) ** 0.5


def people(rng, n, rho, risk, confounding):
    """Each one's exposure, confounder and chance of the outcome."""
    z, own = rng.standard_normal((2, n))
    rest = np.sqrt(1 - confounding**2)
    mean = confounding * z + rest * rho * own
    return (
        confounding * z + rest * own,
        z,
        special.ndtr((mean + special.ndtri(risk)) / (rest * np.sqrt(1 - rho**2))),
    )


def study(rng, design, categories, risk, rho, confounding):
    """Its ratios as a paper would print them, and its table."""
    x, z, chance = people(rng, round(CASES / risk), rho, risk, confounding)
    time = rng.exponential(size=len(x)) / np.maximum(-np.log1p(-chance.clip(0, 1 - 1e-12)), 1e-300)
    event, time = time < 1, np.minimum(time, 1)
    group = np.digitize(x, special.ndtri(rng.dirichlet([30] * categories).cumsum()[:-1]))
    if design == "case-control":
        kept = event | (rng.random(len(x)) < 2 * risk / (1 - risk))
        z, event, group = z[kept], event[kept], group[kept]
    cases, n = np.bincount(group, event, categories), np.bincount(group, None, categories)
    reference = rng.integers(categories)
    if cases.min() == 0:  # such a category has no ratio, so its authors would cut anew
        return study(rng, design, categories, risk, rho, confounding)
    others = np.delete(np.arange(categories), reference)
    terms = np.column_stack([group[:, None] == others, *[z] * bool(confounding)]).astype(float)
    beta, se = (
        cox(terms, time, event)
        if design == "cox"
        else regression(terms, event, design != "poisson")
    )
    printed = np.exp([beta, beta - 1.96 * se, beta + 1.96 * se]).T[: len(others)]
    printed = [[float(f"{x:.2f}" if x > 0.1 else f"{x:.2g}") for x in row] for row in printed]
    printed.insert(reference, [1])
    ratios = {
        "estimate": [x[0] for x in printed],
        "ci": [x[1:] or None for x in printed],
        "cases": cases,
    }
    table = {"counts": np.column_stack([n - cases, cases])}
    if design == "case-control":
        table["population"] = {"columns": [1 - risk, risk]}
        return ratios | {"measure": "or", "controls": n - cases, "risk": risk}, table
    if design == "cox":
        return ratios | {
            "measure": "hr",
            "person_time": np.bincount(group, time),
            "risk": risk,
        }, table
    return ratios | {
        "measure": "rr" if design == "poisson" else "or",
        "n": n,
        "design": "cohort",
    }, table


def row(design, shape, rho, confounding, replicates):
    rng = np.random.default_rng(1)
    drawn = [study(rng, design, *shape, rho, confounding) for _ in range(replicates)]
    ratios, tables = (
        [{"id": at, key: x[which]} for at, x in enumerate(drawn)]
        for which, key in enumerate(("ratios", "table"))
    )
    found, crude = (
        mp.analyze(x, approach="two-stage", ci="wald").studies for x in (ratios, tables)
    )
    pairs = [(a, b) for a, b in zip(found, crude, strict=True) if a.included]
    numbers = [
        np.mean([a.rho for a, _ in pairs]) - rho,
        np.mean([b.rho for _, b in pairs]) - rho,
        np.mean([a.ci_low <= rho <= a.ci_high for a, _ in pairs]),
        np.nan if confounding else np.mean([abs(a.rho - b.rho) <= b.se / 4 for a, b in pairs]),
        np.mean([a.fit.p < 0.05 for a, _ in pairs]) if shape[0] > 2 else np.nan,
        np.mean([any(x.warning for x in a.notes) for a in found]),
        np.nan
        if rho
        else np.mean(
            [mp.analyze(ratios[at : at + 10]).pooled.p < 0.05 for at in range(0, replicates, 10)]
        ),
    ]
    return ",".join(map(str, [design, *shape, rho, confounding, len(pairs), *np.round(numbers, 3)]))


if __name__ == "__main__":
    print(
        "design,categories,risk,rho,confounding,used,bias,crude "
        "bias,coverage,alike,misfit,warned,alarms"
    )
    cells = itertools.product(DESIGNS, SHAPES, (-0.3, 0, 0.2, 0.4), (0, 0.4))
    for line in Parallel(-1, return_as="generator")(
        delayed(row)(*x, int([*sys.argv, 500][1])) for x in cells
    ):
        print(line, flush=True)
