"""Which draft is open, and which files it may read: only those that were opened or dropped."""

from contextlib import suppress
from importlib.resources import files as resources
from pathlib import Path

from metapoly.errors import InputError, refusal
from metapoly.page.draft import Draft, File, bare_name
from metapoly.page.store import Store
from metapoly.wording import quote

EXAMPLES = {
    "made-up-sheet.csv": "A made-up sheet, with a question to answer",
    "bmi-preeclampsia.yaml": "Body mass index and preeclampsia, from tables",
    "hand-eye.yaml": "Handedness and eye dominance, from tables in clusters",
    "tension-neuroticism.yaml": "Feeling tense and neuroticism, from group means",
    "adjusted-ratios.yaml": "Made-up cohort and case-control studies, from ratios by category",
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


class Workspace:
    """`notice` tells what last happened. `version` counts changes, so that a page sees them."""

    def __init__(self, store: Store) -> None:
        self.store, self.draft = store, Draft.of()
        self.notice, self.version = "", 0
        self._stamps: object = None

    def changed(self) -> None:
        """Call this after any change to the draft."""
        self.version += 1
        self.store.save(self.draft)

    def take_up(self, draft: Draft, notice: str = "") -> None:
        """Make `draft` the one that is open."""
        if not self.draft.is_unsaved:
            self.store.forget(self.draft.key)
        self.draft, self._stamps = draft, None
        self.watch()
        self.notice = notice
        self.changed()

    def resume(self, key: str | None = None) -> None:
        """Take up an unsaved draft, or the latest if there is any."""
        if draft := next(self.store.drafts(key), None):
            self.take_up(draft, "Your unsaved work is as you left it.")

    def forget(self, key: str) -> None:
        """Delete an unsaved draft."""
        if key == self.draft.key:
            self.take_up(Draft.of())
        self.store.forget(key)
        self.version += 1

    def open(self, file: File) -> None:
        """A dropped sheet takes the place of one of its name, and the choices stay."""
        draft = self.draft
        if file.is_sheet and not file.path and file.name == bare_name(draft.named_sheet):
            if not draft.sheet or file.content != draft.sheet.content:
                draft.sheet = file
                self.notice = f"{file.name} was read anew, and your choices were kept."
            self.changed()
        elif earlier := next((x for x in self.store.drafts() if _is_of(x, file)), None):
            self.take_up(earlier, f"Your unsaved work on {file.name} is as you left it.")
        else:
            self.take_up(self._with_sheet(Draft.of(file)))

    def _with_sheet(self, draft: Draft) -> Draft:
        """A dropped study file has no folder, so it can name only the sheet that is open."""
        if (file := draft.study_file) and (named := draft.named_sheet):
            if file.path:
                draft.sheet = File.at(file.path.parent / named)
            elif (sheet := self.draft.sheet) and sheet.name == bare_name(named):
                draft.sheet = sheet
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
                fresh = self._with_sheet(Draft.of(new))
                self.take_up(fresh, f"{new.name} changed on disk, and was read anew.")
            self._stamps = stamps
