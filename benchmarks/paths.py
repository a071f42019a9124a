"""The pooled matrix and a path model, beside metafor."""

import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from growth import megabytes
from measure import DISAGREEMENTS, best, show
from peers import in_r

import metapoly as mp

READ = {"pair": ["var1", "var2"], "sample": ["study"]}
MODEL = "V03 ~ V01 + V02; V04 ~ V01 + V03; V05 ~ V02 + V03 + V04"


def made_up(studies, variables):
    """A row for every pair in every study. Each study has loadings of its own on two factors."""
    rng, rows = np.random.default_rng(0), []
    usual = rng.normal(0.3, 0.3, (2, variables))
    for study, n in enumerate(rng.integers(60, 400, studies)):
        people = rng.normal(size=(n, 2)) @ rng.normal(usual, 0.2)
        r = np.corrcoef((people + rng.normal(size=people.shape)).T).round(3)
        rows += [
            (f"Study {study}", f"V{a + 1:02}", f"V{b + 1:02}", r[a, b], n)
            for a, b in combinations(range(variables), 2)
        ]
    return pd.DataFrame(rows, columns=["study", "var1", "var2", "r", "n"])


def paths():
    """From a data frame to the matrix, its covariance and seven paths."""
    frame = made_up(60, 5)
    ours, reading = best(
        lambda: mp.analyze(frame, **READ, paths=MODEL), lambda: mp.load(frame, **READ), runs=10
    )
    show("60 studies of 5 variables", ours, f"{reading / ours:.0%} of it reading the rows")
    rho = [pair.rho for pair in mp.analyze(frame, **READ, paths=MODEL).matrix.pairs]
    peers = in_r("whole-matrix", frame.to_dict("list"))
    # The timed fits weight by the covariances within a study, so their estimates are not ours.
    # The check is against metafor's fit of each pair by itself.
    if peers and np.abs(np.subtract(rho, peers.pop("apart"))).max() > 1e-4:
        DISAGREEMENTS.append("the pooled matrix")
    for name, peer in peers.items():
        gap = np.abs(np.subtract(rho, peer["rho"])).max()
        show(name, peer["seconds"], f"{peer['seconds'] / ours:.1f} times ours; within {gap:.3f}")

    frames = [made_up(200, 7), made_up(100, 20), made_up(200, 20)]
    times = best(*(lambda x=x: mp.analyze(x, **READ, paths=MODEL) for x in frames), runs=2)
    for each, seconds in zip(frames, times, strict=True):
        name = f"{each.study.nunique()} studies, {len(each):,} effects"
        show(name, seconds, f"{1000 * seconds / len(each):.2f} ms an effect")
    with tempfile.TemporaryDirectory() as folder:
        frames[-1].to_csv(path := Path(folder, "pairs.csv"), index=False)
        flags = "--pair", "var1", "--pair", "var2", "--sample", "study", "--paths", MODEL
        print(f"  The command on the largest: {megabytes('run', str(path), *flags)}")
