"""The server's guards and limits, as a program that is not the page meets them."""

import asyncio
import json
import re
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from analysis.live import guards, tasks
from analysis.live.crew import Crew
from scenarios import load

JSON = {"Content-Type": "application/json"}
EOQ = {"text": load("eoq").to_toml()}


def fetch(server, path="/", body=None, headers=None):
    connection = HTTPConnection(urlsplit(server).netloc, timeout=60)
    body = json.dumps(body) if isinstance(body, dict) else body
    connection.request("GET" if body is None else "POST", path, body, headers or {})
    with connection.getresponse() as response:
        return response.status, response.read().decode(), response.headers


def answer(server, task, body):
    status, text, _ = fetch(server, f"/{task}", body, JSON)
    assert status == 200, text
    return {key: value for line in text.splitlines() for key, value in json.loads(line).items()}


def test_its_first_line_is_its_address_on_loopback(server):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/", server)
    status, _, headers = fetch(server, headers={"Host": f"localhost:{urlsplit(server).port}"})
    assert status == 200
    assert "default-src 'none'; script-src 'sha256-" in headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "shop.example"}, 403),
        ({"Host": "localhost.example:PORT"}, 403),
        ({"Host": "127.0.0.1"}, 403),
        ({"Origin": "http://shop.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Length": "3000001"}, 413),
        ({"Origin": "http://127.0.0.1:PORT", "Sec-Fetch-Site": "same-origin"}, 200),
    ],
)
def test_only_its_own_page_is_answered(server, headers, status):
    headers = {name: value.replace("PORT", str(urlsplit(server).port)) for name, value in headers.items()}
    assert fetch(server, "/run", EOQ, JSON | headers)[0] == status


def test_a_body_of_unstated_length_is_limited_too(server):
    assert fetch(server, "/run", iter([b" " * 3_000_001]), JSON)[0] == 413


def test_a_body_that_never_ends_is_given_up(monkeypatch):
    from starlette.exceptions import HTTPException
    from starlette.requests import Request

    monkeypatch.setattr(guards, "BODY_SECONDS", 0.01)
    request = Request({"type": "http", "headers": [(b"content-type", b"x")]}, lambda: asyncio.sleep(9))
    with pytest.raises(HTTPException, match="408"):
        asyncio.run(guards.body_of(request, "x", 9))


def test_no_request_names_a_file(server):
    assert [fetch(server, path)[0] for path in ("/private.toml", "/../private.toml")] == [404, 404]
    assert fetch(server, "/run", EOQ | {"path": "private.toml"}, JSON)[0] == 400
    assert "format: is missing" in answer(server, "run", {"name": "private.toml", "text": ""})["error"]


@pytest.mark.parametrize(
    "body",
    ["", "[]", "{", '{"text": 1}', '{"text": "", "cycles": 9999}', '{"text": "", "changes": {"K": NaN}}'],
)
def test_a_malformed_request_gets_a_short_message(server, body):
    status, text, _ = fetch(server, "/run", body, JSON)
    assert status == 400
    assert 0 < len(text) < 150


def test_it_goes_on_after_bad_input(server):
    assert (
        "no parameter 'run.periods'" in answer(server, "run", EOQ | {"changes": {"run.periods": 9}})["error"]
    )
    found = answer(server, "run", EOQ | {"changes": {"Q": 100}})
    assert found["figures"][0]["value"] == pytest.approx(8 * 1300 / 100 + 0.225 * 100 / 2)


def test_work_that_is_late_or_unwanted_is_ended():
    endless = {
        "name": "x",
        "text": load("reorder-point").set({"run.periods": 10**7}).to_toml(),
        "changes": {},
    }

    async def work():
        crew = Crew()
        async with crew.at_work():
            first, second = reversed(crew._idle)
            unwanted = crew.answer("run", endless, 60)
            await anext(unwanted)
            await unwanted.aclose()
            late = [line async for line in crew.answer("run", endless, 0.3)]
            return late, await asyncio.wait_for(asyncio.gather(first.wait(), second.wait()), 20)

    late, statuses = asyncio.run(work())
    assert "stopped after 0.3 seconds" in json.loads(late[-1])["error"]
    assert all(statuses)


def test_a_value_edited_in_the_text_is_not_held_against_the_paper():
    sent, text = {}, EOQ["text"].replace("K = 8 ", "K = 9 ")
    asked = {"name": "eoq", "text": text, "changes": {}}
    tasks.audit(asked | {"first_text": text}, sent.update)
    assert "not-reproduced" in sent["html"]
    tasks.audit(asked | {"first_text": EOQ["text"]}, sent.update)
    assert "No check found a fault" in sent["html"]


def test_a_port_in_use_is_reported(server, twin_command):
    done = twin_command("serve", "--port", urlsplit(server).port, "--no-browser", status=2)
    assert "cannot listen on port" in done.stderr
