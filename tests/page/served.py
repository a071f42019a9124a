"""`metapoly open` in a process of its own, and somebody at its page."""

import http.client
import json
import os
import re
import subprocess
import sys
from urllib.parse import urlsplit

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


class Server:
    def __init__(self, folder, *arguments, program=(sys.executable, "-m", "metapoly")):
        self.folder = folder
        self.process = subprocess.Popen(
            [*program, "open", "--no-browser", *map(str, arguments)],
            cwd=folder,
            env=os.environ | {"METAPOLY_DRAFTS": str(folder / "state")},
            stdout=subprocess.PIPE,
            text=True,
        )
        with self.process.stdout:
            self.address = self.process.stdout.readline().strip()
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", self.address)
        self.port, self.path = urlsplit(self.address).port, urlsplit(self.address).path

    def kill(self):
        self.process.kill()
        self.process.wait()

    def ask(self, path, body=None, **headers):
        """The status, the text and the headers. A path without a leading / is under the key."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            whole = path if path.startswith("/") else self.path + path
            connection.request("GET" if body is None else "POST", whole, body, headers)
            response = connection.getresponse()
            return response.status, response.read().decode(errors="replace"), response.headers
        finally:
            connection.close()

    def change(self, do, **given):
        draft = re.search(r'data-draft="(\w+)"', self.ask("view")[1])[1]
        return self.ask("change", json.dumps({"draft": draft, "do": do, **given}))


class Visitor:
    def __init__(self, browser, server):
        self.server, self.errors = server, []
        self.page = browser.new_context(viewport={"width": 1280, "height": 760}).new_page()
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.page.on("console", self._logged)
        self.page.goto(server.address)
        self.settle()

    def _logged(self, message):
        if message.type == "error" and "Failed to load resource" not in message.text:
            self.errors.append(message.text)

    def settle(self):
        self.page.wait_for_selector("body:not([aria-busy]) main")
        self.page.wait_for_selector("#tab[aria-busy=true]", state="detached")

    def click(self, name, role="button"):
        self.page.get_by_role(role, name=name).first.click()
        self.settle()

    def step(self, name):
        self.page.get_by_role("navigation", name="Steps").get_by_role("link", name=name).click()
        self.settle()

    def box(self, label):
        return self.page.get_by_label(label, exact=True)

    def choose(self, label, option):
        self.box(label).select_option(label=option)
        self.settle()

    def fill(self, label, text):
        self.box(label).fill(text)
        self.settle()

    def paste(self, label, text):
        self.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        self.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        self.box(label).press("Control+v")
        self.settle()

    def text(self, selector="#result"):
        return self.page.locator(selector).inner_text()

    def download(self, name):
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=name).first.click()
        path = self.server.folder / "downloads" / started.value.suggested_filename
        started.value.save_as(path)
        return path
