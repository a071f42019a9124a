"""From paths, mappings and DataFrames to a `ReviewInput`."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from metapoly.errors import NOWHERE, InputError, Place, refusal
from metapoly.inputs.review import Document, Gatherer, InputFile, ReviewInput
from metapoly.inputs.sheets import grid
from metapoly.inputs.sheets.columns import SheetOptions, check_mapped
from metapoly.inputs.sheets.layouts import read_sheets
from metapoly.inputs.text import decode, read_bytes
from metapoly.inputs.tree import from_python
from metapoly.inputs.yaml_reader import read_yaml
from metapoly.notes import Note
from metapoly.wording import join

_YAML = (".yaml", ".yml")
_IN_FOLDERS = (*_YAML, ".csv", ".tsv", ".xlsx")


@dataclass
class _Reader:
    options: SheetOptions
    encoding: str | None
    gatherer: Gatherer = field(default_factory=Gatherer)
    headers: list[tuple[grid.Grid, grid.Row]] = field(default_factory=list)

    def path(self, path: Path) -> None:
        try:
            if os.path.isdir(path):  # noqa: PTH112  (unlike Path.is_dir, it never raises)
                self._folder(path)
            else:
                self._file(path)
        except InputError as error:
            self.gatherer.problems += error.problems

    def _folder(self, folder: Path) -> None:
        try:
            files = _study_files(folder)
            below = [each.name for each in sorted(folder.iterdir()) if _holds_studies(each)]
        except OSError as error:
            message = f"The folder cannot be read: {error.strerror}."
            raise refusal(message, "Check that you may read it.", Place(str(folder))) from None
        if not files:
            raise refusal(
                f"The folder holds no {join(_IN_FOLDERS, 'or')} file.",
                "Name the folder that holds them. Folders inside it are not searched.",
                Place(str(folder)),
            )
        if below:
            message = (
                f"Folders inside {folder} were not read: {join(below)}. Name them to add them."
            )
            self.gatherer.notes.append(Note("subfolders_skipped", message))
        for file in files:
            self.path(file)

    def _file(self, path: Path) -> None:
        content, name = read_bytes(path), str(path)
        identity = os.path.realpath(path)
        if identity in self.gatherer.files:
            return
        self.gatherer.files[identity] = InputFile(name, hashlib.sha256(content).hexdigest())
        if grid.is_spreadsheet(path, content):
            self.sheets(grid.read_grids(path, content, self.encoding, self.gatherer.notes))
            return
        text, notes = decode(content, name, self.encoding)
        documents, problems = read_yaml(text, name)
        self.gatherer.notes += notes
        self.gatherer.problems += problems
        if not documents:
            fix = "Type the studies into it. `metapoly init` writes an example to start from."
            raise refusal("The file is empty.", fix, Place(name, 1))
        for tree, line in documents:
            self.gatherer.add(Document(tree, Place(name, line)))

    def sheets(self, grids: list[grid.Grid]) -> None:
        reading = read_sheets(grids, self.options)
        header = reading.header
        self.headers.append((header.grid, header.grid.rows[header.position]))
        self.gatherer.notes += reading.notes
        self.gatherer.problems += reading.problems
        self.gatherer.add(Document(reading.studies, reading.place))


def _study_files(folder: Path) -> list[Path]:
    # Names that start with ~$ are the lock files that Excel leaves beside an open workbook.
    visible = (each for each in folder.iterdir() if not each.name.startswith((".", "~$")))
    return sorted(
        each for each in visible if each.suffix.lower() in _IN_FOLDERS and not each.is_dir()
    )


def _holds_studies(path: Path) -> bool:
    searchable = path.is_dir() and not path.name.startswith(".") and os.access(path, os.R_OK)
    return searchable and bool(_study_files(path))


def read_review(source: Any, options: SheetOptions, encoding: str | None = None) -> ReviewInput:
    reader = _Reader(options, encoding)
    several = isinstance(source, (list, tuple))
    paths = list(source) if several else [source]
    if paths and all(isinstance(path, (str, os.PathLike)) for path in paths):
        for path in paths:
            reader.path(Path(path))
    elif grid.is_frame(source):
        reader.sheets([grid.frame_grid(source)])
    elif several or isinstance(source, Mapping):
        reader.gatherer.add(Document(from_python(source), NOWHERE))
    else:
        raise refusal(
            f"A review cannot be read from a value of type {type(source).__name__}.",
            "Give a path, a list of paths, a mapping, a list of studies or a DataFrame.",
        )
    if not reader.gatherer.problems or len(reader.headers) == len(reader.gatherer.files):
        check_mapped(reader.headers, options)
    return reader.gatherer.finish()
