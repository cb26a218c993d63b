"""Reference figures, and small scenarios built from keys."""

import json
from pathlib import Path

import numpy as np
from scipy import stats

from twin import parse_scenario

ROOT = Path(__file__).parent.parent
EXACT = json.loads((ROOT / "tests" / "data" / "exact.json").read_text())

_CYCLE = """
format = 1
[parameters]
T = 1.0
[cycle]
length = "T"
[demand]
rate = 100
"""
_REVIEW = """
format = 1
[parameters]
S = 10
[review]
up_to = "S"
[demand]
rate = 5
"""


def priced(*activities):
    """One cost line for each activity, at a price of 1, so that the line reads as the activity's rate."""
    return {"costs": {name: {"price": 1, "per": name} for name in activities}}


def cyclic(changes):
    return parse_scenario(_CYCLE).set(changes)


def reviewed(changes):
    return parse_scenario(_REVIEW).set(changes)


def label(case):
    return f"{case['scenario']}-{'-'.join(case['set']) or 'default'}"


def exact_cost(s, S, h, p, K, mean):
    """The cost a period of an (s, S) policy under Poisson demand, by renewal theory."""
    demand = np.arange(int(mean + 12 * mean**0.5 + 20) + S - s)
    chances = stats.poisson.pmf(demand, mean)
    visits = np.zeros(S - s)
    for fallen in range(S - s):
        visits[fallen] = ((fallen == 0) + chances[1 : fallen + 1] @ visits[:fallen][::-1]) / (1 - chances[0])
    left = (S - np.arange(S - s))[:, None] - demand
    return (K + visits @ (np.maximum(h * left, -p * left) @ chances)) / visits.sum()
