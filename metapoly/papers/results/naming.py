"""What the two variables of a result are called, as far as the table says."""

import re
from collections.abc import Sequence

from metapoly.papers.order import proposed_order
from metapoly.papers.results.strips import Strip
from metapoly.papers.results.view import TableView
from metapoly.papers.words import ARMS, read_label

_NAME = (
    r"\s+(?:the )?(?:(?:\w+iles?|categories|levels?|groups?)(?: \w+)? of (?:the )?)?"
    r"((?:[^.,;:(]|\.\d){3,60}?)(?: in | among | at | for | by | and |[,;:(]|\.(?!\d)|$)"
)
_LEADS = ("(?:according to|across)", r"(?:among|between)(?= \w+iles)", "by")
_METHOD = re.compile(r"(?i)\b(\w-test|student.s|anc?ova|analys[ie]s|regression)\b")
_VAGUE = re.compile(
    r"(?i)(groups?|variables?|characteristics?|factors?|parameters?|categor(y|ies)|\w+tiles?|levels?|years|values?)?"
)


def _shared_words(labels: Sequence[str]) -> str:
    """Return the words that all the labels have, as 'Score tertile 1' and 'Score tertile 2' do."""
    split = [re.sub(r"[(\[].*", "", label).split() for label in labels]
    shared = [x for x in split[0] if all(x.casefold() in map(str.casefold, y) for y in split)]
    return " ".join(word for word in shared if re.search(r"[^\W\d]{2}", word))


def corner_name(view: TableView) -> str:
    """Return the heading over the rows' labels, unless it is a word such as 'Variable'."""
    rows, left = view.table.cells[: view.layout.heading_rows], view.layout.label_columns
    name = read_label(rows[-1][left - 1].text).name if rows and left else ""
    return "" if _VAGUE.fullmatch(name) else name


def _heads_outcomes(view: TableView, strip: Strip) -> bool:
    """Return whether the same groups are listed under heading after heading, down the side."""
    names = {tuple(view.groups[x[0]].name for x in each) for each in view.sets.values()}
    is_no_scale = any(map(ARMS.search, strip.labels)) or not proposed_order(strip.labels)
    return not view.is_across and len(names) == 1 < len(view.sets) and is_no_scale


def group_variable(view: TableView, strip: Strip) -> str:
    """Return the name of what puts people into a strip's groups."""
    is_named = not _VAGUE.fullmatch(strip.sample)
    if is_named and not (sample_name(view, strip) or _heads_outcomes(view, strip)):
        return strip.sample
    caption = read_label(view.table.caption).name
    names = [
        _shared_words(strip.labels) if proposed_order(strip.labels) else "",
        "" if view.is_across else corner_name(view),
        *(x.strip() for lead in _LEADS for x in re.findall(rf"(?i)\b{lead}{_NAME}", caption)),
    ]
    name = next((x for x in names if not (_VAGUE.fullmatch(x) or _METHOD.search(x))), "")
    return name[:1].upper() + name[1:] or " / ".join(strip.labels)[:100]


def sample_name(view: TableView, strip: Strip) -> str:
    """Return what tells a set of groups from the others beside it, if there are any."""
    return strip.sample if view.is_across and len(view.sets) > 1 else ""


def variable_name(view: TableView, strip: Strip) -> str:
    """Return a strip's variable, led by its heading where its own name says too little."""
    line = strip.variable
    if _heads_outcomes(view, strip):
        return ": ".join(filter(None, [strip.sample, line.title]))
    namesakes = {x.within for x in view.variables if x.name == line.name and x.role == "data"}
    is_vague = re.fullmatch(r"(?i)(yes|no|total|all|others?)|.?.?[\W\d]*|\w+ \d+", line.name)
    name = line.title if len(namesakes) > 1 or is_vague else line.name
    return name or read_label(view.table.caption).name[:100] or "Outcome"
