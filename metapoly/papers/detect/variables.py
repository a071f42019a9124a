"""The side of a table along which its variables are listed, and the lines of sizes among them."""

from collections.abc import Sequence

from metapoly.papers import words
from metapoly.papers.cells import could_be_count, is_whole, value
from metapoly.papers.detect.axis import TableAxis, is_base
from metapoly.papers.layout import TableLine
from metapoly.papers.words import Label

_COUNTED = {"n", "percent"}


def _share_out(shares: Sequence[tuple[float, float]]) -> bool:
    """Return whether the first few counts have percentages that are of their own sum."""
    shares = [share for share in shares if share[1] != 100]
    for end in range(2, min(len(shares), 12) + 1):
        total = sum(count for count, _ in shares[:end]) or 1
        if all(abs(100 * count / total - percent) < 1.6 for count, percent in shares[:end]):
            return True
    return False


def _shares(axis: TableAxis, at: int) -> list[tuple[float, float]]:
    """Return each count in a line with its percentage, which may be in the next line."""
    after = axis.lines[at + 1] if at + 1 < len(axis.lines) else TableLine()
    if after.holds == {"percent"} and after.title == axis.lines[at].title:
        pairs = zip(axis.numbers[at], axis.numbers[at + 1], strict=True)
        return [(value(x.first), value(y.first or y.second)) for x, y in pairs if x and y]
    counts = filter(could_be_count, axis.cells(at))
    return [(value(cell.first), value(cell.second)) for cell in counts if cell.second]


def _heads_others(axis: TableAxis, line: TableLine, heading: str) -> bool:
    """Return whether a heading has other numbers under it than those of `line`."""
    others = (x for x in axis.lines if x is not line and x.role == "data")
    return any(x.title.startswith(heading) and x.holds != {"percent"} for x in others)


def _is_sum_of_its_levels(axis: TableAxis, at: int) -> bool:
    """Return whether a line such as 'Tested (N)' has the bases of the levels that are under it."""
    line = axis.lines[at]
    levels = [x for x in axis.with_role("data") if x > at and axis.lines[x].within == line.title]
    if not (line.holds == {"n"} and len(levels) > 1 and all(map(is_whole, axis.cells(at)))):
        return False
    return is_base(axis.numbers[at], axis.numbers[levels[0]])


def _is_size(axis: TableAxis, at: int) -> bool:
    """Return whether a line among the variables holds the number of people in each group."""
    line, cells = axis.lines[at], axis.cells(at)
    own = next((label for label in reversed(axis.labels[at]) if label.name or label.holds), Label())
    is_total = bool(words.TOTAL.fullmatch(line.name))
    if not (own.holds <= _COUNTED and (is_total or (not own.name and "n" in own.holds))):
        return False
    heading = line.within if is_total else line.title
    if heading and not _heads_others(axis, line, heading):
        return False
    if sum(map(could_be_count, cells)) < 0.7 * len(cells):
        return False
    shares = _shares(axis, at)
    are_whole_groups = all(percent == 100 for _, percent in shares)
    return are_whole_groups or (_share_out(shares) and (is_total or not line.name))


def name_variables(axis: TableAxis) -> None:
    """Finish the lines of the axis along which the variables are listed."""
    axis.name_lines()
    for at in axis.with_role("data"):
        line = axis.lines[at]
        if _is_size(axis, at) or _is_sum_of_its_levels(axis, at):
            line.role = "size"
        elif axis.lines[at - 1].role == "size" and line.holds == {"percent"} and axis.follows(at):
            line.set_aside("It gives the sizes as percentages.")
