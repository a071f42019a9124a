"""Timing and reporting. Every time is the best of several runs, for peers as for us."""

import platform
import re
import time
from pathlib import Path

import numpy as np

DISAGREEMENTS = []


def processor():
    info = Path("/proc/cpuinfo")
    found = info.exists() and re.search(r"model name\s*: (.*)", info.read_text())
    return found[1] if found else platform.processor()


def best(*calls, runs):
    """Seconds for each call. They take turns, so that a busy spell affects all alike."""
    times = np.empty((runs, len(calls)))
    for run, at in np.ndindex(times.shape):
        start = time.perf_counter()
        calls[at]()
        times[run, at] = time.perf_counter() - start
    return times.min(axis=0)


def show(name, seconds, remark=""):
    print(f"  {name:<42}{1000 * seconds:>11,.2f} ms  {remark}".rstrip(), flush=True)


def beside(name, seconds, ours, theirs, our_seconds, tolerance):
    gap = np.abs(np.subtract(ours, theirs)).max()
    if not gap <= tolerance:
        DISAGREEMENTS.append(f"{name} by {gap:.1e}")
    show(name, seconds, f"{seconds / our_seconds:>8,.2f} times ours; within {gap:.0e}")


def draw_tables(size, count=1000, n=500, rho=0.4):
    rng = np.random.default_rng(size)
    x = rng.standard_normal((count, n))
    y = rho * x + np.sqrt(1 - rho**2) * rng.standard_normal((count, n))
    cuts = np.quantile(x, np.arange(1, size) / size)
    cells = np.digitize(x, cuts) * size + np.digitize(y, cuts)
    return np.array([np.bincount(row, minlength=size**2) for row in cells]).reshape(-1, size, size)
