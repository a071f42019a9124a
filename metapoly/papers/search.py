"""Finding a variable among a paper's results, and among the rows that give none."""

import re
from dataclasses import replace

from metapoly.papers.reading import ReadPaper, ReadTable
from metapoly.papers.results.settling import PaperResult

_START = r"(?<![^\W\d_])"  # of a word, which may follow a digit
_ENDING = re.compile(r"(?<=\w{4})(?:ity|ion|ive|ing|ed|al|ic|es|[esy])$")


def _pattern(word: str) -> str:
    """Return what finds a word: 'obesity' finds Obese, 'weight' Overweight, and 'bmi' its name."""
    stem = _ENDING.sub("", word)
    found = re.escape(stem) if len(stem) > 5 else _START + re.escape(stem)
    if word.isalpha() and 3 <= len(word) <= 5:
        return rf"{found}|{_START}" + r"[a-z]+[- ]".join(word)
    return found


def _has_all(text: str, wanted: str) -> bool:
    """Return whether the text has every word of a phrase. Commas or 'or' part several phrases."""
    text = text.casefold()
    for words in filter(None, map(str.split, re.split(r",| or ", wanted.casefold()))):
        initials = rf"\b{re.escape(''.join(word[0] for word in words))}\b"
        if all(re.search(_pattern(x), text) for x in words):
            return True
        if len(words) > 2 and re.search(initials, text):
            return True
    return False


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
    """Return a paper with only the results and rows that have the `wanted` words."""
    return replace(paper, tables=[*filter(None, (_narrowed(x, wanted) for x in paper.tables))])
