"""Being a good guest in the calling program: its global state is kept, and it can stop us."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Saving and restoring a global is only sound if two threads never do it in turns.
GLOBALS = threading.RLock()
STOP: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class Cancelled(BaseException):
    """The work is no longer wanted. Like an interrupt, it passes any handler of errors."""


def checkpoint() -> None:
    """Long work calls this often, and ends here once the caller has set its `STOP`."""
    if (stop := STOP.get()) and stop.is_set():
        raise Cancelled


@contextmanager
def warnings_ignored(module: str = "", message: str = "") -> Iterator[None]:
    with GLOBALS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=message, module=module)
        yield
