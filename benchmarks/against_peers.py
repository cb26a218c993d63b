"""The twin beside other tools, on the same work in the same run."""

import json
import subprocess
import sys
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np

from analysis.papers import PAPERS
from scenarios import load
from scenarios.library import MODELS
from twin import evaluate, simulate

from .measure import ROOT, Row, in_turn, timed
from .peers.ode import Solver
from .workloads import policies_near

STOCKPYL = "stockpyl==1.0.2"
_PEER_PERIODS = 20_000
_SOLVED = 100


@cache
def _stockpyl_python() -> str:
    """stockpyl pins an old Sphinx, so it gets an environment of its own unless it is installed here."""
    if find_spec("stockpyl"):
        return sys.executable
    folder = ROOT / ".venv-stockpyl"
    python = str(folder / "bin" / "python")
    if not folder.exists():
        subprocess.run([sys.executable, "-m", "venv", str(folder)], check=True)
    subprocess.run([python, "-m", "pip", "install", "-q", STOCKPYL], check=True, capture_output=True)
    return python


def _stockpyl(name: str, periods: int) -> tuple[float, float]:
    """Its periods a second and its cost."""
    words = [_stockpyl_python(), str(ROOT / "benchmarks" / "peers" / "stockpyl_run.py"), name, str(periods)]
    run = json.loads(subprocess.run(words, check=True, capture_output=True).stdout)
    return periods / run["seconds"], run["cost_rate"]


def _row(
    work: str, ours: tuple[float, float], theirs: tuple[float, float], target: float, within: float
) -> Row:
    """Each side is its speed and its cost."""
    figure = (
        f"{ours[0] / theirs[0]:,.{2 if target < 10 else 0}f} times: {ours[0]:,.0f} periods a second against "
        f"{theirs[0]:,.0f}; cost {ours[1]:.3f} against {theirs[1]:.3f}"
    )
    return Row(
        work,
        figure,
        f"{target:,g} times",
        ours[0] / theirs[0] >= target,
        abs(ours[1] / theirs[1] - 1) < within,
    )


def _speed(name: str, replications: int, periods: int, **values: object) -> tuple[float, float]:
    scenario = load(name).set(values)
    seconds, result = timed(lambda: simulate(scenario, periods=periods, warm_up=0, replications=replications))
    return replications * periods / seconds, result.cost_rate


def reorder_point() -> Iterator[Row]:
    from .peers.numba_loop import mean_cost

    many, stockpyl = _speed("reorder-point", 1000, 5000), _stockpyl("reorder-point", _PEER_PERIODS)
    scenario = load("reorder-point")

    def compiled() -> float:
        return mean_cost(1000, 5000, np.random.default_rng(1))

    cost = compiled()  # The first call compiles, so it stays out of the timing.
    ours, theirs = in_turn(lambda: simulate(scenario, periods=5000, warm_up=0, replications=1000), compiled)
    yield _row("`reorder-point`, 1,000 replications, against stockpyl", many, stockpyl, 1000, 0.015)
    yield _row("The same, against a numba loop", (5e6 / ours, many[1]), (5e6 / theirs, cost), 0.75, 0.002)
    yield _row(
        "`reorder-point`, 1 replication, against stockpyl",
        _speed("reorder-point", 1, _PEER_PERIODS),
        stockpyl,
        3,
        0.02,
    )


def networks() -> Iterator[Row]:
    """stockpyl serves a depot's shops in their order. In so few periods its cost is good to about 2%."""
    for name, values in (("serial", {}), ("distribution", {"sharing": "priority"})):
        ours, theirs = _speed(name, 1000, 2000, **values), _stockpyl(name, 6000)
        yield _row(f"`{name}`, 1,000 replications, against stockpyl", ours, theirs, 2000, 0.05)


def shelf_life() -> Iterator[Row]:
    from .peers.supplynet import mean_cost

    ours = _speed("shelf-life", 10_000, 465, S=7, issue="fifo")
    seconds, cost = timed(lambda: mean_cost(_PEER_PERIODS), 1)
    yield _row(
        "`shelf-life`, 10,000 replications, against SupplyNetPy",
        ours,
        (_PEER_PERIODS / seconds, cost),
        200,
        0.02,
    )


def five_models() -> Iterator[Row]:
    yield from map(_model, MODELS)


def _model(name: str) -> Row:
    """The peer gets the loosest tolerance that is good to 1e-6."""
    scenario, policies = load(name), policies_near(name)
    exact = PAPERS[name].exact({**scenario.numbers, **policies}).cost_rate
    costs = evaluate(scenario, policies).cost_rate

    def solve(tolerance: float) -> np.ndarray:
        rows = (
            scenario.parameters | {key: float(policies[key][at]) for key in policies} for at in range(_SOLVED)
        )
        return np.array(
            [getattr(Solver(SimpleNamespace(**row), tolerance), name.replace("-", "_"))() for row in rows]
        )

    for tolerance in 10.0 ** -np.arange(2, 13):
        if (theirs := np.abs(solve(tolerance) / exact[:_SOLVED] - 1).max()) < 1e-6:
            break
    seconds, peer = in_turn(lambda: evaluate(scenario, policies), lambda: solve(tolerance))
    peer *= 1000 / _SOLVED
    ours = np.abs(costs / exact - 1).max()
    figure = (
        f"{peer / seconds:,.0f} times: {seconds * 1000:.0f} ms against {peer * 1000:,.0f}; worst "
        f"error {ours:.0e} against {theirs:.0e}"
    )
    return Row(
        f"`{name}`, 1,000 policies, against `solve_ivp`",
        figure,
        "100 times",
        peer / seconds >= 100,
        max(ours, theirs) < 1e-6,
    )
