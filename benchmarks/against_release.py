"""The present code beside the first release, taken from the project's own history and timed in turn."""

import compileall
import io
import json
import shlex
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np

from analysis import compare
from scenarios import load
from scenarios.cli.parsing import parse_changes
from scenarios.library import MODELS

from . import workloads
from .measure import ROOT, Row, command, importing_from, median_pair

RELEASE = "5e80f3f"
# A ratio above this is within the noise of a shared machine.
_NO_SLOWER = 0.9
_GAMMA = [
    'demand.noise={ distribution = "gamma", sd = "0.3 * expected" }',
    'costs.lost_sales={ price = "p", per = "lost" }',
]

# Gives the seconds that some work took, and its answer.
Side = Callable[[], tuple[float, object]]


@cache
def _release() -> Path:
    folder = ROOT / "build" / RELEASE
    if not folder.exists():
        packages = ["git", "archive", RELEASE, "twin", "analysis", "scenarios"]
        with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(packages, cwd=ROOT))) as archive:
            archive.extractall(folder, filter="data")
    for source in (folder, ROOT):
        for package in ("twin", "analysis", "scenarios"):
            compileall.compile_dir(source / package, quiet=1)
    return folder


def _in_turn(now: Side, then: Side, seconds: float) -> tuple[float, float, object, object]:
    """Three rounds, or five where they fit in so many seconds. The median ratio counts."""
    rounds = [(now(), then())]
    spent = rounds[0][0][0] + rounds[0][1][0]
    rounds += [(now(), then()) for _ in range(4 if 5 * spent < seconds else 2)]
    return *median_pair([(ours[0], theirs[0]) for ours, theirs in rounds]), rounds[0][0][1], rounds[0][1][1]


def _row(work: str, now: float, then: float, target: float, agrees: bool = True, remark: str = "") -> Row:
    figure = f"{then / now:.1f} times as fast: {now:.3g} s against {then:.3g}{remark}"
    return Row(work, figure, f"{target:g} times", then / now >= target, agrees)


@contextmanager
def _worker(source: Path) -> Iterator[Callable[[str], Side]]:
    script, pipe = [sys.executable, workloads.__file__], subprocess.PIPE
    with subprocess.Popen(script, stdin=pipe, stdout=pipe, text=True, env=importing_from(source)) as process:

        def run(work: str) -> tuple[float, object]:
            assert process.stdin and process.stdout
            print(work, file=process.stdin, flush=True)
            seconds, answer = json.loads(process.stdout.readline())
            return seconds, answer

        # Each side has finished its imports before the other is timed.
        run(next(iter(workloads.OTHERS)))
        yield lambda work: lambda: run(work)


def _runs(works: Iterable[str], target: float) -> Iterator[Row]:
    with _worker(ROOT) as ours, _worker(_release()) as theirs:
        for work in works:
            now, then, *answers = _in_turn(ours(work), theirs(work), seconds=4)
            yield _row(work, now, then, target, bool(np.isclose(*answers, rtol=1e-6)))


def _commands(words: list[str], seconds: float = 25) -> tuple[float, float, object, object]:
    def side(source: Path) -> Side:
        def run() -> tuple[float, object]:
            with tempfile.TemporaryDirectory() as folder:
                done = command(
                    *(folder if word == "DIR" else word for word in words), source=source, wall=False
                )
            return done.seconds, json.loads(done.printed) if "--json" in words else None

        return run

    return _in_turn(side(ROOT), side(_release()), seconds)


def waits() -> Iterator[Row]:
    """What a person waits for: one long run, a sensitivity table and a noisy search."""
    yield from _runs(workloads.LEARNING, 3)
    now, then, *tables = _commands(["sensitivity", "amelioration", "--json"])
    ours, theirs = (np.array([row["cost_rate"] for row in table["rows"]], dtype=float) for table in tables)
    as_good = bool(np.all((ours <= theirs * (1 + 1e-6)) | np.isnan(theirs)))
    yield _row("`twin sensitivity amelioration`", now, then, 5, as_good)
    yield _noisy_search("`twin optimize lead-time`", "lead-time", [], 5000)
    yield _noisy_search(
        "`twin optimize trade-credit`, with gamma noise and a price on lost sales",
        "trade-credit",
        _GAMMA,
        500,
    )


def _noisy_search(work: str, name: str, changes: list[str], replications: int) -> Row:
    """An answer is as good if it costs under 0.1% more, on draws that neither search saw."""
    flags = [word for change in changes for word in ("--set", change)]
    now, then, ours, theirs = _commands(["optimize", name, *flags, "--json"])
    scenario = load(name).set(parse_changes(changes))
    cost = compare(
        scenario, theirs["policy"], ours["policy"], replications=replications, seed=99
    ).differences["cost_rate"]
    remark = f"; its answer costs {cost.second:.2f} against {cost.first:.2f}"
    return _row(work, now, then, 3, cost.second < 1.001 * cost.first, remark)


def runs() -> Iterator[Row]:
    yield from _runs(workloads.OTHERS, _NO_SLOWER)


def commands() -> Iterator[Row]:
    lines = ["--help", "simulate amelioration", "validate", "validate --tables"]
    lines += [f"optimize {name}" for name in (*MODELS, "reorder-point", "shelf-life")]
    lines += ["sweep screening --vary T=0.01:0.5:300 --vary u=0:200:300 --out DIR", "demo --out DIR"]
    for line in lines:
        now, then, _, _ = _commands(shlex.split(line))
        yield _row(f"`twin {line}`", now, then, _NO_SLOWER)
