"""Plain text that fits a console: wrapped, aligned, and in characters that it can show."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rich.cells import cell_len, chop_cells

from metapoly.wording import pattern, printable

_SPELLED = str.maketrans(
    {"ρ": "rho", "τ": "tau", "χ": "chi", "²": "^2", "±": "+/-", "√": "sqrt ", "×": "x", "→": "->"}
)
_GAP = "  "
_NARROWEST = 12
_MOST_NAMED = 8
SCREENFUL = 78  # lines


class Table(NamedTuple):
    """The first column names the row, and the others hold numbers, unless it is all `text`."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text: bool = False
    caption: str = ""


@dataclass(frozen=True)
class Console:
    encoding: str = "utf-8"
    width: int = 80
    lines: int | None = None  # about how many may be printed; None for all

    def can_show(self, text: str) -> bool:
        return text.encode(self.encoding, "replace").decode(self.encoding) == text

    def safe(self, text: str) -> str:
        text = printable(text)
        if text.isascii() or self.can_show(text):
            return text
        return (
            text.translate(_SPELLED).encode(self.encoding, "backslashreplace").decode(self.encoding)
        )

    def wrap(self, text: str, first: str = "", rest: str | None = None) -> list[str]:
        rest = " " * len(first) if rest is None else rest
        lines = fold(self.safe(text), self.width - max(len(first), len(rest)))
        return [(rest if at else first) + line for at, line in enumerate(lines)]

    def table(self, table: Table, reserved: int = 0) -> list[list[str]]:
        """The lines of the header and of each row. A long name takes several."""
        rows = [[self.safe(cell) for cell in row] for row in (table.header, *table.rows)]
        first, *widths = (max(map(cell_len, column)) for column in zip(*rows, strict=True))
        room = self.width - reserved - sum(widths) - len(_GAP) * len(widths)
        first = min(first, max(room, _NARROWEST))
        return [list(_row(row, first, widths)) for row in rows]

    def table_lines(self, table: Table) -> list[str]:
        return [line.rstrip() for row in self.table(table) for line in row]


def stdout_encoding() -> str:
    return getattr(sys.stdout, "encoding", None) or "utf-8"


def bullets(items: Iterable[object], console: Console) -> list[str]:
    return [line for item in items for line in console.wrap(str(item), "  - ")]


def titled(title: str, items: Sequence[object], console: Console) -> list[list[str]]:
    return [[title, *bullets(items, console)]] if items else []


def joined(blocks: Iterable[Iterable[str]]) -> str:
    return "\n\n".join("\n".join(block) for block in blocks)


def by_message(notes: Iterable[tuple[str, str]], apart: int = 3) -> list[str]:
    """Each message once, led by the studies that it is about.

    Of more than `apart` messages that differ only in their particulars, the first stands for all.
    """
    kinds: dict[str, dict[str, list[str]]] = {}
    for name, message in notes:
        kinds.setdefault(pattern(message), {}).setdefault(message, []).append(name)
    lines = []
    for messages in kinds.values():
        if len(messages) <= apart:
            lines += [f"{_listed(names)}: " + message for message, names in messages.items()]
        else:
            message, (first, *_) = next(iter(messages.items()))
            names = [name for some in messages.values() for name in some]
            lines.append(f"{_listed(names)}. For {first}, as an example: " + message)
    return lines


def _listed(names: Sequence[str]) -> str:
    if len(names) <= _MOST_NAMED:
        return "; ".join(names)
    return f"{'; '.join(names[:3])}; and {len(names) - 3:,} more ({len(names):,} in all)"


def _row(cells: Sequence[str], first: int, widths: Sequence[int]) -> Iterator[str]:
    name, *more = fold(cells[0], first)
    numbers = (" " * (w - cell_len(cell)) + cell for cell, w in zip(cells[1:], widths, strict=True))
    yield _GAP.join([name + " " * (first - cell_len(name)), *numbers])
    yield from (" " + line for line in more)


def fold(text: str, width: int) -> list[str]:
    """Wrap by the columns that characters take up, which for Chinese is two each."""
    if cell_len(text) <= width:
        return [text]
    lines = [""]
    for word in _words(text):
        for piece in chop_cells(word, width) if cell_len(word) > width else [word]:
            if lines[-1] and cell_len(lines[-1]) + 1 + cell_len(piece) > width:
                lines.append("")
            lines[-1] += f" {piece}" if lines[-1] else piece
    return lines


def _words(text: str) -> list[str]:
    """Words, with 'p = 0.03' and '[0.1, 0.2]' kept whole."""
    words: list[str] = []
    for word in text.split(" "):
        opens_interval = bool(words) and words[-1].startswith("[") and words[-1].endswith(",")
        if words and (word in ("=", "<") or words[-1].endswith((" =", " <")) or opens_interval):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words
