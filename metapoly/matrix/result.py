"""A correlation matrix. Field names are the keys of the JSON output."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from metapoly import options
from metapoly.matrix.definite import is_positive_definite
from metapoly.matrix.pairs import REMARKS, Pairs, estimate_pairs, kind_of
from metapoly.matrix.source import Raw
from metapoly.matrix.variables import Choices, Variable, read_variables
from metapoly.notes import Note


@dataclass(frozen=True, eq=False, repr=False)
class Matrix:
    rho: Any
    se: Any
    n: Any
    types: Mapping[str, str]
    positive_definite: bool | None
    method: options.Method
    notes: tuple[Note, ...]
    _variables: tuple[Variable, ...]
    _pairs: Pairs
    _inputs: tuple[str, ...]


def build(
    raw: Raw, choices: Choices, method: options.Method, progress: Callable[[int, int], None] | None
) -> dict[str, Any]:
    """The fields of a `Matrix`."""
    import pandas as pd

    variables, doubts = read_variables(raw, choices)
    pairs = estimate_pairs(variables, method, progress)
    notes = [*raw.notes, *doubts, *pairs.notes]
    varying = np.diag(pairs.rho) == 1
    square = pairs.rho[varying][:, varying]
    definite = None if np.isnan(square).any() or not square.size else is_positive_definite(square)
    if definite is False:
        least = np.linalg.eigvalsh(square)[0]
        message = (
            f"The matrix is not positive definite (least eigenvalue {least:.3g}), so factor "
            "analysis and the like will fail on it. --nearest, or nearest_positive_definite() in "
            "Python, gives the nearest matrix that is."
        )
        notes.append(Note("not_positive_definite", message))
    index = pd.Index([each.name for each in variables])
    frames = {
        key: pd.DataFrame(getattr(pairs, key), index, index, copy=True)
        for key in ("rho", "se", "n")
    }
    return frames | {
        "types": {each.name: each.type for each in variables},
        "positive_definite": definite,
        "method": method,
        "notes": tuple(notes),
        "_variables": tuple(variables),
        "_pairs": pairs,
    }


PAIR_COLUMNS = ("first", "second", "kind", "rho", "se", "n", "note")


def pair_rows(matrix: Matrix) -> Iterator[tuple[Any, ...]]:
    codes = [None, *REMARKS]
    for i, first in enumerate(matrix._variables):
        rho, se, n, remark = (part[i].tolist() for part in matrix._pairs[:4])
        for j, second in enumerate(matrix._variables[i + 1 :], i + 1):
            yield (
                first.name,
                second.name,
                kind_of(first, second),
                rho[j],
                se[j],
                n[j],
                codes[remark[j]],
            )
