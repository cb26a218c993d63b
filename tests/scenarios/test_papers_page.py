"""Runs each row of docs/papers.md, and compares it with calculus."""

import re
import tomllib

import numpy as np
import pytest
from scipy.integrate import quad

from tests.support import ROOT
from twin import parse_scenario, simulate

PAGE = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8")
BASE = parse_scenario(re.search(r"```toml\n(.*?)```", PAGE, re.S)[1])
ROWS = {
    words: re.findall(r"`([^`]+)`", lines)
    for words, lines in re.findall(r"^\| ([^|]+) \| (`[^|]+ = [^|]+`) \|[^|]*\|$", PAGE, re.M)
}
T, D = 0.5, 1000


def over(function, low=0.0, high=T):
    return quad(function, low, high, points=[0.1, 0.2, 0.4], epsrel=1e-10)[0] if high > low else 0.0


def area(demand=lambda t: D, hazard=lambda t: 0.0, end=T):
    """Under the stock curve. `hazard` is the spoilage rate's integral."""
    return over(lambda s: demand(s) * np.exp(hazard(s)) * over(lambda t: np.exp(-hazard(t)), 0, s), 0, end)


def cost(*curve, **named):
    return (50 + 2 * area(*curve, **named)) / T


def spoiling(hazard):
    return cost(hazard=hazard)


def screened(defects, alarm=0.0, miss=0.0):
    """The lot, the area of its rejects on each side of the line, and that of the units that pass."""
    good = (1 - defects) * (1 - alarm)
    lot, passed = D * T / good, good + defects * miss
    return lot, (1 - passed) * lot**2 / 10000, passed * lot * T / 2


def present(rate):
    return {"discounted_cost": 50 + 2 * over(lambda t: D * (T - t) * np.exp(-rate * t))}


SHORT = cost(end=0.4)
DECAY = area(hazard=lambda t: 0.1 * t)
EXPECTED = {
    "The decision is the lot Q": 125 + 400,
    "Let Q = DT": 600 + 500**0.5 / T,
    "A finite horizon": 125 + 400,
    "Unequal cycles": 150 + D * (0.25 + 0.09 + 0.04),
    "Non-zero ending": 700,
    "Limited space": 600,
    "Profit": {"profit_rate": 14400},
    "Linear, quadratic": cost(lambda t: D + 400 * t + 90 * t**2),
    "A trend": (cost(lambda t: D + 400 * t) + cost(lambda t: D + 200 + 400 * t)) / 2,
    "Ramp": cost(lambda t: D * min(t, 0.2)),
    "Trapezoidal": cost(lambda t: D * min(t, 0.1, 0.5 - t)),
    "A power demand": 100 + 2 * D * T / 3,
    "Price- or": cost(lambda t: 4**0.1 * 700),
    "Stock-dependent": spoiling(lambda t: 0.3 * t),
    "Freshness": cost(lambda t: D * (1 - t / 0.8)),
    "Shortages are fully": SHORT + 6 * D * 0.1**2 / 2 / T,
    "A fixed share": SHORT + 5 * 30 / T,
    "Backlogging falls": SHORT + 5 * D * (0.1 + np.expm1(-0.2) / 2) / T,
    "The greatest backorder": SHORT + 3 * 100 / T,
    "The cycle starts": SHORT,
    "A constant rate": 100 + 3 * DECAY / T,
    "Weibull": spoiling(lambda t: 0.2 * t**1.5),
    "Non-instantaneous": spoiling(lambda t: 0.1 * max(t - 0.2, 0)),
    "A maximum lifetime": spoiling(lambda t: -np.log(1.8 - t)),
    "Preservation": 20 + spoiling(lambda t: 0.3 * t / np.e),
    "Ameliorating": spoiling(lambda t: np.log(1 + 2 * np.exp(-0.4 * t))),
    "Spoiled units": {"revenue_rate": 0.2 * DECAY / T},
    "Time-dependent holding": 600 + 3 * D * T**2 / 6,
    "An all-units": 9600,
    "An incremental": 600 + 4900 / T,
    "Freight": 600 + 120 / T,
    "Time value": present(0.1),
    "Inflation": present(0.06),
    "Learning": 500 + 100 * np.mean(np.arange(1, 5) ** -0.3),
    "Permissible delay": 600 + 1.5 * D * (0.2**2 - 0.3**2) / 2 / T,
    "Progressive": 600 + D * (0.3**2 + 0.2**2) / 2 / T,
    "Credit linked": 600 - 1.5 * D * 0.3**2 / 2 / T,
    "Two-level trade credit: customers pay N": 600 - 1.5 * D * 0.2**2 / 2 / T,
    "Two-level trade credit: customers pay at": 600 - 1.5 * D * (0.3**2 - 0.1**2) / 2 / T,
    "Partial credit": 600 - 1.5 * D * (0.4 * 0.3**2 + 0.6 * 0.2**2) / 2 / T,
    "Advance payment": 600 + 1.5 * (250 + D * 0.2 * 0.3),
    "A cash discount": 600 - 0.2 * D,
    "A finite production": 100 + 500 * 0.6,
    "A production lot": 125 + 400 * 0.6,
    # Stock is the lesser of what has been sold so far and what is still to sell.
    "Production in proportion": 100 + 4 * over(lambda t: min(D * t + 200 * t**2, 550 - D * t - 200 * t**2)),
    "Defectives are reworked": 400 + 4 * 50,
    "Imperfect quality": 100 + 4 * (2 * screened(0.04)[1] + screened(0.04)[2]),
    # A mean cycle's cost over its mean length. The good share is 0.96, with the variance 0.08**2 / 12.
    "A random defect": (50 + 250 * (0.96**2 + 0.08**2 / 12) + 2 * 0.04 * 25) / 0.48,
    "Type I": 100 + np.dot([20 * 0.004, 2, 2], screened(0.04, 0.02, 0.1)) / T,
    "A carbon tax": 600 + 150,
    "Cap and trade": 600 - 30,
    "Cap and offset": 600,
    "A strict cap": 600,
}


@pytest.mark.parametrize("words", ROWS)
def test_a_row_means_what_it_says(words):
    scenario, changes = BASE, {}
    for line in ROWS[words]:
        key, value = re.fullmatch(r'((?:"[^"]*"|\S)+) = (.*)', line).groups()
        changes[key.replace('"', "")] = tomllib.loads(f"value = {value}")["value"]
    result = simulate(scenario.set(changes))
    (expected,) = (figures for start, figures in EXPECTED.items() if words.startswith(start))
    expected = expected if isinstance(expected, dict) else {"cost_rate": expected}
    tolerance = 1e-3 if result.scenario.is_random else 1e-6
    assert {name: result.measures[name] for name in expected} == pytest.approx(expected, rel=tolerance)


def test_every_row_is_run():
    assert len(ROWS) == len(EXPECTED) == len(re.findall(r"^\|[^|]*\| `\S+ [^|]*\|[^|]*\|$", PAGE, re.M))
