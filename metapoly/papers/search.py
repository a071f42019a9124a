"""Finding a variable among a paper's results, and among the rows that give none."""

import re
from dataclasses import replace

from metapoly.papers.reading import ReadPaper, ReadTable
from metapoly.papers.results.settling import PaperResult


def _has_all(text: str, wanted: str) -> bool:
    """Return whether each word that is `wanted` starts a word of the text."""
    starts = (rf"(?<![^\W\d_]){re.escape(word)}" for word in wanted.casefold().split())
    return all(re.search(start, text.casefold()) for start in starts)


def _words_of(result: PaperResult) -> str:
    labels = (label for each in result.orders.values() for label in each.labels)
    return " ".join([*result.variables, result.row, result.sample, *labels])


def _narrowed(table: ReadTable, wanted: str) -> ReadTable | None:
    results = [result for result in table.results if _has_all(_words_of(result), wanted)]
    rows = table.layout.rows if table.layout else []
    unused = {
        at: reason
        for at, reason in table.unused.items()
        if rows[at].role not in ("label", "heading") and _has_all(table.row_label(at), wanted)
    }
    # A table that gives nothing may still be the one that is looked for, as may one not read.
    is_named = not table.results and _has_all(table.printed.caption, wanted)
    is_found = results or unused or is_named or table.problem
    return replace(table, results=results, unused=unused) if is_found else None


def narrowed(paper: ReadPaper, wanted: str) -> ReadPaper:
    """Return a paper with only the results and rows that have every word of `wanted`."""
    return replace(paper, tables=[*filter(None, (_narrowed(x, wanted) for x in paper.tables))])
