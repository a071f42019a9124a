"""From paths, mappings and DataFrames to a `ReviewInput`."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from metapoly.errors import NOWHERE, Place, refusal
from metapoly.inputs import limits
from metapoly.inputs.cells import formats
from metapoly.inputs.cells.grid import Grid, frame_grid, is_frame
from metapoly.inputs.gatherer import Document, Gatherer
from metapoly.inputs.reading import Data, SheetOptions, check_named
from metapoly.inputs.review import InputFile, ReviewInput
from metapoly.inputs.text import decode, read_bytes
from metapoly.inputs.tree import find_key, from_python
from metapoly.inputs.yaml_reader import read_yaml
from metapoly.notes import Note
from metapoly.wording import join, quote

_IN_FOLDERS = (".yaml", ".yml", ".csv", ".tsv", ".xlsx")
_ONLY_BY_NAME = (".xls", ".ods", ".sav", ".dta")


@dataclass
class _Reader:
    options: SheetOptions
    gatherer: Gatherer = field(default_factory=Gatherer)
    headers: list[tuple[Place, list[str]]] = field(default_factory=list)

    def paths(self, paths: list[Path]) -> None:
        files: dict[str, Path] = {}
        for path in paths:
            with self.gatherer.collecting():
                for file in self._in_folder(path) if os.path.isdir(path) else [path]:  # noqa: PTH112
                    files.setdefault(os.path.realpath(file), file)
        # A sheet that a study file points to is read as that file says, and not again by itself.
        opened, pointed_to = {}, set()
        for identity, path in files.items():
            with self.gatherer.collecting():
                opened[identity] = found = self._open(path)
                for document in () if isinstance(found, bytes) else found:
                    pointed_to.add(_data_path(document, path.parent))
        for identity, found in opened.items():
            with self.gatherer.collecting():
                if not isinstance(found, bytes):
                    for document in found:
                        self.document(document, files[identity].parent)
                elif identity not in pointed_to:
                    self._sheet_file(files[identity], found, self.options)

    def _in_folder(self, folder: Path) -> list[Path]:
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
                message = (
                    f"{what} inside {folder} were not read: {join(names)}. Name them to add them."
                )
                self.gatherer.notes.append(Note(f"{code}_skipped", message))
        return files or others

    def _content(self, path: Path) -> bytes:
        limit = limits.SHEET_BYTES if formats.has_sheet_name(path) else limits.FILE_BYTES
        content = read_bytes(path, limit)
        described = InputFile(str(path), hashlib.sha256(content).hexdigest())
        self.gatherer.files.setdefault(os.path.realpath(path), described)
        return content

    def _open(self, path: Path) -> bytes | list[Document]:
        """A sheet's bytes, or a study file's documents."""
        content, name = self._content(path), str(path)
        if formats.is_spreadsheet(path, content):
            return content
        text, notes = decode(content, name, self.options.encoding)
        documents, problems = read_yaml(text, name)
        self.gatherer.notes += notes
        self.gatherer.problems += problems
        if not documents:
            fix = "Type the studies into it. `metapoly init` writes an example to start from."
            raise refusal("The file is empty.", fix, Place(name, 1))
        return [Document(tree, Place(name, line)) for tree, line in documents]

    def document(self, document: Document, folder: Path) -> None:
        if (data := self.gatherer.add(document)) is not None:
            # The caller's options add to the file's, and win where they differ.
            options = data.updated(**self.options.model_dump(exclude_defaults=True))
            path = folder / data.file
            if not formats.is_spreadsheet(path, content := self._content(path)):
                fix = "Name a CSV file or a workbook. Study files can be listed in the command."
                raise refusal(f"{quote(data.file)} is not a sheet.", fix, document.place)
            self._sheet_file(path, content, options, recorded=data)

    def sheets(self, grids: list[Grid], options: SheetOptions) -> None:
        from metapoly.inputs.sheets.gather import gather  # slow to import

        self.headers += gather(grids, options, self.gatherer)

    def _sheet_file(
        self, path: Path, content: bytes, options: SheetOptions, recorded: Data | None = None
    ) -> None:
        before, readings = len(self.headers), self.gatherer.readings
        earlier = len(readings)
        self.sheets(
            formats.read_grids(path, content, options.encoding, self.gatherer.notes), options
        )
        if recorded:
            check_named(self.headers[before:], recorded)
            readings[earlier:] = [replace(each, recorded=True) for each in readings[earlier:]]


def _data_path(document: Document, folder: Path) -> str | None:
    found = document.tree
    for key in ("data", "file"):
        found = found.get(find_key(found, key)) if isinstance(found, Mapping) else None
    return (
        os.path.realpath(folder / found) if isinstance(found, str) and "\0" not in found else None
    )


def _files(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    # Names that start with ~$ are the lock files that Excel leaves beside an open workbook.
    visible = (each for each in folder.iterdir() if not each.name.startswith((".", "~$")))
    return sorted(each for each in visible if each.suffix.lower() in suffixes and not each.is_dir())


def _holds_studies(path: Path) -> bool:
    searchable = path.is_dir() and not path.name.startswith(".") and os.access(path, os.R_OK)
    return searchable and bool(_files(path, _IN_FOLDERS))


def read_review(source: Any, options: SheetOptions) -> ReviewInput:
    reader = _Reader(options)
    several = isinstance(source, (list, tuple))
    paths = list(source) if several else [source]
    if paths and all(isinstance(path, (str, os.PathLike)) for path in paths):
        reader.paths([Path(path) for path in paths])
    elif is_frame(source):
        reader.sheets([frame_grid(source)], options)
    elif several or isinstance(source, Mapping):
        reader.document(Document(from_python(source), NOWHERE), Path())
    else:
        raise refusal(
            f"A review cannot be read from a value of type {type(source).__name__}.",
            "Give a path, a list of paths, a mapping, a list of studies or a DataFrame.",
        )
    if not reader.gatherer.problems or len(reader.headers) >= len(reader.gatherer.files):
        check_named(reader.headers, options)
    return reader.gatherer.finish()
