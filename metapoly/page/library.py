"""The papers of the open draft, as they are read. Each file is opened once."""

from collections.abc import Mapping

from metapoly.analysis.sensitivity import Progress
from metapoly.errors import InputError, refusal
from metapoly.page.draft import Draft, DraftPaper
from metapoly.page.store import Store
from metapoly.papers.formats.opening import picture_of
from metapoly.papers.reading import PaperFile, ReadPaper, marked_areas, unread


def paper_in(draft: Draft, digest: str) -> DraftPaper:
    """Return one of a draft's papers."""
    if not (found := next((paper for paper in draft.papers if paper.digest == digest), None)):
        raise refusal("That paper is no longer open.", "Drop it again.")
    return found


class Library:
    """Reads a draft's papers, and remembers their tables, or why they have none."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._opened: dict[object, PaperFile | ReadPaper] = {}

    def read(self, draft: Draft, paper: DraftPaper) -> ReadPaper:
        """Return a paper under its corrections. Any that cannot be meant is refused."""
        if paper.problem:
            return ReadPaper(paper.name, problem=paper.problem)
        marked = marked_areas(paper.corrections)
        if (key := (paper.digest, paper.name, marked)) not in self._opened:
            content = self._store.paper(draft, paper)
            try:
                self._opened[key] = PaperFile(paper.name, content, marked)
            except InputError as error:
                if marked:  # the paper was read before, so the fault is in what was marked
                    raise
                self._opened[key] = unread(paper.name, error)
        opened = self._opened[key]
        return opened.read(paper.corrections) if isinstance(opened, PaperFile) else opened

    def read_all(self, draft: Draft, progress: Progress) -> dict[str, ReadPaper]:
        """Return every paper by its digest, and forget any other."""
        found = {}
        for done, paper in enumerate(draft.papers):
            progress(done, len(draft.papers))
            try:
                found[paper.digest] = self.read(draft, paper)
            except InputError as error:  # its copy is gone, or another release made its corrections
                found[paper.digest] = unread(paper.name, error)
        wanted = {(x.digest, x.name, marked_areas(x.corrections)) for x in draft.papers}
        self._opened = {key: value for key, value in self._opened.items() if key in wanted}
        return found

    def picture(self, draft: Draft, query: Mapping[str, str], at: int) -> bytes:
        """Return the PNG of part `at` of the `table` that a query names, or else of page `at`."""
        paper = paper_in(draft, query.get("paper", ""))
        read, content = self.read(draft, paper), self._store.paper(draft, paper)
        areas = [
            x
            for table in read.tables
            if table.id == query.get("table")
            for x in table.printed.areas
        ]
        if at < len(areas):
            return picture_of(content, areas[at].page, areas[at])
        if "table" in query or not 1 <= at <= (read.pages or 0):
            raise refusal("There is no such picture.", "Reload the page.")
        return picture_of(content, at)
