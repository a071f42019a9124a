"""The side of a table along which its groups are listed, and the lines there that are no group."""

from collections import Counter
from collections.abc import Sequence

from metapoly.inputs.printed import PrintedNumbers, plain_number
from metapoly.papers import words
from metapoly.papers.cells import is_whole, value
from metapoly.papers.detect.axis import TableAxis
from metapoly.papers.detect.group_scores import NO_NAMES, SURE, TIMES, best_level, group_score


def _is_plain_p(cell: PrintedNumbers) -> bool:
    is_fraction = "." in cell.first and 0 <= value(cell.first) < 1
    return bool(cell.p) or (is_fraction and not (cell.second or cell.limits))


def _mark_unnamed(axis: TableAxis) -> None:
    """Tell what the lines with no name are. Among named groups, they are none."""
    data = axis.with_role("data")
    named = {axis.lines[at].name for at in data} - {""}
    for number, at in enumerate(data, 1):
        line = axis.lines[at]
        if line.name or line.holds & words.RATIOS:
            continue
        if at == data[-1] and len(data) > 2 and all(map(_is_plain_p, axis.cells(at))):
            line.role = "p"
        elif len(named) > 1 and line.holds and line.holds <= {"n", "percent"}:
            line.role = "total"
        elif len(named) > 1:
            line.set_aside("It has no group's name.")
        elif not line.holds:
            line.name = words.UNNAMED.format(number)


def _adds_up(axis: TableAxis, at: int, others: Sequence[int]) -> bool:
    """Return whether a line's whole numbers are the sums of the others', nearly throughout."""
    fits = []
    for place, cell in enumerate(axis.numbers[at]):
        parts = [axis.numbers[other][place] for other in others]
        if cell and plain_number(cell.first).isdigit() and not cell.plus_minus and all(parts):
            fits.append(value(cell.first) == sum(value(x.first) for x in parts if x) > 0)
    return sum(fits) > max(1, 0.6 * len(fits))


def _mark_by_name(axis: TableAxis) -> None:
    """Mark totals, changes, and people whose group is not known."""
    for line in (axis.lines[at] for at in axis.with_role("data", "size")):
        if words.TOTAL.fullmatch(line.name) or line.role == "size":
            line.role = "total"
        elif words.CHANGE.search(line.name):
            line.set_aside("It is a change, and no group.")
        elif words.MISSING.search(line.name):
            line.set_aside("People whose group is not known are left out.")


def _mark_sums(axis: TableAxis) -> None:
    """Mark a first or last line that is the sum of the others, whatever it is called."""
    leading = [at for at in axis.with_role("data") if not axis.follows(at)]
    for within in dict.fromkeys(axis.lines[at].within for at in leading):
        members = [at for at in leading if axis.lines[at].within == within]
        ends = (members[0], members[-1]) if len(members) > 2 else ()
        sums = (at for at in ends if _adds_up(axis, at, [x for x in members if x != at]))
        if (at := next(sums, None)) is not None:
            total = axis.lines[at]
            for line in (
                x for x in axis.lines if x is total or (x.name and x.title == total.title)
            ):
                line.role = "total"


def _shape(cell: PrintedNumbers) -> tuple[bool, ...]:
    return bool(cell.limits), bool(cell.second or cell.fraction or cell.first == "0")


def _mark_odd(axis: TableAxis) -> None:
    """Mark a line whose cells are hardly ever of the shape that the first two groups agree on."""
    data = [at for at in axis.with_role("data") if not axis.follows(at)]
    data = [at for at in data if not axis.lines[at].holds & words.RATIOS]
    lines = [axis.lines[at] for at in data]
    is_one_set = len({x.title for x in lines}) == len(lines) and len({x.within for x in lines}) < 2
    for at in data[2:] if is_one_set and len(data) <= 12 else ():
        rows = zip(*(axis.numbers[x] for x in (at, *data[:2])), strict=True)
        shapes = [[*map(_shape, filter(None, row))] for row in rows if all(row)]
        odd = [own != first for own, first, second in shapes if first == second]
        if odd and sum(odd) >= 0.8 * len(odd) and not axis.lines[at].size:
            axis.lines[at].set_aside("Its numbers are of another kind than the groups'.")


def _mark_sizes(axis: TableAxis) -> None:
    """Mark the lines that give a group's size for each of several sets, such as each occasion."""
    data = axis.with_role("data")
    for at in data:
        line = axis.lines[at]
        if line.name and line.holds == {"n"} and not line.within:
            sets = {axis.lines[x].within for x in data if axis.lines[x].name == line.name}
            if len(sets) > 1 and all(map(is_whole, axis.cells(at))):
                line.role = "size"


def _separate_repeats(axis: TableAxis) -> None:
    """Start a new set of groups where the first name under a heading comes round again."""
    firsts, rounds, previous = dict[str, str](), Counter[str](), ""
    for line in (axis.lines[at] for at in axis.with_role("data", "total")):
        within, title = line.within, line.title
        rounds[within] += firsts.setdefault(within, line.name) == line.name and title != previous
        if rounds[within] > 1 and line.name:
            line.within = f"{within} (set {rounds[within]})".strip()
        previous = title


def _is_one_set(axis: TableAxis, headings: Counter[str]) -> bool:
    """Return whether some groups stand beside a heading over the others, as controls may."""
    data = axis.with_role("data")
    if len(headings) != 2 or "" not in headings:
        return False
    groups = {(axis.lines[at].within, axis.lines[at].name) for at in data}
    is_parted = any(data[0] < at < data[-1] for at in axis.with_role("p", "heading"))
    return len({name for _, name in groups}) == len(groups) < 9 and not is_parted


def _join_sets(axis: TableAxis) -> None:
    """Make one set of the groups, where their headings do not really part them."""
    lines = [axis.lines[at] for at in axis.with_role("data")]
    lines = [line for line in lines if not line.holds & words.RATIOS]
    headings = Counter(within for within, _ in {(x.within, x.name) for x in lines if x.name})
    if headings and max(headings.values()) == 1:  # the headings are names that run over two lines
        for line in lines:
            line.name, line.within = line.title.replace(": ", " "), ""
    elif _is_one_set(axis, headings):
        for line in lines:
            line.within = max(headings, key=len)


def _sized_from(axis: TableAxis, level: int) -> int:
    """Return the innermost level that parts people. A size above it is of more than one line."""
    scores = [group_score(axis, at) for at in range(axis.depth)]
    parting = (at for at, x in enumerate(scores) if x >= SURE or (at == level and x != TIMES))
    return max(parting, default=0)


def name_groups(axis: TableAxis, level: int | None = None) -> None:
    """Finish the lines of the axis along which the groups are listed, at a `level` of heading."""
    if level is None or level >= axis.depth:
        score, best = best_level(axis)
        level = best if score > NO_NAMES else None
    axis.name_lines(level, 0 if level is None else _sized_from(axis, level))
    _join_sets(axis)
    _mark_unnamed(axis)
    _mark_by_name(axis)
    _mark_sums(axis)
    _mark_odd(axis)
    _mark_sizes(axis)
    _separate_repeats(axis)
