"""Serves the live page on this computer alone, and passes its requests to the workers."""

import asyncio
import base64
import hashlib
import os
import re
import socket
import threading
import webbrowser
from collections.abc import Callable, Mapping
from contextlib import aclosing, suppress
from typing import Any

import uvicorn
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response, StreamingResponse
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from analysis.presentation.templating import template
from twin import InputError, Scenario, __version__
from twin.limits import check_count

from .crew import Crew
from .guards import OwnPageOnly, body_of
from .messages import MOST_CYCLES, Sales, Work

SECONDS = {"run": 60.0, "optimize": 300.0, "audit": 300.0, "plan": 300.0}
MOST_JSON, MOST_UPLOAD = 3 * 10**6, 50 * 10**6


def serve(
    scenarios: Mapping[str, Scenario],
    *,
    port: int = 0,
    browser: bool = True,
    ready: Callable[[str], object] = print,
) -> None:
    """Serve the live page on 127.0.0.1, until Ctrl-C.

    `scenarios` are those that the page offers, by name; it opens on the first. A `port` of 0 picks a free
    one. `ready` is called with the address once it listens, and with `browser` the page is opened too.

    >>> from inventory_twin import load, serve
    >>> serve({"mine": load("eoq").set(K=20)})  # doctest: +SKIP
    http://127.0.0.1:40517/
    """
    if not scenarios:
        raise InputError("the page needs at least one scenario")
    check_count("the port", port, 65535, least=0)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"cannot listen on port {port}: {cause}; --port 0 picks a free one") from None
    with listener, suppress(KeyboardInterrupt):
        # Without this, each line of an answer waits for the one before it to be acknowledged.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port = listener.getsockname()[1]
        config = uvicorn.Config(
            application(scenarios, port),
            ws="none",
            log_level="critical",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        address = f"http://127.0.0.1:{port}/"
        ready(address)
        if browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        asyncio.run(uvicorn.Server(config).serve([listener]))


def application(scenarios: Mapping[str, Scenario], port: int) -> Starlette:
    """The page holds its styles, scripts and scenarios, so no request names a file."""
    crew = Crew()
    html = template("live/live.html").render(
        scenarios=[
            {"name": name, "title": each.title, "text": each.to_toml()} for name, each in scenarios.items()
        ],
        most_cycles=MOST_CYCLES,
        most_upload=MOST_UPLOAD,
        version=__version__,
    )
    headers = {
        "Content-Security-Policy": _policy(html),
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "no-store",
    }

    async def page(request: Request) -> Response:
        return HTMLResponse(html, headers=headers)

    async def work(request: Request) -> Response:
        task, upload = request.url.path[1:], None
        try:
            if task == "plan":
                upload = await body_of(request, "application/octet-stream", MOST_UPLOAD)
                asked = Sales.model_validate(dict(request.query_params)).model_dump()
            else:
                body = await body_of(request, "application/json", MOST_JSON)
                asked = Work.model_validate_json(body).model_dump()
        except ValidationError as error:
            first = error.errors()[0]
            place = " ".join(map(str, first["loc"][:2]))[:60].replace("_", " ") or "The request"
            raise HTTPException(400, f"{place}: {first['msg']}.") from None
        return _Lines(crew.answer(task, asked, SECONDS[task], upload), headers=headers)

    return Starlette(
        routes=[Route("/", page), *(Route(f"/{task}", work, methods=["POST"]) for task in SECONDS)],
        middleware=[Middleware(OwnPageOnly, port=port)],
        lifespan=lambda _: crew.at_work(),
    )


class _Lines(StreamingResponse):
    """Stops its work as soon as the page hangs up, even if there is nothing to send just then."""

    media_type = "application/x-ndjson"
    body_iterator: Any

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with aclosing(self.body_iterator):
            tasks = [
                asyncio.create_task(each)
                for each in (self.stream_response(send), self.listen_for_disconnect(receive))
            ]
            try:
                await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.gather(*tasks, return_exceptions=True)


def _policy(html: str) -> str:
    """Only the page's own script may run, and it may talk only to this server."""
    scripts = re.findall(r"<script>(.*?)</script>", html, re.S)
    hashes = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    allowed = " ".join(f"'sha256-{each}'" for each in hashes)
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:; "
        "connect-src 'self'; frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
    )
