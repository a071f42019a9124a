"""A review as it stands on the page: a study file's tree, its sheet, and the way back."""

import secrets
import time
from dataclasses import dataclass, field
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any, NamedTuple

from metapoly.errors import Place, refusal
from metapoly.inputs.cells.formats import is_spreadsheet
from metapoly.inputs.sources import size_limit
from metapoly.inputs.text import decode, read_bytes
from metapoly.inputs.yaml_editor import whole_tree

Tree = dict[str, Any]  # text throughout, and never changed in place
_MOST_UNDONE = 500


class File(NamedTuple):
    """One that was dropped on the page has no `path`."""

    name: str
    content: bytes
    path: Path | None = None

    @classmethod
    def at(cls, path: Path) -> "File":
        """The file as it is on disk now."""
        if path.is_dir():
            fix = "Name one sheet or study file in it, or none at all."
            raise refusal("The page opens a file, and this is a folder.", fix, Place(str(path)))
        return cls(path.name, read_bytes(path, size_limit(path)), path.absolute())

    @property
    def is_sheet(self) -> bool:
        """Whether it is a spreadsheet, and so no study file."""
        return is_spreadsheet(Path(self.name), self.content)

    @property
    def text(self) -> str:
        """That of a study file."""
        return decode(self.content, self.name)[0]


class Step(NamedTuple):
    """A change, and the tree on the other side of it."""

    label: str
    tree: Tree


def bare_name(path: object) -> str:
    """A file's name without any folder, whichever way the slashes lean."""
    return PureWindowsPath(str(path)).name


@dataclass
class Draft:
    """`saved` is the tree as it was opened or last saved. `typing` is a study half typed."""

    tree: Tree
    saved: Tree
    sheet: File | None = None
    study_file: File | None = None
    typing: dict[str, str] = field(default_factory=dict)
    key: str = field(default_factory=lambda: secrets.token_hex(8))
    copied: float = field(default_factory=time.time)  # when a dropped sheet was dropped
    past: list[Step] = field(default_factory=list)
    future: list[Step] = field(default_factory=list)

    @classmethod
    def of(cls, file: File | None = None) -> "Draft":
        """A fresh one, of a sheet, a study file or nothing."""
        tree: Tree = {"version": "1"}
        if file is None:
            return cls(tree, tree)
        if file.is_sheet:
            tree["data"] = {"file": file.name}
            return cls(tree, tree, sheet=file)
        tree = whole_tree(file.text, file.name)
        return cls(tree, tree, study_file=file)

    @property
    def name(self) -> str:
        """What the review is called on the page."""
        file = self.study_file or self.sheet
        return str(self.tree.get("title") or (file.name if file else "Untitled review"))

    @property
    def stem(self) -> str:
        """How the names of the files that are made of it start."""
        file = self.study_file or self.sheet
        return PurePath(file.name).stem if file else "review"

    @property
    def named_sheet(self) -> str | None:
        """The path in the `data` block."""
        named = self.tree.get("data", {}).get("file")
        return named if isinstance(named, str) else None

    @property
    def studies(self) -> list[Any]:
        """Those that are typed, and not in the sheet."""
        return self.tree.get("studies", [])

    @property
    def is_unsaved(self) -> bool:
        """Whether it holds work that no study file has."""
        return self.tree != self.saved or bool(self.typing)

    def change(self, label: str, tree: Tree) -> None:
        """Take `tree` as the next step. Empty blocks are dropped."""
        tree = {key: value for key, value in tree.items() if value not in ("", [], {})}
        if tree != self.tree:
            self.past = [*self.past[-_MOST_UNDONE:], Step(label, self.tree)]
            self.tree, self.future = tree, []

    def step(self, back: bool) -> None:
        """Undo the last change, or do it again."""
        source, target = (self.past, self.future) if back else (self.future, self.past)
        if source:
            label, tree = source.pop()
            target.append(Step(label, self.tree))
            self.tree = tree
