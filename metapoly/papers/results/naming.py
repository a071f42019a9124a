"""What the two variables of a result are called, as far as the table says."""

import re
from collections.abc import Sequence

from metapoly.papers.order import proposed_order
from metapoly.papers.results.strips import Sheet, Strip
from metapoly.papers.words import read_label

_NAME = r"\s+(?:the )?(?:(?:\w+iles?|categories|levels?|groups?)(?: \w+)? of (?:the )?)?((?:[^.,;:(]|\.\d){3,60}?)(?: in | among | at | for | by | and |[,;:(]|\.(?!\d)|$)"
_BY = [
    re.compile(rf"(?i)\b{words}{_NAME}")
    for words in ("(?:according to|across)", "(?:among|between)(?= \\w+iles)", "by")
]


def _shared_words(labels: Sequence[str]) -> str:
    """Return the words that all the labels start or end with, as in 'Score tertile 1'."""
    split = [re.sub(r"[(\[].*", "", label).split() for label in labels]
    shared = [
        word for word in split[0] if all(word.casefold() in map(str.casefold, x) for x in split)
    ]
    text = " ".join(word for word in shared if re.search(r"[^\W\d]{2}", word))
    return (
        ""
        if text.casefold()
        in ("group", "no name", "quartile", "tertile", "quintile", "level", "years")
        else text
    )


def group_variable(sheet: Sheet, strip: Strip) -> str:
    """Return the name of what puts people into a strip's groups."""
    if strip.sample and (not sheet.is_across or len(sheet.sets) == 1):
        return strip.sample
    rows, left = sheet.table.cells[: sheet.layout.heading_rows], sheet.layout.label_columns
    corner = (
        read_label(rows[-1][left - 1].text).name if rows and left and not sheet.is_across else ""
    )
    if re.fullmatch(
        r"(?i)(groups?|variables?|characteristics?|factors?|category|categories)", corner
    ):
        corner = ""
    by = next(
        (found[1] for x in _BY if (found := x.search(read_label(sheet.table.caption).name))), ""
    )
    name = (
        (_shared_words(strip.labels) if proposed_order(strip.labels) else "")
        or corner
        or by.strip()
    )
    return name[:1].upper() + name[1:] or " / ".join(strip.labels)[:100]


def sample_name(sheet: Sheet, strip: Strip) -> str:
    """Return what tells a set of groups from the others beside it, if there are any."""
    return strip.sample if sheet.is_across and len(sheet.sets) > 1 else ""


def variable_name(sheet: Sheet, strip: Strip) -> str:
    """Return a strip's variable, led by its heading where its own name says too little."""
    line = strip.variable
    namesakes = {x.within for x in sheet.variables if x.name == line.name and x.role == "data"}
    needs_heading = (
        len(namesakes) > 1
        or not re.search(r"[^\W\d]{3}", line.name)
        or re.match(r"(?i)(yes|no|total|other)\b", line.name)
    )
    return (
        (line.title if needs_heading else line.name)
        or read_label(sheet.table.caption).name[:100]
        or "Outcome"
    )
