"""A correlation matrix, with the columns that it was made from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from metapoly import options
from metapoly.core.definite import is_positive_definite
from metapoly.matrix.pairs import REMARKS, Pairs, estimate_pairs, kind_of
from metapoly.matrix.source import Raw
from metapoly.matrix.variables import Choices, Variable, read_variables
from metapoly.notes import Note


@dataclass(frozen=True, eq=False)
class Matrix:
    variables: tuple[Variable, ...]
    pairs: Pairs
    positive_definite: bool | None
    method: options.Method
    notes: tuple[Note, ...]

    @property
    def types(self) -> dict[str, str]:
        return {each.name: each.type for each in self.variables}


def build(
    raw: Raw, choices: Choices, method: options.Method, progress: Callable[[int, int], None] | None
) -> Matrix:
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
    return Matrix(tuple(variables), pairs, definite, method, tuple(notes))


PAIR_COLUMNS = ("first", "second", "kind", "rho", "se", "n", "note")


def pair_rows(matrix: Matrix) -> Iterator[tuple[Any, ...]]:
    codes = [None, *REMARKS]
    for i, first in enumerate(matrix.variables):
        rho, se, n, remark = (part[i].tolist() for part in matrix.pairs[:4])
        for j, second in enumerate(matrix.variables[i + 1 :], i + 1):
            yield (
                first.name,
                second.name,
                kind_of(first, second),
                rho[j],
                se[j],
                n[j],
                codes[remark[j]],
            )
