"""How the twin scales, and how long its commands take."""

import tempfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from analysis import learn
from scenarios import load
from scenarios.library import MODELS
from twin import evaluate, simulate

from .measure import Row, command, in_turn


def scaling() -> Iterator[Row]:
    credit, reorder = load("trade-credit"), load("reorder-point")
    works: dict[str, tuple[int, Callable[[int], object]]] = {
        "lanes of `trade-credit`": (4000, lambda size: evaluate(credit, {"T": np.linspace(1, 2, size)})),
        "replications of `reorder-point`": (
            4000,
            lambda size: simulate(reorder, periods=300, replications=size),
        ),
        "cycles of `trade-credit`": (20, lambda size: simulate(credit, cycles=size)),
        "cycles of learning in `screening`": (1000, lambda size: learn(load("screening"), size)),
        "periods of `reorder-point`": (3000, lambda size: simulate(reorder, periods=size, replications=100)),
    }
    for name, (size, work) in works.items():
        # Ten small runs against one large, so that both are exposed to noise for as long.
        ten_small, large = in_turn(
            lambda size=size, work=work: [work(size) for _ in range(10)],
            partial(work, 10 * size),
            rounds=1 if "learning" in name else 3,
        )
        small = ten_small / 10
        figure = f"{large / small:.1f} times: {small:.2f} s for {size:,}, {large:.2f} s for {10 * size:,}"
        yield Row(f"Ten times the {name}", figure, "12 times", large / small <= 12)


def memory() -> Iterator[Row]:
    short, long = (
        command("simulate", "reorder-point", "--replications", "100", "--periods", str(count))[1]
        for count in (20_000, 200_000)
    )
    yield Row(
        "Memory at 20,000 and 200,000 periods",
        f"{short:.0f} MB and {long:.0f} MB",
        "flat",
        long < 1.05 * short,
    )
    with tempfile.TemporaryDirectory() as folder:
        grid = ("--vary", "T=0.01:0.5:1000", "--vary", "u=0:200:1000")
        seconds, peak = command("sweep", "screening", *grid, "--out", folder)
    yield Row(
        "A sweep of 1,000,000 policies, with its CSV and plot",
        f"{peak:.0f} MB, in {seconds:.0f} s",
        "1,000 MB",
        peak < 1000,
    )
    with tempfile.TemporaryDirectory() as folder:
        seconds, peak = command("fit", "demand", str(_till(Path(folder))), "--item", "item 7")
    yield Row(
        "`twin fit demand` on a till export of 1,000,000 rows",
        f"{seconds:.1f} s and {peak:.0f} MB",
        "10 s and 1,000 MB",
        seconds < 10 and peak < 1000,
    )


def _till(folder: Path) -> Path:
    random, opened = np.random.default_rng(1), datetime(2021, 1, 1)
    path = folder / "till.csv"
    with path.open("w") as file:
        file.write("Receipt;Time;Item;Quantity;Price\n")
        for row, item in enumerate(random.integers(0, 200, 1_000_000)):
            time = opened + timedelta(seconds=90 * row)
            file.write(f"{row // 3};{time:%d.%m.%Y %H:%M:%S};item {item};{1 + row % 3};{item},50 EUR\n")
    return path


def commands() -> Iterator[Row]:
    limits: dict[str, float | None] = {
        "--help": 0.3,
        "simulate amelioration": 1.5,
        "validate": 10,
        "validate --tables": 60,
    }
    limits |= {f"optimize {name}": 3 for name in MODELS}
    limits |= {f"optimize {name}": None for name in ("reorder-point", "lead-time", "shelf-life")}
    limits |= {"sensitivity amelioration": 30, "sensitivity amelioration --workers 2": None}
    with tempfile.TemporaryDirectory() as folder:
        for line, limit in (limits | {"demo": 30}).items():
            words = [*line.split(), *(["--out", folder] if line == "demo" else [])]
            seconds = min(command(*words)[0] for _ in range(3 if limit and limit <= 3 else 1))
            yield Row(
                f"`twin {line}`",
                f"{seconds:.2f} s",
                f"{limit:g} s" if limit else "",
                seconds <= limit if limit else None,
            )
