"""Runs the PDF library in a process of its own, so that a hang or a crash costs only one paper.

The process is started when first needed, and serves one request at a time until it is killed or
its input closes. Run as a module, this file is that process.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from metapoly.errors import InputError, refusal
from metapoly.host import checkpoint
from metapoly.inputs import limits

_FIX = "Use the paper's web page or XML, or copy the table from the PDF and paste it."


class _Reader:
    """The other process, as the calling one sees it."""

    def __init__(self) -> None:
        self.turn = threading.Lock()
        self.process: subprocess.Popen[bytes] | None = None
        self._owner = 0  # a fork of this process must start its own

    def _started(self) -> subprocess.Popen[bytes]:
        if not (self.process and self._owner == os.getpid() and self.process.poll() is None):
            self.stop()
            paths = [str(Path(__file__).parents[4]), *filter(None, sys.path[1:])]
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],  # -P: no module from the working folder
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(paths), "OMP_NUM_THREADS": "1"},
            )
            self._owner = os.getpid()
        return self.process

    def stop(self) -> None:
        """Kill the process, if there is one."""
        if self.process and self._owner == os.getpid():
            with suppress(OSError), self.process:  # which closes its pipes, and waits for it
                self.process.kill()
        self.process = None

    def ask(self, request: object) -> Any:
        """Return the answer to a request, or refuse the paper if none comes in time."""
        process, answers = self._started(), list[Any]()

        def exchange() -> None:
            assert process.stdin and process.stdout
            with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
                pickle.dump(request, process.stdin)
                process.stdin.flush()
                answers.append(pickle.load(process.stdout))

        thread = threading.Thread(target=exchange, daemon=True)
        deadline = time.monotonic() + limits.PAPER_SECONDS
        thread.start()
        try:
            while thread.is_alive() and time.monotonic() < deadline:
                checkpoint()
                thread.join(0.05)
            is_late = thread.is_alive()
        finally:
            if not answers:
                self.stop()
        if answers:
            return answers[0]
        if is_late:
            message = f"The PDF took more than {limits.PAPER_SECONDS} seconds, which is the limit."
            raise refusal(message, _FIX, code="too_slow")
        raise refusal("The PDF is damaged, or too complex to be read.", _FIX, code="damaged")


READER = _Reader()
atexit.register(READER.stop)


def in_pdf_process(function: str, *arguments: object) -> Any:
    """Return what a function of `document` returns, or raise the `InputError` that it raises."""
    with READER.turn:
        answer = READER.ask((function, arguments))
    if isinstance(answer, InputError):
        raise answer
    return answer


def _limit_memory_and_time(seconds: int) -> None:
    """The alarm ends a process that hangs after its caller is gone. Windows has neither limit."""
    if sys.platform != "win32":
        import resource
        import signal

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_DATA, (limits.PAPER_MEMORY, limits.PAPER_MEMORY))
        signal.alarm(seconds)


def _serve() -> None:
    """Answer requests until there are no more. Any fault but an `InputError` ends the process."""
    from metapoly.papers.formats.pdf import document

    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever the library prints must not get among the answers
    while True:
        _limit_memory_and_time(0)
        function, arguments = pickle.load(sys.stdin.buffer)
        _limit_memory_and_time(limits.PAPER_SECONDS + 5)
        try:
            answer = getattr(document, function)(*arguments)
        except InputError as error:
            answer = error
        pickle.dump(answer, answers)
        answers.flush()
        del arguments, answer


if __name__ == "__main__":
    _serve()
