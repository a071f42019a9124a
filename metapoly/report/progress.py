"""A progress bar on standard error, for runs that take long enough to need one."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_PATIENCE = 1.0  # seconds


class Bar:
    def __init__(self, label: str, wanted: bool) -> None:
        self._label, self._due = label, time.monotonic() + _PATIENCE
        self._wanted = wanted and (
            bool(sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules
        )
        self._progress: Any = None

    def update(self, done: int, total: int) -> None:
        if not self._wanted or time.monotonic() < self._due:
            return
        if self._progress is None:
            from rich.console import Console
            from rich.progress import Progress

            self._progress = Progress(
                console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._progress.add_task(self._label)
        self._progress.update(self._progress.task_ids[0], completed=done, total=total)
        self._progress.start()

    def hide(self) -> None:
        """Clear the line for other output. The next update brings the bar back."""
        if self._progress is not None and self._progress.live.is_started:
            self._progress.stop()


@contextmanager
def progress_bar(label: str, wanted: bool = True) -> Iterator[Bar]:
    bar = Bar(label, wanted)
    try:
        yield bar
    finally:
        bar.hide()
