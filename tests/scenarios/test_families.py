"""The shipped families against values by quadrature, and printed examples entered as a referee would."""

import json

import numpy as np
import pytest

from analysis import optimize, validate
from scenarios import load
from tests.analysis.validation import solved
from tests.support import ROOT
from twin import parse_scenario, simulate

FAMILIES = json.loads((ROOT / "tests" / "data" / "families.json").read_text())
# a, b, H, K and h; the best number of orders, its total cost, and that of equal cycles.
HORIZONS = [
    ((0, 900, 1, 9, 2), 7, 125.2604, 130.3469),
    ((0, 900, 2, 9, 2), 20, 345.7768, 363.0000),
    ((0, 1600, 3, 42, 0.56), 12, 977.1678, 1022.0000),
    ((6, 1, 11, 30, 1), 5, 291.2136, 293.5867),
]
# Sicilia and others (2014), International Journal of Production Economics 155, 163-171.
POWER_DEMAND = """
format = 1
[parameters]
r = 1200
alpha = 1.2
n = {n}
T = {T}
s = {s}
demand = "r / n * (t/T)**(1/n - 1)"
[decisions]
T = {{ min = 0.1, max = 3 }}
s = {{ min = -300, max = 0 }}
[cycle]
length = "T"
safety_stock = "s"
[demand]
rate = "demand"
[production]
rate = "alpha * demand"
[backlog]
share = 1
[costs]
setup = {{ price = 100, per = "run" }}
holding = {{ price = 4, per = "held" }}
backlog = {{ price = 6, per = "waiting" }}
[claim]
optimum = {{ T = {T}, s = {s} }}
printed = {{ cost_rate = "{cost}" }}
"""


def holds(validation):
    return [verdict.holds for verdict in validation.headline]


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_gives_its_values(name):
    scenario, family = load(name), FAMILIES[name]
    assert scenario.parameters == family["parameters"]
    for case in family["cases"]:
        (measure,) = case.keys() - {"set"}
        assert simulate(scenario.set(case["set"])).measures[measure] == pytest.approx(case[measure], rel=1e-6)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_has_its_optimum(name):
    best, found = FAMILIES[name]["optimum"], optimize(load(name))
    (measure,) = best.keys() - {"policy"}
    assert found.policy == pytest.approx(best["policy"], rel=1e-3)
    assert simulate(load(name).set(found.policy)).measures[measure] == pytest.approx(best[measure], rel=1e-6)


def test_the_horizon_orders_at_the_best_times():
    result = simulate(load("trend-horizon"))
    starts = [0, 0.2301, 0.3985, 0.5413, 0.6690, 0.7865, 0.8962]
    assert result.cycles["start"].tolist() == pytest.approx(starts, abs=5e-5)
    assert result.cost_rate == pytest.approx(125.2604, rel=1e-6)


@pytest.mark.parametrize(("values", "orders", "least", "equal"), HORIZONS)
def test_the_horizon_has_its_costs(values, orders, least, equal):
    values = dict(zip("abHKh", values, strict=True))
    scenario, best = load("trend-horizon").set(values), solved.optimum("trend-horizon", values)
    assert best["n"] == orders
    assert simulate(scenario.set(best)).cost_rate * values["H"] == pytest.approx(least, rel=1e-5)
    evenly = [
        simulate(scenario.set(n=n, w=[1])).cost_rate * values["H"] for n in range(orders - 1, orders + 3)
    ]
    assert np.min(evenly) == pytest.approx(equal, rel=1e-5)


def test_a_sound_printed_example():
    text = POWER_DEMAND.format(n=0.5, T=0.658703, s=-23.440159, cost="303.626925")
    validation = validate(parse_scenario(text))
    assert (holds(validation), validation.findings) == ([None, True, True], [])


def test_a_best_policy_printed_with_a_wrong_cost():
    text = POWER_DEMAND.format(n=2, T=0.668965, s="-75.451310", cost="274.055404")
    validation = validate(parse_scenario(text))
    assert holds(validation) == [None, False, True]
    (finding,) = validation.findings
    assert finding.numbers == pytest.approx({"cost_rate": 298.96953}, rel=1e-6)


def test_an_optimum_printed_for_another_unit_cost():
    validation = validate(parse_scenario(load("pricing").set({"c": 6, "claim.printed": {}}).to_toml()))
    assert holds(validation) == [True, None, False]
    (finding,) = validation.findings
    assert finding.numbers == pytest.approx({"profit_rate": 28.3509, "nearby_profit_rate": 39.6399}, rel=1e-4)
    assert "p = 9.349" in finding.message
