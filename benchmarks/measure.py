"""Timing, and the row that each measurement gives."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

Answer = TypeVar("Answer")
ROOT = Path(__file__).parent.parent


@dataclass(frozen=True)
class Row:
    """`agrees` is False if the two sides got different answers, which makes the timing worthless."""

    work: str
    figure: str
    target: str = ""
    met: bool | None = None
    agrees: bool = True


class Command(NamedTuple):
    seconds: float
    megabytes: float
    printed: str


def timed(work: Callable[[], Answer], repeats: int = 3) -> tuple[float, Answer]:
    """The least of several processor times, which is the one least disturbed, and the answer."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        answer = work()
        times.append(time.process_time() - began)
    return min(times), answer


def in_turn(
    first: Callable[[], object], second: Callable[[], object], rounds: int = 5
) -> tuple[float, float]:
    """The seconds of each, in the round with the median ratio. Taking turns cancels a machine's drift."""
    return median_pair([(timed(first, 1)[0], timed(second, 1)[0]) for _ in range(rounds)])


def median_pair(pairs: list[tuple[float, float]]) -> tuple[float, float]:
    return sorted(pairs, key=lambda pair: pair[0] / pair[1])[len(pairs) // 2]


def importing_from(source: Path) -> dict[str, str]:
    """An environment in which Python finds the project's packages in `source` first."""
    return {**os.environ, "PYTHONPATH": str(source), "PYTHONSAFEPATH": "1", "OMP_NUM_THREADS": "1"}


def command(*words: str, source: Path = ROOT, wall: bool = True) -> Command:
    """Run `twin WORDS` from a cold start, on the code in `source`. Seconds are `wall`, or the processor's."""
    # A child's peak starts from its parent's size, so a small parent is put in between.
    waiter = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    twin = [sys.executable, "-m", "scenarios.cli", *words]
    done = subprocess.run(
        [sys.executable, "-c", waiter, *twin],
        check=True,
        capture_output=True,
        text=True,
        env=importing_from(source),
    )
    printed, _, last = done.stdout.rstrip().rpartition("\n")
    waited, worked, peak = map(float, last.split())
    return Command(
        waited if wall else worked, peak / (1e6 if os.uname().sysname == "Darwin" else 1e3), printed
    )
