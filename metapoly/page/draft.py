"""A review as it stands on the page: a study file's tree, its sheet, and the way back."""

import secrets
import time
from dataclasses import dataclass, field
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any, NamedTuple

from metapoly.errors import Place, refusal
from metapoly.inputs import limits
from metapoly.inputs.cells.formats import is_spreadsheet
from metapoly.inputs.sources import size_limit
from metapoly.inputs.text import decode, read_bytes
from metapoly.inputs.yaml_editor import whole_tree
from metapoly.papers.formats.opening import SUFFIXES as PAPER_SUFFIXES

Tree = dict[str, Any]  # text throughout, and never changed in place
_MOST_UNDONE = 500


def is_paper_name(name: str) -> bool:
    """Return whether a file is meant as a paper, be it only a picture of one."""
    return name.lower().endswith(
        (*PAPER_SUFFIXES, ".rtf", ".png", ".jpg", ".jpeg", ".tif", ".tiff")
    )


def most_bytes(name: str) -> int:
    """Return the limit on the size of a file with this name."""
    return limits.PAPER_BYTES if is_paper_name(name) else size_limit(PurePath(name))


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
        return cls(path.name, read_bytes(path, most_bytes(path.name)), path.absolute())

    @property
    def is_sheet(self) -> bool:
        """Whether it is a spreadsheet, and so no study file."""
        return is_spreadsheet(Path(self.name), self.content)

    @property
    def is_paper(self) -> bool:
        """Whether it is a paper, and so neither of those."""
        return is_paper_name(self.name) or self.content.startswith(b"%PDF-")

    @property
    def text(self) -> str:
        """That of a study file."""
        return decode(self.content, self.name)[0]


class DraftPaper(NamedTuple):
    """A paper that was dropped or pasted. The store has its bytes, under its `digest`."""

    name: str
    digest: str
    corrections: dict[str, str]  # never changed in place
    study: str = ""  # a name for it, if one was typed before it was pasted
    problem: str = ""  # why its bytes were not taken


class Step(NamedTuple):
    """A change, and what is on the other side of it. Of typing, only a paste can be undone."""

    label: str
    tree: Tree
    papers: tuple[DraftPaper, ...]
    typing: dict[str, str] | None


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
    papers: tuple[DraftPaper, ...] = ()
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
        untitled = f"Review from {self.papers[0].name}" if self.papers else "Untitled review"
        return str(self.tree.get("title") or (file.name if file else untitled))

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

    def change(
        self,
        label: str,
        tree: Tree,
        papers: tuple[DraftPaper, ...] | None = None,
        typing: dict[str, str] | None = None,
    ) -> None:
        """Take `tree` as the next step, with any other `papers` or `typing`. Empty blocks go."""
        tree = {key: value for key, value in tree.items() if value not in ("", [], {})}
        papers = self.papers if papers is None else papers
        if (tree, papers) != (self.tree, self.papers) or typing not in (None, self.typing):
            self.past = [*self.past[-_MOST_UNDONE:], self._go(Step(label, tree, papers, typing))]
            self.future = []

    def _go(self, step: Step) -> Step:
        """Take a step, and return the one that leads back."""
        back = Step(
            step.label, self.tree, self.papers, None if step.typing is None else self.typing
        )
        self.tree, self.papers = step.tree, step.papers
        self.typing = self.typing if step.typing is None else step.typing
        return back

    def step(self, back: bool) -> None:
        """Undo the last change, or do it again."""
        source, target = (self.past, self.future) if back else (self.future, self.past)
        if source:
            target.append(self._go(source.pop()))
