"""The summaries of many pairs of variables at once, each from one matrix product.

A missing value is a zero in every row that stands for its variable, so each pair is summarised
over just the people who have both.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from metapoly.core.normal import Floats
from metapoly.matrix.variables import Variable

_PEOPLE_AT_ONCE = 16_384  # few enough that counts are exact in single precision
_ROUNDING = 1e-12
Block = Sequence[Variable]
_Rows = Callable[[Block, slice], Floats]


def _indicators(block: Block, people: slice) -> Floats:
    """A row for each category of each variable, which all have the same number."""
    values = np.array([each.values[people] for each in block])
    levels = np.array([each.levels for each in block])
    return (values[:, None] == levels[..., None]).astype(np.float32)


def _powers(block: Block, people: slice) -> Floats:
    """Rows of 1, y and y² for each variable."""
    values = np.array([each.values[people] for each in block])
    present = ~np.isnan(values)
    values[~present] = 0
    return np.stack([present, values, values * values], axis=1)


def _products(first: Block, left: _Rows, second: Block, right: _Rows) -> Floats:
    """Sums over people, of shape (first, second, left's rows, right's rows)."""
    total: Any = 0
    for at in range(0, len(first[0].values), _PEOPLE_AT_ONCE):
        people = slice(at, at + _PEOPLE_AT_ONCE)
        a = left(first, people)
        b = a if first is second else right(second, people)
        total += (a.reshape(-1, a.shape[2]) @ b.reshape(-1, b.shape[2]).T).astype(float)
    return total.reshape(*a.shape[:2], *b.shape[:2]).swapaxes(1, 2)


def centred(variable: Variable) -> Variable:
    """About its median and near unit size, so that sums of squares keep their precision."""
    values = variable.values - np.nanmedian(variable.values)
    return variable._replace(values=values / (np.nanmax(np.abs(values)) or 1))


def _squares(n: Floats, total: Floats, squares: Floats) -> Floats:
    """About the mean; exactly zero where all that is left is rounding error."""
    spread = squares - total * total / np.maximum(n, 1)
    return spread * (spread > _ROUNDING * squares)


def tables(rows: Block, columns: Block) -> Floats:
    return _products(rows, _indicators, columns, _indicators)


def group_summaries(groups: Block, outcomes: Block) -> Floats:
    """Sizes, means and SDs, each of shape (groups, outcomes, categories)."""
    n, total, squares = np.moveaxis(_products(groups, _indicators, outcomes, _powers), -1, 0)
    sd = np.sqrt(_squares(n, total, squares) / np.maximum(n - 1, 1))
    varies = _squares(*(part.sum(axis=-1, keepdims=True) for part in (n, total, squares))) > 0
    return np.array([n, total / np.maximum(n, 1) * varies, sd * varies])


def pearson(first: Block, second: Block) -> Floats:
    """r, which is NaN where either does not vary, and n; each of shape (first, second)."""
    sums = np.moveaxis(_products(first, _powers, second, _powers), (2, 3), (0, 1))
    n = sums[0, 0]
    scale = np.sqrt(_squares(*sums[:, 0])) * np.sqrt(_squares(*sums[0]))
    covariance = sums[1, 1] - sums[1, 0] * sums[0, 1] / np.maximum(n, 1)
    return np.array([np.clip(covariance / np.where(scale > 0, scale, np.nan), -1, 1), n])
