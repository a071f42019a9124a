"""Reading a paper's tables, and taking results from them into a study file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metapoly.api.saving import Destination
from metapoly.errors import Place, refusal
from metapoly.inputs import limits
from metapoly.inputs.text import decode, read_bytes
from metapoly.inputs.yaml_editor import edited, whole_tree
from metapoly.papers.picking import PASTED, Pick, results_named, with_result
from metapoly.papers.reading import PaperFile, ReadPaper, ReadTable, marked_areas
from metapoly.papers.results.settling import PaperResult
from metapoly.papers.search import narrowed
from metapoly.report import files
from metapoly.report.data import to_plain
from metapoly.report.layout import Console, stdout_encoding
from metapoly.report.papers import COLUMNS, paper_text, result_records
from metapoly.tabular import Rows, Tabular

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class UnusedRow(Tabular):
    """A row of a table that is in no result, counted from 1, and the `reason`."""

    row: int
    label: str
    reason: str


@dataclass(frozen=True)
class PaperTable(Tabular, rows="results"):
    """One table: its `cells` as they were read, its `results`, and its `unused` rows."""

    id: str
    label: str
    caption: str
    page: int | None
    problem: str | None
    results: Rows[PaperResult] = field(repr=False)
    unused: Rows[UnusedRow] = field(repr=False)
    cells: tuple[tuple[str, ...], ...] = field(repr=False)
    notes: str = field(repr=False)


@dataclass(frozen=True, repr=False)
class Paper(Tabular):
    """What a paper offers. It prints as `metapoly extract` does, and is named as the JSON is.

    Attributes
    ----------
    file, citation, pages
        Its name; the `authors`, `year`, `title`, `journal` and `doi` that it gives; a PDF's length.
    problem : str or None
        Why it has no tables, and what to do.
    tables : tuple
        Each has an `id`, `label`, `caption`, `page`, any `problem`, its `cells` and `notes`, its
        `results`, and the reason for each `unused` row.
    results : tuple
        Those of all the tables, each with its `id`, `variables`, `rho`, `direction`, `status`,
        `checks`, `needs`, and its numbers under `study`. ``paper["4.1"]`` gives one by its id.
    """

    file: str
    citation: Mapping[str, Any]
    pages: int | None
    problem: str | None
    tables: Rows[PaperTable]
    _read: ReadPaper = field(compare=False)

    def __str__(self) -> str:
        return paper_text(self._read, Console(stdout_encoding()), everything=False)

    def _summary(self) -> Mapping[str, Any]:
        counts = {"tables": len(self.tables), "results": len(self.results)}
        return {"file": self.file, **counts, "problem": self.problem}

    def __getitem__(self, name: str) -> PaperResult:
        return self._read.result(str(name))[1]

    @property
    def results(self) -> Rows[PaperResult]:
        """Those of all its tables."""
        return Rows(result for table in self.tables for result in table.results)

    def find(self, text: str) -> "Paper":
        """Return the paper with only the results and rows that have every word of `text`."""
        return as_paper(narrowed(self._read, text))

    def to_dict(self) -> dict[str, Any]:
        """Everything, as one of the `papers` in the JSON output."""
        return to_plain(self)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each result."""
        import pandas as pd

        return pd.DataFrame(result_records(self._read), columns=COLUMNS)

    def take(
        self,
        ids: str | Sequence[str],
        to: Destination,
        variables: Sequence[str] | None = None,
        name: str | None = None,
        reverse: bool = False,
    ) -> str:
        """Add results to a study file, which is made if there is none. Its comments are kept.

        Parameters
        ----------
        ids : str or list of str
            The results, such as "4.1". A table's id, such as "4", takes all its correlations.
        to : path
            The study file. If any result cannot be taken, it is left as it is.
        variables : two str, optional
            The review's names for what is correlated, in place of the table's.
        name : str, optional
            The study's id. Left out, it is the paper's first author and year.
        reverse : bool
            One of the paper's scales runs the other way from the review's: flip the sign.

        Returns
        -------
        str
            The id of the study that has them.
        """
        path = Path(to)
        files.check_output(path, (".yaml", ".yml"))
        before = read_bytes(path) if path.exists() else b""
        text = decode(before, str(path))[0]
        tree = whole_tree(text, str(path)) if text.strip() else {"version": "1"}
        if not (wanted := [ids] if isinstance(ids, str) else [*ids]):
            raise refusal("No result is named.", "Give an id such as '4.1'.")
        for each in results_named(
            tree, self._read, [*map(str, wanted)], Pick(variables, name, reverse)
        ):
            tree, name = with_result(tree, self._read, each, Pick(variables, name, reverse))
        line_end = "\r\n" if b"\r\n" in before else "\n"
        files.write_all({path: edited(text, tree).replace("\n", line_end).encode()})
        return str(name)


def _as_table(table: ReadTable) -> PaperTable:
    return PaperTable(
        *(table.id, table.label, table.printed.caption, table.page, table.problem),
        results=Rows(table.results),
        unused=Rows(UnusedRow(at + 1, table.row_label(at), x) for at, x in table.unused.items()),
        cells=tuple(tuple(cell.text for cell in row) for row in table.printed.cells),
        notes=table.printed.notes,
    )


def as_paper(read: ReadPaper) -> Paper:
    """Return the public form of a paper that has been read."""
    citation, year = dict(read.citation), str(read.citation.get("year"))
    citation |= {"year": int(year)} if year.isascii() and year.isdigit() else {}
    tables = Rows(map(_as_table, read.tables))
    return Paper(read.file, citation, read.pages, read.problem, tables, read)


def _named_content(source: Any, name: str | None) -> tuple[str, bytes]:
    if isinstance(source, os.PathLike) or (isinstance(source, str) and not {*"\n\t"} & {*source}):
        return name or str(source), read_bytes(Path(source), limits.PAPER_BYTES)
    if hasattr(source, "read"):
        own = getattr(source, "name", None)
        name = name or (own if isinstance(own, str) and own[:1] != "<" else None)
        source = source.read(limits.PAPER_BYTES + 1)
    if isinstance(source, str):
        return name or PASTED, source.encode(errors="replace")
    if isinstance(source, (bytes, bytearray, memoryview)):
        is_file = bytes(source[:5]).startswith((b"%PDF", b"PK"))
        return name or ("Paper" if is_file else PASTED), bytes(source)
    raise refusal(
        f"A paper cannot be read from a value of type {type(source).__name__}.",
        "Give a path, bytes, an open file, or a table's text.",
    )


def read_source(source: Any, corrections: Mapping[str, Any], name: str | None = None) -> ReadPaper:
    """Return what `read_paper` reads, in the form that the rest of the package uses."""
    told = {
        str(key): ",".join(map(str, x)) if isinstance(x, (list, tuple)) else str(x)
        for key, x in corrections.items()
    }
    name, content = _named_content(source, name)
    paper = PaperFile(name, content, marked_areas(told)).read(told)
    if name == PASTED and not paper.tables:
        fix = "Copy the rows of a table, with their headings."
        raise refusal("There is no table in what was pasted.", fix, Place(name))
    return paper


def read_paper(
    source: Any, corrections: Mapping[str, Any] | None = None, *, name: str | None = None
) -> Paper:
    """Find a paper's tables, and the results that they offer. Nothing is pooled.

    Parameters
    ----------
    source : path, bytes, file object or str
        A PDF, JATS XML, a saved web page or a Word document; or a table as text of several lines.
    corrections : mapping, optional
        What the author says of a table or a result, such as ``{"4.spread": "se"}``. A result's
        `questions` name the keys that would answer them.
    name : str, optional
        What to call a paper that is not given as a path.

    Returns
    -------
    Paper

    Raises
    ------
    InputError
        If the file is scanned, locked, damaged or too large, or a correction cannot be meant.

    Examples
    --------
    >>> table = "\\tLow (n = 40)\\tHigh (n = 50)\\nSmokers\\t8 (20.0)\\t20 (40.0)"
    >>> result = read_paper(table).results[0]
    >>> round(result.rho, 2), result.status, result.checks[0].message
    (0.35, 'confirmed', 'The percentages agree with the counts.')
    """
    return as_paper(read_source(source, corrections or {}, name))
