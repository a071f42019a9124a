"""A table's rows or its columns, with what each is before it is known which way the groups run."""

from collections.abc import Sequence
from typing import NamedTuple

from metapoly.inputs.printed import PrintedNumbers
from metapoly.papers import words
from metapoly.papers.cells import is_whole, value
from metapoly.papers.detect.labels import Texts
from metapoly.papers.layout import TableLine
from metapoly.papers.words import Label, read_label

NO_NUMBERS = "It has no numbers."
REGRESSION = "Regression coefficients hold other variables fixed, and give no ρ."
Numbers = Sequence[PrintedNumbers | None]  # along one line


class TableAxis(NamedTuple):
    """The rows or the columns of a table: each one's meaning so far, labels and numbers.

    A line has a label at each level of heading, from the outermost to its own.
    """

    lines: list[TableLine]
    labels: list[list[Label]]
    numbers: list[Numbers]

    @property
    def depth(self) -> int:
        """How many levels of heading there are."""
        return len(self.labels[0]) if self.labels else 0

    def with_role(self, *roles: str) -> list[int]:
        """Return where the lines with one of these roles are."""
        return [at for at, line in enumerate(self.lines) if line.role in roles]

    def cells(self, at: int) -> list[PrintedNumbers]:
        """Return the cells of a line that have numbers."""
        return [cell for cell in self.numbers[at] if cell]

    def follows(self, at: int) -> bool:
        """Return whether a line only adds to the one before it, as an SD does to a mean."""
        own, holds = self.labels[at], self.lines[at].holds
        if at and self.lines[at].is_told and holds <= {"sd", "se", "ci"}:
            return True
        if not at or any(label.name for label in own[-1:]) or holds & words.LEADING:
            return False
        before = {"", *(label.name for label in self.labels[at - 1])}
        is_bracketed = not any(cell.first for cell in self.cells(at))
        return bool(holds or is_bracketed) and all(label.name in before for label in own)

    def name_lines(self, level: int | None = None, sized_from: int = 0) -> None:
        """Give each line its name at `level` or else its own, the rest as its heading, and a size.

        A size counts only in a label from the level `sized_from` inward.
        """
        for at, (line, labels) in enumerate(zip(self.lines, self.labels, strict=True)):
            names = _names(labels)
            line.name = (labels[level].name if level is not None else "") or "".join(names[-1:])
            line.within = ": ".join(name for name in names if name != line.name)
            line.size = "".join([label.size for label in labels[sized_from:] if label.size][-1:])
            before = self.lines[at - 1]
            if line.role == "data" and self.follows(at) and before.role in ("data", "other"):
                line.name, line.within = before.name, before.within
                line.role, line.reason = before.role, before.reason
                line.size = line.size or before.size


def _names(labels: Sequence[Label]) -> list[str]:
    return [*dict.fromkeys(label.name for label in labels if label.name)]


def _could_be_p(cell: PrintedNumbers) -> bool:
    number = value(cell.first or "".join(cell.limits[:1]))
    return bool(cell.p and not cell.limits) or (0 <= number <= 1 and not cell.plus_minus)


def _role(
    names: Sequence[str], holds: frozenset[str], cells: Sequence[PrintedNumbers], is_column: bool
) -> tuple[str, str]:
    """Return a line's role, with the reason if it is not used."""
    own = names[-1] if names else ""
    is_called_p = any(map(words.P_VALUE.search, names[-2:] if is_column else [own]))
    if is_called_p and sum(map(_could_be_p, cells)) >= 0.5 * len(cells):
        return "p", ""
    if not cells:
        return "other", NO_NUMBERS
    if all(cell.size and not cell.first for cell in cells):
        return "size", ""
    # A row with a long name is a variable, even if it has a word such as 'difference'.
    tested = names if is_column else [own] if len(own.split()) < 3 else []
    if not holds & (words.RATIOS | {"r"}) and any(map(words.COEFFICIENT.search, tested)):
        return "other", REGRESSION
    if not holds & words.RATIOS and any(map(words.TEST.search, tested)):
        return "other", "It is a test or a difference, and not a group's own numbers."
    return "data", ""


def _holds(labels: Sequence[Label], footnotes: Sequence[str], is_column: bool) -> frozenset[str]:
    """Return the statistics that a line's labels name, or else a short footnote to one."""
    named = [label.holds for label in labels if label.holds]
    holds = frozenset[str]().union(*(named if is_column else named[-1:]))
    for note in footnotes:
        if len(note) < 90 and holds <= {"percent"}:
            holds |= words.statistics_in(words.sentences(note)[0])[0] - {"r", "n"}
    return holds


def is_base(sizes: Numbers, counts: Numbers) -> bool:
    """Return whether one line has the sizes that another's percentages are out of."""

    def fits(size: PrintedNumbers, count: PrintedNumbers) -> bool:
        if not (is_whole(size) and value(size.first) > value(count.first)):
            return False
        off = abs(100 * value(count.first) / value(size.first) - value(count.second))
        return off < (0.11 if "." in count.second else 0.51)

    pairs = zip(sizes, counts, strict=True)
    found = [fits(x, y) for x, y in pairs if x and y and y.second and value(y.first) > 0]
    return sum(found) > max(1, 0.7 * len(found))


def _mark_bases(axis: TableAxis) -> None:
    """Mark lines that a neighbour's percentages show to be sizes, whatever their names."""
    for at in axis.with_role("data"):
        near = [x for x in (at - 1, at + 1) if 0 <= x < len(axis.lines)]
        if not any(is_base(axis.numbers[at], axis.numbers[x]) for x in near):
            continue
        own = next((label.name for label in reversed(axis.labels[at]) if label.name), "")
        if not any(label.name == own for x in near for label in axis.labels[x]):
            size = Label("", frozenset({"n"}))
            axis.labels[at] = [size if label.name == own else label for label in axis.labels[at]]
        axis.lines[at].holds = frozenset({"n"})


def axis_of(
    texts: Sequence[Texts],
    numbers: list[Numbers],
    notes: dict[str, str],
    names: set[str],
    is_column: bool,
) -> TableAxis:
    """Return the rows or columns that have these labels and numbers.

    `notes` are by their marks. A label among the `names` is no statistic, whatever it looks like.
    """

    def label(text: str) -> Label:
        return Label(text) if text in names and not read_label(text).name else read_label(text)

    axis = TableAxis([], [[*map(label, each)] for each in texts], numbers)
    # Beside a group A, a B or a D is a group too, and no statistic.
    has_letters = any(label.name == "A" for labels in axis.labels for label in labels)
    for at, (own, labels) in enumerate(zip(texts, axis.labels, strict=True)):
        marks = (mark for label in labels for mark in dict.fromkeys([label.marks, *label.marks]))
        footnotes = [notes[mark] for mark in marks if mark and mark in notes]
        holds = _holds(labels, footnotes, is_column)
        telling = [x for x in _names(labels) if not (x in names or (has_letters and len(x) == 1))]
        role, reason = _role(telling, holds, axis.cells(at), is_column)
        if reason == NO_NUMBERS and is_column and labels and labels[-1].size and labels[-1].name:
            role, reason = "data", ""  # a group in which nobody has any of these things
        said = " ".join([*dict.fromkeys(own), *footnotes]).strip()
        axis.lines.append(TableLine(role, holds=holds, words=said, reason=reason))
    _mark_bases(axis)
    return axis
