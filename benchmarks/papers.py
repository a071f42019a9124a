"""Reading PDFs: the time beside pdfplumber's, its growth with the pages, and the memory.

The papers are made up. If METAPOLY_PAPERS names a folder, its PDFs are timed too.
"""

import importlib.util
import io
import os
import re
import sys
import tempfile
from pathlib import Path

from measure import best, show

import metapoly as mp

for helpers in ("papers", "page"):
    sys.path.append(str(Path(__file__).parents[1] / "tests" / helpers))


def made_up(pages, seed=0):
    """A paper of full pages, with a table on every third."""
    from journal import pdf_page, printed
    from pdf_writer import Page, pdf

    found = [Page() for _ in range(pages)]
    for at in range(0, pages, 3):
        table = printed(seed + at % 9)
        found[at] = pdf_page(table._replace(caption=f"Table {at + 1}. Made-up people"), turned=True)
    for page in (page for at, page in enumerate(found) if at % 3):
        page.prose(50, 66)
    return pdf(*found)


def _find_tables(content):
    import pdfplumber

    with pdfplumber.open(io.BytesIO(content)) as document:
        for page in document.pages:
            page.find_tables()
            page.close()


def _beside_the_peer(name, contents):
    calls = [lambda read=read: [*map(read, contents)] for read in (mp.read_paper, _find_tables)]
    ours, theirs = best(*calls, runs=3)
    pages = sum(mp.read_paper(content).pages for content in contents)
    show(f"{name}, {pages} pages", ours, f"{ours / theirs:.3f} of pdfplumber's {theirs:.1f} s")


def _peak_megabytes(process):
    """That of a process and of those that it started, added up."""
    status = Path(f"/proc/{process}/status").read_text()
    lists = Path(f"/proc/{process}/task").glob("*/children")
    children = [child for each in lists for child in each.read_text().split()]
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024 + sum(map(_peak_megabytes, children))


def _on_the_page(name, contents):
    from served import Server

    with tempfile.TemporaryDirectory() as folder:
        server = Server(Path(folder))
        try:
            for at, content in enumerate(contents):
                server.ask(f"drop?name={at}.pdf", content)
            (seconds,) = best(lambda: server.ask("view?step=papers"), runs=1)
            for paper in re.findall(r"paper=(\w{12})\"", server.ask("view?step=papers")[1]):
                assert server.ask(f"picture?paper={paper}&at=1")[0] == 200
            peak = (
                f"{_peak_megabytes(server.process.pid):.0f} MB" if sys.platform == "linux" else ""
            )
            show(f"{len(contents)} {name} papers on the page", seconds, peak)
        finally:
            server.kill()


def papers():
    """`read_paper`, with every result and its ρ, beside pdfplumber's `find_tables`."""
    folder = os.environ.get("METAPOLY_PAPERS")
    sets = {"made-up": [made_up(12, seed) for seed in range(30)]}
    if folder:
        sets["real"] = [path.read_bytes() for path in sorted(Path(folder).glob("*.pdf"))[:30]]
    for name, contents in sets.items():
        if importlib.util.find_spec("pdfplumber"):
            _beside_the_peer(
                f"{name.capitalize()} papers", contents[: 3 if name == "made-up" else 30]
            )
        else:
            print("  pdfplumber is not installed")
        _on_the_page(name, contents)
    short, long = made_up(27), made_up(270)
    few, many = best(lambda: mp.read_paper(short), lambda: mp.read_paper(long), runs=3)
    show("270 pages", many, f"{many / few:.1f} times as long as 27")
