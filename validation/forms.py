"""Bias, coverage and warnings for each form, from simulated people summarised as a paper would.

    python validation/forms.py studies|reviews|warnings [REPLICATES] [FORM ...]

It shares no code with `metapoly simulate`: people are drawn here, and go in as a study file would.
"""

import math
import sys

import numpy as np
from scipy import stats

import metapoly as mp

SIZES, CORRELATIONS = (60, 200, 1000), (0.0, 0.3, 0.7)
ENDS = [[0, 25], [75, 100]]


def printed(value, digits=2):
    return [printed(x, digits) for x in value] if np.ndim(value) else f"{value:.{digits}f}"


def split(x, y, cuts=(0.25,)):
    group = np.digitize(x, cuts)
    return [y[group == at] for at in range(len(cuts) + 1)]


def extremes(x, y):
    low, high = np.quantile(x, [0.25, 0.75])
    return [y[x <= low], y[x >= high]]


def means(groups, digits=1, **more):
    mean, sd = [g.mean() for g in groups], [g.std(ddof=1) for g in groups]
    given = {"n": [*map(len, groups)], "mean": printed(mean, digits), "sd": printed(sd, digits)}
    return {"groups": given | more}


def medians(groups, digits, *keys):
    shares = {"quartiles": [0.25, 0.75], "range": [0, 1]}
    spans = {key: printed([np.quantile(g, shares[key]) for g in groups], digits) for key in keys}
    median = printed([np.median(g) for g in groups], digits)
    return {"groups": {"n": [*map(len, groups)], "median": median, **spans}}


def geometric(groups):
    logs = [np.log(g) for g in groups]
    limits = [stats.t.interval(0.95, len(g) - 1, g.mean(), stats.sem(g)) for g in logs]
    centres = printed(np.exp([g.mean() for g in logs]))
    return {
        "groups": {
            "n": [*map(len, groups)],
            "geometric_mean": centres,
            "ci": printed(np.exp(limits)),
        }
    }


def two_groups(x, y, key):
    low, high = split(x, y)
    df, per_t = len(y) - 2, math.sqrt(1 / len(low) + 1 / len(high))
    pooled = math.sqrt((low.var() * len(low) + high.var() * len(high)) / df)
    t = (high.mean() - low.mean()) / pooled / per_t
    given = {"hedges_g": printed(t * per_t * (1 - 3 / (4 * df - 1))), "f": printed(t * t)}
    given["p"] = f"{2 * stats.t.sf(abs(t), df):.3g}"
    sign = {} if key == "hedges_g" else {"sign": "positive" if t > 0 else "negative"}
    return {"groups": {"n": [len(low), len(high)], key: given[key], **sign}}


def correlation(x, y, key):
    r, df = np.corrcoef(x, y)[0, 1], len(x) - 2
    t = r * math.sqrt(df / (1 - r * r))
    given = {"r": printed(r), "z": printed(math.atanh(r)), "t": printed(t)}
    given["p"] = f"{2 * stats.t.sf(abs(t), df):.3g}"
    sign = {"sign": "positive" if r > 0 else "negative"} if key == "p" else {}
    return {"correlation": {key: given[key], "n": len(x), **sign}}


def ranks(x, y, kind):
    r = {"spearman": stats.spearmanr, "kendall": stats.kendalltau}[kind](x, y).statistic
    return {"correlation": {"r": printed(r), "n": len(x), "kind": kind}}


def counts(groups):
    return [np.bincount(np.digitize(g, [0.3]), minlength=2).tolist() for g in groups]


def percentages(groups, cut=0.3):
    shares = [100 * np.mean(g > cut) for g in groups]
    rows = printed([[100 - share, share] for share in shares], 0)
    return {"table": {"percentages": rows, "base": "row", "n": [*map(len, groups)]}}


def unreliable(x, y):
    noise = np.random.default_rng(abs(int(x[0] * 1e9))).standard_normal((2, len(x)))
    seen = 0.9 * x + 0.19**0.5 * noise[0], 0.8 * y + 0.6 * noise[1]
    return correlation(*seen, "r") | {"reliability": [0.81, 0.64]}


def normal(y):
    return 50 + 10 * y


def skewed(y, sigma=1.0):
    return 10 * np.exp(sigma * y)


FORMS = {
    "Spearman": lambda x, y: ranks(x, y, "spearman"),
    "Kendall": lambda x, y: ranks(x, y, "kendall"),
    "Fisher z": lambda x, y: correlation(x, y, "z"),
    "t of r": lambda x, y: correlation(x, y, "t"),
    "p of r": lambda x, y: correlation(x, y, "p"),
    "Hedges g": lambda x, y: two_groups(x, y, "hedges_g"),
    "F": lambda x, y: two_groups(x, y, "f"),
    "p of groups": lambda x, y: two_groups(x, y, "p"),
    "quartiles, normal": lambda x, y: medians(split(x, normal(y)), 1, "quartiles"),
    "quartiles, lognormal": lambda x, y: medians(split(x, skewed(y)), 1, "quartiles"),
    "quartiles, 3 groups": lambda x, y: medians(split(x, skewed(y), (-0.4, 0.6)), 1, "quartiles"),
    "range, normal": lambda x, y: medians(split(x, normal(y)), 1, "range"),
    "range, lognormal": lambda x, y: medians(split(x, skewed(y)), 2, "range"),
    "five numbers": lambda x, y: medians(split(x, normal(y)), 1, "quartiles", "range"),
    "lognormal, σ 0.5": lambda x, y: means(split(x, skewed(y, 0.5)), distribution="lognormal"),
    "lognormal, σ 1": lambda x, y: means(split(x, skewed(y)), distribution="lognormal"),
    "geometric means": lambda x, y: geometric(split(x, skewed(y))),
    "extreme groups": lambda x, y: means(extremes(x, normal(y)), percentiles=ENDS),
    "extreme rows": lambda x, y: {
        "table": {"counts": counts(extremes(x, y)), "percentiles": {"rows": ENDS}}
    },
    "reliability": unreliable,
}


def with_errors(groups):
    given = means(groups)["groups"]
    del given["sd"]
    return {"groups": given | {"se": printed([stats.sem(g) for g in groups], 1)}}


SOUND = {
    "means, SD 10": lambda x, y: means(split(x, normal(y))),
    "means near zero": lambda x, y: means(split(x, 0.8 + y), 2),
    "means, 3 groups": lambda x, y: means(split(x, 3 + y, (-0.4, 0.6)), 2),
    "whole percentages": lambda x, y: percentages(split(x, y)),
    "r": lambda x, y: correlation(x, y, "r"),
    "medians": FORMS["quartiles, normal"],
}
FAULTY = {
    "skewed means, σ 1": lambda x, y: means(split(x, skewed(y))),
    "skewed means, 3 groups": lambda x, y: means(split(x, skewed(y), (-0.4, 0.6))),
    "one SD trebled": lambda x, y: means(
        [normal(g * s) for g, s in zip(split(x, y), (1, 3), strict=True)]
    ),
    "SEs of 0.1 or less": lambda x, y: with_errors(split(x, 26 + y)),
    "whole percentages, 2%": lambda x, y: percentages(split(x, y), 2.05),
}
NEW_WARNINGS = {"rounding", "rests_on_zero", "looks_skewed", "unequal_spread", "weak_conversion"}


def review(rng, form, sizes, correlations):
    studies = []
    for at, (n, rho) in enumerate(zip(sizes, correlations, strict=True)):
        x, noise = rng.standard_normal((2, n))
        studies.append({"id": f"s{at}", **form(x, rho * x + math.sqrt(1 - rho**2) * noise)})
    return studies


def estimates(rng, form, n, rho, replicates):
    studies = review(rng, form, [n] * replicates, [rho] * replicates)
    settings = {"approach": "two-stage", "model": "fixed", "correct_reliability": True}
    studies.append({"id": "so that there is always one to pool", "correlation": {"r": 0, "n": 9}})
    return mp.analyze(studies, **settings).studies[:-1]


def warned(studies):
    return 100 * np.mean([any(note.code in NEW_WARNINGS for note in x.notes) for x in studies])


def single_studies(rng, form, replicates):
    for n in SIZES:
        for rho in CORRELATIONS:
            found = estimates(rng, form, n, rho, replicates)
            bias = np.mean([x.rho for x in found if x.rho is not None]) - rho
            covered = np.mean(
                [x.ci_low is not None and x.ci_low <= rho <= x.ci_high for x in found]
            )
            yield f"{n},{rho},{bias:.3f},{100 * covered:.1f},{warned(found):.0f}"


def reviews(rng, form, replicates):
    """Thirty studies of 60 to 1,000 people, with τ = 0.1."""
    for rho in CORRELATIONS:
        found = []
        for _ in range(replicates):
            sizes = np.exp(rng.uniform(math.log(60), math.log(1000), 30)).astype(int)
            studies = review(rng, form, sizes, np.tanh(rng.normal(math.atanh(rho), 0.1, 30)))
            found.append(mp.analyze(studies, correct_reliability=True).pooled)
        covered = np.mean([x.ci_low <= rho <= x.ci_high for x in found])
        yield f"60-1000,{rho},{np.mean([x.rho for x in found]) - rho:.3f},{100 * covered:.1f},"


def warnings(rng, form, replicates):
    for n in SIZES:
        for rho in CORRELATIONS:
            yield f"{n},{rho},,,{warned(estimates(rng, form, n, rho, replicates)):.1f}"


if __name__ == "__main__":
    job, replicates, *names = *sys.argv[1:], *["2000"] * (len(sys.argv) == 2)
    forms = SOUND | FAULTY if job == "warnings" else FORMS
    measure = {"studies": single_studies, "reviews": reviews, "warnings": warnings}[job]
    print("form,n,rho,bias,coverage,warned")
    for name in names or forms:
        for row in measure(np.random.default_rng(1), forms[name], int(replicates)):
            print(f'"{name}",{row}', flush=True)
