"""Only the person who started the server may use it, and only from its own page."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "cache-control": "no-store",
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}
_REFUSED = "This page needs the whole address that `metapoly open` printed, with its key."


class Guard:
    """Refuses a request without the `key`, or with another site's Host or Origin."""

    def __init__(self, app: ASGIApp, key: str, port: int) -> None:
        self.app, self.key = app, key.encode()
        ending = "" if port == 80 else f":{port}"
        self.hosts = [f"127.0.0.1{ending}", f"localhost{ending}"]

    def _allows(self, scope: Scope) -> bool:
        headers, given = Headers(scope=scope), [*scope["path"].split("/"), ""][1]
        host = headers.get("host")
        return (
            secrets.compare_digest(given.encode(errors="replace"), self.key)
            and host in self.hosts
            and headers.get("origin") in (None, f"http://{host}")
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self.app if self._allows(scope) else PlainTextResponse(_REFUSED, 403)
        await app(scope, receive, with_headers)
