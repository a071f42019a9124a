"""Long work, one piece at a time, which stops when the page no longer waits for it."""

import asyncio
import threading
from collections.abc import Callable
from typing import TypeVar

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request

from metapoly.core.normal import numpy_defaults
from metapoly.host import STOP, checkpoint

_T = TypeVar("_T")


class Worker:
    """`progress` is how much of the present work is done, and how much there is."""

    def __init__(self) -> None:
        self.progress = 0, 0
        self._turn = threading.Lock()

    def report(self, done: int, total: int) -> None:
        """For the work to call as it goes."""
        self.progress = done, total

    async def run(self, request: Request, work: Callable[[], _T]) -> _T:
        """The result of `work`. It raises `Cancelled` if the request is dropped first."""
        stop = threading.Event()

        async def watch() -> None:
            while (await request.receive())["type"] != "http.disconnect":
                pass
            stop.set()

        def in_turn() -> _T:
            STOP.set(stop)
            with self._turn, numpy_defaults():
                checkpoint()
                try:
                    return work()
                finally:
                    self.progress = 0, 0

        watcher = asyncio.create_task(watch())
        try:
            return await run_in_threadpool(in_turn)
        finally:
            watcher.cancel()
            stop.set()
