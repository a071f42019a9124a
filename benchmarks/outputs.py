"""Large sheets, and the time that a report takes."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from growth import BMI, megabytes, python
from measure import beside, best, show
from peers import in_r

import metapoly as mp


def _sheet(path, rows):
    rng = np.random.default_rng(rows)
    frame = pd.DataFrame(rng.normal(50, 10, (rows, 97)).round(1)).add_prefix("feature ")
    frame.insert(0, "study", [f"Study {at}" for at in range(rows)])
    frame.insert(1, "r", rng.normal(0.3, 0.1, rows).round(3))
    frame.insert(2, "n", rng.integers(30, 500, rows))
    (frame.to_csv if path.suffix == ".csv" else frame.to_excel)(path, index=False)
    return str(path)


def sheets():
    """Sheets of 100 columns. Times are of the Python call; memory is the whole command's peak."""
    with tempfile.TemporaryDirectory() as folder:
        for suffix, runs in ((".csv", 2), (".xlsx", 1)):
            paths = [_sheet(Path(folder, f"{rows}{suffix}"), rows) for rows in (2_000, 20_000)]
            small, large = best(*(lambda p=path: str(mp.analyze(p)) for path in paths), runs=runs)
            show(f"2,000 rows, {suffix}", small)
            show(
                f"20,000 rows, {suffix}",
                large,
                f"{large / small:.1f} times; {megabytes('run', paths[1])}",
            )


def clustered_sheet(path):
    rng = np.random.default_rng(0)
    cluster, n = np.arange(1_800) // 6, rng.integers(50, 1_000, 1_800)
    z = 0.2 + rng.normal(0, 0.1, 300)[cluster] + rng.normal(0, np.sqrt(0.005 + 1 / (n - 3)))
    frame = pd.DataFrame({"cluster": cluster, "r": np.tanh(z).round(4), "n": n})
    frame.rename(index="Effect {}".format).to_csv(path, index_label="study")
    return frame


def moderators():
    """A table of 20 moderators on 1,800 effects in 300 clusters, beside one such fit in R."""
    with tempfile.TemporaryDirectory() as folder:
        frame, rng = clustered_sheet(Path(folder, "plain.csv")), np.random.default_rng(1)
        data, peers = frame.to_dict("list"), []
        columns = {
            f"m{at}": rng.choice([*"abc"], 1_800) if at % 2 else rng.normal(size=1_800)
            for at in range(20)
        }
        given = {"rho": frame.r, "n": frame.n, "cluster": frame.cluster.map("c{}".format)}
        ours, _ = best(
            lambda: mp.pool(**given, moderators=columns, tabulate="all"),
            lambda: peers.extend(in_r("three-level", data).values()),
            runs=2,
        )
        show("20 moderators, as a Python call", ours)
        if peers:  # a fit with a moderator takes R no less than this one without
            theirs = 20 * min(peer["seconds"] for peer in peers)
            show(
                "20 times metafor's fit with CR2", theirs, f"ours takes {ours / theirs:.3f} of that"
            )


def report():
    """The whole command with an HTML report, beside a plain run and one three-level fit in R."""
    with tempfile.TemporaryDirectory() as folder:
        page, path = str(Path(folder, "report.html")), str(Path(folder, "effects.csv"))
        plain, full = best(
            lambda: python("-m", "metapoly", "run", BMI),
            lambda: python("-m", "metapoly", "run", BMI, "--report", page),
            runs=6,
        )
        show("BMI review, with the report", full, f"{full / plain:.2f} times a plain run")
        data, peers, found = clustered_sheet(path).to_dict("list"), [], mp.analyze(path)
        found.report()  # so that the libraries are loaded, as they are when R's fit is timed
        command, script, call = best(
            lambda: python("-m", "metapoly", "run", path, "--report", page),
            lambda: peers.extend(in_r("three-level", data).values()),
            lambda: mp.analyze(path).report(),
            runs=3,
        )
        show("1,800 effects in 300 clusters, command", command)
        show("the same, as a Python call", call)
        if peers:
            fit = min(peer["seconds"] for peer in peers)
            beside(
                "metafor with CR2, whole script",
                script,
                found.pooled.rho,
                peers[0]["rho"],
                command,
                1e-5,
            )
            beside("the same, the fit alone", fit, found.pooled.rho, peers[0]["rho"], call, 1e-5)
