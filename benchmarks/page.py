"""How long the page takes to answer a click, and what its server holds in memory."""

import re
import shutil
import sys
import tempfile
from pathlib import Path

from measure import best, show
from reading import doubtful_sheet

import metapoly as mp

# Ends once the new result has been painted.
CLICK = """async (selector) => {
    document.querySelector(selector).click();
    while (document.body.hasAttribute("aria-busy")) await new Promise((x) => setTimeout(x, 1));
    await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
}"""


def _time(user, path, rows):
    def click(selector):
        user.page.evaluate(CLICK, selector)

    def call():
        return mp.analyze(mp.load(path, reverse="Multiplier=-1"))

    times = []
    for _ in range(5):
        times.append(best(call, lambda: click(".choice[data-change*='Multiplier=-1']"), runs=1))
        assert f"ρ = {call().pooled.rho:.3f}" in user.text()
        click("#undo")
    python, page = map(min, zip(*times, strict=True))
    remark = f"Python takes {1000 * python:,.0f} ms; {page / (1.5 * python + 0.2):.2f} of the limit"
    show(f"{rows:,} rows by 50 columns", page, remark)


def clicks():
    """From a click on a choice to the new result. The limit is 1.5 times Python's, + 0.2 s."""
    if not (chromium := shutil.which("chromium")):
        return print("  chromium is not installed")
    sys.path.append(str(Path(__file__).parents[1] / "tests/page"))
    from playwright.sync_api import sync_playwright
    from served import QUIET, Server, Visitor

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        for rows in (30, 800, 3_000):
            path = doubtful_sheet(Path(folder, f"{rows}.csv"), rows, 50)
            server = Server(Path(folder), path)
            try:
                _time(user := Visitor(browser, server), path, rows)
                if rows == 3_000:
                    for row in range(100):
                        server.change("add", key="exclude", value=f"row={row + 2}")
                        assert f"<span>{2_999 - row:,} " in server.ask("view")[1]
                    status = Path(f"/proc/{server.process.pid}/status").read_text()
                    peak = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1000
                    print(f"  After a hundred more changes, the server's peak is {peak:,.0f} MB")
                user.page.close()
            finally:
                server.kill()
