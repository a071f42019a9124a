"""The command. This module imports next to nothing, so that Ctrl+C is caught from the start."""

import atexit
import gc
import signal
import sys


def main(arguments: list[str] | None = None) -> None:
    """Run metapoly with these arguments, or else with those of the process."""
    interrupts = []

    def interrupt(*_: object) -> None:
        interrupts.append(True)
        raise KeyboardInterrupt

    if arguments is None:
        # The process is ours. Collecting garbage while libraries load, and again on the way out,
        # would be a fifth of a short run.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        signal.signal(signal.SIGINT, interrupt)
    try:
        from metapoly.cli.commands import execute

        execute(arguments)
    except BaseException as error:
        # A library that is interrupted while it loads may raise anything.
        if not interrupts or (isinstance(error, SystemExit) and not error.code):
            raise
        print("Stopped.", file=sys.stderr)
        sys.exit(130)


def __getattr__(name: str) -> object:
    if name != "app":
        raise AttributeError(name)
    from metapoly.cli.commands import app

    return app
