"""Results go to standard output and messages to standard error."""

import shutil
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TextIO

from metapoly.errors import Problem, condensed, refusal
from metapoly.inputs import limits
from metapoly.notes import Note
from metapoly.wording import count

if TYPE_CHECKING:
    from metapoly.report.layout import Console


def console(stream: TextIO | None = None) -> "Console":
    from metapoly.report.layout import Console

    stream = stream or sys.stdout
    width = shutil.get_terminal_size().columns if stream.isatty() else 80
    return Console(stream.encoding or "utf-8", min(max(width, 60), 110))


def _write(text: str, encoding: str) -> None:
    try:
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode(encoding, "backslashreplace"))
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        message = f"The output cannot be written: {error.strerror}."
        raise refusal(message, "Check the place that it is sent to.") from None


def say(text: str) -> None:
    """Text for people, in the console's own encoding."""
    _write(text + "\n", sys.stdout.encoding or "utf-8")


def emit(text: str) -> None:
    """Data, which is UTF-8 whatever the console."""
    _write(text if text.endswith("\n") else text + "\n", "utf-8")


def tell(messages: Iterable[object], lead: str = "") -> None:
    screen = console(sys.stderr)
    for message in messages:
        print(*screen.wrap(str(message), lead), sep="\n", file=sys.stderr)


def tell_notes(notes: Iterable[Note]) -> None:
    for note in sorted(notes, key=lambda note: not note.warning):
        tell([note], "Warning: " if note.warning else "Note: ")


def complain(problems: Sequence[Problem]) -> None:
    screen = console(sys.stderr)
    lines = []
    for problem in condensed(problems):
        # The place stays on one line, so that it can be searched for or clicked.
        lines.append(screen.safe(f"Error in {problem.where}:" if problem.where else "Error:"))
        lines += [*screen.wrap(problem.message, "  "), *screen.wrap(problem.fix, "  Fix: "), ""]
    if len(problems) > 1:
        more = " Reading stopped there." * (len(problems) >= limits.PROBLEMS)
        lines += [f"{count(len(problems), 'problem')} found.{more}", ""]
    print(*lines[:-1], sep="\n", file=sys.stderr)
