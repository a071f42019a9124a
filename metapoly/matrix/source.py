"""Raw data, from a DataFrame or a file, as named columns."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from metapoly.core.normal import Floats
from metapoly.errors import NOWHERE, InputError, Place, refusal
from metapoly.inputs import limits
from metapoly.inputs.cells import grid
from metapoly.inputs.cells.body import fitted_rows
from metapoly.inputs.cells.formats import read_grids
from metapoly.inputs.text import read_bytes
from metapoly.inputs.values import parse_number
from metapoly.notes import Note
from metapoly.wording import join, quote


class Raw(NamedTuple):
    """Each column is an array of numbers, or cells of text that are still to be understood."""

    columns: dict[str, Floats | Sequence[str]]
    orders: Mapping[str, list[str]]  # categories from low to high, where the source declares them
    place: Place
    rows: Sequence[int] | None  # the row of the file that each value is in
    notes: list[Note]


def read_raw(source: Any, sheet: str | None, encoding: str | None) -> Raw:
    if isinstance(source, (str, os.PathLike)):
        return _from_file(Path(source), sheet, encoding)
    if not grid.is_frame(source):
        import pandas as pd

        try:
            source = pd.DataFrame(source)
        except (TypeError, ValueError):
            fix = "Give a DataFrame with a row for each person, or the path of a CSV or xlsx file."
            raise refusal("The data are not columns of equal length.", fix) from None
    return _from_frame(source)


def _from_frame(frame: Any) -> Raw:
    names = [str(name) for name in frame.columns]
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise refusal(f"There are two columns called {quote(repeated[0])}.", "Rename one.")
    dtypes = list(frame.dtypes)
    numeric = [at for at, dtype in enumerate(dtypes) if dtype.kind in "biuf"]
    block = frame if len(numeric) == len(names) else frame.iloc[:, numeric]
    numbers = dict(zip(numeric, block.to_numpy(float, na_value=np.nan).T, strict=True))
    columns: dict[str, Floats | Sequence[str]] = {}
    orders = {}
    for at, (name, dtype) in enumerate(zip(names, dtypes, strict=True)):
        if at in numbers:
            columns[name] = numbers[at]
            continue
        codes, distinct = frame.iloc[:, at].factorize()
        columns[name] = np.array([*map(grid.cell_text, distinct), ""], object)[codes].tolist()
        if getattr(dtype, "ordered", False):
            orders[name] = [grid.cell_text(category) for category in dtype.categories]
    return Raw(columns, orders, NOWHERE, None, [])


def _from_file(path: Path, sheet: str | None, encoding: str | None) -> Raw:
    notes: list[Note] = []
    content = read_bytes(path, limits.RAW_FILE_BYTES)
    found, *others = grid.choose_sheet(read_grids(path, content, encoding, notes, True), sheet)
    if others:
        sheets = join(quote(each.place.sheet) for each in (found, *others))
        message = f"The workbook has several sheets: {sheets}."
        raise refusal(message, "Choose one with --sheet.", Place(str(path)))
    if len(found.rows) < 2:
        fix = "Give a header row of names, then a row for each person."
        raise refusal("The file holds no data.", fix, found.place)

    position = _header_position(found)
    names = found.rows[position][1]
    rows, too_long = fitted_rows(found, position, len(names))
    if too_long:
        raise InputError(too_long)
    if hidden := found.hidden_rows.intersection(number for number, _ in rows):
        message = f"Rows that are hidden or filtered out were used: {join(sorted(hidden))}."
        notes.append(Note("hidden_rows", f"{message} To leave them out, save a copy without them."))
    cells = zip(*(row for _, row in rows), strict=True)
    columns: dict[str, Floats | Sequence[str]] = {}
    for at, (name, column) in enumerate(zip(names, cells, strict=False), 1):
        if name:
            columns[f"{name} (column {at})" if name in columns else name] = column
        elif any(column):
            notes.append(Note("columns_ignored", f"Column {at} has no name, and was left out."))
    return Raw(columns, {}, found.place, [number for number, _ in rows], notes)


def _header_position(found: grid.Grid) -> int:
    """The first row that is about as full as the fullest; titles above it are passed over."""
    filled = [sum(map(bool, cells)) for _, cells in found.rows[:50]]
    needed = max(min(2, max(filled)), max(filled) / 2)
    position = next(at for at, size in enumerate(filled) if size >= needed)
    number, names = found.rows[position]
    if all(parse_number(name) is not None for name in names if name):
        message = "The first row holds only numbers, so it cannot be told from data."
        raise refusal(message, "Add a header row with a name for each column.", found.at(number))
    return position
