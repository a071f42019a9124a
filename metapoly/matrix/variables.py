"""Deciding what each column is: ordered categories, or a continuous measure."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from metapoly.core.normal import Floats
from metapoly.errors import NOWHERE, InputError, Place, Problem, refusal, suggest
from metapoly.inputs import limits
from metapoly.inputs.sheets.numbers import number_reader
from metapoly.inputs.tree import find_key
from metapoly.inputs.values import is_missing, parse_number
from metapoly.matrix.source import Raw
from metapoly.notes import Note
from metapoly.wording import join, plain, quote

MOST_INFERRED = 11  # distinct values in a column that is taken as ordinal: a scale from 0 to 10
_TRUTH = ["false", "true"]
_USUAL_CODES = frozenset({-9999, -999, -99, -9, 88, 97, 98, 99, 999, 9999})


class Choices(NamedTuple):
    """What the user says about the columns."""

    columns: Sequence[str] = ()
    drop: Sequence[str] = ()
    ordinal: Sequence[str] = ()
    continuous: Sequence[str] = ()
    order: Mapping[str, Sequence[str]] = {}
    missing: Sequence[str] = ()


class Variable(NamedTuple):
    """`values` is NaN where missing. An ordinal variable has the `levels` that occur, in order."""

    name: str
    values: Floats
    levels: Floats | None
    names: Sequence[str] | None = None  # of text categories, which `values` number from 0

    @property
    def type(self) -> Literal["ordinal", "continuous"]:
        return "continuous" if self.levels is None else "ordinal"

    @property
    def labels(self) -> list[str]:
        levels = [] if self.levels is None else self.levels.tolist()
        return [self.names[int(level)] if self.names else plain(level) for level in levels]


def find_column(columns: Mapping[str, object], name: str, place: Place = NOWHERE) -> str:
    if (found := find_key(columns, name)) is None:
        raise refusal(f"There is no column {quote(name)}.", suggest(name, columns), place)
    return found


def _named(raw: Raw, asked: Iterable[str]) -> list[str]:
    return [find_column(raw.columns, name, raw.place) for name in asked]


def read_variables(raw: Raw, choices: Choices) -> tuple[list[Variable], list[Note]]:
    dropped = set(_named(raw, choices.drop))
    chosen = dict.fromkeys(_named(raw, choices.columns)) or raw.columns
    names = [name for name in chosen if name not in dropped]
    orders = dict(zip(_named(raw, choices.order), choices.order.values(), strict=True))
    ordinal, continuous = set(_named(raw, choices.ordinal)), set(_named(raw, choices.continuous))
    if both := continuous & (ordinal | orders.keys()):
        raise refusal(f"{quote(min(both))} is called both ordinal and continuous.", "Choose one.")
    if len(names) < 2:
        raise refusal("A correlation needs two columns.", "Give at least two.", raw.place)
    if len(names) > limits.RAW_COLUMNS:
        raise limits.exceeded(f"the limit is {limits.RAW_COLUMNS:,} columns", raw.place)

    variables, problems = [], list[Problem]()
    for name in names:
        try:
            order = orders.get(name) or raw.orders.get(name)
            values, labels = as_numbers(raw, name, order, choices.missing)
            is_ordinal = name in ordinal or labels is not None or None
            levels = _levels(name, values, name not in continuous and is_ordinal)
            variables.append(Variable(name, values, levels, labels))
        except InputError as error:
            problems += [
                replace(p, place=replace(p.place, **_where(raw, name))) for p in error.problems
            ]
    if problems:
        raise InputError(problems)
    return variables, [note for each in variables if (note := _likely_code(each))]


def _where(raw: Raw, name: str) -> dict[str, Any]:
    return {"file": raw.place.file, "sheet": raw.place.sheet, "column": name, "tabular": True}


def _fold(text: str) -> str:
    number = parse_number(text)
    return " ".join(text.casefold().split()) if number is None else repr(number)


def as_numbers(
    raw: Raw, name: str, order: Sequence[str] | None, missing: Sequence[str]
) -> tuple[Floats, Sequence[str] | None]:
    """The column as numbers; and, if they stand for categories in a given order, their names."""
    cells = raw.columns[name]
    if isinstance(cells, np.ndarray):
        if not order:
            codes = [code for code in map(parse_number, missing) if code is not None]
            return (np.where(np.isin(cells, codes), np.nan, cells) if codes else cells), None
        cells = ["" if value != value else repr(value) for value in cells.tolist()]

    distinct, absent = dict.fromkeys(cells), {"nan", *map(_fold, missing)}
    rank = {_fold(label): float(at) for at, label in enumerate(order or ())}
    if len(rank) < len(order or ()):
        raise refusal("Its order names a category twice.", "List each once, from low to high.")
    read, meaning = number_reader(distinct), dict[str, float | None]()
    for cell in distinct:
        key = _fold(read(cell))
        if key in absent or (is_missing(cell) and key not in rank):
            meaning[cell] = np.nan
        elif order:
            meaning[cell] = rank.get(key)
        else:
            meaning[cell] = float(_TRUTH.index(key)) if key in _TRUTH else parse_number(read(cell))
    if words := [cell for cell, value in meaning.items() if value is None]:
        row = raw.rows[cells.index(words[0])] if raw.rows else None
        numbers = any(value is not None and value == value for value in meaning.values())
        raise refusal(*_not_understood(name, words, order, numbers), replace(raw.place, line=row))
    return np.fromiter(map(meaning.__getitem__, cells), float, len(cells)), order


def _not_understood(
    name: str, words: Sequence[str], order: Sequence[str] | None, numbers: bool
) -> tuple[str, str]:
    listed = join(map(quote, words), most=6)
    if order:
        return f"Its order leaves out {listed}.", "Add it to the order, or name it under --missing."
    if numbers:
        fix = "Correct it; or, if it means that the value is missing, name it under --missing."
        return f"Among its numbers stands {listed}, which cannot be read as one.", fix
    return (
        f"It holds text with no order: {listed}.",
        f'List the categories from low to high with --order "{name}=low,middle,high" (in Python, '
        f'order= or an ordered Categorical), or leave the column out with --drop "{name}".',
    )


def _levels(name: str, values: Floats, ordinal: bool | None) -> Floats | None:
    """None for a continuous variable. With `ordinal` None, the values decide."""
    ordered = np.sort(values)
    ordered = ordered[: ordered.searchsorted(np.nan)]
    if len(ordered) and max(-ordered[0], ordered[-1]) > limits.MAGNITUDE:
        raise refusal(
            "It holds a number that is infinite or far too large.", "Correct or remove it."
        )
    if ordinal is False:
        return None
    levels = np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])
    if ordinal and len(levels) > limits.CATEGORIES:
        message = f"It has {len(levels):,} values; the limit is {limits.CATEGORIES} categories."
        raise refusal(message, "Treat it as continuous.")
    if ordinal or len(levels) > MOST_INFERRED:
        return levels if ordinal else None
    # A handful of measurements are all different, without being categories.
    return levels if len(ordered) >= 2 * len(levels) or len(levels) < 3 else None


def _likely_code(variable: Variable) -> Note | None:
    """A code such as 999 that lies further from the other values than they do from each other."""
    values = variable.values if variable.levels is None else variable.levels
    if variable.names or len(values) < 3:
        return None
    for code in {float(np.fmin.reduce(values)), float(np.fmax.reduce(values))} & _USUAL_CODES:
        rest = values[(values < code) | (values > code)]
        if len(rest) and np.abs(rest - code).min() > np.ptp(rest):
            message = (
                f"{quote(variable.name)} has the value {plain(code)}, used like any other. "
                f"If it marks a missing answer, add --missing {plain(code)}."
            )
            return Note("looks_like_missing_code", message)
    return None
