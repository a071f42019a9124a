"""Rows that each stand for several people."""

from dataclasses import replace
from typing import Any

import numpy as np

from metapoly.errors import InputError, refusal
from metapoly.inputs import limits
from metapoly.inputs.tree import find_key, squash
from metapoly.matrix.source import Raw
from metapoly.matrix.variables import Choices, as_numbers, find_column
from metapoly.notes import Note
from metapoly.wording import argument, quote

_LIKELY = ("count", "counts", "freq", "frequency", "n", "weight", "weights", "cases")


def _looks_like_frequencies(raw: Raw, name: str, choices: Choices) -> bool:
    """Whole numbers, beside columns in which no combination of a few values comes twice."""
    others = [list(values) for key, values in raw.columns.items() if key != name]
    try:
        counts = as_numbers(raw, name, None, choices.missing)[0]
    except InputError:
        return False
    few = all(len(set(values)) <= len(values) / 2 for values in others)
    return bool(few and (counts % 1 == 0).all()) and len(set(zip(*others, strict=True))) == len(
        counts
    )


def weighted(raw: Raw, weights: str | None, choices: Choices) -> Raw:
    """With each row repeated as often as its weight says."""
    if weights is None:
        named = dict.fromkeys([*choices.ordinal, *choices.continuous])
        for name in (name for name in raw.columns if squash(name) in _LIKELY):
            if find_key(named, name) is None and _looks_like_frequencies(raw, name, choices):
                message = (
                    f"Each row was taken as one person. If {quote(name)} says how many people a "
                    f"row stands for, use --weights {argument(name)}."
                )
                return raw._replace(notes=[*raw.notes, Note("looks_like_frequencies", message)])
        return raw
    name = find_column(raw.columns, str(weights), raw.place)
    counts = as_numbers(raw, name, None, choices.missing)[0]
    if len(odd := np.flatnonzero(~((counts >= 0) & (counts == np.floor(counts))))):
        row = raw.rows[odd[0]] if raw.rows else None
        raise refusal(
            f"{quote(name)} must be a whole number of people in every row.",
            "Fill it in. Survey weights cannot be used: the standard errors would be wrong.",
            replace(raw.place, line=row, column=name),
        )
    if counts.sum() * (len(raw.columns) - 1) > limits.RAW_VALUES:
        raise limits.too_many_values(raw.place, limits.RAW_VALUES)
    chosen = np.arange(len(counts)).repeat(counts.astype(int)).tolist()
    columns: dict[str, Any] = {
        key: values[chosen] if isinstance(values, np.ndarray) else [values[at] for at in chosen]
        for key, values in raw.columns.items()
        if key != name
    }
    return raw._replace(columns=columns, rows=raw.rows and [raw.rows[at] for at in chosen])
