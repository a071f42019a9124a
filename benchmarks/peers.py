"""Speed beside polycor, psych, lavaan and ordinalcorr."""

import json
import shutil
import subprocess
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from measure import beside, best, draw_tables, show

import metapoly as mp

# The peers maximise numerically, and stop within about 1e-4.
TOLERANCE = {"polycor": 1e-4, "lavaan": 1e-4, "psych": 2e-4, "ordinalcorr": 1e-4}


def in_r(task, data=None):
    if not shutil.which("Rscript"):
        print("  R is not installed.")
        return {}
    script = ["Rscript", str(Path(__file__).with_name("peers.R")), task]
    done = subprocess.run(
        script, input=json.dumps(data), stdout=subprocess.PIPE, text=True, check=True
    )
    return json.loads(done.stdout or "{}") or {}


def in_ordinalcorr(call):
    if not find_spec("ordinalcorr"):
        return {}
    import ordinalcorr

    answers = []
    with warnings.catch_warnings(action="ignore"):
        (seconds,) = best(lambda: answers.append(call(ordinalcorr)), runs=1)
    return {"ordinalcorr": {"seconds": seconds, "rho": answers[0]}}


def tables():
    """1,000 tables with N = 500 and rho = 0.4. Ours has SEs; the peers' two-step estimates none."""
    for size in (2, 3, 5, 7):
        _tables_of(size)


def _tables_of(size):
    counts = draw_tables(size)
    rho = mp.polychoric_batch(counts).rho
    (ours,) = best(lambda: mp.polychoric_batch(counts), runs=200)
    show(f"{size}x{size}, metapoly", ours)
    peers = in_r("tables", counts.tolist())
    for name, peer in peers.items():
        beside(f"{size}x{size}, {name}", peer["seconds"], rho, peer["rho"], ours, TOLERANCE[name])

    def also(name, call, runs, scale=1):
        seconds = best(call, runs=runs)[0] * scale
        times = (
            "polycor" in peers
            and f"{peers['polycor']['seconds'] / seconds:,.0f} times polycor's speed"
        )
        show(f"{size}x{size}, metapoly, {name}", seconds, times or "")

    also("published", lambda: mp.polychoric_batch(counts, method="published", se="published"), 20)
    if size == 5:
        lists = counts[:50].tolist()
        also("a table per call", lambda: [mp.polychoric(each) for each in lists], 40, 20)
        people = [np.divmod(np.repeat(np.arange(25), each.ravel()), 5) for each in counts[:50]]
        for name, peer in in_ordinalcorr(lambda m: [m.polychoric(*xy) for xy in people]).items():
            beside(
                f"5x5, {name} (from 50)",
                20 * peer["seconds"],
                rho[:50],
                peer["rho"],
                ours,
                TOLERANCE[name],
            )


def matrix():
    """The 25 items of psych::bfi, 2,800 rows, pairwise."""
    peers = in_r("matrix")
    if "data" not in peers:
        print("  The data come with R's psych package, which is not installed.")
        return
    frame = pd.DataFrame(np.array(peers.pop("data"), dtype=float))
    (ours,) = best(lambda: mp.correlation_matrix(frame), runs=200)
    show("metapoly", ours)
    rho = mp.correlation_matrix(frame).rho.to_numpy()
    # lavaan takes each item's thresholds from everybody who answered it, not from the pair.
    tolerance = TOLERANCE | {"lavaan": 2e-3}
    for name, peer in peers.items():
        beside(name, peer["seconds"], rho, peer["rho"], ours, tolerance[name])
