"""Writes features.xlsx, .xls and .ods, of made-up studies, as LibreOffice saves them."""

import subprocess
import tempfile
from pathlib import Path

import openpyxl

SHEETS = {
    "merged": [["study", "r", "n", "reverse"], ["A", -0.3, 50, "yes"], ["B", -0.3, 60]],
    "percent": [["study", "n1", "events1", "n2", "events2"], ["A", 200, 0.2, 200, 0.6]],
    "hidden": [["study", "r", "n"], ["A", 0.3, 50], ["B", -0.5, 60], ["C", 0.4, 70]],
    "error": [
        ["study", "r", "n", "exclude", "note"],
        ["A", 0.1, 50, "=1/0"],
        ["B", 0.5, 60, None, "=1/0"],
    ],
    "formula": [
        ["study", "r", "n", "exclude"],
        *(
            [name, 0.3, n, f'=IF(C{row}<20,"small","")']
            for name, n, row in (("A", 50, 2), ("B", 9, 3))
        ),
    ],
}

book = openpyxl.Workbook()
book.remove(book.active)
for name, rows in SHEETS.items():
    sheet = book.create_sheet(name)
    for row in rows:
        sheet.append(row)
book["merged"].merge_cells("D2:D3")
book["percent"]["C2"].number_format = book["percent"]["E2"].number_format = "0%"
book["hidden"].row_dimensions[3].hidden = True
with tempfile.TemporaryDirectory() as folder:
    book.save(source := Path(folder, "features.xlsx"))
    for kind in ("xlsx", "xls", "ods"):
        options = "--headless", "--convert-to", kind, "--outdir", Path(__file__).parent
        subprocess.run(["soffice", *options, source], check=True)
