"""What it costs to ask questions about a sheet, and to work out each choice's result."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from growth import megabytes
from measure import best, show

import metapoly as mp

ANSWERED = {"reverse": "Multiplier=-1", "sample": "Paper ID", "keep": "several_outcomes:Outcome"}


def doubtful_sheet(path, rows, columns):
    """Made-up correlations whose signs, samples and scope are all in doubt."""
    rng = np.random.default_rng(rows)
    paper = np.arange(rows) // 5
    n, flip = rng.integers(30, 500, rows)[paper], rng.choice([1, -1], rows, p=[0.7, 0.3])
    outcome = rng.integers(0, 3, rows)
    z = 0.2 + 0.05 * outcome + rng.normal(0, 0.1, rows)[paper] + rng.normal(0, n**-0.5)
    own = {"study": [f"E{at}" for at in range(rows)], "r": (flip * np.tanh(z)).round(3), "n": n}
    own |= {"Multiplier": flip, "Paper ID": paper + 1, "Outcome": np.array([*"ABC"])[outcome]}
    for at in range(columns - len(own)):
        numbers, words = rng.normal(50, 10, rows).round(1), rng.choice([*"uvwxyz"], rows)
        own[f"feature {at}"] = words if at % 2 else numbers
    pd.DataFrame(own).to_csv(path, index=False)
    return str(path)


def describe():
    """`describe` with open questions, beside loading and analysing with them answered."""
    with tempfile.TemporaryDirectory() as folder:
        times = {}
        for rows in (300, 800, 3_000):
            path = doubtful_sheet(Path(folder, f"{rows}.csv"), rows, 50)
            choices = [len(x.choices) for x in mp.describe(path).readings[0].questions]
            assert not mp.analyze(path, **ANSWERED).provisional
            plain, times[rows] = best(
                lambda p=path: mp.analyze(mp.load(p, **ANSWERED)),
                lambda p=path: mp.describe(p),
                runs=3,
            )
            remark = f"{times[rows] / plain:.2f} times a plain analysis; choices: {choices}"
            show(f"{rows:,} rows by 50 columns", times[rows], remark)
        print(f"  Ten times the rows takes {times[3_000] / times[300]:.1f} times as long")
        path = doubtful_sheet(Path(folder, "large.csv"), 20_000, 100)
        (seconds,) = best(lambda: mp.describe(path), runs=1)
        show("20,000 rows by 100 columns", seconds, megabytes("check", path, "--format", "json"))
