"""Work that the first release can do too. As a script it runs on whichever release is on its path: for each
name on standard input it prints a line of JSON, with the seconds taken and the answer."""

import json
import sys
import time
from collections.abc import Callable

import numpy as np

from analysis import learn
from scenarios import load
from scenarios.library import MODELS
from twin import evaluate, simulate

_LEARNS = {
    "screening": "A",
    "trade-credit": "C_A",
    "two-echelon": "C_mr",
    "amelioration": "C1",
    "fresh-backlog": "h",
}


def policies_near(name: str, count: int = 1000) -> dict[str, np.ndarray]:
    """Policies within 20% of the shipped one."""
    scenario, random = load(name), np.random.default_rng(1)
    shares = (0.85, 1.0) if name in ("screening", "two-echelon") else (0.8, 1.2)
    return {
        key: scenario.parameters[key] * random.uniform(*shares, count)
        for key, decision in scenario.parts.decisions.items()
        if not decision.whole
    }


def _learning(name: str) -> Callable[[], float]:
    scenario = load(name).set({f"learning.{_LEARNS[name]}": {"curve": "wright", "exponent": 0.1}})
    return lambda: simulate(scenario, cycles=400).cost_rate


def _policies(name: str, count: int = 1000) -> Callable[[], float]:
    scenario, policies = load(name), policies_near(name, count)
    return lambda: float(evaluate(scenario, policies).cost_rate.mean())


def _periods(name: str, replications: int, periods: int, **values: object) -> Callable[[], float]:
    scenario = load(name).set(values)
    return lambda: simulate(scenario, periods=periods, warm_up=0, replications=replications).cost_rate


LEARNING = {f"`{name}`, one lane, 400 cycles while a parameter learns": _learning(name) for name in MODELS}
OTHERS = {f"`{name}`, 1,000 policies": _policies(name) for name in MODELS} | {
    "`trade-credit`, 20,000 policies": _policies("trade-credit", 20_000),
    "`trade-credit`, 50 cycles": lambda: simulate(load("trade-credit"), cycles=50).cost_rate,
    "`screening`, 300 cycles of `learn`": lambda: learn(load("screening"), 300).value_of_learning,
    "`reorder-point`, 1 replication of 10,000 periods": _periods("reorder-point", 1, 10_000),
    "`reorder-point`, 100 replications of 5,000 periods": _periods("reorder-point", 100, 5000),
    "`reorder-point`, 1,000 replications of 5,000 periods": _periods("reorder-point", 1000, 5000),
    "`reorder-point`, 10,000 replications of 300 periods": _periods("reorder-point", 10_000, 300),
    "`shelf-life`, 10,000 replications of 465 days": _periods("shelf-life", 10_000, 465, S=7, issue="fifo"),
}


def main() -> None:
    # The first runs import what they need, which stays out of the timing.
    for name in ("trade-credit", "reorder-point"):
        simulate(load(name), cycles=2)
    for line in sys.stdin:
        began = time.process_time()
        answer = (LEARNING | OTHERS)[line.strip()]()
        print(json.dumps([time.process_time() - began, answer]), flush=True)


if __name__ == "__main__":
    main()
