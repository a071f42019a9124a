"""Simulation results, written row by row so that each cell shows as soon as it is finished."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from metapoly._version import __version__
from metapoly.report import numbers
from metapoly.report.data import to_csv, to_json
from metapoly.report.layout import Console
from metapoly.simulation.study_level import Row

_CUTS = {"uniform": "cut at random", "equal": "cut evenly", "rare": "with rare categories"}


def _number(digits: int) -> Callable[[Any], str]:
    return lambda value: numbers.fixed(value, digits)


# Each column's heading, width and format.
_COLUMNS: dict[str, tuple[str, int, Callable[[Any], str]]] = {
    "k": ("k", 3, str),
    "n": ("N", 6, str),
    "rho": ("ρ", 6, "{:.3g}".format),
    "tau": ("τ", 5, "{:.2g}".format),
    "method": ("Method", 9, str),
    "pooling": ("Pooling", 13, str),
    "model": ("Model", 6, str),
    "used": ("Used", 5, str),
    "mean": ("Mean", 7, _number(4)),
    "sd": ("SD", 6, _number(4)),
    "bias": ("Bias", 7, _number(4)),
    "rmse": ("RMSE", 6, _number(4)),
    "mean_se": ("SE", 6, _number(4)),
    "coverage": ("CI %", 5, _number(1)),
    "pi_coverage": ("PI %", 5, _number(1)),
    "q_alarms": ("Q %", 5, _number(1)),
    "one_stage": ("One %", 5, _number(0)),
    "test_alarms": ("Test %", 6, _number(1)),
    "egger_n_alarms": ("n %", 4, _number(1)),
    "egger_se_alarms": ("SE %", 4, _number(1)),
    "rank_alarms": ("Rk %", 4, _number(1)),
}
_MEANINGS = {
    "used": "Used: replicates that gave a result.",
    "mean_se": "SE: the mean standard error, which should be near the SD.",
    "coverage": "CI %: how often the confidence interval held the true value.",
    "pi_coverage": "PI %: the share of true correlations inside the prediction interval.",
    "q_alarms": "Q %: how often Q had p < 0.05, which is a false alarm if τ = 0.",
    "one_stage": "One %: how often the review was pooled in one stage.",
    "test_alarms": "Test %: how often the test had p < 0.05, which is a false alarm.",
    "rank_alarms": "n %, SE %, Rk %: false alarms of Egger's test against 1/√n and against the "
    "SE, and of the rank test.",
}


def _design(row: Row) -> str:
    if "design" in row:
        return ": ".join(row[key] for key in ("design", "test") if key in row)
    if "data" not in row:
        return "Reviews with this review's own sizes, thresholds and pooled result"
    size = row["categories"]
    what = f"{size}×{size} tables" if row["data"] == "tables" else f"Means of {size} groups"
    if "cuts" in row:
        sizes = " to ".join(dict.fromkeys(f"{row[end]:,}" for end in ("n_min", "n_max")))
        what += f" {_CUTS[row['cuts']]}, N = {sizes}"
    return what


def text_lines(rows: Iterable[Row], level: float, console: Console) -> Iterator[str]:
    design, row = None, None
    for row in rows:
        columns = {key: column for key, column in _COLUMNS.items() if key in row}
        if _design(row) != design:
            yield from [""] * (design is not None)
            yield from console.wrap(design := _design(row))
            yield " ".join(console.safe(name).rjust(width) for name, width, _ in columns.values())
        yield " ".join(show(row[key]).rjust(width) for key, (_, width, show) in columns.items())
    if row:
        yield ""
        for key in (key for key in _MEANINGS if key in row):
            yield from console.wrap(_MEANINGS[key], "", "  ")
        margin = 196 * math.sqrt(level * (1 - level) / row["replicates"])
        low, high = 100 * level - margin, min(100 * level + margin, 100)
        yield from console.wrap(
            f"With {row['replicates']:,} replicates, an exact {numbers.level(level)} interval "
            f"would usually show {low:.1f} to {high:.1f}."
        )


def csv_lines(rows: Iterable[Row]) -> Iterator[str]:
    for at, row in enumerate(rows):
        yield to_csv([row.keys()] * (at == 0) + [row.values()]).rstrip("\n")


def json_lines(rows: Iterable[Row], seed: int, level: float) -> Iterator[str]:
    yield to_json({"version": __version__, "seed": seed, "level": level}, None)[:-1] + ', "rows": ['
    for at, row in enumerate(rows):
        yield f"{',' if at else ' '} {to_json(row, None)}"
    yield "]}"
