"""Which draft is open, and which files it may read: only those that were opened or dropped."""

import time
from contextlib import suppress
from dataclasses import replace
from importlib.resources import files as resources
from pathlib import Path

from metapoly.errors import InputError, refusal
from metapoly.inputs import limits
from metapoly.inputs.cells.formats import read_grids
from metapoly.page.draft import Draft, DraftPaper, File, bare_name
from metapoly.page.store import Store
from metapoly.papers.reading import digest
from metapoly.wording import quote

EXAMPLES = {
    "made-up-paper.pdf": "A made-up paper, with tables to pick from",
    "made-up-sheet.csv": "A made-up sheet, with a question to answer",
    "bmi-preeclampsia.yaml": "Body mass index and preeclampsia, from tables",
    "hand-eye.yaml": "Handedness and eye dominance, from tables in clusters",
    "tension-neuroticism.yaml": "Feeling tense and neuroticism, from group means",
    "adjusted-ratios.yaml": "Made-up cohort and case-control studies, from ratios by category",
    "stress-sleep-mood.yaml": "Made-up studies of four variables, with a matrix and a path model",
}


def example(name: str) -> File:
    """A wheel has the published examples in the package, and a checkout has them beside it."""
    if name not in EXAMPLES:
        raise refusal(f"There is no example called {quote(name)}.", "Choose one from the list.")
    packaged = resources("metapoly.page") / "examples" / name
    found = packaged if packaged.is_file() else Path(__file__).parents[2] / "studies" / name
    return File(name, found.read_bytes())


def _stamp(file: File | None) -> tuple[int, int] | None:
    with suppress(OSError):
        if file and file.path:
            return (found := file.path.stat()).st_mtime_ns, found.st_size
    return None


def _is_of(draft: Draft, file: File) -> bool:
    if file.is_sheet and file.path:
        return bool(draft.sheet and draft.sheet.path == file.path)
    return file in (draft.sheet, draft.study_file)


def _has_choices(draft: Draft) -> bool:
    return bool(draft.tree.keys() - {"version", "data"} or len(draft.tree.get("data", {})) > 1)


def _is_blank(draft: Draft) -> bool:
    return not (draft.is_unsaved or draft.study_file or draft.papers or _has_choices(draft))


def _rows_of(file: File) -> set[tuple[str, ...]]:
    with suppress(InputError):
        grids = read_grids(Path(file.name), file.content, None, [])
        return {tuple(cells) for grid in grids for _, cells in grid.rows}
    return set()


def _is_edit_of(new: File, old: File) -> bool:
    """Return whether most rows of one sheet are in the other, in any order."""
    rows = _rows_of(old) if new.content != old.content else set()
    return new.content == old.content or len(rows & _rows_of(new)) > max(len(rows) / 2, 1)


class Workspace:
    """`notice` tells what last happened. `version` counts changes, so that a page sees them."""

    def __init__(self, store: Store) -> None:
        self.store, self.draft = store, Draft.of()
        self.notice, self.version = "", 0
        self.dropped: File | None = None  # a sheet that may or may not be the open one, anew
        self._stamps: object = None

    def changed(self) -> None:
        """Call this after any change to the draft."""
        self.version += 1
        self.store.save(self.draft)

    def take_up(self, draft: Draft, notice: str = "") -> None:
        """Make `draft` the one that is open."""
        if _is_blank(self.draft):
            self.store.forget(self.draft.key)
        self.draft, self.dropped, self._stamps = draft, None, None
        self.watch()
        self.notice = notice
        self.store.touch()
        self.changed()
        self.store.tidy()

    def resume(self, key: str | None = None) -> None:
        """Take up a recent review, or the latest if there is any."""
        if draft := next(self.store.drafts(key), None):
            work = (
                "Your unsaved work" if draft.is_unsaved else "Your last review" if not key else ""
            )
            self.take_up(draft, f"{work} is as you left it." * bool(work))

    def forget(self, key: str) -> None:
        """Delete a draft."""
        if key == self.draft.key:
            self.take_up(Draft.of())
        self.store.forget(key)
        self.version += 1

    def open(self, file: File, followed: bool = False) -> None:
        """Open a file. A sheet that is dropped anew takes its own place, and the choices stay.

        It is `followed` if the browser knows that it is the very file that was dropped before.
        """
        draft = self.draft
        if file.is_paper:
            self._open_paper(file)
        elif not (file.is_sheet and not file.path and file.name == bare_name(draft.named_sheet)):
            self._open_anew(file)
        elif followed or not draft.sheet or _is_edit_of(file, draft.sheet):
            self._replace_sheet(file)
        elif _has_choices(draft):
            self.dropped, self.version = file, self.version + 1
        else:
            self._open_anew(file)

    def _open_paper(self, file: File) -> None:
        """Take up the review that has this paper, or else start one with it."""
        own = digest(file.content)
        drafts = (x for x in self.store.drafts() if own in (paper.digest for paper in x.papers))
        if earlier := next(drafts, None):
            return self.take_up(earlier, f"Your work on {file.name} is as you left it.")
        self.take_up(Draft.of())
        self.add_paper(file)

    def add_paper(self, file: File, problem: str = "", typing: dict[str, str] | None = None) -> str:
        """Add a paper to the review that is open, and return its digest.

        One that is too large has only its `problem`. A paste may take the place of some `typing`.
        """
        draft = self.draft
        study = draft.typing.get("id", "").strip() if typing is not None else ""
        paper = DraftPaper(
            file.name,
            digest(file.content or file.name.encode(errors="replace")),
            {},
            study,
            problem,
        )
        if len(draft.papers) >= limits.PAPERS:
            message = f"A review has at most {limits.PAPERS} papers open."
            raise refusal(message, "Close those that you have picked from. Their results stay.")
        self.store.keep_paper(draft, paper, file.content)
        same = next((x for x in draft.papers if x.digest == paper.digest), None)
        self.notice = f"{file.name} is open already, as {same.name}." if same else ""
        if not same:
            draft.change(f"Open {file.name}", draft.tree, (*draft.papers, paper), typing)
        self.changed()
        return paper.digest

    def settle_dropped(self, answer: str) -> None:
        """Take the dropped sheet as the `same` review's, as a `new` review, or not at all."""
        file, self.dropped, self.version = self.dropped, None, self.version + 1
        if file and answer in ("same", "new"):
            (self._replace_sheet if answer == "same" else self._open_anew)(file)

    def _replace_sheet(self, file: File) -> None:
        if not self.draft.sheet or file.content != self.draft.sheet.content:
            self.draft.sheet = file
            self.notice = f"{file.name} was read anew, and your choices were kept."
        self.draft.copied = time.time()
        self.changed()

    def _open_anew(self, file: File) -> None:
        earlier = [draft for draft in self.store.drafts() if _is_of(draft, file)]
        # A download may have been cancelled, so only a file on disk shows that work is safe.
        if unsafe := [x for x in earlier if x.is_unsaved or (_has_choices(x) and not x.study_file)]:
            return self.take_up(unsafe[0], f"Your work on {file.name} is as you left it.")
        draft = self._with_sheet(Draft.of(file))
        for old in (x for x in earlier if x.study_file == draft.study_file):
            self.store.forget(old.key)
        self.take_up(draft)

    def _with_sheet(self, draft: Draft) -> Draft:
        """A dropped study file has no folder, so it can name only the sheet that is open."""
        if (file := draft.study_file) and (named := draft.named_sheet):
            if file.path:
                draft.sheet = File.at(file.path.parent / named)
            elif (sheet := self.dropped or self.draft.sheet) and sheet.name == bare_name(named):
                draft.sheet = sheet
                draft.copied = draft.copied if self.dropped else self.draft.copied
        return draft

    def watch(self) -> None:
        """Read anew any file that has changed on disk. One that is being saved is tried again."""
        draft, (sheet, study_file) = self.draft, (self.draft.sheet, self.draft.study_file)
        if (stamps := (_stamp(sheet), _stamp(study_file))) == self._stamps:
            return
        with suppress(InputError):
            if sheet and sheet.path and (new := File.at(sheet.path)) != sheet:
                draft.sheet, self.version = new, self.version + 1
                self.notice = f"{sheet.name} changed on disk. It was read anew, with your choices."
            path = study_file.path if study_file and not draft.is_unsaved else None
            if path and (new := File.at(path)) != study_file:
                fresh = replace(self._with_sheet(Draft.of(new)), key=draft.key)
                self.take_up(fresh, f"{new.name} changed on disk, and was read anew.")
            self._stamps = stamps
