"""Start-up time, and how time and memory grow with the work."""

import compileall
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import best, draw_tables, show

import metapoly as mp
from metapoly.core.ratios import RatioStack, fit_ratios
from metapoly.core.tables import fit_tables

BMI = str(Path(__file__).parents[1] / "studies/bmi-preeclampsia.yaml")
# Runs its arguments, then prints their peak memory. Needs Linux or macOS.
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
"""


def python(*arguments):
    return subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, check=True
    ).stdout


def megabytes(*arguments):
    if sys.platform == "win32":
        return "memory not measured"
    return f"{float(python('-c', PEAK, sys.executable, '-m', 'metapoly', *arguments)):.0f} MB"


def start():
    """The command from start to finish, beside importing statsmodels, pydantic and yaml."""
    compileall.compile_dir(Path(mp.__file__).parent, quiet=1)  # as installing it does
    commands = {
        "the imports": ["-c", "import statsmodels.regression.linear_model, pydantic, yaml"],
        "run": ["-m", "metapoly", "run", BMI],
        "check": ["-m", "metapoly", "check", BMI],
        "--help": ["-m", "metapoly", "--help"],
    }
    times = best(*(lambda each=each: python(*each) for each in commands.values()), runs=8)
    for name, seconds in zip(commands, times, strict=True):
        show(name, seconds, f"{seconds / times[0]:.2f} of the imports")


def _review(path, k, clustered):
    rng, lines = np.random.default_rng(k), []
    for at, counts in enumerate(draw_tables(3, k, 200)):
        counts += rng.poisson(8) * np.eye(3, dtype=int)
        study = {"id": f"Study {at}", "table": {"counts": counts.tolist()}}
        lines.append("- " + json.dumps(study | ({"cluster": at // 4} if clustered else {})))
    path.write_text("\n".join(lines))
    return str(path)


def _items(columns):
    rng = np.random.default_rng(0)
    latent = 0.7 * rng.standard_normal((10_000, 1)) + rng.standard_normal((10_000, columns))
    frame = pd.DataFrame(np.digitize(latent, [-1.2, -0.4, 0.4, 1.2])).add_prefix("item")
    return frame.mask(rng.random(latent.shape) < 0.02)


def scale():
    """Large inputs. Times are of the Python call; memory is the whole command's peak."""
    with tempfile.TemporaryDirectory() as folder:
        for clustered in (False, True):
            paths = [_review(Path(folder, f"{k}.yaml"), k, clustered) for k in (1_000, 10_000)]
            small, large = best(*(lambda p=path: str(mp.analyze(p)) for path in paths), runs=4)
            name = "studies" + ", in clusters of 4" * clustered
            show(f"1,000 {name}", small)
            show(
                f"10,000 {name}", large, f"{large / small:.1f} times; {megabytes('run', paths[1])}"
            )

        frames = _items(125), _items(500)
        small, large = best(
            *(lambda f=f: mp.correlation_matrix(f, progress=False) for f in frames), runs=3
        )
        frames[1].to_csv(path := str(Path(folder, "items.csv")), index=False)
        show("125 items by 10,000 rows", small)
        remark = f"{large / small:.1f} times, for 16.1 times the pairs; {megabytes('matrix', path)}"
        show("500 items by 10,000 rows", large, remark)


def one_stage():
    """Pooling 30 tables that are already read, estimates included."""
    for size, n, rho in ((2, 60, 0.8), (2, 200, 0.5), (4, 200, 0.5)):
        counts = draw_tables(size, 30, n, rho)
        counts += np.arange(30)[:, None, None] % 3 * (n // 15) * np.eye(size, dtype=int)
        review = mp.load([{"id": at, "table": {"counts": each}} for at, each in enumerate(counts)])
        for model in ("fixed", "random"):
            calls = (
                lambda r=review, m=model, a=approach: mp.analyze(r, model=m, approach=a)
                for approach in ("two-stage", "one-stage")
            )
            two, one = best(*calls, runs=30)
            name = f"{size}x{size}, N near {n}, rho near {rho}, {model}"
            show(name, one, f"{one / two:.1f} times two-stage")


def ratios():
    """The estimator on five-category series of ratios, beside as many 5×5 tables."""

    def series(count):
        rng = np.random.default_rng(count)
        logs = np.linspace(0, 0.8, 5) + rng.normal(0, 0.15, (count, 5)) * [0, 1, 1, 1, 1]
        se, risk = np.tile([np.nan, *[0.2] * 4], (count, 1)), rng.uniform(0.005, 0.25, count)
        bands = np.tile(np.linspace([0, 0.2], [0.8, 1], 5), (count, 1, 1))
        first, measure = np.zeros(count, int), np.arange(count) % 3
        sizes, floating = np.ones((count, 5)), np.full((count, 5), np.nan)
        return RatioStack(logs, se, first, measure, bands, risk, sizes, risk, floating)

    few, many, tables = series(1_000), series(10_000), draw_tables(5).astype(float)
    assert fit_ratios(many).converged.all()
    theirs, ours, more = best(
        lambda: fit_tables(tables), lambda: fit_ratios(few), lambda: fit_ratios(many), runs=7
    )
    show("1,000 series", ours, f"{ours / theirs:.1f} times 1,000 tables")
    show("10,000 series", more, f"{more / ours:.1f} times 1,000")
