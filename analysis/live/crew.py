"""The processes that work for the page. Unlike a thread, one can be ended when it is late or unwanted."""

import asyncio
import json
import sys
import tempfile
from asyncio.subprocess import PIPE, Process
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

MOST_AT_ONCE = 4
_SPARE = 2
_LONGEST_LINE = 2**27
# With -P and this path, a user's own analysis.py in the working folder cannot stand in for ours.
_START = (
    f"import sys; sys.path.insert(0, {str(Path(__file__).parents[2])!r}); "
    "from analysis.live.worker import main; main()"
)


class Crew:
    """Idle workers have their libraries loaded, so that an answer does not wait for an import."""

    def __init__(self) -> None:
        self._idle: list[Process] = []
        self._all: set[Process] = set()
        self._places = asyncio.Semaphore(MOST_AT_ONCE)
        self._folder = ""

    @asynccontextmanager
    async def at_work(self) -> AsyncIterator[None]:
        with tempfile.TemporaryDirectory(prefix="twin-serve-", ignore_cleanup_errors=True) as self._folder:
            self._idle = [await self._hire() for _ in range(_SPARE)]
            try:
                yield
            finally:
                for worker in self._all:
                    _end(worker)
                await asyncio.gather(*(worker.wait() for worker in self._all))

    async def answer(
        self, task: str, asked: dict[str, Any], seconds: float, upload: bytes | None = None
    ) -> AsyncIterator[bytes]:
        """Lines of JSON, as the task sends them. Leaving off early ends the task."""
        deadline = asyncio.get_running_loop().time() + seconds
        worker = None
        with tempfile.TemporaryDirectory(dir=self._folder, ignore_cleanup_errors=True) as folder:
            if upload is not None:
                asked = asked | {"path": str(Path(folder, "upload"))}
                Path(asked["path"]).write_bytes(upload)
            try:
                async with asyncio.timeout_at(deadline):
                    await self._places.acquire()
                try:
                    worker = await self._take()
                    assert worker.stdin and worker.stdout
                    worker.stdin.write(json.dumps([task, asked]).encode() + b"\n")
                    while True:
                        async with asyncio.timeout_at(deadline):
                            line = await worker.stdout.readuntil()
                        if not line.strip():
                            break
                        yield line
                    self._idle.append(worker)
                    worker = None
                finally:
                    self._places.release()
                    if worker:
                        _end(worker)
            except TimeoutError:
                yield _error(
                    f"This was stopped after {seconds:g} seconds. The twin command has no such limit."
                )
            except (asyncio.IncompleteReadError, asyncio.LimitOverrunError):
                yield _error("This ended with no answer; it may be too large for the page.")

    async def _take(self) -> Process:
        """The worker that was last in use, with one more made ready behind it."""
        self._idle = [worker for worker in self._idle if worker.returncode is None]
        while len(self._idle) < _SPARE:
            hired = await self._hire()
            self._idle.insert(0, hired)
        return self._idle.pop()

    async def _hire(self) -> Process:
        worker = await asyncio.create_subprocess_exec(
            sys.executable,
            "-P",
            "-c",
            _START,
            stdin=PIPE,
            stdout=PIPE,
            limit=_LONGEST_LINE,
            start_new_session=True,
        )
        self._all = {each for each in self._all if each.returncode is None} | {worker}
        return worker


def _end(worker: Process) -> None:
    with suppress(ProcessLookupError):
        worker.kill()


def _error(message: str) -> bytes:
    return json.dumps({"error": message}).encode() + b"\n"
