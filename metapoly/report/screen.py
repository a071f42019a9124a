"""Fitting text to about a screenful, by cutting short what matters least."""

from collections.abc import Sequence
from typing import NamedTuple

from metapoly.errors import Problem, condensed
from metapoly.inputs import limits
from metapoly.report.layout import Console, bullets, joined
from metapoly.wording import count

_LEAST = 5  # lines, to which every passage is cut before any is dropped


class Passage(NamedTuple):
    """Lines that belong together. The higher its `rank`, the sooner it is cut; at 0, never.

    One that is `whole` is dropped rather than cut. `starts` are the lines at which it may be cut.
    """

    lines: Sequence[str]
    rank: int = 0
    whole: bool = False
    starts: Sequence[int] = ()

    def cut(self, most: int) -> "Passage":
        """With at most that many lines, the last of which says what is left."""
        if len(self.lines) <= most:
            return self
        if self.whole:
            return self._replace(lines=[])
        starts = self.starts or range(1, len(self.lines))
        end = max((start for start in starts if start < most), default=starts[0])
        rest = sum(start >= end for start in starts)
        what = f"{rest:,} more" if self.starts else count(rest, "more line")
        return self._replace(lines=[*self.lines[:end], f"  ({what})"])


def gathered(title: Sequence[str], items: Sequence[Sequence[str]], rank: int) -> list[Passage]:
    """A passage that is cut only between its items; or none, for no items."""
    lines, starts = [*title], []
    for item in items:
        starts.append(len(lines))
        lines += item
    return [Passage(lines, rank, starts=starts)] if items else []


def listing(title: str, items: Sequence[object], console: Console, rank: int) -> list[Passage]:
    """A titled list."""
    return gathered([title], [bullets([item], console) for item in items], rank)


def fitted(passages: Sequence[Passage], console: Console) -> str:
    """The passages as one text, within the console's lines."""
    shown = list(passages)

    def excess() -> int:
        return sum(len(x.lines) + 1 for x in shown if x.lines) - 1 - (console.lines or 10**9)

    if excess() > 0:
        shown.insert(0, Passage(["This is cut short. Add --all to see everything."]))
    for rank in sorted({each.rank for each in passages} - {0}, reverse=True):
        # Passages of one rank share the cut: the longest gives way first.
        most = min(max(len(x.lines) for x in passages if x.rank == rank), console.lines or 0)
        whole = list(shown)
        while excess() > 0 and most >= _LEAST:
            shown = [each.cut(most) if each.rank == rank else each for each in whole]
            most -= 1
    for at in sorted(range(len(shown)), key=lambda at: -shown[at].rank):
        if excess() > 0 and shown[at].rank > 1:
            shown[at] = Passage([])
    return joined(each.lines for each in shown if each.lines)


def problem_passages(problems: Sequence[Problem], console: Console) -> list[Passage]:
    """Each problem with its place and its fix, and then their number."""
    items = [
        [
            # The place stays on one line, so that it can be searched for or clicked.
            console.safe(f"Error in {problem.where}:" if problem.where else "Error:"),
            *console.wrap(problem.message, "  "),
            *console.wrap(problem.fix, "  Fix: "),
            "",
        ]
        for problem in condensed(problems)
    ]
    items[-1].pop()
    more = " Reading stopped there." if len(problems) >= limits.PROBLEMS else ""
    total = [Passage([f"{count(len(problems), 'problem')} found.{more}"])]
    # A study file is typed by hand, and its author needs every problem in order to fix it.
    rank = 1 if any(problem.place.tabular for problem in problems) else 0
    return gathered([], items, rank) + (total if len(problems) > 1 else [])
