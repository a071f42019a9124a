"""Leaving the calling program's global state as it was, whatever threads it runs."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# Saving and restoring a global is only sound if two threads never do it in turns.
GLOBALS = threading.RLock()


@contextmanager
def warnings_ignored(module: str = "", message: str = "") -> Iterator[None]:
    with GLOBALS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=message, module=module)
        yield
