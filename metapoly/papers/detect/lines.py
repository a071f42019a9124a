"""What each row or column is, from its labels and from the numbers in it."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby, takewhile
from typing import NamedTuple

from metapoly.inputs.printed import PrintedNumbers, plain_number
from metapoly.papers import words
from metapoly.papers.detect.labels import Texts
from metapoly.papers.layout import TableLine
from metapoly.papers.order import are_levels
from metapoly.papers.words import Label, read_label

NO_NUMBERS = "It has no numbers."
TIMES = -4  # the score of names that are occasions, and no groups
Numbers = Sequence[PrintedNumbers | None]


class TableAxis(NamedTuple):
    """The rows or the columns of a table: each one's meaning so far, labels and numbers."""

    lines: list[TableLine]
    labels: list[list[Label]]
    numbers: list[Numbers]

    def with_role(self, *roles: str) -> list[int]:
        """Return where the lines with one of these roles are."""
        return [at for at, line in enumerate(self.lines) if line.role in roles]


def value(text: str) -> float:
    """Return a printed number's value, roughly enough for telling kinds of cell apart."""
    try:
        return float(plain_number(text))
    except ValueError:
        return 0


def is_whole(cell: PrintedNumbers) -> bool:
    """Return whether a cell holds one whole number and nothing else."""
    return cell._replace(first="") == PrintedNumbers() and plain_number(cell.first).isdigit()


def is_reference(cell: PrintedNumbers) -> bool:
    """Return whether a cell could be that of the category with which ratios compare the others."""
    is_one = value(cell.first) == 1 and not cell.second and len({*map(value, cell.limits)}) < 2
    return cell.is_reference or is_one


def _could_be_p(cells: Sequence[PrintedNumbers]) -> bool:
    fitting = [
        x.p or (0 <= value(x.first or "".join(x.limits[:1])) <= 1 and not x.plus_minus)
        for x in cells
    ]
    return sum(map(bool, fitting)) >= 0.5 * len(cells)


def _role(
    names: Sequence[str], holds: frozenset[str], numbers: Numbers, is_column: bool
) -> tuple[str, str]:
    """Return a line's role, with the reason if it is not used."""
    cells, last = [*filter(None, numbers)], names[-1] if names else ""
    if any(map(words.P_VALUE.search, names[-2:] if is_column else [last])) and _could_be_p(cells):
        return "p", ""
    if not cells:
        return "other", NO_NUMBERS
    if all(x.size and not x.first for x in cells):
        return "size", ""
    tested = names if is_column else [last] * (len(last.split()) < 3)
    if not holds & (words.RATIOS | {"r"}) and any(map(words.COEFFICIENT.search, tested)):
        return "other", "Regression coefficients hold other variables fixed, and give no ρ."
    if not holds & words.RATIOS and any(map(words.TEST.search, tested)):
        return "other", "It is a test or a difference, and not a group's own numbers."
    return "data", ""


def _is_base(sizes: Numbers, counts: Numbers) -> bool:
    """Return whether one line has the sizes that another's percentages are out of."""
    pairs = [
        (x, y)
        for x, y in zip(sizes, counts, strict=True)
        if x and y and y.second and value(y.first)
    ]
    fits = [
        is_whole(x)
        and value(x.first) > value(y.first)
        and abs(100 * value(y.first) / value(x.first) - value(y.second))
        < (0.11 if "." in y.second else 0.51)
        for x, y in pairs
    ]
    return sum(fits) > max(1, 0.7 * len(fits))


def axis_of(
    texts: Sequence[Texts], numbers: list[Numbers], notes: dict[str, str], is_column: bool
) -> TableAxis:
    """Return the lines with all that can be said before it is known which way the groups run."""
    lines, labels = [], [[*map(read_label, each)] for each in texts]
    has_group_a = any(label.name == "A" for each in labels for label in each)
    for own, found, cells in zip(texts, labels, numbers, strict=True):
        names = [*dict.fromkeys(label.name for label in found if label.name)]
        marked = [
            notes[x] for label in found for x in {label.marks, *label.marks} if x and x in notes
        ]
        # The innermost label that names statistics has the say, and a short footnote may be one.
        named = [x.holds for x in found if x.holds]
        holds = frozenset().union(*named) if is_column else frozenset().union(*named[-1:])
        for note in (x for x in marked if len(x) < 90 and not holds - {"percent"}):
            holds |= words.statistics_in(words.sentences(note)[0])[0] - {"r", "n"}
        role, reason = _role(
            [x for x in names if not (has_group_a and len(x) == 1)], holds, cells, is_column
        )
        lines.append(
            TableLine(
                role,
                holds=holds,
                words=" ".join([*dict.fromkeys(own), *marked]).strip(),
                reason=reason,
            )
        )
    axis = TableAxis(lines, labels, numbers)
    for at in axis.with_role("data"):
        if any(_is_base(numbers[at], numbers[x]) for x in (at - 1, at + 1) if 0 <= x < len(lines)):
            innermost = next((x.name for x in reversed(labels[at]) if x.name), "")
            is_own = not any(
                x.name == innermost
                for near in (*labels[at - 1 : at], *labels[at + 1 : at + 2])
                for x in near
            )
            labels[at] = [
                Label("", frozenset({"n"})) if is_own and x.name == innermost else x
                for x in labels[at]
            ]
            lines[at].holds = frozenset({"n"})
    return axis


def _sets_at(axis: TableAxis, level: int) -> list[list[str]]:
    """Return the names at one level, in the sets that are alike at every other level."""
    sets: dict[tuple[str, ...], dict[str, None]] = {}
    for labels in (axis.labels[at] for at in axis.with_role("data")):
        own = labels[level].name
        if own and not words.TOTAL.fullmatch(own):
            sets.setdefault(tuple(x.name for x in labels if x.name not in ("", own)), {})[own] = (
                None
            )
    return [[*names] for names in sets.values() if len(names) > 1]


def _sized_names(axis: TableAxis, level: int) -> set[str]:
    """Return the names at one level that come with a size, in their own label or just under it."""
    found = set()
    for own, *inner in (labels[level:] for labels in axis.labels):
        nameless = takewhile(lambda x: x.name in ("", own.name), inner)  # noqa: B023
        found |= {own.name} if own.size or any(x.size for x in nameless) else set()
    return found


def _is_closed_by_p(axis: TableAxis, level: int) -> bool:
    """Return whether the names at one level come in several runs that each end with a p."""
    runs = groupby(axis.with_role("data", "p"), key=lambda at: axis.lines[at].role)
    names = [{axis.labels[at][level].name for at in run} for role, run in runs if role == "data"]
    return len(names) > 1 and all(len(x) > 1 for x in names)


def group_score(axis: TableAxis, level: int) -> float:
    """Return how much the names at one level look like groups of people. Below 0, they do not."""
    if not (sets := _sets_at(axis, level)):
        return -9
    names, longest = [x for each in sets for x in each], max(sets, key=len)
    named = {tuple(x.name for x in axis.labels[at]) for at in axis.with_role("data")}
    if len(names) < 0.4 * len(named) and level + 1 < len(axis.labels[0]):
        return -2  # a few labels, such as Yes and No, happen to recur under other headings
    is_timed = any(words.TIME.search(x.name) for labels in axis.labels for x in labels[:level])
    if words.are_times(longest) or (is_timed and all(map(str.isdigit, longest))):
        return TIMES
    ordered = sum(len(each) for each in sets if len(each) < 11 and are_levels(each))
    worded = sum(bool(words.GROUPS.search(x)) and len(x) < 60 for x in names)
    return (
        3 * (len(_sized_names(axis, level) & {*names}) >= 0.8 * len({*names}))
        + 3 * min(max(ordered, 2 * worded) / len(names), 1)
        + 3.5 * _is_closed_by_p(axis, level)
        + 1.5 * (len(names) >= 2 * len({*names}) and len(longest) < 6)
        - 2 * (sum(bool(words.UNITS.search(x)) for x in names) >= 0.4 * len(names))
    )


def group_level(axis: TableAxis) -> tuple[float, int]:
    """Return the score of the level of heading that best names groups, and that level."""
    depth = len(axis.labels[0]) if axis.labels else 0
    return max(((group_score(axis, level), level) for level in range(depth)), default=(-9, -1))


def _follows(axis: TableAxis, at: int) -> bool:
    """Return whether a line only adds to the one before it, as an SD does to a mean."""
    own, holds = axis.labels[at], axis.lines[at].holds
    if any(x.name for x in own[-1:]) or holds & words.LEADING or not at:
        return False
    before = {x.name for x in axis.labels[at - 1]}
    bracketed = not any(x and x.first for x in axis.numbers[at])
    return bool(holds or bracketed) and all(x.name in before or not x.name for x in own)


def _name(axis: TableAxis, level: int | None) -> None:
    """Give each line its name and heading. The groups are named at `level`, if at any."""
    # A size is of everybody under its heading, and so of no line that is only some of them.
    splitting = (
        []
        if level is None
        else [
            x
            for x in range(len(axis.labels[0]))
            if group_score(axis, x) >= 3 or (x == level and group_score(axis, x) != TIMES)
        ]
    )
    outermost = max(splitting, default=0)
    for at, (line, labels) in enumerate(zip(axis.lines, axis.labels, strict=True)):
        names = [*dict.fromkeys(x.name for x in labels if x.name)]
        line.name = (labels[level].name if level is not None else "") or "".join(names[-1:])
        line.within = ": ".join(x for x in names if x != line.name)
        line.size = "".join([x.size for x in labels[outermost:] if x.size][-1:])
        if (
            line.role == "data"
            and _follows(axis, at)
            and axis.lines[at - 1].role in ("data", "other")
        ):
            before = axis.lines[at - 1]
            line.name, line.within, line.size = before.name, before.within, line.size or before.size
            line.role, line.reason = before.role, before.reason


def _is_size(axis: TableAxis, at: int) -> bool:
    """Return whether a line among the variables holds the number of people in each group."""
    line, cells = axis.lines[at], [*filter(None, axis.numbers[at])]
    own = next((x for x in reversed(axis.labels[at]) if x.name or x.holds), Label())
    is_total = bool(words.TOTAL.fullmatch(line.name) and own.holds <= {"n", "percent"})
    if not (is_total or (not own.name and "n" in own.holds and own.holds <= {"n", "percent"})):
        return False
    scope = line.within if is_total else line.title
    if scope and not any(
        x is not line and x.role == "data" and x.title.startswith(scope) and x.holds != {"percent"}
        for x in axis.lines
    ):
        return False
    counts = [
        x
        for x in cells
        if plain_number(x.first).isdigit() and not (x.plus_minus or x.fraction or x.limits)
    ]
    if len(counts) < 0.7 * len(cells):
        return False
    after = axis.lines[at + 1] if at + 1 < len(axis.lines) else TableLine()
    shares = [(value(x.first), value(x.second)) for x in counts if x.second]
    if after.holds == {"percent"} and after.title == line.title:
        pairs = zip(axis.numbers[at], axis.numbers[at + 1], strict=True)
        shares = [(value(x.first), value(y.first or y.second)) for x, y in pairs if x and y]
    return all(x == 100 for _, x in shares) or (_share_out(shares) and (is_total or not line.name))


def _share_out(shares: Sequence[tuple[float, float]]) -> bool:
    """Return whether the first few counts have percentages that are of their own sum."""
    shares = [x for x in shares if x[1] != 100]
    for end in range(2, min(len(shares), 12) + 1):
        total = sum(count for count, _ in shares[:end]) or 1
        if all(abs(100 * count / total - percent) < 1.6 for count, percent in shares[:end]):
            return True
    return False


def name_variables(axis: TableAxis) -> None:
    """Finish the lines of the axis along which the variables are listed."""
    _name(axis, None)
    for at in axis.with_role("data"):
        if _is_size(axis, at):
            axis.lines[at].role = "size"
        elif (
            axis.lines[at - 1].role == "size"
            and axis.lines[at].holds == {"percent"}
            and _follows(axis, at)
        ):
            axis.lines[at].role, axis.lines[at].reason = (
                "other",
                "It gives the sizes as percentages.",
            )


def _adds_up(axis: TableAxis, at: int, others: Sequence[int]) -> bool:
    """Return whether a line's whole numbers are the sums of the others', nearly throughout."""
    fits = []
    for place, cell in enumerate(axis.numbers[at]):
        parts = [axis.numbers[x][place] for x in others]
        if cell and plain_number(cell.first).isdigit() and not cell.plus_minus and all(parts):
            fits.append(value(cell.first) == sum(value(x.first) for x in parts if x) > 0)
    return sum(fits) > max(1, 0.6 * len(fits))


def _mark_totals(axis: TableAxis) -> None:
    """Mark totals, by their names or by their sums, and lines that are no group."""
    for line in (axis.lines[at] for at in axis.with_role("data", "size")):
        if words.TOTAL.fullmatch(line.name) or line.role == "size":
            line.role = "total"
        elif words.CHANGE.search(line.name):
            line.role, line.reason = "other", "It is a change, and no group."
        elif words.MISSING.search(line.name):
            line.role, line.reason = "other", "People whose group is not known are left out."
    leading = [at for at in axis.with_role("data") if not _follows(axis, at)]
    for within in {axis.lines[at].within for at in leading}:
        members = [at for at in leading if axis.lines[at].within == within]
        for at in (members[0], members[-1]) if members[2:] else ():
            others = [x for x in members if x != at]
            if _adds_up(axis, at, others):
                for line in (x for x in axis.lines if x.name and x.title == axis.lines[at].title):
                    line.role = "total"
                axis.lines[at].role = "total"
                break


def _mark_unnamed(axis: TableAxis) -> None:
    """Tell what the lines with no name are. Among named groups, they are none."""
    data = axis.with_role("data")
    named = {axis.lines[at].name for at in data} - {""}
    for number, at in enumerate(data, 1):
        line, cells = axis.lines[at], [*filter(None, axis.numbers[at])]
        is_p = all(
            x.p
            or (
                x.first
                and not x.second
                and not x.limits
                and 0 <= value(x.first) < 1
                and "." in x.first
            )
            for x in cells
        )
        if line.name or line.holds & words.RATIOS:
            continue
        if is_p and at == data[-1] and data[2:]:
            line.role = "p"
        elif len(named) > 1:
            is_count = line.holds and line.holds <= {"n", "percent"}
            line.role, line.reason = "total" if is_count else "other", "It has no group's name."
        elif not line.holds:
            line.name = words.UNNAMED.format(number)


def _separate_repeats(axis: TableAxis) -> None:
    """Start a new set of groups where the first name under a heading comes round again."""
    firsts, rounds, previous = dict[str, str](), Counter[str](), ""
    for line in (axis.lines[at] for at in axis.with_role("data", "total")):
        within, title = line.within, line.title
        rounds[within] += firsts.setdefault(within, line.name) == line.name and title != previous
        if rounds[within] > 1 and line.name:
            line.within = f"{within} (set {rounds[within]})".strip()
        previous = title


def _mark_sizes(axis: TableAxis) -> None:
    """Mark the lines that give a group's size for each of several sets, such as each occasion."""
    data = axis.with_role("data")
    for line, numbers in ((axis.lines[at], axis.numbers[at]) for at in data):
        others = {axis.lines[at].within for at in data if axis.lines[at].name == line.name}
        if (
            line.name
            and line.holds == {"n"}
            and not line.within
            and len(others) > 1
            and all(map(is_whole, filter(None, numbers)))
        ):
            line.role = "size"


def _shape(cell: PrintedNumbers) -> tuple[bool, ...]:
    return bool(cell.limits), bool(cell.second or cell.fraction or cell.first == "0")


def _mark_odd(axis: TableAxis) -> None:
    """Mark a line whose cells are hardly ever of the shape that the groups beside it agree on."""
    data = [
        at
        for at in axis.with_role("data")
        if not _follows(axis, at) and not axis.lines[at].holds & words.RATIOS
    ]
    if (
        len({axis.lines[at].title for at in data}) < len(data)
        or len({axis.lines[at].within for at in data}) > 1
        or len(data) > 12
    ):
        return
    for at in (at for at in data[2:] if not axis.lines[at].size):
        rows = (
            (x, [*filter(None, rest)])
            for x, *rest in zip(*(axis.numbers[x] for x in (at, *data[:2])), strict=True)
            if x
        )
        odd = [
            _shape(x) != _shape(rest[0])
            for x, rest in rows
            if len(rest) == 2 and _shape(rest[0]) == _shape(rest[1])
        ]
        if odd and sum(odd) >= 0.8 * len(odd):
            axis.lines[at].role, axis.lines[at].reason = (
                "other",
                "Its numbers are of another kind than the groups'.",
            )


def _is_one_set(axis: TableAxis, sets: Counter[str]) -> bool:
    """Return whether some groups stand beside a heading over the others, as controls may."""
    data = axis.with_role("data")
    names = {(axis.lines[at].within, axis.lines[at].name) for at in data}
    is_parted = any(
        min(data, default=0) < at < max(data, default=0) for at in axis.with_role("p", "heading")
    )
    return (
        len(sets) == 2
        and "" in sets
        and len({name for _, name in names}) == len(names) < 9
        and not is_parted
    )


def name_groups(axis: TableAxis, level: int | None = None) -> None:
    """Finish the lines of the axis along which the groups are listed, at this `level` of heading."""
    if level is None or level >= len(axis.labels[0]):
        score, best = group_level(axis)
        level = best if score > -9 else None
    _name(axis, level)
    data = [
        axis.lines[at] for at in axis.with_role("data") if not axis.lines[at].holds & words.RATIOS
    ]
    sets = Counter(within for within, _ in {(x.within, x.name) for x in data if x.name})
    if sets and max(sets.values()) == 1:  # the headings are names that run over several lines
        for line in data:
            line.name, line.within = line.title.replace(": ", " "), ""
    elif _is_one_set(axis, sets):
        for line in data:
            line.within = max(sets, key=len)
    _mark_unnamed(axis)
    _mark_totals(axis)
    _mark_odd(axis)
    _mark_sizes(axis)
    _separate_repeats(axis)
