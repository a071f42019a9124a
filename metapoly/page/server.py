"""The addresses that the page calls, and the server that answers them on 127.0.0.1."""

import json
import mimetypes
import secrets
import socket
import threading
import webbrowser
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

import uvicorn
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from metapoly.errors import InputError, Place, refusal
from metapoly.host import Cancelled
from metapoly.inputs import limits
from metapoly.inputs.review import ReviewInput
from metapoly.page import keep, outputs, views
from metapoly.page.actions import act, as_refusal, check_is_open, paste
from metapoly.page.draft import Draft, File, bare_name, is_paper_name, most_bytes
from metapoly.page.guard import Guard
from metapoly.page.library import Library
from metapoly.page.paper_changes import ON_PAPERS, Done
from metapoly.page.result import Analyst, our_fault
from metapoly.page.worker import Worker
from metapoly.page.workspace import Workspace
from metapoly.papers.reading import unread
from metapoly.report.advice import for_page
from metapoly.wording import printable

Handler = Callable[[Request], Awaitable[Response]]


async def _body(request: Request, name: str, limit: int) -> bytes:
    """Reading stops at the limit, whatever length was declared."""
    content = bytearray()
    async for chunk in request.stream():
        content += chunk
        if len(content) > limit:
            raise limits.too_many_bytes(Place(name), limit)
    return bytes(content)


def _answered(handler: Handler) -> Handler:
    """Whatever goes wrong becomes a message for the page to show."""

    async def answer(request: Request) -> Response:
        try:
            return await handler(request)
        except (Cancelled, ClientDisconnect):
            return Response(status_code=499)
        except InputError as error:
            problem, status = error.problems[0], 400
        except Exception:
            problem, status = our_fault(), 500
        where = f"{problem.where}: " if problem.where else ""
        text = where + problem.message + " " + problem.fix
        return JSONResponse({"message": printable(for_page(text))}, status)

    return answer


class Page:
    """A handler for each address. Changes are quick, and all else waits for the worker."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.worker, self.analyst = workspace, Worker(), Analyst()
        self.library = Library(workspace.store)

    async def _worked(self, request: Request, make: Callable[..., Any]) -> Any:
        """`make` is given a copy of the draft, which later changes leave alone, and its result."""
        self.workspace.watch()
        draft = self.workspace.draft
        draft = replace(draft, past=draft.past[-1:], future=draft.future[-1:])
        return await self.worker.run(
            request, lambda: make(draft, self.analyst.result(draft, self.worker.report))
        )

    async def _review(self, request: Request) -> ReviewInput:
        """Return the review as it is read now, though the draft change while that is worked out."""
        while True:
            version, review = (
                self.workspace.version,
                await self._worked(request, lambda _, x: x.review),
            )
            if version == self.workspace.version:
                return review

    async def shell(self, request: Request) -> Response:
        """What the browser loads first."""
        return HTMLResponse(views.render("shell"))

    async def view(self, request: Request) -> Response:
        """All that is on the screen, but for the tab of results."""
        space = self.workspace
        space.watch()
        context = {"notice": space.notice, "version": space.version, "kept": space.store.recent()}
        context["dropped"] = space.dropped and space.dropped.name

        def make(draft: Draft, result: Any) -> str:
            has_papers = views.step_of(draft, request.query_params) == "papers"
            papers = self.library.read_all(draft, self.worker.report) if has_papers else {}
            return views.view(draft, result, request.query_params, papers=papers, **context)

        return HTMLResponse(await self._worked(request, make))

    async def picture(self, request: Request) -> Response:
        """A table or a page of a PDF."""
        query, draft = request.query_params, self.workspace.draft
        at = views.number(query, "at") or 0
        content = await self.worker.run(request, lambda: self.library.picture(draft, query, at))
        return Response(content, media_type="image/png")

    async def tab(self, request: Request) -> Response:
        """One tab of results."""
        name, part = request.query_params.get("tab", ""), views.number(request.query_params, "part")
        if name not in outputs.TABS:
            raise refusal("There is no such tab.", "Reload the page.")

        def make(draft: Any, result: Any) -> str:
            blocks = outputs.tab_blocks(result, name, part, self.worker.report)
            return views.render("tab", blocks=blocks, part=part, draft=draft, tab=name)

        return HTMLResponse(await self._worked(request, make))

    async def download(self, request: Request) -> Response:
        """A file for the browser to save."""
        name, part = (
            request.query_params.get("name", ""),
            views.number(request.query_params, "part"),
        )
        if name == "study.yaml":
            review = await self._review(request)
            content = keep.downloaded(self.workspace.draft, review)
            self.workspace.changed()
        else:
            content = await self._worked(
                request,
                lambda draft, result: outputs.download(
                    draft, result, name, part, self.worker.report
                ),
            )
        headers = {"content-disposition": "attachment"}
        return Response(content, headers=headers, media_type="application/octet-stream")

    async def values(self, request: Request) -> Response:
        """Suggestions for a condition."""
        query = request.query_params
        return JSONResponse(await self._worked(request, lambda _, x: views.values(x, query)))

    async def status(self, request: Request) -> Response:
        """Whether anything has changed, and how far the work has come."""
        self.workspace.watch()
        return JSONResponse({"version": self.workspace.version, "progress": self.worker.progress})

    async def change(self, request: Request) -> Response:
        """One of the `actions`."""
        content = await _body(request, "The change", limits.FILE_BYTES)
        try:
            given = dict(json.loads(content))
            key, action = str(given.pop("draft", "")), str(given.pop("do"))
        except (ValueError, TypeError, KeyError, RecursionError):
            raise refusal("That is not a change.", "Reload the page.") from None
        if action in ON_PAPERS or action == "paste":
            check_is_open(self.workspace, key)
            with as_refusal():
                shown = await self._change_papers(request, action, given)
            return JSONResponse(
                {"next": "?" + urlencode({"step": "papers"} | shown) if shown else ""}
            )
        if action == "save":  # what is saved is the complete reading, which takes work
            given["review"] = await self._review(request)
        act(self.workspace, key, action, given)
        return JSONResponse({"draft": self.workspace.draft.key})

    async def _change_papers(self, request: Request, action: str, given: Any) -> dict[str, str]:
        """Make a change that reads a paper, and return what to show next, if that is elsewhere."""
        space = self.workspace
        if action == "paste":
            return {"paper": digest} if (digest := paste(space, **given)) else {}
        version, copy = space.version, replace(space.draft)
        done: Done = await self.worker.run(
            request, lambda: ON_PAPERS[action](copy, self.library, **given)
        )
        if version != space.version:
            raise refusal("The review has changed since.", "Look at the page, and try again.")
        space.draft, space.notice = copy, done.notice
        space.changed()
        return {"paper": given["paper"], "table": done.table} if done.table else {}

    async def drop(self, request: Request) -> Response:
        """A file's bytes. Its name is never used as a path. A paper joins the open review."""
        if not (name := bare_name(request.query_params.get("name", ""))):
            raise refusal("The file has no name.", "Drop it again.")
        try:
            file, problem = File(name, await _body(request, name, most_bytes(name))), ""
        except InputError as error:
            if not is_paper_name(name):
                raise
            file, problem = File(name, b""), unread(name, error).problem or ""
        if file.is_paper:
            return JSONResponse({"paper": self.workspace.add_paper(file, problem)})
        self.workspace.open(file, followed="followed" in request.query_params)
        return JSONResponse({"draft": self.workspace.draft.key})


def application(workspace: Workspace, key: str, port: int) -> Guard:
    """Every address lies under the `key`."""
    page = Page(workspace)
    # Some Windows systems call these plain text, which a browser refuses to run or apply.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    getters = (page.view, page.tab, page.download, page.values, page.status, page.picture)
    routes = [
        Route("/", _answered(page.shell)),
        *(Route(f"/{each.__name__}", _answered(each)) for each in getters),
        *(
            Route(f"/{x.__name__}", _answered(x), methods=["POST"])
            for x in (page.change, page.drop)
        ),
        Mount("/static", StaticFiles(packages=[("metapoly.page", "static")])),
    ]
    return Guard(Starlette(routes=[Mount(f"/{key}", routes=routes)]), key, port)


def serve(workspace: Workspace, port: int, browser: bool, announce: Callable[[str], None]) -> None:
    """Run until interrupted. With `port` 0, any free one is taken."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError):
        message = f"Port {port} is in use, or is not allowed."
        raise refusal(message, "Leave out --port, and a free one is taken.") from None
    # Without this, each small answer waits 40 ms for the browser to acknowledge its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    key, port = secrets.token_urlsafe(24), listener.getsockname()[1]
    app, address = application(workspace, key, port), f"http://127.0.0.1:{port}/{key}/"
    config = uvicorn.Config(
        app,
        log_level="error",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=1,
    )
    announce(address)
    if browser:  # a text browser would not return until it is closed
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    with listener, suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
