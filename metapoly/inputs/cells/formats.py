"""Which reader a file needs, by its first bytes and its name."""

import io
import zipfile
from pathlib import Path, PurePath

from metapoly.errors import InputError, Place, refusal
from metapoly.inputs import limits
from metapoly.inputs.cells.grid import Budget, Grid
from metapoly.inputs.text import decode
from metapoly.notes import Note
from metapoly.wording import join, quote

_LABELLED = (".sav", ".zsav", ".dta")
_SUFFIXES = (
    ".csv",
    ".tsv",
    ".tab",
    ".txt",
    ".xlsx",
    ".xls",
    ".ods",
    ".xlsb",
    ".numbers",
    ".zip",
    *_LABELLED,
)
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def has_sheet_name(path: PurePath) -> bool:
    return path.suffix.lower() in _SUFFIXES


def is_spreadsheet(path: Path, content: bytes) -> bool:
    return has_sheet_name(path) or content[:4] in (_ZIP, _OLE)


def read_grids(
    path: Path, content: bytes, encoding: str | None, notes: list[Note], raw: bool = False
) -> list[Grid]:
    """Every sheet of the file. Raw data are allowed to be larger than summaries."""
    from metapoly.inputs.cells import delimited, spss_stata, xls  # a study file needs none

    place, suffix = Place(str(path), tabular=True), path.suffix.lower()
    budget = Budget(place, raw)
    try:
        if suffix in _LABELLED:
            grids = [spss_stata.read(content, suffix, encoding, budget)]
        elif content[:4] == _OLE:
            grids = xls.read(content, budget)
        elif content[:4] == _ZIP or suffix in (".xlsx", ".ods", ".xlsb", ".numbers"):
            grids = _archive(content, encoding, budget, notes)
        else:
            text, guessed = decode(content, str(path), encoding, stray_controls=True)
            notes += guessed
            grids = [delimited.read(text, budget, notes)]
    except InputError:
        raise
    except MemoryError:
        raise limits.exceeded("the file does not fit in this computer's memory", place) from None
    except Exception:  # a damaged file makes the libraries raise almost anything
        raise refusal(
            "The file is damaged, has a password, or is not what its name says.",
            "Open it in the program that made it, and save it as .xlsx or CSV with no password.",
            place,
        ) from None
    return [grid for grid in grids if grid.rows] or [Grid([], place)]


def _archive(content: bytes, encoding: str | None, budget: Budget, notes: list[Note]) -> list[Grid]:
    from metapoly.inputs.cells import delimited, ods, xlsx

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        pictures = ("/media/", "Pictures/")
        parts = [p for p in archive.infolist() if not any(x in p.filename for x in pictures)]
        if sum(part.file_size for part in parts) > limits.UNPACKED_BYTES:
            what = f"the limit is {limits.UNPACKED_BYTES // 10**6} MB for a workbook once unpacked"
            raise limits.exceeded(what, budget.place)
        if "content.xml" in archive.namelist():
            return ods.read(archive, budget)
        if "_rels/.rels" in archive.namelist():
            return xlsx.read(archive, content, budget)
        name = _cochrane_rows(archive.namelist(), budget.place)
        text, guessed = decode(archive.read(name), name, encoding, stray_controls=True)
        notes += [*guessed, Note("read_from_zip", f"The file {quote(name)} in the zip was read.")]
        return [delimited.read(text, budget, notes)]


def _cochrane_rows(names: list[str], place: Place) -> str:
    """The file of a Cochrane data package that holds the studies' numbers."""
    names = [name for name in names if not Path(name).name.startswith(".")]
    if len(found := [name for name in names if name.endswith("data-rows.csv")]) == 1:
        return found[0]
    if not (sheets := found or [name for name in names if has_sheet_name(Path(name))]):
        raise zipfile.BadZipFile
    fix = f"Unpack it, and open {join(map(quote, sheets), 'or')}."
    raise refusal("This is a zip archive of other files.", fix, place)
