"""Each group's size, from the nearest place in which the table gives it."""

import re
from collections.abc import Iterator, Sequence

from metapoly.papers import words
from metapoly.papers.results.offer import RowColumn
from metapoly.papers.results.strips import Strip
from metapoly.papers.results.view import TableView

FoundSizes = tuple[list[str], list[RowColumn]]


def _on_line(view: TableView, strip: Strip, at: int) -> FoundSizes:
    """Return the sizes in the line `at`, each from the first of its group's cells to have one."""
    sizes, spots = [], []
    for lines in (lines for lines in view.sets[strip.sample] if lines[0] in strip.places):
        own = [view.spot(at, line) for line in lines]
        spots.append(next(filter(view.numbers, own), own[0]))
        cell = view.numbers(spots[-1])
        sizes.append((cell.size or cell.first) if cell else "")
    return sizes, spots


def _beside(view: TableView, strip: Strip) -> FoundSizes:
    """Return the sizes in the variable's own line, where each group has a line for them."""
    lines = {line.name: at for at, line in enumerate(view.groups) if line.role == "size"}
    spots = [view.spot(strip.at, lines[name]) for name in strip.labels if name in lines]
    if len(spots) < len(strip.labels):
        return [], []
    return [cell.first if (cell := view.numbers(spot)) else "" for spot in spots], spots


def _size_lines(view: TableView, strip: Strip) -> tuple[list[int], list[int]]:
    """Return the lines of sizes that are surely meant for a strip, and the others that may be."""
    lines = [at for at, line in enumerate(view.variables) if line.role == "size"]
    lines.sort(key=lambda at: (at > strip.at, abs(at - strip.at)))
    title = strip.variable.title

    def scope(at: int) -> str:
        line = view.variables[at]
        return line.within if words.TOTAL.fullmatch(line.name) else line.title

    own = [at for at in lines if scope(at) and f"{title}: ".startswith(f"{scope(at)}: ")]
    general = [at for at in lines if not scope(at)]
    before = [at for at in general if at < strip.at]
    return [*own, *before], [*general, *lines * (len(lines) == 1)]


def _in_notes(view: TableView, strip: Strip) -> list[str]:
    """Return the sizes that the caption or the notes give straight after the groups' names."""
    text = f"{view.table.caption} {view.table.notes}"
    said = r"\)?(?: group| arm)?\W{1,4}n ?= ?(\d+)(?![.,]?\d)"
    found = [{*re.findall(rf"(?i)(?<!\w){re.escape(name)}{said}", text)} for name in strip.labels]
    return [sizes.pop() if len(sizes) == 1 else "" for sizes in found]


def _sources(view: TableView, strip: Strip) -> Iterator[FoundSizes]:
    """Yield each place that may give the sizes, the surest first."""
    told = [view.layout.told.get(view.group_key(at, "size"), "") for at in strip.places]
    sure, possible = _size_lines(view, strip)
    yield told, []
    yield [x.numbers.size if x else "" for x in strip.figures], []
    yield _beside(view, strip)
    yield from (_on_line(view, strip, at) for at in sure)
    yield [line.size for line in strip.groups], []
    yield from (_on_line(view, strip, at) for at in possible)
    yield _in_notes(view, strip), []
    if words.are_times(strip.labels):  # the same people throughout
        yield [strip.variable.size] * len(strip.groups), []


def _is_of_some(strip: Strip, sizes: Sequence[str]) -> bool:
    """Return whether a line is of only some of the people, so that it has other sizes."""
    line = strip.variable
    if line.size and not words.are_times(strip.labels):
        return not 0.9 <= int(line.size) / max(sum(map(int, sizes)), 1) <= 1.1
    is_mean = any(x.plus_minus or ("." in x.first and x.second) for x in strip.cells)
    return is_mean and any(words.SUBGROUP.search(x) for x in (line.name, *line.within.split(": ")))


def find_sizes(view: TableView, strip: Strip) -> None:
    """Give a strip its sizes. For each group, the nearest source that has one is taken."""
    sizes, spots = [""] * len(strip.groups), list[RowColumn]()
    for found, places in _sources(view, strip):
        wanted = [at for at, size in enumerate(found) if size.isdigit() and not sizes[at]]
        for at in wanted:
            sizes[at] = found[at]
        spots += [places[at] for at in wanted if places]
        if all(sizes):
            break
    is_own = all(x.size for x in strip.cells) or any(
        view.variables[spot[not view.is_across]].title for spot in spots
    )
    if all(sizes) and (is_own or not _is_of_some(strip, sizes)):
        strip.sizes, strip.size_spots = sizes, spots
    elif all(sizes):
        strip.size_remark = (
            "This row is of only some of the people, so the groups' sizes are not its own."
        )
