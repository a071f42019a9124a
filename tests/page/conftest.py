"""A server and a real browser. Without Chromium on PATH, the tests that need it are skipped."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright
from served import QUIET, Server, Visitor

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)


@pytest.fixture
def serve(tmp_path):
    """Starts `metapoly open` in an empty folder."""
    started = []

    def start(*arguments):
        started.append(Server(tmp_path, *arguments))
        return started[-1]

    yield start
    for server in started:
        server.kill()


@pytest.fixture(scope="module")
def browser():
    if not BROWSER:
        (pytest.fail if os.environ.get("METAPOLY_NEEDS_BROWSER") else pytest.skip)(
            "The page was NOT tested in a browser: there is no chromium on PATH."
        )
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a server's page. No error and no breach of the security policy may be logged."""
    visitors = []

    def start(server):
        visitors.append(Visitor(browser, server))
        return visitors[-1]

    yield start
    for visitor in visitors:
        visitor.page.context.close()
    assert not [error for visitor in visitors for error in visitor.errors]
