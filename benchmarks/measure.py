"""Timing, and the row that each measurement gives."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Row:
    """`agrees` is False if the two sides got different answers, which makes the timing worthless."""

    work: str
    figure: str
    target: str = ""
    met: bool | None = None
    agrees: bool = True


def timed(work: Callable[[], Answer], repeats: int = 3) -> tuple[float, Answer]:
    """The least of several wall-clock times, which is the one least disturbed, and the answer."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - began)
    return min(times), answer


def in_turn(
    first: Callable[[], object], second: Callable[[], object], rounds: int = 5
) -> tuple[float, float]:
    """The seconds of each, in the round with the median ratio. Taking turns cancels a machine's drift."""
    pairs = [(timed(first, 1)[0], timed(second, 1)[0]) for _ in range(rounds)]
    return sorted(pairs, key=lambda pair: pair[0] / pair[1])[rounds // 2]


def in_new_process(*words: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of `python WORDS`, from a cold start."""
    # A child's peak starts from its parent's size, so a small parent is put in between.
    waiter = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL);"
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    done = subprocess.run(
        [sys.executable, "-c", waiter, sys.executable, *words], check=True, capture_output=True
    )
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak / (1e6 if os.uname().sysname == "Darwin" else 1e3)


def command(*words: str) -> tuple[float, float]:
    return in_new_process("-m", "scenarios.cli", *words)
