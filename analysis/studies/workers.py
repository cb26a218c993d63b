"""Spreads independent pieces of work over local processes or a Dask cluster."""

import itertools
import logging
import os
import signal
import threading
import time
import warnings
from asyncio import CancelledError
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError as FutureCancelled
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from twin.errors import InputError
from twin.limits import check_count

Item = TypeVar("Item")
Answer = TypeVar("Answer")

MOST_WORKERS = 256
_RESTARTS = 3
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    """Where work runs: here, in `count` local processes, or on the Dask scheduler at `scheduler`.

    Calling it maps a function in order, so it can be the `mapper` of `simulate` and `evaluate`.
    """

    count: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        check_count("workers", self.count, MOST_WORKERS)
        if self.scheduler is not None and self.count > 1:
            raise InputError("give --workers or --scheduler, not both")
        if self.scheduler is not None and not self.scheduler.strip():
            raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")

    def __call__(self, function: Callable[[Item], Answer], items: list[Item]) -> Iterator[Answer]:
        ahead: dict[int, Answer] = {}
        due = 0
        for index, answer in self.as_finished(function, range(len(items)), items.__getitem__):
            ahead[index] = answer
            while due in ahead:
                yield ahead.pop(due)
                due += 1

    def as_finished(
        self, function: Callable[[Item], Answer], numbers: Iterable[int], item: Callable[[int], Item]
    ) -> Iterator[tuple[int, Answer]]:
        """Each number with `function(item(number))`, as soon as it is ready. Items are made late."""
        if self.scheduler:
            return _on_cluster(self.scheduler, function, numbers, item)
        if self.count > 1:
            return _in_processes(self.count, function, numbers, item)
        return (_numbered(function, number, item(number)) for number in numbers)


def _numbered(function: Callable[[Item], Answer], number: int, item: Item) -> tuple[int, Answer]:
    return number, function(item)


def _leave_with_parent() -> None:
    """Ctrl-C is the driver's to handle, and a worker whose driver was killed must not idle on."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _in_processes(
    count: int, function: Callable[[Item], Answer], numbers: Iterable[int], item: Callable[[int], Item]
) -> Iterator[tuple[int, Answer]]:
    from joblib import Parallel, delayed

    left = dict.fromkeys(numbers)
    for _ in range(1 + _RESTARTS):
        pool = Parallel(
            count,
            return_as="generator_unordered",
            batch_size=1,
            max_nbytes=None,
            initializer=_leave_with_parent,
        )
        answers = pool(delayed(_numbered)(function, number, item(number)) for number in list(left))
        try:
            for number, answer in answers:
                del left[number]
                yield number, answer
        except BrokenProcessPool:
            continue
        finally:
            # joblib warns of the tasks that an interruption cancels.
            with warnings.catch_warnings(action="ignore"):
                answers.close()
        return
    raise InputError(
        f"worker processes died {1 + _RESTARTS} times, perhaps for want of memory; use fewer --workers"
    )


def _on_cluster(
    address: str, function: Callable[[Item], Answer], numbers: Iterable[int], item: Callable[[int], Item]
) -> Iterator[tuple[int, Answer]]:
    distributed = _dask()
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with _quiet("distributed"), _quiet("distributed.client"), client:
        try:
            yield from _gathered(distributed, client, function, numbers, item)
        except (distributed.KilledWorker, ImportError) as error:
            raise InputError(
                f"the cluster's workers failed ({error}); is inventory-twin installed on each?"
            ) from None
        except (Exception, CancelledError) as error:
            if client.status == "running" and not isinstance(
                error, OSError | CancelledError | FutureCancelled
            ):
                raise
            raise InputError(
                f"lost the Dask scheduler at {address}. A sweep with --out keeps its rows: run it again"
            ) from None


def _gathered(
    distributed: Any,
    client: Any,
    function: Callable[[Item], Answer],
    numbers: Iterable[int],
    item: Callable[[int], Item],
) -> Iterator[tuple[int, Answer]]:
    try:
        client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
    except TimeoutError:
        raise InputError(f"the Dask scheduler at {client.scheduler.address} has no workers") from None
    futures = (client.submit(_numbered, function, number, item(number), pure=False) for number in numbers)
    # A few tasks a thread keep the cluster busy without holding the whole job in its memory.
    window = 3 * sum(client.nthreads().values()) or 1
    running = distributed.as_completed(list(itertools.islice(futures, window)), loop=client.loop)
    for future in running:
        yield future.result()
        running.update(list(itertools.islice(futures, 1)))


@contextmanager
def _quiet(library: str) -> Iterator[None]:
    """Dask logs a traceback for each connection that breaks, which would bury our one line."""
    logger = logging.getLogger(library)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


def _dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: pip install "dask[distributed]", or the extra ".[dask]"'
        ) from None
    return distributed
