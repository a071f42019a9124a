"""Which files of a folder are read."""

import os
from pathlib import Path

from metapoly.errors import Place, refusal
from metapoly.notes import Note
from metapoly.wording import join

_IN_FOLDERS = (".yaml", ".yml", ".csv", ".tsv", ".xlsx")
_ONLY_BY_NAME = (".xls", ".ods", ".sav", ".dta")


def _files(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    # Names that start with ~$ are the lock files that Excel leaves beside an open workbook.
    visible = (each for each in folder.iterdir() if not each.name.startswith((".", "~$")))
    return sorted(each for each in visible if each.suffix.lower() in suffixes and not each.is_dir())


def _holds_studies(path: Path) -> bool:
    searchable = path.is_dir() and not path.name.startswith(".") and os.access(path, os.R_OK)
    return searchable and bool(_files(path, _IN_FOLDERS))


def files_in(folder: Path, notes: list[Note]) -> list[Path]:
    """Its study files and sheets, with a note on anything that is passed over."""
    try:
        files, others = _files(folder, _IN_FOLDERS), _files(folder, _ONLY_BY_NAME)
        below = [each.name for each in sorted(folder.iterdir()) if _holds_studies(each)]
    except OSError as error:
        message = f"The folder cannot be read: {error.strerror}."
        raise refusal(message, "Check that you may read it.", Place(str(folder))) from None
    if not files and not others:
        raise refusal(
            f"The folder holds no {join(_IN_FOLDERS, 'or')} file.",
            "Name the folder that holds them. Folders inside it are not searched.",
            Place(str(folder)),
        )
    # Beside other files, those in older formats are mostly earlier copies or raw data.
    unread = [each.name for each in others if files]
    for code, what, names in (("subfolders", "Folders", below), ("files", "Files", unread)):
        if names:
            message = f"{what} inside {folder} were not read: {join(names)}. Name them to add them."
            notes.append(Note(f"{code}_skipped", message))
    return files or others
