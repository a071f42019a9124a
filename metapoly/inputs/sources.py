"""Opening what a review is in: paths, bytes, mappings and DataFrames. Each file is read once."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from pydantic import ValidationError

from metapoly.errors import NOWHERE, InputError, Place, refusal
from metapoly.inputs import limits
from metapoly.inputs.cells import formats
from metapoly.inputs.cells.grid import Grid, frame_grid, is_frame
from metapoly.inputs.folders import files_in
from metapoly.inputs.gatherer import StudyDocument
from metapoly.inputs.opened import Opened
from metapoly.inputs.review import InputFile
from metapoly.inputs.sheets.reading import Data
from metapoly.inputs.text import decode, read_bytes
from metapoly.inputs.tree import find_key, from_python
from metapoly.inputs.yaml_reader import read_yaml
from metapoly.wording import quote


class Upload(NamedTuple):
    """A file's bytes and its name. It has no folder, so it can name only other uploads."""

    name: str
    content: bytes


def size_limit(path: PurePath) -> int:
    """The most bytes that a file of that name may have."""
    return limits.SHEET_BYTES if formats.has_sheet_name(path) else limits.FILE_BYTES


def data_block(document: StudyDocument) -> Data | None:
    """That of a study file, if it is sound. What is wrong with one is said with the rest."""
    tree = document.tree
    try:
        found = tree.get(find_key(tree, "data")) if isinstance(tree, Mapping) else None
        return None if found is None else Data.model_validate(found)
    except ValidationError:
        return None


class _Opener:
    """Reads files from disk, or else from the `uploads` alone."""

    def __init__(self, encoding: str | None, uploads: Sequence[Upload] = ()) -> None:
        self.encoding, self.opened = encoding, Opened()
        self.uploads = {PurePath(name).name: content for name, content in uploads}

    @contextmanager
    def _collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.opened.problems += error.problems

    def _identity(self, path: Path) -> str:
        return path.name if self.uploads or "\0" in str(path) else os.path.realpath(path)

    def paths(self, paths: Sequence[Path]) -> None:
        files: dict[str, Path] = {}
        for path in paths:
            with self._collecting():
                is_folder = not self.uploads and os.path.isdir(path)  # noqa: PTH112
                for file in files_in(path, self.opened.notes) if is_folder else [path]:
                    files.setdefault(self._identity(file), file)
        # A sheet that a study file points to is read as that file says, and not again by itself.
        found, pointed_to = {}, set[str]()
        for identity, path in files.items():
            with self._collecting():
                found[identity] = content = self._open(path)
                blocks = () if isinstance(content, bytes) else map(data_block, content)
                pointed_to |= {self._identity(path.parent / x.file) for x in blocks if x}
        for identity, content in found.items():
            if not isinstance(content, bytes):
                for document in content:
                    self.document(document, files[identity].parent)
            elif identity not in pointed_to:
                with self._collecting():
                    self._sheet_file(files[identity], content)

    def _content(self, path: Path) -> bytes:
        if not self.uploads:
            content = read_bytes(path, size_limit(path))
        elif (content := self.uploads.get(path.name)) is None:  # type: ignore[assignment]
            message = "This file was not given along with the study file that names it."
            raise refusal(message, "Give both together.", Place(path.name), "no_such_file")
        elif len(content) > size_limit(path):
            raise limits.too_many_bytes(Place(path.name), size_limit(path))
        described = InputFile(str(path), hashlib.sha256(content).hexdigest())
        self.opened.files.setdefault(self._identity(path), described)
        return content

    def _open(self, path: Path) -> bytes | list[StudyDocument]:
        """A sheet's bytes, or a study file's documents."""
        content, name = self._content(path), str(path)
        if formats.is_spreadsheet(path, content):
            return content
        text, notes = decode(content, name, self.encoding)
        documents, problems = read_yaml(text, name)
        self.opened.notes += notes
        self.opened.problems += problems
        if not documents:
            fix = "Type the studies into it. `metapoly init` writes an example to start from."
            raise refusal("The file is empty.", fix, Place(name, 1), "empty")
        return [StudyDocument(tree, Place(name, line)) for tree, line in documents]

    def document(self, document: StudyDocument, folder: Path) -> None:
        self.opened.parts.append(document)
        if data := data_block(document):
            with self._collecting():
                path = folder / data.file
                if not formats.is_spreadsheet(path, content := self._content(path)):
                    fix = "Name a CSV file or a workbook. Study files can be listed in the command."
                    raise refusal(f"{quote(data.file)} is not a sheet.", fix, document.place)
                self._sheet_file(path, content, data)

    def _sheet_file(self, path: Path, content: bytes, data: Data | None = None) -> None:
        encoding = self.encoding or (data.encoding if data else None)
        self.sheets(formats.read_grids(path, content, encoding, self.opened.notes), data)

    def sheets(self, grids: list[Grid], data: Data | None = None) -> None:
        from metapoly.inputs.sheets.file import SheetFile  # slow to import

        self.opened.parts.append(SheetFile(grids, data))


def _as_upload(source: Any, name: str | None) -> Upload:
    if isinstance(source, Upload):
        return source
    if (
        not isinstance(name := name or getattr(source, "name", None), str)
        or not PurePath(name).name
    ):
        fix = "Give it with its extension, as in name='extraction.xlsx'."
        raise refusal("The file needs a name, which says what kind of file it is.", fix)
    content = source.read(size_limit(PurePath(name)) + 1) if hasattr(source, "read") else source
    return Upload(
        PurePath(name).name, content.encode() if isinstance(content, str) else bytes(content)
    )


def _is_content(source: Any) -> bool:
    is_file = hasattr(source, "read") and not is_frame(source)
    return is_file or isinstance(source, (Upload, bytes, bytearray, memoryview))


def open_review(source: Any, encoding: str | None = None, name: str | None = None) -> Opened:
    """Everything in `source`, ready to be read under any options. `name` is that of its bytes."""
    several = isinstance(source, (list, tuple)) and not isinstance(source, Upload)
    given = list(source) if several else [source]
    opener = _Opener(encoding)
    if given and all(map(_is_content, given)):
        uploads = [_as_upload(each, None if several else name) for each in given]
        opener = _Opener(encoding, uploads)
        opener.paths([Path(upload.name) for upload in uploads])
    elif given and all(isinstance(path, (str, os.PathLike)) for path in given):
        opener.paths([Path(path) for path in given])
    elif is_frame(source):
        opener.sheets([frame_grid(source)])
    elif several or isinstance(source, Mapping):
        opener.document(StudyDocument(from_python(source), NOWHERE), Path())
    else:
        raise refusal(
            f"A review cannot be read from a value of type {type(source).__name__}.",
            "Give a path, a list of paths, bytes, a mapping, a list of studies or a DataFrame.",
        )
    return opener.opened
