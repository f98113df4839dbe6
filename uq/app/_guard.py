"""Who may reach the page. Any site in the user's browser can send requests to a port of their machine."""

from __future__ import annotations

import secrets
from dataclasses import dataclass

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from uq.data._text import MAX_FILE_BYTES

_HEADERS = {
    # Vue compiles its templates in the browser, which needs eval.
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "
    "frame-ancestors 'none'; form-action 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_FORM = 1_000_000  # bytes of an upload that are not its files


@dataclass(frozen=True)
class Guard:
    """The token starts every path. A cookie would not do, since browsers send it to every port of a host."""

    app: ASGIApp
    port: int
    token: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] == "lifespan" or not (refusal := self._refusal(scope)):
            await self.app(scope, receive, with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse(refusal[1], refusal[0])(scope, receive, with_headers)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers, port = Headers(scope=scope), f":{self.port}" * (self.port != 80)
        if (host := headers.get("host")) not in (f"127.0.0.1{port}", f"localhost{port}"):
            return 403, "This page answers only at 127.0.0.1."
        # A browser gives no origin when it only opens a page or loads one of its files.
        needs_origin = scope["type"] == "websocket" or scope["method"] not in ("GET", "HEAD")
        if (needs_origin or "origin" in headers) and headers.get("origin") != f"http://{host}":
            return 403, "This page takes no requests from other pages."
        given = scope["path"].removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), self.token.encode()):
            return 403, "Open the whole address that `uq app` printed. It is new at every start."
        if "transfer-encoding" in headers:
            return 411, "An upload must state its size."
        if int(headers.get("content-length", 0)) > MAX_FILE_BYTES + _FORM:
            return 413, f"uq reads at most {MAX_FILE_BYTES / 1e6:.0f} MB."
        return None
