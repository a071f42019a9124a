"""`describe`, `check` and a click on the page, beside an earlier release from the git history."""

import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack
from pathlib import Path

from measure import best, show
from reading import doubtful_sheet

ROOT = Path(__file__).parents[1]
RELEASE = "0dd22e4"  # 0.3.0
# Describes each sheet whose path it is sent, so that no import is timed.
DESCRIBER = """import metapoly
for path in sys.stdin:
    print(len(metapoly.describe(path.strip()).readings), flush=True)"""


def _python(package, *arguments):
    start = f"import sys; sys.path.insert(0, {str(package)!r}); "
    return [sys.executable, "-c", start + arguments[0], *arguments[1:]]


def _command(package):
    return _python(package, "from metapoly.cli import main; main()")


def _describe(package, path, stack):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    process = stack.enter_context(subprocess.Popen(_python(package, DESCRIBER), **pipes))

    def call():
        print(path, file=process.stdin, flush=True)
        assert process.stdout.readline() == "1\n"

    return call


def _check(package, path, stack):
    return lambda: subprocess.run(
        [*_command(package), "check", path], capture_output=True, check=True
    )


def _click(package, path, stack):
    """Answer a question and wait for the new page, and then undo that and wait again."""
    from served import Server

    server = Server(
        Path(stack.enter_context(tempfile.TemporaryDirectory())), path, program=_command(package)
    )
    stack.callback(server.kill)

    def call():
        server.change("answer", label="Reverse", keywords={"reverse": ["Multiplier=-1"]})
        assert "Remove Multiplier=-1" in server.ask("view")[1]
        assert server.change("step", back=True)[0] == server.ask("view")[0] == 200

    return call


def beside_the_last_release():
    """`describe`, `check` and two clicks on the page, as a share of the time of release 0.3.0."""
    sys.path.append(str(ROOT / "tests/page"))
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "release.tar")
        subprocess.run(["git", "archive", "-o", archive, RELEASE, "metapoly"], cwd=ROOT, check=True)
        with tarfile.open(archive) as opened:
            opened.extractall(folder, filter="data")
        for rows in (30, 3_000):
            path = doubtful_sheet(Path(folder, f"{rows}.csv"), rows, 50)
            for name, timed in (("describe", _describe), ("check", _check), ("clicks", _click)):
                with ExitStack() as stack:
                    now, then = best(*(timed(x, path, stack) for x in (ROOT, folder)), runs=15)
                show(f"{name}, {rows:,} rows by 50 columns", now, f"{now / then:.2f} of 0.3.0")
