"""Writes studies/made-up-paper.pdf from simulated people. It needs chromium on PATH."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import statsmodels.api as sm
from scipy import stats

TARGET = Path(__file__).parents[1] / "studies" / "made-up-paper.pdf"
STYLE = """
@page { size: A4; margin: 22mm }
body { font: 10pt/1.35 "Liberation Serif", serif }
h1 { font-size: 17pt } h2 { font-size: 11pt }
table { width: 100%; margin: 14pt 0 3pt; border-collapse: collapse; border-block: 1pt solid;
  font: 8.5pt/1.5 "Liberation Sans", sans-serif; break-inside: avoid }
caption { padding-bottom: 4pt; text-align: left }
thead { border-bottom: 0.6pt solid }
td, th { padding: 1pt 5pt; text-align: center } tr > :first-child { text-align: left }
small { display: block; margin-bottom: 20pt; font: 7.5pt "Liberation Sans", sans-serif }
"""

random = np.random.default_rng(11)
PEOPLE = 480
worry = random.normal(size=PEOPLE)
third = np.digitize(worry, [-0.42, 0.45])
THIRDS = [third == at for at in range(3)]


def related(rho):
    return rho * worry + np.sqrt(1 - rho**2) * random.normal(size=PEOPLE)


def r_text(r):
    p = 2 * stats.t.sf(abs(r) * np.sqrt((PEOPLE - 2) / (1 - r**2)), PEOPLE - 2)
    return f"{r:.2f}".replace("-", "−") + "**" * bool(p < 0.01)


def p_text(p):
    return "&lt;0.001" if p < 0.001 else f"{p:.3f}"


def means(name, values):
    groups = [values[each] for each in THIRDS]
    cells = [f"{x.mean():.1f} ± {x.std(ddof=1):.1f}" for x in groups]
    return [[name, *cells, p_text(stats.f_oneway(*groups).pvalue)]]


def counts(name, values, levels=None):
    grid = np.array([[np.sum(values[x] == level) for x in THIRDS] for level in np.unique(values)])
    cells = [
        [f"{n} ({100 * n / x.sum():.1f})" for n, x in zip(row, THIRDS, strict=True)] for row in grid
    ]
    p = p_text(stats.chi2_contingency(grid).pvalue)
    if not levels:
        return [[name, *cells[1], p]]
    return [
        [name, "", "", "", p],
        *([f"&emsp;{x}", *row, ""] for x, row in zip(levels, cells, strict=True)),
    ]


def ratios(name, outcome, *covariates):
    design = np.column_stack([np.ones(PEOPLE), *THIRDS[1:], *covariates])
    fit = sm.Logit(outcome.astype(float), design).fit(disp=0)
    found = np.exp(np.column_stack([fit.params, fit.conf_int()]))[1:3]
    return [name, "1.00 (ref)", *("{:.2f} ({:.2f}–{:.2f})".format(*row) for row in found)]


def table(caption, heading, rows, notes):
    head = "".join(f"<th>{x}" for x in heading)
    body = "".join("<tr>" + "".join(f"<td>{x}" for x in row) for row in rows)
    grid = f"<thead><tr>{head}</thead>{body}"
    return f"<table><caption>{caption}</caption>{grid}</table><small>{notes}</small>"


age, sleep, fatigue = 44 + 11 * related(-0.08), 7 + 1.1 * related(-0.33), 14 + 5 * related(0.4)
women, insomnia = related(0.15) > -0.1, related(0.36) > 0.75
quality = np.digitize(related(-0.42), [-0.8, 0.3])
labels = ["Low", "Middle", "High"]
first = table(
    "<b>Table 1.</b> Characteristics of the participants according to worry",
    ["", *(f"{x} (n = {y.sum()})" for x, y in zip(labels, THIRDS, strict=True)), "p"],
    [
        *means("Age (years)", age),
        *counts("Women", women),
        *means("Sleep (hours)", sleep),
        *means("Fatigue score", fatigue),
        *counts("Sleep quality", quality, ["Poor", "Fair", "Good"]),
    ],
    "Values are mean ± SD or n (%). The numbers are made up.",
)
second = table(
    "<b>Table 2.</b> Odds ratios (95% CI) for insomnia according to worry",
    ["", *labels],
    [
        ["Cases/participants", *(f"{insomnia[x].sum()}/{x.sum()}" for x in THIRDS)],
        ratios("Crude", insomnia),
        ratios("Adjusted<sup>a</sup>", insomnia, age, women),
    ],
    "<sup>a</sup> Adjusted for age and sex. The numbers are made up.",
)
matrix = np.corrcoef([worry, sleep, fatigue])
third_table = table(
    f"<b>Table 3.</b> Pearson correlations (N = {PEOPLE})",
    ["", 1, 2, 3],
    [
        [
            f"{at + 1}. {name}",
            *map(r_text, matrix[at, :at]),
            "—",
            *[""] * (2 - at),
        ]
        for at, name in enumerate(["Worry", "Sleep (hours)", "Fatigue score"])
    ],
    "** p &lt; .01. The numbers are made up.",
)
TITLE = "Worry and sleep in adults: a made-up paper"
PAGE = f"""<!doctype html><meta charset="utf-8"><title>{TITLE}</title><style>{STYLE}</style>
<h1>{TITLE}</h1>
<p>This is an example for metapoly. No study was done: the {PEOPLE} people in it were simulated.
<h2>Results</h2>
<p>People were put into three groups by how much they worry. Those who worried more slept less, and
more often had insomnia.{first}{second}{third_table}"""

with tempfile.TemporaryDirectory() as folder:
    (page := Path(folder, "paper.html")).write_text(PAGE, "utf-8")
    flags = ["--headless", "--no-sandbox", "--no-pdf-header-footer", f"--print-to-pdf={TARGET}"]
    subprocess.run(["chromium", *flags, "--disable-background-networking", page], check=True)
