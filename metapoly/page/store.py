"""Drafts on disk, written at every change, so that a crash loses nothing that was typed."""

import base64
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs

from metapoly.errors import Place, refusal
from metapoly.page.draft import Draft, DraftPaper, File
from metapoly.report.files import write_all

_MOST_SAVED = 12  # of the reviews that have been saved, those that stay in the list


class Kept(NamedTuple):
    """A draft in the list of those that can be taken up again."""

    key: str
    name: str
    changed: float  # seconds since 1970
    is_unsaved: bool


def default_folder() -> Path:
    """Where this user's drafts are kept."""
    named = os.environ.get("METAPOLY_DRAFTS")
    return Path(named) if named else platformdirs.user_state_path("metapoly", appauthor=False)


def _packed(file: File | None) -> Any:
    """A sheet on disk is read from there again, so no copy of it is kept."""
    if file is None:
        return None
    content = b"" if file.path and file.is_sheet else file.content
    return file.name, base64.b64encode(content).decode(), file.path and str(file.path)


def _unpacked(packed: Any) -> File | None:
    return packed and File(packed[0], base64.b64decode(packed[1]), packed[2] and Path(packed[2]))


class Store:
    """A folder for each draft. Its parts change at different rates, so each is a file."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder / "drafts"
        self._written: dict[Path, Any] = {}

    def save(self, draft: Draft) -> None:
        """Write whichever parts have changed. A draft with nothing in it is not kept."""
        folder = self.folder / draft.key
        if not (
            draft.is_unsaved or draft.sheet or draft.study_file or draft.papers or folder.exists()
        ):
            return
        parts: dict[Path, Any] = {
            folder / "files.json": (draft.sheet, draft.study_file),
            folder / "trees.json": (draft.tree, draft.saved, draft.copied),
            folder / "papers.json": draft.papers,
            folder / "typing.json": (draft.name, draft.is_unsaved, draft.typing),
        }
        new = {path: part for path, part in parts.items() if self._written.get(path) != part}
        if new:
            new[folder / "typing.json"] = parts[folder / "typing.json"]  # its date is the draft's
        if files := new.get(folder / "files.json"):
            new[folder / "files.json"] = [*map(_packed, files)]
        self._write(folder, {path: json.dumps(part).encode() for path, part in new.items()})
        self._written = parts

    def _write(self, folder: Path, contents: dict[Path, bytes]) -> None:
        try:
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
            folder.mkdir(exist_ok=True)
        except OSError as error:
            message = f"Your work cannot be kept against a crash: {error.strerror}."
            raise refusal(message, "Save it on the Keep step.", Place(str(folder))) from None
        write_all(contents)

    def keep_paper(self, draft: Draft, paper: DraftPaper, content: bytes) -> None:
        """Write a copy of a paper, so that thirty of them need not be in memory."""
        folder = self.folder / draft.key
        self._write(folder, {folder / f"{paper.digest}.paper": content})

    def paper(self, draft: Draft, paper: DraftPaper) -> bytes:
        """Return the bytes of one of a draft's papers."""
        try:
            return (self.folder / draft.key / f"{paper.digest}.paper").read_bytes()
        except OSError:
            raise refusal("The page's copy of this paper is gone.", "Drop it again.") from None

    def _papers(self, key: str) -> tuple[DraftPaper, ...]:
        """A draft of release 0.3.0 has no list of them."""
        is_listed = (self.folder / key / "papers.json").exists()
        return tuple(DraftPaper(*each) for each in self._read(key, "papers")) if is_listed else ()

    def _read(self, key: str, part: str) -> Any:
        return json.loads((self.folder / key / f"{part}.json").read_bytes())

    def recent(self) -> list[Kept]:
        """Return every draft that is kept, the newest first."""
        found = []
        for path in self.folder.glob("*/typing.json"):
            with suppress(OSError, ValueError):
                name, is_unsaved, _ = self._read(path.parent.name, "typing")
                found.append(Kept(path.parent.name, name, path.stat().st_mtime, is_unsaved))
        return sorted(found, key=lambda kept: -kept.changed)

    def drafts(self, key: str | None = None) -> Iterator[Draft]:
        """Yield the recent ones, or that with `key`. A sheet on disk has yet to be read."""
        for kept in (kept for kept in self.recent() if key in (None, kept.key)):
            with suppress(OSError, ValueError):
                tree, saved, *copied = self._read(kept.key, "trees")
                sheet, study_file = map(_unpacked, self._read(kept.key, "files"))
                typing = self._read(kept.key, "typing")[2]
                # A draft of release 0.3.0 does not say when its sheet was dropped.
                copied.append((self.folder / kept.key / "files.json").stat().st_mtime)
                papers = self._papers(kept.key)
                yield Draft(tree, saved, sheet, study_file, typing, kept.key, copied[0], papers)

    def touch(self) -> None:
        """Have the next save count as a change, so that its draft is the newest."""
        self._written = {k: v for k, v in self._written.items() if k.name != "typing.json"}

    def tidy(self) -> None:
        """Delete the oldest drafts of those that have been saved."""
        for kept in [kept for kept in self.recent() if not kept.is_unsaved][_MOST_SAVED:]:
            self.forget(kept.key)

    def forget(self, key: str) -> None:
        """Delete a draft."""
        for folder in self.folder.glob("*"):
            if folder.name == key:
                shutil.rmtree(folder, ignore_errors=True)
                self._written = {}
