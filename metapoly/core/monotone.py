"""Perfectly monotone tables, whose likelihood is highest at ρ = ±1."""

import numpy as np

from metapoly.core.bivariate import independence
from metapoly.core.normal import TINY, Flags, Floats


def is_monotone(counts: Floats) -> Flags:
    """Whether each table lacks either concordant or discordant pairs."""
    filled = counts > 0
    above = np.logical_or.accumulate(filled[:-1])
    above_left = np.logical_or.accumulate(above[:, :-1], axis=1)
    above_right = np.logical_or.accumulate(above[:, :0:-1], axis=1)[:, ::-1]
    concordant = (filled[1:, 1:] & above_left).any(axis=(0, 1))
    discordant = (filled[1:, :-1] & above_right).any(axis=(0, 1))
    return np.logical_not(concordant & discordant)


def shrink(counts: Floats) -> Floats:
    """Move at most half a count into the empty cells, keeping both margins and the sign."""
    expected = independence(counts) / counts.sum(axis=(0, 1))
    in_empty_cells = (expected * (counts == 0)).sum(axis=(0, 1))
    share = np.minimum(0.5, 0.5 / np.maximum(in_empty_cells, TINY))
    return (1 - share) * counts + share * expected
