"""Random studies from a bivariate normal population. Stacks run along the first axis."""

from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from metapoly.core.bivariate import margins, probabilities
from metapoly.core.normal import Floats, Integers, truncated_moments
from metapoly.core.tables import Selection

# A larger group's moments come from this many people, with their error scaled down to its size.
_MOST_DRAWN = 1_000
_OVERLAP = 0.7  # the correlation between a person's different measures of one construct


class Frame(NamedTuple):
    """Studies of one shape, before anybody is sampled. Groups have no column thresholds."""

    n: Integers  # totals; or, in a selected sample, the size of each category selected on
    row_thresholds: Floats
    column_thresholds: Floats | None = None
    selected: Literal["rows", "columns"] | None = None

    @property
    def selection(self) -> Selection | None:
        if self.selected is None:
            return None
        cuts = self.row_thresholds if self.selected == "rows" else self.column_thresholds
        assert cuts is not None
        return Selection(self.selected, margins(cuts))


def equal_thresholds(categories: int, size: int) -> Floats:
    return np.tile(ndtri(np.arange(1, categories) / categories), (size, 1))


def _multinomial(rng: np.random.Generator, n: Integers, weights: Floats) -> Floats:
    return rng.multinomial(n, weights / weights.sum(axis=-1, keepdims=True)).astype(float)


def draw_tables(rng: np.random.Generator, frame: Frame, z: Floats) -> Floats:
    assert frame.column_thresholds is not None
    cells = probabilities(frame.row_thresholds, frame.column_thresholds, z)
    if frame.selected == "rows":
        return _multinomial(rng, frame.n, cells)
    if frame.selected == "columns":
        return _multinomial(rng, frame.n, cells.mT).mT
    return _multinomial(rng, frame.n, cells.reshape(len(z), -1)).reshape(cells.shape)


def draw_overlapping_tables(rng: np.random.Generator, frame: Frame, z: Floats) -> Floats:
    """Several tables from each sample of people. `z` has shape (samples, tables)."""
    assert frame.column_thresholds is not None
    rows, columns = frame.row_thresholds.shape[1] + 1, frame.column_thresholds.shape[1] + 1
    counts, tables = np.empty((z.size, rows * columns)), z.shape[1]
    for sample, rhos in enumerate(np.tanh(z)):
        people = frame.n[sample * tables]
        shared = _OVERLAP**0.5 * rng.standard_normal((2, people))
        for at, rho in enumerate(rhos, sample * tables):
            x, error = shared + (1 - _OVERLAP) ** 0.5 * rng.standard_normal((2, people))
            y = rho * x + np.sqrt(1 - rho**2) * error
            row, column = (
                np.digitize(x, frame.row_thresholds[at]),
                np.digitize(y, frame.column_thresholds[at]),
            )
            counts[at] = np.bincount(row * columns + column, minlength=rows * columns)
    return counts.reshape(-1, rows, columns)


def draw_groups(rng: np.random.Generator, frame: Frame, z: Floats) -> tuple[Floats, Floats, Floats]:
    """The size, mean and SD of each group, for an outcome with mean 0 and SD 1."""
    share = margins(frame.row_thresholds)
    n = frame.n.astype(float) if frame.selected else _multinomial(rng, frame.n, share)
    drawn = np.minimum(n, _MOST_DRAWN).astype(int)
    group = np.repeat(np.arange(n.size), drawn.ravel())
    rho = np.tanh(z)[:, None] + 0 * n
    quantile = (share.cumsum(axis=1).ravel())[group] - share.ravel()[group] * rng.random(len(group))
    latent = ndtri(np.clip(quantile, 1e-16, 1 - 1e-16))
    slope = rho.ravel()[group]
    y = slope * latent + np.sqrt(1 - slope**2) * rng.standard_normal(len(group))

    _, first, second, *_ = truncated_moments(frame.row_thresholds.T, share.T)
    true_mean, true_variance = rho * first.T, 1 - rho**2 * (1 - second.T + first.T**2)
    mean = np.bincount(group, y, n.size).reshape(n.shape) / np.maximum(drawn, 1)
    squares = np.bincount(group, (y - mean.ravel()[group]) ** 2, n.size).reshape(n.shape)
    error = np.sqrt(drawn / np.maximum(n, 1))
    variance = true_variance + (squares / np.maximum(drawn - 1, 1) - true_variance) * error
    return n, true_mean + (mean - true_mean) * error, np.sqrt(np.maximum(variance, 0))
