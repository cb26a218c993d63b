"""What the server refuses: other host names, other origins, and bodies that are too large or too slow."""

import asyncio

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

BODY_SECONDS = 30.0


class OwnPageOnly:
    """Any web page can send a request to a local port, or point a name of its own at one."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self._hosts = {name if port == 80 else f"{name}:{port}" for name in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope["method"], Headers(scope=scope))
        await (PlainTextResponse(refusal, 403) if refusal else self._app)(scope, receive, send)

    def _refusal(self, method: str, headers: Headers) -> str:
        host = headers.get("host", "").lower()
        if host not in self._hosts:
            return f"This page answers only at {' and '.join(sorted(self._hosts))}."
        follows_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
        foreign = headers.get("sec-fetch-site", "none") not in ("same-origin", "none") and not follows_link
        if foreign or headers.get("origin", f"http://{host}") != f"http://{host}":
            return "This page answers only its own requests."
        return ""


async def body_of(request: Request, kind: str, most: int) -> bytes:
    """No form can send a body of this `kind`, and no script of another origin can without asking first."""
    if request.headers.get("content-type", "").partition(";")[0].strip() != kind:
        raise HTTPException(415, f"The request must be {kind}.")
    too_large = HTTPException(413, f"The page takes at most {most // 10**6} MB at a time.")
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_SECONDS):
            async for piece in request.stream():
                body += piece
                if len(body) > most:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, f"The request did not arrive within {BODY_SECONDS:g} seconds.") from None
    return bytes(body)
