"""Results go to standard output and messages to standard error."""

import shutil
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TextIO

from metapoly.errors import Problem, refusal
from metapoly.notes import Note

if TYPE_CHECKING:
    from metapoly.analysis.description import SheetReading
    from metapoly.report.layout import Console


def console(stream: TextIO | None = None, everything: bool = True) -> "Console":
    """What `stream` can show. Unless `everything` is wanted, that is about a screenful."""
    from metapoly.report.layout import SCREENFUL, Console

    stream = stream or sys.stdout
    width = shutil.get_terminal_size().columns if stream.isatty() else 80
    return Console(
        stream.encoding or "utf-8", min(max(width, 60), 110), None if everything else SCREENFUL
    )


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


def complain(
    problems: Sequence[Problem], readings: Sequence["SheetReading"] = (), everything: bool = True
) -> None:
    """Print the problems, and the questions whose answers would be a way on."""
    from metapoly.report.screen import fitted, problem_passages

    screen = console(sys.stderr, everything)
    blocks = problem_passages(problems, screen)
    if readings:
        from metapoly.report.reading import questions

        blocks += questions(readings, screen)
    print(fitted(blocks, screen), file=sys.stderr)
