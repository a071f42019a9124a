"""One pair of columns as a study, which shares the result without sharing the data."""

from typing import Any

import numpy as np

from metapoly.errors import refusal
from metapoly.inputs.model import check_arguments
from metapoly.inputs.study import Study
from metapoly.matrix import tabulate
from metapoly.matrix.variables import Variable


def _short(value: float, unit: float) -> float:
    """Rounded to a millionth of `unit`, which moves no result."""
    return round(float(value), 6 - int(np.floor(np.log10(unit)))) if unit > 0 else float(value)


def study_from(first: Variable, second: Variable, name: str | None) -> Study:
    both = ~np.isnan(first.values + second.values)
    if not both.any():
        raise refusal("Nobody has a value in both columns.", "Choose another pair.")
    if first.levels is None and second.levels is not None:
        first, second = second, first
    data: dict[str, Any]
    if first.levels is not None and second.levels is not None:
        counts = tabulate.tables([first], [second])[0, 0]
        data = {
            "table": {
                "rows": first.labels,
                "columns": second.labels,
                "counts": counts,
                "n": both.sum(),
            }
        }
        source = f"{first.name} in the rows, {second.name} in the columns"
    elif first.levels is not None:
        groups = [second.values[both & (first.values == level)] for level in first.levels]
        unit = float(second.values[both].std())
        data = {
            "groups": {
                "labels": first.labels,
                "n": [len(group) for group in groups],
                "mean": [_short(g.mean(), unit) if len(g) else None for g in groups],
                "sd": [_short(g.std(ddof=1), unit) if len(g) > 1 else None for g in groups],
            }
        }
        source = f"{second.name} by {first.name}"
    else:
        r, n = tabulate.pearson([tabulate.centred(first)], [tabulate.centred(second)])[:, 0, 0]
        if np.isnan(r):
            raise refusal("One of the columns does not vary.", "Choose another pair.")
        data, source = (
            {"correlation": {"r": round(r, 8), "n": n}},
            f"{first.name} with {second.name}",
        )
    return check_arguments(
        Study, id=name or f"{first.name} and {second.name}", source=source, **data
    )
