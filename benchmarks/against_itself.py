"""How the twin scales, in time and in memory."""

import tempfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from analysis import learn, sweep
from scenarios import load
from twin import Scenario, evaluate, parse_scenario, simulate

from .measure import Row, command, in_turn

_NEWEST_FIRST = {
    "stock.issue": "lifo",
    "review": {"up_to": 30},
    "credit": {
        "due": 3,
        "sale_price": 10,
        "earn_rate": 0.1,
        "unit_value": 5,
        "tiers": [{"after": 3, "rate": 0.2}],
    },
}


def _chain(sites: int) -> Scenario:
    """Each site orders up to its own level from the one before it, and the last one sells."""
    text = "format = 1\n"
    for site in range(sites):
        text += f"""
        [sites.s{site}]
        review = {{ up_to = 10 }}
        supply = {{ from = "{f"s{site - 1}" if site else "outside"}", lead_time = 1 }}
        costs = {{ holding = {{ price = 1, per = "held_at_close" }} }}
        """
    return parse_scenario(text + 'demand = { rate = 4, noise = { distribution = "poisson" } }')


def _products(count: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    return pd.DataFrame({"D": random.uniform(100, 5000, count), "h": random.uniform(0.1, 2, count)})


def scaling() -> Iterator[Row]:
    credit, reorder, shops = load("trade-credit"), load("reorder-point"), load("distribution")
    newest, chains = reorder.set(_NEWEST_FIRST), {sites: _chain(sites) for sites in (10, 100)}
    ageing = newest.set({"deterioration.rate": "0.03 * t**0.2"})
    short = {"periods": 30, "warm_up": 0, "replications": 100}
    works: dict[str, tuple[int, Callable[[int], object]]] = {
        "lanes of `trade-credit`": (2000, lambda size: evaluate(credit, {"T": np.linspace(1, 2, size)})),
        "replications of `reorder-point`": (
            3000,
            lambda size: simulate(reorder, periods=200, replications=size),
        ),
        "shops of `distribution`": (20, lambda size: simulate(shops.set(N=size, S_w=size), **short)),
        "sites of a chain": (10, lambda size: simulate(chains[size], **short)),
        "products of an optimising sweep of `eoq`": (
            8,
            lambda size: sweep(load("eoq"), _products(size), optimize=True),
        ),
        "cycles of `trade-credit`": (20, lambda size: simulate(credit, cycles=size)),
        "cycles of learning in `screening`": (30, lambda size: learn(load("screening"), size)),
        "periods of `reorder-point`": (1500, lambda size: simulate(reorder, periods=size, replications=100)),
        "periods, newest first and on credit": (
            100,
            lambda size: simulate(newest, periods=size, warm_up=0, replications=100),
        ),
        "periods, newest first and spoiling by age": (
            100,
            lambda size: simulate(ageing, periods=size, warm_up=0, replications=20),
        ),
    }
    for name, (size, work) in works.items():
        # Ten small runs against one large, so that both are exposed to noise for as long.
        ten_small, large = in_turn(
            lambda size=size, work=work: [work(size) for _ in range(10)], partial(work, 10 * size), rounds=3
        )
        small = ten_small / 10
        figure = f"{large / small:.1f} times: {small:.2f} s for {size:,}, {large:.2f} s for {10 * size:,}"
        yield Row(f"Ten times the {name}", figure, "12 times", large / small <= 12)


def memory() -> Iterator[Row]:
    short, long = (
        command("simulate", "reorder-point", "--replications", "100", "--periods", str(count)).megabytes
        for count in (10_000, 100_000)
    )
    yield Row(
        "Memory at 10,000 and 100,000 periods",
        f"{short:.0f} MB and {long:.0f} MB",
        "flat",
        long < 1.05 * short,
    )
    with tempfile.TemporaryDirectory() as folder:
        grid = ("--vary", "T=0.01:0.5:1000", "--vary", "u=0:200:1000")
        seconds, peak, _ = command("sweep", "screening", *grid, "--out", folder, wall=False)
    yield Row(
        "A sweep of 1,000,000 policies, with its CSV and plot",
        f"{peak:.0f} MB, in {seconds:.0f} s",
        "1,000 MB",
        peak < 1000,
    )
    with tempfile.TemporaryDirectory() as folder:
        seconds, peak, _ = command("fit", "demand", str(_till(Path(folder))), "--item", "item 7", wall=False)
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
