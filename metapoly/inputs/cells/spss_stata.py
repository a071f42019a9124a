"""SPSS and Stata files. Their declared missing codes become empty cells."""

import io
from dataclasses import replace

from metapoly.errors import refusal
from metapoly.inputs.cells.grid import Budget, Grid, cell_text, frame_grid


def read(content: bytes, suffix: str, encoding: str | None, budget: Budget) -> Grid:
    try:
        import pyreadstat
    except ImportError:
        raise refusal(
            "Reading SPSS and Stata files needs the package pyreadstat.",
            "Install it with: python -m pip install pyreadstat. Or save the file as CSV.",
            budget.place,
        ) from None

    reader = pyreadstat.read_dta if suffix == ".dta" else pyreadstat.read_sav
    _, about = reader(io.BytesIO(content), metadataonly=True, encoding=encoding)
    budget.spend((about.number_rows or 0) * len(about.column_names))
    # A file need not say how many rows it has, and one that is compressed can hold very many.
    enough = 0 if about.number_rows else budget.most // max(len(about.column_names), 1) + 1
    frame, about = reader(io.BytesIO(content), encoding=encoding, row_limit=enough)
    narrow = [name for name, stored in about.readstat_variable_types.items() if stored == "float"]
    frame = frame.astype({name: "float32" for name in narrow if frame[name].dtype == float})
    grid = replace(frame_grid(frame, budget.raw, about.variable_value_labels), place=budget.place)
    if any(about.column_labels) and not budget.raw:
        # The variables' labels stand above their names, and serve as the header if those do not.
        pairs = zip(about.column_labels, about.column_names, strict=True)
        grid.rows.insert(0, (0, [cell_text(label or name) for label, name in pairs]))
    return grid
