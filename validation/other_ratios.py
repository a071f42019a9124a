"""ρ from one ratio per SD, per unit or for the exposed, and from floating intervals.

    python validation/other_ratios.py [REPLICATES]

The people, the regressions and the truth are those of `ratios.py`. The exposure has an SD of 4.5
units, a quarter of the people are exposed, and the floating series are quartiles. Floating
variances are fitted by least squares to those of every contrast.
"""

import itertools
import runpy
import sys
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy import special

import metapoly as mp

SHARED = runpy.run_path(str(Path(__file__).with_name("ratios.py")))
FORMS = "per_sd", "per_unit", "exposed", "floating"
MEASURES = {"logistic": "or", "poisson": "rr", "cox": "hr", "case-control": "or"}


def printed(log, se, digits=2):
    """A ratio and its interval."""
    return np.exp([log, log - 1.96 * se, log + 1.96 * se]).round(digits).tolist()


def floating(fit, group):
    """Each quartile's log ratio against the first, and its floating SE."""
    sums, variances, logs = [], [], []
    for reference in range(3):
        others = [at for at in range(4) if at != reference]
        beta, se = fit(group[:, None] == others)
        logs = logs or [0, *beta[:3]]
        sums += [np.isin(range(4), (reference, at)) for at in others if at > reference]
        variances += [x**2 for at, x in zip(others, se, strict=False) if at > reference]
    relative = np.array(sums) / np.array(variances)[:, None]
    return logs, np.linalg.lstsq(relative, np.ones(6), rcond=None)[0].clip(1e-4) ** 0.5


def study(rng, design, risk, rho, confounding):
    """One study's ratios in each of the forms, as a paper would print them."""
    x, z, chance = SHARED["people"](rng, round(SHARED["CASES"] / risk), rho, risk, confounding)
    time = rng.exponential(size=len(x)) / np.maximum(-np.log1p(-chance.clip(0, 1 - 1e-12)), 1e-300)
    event, time, is_sampled = time < 1, np.minimum(time, 1), design == "case-control"
    if is_sampled:
        kept = event | (rng.random(len(x)) < 2 * risk / (1 - risk))
        x, z, event = x[kept], z[kept], event[kept]

    def fit(terms):
        terms = np.column_stack([terms, *[z] * bool(confounding)]).astype(float)
        if design == "cox":
            return SHARED["cox"](terms, time, event)
        return SHARED["regression"](terms, event, design != "poisson")

    described = ~event if is_sampled else slice(None)  # such a paper describes its controls
    about = {"measure": MEASURES[design], "adjusted_for": "z" if confounding else "none"}
    about |= {"design": "case-control", "risk": risk} if is_sampled else {}
    single = about | {"total_cases": event.sum(), "total_n": len(x)}
    (slope, *_), (se, *_) = fit(x)
    sd, group = x[described].std(), np.digitize(x, special.ndtri([0.25, 0.5, 0.75]))
    per_sd, per_unit = printed(slope * sd, se * sd), printed(slope / 4.5, se / 4.5, 3)
    exposed = printed(*(each[0] for each in fit(group == 3)))
    series = [printed(*pair) for pair in zip(*floating(fit, group), strict=True)]
    return {
        "per_sd": single | {"per_sd": per_sd[0], "interval": per_sd[1:]},
        "per_unit": single
        | {"per_unit": per_unit[0], "interval": per_unit[1:], "exposure_sd": round(4.5 * sd, 1)},
        "exposed": single
        | {"exposed": exposed[0], "interval": exposed[1:]}
        | {"exposed_percent": round(100 * np.mean(group[described] == 3), 1)},
        "floating": about
        | {"estimate": [x[0] for x in series], "ci": [x[1:] for x in series], "floating": True}
        | {"cases": np.bincount(group, event, 4), "n": np.bincount(group, None, 4)},
    }


def rows(design, risk, rho, confounding, replicates):
    """For each form: bias and coverage; and in reviews of ten, warnings and false alarms."""
    rng, found = np.random.default_rng(1), {}
    drawn = [study(rng, design, risk, rho, confounding) for _ in range(replicates)]
    for form in FORMS:
        studies = [{"id": at, "ratios": each[form]} for at, each in enumerate(drawn)]
        every = mp.analyze(studies, approach="two-stage", ci="wald").studies
        used = [x for x in every if x.included]
        reviews = [mp.analyze(studies[at : at + 10]) for at in range(0, replicates, 10)]
        found[form] = [
            len(used),
            np.mean([x.rho for x in used]) - rho,
            np.mean([x.ci_low <= rho <= x.ci_high for x in used]),
            np.mean(
                [any(note.warning for note in x.notes) for each in reviews for x in each.studies]
            ),
            np.nan if rho else np.mean([each.pooled.p < 0.05 for each in reviews]),
        ]
    return found


if __name__ == "__main__":
    print("form,design,risk,rho,confounding,used,bias,coverage,warned,alarms")
    cells = [*itertools.product(MEASURES, (0.05, 0.25), (-0.3, 0, 0.2, 0.4), (0, 0.4))]
    replicates = int([*sys.argv, 500][1])
    results = Parallel(-1, return_as="generator")(delayed(rows)(*x, replicates) for x in cells)
    for cell, result in zip(cells, results, strict=True):
        for form, numbers in result.items():
            print(",".join(map(str, [form, *cell, *np.round(numbers, 3)])), flush=True)
