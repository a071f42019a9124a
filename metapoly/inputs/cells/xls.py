"""Excel 97-2003 workbooks."""

import io
from contextlib import suppress
from dataclasses import replace
from typing import Any

from metapoly.inputs.cells.grid import Budget, Grid, Percent, cell_text, fill_merged
from metapoly.inputs.cells.xlsx import is_percent_format


def read(content: bytes, budget: Budget) -> list[Grid]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        ragged_rows=True,
        on_demand=True,
        logfile=io.StringIO(),
    )
    codes = {key: each.format_str for key, each in book.format_map.items()}
    percent = [is_percent_format(codes.get(style.format_key, "")) for style in book.xf_list]

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE:
            with suppress(OverflowError):  # a number too large for a date is still a number
                return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_NUMBER and percent[cell.xf_index]:
            return Percent(cell_text(cell.value))
        return cell_text(cell.value)

    grids = []
    for sheet in book:
        budget.spend(sum(map(sheet.row_len, range(sheet.nrows))))
        texts = ([text(cell) for cell in row] for row in sheet.get_rows())
        rows = {number: cells for number, cells in enumerate(texts, 1) if any(cells)}
        merged = ((top + 1, end, left) for top, end, left, _ in sheet.merged_cells)
        fill_merged(rows, merged, budget)
        hidden = frozenset(at + 1 for at, row in sheet.rowinfo_map.items() if row.hidden)
        place = replace(budget.place, sheet=sheet.name)
        grids.append(Grid([*rows.items()], place, hidden_rows=hidden, hidden=sheet.visibility > 0))
        book.unload_sheet(sheet.name)
    return grids
